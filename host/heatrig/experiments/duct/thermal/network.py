"""A heated tube as a network of wall, insulation and fluid, stepped through time for many sets of parameters at once.

Temperatures are kelvin above a fixed reference near the room's. docs/steady-state.md gives the model.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from heatrig.experiments.duct import conductances
from heatrig.experiments.duct.rig import InsulationSection, TubeRig
from heatrig.physics.fluid import GRAVITY_m_s2, fluid
from heatrig.physics.forced_convection import mean_nusselt

_CELLS, _SHELLS = 10, 6
_UNDESCRIBED = InsulationSection(
    thickness_mm=15, conductivity_W_mK=0.08
)  # stands, with wide uncertainty, for any insulation or none
_INSULATION_J_m3K = 2e5
_HIDDEN_TIME = 2.5  # of the tube's own time constant: something slow that no file describes, such as its supports
EXCESS_K = 30.0  # at which the buoyant h is stated

# Those in logarithms are of SI values.
_SOLID = (
    "log_wall_J_K", "log_axial_W_K", "log_lagging_W_mK", "log_lagging_J_m3K", "lagging_grading",
    "log_outside_K_W", "lagging_per_K",
    "log_ends_W_K", "log_fittings_J_K", "log_fittings_s", "hidden_W_K", "log_heater_s", "heater_K_W",
)  # fmt: skip
_STREAM = ("log_forced", "log_buoyant", "buoyant_exponent", "buoyant_tilt", "entrance", "tilt", "bow", "log_flow")
NAMES = (*_SOLID, *_STREAM)


@dataclass(frozen=True)
class State:
    """By case. Each mode of the insulation is the wall's potential, or the room, lagged by its time constant."""

    wall_K: np.ndarray  # (case, cell)
    modes_K: np.ndarray  # (case, cell, mode)
    room_modes_K: np.ndarray  # (case, mode)
    heater_W: np.ndarray  # (case, 1): what it is giving off
    excess_K: np.ndarray  # (case, 1): of the wall over the fluid


@dataclass(frozen=True)
class Trace:
    """Means over each step, by (step, case, place). The places are the wall's cells, the insulation's and the exit."""

    mean_K: np.ndarray
    end: State


