"""A tube's equations, in a form that is learnt a reading at a time, and suits almost any insulation or fitting.

Whatever stores heat beside the wall is a sum of modes with fixed time constants, so its coefficients enter linearly.
One vector holds the temperatures and then the coefficients, and an array of them has a row for each case.
Temperatures are kelvin above a fixed reference near the room's. docs/driving.md gives the model.
"""

import functools
import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from heatrig.experiments.duct.rig import TubeRig
from heatrig.experiments.duct.thermal.network import EXCESS_K, Network
from heatrig.experiments.duct.thermal.probes import Probes
from heatrig.rig.sections import Sensor
from heatrig.steady_state.estimate import FLOW, INLET, POWER, ROOM

_MODES = np.array([0.008, 0.025, 0.07, 0.16, 0.35, 0.75, 1.6, 3.5])  # in the rig file's time constants
_STRAY_LASTS = 0.2  # likewise; an error that lasts is left to the coefficients, or the forecast would have it fade
_USUAL_RE, _USUAL_K = 1000.0, 60.0  # about which h is expanded
_NUDGE = 1e-6
BASIS_COUNT, TRENDS = 5, 6  # in which h may vary along the tube, and with the flow and the wall's rise


class Equations:
    """Heat is counted over the wall's true capacity, and times the rig file's."""

    def __init__(self, rig: TubeRig, sensors: Sequence[Sensor], reference_C: float) -> None:
        self.network = network = Network(rig, reference_C)
        self.probes, self.reference_C = Probes(rig, sensors, network.x), reference_C
        self.handbook = network.cases(network.handbook_prior()[0][None])
        self.modes_s, self.cells = _MODES * network.time_constant_s, len(network.x)
        modes, along = len(_MODES), np.clip(network.x, 0, 1) - 0.5
        self.basis = np.array(
            [np.ones(self.cells), network.entrance, along, along**2 - 1 / 12, along**3 - 0.15 * along]
        )
        moving = {"wall": self.cells, "modes": self.cells * modes, "heater": modes, "room": modes, "stray": BASIS_COUNT}
        thermal = {
            "power": 2, "delay_s": modes, "through_W_K": 1, "room_W_K": modes, "storing_J_K": modes, "per_K": 4,
            "axial": 1, "ends_W_K": 2, "fittings_J_K": 2 * modes, "stream": 1, "h": BASIS_COUNT * TRENDS, "local": 1,
        }  # fmt: skip
        insulation = {"surface": modes, "surface_K_W": modes, "surface_room": modes, "bend": 1}
        own = {"felt_K_W": 1 + modes, "felt": modes, "offset": len(sensors), "gain": len(sensors)}
        sizes = moving | thermal | insulation | own
        ends = list(accumulate(sizes.values()))
        self.at = {name: slice(end - size, end) for (name, size), end in zip(sizes.items(), ends, strict=True)}
        self.moving, self.size = sum(moving.values()), ends[-1]
        self.thermal = self.moving + sum(thermal.values())  # the rates depend on no later entry
        self.shared = self.size - sum(own.values())  # the later ones say only how a sensor reads
        self._usual_kg_s = network.flow_kg_s(_USUAL_RE)
        self._forced_W_K = functools.lru_cache(maxsize=4)(network.forced_W_K)
        self._inner, self._outer = (self.probes.roles == role for role in ("lag_in", "lag_out"))

    def _parts(self, x: np.ndarray) -> dict[str, np.ndarray]:
        p = {name: x[:, place] for name, place in self.at.items()}
        return p | {"modes": p["modes"].reshape(len(x), self.cells, -1)}

    def _fluid_K(self, p: dict[str, np.ndarray], inputs: np.ndarray) -> tuple[np.ndarray, float]:
        """Its rise at each cell's far face, and what it carries for each kelvin."""
        book, flow_kg_s = self.handbook, max(float(inputs[FLOW]), 1e-6 * self._usual_kg_s)
        rise_K = p["wall"] - inputs[INLET]
        mean_K = rise_K @ self.network.share[:, None]
        size_K = np.hypot(mean_K, 2.0)
        u, v = min(max(math.log(flow_kg_s / self._usual_kg_s), -2.5), 4.0), 3 * np.cbrt(size_K / _USUAL_K) - 3
        trends = np.hstack([1 + 0 * v, u + 0 * v, v, u * u + 0 * v, u * v, v * v])
        log_h = np.einsum("cwt,ct->cw", p["h"].reshape(-1, BASIS_COUNT, TRENDS), trends) @ self.basis
        log_h += p["local"] * (rise_K - mean_K) * mean_K / size_K**2 + book.warming * p["wall"]
        buoyant = book.buoyant_W_K * (size_K / 2 / EXCESS_K) ** book.exponent
        film_W_K = np.cbrt(self._forced_W_K(flow_kg_s) ** 3 + buoyant**3) * book.shape * np.exp(log_h)
        stream_W_K = float(book.J_kgK[0, 0]) * flow_kg_s
        units = np.minimum(film_W_K / stream_W_K, 30)
        grown = np.exp(np.cumsum(units, axis=1))
        return np.cumsum(rise_K * -np.expm1(-units) * grown, axis=1) / grown, stream_W_K

    def _received_W(self, p: dict[str, np.ndarray], inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What each cell has from the heater, less the insulation's share; and how fast its modes are filling."""
        wall, (conducts, quickens, _, swells) = p["wall"], p["per_K"].T[:, :, None]
        potential = wall * (1 + conducts * wall / 2)  # Kirchhoff's
        filling = (potential[:, :, None] - p["modes"]) * (1 + quickens[:, :, None] * p["modes"]) / self.modes_s
        given_W = inputs[POWER] * (p["power"][:, :1] + p["power"][:, 1:] * wall)
        given_W -= np.sum(p["delay_s"] * (inputs[POWER] - p["heater"]) / self.modes_s, axis=1, keepdims=True)
        lost_W = (
            p["through_W_K"] * (potential - inputs[ROOM])
            + (filling * (1 + swells[:, :, None] * p["modes"]) @ p["storing_J_K"][:, :, None])[:, :, 0]
        )
        lost_W += np.sum(p["room_W_K"] * (inputs[ROOM] - p["room"]), axis=1, keepdims=True)
        return given_W * self.network.share - lost_W * self.handbook.width, filling

    def rates(self, x: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        """Of all that moves, by the second."""
        p, book = self._parts(x), self.handbook
        wall, (net_W, filling), (fluid_K, stream_W_K) = (
            p["wall"],
            self._received_W(p, inputs),
            self._fluid_K(p, inputs),
        )
        net_W += p["stray"] @ self.basis * book.width
        net_W -= p["axial"] * (wall @ book.solid_W_K[0]) + p["stream"] * stream_W_K * np.diff(fluid_K, prepend=0)
        net_W[:, [0, -1]] -= p["ends_W_K"] * (wall[:, [0, -1]] - inputs[ROOM]) + np.sum(
            filling[:, [0, -1]] * p["fittings_J_K"].reshape(len(x), 2, -1), axis=2
        )
        scale_s = self.network.time_constant_s
        return np.hstack([
            net_W / (book.wall_J_K * (1 + p["per_K"][:, 2:3] * wall)), filling.reshape(len(x), -1),
            (inputs[POWER] - p["heater"]) / self.modes_s,
            (inputs[ROOM] - p["room"]) / self.modes_s, -p["stray"] / (_STRAY_LASTS * scale_s),
        ])  # fmt: skip

    def readings_C(self, x: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        p, probes = self._parts(x), self.probes
        surface = ((p["modes"] - inputs[ROOM]) @ p["surface"][:, :, None])[:, :, 0]
        others = p["surface_K_W"] * p["heater"] + p["surface_room"] * (p["room"] - inputs[ROOM])
        surface += others.sum(axis=1, keepdims=True)
        outlet = self._fluid_K(p, inputs)[0][:, -1:]
        places_K = np.hstack([p["wall"] - inputs[INLET], surface * (1 + p["bend"] * surface), outlet])
        base_K = np.where(self._outer | probes.follows(ROOM), inputs[ROOM], inputs[INLET])
        # A sensor under the insulation may lie on the heater, and so show the drop from there to the wall.
        contact_K = ((p["modes"] - p["wall"][:, :, None]) @ p["felt"][:, :, None])[:, :, 0] @ probes.weights[
            : self.cells
        ]
        unsettled_W = np.hstack([p["heater"][:, :1], p["heater"][:, :1] - p["heater"]])
        unsettled_W[:, 1] = inputs[POWER] - p["heater"][:, 0]
        contact_K = self._inner * (contact_K + np.sum(p["felt_K_W"] * unsettled_W, axis=1, keepdims=True))
        return np.asarray(self.reference_C + base_K + p["offset"] + p["gain"] * (places_K @ probes.weights) + contact_K)

    def nudged(self, x: np.ndarray, count: int) -> np.ndarray:
        """`x`, and then with each of its first `count` entries moved a little."""
        cases = np.tile(x, (count + 1, 1))
        cases[np.arange(count) + 1, np.arange(count)] += _NUDGE
        return cases


def with_slopes(nudged: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From a function's results for `Equations.nudged`: its value, and its Jacobian."""
    return nudged[0], (nudged[1:] - nudged[0]).T / _NUDGE
