"""What a tube's wall will do from now on, as a sum: its course at one power, and its answer to each watt more."""

import math

import numpy as np
from scipy.interpolate import CubicSpline

from heatrig.analysis.settling.foresight import Foresight

_FIRST_STEP_S, _GROWTH, _HORIZON = 6.0, 1.3, 30.0  # the last in the rig file's time constants
_PLACES = 6
_NUDGE = 0.05


class Response:
    """For `power_W` at `flow_kg_s`, from `lead_s` on. Until then the power stays `present_W`.

    Temperatures go by (time, place), at a few of the `walls` from the first to the last.
    """

    def __init__(
        self, ahead: Foresight, walls: list[int], power_W: float, flow_kg_s: float, present_W: float, lead_s: float
    ) -> None:
        read = [i for i in walls if np.isfinite(ahead.offset_C[i])]
        final_C, final = ahead.settled(power_W, flow_kg_s)
        evenly = np.linspace(0, len(read) - 1, _PLACES).round().astype(int)
        places = [read[n] for n in sorted({*evenly.tolist(), int(np.argmax(final_C[read]))})]
        count = math.log(1 + (_GROWTH - 1) * _HORIZON * ahead.time_constant_s / _FIRST_STEP_S, _GROWTH)
        seconds = _FIRST_STEP_S * _GROWTH ** np.arange(max(math.ceil(count), 8))
        self.times_s = np.cumsum(seconds) - seconds / 2

        start = ahead.run(np.array([max(lead_s, 0.01)]), present_W, flow_kg_s)[1]
        free_C = ahead.run(seconds, power_W, flow_kg_s, start)[0][:, places]
        nudged_C = ahead.run(seconds, power_W * (1 + _NUDGE), flow_kg_s, final)[0][:, places]
        self.power_W, self.final_C = power_W, final_C[places]
        self._free = CubicSpline(self.times_s, free_C - self.final_C)
        per_W = (nudged_C - self.final_C) / (_NUDGE * power_W)
        self._step = CubicSpline(np.append(0, self.times_s), np.vstack([0 * per_W[0], per_W]))
        self.K_per_W = per_W[-1]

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

    def wait_s(self, within_K: float) -> float:
        """Until the wall, left alone, has no more than this to move."""
        free_K = self.free_K(self.times_s)
        highest, lowest = (each.accumulate(free_K[::-1])[::-1] for each in (np.maximum, np.minimum))
        left_K = np.maximum.accumulate(np.maximum(highest - free_K, free_K - lowest).max(axis=1)[::-1])
        return float(np.interp(within_K, left_K, np.append(0, self.times_s[1:])[::-1]))

    @property
    def lacking_J(self) -> float:
        """The heat that, given at once, would leave the slowest mode nothing to do."""
        return float(-self._free(self._late_s).mean() / self._step(self._late_s, 1).mean())

    def seconds_for(self, heat_J: float, level_W: float) -> float:
        """How long this power takes to do what that heat would at once. Not positive, if it works the other way."""
        share = heat_J / ((level_W - self.power_W) * self.slowest_s)
        return self.slowest_s * math.log1p(share) if share > 0 else 0.0

    def hottest_C(self, level_W: float, seconds: float) -> float:
        """That the wall gets while this power lasts."""
        time_s = np.linspace(0.25, 1, 4) * seconds
        return float(np.max(self.final_C + self.free_K(time_s) + (level_W - self.power_W) * self.step_K(time_s)))
