"""Steers by telling the operator what to set, in at most four moves a point.

Nobody sets a variac exactly, so the power that is first set near the goal's is taken as the point's. The tube is
brought there a little too hot, and the rest is taken out with the heater's switch, which leaves that power as it was.
"""

import math

from heatrig.record.driving.lookout import Present
from heatrig.record.driving.pilot import FLUX_BAND, NOTICE_S, Move, Request, Situation

MOVES = 4
_OFF_W, _MOVED, _NEAR = 0.5, 0.03, 0.1
_LATE_S, _LATEST_S = 30.0, 60.0  # until the operator has shown their own; and the most that is allowed for
_OVERDRIVE_S, _LEAST_OVERDRIVE = 360.0, 1.15
_SPARE = 0.04  # of the rise: what the tube is brought too hot by, for a variac that is set too high
_LEARN_S, _FIRST_LEARN_S = 180.0, 600.0  # at the goal's power, before the last two moves are spent
_WORTH_S, _SHORTEST_OFF_S = 900.0, 45.0
_REMIND_S, _LOOK_S = 150.0, 90.0
_SWITCHED = ", with the heater's switch: leave the variac as it is"


class Advice:
    usual_s = 2700.0

    def __init__(self, ohms: float, typed_power: bool) -> None:
        self._ohms, self._then = ohms, ", then type 'power' and the watts" * typed_power
        self._late_s, self._power_W, self._moved_s = _LATE_S, math.nan, 0.0
        self._switched_off = False
        self.begin()

    def begin(self) -> None:
        self._moves, self._held_W = 0, math.nan
        self._awaited: Move | None = None
        self._told_s = math.nan

    def alert(self, time_s: float, present: Present) -> bool:
        if math.isfinite(present.ohms):
            self._ohms = present.ohms
        if not present.calm:
            return False
        before_W, self._power_W = self._power_W, present.power_W
        if not abs(present.power_W - before_W) > _MOVED * max(present.power_W, before_W) + _OFF_W:
            return False
        if awaited := self._awaited:
            self._late_s += (min(max(time_s - self._told_s - 10, 0), _LATEST_S) - self._late_s) / 8
            if awaited.request and awaited.request.volts and present.power_W > _OFF_W and math.isnan(present.ohms):
                shown = awaited.request.volts**2 / present.power_W  # with no voltmeter logged, this is all there is
                self._ohms = shown if abs(shown / self._ohms - 1) > 2 * FLUX_BAND else self._ohms
        self._switched_off = present.power_W <= _OFF_W and (self._switched_off or math.isfinite(self._held_W))
        self._moves, self._moved_s, self._awaited = self._moves + 1, time_s, None
        return True

    def _request(self, power_W: float, when: str) -> Request:
        volts = round(math.sqrt(power_W * self._ohms), 0 if power_W * self._ohms > 100**2 else 1)
        if math.isfinite(self._held_W) and power_W in (0, self._held_W) and (self._switched_off or not power_W):
            return Request(f"set {volts:g} V {when}{_SWITCHED}{self._then}", switch=bool(power_W))
        also = ", and switch the heater on" * self._switched_off
        return Request(f"set {volts:g} V {when} ({power_W:.3g} W){also}{self._then}", volts=volts, switch=True)

    def _tell(self, time_s: float, power_W: float) -> Move:
        self._awaited = Move(power_W, _REMIND_S, "waiting for you", request=self._request(power_W, "now"))
        self._told_s = time_s
        return self._awaited

    def _after(self, now: Situation, seconds: float, power_W: float) -> Move:
        """The operator is told early by as much as they tend to be late."""
        if (seconds := seconds - self._late_s) < 4:
            return self._tell(now.time_s, power_W)
        doing = "overdriving" if now.present.power_W > power_W else "coasting"
        review_s = seconds if seconds < 1.25 * NOTICE_S else min(seconds - NOTICE_S, 2 * _LOOK_S)
        return Move(
            now.present.power_W,
            review_s,
            doing,
            request=Request(self._request(power_W, "{when}").text, due_s=now.time_s + seconds),
        )

    def cut(self, present: Present) -> Move:
        self._held_W = math.nan
        if present.power_W <= _OFF_W:
            return Move(0.0, _LOOK_S, "heater off")
        return Move(0.0, _REMIND_S, "waiting for you", request=Request(f"set 0 V now{self._then}", volts=0.0))

    def steer(self, now: Situation) -> Move:
        power_W, goal_W = now.present.power_W, now.goal_W
        if (
            self._awaited
            and self._awaited.power_W <= now.most_W * (1 + FLUX_BAND)
            and now.time_s - self._told_s < _REMIND_S
        ):
            return self._awaited
        if self._awaited and abs(power_W - self._awaited.power_W) <= _NEAR * power_W:  # too small a move to be seen
            self._moves, self._moved_s = self._moves + 1, self._told_s
        self._awaited = None
        if abs(power_W / goal_W - 1) <= (
            _NEAR if self._moves > 1 or (power_W and math.isfinite(self._held_W)) else FLUX_BAND
        ):
            self._held_W = power_W
            return self._near_goal(now)
        if not (self._switched_off and abs(self._held_W / goal_W - 1) <= _NEAR):
            self._held_W = math.nan
        elif now.response:
            # A variac that was too far off is set again while the heater is off.
            back_W = self._held_W if abs(self._held_W / goal_W - 1) <= FLUX_BAND else goal_W
            response = now.response(back_W)
            return self._after(now, response.seconds_for(response.lacking_J, 0.0), back_W)
        else:
            return self._tell(now.time_s, self._held_W)
        if not now.response or power_W > now.most_W * (1 + FLUX_BAND):
            return self._tell(now.time_s, goal_W)
        return self._toward_goal(now, goal_W)

    def _toward_goal(self, now: Situation, goal_W: float) -> Move:
        assert now.response
        response, power_W, left = now.response(goal_W), now.present.power_W, MOVES - self._moves
        overdriving = self._moves > 0 and power_W > goal_W * (1 + _NEAR)
        heat_J = response.lacking_J
        if left - (not overdriving) > 2:
            heat_J += (
                goal_W * (_SPARE * response.slowest_s + _SHORTEST_OFF_S)
                + _LATE_S * max(power_W - goal_W, 0) * overdriving
            )
        if overdriving:
            seconds = response.seconds_for(heat_J, power_W)
            while seconds > 1 and response.hottest_C(power_W, seconds + _LATEST_S) > now.ceiling_C:
                seconds *= 0.9
            return self._after(now, seconds, goal_W)
        level_W = min(goal_W + heat_J / _OVERDRIVE_S, now.most_W / (1 + FLUX_BAND))
        while level_W > goal_W and response.hottest_C(level_W, 2 * _LATEST_S) > now.ceiling_C:
            level_W *= 0.9
        if left < 2 or level_W < _LEAST_OVERDRIVE * goal_W:
            return self._tell(now.time_s, goal_W) if math.isnan(self._held_W) else self._holding(now, True)
        if abs(level_W / max(power_W, _OFF_W) - 1) < 2 * FLUX_BAND:  # it is there already
            self._moves += 1
            return self._toward_goal(now, goal_W)
        return self._tell(now.time_s, level_W)

    def _holding(self, now: Situation, on_goal: bool) -> Move:
        return Move(self._held_W, _LOOK_S, f"holding {self._held_W:.1f} W", holding=True, on_goal=on_goal)

    def _near_goal(self, now: Situation) -> Move:
        """With no move left, a heat flux that is a little further off is better than a fifth move."""
        left, on_goal = MOVES - self._moves, abs(self._held_W / now.goal_W - 1) <= FLUX_BAND
        learning = self._moves and now.time_s - self._moved_s < (_LEARN_S if now.learnt else _FIRST_LEARN_S)
        if left <= 0 or (learning and now.response) or (on_goal and (left < 2 or not now.response)):
            return self._holding(now, on_goal or left <= 0)
        if left < 2 or not now.response:
            return self._tell(now.time_s, now.goal_W)
        response = now.response(self._held_W if on_goal else now.goal_W)
        if on_goal and response.wait_s(now.tolerance_K / 2) < _WORTH_S:
            return self._holding(now, True)
        if response.seconds_for(response.lacking_J, 0.0) >= _SHORTEST_OFF_S:
            return self._tell(now.time_s, 0.0)
        self._held_W = self._held_W if on_goal else math.nan
        return self._toward_goal(now, response.power_W)
