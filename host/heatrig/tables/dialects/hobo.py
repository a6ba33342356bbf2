"""Onset's HOBOware: "#" heads the row's number, a unit follows a comma, and serial numbers follow in brackets."""

import re

from heatrig.tables.columns import Column
from heatrig.tables.dialects.dialect import Dialect, filled

_HEADING = re.compile(r"([^,(]+)(?:, ?([^(]*))?(?:\((.*)\))?")
_LABEL = re.compile(r"LBL: *(.+)", re.IGNORECASE)
_TIME = re.compile("Date.Time", re.IGNORECASE)


def _column(index: int, heading: str) -> Column:
    match = _HEADING.fullmatch(heading)
    if not match or _TIME.match(heading):
        return Column(index, heading, heading, "", spare=True)
    name = match[1].strip()
    unit = (match[2] or "").strip()
    label = _LABEL.search(match[3] or "")
    general = Column.headed(index, heading)
    if not unit and general.quantity:  # the newer programs bracket the unit
        return general
    if label:
        return Column(index, heading, f"{name} {label[1]}", unit, aliases=(label[1],), spare=not unit)
    return Column(index, heading, name, unit, spare=not unit)


def read(head: list[list[str]], _sheet: str | None) -> Dialect | None:
    for at, row in enumerate(head[:4]):
        time = next((i for i, heading in enumerate(row) if _TIME.match(heading)), None)
        if time is not None and any(heading == "#" or "S/N" in heading.upper() for heading in row):
            return Dialect("HOBO", [_column(*each) for each in enumerate(filled(row))], range(at, at + 1), time)
    return None
