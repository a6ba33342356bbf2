"""What must come before a liquid tube is heated: a flow through it, and an interlock that can guard the point."""

import math

from heatrig.control.process_state import ProcessState
from heatrig.experiments.registry import envelope_of
from heatrig.records import Settings
from heatrig.rig.model import Rig
from heatrig.rig.wall_limit import RESOLVED_K, sees_flow_stop

_REMEDY = "Raise the heat flux, lower the flow, or fit a flow switch or a flow meter that the interlock reads"


class LiquidStart:
    flush_s = 20.0  # for the flow to arrive. The interlock then waits by itself until the wall is steady
    cool_rise_K = 25.0  # above the inlet: a wall that rises less may be near the room, if the liquid is cold
    cold_K = 2.0  # an inlet that reads this much below the room is truly colder, despite the sensors' errors
    hot_K = 15.0  # with an inlet this much above the room, the interlock knows a loose sensor at any power
    usual_room_C = 20.0  # for a rig with no ambient sensor
    most_pauses = 2  # at one point with a cool wall. The interlock would make a trip of the third


class Flush:
    """The interlock measures its sensors' offsets while the liquid flows through the unheated tube.

    That is done before the first point. A cool wall is guarded by those offsets alone, and a faster flow shows them
    better, so it is done again for a cool wall whose flow is the fastest so far.
    """

    def __init__(self) -> None:
        self._fastest_re = 0.0  # of the flushes so far
        self._until_s: float | None = None  # the end of the present flush, once it has begun

    def restart(self) -> None:
        """The flow has changed."""
        self._until_s = None

    def is_due(self, re: float, rise_K: float, time_s: float) -> bool:
        """Whether the power must still be zero. Ask once the flow has been set."""
        is_first = not self._fastest_re
        is_cool_and_faster = rise_K < LiquidStart.cool_rise_K and re > self._fastest_re
        if not (is_first or is_cool_and_faster):
            return False
        if self._until_s is None:
            self._until_s = time_s + LiquidStart.flush_s
        if time_s < self._until_s:
            return True
        self._fastest_re = re
        return False


def guard_refusal(rig: Rig, settings: Settings, power_W: float, state: ProcessState) -> str:
    """Why loose wall sensors would go unnoticed, with nothing else to show a stopped pump. Empty if they would not."""
    rises = envelope_of(rig, settings.flow_m3h, settings.manometer_Pa, settings.exclude).liquid
    room_C = LiquidStart.usual_room_C if math.isnan(state.room_C) else state.room_C
    inlet_above_room_K = state.inlet_C - room_C
    if not rises or sees_flow_stop(rig) or inlet_above_room_K >= LiquidStart.hot_K:
        return ""
    lead = "the interlock cannot guard it, because it could not tell a loose wall sensor from a working one"
    if power_W * rises.least_excess_K_W < RESOLVED_K:
        needed_W = RESOLVED_K / rises.least_excess_K_W
        return f"{lead}. The point has {power_W:.0f} W, and at this flow that needs {needed_W:.0f} W. {_REMEDY}"
    if power_W * rises.least_range_K_W < RESOLVED_K and inlet_above_room_K <= -LiquidStart.cold_K:
        cold = f"The liquid enters at {state.inlet_C:.0f} °C, which is colder than the room"
        return f"{lead}. {cold}, and at {power_W:.0f} W the wall warms too little along the tube. {_REMEDY}"
    return ""
