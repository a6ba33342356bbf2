"""Keeps a run's file, and hands a source's readings to the experiment's procedure."""

import datetime
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace

import numpy as np

from heatrig import __version__
from heatrig.channels.calibration import Calibration
from heatrig.channels.samples import Samples
from heatrig.channels.spikes import SPIKE_MEMORY
from heatrig.control.alarm import WallAlarm
from heatrig.errors import HeatrigError
from heatrig.experiments.cooling.procedure import CoolingCycle
from heatrig.experiments.procedure import Announcement, Procedure, change_settings
from heatrig.physics.fluid import fluid
from heatrig.records import LoggedEvent, RecordedPoint, SetPoint, Settings
from heatrig.results import plain
from heatrig.rig.model import Rig, TubeRig
from heatrig.run.drivers import model_inputs
from heatrig.run.faults import FaultWatch
from heatrig.run.file import RunFile
from heatrig.run.playback import Playback
from heatrig.run.source import DeviceEvent, Marks, Notice, SettingsChange, Source
from heatrig.run.status import PlanStatus, Progress, Status
from heatrig.run.tube import PointFinder
from heatrig.run.writer import RunWriter
from heatrig.steady.estimate import FLOW, INLET, POWER

_COMMIT_S = 0.5
_RESULTS = ("point", "cooled")


