"""How large a table may be."""

from heatrig.errors import InputError
from heatrig.textfiles import MB

MAX_BYTES = 500 * MB
MAX_COLUMNS = 2000


def check_width(width: int, source: str) -> None:
    if width > MAX_COLUMNS:
        raise InputError(f"{source}: it has {width} columns, and a table may have at most {MAX_COLUMNS}.")
