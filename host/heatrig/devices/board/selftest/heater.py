"""The steps for the heater's meter and for the permit's switch."""

import math

import numpy as np

from heatrig.devices.board import wires
from heatrig.devices.board.diagnosis import meter_hint
from heatrig.devices.board.frames import NO_INPUT, PROTOCOL, Trip
from heatrig.devices.board.interlock import chain_fault_text, standing_trip_text, trip_text
from heatrig.devices.board.scans import meter_errors
from heatrig.devices.board.selftest.builder import SHOWS_CURRENT, Action, Request
from heatrig.devices.board.selftest.outcome import Outcome, Status, judged, not_applicable, skipped
from heatrig.devices.board.selftest.subject import Scans, Subject
from heatrig.devices.heater_meters import scan_reading
from heatrig.experiments.registry import envelope_of
from heatrig.rig.model import Rig

NO_SWITCH = "heatrig does not switch this rig's heater."
_SWITCH_OFF = "SWITCH THE HEATER'S SUPPLY OFF."
_ROLES = ("voltage", "current")


class Heating:
    warming_K_s = 0.15  # of the wall. A quicker warming would hide a step that leakage makes
    least_share = 0.1  # of the meters' ranges, so that they show the power clearly
    most_share = 0.95
    longest_start_s = 180.0  # a liquid's permit may wait 2 minutes
    supply_start_s = 25.0  # for a supply whose mains the contactor switches
    scans_on = 6
    scans_off = 4
    resistance_tolerance = 0.15
    power_tolerance = 0.25  # of a programmable supply's set-point, before the firmware has trimmed it
    lone_share = 0.2  # a meter with less than this share of what the other implies is not in the circuit


def trial_power_W(rig: Rig) -> float:
    heater = rig.heater
    most_V = min(heater.voltage_range_V, heater.current_range_A * heater.resistance_ohm)
    most_W = (Heating.most_share * most_V) ** 2 / heater.resistance_ohm
    if rig.drive:
        most_W = min(most_W, rig.drive.max_W)
    least_W = Heating.least_share**2 * heater.voltage_range_V * heater.current_range_A
    return min(max(Heating.warming_K_s * envelope_of(rig).capacity_J_K, least_W), most_W)


def _is_programmable(rig: Rig) -> bool:
    return bool(rig.drive and rig.drive.supply_V)


def _shows_power(subject: Subject, scans: Scans) -> bool:
    return scan_reading(subject.rig, scans.samples).is_power


def _meter_faults(subject: Subject, scans: Scans) -> list[str]:
    """One chip reads both, so a fault that they share is said once."""
    hints: dict[str, list[str]] = {}
    for role in _ROLES:
        if scans.meter_fault(role):
            hints.setdefault(meter_hint(subject.rig, role, scans.meter_fault(role)), []).append(role)
    return [f"{' and '.join(roles)}: {hint}" for hint, roles in hints.items()]


def _causes_of_power(rig: Rig) -> str:
    if not rig.board.has_modules:
        return "The contactor K1 is welded or bypassed, or the meters are on its supply's side."
    causes = f"The permit's switch is shorted or bypassed, or it is on while {wires.PERMIT} is low."
    if rig.heater.low_side:
        return f"{causes} The winding may also touch the tube."
    return (
        f"{causes} The meter may also be on the supply's side of the switch. For a switch in the negative lead, set "
        "heater.low_side = true."
    )


def _metered_power(subject: Subject, scans: Scans) -> list[str]:
    if not _shows_power(subject, scans):
        return []
    return [f"The meters show power with the permit off. {_SWITCH_OFF} {_causes_of_power(subject.rig)}"]


def _without_permit(subject: Subject) -> Outcome:
    """Where the meters could miss a current, the builder reads the supply's own."""
    scans = subject.read()
    failures = _metered_power(subject, scans)
    heater = subject.rig.heater
    may_miss_it = heater.metered and (heater.low_side or _meter_faults(subject, scans))
    if failures or not may_miss_it:
        return judged(failures)
    has_current = subject.builder.sees(SHOWS_CURRENT)
    if has_current is None:
        return skipped()
    if has_current:
        failures = [f"The heater has a current with the permit off. {_SWITCH_OFF} {_causes_of_power(subject.rig)}"]
    return judged(failures)


def heater_is_off(subject: Subject) -> Outcome:
    """It comes first, because nothing else may be tested beside a heater that cannot be switched off."""
    if not (subject.rig.heater.contactor and subject.rig.heater.metered):
        return not_applicable("This step needs a heater that the Pico both switches and measures.")
    return _without_permit(subject)


def meter_at_rest(subject: Subject) -> Outcome:
    if not subject.rig.heater.metered:
        return not_applicable("The Pico does not read this rig's heater.")
    scans = subject.read(Heating.scans_on)
    failures = _meter_faults(subject, scans)
    if not failures and meter_errors(scans.raw).any():
        failures = [f"Some of the meter's readings fail. Check its supply, and shorten {wires.METER_BUS}."]
    return judged(failures, voltage_V=scans.meter("voltage"), current_A=scans.meter("current"))


def interlock(subject: Subject) -> Outcome:
    """It holds no trip, and our own board reads back a sound chain."""
    rig = subject.rig
    if not rig.heater.contactor:
        return not_applicable(NO_SWITCH)
    assert subject.session.hello
    failures = []
    chain_fault = chain_fault_text(rig, int(subject.read().raw["inputs"][-1]))
    if chain_fault:
        failures.append(f"The read-back shows that {chain_fault}")
    if not rig.board.has_modules and subject.session.hello.facts().get("layout", 1) < 2:
        failures.append(
            "GP1 is not grounded, so the read-back is off. On our board, check the Pico's pin 2. For modules, set "
            'board.kind = "modules".'
        )
    return judged(failures + _trip(subject))


