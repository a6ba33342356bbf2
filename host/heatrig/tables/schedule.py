"""A short table of times and settings, for what a logger did not measure."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from heatrig.rig.model import Rig
from heatrig.tables import meters, quantities
from heatrig.tables.columns import TableOptions
from heatrig.tables.file import read_table
from heatrig.tables.meters import FLOW_PLACES, PLACES, POWER_PLACES
from heatrig.tables.timing import DAY_S, Clock

_UNIX_S = 1e9  # no number of seconds from the first row is as large


class Schedule:
    """Each row holds from its time until the next. A blank cell leaves that setting as it was."""

    def __init__(self, rig: Rig, options: TableOptions, log_start_s: float, log_of_day: bool) -> None:
        own = TableOptions(decimal=options.decimal, dates=options.dates)
        table = read_table(Path(options.settings or ""), own)
        if any(re.fullmatch(r"\d+:\d\d", column.cells[0]) for column in table.columns):
            table.options = replace(own, time_unit="h")  # as a person notes the time of day
        if not (columns := quantities.find_quantities(table, rig.model_copy(update={"columns": {}}))):
            raise table.error(f"it has none of the settings {', '.join(quantities.QUANTITIES)}.")
        clock = Clock(table)
        seconds = clock.read(table)[1]
        if np.isnan(seconds).any() or (np.diff(seconds) <= 0).any():
            raise table.error("each row needs a time, later than that of the row above.")
        if clock.of_day and not log_of_day and log_start_s < _UNIX_S:
            raise table.error("it has times of day, and the log has none. Give times from the log's first row.")
        if clock.of_day:  # the first may be from before the log began
            seconds += (seconds[0] - log_start_s + DAY_S / 2) % DAY_S - DAY_S / 2 - seconds[0]
        self._time_s = seconds - log_start_s * (seconds[0] > _UNIX_S)
        values, self.warnings = meters.read_meters(table, columns, rig)
        self._values = np.vstack([np.full(len(PLACES), np.nan), meters.carried_down(values)])
        table.note_uses({"time": clock.columns[-1]} | columns)
        self.names, self.notes = set(columns), [f"{Path(table.source).name}: {note}" for note in table.notes]

    def apply(self, time_s: np.ndarray, values: np.ndarray) -> None:
        """In place of what the log has. `time_s` runs from its first row."""
        given = self._values[np.searchsorted(self._time_s, time_s, side="right")]
        for group in (POWER_PLACES, FLOW_PLACES):
            if np.isfinite(self._values[:, group]).any():
                values[:, group] = np.nan
        np.copyto(values, given, where=np.isfinite(given))
