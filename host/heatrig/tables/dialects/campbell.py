"""Campbell Scientific's TOA5: a row about the logger, then rows of names, units and processing."""

import re

from heatrig.tables.columns import Column
from heatrig.tables.dialects.dialect import Dialect, filled

_EXTREMES = ("Max", "Min", "Std", "TMx", "TMn")


def read(head: list[list[str]], _sheet: str | None) -> Dialect | None:
    if len(head) < 3 or head[0][0] != "TOA5":
        return None
    rows = 3 if len(head) == 3 or any(head[3][:1]) else 4  # a row of processing may be all blank, and so gone
    names = filled(head[1])
    units, kinds = (row + [""] * len(names) for row in (head[2], head[3] if rows == 4 else []))
    plain = any(
        unit != "TS" and unit != "RN" and kind not in _EXTREMES
        for unit, kind in zip(units, kinds[: len(names)], strict=False)
        if "C" in unit.upper()
    )
    columns = []
    for i, (name, unit, kind) in enumerate(zip(names, units, kinds, strict=False)):
        short = re.sub(f"_{re.escape(kind)}(?=$|\\()", "", name)
        spare = unit == "RN" or (kind in _EXTREMES and (plain or kind not in ("Max", "Min")))
        columns.append(Column(i, name, name, "" if unit == "TS" else unit, aliases=(short,), spare=spare))
    return Dialect("Campbell TOA5", columns, range(rows), time=0)
