"""The step-response model with which both controllers predict the wall's temperatures.

The thermal model is linearised about the steady state T∞ that a constant power P would give. By superposition, if the
power is changed from P by the steps ΔP_k at the times t_k, then

    T(t) = T∞ + f(t) + Σ ΔP_k s(t − t_k)

f is the free response: the wall's departure from T∞ if the power is P from now on. s is the step response, in K/W.
It is zero before its step. This is the prediction equation of dynamic matrix control.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from heatrig.steady_state.inputs import POWER
from heatrig.steady_state.predictor import SteadyState, Unsettled


class Sampling:
    sensors = 6  # evenly spread along the wall, besides the hottest. The profile is smooth, so more would add only work
    # The slowest mode is measured between these shares of the step response's final value, when the others have gone.
    early_share = 0.7
    late_share = 0.9
    decay_between = 3  # the factor by which the rest of the step falls meanwhile: (1 − 0.7) / (1 − 0.9)
    peak_shares = np.linspace(0.25, 1, 4)  # of a pulse's length: the times at which the hottest wall is looked for


class PulseSearch:
    lengths = 80  # that are tried, evenly spaced from zero
    # The longest is a multiple of the slowest mode's estimate and some time more, since the other modes count too.
    estimate_factor = 2
    extra_time_constants = 0.2
    most_time_constants = 2  # a longer pulse saves no time against waiting


# The operator's errors of time and of power are each uniform from −1 to 1, and independent. These are five samples of
# each, as a Latin hypercube: the middles of five equal intervals, paired in another order.
_ERRORS = np.linspace(-0.8, 0.8, 5)
_PAIRED_ERRORS = _ERRORS[[1, 4, 2, 0, 3]]


@dataclass(frozen=True)
class OperatorError:
    """How far a person may miss, either way, when they end a pulse of power."""

    seconds: float  # the largest error of its length
    share: float  # the largest relative error of the power that follows it
    soonest_s: float  # their mean delay, which is the length of the shortest pulse


class Pulse(NamedTuple):
    seconds: float
    settled_s: float  # the mean time from now until the wall is steady


class Response:
    """The prediction for the power and the flow of `steady`.

    Time 0 is the end of the `lead`, which lists the powers that the heater gets until a new move can take effect, each
    with its duration. An array of temperatures has the axes (time, sensor), for a few of the `walls`.
    Raises Unsettled if the model gives no usable prediction.
    """

    def __init__(self, steady: SteadyState, walls: list[int], lead: list[tuple[float, float]]) -> None:
        sensors = _chosen_sensors(steady.celsius, walls)
        self.power_W = float(steady.start.inputs[POWER])  # P
        self.final_C = steady.celsius[sensors]  # T∞
        self.times_s = steady.times_s

        step_K_W = steady.step_responses[:, sensors, POWER]
        after_lead = steady.after(lead, steady.start.z)
        free_K = steady.approach_K(after_lead)[:, sensors]
        self.gain_K_W = step_K_W[-1]  # the steady-state gain, s(∞)
        if not (np.isfinite(free_K).all() and np.all(self.gain_K_W > 0)):
            raise Unsettled
        self._free = CubicSpline(self.times_s, free_K)
        self._step = CubicSpline(self.times_s, step_K_W)

        share_of_gain = np.maximum.accumulate(step_K_W.mean(axis=1) / self.gain_K_W.mean())
        early_s = float(np.interp(Sampling.early_share, share_of_gain, self.times_s))
        self._late_s = float(np.interp(Sampling.late_share, share_of_gain, self.times_s))
        self.time_constant_s = (self._late_s - early_s) / math.log(Sampling.decay_between)  # τ, of the slowest mode

    def free_K(self, time_s: np.ndarray) -> np.ndarray:
        """The free response f(t)."""
        return np.asarray(self._free(np.clip(time_s, 0, self.times_s[-1])))

    def step_K_W(self, time_s: np.ndarray) -> np.ndarray:
        """The step response s(t)."""
        return np.asarray(self._step(np.clip(time_s, 0, self.times_s[-1])))

    def wait_s(self, within_K: float, share: float = 0.0) -> float:
        """The settling time at the power P. It is the mean over errors of that power of up to `share`."""
        errors_W = share * self.power_W * _ERRORS
        histories_K = self.free_K(self.times_s) + errors_W[:, None, None] * self.step_K_W(self.times_s)
        return float(self._settling_times_s(histories_K, within_K).mean())

    def _settling_times_s(self, histories_K: np.ndarray, within_K: float) -> np.ndarray:
        """For each history, the time after which no sensor moves by more than `within_K`.

        The axes are (history, time, sensor). Time is reversed, so that a running maximum is that of all later times.
        """
        reversed_K = histories_K[:, ::-1]
        later_rise_K = np.maximum.accumulate(reversed_K, axis=1) - reversed_K
        later_fall_K = reversed_K - np.minimum.accumulate(reversed_K, axis=1)
        worst_sensor_K = np.maximum(later_rise_K, later_fall_K).max(axis=2)
        still_to_move_K = np.maximum.accumulate(worst_sensor_K, axis=1)
        return np.array([np.interp(within_K, each, self.times_s[::-1]) for each in still_to_move_K])

    def best_pulse(self, level_W: float, within_K: float, error: OperatorError) -> Pulse:
        """The pulse at this power, followed by P, after which the wall is steady soonest.

        It minimises the mean, over the operator's errors, of the pulse's length d plus the settling time. At the time t
        after the pulse, with an error δP of the power that follows it,

            T − T∞ = f(d + t) + (level − P) [s(d + t) − s(t)] + δP s(t)
        """
        tau_s = self.time_constant_s
        estimate_s = self.pulse_length_s(self.heat_deficit_J, level_W)
        longest_s = PulseSearch.estimate_factor * estimate_s + PulseSearch.extra_time_constants * tau_s
        longest_s = min(longest_s, PulseSearch.most_time_constants * tau_s)
        asked_s = np.linspace(0, longest_s, PulseSearch.lengths)

        # The axes are (length, error, time, sensor), as far as each array has them.
        given_s = np.maximum(asked_s[:, None] + error.seconds * _ERRORS, error.soonest_s * (1 + _ERRORS))  # d
        errors_W = error.share * self.power_W * _PAIRED_ERRORS  # δP
        from_now_s = given_s[..., None] + self.times_s  # d + t
        step_K_W = self.step_K_W(self.times_s)
        histories_K = self.free_K(from_now_s) + (level_W - self.power_W) * (self.step_K_W(from_now_s) - step_K_W)
        histories_K += errors_W[:, None, None] * step_K_W

        settling_s = self._settling_times_s(histories_K.reshape(-1, *step_K_W.shape), within_K)
        totals_s = np.mean(given_s + settling_s.reshape(given_s.shape), axis=1)
        best = int(np.argmin(totals_s))
        return Pulse(float(asked_s[best]), float(totals_s[best]))

    @property
    def heat_deficit_J(self) -> float:
        """The impulse of heat Q that would cancel the slowest mode. It is negative if the rig is too hot.

        The impulse response is ds/dt. So f + Q ds/dt = 0, at a time when only that mode is left.
        """
        free_K = self._free(self._late_s).mean()
        impulse_K_J = self._step(self._late_s, nu=1).mean()
        return float(-free_K / impulse_K_J)

    def pulse_length_s(self, heat_J: float, level_W: float) -> float:
        """The length d of a pulse at this power that acts on the slowest mode as an impulse of heat Q does.

        d = τ ln(1 + Q / ((level − P) τ)). It is zero if the pulse acts in the other direction.
        """
        excess_J = (level_W - self.power_W) * self.time_constant_s
        if not excess_J:
            return 0.0
        ratio = heat_J / excess_J
        return self.time_constant_s * math.log1p(ratio) if ratio > 0 else 0.0

    def hottest_C(self, level_W: float, seconds: float) -> float:
        """The highest wall temperature during a pulse of this power and length."""
        time_s = Sampling.peak_shares * seconds
        wall_C = self.final_C + self.free_K(time_s) + (level_W - self.power_W) * self.step_K_W(time_s)
        return float(np.max(wall_C))


def _chosen_sensors(final_C: np.ndarray, walls: list[int]) -> list[int]:
    """Of the wall sensors that are being read: some from the first to the last, and the hottest."""
    read = [sensor for sensor in walls if np.isfinite(final_C[sensor])]
    evenly_spread = np.linspace(0, len(read) - 1, Sampling.sensors).round().astype(int).tolist()
    hottest = int(np.argmax(final_C[read]))
    return [read[n] for n in sorted({*evenly_spread, hottest})]
