"""A sheet with a column a point, which has its headings down the side."""

from collections.abc import Collection

from heatrig.tables import cells, units
from heatrig.tables.grid import Row

_FEWEST_NAMES = 3
_SIDE = 4  # columns in which the names may stand, behind a serial number or a description


def turned(rows: list[Row], wanted: Collection[str]) -> tuple[list[str], list[Row]] | None:
    """The headings, and each point's cells under its column's number. None if more wanted names lie along a row."""
    keys = {units.key(name) for name in wanted}

    def named(cell: str) -> bool:
        return not cells.is_number(cell) and bool({units.key(cell), units.key(units.split_heading(cell)[0])} & keys)

    head = [row for _, row in rows[:200]]
    down = [sum(named(row[i]) for row in head if len(row) > i) for i in range(_SIDE)]
    if max(down) < _FEWEST_NAMES or any(sum(map(named, row)) >= max(down) for row in head):
        return None
    side, width = down.index(max(down)), max(len(row) for _, row in rows)
    padded = [(row + [""] * width)[side:width] for _, row in rows]
    quantities = [row for row in padded if row[0] and (named(row[0]) or any(map(cells.is_number, row[1:])))]
    columns = list(zip(*quantities, strict=True))
    headings, body = list(columns[0]), []
    for number, column in enumerate(columns[1:], side + 2):
        if sum(map(cells.is_number, column)) >= _FEWEST_NAMES:
            body.append((number, list(column)))
        elif not body and sum(bool(units.lookup(cell.strip("()[]"))) for cell in column) >= _FEWEST_NAMES:
            spelt = (cell.strip("()[]-") for cell in column)
            headings = [f"{name} ({unit})" if unit else name for name, unit in zip(headings, spelt, strict=True)]
    return (headings, body) if body else None
