"""A device that reads the emulated rig directly, for tests and benchmarks that are not about the firmware.

Its regulators are perfect, and it has no interlock.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from heatrig.channels.calibration import Calibration
from heatrig.channels.channel import Channels
from heatrig.channels.samples import Samples
from heatrig.devices.board.device import Board
from heatrig.devices.device import Device, DeviceEvent, Facts, Notice, Outputs
from heatrig.devices.ending import PERMIT_OFF, Ending, await_zero_power, not_switched
from heatrig.devices.heater_meters import HeaterReading, scan_reading
from heatrig.devices.instruments.bench import Bench
from heatrig.emulator.apparatus import Apparatus, Setup
from heatrig.emulator.blower import stream
from heatrig.emulator.emulator import EmulatedLine, Emulator
from heatrig.emulator.instruments.bench import EmulatedBench
from heatrig.errors import InputError
from heatrig.experiments.plant import OperatingPoint
from heatrig.records import Settings
from heatrig.rig.channel import METERS
from heatrig.rig.model import Rig
from heatrig.run.file import RunFile

_FAULTS = ("flow-loss", "overheat", "room-drift", "mains-wander")  # those of the rig itself
_SHORTEST_SCAN_S, _RESOLUTION_K, _METER_NOISE = 1.6, 0.25, 0.0005  # as on the board


class SimulatedDevice(Device, Outputs):
    if_host_dies = "The simulated rig stops."

    def __init__(
        self, apparatus: Apparatus, driven: bool, rig: Rig, settings: Settings, _: Calibration, run: RunFile | None
    ) -> None:
        if others := [fault.name for fault in apparatus.faults if fault.name not in _FAULTS]:
            raise InputError(f"The fault {others[0]} needs the emulated board.")
        self._apparatus, self._driven, self._rig, self.outputs = apparatus, driven, rig, self
        self.channels = Channels.of(rig, (METERS[role] for role in ("voltage", "current", "manometer")))
        self.facts, self.read_s = {"emulator": apparatus.description}, apparatus.scenario.read_s
        self._scan_s, self._noise = (
            max(rig.board.scan_period_s, _SHORTEST_SCAN_S),
            np.random.default_rng(apparatus.setup.seed),
        )
        self._origin_s = (run.last_s() if run else 0.0) - apparatus.now_s
        self.configure(settings)

    def want_heat(self, wanted: bool) -> None:
        self.permit = self._apparatus.permit = wanted

    def configure(self, settings: Settings) -> None:
        self._set_point = settings.set_point if self._driven else None

    def clear_trip(self) -> None:
        """It never trips."""

    def trip_for_unpermitted_power(self) -> list[Notice]:
        """Its contactor cannot fail."""
        return []

    def switch_off(self) -> Ending:
        self.abandon()
        if not self._rig.heater.contactor:
            return not_switched(self._rig)

        def read() -> dict[str, HeaterReading]:
            time_s, *values = self._scan()
            return {"meters": scan_reading(self._rig, Samples.of(self.channels, [time_s], values))}

        return await_zero_power(["meters"], read, self.now_s, self._scan_s, PERMIT_OFF)

    def abandon(self) -> None:
        self.want_heat(False)

    def now_s(self) -> float:
        return self._apparatus.now_s

    def read(self) -> list[DeviceEvent]:
        rows = np.array([self._scan() for _ in range(math.ceil(self.read_s / self._scan_s) or 1)])
        time_s, celsius, meters = rows[:, 0], rows[:, 1:-3], rows[:, -3:]
        celsius = np.round(self._noise.normal(celsius, self._apparatus.setup.noise_K) / _RESOLUTION_K) * _RESOLUTION_K
        samples = Samples.of(
            self.channels, time_s, np.hstack([celsius, meters * self._noise.normal(1, _METER_NOISE, meters.shape)])
        )
        known, self.facts = self.facts, self._apparatus.facts
        return [*[Facts(self.facts)] * (known is not self.facts), replace(samples, permit=samples.permit & self.permit)]

    def _scan(self) -> list[float]:
        apparatus, rig, ohms = self._apparatus, self._rig, self._rig.heater.resistance_ohm
        if (wanted := self._set_point) and apparatus.actuators:
            unit, metered = stream(rig, 1.0, apparatus.setup.room_C), rig.flow.meter == "sdp810"
            re = (
                math.sqrt(wanted.manometer_Pa / unit.orifice_Pa / apparatus.expansion)
                if metered
                else wanted.flow_m3h / (unit.m3h or math.inf)
            )
            apparatus.actuators.wanted = math.sqrt(wanted.power_W * ohms) / apparatus.laboratory.mains, re
        apparatus.update_faults()
        apparatus.advance(self._scan_s)
        volts = apparatus.volts if rig.heater.metered else math.nan
        manometer_Pa = apparatus.manometer_Pa if rig.flow.meter == "sdp810" else math.nan
        return [round(self._origin_s + apparatus.now_s, 3), *apparatus.true_C, volts, volts / ohms, manometer_Pa]


def emulated_rig(rig: Rig, operating: OperatingPoint | None = None, setup: Setup | None = None) -> Apparatus:
    simulated = not rig.uses_board if rig.devices else setup and setup.backend == "none"
    apparatus = (Apparatus if simulated else Emulator)(rig, operating, setup)
    if rig.devices:
        apparatus.twins = EmulatedBench(apparatus)
    return apparatus


def device_on(apparatus: Apparatus, driven: bool = False, read_s: float = 0.0) -> Callable[..., Device]:
    """For `on_board`: the instruments or the board if the rig has them, and otherwise the simulated device."""

    def connect(*arguments: Any) -> Device:
        if apparatus.twins:
            return Bench.for_run(apparatus.twins, apparatus.twins.board_line, driven, *arguments)
        if not isinstance(apparatus, Emulator):
            simulated = SimulatedDevice(apparatus, driven, *arguments)
            simulated.read_s = read_s or simulated.read_s
            return simulated
        board = Board(line := EmulatedLine(apparatus), driven, *arguments)
        line.read_s = read_s or apparatus.scenario.read_s or line.read_s
        return board

    return connect
