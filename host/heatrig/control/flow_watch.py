"""Watches the flow reach that of each test point, and says when that needs a person."""

import math

from heatrig.control import operator_actions
from heatrig.control.controller import Request
from heatrig.control.process_state import ProcessState
from heatrig.records import Settings, TestPoint
from heatrig.rig.model import Rig


class FlowSetting:
    reached_share = 0.016  # within which the flow has reached the test point's
    kept_share = 0.02  # within which it must then stay. This is wider, because the room's drift moves the flow
    blower_s = 120.0  # that a blower needs to reach a new flow
    drifted_s = 30.0  # for which a flow that was set by hand must be off, so that noise does not call the operator


class FlowWatch:
    def __init__(self, rig: Rig, board_sets_flow: bool) -> None:
        self.board_sets_flow = board_sets_flow
        self.open_loop = board_sets_flow and not rig.measures_flow  # nothing measures the flow that is set
        self._forget_range()
        self.begin(0.0)

    def _forget_range(self) -> None:
        """The range of Re that the blower can give, with the valve as it is, is found by running into its ends."""
        self._least_re = 0.0
        self._most_re = math.inf

    def begin(self, time_s: float) -> None:
        """Starts on a new test point."""
        self._off_since_s = time_s  # when the flow was last right, or else when the point began
        self._was_there = False
        self._asked: Request | None = None

    def reaches(self, re: float) -> bool:
        """Whether this Re may be reached with nobody at the valve."""
        return self._least_re <= re <= self._most_re

    def request(
        self, test_point: TestPoint, state: ProcessState, wanted: float, settings: Settings, time_s: float
    ) -> Request | None:
        """What the operator must do for the flow, if anything.

        It is the `wanted` flow that is held, although an oil's Re moves with the inlet temperature.
        """
        assert settings.set_point
        ratio = state.flow_over(wanted)
        off_s = time_s - self._off_since_s
        band = FlowSetting.kept_share if self._was_there and not self._asked else FlowSetting.reached_share
        if abs(ratio - 1) <= band:
            self._note_arrival(time_s)
        elif self.board_sets_flow and not self.open_loop:
            out_of_range = off_s > FlowSetting.blower_s or not self.reaches(test_point.re)
            if out_of_range and math.isfinite(ratio) and not self._asked:
                self._asked = operator_actions.help_blower(test_point, settings.set_point, too_much=ratio > 1)
                self._note_end_of_range(test_point.re * ratio, too_much=ratio > 1)
        elif test_point.external:
            self._asked = operator_actions.set_air_speed(test_point, wanted)
        elif not self._was_there or off_s > FlowSetting.drifted_s:
            typed = settings.flow_m3h is not None or settings.manometer_Pa is not None
            measured = not typed and math.isfinite(ratio)
            self._asked = operator_actions.set_valve(test_point, settings.set_point, settings, measured)
        return self._asked

    def _note_arrival(self, time_s: float) -> None:
        if self._asked:  # the valve has been moved
            self._forget_range()
        self._off_since_s = time_s
        self._was_there = True
        self._asked = None

    def _note_end_of_range(self, re: float, too_much: bool) -> None:
        if too_much:
            self._least_re = re
        else:
            self._most_re = re
