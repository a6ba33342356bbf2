"""Each column as a level, decaying modes, the response to measured drifts, fluctuation and noise.

All of these are linear with Gaussian priors, once the main time constant and the sizes of the fluctuation and of any
slower mode are given. Those are tried on a grid, and each answer is weighted by its marginal likelihood.
"""

import math
from dataclasses import dataclass

import numpy as np

from heatrig.steady_state.history import Bins


class Modes:
    # Each mode's time constant over the main one, and the standard deviation of its share in the change.
    quick = {1 / 40: 0.08, 1 / 12: 0.12, 1 / 4: 0.15, 1 / 2: 0.1, 1.0: 0.2, 1.6: 0.02}
    slow = (2.5, 6.0)  # the time constants of modes that may hide behind the main one, over that one's
    tail_s = 1200.0  # that of supports or a supply, which may follow a rig that is itself far quicker
    quick_s = 100.0  # a rig with a longer time constant is not far quicker
    slow_sizes = np.array([[0.003, 0.003, 0], [0.03, 0.03, 0], [0.03, 0.03, 0.4]])  # three guesses of the three shares
    logged_factor = 0.55  # times the first two shares, if the power and the air are logged. Their drift mimics a mode
    slow_odds = np.array([0.8, 0.19, 0.01])  # and the prior probability of each
    grid = 24  # the number of main time constants that are tried
    long_s = 3600.0  # a longer record is not suspected of time constants many times its own length
    fluctuations_s = (20.0, 400.0)  # the correlation times of two kinds of fluctuation, which have one size
    fluctuations_K = np.array([0.02, 0.06, 0.12, 0.22, 0.45, 1.0, 3.0])  # the sizes that are tried
    fluctuation_odds = np.array([1, 1, 0.7, 0.4, 0.2, 0.1, 0.05])  # and their relative prior probabilities
    unseen_K = 3.0  # what a record that has shown no transient may hide, at the slowest time constant
    shown_K = 1.5  # a larger change counts as a transient
    level_K = 1e3  # the prior standard deviation of the level, so wide that it says nothing


@dataclass(frozen=True)
class Drift:
    """A measured quantity's departure from its stated value, by bin, and the kelvin that a unit of it may bring."""

    departure: np.ndarray
    gain: np.ndarray  # by column
    sd: float


@dataclass(frozen=True)
class Extrapolation:
    final: np.ndarray
    u_final: np.ndarray
    to_go: np.ndarray
    u_to_go: np.ndarray
    wander: np.ndarray
    time_constant_s: float


def _lagged(series: np.ndarray, seconds: np.ndarray, time_constants_s: np.ndarray) -> np.ndarray:
    """Bin means of a first-order lag that starts from zero, as (time constant, bin)."""
    decays = seconds[:, None] / time_constants_s
    kept, mean_kept = np.exp(-decays), -np.expm1(-decays) / decays
    state, found = np.zeros(len(time_constants_s)), []
    for value, at_end, on_average in zip(series, kept, mean_kept, strict=True):
        found.append(value + (state - value) * on_average)
        state = value + (state - value) * at_end
    return np.array(found).T


