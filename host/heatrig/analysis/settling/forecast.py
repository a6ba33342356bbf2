"""Where a warm-up will end. docs/steady-state.md gives the method.

The sensors of one rig share its thermal modes, so a few principal components carry all that they
say. Each is modelled as a constant plus a ladder of decaying exponentials with Gaussian priors,
and the result is averaged over the ladder's unknown main time constant. The priors keep the
problem well posed when the record is flat, where a least-squares fit degenerates.
"""

from dataclasses import dataclass

import numpy as np

from heatrig.analysis.settling.history import Binned

# Time constants as multiples of the main one, and their likely amplitudes under two hypotheses:
# that the main mode is the slowest, as in a tube, or that a slower one hides behind it.
_LADDER = np.array([3.5, 1.9, 1, 0.62, 0.46, 0.33, 0.22, 0.13, 0.06, 0.025])
_AMPLITUDES = np.array([[1e-5, 1e-5, 1, *[0.1] * 7], [0.15, 0.15, 1, *[0.1] * 7]])
_ODDS = np.array([1, 0.2])
_MINOR = 0.5  # a minor component is a small difference of large modes, so its prior follows the first's
_GRID = 28
_COMPONENTS = 5
_SKIPS = (0.06, 0.25, 0.5)
_FLOOR_K = 0.004  # no bin's mean is believed better than this
_MODEL_ERROR = 0.012  # of what is still to go
MIN_BINS = 12


@dataclass(frozen=True)
class Forecast:
    """Arrays have one entry a column, NaN for a column with too few readings."""

    final: np.ndarray
    u_final: np.ndarray
    to_go: np.ndarray
    u_to_go: np.ndarray
    time_constant_s: float  # of what is still to go
    unbounded: bool  # the data favour a time constant beyond the longest tried
    free_decay: bool = True  # the model fits from the start, as it does not behind a controller


@dataclass(frozen=True)
class _Fit:
    forecast: Forecast
    misfit: float


def forecast(record: Binned, longest_s: float) -> Forecast | None:
    """Extrapolate, allowing time constants up to `longest_s`."""
    best = None
    for skip in _SKIPS:
        # Skipping more helps only where the start is no free decay, as behind a controller.
        fit = _fit(record, skip * record.span_s, longest_s)
        if fit and (best is None or fit.misfit < best.misfit / 2):
            best = fit
        if best is None or best.misfit < 3:
            break
    return best.forecast if best else None


def _fit(record: Binned, skip_s: float, longest_s: float) -> _Fit | None:
    window = record.since(skip_s)
    present = window.count > 0
    usable = (present.mean(axis=0) > 0.7) & present[-4:].any(axis=0) if len(present) else np.zeros(0, bool)
    if not usable.any():
        return None
    rows = present[:, usable].mean(axis=1) >= 0.5
    complete = usable & present[rows].all(axis=0)
    if not complete.any():
        complete = usable & (present.sum(axis=0) == present[:, usable].sum(axis=0).max())
        complete[np.argmax(complete) + 1 :] = False
        rows = present[:, complete][:, 0]
    if rows.sum() < MIN_BINS:
        return None
    time_s, values, counts = window.time_s[rows], window.mean[rows], window.count[rows]

    typical = np.median(counts[:, complete], axis=1)
    weight = np.sqrt(typical / typical.max())
    sigma = np.sqrt(window.noise**2 / np.maximum(counts.max(axis=0), 1) + _FLOOR_K**2)
    centre = weight**2 / np.sum(weight**2)
    scaled = (values[:, complete] - centre @ values[:, complete]) / sigma[complete] * weight[:, None]
    left, singular, right = np.linalg.svd(scaled, full_matrices=False)
    keep = np.clip(np.sum(singular > 1.1 * sum(np.sqrt(scaled.shape))), 1, _COMPONENTS)
    components = left[:, :keep] * singular[:keep]
    whole = np.nan_to_num((record.mean[:, complete] - values[-1, complete]) / sigma[complete]) @ right[:keep].T
    size = np.maximum(np.ptp(whole, axis=0), _MINOR * np.ptp(whole[:, 0]))
    candidates_s = np.geomspace(min(record.span_s / 25, longest_s / 10), longest_s, _GRID)
    for _ in range(3):  # close in until the grid resolves the peak
        modes = _Modes(time_s, weight, record.span_s, candidates_s)
        posterior, offsets, variances, misfit = modes.infer(components, size)
        likely = np.flatnonzero(posterior.reshape(-1, _GRID).max(axis=0) > 1e-6 * posterior.max())
        if len(likely) > _GRID // 3:
            break
        low_s, high_s = candidates_s[np.clip([likely[0] - 1, likely[-1] + 1], 0, _GRID - 1)]
        candidates_s = np.geomspace(low_s, high_s, _GRID)

    # Every usable column, complete or not, follows the components by regression.
    design = np.column_stack([weight, components])
    loading = np.full((keep + 1, values.shape[1]), np.nan)
    loading[:, complete] = np.linalg.lstsq(design, values[:, complete] * weight[:, None])[0]
    for column in np.flatnonzero(usable & ~complete):
        seen = counts[:, column] > 0
        loading[:, column] = np.linalg.lstsq(design[seen], (values[:, column] * weight)[seen])[0]
    residual = np.nan_to_num(values * weight[:, None] - design @ loading)
    own = np.maximum(sigma, np.sqrt(np.mean(residual**2, axis=0)))  # what the components leave unexplained

    each = offsets @ loading[1:]  # (final or to go, time constant, column)
    mean = np.einsum("g,fgc->fc", posterior, each)
    spread = np.einsum("g,fgc->fc", posterior, variances @ loading[1:] ** 2 + (each - mean[:, None]) ** 2)
    u = np.sqrt(spread + own**2 + (_MODEL_ERROR * mean[1]) ** 2)
    result = Forecast(
        final=loading[0] + mean[0],
        u_final=u[0],
        to_go=mean[1],
        u_to_go=u[1],
        time_constant_s=float(np.exp(posterior @ np.log(modes.main_s))),
        unbounded=bool(posterior[modes.main_s > 0.8 * longest_s].sum() > 0.5),
        free_decay=misfit < 10 and skip_s <= _SKIPS[0] * record.span_s,
    )
    return _Fit(result, misfit)


