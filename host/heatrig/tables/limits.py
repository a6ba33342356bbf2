"""How large a table may be, and how much of it is looked at to find its layout."""

from heatrig.errors import InputError
from heatrig.textfiles import MB

MAX_BYTES = 500 * MB
MAX_COLUMNS = 2000

HEAD_ROWS = 3000  # from which the delimiter and the heading are found. No logger's preamble is nearly so long
SAMPLE_ROWS = 200  # of data, which are enough to show what a column or a row is like


def check_width(width: int, source: str) -> None:
    if width > MAX_COLUMNS:
        raise InputError(f"{source}: it has {width} columns, and a table may have at most {MAX_COLUMNS}.")
