"""Several instruments, and perhaps the board, as one device."""

import math
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import cast

import numpy as np

from heatrig.channels.calibration import Calibration
from heatrig.channels.channel import Fault
from heatrig.channels.samples import Samples
from heatrig.devices.board.device import Board
from heatrig.devices.board.interlock import standing_trip
from heatrig.devices.board.ports import Line
from heatrig.devices.device import Connection, Device, DeviceEvent, Facts, Notice, RawSamples
from heatrig.devices.ending import Ending
from heatrig.devices.instruments.board_source import BoardSource
from heatrig.devices.instruments.channel_map import channel_map, require_separate_registers, temperature_units
from heatrig.devices.instruments.flow_output import FlowOutput
from heatrig.devices.instruments.gas_flow import gas_flow_of
from heatrig.devices.instruments.heater import SupplyHeater
from heatrig.devices.instruments.instrument import InstrumentError, Wiring
from heatrig.devices.instruments.instrument_source import InstrumentSource
from heatrig.devices.instruments.models import model_of
from heatrig.devices.instruments.outputs import BenchOutputs
from heatrig.devices.instruments.shutdown import Shutdown
from heatrig.devices.instruments.source import Source, Values
from heatrig.devices.instruments.supply_source import SupplySource
from heatrig.devices.instruments.surroundings import Surroundings
from heatrig.errors import HeatrigError
from heatrig.records import Gap, Settings
from heatrig.rig.channel import POWER_ROLES
from heatrig.rig.model import Rig
from heatrig.rig.sections import BOARD_FLOWS, Sensor
from heatrig.run.file import RunFile, row_layout

NO_INTERLOCK = (
    "No device of this rig can switch the heater off, so there is no interlock. heatrig only sounds an alarm."
)
_LONGEST_WAIT_S = 2.0  # in one cycle, for all the readings together


