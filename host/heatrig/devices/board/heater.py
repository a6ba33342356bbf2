"""The host's side of the board's interlock."""

import numpy as np

from heatrig.devices.board.session import Boot, Session
from heatrig.rig.model import Rig
from heatrig.run.faults import trip_text
from heatrig.run.file import RunFile
from heatrig.run.source import Notice

_RESTARTS, _RESTARTS_S = 3, 300.0  # a board that restarts so often is not trusted with the heater


class BoardHeater:
    def __init__(self, session: Session, rig: Rig, pressure_Pa: float) -> None:
        self._session, self._rig, self.pressure_Pa = session, rig, pressure_Pa
        self.trip = self.pause = ""
        self._known_trip = (0, 0)  # boot, and its count of trips
        self._pause = 0
        self._restarts_s: list[float] = []

    @property
    def permit(self) -> bool:
        return self._session.state.permit

    def want(self, heat: bool) -> None:
        self._session.want_heat = heat and not self.trip

    def abandon(self) -> None:
        self._session.abandon()

    def clear_trip(self) -> list[Notice]:
        if not self.trip:
            return []
        self._session.clear_trip()
        self.trip, self._restarts_s = "", []
        return [Notice("cleared", "the operator cleared the trip")]

    def recall(self, run: RunFile) -> None:
        trips = [event for event in run.events() if event.kind in ("trip", "cleared")]
        self.trip = trips[-1].text if trips and trips[-1].kind == "trip" else ""
        if self.trip and len(last := run.scans(run.last_scan())[0]):
            self._known_trip = (int(last["boot"][0]), int(last["trips"][0]))

    def greeted(self) -> list[Notice]:
        """What the board's hello says."""
        assert self._session.hello
        state = self._session.state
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
                self._pause, self.pause = pause, self._stopped("paused", pause, 255) if pause else ""
                if pause or not reason:
                    ended = "the pause is over" + ", and the heater is on again" * bool(scans["status"][i] & 1)
                    notices.append(Notice("pause" if pause else "unpaused", self.pause or ended, times_s[i]))
        return notices

    def restarted(self, boot: Boot) -> list[Notice]:
        now_s = self._session.line.now_s()
        self._restarts_s = [*(time_s for time_s in self._restarts_s if now_s - time_s < _RESTARTS_S), now_s]
        if (remembered := self.greeted()) or self.trip:
            return remembered
        # A board that kept its power would have tripped on the silence. One that lost it is no safer.
        if boot.unheard_s > self._rig.safety.host_silence_s:
            return self._trip(f"the board was out of reach for {boot.unheard_s:.0f} s, and has restarted")
        if len(self._restarts_s) >= _RESTARTS:
            return self._trip(f"the board has restarted {_RESTARTS} times in {_RESTARTS_S / 60:.0f} minutes")
        return []

    def _reported(self, boot: int, count: int, reason: int, input_number: int, time_s: float | None) -> list[Notice]:
        if not reason or (boot, count) == self._known_trip:
            return []
        self._known_trip, text = (boot, count), self._stopped("tripped off", reason, input_number)
        fresh, self.trip = text != self.trip, text  # after a reset, the board tells of the same trip again
        return [Notice("trip", text, time_s)] * fresh

    def _trip(self, why: str) -> list[Notice]:
        self.trip = f"{self._lead('tripped off')}: {why}"
        return [Notice("trip", self.trip)]

    def _stopped(self, how: str, reason: int, input_number: int) -> str:
        why = trip_text(self._rig, reason, input_number, self._session.protocol, self.pressure_Pa)
        return f"{self._lead(how)}: {why}"

    def _lead(self, how: str) -> str:
        return f"heater {how}" if self._rig.heater.contactor else "SWITCH THE HEATER OFF, for the rig has no contactor"
