"""A point's readings as the inputs of a measurement model, each with its errors.

docs/explanations/uncertainty.md lists the errors.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from heatrig.channels.point import Point, missing_text
from heatrig.channels.supplied import with_replaced_channels
from heatrig.errors import InputError
from heatrig.experiments import meters
from heatrig.experiments.named_readings import NamedReadings
from heatrig.physics.uncertainty import Cases, Effects, Error, propagate
from heatrig.results import Numbers
from heatrig.rig.channel import FLOW_ROLES, Channel
from heatrig.rig.declaration import FLOW_RATE, HEATER_POWER, Measurand
from heatrig.rig.model import Rig
from heatrig.rig.sections import BANKS

# Sources, as a budget names them.
CALIBRATION = "sensor calibration"
COLD_JUNCTION = "cold junction"
SCATTER = "scatter"
DRIFT = "drift still to come"
GEOMETRY = "geometry"
MOUNTING = "wall sensors' mounting"
_PRESSURE_GAUGE = "pressure gauge"

# A sensor that is soldered or set into the wall: 0.5 mm of solder, or 0.01 mm of a filled glue, lies under its bead.
USUAL_MOUNTING_m2K_W = 1e-5

_SECONDS_AN_HOUR = 3600
_LEAST_SENSOR_K = 1e-9  # so that a sensor that is stated to be perfect gives no division by zero


class Readings:
    """Every array has the case as its first axis. What was not read is NaN.

    With `settled`, each temperature is carried on to its steady state. Without, what is left is part of the drift.
    """

    def __init__(self, point: Point, rig: Rig, cases: Cases, settled: bool = True) -> None:
        self.point = point
        self.rig = rig
        self.cases = cases
        self._settled = settled
        self._places: dict[str, list[int]] = {}
        for place, (sensor, celsius) in enumerate(zip(rig.sensors.values(), point.temperature_C, strict=True)):
            if not math.isnan(celsius):
                self._places.setdefault(sensor.role, []).append(place)

    @cached_property
    def sensors_C(self) -> np.ndarray:
        """By (case, sensor)."""
        if self.rig.formulas.keys().isdisjoint(self.rig.names):
            return self._measured_C
        return np.column_stack([self.named[name] for name in self.rig.names])

    @cached_property
    def _measured_C(self) -> np.ndarray:
        """Sensors on one bank share its cold junction, and all share the drift."""
        point = self.point
        rig = self.rig
        sensor_K, bank_K = point.calibration.sensor_uncertainty(rig, point.trusted)
        banks = [f"bank {(sensor.input or 0) % BANKS}" for sensor in rig.sensors.values()]
        if self._settled:
            read_C = point.temperature_C + point.to_go_K
            u_drift_K = point.drift_K
        else:
            read_C = point.temperature_C
            u_drift_K = np.hypot(point.drift_K, point.to_go_K)
        drift_K = self.cases.errors_of(["drift"] * len(rig.names), DRIFT, u_drift_K, random=True)
        calibration_K = self.cases.errors_of([f"sensor {name}" for name in rig.names], CALIBRATION, sensor_K)
        scatters = [f"scatter of sensor {name}" for name in rig.names]
        scatter_K = self.cases.errors_of(scatters, SCATTER, point.scatter_K, random=True)
        cold_junction_K = self.cases.errors_of(banks, COLD_JUNCTION, bank_K)
        return np.asarray(read_C + drift_K + calibration_K + scatter_K + cold_junction_K)

    @cached_property
    def named(self) -> NamedReadings:
        """Every reading and formula, by its name in a formula."""
        point = replace(self.point, mean=with_replaced_channels(self.point.mean))
        as_read = Readings(point, self.rig, self.cases, self._settled)
        return NamedReadings(point, self.rig, self.cases, self._measured_C, as_read._usual_meter, as_read._scattered)

    def sensor_C(self, name: str) -> np.ndarray:
        return self.sensors_C[:, self.rig.names.index(name)]

    def read(self, role: str) -> list[int]:
        """The places of the sensors with this role that have a reading, in the order of the rig file."""
        return self._places.get(role, [])

    def temperature_C(self, role: str) -> np.ndarray:
        """The mean of the sensors with this role."""
        if role not in self.rig.roles:
            raise LookupError(f"Rig {self.rig.name} declares no role {role}.")
        places = self.read(role)
        if not places:
            return self._nothing()
        return np.asarray(self.sensors_C[:, places].mean(axis=1))

    def mounting_m2K_W(self, default: float = USUAL_MOUNTING_m2K_W) -> np.ndarray:
        """The error by which all the wall sensors read high, for each W/m² that passes them."""
        stated = self.rig.uncertainty.mounting_m2K_W
        return self.cases.error("mounting", MOUNTING, default if stated is None else stated)

    @cached_property
    def power_W(self) -> np.ndarray:
        """The heater's, from a wattmeter or else as V I."""
        if self._has("power"):
            return self.point.power_ratio * self.meter("power")
        if "power_W" in self.rig.inputs:  # which states the errors of V I
            return self.named["power_W"]
        return np.asarray(self.point.power_ratio * self.meter("voltage") * self.meter("current"))

    def meter(self, name: str) -> np.ndarray:
        """The reading of any declared channel that is not a temperature, in its unit. Give its name or its role."""
        roles = [channel.role for channel in self.rig.declared.channels if name in (channel.name, channel.role)]
        if not roles:
            raise LookupError(f"Rig {self.rig.name} declares no channel {name}.")
        role = roles[0]
        giver = self._giver_of(role)
        return self._given_meter(role, giver) if giver and self._has(role) else self._usual_meter(role)

    def _giver_of(self, role: str) -> str | None:
        return self.rig.parsed_formulas.giver_of(role) if self.rig.has_formulas else None

    def _given_meter(self, role: str, giver: str) -> np.ndarray:
        """The errors of a formula or of an input take the place of the usual meter's. An orifice keeps its own."""
        factor = self.rig.parsed_formulas.columns[giver].factor
        errors = self.named[giver] - self.named[giver][0]
        value = self._mean(role) + factor * errors
        if role not in FLOW_ROLES:
            return np.asarray(value)
        gain = self.point.calibration.flow_gain
        if role != "manometer":
            return np.asarray(value * gain)
        orifice = self.cases.factor("flow meter", "orifice", meters.orifice_percent(self.rig))
        return np.asarray(value * (gain * orifice) ** 2)

    def _usual_meter(self, role: str) -> np.ndarray:
        if not self._has(role):
            return self._nothing()
        for measurand in self.rig.declared.own.values():
            if role in measurand.roles:
                return self._own_meter(measurand, role)
        return self._standard_meter(role)

    def mass_flow_kg_s(self, density: np.ndarray | float, name: str = FLOW_RATE.name) -> np.ndarray:
        """Of the flow with this name, through whichever of its channels was read. The density is that at the meter."""
        measurand = self.rig.measured.own.get(name, FLOW_RATE if name == FLOW_RATE.name else None)
        if measurand is None:
            raise LookupError(f"Rig {self.rig.name} declares no flow with the name {name}.")
        channel = next((each for each in measurand.channels if self._has(each.role)), None)
        if channel is None:
            return self._nothing()
        if channel.role == "manometer":
            if not self.rig.flow.orifice_mm:
                raise InputError(f"{self.point.label}: a manometer reading needs flow.orifice_mm in the rig file.")
            return np.asarray(density * meters.orifice_flow_m3_s(self.rig.flow, self.meter("manometer"), density))
        if measurand == FLOW_RATE or self._giver_of(channel.role):
            return self.meter(channel.role) * _kg_s_per_unit(channel, density)
        read_kg_s = self._without_offset(measurand, channel.role) * _kg_s_per_unit(channel, density)
        return np.asarray(read_kg_s + self._offset(measurand) * _kg_s_per_unit(measurand.channels[0], density))

    def _has(self, role: str) -> bool:
        return math.isfinite(self.point.mean.of(role))

    def _mean(self, role: str) -> np.ndarray:
        """A meter's reading, before its errors."""
        return np.full(len(self.cases), self.point.mean.of(role))

    def _nothing(self) -> np.ndarray:
        return np.full(len(self.cases), np.nan)

    def _scatter(self, role: str) -> np.ndarray:
        mean = self.point.mean
        return self.cases.error(f"scatter of meter {role}", SCATTER, mean.scatter[mean.channels.by_role[role]], True)

    def _scattered(self, role: str) -> np.ndarray:
        """A meter's reading, with no error but its scatter."""
        return self._mean(role) + self._scatter(role) if self._has(role) else self._nothing()

    def _own_meter(self, measurand: Measurand, role: str) -> np.ndarray:
        first = measurand.channels[0]
        channel = measurand.channels[measurand.roles.index(role)]
        if measurand.u and channel.quantity != first.quantity:
            raise InputError(
                f"{self.point.label}: the uncertainty of the {measurand.name} is in {first.unit}, and it was read in "
                f"{channel.unit}. Give it as {first.name}."
            )
        return np.asarray(self._without_offset(measurand, role) + self._offset(measurand))

    def _without_offset(self, measurand: Measurand, role: str) -> np.ndarray:
        u_percent = measurand.percents.get(role, measurand.u_percent)
        gain = self.cases.factor(f"gain of meter {measurand.name}", _source_of(measurand), u_percent)
        return np.asarray(self._mean(role) * gain + self._scatter(role))

    def _offset(self, measurand: Measurand) -> np.ndarray:
        return self.cases.error(f"offset of meter {measurand.name}", _source_of(measurand), measurand.u)

    def _standard_meter(self, role: str) -> np.ndarray:
        point = self.point
        stated = self.rig.uncertainty
        value = self._mean(role)
        if role == "power":
            return value * self.cases.factor("wattmeter", "wattmeter", stated.power_percent)
        if role == "voltage":
            return value * self.cases.factor("voltmeter", "voltmeter", meters.voltage_percent(point, self.rig))
        if role == "current":
            return value * self.cases.factor("ammeter", "ammeter", meters.current_percent(point, self.rig))
        if role == "speed":
            return value * self.cases.factor("anemometer", "anemometer", meters.flow_percent(point, self.rig, role))
        if role == "pressure drop":
            gain = self.cases.factor("pressure gauge", _PRESSURE_GAUGE, stated.pressure_drop_percent)
            zero_Pa = self.cases.error("zero of the pressure gauge", _PRESSURE_GAUGE, stated.pressure_drop_zero_Pa)
            return np.asarray(value * gain + zero_Pa + self._scatter(role))
        return self._flow_meter(role)

    def _flow_meter(self, role: str) -> np.ndarray:
        point = self.point
        u_percent = meters.flow_percent(point, self.rig, role)
        gain = point.calibration.flow_gain * self.cases.factor("flow meter", meters.FLOW_METER, u_percent)
        if role != "manometer":
            return np.asarray(self._mean(role) * gain)
        # The gain is that of the flow, with the orifice's errors in it, and the pressure goes with the flow's square.
        zero_Pa = meters.manometer_zero(point, self.rig, self.cases)
        return np.asarray((self._mean(role) + zero_Pa) * gain**2)


