"""The thermal model of a heated body, and of any fin on it, as a chain of lumps."""

from dataclasses import dataclass

import numpy as np

from heatrig.channels.calibration import ThermalFit
from heatrig.experiments.external.correlations import expected, radiation_W_m2K
from heatrig.experiments.external.rig import ExternalRig
from heatrig.physics.fluid import fluid_of
from heatrig.steady_state.inputs import FLOW, INLET, POWER, ROOM
from heatrig.steady_state.model import SensorModel, ThermalModel
from heatrig.steady_state.prior import PhysicalPrior


@dataclass(frozen=True)
class Chain:
    """The heater warms the first lump. Any others are the cells of a fin."""

    J_K: np.ndarray  # by lump
    area_m2: np.ndarray
    between_W_K: np.ndarray  # from each lump to the next
    weights: np.ndarray  # (lump, sensor)


class ChainPriors:
    """Standard deviations, of logarithms or of shares, unless a unit is named."""

    stated_capacity, guessed_capacity, fin_capacity = 0.25, 1.2, 0.4
    h, conductivity = 0.4, 0.2
    loss = 0.1  # of the surface's conductance, besides the whole of any stated loss
    misfit = 0.01  # of each coefficient
    h_trends = np.array([0.02, 0.25, 0.1, 0.08, 0.05, 0.04])  # constant; by the speed, the rise, speed², both, rise²
    delay_s = 25.0  # for the heat to pass from the heater to the sensors
    storing = 0.15  # the heat capacity of each mode inside the heated part
    inside_s, outside_s = 100.0, 1000.0  # slower modes are rare inside it, and in its supports
    modes, quickest_s, slowest = 6, 8.0, 3.0  # the last is in time constants
    usual_rise_K = 40.0  # about which ln h is expanded
    new_speed_h, new_rig_h = 0.03, 0.3
    stray_lasts = 0.2  # time constants, for heat that the equations miss
    warm_K = 3.0  # a body that is nearer to the fluid's temperature has not been heated


_SPEEDS_m_s = np.append(0, np.geomspace(0.01, 100, 40))
_SENSORS = {
    "wall": SensorModel(INLET, gain_sd=0.03, on_wall=True),
    "inlet": SensorModel(INLET),
    "ambient": SensorModel(ROOM),
}
_OTHER = SensorModel(INLET, gain=0.0, gain_sd=0.5, roughness=6, informs=False)


