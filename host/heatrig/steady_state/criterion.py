"""The rules that turn an estimate into a verdict. docs/steady-state.md lists them under the same names."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from heatrig.steady_state.estimate import COVERAGE, SteadyEstimate, Verdict


class Criterion:
    bound_factor = 1.5  # times the tolerance, within which the remaining change must lie at 95 %
    rise_share = 0.01  # of the temperature rise: a forecast may be off by this, if that is more than the tolerance
    remaining_factor = 10.0  # times the precision: the most of the rise that is ever left to the model's correction
    agreeing_share = 0.15  # of the time so far, over which the estimates must agree
    agreeing_verdicts = 3  # the fewest that must agree, because two can agree by chance
    headroom = 1.1  # times the fluctuation: the tolerance that is offered, so that it will be met
    final_factor = 1.25  # times the tolerance, for a stretch that has ended and cannot be waited for
    stalled_s = 1800.0  # a shorter stretch is never said to have stopped settling
    stalled_share = 0.8  # of the remaining change, that is left after the last quarter of a stretch that has
    patience_s = 3600.0  # after this, a steady rig whose precision has stopped improving is taken as it is


_DISAGREEING = "The latest estimates of the steady state do not agree yet."


@dataclass(frozen=True)
class Rule:
    """`sensitivities` gives ∂ ln result / ∂ T by (method, column), and the first method is judged. Without them,
    the tolerance decides."""

    tolerance_K: float
    precision_percent: float | None = None
    sensitivities: Callable[[SteadyEstimate, float], np.ndarray | None] = lambda estimate, time_s: None


def remaining_K(estimate: SteadyEstimate) -> np.ndarray:
    """By column, the least tolerance that would be met: max(|ΔT|, (|ΔT| + 2 u) / 1.5)."""
    to_go_K = np.abs(estimate.to_go)
    return np.maximum(to_go_K, (to_go_K + COVERAGE * estimate.u_to_go) / Criterion.bound_factor)


def unexplained_K(estimate: SteadyEstimate, judged: np.ndarray) -> float:
    """How far three-minute means stray from the model. No point can be truer than that."""
    return COVERAGE * float(np.max(estimate.wander[judged]))


def allowed_K(estimate: SteadyEstimate, tolerance_K: float) -> float:
    return max(tolerance_K, Criterion.rise_share * abs(estimate.rise_K))


def revisions_K(verdict: Verdict, earlier: list[Verdict]) -> np.ndarray | None:
    """How the final values have changed since each recent estimate. None if there have been too few."""
    estimate = verdict.forecast
    assert estimate
    since_s = verdict.time_s - Criterion.agreeing_share * (verdict.time_s - estimate.begun_s)
    recent = [old for n, old in enumerate(earlier[::-1]) if n < Criterion.agreeing_verdicts or old.time_s >= since_s]
    olds = [old.forecast for old in recent if old.forecast and old.forecast.begun_s == estimate.begun_s]
    if len(olds) < max(len(recent), Criterion.agreeing_verdicts):
        return None
    revisions = []
    for old in olds:  # each was for its own power and inlet temperature
        rises_K = estimate.final - estimate.inlet_C if math.isfinite(estimate.inlet_C) else estimate.rise_K
        moved_K = np.nan_to_num((1 - old.power_W / max(estimate.power_W, 1e-9)) * rises_K)
        revisions.append(estimate.final - old.final - moved_K - np.nan_to_num(estimate.inlet_C - old.inlet_C))
    return np.nan_to_num(revisions)


def _over(value: float) -> str:
    """Rounded up, so that it never reads as equal to the limit that it exceeds."""
    return f"{math.ceil(100 * value) / 100:.2f}" if value < 3 else f"{value:.1f}" if value < 30 else f"{value:.0f}"


def _wait_s(verdict: Verdict, factor: float) -> float:
    """For an uncertainty to fall by a factor: the transient decays, and a longer record says more about it."""
    estimate, factor = verdict.forecast, max(factor, 1.0)
    assert estimate
    watching_s = (verdict.time_s - estimate.begun_s) * (factor - 1)  # it falls as 1 / the time watched
    return min(estimate.time_constant_s * math.log(factor), watching_s)


def judge(
    now_s: float, estimate: SteadyEstimate | None, earlier: list[Verdict], judged: np.ndarray, rule: Rule, last: bool
) -> Verdict:
    """A stretch that is over cannot be waited for, so at its `last` verdict a near miss counts."""
    if estimate is None or not (judged := judged & np.isfinite(estimate.final)).any():
        return Verdict(now_s)
    left_K, tolerance_K = np.where(judged, remaining_K(estimate), -1), rule.tolerance_K
    verdict = Verdict(now_s, forecast=estimate, to_go_K=float(left_K.max()), limiting=int(left_K.argmax()))
    revisions, grace = revisions_K(verdict, earlier), Criterion.final_factor if last else 1.0
    if rule.precision_percent and (slopes := rule.sensitivities(estimate, now_s)) is not None:
        verdict = _by_precision(verdict, revisions, judged, slopes, grace * rule.precision_percent)
        if verdict.steady or not _is_at_its_best(verdict, earlier, tolerance_K):
            return verdict
        percent = max(math.ceil(10 * Criterion.headroom * verdict.unsure_percent) / 10, rule.precision_percent)
        return replace(_by_precision(verdict, revisions, judged, slopes, percent), reached_percent=percent)

    wander_K, within_K = unexplained_K(estimate, judged), allowed_K(estimate, tolerance_K)
    held = revisions is not None and np.abs(revisions[:, judged]).max() <= within_K
    decay_s = estimate.time_constant_s * math.log(max(np.abs(estimate.to_go[judged]).max() / tolerance_K, 1))
    verdict = replace(verdict, left_s=max(decay_s, _wait_s(verdict, verdict.to_go_K / tolerance_K)))
    if held and max(verdict.to_go_K, wander_K) <= grace * tolerance_K:
        return replace(verdict, steady=True, forecast_ready=True)
    narrow = COVERAGE * np.max(estimate.u_final[judged]) <= grace * within_K
    if verdict.to_go_K > tolerance_K:
        unmet = f"{{name}} may still move by {_over(verdict.to_go_K)} K, and the tolerance is {tolerance_K:g} K."
    elif wander_K > tolerance_K:
        unmet = f"The wall fluctuates by ± {_over(wander_K)} K, and the tolerance is {tolerance_K:g} K."
    else:
        unmet = _DISAGREEING
    verdict = replace(verdict, forecast_ready=bool(held and narrow and wander_K <= tolerance_K), unmet=unmet)
    return _explained(verdict, earlier, wander_K, tolerance_K)


def _by_precision(
    verdict: Verdict, revisions: np.ndarray | None, judged: np.ndarray, slopes: np.ndarray, percent: float
) -> Verdict:
    """u² = g C gᵀ, with g the result's sensitivities and C the covariance of the remaining change."""
    estimate = verdict.forecast
    assert estimate
    wander_K = np.nan_to_num(estimate.wander) * judged
    errors = slopes @ (estimate.covariance + np.outer(wander_K, wander_K))
    results = errors @ slopes.T + 1e-14 * np.eye(len(slopes))
    u = np.sqrt(np.diag(results))
    unsure = 100 * COVERAGE * float(u[0])
    # One signed error of all the sensors, which moves each method's result by its standard uncertainty.
    errors_K = np.linalg.lstsq(results, np.copysign(u, results[0]), rcond=1e-6)[0] @ errors
    most_K = Criterion.remaining_factor * percent / 100 * abs(estimate.rise_K)
    decays = float(np.abs(estimate.to_go[judged]).mean()) / most_K
    left_s = max(estimate.time_constant_s * math.log(max(decays, 1)), _wait_s(verdict, unsure / percent))
    held = revisions is not None and 100 * np.abs(revisions @ slopes[0]).max() <= percent
    verdict = replace(verdict, unsure_percent=unsure, errors_K=errors_K, left_s=left_s)
    if unsure > percent:
        unmet = f"The rest of the transient may still move Nu by {_over(unsure)} %, and the precision is {percent:g} %."
    elif decays > 1:
        unmet = f"The wall has {_over(decays * most_K)} K to move, and the model may correct for {most_K:.2g} K."
    elif not held:
        unmet = _DISAGREEING
    else:
        return replace(verdict, steady=True, forecast_ready=True)
    return replace(verdict, unmet=unmet)


