"""Logs a session into a run file and hands the readings to the experiment's procedure."""

import datetime
import math
import time
from dataclasses import asdict, replace
from itertools import groupby
from typing import Any

import numpy as np

from heatrig import __version__
from heatrig.analysis.air import air
from heatrig.analysis.plain import plain
from heatrig.analysis.tube.inputs import orifice_flow_m3_s
from heatrig.link.frames import Frame, Kind
from heatrig.link.scans import unpack
from heatrig.link.sequencer import Lost
from heatrig.link.session import Boot, Event, LinkChange, Session
from heatrig.measure.average import average
from heatrig.measure.calibration import Calibration
from heatrig.measure.readings import Readings, convert
from heatrig.record.cooling import CoolingCycle
from heatrig.record.faults import FaultWatch, trip_text
from heatrig.record.procedure import Announcement, Procedure
from heatrig.record.status import Progress, Status
from heatrig.record.timeline import Timeline
from heatrig.record.tube import PointFinder
from heatrig.rig.model import Rig, TubeRig
from heatrig.store.records import LoggedEvent, Settings
from heatrig.store.runfile import RunFile
from heatrig.store.writer import RunWriter

_COMMIT_S = 0.5
_DRAIN_S = 30.0
_RESTARTS = 3  # after so many, the board is not trusted with the heater
_RESULTS = ("point", "cooled")


