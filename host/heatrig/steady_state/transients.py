"""Finds where a new transient begins in a record, although no logged input has changed."""

import math
from collections.abc import Callable

import numpy as np

from heatrig.steady_state.history import Binning, Bins


class NewTransient:
    rate_sds = 3.0  # standard deviations by which a rate of change is doubted
    quickening = 2.0  # times the earlier rate, that a later one must exceed
    earlier_rates = 3  # whose largest stands for the earlier rate
    least_K = 2.0  # a change must exceed this, and the next two
    range_share = 0.08  # of the record's range
    fluctuation_sds = 10.0  # standard deviations of the fluctuation
    largest_fluctuation_K = 1.0  # that counts for this, so that a misfit cannot hide every later change


def new_transient_s(bins: Bins, variance: np.ndarray, range_K: float, fluctuation_K: Callable[[float], float]) -> float:
    """The time just after the last change of an input that is not logged, or −∞.

    A decay only slows. Such an input has changed where a column speeds up or turns back, and then goes far.
    `variance` is that of each bin's mean. `fluctuation_K` gives the fluctuation as it was known at a time, because a
    misfit to the change itself looks like a fluctuation.
    """
    time_s = bins.time_s
    celsius = bins.filled()
    columns = np.arange(celsius.shape[1])
    apart_s = np.maximum(np.diff(time_s), Binning.least_width_s)[:, None]
    rate = np.diff(celsius, axis=0) / apart_s
    margin = NewTransient.rate_sds * np.sqrt(variance[1:] + variance[:-1]) / apart_s
    least_speed = np.abs(rate) - margin

    for split in range(len(rate) - 1, 0, -1):
        fastest = split + np.argmax(least_speed[split:], axis=0)
        direction = np.sign(rate[fastest, columns])
        earlier_rates = rate[max(split - NewTransient.earlier_rates, 0) : split]
        earlier_speed = np.maximum(np.max(direction * earlier_rates, axis=0) + margin[split - 1], 0)
        quickens = least_speed[fastest, columns] > NewTransient.quickening * earlier_speed

        at_earlier_speed_K = np.outer(time_s[split:] - time_s[split], earlier_speed)
        moved_K = direction * (celsius[split:] - celsius[split])
        excess_K = np.max(moved_K - at_earlier_speed_K, axis=0)
        changed = quickens & (excess_K > _least_change_K(range_K, fluctuation_K(time_s[split - 1])))
        if changed.any():
            return float(time_s[fastest[changed].max() + 1])
    return -math.inf


def _least_change_K(range_K: float, fluctuation_K: float) -> float:
    by_range_K = NewTransient.range_share * range_K
    by_fluctuation_K = NewTransient.fluctuation_sds * min(fluctuation_K, NewTransient.largest_fluctuation_K)
    return max(NewTransient.least_K, by_range_K, by_fluctuation_K)
