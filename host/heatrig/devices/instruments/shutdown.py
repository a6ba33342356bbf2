"""Switches off the heater of a rig with instruments, and reads every meter that can show the result."""

from collections.abc import Sequence

import numpy as np

from heatrig.channels.channel import Channels, Fault
from heatrig.channels.samples import Samples
from heatrig.devices.board.shutdown import NO_ANSWER
from heatrig.devices.ending import PERMIT_OFF, SUPPLY_OFF, Ending, await_zero_power, not_switched, unconfirmed
from heatrig.devices.heater_meters import HeaterReading, scan_reading
from heatrig.devices.instruments.board_source import BoardSource
from heatrig.devices.instruments.instrument_source import InstrumentSource
from heatrig.devices.instruments.source import Source, Values
from heatrig.devices.instruments.supply_source import SupplySource
from heatrig.devices.instruments.surroundings import Surroundings
from heatrig.rig.channel import POWER_ROLES
from heatrig.rig.model import Rig

_BETWEEN_S = 0.5  # between readings, and before the first
_WAIT_S = 0.25  # for each device's reading; a slower one is taken in a later round
_SUPPLY_PATIENCE_S = 2.0  # beyond a meter's period, where the supply's own meters can stand in for it
_BOARD_S = 3.0  # for the board's answer, if a supply also switches the heater off


class Shutdown:
    def __init__(self, rig: Rig, channels: Channels, sources: Sequence[Source], surroundings: Surroundings) -> None:
        self._rig = rig
        self._channels = channels
        self._sources = sources
        self._surroundings = surroundings
        self._supply = next((source for source in sources if isinstance(source, SupplySource)), None)
        self._board = next((source for source in sources if isinstance(source, BoardSource)), None)

    def run(self) -> Ending:
        unanswered = self._switch_off()
        if not self._rig.switches_heater:
            return not_switched(self._rig)
        ending = self._measure()
        if unanswered and not ending.is_on:
            return unconfirmed(unanswered)
        return ending

    def _switch_off(self) -> str:
        """Gives the reason if no switch has answered."""
        answered = bool(self._supply and self._supply.switch_off())
        if self._board and self._rig.board_guards:
            session = self._board.board.session
            answered |= session.switch_off(_BOARD_S) if self._supply else session.switch_off()
        if answered:
            return ""
        return f"{self._supply.name} has failed: {self._supply.problem}" if self._supply else NO_ANSWER

    def _has_meter(self, source: Source) -> bool:
        return source is self._supply or any(self._channels[place].role in POWER_ROLES for place in source.places)

    def _measure(self) -> Ending:
        connected = [source for source in self._sources if _is_connected(source)]
        meters = [source for source in connected if self._has_meter(source)]
        if not meters and any(map(self._has_meter, self._sources)):
            return unconfirmed("the heater's meters give no reading")
        patience_s = max((source.silent_s for source in meters), default=0.0)
        if self._supply in meters:
            patience_s = _SUPPLY_PATIENCE_S + max(source.period_s for source in meters)
        for source in connected:  # what was read before the switching shows nothing of its result
            source.gathered.clear()
            source.unchecked.clear()
        names = [source.name for source in meters]

        def read() -> dict[str, HeaterReading]:
            self._surroundings.sleep(_BETWEEN_S)
            readings = {source.name: self._read(source) for source in connected if _is_connected(source)}
            return {name: reading for name, reading in readings.items() if reading and name in names}

        off_text = SUPPLY_OFF if self._supply in meters else PERMIT_OFF
        return await_zero_power(names, read, self._surroundings.now_s, patience_s, off_text)

    def _read(self, source: Source) -> HeaterReading | None:
        """Only the newest reading is kept for the run's last scan."""
        if isinstance(source, InstrumentSource):
            source.hurry()
        if isinstance(source, SupplySource):
            reading: HeaterReading | None = source.measure(self._rig)
        else:
            source.poll(_WAIT_S)
            reading = self._reading_of(source.unchecked[-1]) if source.unchecked else None
        source.unchecked.clear()
        del source.gathered[:-1]
        return reading

    def _reading_of(self, values: Values) -> HeaterReading:
        samples = Samples.of(self._channels, [0.0], np.full(len(self._channels), np.nan))
        for place, value in values.items():
            if isinstance(value, Fault):
                samples.faults[0, place] = value
            else:
                samples.values[0, place] = value
        return scan_reading(self._rig, samples)


def _is_connected(source: Source) -> bool:
    return not source.problem and (not isinstance(source, InstrumentSource) or source.is_open)
