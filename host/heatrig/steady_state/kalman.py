"""An extended Kalman filter, which estimates any thermal model's states and parameters together."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from heatrig.steady_state.inputs import FLOW
from heatrig.steady_state.model import ThermalModel, linearised


class Filtering:
    """The process noise is a share of the wall's temperature rise, so that it suits 5 K as well as 200 K."""

    step_share = 0.002  # of a change, that the equations may miss
    slow_share = 0.0004  # of the rise, that they may miss in each time constant
    offset_share = 0.4  # of both, that is a sensor's own
    least_rise_K = 2.0  # a smaller rise is counted as this, because the room moves the wall too
    floor_K = 0.02  # the least standard deviation of a mean reading
    timing_share = 0.03  # of a reading's change since the last, because sensors lag and are read in turn
    bend_share = 0.25  # of the change in that, because the mean of a curve is not its value at mid-time
    calm_flow = 0.03  # a smaller share of change in the flow is none
    jump_sds = 5.0  # a larger innovation is a jump of one sensor, or of the whole wall
    lost_K = 1.5  # that the whole wall must jump by as well, before the states are found afresh
    usual_chi2 = 1.5  # a normalised squared innovation that needs no more process noise
    adaptation = 0.03  # the rate at which the process noise grows, by update
    sensor_adaptation = 0.1  # the same, for a sensor's offset
    most_noise = 1e4  # times its first value
    revise_every = 12  # updates between linearisations of the prior, in the end
    kept = 26  # updates, whose innovations are kept


@dataclass(frozen=True)
class Leg:
    """The time between two measurements, with the mean of each input and the variance of that mean."""

    seconds: float
    inputs: np.ndarray
    variance: np.ndarray


@dataclass(frozen=True)
class Measurement:
    """The mean of a few rows."""

    time_s: float
    inputs: np.ndarray
    read_K: np.ndarray
    variance: np.ndarray
    count: np.ndarray
    leg: Leg | None  # since the last one; None if the rig was not watched in between
    rebuilt: bool  # something that alters h has been changed


@dataclass(frozen=True)
class Update:
    measurement: Measurement
    residual_K: np.ndarray  # y − h(z), after it
    blind_K: np.ndarray  # y less the prediction that was made 1, 2, 3 … measurements earlier, as (sensor, age)


