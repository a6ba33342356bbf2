"""A worksheet of an XLSX or XLS file, or a range of one, as rows."""

import datetime
import io
import re
import zipfile
from itertools import combinations

import numpy as np

from heatrig.errors import InputError
from heatrig.tables import cells, dialects
from heatrig.tables.dialects.dialect import Row
from heatrig.tables.limits import MAX_BYTES, check_width
from heatrig.textfiles import MB

MAGICS = (b"PK\3\4", b"\xd0\xcf\x11\xe0")
_RANGE = re.compile(r"(?:'?(.*?)'?!)?([A-Z]{1,3})(\d+):([A-Z]{1,3})(\d+)", re.IGNORECASE)
_LOOKED_AT, _FEWEST_ROWS = 5000, 3


class SeveralWorksheetsError(InputError):
    names: list[str]  # of those that hold numbers


def read(data: bytes, source: str, sheet: str | None) -> tuple[list[Row], str]:
    from openpyxl.utils import column_index_from_string

    area = _RANGE.fullmatch(sheet or "")
    name, rows = _worksheet(data, source, area[1] if area else sheet)
    if area:
        left, right = (column_index_from_string(area[i]) for i in (2, 4))
        return [(n, row[left - 1 : right]) for n, row in rows if int(area[3]) <= n <= int(area[5])], f"range {sheet}"
    if len(tables := _tables(rows)) > 1 and not dialects.recognise([row for row in rows if any(row[1])], None):
        raise InputError(
            f"{source}: worksheet {name} holds {len(tables)} tables, at {', '.join(tables)}. Choose one, as with "
            f"--sheet '{name}!{tables[0]}'."
        )
    return rows, f"worksheet {name}"


def worksheet_name(sheet: str | None) -> str:
    """That of the --sheet option, without any range."""
    return (area[1] or "") if (area := _RANGE.fullmatch(sheet or "")) else sheet or ""


def _tables(rows: list[Row]) -> list[str]:
    """The ranges of the headed blocks of numbers, if they cannot be parts of one table."""
    from openpyxl.utils import get_column_letter
    from scipy.ndimage import find_objects, label

    grid = [row for _, row in rows[:_LOOKED_AT]]
    found = []
    for down, across in find_objects(label(np.array(grid, object) != "", np.ones((3, 3)))[0]) if grid else ():
        block = [row[across] for row in grid[down]]
        numeric = [sum(map(cells.is_value, row)) > 1 for row in block]
        if sum(numeric) >= _FEWEST_ROWS and (first := numeric.index(True)):
            last = rows[-1][0] if down.stop == len(grid) else rows[down.stop - 1][0]
            corner, end = (get_column_letter(n) for n in (across.start + 1, across.stop))
            found.append(
                (f"{corner}{rows[down.start][0]}:{end}{last}", down.start + first, across.start, block[first - 1])
            )

    def are_one(a: tuple[str, int, int, list[str]], b: tuple[str, int, int, list[str]]) -> bool:
        """A blank column may part a table's columns, and its heading may be repeated further down."""
        return not set(a[3]) & set(b[3]) - {""} if a[1] == b[1] else a[2:] == b[2:]

    return [each[0] for each in found] if not all(are_one(*pair) for pair in combinations(found, 2)) else []


def _worksheet(data: bytes, source: str, sheet: str | None) -> tuple[str, list[Row]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if (
            data.startswith(b"PK")
            and sum(m.file_size for m in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_BYTES
        ):
            raise InputError(f"{source}: a table may be at most {MAX_BYTES // MB} MB, unpacked.")
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if sheet and sheet not in book.sheet_names:
            raise InputError(f"{source}: there is no worksheet {sheet}. It has {', '.join(book.sheet_names)}.")
        found = {}
        for name in [sheet] if sheet else book.sheet_names:
            page = book.get_sheet_by_name(name)
            check_width(page.width, source)
            rows = [
                (n, [_as_text(cell) for cell in row]) for n, row in enumerate(page.to_python(skip_empty_area=False), 1)
            ]
            if any(
                sum(map(cells.is_value, row)) > 1 or (page.width == 1 and cells.is_value(row[-1])) for _, row in rows
            ):
                found[name] = rows
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"{source}: this is not a readable workbook: {error}") from error
    if len(found) > 1:
        several = SeveralWorksheetsError(
            f"{source}: worksheets {', '.join(found)} all hold numbers. Choose with --sheet."
        )
        several.names = list(found)
        raise several
    return next(iter(found.items()), ("", []))


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return cells.unambiguous(cell)
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return cells.clean(str(cell))
