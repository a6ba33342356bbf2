"""What is at the terminals of one emulated instrument."""

import math
import random

from heatrig.channels import units
from heatrig.emulator import faults
from heatrig.emulator.apparatus import Apparatus
from heatrig.physics.fluid import ATMOSPHERE_Pa, fluid_of
from heatrig.rig.sections import Source

_NOISE_K, _METER_NOISE, _SPIKE_K = 0.03, 0.0005, 60.0
_DEFAULT_UNITS = {"voltage": "V", "current": "A", "power": "W", "flow": "m3/h", "pressure_drop": "Pa"}


class Signals:
    def __init__(self, apparatus: Apparatus, device: str) -> None:
        rig = apparatus.rig
        self.apparatus, self.section, self.draw = (
            apparatus,
            rig.devices[device],
            random.Random(f"{device} {apparatus.setup.seed}"),
        )
        self.sensors = {s.channel: (i, s) for i, s in enumerate(rig.sensors.values()) if s.device == device}
        self.meters = {meter.channel: (name, meter) for name, meter in rig.meters.items() if meter.device == device}
        self._held: dict[int, float] = {}

    def standard_kg_m3(self, standard_C: float) -> float:
        return float(fluid_of(self.apparatus.rig).at(standard_C, ATMOSPHERE_Pa).density)

    def _celsius(self, i: int) -> float:
        apparatus = self.apparatus
        active, celsius = apparatus.faults_on(faults.ON_SENSOR, i), float(apparatus.true_C[i])
        celsius = (
            apparatus.room_C
            if "detached" in active
            else 2 * apparatus.room_C - celsius
            if "reversed" in active
            else celsius
        )
        celsius = self.draw.gauss(celsius, _NOISE_K) + _SPIKE_K * ("spike" in active and self.draw.random() < 0.05)
        self._held[i] = self._held.get(i, celsius) if "stuck" in active else celsius
        broken = {"open", "short-gnd", "short-vcc"} & set(active) or ("flicker" in active and self.draw.random() < 0.3)
        return math.nan if broken else self._held[i]

    def _meter(self, name: str, quantity: str) -> float:
        apparatus, rig = self.apparatus, self.apparatus.rig
        if name != "flow":
            electrical = {"voltage": apparatus.volts, "current": apparatus.volts / rig.heater.resistance_ohm}
            return apparatus.pressure_drop_Pa if name == "pressure_drop" else electrical.get(name, apparatus.power_W)
        stream, m3h = apparatus.stream, apparatus.stream.m3h * apparatus.expansion
        return {
            "flow": m3h,
            "mass flow": stream.kg_s,
            "standard flow": 3600 * stream.kg_s / self.standard_kg_m3(rig.flow.standard_C or 0.0),
            "velocity": m3h / 3600 / rig.flow_area_m2 if rig.size_mm else stream.speed_m_s,
            "pressure": apparatus.manometer_Pa,
        }[quantity]

    def value(self, channel: int | str) -> float:
        """The number that the instrument should give for a channel. NaN for an open input."""
        source: Source
        if channel in self.sensors:
            i, source = self.sensors[channel]
            true, (_, factor, zero) = self._celsius(i), units.lookup(source.unit or "C") or ("", 1, 0)
        elif channel in self.meters:
            name, source = self.meters[channel]
            quantity, factor, zero = units.lookup(source.unit or _DEFAULT_UNITS[name]) or ("", 1, 0)
            true = self._meter(name, quantity) * self.draw.gauss(1, _METER_NOISE)
        else:
            return math.nan
        shown = ((true - zero) / factor - (source.offset or 0)) / (source.scale or 1)
        return (shown - self.section.offset) / self.section.scale
