"""Fits an exponential to each sensor of a cooling curve, and to the steps of their mean."""

import math
from dataclasses import dataclass
from itertools import compress

import numpy as np

from heatrig.experiments.cooling.cooling_log import CoolingLog


class CurveRules:
    biot_limit = 0.1  # the textbook's, for a lumped body
    resolved_K = 0.5  # a smaller excess is mostly the sensors' error
    spike_K = 3.0  # several times any sensor's noise
    offset_step_K = 0.01  # for the rate's sensitivity to an offset. It is far below the least excess that is fitted
    rows_a_step = 20  # more are averaged, because a fast logger's noise would decide where a step begins and ends
    fewest_for_scatter = 4  # rows. With fewer, the fit does not show the scatter, so that of typed readings is taken


def _rate(time_s: np.ndarray, excess_K: np.ndarray) -> tuple[float, float]:
    """1 / τ and its standard deviation, by least squares on ln θ. Weights of θ² undo the stretching of the noise."""
    good = excess_K > CurveRules.resolved_K
    if good.sum() < 2 or np.ptp(time_s[good]) == 0:
        return math.nan, math.nan
    weight = excess_K[good] ** 2
    log_excess = np.log(excess_K[good])
    t = time_s[good] - np.average(time_s[good], weights=weight)
    y = log_excess - np.average(log_excess, weights=weight)
    slope = np.sum(weight * t * y) / np.sum(weight * t**2)
    variance = np.sum(weight * (y - slope * t) ** 2) / max(len(t) - 2, 1)
    return float(-slope), math.sqrt(variance / np.sum(weight * t**2))


def _exponential_K(time_s: np.ndarray, excess_K: np.ndarray, rate: float) -> np.ndarray:
    """The fit that gave one sensor's rate, at each of its times."""
    good = excess_K > CurveRules.resolved_K
    elapsed_s = time_s - time_s[0]
    log_first = np.average(np.log(excess_K[good]) + rate * elapsed_s[good], weights=excess_K[good] ** 2)
    return np.asarray(np.exp(log_first - rate * elapsed_s))


@dataclass(frozen=True)
class Decay:
    """What the sensors show of one stretch."""

    ambient_C: float
    sign: float  # 1 for a body that cools, and −1 for one that warms
    start_s: float
    time_s: np.ndarray  # from the start
    excess_K: np.ndarray  # the sensors' mean, which is positive for a body that warms too
    rates: dict[str, float]  # 1 / τ, by sensor
    fitted_K: np.ndarray  # (row, sensor): each sensor's own exponential
    residual_K: np.ndarray  # (row, sensor): its excess less that
    u_fit: float  # of their mean, from the scatter of the readings or of the sensors
    warnings: tuple[str, ...]

    @property
    def rate(self) -> float:
        return float(np.mean(list(self.rates.values())))

    @property
    def rate_per_K(self) -> float:
        """An offset between the body's sensors and the air's bends the logarithm, and so changes its fitted slope."""
        moved = _rate(self.time_s, self.excess_K + CurveRules.offset_step_K)[0]
        return (moved - _rate(self.time_s, self.excess_K)[0]) / CurveRules.offset_step_K

    @property
    def wall_C(self) -> np.ndarray:
        return self.ambient_C + self.sign * self.excess_K


@dataclass(frozen=True)
class Steps:
    """Parts of a curve, by the end of each."""

    time_s: np.ndarray
    excess_K: np.ndarray
    rate: np.ndarray
    u_rate: np.ndarray  # from the scatter of the readings


def _air_C(log: CoolingLog, rows: np.ndarray) -> np.ndarray:
    return log.ambient_C[rows] if np.isfinite(log.ambient_C[rows]).any() else log.ambient_C


def usual_ambient_C(log: CoolingLog, rows: np.ndarray) -> float:
    """The mean over these rows, without spikes."""
    air_C = _air_C(log, rows)
    is_usual = np.abs(air_C - np.nanquantile(air_C, 0.5, method="lower")) < CurveRules.spike_K
    return float(air_C[is_usual].mean())


