"""Finds the rows where a cooling curve departs from its trend and returns to it, as when the body is touched."""

import numpy as np


class Disturbance:
    longest = 0.2  # of the time constant. A longer departure may be a reheating
    samples = 41  # in the window of the running median, which is twice that long
    least_K = 2.5  # a smaller departure is noise
    least_share = 0.04  # of the excess, likewise
    fewest_rows = 3  # fewer are spikes
    reheating_share = 0.15  # of the excess: a smaller lasting rise above the earlier curve is no reheating
    paused = 0.5  # of the time constant: the longest that a body may have been lifted out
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


def _trend(time_s: np.ndarray, distance_K: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The line through ln θ that most rows follow, by repeated medians; and whether each row does."""
    from scipy.stats import siegelslopes

    logarithm, every = np.log(np.maximum(distance_K, 0.5)), max(len(time_s) // 100, 1)
    line = np.array(siegelslopes(logarithm[::every], time_s[::every]))
    trend_K = np.exp(np.minimum(np.polyval(line, time_s), 20))
    return line, np.abs(distance_K - trend_K) < np.maximum(Disturbance.least_K, Disturbance.least_share * trend_K) / 2


def without_false_starts(
    time_s: np.ndarray, distance_K: np.ndarray, stretches: list[np.ndarray], heating: np.ndarray | None
) -> list[np.ndarray]:
    """Each stretch is a list of rows. A new curve needs a real reheating: the heater was on, or the body stays well
    above the earlier curve. Any other stretch continues the one before, without the rows between their trends."""
    found = stretches[:1]
    for rows in stretches[1:]:
        before = found[-1]
        (early, on_early), (late, on_late) = (_trend(time_s[each], distance_K[each]) for each in (before, rows))
        heated = heating is not None and heating[before[-1] : rows[0] + 1].any()
        if heated or not (on_early.any() and on_late.any()) or min(len(before), len(rows)) < Disturbance.fewest_rows:
            found.append(rows)
            continue
        last, first = np.flatnonzero(on_early)[-1], np.flatnonzero(on_late)[0]
        end_s, start_s = time_s[before[last]], time_s[rows[first]]
        risen = np.polyval(late, start_s) - np.polyval(early, end_s)
        if risen > Disturbance.reheating_share or -early[0] * (start_s - end_s) > Disturbance.paused:
            found.append(rows)
        elif abs(np.polyval(late - early, start_s)) < Disturbance.least_share:
            found[-1] = np.concatenate([before[: last + 1], rows[first:]])
        else:  # the curve goes on from another level, so one exponential cannot pass through both parts
            found[-1] = max(before[: last + 1], rows[first:], key=lambda each: np.ptp(distance_K[each]))
    return found