def _source_of(measurand: Measurand) -> str:
    return f"{measurand.name.replace('_', ' ')} meter"


def _kg_s_per_unit(channel: Channel, density: np.ndarray | float) -> np.ndarray | float:
    return {"mass flow": 1.0, "flow": density / _SECONDS_AN_HOUR}[channel.quantity]


def _require_measurands(point: Point, rig: Rig) -> None:
    for measurand in rig.measured.required:
        is_power = measurand == HEATER_POWER
        values = [point.power_W] if is_power else [point.mean.of(role) for role in measurand.roles]
        if not np.isfinite(values).any():
            raise InputError(f"{point.label}: there is no reading of the {measurand.name.replace('_', ' ')}.")


def reduce_with(model: Callable[[Readings], Mapping[str, np.ndarray]], point: Point, rig: Rig) -> Numbers:
    """The result of a measurement model that gives some numbers, by their keys."""
    _require_measurands(point, rig)
    cases, results = propagate(lambda cases: model(Readings(point, rig, cases)), point.label)
    for key, by_case in results.items():
        if np.shape(by_case) != (len(cases),):
            raise ValueError(f"The result {key} must have one value for each case, as the readings have.")
    warnings = point.warnings(rig)
    if point.missing:
        warnings += (missing_text(point.missing),)
    return Numbers.of(point.label, cases.estimates(results), point.time_s, warnings, point.rests_on_emulation)


def by_sensor(relative: Effects, point: Point, rig: Rig) -> np.ndarray:
    """∂ ln y / ∂T, from the relative effect on y of each sensor's calibration error."""
    sensor_K = point.calibration.sensor_uncertainty(rig, point.trusted)[0]
    effects = np.array([relative[Error(f"sensor {name}", CALIBRATION)] for name in rig.names])
    return np.asarray(effects / np.maximum(sensor_K, _LEAST_SENSOR_K))
