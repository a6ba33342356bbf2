"""A logger's file as the readings of a rig's channels, a piece at a time."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from heatrig.arrays import Rowwise, held
from heatrig.channels.channel import METERS, Channels
from heatrig.errors import InputError
from heatrig.records import Settings
from heatrig.rig.model import Rig
from heatrig.tables import meters, quantities
from heatrig.tables.choice import ColumnChoice
from heatrig.tables.columns import Column
from heatrig.tables.dialects.dialect import Row
from heatrig.tables.file import TableFile
from heatrig.tables.meters import PLACES
from heatrig.tables.quantities import DROP, FLOWS
from heatrig.tables.schedule import Schedule
from heatrig.tables.table import Table
from heatrig.tables.timing import Clock, NoTimeError

STEPS_HEADING = "heatrig_steps"  # in heatrig's own export: what the run was told before each scan, as JSON
_FEWEST_ROWS, _MANY_ROWS = 8, 30
_MOVE, _MOST_MOVES = 0.05, 0.3  # of a setting; and of the rows, in a log


@dataclass(frozen=True)
class Rows(Rowwise):
    time_s: np.ndarray  # from the file's first row, and never falling
    values: np.ndarray  # each sensor, and then the logged meters
    conditions: np.ndarray  # by CONDITIONS; NaN where the file does not say
    turned_back: np.ndarray  # the rows at which the logger's clock did
    steps: np.ndarray  # of lists: the kinds of notice, and the changes of settings, that come before each row


def is_time_log(table: Table, rig: Rig) -> bool:
    """A sheet of points may have times too, but its settings change from row to row."""
    options = table.options
    if table.transposed or options.average:
        return False
    if options.each_row or table.find(STEPS_HEADING) or options.period or options.time or options.settings:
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
    values = held(meters.read_meters(table, quantities.find_quantities(table, rig), rig)[0])
    moved = np.abs(np.diff(values, axis=0)) > _MOVE * np.fmax.reduce(np.abs(values))
    return bool(moved.any(axis=1).mean() < _MOST_MOVES)


class LogReader:
    """The first `read` gives the head's rows. A line that cannot be read is left out, and named in `take_notes`."""

    def __init__(
        self,
        file: TableFile,
        choose: Callable[[Table, Sequence[Column], set[str]], ColumnChoice],
        rig: Rig | None = None,
    ) -> None:
        """`choose` gets the time's columns, and the quantities that come from elsewhere. --settings needs `rig`."""
        self._file, head = file, file.head
        head.notes[1:] = [note for note in head.notes[1:] if note.startswith("These lines")]
        self._clock = Clock(head)
        origin_s, seconds = self._clock.read(head.opening(_FEWEST_ROWS))
        self._newest_first = bool(len(seconds) > 1 and np.nanmedian(np.diff(seconds)) < 0)
        if self._newest_first:
            head = file.whole()
            origin_s, seconds = self._clock.read(head)
        self.start_s = origin_s + float(seconds[-1 if self._newest_first else 0])  # on its own clock
        self.has_dates = self._clock.of_day and not head.options.dates  # whose order was not stated
        self.first_row = "\t".join(column.cells[-1 if self._newest_first else 0] for column in head.columns)
        scheduled = rig and head.options.settings
        self._schedule = Schedule(rig, head.options, self.start_s, self._clock.of_day) if rig and scheduled else None
        steps, schedule = head.find(STEPS_HEADING), self._schedule
        elsewhere = (schedule.names if schedule else set()) | ({"angle_deg"} if steps else set())
        self.choice = choice = choose(head, self._clock.columns, elsewhere)
        self.uses = head.uses
        self.steps_column = steps if choice.rig.section else None
        self.rig, self.channels, self.source = choice.rig, Channels.of(choice.rig, METERS.values()), head.source
        self.warnings = meters.read_meters(head.opening(1), choice.meters, self.rig)[1] + (
            schedule.warnings if schedule else []
        )
        # What is noted only when it changes holds until then.
        self._noted = not steps and any(
            2 * column.cells.count("") > len(head.lines) for name, column in choice.meters.items() if name != DROP
        )
        given = {name for name, column in choice.meters.items() if column.index < 0} | (
            schedule.names if schedule else set()
        )
        self._overridden = given | ({"flow_m3h", "manometer_Pa"} if given & set(FLOWS) else set())
        self._overridden |= set(choice.labels)
        self._last, self._labels = np.full(len(PLACES), np.nan), dict[str, str]()
        self._table: Table | None = None
        self._now_s, self._step_s, self.emulated = self.start_s if steps else 0.0, 1.0, head.emulated
        self.problems: list[str] = []  # of the lines that were left out, or at which the time turned back
        self._notes, self._said = head.notes, set[str]()
        self._notes[0] = self._notes[0].partition(". ")[2]  # its count is of the head alone
        self._notes += schedule.notes if schedule else []

    @property
    def at_end(self) -> bool:
        return bool(self._table) and self._file.at_end

    def take_notes(self) -> list[str]:
        fresh = [note for note in dict.fromkeys(self._notes) if note not in self._said]
        self._notes.clear()
        self._said.update(fresh if len(self._said) < 100 else ())
        return fresh

    def read(self) -> list[Rows]:
        """Raises OSError, or ReplacedError."""
        if self._table:
            return self._continued(self._file.next_rows(closed=self._newest_first))
        if self._newest_first:
            return [self._rows(self._file.head, first=0)]
        return [self._rows(self._file.head.opening(1), first=0), *self._continued(self._file.rest_of_head())]

    def _continued(self, rows: list[Row]) -> list[Rows]:
        assert self._table
        if not rows:
            return []
        try:
            return [self._rows(self._table.continued(rows), first=1)]
        except InputError as error:
            if len(rows) > 1:
                return self._continued(rows[: len(rows) // 2]) + self._continued(rows[len(rows) // 2 :])
            self.problems.append(str(error).removeprefix(f"{self.source}: "))
            self._notes.append(f"Line {rows[0][0]} is left out: {self.problems[-1]}")
            return []

    def _rows(self, table: Table, first: int) -> Rows:
        """A table that continues another begins with that one's last row."""
        order = slice(None, None, -1 if self._newest_first and not first else 1)
        seconds = self._clock.read(table)[1][order]
        if np.isnan(seconds).any():
            raise table.error(f"{table.place(int(np.argmax(np.isnan(seconds[order]))))} has no time.")
        celsius = table.by_sensor_C(self.rig, {name: table.same(c) for name, c in self.choice.sensors.items()})[order]
        values, steps = meters.read_meters(table, self.choice.meters, self.rig)[0][order], self._steps(table)[order]
        steps_s = np.diff(seconds, prepend=seconds[0])
        self._step_s = float(np.median(steps_s[steps_s > 0])) if (steps_s > 0).any() else self._step_s
        time_s = np.round(self._now_s + np.cumsum(np.where(steps_s < 0, self._step_s, steps_s)), 6)
        for row in np.flatnonzero(steps_s[order] < 0).tolist():
            self.problems.append(f"the time turns back at {table.place(row)}. Split the file there, or give --period.")
        kept = meters.carried_down(np.vstack([self._last, values]))[1:]
        values[:, len(METERS) :] = kept[:, len(METERS) :]
        values = kept.copy() if self._noted else values
        self._table, self._now_s, self._last = table, float(time_s[-1]), kept[-1]
        for name, column in self.choice.labels.items():
            for row, text in enumerate(quantities.texts(table, column)[order]):
                if text and text != self._labels.get(name):
                    self._labels[name], steps[row] = text, [*(steps[row] or ()), {name: text}]
        if self._schedule:
            self._schedule.apply(time_s, values)
        readings = np.hstack([celsius, values[:, : len(METERS)]])
        return Rows(time_s, readings, values[:, len(METERS) :], steps_s < 0, steps)[first:]

    def _steps(self, table: Table) -> np.ndarray:
        """Without the settings that --set or --settings replaces."""
        found = np.full(len(table.lines), None, object)
        for row, cell in enumerate(table.same(self.steps_column).cells if self.steps_column else ()):
            try:
                found[row] = [self._step(each) for each in json.loads(cell)] if cell else None
            except (ValueError, TypeError, AttributeError) as error:
                raise table.error(
                    f"{table.place(row)}: its {STEPS_HEADING} has been edited. Delete that column."
                ) from error
        return found

    def _step(self, step: Any) -> str | dict[str, Any]:
        if isinstance(step, str):
            return step
        checked = _settings_type().validate_python(step)
        return {name: getattr(checked, name) for name in step if name not in self._overridden}


@cache
def _settings_type() -> TypeAdapter[Settings]:
    return TypeAdapter(Settings)
