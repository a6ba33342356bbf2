"""A heated tube's equations. docs/steady-state.md describes them.

Whatever stores heat beside the wall is a sum of first-order lags with fixed time constants. Their coefficients enter
the equations linearly, which suits a Kalman filter, and they can stand for almost any insulation or fitting.
"""

import math

import numpy as np

from heatrig.channels.calibration import ThermalFit
from heatrig.experiments.duct.rig import TubeRig
from heatrig.experiments.duct.thermal.cells import Cells
from heatrig.experiments.duct.thermal.solid import Solid
from heatrig.physics.fluid import GRAVITY_m_s2, fluid_of
from heatrig.physics.forced_convection import LAMINAR_RE, mean_nusselt
from heatrig.steady_state.inputs import FLOW, INLET, POWER, ROOM
from heatrig.steady_state.model import SensorModel, ThermalModel
from heatrig.steady_state.prior import PhysicalPrior

_LOG_RE = np.linspace(0, math.log(1e6), 140)  # at which the forced convection is tabulated


class TubePriors:
    """Standard deviations of what the solid's physical parameters do not explain, unless a line says otherwise."""

    power = (0.01, 5e-5)  # of the share of the power that reaches the wall, and of its change with temperature
    delay_s = 2.0
    conductance_share = 0.02  # of a conductance
    ends_share = 0.5  # of that of the ends
    stream = 0.01
    storing_share = 0.04  # of the heat capacity, in one mode
    fittings_share = 0.006  # likewise, at one end
    surface_share = 0.04  # of a mode, as it shows on the outside of the insulation
    rare = 0.15  # in time constants: beyond this, such a mode grows less likely
    per_K = (3e-4, 7e-4, 2e-4, 7e-4)  # of the four changes with temperature
    bend_per_K = 5e-4  # of the outside's, whose h grows with its temperature
    felt_heater = 0.5  # of what an inner sensor shows of the heater's modes
    felt_wall = 0.2  # and of the wall's
    inner_s = 150.0  # times the wall's rate of change: the error of an inner sensor during a change
    inner_share = 0.3  # of the heater's last step, added to that
    lag_s = 4.0  # of the wall sensors, in each of the quickest modes
    outlet_lag_s = 20.0  # of the outlet's, with the time that the fluid takes to reach them
    lag_modes = 3  # how many modes those are
    local_sd = 0.15  # of the exponent by which h follows the local temperature difference
    # Of ln h: a row for each basis function along the tube; a constant, then by flow, rise, flow², both, and rise².
    h_sd = np.outer([1, 1.5, 1.5, 2, 3], [0.35, 0.12, 0.08, 0.04, 0.03, 0.02])
    entrance = 0.6  # the usual size of the entrance's term in ln h
    buoyant_nusselt = 0.3  # the usual factor of Ra^(1/4), as for a horizontal tube
    gas_per_K = 0.0013  # the relative rise of a gas's h with the wall's temperature, from its conductivity
    usual_rise_K = 60.0  # about which ln h is expanded
    new_flow_h = 0.005  # of ln h beyond that expansion, for each factor of e in the flow
    new_turbulent_h = 0.05  # the same above the laminar range, where the transition may come anywhere
    new_rig_h = 0.5  # times h_sd, when the angle or the calming section is new
    stray_lasts = 0.2  # time constants, for heat that the equations miss. What lasts is left to the parameters
    warm_K = 3.0  # a wall that is nearer to the inlet's temperature has not been heated


_SENSORS = {
    "wall": SensorModel(INLET, gain_sd=0.015, on_wall=True),
    "lag_in": SensorModel(INLET, gain_sd=0.08, roughness=2, informs=False),
    "lag_out": SensorModel(ROOM, gain_sd=0.12, roughness=3),
    "outlet": SensorModel(INLET, gain_sd=0.08, roughness=2, lag_s=40),
    "mixed outlet": SensorModel(INLET, gain_sd=0.02, roughness=2, lag_s=40),
    "end": SensorModel(INLET, gain=0.7, gain_sd=0.25, roughness=6, informs=False),
    "other": SensorModel(INLET, gain=0.0, gain_sd=0.5, roughness=6, informs=False),
    "inlet": SensorModel(INLET),
    "ambient": SensorModel(ROOM),
}


