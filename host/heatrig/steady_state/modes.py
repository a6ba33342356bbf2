"""Each column as a level, decaying modes, the response to measured drifts, fluctuation and noise.

T(t) = T∞ + Σ aᵢ exp(−t / τᵢ) + drifts + fluctuation + noise

All of these are linear with Gaussian priors, once three things are given: the size of the fluctuation, the size of
any slower mode, and the main time constant. Each combination of those is a hypothesis, and is solved by Gaussian
process regression. The answers are averaged, each with its posterior probability.

A vector of the process has an entry for each bin's mean, and a last one for the transient that is left now.
"""

import math
from dataclasses import dataclass

import numpy as np

from heatrig.steady_state.history import Bins


class Modes:
    # The main time constants that are tried.
    grid = 24  # their number
    shortest_share = 1 / 40  # of the record
    longest_factor = 8.0  # times a short record
    long_s = 3600.0  # a longer record is not suspected of time constants many times its own length
    long_factor = 2.0  # times such a record
    between_share = 1 / 3  # of the difference between neighbours on the grid, as a standard deviation

    # Each mode's time constant over the main one, and the standard deviation of its share in the change.
    quick = {1 / 40: 0.08, 1 / 12: 0.12, 1 / 4: 0.15, 1 / 2: 0.1, 1.0: 0.2, 1.6: 0.02}
    slow = (2.5, 6.0)  # the time constants of modes that may hide behind the main one, over that one's
    tail_s = 1200.0  # that of supports or a supply, which may follow a rig that is itself far quicker
    quick_s = 100.0  # a rig with a longer time constant is not far quicker
    slow_sizes = np.array([[0.003, 0.003, 0], [0.03, 0.03, 0], [0.03, 0.03, 0.4]])  # three guesses of the three shares
    slow_odds = np.array([0.8, 0.19, 0.01])  # the prior probability of each guess
    logged_factor = 0.55  # times the first two shares, if the power and the air are logged. Their drift mimics a mode
    quick_drift = 0.1  # the time constant of a quicker response to a drift, over the main one

    fluctuations_s = (20.0, 400.0)  # the correlation times of two kinds of fluctuation, which have one size
    fluctuations_K = np.array([0.02, 0.06, 0.12, 0.22, 0.45, 1.0, 3.0])  # the sizes that are tried
    fluctuation_odds = np.array([1, 1, 0.7, 0.4, 0.2, 0.1, 0.05])  # their relative prior probabilities

    noise_sds = 3.0  # of the noise, that are taken off the range of the readings to give their change
    least_change_K = 0.1  # added to that, so that the modes of a flat record still have a size
    hidden_K = 3.0  # what a record that has shown no transient may hide, at the slowest time constant
    shown_K = 1.5  # a larger change counts as a transient
    level_sd_K = 1e3  # the prior standard deviation of the level, so wide that it says nothing


_HYPOTHESES = (0, 1, 2)  # the axes of the fluctuation, the slower mode and the main time constant


@dataclass(frozen=True)
class Drift:
    """A measured quantity's departure from its stated value, by bin, and the kelvin that a unit of it may bring."""

    departure: np.ndarray
    gain: np.ndarray  # by column
    sd: float


@dataclass(frozen=True)
class Extrapolation:
    """By column."""

    final: np.ndarray
    u_final: np.ndarray
    to_go: np.ndarray
    u_to_go: np.ndarray
    fluctuation: np.ndarray
    time_constant_s: float


@dataclass(frozen=True)
class _Posterior:
    """By hypothesis and column."""

    level: np.ndarray
    level_variance: np.ndarray
    transient: np.ndarray  # that is left now
    transient_variance: np.ndarray
    log_likelihood: np.ndarray


class _Basis:
    """Functions of time, as vectors of the process along a new last axis."""

    def __init__(self, bins: Bins) -> None:
        self.seconds = bins.seconds
        self.opened_s = np.cumsum(self.seconds) - self.seconds
        self.span_s = float(self.seconds.sum())

    def decay(self, time_constant_s: np.ndarray) -> np.ndarray:
        """exp(−t / τ)."""
        tau = time_constant_s[..., None]
        bin_means = np.exp(-self.opened_s / tau) * _mean_decay(self.seconds / tau)
        now = np.exp(-self.span_s / tau)
        return np.concatenate([bin_means, now], axis=-1)

    def decayed_share(self, time_constant_s: np.ndarray) -> np.ndarray:
        return np.asarray(-np.expm1(-self.span_s / time_constant_s))

    def unit_decay(self, time_constant_s: np.ndarray) -> np.ndarray:
        """A decay that has moved by 1 so far."""
        return np.asarray(self.decay(time_constant_s) / self.decayed_share(time_constant_s)[..., None])

    def lagged(self, series: np.ndarray, time_constants_s: np.ndarray) -> np.ndarray:
        """The response of a first-order lag that starts from zero. It is no part of the transient."""
        widths = self.seconds[:, None] / time_constants_s
        kept_at_end = np.exp(-widths)
        kept_on_average = _mean_decay(widths)
        response = np.zeros((len(time_constants_s), len(series) + 1))
        state = np.zeros(len(time_constants_s))
        for k, value in enumerate(series):
            response[:, k] = value + (state - value) * kept_on_average[k]
            state = value + (state - value) * kept_at_end[k]
        return response

    def fluctuation_covariance(self, correlation_s: float) -> np.ndarray:
        """Of a first-order Gauss-Markov process with unit variance. It is no part of the transient."""
        widths = self.seconds / correlation_s
        after_s = np.maximum(self.opened_s[:, None] - self.opened_s - self.seconds, 0)
        apart_s = after_s + after_s.T
        covariance = np.exp(-apart_s / correlation_s) * np.outer(_mean_decay(widths), _mean_decay(widths))
        np.fill_diagonal(covariance, 2 * (widths + np.expm1(-widths)) / widths**2)
        return np.pad(covariance, (0, 1))


