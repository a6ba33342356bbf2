"""A rig's scan list and safety limits, in the raw units that the firmware compares."""

import zlib

from heatrig.errors import InputError
from heatrig.measure.calibration import Calibration
from heatrig.measure.meters import LOOP_SPAN
from heatrig.measure.thermocouple import lowest_chip_reading_C
from heatrig.rig.model import Rig
from heatrig.rig.sections import BANKS


def board_config(rig: Rig, calibration: Calibration | None = None, guard_flow: bool = True) -> tuple[int, ...]:
    """The numbers of the `config` command. The first identifies the rest, and is never 0."""
    wired = {name: sensor.input for name, sensor in rig.sensors.items() if sensor.input is not None}
    walls = {name: n for name, n in wired.items() if rig.sensors[name].role == "wall"}
    if len(walls) < rig.min_walls:
        raise InputError(f"rig {rig.name}: only {len(walls)} wall sensors have an input; {rig.min_walls} must have one")
    wall_bits = sum(1 << n for n in walls.values())
    safety, heater = rig.safety, rig.heater
    calibration = calibration or Calibration()
    # A sensor that reads low must still trip at the true limit, so the lowest reader sets the threshold.
    limit_C = min(calibration.uncorrected_C(name, safety.wall_limit_C) for name in walls)
    power_code = safety.min_power_W / (heater.voltage_range_V * heater.current_range_A) * LOOP_SPAN**2
    fields = (
        sum({1 << n // BANKS for n in wired.values()}),
        round(rig.board.scan_period_s * 1000),
        wall_bits & 0xFFFFF,
        wall_bits >> 20,
        int(lowest_chip_reading_C(limit_C) * 4),
        rig.min_walls,
        round(safety.min_flow_Pa * 1000) if guard_flow and rig.flow.meter == "sdp810" else 0,
        min(max(1, round(power_code)), LOOP_SPAN**2) if heater.metered else 0,
        safety.answer_s,
        safety.host_silence_s,
    )
    return (zlib.crc32(repr(fields).encode()) % 0xFFFF + 1, *fields)
