"""Several instruments, and perhaps the board, as one device."""

import math
import statistics
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from heatrig.channels.calibration import Calibration
from heatrig.channels.channel import Fault
from heatrig.channels.samples import Samples
from heatrig.devices.board.device import Board
from heatrig.devices.board.interlock import standing_trip
from heatrig.devices.board.ports import Line
from heatrig.devices.device import Connection, Device, DeviceEvent, Facts, Notice, RawSamples
from heatrig.devices.instruments.channel_map import Tap, channel_map
from heatrig.devices.instruments.heater import SupplyHeater
from heatrig.devices.instruments.instrument import InstrumentError, Wiring
from heatrig.devices.instruments.models import model_of
from heatrig.devices.instruments.outputs import BenchOutputs, FlowOutput
from heatrig.devices.instruments.sources import BoardSource, InstrumentSource, Source, Values
from heatrig.devices.instruments.surroundings import Surroundings
from heatrig.errors import HeatrigError
from heatrig.records import Gap, Settings
from heatrig.rig.model import Rig
from heatrig.rig.sections import BOARD_FLOWS, Sensor
from heatrig.run.file import RunFile, row_layout

NO_INTERLOCK = "Nothing here can switch the heater off, so there is no interlock. heatrig only sounds an alarm."


def board_part(rig: Rig) -> Rig | None:
    """The rig as the board sees it. A board with too few of the wall sensors only reads."""
    if not rig.uses_board:
        return None
    guards, meters = rig.board_guards, rig.device_meters.keys()
    heater = {"metered": rig.heater.metered and not meters & {"power", "voltage", "current"}, "contactor": guards}
    update = {
        "devices": {},
        "meters": rig.board_meters,
        "heater": rig.heater.model_copy(update=heater | {"fitted": guards}),
    }
    if not guards:
        others = {name: Sensor(role="other", input=s.input) for name, s in rig.sensors.items() if s.role == "wall"}
        update |= {"sensors": rig.sensors | others, "safety": rig.safety.model_copy(update={"min_wall_sensors": None})}
    if rig.drive:
        own = {"heater": None, "flow": rig.drive.flow if rig.drive.flow in BOARD_FLOWS else "hand"}
        update["drive"] = rig.drive.model_copy(update=own | ({"supply_V": None} if rig.supply else {}))
    return rig.model_copy(update=update)


