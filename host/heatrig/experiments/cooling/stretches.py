"""Finds the stretches of a log in which a body drifts freely toward the air's temperature."""

import numpy as np

_SWING_K = 4.0  # the least change that counts
_NEAR_AIR_K = 1.5
_DENSE = 30  # rows; with fewer, as when timed by hand, every row is kept


def free_stretches(excess_K: np.ndarray, heating: np.ndarray | None) -> list[slice]:
    """`excess_K` is body minus air, with no NaN. `heating` marks rows with the heater on, where that is known."""
    from scipy.ndimage import median_filter
    from scipy.signal import find_peaks  # a second to load, which the tube commands need not pay

    distance = np.abs(median_filter(excess_K, 5, mode="nearest") if len(excess_K) >= _DENSE else excess_K)
    peaks = find_peaks(np.concatenate([[0], distance, [0]]), prominence=_SWING_K)[0] - 1
    found = []
    for peak, limit in zip(peaks, [*peaks[1:], len(distance)], strict=False):
        trough = peak + int(np.argmin(distance[peak:limit]))
        if heating is not None:
            off = np.flatnonzero(~heating[peak : trough + 1])
            if not len(off):
                continue
            again = np.flatnonzero(heating[peak + off[0] : trough + 1])
            peak, trough = peak + off[0], peak + off[0] + again[0] - 1 if len(again) else trough
        resolved = np.flatnonzero(distance[peak : trough + 1] > max(_NEAR_AIR_K, 0.02 * distance[peak]))
        if len(resolved) >= 2 and distance[peak] - distance[peak + resolved[-1]] >= _SWING_K:
            found.append(_trim(distance, peak, peak + int(resolved[-1])))
    return found


def _trim(distance: np.ndarray, first: int, last: int) -> slice:
    """Cuts off the hold and the heater's lag before the fall, and the turn or the hold after it."""
    if last - first < _DENSE:
        return slice(first, last + 1)
    fall = distance[first : last + 1]
    drop = fall[0] - fall[-1]
    start = int(np.flatnonzero(fall >= fall[0] - max(0.02 * drop, 0.5))[-1])
    stop = int(np.flatnonzero(fall <= fall[-1] + max(0.005 * drop, 0.25))[0])
    return slice(first + start, first + stop + 1) if stop - start >= 3 else slice(first, last + 1)
