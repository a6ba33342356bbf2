"""Hints at what is wrong with a board's wiring, from a few scans."""

import numpy as np

from heatrig.channels.average import Average
from heatrig.channels.channel import Fault
from heatrig.rig.model import Rig
from heatrig.rig.sections import BANKS

_REVERSED_K = 5.0  # below the board, by more than the chip's errors
_METER_HINTS = {
    Fault.BROKEN_LOOP: "It is under 3.6 mA. Check whether the current loop is broken, or has no supply.",
    Fault.NO_ANSWER: "It does not answer. Check the chip's supply, SDA, SCL and the pull-ups.",
    Fault.BUS_HUNG: "SDA or SCL is held low. Check both for a short circuit.",
    Fault.BAD_DATA: "Its data are corrupted. Shorten the I2C leads, and keep them from the mains wiring.",
    Fault.OVER_RANGE: "It is over its range. Lower the setting, or fit a part with a wider range.",
}


def hints(rig: Rig, mean: Average, board_C: float, banks: set[int]) -> list[str]:
    """`banks` are those that should have a converter."""
    found = []
    by_input = {sensor.input: name for name, sensor in rig.sensors.items() if sensor.input is not None}
    for bank in sorted(banks):
        reasons = {mean.missing.get(name) for n, name in by_input.items() if n % BANKS == bank}
        if reasons == {Fault.NO_CONVERTER.text}:
            found.append(f"Bank {bank}: its converter is missing, unpowered, or its chip select is not connected.")
        elif reasons == {Fault.DEAD_CONVERTER.text}:
            found.append(f"Bank {bank}: its converter is dead, or MISO is shorted to ground.")
    if grounded := [name for name, why in mean.missing.items() if why == Fault.SHORT_TO_GROUND.text]:
        found.append(f"{', '.join(grounded)}: the junction touches earthed metal. Use ungrounded thermocouples.")
    for name, celsius in zip(rig.names, mean.temperature_C, strict=True):
        others_C = np.nanmedian(mean.temperature_C) if np.isfinite(celsius) else np.nan
        if celsius < min(board_C, others_C) - _REVERSED_K:
            found.append(f"{name}: {board_C - celsius:.0f} K colder than the board; is the thermocouple reversed?")
    for name in ("voltage", "current", "manometer"):
        found += [f"{name}: {hint}" for fault, hint in _METER_HINTS.items() if mean.missing.get(name) == fault.text]
    if mean.of("manometer") < -1:
        found.append("manometer: it reads negative, so its two tubes are swapped.")
    return found
