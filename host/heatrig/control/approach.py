"""The way to one test point: the power that it needs, whether the rig can give that, and the next move toward it."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from heatrig.control import operator_actions
from heatrig.control.controller import FLUX_BAND, ControlInputs, Controller, Request
from heatrig.control.dispatch import SetPointDispatch
from heatrig.control.process_state import ProcessMonitor, ProcessState
from heatrig.control.response import Response
from heatrig.experiments.planner import CLEARANCE_K
from heatrig.experiments.point_finder import SETTLING_IN_S, PointFinder
from heatrig.records import TestPoint
from heatrig.rig.model import Rig
from heatrig.run.recorder import Recorder
from heatrig.steady_state.estimate import COVERAGE
from heatrig.steady_state.inputs import POWER
from heatrig.steady_state.predictor import Predictor, SteadyState, Unsettled


class Approaching:
    learnt_s = 900.0  # of heating, after which the model has learnt the rig
    early_factor = 1.4  # by which the wall's steady temperature rise may be misjudged before that
    late_factor = 1.08  # and after it
    absurd_factor = 2.2  # a prediction that is further from the rig file's estimate is not used
    nearly_there_K = 3.0  # with less remaining, the controller goes on although it is overdue
    remaining = 6.0  # times the precision: the share of the rise that the model can usually correct for
    flow_band = 0.025  # the share within which the flow is at its set-point
    power_band = 0.015  # likewise for the power
    sag_share = 0.8  # of its highest power, to which a supply's limit may fall. A shortfall below that is no limit


@dataclass
class SequenceContext:
    """What all the test points of a run share, and what it has learnt on the way."""

    recorder: Recorder
    rig: Rig
    finder: PointFinder
    monitor: ProcessMonitor
    dispatch: SetPointDispatch
    controller: Controller
    most_W: float
    power_factor: float = 1.0  # the last point's power and hottest wall, over the rig file's estimates
    wall_factor: float = 1.0
    heated_s: float = 0.0
    highest_W: float = 0.0  # that the heater has had
    checks_flow: bool = False  # the flow is only a set-point, so the energy balance has to bear it out

    def predictor(self) -> Predictor | None:
        return observer.predictor() if (observer := self.finder.tracker.observer) else None

    @property
    def precise(self) -> bool:
        return bool(self.finder.tracker.rule.precision_percent)

    @property
    def guarded(self) -> bool:
        return bool(self.recorder.outputs) and self.rig.switches_heater


class Approach:
    def __init__(self, context: SequenceContext, test_point: TestPoint, guess_W: float, flow: float) -> None:
        self._context, self.test_point, self.power_W, self.flow = context, test_point, guess_W, flow
        self.begun_s = self.due_s = context.recorder.last_s
        self.request_to_check: Request | None = None
        self.cleared = False  # a liquid tube may be heated
        self.pauses = 0
        self._flux_seen = self._overdue = False
        self._shown_W = 0.0
        self._hottest_C = context.wall_factor * context.monitor.estimate(test_point).wall_C
        self._expected = guess_W, self._hottest_C
        self._predictor: Predictor | None = None
        self._steady: SteadyState | None = None

    @property
    def _misjudged(self) -> float:
        return 1.0 if self._predictor and self._context.heated_s >= Approaching.learnt_s else Approaching.early_factor

    def reached(self) -> None:
        context, estimate = self._context, self._context.monitor.estimate(self.test_point)
        context.power_factor, context.wall_factor = self.power_W / estimate.power_W, self._hottest_C / estimate.wall_C

    def _room(self, state: ProcessState) -> float:
        """How many times the test point's rise the wall could bear."""
        return (self._context.monitor.ceiling_C - state.inlet_C) / max(self._hottest_C - state.inlet_C, 0.1)

    def _appraise(self) -> None:
        context, test_point = self._context, self.test_point
        settings, verdict, monitor = context.recorder.settings, context.finder.verdict, context.monitor
        was_modelled = self._predictor is not None
        self._predictor = predictor = context.predictor()
        held = verdict.forecast if verdict and context.dispatch.holding else None
        result = None
        if held and verdict and verdict.forecast_ready and (context.checks_flow or not (predictor and was_modelled)):
            result = monitor.appraisal(held.final, held.power_W, self.flow, settings)
        if result and context.checks_flow and result.wrong_balance is not None:
            self.request_to_check = operator_actions.controller_work(result.wrong_balance)
        if held and held.power_W > monitor.least_W:
            self._flux_seen = bool(
                result or (predictor and was_modelled and (self._flux_seen or not context.checks_flow))
            )
        if predictor:
            self._foresee(predictor)
        if held and result and not self._predictor:
            self.power_W = held.power_W * test_point.heat_flux_W_m2 / result.flux_W_m2
            self._hottest_C = held.inlet_C + held.rise_K * self.power_W / held.power_W
            self._expected = self.power_W, self._hottest_C
        if context.finder.objection:  # the readings have shown the model's heat flux to be off, and they decide
            results = context.finder.results
            self._shown_W = results[0]["power_W"] * test_point.heat_flux_W_m2 / monitor.planner.flux_W_m2(results)
        self.power_W = self._shown_W or self.power_W

    def _foresee(self, predictor: Predictor) -> None:
        """A fault that has misled the model must not cost the plan its points."""
        monitor = self._context.monitor
        try:
            near = predictor.at(self.power_W, self.flow).settled(self._steady)
            self._steady = steady = monitor.power_for(self.test_point, near, self._context.recorder.settings)
            found = float(steady.start.inputs[POWER]), float(np.nanmax(steady.celsius[monitor.walls]))
        except Unsettled:
            self._steady, found = None, (math.nan, math.nan)
        if all(
            1 / Approaching.absurd_factor < ratio < Approaching.absurd_factor
            for ratio in np.divide(found, self._expected)
        ):
            self.power_W, self._hottest_C = found
        else:
            self._predictor, (self.power_W, self._hottest_C) = None, self._expected

    def refusal(self, state: ProcessState) -> str:
        """Why the rig cannot reach it, by all that is now known. Empty if it may."""
        self._appraise()
        context = self._context
        if self._room(state) * (self._misjudged if context.guarded else 1) < 1:
            limit = f"{CLEARANCE_K:g} K under {context.monitor.ceiling_C + CLEARANCE_K:.0f} °C"
            return f"the wall would reach about {self._hottest_C:.0f} °C, and must stay {limit}"
        if self.power_W > context.most_W * max(self._misjudged, 1 + FLUX_BAND / 2):
            return f"it needs about {self.power_W:.0f} W, and the heater can be given {context.most_W:.0f}"
        return ""

    def _control_inputs(self, state: ProcessState) -> ControlInputs:
        context, predictor, steady = self._context, self._predictor, self._context.rig.steady
        time_s, target_W, most_W = (float(context.recorder.last_s), min(self.power_W, context.most_W), context.most_W)
        if not context.guarded:  # only what the wall could bear for ever, in case nobody comes back
            most_W = min(most_W, target_W * max(self._room(state) / max(self._misjudged, Approaching.late_factor), 1))
        respond, hold_s = None, steady.average_s + SETTLING_IN_S
        if predictor and not self._overdue:
            flow = state.flow if self._flow_is_there(state) else self.flow
            lead = [predictor.since, (context.dispatch.given_W(state), context.dispatch.lead_s)]
            respond = functools.cache(
                lambda watts: Response(predictor.at(watts, flow).settled(self._steady), context.monitor.walls, lead)
            )
        held = verdict.forecast if (verdict := context.finder.verdict) else None
        margin_K = COVERAGE * float(np.fmax.reduce(held.u_to_go[context.monitor.walls])) if held else math.inf
        rule, learnt = context.finder.tracker.rule, context.heated_s >= Approaching.learnt_s
        rise_K = self._hottest_C - state.inlet_C
        tolerance_K = (
            Approaching.remaining * rule.precision_percent / 100 * rise_K
            if rule.precision_percent
            else rule.tolerance_K
        )
        return ControlInputs(
            time_s, state, target_W, most_W, context.monitor.ceiling_C, tolerance_K, hold_s, learnt, margin_K, respond
        )

    def _flow_is_there(self, state: ProcessState) -> bool:
        return abs(state.flow_over(self.flow) - 1) < Approaching.flow_band

    def _give_up_steering(self) -> None:
        """Unless it is all but there, the rig is left to settle by itself, as an undriven one is."""
        context = self._context
        if not (context.finder.verdict and context.finder.verdict.to_go_K < Approaching.nearly_there_K):
            self._overdue = True
            context.dispatch.restart_model()
            context.recorder.say(
                "plan", "The controller has not reached the point, so the power is now held until the rig settles."
            )

    def steer(self, state: ProcessState) -> None:
        """Call `refusal` first."""
        context, dispatch = self._context, self._context.dispatch
        short = dispatch.automatic and state.power_W < (1 - Approaching.power_band) * dispatch.power_W
        topped = state.power_W > max(dispatch.power_W / 2, Approaching.sag_share * context.highest_W)
        if short and topped and dispatch.settled and state.calm and not context.recorder.pause:
            context.most_W = state.power_W  # the supply can give no more
        if (
            dispatch.automatic
            and not self._overdue
            and context.recorder.last_s - self.begun_s > context.rig.steady.slowest_s
        ):
            self._give_up_steering()
        now = self._control_inputs(state)
        try:
            move = context.controller.steer(now)
        except Unsettled:
            move = context.controller.steer(replace(now, response=None))
        held = dispatch.steady_s >= now.hold_s - move.review_s and (
            move.power_W == dispatch.power_W or not dispatch.automatic
        )
        there = move.on_target and not short and self.power_W <= context.most_W * (1 + FLUX_BAND / 2)
        sure = self._flux_seen and not self.request_to_check
        ready = move.holding and held and there and sure and self._flow_is_there(state)
        dispatch.follow(move, ready=ready, flux_W_m2=self.test_point.heat_flux_W_m2)
        self.due_s = now.time_s + move.review_s