class ChainModel(ThermalModel):
    """Each coefficient is multiplied by the rig file's heat capacity over the true one, so that f is linear in it."""

    def __init__(
        self, rig: ExternalRig, chain: Chain, reference_C: float, speed_m_s: float, learnt: ThermalFit | None
    ) -> None:
        priors, fluid = ChainPriors, fluid_of(rig, None if rig.fluids else reference_C)
        self._chain, self._reference_C, self._emissivity = (
            chain,
            reference_C,
            rig.surface.emissivity * (not fluid.liquid),
        )
        self._h = [expected(rig, fluid, reference_C + priors.usual_rise_K, reference_C, v).h for v in _SPEEDS_m_s]
        self._first_h = float(np.interp(speed_m_s, _SPEEDS_m_s, self._h))
        radiant = float(radiation_W_m2K(self._emissivity, reference_C + priors.usual_rise_K, reference_C))
        self._W_K, self._loss_W_K = (self._first_h + radiant) * rig.area_m2, rig.surface.loss_W_K or 0.0
        self.time_constant_s = float(chain.J_K.sum()) / (self._W_K + self._loss_W_K)
        self._modes_s = np.geomspace(priors.quickest_s, priors.slowest * max(self.time_constant_s, 300), priors.modes)
        self._part = np.minimum(np.arange(len(chain.J_K)), 1)  # 0 for the heated lump, and 1 for a fin's
        capacity = priors.stated_capacity if rig.stated_J_K else priors.guessed_capacity
        handbook = {
            "heated_capacity": (0.0 if rig.stated_J_K else capacity, capacity),
            "fin_capacity": (0.0, priors.fin_capacity),
            "surface_h": (0.0, priors.h),
            "fin_conductivity": (0.0, priors.conductivity),
            "loss_W_K": (self._loss_W_K, priors.loss * self._W_K + self._loss_W_K),
        }
        usual = self._coefficients(np.array([[mean for mean, _ in handbook.values()]]))
        misfit = {name: priors.misfit * values[0] for name, values in usual.items()}
        misfit["loss_W_K"] = priors.misfit * usual["power"][0] * handbook["loss_W_K"][1]
        # A quick mode lies inside the heated part. A slow one lies outside it, and fills by the path of the losses.
        inside, rarer = (1 / (1 + (self._modes_s / each_s) ** 2) for each_s in (priors.inside_s, priors.outside_s))
        outward_W_K = (
            priors.loss * self._W_K if rig.surface.loss_W_K is None else self._loss_W_K + priors.misfit * self._W_K
        )
        others = {
            "h": priors.h_trends,
            "delay_s": np.minimum(priors.delay_s, self._modes_s / 2) * np.sqrt(inside),
            "storing_J_K": np.hypot(priors.storing * chain.J_K[0] * inside, outward_W_K * self._modes_s * rarer),
        }
        states = {"wall": len(chain.J_K), "modes": priors.modes, "heater": priors.modes, "stray": 1}
        sensors = [_SENSORS.get(sensor.role, _OTHER) for sensor in rig.sensors.values()]
        super().__init__(states, {name: len(sds) for name, sds in (misfit | others).items()}, {}, {}, sensors)
        self._prior = PhysicalPrior(self, handbook, self._coefficients, misfit, others, learnt)

    @property
    def parameters(self) -> PhysicalPrior:
        return self._prior

    def _coefficients(self, physical: np.ndarray) -> dict[str, np.ndarray]:
        per_capacity, (h, conductivity, loss_W_K) = np.exp(-physical[:, :2]), physical.T[2:, :, None]
        return {
            "power": per_capacity[:, :1],
            "radiation": per_capacity,
            "film": per_capacity * np.exp(h),
            "conduction": per_capacity * np.exp(conductivity),
            "loss_W_K": per_capacity[:, :1] * loss_W_K,
        }

    def _convection_W_m2K(self, rise_K: np.ndarray, speed_m_s: np.ndarray, learnt: np.ndarray) -> np.ndarray:
        """The correlation's, whose natural part goes with the fourth root of the rise, times a learnt function."""
        size = np.hypot(rise_K, 2.0) / ChainPriors.usual_rise_K
        usual = np.interp(speed_m_s, _SPEEDS_m_s, self._h)
        forced_cubed = np.maximum(usual**3 - self._h[0] ** 3, 0)
        u, v = np.log(usual / self._first_h), 3 * np.cbrt(size) - 3
        log_h = np.sum(learnt * np.hstack([1 + 0 * v, u, v, u * u, u * v, v * v]), axis=1, keepdims=True)
        return np.asarray(np.cbrt(forced_cubed + self._h[0] ** 3 * size**0.75) * np.exp(log_h))

    def rates(self, z: np.ndarray) -> np.ndarray:
        """C dT/dt = heater − convection − radiation − conduction − loss, in each lump.

        Each mode m lags the first lump, or the power: τ dm/dt = T − m. It takes the heat c dm/dt.
        """
        p, chain, part = {name: z[:, place] for name, place in self.at.items()}, self._chain, self._part
        inputs, wall = p["inputs"].T[:, :, None], p["wall"]
        rise_K, above_room_K = wall - inputs[INLET], wall - inputs[ROOM]
        h = self._convection_W_m2K(rise_K @ chain.area_m2[:, None] / chain.area_m2.sum(), inputs[FLOW], p["h"])
        radiant = radiation_W_m2K(self._emissivity, self._reference_C + wall, self._reference_C + inputs[ROOM])
        net_W = -chain.area_m2 * (p["film"][:, part] * h * rise_K + p["radiation"][:, part] * radiant * above_room_K)
        net_W += p["conduction"][:, part] * np.diff(chain.between_W_K * np.diff(wall), prepend=0, append=0)
        filling, heater_W_s = (wall[:, :1] - p["modes"]) / self._modes_s, (inputs[POWER] - p["heater"]) / self._modes_s
        stored_W = np.sum(p["delay_s"] * heater_W_s + p["storing_J_K"] * filling, axis=1, keepdims=True)
        net_W[:, :1] += p["power"] * inputs[POWER] + p["stray"] - p["loss_W_K"] * above_room_K[:, :1] - stored_W
        fading = -p["stray"] / (ChainPriors.stray_lasts * self.time_constant_s)
        return np.hstack([net_W / chain.J_K, filling, heater_W_s, fading])

    def rises_K(self, z: np.ndarray) -> np.ndarray:
        rise_K = z[:, self.at["wall"]] - z[:, self.at["inputs"]][:, [INLET]]
        return np.asarray(rise_K @ self._chain.weights * self.modelled)

    def first_state(self, z: np.ndarray, read_K: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A body that is warm may have been heated or cooled at any time before, so its modes are uncertain."""
        at, inputs, read = self.at, z[self.at["inputs"]], self.on_wall & np.isfinite(read_K)
        lumps, rises_K = np.arange(len(self._part)), read_K[read] - inputs[INLET]
        order = np.argsort(places := lumps @ self._chain.weights[:, read])
        rise_K = np.interp(lumps, places[order], rises_K[order]) if np.ptp(places) else rises_K.mean() + 0 * lumps
        rise_K *= (warm := abs(rise_K[0]) >= ChainPriors.warm_K)
        mean = np.zeros(self.states)
        mean[at["wall"]], mean[at["modes"]] = inputs[INLET] + rise_K, inputs[INLET] + rise_K[0]
        mean[at["heater"]] = inputs[POWER] * warm
        lacking = np.exp(-np.append(self._modes_s, 3 * self._modes_s[-1])[:, None] / self._modes_s)
        shapes, steps = np.zeros((len(lumps) + 1, self.states)), np.zeros((2, len(lacking), self.states))
        shapes[0, : at["modes"].stop] = 1 + 0.03 * abs(rise_K[0])
        shapes[1:, at["wall"]] = np.diag(0.05 * rise_K)
        steps[0, :, at["modes"]] = 0.3 * (abs(rise_K[0]) + 0.7) * lacking
        steps[1, :, at["heater"]] = 0.3 * mean[at["heater"]] * lacking
        return mean, np.vstack([shapes, *steps])

    def process_noise(self, z: np.ndarray, rise_K: float, share: float, flow_step: float, rebuilt: bool) -> np.ndarray:
        """The temperatures, the stray heat and h each wander."""
        priors, errors = ChainPriors, np.zeros((4, self.physical))
        errors[0, self.at["wall"]], errors[1, self.at["wall"]] = share * rise_K, share * rise_K * self._part / 2
        errors[2, self.at["stray"]] = 1.5 * share * rise_K * self._chain.J_K[0] / self.time_constant_s
        moved = priors.new_speed_h * min(flow_step, 3) ** 0.5 + priors.new_rig_h * rebuilt
        errors[3, self.at["h"].start] = 7 * share + moved
        return errors
