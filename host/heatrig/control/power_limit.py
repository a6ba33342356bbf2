"""The highest power that a driven run may ask for."""

from collections.abc import Sequence

from heatrig.control.process_state import ProcessMonitor
from heatrig.records import TestPoint
from heatrig.run.recorder import Recorder


class PowerLimit:
    unrated_factor = 1.5  # times the plan's highest power, for a heater whose rig file gives no limit
    meter_share = 0.98  # of the highest power that the board's meters can show, so that noise stays in their range


def most_W(recorder: Recorder, monitor: ProcessMonitor, test_points: Sequence[TestPoint]) -> float:
    """The least of the limits of the heater, the supply and the board's meters."""
    rig = recorder.rig
    if rig.drive:
        limits_W = [rig.drive.max_W]
    else:
        planned_W = max(monitor.estimate(test_point).power_W for test_point in test_points)
        limits_W = [PowerLimit.unrated_factor * planned_W]
    if recorder.outputs:
        limits_W.append(recorder.outputs.most_W)
        if rig.uses_board and not rig.supply:
            heater = rig.heater
            volts = min(heater.voltage_range_V, heater.current_range_A * heater.resistance_ohm)
            limits_W.append(PowerLimit.meter_share * volts**2 / heater.resistance_ohm)
    return min(limits_W)
