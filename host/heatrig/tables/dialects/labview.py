"""LabVIEW's measurement files. Without their headers they are ordinary tables."""

import re

_MARK = "***End_of_Header***"


def blank_headers(lines: list[str]) -> None:
    """Both the file's header and each segment's hold rows of numbers that are not data."""
    if _MARK not in "".join(lines[:200]):
        return
    inside = True
    for i, line in enumerate(lines):
        inside = inside or bool(re.match(r"Channels[\t,]", line))
        if inside or line.startswith(_MARK):
            lines[i] = ""
        inside = inside and not line.startswith(_MARK)