class Recorder:
    """Call `start` or `resume` on a connected session, then `step` until done."""

    def __init__(
        self, session: Session, writer: RunWriter, rig: Rig, calibration: Calibration, settings: Settings
    ) -> None:
        self.session, self.rig, self.settings = session, rig, settings
        self._writer, self._calibration = writer, calibration
        self.timeline = Timeline(writer)
        self.procedure = self._procedure(0, None)
        self.results: list[str] = []
        self.trip = ""
        self._faults = FaultWatch(rig)
        self._latest: Readings | None = None
        self._notice: dict[str, Any] = {}
        self._known_trip = (0, 0)  # boot, and its count of trips
        self._restarts = 0
        self._link_up = True
        self._said: list[LoggedEvent] = []
        self._committed_s = 0.0

    def _procedure(self, done: int, last_level: tuple[float, ...] | None) -> Procedure:
        if isinstance(self.rig, TubeRig):
            return PointFinder(
                self.rig,
                self.settings,
                self._calibration,
                lambda: bool(self._notice.get("calibrated")),
                done,
                last_level,
            )
        return CoolingCycle(self.rig, done)

    def start(self, calibrated: bool) -> None:
        hello = self.session.hello
        assert hello
        meta = {
            "heatrig": __version__,
            "started": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
            "board": hello.facts(),
            "rig": self.rig.model_dump(mode="json"),
            "calibration": self._calibration.model_dump(mode="json") if calibrated else None,
        }
        self._writer.create(meta, self.settings)
        self.timeline.begin(hello)
        self.session.start(self.timeline.next_board_scan)
        self._note_trip(hello.boot, self.session.state.trips, self.session.state.trip, -1)
        self.commit()

    def resume(self, run: RunFile) -> None:
        """Pick the procedure up by replaying the scans since it last had a fresh start. Closes `run`."""
        hello = self.session.hello
        assert hello
        events, points, changes, boots = run.events(), run.points(), run.settings(), run.boots()
        self.results = [event.text for event in events if event.kind in _RESULTS]
        trips = [event for event in events if event.kind in ("trip", "cleared")]
        self.trip = trips[-1].text if trips and trips[-1].kind == "trip" else ""
        self._notice = {"emulator": run.meta.get("emulator"), "calibrated": run.trusted}
        last, _, last_s = run.scans(run.last_scan())
        if len(last):
            self._known_trip = (int(last["boot"][0]), int(last["trips"][0]))
        self.timeline = Timeline(self._writer, boots[-1] if boots else None, run.last_scan(), max([0.0, *last_s]))
        wanted, self.settings = self.settings, changes[-1][1]

        level = None
        if points and points[-1].settings.conditions == self.settings.conditions:
            mean = average(run.readings(points[-1].first_scan, points[-1].last_scan), self.rig)
            level = (mean.voltage_V * mean.current_A, float(np.sqrt(np.maximum(mean.manometer_Pa, 0))))
        self.procedure = self._procedure(len(self.results), level)
        fresh_s = [0.0, *run.breaks_s(), *(e.time_s for e in events if e.kind in _RESULTS)]
        unrecorded = []
        for first in range(run.first_scan_from(max(fresh_s)), run.last_scan() + 1, 4096):
            if len(readings := run.readings(first, first + 4095)):
                unrecorded += [said for said in self.procedure.feed(readings) if said.kind in _RESULTS]
        run.close()
        self._writer.reopen()
        self._announce(unrecorded)

        if not boots:
            self.timeline.begin(hello)
        elif boots[-1].id != hello.boot:
            self.timeline.restarted(self.timeline.away(hello))
        self.session.start(self.timeline.next_board_scan)
        self._say("resumed", "the run was resumed")
        self._note_trip(hello.boot, self.session.state.trips, self.session.state.trip, -1)
        if wanted != self.settings:
            self.change(wanted)
        self.commit()

    def change(self, settings: Settings) -> None:
        """New typed settings begin a new point. A new tolerance or note alone keeps the wait so far."""
        moved = settings.conditions != self.settings.conditions
        self.settings = settings
        self._writer.add_settings(self.timeline.last_s, settings)
        if moved:
            self.procedure.interrupt(settings, again=True)
        else:
            self.procedure.adjust(settings)

    def repeat_point(self) -> None:
        self.procedure.interrupt(self.settings, again=True)

    def clear_trip(self) -> None:
        if self.trip:
            self.session.clear_trip()
            self.trip, self._restarts = "", 0
            self._say("cleared", "the operator cleared the trip")

    def step(self) -> list[LoggedEvent]:
        """Take in what the board has sent. Returns what the operator should hear of."""
        self.session.want_heat = self.procedure.wants_heat and not self.trip
        self._take(self.session.poll())
        if self._said or time.monotonic() - self._committed_s > _COMMIT_S:
            self.commit()
        said, self._said = self._said, []
        return said

    def finish(self, confirmed_off: bool) -> None:
        """Store the last scans. Not after an error, when the recorder's state may be half changed."""
        deadline = self.session.line.now_s() + _DRAIN_S
        self._take(self.session.poll(), judge=False)
        while self.session.behind and self.session.line.now_s() < deadline:
            self._take(self.session.poll(), judge=False)
        self._say("stopped", "the run ended" + ("; the heater permit is off" if confirmed_off else ""))
        self.commit(ended=True)

    def _take(self, events: list[Event], judge: bool = True) -> None:
        for is_scan, group in groupby(events, lambda event: isinstance(event, Frame) and event.kind == Kind.SCAN):
            if is_scan:
                self._take_scans([event for event in group if isinstance(event, Frame)], judge)
            else:
                for event in group:
                    self._take_other(event)

    def _take_other(self, event: Event) -> None:
        if isinstance(event, Lost):
            self.timeline.lost()
        elif isinstance(event, LinkChange):
            self._link_up = event.up
            self._say("link", f"reconnected on {event.detail}" if event.up else f"link lost ({event.detail}); retrying")
        elif isinstance(event, Boot):
            self.timeline.restarted(event)
            self._restarts += 1
            if self._restarts >= _RESTARTS and not self.trip:
                self._trip(f"the board has restarted {self._restarts} times")
        else:
            notice = event.facts()
            marks = {key: notice.get(key) for key in ("emulator", "calibrated")}
            if not marks.items() <= self._notice.items():
                self._writer.set_meta(**marks)
                self._committed_s = 0.0
            self._notice = notice

    def _take_scans(self, frames: list[Frame], judge: bool) -> None:
        numbers, times, gap = self.timeline.store(frames)
        if gap:
            self._say("gap", f"no scans from {gap.start_s:.0f} to {gap.end_s:.0f} s: {gap.reason}")
            self.procedure.interrupt(self.settings, again=False)
        scans = unpack(frame.payload for frame in frames)
        for i in np.flatnonzero(scans["trip"]):
            count, reason, input_number = scans[["trips", "trip", "trip_input"]][i].tolist()
            self._note_trip(frames[i].boot, count, reason, input_number, times[i])
        raw = convert(scans, np.array(numbers), np.array(times), self.rig, self._calibration, self.settings.pressure_Pa)
        self._latest, changes = self._faults.screen(raw)
        for text in changes:
            self._say("sensor", text)
        if judge:
            self._announce(self.procedure.feed(self._latest))

    def _note_trip(self, boot: int, count: int, reason: int, input_number: int, time_s: float | None = None) -> None:
        if reason and (boot, count) != self._known_trip:
            self._known_trip = (boot, count)
            self._trip(trip_text(self.rig, reason, input_number), time_s)

    def _trip(self, why: str, time_s: float | None = None) -> None:
        by_hand = "SWITCH THE HEATER OFF, for the rig has no contactor"
        self.trip = f"{'heater tripped off' if self.rig.heater.contactor else by_hand}: {why}"
        self._say("trip", self.trip, time_s)

    def _announce(self, announcements: list[Announcement]) -> None:
        for said in announcements:
            if said.point:
                self._writer.add_point(replace(said.point, truth=self._notice.get("truth")))
            if said.kind in _RESULTS:
                self.results.append(said.text)
            self._say(said.kind, said.text, said.time_s)

    def _say(self, kind: str, text: str, time_s: float | None = None) -> None:
        event = LoggedEvent(self.timeline.last_s if time_s is None else time_s, kind, text)
        self._writer.add_event(event)
        self._said.append(event)

    def commit(self, ended: bool = False) -> None:
        self._writer.set_meta(live=plain(asdict(self.status())) | {"unix_s": time.time(), "ended": ended})
        self._writer.commit()
        self._committed_s = time.monotonic()

    def status(self) -> Status:
        latest = self._latest
        celsius = latest.temperature_C[-1] if latest else np.full(len(self.rig.sensors), np.nan)
        flow_m3h, re_inlet = self._flow(celsius)
        return Status(
            time_s=self.timeline.last_s,
            scans=self.timeline.last_scan + 1,
            emulated=bool(self._notice.get("emulator")),
            link_up=self._link_up,
            permit=self.session.state.permit,
            trip=self.trip,
            temperature_C=celsius.tolist(),
            power_W=float(np.maximum(latest.power_W[-1], 0)) if latest else math.nan,
            flow_m3h=flow_m3h,
            re_inlet=re_inlet,
            progress=Progress("tripped; the logging goes on") if self.trip else self.procedure.progress(),
            faults=self._faults.current,
            angle_deg=self.settings.angle_deg,
            points=self.results,
        )

    def _flow(self, celsius: np.ndarray) -> tuple[float, float]:
        rig, settings = self.rig, self.settings
        if not (isinstance(rig, TubeRig) and self._latest):
            return math.nan, math.nan
        inlet = air(celsius[rig.indices("inlet")[0]], settings.pressure_Pa)
        manometer_Pa = self._latest.manometer_Pa[-1] if rig.flow.meter == "sdp810" else settings.manometer_Pa
        flow_m3_s = (
            (settings.flow_m3h or 0) / 3600
            if manometer_Pa is None
            else orifice_flow_m3_s(rig.flow, manometer_Pa, inlet.density)
        )
        flow_m3_s *= self._calibration.flow_gain
        return float(flow_m3_s * 3600), float(
            4 * flow_m3_s / (np.pi * rig.tube.bore_mm / 1000 * inlet.kinematic_viscosity)
        )
