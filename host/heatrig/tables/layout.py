"""Finds a table's heading and its rows of data among whatever else the file holds."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from heatrig.errors import InputError
from heatrig.tables import cells, stacked
from heatrig.tables.columns import Column
from heatrig.tables.dialects.dialect import Dialect, Row, filled

_COMMENT = re.compile(r"(#+|%+|//|;|!)\s*")
_SUMMARY = re.compile(r"(totals?|sum|mean|average|avg|min(imum)?|max(imum)?|st\.? ?dev):?", re.IGNORECASE)


class GarbledLineError(InputError):
    def __init__(self, message: str, line: int) -> None:
        super().__init__(message)
        self.line = line


class Layout:
    """Call `general` or `of_form` once. `more` then takes any rows that are added to the file."""

    def __init__(self, error: Callable[[str], InputError], notes: list[str], named: bool) -> None:
        self.error, self._notes, self._named = error, notes, named
        self.has_heading = True
        self._tidy: Callable[[list[str]], list[str]] | None = None

    def _tidied(self, rows: list[Row]) -> list[Row]:
        return [(line, tidy) for line, row in rows if any(tidy := self._tidy(row))] if self._tidy else rows

    def more(self, rows: list[Row]) -> list[Row]:
        return self.body(self._tidied(rows))

    def of_form(self, rows: list[Row], form: Dialect) -> tuple[list[Column], list[Row]]:
        self._tidy = form.tidy
        data, heading_rows = self._tidied(rows[form.heading_rows.stop :]), self._tidied(rows[: form.heading_rows.stop])
        width = Counter(len(row) for _, row in data[:200]).most_common(1)[0][0] if data else 0
        return form.columns, self._first_body(data, [row for _, row in heading_rows], width)

    def general(self, rows: list[Row]) -> tuple[list[Column], list[Row]]:
        in_cells = _units_in_cells([row for _, row in rows[:3000][-50:]])
        if in_cells:
            self._tidy = lambda row: [
                number if unit == in_cells.get(i) else row[i]
                for i, (number, unit) in enumerate(map(cells.split_unit, row))
            ]
        headings, body = self._divide(self._tidied(rows))
        columns = [Column.headed(*each) for each in enumerate(headings or [""] * (max(in_cells, default=-1) + 1))]
        self.has_heading = bool(headings)
        return [replace(column, unit=in_cells.get(column.index, column.unit)) for column in columns], body

    def _divide(self, rows: list[Row]) -> tuple[list[str], list[Row]]:
        counts = [sum(map(cells.is_value, row)) for _, row in rows[:3000]]
        if not any(counts):
            raise self.error("no rows of numbers were found.")
        usual = sorted(count for count in counts[-50:] if count)[-1]
        readings = [i for i, count in enumerate(counts) if 2 * count > usual and not _is_comment(rows[i][1])]
        if not readings:
            raise self.error("no rows of numbers were found.")
        width = Counter(len(rows[i][1]) for i in readings[-50:]).most_common(1)[0][0]
        labels = min(_text_count(rows[i][1]) for i in readings[-50:])
        lead = Counter(_is_text(rows[i][1][0]) for i in readings[-50:]).most_common(1)[0][0]
        first = next((i for i in readings if _is_text(rows[i][1][0]) == lead), readings[0])

        above = [i for i in range(first - 1, -1, -1) if 2 * _text_count(rows[i][1]) >= usual + labels]
        above = [i for i in above if len(filled(rows[i][1])) >= min(2, usual)]
        if not above:
            start = min(i for i in readings if i == first or len(rows[i][1]) == width)
            return [], self._first_body(rows[start:], [], width)
        used = {n for i in readings[-50:] for n, cell in enumerate(rows[i][1]) if cells.is_value(cell)}
        headings, top, last = _align(rows[above[0]][1], width), above[0], above[0]
        while last + 1 < first and stacked.continues(headings, lower := _align(rows[last + 1][1], width), used):
            headings, last = stacked.joined(headings, lower), last + 1
        if len(above) > 1 and stacked.is_unit_row(headings):
            headings, top = stacked.joined(_align(rows[above[1]][1], width), headings), above[1]
        if top and stacked.continues(upper := _align(rows[top - 1][1], width), headings, used):
            headings, top = stacked.joined(upper, headings), top - 1
        heading_rows = [rows[i][1] for i in {*above[:2], *range(top, last + 1)}]
        body = self._first_body(rows[last + 1 :], heading_rows, width)
        return self._match(headings, body, rows[above[0]][0]), body

    def _first_body(self, rows: list[Row], heading_rows: list[list[str]], width: int) -> list[Row]:
        self._heading_rows, self._width = heading_rows, width
        # A row may lack the empty fields and remarks after the last column that holds numbers.
        self._needed = _valued_width([row for _, row in rows[:200] if len(row) == width]) or width
        if not (body := self.body(rows)):
            raise self.error("no rows of numbers were found.")
        return body

    def body(self, rows: list[Row]) -> list[Row]:
        """The rows of data among some that follow the heading."""
        body: list[Row] = []
        skipped, width = [], self._width
        for line, row in rows:
            if row in self._heading_rows or (not body and not "".join(row).strip("-=")):  # or a rule under the heading
                continue
            valueless = not any(map(cells.is_value, row)) and any(map(_is_text, row))
            cut_short = len(row) < width and line == rows[-1][0] and len(body) > 1
            if _is_comment(row) or valueless or cut_short or _SUMMARY.fullmatch(row[0]):
                skipped.append(line)
            elif len(row) < self._needed or any(map(cells.is_number, row[width:])):
                why = (
                    f"line {line} has {len(row)} cells where the others have {width}, so its columns cannot be "
                    "identified. Correct or delete that line."
                )
                raise GarbledLineError(str(self.error(why)), line)
            else:
                body.append((line, row))
        if skipped:
            self._notes.append(
                f"These lines are notes, summaries or cut short, and were skipped: {', '.join(map(str, skipped[:10]))}"
            )
        return body

    def _match(self, headings: list[str], body: list[Row], line: int) -> list[str]:
        sample = [row for _, row in body[:200]]
        used = _valued_width(sample)
        dated = [i for i, cell in enumerate(sample[0][:-1]) if cells.DATE.fullmatch(cell)]
        if len(headings) == used - 1 and dated and cells.CLOCK.fullmatch(sample[0][dated[0] + 1]):
            headings.insert(dated[0], "date")  # spaces have split one heading's moment in two
        stray = [heading for heading in headings[max(map(len, sample)) :] if heading]
        if not self._named and (len(headings) < used or any(re.search(r"\d|[)\]]$", cell) for cell in stray[:1])):
            raise self.error(
                f"the heading on line {line} has {len(headings)} cells and the data {used}, so they cannot be "
                "paired. Name the columns with --names."
            )
        return headings


def _units_in_cells(rows: list[list[str]]) -> dict[int, str]:
    """By column, the unit that follows the number in most of its cells."""
    seen = Counter((i, unit) for row in rows for i, (_, unit) in enumerate(map(cells.split_unit, row)) if unit)
    return {i: unit for (i, unit), count in seen.items() if 2 * count >= len(rows)}


def _is_text(cell: str) -> bool:
    return not cells.is_value(cell) and not cells.is_missing(cell)


def _text_count(row: list[str]) -> int:
    return sum(map(_is_text, row))


def _valued_width(rows: list[list[str]]) -> int:
    return max((i + 1 for row in rows for i, cell in enumerate(row) if cells.is_value(cell)), default=0)


def _is_comment(row: list[str]) -> bool:
    return bool(_COMMENT.match(row[0])) and not cells.is_missing(row[0])


def _align(heading: list[str], width: int) -> list[str]:
    """Takes off a comment mark, and a leading cell that has no column under it."""
    first = heading[0][mark.end() :] if (mark := _COMMENT.match(heading[0])) else heading[0]
    if len(filled(heading)) > width and (not first or first.endswith(":")):
        return heading[1:]
    return [first.strip('"'), *heading[1:]]
