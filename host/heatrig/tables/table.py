"""The one reader of other people's tables: finds the heading and the data, and converts columns."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from functools import cached_property
from pathlib import Path

import numpy as np

from heatrig.errors import InputError
from heatrig.measure import thermocouple
from heatrig.rig.model import Rig
from heatrig.tables import cells, units
from heatrig.tables.columns import Column, TableOptions, constants, named_among
from heatrig.tables.grid import Row, read_grid
from heatrig.tables.sideways import turned

_COMMENT = re.compile(r"(#+|%+|//|;|!)\s*")
_SUMMARY = re.compile(r"(totals?|sum|mean|average|avg|min(imum)?|max(imum)?|st\.? ?dev):?", re.IGNORECASE)
_PLAUSIBLE_C = (-250.0, 1370.0)  # loggers write an open input as 1372, 2047.75, ±9999, 9.9e37 and so on
_HUGE = 1e30


class Table:
    def __init__(self, path: Path, options: TableOptions | None = None, wanted: Collection[str] = ()) -> None:
        """With the names that are `wanted`, a table that has them down its side is turned."""
        self.source, self.options = str(path), options or TableOptions()
        rows, how = read_grid(path, self.options.sheet)
        self.notes: list[str] = []  # what was taken for what, for the user to check
        sideways = turned(rows, wanted) if wanted else None
        headings, body = sideways or self._divide(rows)
        self._row_word = "column" if sideways else "line"
        self.has_heading = bool(headings or self.options.names)
        self.lines = [line for line, _ in body]
        width = max(len(row) for _, row in body)
        if self.options.names:
            headings = list(self.options.names)
            if len(headings) != (used := max(_filled_width(row) for _, row in body)):
                raise self.error(f"--names gives {len(headings)} names for {used} columns")
        by_column = zip(*(row + [""] * (width - len(row)) for _, row in body), strict=True)
        self.columns = []
        for i, column in enumerate(by_column):
            heading = (headings[i] if i < len(headings) else "") or f"col{i + 1}"
            self.columns.append(Column(i, heading, *units.split_heading(heading), column))
        self.emulated = any(column.heading == "emulated" and self.numbers(column).any() for column in self.columns)
        self.constants = constants(self.options, len(body))
        self.notes.insert(
            0,
            f"{len(body)} {'columns of readings' if sideways else 'rows'}, {how}"
            + ("" if self.has_heading else ", no heading"),
        )

    def error(self, message: str) -> InputError:
        return InputError(f"{self.source}: {message}")

    def place(self, row: int) -> str:
        return f"{self._row_word} {self.lines[row]}"

    def _divide(self, rows: list[Row]) -> tuple[list[str], list[Row]]:
        counts = [sum(map(cells.is_value, row)) for _, row in rows[:3000]]
        if not any(counts):
            raise self.error("no rows of numbers were found")
        usual = sorted(count for count in counts[-50:] if count)[-1]
        readings = [i for i, count in enumerate(counts) if 2 * count > usual and not _is_comment(rows[i][1])]
        if not readings:
            raise self.error("no rows of numbers were found")
        width = Counter(len(rows[i][1]) for i in readings[-50:]).most_common(1)[0][0]
        labels = min(_text_count(rows[i][1]) for i in readings[-50:])
        lead = Counter(_is_text(rows[i][1][0]) for i in readings[-50:]).most_common(1)[0][0]
        first = next((i for i in readings if _is_text(rows[i][1][0]) == lead), readings[0])

        above = [i for i in range(first - 1, -1, -1) if 2 * _text_count(rows[i][1]) >= usual + labels]
        above = [i for i in above if _filled_width(rows[i][1]) >= min(2, usual)]
        if not above:
            start = min(i for i in readings if i == first or len(rows[i][1]) == width)
            return [], self._body(rows[start:], [], width)
        headings = _align(rows[above[0]][1], width)
        if len(above) > 1 and _is_unit_row(headings):
            names = _align(rows[above[1]][1], width)
            spelt = [unit.strip("()[]") for unit in headings] + [""] * len(names)
            headings = [
                f"{name} ({unit})" if unit.strip("-") else name for name, unit in zip(names, spelt, strict=False)
            ]
        body = self._body(rows[above[0] + 1 :], [rows[i][1] for i in above[:2]], width)
        return self._match(headings, body, rows[above[0]][0]), body

    def _body(self, rows: list[Row], heading_rows: list[list[str]], width: int) -> list[Row]:
        body: list[Row] = []
        skipped = []
        # A row may lack the empty fields and remarks after the last column that holds numbers.
        needed = _valued_width([row for _, row in rows[:200] if len(row) == width]) or width
        for line, row in rows:
            if row in heading_rows or (not body and not "".join(row).strip("-=")):  # or a rule under the heading
                continue
            valueless = not any(map(cells.is_value, row)) and any(map(_is_text, row))
            cut_short = len(row) < width and line == rows[-1][0] and len(body) > 1
            if _is_comment(row) or valueless or cut_short or _SUMMARY.fullmatch(row[0]):
                skipped.append(line)
            elif len(row) < needed or any(map(cells.is_number, row[width:])):
                raise self.error(
                    f"line {line} has {len(row)} cells where the others have {width}, so its columns are in doubt"
                )
            else:
                body.append((line, row))
        if skipped:
            self.notes.append(f"skipped as notes, summaries or cut short: line {', '.join(map(str, skipped[:10]))}")
        if not body:
            raise self.error("no rows of numbers were found")
        return body

    def _match(self, headings: list[str], body: list[Row], line: int) -> list[str]:
        sample = [row for _, row in body[:200]]
        used = _valued_width(sample)
        dated = [i for i, cell in enumerate(sample[0][:-1]) if cells.DATE.fullmatch(cell)]
        if len(headings) == used - 1 and dated and cells.CLOCK.fullmatch(sample[0][dated[0] + 1]):
            headings.insert(dated[0], "date")  # spaces have split one heading's moment in two
        stray = [heading for heading in headings[max(map(len, sample)) :] if heading]
        if not self.options.names and (
            len(headings) < used or any(re.search(r"\d|[)\]]$", cell) for cell in stray[:1])
        ):
            raise self.error(
                f"the heading on line {line} has {len(headings)} cells and the data {used}, so they cannot be paired; "
                "name the columns with --names"
            )
        return headings

    def find(self, *names: str) -> Column | None:
        """The column under any of these names, by heading, by name without its unit, or as colN."""
        for name in names:
            wanted = units.key(name)
            for spelling in ("heading", "name"):
                found = [column for column in self.columns if units.key(getattr(column, spelling)) == wanted]
                found = [column for column in found if name in (column.heading, column.name)] or found
                if len(found) > 1:
                    places = " and ".join(f"col{column.index + 1}" for column in found)
                    raise self.error(f"{places} are both called {name}; choose with --map NAME=colN")
                if found:
                    return found[0]
            if (place := re.fullmatch(r"(?:col)?([1-9]\d{0,3})", wanted)) and int(place[1]) <= len(self.columns):
                return self.columns[int(place[1]) - 1]
        return None

    def require(self, name: str) -> Column:
        if column := self.find(name):
            return column
        raise self.error(f"no column {name}; it has {', '.join(column.heading for column in self.columns[:60])}")

    def mapped(self, name: str, rig_columns: Mapping[str, str], *aliases: str) -> Column | None:
        """The column that stands for one of heatrig's names: by --set, --map, the rig's [columns], or the name."""
        if constant := named_among(self.constants, name, *aliases):
            return constant
        if name in self.options.map:
            return self.require(self.options.map[name])
        return self.find(*filter(None, [rig_columns.get(name)]), name, *aliases)

    @cached_property
    def _decimal_mark(self) -> str | None:
        return self.options.decimal or cells.decimal_mark(cell for col in self.columns for cell in col.cells[:500])

    def numbers(self, column: Column) -> np.ndarray:
        """NaN for a missing reading."""
        try:
            if self._decimal_mark == "," or any("_" in cell for cell in column.cells):
                raise ValueError
            values = np.array(column.cells, float)
        except ValueError:
            values = np.array([self._number(column, row) for row in range(len(self.lines))])
        return np.where(np.abs(values) < _HUGE, values, np.nan)

    def _number(self, column: Column, row: int) -> float:
        try:
            return cells.to_float(column.cells[row], self._decimal_mark)
        except ValueError as why:
            raise self.error(f"{self.place(row)}, {column.heading}: {column.cells[row]!r:.40} {why}") from None

    def values(self, column: Column, quantity: str, default_unit: str | None) -> np.ndarray:
        """In heatrig's unit for the quantity."""
        unit = column.unit or default_unit
        known = units.lookup(unit) if unit else None
        if not known or known[0] != quantity:
            trouble = f"{unit!r} is not a unit of {quantity} that heatrig knows" if unit else "it has no unit"
            raise self.error(f"column {column.heading}: {trouble}; put one in brackets in the heading, or in --names")
        return self.numbers(column) * known[1] + known[2]

    def temperatures_C(self, column: Column, letter: str | None) -> np.ndarray:
        """Millivolts are against an ice point, of the type with this letter."""
        unit = column.unit or self.options.temperature_unit or "°C"
        if units.key(unit) in ("mv", "uv", "μv"):
            note = f"millivolts are taken as type {letter or 'K'}, against ice"
            note += "" if letter else '; for another type, put thermocouple = "T" or the like in the rig file'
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
            raise self.error(f"--set {idle[0]}: that is no sensor of the rig, and no quantity that is used here")
        if self.constants:
            self.notes.append("in every row: " + ", ".join(f"{k} = {v}" for k, v in self.options.set.items()))
        uses = {name: column for name, column in uses.items() if column not in self.constants}
        if len({column.index for column in uses.values()}) < len(uses):
            twice = Counter(column.heading for column in uses.values()).most_common(1)[0][0]
            raise self.error(f"column {twice} would stand for two things; check --map and the rig's [columns]")
        named = [
            column.heading if name in (column.heading, column.name) else f"{column.heading} as {name}"
            for name, column in uses.items()
        ]
        exact = [name for name, column in uses.items() if name == column.heading]
        if len(exact) > 8:
            named = [*(text for text in named if text not in exact), f"{len(exact)} columns by their own names"]
        taken = {column.index for column in uses.values()}
        unused = [column.heading for column in self.columns if column.index not in taken and any(column.cells)]
        self.notes.append("took " + ", ".join(named) + (f"; not used: {', '.join(unused)}" if unused else ""))


def _is_text(cell: str) -> bool:
    return not cells.is_value(cell) and not cells.is_missing(cell)


def _text_count(row: list[str]) -> int:
    return sum(map(_is_text, row))


def _filled_width(row: list[str]) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell), default=0)


def _valued_width(rows: list[list[str]]) -> int:
    return max((i + 1 for row in rows for i, cell in enumerate(row) if cells.is_value(cell)), default=0)


def _is_comment(row: list[str]) -> bool:
    return bool(_COMMENT.match(row[0])) and not cells.is_missing(row[0])


def _is_unit_row(row: list[str]) -> bool:
    filled = [cell.strip("()[]") for cell in row if cell.strip("-")]
    return 2 * sum(bool(units.lookup(cell)) for cell in filled) > len(filled)


def _align(heading: list[str], width: int) -> list[str]:
    """Takes off a comment mark, and a leading cell that has no column under it."""
    first = heading[0][mark.end() :] if (mark := _COMMENT.match(heading[0])) else heading[0]
    if _filled_width(heading) > width and (not first or first.endswith(":")):
        return heading[1:]
    return [first.strip('"'), *heading[1:]]
