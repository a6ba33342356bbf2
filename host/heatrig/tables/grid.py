"""A text file or workbook as numbered rows of text cells, before any is taken for a heading."""

import csv
import datetime
import io
import re
import zipfile
from pathlib import Path

from heatrig.errors import InputError
from heatrig.tables import cells
from heatrig.textfiles import MB, decode, read_limited

MAX_BYTES = 500 * MB
MAX_COLUMNS = 2000
_SPACES = " "
_DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", _SPACES: "spaces"}
_WORD = re.compile(r'"([^"]*)"|([^\s"][^\s(\[]*(?:\s*[(\[][^)\]]*[)\]])?|")')
_LABVIEW_MARK = "***End_of_Header***"

Row = tuple[int, list[str]]


def read_grid(path: Path, sheet: str | None) -> tuple[list[Row], str]:
    """The rows that are not blank, with their line numbers, and how the file was split."""
    data = read_limited(path, MAX_BYTES, "a table")
    if data.startswith(b"SQLite format 3"):
        raise InputError(f"{path}: this is a database, not a table")
    rows, how = (_workbook if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")) else _text)(data, str(path), sheet)
    return [row for row in rows if any(row[1])], how


def _check_width(width: int, source: str) -> None:
    if width > MAX_COLUMNS:
        raise InputError(f"{source}: {width} columns, and a table may have at most {MAX_COLUMNS}")


def _text(data: bytes, source: str, _sheet: str | None) -> tuple[list[Row], str]:
    lines = decode(data, source).split("\n")
    if _LABVIEW_MARK in "".join(lines[:200]):
        _blank_labview_headers(lines)
    if lines[0].strip('"').startswith("sep="):
        lines[0] = ""
    filled = [line for line in lines[:3000] if line.strip()]
    sample = [line[:50_000] for line in filled[-20:]]
    delimiter = max(_DELIMITERS, key=lambda candidate: _fitness(sample, candidate))
    for line in filled[-3:]:
        _check_width(len(line.split() if delimiter == _SPACES else line.rstrip(delimiter).split(delimiter)), source)
    try:
        return _split(lines, delimiter), f"split at {_DELIMITERS[delimiter]}"
    except csv.Error as error:
        raise InputError(f"{source}: not readable as a table: {error}") from error


def _blank_labview_headers(lines: list[str]) -> None:
    """Both the file's header and each segment's hold rows of numbers that are not data."""
    inside = True
    for i, line in enumerate(lines):
        inside = inside or bool(re.match(r"Channels[\t,]", line))
        if inside or line.startswith(_LABVIEW_MARK):
            lines[i] = ""
        inside = inside and not line.startswith(_LABVIEW_MARK)


def _split(lines: list[str], delimiter: str) -> list[Row]:
    if delimiter == _SPACES:
        found = (_WORD.findall(cells.clean(line)) for line in lines)
        return [(n, [quoted or bare for quoted, bare in words]) for n, words in enumerate(found, 1)]
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    return [(reader.line_num, [cells.clean(cell) for cell in row]) for row in reader]


def _fitness(sample: list[str], delimiter: str) -> int:
    """Characters that end up in cells that are values. A wrong delimiter glues values together."""
    if delimiter != _SPACES and not any(delimiter in line for line in sample):
        return -1
    try:
        rows = _split(sample, delimiter)
    except csv.Error:
        return -1
    # "0," would pass for a number with a decimal comma, and make spaces of a comma and a space.
    return sum(len(cell) + 1 for _, row in rows for cell in row if cell and cell[-1] != "," and cells.is_value(cell))


def _workbook(data: bytes, source: str, sheet: str | None) -> tuple[list[Row], str]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if (
            data.startswith(b"PK")
            and sum(m.file_size for m in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_BYTES
        ):
            raise InputError(f"{source}: a table may be at most {MAX_BYTES // MB} MB, unpacked")
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if sheet and sheet not in book.sheet_names:
            raise InputError(f"{source}: no worksheet {sheet}; it has {', '.join(book.sheet_names)}")
        found = {}
        for name in [sheet] if sheet else book.sheet_names:
            page = book.get_sheet_by_name(name)
            _check_width(page.width, source)
            first = page.start[0] + 1 if page.start else 1
            rows = [(n, [_as_text(cell) for cell in row]) for n, row in enumerate(page.to_python(), first)]
            if any(sum(map(cells.is_value, row)) > 1 or (len(row) == 1 and cells.is_value(row[0])) for _, row in rows):
                found[name] = rows
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"{source}: not a readable workbook: {error}") from error
    if len(found) > 1:
        raise InputError(f"{source}: worksheets {', '.join(found)} all hold numbers; choose with --sheet")
    return next(((rows, f"worksheet {name}") for name, rows in found.items()), ([], ""))


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return cells.unambiguous(cell)
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return cells.clean(str(cell))
