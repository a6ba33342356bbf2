"""Campbell Scientific's TOA5: a row about the logger, then rows of names, units and processing."""

import re

from heatrig.tables.columns import Column
from heatrig.tables.dialects.dialect import Dialect, filled, padded

_EXTREMES = ("Max", "Min", "Std", "TMx", "TMn")
# The logger writes these in the row of units.
_TIMESTAMP = "TS"
_RECORD_NUMBER = "RN"


def read(head: list[list[str]], _sheet: str | None) -> Dialect | None:
    if len(head) < 3 or head[0][0] != "TOA5":
        return None
    # A row of data begins with its time. The row of processing does not, and is gone if it was all blank.
    has_processing = len(head) > 3 and not head[3][0]
    names = filled(head[1])
    units = padded(head[2], len(names))
    kinds = padded(head[3] if has_processing else [], len(names))
    has_readings = any("C" in unit.upper() and kind not in _EXTREMES for unit, kind in zip(units, kinds, strict=True))
    columns = []
    for i, (name, unit, kind) in enumerate(zip(names, units, kinds, strict=True)):
        short = re.sub(f"_{re.escape(kind)}(?=$|\\()", "", name)
        # A maximum or a minimum serves as the temperature if the file has no other.
        stands_in = kind in ("Max", "Min") and not has_readings
        spare = unit == _RECORD_NUMBER or (kind in _EXTREMES and not stands_in)
        columns.append(Column(i, name, name, "" if unit == _TIMESTAMP else unit, aliases=(short,), spare=spare))
    return Dialect("Campbell TOA5", columns, range(4 if has_processing else 3), time=0)