def _is_at_its_best(verdict: Verdict, earlier: list[Verdict], tolerance_K: float) -> bool:
    """Where the wall is little warmer than the fluid, the readings' own fluctuation limits the precision."""
    assert verdict.forecast
    span_s = verdict.time_s - verdict.forecast.begun_s
    older = [old.unsure_percent for old in earlier if old.time_s <= verdict.time_s - span_s / 4]
    stalled = bool(older) and verdict.unsure_percent > Criterion.stalled_share * older[-1]
    return stalled and span_s > Criterion.patience_s and verdict.to_go_K <= tolerance_K


def _explained(verdict: Verdict, earlier: list[Verdict], wander_K: float, tolerance_K: float) -> Verdict:
    estimate = verdict.forecast
    assert estimate
    span_s = verdict.time_s - estimate.begun_s
    older = [old.to_go_K for old in earlier if old.forecast and old.time_s <= verdict.time_s - span_s / 4]
    stalled = bool(older) and verdict.to_go_K > Criterion.stalled_share * older[-1] and span_s > Criterion.stalled_s
    least_K = min(old.to_go_K for old in (*earlier[-10:], verdict) if old.forecast)
    if wander_K > tolerance_K and (stalled or least_K < 3 * wander_K):
        obstacle = (
            f"The temperature fluctuates by ± {wander_K:.1f} K for no reason that is measured, such as a draught."
        )
    elif stalled and least_K > tolerance_K:
        obstacle = "The temperature keeps drifting and is not slowing, or is too noisy to judge."
    else:
        return verdict
    reachable_K = math.ceil(10 * Criterion.headroom * max(wander_K, least_K)) / 10
    return replace(verdict, obstacle=obstacle, reachable_K=reachable_K, left_s=math.nan)
