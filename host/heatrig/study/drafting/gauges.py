"""The questions and the formulas that a manometer, a pressure gauge or a gas's flow meter needs."""

from dataclasses import replace

import numpy as np

from heatrig.channels import gauges
from heatrig.errors import InputError
from heatrig.experiments.drafting.questions import Kind, Question, choice
from heatrig.physics import units
from heatrig.rig.model import Rig
from heatrig.rig.sections import FlowSection
from heatrig.study.drafting.formulas import write_input
from heatrig.study.drafting.interview import Interview
from heatrig.study.drafting.keys import write_answers
from heatrig.study.drafting.readings import Reading, unique_name
from heatrig.study.drafting.rig_text import RigText
from heatrig.study.drafting.roles import LIMB, MANOMETER, TAP
from heatrig.tables.flows import is_head_of_the_fluid
from heatrig.tables.quantities import DROP
from heatrig.tables.table import Table

_LIQUIDS = {"water": gauges.WATER_kg_m3, "mercury": round(gauges.MERCURY_kg_m3)}
_ORIFICE = (
    Question("flow.orifice_mm", "the diameter of the orifice that the manometer is across", "mm"),
    Question(
        "flow.discharge_coefficient",
        "the orifice's discharge coefficient",
        default=round(FlowSection().discharge_coefficient, 2),
        most=1,
    ),
)
_PER_MM = (
    "the pressure for 1 mm of the gauge, in Pa: 9.8 for water, 133.3 for mercury, and 123.5 for mercury under water"
)
_GAUGE = Question(
    "pressure_drop.gauge",
    "the gauge between the taps",
    default="u-tube",
    choices=("u-tube", "transducer"),
    kind=Kind.CHOICE,
)
_DROP_LIQUID = Question(
    "pressure_drop.liquid_kg_m3", "the density of the liquid whose height the gauge shows", "kg/m³", named=_LIQUIDS
)


def write_gauges(readings: list[Reading], table: Table, interview: Interview, text: RigText) -> None:
    limbs = [each for each in readings if each.has(LIMB)]
    taps = [each for each in readings if each.has(TAP)]
    for reading in readings:
        if reading.has(MANOMETER):
            _write_manometer(reading, interview, text)
        elif reading.has(DROP):
            write_answers(_drop_questions(reading), interview, text)
        elif reading.unit and units.usual_standard_C(reading.unit) is not None:
            write_answers([_standard_temperature(reading.unit)], interview, text)
    if len(limbs) == 2:
        _write_limbs(limbs, table, interview, text)
    if len(taps) == 2:
        _write_taps(taps, table, interview, text)


def _is_bare_height(reading: Reading) -> bool:
    return units.quantity_of(reading.unit or "") == "length"


def _is_in_mercury(reading: Reading) -> bool:
    return gauges.named_liquid_kg_m3(reading.unit or "") == gauges.MERCURY_kg_m3


def _standard_temperature(unit: str) -> Question:
    words = f"the standard temperature of the meter's {unit}"
    return Question("flow.standard_C", words, "°C", units.usual_standard_C(unit), least=-20, most=50)


def _drop_questions(reading: Reading) -> list[Question]:
    if _is_in_mercury(reading):
        return [_GAUGE]
    if not _is_bare_height(reading):
        return []
    if is_head_of_the_fluid(replace(reading.column, unit=reading.unit or "")):
        return [
            replace(
                _DROP_LIQUID, words="the density of the gauge's liquid, if it is not the flowing one", is_optional=True
            )
        ]
    return [_DROP_LIQUID]


def _write_manometer(reading: Reading, interview: Interview, text: RigText) -> None:
    """The reader knows the pressure for a unit that names its liquid."""
    write_answers(_ORIFICE, interview, text)
    if _is_bare_height(reading):
        text.add("flow", "manometer_Pa_per_mm", _pascals_per_mm(reading, interview), _PER_MM)


def _pascals_per_mm(reading: Reading, interview: Interview) -> float | None:
    """Of an upright gauge that the rig's fluid stands on."""
    gauge_kg_m3 = gauges.named_liquid_kg_m3(reading.unit or "")
    if not gauge_kg_m3:
        words = f"the density of the liquid whose height is in {reading.column.heading}"
        gauge_kg_m3 = interview.number(Question(f"liquid.{reading.name}", words, "kg/m³", named=_LIQUIDS))
    fluid = interview.answers.get("fluid")
    if not (gauge_kg_m3 and fluid):
        return None
    try:
        fluid_kg_m3 = gauges.density_in_gauge_kg_m3(Rig.model_construct(fluid=str(fluid)))
    except InputError:  # it is no fluid at the room's temperature
        return None
    return round(gauges.u_tube_Pa_per_m(gauge_kg_m3, fluid_kg_m3) / 1000, 3)


def _larger_first(pair: list[Reading], table: Table) -> list[Reading]:
    return sorted(pair, key=lambda each: -np.nansum(table.numbers(each.column)))


def _common_unit(pair: list[Reading]) -> str:
    """Both inputs are converted to it."""
    if _is_bare_height(pair[0]):
        return "mm"
    return "mmHg" if _is_in_mercury(pair[0]) else "Pa"


def _write_limbs(limbs: list[Reading], table: Table, interview: Interview, text: RigText) -> None:
    first, second = _larger_first(limbs, table)
    unit = _common_unit(limbs)
    for limb in limbs:
        write_input(limb, unit, table, interview, text)
    words = "how the limbs give the head (sum: they are read either way from a zero in the middle)"
    is_a_sum = interview.ask(choice("limbs", words, ("difference", "sum"))) == "sum"
    formula = f"{first.name} {'+' if is_a_sum else '-'} {second.name}"
    comment = "the manometer's head. It is a sum if the limbs are read either way from a zero in the middle"
    text.add("formulas", MANOMETER if unit == "Pa" else "manometer_mmH2O", formula, comment)
    write_answers(_ORIFICE, interview, text)
    if unit != "Pa":
        text.add("flow", "manometer_Pa_per_mm", _pascals_per_mm(first, interview), _PER_MM)


def _write_taps(taps: list[Reading], table: Table, interview: Interview, text: RigText) -> None:
    upstream, downstream = _larger_first(taps, table)
    unit = _common_unit(taps)
    for tap in taps:
        write_input(tap, unit, table, interview, text)
    formula = f"{upstream.name} - {downstream.name}"
    if unit != "Pa":
        name = unique_name("Pa_per_mm", text.names("sensors", "inputs"))
        text.add("inputs", name, {"value": _pascals_per_mm(upstream, interview)}, _PER_MM)
        formula = f"{name} * ({formula})"
    text.add("formulas", DROP, formula, "from the first tap to the second")
