"""Steers by the board's outputs. Only the first level of each course is given, and then the course is planned anew."""

import math
from dataclasses import replace

from heatrig.analysis.steering.course import Bounds, quickest
from heatrig.record.driving.lookout import Present
from heatrig.record.driving.pilot import FLUX_BAND, Move, Situation

_AIMED, _GOOD_ENOUGH = 0.52, 0.7  # of the tolerance
_LEEWAY, _EFFORT = 0.025, (0.001, 0.0003)  # the latter before and after the rig has been learnt
_LAST_S = 200.0  # a course that is no longer is followed to its end
_SPARE_K = 4.0  # under the ceiling, for what the model gets wrong
_LONGEST_S, _FIRST_LOOK_S, _LOOK_S = 300.0, 175.0, 60.0
_RELUCTANCE_S = 120.0  # a new course must save this much


class Automatic:
    usual_s = 1200.0

    def __init__(self) -> None:
        self.begin()

    def begin(self) -> None:
        self._held_W = self._then_W = math.nan
        self._levels: list[tuple[float, float]] = []  # of a course that is being followed to its end

    def alert(self, time_s: float, present: Present) -> bool:
        return False

    def cut(self, present: Present) -> Move:
        self.begin()
        return Move(0.0, _LOOK_S / 2, "heater off")

    def _hold(self, power_W: float) -> Move:
        fresh, self._held_W, self._then_W = power_W != self._held_W, power_W, math.nan
        return Move(power_W, _FIRST_LOOK_S if fresh else _LOOK_S, f"holding {power_W:.1f} W", holding=True)

    def steer(self, now: Situation) -> Move:
        if self._levels:
            return self._give(now, *self._levels.pop(0))
        if math.isfinite(self._then_W) and not now.response:
            return self._hold(self._then_W)
        on_goal = abs(self._held_W / now.goal_W - 1) <= FLUX_BAND - 0.005
        if not now.response:
            return self._hold(self._held_W if on_goal else round(now.goal_W, 2))
        wait_s = now.response(self._held_W).wait_s(_GOOD_ENOUGH * now.tolerance_K) if on_goal else math.inf
        if wait_s <= now.hold_s:
            return self._hold(self._held_W)
        bounds = Bounds(
            now.most_W,
            now.ceiling_C - _SPARE_K * (2 - now.learnt),
            _LEEWAY,
            now.hold_s,
            _AIMED * now.tolerance_K,
            _EFFORT[now.learnt],
        )
        if math.isfinite(self._then_W):  # a course has ended, and only a real miss is worth another
            bounds = replace(bounds, within_K=_GOOD_ENOUGH * now.tolerance_K)
        course = quickest(now.response(now.goal_W), bounds)
        if (
            on_goal
            and wait_s <= (course.seconds + _RELUCTANCE_S * bool(course.seconds) if course else math.inf) + now.hold_s
        ):
            return self._hold(self._held_W)
        if not (course and course.seconds):
            return self._hold(round(course.hold_W if course else now.goal_W, 2))
        self.begin()
        if course.seconds <= _LAST_S:
            self._levels, self._then_W = course.levels[1:], round(course.hold_W, 2)
        power_W, seconds = course.levels[0]
        return self._give(now, power_W, min(seconds, _LONGEST_S if now.learnt else _LONGEST_S / 2))

    def _give(self, now: Situation, power_W: float, seconds: float) -> Move:
        doing = f"{'overdriving' if power_W > now.goal_W else 'coasting'} at {power_W:.0f} W"
        return Move(round(power_W, 1), seconds, doing)