class Recorder:
    """Call `start` or `resume`, then `step` until done."""

    def __init__(
        self, source: Source, writer: RunWriter, rig: Rig, calibration: Calibration, settings: Settings
    ) -> None:
        self.source, self.rig, self.settings = source, rig, settings
        self._writer, self.calibration = writer, calibration
        self.procedure = self._procedure(0, None)
        self.results: list[str] = []
        self.plan_status: Callable[[], PlanStatus | None] = lambda: None
        self._faults = FaultWatch(rig, calibration)
        self._alarm = WallAlarm(rig, calibration)
        self._latest: Samples | None = None
        self._marks: Marks | None = None  # as the file has them
        self._said: list[LoggedEvent] = []
        self._committed_s = 0.0

    @property
    def trip(self) -> str:
        return self.source.heater.trip if self.source.heater else ""

    @property
    def pause(self) -> str:
        return self.source.heater.pause if self.source.heater else ""

    def _procedure(self, done: int, last: tuple[RecordedPoint, Samples] | None) -> Procedure:
        if isinstance(self.rig, TubeRig):
            trusted = lambda: bool(self.source.marks.calibrated)  # noqa: E731
            return PointFinder(
                self.rig, self.settings, self.calibration, trusted, done, last, from_logger=not self.source.heater
            )
        return CoolingCycle(self.rig, self.settings, done)

    def start(self, calibrated: bool) -> None:
        meta = {
            "heatrig": __version__,
            "started": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
            **self.source.facts(),
            "rig": self.rig.model_dump(mode="json"),
            "wall_limit_given": self.rig.safety.has_wall_limit,
            "calibration": self.calibration.model_dump(mode="json") if calibrated else None,
        }
        self._writer.create(meta, self.settings)
        self._take(self.source.begin())
        self.commit()

    def resume(self, run: RunFile) -> None:
        """Pick the procedure up by replaying the scans since it last had a fresh start. Closes `run`."""
        events, points = run.events(), run.points()
        self.results = [event.text for event in events if event.kind in _RESULTS]
        self.source.recall(run)
        playback, wanted = Playback(run), self.settings
        if run.settings()[-1][1].set_point:  # its set-points have long expired
            wanted = replace(wanted, set_point=SetPoint(0))
        start_s = playback.restart_s(self.source.last_s, [event.time_s for event in events if event.kind in _RESULTS])
        last = (points[-1], run.readings(points[-1].first_scan, points[-1].last_scan)) if points else None
        self.settings = playback.settings_at(start_s)
        self.procedure = self._procedure(len(self.results), last)
        unrecorded = [
            said for said in playback.play(self.procedure, start_s, self.source.last_s) if said.kind in _RESULTS
        ]
        self.settings = run.settings()[-1][1]
        if len(latest := run.unscreened(run.last_scan() - SPIKE_MEMORY)):
            self._faults.screen(latest, run.trusted)  # a replay, too, compares the next scans with these
        run.close()
        self._writer.reopen()
        self._announce(unrecorded)
        self._take([Notice("resumed", "the run was resumed"), *self.source.begin()])
        if wanted != self.settings:
            self.change(wanted)
        self.commit()

    def change(self, settings: Settings) -> None:
        self.source.adjust(settings)
        self._announce(change_settings(self.procedure, self.settings, settings))
        self.settings = settings
        self._writer.add_settings(self.source.last_s, settings)

    def repeat_point(self) -> None:
        self.say("repeat", "the point at these settings will be recorded again")
        self.procedure.interrupt(self.settings, again=True)

    def clear_trip(self) -> None:
        if self.source.heater:
            self._take(self.source.heater.clear_trip())

    def step(self) -> list[LoggedEvent]:
        """Take in what the source has sent. Returns what the operator should hear of."""
        if self.source.heater:
            self.source.heater.want(self.procedure.wants_heat)
        self._take(self.source.poll(self.settings.pressure_Pa))
        if self._said or time.monotonic() - self._committed_s > _COMMIT_S:
            self.commit()
        said, self._said = self._said, []
        return said

    def finish(self, confirmed_off: bool) -> None:
        """Store the last scans. Not after an error, when the recorder's state may be half changed."""
        self._take(self.source.drain(self.settings.pressure_Pa), judge=False)
        self._announce(self.procedure.close())
        self.say("stopped", "the run ended" + ("; the heater permit is off" if confirmed_off else ""))
        self.commit(ended=True)

    def shortfall(self) -> HeatrigError | None:
        if refusal := self.procedure.refusal:
            return HeatrigError(
                f"the rig was steady, but no point was recorded: {refusal}. See 'heatrig reduce --refind'"
            )
        return None

    def _take(self, arrivals: Sequence[DeviceEvent], judge: bool = True) -> None:
        marks = replace(self.source.marks, truth=None)
        if marks.emulator and marks != self._marks:
            self._writer.set_meta(emulator=marks.emulator, calibrated=marks.calibrated)
            self._marks, self._committed_s = marks, 0.0
        for arrival in arrivals:
            if isinstance(arrival, Notice):
                self.say(arrival.kind, arrival.text, arrival.time_s)
                if arrival.kind == "gap":
                    self.procedure.interrupt(self.settings, again=False)
                elif arrival.kind == "quiet":
                    self._announce(self.procedure.close())
                continue
            if isinstance(arrival, SettingsChange):
                if (settings := replace(self.settings, **arrival.changes)) != self.settings:
                    self.change(settings)
                continue
            for text in [] if self.source.heater else self._alarm.check(arrival, self.settings):
                self.say("alarm", text, float(arrival.time_s[-1]))
            self._latest, changes = self._faults.screen(arrival, bool(marks.calibrated))
            for text in changes:
                self.say("sensor", text)
            if judge:
                self._announce(self.procedure.feed(self._latest))

    def _announce(self, announcements: list[Announcement]) -> None:
        for said in announcements:
            if said.point:
                self._writer.add_point(replace(said.point, truth=self.source.marks.truth))
            if said.kind in _RESULTS:
                self.results.append(said.text)
            self.say(said.kind, said.text, said.time_s)

    def say(self, kind: str, text: str, time_s: float | None = None) -> None:
        event = LoggedEvent(self.source.last_s if time_s is None else time_s, kind, text)
        self._writer.add_event(event)
        self._said.append(event)

    def keep(self, **facts: object) -> None:
        """In the run file's `meta`."""
        self._writer.set_meta(**facts)

    def commit(self, ended: bool = False) -> None:
        self._writer.set_meta(live=plain(asdict(self.status())) | {"unix_s": time.time(), "ended": ended})
        self._writer.commit()
        self._committed_s = time.monotonic()

    def status(self) -> Status:
        latest = self._latest
        celsius = latest.temperature_C[-1] if latest else np.full(len(self.rig.sensors), np.nan)
        power_W, flow_m3h, re_inlet = self._meters()
        return Status(
            time_s=self.source.last_s,
            scans=self.source.scans,
            emulated=bool(self.source.marks.emulator),
            link_up=self.source.up,
            permit=bool(self.source.heater and self.source.heater.permit),
            trip=self.trip,
            pause=self.pause,
            temperature_C=celsius.tolist(),
            power_W=float(np.maximum(power_W, 0)),
            flow_m3h=flow_m3h,
            re_inlet=re_inlet,
            progress=Progress("tripped; the logging goes on") if self.trip else self.procedure.progress(),
            faults=self._faults.current,
            angle_deg=self.settings.angle_deg,
            points=self.results,
            interlock=bool(self.source.heater),
            alarm=self._alarm.text,
            plan=self.plan_status(),
        )

    def _meters(self) -> tuple[float, float, float]:
        """The power, the flow in m3/h and the inlet's Re."""
        rig, pressure_Pa = self.rig, self.settings.pressure_Pa
        if not (isinstance(rig, TubeRig) and self._latest):
            return self._latest.power_W[-1] if self._latest else math.nan, math.nan, math.nan
        now = model_inputs(self._latest[-1:], rig, self.settings, self.calibration)[0]
        inlet = fluid(rig.fluid, pressure_Pa=pressure_Pa).at(now[INLET], pressure_Pa)
        re = 4000 * now[FLOW] / (np.pi * rig.tube.bore_mm * inlet.viscosity)
        return now[POWER], float(3600 * now[FLOW] / inlet.density), float(re)
