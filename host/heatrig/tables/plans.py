"""A study's plan, as `heatrig plan --out` writes it or a person types it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from heatrig.records import TestPoint
from heatrig.tables import cells
from heatrig.tables.file import read_table
from heatrig.tables.quantities import texts

_MOST_POINTS = 2000
# Other headings, the quantity and its unit, and the range.
_COLUMNS = {
    "angle_deg": (("angle",), "angle", "deg", -180, 180),
    "calming_m": (("calming",), "length", "m", 0, 100),
    "re": (("Re_inlet", "inlet Re", "Reynolds"), None, None, 10, 1e6),
    "heat_flux_W_m2": (("heat flux", "heat_flux", "flux", "q"), None, None, 1, 1e7),
}


def read_plan(
    path: Path, angle_deg: float, calming_m: float, configuration: str = "", external: bool = False
) -> tuple[list[TestPoint], dict[int, str]]:
    """Its points, and by number the reason why any needs no running. A column that it lacks takes the given setting."""
    table = read_table(path)
    if len(table.lines) > _MOST_POINTS:
        raise table.error(f"a plan has at most {_MOST_POINTS} points.")
    given = {"angle_deg": angle_deg, "calming_m": calming_m}
    columns: list[list[Any]] = []
    for name, (others, quantity, unit, low, high) in _COLUMNS.items():
        low = 0 if external and name == "re" else low
        if not (column := table.find(name, *others)):
            if name not in given:
                raise table.error(f"a plan needs a column {name}. 'heatrig plan --out' writes one.")
            columns.append([given[name]] * len(table.lines))
            continue
        values = table.values(column, quantity, unit) if quantity else table.numbers(column)
        if name == "heat_flux_W_m2" and "kw" in column.heading.lower():
            values = 1000 * values
        if len(wrong := np.flatnonzero(~((low <= values) & (values <= high)))):
            raise table.error(
                f"{table.place(int(wrong[0]))}: {column.heading} must be a number from {low:g} to {high:g}."
            )
        columns.append(values.tolist())
    covered = table.find("covered_by")
    reasons = {
        n: f"covered by {by}" for n, by in enumerate(covered.cells if covered else (), 1) if not cells.is_missing(by)
    }
    named = table.find("configuration")
    columns.append([name or configuration for name in (texts(table, named) if named else [""] * len(table.lines))])
    return [
        replace(TestPoint(number, *row), external=external) for number, row in enumerate(zip(*columns, strict=True), 1)
    ], reasons
