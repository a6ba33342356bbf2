"""Loggers whose files the general reader would refuse or misread. Each knows its own by the rows at their head."""

from heatrig.tables.dialects import campbell, graphtec, hobo, keysight, pasco, picolog
from heatrig.tables.dialects.dialect import Dialect, Row

_READERS = (campbell.read, graphtec.read, hobo.read, keysight.read, pasco.read, picolog.read)
_HEAD = 300


def recognise(rows: list[Row], sheet: str | None) -> Dialect | None:
    head = [row for _, row in rows[:_HEAD]]
    return next(filter(None, (read(head, sheet) for read in _READERS)), None)
