"""Steers by the board's outputs. Only the first level of each course is given, and then the course is planned anew."""

import math

from heatrig.control.controller import FLUX_BAND, ControlInputs, Move
from heatrig.control.process_state import ProcessState
from heatrig.control.trajectory import Bounds, Trajectory, quickest

_AIMED, _GOOD_ENOUGH, _KEPT = 0.6, 0.78, 0.86  # of the tolerance: for a new course, one under way, and a hold
_LEEWAY, _LAST_LEEWAY = 0.025, 0.035  # on the way, and at the end
_FIRST_EFFORT, _EFFORT = 0.001, 0.0003  # before and after the rig has been learnt
_LAST_S = 110.0  # a course that is no longer is followed to its end
_SPARE_K = 4.0  # under the ceiling, for what the model gets wrong
_LONGEST_S, _LOOK_S = 300.0, 60.0
_RELUCTANCE_S = 180.0  # a hold is given up only to save this much


class AutomaticController:
    usual_s = 1200.0

    def __init__(self) -> None:
        self.begin()

    def begin(self) -> None:
        self._held_W = math.nan
        self._end_s = math.inf  # of the course
        self._levels: list[tuple[float, float]] = []  # of one that is being followed to its end

    def alert(self, time_s: float, state: ProcessState) -> bool:
        return False

    def cut(self, state: ProcessState) -> Move:
        self.begin()
        return Move(0.0, _LOOK_S / 2, "heater off")

    def _hold(self, power_W: float) -> Move:
        if (power_W := round(power_W, 2)) != self._held_W:
            self._held_W, self._end_s = power_W, math.inf
        return Move(power_W, _LOOK_S, f"holding {power_W:.1f} W", holding=True)

    def _wait_s(self, now: ControlInputs, power_W: float, share: float) -> float:
        """At that power, beyond the least hold."""
        assert now.response
        return max(now.response(power_W).wait_s(share * now.tolerance_K) - now.hold_s, 0.0)

    def _trajectory(self, now: ControlInputs) -> Trajectory | None:
        assert now.response
        promised_s = max(self._end_s - now.time_s, 0.0)
        promised_s *= promised_s > _LOOK_S / 3
        bounds = Bounds(
            now.most_W,
            now.ceiling_C - _SPARE_K * (2 - now.learnt),
            _LAST_LEEWAY if promised_s < _LAST_S or math.isfinite(self._held_W) else _LEEWAY,
            now.hold_s,
            _AIMED * now.tolerance_K,
            _GOOD_ENOUGH * now.tolerance_K,
            _EFFORT if now.learnt else _FIRST_EFFORT,
        )
        return quickest(now.response(now.target_W), bounds, promised_s)

    def steer(self, now: ControlInputs) -> Move:
        if self._levels:
            return self._give(now, *self._levels.pop(0))
        on_target = abs(self._held_W / now.target_W - 1) <= FLUX_BAND
        if not now.response:
            return self._hold(self._held_W if on_target else now.target_W)
        wait_s = self._wait_s(now, self._held_W, _KEPT) if on_target else math.inf
        if wait_s <= _RELUCTANCE_S:
            return self._hold(self._held_W)
        trajectory = self._trajectory(now)
        hold_W = trajectory.hold_W if trajectory else now.target_W
        at_once_s = self._wait_s(now, hold_W, _GOOD_ENOUGH)
        trajectory_s = trajectory.lasts_s + _LOOK_S / 2 if trajectory and trajectory.seconds else math.inf
        if wait_s <= min(at_once_s, trajectory_s) + _RELUCTANCE_S:
            return self._hold(self._held_W)
        if not trajectory or at_once_s <= trajectory_s:
            return self._hold(hold_W)
        self._held_W, self._end_s = math.nan, now.time_s + trajectory.seconds
        self._levels = trajectory.levels[1:] if trajectory.seconds <= _LAST_S else []
        power_W, seconds = trajectory.levels[0]
        return self._give(now, power_W, min(seconds, _LONGEST_S if now.learnt else _LONGEST_S / 2))

    def _give(self, now: ControlInputs, power_W: float, seconds: float) -> Move:
        doing = f"{'overdriving' if power_W > now.target_W else 'coasting'} at {power_W:.0f} W"
        return Move(round(power_W, 1), seconds, doing)
