"""The host's side of the board's interlock, and the reason for each trip in words."""

import numpy as np

from heatrig.channels.calibration import Calibration
from heatrig.devices.board.config import drive_command, run_config
from heatrig.devices.board.frames import NO_INPUT, PROTOCOL, Trip
from heatrig.devices.board.session import Boot, Session
from heatrig.devices.board.shutdown import shut_down
from heatrig.devices.device import Notice, Outputs
from heatrig.devices.ending import Ending
from heatrig.errors import HeatrigError
from heatrig.experiments.registry import may_be_heated
from heatrig.physics.fluid import ATMOSPHERE_Pa
from heatrig.records import Settings
from heatrig.rig.model import Rig
from heatrig.rig.wall_limit import is_pumped, wall_limit
from heatrig.run.file import RunFile

_RESTARTS, _RESTARTS_S = 3, 300.0  # a board that restarts so often is not trusted with the heater
OUTDATED = "The board's firmware is old, and its interlock lacks some of the present checks. Run 'heatrig flash'."
TRIPPED, PAUSED = "The interlock tripped", "The interlock paused"  # neither says that the heater has obeyed
_CHAIN_OPEN = 2  # in the low two bits of a scan's `inputs`
_FIRST_WITH_METER_CHECKS = 5  # a protocol
FIRST_WITH_MODULES = 6  # likewise
_CHAIN = 0b11  # the read-back's bits in a scan's `inputs`


def standing_trip(run: RunFile) -> str:
    trips = [event for event in run.events() if event.kind in ("trip", "cleared")]
    return trips[-1].text if trips and trips[-1].kind == "trip" else ""


def trip_text(rig: Rig, reason: int, input_number: int, protocol: int, pressure_Pa: float = ATMOSPHERE_Pa) -> str:
    sensor = next((name for name, each in rig.sensors.items() if each.input == input_number), "a wall sensor")
    safety, sensors = rig.safety, "Check whether the wall sensors are detached, reversed or stuck."
    limit = f"the limit of {wall_limit(rig, pressure_Pa).celsius:g} °C"
    unconfirmed = ", or the manometer could not confirm it" * (protocol == 1)
    flow_lost, power = f"the air flow was lost{unconfirmed}. Check the fan.", "Lower the power, or raise the flow."
    if is_pumped(rig):
        flow_lost = "the wall is far too warm for the flow that was typed. Check whether the pump has stopped."
        power = "Check whether the pump has stopped, or the power is too high for the flow."
    unknown = "the manometer could not confirm the air flow. Check its cable."
    if "flow" in rig.board_meters:
        flow_lost, unknown = "the flow was lost. Check the pump or the fan.", "the flow meter's loop gives no reading."
    welded = "the contactor is welded or bypassed, and that the meters are on its heater's side."
    if rig.board.has_modules:
        welded = "the permit's switch is shorted, is bypassed or is on for a low input, and check heater.low_side."
    too_few = f"fewer than {rig.min_walls} wall sensors give" if rig.min_walls > 1 else "no wall sensor gives"
    texts = {
        Trip.OVER_TEMPERATURE: f"{sensor} is over {limit}. {power}",
        Trip.TOO_FEW_WALLS: f"{too_few} a valid reading. Check the wiring.",
        Trip.NO_ANSWER: f"the heater had power for {safety.answer_s} s, and no wall temperature responded. {sensors}",
        Trip.FLOW_LOST: flow_lost,
        Trip.HOST_SILENT: f"the board and the computer had no contact for {safety.host_silence_s} s.",
        Trip.UNSEEN_HEAT: f"the wall may have reached {limit} at a place where no sensor is reliable. {sensors}",
        Trip.TOO_FAST: f"at this power the wall was about to pass {limit}. {power}",
        Trip.FLOW_UNKNOWN: unknown,
        Trip.WELDED: "one of the board's two relays is welded, or a lead of the coil touches 24 V or 0 V.",
        Trip.CHAIN_OPEN: "the contactor's chain is open, or the 24 V is off. Check the emergency stop, the thermal "
        "cut-out and the flow switch. If the contactor is closed, both relays are welded.",
        Trip.COIL_SHORTED: "the contactor's coil, or its wiring, is shorted.",
        Trip.SWITCH_OPEN: "the flow switch is open. Check the pump.",
        Trip.UNPERMITTED_POWER: "the meters showed power while the board had the heater switched off. Isolate the rig. "
        f"Check whether {welded}",
        Trip.POWER_LOST: "the heater lost its power. Check the emergency stop and the thermal cut-out. This board "
        "cannot tell those from a variac or a supply that is turned right down to zero.",
        Trip.NOT_FOLLOWING: "the supply does not follow its set-point. Check that it is on, is set to remote control, "
        "and is as [drive] describes it.",
    }
    return next((text for trip, text in texts.items() if trip == reason), f"the reason, {reason}, is unknown.")


