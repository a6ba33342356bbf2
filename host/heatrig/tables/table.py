"""A table's heading and data, with its columns by name and in heatrig's units."""

import copy
import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from heatrig.channels import thermocouple
from heatrig.errors import InputError, counted
from heatrig.physics import units
from heatrig.rig.model import Rig
from heatrig.tables import cells, dialects
from heatrig.tables.columns import Column, TableOptions, constants, named_among
from heatrig.tables.dialects.dialect import Row, filled
from heatrig.tables.grid import Grid
from heatrig.tables.layout import Layout
from heatrig.tables.sideways import turned

_PLAUSIBLE_C = (-250.0, 1370.0)  # loggers write an open input as 1372, 2047.75, ±9999, 9.9e37 and so on
_HUGE = 1e30


class Table:
    def __init__(self, source: str, options: TableOptions, grid: Grid, wanted: Collection[str] = ()) -> None:
        """With the names that are `wanted`, a table that has them down its side is transposed."""
        self.source, self.options = source, options
        self.notes: list[str] = []  # what was taken for what, for the user to check
        self.conflicts: list[str] = []  # those of the notes that say why no column was taken
        self.uses: dict[str, str] = {}  # the same, as each of heatrig's names and its column's heading
        self._layout = Layout(self.error, self.notes, bool(self.options.names))
        try:
            self.form = dialects.recognise(grid.rows, self.options.sheet)
        except InputError as error:
            raise self.error(str(error)) from None
        sideways = turned(grid.rows, wanted) if wanted and not self.form else None
        if sideways:
            columns, body = [Column.headed(*each) for each in enumerate(sideways[0])], sideways[1]
        else:
            columns, body = self._layout.of_form(grid.rows, self.form) if self.form else self._layout.general(grid.rows)
        self.transposed = bool(sideways)
        self.has_heading = self._layout.has_heading or bool(self.options.names)
        if self.options.names:
            columns = [Column.headed(*each) for each in enumerate(self.options.names)]
            if len(columns) != (used := max(len(filled(row)) for _, row in body)):
                raise self.error(f"--names gives {len(columns)} names for {used} columns.")
        width = max(len(columns) * bool(self.form), *(len(row) for _, row in body))
        self.columns = [*columns, *(Column.headed(i, "") for i in range(len(columns), width))][:width]
        self._fill(body)
        self.emulated = any(c.name.lower() == "emulated" and self.numbers(c).any() for c in self.columns)
        maker = (
            f", and is in the format of {self.form.logger}"
            if self.form
            else ", and has no heading" * (not self.has_heading)
        )
        self.notes.insert(0, f"It has {counted(len(body), 'column' if sideways else 'row')}. {grid.how}{maker}.")

    def _fill(self, body: list[Row]) -> None:
        self.lines, self._body, width = [line for line, _ in body], body, len(self.columns)
        by_column = zip(*((row + [""] * (width - len(row)))[:width] for _, row in body), strict=True)
        self.columns = [replace(column, cells=each) for column, each in zip(self.columns, by_column, strict=True)]
        self.constants = constants(self.options, len(body))

    def _holding(self, body: list[Row]) -> "Table":
        other = copy.copy(self)
        other.decimal_mark = self.decimal_mark
        other._fill(body)
        return other

    def opening(self, count: int) -> "Table":
        """A table of this one's first rows."""
        return self._holding(self._body[:count])

    def continued(self, rows: list[Row]) -> "Table":
        """A table of this one's last row, and of the rows that follow it in the file."""
        return self._holding([self._body[-1], *self._layout.more(rows)])

    def same(self, column: Column) -> Column:
        """This table's part of a column of the one that it continues."""
        return self.columns[column.index] if column.index >= 0 else self.constants[-1 - column.index]

    def error(self, message: str) -> InputError:
        return InputError(f"{self.source}: {message}")

    def place(self, row: int) -> str:
        return f"{'column' if self.transposed else 'line'} {self.lines[row]}"

    def find(self, *names: str) -> Column | None:
        """The column under any of these names, by heading, by name without its unit, by alias, or as colN."""
        for name in names:
            wanted = units.key(name)
            for spelling in range(3):
                found = [
                    c for c in self.columns if wanted in map(units.key, ((c.heading,), (c.name,), c.aliases)[spelling])
                ]
                if spelling == 2:  # a short name that several share is no name
                    found = [column for column in found if not column.spare] or found
                    found *= len(found) == 1
                found = [column for column in found if name in (column.heading, column.name)] or found
                if len(found) > 1:
                    places = " and ".join(f"col{column.index + 1}" for column in found)
                    raise self.error(f"{places} are both called {name}. Choose with --map NAME=colN.")
                if found:
                    return found[0]
            if (place := re.fullmatch(r"(?:col)?([1-9]\d{0,3})", wanted)) and int(place[1]) <= len(self.columns):
                return self.columns[int(place[1]) - 1]
        return None

    def require(self, name: str) -> Column:
        if column := self.find(name):
            return column
        raise self.error(
            f"there is no column {name}. It has {', '.join(column.heading for column in self.columns[:60])}."
        )

    def mapped(self, name: str, rig_columns: Mapping[str, str], *aliases: str) -> Column | None:
        """The column that stands for one of heatrig's names: by --set, --map, the rig's [columns], or the name."""
        if constant := named_among(self.constants, name, *aliases):
            return constant
        if name in self.options.map:
            return self.require(self.options.map[name])
        return self.find(*filter(None, [rig_columns.get(name)]), name, *aliases)

    @cached_property
    def decimal_mark(self) -> str | None:
        return self.options.decimal or cells.decimal_mark(cell for col in self.columns for cell in col.cells[:500])

    def numbers(self, column: Column) -> np.ndarray:
        """NaN for a missing reading."""
        try:
            if self.decimal_mark == "," or any("_" in cell for cell in column.cells):
                raise ValueError
            values = np.array(column.cells, float)
        except ValueError:
            values = np.array([self._number(column, row) for row in range(len(self.lines))])
        return np.where(np.abs(values) < _HUGE, values, np.nan)

    def _number(self, column: Column, row: int) -> float:
        try:
            return cells.to_float(column.cells[row], self.decimal_mark)
        except ValueError as why:
            raise self.error(f"{self.place(row)}, {column.heading}: {column.cells[row]!r:.40} {why}") from None

    def values(self, column: Column, quantity: str, default_unit: str | None) -> np.ndarray:
        """In heatrig's unit for the quantity."""
        unit = column.unit or default_unit
        known = units.lookup(unit) if unit else None
        if not known or known[0] != quantity:
            trouble = f"{unit!r} is not a unit of {quantity} that heatrig knows" if unit else "it has no unit"
            raise self.error(f"column {column.heading}: {trouble}. Put one in brackets in the heading, or in --names.")
        return self.numbers(column) * known[1] + known[2]

    def temperatures_C(self, column: Column, letter: str | None) -> np.ndarray:
        """Millivolts are against an ice point, of the type with this letter."""
        column = replace(column, unit="") if units.is_remark(column.unit) else column
        unit = column.unit or self.options.temperature_unit or "°C"
        if units.is_emf(unit):
            note = f"Millivolts are taken as type {letter or 'K'}, against ice."
            note += "" if letter else ' For another type, put thermocouple = "T" or the like in the rig file.'
            self.notes += [note] * (note not in self.notes)
            return thermocouple.temperature_C(1000 * self.values(column, "voltage", unit), letter or "K")
        celsius = self.values(column, "temperature", unit)
        return np.where((celsius > _PLAUSIBLE_C[0]) & (celsius < _PLAUSIBLE_C[1]), celsius, np.nan)

    def by_sensor_C(self, rig: Rig, columns: Mapping[str, Column]) -> np.ndarray:
        """(row, sensor), with NaN throughout for a sensor that has no column."""
        absent = np.full(len(self.lines), np.nan)
        return np.column_stack(
            [self.temperatures_C(columns[name], rig.thermocouple) if name in columns else absent for name in rig.names]
        )

    def note_uses(self, uses: Mapping[str, Column]) -> None:
        if idle := [constant.heading for constant in self.constants if constant not in uses.values()]:
            raise self.error(f"--set {idle[0]}: that is no sensor of the rig, and no quantity that is used here.")
        if self.constants:
            self.notes.append(
                "These values are taken for every row: " + ", ".join(f"{k} = {v}" for k, v in self.options.set.items())
            )
        uses = {name: column for name, column in uses.items() if column not in self.constants}
        self.uses.update({name: column.heading for name, column in uses.items()})
        if len({column.index for column in uses.values()}) < len(uses):
            twice = Counter(column.heading for column in uses.values()).most_common(1)[0][0]
            raise self.error(f"column {twice} would stand for two things. Check --map and the rig's [columns].")
        named = [
            column.heading if name in (column.heading, column.name) else f"{column.heading} as {name}"
            for name, column in uses.items()
        ]
        exact = [name for name, column in uses.items() if name == column.heading]
        if len(exact) > 8:
            named = [*(text for text in named if text not in exact), f"{len(exact)} columns by their own names"]
        taken = {column.index for column in uses.values()}
        unused = [column.heading for column in self.columns if column.index not in taken and any(column.cells)]
        self.notes.append(
            "These columns are used: "
            + ", ".join(named)
            + (f". These are not: {', '.join(unused)}." if unused else ".")
        )
