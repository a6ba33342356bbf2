"""A column of somebody's table, and the options that say how to read one."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from heatrig.errors import InputError
from heatrig.physics import units
from heatrig.records import LABELS
from heatrig.tables import cells

_WITH_UNIT = re.compile(r"([+-]?[\d.,]+(?:[eE][+-]?\d+)?)\s*(.*)")


@dataclass(frozen=True)
class TableOptions:
    """Settles what a file leaves open. Each has the command-line option of the same name."""

    map: Mapping[str, str] = field(default_factory=dict)  # heatrig's name to the file's heading, or colN
    names: tuple[str, ...] = ()  # headings for a file that has none
    time: str | None = None
    period: float | None = None
    time_unit: str | None = None
    temperature_unit: str | None = None
    decimal: str | None = None
    dates: str | None = None  # "dmy" or "mdy"
    sheet: str | None = None
    set: Mapping[str, float | str] = field(default_factory=dict)  # a heading, to the value that every row has
    settings: str | os.PathLike[str] | None = None  # a table of times, and of what was set at each
    each_row: bool = False  # every row is a steady point, although the table has times
    average: bool = False  # the whole table is one steady point


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    name: str
    unit: str
    cells: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()
    spare: bool = False  # the logger's own bookkeeping, or a second statistic of a channel: used only if it is named

    @classmethod
    def headed(cls, index: int, heading: str) -> "Column":
        heading = " ".join(heading.split()) or f"col{index + 1}"
        return cls(index, heading, *units.split_heading(heading), aliases=units.short_names(heading))

    @property
    def quantity(self) -> str | None:
        known = units.lookup(self.unit)
        return known[0] if known else None

    def mostly(self, test: Callable[[str], object]) -> bool:
        filled = [cell for cell in self.cells[:200] if not cells.is_missing(cell)]
        return 2 * sum(bool(test(cell)) for cell in filled) > len(filled)


def constants(options: TableOptions, rows: int) -> list[Column]:
    """Those of --set, as columns that lie outside the file. A unit may follow the name or the value."""
    found = []
    for i, (heading, given) in enumerate(options.set.items()):
        name, unit = units.split_heading(heading)
        if units.key(heading) in LABELS:
            found.append(Column(-1 - i, heading, heading, "", (str(given).strip(),) * rows))
            continue
        match = _WITH_UNIT.fullmatch(str(given).strip())
        try:
            if not match or (match[2] and not units.lookup(match[2])):
                raise ValueError("is not a number")
            value = cells.to_float(match[1], options.decimal)
        except ValueError as why:
            raise InputError(f"--set {heading}: {given!r:.40} {why}") from None
        found.append(Column(-1 - i, heading, name, match[2] or unit, (cells.unambiguous(value),) * rows))
    return found


def named_among(columns: Iterable[Column], *names: str) -> Column | None:
    """By heading or by name, whatever the unit of either."""
    keys = {units.key(spelling) for name in names for spelling in (name, units.split_heading(name)[0])}
    return next((column for column in columns if {units.key(column.heading), units.key(column.name)} & keys), None)
