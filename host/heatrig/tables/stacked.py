"""A heading in several rows: units under the names, or names under a merged cell that describes them all."""

from collections.abc import Collection
from itertools import zip_longest

from heatrig.tables import cells, roles
from heatrig.tables.columns import Column

_BRACKETS = ("(", "[")


def _is_blank(cell: str) -> bool:
    """A dash stands for no unit."""
    return not cell.strip("-")


def is_unit_row(row: list[str]) -> bool:
    filled = [cell for cell in row if not _is_blank(cell)]
    return 2 * sum(map(cells.is_unit, filled)) > len(filled)


def continues(upper: list[str], lower: list[str], used: Collection[int]) -> bool:
    """Whether both rows are parts of one heading, and neither is a title or a note. `used` are the data's columns."""
    in_upper = _filled_columns(upper, used)
    in_lower = _filled_columns(lower, used)
    if len(in_upper) < 2 or any(map(cells.is_value, upper + lower)):
        return False
    if is_unit_row(lower):
        return len(in_lower) > 1 or any(cell.startswith(_BRACKETS) for cell in lower)
    lower_adds = bool(in_lower - in_upper)
    upper_adds = bool(in_upper - in_lower) or _gives_units(upper)
    return lower_adds and upper_adds


def _filled_columns(row: list[str], used: Collection[int]) -> set[int]:
    return {i for i in used if i < len(row) and not _is_blank(row[i])}


def _gives_units(row: list[str]) -> bool:
    return any(Column.headed(0, cell).quantity for cell in row)


def joined(upper: list[str], lower: list[str]) -> list[str]:
    """A merged cell holds its text in its first column, and covers the blank ones after it."""
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    only_units = is_unit_row(lower)
    group = ""  # the text of the upper cell that covers this column
    headings = []
    for i, (above, below) in enumerate(pairs):
        if above or not below:  # a column that is blank in both rows ends a group
            group = above
        if _is_blank(below):
            headings.append(above)
        elif above and _is_unit_below(below, _covers_next(pairs, i), only_units):
            headings.append(f"{above} ({below.strip('()[]')})")
        else:
            headings.append(_in_group(below, group, repeated=lower.count(below) > 1))
    return headings


def _covers_next(pairs: list[tuple[str, str]], i: int) -> bool:
    """Whether the upper cell of this column is merged with that of the next."""
    if i + 1 >= len(pairs):
        return False
    above, below = pairs[i + 1]
    return not above and bool(below)


def _is_unit_below(cell: str, merged: bool, only_units: bool) -> bool:
    """Whether a lower cell is the unit of the cell above it, and no name of its own."""
    if merged and cell.isalpha():  # under a merged cell, V beside I is a name
        return False
    return cells.is_unit(cell) or cell.startswith(_BRACKETS) or (only_units and not merged)


def _in_group(heading: str, group: str, repeated: bool) -> str:
    """It takes the group's unit, and as a remark the group's name, if that tells it from another or gives its role."""
    own = Column.headed(0, heading)
    common = Column.headed(0, group)
    group_unit = common.unit if common.quantity else ""
    gives_role = roles.named_role(common) and not roles.named_role(own)
    if group and (repeated or gives_role):
        name = f"{own.name} - {common.name}"
        unit = own.unit or group_unit
        return f"{name} ({unit})" if unit else name
    if group_unit and not own.unit:
        return f"{heading} ({group_unit})"
    return heading
