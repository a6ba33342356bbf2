"""Graphtec's GL loggers: the channels' settings, then names above units, with the milliseconds in a column apart."""

import re
from dataclasses import replace

from heatrig.tables.columns import Column
from heatrig.tables.dialects.dialect import Dialect, filled, padded


def _tidy(row: list[str]) -> list[str]:
    """A sign stands apart from its number, and a channel that is switched off says so."""
    return ["" if cell == "Off" else re.sub(r"^([+-]) +", r"\1", cell) for cell in row]


def _is_heading(row: list[str], below: list[str]) -> bool:
    """The names are in the logger's language, but the row of units is not."""
    return row[:2] == ["Number", "Date&Time"] or (below[:2] == ["NO.", "Time"] and any(c[:2] == "CH" for c in row))


def read(head: list[list[str]], _sheet: str | None) -> Dialect | None:
    at = next((i for i, row in enumerate(head[:-1]) if _is_heading(row, head[i + 1])), None)
    if at is None:
        return None
    labels = {row[0]: row[1].strip('" ') for row in head[:at] if len(row) > 1}
    names = filled(head[at])
    units = padded(head[at + 1], len(names))
    columns = []
    for i, (name, unit) in enumerate(zip(names, units, strict=True)):
        column = Column(i, name, name, unit, aliases=(labels.get(name, name),))
        columns.append(column if name.startswith("CH") else replace(column, unit="", spare=True))
    milliseconds = 2 if names[2:3] == ["ms"] else None
    return Dialect("Graphtec", columns, range(at, at + 2), time=1, milliseconds=milliseconds, tidy=_tidy)
