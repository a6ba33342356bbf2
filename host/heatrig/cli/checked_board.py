"""What `check` has read of a board or of modules, as a table, as JSON and as hints."""

import math
from dataclasses import dataclass
from typing import Any

import click
import numpy as np

from heatrig.channels.average import Average
from heatrig.channels.channel import Fault
from heatrig.channels.thermocouple import chip_fields_C
from heatrig.devices.board.diagnosis import expected_banks, hints
from heatrig.devices.board.interlock import chain_fault_text, standing_trip_text
from heatrig.devices.board.listen import Listener
from heatrig.display.tables import DisplayTable
from heatrig.display.text import EMULATED
from heatrig.reporting.terminal import show
from heatrig.rig.model import Rig
from heatrig.rig.sections import BANKS

_PINCH = "A reversed thermocouple shows only when warm: pinch each junction, and see its reading rise."


@dataclass(frozen=True)
class CheckedBoard:
    rig: Rig
    whole: Rig  # with its spare inputs
    listener: Listener
    mean: Average

    @property
    def _last(self) -> Any:
        return self.listener.raw[-1]

    @property
    def _facts(self) -> dict[str, Any]:
        assert self.listener.session.hello
        return self.listener.session.hello.facts()

    @property
    def _cold_junction_C(self) -> float:
        return float(np.median(chip_fields_C(self._last["words"][sorted(expected_banks(self.rig))])[1]))

    @property
    def _health(self) -> dict[str, float]:
        return {
            "free_heap_kB": int(self._last["heap_kB"]),
            "scan_s": self._last["elapsed_ms"] / 1000,
            "cpu_share": self._last["busy_ms"] / self._last["elapsed_ms"],
        }

    @property
    def _spare_meters(self) -> dict[str, tuple[float, str]]:
        """Their values and units. They follow the sensors, the volts, the amps and the manometer."""
        channels = self.mean.channels[len(self.whole.names) + 3 :]
        return {channel.name: (self.mean.of(channel.role), channel.unit) for channel in channels}

    @property
    def _switch_is_closed(self) -> bool:
        return bool(self._last["inputs"] & 4)

    def faults(self) -> dict[str, str]:
        spare = self.whole.sensors.keys() - self.rig.sensors.keys()
        missing = self.mean.missing.items()
        return {name: why for name, why in missing if name not in spare and why != Fault.NOT_WIRED.text}

    def hints(self) -> list[str]:
        rig = self.rig
        session = self.listener.session
        found = hints(self.whole, self.mean, self._cold_junction_C, expected_banks(rig))
        for name, sensor in self.whole.sensors.items():
            if name not in rig.sensors and name not in self.mean.missing and sensor.input is not None:
                terminal = rig.board.input_name(sensor.input).capitalize()
                found.append(f"{terminal} has a thermocouple that the rig does not name.")
        chain_fault = chain_fault_text(rig, int(self._last["inputs"]))
        if rig.heater.contactor and chain_fault:
            found.append(f"The board cannot switch the heater on, because {chain_fault}")
        if session.state.trip:
            found.append(standing_trip_text(rig, session, int(self._last["trip_input"])))
        return found

    def as_json(self) -> dict[str, Any]:
        readings = dict(zip(self.whole.names, self.mean.temperature_C.tolist(), strict=True))
        document = {key: self._facts[key] for key in ("board", "firmware", "runtime")} | self._health
        document["emulated"] = self.listener.emulated
        document["temperature_C"] = {name: readings[name] for name in self.rig.names}
        document["layout"] = self._facts.get("layout", 1)
        if self.rig.safety.flow_switch:
            document["flow_switch_closed"] = self._switch_is_closed
        document["voltage_V"] = self.mean.of("voltage")
        document["current_A"] = self.mean.of("current")
        document["manometer_Pa"] = self.mean.of("manometer")
        return document | {name: value for name, (value, _) in self._spare_meters.items()}

    def show(self) -> None:
        facts = self._facts
        health = self._health
        if self.listener.emulated:
            click.echo(EMULATED)
        click.echo(f"board {facts['board']}, firmware {facts['firmware']}, {facts['runtime']}")
        click.echo(
            f"scan {health['scan_s']:.2f} s, CPU {health['cpu_share']:.0%}, "
            f"{health['free_heap_kB']} KB free, cold junction {self._cold_junction_C:.1f} °C\n"
        )
        notes = [
            f"{name}: {self.mean.missing.get(name, f'{value:.4g} {unit}')}."
            for name, (value, unit) in self._spare_meters.items()
        ]
        if self.rig.safety.flow_switch:
            notes.append(f"The flow switch is {'closed' if self._switch_is_closed else 'open'}.")
        places = ["module", "channel"] if self.rig.board.has_modules else ["input", "bank"]
        rows = self._sensor_rows() + self._meter_rows()
        show(DisplayTable("", ["sensor", *places, "reading"], rows, [*notes, _PINCH]))

    def _sensor_rows(self) -> list[list[str]]:
        board = self.rig.board
        rows = []
        for (name, sensor), celsius in zip(self.whole.sensors.items(), self.mean.temperature_C, strict=True):
            is_spare = name not in self.rig.sensors
            is_absent_breakout = is_spare and not board.multiplexed and name in self.mean.missing
            if sensor.input is None or is_absent_breakout:
                continue
            address, bank = divmod(sensor.input, BANKS)
            reading = self.mean.missing.get(name, f"{celsius:.2f} °C")
            if board.has_modules:
                channel = address + board.first_channel
                rows.append(["(spare)" if is_spare else name, str(bank + 1), str(channel), reading])
            else:
                rows.append([name, str(sensor.input), str(bank), reading])
        return rows

    def _meter_rows(self) -> list[list[str]]:
        if not self.rig.board.multiplexed:
            return []
        rows = []
        for name, unit, digits in (("voltage", "V", 1), ("current", "A", 3), ("manometer", "Pa", 2)):
            value = self.mean.of(name)
            reading = "not fitted" if math.isnan(value) else f"{round(value, digits) + 0.0:.{digits}f} {unit}"
            rows.append([name, "", "", self.mean.missing.get(name, reading)])
        return rows
