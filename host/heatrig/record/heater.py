"""The host's side of the board's interlock."""

from heatrig.link.session import Session
from heatrig.record.faults import trip_text
from heatrig.record.source import Notice
from heatrig.rig.model import Rig
from heatrig.store.runfile import RunFile

_RESTARTS = 3  # after so many, the board is not trusted with the heater


class BoardHeater:
    def __init__(self, session: Session, rig: Rig) -> None:
        self._session, self._rig = session, rig
        self.trip = ""
        self._known_trip = (0, 0)  # boot, and its count of trips
        self._restarts = 0

    @property
    def permit(self) -> bool:
        return self._session.state.permit

    def want(self, heat: bool) -> None:
        self._session.want_heat = heat and not self.trip

    def clear_trip(self) -> list[Notice]:
        if not self.trip:
            return []
        self._session.clear_trip()
        self.trip, self._restarts = "", 0
        return [Notice("cleared", "the operator cleared the trip")]

    def recall(self, run: RunFile) -> None:
        trips = [event for event in run.events() if event.kind in ("trip", "cleared")]
        self.trip = trips[-1].text if trips and trips[-1].kind == "trip" else ""
        if len(last := run.scans(run.last_scan())[0]):
            self._known_trip = (int(last["boot"][0]), int(last["trips"][0]))

    def reported(
        self, boot: int, count: int, reason: int, input_number: int, time_s: float | None = None
    ) -> list[Notice]:
        if not reason or (boot, count) == self._known_trip:
            return []
        self._known_trip = (boot, count)
        return self._trip(trip_text(self._rig, reason, input_number), time_s)

    def restarted(self) -> list[Notice]:
        self._restarts += 1
        if self._restarts < _RESTARTS or self.trip:
            return []
        return self._trip(f"the board has restarted {self._restarts} times")

    def _trip(self, why: str, time_s: float | None = None) -> list[Notice]:
        by_hand = "SWITCH THE HEATER OFF, for the rig has no contactor"
        self.trip = f"{'heater tripped off' if self._rig.heater.contactor else by_hand}: {why}"
        return [Notice("trip", self.trip, time_s)]
