"""A logger's rows as what a run is fed with: readings, changes of conditions, and breaks."""

from collections.abc import Iterator

import numpy as np

from heatrig.run.source import Notice, SettingsChange
from heatrig.tables.meters import CONDITIONS
from heatrig.tables.riglog import Rows

_LEAST = (1.0, 0.01, 300.0)  # a change of each condition that counts, since a logged one has noise
_BLOCK_S, _BLOCK_ROWS = 300.0, 5000


class Cutter:
    def __init__(self) -> None:
        self._conditions = np.full(len(CONDITIONS), np.nan)

    def cut(self, rows: Rows) -> Iterator[Rows | SettingsChange | Notice]:
        """In blocks short enough to hold one point at most."""
        while len(rows):
            if rows.turned_back[0]:
                yield Notice("gap", "the logger's clock turned back; its rows are taken as following on")
            if (fresh := self._moved(rows.conditions[0])).any():
                self._conditions = np.where(fresh, rows.conditions[0], self._conditions)
                yield SettingsChange(
                    {name: float(self._conditions[i]) for i, name in enumerate(CONDITIONS) if fresh[i]}
                )
            block = rows[: min(int(np.searchsorted(rows.time_s, rows.time_s[0] + _BLOCK_S)), _BLOCK_ROWS)]
            breaks = np.flatnonzero((self._moved(block.conditions).any(axis=1) | block.turned_back)[1:])
            count = breaks[0] + 1 if len(breaks) else len(block)
            yield rows[:count]
            rows = rows[count:]

    def _moved(self, conditions: np.ndarray) -> np.ndarray:
        return np.asarray(np.isfinite(conditions) & ~(np.abs(conditions - self._conditions) < _LEAST))