class Network:
    def __init__(self, rig: TubeRig, reference_C: float) -> None:
        tube, self._insulation = rig.tube, rig.lagging or _UNDESCRIBED
        self._tube, self._described = tube, rig.lagging is not None
        before, after = tube.unheated_before_mm / tube.length_mm, tube.unheated_after_mm / tube.length_mm
        beyond = np.array([0, 0.25, 1])
        edges = np.unique(np.concatenate([-before * beyond, np.linspace(0, 1, _CELLS + 1) ** 1.3, 1 + after * beyond]))
        self.x, self._width = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
        self.share = self._width * ((self.x > 0) & (self.x < 1))
        steps = np.diff(np.eye(len(self.x)), axis=0)
        self._conduction = steps.T @ (steps / np.diff(self.x)[:, None])
        self._ends = np.isin(np.arange(len(self.x)), [0, len(self.x) - 1]) * 1.0
        self.entrance = np.exp(-(self.x - edges[0]) / 0.15)
        self.entrance -= self.entrance @ self.share
        stuff = fluid(rig.fluid, reference_C)
        self._cold, self._warming = stuff.at(reference_C), 0.0 if stuff.liquid else 0.0013  # a gas's k, by the wall
        self._end_W_K = (
            float(conductances.ends_W_K(tube, rig.ends).mean()) * (rig.ends.spacing_mm if rig.ends else 0) / 90
        )
        self._loss_W_K = conductances.to_room_W_K(tube, self._insulation)
        self._section_m2 = math.pi / 4 * (tube.outside_mm**2 - tube.bore_mm**2) / 1e6
        self._wall_J_K = self._section_m2 * tube.length_mm / 1000 * tube.density_kg_m3 * tube.heat_capacity_J_kgK
        self._radii_m = (
            np.geomspace(1, 1 + 2 * self._insulation.thickness_mm / tube.outside_mm, _SHELLS + 1)
            * tube.outside_mm
            / 2000
        )
        self._shells_m3 = math.pi * np.diff(self._radii_m**2) * tube.length_mm / 1000
        self.time_constant_s = (self._wall_J_K + _INSULATION_J_m3K * self._shells_m3.sum() / 3) / (2 * self._loss_W_K)

    def handbook_prior(self) -> tuple[np.ndarray, np.ndarray]:
        """The rig file's values, and how far each may be off, in the order of NAMES."""
        tube, vague = self._tube, 1 if self._described else 3
        outside_K_W = 1 / self._loss_W_K - 1 / conductances.between_pairs_W_K(tube, self._insulation)
        table = [
            (math.log(self._wall_J_K * 1.05), 0.3),
            (math.log(tube.conductivity_W_mK * self._section_m2 * 1000 / tube.length_mm), 0.35),
            (math.log(self._insulation.conductivity_W_mK), 0.4 * vague),
            (math.log(_INSULATION_J_m3K), 1.0),
            (0.0, 0.6),
            (math.log(outside_K_W), 0.4 * vague),
            (0.0015, 0.001),
            (math.log(self._end_W_K + 0.015 * self._loss_W_K), 0.8),
            (math.log(0.05 * self._wall_J_K), 1.0),
            (math.log(1200.0), 0.9),
            (0.0, 0.01 * self._loss_W_K),
            (math.log(8.0), 1.2),
            (0.02 / self._loss_W_K, 0.06 / self._loss_W_K),
            *((0.0, 0.4), (0.0, 0.6), (0.25, 0.08), (0.0, 0.6), (0.6, 0.6), (0.0, 0.6), (0.0, 0.5), (0.0, 0.04)),
        ]
        mean, sd = np.array(table).T
        return mean, sd

    def flow_kg_s(self, re: float) -> float:
        return re * math.pi * self._tube.bore_mm * float(self._cold.viscosity) / 4000

    def forced_W_K(self, flow_kg_s: float) -> float:
        tube, cold = self._tube, self._cold
        re = max(flow_kg_s / self.flow_kg_s(1), 1.0)
        return self._per_nusselt * mean_nusselt(tube.length_mm / tube.bore_mm, re, float(cold.prandtl))

    @property
    def _per_nusselt(self) -> float:
        return math.pi * float(self._cold.conductivity) * self._tube.length_mm / 1000

    def cases(self, parameters: np.ndarray) -> "Cases":
        """`parameters` has a row for each case, and NAMES for its first columns."""
        p = {name: parameters[:, [i]] for i, name in enumerate(NAMES)}
        cold, length_m = self._cold, self._tube.length_mm / 1000
        half = math.log(self._radii_m[1] / self._radii_m[0]) / (4 * math.pi * length_m) / np.exp(p["log_lagging_W_mK"])
        outside = np.exp(p["log_outside_K_W"])
        inner, outer = 1 / np.maximum(half + p["heater_K_W"], half / 4), 1 / (half + outside)
        steps = np.diff(np.eye(_SHELLS), axis=0)
        matrix = (steps.T @ steps) / (2 * half[:, :, None])
        matrix[:, 0, 0] += inner[:, 0]
        matrix[:, -1, -1] += outer[:, 0]
        root = np.sqrt(
            self._shells_m3 * np.exp(p["log_lagging_J_m3K"] + p["lagging_grading"] * np.linspace(-0.5, 0.5, _SHELLS))
        )
        rates, vectors = np.linalg.eigh(matrix / root[:, :, None] / root[:, None, :])
        first, last = vectors[:, 0] / root[:, :1], vectors[:, -1] / root[:, -1:]
        by_wall, by_room, surface = inner * first / rates, outer * last / rates, outside * outer

        def padded(modes: np.ndarray) -> np.ndarray:
            return np.pad(modes, ((0, 0), (0, 2)))

        fittings_per_s = np.exp(-p["log_fittings_s"])
        masses = np.hstack([0 * rates, np.exp(p["log_fittings_J_K"]) * fittings_per_s, p["hidden_W_K"]])
        ra = (
            GRAVITY_m_s2
            * abs(cold.expansion)
            * EXCESS_K
            * (self._tube.bore_mm / 1000) ** 3
            * cold.prandtl
            / cold.kinematic_viscosity**2
        )
        along = np.clip(self.x, 0, 1) - 0.5
        return Cases(
            network=self,
            wall_J_K=np.exp(p["log_wall_J_K"]) * self._width,
            solid_W_K=np.exp(p["log_axial_W_K"])[:, :, None] * self._conduction,
            ends_W_K=np.exp(p["log_ends_W_K"]) * self._ends,
            through_W_K=(inner - np.sum(inner * first * by_wall, axis=1, keepdims=True)) * self._width,
            per_K=p["lagging_per_K"],
            rates=np.hstack([rates, fittings_per_s, 0 * outside + 1 / (self.time_constant_s * _HIDDEN_TIME)]),
            storing_W_K=padded(inner * first * by_wall)[:, None] * self._width[:, None]
            + masses[:, None] * self._ends[:, None] / 2,
            from_room_W_K=padded(inner * first * by_room),
            surface=(padded(surface * last * by_wall), padded(surface * last * by_room), 1 - surface),
            heater_s=np.exp(p["log_heater_s"]),
            heater_K_W=p["heater_K_W"] * self.share / self._width,
            forced=np.exp(p["log_forced"]),
            buoyant_W_K=np.exp(p["log_buoyant"] + p["buoyant_tilt"] * along)
            * 0.3
            * float(ra) ** 0.25
            * self._per_nusselt,
            exponent=p["buoyant_exponent"],
            shape=np.exp(p["entrance"] * self.entrance + p["tilt"] * along + p["bow"] * (along**2 - 1 / 12))
            * self._width,
            J_kgK=np.exp(p["log_flow"]) * float(cold.heat_capacity),
            width=self._width,
            warming=self._warming,
        )


