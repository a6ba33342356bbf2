"""Finds spikes: readings that the converter calls valid, but that cannot be."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heatrig.arrays import held
from heatrig.channels.samples import Samples
from heatrig.channels.thermocouple import Fault

SPIKE_MEMORY = 6  # scans before a reading that its verdict depends on
_SPIKE_K = 4.0
_SPIKE_SPACING_S = 30.0  # rows further apart can differ by any amount


def spikes(values: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    """Readings far from the median of the last seven, allowing for their trend. Uses no other rows.

    A real jump is taken for a spike three times, and then believed.
    """
    found = np.zeros(values.shape, bool)
    if len(values) <= SPIKE_MEMORY:
        return found
    windows = sliding_window_view(values, SPIKE_MEMORY + 1, axis=0)
    near = np.zeros(windows.shape[:2], bool)  # a cheap test first
    for k in range(SPIKE_MEMORY):
        near |= np.abs(windows[..., -1] - windows[..., k]) > _SPIKE_K
    dense = time_s[SPIKE_MEMORY:] - time_s[:-SPIKE_MEMORY] < SPIKE_MEMORY * _SPIKE_SPACING_S
    rows, columns = np.nonzero(near & dense[:, None])
    recent = held(held(windows[rows, columns].T)[::-1])[::-1].T
    trend = np.abs(np.median(np.diff(recent), axis=1))
    found[rows + SPIKE_MEMORY, columns] = np.abs(recent[:, -1] - np.median(recent, axis=1)) > _SPIKE_K + 5 * trend
    return found


def without_spikes(readings: Samples) -> Samples:
    return readings.without(spikes(readings.temperature_C, readings.time_s), Fault.SPIKE)
