"""What only a person can do before a point: tilt the tube, change the calming section, set the valve."""

import math

from heatrig.record.driving.agenda import stands
from heatrig.record.driving.pilot import Request
from heatrig.rig.model import TubeRig
from heatrig.store.records import Aim, Goal, Settings
from heatrig.tables.units import MM_H2O_Pa

_REACHED, _KEPT = 0.016, 0.02  # of the goal's flow; the room's drift may take it from the one to the other
_BLOWER_S = 120.0  # to come to a new flow
_OR_SKIP = "; or type 'skip'"


def calming_of(rig: TubeRig, settings: Settings) -> float:
    return rig.tube.calming_m if settings.calming_m is None else settings.calming_m


def spanner_work(rig: TubeRig, goal: Goal, settings: Settings) -> Request | None:
    jobs, changes = [], {}
    if not stands(goal, goal.angle_deg, calming_of(rig, settings)):
        jobs.append(f"fit the calming tube of {goal.calming_m:g} m" if goal.calming_m else "fit the bell mouth")
        changes["calming_m"] = goal.calming_m
    if not stands(goal, settings.angle_deg, goal.calming_m):
        jobs.append(f"tilt the tube to {goal.angle_deg:g}°")
        changes["angle_deg"] = goal.angle_deg
    return Request(f"{' and '.join(jobs)}, then type 'done'{_OR_SKIP}", changes) if jobs else None


def _valve_work(goal: Goal, aim: Aim, settings: Settings, measured: bool) -> Request:
    if measured:
        return Request(f"set the valve for {aim.flow_m3h:.3g} m³/h, an inlet Re of {goal.re:g}{_OR_SKIP}", re=goal.re)
    if settings.manometer_Pa is not None:
        what, word = f"{aim.manometer_Pa / MM_H2O_Pa:.3g} mm on the manometer", "manometer"
    else:
        what, word = f"{aim.flow_m3h:.3g} m³/h", "flow"
    changes = {"manometer_Pa": aim.manometer_Pa} if word == "manometer" else {"flow_m3h": aim.flow_m3h}
    return Request(
        f"set the valve for {what}, then type 'done', or '{word}' and its reading{_OR_SKIP}", changes, goal.re
    )


def _blower_work(goal: Goal, aim: Aim, too_much: bool) -> Request:
    way, limit = ("close", "slowest") if too_much else ("open", "fastest")
    text = f"the blower is at its {limit}, or does not follow its output: {way} the valve until the flow comes to"
    return Request(f"{text} {aim.flow_m3h:.3g} m³/h{_OR_SKIP}", re=goal.re)


def controller_work(balance: float) -> Request:
    text = f"the fluid takes up {balance:.2g} times the heat that it is given, so the flow may not be as set"
    return Request(f"{text}: check the flow controller, then type 'done'{_OR_SKIP}", {"no_flow": False})


class Flow:
    """Watches the flow come to each goal's, and says when that needs a person. `blown` is whether the board sets it."""

    def __init__(self, rig: TubeRig, blown: bool) -> None:
        self.blown, self.controlled = blown, blown and rig.flow.meter == "typed"
        self._least, self._most = 0.0, math.inf  # the Re that the blower has fallen short of, with the valve as it is
        self.begin(0.0)

    def begin(self, time_s: float) -> None:
        self._since_s, self._was_there = time_s, False
        self._asked: Request | None = None

    def reaches(self, re: float) -> bool:
        return self._least <= re <= self._most

    def work(self, goal: Goal, share: float, settings: Settings, time_s: float) -> Request | None:
        """`share` is the flow over the goal's."""
        assert settings.aim
        if abs(share - 1) <= (_KEPT if self._was_there and not self._asked else _REACHED):
            if self._asked:
                self._least, self._most = 0.0, math.inf
            self._since_s, self._was_there, self._asked = time_s, True, None
        elif self.blown and not self.controlled:
            if (
                math.isfinite(share)
                and not self._asked
                and (time_s - self._since_s > _BLOWER_S or not self.reaches(goal.re))
            ):
                self._asked, re = _blower_work(goal, settings.aim, share > 1), goal.re * share
                self._least, self._most = (re, self._most) if share > 1 else (self._least, re)
        elif not self._was_there or time_s - self._since_s > _BLOWER_S / 4:
            typed = settings.flow_m3h is not None or settings.manometer_Pa is not None
            self._asked = _valve_work(goal, settings.aim, settings, not typed and math.isfinite(share))
        return self._asked
