"""A heatrig board as the source of a run."""

from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from heatrig.channels.calibration import Calibration
from heatrig.channels.samples import convert
from heatrig.control.set_points import set_points
from heatrig.devices.board.cautions import cautions
from heatrig.devices.board.config import BoardConfig, board_config
from heatrig.devices.board.frames import PROTOCOL, Frame, Kind
from heatrig.devices.board.heater import BoardHeater
from heatrig.devices.board.scans import unpack
from heatrig.devices.board.sequencer import Lost
from heatrig.devices.board.session import Boot, Event, LinkChange, Session
from heatrig.devices.board.timeline import Timeline
from heatrig.experiments.duct.envelope import envelope
from heatrig.records import Settings
from heatrig.rig.model import Rig, TubeRig
from heatrig.run.file import RunFile
from heatrig.run.source import DeviceEvent, Marks, Notice
from heatrig.run.writer import RunWriter

_DRAIN_S = 30.0
OUTDATED = "the board's firmware is old, and its interlock lacks some of the present checks: run 'heatrig flash'"


def run_config(rig: Rig, calibration: Calibration, settings: Settings, driven: bool = False) -> BoardConfig:
    extremes = envelope(rig, settings.flow_m3h, settings.manometer_Pa, settings.exclude)
    return board_config(
        rig, calibration, not settings.no_flow, settings.exclude, extremes, driven, settings.pressure_Pa
    )


class BoardSource:
    """Takes a session that is connected. If `driven`, the board's outputs follow the settings' aim."""

    def __init__(
        self,
        session: Session,
        writer: RunWriter,
        rig: Rig,
        calibration: Calibration,
        settings: Settings,
        driven: bool = False,
    ) -> None:
        self._driven, self._cautions = driven, cautions(rig, settings)
        self.session, self._writer, self._rig, self._calibration = session, writer, rig, calibration
        self.heater = BoardHeater(session, rig, settings.pressure_Pa)
        self.marks = Marks()
        self._timeline = Timeline(writer)

    @property
    def up(self) -> bool:
        return self.session.up

    @property
    def caught_up(self) -> bool:
        return not self.session.behind

    @property
    def last_s(self) -> float:
        return self._timeline.last_s

    @property
    def scans(self) -> int:
        return self._timeline.last_scan + 1

    @property
    def _present_s(self) -> float:
        """The board's own time, which after an outage is ahead of its scans."""
        boot = self._timeline.boot
        return max(self.last_s, boot.origin_s + self.session.uptime_s if boot else 0.0)

    def now_s(self) -> float:
        return self.session.line.now_s()

    def facts(self) -> dict[str, Any]:
        assert self.session.hello
        return {"board": self.session.hello.facts()}

    def recall(self, run: RunFile) -> None:
        self.heater.recall(run)
        self.marks = Marks(run.meta.get("emulator"), run.trusted)
        boots, last_s = run.boots(), max([0.0, *run.scans(run.last_scan())[2]])
        self._timeline = Timeline(self._writer, boots[-1] if boots else None, run.last_scan(), last_s)

    def adjust(self, settings: Settings) -> None:
        self.heater.pressure_Pa = settings.pressure_Pa
        self.session.configure(run_config(self._rig, self._calibration, settings, self._driven))
        if self._driven and settings.set_point and isinstance(self._rig, TubeRig):
            self.session.drive(*set_points(self._rig, self._calibration, settings.set_point, settings.pressure_Pa))

    def begin(self) -> list[Notice]:
        session, timeline, hello = self.session, self._timeline, self.session.hello
        assert hello
        if not timeline.boot:
            timeline.begin(hello)
        elif timeline.boot.id != hello.boot:
            timeline.restarted(timeline.away(hello))
        session.start(timeline.next_board_scan)
        outdated = [Notice("firmware", OUTDATED)] * (session.protocol < PROTOCOL)
        return outdated + [Notice("safety", text) for text in self._cautions] + self.heater.greeted()

    def poll(self, pressure_Pa: float) -> list[DeviceEvent]:
        arrivals: list[DeviceEvent] = []
        for is_scan, group in groupby(self.session.poll(), lambda e: isinstance(e, Frame) and e.kind == Kind.SCAN):
            if is_scan:
                arrivals += self._take_scans([event for event in group if isinstance(event, Frame)], pressure_Pa)
            else:
                arrivals += [notice for event in group for notice in self._take_other(event)]
        return arrivals

    def drain(self, pressure_Pa: float) -> list[DeviceEvent]:
        deadline, arrivals = self.now_s() + _DRAIN_S, self.poll(pressure_Pa)
        while self.session.behind and self.now_s() < deadline:
            arrivals += self.poll(pressure_Pa)
        return arrivals

    def _take_other(self, event: Event) -> list[Notice]:
        if isinstance(event, LinkChange):
            text = f"reconnected on {event.detail}" if event.up else f"link lost ({event.detail}); retrying"
            return [Notice("link", text, self._present_s if event.up else self.last_s)]
        if isinstance(event, Boot):
            self._timeline.restarted(event)
            return [replace(notice, time_s=self._present_s) for notice in self.heater.restarted(event)]
        if isinstance(event, Lost):
            self._timeline.lost()
        else:
            self.marks = Marks(*(event.facts().get(key) for key in ("emulator", "calibrated", "truth")))
        return []

    def _take_scans(self, frames: list[Frame], pressure_Pa: float) -> list[DeviceEvent]:
        numbers, times, gap = self._timeline.store(frames)
        notices = [Notice("gap", f"no scans from {gap.start_s:.0f} to {gap.end_s:.0f} s: {gap.reason}")] if gap else []
        scans = unpack(frame.payload for frame in frames)
        notices += self.heater.scanned(scans, times)
        return [*notices, convert(scans, np.array(numbers), np.array(times), self._rig, self._calibration, pressure_Pa)]
