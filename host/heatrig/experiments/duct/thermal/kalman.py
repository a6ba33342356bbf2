"""An extended Kalman filter on a tube's equations. It learns their coefficients from the whole run."""

import math

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from heatrig.experiments.duct.thermal import prior
from heatrig.experiments.duct.thermal.batch_fit import FittedParameters
from heatrig.experiments.duct.thermal.equations import BASIS_COUNT, TRENDS, Equations, with_slopes
from heatrig.steady_state.estimate import FLOW, POWER


class Filtering:
    longest_s = 30.0  # of a prediction step
    basis_scales = np.array([1, 1, 2, 3, 5])  # the size of each basis function along the tube, against the uniform one
    # Process noise, as variances by second and by kelvin of change: of heat that the equations miss.
    heat_K2 = (3e-6, 4e-4)
    sensor_K2 = (1e-7, 4e-5)  # of each sensor's offset
    wall_K2 = (2e-7, 3e-4)  # of the wall's temperature
    h_per_s = 1e-10  # the variance of ln h, by second
    h_per_K = 4e-6  # and of its level, by kelvin of change
    new_flow_h = 0.004  # the standard deviation of ln h, for each factor of e in the flow
    new_rig_h = 0.5  # of its prior standard deviation, when the angle or the calming section is new
    calm_flow = 0.03  # a smaller share of change in the flow is none
    outlet_s = 40.0  # that the outlet takes to show a larger one
    timing_s = 1.0  # the standard deviation of a reading's time
    floor_K = 0.02  # the least of its value
    inner_s = 150.0  # times the wall's rate of change: that of a sensor under the insulation
    inner_share = 0.3  # of the heater's last step, added to that
    lost_K = 1.5  # an innovation of the whole wall that is larger means that something went unseen
    revise_every = 12  # corrections between linearisations of the prior, in the end
    jump_sds = 5.0  # an innovation that is larger is a jump of the sensor
    usual_chi2 = 1.5  # a normalised squared innovation that needs no more process noise
    adaptation = 0.03  # the rate at which the process noise grows, by correction
    sensor_adaptation = 0.1  # the same, for a sensor's offset
    most_noise = 1e4  # times its first value


