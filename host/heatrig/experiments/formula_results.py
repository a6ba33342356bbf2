"""Adds the results of a rig file's formulas to those of a point."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np

from heatrig.channels.point import Point
from heatrig.errors import InputError
from heatrig.experiments.readings import Readings
from heatrig.physics.conversion import conversion
from heatrig.physics.uncertainty import Cases, Estimate, propagate
from heatrig.results import FormulaResult, Result
from heatrig.rig.inputs import input_role
from heatrig.rig.model import Rig

R = TypeVar("R", bound=Result)
_ABOVE_THE_SENSORS_K = 150.0  # a temperature in kelvins is further above the hottest sensor than any in °C


class _Model:
    """The formulas of one point, by case. A result of its experiment enters them with all its errors."""

    def __init__(self, results: Mapping[str, Estimate], point: Point, rig: Rig, cases: Cases) -> None:
        self._results = results
        self._point = point
        self._formulas = rig.parsed_formulas
        self._cases = cases
        self._readings = Readings(point, rig, cases).named
        self.values: dict[str, np.ndarray] = {}
        self.warnings: list[str] = []
        for name in rig.reported_formulas:
            self.values[name] = np.broadcast_to(self._evaluated(name), len(cases))

    def _evaluated(self, name: str) -> np.ndarray:
        expression = self._formulas.expressions[name]
        values = {each: self._value(each) for each in expression.names}
        found = expression.evaluate(values, self._fluid_property, by_case=True)
        if np.isnan(found).all() or np.isnan(np.ravel(found)[0]):
            as_read = {each: by_case[:1] for each, by_case in values.items()}
            why = expression.why_missing(as_read, self._readings.fluid_property)
            self.warnings.append(f"{name} has no value, because {why}.")
        elif np.isnan(found).any():
            self.warnings.append(
                f"{name} has no uncertainty, because the formula has no value when its inputs change slightly."
            )
        return found

    def _value(self, name: str) -> np.ndarray:
        formulas = self._formulas
        is_own_reading = name in (*formulas.inputs, *formulas.sensors) and name not in formulas.columns
        if name in self.values:
            return self.values[name]
        if name in self._results and not is_own_reading:
            return self._cases.of(self._results[name])
        if name in formulas.readings:
            return self._readings[name]
        return np.full(len(self._cases), np.nan)

    def _fluid_property(self, name: str, temperature_C: np.ndarray) -> np.ndarray:
        self.warnings += self._of_temperature(float(np.ravel(temperature_C)[0]))
        return self._readings.fluid_property(name, temperature_C)

    def _input_temperatures_C(self) -> Iterator[float]:
        mean = self._point.mean
        for channel, value in zip(mean.channels, mean.values, strict=True):
            is_an_input = channel.role == input_role(channel.name)
            to_celsius = conversion(channel.unit, "°C") if is_an_input else None
            if to_celsius:
                yield value * to_celsius.factor + to_celsius.offset

    def _of_temperature(self, temperature_C: float) -> Iterator[str]:
        fluid = self._readings.fluid
        hottest_C = np.fmax.reduce([*self._point.temperature_C, *self._input_temperatures_C()], initial=math.nan)
        asked = f"A formula takes a property of {fluid.name} at {temperature_C:.0f} °C"
        if temperature_C > hottest_C + _ABOVE_THE_SENSORS_K:
            yield f"{asked}, which is far above every reading. The functions of a fluid take °C, and not kelvins."
        elif temperature_C > fluid.boiling_C:
            yield f"{asked}, which is above its boiling point. That of the saturated liquid is used."
        yield from fluid.range_warnings(temperature_C)


def with_formulas(result: R, point: Point, rig: Rig) -> R:
    """They replace any that it has. Raises InputError if the point is left with no result at all."""
    if not rig.has_formulas:
        return result
    known = cast(Any, result)
    own = {key: each for key, each in result.estimates().items() if key not in result.formulas}
    cases, model = propagate(lambda cases: _Model(own, point, rig, cases), point.label)
    found = cases.estimates(model.values)
    values = {name: float(value) for name, value in found.values.items()}
    if not own and not np.isfinite(list(values.values())).any():
        raise InputError(f"{point.label}: {model.warnings[0]}")
    is_relative = {name: bool(value and np.isfinite(found.u(name))) for name, value in values.items()}
    changed = replace(
        known,
        values=known.values | values,
        u=known.u | {name: float(found.u(name)) for name in values},
        effects=known.effects | {name: found.relative_effects(name) for name in values if is_relative[name]},
        formulas={name: FormulaResult(rig.formulas[name], found.budget(name)) for name in values},
        warnings=tuple(dict.fromkeys((*result.warnings, *model.warnings))),
        advice=tuple(dict.fromkeys((*result.advice, *_advice(rig)))),
    )
    return cast(R, changed)


def _advice(rig: Rig) -> Iterator[str]:
    formulas = rig.parsed_formulas
    used = formulas.needed_by([*formulas.expressions, *formulas.supplied])
    read = {name: each for name, each in rig.inputs.items() if name in used and not each.is_constant}
    unstated = [name for name, each in read.items() if not each.model_fields_set & {"u", "u_percent"}]
    if unstated:
        yield (
            f"The rig file states no uncertainty for {', '.join(unstated)}, so none is counted. Give u or u_percent "
            "under [inputs]."
        )
    if "fluid" not in rig.model_fields_set and any(each.uses_fluid for each in formulas.expressions.values()):
        yield f"The formulas take the properties of {rig.fluid}. For another fluid, give the rig file the key fluid."