@dataclass(frozen=True)
class Cases:
    """The network's coefficients, with a row for each set of parameters."""

    network: Network
    wall_J_K: np.ndarray
    solid_W_K: np.ndarray
    ends_W_K: np.ndarray
    through_W_K: np.ndarray
    per_K: np.ndarray
    rates: np.ndarray
    storing_W_K: np.ndarray
    from_room_W_K: np.ndarray
    surface: tuple[
        np.ndarray, np.ndarray, np.ndarray
    ]  # the insulation's outside, by the two kinds of mode and the room
    heater_s: np.ndarray
    heater_K_W: np.ndarray  # it lies between the wall and the insulation, and is warmer than the wall by this
    forced: np.ndarray
    buoyant_W_K: np.ndarray
    exponent: np.ndarray
    shape: np.ndarray
    J_kgK: np.ndarray
    width: np.ndarray
    warming: float

    def potential(self, wall_K: np.ndarray) -> np.ndarray:
        """Kirchhoff's: in it, insulation whose k rises with temperature conducts as one whose k does not."""
        return np.asarray(wall_K * (1 + self.per_K * wall_K / 2))

    def start(self, wall_K: np.ndarray, unfilled: np.ndarray, room_K: np.ndarray, power_W: float) -> State:
        """`unfilled` is the share of its steady heat that the slowest mode lacks. Quicker ones lack less."""
        lacking = unfilled * np.minimum(1, self.rates[:, :1] / self.rates)
        modes_K = self.potential(wall_K + self.heater_K_W * power_W)[:, :, None] * (1 - lacking)[:, None]
        excess_K = wall_K @ self.network.share[:, None] / 2
        return State(wall_K, modes_K, room_K + 0 * self.rates, power_W + 0 * excess_K, excess_K)

    def run(self, state: State, seconds: np.ndarray, inputs: np.ndarray, log_h: np.ndarray) -> Trace:
        """`inputs` holds each step's power, flow, inlet and room. `log_h` is a change of h by (step, case)."""
        cells, share = len(self.width), self.network.share
        eye, behind = np.eye(cells), np.tri(cells + 1, cells, -1)
        decays = seconds[:, None, None] * self.rates
        kept, mean_kept = np.exp(-decays), -np.expm1(-decays) / decays
        lagged = seconds[:, None, None] / self.heater_s
        flows, which = np.unique(np.round(np.log(np.maximum(inputs[:, 1], 1e-12)), 2), return_inverse=True)
        forced_W_K = np.array([self.network.forced_W_K(flow) for flow in np.exp(flows)])[which]
        means = np.empty((len(seconds), len(state.wall_K), 2 * cells + 1))
        wall, modes, room_modes, heater_W, excess = (getattr(state, name) for name in State.__dataclass_fields__)
        for n, (dt, (power_W, flow, inlet, room)) in enumerate(zip(seconds.tolist(), inputs.tolist(), strict=True)):
            buoyant = self.buoyant_W_K * ((np.abs(excess) + 0.5) / EXCESS_K) ** self.exponent
            film = np.cbrt((self.forced * forced_W_K[n]) ** 3 + buoyant**3) * np.exp(log_h[n])[:, None]
            stream = self.J_kgK * max(flow, 1e-9)
            units = np.minimum(film * self.shape * (1 + self.warming * wall) / stream, 30)
            passed = np.cumsum(units, axis=1)
            # The fluid's rise at each face, as a matrix on the wall's rise above the inlet.
            gone = np.hstack([0 * stream, passed])[:, :, None] - passed[:, None, :]
            faces = np.exp(-np.abs(gone)) * behind * -np.expm1(-units)[:, None, :]
            to_fluid = stream[:, :, None] * (faces[:, 1:] - faces[:, :-1])

            delivered_W = power_W + (heater_W - power_W) * -np.expm1(-lagged[n]) / lagged[n]
            potential, slope = self.potential(wall + self.heater_K_W * delivered_W), 1 + self.per_K * wall
            per_rise = self.storing_W_K / decays[n][:, None]
            relaxing = (1 - kept[n])[:, None] * (potential[:, :, None] - modes)
            mean_room = room + (room_modes - room) * mean_kept[n]
            matrix = self.solid_W_K + to_fluid + eye * (self.ends_W_K + self.through_W_K * slope)[:, None]
            net_W = (
                delivered_W * share
                - (self.solid_W_K @ wall[:, :, None] + to_fluid @ (wall - inlet)[:, :, None])[:, :, 0]
                - self.ends_W_K * (wall - room)
                - self.through_W_K * potential
                + np.sum(self.from_room_W_K * mean_room, axis=1, keepdims=True) * self.width
                - np.sum(per_rise * relaxing, axis=2)
            )
            inertia = self.wall_J_K / dt + np.sum(per_rise * (1 - mean_kept[n])[:, None], axis=2) * slope
            # The weight of the step's end that is exact for a single time constant: a half if short, and 1 if long.
            steps = max(float(matrix[0].sum() / inertia[0].sum()), 1e-3)
            late = 1 / -math.expm1(-steps) - 1 / steps
            change = np.linalg.solve(late * matrix + eye * inertia[:, None], net_W[:, :, None])[:, :, 0]

            mean_wall = wall + late * change
            gained = relaxing + (1 - mean_kept[n])[:, None] * (slope * change)[:, :, None]
            mean_modes = (potential + late * slope * change)[:, :, None] - gained / decays[n][:, None]
            at_faces = inlet + (faces @ (mean_wall - inlet)[:, :, None])[:, :, 0]
            by_wall, by_room, direct = self.surface
            means[n, :, :cells], means[n, :, -1] = mean_wall, at_faces[:, -1]
            means[n, :, cells:-1] = (mean_modes @ by_wall[:, :, None])[:, :, 0] + direct * room
            means[n, :, cells:-1] += np.sum(by_room * mean_room, axis=1, keepdims=True)
            wall, modes, room_modes = wall + change, modes + gained, room + (room_modes - room) * kept[n]
            heater_W = power_W + (heater_W - power_W) * np.exp(-lagged[n])
            excess = (wall - (at_faces[:, 1:] + at_faces[:, :-1]) / 2) @ share[:, None]
        return Trace(
            means,
            replace(state, wall_K=wall, modes_K=modes, room_modes_K=room_modes, heater_W=heater_W, excess_K=excess),
        )