class _Modes:
    """The ladder of exponentials, for every candidate for its main time constant and each hypothesis."""

    def __init__(self, time_s: np.ndarray, weight: np.ndarray, span_s: float, main_s: np.ndarray) -> None:
        self._log_prior = np.repeat(np.log(_ODDS), len(main_s))
        amplitudes = np.repeat(_AMPLITUDES, len(main_s), axis=0)
        self.main_s = main_s = np.tile(main_s, len(_ODDS))
        rates = 1 / (self.main_s[:, None] * _LADDER)
        # A slow mode must be large to have caused the change seen so far.
        prior = amplitudes / -np.expm1(-span_s * np.maximum(rates, 1 / main_s[:, None]))
        basis = prior[:, None, :] * np.exp(-time_s[None, :, None] * rates[:, None, :])
        level = np.einsum("n,gnk->gk", weight**2 / np.sum(weight**2), basis)
        self._left, self._singular, right = np.linalg.svd(
            (basis - level[:, None, :]) * weight[:, None], full_matrices=False
        )
        # How the final value (from the mean) and the distance to go depend on the amplitudes.
        self._targets = np.einsum("gjk,fgk->fgj", right, -np.stack([level, prior * np.exp(-span_s * rates)]))

    def infer(self, series: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        """Weights of the candidates; means and variances by (target, candidate, component); the misfit."""
        along = np.einsum("gnj,nc->gjc", self._left, series)
        signal = (self._singular[:, :, None] * np.maximum(size, 1)) ** 2
        across = np.maximum(np.sum(series**2, axis=0) - np.sum(along**2, axis=1), 0)
        noise = self._noise_variance(series, along, across)
        total = signal + noise
        log_p = self._log_prior - 0.5 * np.sum(
            np.sum(along**2 / total + np.log(total), axis=1) + across / noise, axis=1
        )
        posterior = np.exp(log_p - log_p.max())
        amplitude = along * signal / total / np.maximum(self._singular[:, :, None], 1e-300)
        variance = np.maximum(size, 1) ** 2 * noise / total
        return (
            posterior / posterior.sum(),
            np.einsum("fgj,gjc->fgc", self._targets, amplitude),
            np.einsum("fgj,gjc->fgc", self._targets**2, variance),
            float(noise[0]),
        )

    def _noise_variance(self, series: np.ndarray, along: np.ndarray, across: np.ndarray) -> np.ndarray:
        """1 where the model fits. Otherwise the misfit, raised further for a wander that is not white."""
        best = int(np.argmin(across[:, 0]))
        residual = series - self._left[best] @ along[best]
        variance = np.maximum(across[best] / max(len(series) - len(_LADDER) - 1, 1), 1e-12)
        memory = np.clip(np.sum(residual[1:] * residual[:-1], axis=0) / np.maximum(across[best], 1e-12), 0, 0.8)
        return np.where(variance > 1.5, variance * (1 + memory) / (1 - memory), np.maximum(variance, 1))
