"""The steps that stop the firmware and pull the USB cable."""

from collections.abc import Callable

from heatrig.devices.board import wires
from heatrig.devices.board.frames import Frame, Kind
from heatrig.devices.board.interlock import FIRST_WITH_MODULES
from heatrig.devices.board.scans import unpack
from heatrig.devices.board.selftest.builder import SHOWS_CURRENT, Action, Request
from heatrig.devices.board.selftest.outcome import Outcome, judged, skipped
from heatrig.devices.board.selftest.subject import Subject
from heatrig.devices.board.session import Boot, Event, Session

_STALLED_MS = 5000  # a scan that took so long has outlasted the watchdog
_RETURN_S = 180.0  # for the Pico to start, and the computer to find its port again
_LOSS_S = 40.0  # for a pulled cable to be noticed
_NO_RETURN = "The Pico does not answer again. Check the USB cable and any hub, and install MicroPython 1.26.1 or newer."


def _events_until(session: Session, is_over: Callable[[list[Event]], bool], longest_s: float) -> list[Event]:
    events: list[Event] = []
    deadline_s = session.line.now_s() + longest_s
    while session.line.now_s() < deadline_s and not is_over(events):
        events += session.poll()
    return events


def _boots(events: list[Event]) -> list[Boot]:
    return [event for event in events if isinstance(event, Boot)]


def _has_stalled(events: list[Event]) -> bool:
    payloads = [event.payload for event in events if isinstance(event, Frame) and event.kind == Kind.SCAN]
    return bool((unpack(payloads)["elapsed_ms"] >= _STALLED_MS).any())


def watchdog(subject: Subject) -> Outcome:
    session = subject.session
    if session.protocol < FIRST_WITH_MODULES:
        return skipped("The firmware is too old for this step. Run 'heatrig flash'.")
    subject.read()
    session.stall()
    events = _events_until(session, lambda seen: bool(_boots(seen)) or _has_stalled(seen), _RETURN_S)
    boots = _boots(events)
    if boots and boots[0].watchdog:
        return judged([])
    if session.up:
        return judged(
            ["The watchdog did not restart a firmware that had stopped. Replace the Pico before any heating."]
        )
    return judged([_NO_RETURN])


def usb_cable(subject: Subject) -> Outcome:
    """Our own board goes on scanning without it. Modules lose their power, and the heater must then be off."""
    rig, session, builder = subject.rig, subject.session, subject.builder
    subject.read()
    if not builder.does(Request(Action.PULL_CABLE, "Pull the Pico's USB cable out.")):
        return skipped()
    _events_until(session, lambda _: not session.up, _LOSS_S)
    if session.up:
        return judged(["The Pico still answers, so that was not its cable."])

    failures = []
    has_current: bool | None = False
    if rig.board.has_modules and rig.heater.contactor:
        has_current = builder.sees(SHOWS_CURRENT) if subject.supply_is_on else None
    if has_current:
        builder.does(Request(Action.SWITCH_SUPPLY_OFF, "SWITCH THE HEATER'S SUPPLY OFF."))
        failures.append(
            f"The heater is on while the Pico is off. Fit the pull-down resistor from {wires.PERMIT} to ground, and "
            "use a switch that is on only for a high input."
        )

    builder.does(Request(Action.PLUG_CABLE, "Count to ten, and plug the cable in again."))
    events = _events_until(session, lambda _: session.up, _RETURN_S)
    is_own_board = rig.board.multiplexed and not rig.board.has_modules
    if not session.up:
        failures.append(_NO_RETURN)
    elif is_own_board and _boots(events):
        failures.append("The board restarted without its USB cable. Check the 24 V at J1, and the regulator U2.")
    if has_current is None and not failures:
        return skipped(
            "The test could not check that the heater stays off while the Pico has no power and the heater's supply "
            "is on."
        )
    return judged(failures)