class TubeModel(ThermalModel):
    """ln h is expanded about the flow `flow_kg_s`."""

    def __init__(self, rig: TubeRig, reference_C: float, flow_kg_s: float, learnt: ThermalFit | None) -> None:
        self._cells = cells = Cells(rig)
        self._solid = solid = Solid(rig, self._tabulate_convection(rig, reference_C, flow_kg_s))
        self.time_constant_s, modes = solid.time_constant_s, len(solid.modes_s)
        roles = np.array(["end" if each.role.startswith("end") else each.role for each in rig.sensors.values()])
        self._outlets, self._inner, self._outer = (roles == role for role in ("outlet", "lag_in", "lag_out"))
        mean = np.array([[mean for mean, _ in solid.handbook.values()]])
        usual, others = solid.coefficients(mean), self._other_sds()
        sizes = {name: np.size(values) for name, values in (usual | others).items()}
        seen = ("surface", "surface_K_W", "surface_room", "bend", "lags_s", "outlet_lags_s")
        surface = {name: sizes.pop(name) for name in seen}
        own = {name: sizes.pop(name) for name in ("felt_K_W", "felt")}
        states = {"wall": cells.count, "modes": cells.count * modes, "heater": modes, "room": modes}
        sensors = [_SENSORS["mixed outlet" if role == "outlet" and rig.tube.outlet_mixed else role] for role in roles]
        super().__init__(states | {"stray": len(cells.basis)}, sizes, surface, own, sensors)
        self._prior = PhysicalPrior(self, solid.handbook, solid.coefficients, self._misfit_sds(usual), others, learnt)

    @property
    def parameters(self) -> PhysicalPrior:
        return self._prior

    def _tabulate_convection(self, rig: TubeRig, reference_C: float, flow_kg_s: float) -> float:
        """Returns the heat capacity of the fluid that follows the wall's temperature, which is about half of it."""
        tube, stuff = rig.tube, fluid_of(rig, None if rig.fluids else reference_C)
        cold, section, length_m = stuff.at(reference_C), tube.section, tube.length_mm / 1000
        bore_m = section.diameter_m
        self._J_kgK, self._kg_s_per_re = float(cold.heat_capacity), section.mass_flow_kg_s(1.0, float(cold.viscosity))
        self._warming = 0.0 if stuff.liquid else TubePriors.gas_per_K
        self._usual_log_re = math.log(re if (re := flow_kg_s / self._kg_s_per_re) > 5 else 1000)
        per_nusselt, prandtl = section.heated_m / bore_m * float(cold.conductivity) * length_m, float(cold.prandtl)
        self._forced_W_K = [per_nusselt * mean_nusselt(length_m / bore_m, re, prandtl) for re in np.exp(_LOG_RE)]
        ra_per_K = GRAVITY_m_s2 * abs(cold.expansion) * bore_m**3 * prandtl / cold.kinematic_viscosity**2
        self._buoyant_W_K = per_nusselt * TubePriors.buoyant_nusselt * float(ra_per_K) ** 0.25  # at 1 K
        return float(cold.density) * self._J_kgK * float(section.area_m2) / 2 * length_m

    @property
    def _rarer(self) -> np.ndarray:
        return np.asarray(1 / (1 + self._solid.modes_s / (TubePriors.rare * self.time_constant_s)))

    def _misfit_sds(self, usual: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        priors, solid, rarer = TubePriors, self._solid, self._rarer
        sds = {
            "power": priors.power,
            "delay_s": priors.delay_s,
            "through_W_K": priors.conductance_share * usual["through_W_K"],
            "room_W_K": priors.conductance_share * usual["through_W_K"],
            "storing_J_K": priors.storing_share * rarer * (solid.wall_J_K + np.abs(usual["storing_J_K"]).sum()),
            "per_K": priors.per_K,
            "axial_W_K": priors.conductance_share * solid.axial_W_K,
            "ends_W_K": priors.ends_share * usual["ends_W_K"],
            "fittings_J_K": priors.fittings_share * solid.wall_J_K,
            "stream": priors.stream,
            "surface": priors.surface_share * rarer,
            "surface_K_W": priors.surface_share * rarer * solid.handbook["heater_K_W"][1],
            "surface_room": priors.surface_share * rarer,
        }
        return {name: (sds[name] + 0 * values)[0] for name, values in usual.items()}

    def _other_sds(self) -> dict[str, np.ndarray]:
        priors, quickest_s = TubePriors, self._solid.modes_s[: TubePriors.lag_modes]
        return {
            "h": priors.h_sd.ravel(),
            "local": np.array([priors.local_sd]),
            "bend": np.array([priors.bend_per_K]),
            "lags_s": np.minimum(priors.lag_s, quickest_s),
            "outlet_lags_s": np.minimum(priors.outlet_lag_s, quickest_s),
            "felt_K_W": self._solid.handbook["heater_K_W"][1] * np.append(2, priors.felt_heater * self._rarer),
            "felt": priors.felt_wall * self._rarer,
        }

    def _parts(self, z: np.ndarray) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Each group of z by its name; and the inputs, each as a column."""
        p = {name: z[:, place] for name, place in self.at.items()}
        return p | {"modes": p["modes"].reshape(len(z), self._cells.count, -1)}, p["inputs"].T[:, :, None]

    def _fluid_K(self, p: dict[str, np.ndarray], inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Its rise at each cell's far face, from ṁ c dT/dx = h P (T_wall − T); and ṁ c.

        h³ = h_forced³ + h_buoyant³ (Churchill's blend), times a learnt function of place, flow and rise.
        """
        cells, flow_kg_s = self._cells, np.maximum(inputs[FLOW], 1e-3 * self._kg_s_per_re)
        rise_K, log_re = p["wall"] - inputs[INLET], np.log(flow_kg_s / self._kg_s_per_re)
        mean_K = rise_K @ cells.share[:, None]
        size_K = np.hypot(mean_K, 2.0)
        u, v = np.clip(log_re - self._usual_log_re, -3, 3), 3 * np.cbrt(size_K / TubePriors.usual_rise_K) - 3
        trends = np.hstack([1 + 0 * v, u, v, u * u, u * v, v * v])
        log_h = np.einsum("cbt,ct->cb", p["h"].reshape(len(u), len(cells.basis), -1), trends) @ cells.basis
        log_h += p["local"] * (rise_K - mean_K) * mean_K / size_K**2 + self._warming * p["wall"]
        log_h += TubePriors.entrance * cells.basis[1]
        forced_W_K = np.interp(log_re, _LOG_RE, self._forced_W_K)
        film_W_K = np.cbrt(forced_W_K**3 + self._buoyant_W_K**3 * (size_K / 2) ** 0.75) * cells.width * np.exp(log_h)
        stream_W_K = self._J_kgK * flow_kg_s
        ntu = np.minimum(film_W_K / stream_W_K, 30)
        grown = np.exp(np.cumsum(ntu, axis=1))
        return np.cumsum(rise_K * -np.expm1(-ntu) * grown, axis=1) / grown, stream_W_K

    def rates(self, z: np.ndarray) -> np.ndarray:
        """C dT/dt = heater − insulation − axial conduction − fluid − ends, in each cell of the wall.

        Each mode m lags the wall, or the power, or the room: τ dm/dt = T − m. It takes the heat c dm/dt.
        """
        (p, inputs), cells, solid = self._parts(z), self._cells, self._solid
        wall, (conducts, quickens, heavier, swells) = p["wall"], p["per_K"].T[:, :, None]
        potential = wall * (1 + conducts * wall / 2)  # Kirchhoff's transform
        filling = (potential[:, :, None] - p["modes"]) * (1 + quickens[:, :, None] * p["modes"]) / solid.modes_s
        heater_W_s, room_K = (inputs[POWER] - p["heater"]) / solid.modes_s, inputs[ROOM] - p["room"]

        given_W = inputs[POWER] * (p["power"][:, :1] + p["power"][:, 1:] * wall) - _dot(p["delay_s"], heater_W_s)
        lost_W = p["through_W_K"] * (potential - inputs[ROOM]) + _dot(p["room_W_K"], room_K)
        lost_W += (filling * (1 + swells[:, :, None] * p["modes"]) @ p["storing_J_K"][:, :, None])[:, :, 0]
        fluid_K, stream_W_K = self._fluid_K(p, inputs)
        net_W = given_W * cells.share + (p["stray"] @ cells.basis - lost_W) * cells.width
        net_W -= p["axial_W_K"] * (wall @ cells.conduction) + p["stream"] * stream_W_K * np.diff(fluid_K, prepend=0)
        fittings_W = np.sum(filling[:, [0, -1]] * p["fittings_J_K"].reshape(len(z), 2, -1), axis=2)
        net_W[:, [0, -1]] -= p["ends_W_K"] * (wall[:, [0, -1]] - inputs[ROOM]) + fittings_W
        return np.hstack([
            net_W / (solid.wall_J_K * cells.width * (1 + heavier * wall)),
            filling.reshape(len(z), -1),
            heater_W_s,
            room_K / solid.modes_s,
            -p["stray"] / (TubePriors.stray_lasts * self.time_constant_s),
        ])  # fmt: skip

    def rises_K(self, z: np.ndarray) -> np.ndarray:
        (p, inputs), weights = self._parts(z), self._cells.weights
        # A sensor with the time constant τ reads T − τ dT/dt, and the quickest modes give that rate.
        wall_K, outlet_K, quick = p["wall"] - inputs[INLET], self._fluid_K(p, inputs)[0][:, -1:], TubePriors.lag_modes
        potential = p["wall"] * (1 + p["per_K"][:, :1] * p["wall"] / 2)
        warming_K_s = (potential[:, :, None] - p["modes"][:, :, :quick]) / self._solid.modes_s[:quick]
        rises_K = (wall_K - (warming_K_s @ p["lags_s"][:, :, None])[:, :, 0]) @ weights
        share = np.abs(outlet_K) / np.hypot(wall_K @ self._cells.share[:, None], TubePriors.warm_K)
        rises_K[:, self._outlets] = outlet_K - share * _dot(p["outlet_lags_s"], self._cells.share @ warming_K_s)
        surface = ((p["modes"] - inputs[ROOM][:, :, None]) @ p["surface"][:, :, None])[:, :, 0]
        surface += _dot(p["surface_K_W"], p["heater"]) + _dot(p["surface_room"], p["room"] - inputs[ROOM])
        rises_K[:, self._outer] = (surface * (1 + p["bend"] * surface)) @ weights[:, self._outer]

        # A sensor under the insulation may lie on the heater, and so show the drop from there to the wall.
        contact_K = ((p["modes"] - p["wall"][:, :, None]) @ p["felt"][:, :, None])[:, :, 0] @ weights[:, self._inner]
        quickest_W = p["heater"][:, :1]
        steps_W = np.hstack([quickest_W, inputs[POWER] - quickest_W, quickest_W - p["heater"][:, 1:]])
        rises_K[:, self._inner] += contact_K + _dot(p["felt_K_W"], steps_W)
        return np.asarray(rises_K * self.modelled)

    def reading_errors_K(self, z: np.ndarray, wall_K_s: float) -> np.ndarray:
        """An inner sensor is hard to follow through a change of power. The outlet means nothing without a flow."""
        inputs, heater_K_W = z[self.at["inputs"]], abs(z[self.at["felt_K_W"].start])
        step_K = heater_K_W * np.ptp(np.append(z[self.at["heater"]][:3], inputs[POWER]))
        errors_K = self._inner * (TubePriors.inner_s * wall_K_s + TubePriors.inner_share * step_K)
        return np.where(self._outlets & (inputs[FLOW] < self._kg_s_per_re), np.nan, errors_K)

    def first_state(self, z: np.ndarray, read_K: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A tube that is warm may have been heated or cooled at any time before, so its modes are uncertain."""
        at, cells, modes_s, inputs = self.at, self._cells, self._solid.modes_s, z[self.at["inputs"]]
        rise_K = cells.profile(read_K - inputs[INLET], self.on_wall & np.isfinite(read_K))
        rise_K *= (warm := abs(rise_K @ cells.share) >= TubePriors.warm_K)
        mean, wall_K = np.zeros(self.states), inputs[INLET] + rise_K
        mean[at["wall"]], mean[at["room"]], mean[at["heater"]] = wall_K, inputs[ROOM], inputs[POWER] * warm
        mean[at["modes"]] = np.repeat(wall_K * (1 + z[at["per_K"].start] * wall_K / 2), len(modes_s))

        lacking = np.exp(-np.append(modes_s, 3 * modes_s[-1])[:, None] / modes_s)  # after a step of each age
        shapes, steps = np.zeros((len(cells.basis), self.states)), np.zeros((3, len(lacking), self.states))
        shapes[:, at["wall"]] = cells.basis * (1 + 0.03 * np.abs(rise_K).max())
        shapes[:, at["modes"]] = np.repeat(shapes[:, at["wall"]], len(modes_s), axis=1)
        steps[0, :, at["modes"]] = np.kron(0.3 * (np.abs(rise_K) + 0.7), lacking)
        steps[1, :, at["heater"]] = 0.3 * mean[at["heater"]] * lacking
        steps[2, :, at["room"]] = 0.15 * lacking
        return mean, np.vstack([shapes, *steps])

    def process_noise(self, z: np.ndarray, rise_K: float, share: float, flow_step: float, rebuilt: bool) -> np.ndarray:
        """The wall's temperature, the stray heat and h each wander in every shape along the tube."""
        priors, scales, count = TubePriors, self._cells.basis_scales, len(self._cells.basis)
        turbulent = z[self.at["inputs"]][FLOW] / self._kg_s_per_re > LAMINAR_RE
        h_sd = priors.new_rig_h * rebuilt * priors.h_sd
        h_sd[:, 0] += (priors.new_turbulent_h if turbulent else priors.new_flow_h) * min(flow_step, 3) ** 0.5 * scales
        h_sd[0, 0] += 7 * share
        errors = np.zeros((2 * count + h_sd.size, self.physical))
        errors[:count, self.at["wall"]] = share * rise_K * self._cells.basis * scales[:, None]
        W_K = self._solid.wall_J_K / self.time_constant_s
        errors[count : 2 * count, self.at["stray"]] = np.diag(1.5 * share * rise_K * W_K * scales)
        errors[2 * count :, self.at["h"]] = np.diag(h_sd.ravel())
        return errors


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.asarray(np.sum(a * b, axis=1, keepdims=True))
