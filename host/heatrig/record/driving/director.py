"""Takes a run through its plan: picks each goal, gets the flow there, has a pilot steer, and cools the rig at the end."""

import functools
import math
from dataclasses import replace

import numpy as np

from heatrig.analysis.settling.foresight import Foresight
from heatrig.analysis.steering.response import Response
from heatrig.errors import InputError
from heatrig.measure.calibration import Calibration
from heatrig.record.driving import chores
from heatrig.record.driving.advice import Advice
from heatrig.record.driving.agenda import Agenda, describe
from heatrig.record.driving.automatic import Automatic
from heatrig.record.driving.helm import Helm
from heatrig.record.driving.lookout import CLEARANCE_K, Lookout, Present
from heatrig.record.driving.pilot import FLUX_BAND, Move, Pilot, Request, Situation
from heatrig.record.driving.set_points import flow_for, flow_refusal
from heatrig.record.recorder import Recorder
from heatrig.record.status import PlanStatus
from heatrig.record.tube import SETTLING_IN_S, PointFinder
from heatrig.rig.model import TubeRig
from heatrig.store.records import Aim, Goal, LoggedEvent

_GLANCE_S = 4.0
_BLOWER_S = 120.0  # to come to a new flow
_VALVE_S = {"auto": 7200.0, "hand": 120.0}  # what it costs to have the valve set
_LEARNT_S = 900.0
_UNSURE, _SURE = 1.4, 1.08  # by how much the wall's steady rise may be misjudged, before and after that
_UNRATED = 1.5  # of the plan's highest power, for a heater whose rig file gives no most
_PATIENCE = 3.0  # for one goal, in the longest time constant that the rig file allows
_BALANCE = 1.4
_HELD = (0.25, 0.1)  # of the slowest time constant: the least hold for a run's first point, and for the others
_NEAR_ROOM_K, _COOL_C = 5.0, 60.0


