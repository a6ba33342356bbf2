"""Takes a run through its plan: picks each test point, asks for what needs a person, and cools the rig at the end."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import cast

import numpy as np

from heatrig.control import operator_actions
from heatrig.control.approach import Approach, SequenceContext
from heatrig.control.automatic import AutomaticController
from heatrig.control.controller import FLUX_LIMIT, Move, Request
from heatrig.control.dispatch import SetPointDispatch
from heatrig.control.durations import Timekeeper
from heatrig.control.liquid_start import Flush, LiquidStart, guard_refusal
from heatrig.control.manual import ManualController
from heatrig.control.matrix import TestMatrix, build_of, describe
from heatrig.control.process_state import ProcessMonitor, ProcessState
from heatrig.control.set_points import flow_refusal
from heatrig.errors import InputError, counted
from heatrig.experiments.planner import CLEARANCE_K, ROOM_C, Flow
from heatrig.experiments.point_finder import SETTLING_IN_S, PointFinder
from heatrig.records import LoggedEvent, PlanStatus, SetPoint, TestPoint
from heatrig.rig.wall_limit import is_pumped
from heatrig.run.recorder import Recorder
from heatrig.steady_state.predictor import Unsettled

_UNGUARDED = "This rig has no interlock. heatrig will suggest only powers that are safe to leave on."


class Sequencing:
    review_s = 4.0  # the least time between reviews of the process state
    longest_review_s = 60.0  # a longer time is a gap, and does not count as heating
    # The cost of having the valve set, by mode. In an automatic run, nobody may be there.
    valve_s = {"auto": 7200.0, "hand": 120.0}
    unrated_factor = 1.5  # times the plan's highest power, for a heater whose rig file gives no limit
    patience = 3.0  # the longest wait for a point, in the longest time constant that the rig file allows
    near_room_K = 5.0  # above the inlet: the wall is never waited for beyond this
    cool_C = 60.0  # safe to touch, for a rig with no [drive]


class TestSequence:
    """A step hook of a run."""

    def __init__(self, recorder: Recorder, test_matrix: TestMatrix) -> None:
        calibration = recorder.calibration
        rig, finder = recorder.rig, cast(PointFinder, recorder.procedure)
        settings, auto = recorder.settings, test_matrix.mode == "auto"
        self._recorder, self._rig, self._calibration, self.test_matrix = recorder, rig, calibration, test_matrix
        self._monitor, self._dispatch = (
            ProcessMonitor(rig, calibration, settings.pressure_Pa),
            SetPointDispatch(recorder, auto),
        )
        self._flow = operator_actions.FlowWatch(
            rig, bool(rig.controller or (auto and rig.drive and rig.drive.flow != "hand"))
        )
        controller = (
            AutomaticController() if auto else ManualController(rig.heater.resistance_ohm, settings.power_W is not None)
        )
        self._context = SequenceContext(
            recorder, rig, finder, self._monitor, self._dispatch, controller, self._most_W()
        )
        self._context.checks_flow = self._flow.controlled and self._monitor.planner.shows_flow
        self._approach: Approach | None = None
        self._looked_s = -math.inf
        self._timekeeper = Timekeeper(test_matrix.mode, rig.steady.average_s + SETTLING_IN_S)
        self._cooling = False
        self._guards_liquid = is_pumped(rig) and self._context.guarded
        self._flush = Flush()
        self._drop_asked: TestPoint | None = None
        recorder.plan_status = self._status
        recorder.keep(plan=test_matrix.as_json())
        self._dispatch.send(SetPoint(0))
        self._dispatch.follow(Move(0.0, 0.0, "reading the rig"))
        if not self._context.guarded:
            recorder.say("plan", _UNGUARDED)

    def _most_W(self) -> float:
        """No more than the board's meters can show, either."""
        heater, drive = self._rig.heater, self._rig.drive
        most_W = (
            drive.max_W
            if drive
            else Sequencing.unrated_factor
            * max(self._monitor.estimate(g).power_W for g in self.test_matrix.test_points)
        )
        volts = min(heater.voltage_range_V, heater.current_range_A * heater.resistance_ohm)
        if not (outputs := self._recorder.outputs):
            return most_W
        metered = self._rig.uses_board and not self._rig.supply
        return min(most_W, outputs.most_W, 0.98 * volts**2 / heater.resistance_ohm if metered else math.inf)

    @property
    def request(self) -> Request | None:
        return self._dispatch.request

    def done(self) -> None:
        """The operator has done as was asked."""
        if not (self._approach and self.request and self.request.settings):
            raise InputError("Nothing was asked for, so nothing was done.")
        self._recorder.change(replace(self._recorder.settings, **self.request.settings))
        if self._approach.request_to_check:
            self._approach.request_to_check, self._context.checks_flow = None, False

    def skip(self) -> None:
        """The operator does without this point, and any other that needs the same change to the rig."""
        if not self._approach:
            raise InputError("No point is under way, so nothing was skipped.")
        test_point = self._approach.test_point
        change = operator_actions.rig_change(self._rig, test_point, self._recorder.settings)
        for each in self.test_matrix.next_group(build_of(test_point)) if change else [test_point]:
            self._skip(each, "the operator left it out")

    def _skip(self, test_point: TestPoint, why: str) -> None:
        self.test_matrix.skipped[test_point.number], self._approach = why, None
        self._recorder.keep(plan=self.test_matrix.as_json())
        self._recorder.say("skipped", f"{describe(test_point)} is skipped: {why}.")

    def _hear(self, events: list[LoggedEvent]) -> None:
        if not (approach := self._approach):
            return
        if any(event.kind in ("gap", "cleared", "unpaused") for event in events):
            approach.due_s = -math.inf
        if any(event.kind == "point" for event in events):
            self.test_matrix.done.append(approach.test_point.number)
            time_constant_s = self._monitor.time_constant_s(approach.test_point)
            self._timekeeper.note(self._recorder.last_s - approach.begun_s, time_constant_s, self._context.precise)
            approach.reached()
            flux_W_m2 = self._monitor.planner.flux_W_m2(self._context.finder.results)
            if abs(off := flux_W_m2 / approach.test_point.heat_flux_W_m2 - 1) > FLUX_LIMIT:
                self._recorder.say(
                    "plan",
                    (
                        f"The heat flux is {100 * off:+.1f} % off the plan's, because the operator had already made "
                        "four adjustments."
                    ),
                )
            self._approach = None
        elif self._guards_liquid and self._rise_K(approach.test_point) < LiquidStart.cool_rise_K:
            approach.pauses += sum(event.kind == "pause" for event in events)
            if approach.pauses >= LiquidStart.most_pauses:
                self._skip(approach.test_point, "the interlock could not guard it, and paused the heater twice")

    def on_step(self, recorder: Recorder, events: list[LoggedEvent]) -> None:
        self._hear(events)
        context, window, since_s = self._context, recorder.loop.history, recorder.last_s - self._looked_s
        if not window or len(window) < 3 or since_s < Sequencing.review_s or recorder.connection.behind:
            return
        state, self._looked_s = self._monitor.state(window, recorder.settings), recorder.last_s
        context.heated_s += float(min(since_s, Sequencing.longest_review_s)) * (state.power_W > self._monitor.least_W)
        context.highest_W = float(np.fmax(context.highest_W, state.power_W))
        if context.controller.alert(self._looked_s, state) and self._approach:
            self._approach.due_s = -math.inf
        if recorder.trip or math.isnan(state.inlet_C + state.hottest_C + state.power_W):
            self._stand_by(state, "tripped" if recorder.trip else "waiting for the fluid, the wall and the power")
            return
        with np.errstate(all="ignore"):  # a model that has been misled overflows, and is then set aside
            if self._approach:
                self._pursue(self._approach, state)
            elif approach := self._choose(state):
                self._pursue(approach, self._monitor.state(window, recorder.settings))
            else:
                self._cool(state)

    def _stand_by(self, state: ProcessState, doing: str, request: Request | None = None) -> None:
        """Nobody may come for hours, so the power is set to zero where heatrig can set it."""
        move = (
            self._context.controller.cut(state) if self._dispatch.automatic else Move(self._dispatch.power_W, 0.0, "")
        )
        self._dispatch.follow(replace(move, doing=doing, request=request), heat=False)
        if self._approach:
            self._approach.begun_s, self._approach.due_s = self._looked_s, -math.inf

    def _cool_C(self, state: ProcessState) -> float:
        drive = self._rig.drive
        return max(drive.cool_C if drive else Sequencing.cool_C, state.inlet_C + Sequencing.near_room_K)

    def _ask_for_change(self, state: ProcessState, request: Request) -> None:
        """The rig is opened for another configuration, so it is first cooled, and then its flow is stopped."""
        set_point = self._recorder.settings.set_point
        if "configuration" not in request.settings:
            self._stand_by(state, "waiting for you", request)
        elif state.hottest_C > self._cool_C(state) or state.power_W > self._rig.safety.min_power_W:
            doing = f"cooling to {self._cool_C(state):.0f} °C, for the change of configuration"
            self._dispatch.follow(replace(self._context.controller.cut(state), doing=doing), heat=False)
        else:
            if set_point and set_point.flow_m3h and self._flow.board_sets_flow:
                self._dispatch.send(SetPoint(set_point.test_point), typed=self._flow.controlled)
            self._stand_by(state, "waiting for you", request)

    def _flow_of(self, test_point: TestPoint, state: ProcessState) -> Flow:
        pressure_Pa = self._recorder.settings.pressure_Pa
        return self._monitor.planner.flow(self._calibration, test_point.re, state.inlet_C, pressure_Pa)

    def _guess_W(self, test_point: TestPoint) -> float:
        return self._context.power_factor * self._monitor.estimate(test_point).power_W

    def _rise_K(self, test_point: TestPoint) -> float:
        return self._monitor.estimate(test_point).wall_C - ROOM_C

    def _choose(self, state: ProcessState) -> Approach | None:
        rig, settings, test_matrix = self._rig, self._recorder.settings, self.test_matrix
        for test_point in test_matrix.left:
            if why := flow_refusal(
                rig, *self._flow_of(test_point, state)[1:], settings.pressure_Pa, self._flow.board_sets_flow
            ):
                self._skip(test_point, why)
        self._dispatch.holding = False
        while group := test_matrix.next_group(operator_actions.build_now(rig, settings)):
            self._put_in_order(
                [test_point for test_point in group if self._flow.reaches(test_point.re)] or group, state
            )
            flow, flow_m3h, manometer_Pa = self._flow_of(test_point := test_matrix.left[0], state)
            approach = Approach(self._context, test_point, self._guess_W(test_point), flow)
            if why := approach.refusal(state):
                self._skip(test_point, why)
                continue
            self._approach = approach
            self._context.controller.begin()
            self._flow.begin(self._looked_s)
            self._flush.restart()
            later = len(test_matrix.left) - 1
            then = f"The plan has {counted(later, 'more point')}." if later else "It is the last."
            self._recorder.say("goal", f"The next point is {describe(test_point)}. {then}")
            self._dispatch.send(
                SetPoint(test_point.number, self._dispatch.power_W, flow_m3h, manometer_Pa), typed=self._flow.controlled
            )
            return approach
        return None

    def _put_in_order(self, group: list[TestPoint], state: ProcessState) -> None:
        predictor, flow = self._context.predictor(), float(np.nan_to_num(state.flow))
        wall_C = np.array([[state.hottest_C], *([self._monitor.estimate(test_point).wall_C] for test_point in group)])
        if predictor:
            now_C, settings = (
                predictor.celsius,
                [(self._guess_W(test_point), self._flow_of(test_point, state)[0]) for test_point in group],
            )
            with suppress(Unsettled):
                ends_C = [predictor.at(*each).settled().celsius for each in settings]
                wall_C = np.array([now_C, *ends_C])[:, [i for i in self._monitor.walls if np.isfinite(now_C[i])]]
        re_now = flow / self._flow_of(replace(group[0], re=1.0), state).value
        valve_s = 0.0 if self._flow.board_sets_flow else Sequencing.valve_s[self.test_matrix.mode]
        time_constant_s = self._monitor.time_constant_s(group[0])
        self.test_matrix.put_first(group, wall_C - state.inlet_C, time_constant_s, valve_s, re_now)

    def _pursue(self, approach: Approach, state: ProcessState) -> None:
        test_point, settings, waited_s = approach.test_point, self._recorder.settings, self._looked_s - approach.begun_s
        if state.hottest_C > self._monitor.ceiling_C and state.power_W > self._monitor.least_W:
            if self._dispatch.holding:
                self._skip(test_point, f"the wall came within {CLEARANCE_K:g} K of its limit")
            self._dispatch.follow(self._context.controller.cut(state))
            approach.due_s = -math.inf
        elif request := approach.request_to_check or operator_actions.rig_change(self._rig, test_point, settings):
            self._ask_for_change(state, request)
        elif not (test_point.external or (settings.set_point and settings.set_point.flow_m3h)):  # stopped for a change
            self._approach = None
        elif request := self._flow.work(test_point, state, approach.flow, settings, self._looked_s):
            if self._flow.reaches(test_point.re) or not any(
                self._flow.reaches(each.re) for each in self.test_matrix.next_group(build_of(test_point))
            ):
                self._stand_by(state, "waiting for you", request)
            else:  # those that need nobody come first
                self._approach = None
        elif self._guards_liquid and not approach.cleared:
            self._prepare_liquid(approach, state)
        elif waited_s > Sequencing.patience * self._rig.steady.slowest_s:
            progress = self._context.finder.progress()
            self._skip(
                test_point, f"it gave no point in {waited_s / 3600:.1f} h ({progress.obstacle or progress.text})"
            )
        elif self._looked_s >= approach.due_s - Sequencing.review_s / 2:
            if why := approach.refusal(state):
                self._skip(test_point, why)
            else:
                approach.steer(state)
                self._ask_for_drop(test_point)

    def _prepare_liquid(self, approach: Approach, state: ProcessState) -> None:
        """The inlet's sensor shows the liquid only once that flows, so the point is judged after the flush."""
        test_point = approach.test_point
        if self._dispatch.automatic and self._flush.is_due(test_point.re, self._rise_K(test_point), self._looked_s):
            self._stand_by(state, "letting the liquid flow, with the power set to zero")
        elif why := guard_refusal(self._rig, self._recorder.settings, approach.power_W, state):
            self._skip(test_point, why)
        else:
            approach.cleared = True
            is_first_heating = not (self._context.heated_s or self._recorder.results)
            if self._dispatch.automatic and is_first_heating:
                self._dispatch.restart_model()  # one that began with the unheated flow forecasts the first point badly
            self._pursue(approach, state)

    def _ask_for_drop(self, test_point: TestPoint) -> None:
        """The run does not wait for it."""
        history = self._recorder.loop.history
        logged = history is not None and np.isfinite(history.column("pressure drop")).any()
        if self._rig.pressure_drop and not logged and self._dispatch.holding and self._dispatch.settled:
            if self._drop_asked != test_point:
                self._recorder.say(
                    "reading", "Please read the pressure drop now, and type 'drop' with its value and unit."
                )
            self._drop_asked = test_point

    def _cool(self, state: ProcessState) -> None:
        test_matrix, cool_C = self.test_matrix, self._cool_C(state)
        doing = f"cooling to {cool_C:.0f} °C, with the power set to zero"
        if not self._cooling:
            self._cooling = True
            self._recorder.say(
                "plan",
                (
                    f"The plan has ended, with {len(test_matrix.done)} of {len(test_matrix.test_points)} points. The "
                    f"rig is {doing}."
                ),
            )
            fastest = max(
                (g for g in test_matrix.test_points if g.number in test_matrix.done),
                key=lambda test_point: test_point.re,
                default=None,
            )
            if fastest and self._flow.board_sets_flow:
                self._dispatch.send(SetPoint(0, 0.0, *self._flow_of(fastest, state)[1:]), typed=self._flow.controlled)
            else:
                self._dispatch.send(replace(self._recorder.settings.set_point or SetPoint(0), test_point=0))
        move = self._context.controller.cut(state)
        self._dispatch.follow(replace(move, doing=doing), heat=False, final=True)
        if state.hottest_C <= cool_C and not move.request:
            self._dispatch.send(SetPoint(0))
            self._context.finder.finished = True

    def _status(self) -> PlanStatus:
        time_s, approach = self._recorder.last_s, self._approach
        left = sorted(self.test_matrix.left, key=lambda each: not approach or each != approach.test_point)
        left_s = self._timekeeper.left_s(
            [self._monitor.time_constant_s(each) for each in left],
            self._context.precise,
            time_s - approach.begun_s if approach else 0.0,
            self._context.finder.progress().left_s or 0.0,
        )
        return PlanStatus(
            self.test_matrix.rows(approach.test_point if approach else None),
            self._dispatch.doing,
            self.request.words(time_s) if self.request else "",
            left_s,
        )
