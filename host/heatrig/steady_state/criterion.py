"""The rules that turn a model's estimate into a verdict. docs/steady-state.md lists them under the same names."""

import math
from dataclasses import replace

import numpy as np

from heatrig.steady_state.estimate import COVERAGE, SteadyEstimate, Verdict


class Criterion:
    rise_share = 0.01  # of the temperature rise: a forecast may be off by this, if that is more than the tolerance
    agreeing_share = 0.15  # of the time so far, over which the estimates must agree
    agreeing_verdicts = 3  # the fewest that must agree, because two can agree by chance
    headroom = 1.1  # times the fluctuation: the tolerance that is offered, so that it will be met
    final_factor = 1.25  # times the tolerance, for a stretch that has ended and cannot be waited for
    driven_factor = 1.25  # times the tolerance: a driven estimate already counts the drift and any overshoot
    driven_margin = 0.6  # the share of the margin that is added to a driven estimate, for the same reason


def little_is_left(estimate: SteadyEstimate, judged: np.ndarray) -> float:
    """max(|remaining change| + its margin), over the judged columns."""
    return float(np.max((np.abs(estimate.to_go) + estimate.margin)[judged]))


def left_after_steering(estimate: SteadyEstimate, judged: np.ndarray) -> float:
    """The same for a driven rig, whose remaining change already counts the drift and any overshoot."""
    to_go_K = np.abs(estimate.to_go)
    return float(
        np.max(
            np.maximum(to_go_K, (to_go_K + estimate.margin * Criterion.driven_margin) / Criterion.driven_factor)[judged]
        )
    )


def unexplained_K(estimate: SteadyEstimate, judged: np.ndarray) -> float:
    """How far three-minute means stray from the model. No point can be truer than that."""
    return COVERAGE * float(np.max(estimate.wander[judged]))


def allowed_K(estimate: SteadyEstimate, tolerance_K: float) -> float:
    return max(tolerance_K, Criterion.rise_share * abs(estimate.rise_K))


def is_narrow(estimate: SteadyEstimate, judged: np.ndarray, tolerance_K: float, grace: float) -> bool:
    return bool(COVERAGE * np.max(estimate.u_final[judged]) <= grace * allowed_K(estimate, tolerance_K))


def has_held(verdict: Verdict, earlier: list[Verdict], judged: np.ndarray, tolerance_K: float) -> bool:
    """An estimate that is still creeping has not found the rig, however sure of itself it is."""
    estimate = verdict.forecast
    assert estimate
    since_s = verdict.time_s - Criterion.agreeing_share * (verdict.time_s - estimate.begun_s)
    recent = [
        old for n, old in enumerate(reversed(earlier)) if n < Criterion.agreeing_verdicts or old.time_s >= since_s
    ]
    if len(recent) < Criterion.agreeing_verdicts:
        return False
    for old in (each.forecast for each in recent):
        if old is None or old.begun_s != estimate.begun_s:
            return False
        # Each was for its own conditions.
        moved_K = np.nan_to_num((estimate.power_W / max(old.power_W, 1e-9) - 1) * estimate.rise_K) + np.nan_to_num(
            estimate.inlet_C - old.inlet_C
        )
        if np.nanmax(np.abs(estimate.final - old.final - moved_K)[judged], initial=0) > allowed_K(
            estimate, tolerance_K
        ):
            return False
    return True


def judge(
    now_s: float,
    estimate: SteadyEstimate | None,
    earlier: list[Verdict],
    judged: np.ndarray,
    tolerance_K: float,
    last_chance: bool = False,
    driven: bool = False,
) -> Verdict:
    """A stretch that is over cannot be waited for, so at its `last_chance` a near miss counts."""
    grace = Criterion.final_factor if last_chance else 1.0
    if estimate is None or not (judged := judged & np.isfinite(estimate.final)).any():
        return Verdict(now_s)
    to_go_K, wander_K = little_is_left(estimate, judged), unexplained_K(estimate, judged)
    left_s = estimate.time_constant_s * math.log(max(to_go_K / tolerance_K, 1.0))
    to_go_K = left_after_steering(estimate, judged) if driven else to_go_K
    verdict = Verdict(now_s, forecast=estimate, to_go_K=to_go_K, left_s=left_s)
    held = has_held(verdict, earlier, judged, tolerance_K)
    if held and max(to_go_K, wander_K) <= grace * tolerance_K:
        return replace(verdict, steady=True, forecast_ready=True)
    verdict = replace(
        verdict, forecast_ready=held and wander_K <= tolerance_K and is_narrow(estimate, judged, tolerance_K, grace)
    )
    return _explained(verdict, earlier, wander_K, tolerance_K)


def _explained(verdict: Verdict, earlier: list[Verdict], wander_K: float, tolerance_K: float) -> Verdict:
    estimate = verdict.forecast
    assert estimate
    span_s = verdict.time_s - estimate.begun_s
    older = [old.to_go_K for old in earlier if old.forecast and old.time_s <= verdict.time_s - span_s / 4]
    stalled = bool(older) and verdict.to_go_K > 0.8 * older[-1] and span_s > 1800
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