def chain_fault_text(rig: Rig, inputs: int) -> str:
    """What the read-back in a scan's `inputs` shows. It is empty for a sound chain."""
    chain = inputs & _CHAIN
    if not chain:
        return ""
    trip = Trip.WELDED + chain - 1  # the chain's faults are numbered in the order of their trips
    return trip_text(rig, trip, NO_INPUT, PROTOCOL)


def standing_trip_text(rig: Rig, session: Session, input_number: int) -> str:
    why = trip_text(rig, session.state.trip, input_number, session.protocol)
    return f"{TRIPPED}, because {why} Once the rig is safe, give --clear-trip."


def require_inputs(rig: Rig, session: Session) -> None:
    assert session.hello
    layout = session.hello.facts().get("layout", 1)
    if rig.board.has_modules:
        if session.protocol < FIRST_WITH_MODULES:
            raise HeatrigError("The Pico's firmware is too old for modules. Run 'heatrig flash'.")
        if layout > 1:
            raise HeatrigError(
                f"Rig {rig.name} has modules, but this is heatrig's own board, or the Pico's GP1 is grounded. Leave "
                "GP1 open."
            )
    elif (rig.board_meters or rig.safety.flow_switch) and layout < 2:
        why = 'This board is of the first layout, or a starter, and lacks them. Modules need board.kind = "modules".'
        why = why if session.protocol > 3 else "The board's firmware is too old for them. Run 'heatrig flash'."
        raise HeatrigError(f"Rig {rig.name} uses the spare loops or the flow input. {why}")


def require_fit_firmware(rig: Rig, session: Session) -> None:
    require_inputs(rig, session)
    if session.protocol < 3 and is_pumped(rig):
        raise HeatrigError(
            "The board's firmware is too old to guard a tube that carries a liquid. Run 'heatrig flash'."
        )


