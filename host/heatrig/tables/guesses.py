"""What a column that nobody has named may be, from its heading, its unit and its values together."""

import re
from collections.abc import Sequence

import numpy as np

from heatrig.channels import units
from heatrig.tables import cells
from heatrig.tables.columns import Column
from heatrig.tables.table import Table

_TEMPERATURE_NAME = re.compile(
    r"(t|tc|tw|ts|ch|channel)\d*[a-z]{0,4}|.*(temp|wall|therm|surface|温|溫).*|t[^\x00-\x7f]+"
)
_AIR_NAME = re.compile(
    r"(t|temp|temperature)?(ambient|amb|inlet|air|room|inf|infinity)(t|temp|temperature)?|(室|気|气|外気|環境|环境|周囲)温度?"
)
_NOT_A_READING = re.compile(
    r"scan|index|sample|row|no|n|number|count|record|permit|faults|emulated|(un)?named.*|(lag|end|outlet).*"
)
_PREFIXED = re.compile(r"(t|(t|tc|tw|ts|ch|channel)[ _]?\d+)[ _]", re.IGNORECASE)  # and then a place or a remark
_ANY_SENSOR = re.compile(r"(sensor|probe|rtd|pt100|input)\d+")
_NOT_A_TEMPERATURE = re.compile(
    r"\b(rh|humid\w*|dew ?p\w*|alarms?|flags?|status|counter|counts?|angle|position|set ?point)\d*\b", re.IGNORECASE
)
_OWN_TIME = re.compile(r"t$|(t|time)[ _]|[Tt]ime")


class Guessing:
    rising_share = 0.9  # of its steps, in which a counter or a clock rises
    fewest_rows = 8  # that can show a clock, or a dead channel
    raw_counts = 150  # whole numbers with no unit that all exceed this are a converter's counts


def is_clock(table: Table, column: Column) -> bool:
    """Some loggers write a time beside each channel, under a heading such as t_plate."""
    if column.quantity not in (None, "time") or not _OWN_TIME.match(column.name) or not column.mostly(cells.is_number):
        return False
    steps = np.diff(table.numbers(column))
    steps = steps[np.isfinite(steps)]
    if len(steps) < Guessing.fewest_rows or not (usual := np.median(steps)) > 0:
        return False
    return bool(np.mean(np.abs(steps - usual) < usual / 4) > Guessing.rising_share)


def is_air(column: Column) -> bool:
    named = any(_AIR_NAME.fullmatch(units.key(name)) for name in (column.name, *column.aliases))
    return named and not column.spare and column.quantity in (None, "temperature", "voltage") and column.unit != "%"


def temperature_columns(table: Table, free: Sequence[Column]) -> list[Column]:
    """A column whose values contradict its heading is named in the table's notes, and is not taken."""
    numeric = [c for c in free if not c.spare and c.mostly(cells.is_number) and not _is_something_else(c)]
    bare = [c for c in numeric if (not c.unit or units.is_remark(c.unit)) and not _counts_or_flags(table.numbers(c))]
    named = [c for c in bare if _has_temperature_name(c)]
    found = sorted([c for c in numeric if c.quantity == "temperature"] + named, key=lambda column: column.index)
    found = found or [c for c in bare if _ANY_SENSOR.fullmatch(units.key(c.name))]
    found = found or (bare if not table.has_heading or len(bare) == 1 else [])
    moving = any(not _is_constant(table.numbers(column)) for column in found)
    taken = []
    for column in found:
        if why := column in bare and _objection(table, column, moving):
            table.notes.append(
                f"{column.heading} is not taken as a temperature, because {why}. --columns changes that."
            )
        else:
            taken.append(column)
    return taken


def _has_temperature_name(column: Column) -> bool:
    named = any(_TEMPERATURE_NAME.fullmatch(units.key(name)) for name in (column.name, *column.aliases))
    return named or bool(_PREFIXED.match(column.name))


def _objection(table: Table, column: Column, others_move: bool) -> str:
    values = table.numbers(column)
    values = values[np.isfinite(values)]
    if len(values) < Guessing.fewest_rows:
        return ""
    if others_move and _is_constant(values) and values[0] <= 0:
        return f"it is {values[0]:g} in every row, as an unused input is"
    whole = np.all(values % 1 == 0) and values.min() > Guessing.raw_counts and not table.options.temperature_unit
    return "its values look like a converter's counts" if whole and not _has_temperature_name(column) else ""


def _is_constant(values: np.ndarray) -> bool:
    return len(np.unique(values[np.isfinite(values)])) <= 1


def _is_something_else(column: Column) -> bool:
    words = re.sub(r"[\W_]+", " ", f"{column.name} {column.unit}")
    return bool(_NOT_A_READING.fullmatch(units.key(column.name)) or _NOT_A_TEMPERATURE.search(words))


def _counts_or_flags(values: np.ndarray) -> bool:
    values = values[np.isfinite(values)]
    counts = len(values) > 2 and (np.diff(values) == 1).mean() > Guessing.rising_share
    return bool(len(values) and ((counts and (values[0] <= 1 or len(values) > 20)) or np.isin(values, (0, 1)).all()))
