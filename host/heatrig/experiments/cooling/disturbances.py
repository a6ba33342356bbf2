"""Finds the rows where a cooling curve departs from its trend and returns to it, as when the body is touched."""

import numpy as np


class Disturbance:
    longest = 0.2  # of the time constant. A longer departure may be a reheating
    samples = 41  # in the window of the running median, which is twice that long
    least_K = 2.5  # a smaller departure is noise
    least_share = 0.04  # of the excess, likewise
    fewest_rows = 3  # fewer are spikes
    dense_rows = 30  # a curve with fewer rows cannot show a disturbance


def disturbed(time_s: np.ndarray, distance_K: np.ndarray, decay: slice) -> np.ndarray:
    """`decay` is a stretch that gives the time constant. With that taken out, free cooling is level, reheating is a
    rise that stays, and only a disturbance comes back."""
    from scipy.ndimage import find_objects, label, median_filter
    from scipy.stats import siegelslopes

    found, logarithm = np.zeros(len(time_s), bool), np.log(np.maximum(distance_K, 0.5))
    even_s = np.linspace(time_s[decay][0], time_s[decay][-1], 60)
    rate = -siegelslopes(np.interp(even_s, time_s, logarithm), even_s).slope if np.ptp(even_s) else 0.0
    if len(time_s) < Disturbance.dense_rows or not rate > 0:
        return found
    step_s = max(2 * Disturbance.longest / rate / Disturbance.samples, np.ptp(time_s) / 1e6)
    grid_s, level = np.arange(time_s[0], time_s[-1] + step_s, step_s), logarithm + rate * (time_s - time_s[0])
    # Mirrored, an end's own few samples do not outvote the rest.
    trajectory = np.interp(
        time_s, grid_s, median_filter(np.interp(grid_s, time_s, level), Disturbance.samples, mode="mirror")
    )
    trend_K = np.exp(np.minimum(trajectory - level + logarithm, 20))
    off_K, limit_K = np.abs(distance_K - trend_K), np.maximum(Disturbance.least_K, Disturbance.least_share * trend_K)
    away = off_K > limit_K / 3
    away[1:-1] |= away[:-2] & away[2:]  # a glitch may cross the curve
    for (span,) in find_objects(label(away)[0]):
        before, after = span.start - 1, span.stop
        if before < 0 or after == len(time_s) or np.sum(off_K[span] > limit_K[span]) < Disturbance.fewest_rows:
            continue
        found[span] = abs(trajectory[after] - trajectory[before]) * trend_K[after] < limit_K[after]
    return found
