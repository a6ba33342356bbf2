"""Keeps one instrument, or the board, connected, and gathers its readings for the next scan."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from heatrig.channels.channel import Channels, Fault
from heatrig.devices.board.device import Board
from heatrig.devices.device import Connection, DeviceEvent, Facts, Notice, RawSamples, Reply
from heatrig.devices.instruments.channel_map import Tap
from heatrig.devices.instruments.instrument import Instrument, InstrumentError, Reading
from heatrig.records import Gap

Values = dict[int, float | Fault]  # by place among the rig's channels
_RETRY_S = 5.0
_SILENT_S, _SILENT_PERIODS = 10.0, 2.5  # after the longer of these, a device that streams has dropped out
_GREETING_S = 5.0  # more, because opening its port restarts an Arduino


class Source(ABC):
    places: Sequence[int]
    identity = ""

    def __init__(self, name: str, period_s: float, clock: Callable[[], float], events: list[DeviceEvent]) -> None:
        self.name, self.period_s, self._clock, self._events = name, period_s, clock, events
        self.gathered: list[Values] = []  # since the last scan
        self.unchecked: list[Values] = []  # since the interlock last looked
        self.problem = ""  # why it is not being read
        self.heard_s = clock()

    @abstractmethod
    def poll(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    @property
    def overdue(self) -> bool:
        return self._clock() - self.heard_s > max(_SILENT_S, _SILENT_PERIODS * self.period_s)

    def _heard(self, values: Values, raw: bytes, current: bool = True) -> None:
        """A reading that is not `current` has waited in a buffer, so it is only stored."""
        self._events.append(Reply(self.name, now_s := self._clock(), raw))
        if not current:
            return
        if self.problem:
            self._events.append(Gap(min(self.heard_s, now_s), now_s, None, f"{self.name} did not answer"))
            self._events.append(Notice("gap", f"{self.name} answers again, after {now_s - self.heard_s:.0f} s."))
        self.problem, self.heard_s = "", now_s
        self.gathered.append(values)
        self.unchecked.append(values)

    def _lost(self, problem: str) -> None:
        if not self.problem:
            self._events.append(Notice("link", f"{self.name} has dropped out: {problem}. heatrig keeps trying it."))
        self.problem = problem


class InstrumentSource(Source):
    def __init__(
        self,
        instrument: Instrument,
        taps: Sequence[Tap],
        period_s: float,
        clock: Callable[[], float],
        events: list[DeviceEvent],
    ) -> None:
        super().__init__(instrument.wiring.name, period_s, clock, events)
        self.instrument, self._taps, self.places = instrument, taps, [tap.place for tap in taps]
        self.last: Reading | None = None
        self.is_open, self.retry_s = False, _RETRY_S
        self._due_s = self._polled_s = self._opened_s = -math.inf

    def open(self) -> None:
        self.identity = self.instrument.open()
        self.is_open, self._opened_s = True, self._clock()

    def drop(self, error: InstrumentError) -> None:
        """A new connection cannot hold a late reply to the old one."""
        self.close()
        self._lost(str(error))
        self._due_s = self._clock() + self.retry_s

    def poll(self) -> None:
        now_s, streams = self._clock(), self.instrument.streams
        if now_s < self._due_s:
            return
        try:
            if not self.is_open:
                self.open()
            readings, stalled = self.instrument.read(), streams and now_s - self._polled_s > _SILENT_S
            self._polled_s, self._due_s = now_s, now_s + 0.9 * self.period_s * (not streams)
            for reading in readings:
                self.last, values = reading, {tap.place: tap.converted(reading.values[tap.key]) for tap in self._taps}
                self._heard(values, reading.raw.encode(), not stalled)
            self._opened_s = now_s if stalled else self._opened_s
            if streams and self.overdue and now_s - self._opened_s > _GREETING_S + max(_SILENT_S, self.period_s):
                raise InstrumentError(f"it has printed no line with {max(int(tap.key) for tap in self._taps)} numbers")
        except InstrumentError as error:
            self.drop(error)

    def close(self) -> None:
        self.is_open, self.last = False, None
        self.instrument.close()


class BoardSource(Source):
    """The board keeps its own link up. Its scans take the time at which they arrive."""

    def __init__(
        self, board: Board, channels: Channels, period_s: float, clock: Callable[[], float], events: list[DeviceEvent]
    ) -> None:
        super().__init__("board", period_s, clock, events)
        self.board, facts = board, board.facts["board"]
        self.identity = f"heatrig board {facts['board']}, firmware {facts['firmware']}"
        sensors = [i for i, sensor in enumerate(board.rig.sensors.values()) if sensor.input is not None]
        meters = {i: board.channels.by_role[each.role] for i, each in enumerate(channels) if each.full_scale}
        self._own = dict(zip(sensors, sensors, strict=True)) | meters
        self.places = list(self._own)

    def poll(self) -> None:
        events = self.board.read()
        behind = any(isinstance(event, Connection) and event.behind for event in events)
        for event in events:
            if isinstance(event, RawSamples):
                samples = event.samples
                recent = (samples.time_s > samples.time_s[-1] - _SILENT_S) & (not behind)
                for values, faults, frame, current in zip(
                    samples.values, samples.faults, event.frames, recent, strict=True
                ):
                    found: Values = {
                        i: Fault(faults[n]) if np.isnan(values[n]) else values[n] for i, n in self._own.items()
                    }
                    self._heard(found, frame, current)
            elif isinstance(event, Facts) or (isinstance(event, Notice) and event.kind not in ("gap", "link")):
                self._events.append(event if isinstance(event, Facts) else replace(event, time_s=None))
        if self.overdue:
            self._lost("it sends no scans")

    def close(self) -> None:
        self.board.close()
