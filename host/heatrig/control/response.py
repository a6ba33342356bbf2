"""What a tube's wall will do from now on, as a sum: its trajectory at one power, and its answer to each watt more."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from heatrig.steady_state.inputs import POWER
from heatrig.steady_state.predictor import SteadyState, Unsettled

_PLACES, _LENGTHS = 6, 80
_SPREAD, _SHUFFLED = np.linspace(-0.8, 0.8, 5), [1, 4, 2, 0, 3]  # samples of two even and independent errors


@dataclass(frozen=True)
class OperatorError:
    """How far a person may miss, either way, in ending a pulse of power."""

    seconds: float
    share: float  # of the power that follows it
    soonest_s: float  # that they do so on average, if told at once


class Response:
    """For the power and the flow of `steady`, from when the `lead` is over: some powers, and how long each lasts.

    Temperatures go by (time, place), at a few of the `walls` from the first to the last.
    """

    def __init__(self, steady: SteadyState, walls: list[int], lead: list[tuple[float, float]]) -> None:
        read = [i for i in walls if np.isfinite(steady.celsius[i])]
        evenly = np.linspace(0, len(read) - 1, _PLACES).round().astype(int)
        places = [read[n] for n in sorted({*evenly.tolist(), int(np.argmax(steady.celsius[read]))})]
        self.power_W, self.final_C = float(steady.start.inputs[POWER]), steady.celsius[places]
        self.times_s, per_W = steady.times_s, steady.step_responses[:, places, POWER]
        free_K = steady.approach_K(steady.after(lead, steady.start.z))[:, places]
        if not (np.isfinite(free_K).all() and np.all(per_W[-1] > 0)):
            raise Unsettled
        self._free = CubicSpline(self.times_s, free_K)
        self._step, self.K_per_W = CubicSpline(self.times_s, per_W), per_W[-1]

        # The slowest mode is all that is left once the wall has come most of its way.
        come = np.maximum.accumulate(per_W.mean(axis=1) / self.K_per_W.mean())
        early_s, self._late_s = np.interp([0.7, 0.9], come, self.times_s).tolist()
        self.slowest_s = (self._late_s - early_s) / math.log(3)

    def free_K(self, time_s: np.ndarray) -> np.ndarray:
        """The wall, less its final value."""
        return np.asarray(self._free(np.clip(time_s, 0, self.times_s[-1])))

    def step_K(self, time_s: np.ndarray) -> np.ndarray:
        """What a watt more, from time 0 on, adds to that."""
        return np.asarray(self._step(np.clip(time_s, 0, self.times_s[-1])))

    def wait_s(self, within_K: float, share: float = 0.0) -> float:
        """Until the wall, left alone, has no more than this to move: on average, if the power may be `share` off."""
        missed_K = (share * self.power_W * _SPREAD)[:, None, None] * self.step_K(self.times_s)
        return float(self._waits_s(self.free_K(self.times_s) + missed_K, within_K).mean())

    def _waits_s(self, histories_K: np.ndarray, within_K: float) -> np.ndarray:
        """For each of some trajectories, by `times_s`."""
        back_K = histories_K[:, ::-1]
        swing_K = np.maximum(
            np.maximum.accumulate(back_K, axis=1) - back_K, back_K - np.minimum.accumulate(back_K, axis=1)
        )
        left_K = np.maximum.accumulate(swing_K.max(axis=2), axis=1)
        return np.array([np.interp(within_K, each, self.times_s[::-1]) for each in left_K])

    def best_pulse(self, level_W: float, within_K: float, error: OperatorError) -> tuple[float, float]:
        """How long to give this power for, and the time from now until the wall then stands still, on average."""
        longest_s = 2 * self.seconds_for(self.lacking_J, level_W) + 0.2 * self.slowest_s
        lengths_s = np.linspace(0, min(longest_s, 2 * self.slowest_s), _LENGTHS)
        given_s = np.maximum(lengths_s[:, None] + error.seconds * _SPREAD, error.soonest_s * (1 + _SPREAD))
        later_s, step_K = given_s[..., None] + self.times_s, self.step_K(self.times_s)
        histories_K = self.free_K(later_s) + (level_W - self.power_W) * (self.step_K(later_s) - step_K)
        histories_K += (error.share * self.power_W * _SPREAD[_SHUFFLED])[:, None, None] * step_K
        waits_s = self._waits_s(histories_K.reshape(-1, *step_K.shape), within_K).reshape(given_s.shape)
        best = int(np.argmin(totals_s := np.mean(given_s + waits_s, axis=1)))
        return float(lengths_s[best]), float(totals_s[best])

    @property
    def lacking_J(self) -> float:
        """The heat that, given at once, would leave the slowest mode nothing to do."""
        return float(-self._free(self._late_s).mean() / self._step(self._late_s, 1).mean())

    def seconds_for(self, heat_J: float, level_W: float) -> float:
        """How long this power takes to do what that heat would at once. Not positive, if it works the other way."""
        share = heat_J / ((level_W - self.power_W) * self.slowest_s or math.inf)
        return self.slowest_s * math.log1p(share) if share > 0 else 0.0

    def hottest_C(self, level_W: float, seconds: float) -> float:
        """That the wall gets while this power lasts."""
        time_s = np.linspace(0.25, 1, 4) * seconds
        return float(np.max(self.final_C + self.free_K(time_s) + (level_W - self.power_W) * self.step_K(time_s)))