class Kalman:
    def __init__(self, model: ThermalModel, z: np.ndarray, covariance: np.ndarray) -> None:
        self.model, self.z, self.covariance = model, z, covariance
        self.noise_scale = 1.0  # times the usual variance of what the equations miss
        self.updates: deque[Update] = deque(maxlen=Filtering.kept)
        self._sensor_scale = np.ones(len(model.sensors))  # likewise, of each sensor's offset
        self._pulled = np.zeros((model.size, 0))  # z, less what it would be without the last 0, 1, 2 … updates
        self._flow, self._flow_since_s, self._count = math.nan, 0.0, 0

    def take(self, measurement: Measurement) -> None:
        if measurement.leg:
            self._predict(measurement.leg)
        if not (measurement.leg and self._update(measurement, may_be_lost=True)):
            self._begin(measurement)
            self._update(measurement, may_be_lost=False)
        self._count += 1
        if self._count % min(1 + self._count // Filtering.revise_every, Filtering.revise_every) == 0:
            self.z, self.covariance = self.model.parameters.revised(self.z, self.covariance)

    def _replace(self, at: slice, mean: np.ndarray, covariance: np.ndarray) -> None:
        self.covariance[at], self.covariance[:, at], self._pulled[at] = 0, 0, 0
        self.z[at], self.covariance[at, at] = mean, covariance

    def _begin(self, measurement: Measurement) -> None:
        model = self.model
        self._replace(model.at["inputs"], measurement.inputs, np.diag(0 * measurement.inputs))
        mean, errors = model.first_state(self.z, measurement.read_K)
        self._replace(slice(model.states), mean, errors.T @ errors)
        self._fitted_K, self._change_K = model.readings_K(self.z[None])[0], np.zeros(len(model.sensors))
        self.updates.clear()

    def _predict(self, leg: Leg) -> None:
        """x ← x + Δt φ(J Δt) f and P ← F P Fᵀ, with J = ∂f/∂x: the exponential Euler method.

        φ(A) = (e^A − 1) / A is taken as (1 − A/6) / (1 − 2A/3 + A²/6), a Padé approximant that is stable in any step.
        """
        model, n, known = self.model, self.model.states, self.model.physical
        self._replace(model.at["inputs"], leg.inputs, np.diag(leg.variance))
        rates, slopes = linearised(model.rates, self.z[:known], known)
        a, eye = leg.seconds * slopes[:, :n], np.eye(n)
        phi = leg.seconds * np.linalg.solve(eye - 2 / 3 * a + a @ a / 6, eye - a / 6)
        change = phi @ slopes  # F − I
        self.z[:n] += phi @ rates
        self._pulled[:n] += change @ self._pulled[:known]
        self.covariance[:n] += change @ self.covariance[:known]
        self.covariance[:, :n] += self.covariance[:, :known] @ change.T

    def _add_process_noise(self, measurement: Measurement, expected_K: np.ndarray) -> None:
        """P ← P + Q."""
        model, known, flow = self.model, self.model.physical, max(float(measurement.inputs[FLOW]), 1e-9)
        rises_K = np.hypot(expected_K - self.z[model.bases] - self.z[model.at["offsets"]], Filtering.least_rise_K)
        rise_K = float(rises_K[model.on_wall].mean())
        moved = float(np.abs(expected_K - self._fitted_K)[model.on_wall].mean()) / rise_K
        aged = measurement.leg.seconds / model.time_constant_s if measurement.leg else 0.0
        variance = Filtering.step_share**2 * moved + Filtering.slow_share**2 * min(aged, 1)
        flow_step = abs(math.log(flow / self._flow))
        if not flow_step < Filtering.calm_flow:
            self._flow, self._flow_since_s = flow, measurement.time_s
        flow_step = flow_step if flow_step >= Filtering.calm_flow else 0.0
        errors = model.process_noise(
            self.z, rise_K, math.sqrt(self.noise_scale * variance), flow_step, measurement.rebuilt
        )
        self.covariance[:known, :known] += errors.T @ errors
        own_K = Filtering.offset_share * model.roughness * rises_K * model.modelled
        self._widen_offsets(self._sensor_scale * variance * own_K**2)

    def _widen_offsets(self, variance: np.ndarray) -> None:
        at = self.model.at["offsets"]
        self.covariance[at, at] += np.diag(variance)

    def _reading_noise(
        self, measurement: Measurement, slopes: np.ndarray, change_K: np.ndarray, errors_K: np.ndarray
    ) -> np.ndarray:
        """R. The errors of timing are common to the sensors that inform.

        For a sensor that does not inform, the uncertainty of the rig's state is noise too.
        """
        model, n = self.model, self.model.states
        timing_K = [Filtering.timing_share * change_K, Filtering.bend_share * (change_K - self._change_K)]
        if measurement.leg:  # an input that changes among the averaged rows has acted on only some of them
            cases = np.tile(self.z[: model.physical], (2, 1))
            cases[1, model.at["inputs"]] = measurement.inputs
            quickening = np.diff(model.rates(cases), axis=0)[0]
            timing_K.append(slopes[:, :n] @ quickening * measurement.leg.seconds * Filtering.bend_share)
        common, unused = np.array(timing_K) * model.informed[:, 0], slopes * ~model.informed
        own = np.sum(np.square(timing_K), axis=0) + np.sum(unused @ self.covariance * unused, axis=1)
        own += measurement.variance + errors_K**2 + (Filtering.floor_K * model.roughness) ** 2
        return np.asarray(common.T @ common + np.diag(own))

    def _update(self, measurement: Measurement, may_be_lost: bool) -> bool:
        """S = H P Hᵀ + R, K = P Hᵀ S⁻¹, z ← z + K (y − h(z)) and P ← P − K H P (Kalman, 1960).

        False, with no update, if the whole wall is so far from its prediction that something has gone unseen.
        """
        model = self.model
        expected_K, slopes = model.linear_readings(self.z)
        self._add_process_noise(measurement, expected_K)
        change_K, seconds = expected_K - self._fitted_K, measurement.leg.seconds if measurement.leg else math.inf
        errors_K = model.reading_errors_K(self.z, float(np.abs(change_K[model.on_wall]).mean()) / seconds)
        used = np.isfinite(measurement.read_K + errors_K) & model.modelled
        used &= measurement.time_s - self._flow_since_s >= model.lags_s
        missed_K, seen = (measurement.read_K - expected_K)[used], (slopes * model.informed)[used]
        walls = model.on_wall[used]
        noise = self._reading_noise(measurement, slopes, change_K, errors_K)[np.ix_(used, used)]
        shared = self.covariance @ seen.T
        spread = seen @ shared + noise
        wall_K, wall_sd = abs(float(np.median(missed_K[walls]))), float(np.sqrt(spread[np.ix_(walls, walls)].mean()))
        if may_be_lost and wall_K > Filtering.lost_K + Filtering.jump_sds * wall_sd:
            return False

        # A sensor that leaves the others has a fault of its own, and takes that as a new offset.
        inverse = np.linalg.inv(spread)
        alone_K = inverse @ missed_K / np.diag(inverse)
        chi2 = alone_K**2 * np.diag(inverse)
        self._sensor_scale[used] = _adapted(self._sensor_scale[used], chi2, Filtering.sensor_adaptation)
        if (jumps := alone_K**2 * (chi2 > max(Filtering.jump_sds**2, chi2.max() / 3))).any():
            self._widen_offsets(np.bincount(np.flatnonzero(used), jumps, len(used)))
            shared, spread = self.covariance @ seen.T, spread + np.diag(jumps)

        gain = cho_solve(cho_factor(spread, check_finite=False), shared.T, check_finite=False).T
        step = gain @ missed_K
        self.z += step
        self.covariance -= gain @ shared.T
        self.covariance = (self.covariance + self.covariance.T) / 2
        self.noise_scale = float(
            _adapted(self.noise_scale, (missed_K[walls].mean() / wall_sd) ** 2, Filtering.adaptation)
        )
        self._pulled = np.column_stack([0 * step, self._pulled[:, : Filtering.kept]])
        blind_K = (measurement.read_K - expected_K)[:, None] + slopes @ self._pulled
        self._pulled += step[:, None]
        self._fitted_K, self._change_K = expected_K + slopes @ step, change_K
        self.updates.append(Update(measurement, measurement.read_K - self._fitted_K, blind_K))
        return True


def _adapted(scale: np.ndarray | float, chi2: np.ndarray, rate: float) -> np.ndarray:
    """A variance's scale grows while the squared innovations are larger than it implies, and shrinks otherwise."""
    excess = np.minimum(chi2, Filtering.jump_sds**2) - Filtering.usual_chi2
    return np.asarray(np.clip(scale * np.exp(rate * excess), 1, Filtering.most_noise))