def board_part(rig: Rig) -> Rig | None:
    """The rig as the board sees it. A board with too few of the wall sensors only reads."""
    if not rig.uses_board:
        return None
    guards, meters = rig.board_guards, rig.device_meters.keys()
    heater = {"metered": rig.heater.metered and not meters & POWER_ROLES, "contactor": guards}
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
        """It contacts no device yet."""
        self._rig = rig
        self._surroundings = surroundings
        self._line = line
        self._board_rig = board_part(rig)
        self.channels, self._taps = channel_map(rig, self._board_rig)
        require_separate_registers(rig, self._taps)
        self._origin_s = surroundings.now_s() - start_s
        self._events: list[DeviceEvent] = []
        self.instruments = {name: self._source(name) for name in rig.devices}
        self.supply = cast(SupplySource, self.instruments[rig.supply]) if rig.supply else None
        self.board: BoardSource | None = None
        self._sources: list[Source] = list(self.instruments.values())
        self._latest: Values = {}
        periods_s = (source.period_s for source in self._sources if source.period_s)
        self.period_s = min(periods_s, default=rig.board.scan_period_s)
        self._due_s = -math.inf
        self._scans = 0
        self._begun = False
        self._ending: Ending | None = None
        self._facts = surroundings.facts

    def _source(self, name: str) -> InstrumentSource:
        rig = self._rig
        section = rig.devices[name]
        taps = [tap for tap in self._taps if tap.device == name]
        functions = {tap.key: tap.function for tap in taps}
        sensors = {each.channel: each for each in rig.sensors.values() if each.device == name and each.channel}
        wiring = Wiring(
            name,
            section,
            functions,
            rig.thermocouple or "K",
            self._surroundings,
            gas_flow=gas_flow_of(rig, name),
            probes={channel: sensor.probe for channel, sensor in sensors.items() if sensor.probe},
            temperature_units=temperature_units(rig, name),
        )
        model = model_of(section.kind)
        if name == rig.supply:  # it has no period, because it is read in every cycle
            return SupplySource(model, wiring, taps, 0.0, self.now_s, self._events)
        period_s = section.period_s or max(rig.board.scan_period_s, model.period_s)
        return InstrumentSource(model, wiring, taps, period_s, self.now_s, self._events)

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
        except BaseException as error:
            with closing(bench):
                if rig.switches_heater:
                    raise bench.shut_down().added_to(error) from error
            raise
        return bench

    def connect_board(self, driven: bool, settings: Settings, calibration: Calibration) -> None:
        if rig := self._board_rig:
            driven = driven and bool(rig.drive and (rig.drive.supply_V or rig.drive.flow != "hand"))
            board = Board(self._line(), driven, rig, settings, calibration, None)
            self.board = BoardSource(board, self.channels, max(rig.board.scan_period_s, 1.7), self.now_s, self._events)
            self._sources.append(self.board)

    @contextmanager
    def _blaming(self, source: InstrumentSource) -> Iterator[None]:
        """At the start, an instrument that fails ends the run."""
        try:
            yield
        except InstrumentError as error:
            address = self._rig.devices[source.name].address
            text = f"The device {source.name} at {address} cannot be used: {error}."
            never_answered = source.is_loaded and not source.identity
            raise HeatrigError(f"{text} {source.instrument.advice}" if never_answered else text) from error

    def _connect_devices(self, driven: bool, settings: Settings, calibration: Calibration) -> None:
        """Whatever switches the heater comes first, so that no other device's failure can leave that on."""
        try:
            if self.supply:
                with self._blaming(self.supply):
                    self.supply.load()
                    self.supply.open()
                    self.supply.take_control()
        finally:
            self.connect_board(driven, settings, calibration)
        if self.board and self._rig.board_guards:
            self.board.board.session.switch_off()
        for source in self.instruments.values():
            if source is not self.supply:
                with self._blaming(source):
                    source.load()
                    source.open()

    def _start(self, driven: bool, settings: Settings, calibration: Calibration, run: RunFile | None) -> None:
        rig = self._rig
        self._connect_devices(driven, settings, calibration)
        heater = None
        if self.supply:
            heater = SupplyHeater(self.supply, rig, calibration, settings, self.period_s, self._events)
            with self._blaming(self.supply):
                heater.make_safe()
        board = self.board.board.outputs if self.board else None
        if run and heater:
            heater.trip = standing_trip(run)
        elif run and board and rig.board_guards:
            board.trip = board.trip or standing_trip(run)
        flow = self._flow_output()
        if heater or flow or rig.board_guards:
            self.outputs = BenchOutputs(rig, settings, self.channels, heater, flow, board, self.shut_down)

        cautions = [*heater.limits.cautions, heater.limits.if_host_dies] if heater else []
        if rig.heater.fitted and not rig.switches_heater:
            cautions.append(NO_INTERLOCK)
        self._events += [Notice("safety", text) for text in cautions]
        self.facts = {"calibrated": not self.board, **self._facts, "devices": self.identities}
        if run:
            self._scans = run.last_scan() + 1
            self._events += [
                Gap(run.last_s(), self.now_s(), None, "the run was stopped"),
                Notice("gap", "There are no scans from the time for which the run was stopped."),
                Facts({"devices": self.identities}),
            ]

    def _flow_output(self) -> FlowOutput | None:
        rig = self._rig
        if not rig.controller:
            return None
        own_channels, own_taps = channel_map(rig.model_copy(update={"meters": _own_flow(rig)}), None)
        tap = next(tap for tap in own_taps if tap.device == rig.controller)
        return FlowOutput(self.instruments[rig.controller], tap, rig, own_channels[tap.place].role == "mass")

    @property
    def identities(self) -> dict[str, str]:
        return {source.name: source.identity for source in self._sources}

    def now_s(self) -> float:
        return round(self._surroundings.now_s() - self._origin_s, 3)

    def read(self) -> list[DeviceEvent]:
        """The first call does not wait, so that the warnings come before any heating."""
        if self._begun and not self._ending:
            self._wait_for_cycle()
        self._begun = True
        if self._facts is not self._surroundings.facts:
            self._facts = self._surroundings.facts
            self._events.append(Facts(self._facts))
        any_answers = not all(each.problem for each in self._sources)
        events = [*self._events, Connection(up=any_answers, behind=False)]
        self._events.clear()
        return events

    def _wait_for_cycle(self) -> None:
        if self.board:
            self.board.poll(0.0)
        else:
            self._surroundings.sleep(min(max(self._due_s - self.now_s(), 0), self._surroundings.longest_wait_s))
        if self.now_s() >= self._due_s - 1e-3:
            self._due_s = self.now_s() + self.period_s
            self._cycle()

    def _cycle(self) -> None:
        """A device that is slow is not waited for. Its reading is taken in a later cycle."""
        heater = self.outputs.heater if self.outputs else None
        waited_s = self.now_s() + min(self.period_s, _LONGEST_WAIT_S)
        for source in self.instruments.values():
            if not (heater and source is self.supply):
                source.poll(max(waited_s - self.now_s(), 0.0))
        for each in self._sources:
            news = each.unchecked[-2:]
            if each.is_lost and not news:
                news = [dict.fromkeys(each.places, Fault.NO_DEVICE)]
            each.unchecked.clear()
            for values in news:
                self._latest |= values
                if heater:
                    heater.guard.take(values)
        if self.outputs:
            self.outputs.cycle(self.now_s(), self._latest)
        self._scan_if_complete()

    def _scan_if_complete(self) -> None:
        if all(each.gathered or each.is_lost for each in self._sources):
            self._events.append(self._scan())

    def shut_down(self) -> Ending:
        """No cycle follows. The readings that show the result are the last scan."""
        self._ending = Shutdown(self._rig, self.channels, self._sources, self._surroundings).run()
        if self.outputs and self.outputs.guards and any(each.gathered for each in self._sources):
            self._scan_if_complete()
        return self._ending

    def _scan(self) -> RawSamples:
        """Each channel has the median of its new readings. No reading is used twice."""
        row = np.zeros(1, row_layout(len(self.channels), of_instruments=True))
        values, faults = row["values"][0], row["faults"][0]
        values[:] = np.nan
        faults[:] = Fault.NOT_WIRED
        row["permit"] = not self.outputs or self.outputs.permit or not self.outputs.guards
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
        """A supply that is not known to be off keeps its watchdog."""
        if self.supply and self._ending and self._ending.confirmed:
            self.supply.release()
        for source in self._sources:
            source.close()


def _own_flow(rig: Rig) -> dict[str, object]:
    """The flow controller's set-point is in its own unit, even if another meter reads the flow."""
    return {name: meter for name, meter in rig.meters.items() if meter.device == rig.controller}