class Director:
    """An attendant of a run on a tube."""

    def __init__(self, recorder: Recorder, agenda: Agenda, calibration: Calibration) -> None:
        rig, finder = recorder.rig, recorder.procedure
        assert isinstance(rig, TubeRig) and isinstance(finder, PointFinder)
        self._recorder, self._rig, self._finder, self._calibration = recorder, rig, finder, calibration
        self.agenda, self._auto = agenda, agenda.mode == "auto"
        self._lookout, self._blower = Lookout(rig, calibration, recorder.settings.pressure_Pa), chores.BlowerRange()
        self._helm = Helm(recorder, self._auto)
        self._pilot: Pilot = (
            Automatic() if self._auto else Advice(rig.heater.resistance_ohm, recorder.settings.power_W is not None)
        )
        self._blows = self._auto and rig.drive is not None and rig.drive.flow != "hand"
        self._most_W = (
            rig.drive.max_W if rig.drive else _UNRATED * max(self._lookout.estimate(g).power_W for g in agenda.goals)
        )
        if recorder.source.heater:
            ohms = rig.heater.resistance_ohm
            self._most_W = min(
                self._most_W, 0.98 * min(rig.heater.voltage_range_V**2 / ohms, rig.heater.current_range_A**2 * ohms)
            )
        self._goal: Goal | None = None
        self._goal_W = self._flow_kg_s = self._power_factor = 1.0
        self._begun_s = self._flow_set_s = self._looked_s = self._due_s = -math.inf
        self._heated_s = _LEARNT_S if agenda.done else 0.0
        self._taken_s: list[float] = []
        self._doubts_flow: Request | None = None
        self._balance_accepted = self._cooling = self._flux_seen = False
        recorder.plan_status = self._status
        recorder.keep(plan=agenda.as_json())
        self._helm.aim(Aim(0))
        self._helm.follow(Move(0.0, 0.0, "reading the rig"))

    @property
    def request(self) -> Request | None:
        return self._helm.request

    def done(self) -> None:
        """The operator has done as was asked."""
        if not (self.request and self.request.settings):
            raise InputError("nothing is waiting for that")
        self._recorder.change(replace(self._recorder.settings, **self.request.settings))
        self._balance_accepted |= self._doubts_flow is not None
        self._doubts_flow, self._due_s = None, -math.inf

    def skip(self) -> None:
        """The operator does without this point, and any other that needs the same spanner work."""
        if not (goal := self._goal):
            raise InputError("no point is under way")
        spanner = chores.spanner_work(self._rig, goal, self._recorder.settings)
        for each in self.agenda.next_group(goal.angle_deg, goal.calming_m) if spanner else [goal]:
            self._skip(each, "the operator left it out")

    def _skip(self, goal: Goal, why: str) -> None:
        self.agenda.skipped[goal.number] = why
        self._recorder.keep(plan=self.agenda.as_json())
        self._recorder.say("skipped", f"{describe(goal)} is skipped: {why}")
        if goal == self._goal:
            self._goal = None

    def attend(self, recorder: Recorder, events: list[LoggedEvent]) -> None:
        time_s, window = recorder.source.last_s, self._finder.window
        if self._goal and any(event.kind == "point" for event in events):
            self.agenda.done.append(self._goal.number)
            self._taken_s.append(time_s - self._begun_s)
            self._power_factor, self._goal = self._goal_W / self._lookout.estimate(self._goal).power_W, None
        if any(event.kind in ("gap", "cleared", "unpaused") for event in events):
            self._due_s = -math.inf
        if not window or len(window) < 3 or time_s - self._looked_s < _GLANCE_S or not recorder.source.caught_up:
            return
        present = self._lookout.present(window, recorder.settings)
        self._heated_s += min(time_s - self._looked_s, 60) * (present.power_W > 1)
        self._looked_s = time_s
        if self._pilot.alert(time_s, present):
            self._due_s = -math.inf
        if recorder.trip or math.isnan(present.inlet_C + present.hottest_C + present.power_W):
            self._begun_s += _GLANCE_S
            self._stand_by(
                present, "tripped" if recorder.trip else "waiting for the inlet, the wall and the power to be read"
            )
        elif self._goal:
            self._pursue(self._goal, present)
        elif goal := self._choose(present):
            self._pursue(goal, self._lookout.present(window, recorder.settings))
        else:
            self._cool(present)

    def _stand_by(self, present: Present, doing: str, request: Request | None = None) -> None:
        """Nobody may be there for hours, so a heater that can be is switched off."""
        move = self._pilot.cut(present) if self._auto else Move(self._helm.power_W, 0.0, "")
        self._helm.follow(replace(move, doing=doing, request=request), heat=False)
        self._due_s = -math.inf

    def _flow_of(self, goal: Goal, present: Present) -> tuple[float, float, float]:
        return flow_for(self._rig, self._calibration, goal.re, present.inlet_C, self._recorder.settings.pressure_Pa)

    def _choose(self, present: Present) -> Goal | None:
        rig, settings, agenda = self._rig, self._recorder.settings, self.agenda
        for goal in agenda.left:
            if why := flow_refusal(rig, *self._flow_of(goal, present)[1:], settings.pressure_Pa, self._blows):
                self._skip(goal, why)
        if not (group := agenda.next_group(settings.angle_deg, chores.calming_of(rig, settings))):
            return None
        group = [goal for goal in group if self._blower.reaches(goal.re)] or group
        self._put_in_order(group, present)
        self._goal = goal = agenda.left[0]
        self._flow_kg_s, flow_m3h, manometer_Pa = self._flow_of(goal, present)
        self._goal_W = self._power_factor * self._lookout.estimate(goal).power_W
        self._begun_s = self._flow_set_s = self._recorder.source.last_s
        self._due_s, self._doubts_flow, self._flux_seen = -math.inf, None, False
        self._pilot.begin()
        self._recorder.say("goal", f"heading for {describe(goal)}; {len(agenda.left) - 1} more to come")
        self._helm.aim(
            Aim(goal.number, self._helm.power_W, flow_m3h, manometer_Pa),
            typed=self._blows and rig.flow.meter == "typed",
        )
        return goal

    def _put_in_order(self, group: list[Goal], present: Present) -> None:
        lookout, ahead = self._lookout, self._finder.foresight()
        if ahead:
            now_C = ahead.run(np.ones(1), present.power_W, float(np.nan_to_num(present.flow_kg_s)))[0][0]
            powers_W = (self._power_factor * lookout.estimate(goal).power_W for goal in group)
            ends_C = [
                ahead.settled(w, self._flow_of(goal, present)[0])[0] for goal, w in zip(group, powers_W, strict=True)
            ]
            wall_C = np.array([now_C, *ends_C])[:, [i for i in lookout.walls if np.isfinite(now_C[i])]]
        else:
            wall_C = np.array([[present.hottest_C], *([lookout.estimate(goal).wall_C] for goal in group)])
        re_now = group[0].re * max(np.nan_to_num(present.flow_kg_s) / self._flow_of(group[0], present)[0], 1e-3)
        valve_s = 0.0 if self._blows else _VALVE_S[self.agenda.mode]
        self.agenda.put_first(
            group, wall_C - present.inlet_C, ahead.time_constant_s if ahead else 1000.0, valve_s, re_now
        )

    def _chore(self, goal: Goal, present: Present) -> Request | None:
        settings, time_s = self._recorder.settings, self._recorder.source.last_s
        if request := self._doubts_flow or chores.spanner_work(self._rig, goal, settings):
            return request
        assert settings.aim
        share = present.flow_kg_s / self._flow_of(goal, present)[0]
        typed, asking = (
            settings.flow_m3h is not None or settings.manometer_Pa is not None,
            self.request and self.request.re,
        )
        if abs(share - 1) <= (chores.RE_BAND if asking or time_s == self._begun_s else 0.02):
            self._flow_set_s = time_s + 1e-3
            if asking:
                self._blower.forget()
            return None
        if not self._blows or typed:
            settling = self._flow_set_s > self._begun_s and not asking and time_s - self._flow_set_s < _BLOWER_S / 4
            return (
                None
                if settling
                else chores.valve_work(goal, settings.aim, settings, not typed and math.isfinite(share))
            )
        if math.isnan(share) or (time_s - self._flow_set_s < _BLOWER_S and self._blower.reaches(goal.re)):
            return None
        self._blower.stuck_at(goal.re * share, goal.re)
        if not asking and any(
            self._blower.reaches(each.re) for each in self.agenda.next_group(goal.angle_deg, goal.calming_m)
        ):
            self._goal = None  # those that need nobody come first
            return None
        return self.request if asking else chores.blower_work(goal, settings.aim, share > 1)

    def _pursue(self, goal: Goal, present: Present) -> None:
        time_s, ceiling_C = self._recorder.source.last_s, self._lookout.ceiling_C
        too_hot = present.hottest_C > ceiling_C and present.power_W > 1
        if too_hot and self._helm.holding:
            self._skip(goal, f"the wall came within {CLEARANCE_K:g} K of its limit")
        if too_hot:
            self._helm.follow(self._pilot.cut(present))
            self._due_s = -math.inf
        elif request := self._chore(goal, present):
            self._begun_s = max(self._begun_s, time_s - _BLOWER_S)
            self._stand_by(present, "waiting for you", request)
        elif self._goal and time_s - self._begun_s > _PATIENCE * self._rig.steady.slowest_s:
            progress = self._finder.progress()
            hours = (time_s - self._begun_s) / 3600
            self._skip(goal, f"it gave no point in {hours:.1f} h ({progress.obstacle or progress.text})")
        elif self._goal and time_s >= self._due_s - _GLANCE_S / 2:
            self._review(goal, present)

    def _judge_goal(self, goal: Goal, ahead: Foresight | None) -> float:
        """Brings its power up to date, and returns the hottest that the wall will then be."""
        settings, verdict, lookout = self._recorder.settings, self._finder.verdict, self._lookout
        final = verdict.forecast if verdict and verdict.forecast_ready else None
        result = final and lookout.reduced(final.final, final.power_W, self._flow_kg_s, settings)
        unmeasured = self._blows and self._rig.flow.meter == "typed" and self._rig.tube.outlet_mixed
        if result and unmeasured and not (self._balance_accepted or 1 / _BALANCE < result["energy_balance"] < _BALANCE):
            self._doubts_flow = chores.controller_work(result["energy_balance"])
        if ahead and self._finder.window and verdict and verdict.forecast and verdict.forecast.power_W > 1:
            lookout.note(self._finder.window, verdict.forecast.power_W, held=True)
            self._flux_seen = True
        elif self._finder.window and self._helm.power_W > self._goal_W and self._helm.steady_s > _BLOWER_S / 2:
            lookout.note(self._finder.window, self._helm.power_W, held=False)
        self._flux_seen |= bool(result)
        if ahead:
            self._goal_W, hottest_C = lookout.power_for(goal, ahead, self._goal_W, self._flow_kg_s, settings)
            return hottest_C
        if not (final and result):
            return lookout.estimate(goal).wall_C
        self._goal_W = final.power_W * goal.heat_flux_W_m2 / result["heat_flux_W_m2"]
        return final.inlet_C + final.rise_K * self._goal_W / final.power_W

    def _review(self, goal: Goal, present: Present) -> None:
        recorder, rig, ahead = self._recorder, self._rig, self._finder.foresight()
        time_s, learnt, ceiling_C = recorder.source.last_s, self._heated_s >= _LEARNT_S, self._lookout.ceiling_C
        hottest_C = self._judge_goal(goal, ahead)
        guarded = bool(recorder.source.heater) and rig.heater.contactor
        room = (ceiling_C - present.inlet_C) / max(hottest_C - present.inlet_C, 0.1)
        doubt = 1.0 if learnt and ahead else _UNSURE
        if room * (doubt if guarded else 1.0) < 1:
            limit = f"{ceiling_C + CLEARANCE_K:.0f} °C"
            return self._skip(
                goal, f"the wall would reach about {hottest_C:.0f} °C, and must stay {CLEARANCE_K:g} K under {limit}"
            )
        if self._goal_W > self._most_W * doubt:
            return self._skip(
                goal, f"it needs about {self._goal_W:.0f} W, and the heater can be given {self._most_W:.0f}"
            )
        goal_W = min(self._goal_W, self._most_W)
        most_W = self._most_W if guarded else min(self._most_W, goal_W * max(room / max(doubt, _SURE), 1))
        flow_kg_s = present.flow_kg_s if abs(present.flow_kg_s / self._flow_kg_s - 1) < 0.025 else self._flow_kg_s
        respond = None
        if ahead:
            lead_s = time_s - ahead.time_s + self._helm.lead_s
            given_W = self._helm.given_W(present)
            respond = functools.cache(
                lambda watts: Response(ahead, self._lookout.walls, watts, flow_kg_s, given_W, lead_s)
            )
        tolerance_K, hold_s = (
            recorder.settings.tolerance_K or rig.steady.tolerance_K,
            rig.steady.average_s + SETTLING_IN_S,
        )
        if respond:
            hold_s = max(hold_s, _HELD[bool(self._taken_s)] * respond(self._helm.power_W if self._helm.holding and self._auto else goal_W).slowest_s)
        was_holding = self._helm.holding and self._helm.power_W
        move = self._pilot.steer(
            Situation(time_s, present, goal_W, most_W, ceiling_C, tolerance_K, hold_s, learnt, respond)
        )
        if (
            self._auto
            and was_holding
            and present.calm
            and present.power_W < (1 - FLUX_BAND / 2) * was_holding
            and not recorder.pause
            and self._helm.settled
        ):
            self._most_W = present.power_W  # the supply can give no more
        long_enough = self._helm.steady_s >= hold_s - move.review_s and (move.power_W == self._helm.power_W or not self._auto)
        on_goal = (
            abs(present.power_W / self._goal_W - 1) <= FLUX_BAND
            and abs(present.flow_kg_s / self._flow_kg_s - 1) < 0.025
        )
        self._helm.follow(move, ready=move.holding and on_goal and self._flux_seen and long_enough and not self._doubts_flow)
        self._due_s = time_s + move.review_s
        return None

    def _cool(self, present: Present) -> None:
        rig, recorder = self._rig, self._recorder
        cool_C = max(rig.drive.cool_C if rig.drive else _COOL_C, present.inlet_C + _NEAR_ROOM_K)
        if not self._cooling:
            self._cooling, done = True, len(self.agenda.done)
            recorder.say(
                "plan",
                f"the plan is finished, with {done} of its {len(self.agenda.goals)} points; cooling to {cool_C:.0f} °C",
            )
            fastest = max(
                (goal for goal in self.agenda.goals if goal.number in self.agenda.done),
                key=lambda g: g.re,
                default=None,
            )
            self._helm.aim(
                Aim(0, 0.0, *self._flow_of(fastest, present)[1:]) if fastest and self._blows else Aim(0),
                typed=bool(fastest) and self._blows and rig.flow.meter == "typed",
            )
        move = self._pilot.cut(present)
        self._helm.follow(
            replace(move, doing=f"cooling to {cool_C:.0f} °C, with the heater off"), heat=False, final=True
        )
        self._finder.finished = present.hottest_C <= cool_C and not move.request

    def _status(self) -> PlanStatus:
        time_s, left = self._recorder.source.last_s, len(self.agenda.left)
        each_s = float(np.mean([self._pilot.usual_s, *self._taken_s[1:]]))
        spent_s = min(time_s - self._begun_s, 0.8 * each_s) if self._goal else 0.0
        request = self.request.text if self.request else ""
        return PlanStatus(self.agenda.rows(self._goal), self._helm.doing, request, left * each_s - spent_s)
