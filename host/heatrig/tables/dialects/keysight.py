"""Keysight's BenchLink and BenchVue: the channels' settings, then "101 <label> (C)" or "101 (C)- label" for each."""

import re
from dataclasses import replace

from heatrig.tables.columns import Column
from heatrig.tables.dialects.dialect import Dialect, filled

_OPENINGS = {("Scan", "Time"): 1, ("Scan Sweep Time (Sec)", "Scan Number"): 0}  # and the column of the time
_LABELLED = re.compile(r"(\w+) *<(.*)>")


def _column(index: int, heading: str) -> Column:
    column = Column.headed(index, heading)
    if index < 2 or heading.startswith("Alarm"):
        return Column(index, heading, heading, "", spare=True)
    labelled = _LABELLED.fullmatch(column.name)
    return replace(column, aliases=labelled.groups()) if labelled else column


def read(head: list[list[str]], _sheet: str | None) -> Dialect | None:
    for at, row in enumerate(head):
        time = _OPENINGS.get((row[0], row[1])) if len(row) > 2 else None
        if time is not None and re.match(r"\d{3,4}\b", row[2]):
            return Dialect("Keysight", [_column(*each) for each in enumerate(filled(row))], range(at, at + 1), time)
    return None
