"""A cooling body's readings, and the parts of them in which it cools or warms freely."""

from dataclasses import dataclass

import numpy as np

from heatrig.experiments.cooling.disturbances import disturbed, without_false_starts
from heatrig.experiments.cooling.stretches import free_stretches


@dataclass(frozen=True)
class CoolingLog:
    names: tuple[str, ...]
    time_s: np.ndarray  # (row, sensor): each reading's own time
    wall_C: np.ndarray  # (row, sensor)
    ambient_C: np.ndarray  # (row,)
    heating: np.ndarray | None
    sensor_K: float  # one sensor's fixed error
    shared_K: float  # an error that does not cancel between the body's sensors and the air's


@dataclass(frozen=True)
class FreeStretch:
    rows: np.ndarray
    disturbed: np.ndarray  # the rows that it goes without


def find_stretches(log: CoolingLog) -> list[FreeStretch]:
    """Each in which the body cools or warms freely."""
    rows = np.flatnonzero(np.isfinite(log.wall_C).any(axis=1))
    if len(rows) < 2:
        return []
    known = np.flatnonzero(np.isfinite(log.ambient_C))
    excess_K = np.nanmedian(log.wall_C[rows], axis=1) - np.interp(rows, known, log.ambient_C[known])
    heating = None if log.heating is None else log.heating[rows]
    time_s = log.time_s[rows].mean(axis=1)
    spans = free_stretches(excess_K, heating)
    if not spans:
        return []
    kept = ~disturbed(time_s, np.abs(excess_K), max(spans, key=lambda span: np.ptp(time_s[span])))
    found = []
    spans = free_stretches(excess_K[kept], None if heating is None else heating[kept])
    places = [np.flatnonzero(kept)[span] for span in spans]
    for span in without_false_starts(time_s, np.abs(excess_K), places, heating):
        kept[span[0] : span[-1] + 1] = np.isin(np.arange(span[0], span[-1] + 1), span)
        first_s, last_s = time_s[span][[0, -1]]
        near = np.abs(time_s - (first_s + last_s) / 2) < 0.6 * (last_s - first_s)  # its ends have been trimmed
        found.append(FreeStretch(rows[span], rows[~kept & near]))
    return found