def extrapolate(
    bins: Bins, celsius: np.ndarray, noise_variance: np.ndarray, drifts: list[Drift], slowest_s: float, leader: int
) -> Extrapolation:
    """`noise_variance` goes by bin. The columns share the time constants of the `leader`."""
    basis = _Basis(bins)
    main_s = _main_time_constants_s(basis.span_s)
    noise_K = Modes.noise_sds * math.sqrt(float(noise_variance.max()))
    change_K = max(float(np.ptp(celsius[:, leader])) - noise_K, 0.0) + Modes.least_change_K

    # The prior's mean and covariance, by main time constant.
    mean = _main_mode(basis, main_s, celsius)
    covariance = _quick_covariance(basis, main_s, change_K) + _hidden_covariance(basis, slowest_s, change_K)
    for drift in drifts:
        response = basis.lagged(drift.departure, main_s)
        quick_response = basis.lagged(drift.departure, Modes.quick_drift * main_s)
        mean += response[:, :, None] * drift.gain
        covariance += _covariance_of(drift.sd * np.stack([response, (quick_response - response) / 2], axis=1))

    # Each of these adds an axis of hypotheses.
    covariance = covariance + _slow_covariance(basis, main_s, change_K, logged=len(drifts) > 1)
    fluctuation = sum(basis.fluctuation_covariance(each_s) for each_s in Modes.fluctuations_s)
    covariance = covariance + Modes.fluctuations_K[:, None, None, None, None] ** 2 * fluctuation

    posterior = _regression(celsius - celsius[-1], mean, covariance, noise_variance)
    weights, of_main = _probabilities(posterior.log_likelihood, leader)
    level, u_level = _mixture(weights, posterior.level, posterior.level_variance)
    transient, u_transient = _mixture(weights, posterior.transient, posterior.transient_variance)
    log_sizes = np.log(Modes.fluctuations_K)[:, None, None, None]
    return Extrapolation(
        final=celsius[-1] + level,
        u_final=u_level,
        to_go=-transient,
        u_to_go=u_transient,
        fluctuation=np.exp(np.sum(weights * log_sizes, axis=_HYPOTHESES)),
        time_constant_s=math.exp(of_main @ np.log(main_s)),
    )


def _main_time_constants_s(span_s: float) -> np.ndarray:
    longest_s = max(Modes.longest_factor * min(span_s, Modes.long_s), Modes.long_factor * span_s)
    return np.geomspace(Modes.shortest_share * span_s, longest_s, Modes.grid)


def _main_mode(basis: _Basis, main_s: np.ndarray, celsius: np.ndarray) -> np.ndarray:
    """As (time constant, entry, column), with the amplitude that least squares gives it."""
    decay = basis.unit_decay(main_s)
    centred = decay[:, :-1] - decay[:, :-1].mean(axis=1, keepdims=True)
    amplitude_K = centred @ celsius / np.sum(centred**2, axis=1, keepdims=True)
    return np.asarray(decay[:, :, None] * amplitude_K[:, None, :])


def _quick_covariance(basis: _Basis, main_s: np.ndarray, change_K: float) -> np.ndarray:
    """Of the modes beside the main one, and of a main time constant that lies between those of the grid."""
    time_constants_s = np.outer(main_s, list(Modes.quick))
    sds_K = change_K * np.array(list(Modes.quick.values()))
    modes_K = basis.unit_decay(time_constants_s) * sds_K[:, None]
    half_step = math.sqrt(main_s[1] / main_s[0])
    difference = basis.unit_decay(main_s * half_step) - basis.unit_decay(main_s / half_step)
    between_K = Modes.between_share * change_K * difference[:, None]
    return _covariance_of(modes_K) + _covariance_of(between_K)


