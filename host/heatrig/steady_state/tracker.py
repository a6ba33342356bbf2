"""Cuts a record into stretches at fixed settings, and asks a model and the judge about each."""

import math
import statistics
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from heatrig.steady_state.criterion import Rule, allowed_K, judge
from heatrig.steady_state.estimate import Estimator, Verdict
from heatrig.steady_state.general import GeneralModel
from heatrig.steady_state.inputs import Level
from heatrig.steady_state.observer import Observer

_Rows = tuple[np.ndarray, np.ndarray, np.ndarray]  # times, values and inputs


class Tracking:
    step_share = 0.03  # a step of the power or the flow that is larger than the flicker of the mains
    creep_share = 0.08  # a slow change that is larger than the drift of the mains
    now_rows = 3  # whose median stands for the present, so that one wrong row is no step
    before_rows = 7  # whose median stands for the level before
    memory_rows = 20  # that are kept for both
    first_s = 60.0  # from the start of a stretch to its first verdict
    span_share = 0.04  # of the stretch so far, between verdicts, because each costs a fit
    soonest_s = 20.0  # the least time between verdicts
    latest_s = 300.0  # and the most
    overdue_factor = 2.0  # times the wait that the observer first expected, after which the readings may decide
    overdue_s = 600.0  # but no sooner than this, because they need that long to show anything
    kept_verdicts = 40  # enough for every rule that looks back
    gap_s = 60.0  # the shortest gap that breaks a record
    pace_factor = 10.0  # by which the rows' spacing must change to break it
    pace_rows = 30  # over which that spacing is measured


@dataclass(frozen=True)
class StretchVerdict:
    begun_s: float  # when this stretch did
    level: Level
    verdict: Verdict
    ended: bool = False  # by a move or a break


