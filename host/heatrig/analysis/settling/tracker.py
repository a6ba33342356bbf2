"""Cuts a record into stretches at fixed settings, and judges each."""

import math
import statistics
from collections import deque
from dataclasses import dataclass

import numpy as np

from heatrig.analysis.settling.steady import SteadyJudge, Verdict

# A step beyond mains flicker, and a slow turn beyond mains wander.
_STEP, _TURN = 0.03, 0.08
_FLOORS = (0.3, 0.1)  # W, and the square root of Pa
_NOW, _BEFORE, _MEMORY = 3, 7, 20


def differs(a: tuple[float, ...], b: tuple[float, ...], share: float = _STEP) -> bool:
    """Whether two (power, flow) levels are two settings. An unknown one differs from nothing."""
    return any(abs(x - y) > share * max(abs(x), abs(y)) + floor for x, y, floor in zip(a, b, _FLOORS, strict=True))


@dataclass(frozen=True)
class Judged:
    begun_s: float  # when this stretch did
    level: tuple[float, ...]  # its power and flow
    verdict: Verdict


class Tracker:
    """Starts a new stretch when the operator moves the variac or the valve. It uses only the past."""

    def __init__(self, judged: np.ndarray, tolerance_K: float, slowest_s: float) -> None:
        self._judged, self._slowest_s = judged, slowest_s
        self._tolerance_K = tolerance_K
        self.restart()

    def set_tolerance(self, tolerance_K: float) -> None:
        self._tolerance_K = self._judge.tolerance_K = tolerance_K

    def restart(self) -> None:
        self._judge = SteadyJudge(self._judged, self._tolerance_K, self._slowest_s)
        self._recent: tuple[deque[float], ...] = (deque(maxlen=_MEMORY), deque(maxlen=_MEMORY))
        self._opening = [math.nan, math.nan]
        self.level: tuple[float, ...] = (math.nan, math.nan)
        self.begun_s: float | None = None

    def add(
        self, time_s: np.ndarray, values: np.ndarray, power_W: np.ndarray, manometer_Pa: np.ndarray, air_C: np.ndarray
    ) -> list[Judged]:
        drivers = np.column_stack([power_W, np.sqrt(np.maximum(manometer_Pa, 0)), air_C])
        # Below these there is only noise, which must not pass for a wandering supply.
        steering = np.where(drivers[:, :2] < np.multiply(_FLOORS, 10), 0, drivers[:, :2])
        drivers[:, :2] = steering
        found, start = [], 0
        for row, pair in enumerate(steering.tolist()):
            level = self.level
            if self._moved(pair):
                found += self._feed(time_s[start:row], values[start:row], drivers[start:row], level)
                self.restart()
                start = row
        return found + self._feed(time_s[start:], values[start:], drivers[start:], self.level)

    def _feed(
        self, time_s: np.ndarray, values: np.ndarray, drivers: np.ndarray, level: tuple[float, ...]
    ) -> list[Judged]:
        if not len(time_s):
            return []
        self.begun_s = float(time_s[0]) if self.begun_s is None else self.begun_s
        return [Judged(self.begun_s, level, verdict) for verdict in self._judge.add(time_s, values, drivers)]

    def _moved(self, pair: list[float]) -> bool:
        now, before = [math.nan, math.nan], [math.nan, math.nan]
        for i, (value, recent) in enumerate(zip(pair, self._recent, strict=True)):
            if not math.isnan(value):
                recent.append(value)
            if len(recent) > _NOW:
                seen = list(recent)
                now[i], before[i] = statistics.median(seen[-_NOW:]), statistics.median(seen[:-_NOW][:_BEFORE])
                if len(recent) < _MEMORY:
                    self._opening[i] = before[i]
        self.level = tuple(before)
        return differs(tuple(now), self.level) or differs(self.level, tuple(self._opening), _TURN)
