"""Refuses a point that has a reading beyond what its rig can show. docs/reference/limits.md lists the limits."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from heatrig.channels.point import Point
from heatrig.channels.slips import FAULT_VALUE, is_fault_value
from heatrig.errors import InputError
from heatrig.experiments.checking import likely_units
from heatrig.experiments.meters import orifice_flow_m3_s
from heatrig.physics.fluid import KELVIN, Fluid, fluid_of, is_air
from heatrig.rig.channel import LIMIT_KEYS, Channel
from heatrig.rig.declaration import FLOW_RATE, HEATER_POWER, PRESSURE_DROP, STREAM_SPEED, Measurand
from heatrig.rig.model import Rig

_HOUR_S = 3600


class Limits:
    lowest_C = -100.0  # colder than any cold room or dry ice. The table of air's properties ends here
    highest_entering_C = 150.0  # of a room, or of air or water that enters. A room in kelvins is far above it
    fahrenheit_room = (60.0, 105.0)  # no room has so many °C, and most have so many °F
    heat_capacity_ratio = 1.4  # for the speed of sound, which this gives within 10 % for any gas
    liquid_m_s = 100.0  # which takes a head of 500 m. Stanton and Pannell reached 56 m/s
    usual_gas_m_s = 10.0  # with the next, it ranks the units that a flow may be in
    usual_liquid_m_s = 1.0
    gas_W_m2K = 3000.0  # three times the h of an impinging jet
    liquid_W_m2K = 300_000.0  # three times the h of nucleate boiling
    least_span_K = 10.0  # that is allowed for in the power's limit, however alike the sensors are
    gas_pressures = 2.0  # a gas cannot lose more than twice its mean pressure
    usual_share = 0.003  # of its limit: a usual reading of any other meter


@dataclass(frozen=True)
class _Ratio:
    """A meter's reading, or what follows from it, beside its limit."""

    subject: str  # it completes "That is ..."
    value: float
    limit: float
    unit: str
    key: str  # under [limits] in the rig file
    usual: float
    exponent: float = 1.0  # the value goes with this power of the reading


def require_possible(point: Point, rig: Rig) -> list[str]:
    """Raises InputError for an impossible reading. Returns a warning for one that is possible, but unlikely."""
    fluid = _fluid(point, rig)
    problems = [*_impossible_temperatures(point, rig, fluid)][:1]
    problems += _impossible_meters(point, rig, fluid)
    if problems:
        raise InputError(f"{point.label}: {' '.join(problems)}")
    return _hot_room(point, rig)


def is_declared_unusual(point: Point, rig: Rig) -> bool:
    """Whether the user has said that its room or its inlet may be far from a laboratory's temperature."""
    has_limit = rig.limits.lowest_C is not None or rig.limits.highest_C is not None
    is_cryogenic = _lowest_C(rig, _fluid(point, rig)) < Limits.lowest_C
    return has_limit or is_cryogenic or any(_is_surely_celsius(point, name) for name in _entering(point, rig))


def _is_surely_celsius(point: Point, name: str) -> bool:
    written = point.written.get(name)
    return written is not None and written.is_confirmed and written.offset == 0


def _entering(point: Point, rig: Rig) -> list[str]:
    """The sensors in the stream that enters, and then those in the room. Only those that were read count."""
    names = [rig.names[place] for role in ("inlet", "ambient") for place in rig.indices(role)]
    return [name for name in names if math.isfinite(point[name])]


def _cool_sensors(point: Point, rig: Rig) -> list[str]:
    """Those that are usually near the room's temperature. An oil may really enter at 300 °C."""
    enters_cool = is_air(rig.fluid) or rig.fluid.casefold() == "water"
    return [name for name in _entering(point, rig) if enters_cool or rig.sensors[name].role == "ambient"]


def _fluid(point: Point, rig: Rig) -> Fluid | None:
    """None if the rig does not say at what state its fluid enters, or the fluid has no properties there."""
    entering = _entering(point, rig)
    if not entering:
        return None
    try:
        return fluid_of(rig, point[entering[0]], point.pressure_Pa, point.fluid)
    except InputError:
        return None


