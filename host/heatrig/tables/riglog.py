"""A logger's file as a rig's readings, a piece at a time."""

from dataclasses import dataclass

import numpy as np

from heatrig.arrays import Rowwise, held
from heatrig.channels.samples import LOGGED_METERS
from heatrig.errors import InputError
from heatrig.rig.model import Rig, TubeRig
from heatrig.tables import meters, quantities
from heatrig.tables.columns import Column
from heatrig.tables.dialects.dialect import Row
from heatrig.tables.file import TableFile
from heatrig.tables.logs import body_columns
from heatrig.tables.schedule import Schedule
from heatrig.tables.sheets import rig_columns
from heatrig.tables.table import Table
from heatrig.tables.timing import Clock, NoTimeError

_FEWEST_ROWS, _MANY_ROWS = 8, 30
_MOVE, _MOST_MOVES = 0.05, 0.3  # of a setting; and of the rows, in a log


@dataclass(frozen=True)
class Rows(Rowwise):
    time_s: np.ndarray  # from the file's first row, and never falling
    values: np.ndarray  # each sensor, and then the logged meters
    conditions: np.ndarray  # by meters.CONDITIONS; NaN where the file does not say
    turned_back: np.ndarray  # the rows at which the logger's clock did


def is_time_log(table: Table, rig: TubeRig) -> bool:
    """A sheet of points may have times too, but its settings change from row to row."""
    options = table.options
    if options.each_row or options.period or options.time or options.settings:
        return not options.each_row
    if len(table.lines) < _FEWEST_ROWS and not table.form:
        return False
    try:
        Clock(table).read(table.opening(_FEWEST_ROWS))
    except NoTimeError:
        return False
    except InputError:
        return len(table.lines) >= _MANY_ROWS
    if table.form or len(table.lines) >= 10 * _MANY_ROWS:
        return True
    values = held(meters.read_meters(table, quantities.find_quantities(table, rig.columns), rig)[0])
    moved = np.abs(np.diff(values, axis=0)) > _MOVE * np.fmax.reduce(np.abs(values))
    return bool(moved.any(axis=1).mean() < _MOST_MOVES)


class RigLog:
    """The first `read` gives the head's rows. A line that cannot be read is left out, and named in `take_notes`."""

    def __init__(self, pieces: TableFile, rig: Rig, exclude: tuple[str, ...], needs: tuple[str, ...]) -> None:
        """`needs` has "power" and "flow", unless the operator will type them."""
        self._pieces, self._rig = pieces, rig
        head = pieces.head
        head.notes[1:] = [note for note in head.notes[1:] if note.startswith("skipped")]
        self._clock = Clock(head)
        origin_s, seconds = self._clock.read(head.opening(_FEWEST_ROWS))
        self._newest_first = bool(len(seconds) > 1 and np.nanmedian(np.diff(seconds)) < 0)
        if self._newest_first:
            pieces.read_whole()
            head, (origin_s, seconds) = pieces.head, self._clock.read(pieces.head)
        self.start_s = origin_s + float(seconds[-1 if self._newest_first else 0])  # on its own clock
        self.first_row = "\t".join(column.cells[-1 if self._newest_first else 0] for column in head.columns)
        self._schedule: Schedule | None = None
        self._meters: dict[str, Column] = {}
        self.warnings: list[str] = []
        uses = {"time": self._clock.columns[-1]} if self._clock.columns else {}
        if isinstance(rig, TubeRig):
            if head.options.settings:
                self._schedule = Schedule(rig, head.options, self.start_s, self._clock.of_day)
            elsewhere = self._schedule.names if self._schedule else set()
            self._sensors, self._meters = rig_columns(head, rig, exclude, needs, elsewhere, uses)
            self.warnings = meters.read_meters(head.opening(1), self._meters, rig)[1] + (
                self._schedule.warnings if self._schedule else []
            )
        else:
            self._sensors = body_columns(head, rig, self._clock.columns)
        # What is noted only when it changes holds until then.
        self._noted = any(2 * column.cells.count("") > len(head.lines) for column in self._meters.values())
        self._last = np.full(meters.WIDTH, np.nan)
        self._table: Table | None = None
        self._now_s, self._step_s, self.emulated = 0.0, 1.0, head.emulated
        self._notes, self._said = head.notes, set[str]()
        self._notes[0] = self._notes[0].partition(", ")[2]  # its count is of the head alone
        self._notes += self._schedule.notes if self._schedule else []

    @property
    def at_end(self) -> bool:
        return bool(self._table) and self._pieces.at_end

    def take_notes(self) -> list[str]:
        fresh = [note for note in dict.fromkeys(self._notes) if note not in self._said]
        self._notes.clear()
        self._said.update(fresh if len(self._said) < 100 else ())
        return fresh

    def read(self) -> list[Rows]:
        """Raises OSError, or ReplacedError."""
        if self._table:
            return self._continued(self._pieces.next_rows())
        if self._newest_first:
            return [self._rows(self._pieces.head, first=0)]
        return [self._rows(self._pieces.head.opening(1), first=0), *self._continued(self._pieces.rest_of_head())]

    def _continued(self, rows: list[Row]) -> list[Rows]:
        assert self._table
        if not rows:
            return []
        try:
            return [self._rows(self._table.continued(rows), first=1)]
        except InputError as error:
            if len(rows) > 1:
                return self._continued(rows[: len(rows) // 2]) + self._continued(rows[len(rows) // 2 :])
            self._notes.append(f"line {rows[0][0]} is left out: {str(error).removeprefix(f'{self._table.source}: ')}")
            return []

    def _rows(self, table: Table, first: int) -> Rows:
        """A table that continues another begins with that one's last row."""
        order = slice(None, None, -1 if self._newest_first and not first else 1)
        seconds = self._clock.read(table)[1][order]
        if np.isnan(seconds).any():
            raise table.error(f"{table.place(int(np.argmax(np.isnan(seconds[order]))))} has no time")
        celsius = table.by_sensor_C(self._rig, {name: table.same(c) for name, c in self._sensors.items()})[order]
        values = np.full((len(seconds), meters.WIDTH), np.nan)
        if isinstance(self._rig, TubeRig):
            values = meters.read_meters(table, self._meters, self._rig)[0][order]

        steps_s = np.diff(seconds, prepend=seconds[0])
        self._step_s = float(np.median(steps_s[steps_s > 0])) if (steps_s > 0).any() else self._step_s
        time_s = np.round(self._now_s + np.cumsum(np.where(steps_s < 0, self._step_s, steps_s)), 6)
        kept = held(np.vstack([self._last, values]))[1:]
        values[:, LOGGED_METERS:] = kept[:, LOGGED_METERS:]
        values = kept.copy() if self._noted else values
        self._table, self._now_s, self._last = table, float(time_s[-1]), kept[-1]
        if self._schedule:
            self._schedule.apply(time_s, values)
        readings = np.hstack([celsius, values[:, :LOGGED_METERS]])
        return Rows(time_s, readings, values[:, LOGGED_METERS:], steps_s < 0)[first:]
