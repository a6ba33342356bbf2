"""A table's heading and data, with its columns by name and in heatrig's units."""

import copy
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from heatrig.channels import thermocouple
from heatrig.errors import InputError, counted
from heatrig.physics import units
from heatrig.physics.fluid import KELVIN
from heatrig.rig.model import Rig
from heatrig.tables import cells, dialects
from heatrig.tables.columns import Column, TableOptions, constants, headed_columns, named_among
from heatrig.tables.data_rows import commonest
from heatrig.tables.dialects.dialect import Row, filled, padded
from heatrig.tables.grid import Grid
from heatrig.tables.layout import Layout
from heatrig.tables.sideways import turned
from heatrig.tables.wanted import NOTHING, Wanted
from heatrig.tables.wrong_units import (
    contradicted_unit,
    states_a_temperature_unit,
    with_mapped_units,
    without_subscripts,
)

_PLAUSIBLE_C = (-250.0, 1370.0)  # loggers write an open input as 1372, 2047.75, ±9999, 9.9e37 and so on
_LOWEST_K = 4.0  # a room in °C under a heading in kelvins must reach the limits, which name its unit
_HUGE = 1e30  # a larger number is an instrument's code for an overload
_MARK_ROWS = 500  # in which the decimal mark is looked for
_LISTED_COLUMNS = 60  # the most that an error names
_LISTED_OWN_NAMES = 8  # a note only counts the columns that have heatrig's own names, if there are more
_BY_NUMBER = re.compile(r"(?:col)?([1-9]\d{0,3})")


