"""The way to one test point: whether the rig can reach it, and the next move toward it."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from heatrig.control.context import SequenceContext
from heatrig.control.controller import FLUX_BAND, ControlInputs, Move
from heatrig.control.process_state import ProcessState
from heatrig.control.response import Response
from heatrig.control.target import Target
from heatrig.experiments.planner import CLEARANCE_K
from heatrig.experiments.point_finder import SETTLING_IN_S
from heatrig.records import TestPoint
from heatrig.steady_state.estimate import COVERAGE
from heatrig.steady_state.predictor import Unsettled


class Approaching:
    # The factor by which the target may be misjudged, before the model has learnt the rig and after.
    early_factor = 1.4
    late_factor = 1.08
    reach_factor = 1 + FLUX_BAND / 2  # a target that is this far above the highest power still gives the point
    least_rise_K = 0.1  # keeps a ratio of temperature rises finite
    nearly_there_K = 3.0  # with less than this still to move, the controller goes on although it is overdue
    correctable_precisions = 6.0  # times the precision: the share of the rise that the model can usually correct for
    most_correctable_share = 0.12  # of the rise, however coarse the precision
    flow_band = 0.025  # the share within which the flow is at its set-point
    power_band = 0.015  # the share within which the power is at its set-point
    # A power that stays short of its set-point is the supply's limit only if it exceeds both of these shares.
    # A lower power shows a fault or a pause.
    limit_of_set_point = 0.5
    limit_of_highest = 0.8  # of the highest power so far, because the limit sags with the mains


class Approach:
    def __init__(self, context: SequenceContext, test_point: TestPoint, flow: float) -> None:
        self._context = context
        self.test_point = test_point
        self.target = Target(context, test_point, flow)
        self.begun_s = context.recorder.last_s
        self.due_s = context.recorder.last_s  # the time of the next review of the move
        self._steered_s = self.due_s  # and of the last
        self.cleared = False  # True once a liquid tube may be heated
        self.pauses = 0  # that the interlock has made at this point
        self._overdue = False  # True once the controller has taken too long, and the power is only held

    def review_now(self) -> None:
        self.due_s = -math.inf

    @property
    def can_confirm_flux(self) -> bool:
        """Whether a forecast has come since the last review, with which a held power can be confirmed."""
        verdict = self._context.finder.verdict
        is_new = verdict is not None and verdict.forecast_ready and verdict.time_s > self._steered_s
        return is_new and self._context.dispatch.automatic and not self.target.flux_confirmed

    @property
    def _misjudged(self) -> float:
        """The factor by which the target may be wrong."""
        if self.target.predictor and self._context.learnt:
            return 1.0
        return Approaching.early_factor

    def _headroom(self, state: ProcessState) -> float:
        """The temperature rise that the wall can bear, over the test point's."""
        bearable_K = self._context.monitor.ceiling_C - state.inlet_C
        rise_K = max(self.target.hottest_C - state.inlet_C, Approaching.least_rise_K)
        return bearable_K / rise_K

    def refusal(self, state: ProcessState) -> str:
        """Updates the target, and says why the rig cannot reach it. The text is empty if it may."""
        context = self._context
        target = self.target
        target.update()
        # Only with an interlock is a point tried that may be too hot.
        allowance = self._misjudged if context.guarded else 1
        if self._headroom(state) * allowance < 1:
            limit = f"{CLEARANCE_K:g} K under {context.monitor.ceiling_C + CLEARANCE_K:.0f} °C"
            return f"the wall would reach about {target.hottest_C:.0f} °C, and must stay {limit}"
        if target.power_W > context.most_W * max(self._misjudged, Approaching.reach_factor):
            return f"it needs about {target.power_W:.0f} W, and the heater can be given {context.most_W:.0f}"
        return ""

    def steer(self, state: ProcessState) -> None:
        """Has the controller choose the next move, and puts it into effect. Call `refusal` first."""
        context = self._context
        if self._supply_is_at_limit(state):
            context.most_W = state.power_W
        too_long = context.recorder.last_s - self.begun_s > context.rig.steady.slowest_s
        if context.dispatch.automatic and too_long and not self._overdue:
            self._give_up_steering()

        now = self._control_inputs(state)
        try:
            move = context.controller.steer(now)
        except Unsettled:
            move = context.controller.steer(replace(now, response=None))
        context.dispatch.follow(move, ready=self._is_ready(now, move), flux_W_m2=self.test_point.heat_flux_W_m2)
        self._steered_s = now.time_s
        self.due_s = now.time_s + move.review_s

    def _power_is_short(self, state: ProcessState) -> bool:
        dispatch = self._context.dispatch
        return dispatch.automatic and state.power_W < (1 - Approaching.power_band) * dispatch.power_W

    def _flow_is_there(self, state: ProcessState) -> bool:
        return abs(state.flow_over(self.target.flow) - 1) < Approaching.flow_band

    def _supply_is_at_limit(self, state: ProcessState) -> bool:
        context = self._context
        lowest_limit_W = max(
            Approaching.limit_of_set_point * context.dispatch.power_W,
            Approaching.limit_of_highest * context.highest_W,
        )
        at_rest = context.dispatch.trimmed and state.calm and not context.recorder.pause
        return at_rest and self._power_is_short(state) and state.power_W > lowest_limit_W

    def _give_up_steering(self) -> None:
        """Unless it is nearly there, the rig is left to settle by itself, as an undriven one is."""
        context = self._context
        verdict = context.finder.verdict
        if verdict and verdict.to_go_K < Approaching.nearly_there_K:
            return
        self._overdue = True
        context.dispatch.restart_model()
        context.recorder.say(
            "plan", "The controller has not reached the point, so the power is now held until the rig settles."
        )

    def _is_ready(self, now: ControlInputs, move: Move) -> bool:
        """Whether the next steady state may be recorded as the point."""
        dispatch = self._context.dispatch
        same_power = move.power_W == dispatch.power_W or not dispatch.automatic
        long_enough = dispatch.since_move_s >= now.hold_s - move.review_s
        is_held = move.holding and same_power and long_enough

        within_reach = self.target.power_W <= self._context.most_W * Approaching.reach_factor
        power_is_there = move.on_target and within_reach and not self._power_is_short(now.state)
        confirmed = self.target.flux_confirmed and not self.target.flow_check
        return is_held and power_is_there and confirmed and self._flow_is_there(now.state)

    def _control_inputs(self, state: ProcessState) -> ControlInputs:
        context = self._context
        target_W = min(self.target.power_W, context.most_W)
        return ControlInputs(
            time_s=float(context.recorder.last_s),
            state=state,
            target_W=target_W,
            most_W=self._most_W(state, target_W),
            ceiling_C=context.monitor.ceiling_C,
            tolerance_K=self._tolerance_K(state),
            hold_s=context.rig.steady.average_s + SETTLING_IN_S,
            learnt=context.learnt,
            margin_K=self._margin_K(),
            response=self._response(state),
        )

    def _most_W(self, state: ProcessState, target_W: float) -> float:
        """With no interlock, this is only what the wall could bear for ever, in case nobody comes back."""
        if self._context.guarded:
            return self._context.most_W
        safe_overdrive = self._headroom(state) / max(self._misjudged, Approaching.late_factor)
        return min(self._context.most_W, target_W * max(safe_overdrive, 1))

    def _tolerance_K(self, state: ProcessState) -> float:
        rule = self._context.finder.tracker.rule
        if not rule.precision_percent:
            return rule.tolerance_K
        correctable_share = Approaching.correctable_precisions * rule.precision_percent / 100
        correctable_share = min(correctable_share, Approaching.most_correctable_share)
        return correctable_share * (self.target.hottest_C - state.inlet_C)

    def _margin_K(self) -> float:
        verdict = self._context.finder.verdict
        if not (verdict and verdict.forecast):
            return math.inf
        u_walls_K = verdict.forecast.u_to_go[self._context.monitor.walls]
        return COVERAGE * float(np.fmax.reduce(u_walls_K))

    def _response(self, state: ProcessState) -> Callable[[float], Response] | None:
        predictor = self.target.predictor
        if not predictor or self._overdue:
            return None
        dispatch = self._context.dispatch
        flow = state.flow if self._flow_is_there(state) else self.target.flow
        lead = [predictor.since, (dispatch.given_W(state), dispatch.dead_time_s)]

        @functools.cache
        def response_at(power_W: float) -> Response:
            steady = predictor.at(power_W, flow).settled(self.target.steady)
            return Response(steady, self._context.monitor.walls, lead)

        return response_at
