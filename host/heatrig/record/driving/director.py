"""Takes a run through its plan: picks each goal, asks for what needs a person, and cools the rig at the end."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from heatrig.analysis.steering.foresight import Unsettled
from heatrig.analysis.tube.plan import CLEARANCE_K
from heatrig.errors import InputError
from heatrig.record.driving import chores
from heatrig.record.driving.advice import Advice
from heatrig.record.driving.agenda import Agenda, describe
from heatrig.record.driving.approach import Approach, Crew
from heatrig.record.driving.automatic import Automatic
from heatrig.record.driving.helm import Helm
from heatrig.record.driving.lookout import Lookout, Present
from heatrig.record.driving.pilot import FLUX_LIMIT, Move, Request
from heatrig.record.driving.set_points import flow_for, flow_refusal
from heatrig.record.recorder import Recorder
from heatrig.record.status import PlanStatus
from heatrig.record.tube import PointFinder
from heatrig.rig.model import TubeRig
from heatrig.store.records import Aim, Goal, LoggedEvent

_GLANCE_S, _LONGEST_GLANCE_S = 4.0, 60.0
_VALVE_S = {"auto": 7200.0, "hand": 120.0}  # what it costs to have the valve set
_UNRATED = 1.5  # of the plan's highest power, for a heater whose rig file gives no most
_PATIENCE = 3.0  # for one goal, in the longest time constant that the rig file allows
_NEAR_ROOM_K, _COOL_C = 5.0, 60.0
_UNGUARDED = "no interlock guards this rig, so no overdrive is advised that the wall could not bear for ever"


class Director:
    """An attendant of a run on a tube."""

    def __init__(self, recorder: Recorder, agenda: Agenda) -> None:
        calibration = recorder.calibration
        rig, finder, settings, auto = recorder.rig, recorder.procedure, recorder.settings, agenda.mode == "auto"
        assert isinstance(rig, TubeRig) and isinstance(finder, PointFinder)
        self._recorder, self._rig, self._calibration, self.agenda = recorder, rig, calibration, agenda
        self._lookout, self._helm = Lookout(rig, calibration, settings.pressure_Pa), Helm(recorder, auto)
        self._flow = chores.Flow(rig, auto and rig.drive is not None and rig.drive.flow != "hand")
        pilot = Automatic() if auto else Advice(rig.heater.resistance_ohm, settings.power_W is not None)
        self._crew = Crew(recorder, rig, finder, self._lookout, self._helm, pilot, self._most_W())
        self._crew.checks_flow = self._flow.controlled and rig.tube.outlet_mixed and bool(rig.indices("outlet"))
        self._approach: Approach | None = None
        self._looked_s = -math.inf
        self._taken_s: list[float] = []
        self._cooling = False
        recorder.plan_status = self._status
        recorder.keep(plan=agenda.as_json())
        self._helm.aim(Aim(0))
        self._helm.follow(Move(0.0, 0.0, "reading the rig"))
        if not self._crew.guarded:
            recorder.say("plan", _UNGUARDED)

    def _most_W(self) -> float:
        """No more than the board's meters can show, either."""
        heater, drive = self._rig.heater, self._rig.drive
        most_W = drive.max_W if drive else _UNRATED * max(self._lookout.estimate(g).power_W for g in self.agenda.goals)
        volts = min(heater.voltage_range_V, heater.current_range_A * heater.resistance_ohm)
        return min(most_W, 0.98 * volts**2 / heater.resistance_ohm) if self._recorder.source.heater else most_W

    @property
    def request(self) -> Request | None:
        return self._helm.request

    def done(self) -> None:
        """The operator has done as was asked."""
        if not (self._approach and self.request and self.request.settings):
            raise InputError("nothing is waiting for that")
        self._recorder.change(replace(self._recorder.settings, **self.request.settings))
        if self._approach.doubt:
            self._approach.doubt, self._crew.checks_flow = None, False

    def skip(self) -> None:
        """The operator does without this point, and any other that needs the same spanner work."""
        if not self._approach:
            raise InputError("no point is under way")
        goal = self._approach.goal
        spanner = chores.spanner_work(self._rig, goal, self._recorder.settings)
        for each in self.agenda.next_group(goal.angle_deg, goal.calming_m) if spanner else [goal]:
            self._skip(each, "the operator left it out")

    def _skip(self, goal: Goal, why: str) -> None:
        self.agenda.skipped[goal.number], self._approach = why, None
        self._recorder.keep(plan=self.agenda.as_json())
        self._recorder.say("skipped", f"{describe(goal)} is skipped: {why}")

    def _hear(self, events: list[LoggedEvent]) -> None:
        if not (approach := self._approach):
            return
        if any(event.kind in ("gap", "cleared", "unpaused") for event in events):
            approach.due_s = -math.inf
        if any(event.kind == "point" for event in events):
            self.agenda.done.append(approach.goal.number)
            self._taken_s.append(self._recorder.source.last_s - approach.begun_s)
            approach.reached()
            if abs(off := self._crew.finder.flux_W_m2 / approach.goal.heat_flux_W_m2 - 1) > FLUX_LIMIT:
                self._recorder.say("plan", f"no move was left, so its heat flux is {100 * off:+.1f} % off the plan's")
            self._approach = None

    def attend(self, recorder: Recorder, events: list[LoggedEvent]) -> None:
        self._hear(events)
        crew, window, since_s = self._crew, self._crew.finder.window, recorder.source.last_s - self._looked_s
        if not window or len(window) < 3 or since_s < _GLANCE_S or not recorder.source.caught_up:
            return
        present, self._looked_s = self._lookout.present(window, recorder.settings), recorder.source.last_s
        crew.heated_s += float(min(since_s, _LONGEST_GLANCE_S)) * (present.power_W > 1)
        crew.highest_W = float(np.fmax(crew.highest_W, present.power_W))
        if crew.pilot.alert(self._looked_s, present) and self._approach:
            self._approach.due_s = -math.inf
        if recorder.trip or math.isnan(present.inlet_C + present.hottest_C + present.power_W):
            self._stand_by(present, "tripped" if recorder.trip else "waiting for the inlet, the wall and the power")
            return
        with np.errstate(all="ignore"):  # a model that has been misled overflows, and is then set aside
            if self._approach:
                self._pursue(self._approach, present)
            elif approach := self._choose(present):
                self._pursue(approach, self._lookout.present(window, recorder.settings))
            else:
                self._cool(present)

    def _stand_by(self, present: Present, doing: str, request: Request | None = None) -> None:
        """Nobody may come for hours, so a heater that can be is switched off."""
        move = self._crew.pilot.cut(present) if self._helm.automatic else Move(self._helm.power_W, 0.0, "")
        self._helm.follow(replace(move, doing=doing, request=request), heat=False)
        if self._approach:
            self._approach.begun_s, self._approach.due_s = self._looked_s, -math.inf

    def _flow_of(self, goal: Goal, present: Present) -> tuple[float, float, float]:
        return flow_for(self._rig, self._calibration, goal.re, present.inlet_C, self._recorder.settings.pressure_Pa)

    def _guess_W(self, goal: Goal) -> float:
        return self._crew.power_factor * self._lookout.estimate(goal).power_W

    def _choose(self, present: Present) -> Approach | None:
        rig, settings, agenda = self._rig, self._recorder.settings, self.agenda
        for goal in agenda.left:
            if why := flow_refusal(rig, *self._flow_of(goal, present)[1:], settings.pressure_Pa, self._flow.blown):
                self._skip(goal, why)
        self._helm.holding = False
        while group := agenda.next_group(settings.angle_deg, chores.calming_of(rig, settings)):
            self._put_in_order([goal for goal in group if self._flow.reaches(goal.re)] or group, present)
            flow_kg_s, flow_m3h, manometer_Pa = self._flow_of(goal := agenda.left[0], present)
            approach = Approach(self._crew, goal, self._guess_W(goal), flow_kg_s)
            if why := approach.refusal(present):
                self._skip(goal, why)
                continue
            self._approach = approach
            self._crew.pilot.begin()
            self._flow.begin(self._looked_s)
            self._recorder.say("goal", f"heading for {describe(goal)}; {len(agenda.left) - 1} more to come")
            self._helm.aim(Aim(goal.number, self._helm.power_W, flow_m3h, manometer_Pa), typed=self._flow.controlled)
            return approach
        return None

    def _put_in_order(self, group: list[Goal], present: Present) -> None:
        ahead, flow_kg_s = self._crew.finder.foresight(), float(np.nan_to_num(present.flow_kg_s))
        wall_C = np.array([[present.hottest_C], *([self._lookout.estimate(goal).wall_C] for goal in group)])
        if ahead:
            now_C, settings = ahead.celsius, [(self._guess_W(goal), self._flow_of(goal, present)[0]) for goal in group]
            with suppress(Unsettled):
                ends_C = [ahead.at(*each).settled().celsius for each in settings]
                wall_C = np.array([now_C, *ends_C])[:, [i for i in self._lookout.walls if np.isfinite(now_C[i])]]
        re_now = group[0].re * max(flow_kg_s / self._flow_of(group[0], present)[0], 1e-3)
        valve_s = 0.0 if self._flow.blown else _VALVE_S[self.agenda.mode]
        time_constant_s = ahead.time_constant_s if ahead else self._crew.pilot.usual_s
        self.agenda.put_first(group, wall_C - present.inlet_C, time_constant_s, valve_s, re_now)

    def _pursue(self, approach: Approach, present: Present) -> None:
        goal, settings, waited_s = approach.goal, self._recorder.settings, self._looked_s - approach.begun_s
        share = present.flow_kg_s / self._flow_of(goal, present)[0]
        if present.hottest_C > self._lookout.ceiling_C and present.power_W > 1:
            if self._helm.holding:
                self._skip(goal, f"the wall came within {CLEARANCE_K:g} K of its limit")
            self._helm.follow(self._crew.pilot.cut(present))
            approach.due_s = -math.inf
        elif request := approach.doubt or chores.spanner_work(self._rig, goal, settings):
            self._stand_by(present, "waiting for you", request)
        elif request := self._flow.work(goal, share, settings, self._looked_s):
            if self._flow.reaches(goal.re) or not any(
                self._flow.reaches(each.re) for each in self.agenda.next_group(goal.angle_deg, goal.calming_m)
            ):
                self._stand_by(present, "waiting for you", request)
            else:  # those that need nobody come first
                self._approach = None
        elif waited_s > _PATIENCE * self._rig.steady.slowest_s:
            progress = self._crew.finder.progress()
            self._skip(goal, f"it gave no point in {waited_s / 3600:.1f} h ({progress.obstacle or progress.text})")
        elif self._looked_s >= approach.due_s - _GLANCE_S / 2:
            if why := approach.refusal(present):
                self._skip(goal, why)
            else:
                approach.steer(present)

    def _cool(self, present: Present) -> None:
        agenda, drive = self.agenda, self._rig.drive
        cool_C = max(drive.cool_C if drive else _COOL_C, present.inlet_C + _NEAR_ROOM_K)
        doing = f"cooling to {cool_C:.0f} °C, with the heater off"
        if not self._cooling:
            self._cooling = True
            self._recorder.say(
                "plan", f"the plan is over, with {len(agenda.done)} of {len(agenda.goals)} points; {doing}"
            )
            fastest = max((g for g in agenda.goals if g.number in agenda.done), key=lambda goal: goal.re, default=None)
            if fastest and self._flow.blown:
                self._helm.aim(Aim(0, 0.0, *self._flow_of(fastest, present)[1:]), typed=self._flow.controlled)
            else:
                self._helm.aim(replace(self._recorder.settings.aim or Aim(0), goal=0))
        move = self._crew.pilot.cut(present)
        self._helm.follow(replace(move, doing=doing), heat=False, final=True)
        if present.hottest_C <= cool_C and not move.request:
            self._helm.aim(Aim(0))
            self._crew.finder.finished = True

    def _status(self) -> PlanStatus:
        time_s, approach = self._recorder.source.last_s, self._approach
        each_s = float(np.mean([self._crew.pilot.usual_s, *self._taken_s[1:]]))
        spent_s = min(time_s - approach.begun_s, 0.8 * each_s) if approach else 0.0
        return PlanStatus(
            self.agenda.rows(approach.goal if approach else None),
            self._helm.doing,
            self.request.words(time_s) if self.request else "",
            len(self.agenda.left) * each_s - spent_s,
        )