def _hidden_covariance(basis: _Basis, slowest_s: float, change_K: float) -> np.ndarray:
    """Of the slow transient that a flat record may hide."""
    sd_K = Modes.hidden_K * math.exp(-((change_K / Modes.shown_K) ** 2))
    return _covariance_of(sd_K * basis.decay(np.array([slowest_s])))


def _slow_covariance(basis: _Basis, main_s: np.ndarray, change_K: float, logged: bool) -> np.ndarray:
    """By each guess at the sizes of the slower modes, and by main time constant."""
    slow = basis.decay(np.outer(main_s, Modes.slow))
    if logged:
        slow *= Modes.logged_factor
    is_quick = np.exp(-((main_s / Modes.quick_s) ** 2))
    tail = basis.decay(np.array([Modes.tail_s])) * is_quick[:, None, None]
    amplitude_K = change_K / basis.decayed_share(main_s)
    modes_K = np.concatenate([slow, tail], axis=1) * amplitude_K[:, None, None]
    return _covariance_of(Modes.slow_sizes[:, None, :, None] * modes_K)


def _regression(y: np.ndarray, mean: np.ndarray, covariance: np.ndarray, noise_variance: np.ndarray) -> _Posterior:
    """Gaussian process regression with an unknown constant level.

    K = L Lᵀ is the covariance of the bins, k is their covariance with the transient now, and r = y − mean. Each vector
    is multiplied by L⁻¹, so that aᵀ K⁻¹ b becomes a plain dot product.
    """
    n = len(y)
    hypotheses = covariance.shape[:-2]
    L = np.linalg.cholesky(covariance[..., :n, :n] + np.diag(noise_variance))
    ones = np.ones((*hypotheses, n, 1))
    k = covariance[..., :n, n:]
    r = np.broadcast_to(y - mean[:, :n], (*hypotheses, *y.shape))
    whitened = _forward_substitution(L, np.concatenate([ones, k, r], axis=-1))
    ones, k, r = np.split(whitened, [1, 2], axis=-1)

    level_variance = 1 / (_dot(ones, ones) + Modes.level_sd_K**-2)
    level = _dot(ones, r) * level_variance
    transient = mean[:, n] + _dot(k, r) - _dot(k, ones) * level
    transient_variance = covariance[..., n, n:] - _dot(k, k) + _dot(k, ones) ** 2 * level_variance
    log_determinant = 2 * np.log(np.diagonal(L, axis1=-2, axis2=-1)).sum(axis=-1, keepdims=True)
    misfit = _dot(r, r) - level**2 / level_variance
    log_likelihood = (np.log(level_variance) - log_determinant - misfit) / 2
    return _Posterior(level, level_variance, transient, transient_variance, log_likelihood)


def _probabilities(log_likelihood: np.ndarray, leader: int) -> tuple[np.ndarray, np.ndarray]:
    """Of each hypothesis by column; and of each main time constant, which the leader alone decides."""
    log_prior = np.log(np.outer(Modes.fluctuation_odds, Modes.slow_odds))
    log_posterior = log_likelihood + log_prior[:, :, None, None]
    of_main = _normalised(log_posterior[..., leader], _HYPOTHESES).sum(axis=(0, 1))
    given_main = _normalised(log_posterior, (0, 1))
    return given_main * of_main[:, None], of_main


def _normalised(log_probability: np.ndarray, axes: tuple[int, ...]) -> np.ndarray:
    """scipy.special has this as softmax, but is slow to load."""
    odds = np.exp(log_probability - log_probability.max(axis=axes, keepdims=True))
    return np.asarray(odds / odds.sum(axis=axes, keepdims=True))


def _mixture(weights: np.ndarray, means: np.ndarray, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the standard deviation over all the hypotheses, by the law of total variance."""
    mean = np.sum(weights * means, axis=_HYPOTHESES)
    variance = np.sum(weights * (variances + (means - mean) ** 2), axis=_HYPOTHESES)
    return mean, np.sqrt(np.maximum(variance, 0))


def _mean_decay(width: np.ndarray) -> np.ndarray:
    """The mean of exp(−t) from 0 to the width."""
    return np.asarray(-np.expm1(-width) / width)


def _covariance_of(functions: np.ndarray) -> np.ndarray:
    """Of a sum of functions, in rows, whose amplitudes are independent and have unit variance."""
    return np.asarray(functions.swapaxes(-1, -2) @ functions)


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.asarray(np.sum(a * b, axis=-2))


def _forward_substitution(L: np.ndarray, B: np.ndarray) -> np.ndarray:
    """L⁻¹ B for a stack of lower triangular matrices, which numpy would factorise afresh."""
    X = np.zeros(B.shape)
    for i in range(B.shape[-2]):
        known = (L[..., i : i + 1, :i] @ X[..., :i, :])[..., 0, :]
        X[..., i, :] = (B[..., i, :] - known) / L[..., i, i, None]
    return X
