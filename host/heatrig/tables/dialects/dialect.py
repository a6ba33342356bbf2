"""What a logger's dialect says about a file."""

from collections.abc import Callable
from dataclasses import dataclass

from heatrig.tables.columns import Column

Row = tuple[int, list[str]]  # its line's number, and its cells


@dataclass(frozen=True)
class Dialect:
    logger: str
    columns: list[Column]
    heading_rows: range  # the data follow them
    time: int  # the column that has it
    milliseconds: int | None = None  # a column to add to that
    tidy: Callable[[list[str]], list[str]] | None = None  # for each row of data


def filled(row: list[str]) -> list[str]:
    """Without the empty cells that a spreadsheet pads it with."""
    return row[: max((i + 1 for i, cell in enumerate(row) if cell), default=0)]


def padded(row: list[str], width: int) -> list[str]:
    """Cut, or filled up with empty cells, to this width."""
    return row[:width] + [""] * (width - len(row))
