"""What only a person can do before a point: tilt the tube, change the calming section, set the valve."""

import math

from heatrig.record.driving.pilot import Request
from heatrig.rig.model import TubeRig
from heatrig.store.records import Aim, Goal, Settings
from heatrig.tables.units import MM_H2O_Pa

RE_BAND = 0.016  # a flow this near the goal's is on it; the room's drift may take it a little further
_OR_SKIP = "; or type 'skip'"


def calming_of(rig: TubeRig, settings: Settings) -> float:
    return rig.tube.calming_m if settings.calming_m is None else settings.calming_m


def spanner_work(rig: TubeRig, goal: Goal, settings: Settings) -> Request | None:
    jobs, changes = [], {}
    if abs(goal.calming_m - calming_of(rig, settings)) > 0.005:
        jobs.append(f"fit the calming tube of {goal.calming_m:g} m" if goal.calming_m else "fit the bell mouth")
        changes["calming_m"] = goal.calming_m
    if abs(goal.angle_deg - settings.angle_deg) > 0.5:
        jobs.append(f"tilt the tube to {goal.angle_deg:g}°")
        changes["angle_deg"] = goal.angle_deg
    return Request(f"{' and '.join(jobs)}, then type 'done'{_OR_SKIP}", changes) if jobs else None


def valve_work(goal: Goal, aim: Aim, settings: Settings, measured: bool) -> Request:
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


def blower_work(goal: Goal, aim: Aim, too_much: bool) -> Request:
    way, limit = ("close", "slowest") if too_much else ("open", "fastest")
    text = f"the blower is at its {limit}, or does not follow its output: {way} the valve until the flow comes to"
    return Request(f"{text} {aim.flow_m3h:.3g} m³/h{_OR_SKIP}", re=goal.re)


def controller_work(balance: float) -> Request:
    text = f"the fluid takes up {balance:.2g} times the heat that it is given, so the flow may not be as set"
    return Request(f"{text}: check the flow controller, then type 'done'{_OR_SKIP}", {"no_flow": False})


class BlowerRange:
    """The inlet Re that the blower has been seen to fall short of, with the valve as it is."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._least, self._most = 0.0, math.inf

    def stuck_at(self, re: float, wanted: float) -> None:
        self._least, self._most = (re, self._most) if re > wanted else (self._least, re)

    def reaches(self, re: float) -> bool:
        return self._least <= re <= self._most
