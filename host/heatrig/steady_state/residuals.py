"""What a model has failed to follow."""

import math
from typing import NamedTuple

import numpy as np


class Significance:
    """What noise alone could give, in its standard deviations. They are wide, because every verdict tests anew."""

    slope_sds = 3.0
    scatter_sds = 4.0


class Trend(NamedTuple):
    """By column. Neither is ever negative."""

    slope_K_s: np.ndarray
    scatter_K: np.ndarray  # the standard deviation about that slope


def significant_trend(time_s: np.ndarray, residual_K: np.ndarray, count: np.ndarray, noise_K: np.ndarray) -> Trend:
    """A straight line by weighted least squares. What the noise accounts for is taken off in quadrature.

    Each residual is the mean of `count` readings, and one reading has the standard deviation `noise_K`.
    """
    weight = np.maximum(count, 1)
    total_weight = weight.sum(axis=0)
    t = time_s[:, None] - time_s @ weight / total_weight
    y = residual_K - np.sum(weight * residual_K, axis=0) / total_weight
    S_tt = np.sum(weight * t**2, axis=0)
    slope = np.sum(weight * t * y, axis=0) / S_tt
    slope_variance = noise_K**2 / S_tt
    excess_slope = np.maximum(slope**2 - Significance.slope_sds**2 * slope_variance, 0)

    # From noise alone, the sum of squares is the noise's variance times χ², whose mean is n and whose variance is 2 n.
    n = len(time_s)
    sum_of_squares = np.sum(weight * (y - slope * t) ** 2, axis=0)
    by_chance = noise_K**2 * (n + Significance.scatter_sds * math.sqrt(2 * n))
    excess_variance = np.maximum(sum_of_squares - by_chance, 0) / total_weight
    return Trend(np.sqrt(excess_slope), np.sqrt(excess_variance))
