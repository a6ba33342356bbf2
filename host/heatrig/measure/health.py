"""Finds readings that the converter calls valid but that cannot be: spikes and stuck values."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heatrig.measure.readings import Readings
from heatrig.measure.thermocouple import Fault

SPIKE_MEMORY = 6  # scans before a reading that its verdict depends on
_SPIKE_K = 4.0
_SPIKE_SPACING_S = 30.0  # rows further apart can differ by any amount
_STUCK_SCANS = 30
_LIVELY = 0.3  # the share of scans in which a typical sensor changes, where noise spans a step
_MOVED_QUARTERS = 8


def spikes(values: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    """Readings far from the median of the last seven, allowing for their trend. Uses only the past.

    A real jump is taken for a spike three times, and then believed.
    """
    found = np.zeros(values.shape, bool)
    if len(values) <= SPIKE_MEMORY:
        return found
    filled = held(values)
    # Cheap test first: a spike differs from at least one of the readings three or four scans back.
    near = np.maximum(*(np.abs(filled[SPIKE_MEMORY:] - filled[SPIKE_MEMORY - k : -k]) for k in (3, 4)))
    dense = time_s[SPIKE_MEMORY:] - time_s[:-SPIKE_MEMORY] < SPIKE_MEMORY * _SPIKE_SPACING_S
    rows, columns = np.nonzero((near > _SPIKE_K) & dense[:, None])
    recent = sliding_window_view(filled, SPIKE_MEMORY + 1, axis=0)[rows, columns]
    trend = np.abs(np.median(np.diff(recent), axis=1))
    found[rows + SPIKE_MEMORY, columns] = np.abs(recent[:, -1] - np.median(recent, axis=1)) > _SPIKE_K + 5 * trend
    return found


def held(values: np.ndarray) -> np.ndarray:
    """Each NaN takes the last value above it."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    source = np.maximum.accumulate(np.where(missing, 0, np.arange(len(values))[:, None]), axis=0)
    return np.take_along_axis(values, source, axis=0)


def without_spikes(readings: Readings) -> Readings:
    return readings.without(spikes(readings.temperature_C, readings.time_s), Fault.SPIKE)


def stuck(window: Readings, walls: list[int]) -> np.ndarray:
    """Sensors that never changed, while their fellows flickered with noise or the wall moved by 2 K."""
    valid = (window.faults == 0) | (window.faults == Fault.ASTRAY)
    judged = valid.sum(axis=0) >= _STUCK_SCANS
    if not judged.any():
        return judged
    code = window.chip_code.astype(int)
    span = np.where(valid, code, -9999).max(axis=0) - np.where(valid, code, 9999).min(axis=0)
    frozen = judged & (span == 0)
    # Another logger's channels need not be alike in their noise, and one may be a constant.
    if not window.from_logger.any() and np.median((np.diff(code, axis=0) != 0).mean(axis=0)[judged]) >= _LIVELY:
        return frozen
    on_wall = np.isin(np.arange(len(frozen)), walls) & judged
    return frozen & on_wall & bool(on_wall.any() and np.median(span[on_wall]) >= _MOVED_QUARTERS)


def without_stuck(window: Readings, walls: list[int]) -> Readings:
    return window.without(np.broadcast_to(stuck(window, walls), window.faults.shape), Fault.STUCK)