def _lowest_C(rig: Rig, fluid: Fluid | None) -> float:
    if rig.limits.lowest_C is not None:
        return rig.limits.lowest_C
    is_cryogenic = fluid is not None and fluid.celsius[0] < Limits.lowest_C
    return -KELVIN if is_cryogenic else Limits.lowest_C


def _range_C(point: Point, rig: Rig, fluid: Fluid | None, name: str) -> tuple[float, float]:
    low_C = _lowest_C(rig, fluid)
    high_C = math.inf
    declared_C = rig.declared.sensor_limits_C.get(rig.sensors[name].role)
    unit_is_sure = point.from_board or _is_surely_celsius(point, name)
    if declared_C:
        high_C = declared_C[1]
        low_C = declared_C[0] if rig.limits.lowest_C is None else low_C
    elif name in _cool_sensors(point, rig) and not unit_is_sure:
        high_C = Limits.highest_entering_C
    if rig.limits.highest_C is not None:
        high_C = max(high_C, rig.limits.highest_C)
    return low_C, high_C


def _impossible_temperatures(point: Point, rig: Rig, fluid: Fluid | None) -> Iterator[str]:
    """The fluid's own sensors come first, because they show the likely unit best."""
    entering = _entering(point, rig)
    others = [name for name, sensor in rig.sensors.items() if name not in entering and sensor.role != "other"]
    for name in (*entering, *others):
        low_C, high_C = _range_C(point, rig, fluid, name)
        if name in entering[:1] and fluid and is_air(fluid.name) and point[name] < fluid.celsius[0]:
            forward = 'If the rig is cryogenic, name its gas in the rig file, as in fluid = "nitrogen".'
            yield _temperature_text(point, name, f"air has properties only from {fluid.celsius[0]:g} °C", forward)
        elif point[name] < low_C:
            yield _temperature_text(point, name, f"the limit is {low_C:g} °C", _way_forward("lowest_C"))
        elif point[name] > high_C:
            yield _temperature_text(point, name, f"the limit is {high_C:g} °C", _way_forward("highest_C"))


def _temperature_text(point: Point, name: str, limit: str, way_forward: str) -> str:
    found = f"{name} is at {point[name]:.4g} °C ({point[name] + KELVIN:.4g} K), and {limit}."
    if is_fault_value(point[name]):
        return f"{found} That is {FAULT_VALUE}."
    return f"{found} {likely_units.of_sensor(point, name)} {way_forward}"


def _way_forward(key: str) -> str:
    return f"If the reading is right, give {key} under [limits] in the rig file."


def _hot_room(point: Point, rig: Rig) -> list[str]:
    """An oven is as hot as a room in °F. So it is refused only if nobody has said which unit is meant."""
    low, high = Limits.fahrenheit_room
    if rig.limits.highest_C is not None or not np.fmin.reduce(point.temperature_C, initial=np.nan) > low:
        return []
    for name in reversed(_cool_sensors(point, rig)):  # the room's own sensors come first
        written = point.written.get(name)
        if not written or written.offset or written.is_confirmed or written.is_constant or point[name] > high:
            continue
        text = (
            f"{name} is at {point[name]:.4g} °C, and no sensor is as cool as a room. "
            f"{likely_units.of_sensor(point, name)} If the reading is right, give --temperature-unit C."
        )
        if written.is_assumed and rig.sensors[name].role == "ambient":
            raise InputError(f"{point.label}: {text}")
        return [text]
    return []


def _impossible_meters(point: Point, rig: Rig, fluid: Fluid | None) -> Iterator[str]:
    for measurand in rig.declared.measurands:
        for channel in measurand.channels:
            reading = abs(point.mean.of(channel.role))
            if not reading > 0:
                continue
            ratio = _ratio(point, rig, fluid, measurand, channel, reading)
            if ratio is None:
                continue
            limit = getattr(rig.limits, ratio.key) or ratio.limit
            if ratio.value > limit:
                yield _meter_text(point, channel, ratio, limit)
                break


