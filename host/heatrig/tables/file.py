"""A log of any length as a series of tables, each with its rows' times."""

import csv
from pathlib import Path

from heatrig.errors import InputError
from heatrig.tables import grid
from heatrig.tables.columns import TableOptions
from heatrig.tables.dialects.dialect import Row
from heatrig.tables.layout import GarbledLineError
from heatrig.tables.table import Table
from heatrig.tables.tail import ReplacedError, Tail

_HEAD_LINES = 400


class TableFile:
    """`head` is the first table. Text is read on from there; a workbook or TDMS file is read whole."""

    def __init__(self, path: Path, options: TableOptions, finished: bool) -> None:
        """Raises OSError, or InputError if there is no table as yet."""
        self._path, self._finished, self._signature = path, finished, _signature(path)
        with path.open("rb") as file:
            self._tail = None if file.read(16).startswith(grid.BINARY) else Tail(path)
        self._waiting: list[str] = []
        if not self._tail:
            self._grid = grid.read_grid(path, options.sheet)
            self.head = Table(path, options, grid=self._grid)
            return
        lines = self._tail.lines(finished)
        count = min(len(lines), _HEAD_LINES)
        while True:  # the head stops short of a garbled line, which is then left out like any later one
            try:
                self._grid = grid.text_grid(lines[:count] or [""], str(path))
                self.head = Table(path, options, grid=self._grid)
                break
            except GarbledLineError as error:
                if (count := min(count, error.line) - 1) < 2:
                    raise
        self._waiting, self._line = lines[count:], count + 1

    def rest_of_head(self) -> list[Row]:
        """Its rows after the first that has data."""
        return [row for row in self._grid.rows if row[0] > self.head.lines[0]]

    @property
    def at_end(self) -> bool:
        return not self._tail or (self._tail.at_end and not self._waiting)

    def read_whole(self) -> None:
        self.head, self._tail = Table(self._path, self.head.options), None

    def next_rows(self) -> list[Row]:
        """Raises OSError, or ReplacedError."""
        if not self._tail:
            if _signature(self._path) != self._signature:
                raise ReplacedError
            return []
        lines, self._waiting = self._waiting or self._tail.lines(self._finished), []
        first, self._line = self._line, self._line + len(lines)
        try:
            # A stray quotation mark must not swallow the lines after it.
            whole = [line if line.count('"') % 2 == 0 else line.replace('"', "") for line in lines]
            return grid.split(whole, self._grid.delimiter, first)
        except csv.Error as error:
            raise InputError(f"{self._path}: not readable as a table after line {first}: {error}") from error


def _signature(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
