"""A whole record's plateaus: where each was first called steady, and where the readings then left its band."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatrig.steady_state.estimate import COVERAGE, Verdict
from heatrig.steady_state.history import Binning
from heatrig.steady_state.inputs import InputKind, ModelInputs
from heatrig.steady_state.tracker import StretchVerdict

_FEWEST_ROWS = 5


@dataclass(frozen=True)
class Plateau:
    steady: Verdict
    left_at_s: float | None


def _running_means(time_s: np.ndarray, values: np.ndarray, window_s: float) -> np.ndarray:
    stop = np.arange(1, len(time_s) + 1)
    start = np.minimum(np.searchsorted(time_s, time_s - window_s), np.maximum(stop - _FEWEST_ROWS, 0))
    total, count = (
        np.vstack([0 * each[0], np.cumsum(each, axis=0)]) for each in (np.nan_to_num(values), 1.0 * np.isfinite(values))
    )
    count = count[stop] - count[start]
    return np.where(count > 0, (total[stop] - total[start]) / np.maximum(count, 1), np.nan)


def _left_at_s(
    steady: Verdict,
    until_s: float,
    time_s: np.ndarray,
    means: np.ndarray,
    power_W: np.ndarray,
    inlet_C: np.ndarray,
    judged: np.ndarray,
    tolerance_K: float,
) -> float | None:
    """The band is the tolerance and the interval, plus the drift of the power and the air while the setting holds."""
    estimate = steady.forecast
    assert estimate
    share = np.abs(power_W / estimate.power_W - 1) if estimate.power_W > 0 else 0 * time_s
    drift_K = np.nan_to_num(share * estimate.rise_K) + np.nan_to_num(np.abs(inlet_C - estimate.inlet_C))
    held = (time_s >= (estimate.begun_s + steady.time_s) / 2) & (time_s <= until_s)
    band_K = tolerance_K + COVERAGE * estimate.u_final + np.maximum.accumulate(np.where(held, drift_K, 0))[:, None]
    outside = (np.abs(means - estimate.final) > band_K)[:, judged].any(axis=1) & (time_s > steady.time_s)
    return float(time_s[np.argmax(outside)]) if outside.any() else None


def find_plateaus(
    verdicts: Sequence[StretchVerdict],
    time_s: np.ndarray,
    values: np.ndarray,
    inputs: np.ndarray,
    declared: ModelInputs,
    judged: np.ndarray,
    tolerance_K: float,
    firsts: Sequence[StretchVerdict] | None = None,
) -> list[Plateau]:
    """They begin at `firsts`; or else at the first steady verdict after the readings have left the plateau before."""
    found: list[Plateau] = []
    window_s, after_s = min(Binning.recent_s, float(np.ptp(time_s)) / 20), -math.inf
    means, mean_inputs = (_running_means(time_s, each, window_s) for each in (values, inputs))
    power_W = declared.first(InputKind.POWER, mean_inputs)
    inlet_C = declared.first(InputKind.INLET, mean_inputs)
    for first in verdicts if firsts is None else firsts:
        if firsts or (first.verdict.steady and first.verdict.time_s > after_s):
            until_s = max(each.verdict.time_s for each in (first, *verdicts) if each.begun_s == first.begun_s)
            left_at_s = _left_at_s(first.verdict, until_s, time_s, means, power_W, inlet_C, judged, tolerance_K)
            found.append(Plateau(first.verdict, left_at_s))
            after_s = math.inf if left_at_s is None else left_at_s + window_s
    return found