def _meter_text(point: Point, channel: Channel, ratio: _Ratio, limit: float) -> str:
    reading = point.mean.of(channel.role)
    written = point.written.get(channel.name)
    quoted = f"{channel.name} is {reading:.5g} {channel.unit}."
    if written:
        quoted = f"{written.heading} is {written.number(reading):.5g}."
    most_factor = (limit / ratio.value) ** (1 / ratio.exponent)
    usual_factor = (ratio.usual / ratio.value) ** (1 / ratio.exponent)
    return (
        f"{quoted} That is {ratio.subject} {ratio.value:.4g} {ratio.unit}, and the limit is {limit:.4g} {ratio.unit}. "
        f"{likely_units.of_meter(written, most_factor, usual_factor)} {_way_forward(ratio.key)}"
    )


def _ratio(
    point: Point, rig: Rig, fluid: Fluid | None, measurand: Measurand, channel: Channel, reading: float
) -> _Ratio | None:
    """The closest limit that the rig allows. Where it says too little for one, the declared limit holds."""
    if measurand == STREAM_SPEED and channel.role != "speed" and not rig.flow.duct_area_m2:
        return None  # this flow gives no speed, so it may be in any unit
    closer = None
    if fluid and measurand in (FLOW_RATE, STREAM_SPEED):
        closer = _speed(point, rig, fluid, channel, reading)
    elif fluid and measurand == HEATER_POWER and channel.role != "voltage":
        closer = _power(point, rig, fluid)
    elif fluid and measurand == PRESSURE_DROP and not fluid.liquid:
        most_Pa = Limits.gas_pressures * point.pressure_Pa
        closer = _Ratio("a pressure drop of", reading, most_Pa, "Pa", "pressure_Pa", _usual(most_Pa))
    most = measurand.limit_of(channel)
    if closer or not math.isfinite(most):
        return closer
    key = LIMIT_KEYS.get(channel.quantity, "other")
    return _Ratio(f"a {measurand.name.replace('_', ' ')} reading of", reading, most, channel.unit, key, _usual(most))


def _usual(most: float) -> float:
    return Limits.usual_share * most


def _speed(point: Point, rig: Rig, fluid: Fluid, channel: Channel, reading: float) -> _Ratio | None:
    """A gas must be slower than sound, whose speed is √(γ p / ρ). An orifice is where it is fastest."""
    density = float(fluid.at(point[_entering(point, rig)[0]], point.pressure_Pa).density)
    exponent = 1.0
    if channel.role == "speed":
        speed_m_s = reading
    elif channel.role == "manometer":
        orifice_m2 = math.pi * ((rig.flow.orifice_mm or math.nan) / 2000) ** 2
        speed_m_s = float(orifice_flow_m3_s(rig.flow, reading, density)) / min(orifice_m2, rig.flow_area_m2)
        exponent = 0.5
    elif channel.role == "mass":
        speed_m_s = reading / density / rig.flow_area_m2
    else:
        speed_m_s = reading / _HOUR_S / rig.flow_area_m2
    if math.isnan(speed_m_s):
        return None
    most_m_s = Limits.liquid_m_s
    usual_m_s = Limits.usual_liquid_m_s
    if not fluid.liquid:
        most_m_s = math.sqrt(Limits.heat_capacity_ratio * point.pressure_Pa / density)
        usual_m_s = Limits.usual_gas_m_s
    return _Ratio(f"{fluid.word} at", speed_m_s, most_m_s, "m/s", "speed_m_s", usual_m_s, exponent)


def _power(point: Point, rig: Rig, fluid: Fluid) -> _Ratio | None:
    """No surface gives off more than h A ΔT, with the highest h and the span of all the sensors."""
    wall_is_read = np.isfinite(point.temperature_C[rig.indices("wall")]).any()
    if not wall_is_read or math.isnan(rig.heated_area_m2 * point.mean.power_W):
        return None
    span_K = max(float(np.nanmax(point.temperature_C) - np.nanmin(point.temperature_C)), Limits.least_span_K)
    most_W = (Limits.liquid_W_m2K if fluid.liquid else Limits.gas_W_m2K) * rig.heated_area_m2 * span_K
    return _Ratio("a power of", abs(point.mean.power_W), most_W, "W", "power_W", _usual(most_W))
