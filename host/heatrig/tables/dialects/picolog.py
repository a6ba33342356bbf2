"""PicoLog: the time under a blank heading, and up to four statistics of each channel."""

import re
from dataclasses import replace

from heatrig.tables.columns import Column
from heatrig.tables.dialects.dialect import Dialect, filled

_STATISTICS = ("Ave.", "Last", "Max.", "Min.")  # the first that a channel has stands for it
_HEADING = re.compile(rf"(.+) ({'|'.join(map(re.escape, _STATISTICS))}) \(.*\)")


def read(head: list[list[str]], _sheet: str | None) -> Dialect | None:
    headings = filled(head[0]) if head else []
    found = [_HEADING.fullmatch(heading) for heading in headings[1:]]
    matches = [match for match in found if match]
    if not matches or headings[0] or len(matches) < len(found):
        return None
    columns = [Column(0, "time", "time", "s")]
    for i, match in enumerate(matches, 1):
        best = min((other[2] for other in matches if other[1] == match[1]), key=_STATISTICS.index)
        spare = match[2] != best
        columns.append(replace(Column.headed(i, match[0]), aliases=() if spare else (match[1],), spare=spare))
    return Dialect("PicoLog", columns, range(1), time=0)
