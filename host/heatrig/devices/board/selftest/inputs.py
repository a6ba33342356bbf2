"""The steps that read the converters and the thermocouples of a rig at rest."""

from collections import defaultdict

import numpy as np

from heatrig.channels.channel import Fault
from heatrig.channels.thermocouple import chip_fields_C
from heatrig.devices.board import wires
from heatrig.devices.board.diagnosis import converter_hint, expected_banks
from heatrig.devices.board.selftest.builder import Action, Request
from heatrig.devices.board.selftest.outcome import Outcome, judged, not_applicable, skipped
from heatrig.devices.board.selftest.subject import Scans, Subject
from heatrig.rig.sections import BANKS, INPUTS

_SILENT = (Fault.NO_CONVERTER, Fault.DEAD_CONVERTER)
_CAUSES = {
    Fault.OPEN: "open circuit. Check its two terminals and its wire.",
    Fault.SHORT_TO_GROUND: "short to ground. The junction or a wire touches the tube or other grounded metal.",
    Fault.SHORT_TO_SUPPLY: "short to the supply. A wire touches 3.3 V or the heater.",
}


class Resting:
    noise_scans = 20
    most_noise_K = 0.5  # the standard deviation of one reading. A sound input has about a third of this
    most_apart_K = 8.0  # from the median input, in a cold rig. Two converters may differ by this within their limits
    held_scans = 5
    least_warming_K = 1.5  # of a junction between two fingers


def _inputs_of(bank: int, subject: Subject) -> range:
    return range(bank, INPUTS if subject.rig.board.multiplexed else BANKS, BANKS)


def converters(subject: Subject) -> Outcome:
    """Each answers on its own chip select. The first input of a bank stands for it."""
    rig = subject.rig
    scans = subject.read()
    expected = sorted(expected_banks(rig))
    silent = [bank for bank in expected if scans.fault_of(bank) in _SILENT]
    answering = [bank for bank in range(BANKS) if scans.fault_of(bank) not in _SILENT]

    failures = [converter_hint(rig, bank, scans.fault_of(bank)) for bank in silent]
    if len(silent) == len(expected) > 1 and not answering:
        failures = [_no_converter_answers(scans.fault_of(silent[0]))]
    for bank in answering:
        if silent and bank not in expected:
            failures.append(f"A converter answers on {wires.chip_select(bank)}, where the rig file has none.")
        elif scans.fault_of(bank) == Fault.GARBLED:
            name = rig.board.bank_name(bank).capitalize()
            failures.append(
                f"{name}: its data are garbled. Shorten {wires.CLOCK} and {wires.DATA}, and check its ground."
            )

    cold_junctions_C = chip_fields_C(scans.raw["words"][-1, :BANKS])[1]
    return judged(failures, cold_junction_C={rig.board.bank_name(n): float(cold_junctions_C[n]) for n in answering})


def _no_converter_answers(fault: Fault) -> str:
    if fault == Fault.NO_CONVERTER:
        return f"No converter answers. Check their common {wires.DATA}, their 3.3 V and their ground."
    return (
        f"Every converter sends zeros. {wires.CLOCK} is not connected, {wires.DATA} is shorted to ground, or a chip "
        "select is held low."
    )


def thermocouples(subject: Subject) -> Outcome:
    """Each of the rig file's is there and near the room's temperature, and there is no other."""
    scans = subject.read()
    failures = []
    by_cause = defaultdict(list)
    for bank in sorted(subject.rig.banks_used):
        used = [number for number in _inputs_of(bank, subject) if number in subject.names]
        shared = _shared_failure(subject, bank, {scans.fault_of(number) for number in used}) if len(used) > 1 else ""
        if shared:
            failures.append(shared)
            continue
        for number in used:
            if scans.fault_of(number):
                by_cause[scans.fault_of(number)].append(number)
    for fault, numbers in by_cause.items():
        failures.append(f"{subject.labels(numbers)}: {_CAUSES.get(fault, f'{fault.text}.')}")

    unnamed = [n for n in np.flatnonzero(np.isfinite(scans.mean_C)).tolist() if n not in subject.names]
    unnamed = [n for n in unnamed if n % BANKS in expected_banks(subject.rig)]
    if unnamed:
        failures.append(f"{subject.labels(unnamed)}: a thermocouple is read here, and the rig file names none.")
    return judged(failures + _far_from_the_others(subject, scans), celsius=subject.by_name(scans.mean_C))


