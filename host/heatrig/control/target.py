"""The steady-state target: the power that gives a test point's heat flux, and the wall temperature that comes with it.

The power comes from the best source that there is. From the worst to the best, the sources are:

1. The rig file's estimate, corrected by the last point.
2. The forecast of the power that is being held, scaled in proportion to the heat flux.
3. The thermal model's steady state.
4. The readings of a steady state that was refused for its heat flux, also scaled in proportion.
"""

import math

import numpy as np

from heatrig.control import operator_actions
from heatrig.control.context import SequenceContext
from heatrig.control.controller import Request
from heatrig.experiments.planner import Appraisal
from heatrig.records import TestPoint
from heatrig.steady_state.estimate import SteadyEstimate
from heatrig.steady_state.inputs import POWER
from heatrig.steady_state.predictor import Predictor, SteadyState, Unsettled

# A model whose target differs from that of source 1 or 2 by more than this factor is not used. A faulty sensor can
# mislead the model, and that must not cost the plan its points.
_ABSURD_FACTOR = 2.2


class Target:
    def __init__(self, context: SequenceContext, test_point: TestPoint, flow: float) -> None:
        self._context = context
        self._test_point = test_point
        self.flow = flow  # in the unit of `Experiment.flow`
        self.power_W = context.guess_W(test_point)
        self.hottest_C = context.wall_factor * context.monitor.estimate(test_point).wall_C
        self.predictor: Predictor | None = None  # the thermal model, while it is believed
        self.steady: SteadyState | None = None  # its last steady state, from which Newton's method starts again
        self.flux_confirmed = False  # True once the model or the readings show the heat flux of a held power
        self.flow_check: Request | None = None  # for the operator, if the energy balance contradicts the flow
        self._without_model = (self.power_W, self.hottest_C)  # from source 1 or 2
        self._measured_W = 0.0  # from source 4. It is zero until there is one

    def update(self) -> None:
        """Works the target out again from all that is now known."""
        context = self._context
        had_model = self.predictor is not None
        self.predictor = context.predictor()
        model_lasts = had_model and self.predictor is not None

        verdict = context.finder.verdict
        held = verdict.forecast if verdict and context.dispatch.holding else None
        appraisal = None
        if held and verdict and verdict.forecast_ready and (context.checks_flow or not model_lasts):
            appraisal = self._appraise(held)
        if held and held.power_W > context.monitor.least_W:
            by_model = model_lasts and (self.flux_confirmed or not context.checks_flow)
            self.flux_confirmed = appraisal is not None or by_model

        if self.predictor:
            self._take_from_model(self.predictor)
        if held and appraisal and not self.predictor:
            self._take_from_forecast(held, appraisal)
        self._take_from_readings()

    def _appraise(self, held: SteadyEstimate) -> Appraisal | None:
        """Reduces the held power's forecast, and asks for a check of a flow that its energy balance contradicts."""
        context = self._context
        appraisal = context.monitor.appraisal(held.final, held.power_W, self.flow, context.recorder.settings)
        if appraisal and context.checks_flow and appraisal.wrong_balance is not None:
            self.flow_check = operator_actions.check_flow_controller(appraisal.wrong_balance)
        return appraisal

    def _take_from_model(self, predictor: Predictor) -> None:
        monitor = self._context.monitor
        try:
            near = predictor.at(self.power_W, self.flow).settled(self.steady)
            self.steady = monitor.power_for(self._test_point, near, self._context.recorder.settings)
            power_W = float(self.steady.start.inputs[POWER])
            hottest_C = float(np.nanmax(self.steady.celsius[monitor.walls]))
        except Unsettled:
            self.steady = None
            power_W = hottest_C = math.nan

        ratios = np.divide((power_W, hottest_C), self._without_model)
        if all(1 / _ABSURD_FACTOR < ratio < _ABSURD_FACTOR for ratio in ratios):
            self.power_W = power_W
            self.hottest_C = hottest_C
        else:
            self.predictor = None
            self.power_W, self.hottest_C = self._without_model

    def _take_from_forecast(self, held: SteadyEstimate, appraisal: Appraisal) -> None:
        self.power_W = held.power_W * self._test_point.heat_flux_W_m2 / appraisal.flux_W_m2
        self.hottest_C = held.inlet_C + held.rise_K * self.power_W / held.power_W
        self._without_model = (self.power_W, self.hottest_C)

    def _take_from_readings(self) -> None:
        """Once the readings have shown the model's heat flux to be off, they decide the power."""
        finder = self._context.finder
        if finder.objection:
            flux_W_m2 = self._context.monitor.planner.flux_W_m2(finder.results)
            self._measured_W = finder.results[0]["power_W"] * self._test_point.heat_flux_W_m2 / flux_W_m2
        if self._measured_W:
            self.power_W = self._measured_W

    def correct_estimates(self) -> None:
        """The point has been recorded, so this target corrects the rig file's estimates for the later points."""
        estimate = self._context.monitor.estimate(self._test_point)
        self._context.power_factor = self.power_W / estimate.power_W
        self._context.wall_factor = self.hottest_C / estimate.wall_C