class BoardOutputs(Outputs):
    """If `driven`, the board's outputs follow the settings' set-point."""

    def __init__(self, session: Session, rig: Rig, calibration: Calibration, settings: Settings, driven: bool) -> None:
        self._session, self._rig, self._calibration, self._driven = session, rig, calibration, driven
        self.pressure_Pa = settings.pressure_Pa
        minutes = rig.safety.host_silence_s / 60
        self.if_host_dies = (
            f"If heatrig stops without switching the heater off, the board does so after {minutes:.3g} minutes."
        )
        self._known_trip = (0, 0)  # the boot, and its count of trips
        self._may_be_heated = may_be_heated(rig)
        self._pause = 0
        self._restarts_s: list[float] = []
        self._heated = False  # since the run began, or the last trip was cleared

    def want_heat(self, wanted: bool) -> None:
        self._session.want_heat = wanted and self._may_be_heated and not self.trip

    def configure(self, settings: Settings) -> None:
        rig, calibration = self._rig, self._calibration
        self._session.configure(run_config(rig, calibration, settings, self._driven))
        self.pressure_Pa = settings.pressure_Pa
        if self._driven and settings.set_point:
            self._session.drive(*drive_command(rig, calibration, settings.set_point, settings.pressure_Pa))

    def clear_trip(self) -> None:
        self._session.clear_trip()
        self.trip = ""
        self._restarts_s = []
        self._heated = False

    def trip_for_unpermitted_power(self) -> list[Notice]:
        text = self._stopped(TRIPPED, Trip.UNPERMITTED_POWER, NO_INPUT)
        if text == self.trip:
            return []
        self.trip = text
        return [Notice("trip", text)]

    def switch_off(self) -> Ending:
        return shut_down(self._session, self._rig)

    def abandon(self) -> None:
        self._session.abandon()

    def recall(self, run: RunFile) -> None:
        self.trip = standing_trip(run)
        if self.trip and len(last := run.scans(run.last_scan())[0]):
            self._known_trip = (int(last["boot"][0]), int(last["trips"][0]))

    def greeted(self) -> list[Notice]:
        """What the board's hello says."""
        assert self._session.hello
        state = self._session.state
        self.reads_meters = self._session.protocol >= _FIRST_WITH_METER_CHECKS
        return self._reported(self._session.hello.boot, state.trips, state.trip, state.trip_input, None)

    def scanned(self, scans: np.ndarray, times_s: list[float]) -> list[Notice]:
        notices = []
        changed = np.diff(scans["pause"].astype(int), prepend=self._pause) != 0
        for i in np.flatnonzero(changed | (scans["trip"] > 0)):
            boot, count, reason, input_number, pause = scans[["boot", "trips", "trip", "trip_input", "pause"]][
                i
            ].tolist()
            notices += self._reported(boot, count, reason, input_number, times_s[i])
            if pause != self._pause:
                self._pause, self.pause = pause, self._stopped(PAUSED, pause, NO_INPUT) if pause else ""
                if pause or not reason:
                    ended = "The pause is over."
                    if scans["status"][i] & 1:
                        ended = "The pause is over, and the heater may have power again."
                    notices.append(Notice("pause" if pause else "unpaused", self.pause or ended, times_s[i]))
        return notices + self._chain_opened(scans)

    def _chain_opened(self, scans: np.ndarray) -> list[Notice]:
        """The firmware latches an emergency stop only while it is asked for heat. A run also has times between."""
        for status, inputs in scans[["status", "inputs"]].tolist():
            self._heated |= bool(status & 1)
            if self._heated and inputs & 3 == _CHAIN_OPEN and self._rig.heater.contactor and not self.trip:
                return self._trip(trip_text(self._rig, Trip.CHAIN_OPEN, NO_INPUT, self._session.protocol))
        return []

    def restarted(self, boot: Boot) -> list[Notice]:
        now_s = self._session.line.now_s()
        self._restarts_s = [*(time_s for time_s in self._restarts_s if now_s - time_s < _RESTARTS_S), now_s]
        if (remembered := self.greeted()) or self.trip:
            return remembered
        # A board that kept its power would have tripped on the silence. One that lost it is no safer.
        if boot.unheard_s > self._rig.safety.host_silence_s:
            return self._trip(f"the board was out of reach for {boot.unheard_s:.0f} s, and has restarted.")
        if len(self._restarts_s) >= _RESTARTS:
            return self._trip(
                f"the board has restarted {_RESTARTS} times in {_RESTARTS_S / 60:.0f} minutes. Check its supply."
            )
        return []

    def _reported(self, boot: int, count: int, reason: int, input_number: int, time_s: float | None) -> list[Notice]:
        if not reason or (boot, count) == self._known_trip:
            return []
        self._known_trip, text = (boot, count), self._stopped(TRIPPED, reason, input_number)
        fresh, self.trip = text != self.trip, text  # after a reset, the board tells of the same trip again
        return [Notice("trip", text, time_s)] * fresh

    def _trip(self, why: str) -> list[Notice]:
        self.trip = self._stopped_for(TRIPPED, why)
        return [Notice("trip", self.trip)]

    def _stopped(self, how: str, reason: int, input_number: int) -> str:
        return self._stopped_for(
            how, trip_text(self._rig, reason, input_number, self._session.protocol, self.pressure_Pa)
        )

    def _stopped_for(self, how: str, why: str) -> str:
        lead = how if self._rig.heater.contactor else "The rig has no contactor. SWITCH THE HEATER OFF"
        return f"{lead}, because {why}"