def _shared_failure(subject: Subject, bank: int, faults: set[Fault]) -> str:
    """Of all the thermocouples of one bank, if they fail alike."""
    name = subject.rig.board.bank_name(bank).capitalize()
    if faults == {Fault.OPEN}:
        return f"{name}: every input is open. Check the multiplexer's {wires.ENABLE}, and that the wires are in."
    if faults != {Fault.SHORT_TO_GROUND}:
        return ""
    if subject.rig.board.has_modules:
        return (
            f"{name}: every input shows a short to ground. Its negative terminals are joined, so one junction that "
            "touches the tube is enough. Take the thermocouples off one at a time, to find it."
        )
    return (
        f"{name}: every input shows a short to ground. If the junctions are insulated, the board's filter capacitors "
        "defeat the converter's own test. Take them off."
    )


def _far_from_the_others(subject: Subject, scans: Scans) -> list[str]:
    read = [number for number in subject.names if np.isfinite(scans.mean_C[number])]
    if not read:
        return []
    apart_K = scans.mean_C - np.median(scans.mean_C[read])
    far = [number for number in read if abs(apart_K[number]) > Resting.most_apart_K]
    if not far:
        return []
    return [
        f"{subject.labels(far)}: up to {np.abs(apart_K[far]).max():.0f} K from the other sensors. Let the rig cool to "
        "the room's temperature. If it has, check these wires for leakage."
    ]


def noise_K(celsius: np.ndarray) -> np.ndarray:
    """By input, the standard deviation of one reading. It is taken from successive differences, so drift adds none."""
    steps = np.ma.masked_invalid(np.diff(celsius, axis=0))
    return np.asarray(steps.std(axis=0).filled(np.nan) / np.sqrt(2))


def noisy_inputs(subject: Subject, sd_K: np.ndarray) -> list[int]:
    return [number for number in subject.names if sd_K[number] > Resting.most_noise_K]


def noise(subject: Subject) -> Outcome:
    """The converters are not in step with the mains, so hum shows as scatter."""
    scans = subject.read(Resting.noise_scans)
    sd_K = noise_K(scans.celsius)
    failures = []
    noisy = noisy_inputs(subject, sd_K)
    if noisy:
        failures.append(
            f"{subject.labels(noisy)}: noise or hum of up to {sd_K[noisy].max():.1f} K, and a good input has under "
            f"{Resting.most_noise_K:g} K. Tighten the terminals, twist the pair, and keep it from mains wiring."
        )
    is_faulty = scans.faults > 0
    flickering = [n for n in subject.names if is_faulty[:, n].any() and not is_faulty[:, n].all()]
    if flickering:
        failures.append(f"{subject.labels(flickering)}: a fault comes and goes. Look for a loose or a bare wire.")
    return judged(failures, noise_K=subject.by_name(sd_K))


def warmed_by_heater(subject: Subject) -> list[int]:
    """The inputs whose polarity the heater can show."""
    rig = subject.rig
    if not rig.heater.contactor:
        return []
    sensors = {number: rig.sensors[name] for number, name in subject.names.items()}
    return [number for number, sensor in sensors.items() if rig.on_heated_wall(sensor) or sensor.role == "lag_in"]


def other_sensors(subject: Subject) -> Outcome:
    """Each sensor that the heater does not warm is warmed by hand, which shows its polarity and its place."""
    others = [number for number in subject.names if number not in warmed_by_heater(subject)]
    if not others:
        return not_applicable("The heater warms every sensor.")
    failures = []
    left_out = []
    warming_K = np.full(INPUTS, np.nan)
    before_C = subject.read().mean_C
    for number in others:
        name = subject.names[number]
        text = f"Hold the junction of {name} between your fingers, until the next request."
        if not subject.builder.does(Request(Action.HOLD_SENSOR, text, subject.rig.names.index(name))):
            left_out.append(name)
            continue
        now_C = subject.read(Resting.held_scans).celsius[-1]
        changes_K = np.nan_to_num(now_C - before_C)
        warming_K[number] = changes_K[number]
        failures += _wrong_response(subject, number, changes_K)
    if left_out and not failures:
        return skipped(f"You skipped {', '.join(left_out)}.")
    return judged(failures, warming_K={subject.names[n]: round(float(warming_K[n]), 2) for n in others})


def _wrong_response(subject: Subject, number: int, changes_K: np.ndarray) -> list[str]:
    label = subject.label(number)
    if changes_K[number] >= Resting.least_warming_K:
        return []
    if changes_K[number] <= -Resting.least_warming_K:
        return [f"{label}: its reading falls when it is warmed, so it is reversed. Swap its two wires."]
    warmest = int(changes_K.argmax())
    other = f" The most warmed was {subject.label(warmest)}." if changes_K[warmest] >= Resting.least_warming_K else ""
    return [f"{label}: its reading does not rise when it is warmed. Check which terminal it is on.{other}"]
