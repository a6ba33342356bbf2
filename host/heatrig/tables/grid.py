"""A text file or workbook as numbered rows of text cells, before any is taken for a heading."""

import csv
import re
from dataclasses import dataclass

from heatrig.errors import InputError
from heatrig.tables import cells, workbooks
from heatrig.tables.dialects import labview, tdms
from heatrig.tables.dialects.dialect import Row
from heatrig.tables.limits import check_width

_SPACES = " "
_DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", _SPACES: "spaces"}
_WORD = re.compile(r'"([^"]*)"|([^\s"][^\s(\[]*(?:\s*[(\[][^)\]]*[)\]])?|")')
BINARY = (*workbooks.MAGICS, tdms.MAGIC, b"SQLite format 3")


@dataclass(frozen=True)
class Grid:
    rows: list[Row]  # those that are not blank
    how: str
    delimiter: str = ""


def binary_grid(data: bytes, source: str, sheet: str | None) -> Grid:
    if data.startswith(b"SQLite format 3"):
        raise InputError(f"{source}: this is a database, not a table.")
    rows, how = (tdms.read if data.startswith(tdms.MAGIC) else workbooks.read)(data, source, sheet)
    return Grid([row for row in rows if any(row[1])], f"The table is in {how}")


def text_grid(lines: list[str], source: str) -> Grid:
    labview.blank_headers(lines)
    if lines[0].strip('"').startswith("sep="):
        lines[0] = ""
    filled = [line for line in lines[:3000] if line.strip()]
    sample = [line[:50_000] for line in filled[-20:]]
    delimiter = max(_DELIMITERS, key=lambda candidate: _fitness(sample, candidate))
    for line in filled[-3:]:
        check_width(len(line.split() if delimiter == _SPACES else line.rstrip(delimiter).split(delimiter)), source)
    try:
        return Grid(split(lines, delimiter), f"The text is split at {_DELIMITERS[delimiter]}", delimiter)
    except csv.Error as error:
        raise InputError(f"{source}: it is not readable as a table: {error}") from error


def split(lines: list[str], delimiter: str, first: int = 1) -> list[Row]:
    if delimiter == _SPACES:
        found = (_WORD.findall(cells.clean(line)) for line in lines)
        rows = [(n, [quoted or bare for quoted, bare in words]) for n, words in enumerate(found, first)]
    else:
        reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
        rows = [(reader.line_num + first - 1, [cells.clean(cell) for cell in row]) for row in reader]
    return [row for row in rows if any(row[1])]


def _fitness(sample: list[str], delimiter: str) -> int:
    """Characters that end up in cells that are values. A wrong delimiter glues values together."""
    if delimiter != _SPACES and not any(delimiter in line for line in sample):
        return -1
    try:
        rows = split(sample, delimiter)
    except csv.Error:
        return -1
    # "0," would pass for a number with a decimal comma, and make spaces of a comma and a space.
    values = (c for _, row in rows for c in row if c and c[-1] != "," and cells.is_value(cells.split_unit(c)[0]))
    # Spaces also part every field that tabs do, and would gain by the numbers in the headings.
    return sum(len(cell) + 1 for cell in values) * (delimiter != _SPACES or not all("\t" in line for line in sample))
