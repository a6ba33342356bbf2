"""What a model has failed to follow."""

import math

import numpy as np


def unexplained(
    time_s: np.ndarray, residual_K: np.ndarray, count: np.ndarray, noise_K: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By column: the residuals' slope, and their scatter about it, each beyond what the noise accounts for."""
    weight = np.maximum(count, 1)
    centred_s = time_s[:, None] - time_s @ weight / weight.sum(axis=0)
    residual_K = residual_K - np.sum(weight * residual_K, axis=0) / weight.sum(axis=0)
    leverage = np.sum(weight * centred_s**2, axis=0)
    slope = np.sum(weight * centred_s * residual_K, axis=0) / leverage
    own = np.sqrt(np.maximum(slope**2 - 9 * noise_K**2 / leverage, 0))
    by_chance = noise_K**2 * (len(time_s) + 4 * math.sqrt(2 * len(time_s)))
    scatter = np.sum(weight * (residual_K - slope * centred_s) ** 2, axis=0)
    return own, np.sqrt(np.maximum(scatter - by_chance, 0) / weight.sum(axis=0))