def _trip(subject: Subject) -> list[str]:
    state = subject.session.state
    if not state.trip:
        return []
    return [standing_trip_text(subject.rig, subject.session, state.trip_input)]


def pulse(subject: Subject) -> tuple[Scans, Scans]:
    """Switches the heater on, and off again. Returns all the scans, and the last few with the heater on."""
    session = subject.session
    is_metered = subject.rig.heater.metered

    def has_started(scans: Scans) -> bool:
        permitted_s = scans.samples.time_s[scans.samples.permit]
        if len(permitted_s) < 2:
            return False
        return not is_metered or _shows_power(subject, scans) or np.ptp(permitted_s) > Heating.supply_start_s

    def has_stopped(scans: Scans) -> bool:
        return len(scans.raw) >= Heating.scans_off and not _shows_power(subject, scans)

    before = subject.read().raw
    subject.listener.must_end_heating = True
    session.want_heat = True
    starting = subject.follow(has_started, Heating.longest_start_s)
    on = subject.follow(lambda scans: len(scans.raw) >= Heating.scans_on, Heating.supply_start_s)
    session.switch_off()
    after = subject.follow(has_stopped, Heating.supply_start_s)
    return subject.converted(np.concatenate([before, starting, on, after])), subject.converted(on)


def _supply_request(rig: Rig) -> Request:
    ohms = rig.heater.resistance_ohm
    volts = round(math.sqrt(trial_power_W(rig) * ohms), 1)
    pulses = (
        f"heatrig will switch the heater on four times, for about 12 s each. With {ohms:g} Ω, it takes "
        f"{volts / ohms:.2g} A at {volts:g} V. Stay with the rig."
    )
    if _is_programmable(rig):
        return Request(Action.SET_SUPPLY_TO_REMOTE, f"{pulses} Switch the supply on, and set it to remote control.")
    return Request(Action.SET_SUPPLY, f"{pulses} Set the heater's supply to {volts:g} V, and switch it on.", volts)


def permit_switch(subject: Subject) -> Outcome:
    """The heater has power with the permit and none without it, and the meters agree with its resistance."""
    rig = subject.rig
    if not rig.heater.contactor:
        return not_applicable(NO_SWITCH)
    if "resistance_ohm" not in rig.heater.model_fields_set:
        return skipped("A safe voltage cannot be chosen. Measure the heater, and give heater.resistance_ohm.")
    if not subject.builder.does(_supply_request(rig)):
        return skipped()
    subject.supply_is_on = True
    before = _without_permit(subject)
    if before.status != Status.PASSED:
        return before

    subject.listener.configure(driven=_is_programmable(rig))
    if _is_programmable(rig):
        subject.session.drive(round(1000 * trial_power_W(rig)), subject.flow_set_point)
    scans, on = pulse(subject)
    failures = _trip(subject) or _metered_power(subject, scans)
    if subject.session.state.trip == Trip.NOT_FOLLOWING:
        failures.append(f"Check {wires.HEATER_OUTPUT} and its wire to the supply, the fuse and the contactors.")
    if failures:
        return judged(failures)
    if not (len(on.raw) and on.samples.permit.all()):
        why = trip_text(rig, int(scans.raw["pause"].max()), NO_INPUT, PROTOCOL)
        return judged([f"The interlock did not keep the permit on, because {why}"])
    if not rig.heater.metered:
        return judged([])
    failures = _meter_faults(subject, on) or _wrong_readings(subject, on)
    return judged(failures, voltage_V=on.meter("voltage"), current_A=on.meter("current"))


def _no_power(rig: Rig) -> str:
    switch = "the permit's switch" if rig.board.has_modules else "the contactors, the start button"
    output = f" Check {wires.HEATER_OUTPUT} too." if _is_programmable(rig) else ""
    return (
        f"The heater gets no power with the permit on. Check the supply, the fuse, the cut-out, {switch} and the wire "
        f"of {wires.PERMIT}.{output}"
    )


def _wrong_readings(subject: Subject, on: Scans) -> list[str]:
    rig = subject.rig
    heater = rig.heater
    if not _shows_power(subject, on):
        return [_no_power(rig)]
    volts = on.meter("voltage")
    amps = on.meter("current")
    chip = heater.monitor.name if heater.monitor else ""
    if volts < Heating.lone_share * amps * heater.resistance_ohm:
        wire = f"the wire to the {chip}'s VBUS, and its ground" if chip else "the voltage transducer's input"
        return [f"The meters show a current and no voltage. Check {wire}."]
    if amps < Heating.lone_share * volts / heater.resistance_ohm:
        meter = f"the {chip}'s shunt" if chip else "the current transducer"
        switch = f" The permit's switch or the wire of {wires.PERMIT} may be open too." if heater.low_side else ""
        return [
            f"The meters show a voltage and no current. The heater is open, or its current bypasses {meter}.{switch}"
        ]
    if abs(volts / amps / heater.resistance_ohm - 1) > Heating.resistance_tolerance:
        keys = "heater.shunt_ohm against the shunt's marking" if chip else "the two ranges under [heater]"
        return [
            f"The meters give the heater {volts / amps:.3g} Ω, and the rig file {heater.resistance_ohm:g} Ω. Check "
            f"{keys}, and measure the heater."
        ]
    if _is_programmable(rig) and abs(volts * amps / trial_power_W(rig) - 1) > Heating.power_tolerance:
        return [
            f"The supply gives {volts * amps:.0f} W for a set-point of {trial_power_W(rig):.0f} W. Check "
            f"{wires.HEATER_OUTPUT}, and drive.supply_V."
        ]
    return []