class Bench(Device):
    """It reads in cycles, at the quickest device's rate. A scan holds each device's new readings, and so comes at the
    slowest one's rate. `line` opens the board's port."""

    outputs: BenchOutputs | None = None

    def __init__(self, rig: Rig, surroundings: Surroundings, line: Callable[[], Line], start_s: float = 0.0) -> None:
        self._rig, self._surroundings, self._line, self._board_rig = rig, surroundings, line, board_part(rig)
        self.channels, self._taps = channel_map(rig, self._board_rig)
        self._origin_s, self._events = surroundings.now_s() - start_s, list[DeviceEvent]()
        self.instruments = {
            name: self._source(name, [tap for tap in self._taps if tap.device == name]) for name in rig.devices
        }
        self._sources: list[Source] = list(self.instruments.values())
        self._board: BoardSource | None = None
        self._latest: Values = {}
        self.period_s = min(
            (source.period_s for source in self._sources if source.period_s), default=rig.board.scan_period_s
        )
        self._due_s, self._scans, self._begun, self._facts = -math.inf, 0, False, surroundings.facts

    def _source(self, name: str, taps: list[Tap]) -> InstrumentSource:
        rig, section = self._rig, self._rig.devices[name]
        wiring = Wiring(
            name, section, {tap.key: tap.function for tap in taps}, rig.thermocouple or "K", self._surroundings
        )
        instrument = model_of(section.kind)(wiring)
        least_s = max(rig.board.scan_period_s, instrument.period_s)
        period_s = 0.0 if name == rig.supply else section.period_s or least_s  # the supply is read in every cycle
        return InstrumentSource(instrument, taps, period_s, self.now_s, self._events)

    @classmethod
    def for_run(
        cls,
        surroundings: Surroundings,
        line: Callable[[], Line],
        driven: bool,
        rig: Rig,
        settings: Settings,
        calibration: Calibration,
        run: RunFile | None,
    ) -> "Bench":
        """It connects at once, and every device must answer."""
        away_s = max(time.time() - run.meta["live"]["unix_s"], 1.0) if run and not surroundings.facts else 1.0
        bench = cls(rig, surroundings, line, run.last_s() + away_s if run else 0.0)
        try:
            bench._start(driven, settings, calibration, run)
        except BaseException:
            bench.close()
            raise
        return bench

    def connect_board(self, driven: bool, settings: Settings, calibration: Calibration) -> None:
        if rig := self._board_rig:
            driven = driven and bool(rig.drive and (rig.drive.supply_V or rig.drive.flow != "hand"))
            board = Board(self._line(), driven, rig, settings, calibration, None)
            self._board = BoardSource(board, self.channels, max(rig.board.scan_period_s, 1.7), self.now_s, self._events)
            self._sources.append(self._board)

    def _start(self, driven: bool, settings: Settings, calibration: Calibration, run: RunFile | None) -> None:
        rig, heater, flow = self._rig, None, None
        for name, source in self.instruments.items():
            try:
                source.open()
                if name == rig.supply:
                    heater = SupplyHeater(source, rig, calibration, settings, self.period_s, self._events)
                    heater.make_safe()
                    heater.trip = standing_trip(run) if run else ""
            except InstrumentError as error:
                address, advice = source.instrument.section.address, source.instrument.advice
                raise HeatrigError(
                    f"The device {name} at {address} cannot be used: {error}. {advice * (not source.is_open)}".strip()
                ) from error
        self.connect_board(driven, settings, calibration)
        if rig.controller:
            own_channels, own_taps = channel_map(rig.model_copy(update={"meters": _own_flow(rig)}), None)
            tap = next(tap for tap in own_taps if tap.device == rig.controller)
            flow = FlowOutput(self.instruments[rig.controller], tap, rig, own_channels[tap.place].role == "mass")
        if heater or flow or rig.board_guards:
            board = self._board.board.outputs if self._board else None
            self.outputs = BenchOutputs(rig, settings, self.channels, heater, flow, board)
        cautions = [*heater.limits.cautions, heater.limits.if_host_dies] if heater else []
        cautions += [NO_INTERLOCK] * (rig.heater.fitted and not rig.switches_heater)
        self._events += [Notice("safety", text) for text in cautions]
        self.facts = {"calibrated": not self._board, **self._facts, "devices": self.identities}
        if run:
            self._scans = run.last_scan() + 1
            self._events += [
                Gap(run.last_s(), self.now_s(), None, "the run was stopped"),
                Notice("gap"),
                Facts({"devices": self.identities}),
            ]

    @property
    def identities(self) -> dict[str, str]:
        return {source.name: source.identity for source in self._sources}

    def now_s(self) -> float:
        return round(self._surroundings.now_s() - self._origin_s, 3)

    def read(self) -> list[DeviceEvent]:
        """The first call does not wait, so that the warnings come before any heating."""
        if self._begun and self._board:
            self._board.poll()
        elif self._begun:
            self._surroundings.sleep(min(max(self._due_s - self.now_s(), 0), self._surroundings.longest_wait_s))
        if self._begun and self.now_s() >= self._due_s - 1e-3:
            self._due_s = self.now_s() + self.period_s
            self._cycle()
        if self._facts is not self._surroundings.facts:
            self._facts = self._surroundings.facts
            self._events.append(Facts(self._facts))
        events, self._begun = [*self._events, Connection(not all(each.problem for each in self._sources), False)], True
        self._events.clear()
        return events

    def _cycle(self) -> None:
        heater = self.outputs and self.outputs.heater
        for name, source in self.instruments.items():
            if not (heater and name == self._rig.supply):
                source.poll()
        for each in self._sources:
            lost: list[Values] = [dict.fromkeys(each.places, Fault.NO_DEVICE)] * bool(each.problem or each.overdue)
            for values in each.unchecked[-2:] or lost:
                self._latest |= values
                if heater:
                    heater.guard.take(values)
            each.unchecked.clear()
        if self.outputs:
            self.outputs.cycle(self.now_s(), self._latest)
        if all(each.gathered or each.problem or each.overdue for each in self._sources):
            self._events.append(self._scan())

    def _scan(self) -> RawSamples:
        """Each channel has the median of its new readings. No reading is used twice."""
        row = np.zeros(1, row_layout(len(self.channels), of_instruments=True))
        values, faults = row["values"][0], row["faults"][0]
        values[:], faults[:], row["permit"] = (
            np.nan,
            Fault.NOT_WIRED,
            not self.outputs or self.outputs.permit or not self.outputs.guards,
        )
        for source in self._sources:
            for place in source.places:
                read = [each[place] for each in source.gathered] or [Fault.NO_DEVICE]
                sound = [each for each in read if not isinstance(each, Fault)]
                values[place], faults[place] = (statistics.median(sound), 0) if sound else (np.nan, read[-1])
            source.gathered.clear()
        samples, self._scans = Samples.of(self.channels, [self.now_s()], values), self._scans + 1
        scan = np.array([self._scans - 1])
        return RawSamples(replace(samples, scan=scan, faults=row["faults"], permit=row["permit"]), [row.tobytes()])

    def close(self) -> None:
        if self.outputs and self.outputs.heater:
            self.outputs.heater.release()
        for source in self._sources:
            source.close()


def _own_flow(rig: Rig) -> dict[str, object]:
    """The flow controller's set-point is in its own unit, even if another meter reads the flow."""
    return {name: meter for name, meter in rig.meters.items() if meter.device == rig.controller}
