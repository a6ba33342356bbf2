"""Cuts a record into stretches at fixed settings, and asks a model and the judge about each."""

import math
import statistics
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatrig.analysis.settling.judge import allowed_K, judge
from heatrig.analysis.settling.outlook import Model, Verdict
from heatrig.analysis.settling.pace import Pace

# A step beyond mains flicker, and a slow turn beyond mains wander.
_STEP, _TURN = 0.03, 0.08
_LEAST_W = 0.3
_NOW, _BEFORE, _MEMORY = 3, 7, 20
_FIRST_S, _OF_SPAN, _SOONEST_S, _LATEST_S = 60.0, 0.04, 20.0, 300.0  # when verdicts fall due
_KEPT = 40

Level = tuple[float, ...]  # power and flow


@dataclass(frozen=True)
class Judged:
    begun_s: float  # when this stretch did
    level: Level
    verdict: Verdict


class Tracker:
    """Starts a new stretch when the operator moves the variac or the valve. It uses only the past, and how the rows
    are split between calls changes nothing. Of the `models`, the first that has an outlook is heard.
    `least_flow` is the flow meter's noise."""

    def __init__(
        self, models: Sequence[Model], judged: np.ndarray, tolerance_K: float, least_flow: float = 0.0
    ) -> None:
        self._models, self.judged, self.tolerance_K = models, judged, tolerance_K
        self._floors = (_LEAST_W, least_flow)
        self._waiting: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self._pace = Pace()
        self._open()

    def differs(self, a: Level, b: Level, share: float = _STEP) -> bool:
        """Whether two levels are two settings. An unknown one differs from nothing."""
        return any(
            abs(x - y) > share * max(abs(x), abs(y)) + floor for x, y, floor in zip(a, b, self._floors, strict=True)
        )

    def _open(self) -> None:
        self._recent: tuple[deque[float], ...] = (deque(maxlen=_MEMORY), deque(maxlen=_MEMORY))
        self._opening = [math.nan, math.nan]
        self._verdicts: list[Verdict] = []
        self._due_s = math.nan
        self.level: Level = (math.nan, math.nan)
        self.begun_s: float | None = None

    def _hand_over(self) -> None:
        if self._waiting:
            rows = [np.concatenate(part) for part in zip(*self._waiting, strict=True)]
            for model in self._models:
                model.add(*rows)
        self._waiting = []

    def step(self, same_rig: bool = True) -> None:
        self._hand_over()
        for model in self._models:
            model.step(same_rig)
        self._open()

    def restart(self) -> None:
        self._waiting = []
        for model in self._models:
            model.restart()
        self._open()

    def add(self, time_s: np.ndarray, values: np.ndarray, drivers: np.ndarray) -> list[Judged]:
        # Below these there is only noise, which must not pass for a move.
        steering = np.where(drivers[:, :2] < np.multiply(self._floors, 10), 0, drivers[:, :2])
        found, start = [], 0
        for row, (now_s, pair) in enumerate(zip(time_s.tolist(), steering.tolist(), strict=True)):
            if self._pace.breaks_at(now_s):
                self.restart()
                start = row
            if self._moved(pair):
                self._waiting += [(time_s[start:row], values[start:row], drivers[start:row])] * (row > start)
                self.step()
                start = row
            if self.begun_s is None:
                self.begun_s, self._due_s = now_s, now_s + _FIRST_S
            if now_s >= self._due_s:
                self._waiting.append((time_s[start : row + 1], values[start : row + 1], drivers[start : row + 1]))
                found.append(Judged(self.begun_s, self.level, self._judge(now_s, now_s - self.begun_s)))
                start = row + 1
        self._waiting += [(time_s[start:], values[start:], drivers[start:])] * (start < len(time_s))
        return found

    def finish(self) -> list[Judged]:
        """A last verdict, on the rows since the one before."""
        if self.begun_s is None or not self._waiting:
            return []
        now_s = float(self._waiting[-1][0][-1])
        return [Judged(self.begun_s, self.level, self._judge(now_s, now_s - self.begun_s))]

    def _judge(self, now_s: float, span_s: float) -> Verdict:
        self._hand_over()
        ahead = next(filter(None, (model.outlook(self.judged) for model in self._models)), None)
        verdict = judge(now_s, ahead, self._verdicts, self.judged, self.tolerance_K)
        self._verdicts = [*self._verdicts[-_KEPT:], verdict]
        span_s = now_s - verdict.forecast.begun_s if verdict.forecast else span_s
        # Far from any verdict, there is no need to look as often.
        far = False
        if ahead := verdict.forecast:
            wide = np.nanmax(ahead.u_final[self.judged]) > 0.8 * allowed_K(ahead, self.tolerance_K)
            far = (wide or verdict.forecast_ready) and not 0 < verdict.left_s < 0.2 * span_s
        self._due_s = now_s + min(max(_SOONEST_S, _OF_SPAN * span_s * (1 + 2 * far)), _LATEST_S)
        return verdict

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
        return self.differs(tuple(now), self.level) or self.differs(self.level, tuple(self._opening), _TURN)
