"""A heading in several rows: units under the names, or names under a merged cell that describes them all."""

from collections.abc import Collection
from itertools import zip_longest

from heatrig.physics import units
from heatrig.tables import cells, roles
from heatrig.tables.columns import Column


def _is_unit(cell: str) -> bool:
    return bool(units.lookup(cell.strip("()[]")))


def is_unit_row(row: list[str]) -> bool:
    filled = [cell for cell in row if cell.strip("-")]
    return 2 * sum(map(_is_unit, filled)) > len(filled)


def continues(upper: list[str], lower: list[str], used: Collection[int]) -> bool:
    """Whether both rows are parts of one heading, and neither is a title or a note. `used` are the data's columns."""
    named = [{i for i in used if i < len(row) and row[i].strip("-")} for row in (upper, lower)]
    if len(named[0]) < 2 or any(map(cells.is_value, upper + lower)):
        return False
    if is_unit_row(lower):
        return len(named[1]) > 1 or any(cell.startswith(("(", "[")) for cell in lower)
    return bool(named[1] - named[0]) and bool(named[0] - named[1] or _gives_units(upper))


def _gives_units(row: list[str]) -> bool:
    return any(Column.headed(0, cell).quantity for cell in row)


def joined(upper: list[str], lower: list[str]) -> list[str]:
    """A merged cell holds its text in its first column, and covers the blank ones after it."""
    pairs, group, headings = list(zip_longest(upper, lower, fillvalue="")), "", []
    only_units = is_unit_row(lower)
    for i, (above, below) in enumerate(pairs):
        merged = not above or (i + 1 < len(pairs) and not pairs[i + 1][0] and bool(pairs[i + 1][1]))
        group = above or group * bool(below)
        if not below.strip("-"):
            headings.append(above)
        elif (
            above
            and (_is_unit(below) or below[0] in "([" or (only_units and not merged))
            and not _is_symbol(below, merged)
        ):
            headings.append(f"{above} ({below.strip('()[]')})")
        else:
            headings.append(_in_group(below, group, repeated=lower.count(below) > 1))
    return headings


def _is_symbol(cell: str, merged: bool) -> bool:
    """Under a merged cell, V beside I is a name."""
    return merged and cell.isalpha()


def _in_group(heading: str, group: str, repeated: bool) -> str:
    """It takes the group's unit, and as a remark the group's name, if that tells it from another or gives its role."""
    own, common = Column.headed(0, heading), Column.headed(0, group)
    unit = own.unit or common.unit * bool(common.quantity)
    if group and (repeated or (roles.named_role(common) and not roles.named_role(own))):
        return f"{own.name} - {common.name}" + f" ({unit})" * bool(unit)
    return heading if own.unit or not unit else f"{heading} ({unit})"