class Tracker:
    """Starts a new stretch when the operator moves the variac or the valve. It uses only the past, and how the rows
    are split between calls changes nothing.

    The `observer` of the rig's thermal model gets each row at once, because a controller may need it. The readings
    alone decide, by the `general` model, when the observer has no estimate or is overdue.
    """

    def __init__(
        self,
        general: GeneralModel,
        judged: np.ndarray,
        rule: Rule,
        observer: Observer | None = None,
    ) -> None:
        self.general, self.observer, self.judged, self.rule = general, observer, judged, rule
        self._estimators: list[Estimator] = [observer, general] if observer else [general]
        self.inputs = general.inputs
        self._floors = [self.inputs[place].noise for place in self.inputs.settings]
        self._waiting: list[_Rows] = []
        self._pace = Pace()
        self.closes = False  # whether each stretch gets a last verdict as it ends
        self.wanted = True  # whether verdicts are
        self._open()

    def differs(self, a: Level, b: Level, share: float = Tracking.step_share) -> bool:
        """Whether two levels are two settings. An unknown one differs from nothing."""
        return any(
            abs(x - y) > share * max(abs(x), abs(y)) + floor for x, y, floor in zip(a, b, self._floors, strict=True)
        )

    def _open(self) -> None:
        self._recent = [deque[float](maxlen=Tracking.memory_rows) for _ in self._floors]
        self._opening = [math.nan] * len(self._floors)
        self._verdicts: list[list[Verdict]] = [[] for _ in self._estimators]
        self._due_s = self._judged_s = self._promised_s = math.nan
        self._maybe_moving = False  # the last row may be the first of a move
        self.level: Level = (math.nan,) * len(self._floors)
        self.begun_s: float | None = None

    def _queue(self, rows: _Rows, start: int, stop: int) -> None:
        if stop > start:
            self._waiting.append((rows[0][start:stop], rows[1][start:stop], rows[2][start:stop]))
            if self.observer:
                self.observer.add(*self._waiting[-1])

    def _hand_over(self) -> None:
        if self._waiting:
            self.general.add(*(np.concatenate(part) for part in zip(*self._waiting, strict=True)))
        self._waiting = []

    def step(self, same_rig: bool = True) -> None:
        self._hand_over()
        for estimator in self._estimators:
            estimator.step(same_rig)
        self._open()

    def restart(self) -> None:
        self._waiting = []
        for estimator in self._estimators:
            estimator.restart()
        self._open()

    def add(self, time_s: np.ndarray, values: np.ndarray, inputs: np.ndarray) -> list[StretchVerdict]:
        # Below these there is only noise, which must not pass for a move.
        settings = inputs[:, self.inputs.settings]
        steering = np.where(settings < np.multiply(self._floors, 10), 0, settings)
        rows, found, start = (time_s, values, inputs), [], 0
        for row, (now_s, pair) in enumerate(zip(time_s.tolist(), steering.tolist(), strict=True)):
            broken, level = self._pace.breaks_at(now_s), self.level
            if broken or self._moved(pair):
                self._queue(rows, start, row)
                self.level, start, moving = level, row, [] if broken else self._take_back()
                found += [replace(each, ended=True) for each in self.finish()] if self.closes else []
                (self.restart if broken else self.step)()
                self._waiting = moving
            if self.begun_s is None:
                self.begun_s, self._due_s = now_s, now_s + Tracking.first_s
            self._maybe_moving = self.differs(tuple(pair), self.level, 2 * Tracking.step_share)
            if now_s >= self._due_s and self.wanted and not self._maybe_moving:
                self._queue(rows, start, row + 1)
                found.append(StretchVerdict(self.begun_s, self.level, self._judge(now_s, now_s - self.begun_s)))
                start = row + 1
        self._queue(rows, start, len(time_s))
        return found

    def _take_back(self) -> list[_Rows]:
        """A move is believed at its second row, so the row before belongs to the next stretch too."""
        self._maybe_moving = False
        if not self._waiting:
            return []
        time_s, values, inputs = self._waiting.pop()
        self._waiting += [(time_s[:-1], values[:-1], inputs[:-1])] * (len(time_s) > 1)
        return [(time_s[-1:], values[-1:], inputs[-1:])]

    def finish(self, last_chance: bool = False) -> list[StretchVerdict]:
        """A last verdict on a stretch that is over. A log often ends with one row of the heater going off."""
        if self.begun_s is None or math.isnan(self._judged_s):
            return []
        moving = self._take_back() if self._maybe_moving else []
        now_s = float(self._waiting[-1][0][-1]) if self._waiting else self._judged_s
        verdict = self._judge(now_s, now_s - self.begun_s, self.closes or last_chance)
        self._waiting = moving
        return [StretchVerdict(self.begun_s, self.level, verdict)]

    def _judge(self, now_s: float, span_s: float, last_chance: bool = False) -> Verdict:
        self._hand_over()
        self._judged_s, verdict = now_s, self._verdict_of(0, now_s, last_chance)
        if math.isnan(self._promised_s) and verdict.forecast:
            self._promised_s = span_s + np.nan_to_num(verdict.left_s)
        overdue = span_s > max(
            Tracking.overdue_s, min(Tracking.overdue_factor * self._promised_s, self.general.slowest_s)
        )
        if self.observer and not verdict.steady and (overdue or not verdict.forecast or verdict.obstacle):
            by_readings = self._verdict_of(1, now_s, last_chance)
            verdict = by_readings if by_readings.steady or not verdict.forecast else verdict
        span_s = now_s - verdict.forecast.begun_s if verdict.forecast else span_s
        # Far from any verdict, there is no need to look as often.
        far = False
        if estimate := verdict.forecast:
            wide = np.fmax.reduce(estimate.u_final[self.judged]) > 0.8 * allowed_K(estimate, self.rule.tolerance_K)
            far = (wide or verdict.forecast_ready) and not 0 < verdict.left_s < 0.2 * span_s
        self._due_s = now_s + min(
            max(Tracking.soonest_s, Tracking.span_share * span_s * (1 + 2 * far)), Tracking.latest_s
        )
        return verdict

    def _verdict_of(self, which: int, now_s: float, last_chance: bool) -> Verdict:
        estimate, earlier = self._estimators[which].estimate(self.judged), self._verdicts[which]
        verdict = judge(now_s, estimate, earlier, self.judged, self.rule, last_chance)
        # No rule looks back at a covariance, which is most of a verdict's memory.
        kept = replace(verdict, forecast=verdict.forecast and replace(verdict.forecast, covariance=np.zeros(0)))
        self._verdicts[which] = [*earlier[-Tracking.kept_verdicts :], kept]
        return verdict

    def _moved(self, pair: list[float]) -> bool:
        now, before = [math.nan] * len(pair), [math.nan] * len(pair)
        for i, (value, recent) in enumerate(zip(pair, self._recent, strict=True)):
            if not math.isnan(value):
                recent.append(value)
            if len(recent) > Tracking.now_rows:
                seen = list(recent)
                now[i], before[i] = (
                    statistics.median(seen[-Tracking.now_rows :]),
                    statistics.median(seen[: -Tracking.now_rows][: Tracking.before_rows]),
                )
                if len(recent) < Tracking.memory_rows:
                    self._opening[i] = before[i]
        self.level = tuple(before)
        return self.differs(tuple(now), self.level) or self.differs(
            self.level, tuple(self._opening), Tracking.creep_share
        )


class Pace:
    def __init__(self) -> None:
        self._recent: deque[float] = deque(maxlen=Tracking.pace_rows + 1)
        self._first_s, self._rows = 0.0, 0

    def breaks_at(self, now_s: float) -> bool:
        """Whether this row comes after a gap, or ends some that came ten times faster or slower than those before."""
        recent, broken = self._recent, False
        if self._rows > 3:
            broken = now_s - recent[-1] > max(
                Tracking.gap_s, Tracking.pace_factor * (recent[-1] - self._first_s) / self._rows
            )
        if self._rows > 2 * Tracking.pace_rows:
            before_s, lately_s = (
                (recent[1] - self._first_s) / (self._rows - Tracking.pace_rows),
                (now_s - recent[1]) / Tracking.pace_rows,
            )
            broken |= (
                max(before_s, lately_s) > 1 / Tracking.pace_rows
                and not before_s / Tracking.pace_factor <= lately_s <= before_s * Tracking.pace_factor
            )
        if broken or not self._rows:
            recent.clear()
            self._first_s, self._rows = now_s, 0
        recent.append(now_s)
        self._rows += 1
        return broken