class Table:
    def __init__(self, source: str, options: TableOptions, grid: Grid, wanted: Wanted = NOTHING) -> None:
        self.source = source
        self.options = options
        self.notes: list[str] = []  # what was taken for what, for the user to check
        self.conflicts: list[str] = []  # those of the notes that say why no column was taken
        self.uses: dict[str, str] = {}  # the same, as each of heatrig's names and its column's heading
        self._layout = Layout(self.error, self.notes, bool(self.options.names))
        try:
            self.form = dialects.recognise(grid.rows, self.options.sheet)
        except InputError as error:
            raise self.error(str(error)) from None
        sideways = None if self.form else self._turned(grid.rows, wanted)
        self.transposed = bool(sideways)
        self._places: list[str] = []  # words for each row, if it was rearranged
        if sideways:
            headings, body = sideways
            columns = headed_columns(headings)
        elif self.form:
            columns, body = self._layout.of_form(grid.rows, self.form)
        else:
            columns, body = self._layout.general(grid.rows)
        self.has_heading = self._layout.has_heading or bool(self.options.names)
        if self.options.names:
            columns = self._named_columns(body)
        self._wanted = wanted
        self.columns = self._with_stated_units(self._fitted_to(body, columns))
        self._fill(body)
        self._contradicted = contradicted_unit(self.columns, self.decimal_mark)
        self.emulated = any(c.name.lower() == "emulated" and self.numbers(c).any() for c in self.columns)
        self.notes.insert(0, self._description(grid))

    def _turned(self, rows: list[Row], wanted: Wanted) -> tuple[list[str], list[Row]] | None:
        """The headings and the points, if each column is a point."""
        if self.options.points_in == "columns":
            sideways = turned(rows, cells.is_text, is_certain=True)
            if not sideways:
                raise self.error("no column near its edge holds three or more names, so its points are not in columns.")
            return sideways
        if self.options.points_in == "rows" or not wanted.is_heading:
            return None
        return turned(rows, wanted.is_heading)

    def _with_stated_units(self, columns: list[Column], spent: Collection[str] = ()) -> list[Column]:
        """The options win over the rig file, and both win over the headings."""
        in_rig_file = [text for name, text in self._wanted.columns.items() if name not in spent]
        in_options = [text for name, text in self.options.map.items() if name not in spent]
        if self.options.temperature_unit:
            in_rig_file = [text for text in in_rig_file if not states_a_temperature_unit(text)]
        columns = without_subscripts(columns, self._wanted.quantities)
        return with_mapped_units(columns, [*in_rig_file, *in_options])

    def _named_columns(self, body: list[Row]) -> list[Column]:
        """Those of --names."""
        names = self.options.names
        used = max(len(filled(row)) for _, row in body)
        if len(names) != used:
            raise self.error(f"--names gives {len(names)} names for {used} columns.")
        return headed_columns(names)

    def _fitted_to(self, body: list[Row], columns: list[Column]) -> list[Column]:
        """A column for each cell of the widest row. A known logger's columns are all kept, even with no cells."""
        width = max(len(row) for _, row in body)
        if self.form:
            width = max(width, len(columns))
        unheaded = [Column.headed(index, "") for index in range(len(columns), width)]
        return columns[:width] + unheaded

    def _description(self, grid: Grid) -> str:
        size = counted(len(self.lines), "column" if self.transposed else "row")
        how = grid.how
        if self.form:
            how += f", and is in the format of {self.form.logger}"
        elif not self.has_heading:
            how += ", and has no heading"
        return f"It has {size}. {how}."

    def _fill(self, body: list[Row]) -> None:
        self._body = body
        self.lines = [line for line, _ in body]
        by_column = zip(*(padded(row, len(self.columns)) for _, row in body), strict=True)
        self.columns = [replace(column, cells=each) for column, each in zip(self.columns, by_column, strict=True)]
        self.constants = constants(self.options, len(body), self._wanted.labels)

    def shown_row(self, row: int) -> list[str]:
        """Its cells, for a person to read."""
        return [cells.readable(cell) for cell in padded(self._body[row][1], len(self.columns))]

    def _holding(self, body: list[Row]) -> "Table":
        other = copy.copy(self)
        other.decimal_mark = self.decimal_mark
        other._fill(body)
        return other

    def rearranged(
        self, columns: list[Column], body: list[Row], places: list[str], note: str, spent: Collection[str]
    ) -> "Table":
        """The same readings in other columns and rows. `places` say where each new row is in the file.

        The mapped names that are `spent` were those of the old columns.
        """
        other = copy.copy(self)
        other.decimal_mark = self.decimal_mark
        other.columns = self._with_stated_units(columns, spent)
        other.transposed = True
        other.has_heading = True
        other.notes = [*self.notes, note]
        other._places = places
        other._fill(body)
        return other

    def opening(self, count: int) -> "Table":
        """A table of this one's first rows."""
        return self._holding(self._body[:count])

    def continued(self, rows: list[Row]) -> "Table":
        """A table of this one's last row, and of the rows that follow it in the file."""
        return self._holding([self._body[-1], *self._layout.more(rows)])

    def following(self, rows: list[Row], is_last: bool) -> "Table | None":
        """A table of some later rows of the file. None if they hold no data."""
        body = self._layout.more(rows, may_end=is_last)
        return self._holding(body) if body else None

    def note_length(self, rows: int) -> None:
        """Corrects the first note, for a table that is only the first piece of its file."""
        if rows != len(self.lines):
            self.notes[0] = f"It has {counted(rows, 'row')}. {self.notes[0].partition('. ')[2]}"

    def note_more_rows(self) -> None:
        """Likewise, if the rest of the file is not read."""
        self.notes[0] = f"Its first {len(self.lines)} rows were looked at. {self.notes[0].partition('. ')[2]}"

    def same(self, column: Column) -> Column:
        """This table's part of a column of the one that it continues."""
        return self.columns[column.index] if column.index >= 0 else self.constants[-1 - column.index]

    def error(self, message: str) -> InputError:
        return InputError(f"{self.source}: {message}")

    def place(self, row: int) -> str:
        if self._places:
            return self._places[row]
        return f"{'column' if self.transposed else 'line'} {self.lines[row]}"

    def find(self, *names: str) -> Column | None:
        """The column under any of these names, by heading, by name without its unit, by alias, or as colN."""
        for name in names:
            column = self._find_by_name(name) or self._find_by_number(name)
            if column:
                return column
        return None

    def _find_by_name(self, name: str) -> Column | None:
        """Raises InputError if several columns have it."""
        key = units.key(name)
        found = [column for column in self.columns if units.key(column.heading) == key]
        found = found or [column for column in self.columns if units.key(column.name) == key]
        if not found:
            return self._find_by_alias(key)
        spelt_exactly = [column for column in found if name in (column.heading, column.name)]
        found = spelt_exactly or found
        if len(found) > 1:
            places = " and ".join(f"col{column.index + 1}" for column in found)
            raise self.error(f"{places} are both called {name}. Choose with --map NAME=colN.")
        return found[0]

    def _find_by_alias(self, key: str) -> Column | None:
        """A short name that several columns share is no name."""
        found = [column for column in self.columns if key in map(units.key, column.aliases)]
        found = [column for column in found if not column.spare] or found
        return found[0] if len(found) == 1 else None

    def _find_by_number(self, name: str) -> Column | None:
        match = _BY_NUMBER.fullmatch(units.key(name))
        if match and int(match[1]) <= len(self.columns) and not self._places:
            return self.columns[int(match[1]) - 1]
        return None

    def is_by_number(self, name: str) -> bool:
        """Whether it names a column only by its place, as col3 does."""
        return not self._find_by_name(name) and bool(self._find_by_number(name))

    def require(self, name: str) -> Column:
        column = self.find(name)
        if not column:
            headings = ", ".join(each.heading for each in self.columns[:_LISTED_COLUMNS])
            raise self.error(f"there is no column {name}. It has {headings}.")
        return column

    def mapped(self, name: str, rig_columns: Mapping[str, str], *aliases: str) -> Column | None:
        """The column that stands for one of heatrig's names: by --set, --map, the rig's [columns], or the name."""
        constant = named_among(self.constants, name, *aliases)
        if constant:
            return constant
        if name in self.options.map:
            return self.require(self.options.map[name])
        if name in rig_columns:  # an empty heading says that no column is to be taken
            return self.find(rig_columns[name], name, *aliases) if rig_columns[name] else None
        return self.find(name, *aliases)

    @cached_property
    def decimal_mark(self) -> str | None:
        sample = (cell for column in self.columns for cell in column.cells[:_MARK_ROWS])
        return self.options.decimal or cells.decimal_mark(sample)

    def numbers(self, column: Column) -> np.ndarray:
        """NaN for a missing reading."""
        values = self._plain_numbers(column)
        if values is None:
            values = np.array([self._number(column, row) for row in range(len(self.lines))])
        return np.where(np.abs(values) < _HUGE, values, np.nan)

    def _plain_numbers(self, column: Column) -> np.ndarray | None:
        """The quick way, for cells that NumPy reads rightly. It would take 1.234 for a decimal, and 1_2 for 12."""
        if self.decimal_mark == "," or any("_" in cell for cell in column.cells):
            return None
        try:
            return np.array(column.cells, float)
        except ValueError:
            return None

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
        _, factor, offset = known
        return self.numbers(column) * factor + offset

    def unit_options(self, column: Column) -> tuple[str, ...]:
        """The values of --temperature-unit that apply to it. A heading's unit yields only if the values refute it."""
        if not column.unit or units.is_remark(column.unit):
            return ("C", "K", "F")
        return self._contradicted.get(units.lookup(column.unit), ())

    def temperature_unit(self, column: Column) -> str:
        option = self.options.temperature_unit
        has_its_own = bool(column.unit) and not units.is_remark(column.unit)
        if option and (not has_its_own or option in self.unit_options(column)):
            return option
        return column.unit if has_its_own else "°C"

    def temperatures_C(self, column: Column, letter: str | None) -> np.ndarray:
        """Millivolts are against an ice point, of the type with this letter."""
        unit = self.temperature_unit(column)
        if column.quantity == "temperature" and unit != column.unit:
            note = f"The temperatures under a heading in {column.unit} are taken in {unit}, as --temperature-unit says."
            if note not in self.notes:
                self.notes.append(note)
        column = replace(column, unit=unit)
        if units.is_emf(unit):
            note = (
                f"Millivolts are taken as those of type {letter or 'K'} thermocouples, with the reference junction at "
                "0 °C."
            )
            if not letter:
                note += ' For another type, put thermocouple = "T" or the like in the rig file.'
            if note not in self.notes:
                self.notes.append(note)
            return thermocouple.temperature_C(1000 * self.values(column, "voltage", unit), letter or "K")
        celsius = self.values(column, "temperature", unit)
        lowest_C, highest_C = _PLAUSIBLE_C
        if units.lookup(unit) == units.lookup("K"):
            lowest_C = _LOWEST_K - KELVIN
        return np.where((celsius > lowest_C) & (celsius < highest_C), celsius, np.nan)

    def by_sensor_C(self, rig: Rig, columns: Mapping[str, Column]) -> np.ndarray:
        """(row, sensor), with NaN throughout for a sensor that has no column."""
        celsius = np.full((len(self.lines), len(rig.sensors)), np.nan)
        for place, name in enumerate(rig.names):
            if name in columns:
                celsius[:, place] = self.temperatures_C(columns[name], rig.thermocouple)
        return celsius

    def note_uses(self, uses: Mapping[str, Column]) -> None:
        """Tells the user which column stands for each of heatrig's names. Raises InputError if one is used twice."""
        self._note_constants(uses.values())
        in_file = {name: column for name, column in uses.items() if column not in self.constants}
        self.uses.update({name: column.heading for name, column in in_file.items()})
        taken = {column.index for column in in_file.values()}
        if len(taken) < len(in_file):
            twice = commonest(column.heading for column in in_file.values())
            raise self.error(
                f"column {twice} would be used for two different quantities. Check --map and the rig's [columns]."
            )
        note = f"These columns are used: {_listed(in_file)}."
        unused = [column.heading for column in self.columns if column.index not in taken and any(column.cells)]
        if unused:
            note += f" These are not used: {', '.join(unused)}."
        self.notes.append(note)

    def _note_constants(self, used: Collection[Column]) -> None:
        for constant in self.constants:
            if constant not in used:
                raise self.error(
                    f"--set {constant.heading}: that is no sensor of the rig, and no quantity that is used here."
                )
        if self.constants:
            settings = ", ".join(f"{heading} = {value}" for heading, value in self.options.set.items())
            self.notes.append(f"These values are taken for every row: {settings}")


def _listed(uses: Mapping[str, Column]) -> str:
    texts = []
    for name, column in uses.items():
        is_own_name = name in (column.heading, column.name)
        texts.append(column.heading if is_own_name else f"{column.heading} as {name}")
    exact = [name for name, column in uses.items() if name == column.heading]
    if len(exact) > _LISTED_OWN_NAMES:
        texts = [text for text in texts if text not in exact]
        texts.append(f"{len(exact)} columns, named as in the rig file")
    return ", ".join(texts)
