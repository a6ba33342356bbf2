"""A whole record's plateaus: where each was first called steady, and where the readings then left its band."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatrig.steady_state.estimate import COVERAGE, Rows, SteadyEstimate, Verdict
from heatrig.steady_state.history import Binning
from heatrig.steady_state.inputs import InputKind, ModelInputs
from heatrig.steady_state.tracker import StretchVerdict


class Smoothing:
    """The running mean that is compared with a plateau's band."""

    fewest_rows = 5  # so that one noisy row of a slow logger ends no plateau
    record_share = 1 / 20  # the most of a short record that it may span


@dataclass(frozen=True)
class Plateau:
    steady: Verdict
    left_at_s: float | None


def _sums_before(values: np.ndarray) -> np.ndarray:
    """Row k is the sum of the first k rows."""
    return np.vstack([np.zeros(values.shape[1]), np.cumsum(values, axis=0)])


def _running_means(time_s: np.ndarray, values: np.ndarray, window_s: float) -> np.ndarray:
    stop = np.arange(1, len(time_s) + 1)
    start_by_time = np.searchsorted(time_s, time_s - window_s)
    start_by_rows = np.maximum(stop - Smoothing.fewest_rows, 0)
    start = np.minimum(start_by_time, start_by_rows)
    totals = _sums_before(np.nan_to_num(values))
    counts = _sums_before(np.isfinite(values))
    total = totals[stop] - totals[start]
    count = counts[stop] - counts[start]
    return np.where(count > 0, total / np.maximum(count, 1), np.nan)


def _drift_K(estimate: SteadyEstimate, inputs: np.ndarray, declared: ModelInputs) -> np.ndarray:
    """By row, how far the power and the inlet could have moved the temperatures from their final values."""
    inlet_C = declared.first(InputKind.INLET, inputs)
    drift_K = np.nan_to_num(np.abs(inlet_C - estimate.inlet_C))
    if estimate.power_W > 0:
        power_share = np.abs(declared.first(InputKind.POWER, inputs) / estimate.power_W - 1)
        drift_K += np.nan_to_num(power_share * estimate.rise_K)
    return np.asarray(drift_K)


def _left_at_s(
    steady: Verdict, until_s: float, means: Rows, declared: ModelInputs, judged: np.ndarray, tolerance_K: float
) -> float | None:
    """The band is the tolerance and the interval, plus the drift of the power and the air while the setting holds."""
    estimate = steady.forecast
    assert estimate
    later_half_s = (estimate.begun_s + steady.time_s) / 2
    held = (means.time_s >= later_half_s) & (means.time_s <= until_s)
    drift_K = np.where(held, _drift_K(estimate, means.inputs, declared), 0)
    largest_drift_K = np.maximum.accumulate(drift_K)
    band_K = tolerance_K + COVERAGE * estimate.u_final + largest_drift_K[:, None]
    outside = np.abs(means.values - estimate.final) > band_K
    has_left = outside[:, judged].any(axis=1) & (means.time_s > steady.time_s)
    if not has_left.any():
        return None
    return float(means.time_s[np.argmax(has_left)])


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
    window_s = min(Binning.recent_s, Smoothing.record_share * float(np.ptp(time_s)))
    means = Rows(time_s, _running_means(time_s, values, window_s), _running_means(time_s, inputs, window_s))

    def plateau_from(first: StretchVerdict) -> Plateau:
        until_s = max(each.verdict.time_s for each in (first, *verdicts) if each.begun_s == first.begun_s)
        return Plateau(first.verdict, _left_at_s(first.verdict, until_s, means, declared, judged, tolerance_K))

    if firsts is not None:
        return [plateau_from(first) for first in firsts]
    plateaus = []
    after_s = -math.inf
    for each in verdicts:
        if not (each.verdict.steady and each.verdict.time_s > after_s):
            continue
        plateau = plateau_from(each)
        plateaus.append(plateau)
        if plateau.left_at_s is None:
            break
        after_s = plateau.left_at_s + window_s
    return plateaus
