"""Cools the rig at the end of its plan, with the heater off and the flow on."""

from dataclasses import replace

from heatrig.control.context import SequenceContext
from heatrig.control.matrix import TestMatrix
from heatrig.control.process_state import ProcessState
from heatrig.records import SetPoint
from heatrig.rig.model import Rig


class Cooling:
    touch_C = 60.0  # safe to touch, for a rig with no [drive]
    near_inlet_K = 5.0  # the wall only tends to the inlet temperature, so it is never waited for beyond this


def cool_C(rig: Rig, state: ProcessState) -> float:
    """The wall temperature at which the rig counts as cool."""
    wanted_C = rig.drive.cool_C if rig.drive else Cooling.touch_C
    return max(wanted_C, state.inlet_C + Cooling.near_inlet_K)


class CoolDown:
    def __init__(self, context: SequenceContext, test_matrix: TestMatrix) -> None:
        self._context = context
        self._test_matrix = test_matrix
        self._begun = False

    def step(self, state: ProcessState) -> None:
        """Keeps the power at zero. Once the wall is cool and the power is off, it stops the flow and ends the run."""
        context = self._context
        wanted_C = cool_C(context.rig, state)
        doing = f"cooling to {wanted_C:.0f} °C, with the power set to zero"
        if not self._begun:
            self._begin(state, doing)
        move = context.controller.cut(state)
        context.dispatch.follow(replace(move, doing=doing), heat=False, final=True)
        if state.hottest_C <= wanted_C and not move.request:
            context.dispatch.send(SetPoint(0))
            context.finder.finished = True

    def _begin(self, state: ProcessState, doing: str) -> None:
        """Where the board sets the flow, it takes the fastest that has given a point."""
        context = self._context
        done = self._test_matrix.done
        test_points = self._test_matrix.test_points
        self._begun = True
        context.recorder.say(
            "plan", f"The plan has ended, with {len(done)} of {len(test_points)} points. The rig is {doing}."
        )
        reached_re = [test_point.re for test_point in test_points if test_point.number in done]
        if reached_re and context.flow_watch.board_sets_flow:
            flow = context.flow_for(max(reached_re), state)
            context.send_flow(SetPoint(0, 0.0, flow.flow_m3h, flow.manometer_Pa))
        else:
            set_point = context.recorder.settings.set_point or SetPoint(0)
            context.dispatch.send(replace(set_point, test_point=0))