class Kalman:
    def __init__(self, equations: Equations, learnt: FittedParameters | None, offset_K: float) -> None:
        self.equations = equations
        self._prior = prior.Prior(equations, learnt)
        self.x, self.covariance = self._prior.at_first(offset_K)
        self.process_noise = 1.0  # times the usual variance of what the equations miss
        self._flow_kg_s, self._turned_s, self._step_error_K = math.nan, 0.0, 0.0
        self._speed_K_s, self._corrections, probes = 0.0, 0, equations.probes
        self._noise_scale = np.ones(len(probes.roles))  # likewise, of each sensor's fluctuation
        # The other sensors are followed, but the tube is not learnt from them.
        trusted = np.isin(probes.roles, ("wall", "lag_out", "outlet"))
        self._observable = trusted[:, None] | (np.arange(equations.size) >= equations.shared)

    def begin(self, celsius: np.ndarray, inputs: np.ndarray) -> None:
        """Nothing is known of what the tube did before this row."""
        n = self.equations.moving
        self.covariance[:n], self.covariance[:, :n] = 0, 0
        self.x[:n], self.covariance[:n, :n] = prior.temperatures(self.equations, celsius, inputs)

    @property
    def _heater_K_W(self) -> float:
        return abs(float(self.x[self.equations.at["felt_K_W"].start]))

    def is_lost(self, celsius: np.ndarray, inputs: np.ndarray) -> bool:
        """Whether the whole wall is so far from where it should be that something has gone unseen."""
        equations, wall = self.equations, self.equations.at["wall"]
        missed_K = (celsius - equations.readings_C(self.x[None], inputs)[0])[equations.probes.roles == "wall"]
        sd_K = math.sqrt(max(float(self.covariance[wall, wall].mean()), 0))
        return bool(
            abs(np.nanmedian(missed_K))
            > Filtering.lost_K + Filtering.jump_sds * (sd_K + Filtering.timing_s * self._speed_K_s)
        )

    def _add_variance(self, name: str, variance: np.ndarray | float) -> None:
        places = np.arange(self.equations.size)[self.equations.at[name]]
        self.covariance[places, places] += variance

    def rebuilt(self) -> None:
        """Something that alters h has been changed."""
        self._add_variance("h", (Filtering.new_rig_h * prior.Priors.h_sd.ravel()) ** 2)

    def advance(self, seconds: float, inputs: np.ndarray, unsure_J: float) -> None:
        """The prediction step: x ← x + ∫ f(x, u) dt and P ← F P Fᵀ + Q, with F = ∂x_new / ∂x.

        `unsure_J` is the standard deviation of the heat given, because a change of power falls between two rows.
        """
        equations, n, wall = self.equations, self.equations.moving, self.equations.at["wall"]
        known = equations.thermal
        before_K, steps = self.x[wall].copy(), math.ceil(seconds / Filtering.longest_s)
        for step_s in [seconds / max(steps, 1)] * steps:
            rates, slopes = with_slopes(equations.rates(equations.nudged(self.x, known), inputs))
            # The weight of the step's end that is exact for the wall's own time constant: a half, if that is long.
            spans = max(-step_s * float(slopes[wall, wall].sum(axis=1).mean()), 1e-3)
            late = 1 / -math.expm1(-spans) - 1 / spans
            solver = step_s * np.linalg.inv(np.eye(n) - late * step_s * slopes[:, :n])
            self.x[:n] += solver @ rates
            change = solver @ slopes
            self.covariance[:n] += change @ self.covariance[:known]
            self.covariance[:, :n] += self.covariance[:, :known] @ change.T
        moved_K = float(np.abs(self.x[wall] - before_K).mean())
        self._speed_K_s, self._turned_s = moved_K / seconds, self._turned_s + seconds
        self._step_error_K = unsure_J / float(equations.handbook.wall_J_K.sum())
        self._wander(np.array([seconds, moved_K]), float(inputs[FLOW]))

    def _wander(self, spent: np.ndarray, flow_kg_s: float) -> None:
        equations, wall = self.equations, self.equations.at["wall"]
        basis = equations.basis * Filtering.basis_scales[:, None]
        self.covariance[wall, wall] += (
            self.process_noise * (spent @ Filtering.wall_K2) * basis.T @ basis + self._step_error_K**2
        )
        W_K = equations.handbook.wall_J_K.sum() / equations.network.time_constant_s
        self._add_variance(
            "stray", self.process_noise * (spent @ Filtering.heat_K2) * (W_K * Filtering.basis_scales) ** 2
        )
        self._add_variance(
            "offset",
            (spent @ Filtering.sensor_K2)
            * self._noise_scale
            * equations.probes.noise_scale**2
            * equations.probes.weights.any(0),
        )
        apart = abs(math.log(max(flow_kg_s, 1e-9) / self._flow_kg_s))
        if turned := not apart < Filtering.calm_flow:
            self._flow_kg_s, self._turned_s = max(flow_kg_s, 1e-9), 0.0
        variance = Filtering.h_per_s * spent[0] + (
            Filtering.new_flow_h**2 * min(apart, 3) if turned and apart > 0 else 0
        )
        by_function = variance * Filtering.basis_scales**2 + Filtering.h_per_K * spent[1] * (
            np.arange(BASIS_COUNT) == 0
        )
        self._add_variance("h", np.outer(by_function, np.arange(TRENDS) == 0).ravel())

    def correct(self, celsius: np.ndarray, variance: np.ndarray, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The update step: S = H P Hᵀ + R, K = P Hᵀ S⁻¹, x ← x + K (y − h(x)) and P ← P − K H P (Kalman, 1960).

        Returns, by sensor, the innovation y − h(x), and how far the update has moved h(x).
        """
        equations, probes = self.equations, self.equations.probes
        expected_C, slopes = with_slopes(equations.readings_C(equations.nudged(self.x, equations.size), inputs))
        variance = (
            variance
            + (probes.noise_scale * Filtering.floor_K) ** 2
            + (Filtering.timing_s * self._speed_K_s) ** 2
            + self._step_error_K**2
        )
        # A sensor that may lie on the heater is hard to follow through a move, and must not take that as an offset.
        moving_K = Filtering.inner_s * self._speed_K_s + Filtering.inner_share * self._heater_K_W * np.ptp(
            np.append(self.x[equations.at["heater"]][:3], inputs[POWER])
        )
        variance += (probes.roles == "lag_in") * moving_K**2
        # The outlet answers the flow at once, and means nothing without one.
        unsure = (probes.roles == "outlet") & (self._turned_s < Filtering.outlet_s or inputs[FLOW] <= 0)
        used = np.isfinite(celsius) & probes.weights.any(axis=0) & ~unsure
        missed_K, seen = (celsius - expected_C)[used], (slopes * self._observable)[used]
        shared = self.covariance @ seen.T
        spread = seen @ shared + np.diag(variance[used])
        # A sensor that leaves the others has a fault of its own, and takes that as a new offset.
        inverse = np.linalg.inv(spread)
        alone_K = inverse @ missed_K / np.diag(inverse)
        wildness = alone_K**2 * np.diag(inverse)
        self._noise_scale[used] = _adapted(self._noise_scale[used], wildness, Filtering.sensor_adaptation)
        if (jumps := alone_K**2 * (wildness > max(Filtering.jump_sds**2, 0.3 * wildness.max()))).any():
            self._add_variance("offset", np.bincount(np.flatnonzero(used), jumps, len(used)))
            shared, spread = self.covariance @ seen.T, spread + np.diag(jumps)
        gain = cho_solve(cho_factor(spread, check_finite=False), shared.T, check_finite=False).T
        step = gain @ missed_K
        self.x += step
        self.covariance -= gain @ shared.T
        self._corrections += 1
        if self._corrections % min(1 + self._corrections // Filtering.revise_every, Filtering.revise_every) == 0:
            self.x, covariance = self._prior.revise(self.x, self.covariance)
            self.covariance = (covariance + covariance.T) / 2
        if (walls := (probes.roles == "wall")[used]).any():
            surprise = missed_K[walls].sum() ** 2 / spread[np.ix_(walls, walls)].sum()
            self.process_noise = float(_adapted(self.process_noise, surprise, Filtering.adaptation))
        return celsius - expected_C, slopes @ step


def _adapted(scale: np.ndarray | float, surprise: np.ndarray, pace: float) -> np.ndarray:
    """A variance's scale grows while the squared errors outrun it."""
    return np.asarray(
        np.clip(
            scale * np.exp(pace * (np.minimum(surprise, Filtering.jump_sds**2) - Filtering.usual_chi2)),
            1,
            Filtering.most_noise,
        )
    )
