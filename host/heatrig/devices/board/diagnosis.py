"""Hints at what is wrong with the wiring of a board or of modules, from a few scans."""

import numpy as np

from heatrig.channels.average import Average
from heatrig.channels.channel import Fault
from heatrig.devices.board import wires
from heatrig.rig.model import Rig
from heatrig.rig.sections import BANKS, INPUTS, Sensor

_REVERSED_K = 5.0  # below the board, by more than the chip's errors
_METER_FAULTS = (
    Fault.BROKEN_LOOP, Fault.NO_ANSWER, Fault.BUS_HUNG, Fault.BAD_DATA, Fault.OVER_RANGE, Fault.OTHER_METER,
    Fault.REVERSED_SHUNT,
)  # fmt: skip


def expected_banks(rig: Rig) -> set[int]:
    """Those that should have a converter. Our own board has them all."""
    is_own_board = rig.board.multiplexed and not rig.board.has_modules
    return set(range(BANKS)) if is_own_board else rig.banks_used


def with_spare_inputs(rig: Rig, banks: set[int]) -> Rig:
    """With a sensor on each input of these banks that has none."""
    used = {sensor.input for sensor in rig.sensors.values()}
    inputs = range(INPUTS if rig.board.multiplexed else BANKS)
    spare = [number for number in inputs if number % BANKS in banks and number not in used]
    sensors = {f"(spare {number})": Sensor(role="other", input=number) for number in spare}
    return rig.model_copy(update={"sensors": rig.sensors | sensors})


def converter_hint(rig: Rig, bank: int, fault: Fault) -> str:
    name = rig.board.bank_name(bank).capitalize()
    if fault == Fault.DEAD_CONVERTER:
        return (
            f"{name}: its converter is dead, its {wires.CLOCK} is not connected, or {wires.DATA} is shorted to ground."
        )
    return (
        f"{name}: its converter is missing, unpowered, or its chip select {wires.chip_select(bank)} or its "
        f"{wires.DATA} is not connected."
    )


def meter_hint(rig: Rig, role: str, fault: Fault) -> str:
    """For the voltage, the current, the manometer or a spare loop."""
    monitor = rig.heater.monitor if role in ("voltage", "current") else None
    chip = monitor.name if monitor else "ADS1115"
    if role == "manometer":
        chip = "SDP810"
    bus = wires.MANOMETER_BUS if role == "manometer" else wires.METER_BUS
    address = " Its address must be 0x40, with A0 and A1 low." if monitor else ""
    hints = {
        Fault.BROKEN_LOOP: "It is under 3.6 mA. Check whether the current loop is broken, or has no supply.",
        Fault.NO_ANSWER: f"The {chip} does not answer. Check its supply, {bus}, and their pull-ups.{address}",
        Fault.BUS_HUNG: f"The {chip}'s bus is held low. Check {bus} for a short circuit.",
        Fault.BAD_DATA: f"The {chip}'s data are corrupted, or it does not convert. Check its supply. Shorten {bus}, "
        "and keep them from the heater's wiring.",
        Fault.OVER_RANGE: "It is over its range. Lower the setting, or fit a part with a wider range.",
        Fault.OTHER_METER: f"The chip that answers is not an {chip}. Read its marking, and correct heater.meter.",
        Fault.REVERSED_SHUNT: f"It is negative. Swap the wires at the {chip}'s VIN+ and VIN-.",
    }
    return hints.get(fault, f"{fault.text.capitalize()}.")


def hints(rig: Rig, mean: Average, board_C: float, banks: set[int]) -> list[str]:
    """`banks` are those that should have a converter."""
    found = []
    by_input = {sensor.input: name for name, sensor in rig.sensors.items() if sensor.input is not None}
    for bank in sorted(banks):
        reasons = {mean.missing.get(name) for n, name in by_input.items() if n % BANKS == bank}
        for fault in (Fault.NO_CONVERTER, Fault.DEAD_CONVERTER):
            if reasons == {fault.text}:
                found.append(converter_hint(rig, bank, fault))
    if grounded := [name for name, why in mean.missing.items() if why == Fault.SHORT_TO_GROUND.text]:
        found.append(f"{', '.join(grounded)}: the junction touches earthed metal. Use ungrounded thermocouples.")
    for name, celsius in zip(rig.names, mean.temperature_C, strict=True):
        others_C = np.nanmedian(mean.temperature_C) if np.isfinite(celsius) else np.nan
        if celsius < min(board_C, others_C) - _REVERSED_K:
            found.append(
                f"{name}: {board_C - celsius:.0f} K colder than the board. Check whether the thermocouple is reversed."
            )
    for role in ("voltage", "current", "manometer"):
        faults = [fault for fault in _METER_FAULTS if mean.missing.get(role) == fault.text]
        found += [f"{role}: {meter_hint(rig, role, fault)}" for fault in faults]
    if mean.of("manometer") < -1:
        found.append("manometer: it reads negative, so its two tubes are swapped.")
    return found