def extrapolate(
    bins: Bins, celsius: np.ndarray, white: np.ndarray, drifts: list[Drift], slowest_s: float, leader: int
) -> Extrapolation:
    """T(t) = T∞ + Σ a_i exp(−t / τ_i) + drifts + fluctuation + noise, solved by Gaussian process regression.

    `white` is each bin's variance. The columns share the time constants of the `leader`.
    """
    seconds = bins.seconds
    opened_s, span_s = np.cumsum(seconds) - seconds, float(seconds.sum())
    main_s = np.geomspace(
        span_s / 40, span_s * 8 if span_s < Modes.long_s else max(8 * Modes.long_s, 2 * span_s), Modes.grid
    )
    moved_K = max(float(np.ptp(celsius[:, leader])) - 3 * math.sqrt(float(white.max())), 0.0) + 0.1

    def decaying(time_constant_s: np.ndarray) -> np.ndarray:
        """Bin means along a new last axis, and then the value now."""
        tau = time_constant_s[..., None]
        means = np.exp(-opened_s / tau) * -np.expm1(-seconds / tau) * tau / seconds
        return np.concatenate([means, np.exp(-span_s / tau)], axis=-1)

    def moving(time_constant_s: np.ndarray) -> np.ndarray:
        """The same, scaled to have moved by 1 so far."""
        return np.asarray(decaying(time_constant_s) / -np.expm1(-span_s / time_constant_s)[..., None])

    # Means and covariances are of the bins, and then of what is still to come off them.
    quick = moving(np.outer(main_s, list(Modes.quick))) * moved_K * np.array(list(Modes.quick.values()))[:, None]
    tail = decaying(np.array([Modes.tail_s])) * np.exp(-((main_s / Modes.quick_s) ** 2))[:, None, None]
    slow = np.hstack([decaying(np.outer(main_s, Modes.slow)), tail])
    slow *= (moved_K / -np.expm1(-span_s / main_s))[:, None, None]
    unseen = decaying(np.array([slowest_s])) * Modes.unseen_K * math.exp(-((moved_K / Modes.shown_K) ** 2))
    half_step = math.sqrt(main_s[1] / main_s[0])
    between = (moving(main_s * half_step) - moving(main_s / half_step))[:, None] * moved_K / 3
    main = moving(main_s)
    centred = main[:, :-1] - main[:, :-1].mean(axis=1, keepdims=True)
    amplitude_K = centred @ celsius / np.sum(centred**2, axis=1, keepdims=True)
    by_shape, expected = _gram(quick) + _gram(between) + _gram(unseen), main[..., None] * amplitude_K[:, None]
    for drift in drifts:
        lags = np.stack([_lagged(drift.departure, seconds, main_s * ratio) for ratio in (1, 0.1)], axis=1)
        expected[:, :-1] += lags[:, 0, :, None] * drift.gain
        by_shape[:, :-1, :-1] += _gram(np.stack([lags[:, 0], (lags[:, 1] - lags[:, 0]) / 2], axis=1) * drift.sd)
    wander = np.zeros(by_shape.shape[1:])
    wander[:-1, :-1] = sum(_forgetting(opened_s, seconds, memory_s) for memory_s in Modes.fluctuations_s)
    slow[:, :-1] *= Modes.logged_factor if len(drifts) > 1 else 1.0
    by_slow = _gram(Modes.slow_sizes[:, None, :, None] * slow)
    covariance = by_shape + by_slow + Modes.fluctuations_K[:, None, None, None, None] ** 2 * wander

    # Axes from here: fluctuation, slower mode, time constant, and last the column.
    n, grid = len(celsius), covariance.shape[:3]
    lower = np.linalg.cholesky(covariance[..., :n, :n] + np.diag(white))
    misses = np.broadcast_to(celsius - celsius[-1] - expected[:, :n], (*grid, *celsius.shape))
    solved = _forward(lower, np.concatenate([np.ones((*grid, n, 1)), covariance[..., :n, n:], misses], axis=-1))
    ones, estimate, read = solved[..., :1], solved[..., 1:2], solved[..., 2:]

    def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.asarray(np.sum(a * b, axis=-2))

    level_variance = 1 / (dot(ones, ones) + Modes.level_K**-2)
    level = dot(ones, read) * level_variance
    left = expected[:, n] + dot(estimate, read) - dot(estimate, ones) * level
    left_variance = covariance[..., n, n:] - dot(estimate, estimate) + dot(estimate, ones) ** 2 * level_variance
    evidence = (level**2 / level_variance - dot(read, read) + np.log(level_variance)) / 2
    evidence -= np.log(np.diagonal(lower, axis1=-2, axis2=-1)).sum(axis=-1, keepdims=True)
    evidence += np.log(np.outer(Modes.fluctuation_odds, Modes.slow_odds))[..., None, None]
    from scipy.special import softmax  # slow to load, and a typed sheet does without

    shared = softmax(evidence[..., leader]).sum(axis=(0, 1))
    weight = softmax(evidence, axis=(0, 1)) * shared[:, None]

    def pooled(mean: np.ndarray, variance: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        best = np.sum(weight * mean, axis=(0, 1, 2))
        return best, np.sqrt(np.maximum(np.sum(weight * (variance + (mean - best) ** 2), axis=(0, 1, 2)), 0))

    (final, u_final), (excess, u_excess) = pooled(level, level_variance), pooled(left, left_variance)
    process_noise = np.exp(pooled(np.log(Modes.fluctuations_K)[:, None, None, None], 0.0)[0])
    time_constant_s = math.exp(shared @ np.log(main_s))
    return Extrapolation(celsius[-1] + final, u_final, -excess, u_excess, process_noise, time_constant_s)


def _forgetting(opened_s: np.ndarray, seconds: np.ndarray, memory_s: float) -> np.ndarray:
    """The covariance of bin means, for noise of unit variance that forgets over this time."""
    widths = seconds / memory_s
    between_s = np.maximum(opened_s[:, None] - opened_s - seconds, 0)
    found = np.exp(-(between_s + between_s.T) / memory_s) * np.outer(*[-np.expm1(-widths) / widths] * 2)
    np.fill_diagonal(found, 2 * (widths + np.expm1(-widths)) / widths**2)
    return np.asarray(found)


def _gram(shapes: np.ndarray) -> np.ndarray:
    return np.asarray(shapes.swapaxes(-1, -2) @ shapes)


def _forward(lower: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Solves a stack of triangular systems, which numpy would otherwise factorise afresh."""
    solved = np.zeros(sides.shape)
    for i in range(sides.shape[-2]):
        known = (lower[..., i : i + 1, :i] @ solved[..., :i, :])[..., 0, :]
        solved[..., i, :] = (sides[..., i, :] - known) / lower[..., i, i, None]
    return solved
