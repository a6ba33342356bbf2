"""A sheet with a column a point, which has its headings down the side."""

from collections.abc import Collection

from heatrig.physics import units
from heatrig.tables import cells
from heatrig.tables.dialects.dialect import Row

_FEWEST_NAMES = 3
_SIDE = 4  # columns at either edge in which the names may stand, behind a serial number or a description


def turned(rows: list[Row], wanted: Collection[str]) -> tuple[list[str], list[Row]] | None:
    """The headings, and each point's cells under its column's number. None if more wanted names lie along a row."""
    keys = {units.key(name) for name in wanted}

    def named(cell: str) -> bool:
        return not cells.is_number(cell) and bool({units.key(cell), units.key(units.split_heading(cell)[0])} & keys)

    head, width = [row for _, row in rows[:200]], max((len(row) for _, row in rows), default=0)
    down = {i: sum(named(row[i]) for row in head if len(row) > i) for i in {*range(_SIDE), *range(width)[-_SIDE:]}}
    side = max(down, key=lambda i: down[i])
    if down[side] < _FEWEST_NAMES or any(sum(map(named, row)) >= down[side] for row in head):
        return None
    padded = [(row + [""] * width)[:width] for _, row in rows]
    quantities = [row for row in padded if row[side] and (named(row[side]) or any(map(cells.is_number, row)))]
    columns = list(zip(*quantities, strict=True))
    headings = list(columns[side])
    for column in columns[side + 1 : side + 2]:
        if sum(bool(units.lookup(cell.strip("()[]"))) for cell in column) >= _FEWEST_NAMES:
            spelt = (cell.strip("()[]-") for cell in column)
            headings = [f"{name} ({unit})" if unit else name for name, unit in zip(headings, spelt, strict=True)]
    read = [
        (i + 1, list(column)) for i, column in enumerate(columns) if sum(map(cells.is_number, column)) >= _FEWEST_NAMES
    ]
    body = [each for each in read if each[0] > side] or read  # with points after the names, those before count rows
    return (headings, body) if body else None