def _spikes(time_s: np.ndarray, excess_K: np.ndarray) -> np.ndarray:
    """Spikes: readings far from the median of their neighbours, once the typical decay is taken out."""
    from scipy.ndimage import median_filter
    from scipy.stats import siegelslopes  # a second to load, which the tube commands need not pay

    is_spike = np.zeros(excess_K.shape, bool)
    for column, (t, theta) in enumerate(zip(time_s.T, excess_K.T, strict=True)):
        rows = np.flatnonzero(np.isfinite(theta))
        t = t[rows] - t[0]
        theta = theta[rows]
        above = theta > CurveRules.resolved_K
        if above.sum() >= 7 and np.ptp(t[above]) > 0:
            every = max(1, above.sum() // 100)
            decay = np.exp(siegelslopes(np.log(theta[above][::every]), t[above][::every]).slope * t)
            usual = median_filter(theta / decay, 5, mode="mirror") * decay
            is_spike[rows, column] = np.abs(theta - usual) > np.maximum(CurveRules.spike_K, 0.1 * np.abs(usual))
    return is_spike


def _agreeing(names: tuple[str, ...], rates: np.ndarray, presence: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Sensors that decay, and at about the rate of their fellows."""
    used = (rates > 0) & (presence >= 0.5)
    if used.sum() >= 3:
        used &= np.abs(rates / np.median(rates[used]) - 1) < 0.3
    reasons = (
        f"{name} ({'too few readings' if share < 0.5 else 'it does not decay like the others'})"
        for name, share, counts in zip(names, presence, used, strict=True)
        if not counts
    )
    return used, [] if used.all() else ["reduced without " + ", ".join(reasons)]


def fitted_decay(log: CoolingLog, rows: np.ndarray) -> Decay | None:
    """None if no sensor decays over these rows."""
    air_C = _air_C(log, rows)
    ambient_C = usual_ambient_C(log, rows)
    time_s = log.time_s[rows]
    sign = float(np.sign(np.nanmedian(log.wall_C[rows]) - ambient_C))
    excess_K = sign * (log.wall_C[rows] - ambient_C)
    is_spike = _spikes(time_s, excess_K)
    excess_K[is_spike] = np.nan
    rates, u_rates = np.array([_rate(t, theta) for t, theta in zip(time_s.T, excess_K.T, strict=True)]).T
    used, warnings = _agreeing(log.names, rates, np.isfinite(excess_K).mean(axis=0))
    if not used.any():
        return None
    if is_spike[:, used].any():
        warnings.append(f"{is_spike[:, used].sum()} readings far from their own curve were left out.")
    if np.ptp(np.nanquantile(air_C, [0.1, 0.9])) > max(1.0, 0.03 * np.nanmax(excess_K)):
        warnings.append("The ambient temperature changed during the curve. Repeat it in a steadier room.")

    # The mean curve takes each reading along the fitted decay to its row's time, so a gap in one sensor leaves no step.
    row_s = time_s[:, used].mean(axis=1)
    aligned_K = excess_K[:, used] * np.exp(rates[used].mean() * (time_s[:, used] - row_s[:, None]))
    is_read = np.isfinite(aligned_K).any(axis=1)
    mean_K = np.nanmean(aligned_K[is_read], axis=1)
    if mean_K[0] <= CurveRules.resolved_K:
        return None

    fits = [_exponential_K(time_s[:, n], excess_K[:, n], rates[n]) for n in np.flatnonzero(used)]
    fitted_K = np.column_stack(fits)[is_read]
    count = int(used.sum())
    u_within = float(np.linalg.norm(u_rates[used])) / count
    u_between = float(rates[used].std(ddof=1)) / math.sqrt(count) if count > 1 else 0.0
    return Decay(
        ambient_C=ambient_C,
        sign=sign,
        start_s=float(time_s[0].min()),
        time_s=row_s[is_read] - row_s[is_read][0],
        excess_K=mean_K,
        rates=dict(zip(compress(log.names, used), rates[used].tolist(), strict=True)),
        fitted_K=fitted_K,
        residual_K=excess_K[is_read][:, used] - fitted_K,
        u_fit=max(u_within, u_between),
        warnings=tuple(warnings),
    )


def steps_of(time_s: np.ndarray, excess_K: np.ndarray, count: int, typed_K: float) -> Steps:
    """Over equal steps of temperature, or between the rows where those are fewer."""
    noise_K = typed_K
    block = len(time_s) // (CurveRules.rows_a_step * count)
    if block > 1:
        time_s = _block_means(time_s, block)
        excess_K = _block_means(excess_K, block)
    if len(time_s) > count + 1:
        noise_K = float(np.std(np.diff(excess_K, 2)) / math.sqrt(6)) if len(time_s) > 3 * count else typed_K
        levels = np.linspace(excess_K[0], max(excess_K[-1], CurveRules.resolved_K), count + 1)
        falling = np.sort(np.maximum(excess_K, CurveRules.resolved_K))[::-1]  # sorting evens out the noise without bias
        time_s = np.interp(-np.log(levels), -np.log(falling), time_s)
        excess_K = levels
    with np.errstate(divide="ignore", invalid="ignore"):
        fall = -np.diff(np.log(excess_K))
        u_fall = noise_K * np.hypot(1 / excess_K[1:], 1 / excess_K[:-1])
        return Steps(time_s[1:], excess_K[1:], fall / np.diff(time_s), u_fall / np.diff(time_s))


def _block_means(values: np.ndarray, rows: int) -> np.ndarray:
    """Of each so many rows in turn, without the few that are left over."""
    whole = len(values) // rows * rows
    return np.asarray(values[:whole].reshape(-1, rows).mean(axis=1))
