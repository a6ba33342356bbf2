"""A text file or workbook as numbered rows of text cells, before any is taken for a heading."""

import csv
import re
from dataclasses import dataclass

from heatrig.errors import InputError
from heatrig.tables import cells, workbooks
from heatrig.tables.dialects import labview, tdms
from heatrig.tables.dialects.dialect import Row
from heatrig.tables.limits import HEAD_ROWS, check_width
from heatrig.tables.ranges import CellRange

_SPACES = " "
_DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", _SPACES: "spaces"}
# Either a quoted text, or a word with any brackets that follow it, such as a unit's.
_WORD = re.compile(r'"([^"]*)"|([^\s"][^\s(\[]*(?:\s*[(\[][^)\]]*[)\]])?|")')
_SQLITE = b"SQLite format 3"
BINARY = (*workbooks.MAGICS, tdms.MAGIC, _SQLITE)


class Sample:
    """The last lines of the head are data, and they show the delimiter."""

    lines = 20
    characters = 50_000  # of each, so that a file with enormous lines is refused quickly
    measured_lines = 3  # whose cells are counted against the limit, before the whole head is split


@dataclass(frozen=True)
class Grid:
    rows: list[Row]  # those that are not blank
    how: str  # words for how the file was read
    delimiter: str = ""


def binary_grid(data: bytes, source: str, sheet: str | None) -> Grid:
    if data.startswith(_SQLITE):
        raise InputError(f"{source}: this is a database, not a table.")
    read = tdms.read if data.startswith(tdms.MAGIC) else workbooks.read
    rows, where = read(data, source, sheet)
    return Grid(_not_blank(rows), f"The table is in {where}")


def text_grid(lines: list[str], source: str) -> Grid:
    labview.blank_headers(lines)
    if lines[0].strip('"').startswith("sep="):  # a hint for Excel
        lines[0] = ""
    filled = [line for line in lines if line.strip()][:HEAD_ROWS]
    sample = [line[: Sample.characters] for line in filled[-Sample.lines :]]
    delimiter = max(_DELIMITERS, key=lambda candidate: _fitness(sample, candidate))
    for line in filled[-Sample.measured_lines :]:
        fields = line.split() if delimiter == _SPACES else line.rstrip(delimiter).split(delimiter)
        check_width(len(fields), source)
    try:
        return Grid(split(lines, delimiter), f"Its columns are separated by {_DELIMITERS[delimiter]}", delimiter)
    except csv.Error as error:
        raise InputError(f"{source}: it is not readable as a table: {error}") from error


def text_range(lines: list[str], source: str, area: CellRange) -> Grid:
    """The other lines have no say in the delimiter."""
    grid = text_grid([line if number in area.lines else "" for number, line in enumerate(lines, 1)], source)
    how = f"{grid.how}, in lines {area.lines.start} to {area.lines.stop - 1}"
    return Grid(_not_blank(area.of(grid.rows)), how, grid.delimiter)


def split(lines: list[str], delimiter: str, first: int = 1) -> list[Row]:
    """`first` is the number of the first line. Raises csv.Error."""
    if delimiter == _SPACES:
        return _not_blank([(number, _words(line)) for number, line in enumerate(lines, first)])
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    return _not_blank([(reader.line_num + first - 1, [cells.clean(cell) for cell in row]) for row in reader])


def _words(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORD.findall(cells.clean(line))]


def _not_blank(rows: list[Row]) -> list[Row]:
    return [(line, row) for line, row in rows if any(row)]


def _fitness(sample: list[str], delimiter: str) -> int:
    """The number of characters that end up in cells that are values. A wrong delimiter glues values together."""
    if delimiter == _SPACES:
        # Spaces also part every field that tabs do, and would gain by the numbers in the headings.
        if all("\t" in line for line in sample):
            return 0
    elif not any(delimiter in line for line in sample):
        return -1
    try:
        rows = split(sample, delimiter)
    except csv.Error:
        return -1
    return sum(len(cell) + 1 for _, row in rows for cell in row if _is_whole_value(cell))


def _is_whole_value(cell: str) -> bool:
    # "0," would pass for a number with a decimal comma, and make spaces of a comma and a space.
    if cell.endswith(","):
        return False
    number, _ = cells.split_unit(cell)
    return cells.is_value(number)
