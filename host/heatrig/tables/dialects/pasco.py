"""PASCO's Capstone and SPARKvue: each heading ends in its run's name, and the runs stand side by side."""

import re
from dataclasses import replace

from heatrig.errors import InputError
from heatrig.physics import units
from heatrig.tables.columns import Column
from heatrig.tables.dialects.dialect import Dialect, filled

_IN_A_RUN = re.compile(r"(.+?) (Run #?\d+)")


def read(head: list[list[str]], sheet: str | None) -> Dialect | None:
    found = [_IN_A_RUN.fullmatch(heading) for heading in filled(head[0])] if head else []
    matches = [match for match in found if match]
    if len(matches) < max(2, len(found)):
        return None
    runs = list(dict.fromkeys(match[2] for match in matches))
    chosen = [run for run in runs if len(runs) == 1 or units.key(run) == units.key(sheet or "")]
    if not chosen:
        raise InputError(f'it holds {", ".join(runs)}. Choose one, as with --sheet "{runs[0]}".')
    kept = [i for i, match in enumerate(matches) if match[2] == chosen[0]]
    columns = [replace(Column.headed(n, matches[i][1]), heading=matches[i][0]) for n, i in enumerate(kept)]
    time = next((column.index for column in columns if column.quantity == "time"), 0)
    return Dialect("PASCO", columns, range(1), time, tidy=lambda row: [row[i] if i < len(row) else "" for i in kept])
