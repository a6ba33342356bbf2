"""The rules that turn an estimate into a verdict. docs/explanations/steady-state.md lists them under the same names."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from heatrig.steady_state.estimate import COVERAGE, SteadyEstimate, Verdict


class Criterion:
    bound_factor = 1.5  # times the tolerance, within which the remaining change must lie at 95 %
    rise_share = 0.01  # of the temperature rise: a forecast may be off by this, if that is more than the tolerance
    remaining_factor = 10.0  # times the precision: the most of the rise that is ever left to the model's correction
    most_remaining = 0.2  # of the rise, at any precision, because the sensitivities hold only nearby
    agreeing_share = 0.15  # of the time so far, over which the estimates must agree
    agreeing_verdicts = 3  # the fewest that must agree, because two can agree by chance
    final_factor = 1.25  # times the tolerance, for a stretch that has ended and cannot be waited for
    useful_share = 0.2  # of the result's systematic standard uncertainty. Such a precision adds 0.5 % to that
    longest_averaging_s = 600.0  # to halve the noise again would take four times as long
    patience_s = 3600.0  # after this, a steady rig whose precision has stopped improving is taken as it is


class Stalling:
    """When a stretch is said to have stopped settling."""

    shortest_s = 1800.0  # a shorter stretch is never said to
    last_share = 0.25  # of the stretch, over which the progress is measured
    left_share = 0.8  # of the remaining change, that is still left after that time
    recent_verdicts = 10  # whose least remaining change stands for what can be reached
    fluctuation_factor = 3.0  # a remaining change within so many times the fluctuation is hidden by it
    headroom = 1.1  # times what can be reached: the tolerance or precision that is offered, so that it will be met


_DISAGREEING = "The latest estimates of the steady state do not agree yet."
_LEAST_POWER_W = 1e-9  # stands for no power, by which nothing can be divided
_LEAST_RISE_K = 1e-9  # likewise
_LEAST_VARIANCE = 1e-14  # of a result's logarithm, so that one which no sensor moves can be solved for
_SAME_METHODS = 1e-6  # methods whose errors are independent by less than this share count as one


class Sensitivities(NamedTuple):
    """Of a point's result. Its first method is the one that is judged."""

    per_K: np.ndarray  # ∂ ln result / ∂ T, by (method, column)
    u_systematic_percent: float = 0.0  # the standard uncertainty that no wait would reduce


@dataclass(frozen=True)
class Rule:
    """Without sensitivities, the tolerance decides."""

    tolerance_K: float
    precision_percent: float | None = None
    sensitivities: Callable[[SteadyEstimate, float], Sensitivities | None] = lambda estimate, time_s: None


@dataclass(frozen=True)
class _Case:
    """All that one verdict rests on."""

    time_s: float
    estimate: SteadyEstimate
    judged: np.ndarray
    earlier: list[Verdict]
    revisions_K: np.ndarray | None

    @property
    def span_s(self) -> float:
        return self.time_s - self.estimate.begun_s

    @property
    def before_last_share(self) -> list[Verdict]:
        """The verdicts from before the last part of the stretch, against which its progress is measured."""
        until_s = self.time_s - Stalling.last_share * self.span_s
        return [old for old in self.earlier if old.time_s <= until_s]


def remaining_K(estimate: SteadyEstimate) -> np.ndarray:
    """By column, the least tolerance that would be met: max(|ΔT|, (|ΔT| + 2 u) / 1.5)."""
    to_go_K = np.abs(estimate.to_go)
    bound_K = to_go_K + COVERAGE * estimate.u_to_go
    return np.maximum(to_go_K, bound_K / Criterion.bound_factor)


def unexplained_K(estimate: SteadyEstimate, judged: np.ndarray) -> float:
    """How far three-minute means differ from the model, at 95 %. No point can be more accurate than that."""
    return COVERAGE * float(np.max(estimate.wander[judged]))


def allowed_K(estimate: SteadyEstimate, tolerance_K: float) -> float:
    """The error that a forecast may have."""
    return max(tolerance_K, Criterion.rise_share * abs(estimate.rise_K))


def revisions_K(now_s: float, estimate: SteadyEstimate, earlier: list[Verdict]) -> np.ndarray | None:
    """As (estimate, column), how the final values have changed since each recent one. None if there are too few."""
    since_s = now_s - Criterion.agreeing_share * (now_s - estimate.begun_s)
    count = max(Criterion.agreeing_verdicts, sum(old.time_s >= since_s for old in earlier))
    if len(earlier) < count:
        return None
    revisions = []
    for old in earlier[-count:]:
        if not old.forecast or old.forecast.begun_s != estimate.begun_s:
            return None
        revisions.append(estimate.final - old.forecast.final - _change_by_inputs_K(old.forecast, estimate))
    return np.nan_to_num(revisions)


def _change_by_inputs_K(old: SteadyEstimate, new: SteadyEstimate) -> np.ndarray:
    """Each estimate is for its own power and inlet temperature, so two of them may rightly differ by this much."""
    rises_K = new.final - new.inlet_C if math.isfinite(new.inlet_C) else new.rise_K
    power_share = 1 - old.power_W / max(new.power_W, _LEAST_POWER_W)
    by_power_K = np.nan_to_num(power_share * rises_K)
    by_inlet_K = np.nan_to_num(new.inlet_C - old.inlet_C)
    return np.asarray(by_power_K + by_inlet_K)


def judge(
    now_s: float, estimate: SteadyEstimate | None, earlier: list[Verdict], judged: np.ndarray, rule: Rule, last: bool
) -> Verdict:
    """A stretch that is over cannot be waited for, so at its `last` verdict a near miss counts."""
    if estimate is None:
        return Verdict(now_s)
    judged = judged & np.isfinite(estimate.final)
    if not judged.any():
        return Verdict(now_s)
    left_K = np.where(judged, remaining_K(estimate), -np.inf)
    verdict = Verdict(now_s, forecast=estimate, to_go_K=float(left_K.max()), limiting=int(left_K.argmax()))
    case = _Case(now_s, estimate, judged, earlier, revisions_K(now_s, estimate, earlier))
    leniency = Criterion.final_factor if last else 1.0

    sensitivities = rule.sensitivities(estimate, now_s) if rule.precision_percent else None
    if sensitivities is None or not rule.precision_percent:
        return _by_tolerance(verdict, case, rule.tolerance_K, leniency)
    return _by_useful_precision(verdict, case, sensitivities, rule, leniency)


def _by_useful_precision(
    verdict: Verdict, case: _Case, sensitivities: Sensitivities, rule: Rule, leniency: float
) -> Verdict:
    """A point is steady at the first of three precisions that it meets.

    They are the one that was asked for; a share of the result's systematic uncertainty, if that is coarser; and, once
    the precision has stopped improving, the best that was reached.
    """
    assert rule.precision_percent
    g = sensitivities.per_K
    judged = _by_precision(verdict, case, g, leniency * rule.precision_percent)
    if judged.steady:
        return judged
    useful_percent = _rounded_down(Criterion.useful_share * sensitivities.u_systematic_percent)
    if useful_percent > leniency * rule.precision_percent:
        judged = _by_precision(verdict, case, g, useful_percent)
        judged = replace(judged, reached_percent=useful_percent, is_precise_enough=judged.steady)
    if judged.steady or not _has_best_precision(judged, case, rule, g):
        return judged
    percent = max(_offered(judged.unsure_percent), rule.precision_percent)
    return replace(_by_precision(verdict, case, g, percent), reached_percent=percent)


def _by_tolerance(verdict: Verdict, case: _Case, tolerance_K: float, leniency: float) -> Verdict:
    estimate = case.estimate
    largest_K = float(np.abs(estimate.to_go[case.judged]).max())
    decay_s = _decay_s(case, largest_K / tolerance_K)
    learning_s = _learning_s(case, verdict.to_go_K / tolerance_K)
    verdict = replace(verdict, left_s=max(decay_s, learning_s))

    fluctuation_K = unexplained_K(estimate, case.judged)
    within_K = allowed_K(estimate, tolerance_K)
    stable = case.revisions_K is not None and np.abs(case.revisions_K[:, case.judged]).max() <= within_K
    if stable and max(verdict.to_go_K, fluctuation_K) <= leniency * tolerance_K:
        return replace(verdict, steady=True, forecast_ready=True)

    if verdict.to_go_K > tolerance_K:
        unmet = f"{{name}} may still change by {_over(verdict.to_go_K)} K, and the tolerance is {tolerance_K:g} K."
    elif fluctuation_K > tolerance_K:
        unmet = f"The wall fluctuates by ± {_over(fluctuation_K)} K, and the tolerance is {tolerance_K:g} K."
    else:
        unmet = _DISAGREEING
    narrow = COVERAGE * np.max(estimate.u_final[case.judged]) <= leniency * within_K
    ready = bool(stable and narrow and fluctuation_K <= tolerance_K)
    verdict = replace(verdict, forecast_ready=ready, unmet=unmet)
    return _with_obstacle(verdict, case, fluctuation_K, tolerance_K)


def result_uncertainty(estimate: SteadyEstimate, judged: np.ndarray, g: np.ndarray) -> tuple[float, np.ndarray]:
    """The first method's 95 % uncertainty in percent, from u² = g C gᵀ. C is the covariance of the remaining change.

    With it comes one signed error of all the sensors, which moves each method's result by its standard uncertainty.
    """
    fluctuation_K = np.nan_to_num(estimate.wander) * judged
    C = estimate.covariance + np.outer(fluctuation_K, fluctuation_K)
    gC = g @ C
    of_results = gC @ g.T + _LEAST_VARIANCE * np.eye(len(g))
    u = np.sqrt(np.diag(of_results))
    signed_u = np.copysign(u, of_results[0])
    weights = np.linalg.lstsq(of_results, signed_u, rcond=_SAME_METHODS)[0]
    return 100 * COVERAGE * float(u[0]), weights @ gC


def noise_percent(estimate: SteadyEstimate, g: np.ndarray) -> float:
    """How far the readings' noise may move the first method's result, at 95 %."""
    if estimate.noise_covariance is None:
        return 0.0
    return 100 * COVERAGE * math.sqrt(max(g[0] @ estimate.noise_covariance @ g[0], 0.0))


def rise_percent(estimate: SteadyEstimate, judged: np.ndarray) -> float:
    """How far the rest of the transient may move the judged columns' mean, at 95 %, as a percentage of the rise.

    A result that takes its heat from the fluid's rise is blind to an error that scales all the rises alike. But once a
    study has fitted the loss, the heat comes from the power, and Nu is inversely proportional to the wall's rise.
    """
    weights = judged / judged.sum()
    u_K = math.sqrt(max(weights @ estimate.covariance @ weights, 0.0))
    return 100 * COVERAGE * u_K / max(abs(estimate.rise_K), _LEAST_RISE_K)


def _by_precision(verdict: Verdict, case: _Case, sensitivities: np.ndarray, percent: float) -> Verdict:
    estimate = case.estimate
    by_transient, errors_K = result_uncertainty(estimate, case.judged, sensitivities)
    by_transient = max(by_transient, rise_percent(estimate, case.judged))
    by_noise = noise_percent(estimate, sensitivities)
    unsure = math.hypot(by_transient, by_noise)
    correction_K = float(np.abs(estimate.to_go[case.judged]).mean())
    most_K = min(Criterion.remaining_factor * percent / 100, Criterion.most_remaining) * abs(estimate.rise_K)
    left_s = max(_decay_s(case, correction_K / most_K), _learning_s(case, unsure / percent))
    left_s = max(left_s, _averaging_s(case, by_noise / percent))
    verdict = replace(verdict, unsure_percent=unsure, errors_K=errors_K, left_s=left_s)

    stable = case.revisions_K is not None and 100 * np.abs(case.revisions_K @ sensitivities[0]).max() <= percent
    if unsure > percent and by_noise > by_transient:
        unmet = (
            f"The sensors' noise makes Nu uncertain by {_over(unsure)} %. More averaging must reduce that to "
            f"{percent:g} %."
        )
    elif unsure > percent:
        unmet = f"Nu may still be {_over(unsure)} % from its final value, and must be within {percent:g} %."
    elif correction_K > most_K:
        unmet = f"The wall is {_over(correction_K)} K from its final temperature, and must be within {most_K:.2g} K."
    elif not stable:
        unmet = _DISAGREEING
    else:
        return replace(verdict, steady=True, forecast_ready=True)
    return replace(verdict, unmet=unmet)


def _decay_s(case: _Case, factor: float) -> float:
    """For the transient to fall by a factor."""
    return case.estimate.time_constant_s * math.log(max(factor, 1))


def _learning_s(case: _Case, factor: float) -> float:
    """For an uncertainty to fall by a factor. It decays with the transient, and falls as 1 / the time watched."""
    watching_s = case.span_s * (max(factor, 1) - 1)
    return min(_decay_s(case, factor), watching_s)


def _averaging_s(case: _Case, factor: float) -> float:
    """For the noise to fall by a factor. It falls as 1 / √time, and the later half of a stretch is averaged."""
    if factor <= 1:
        return 0.0
    needed_s = min(case.estimate.averaged_s * factor**2, Criterion.longest_averaging_s)
    return max(2 * needed_s - case.span_s, 0.0)


def _has_best_precision(verdict: Verdict, case: _Case, rule: Rule, g: np.ndarray) -> bool:
    """Where the wall is little warmer than the fluid, the readings' noise or fluctuation limits the precision."""
    by_noise = noise_percent(case.estimate, g)
    is_mostly_noise = 2 * by_noise**2 > verdict.unsure_percent**2
    if is_mostly_noise and case.estimate.averaged_s >= Criterion.longest_averaging_s:
        return True
    older = case.before_last_share
    if not older or case.span_s <= Criterion.patience_s:
        return False
    stalled = verdict.unsure_percent > Stalling.left_share * older[-1].unsure_percent
    return stalled and verdict.to_go_K <= rule.tolerance_K


def _has_stalled(verdict: Verdict, case: _Case) -> bool:
    older = [old for old in case.before_last_share if old.forecast]
    if not older or case.span_s <= Stalling.shortest_s:
        return False
    return verdict.to_go_K > Stalling.left_share * older[-1].to_go_K


def _with_obstacle(verdict: Verdict, case: _Case, fluctuation_K: float, tolerance_K: float) -> Verdict:
    """Says what keeps the rig from settling, if anything does."""
    stalled = _has_stalled(verdict, case)
    recent = [*case.earlier[-Stalling.recent_verdicts :], verdict]
    least_K = min(each.to_go_K for each in recent if each.forecast)
    hidden = least_K < Stalling.fluctuation_factor * fluctuation_K
    if fluctuation_K > tolerance_K and (stalled or hidden):
        obstacle = (
            f"The temperature fluctuates by ± {fluctuation_K:.1f} K from a cause that is not measured, such as a "
            "draught."
        )
    elif stalled and least_K > tolerance_K:
        obstacle = "The temperature keeps drifting and is not slowing, or is too noisy to judge."
    else:
        return verdict
    reachable_K = _offered(max(fluctuation_K, least_K))
    return replace(verdict, obstacle=obstacle, reachable_K=reachable_K, left_s=math.nan)


def _offered(reached: float) -> float:
    """With headroom, and rounded up to one decimal."""
    return math.ceil(10 * Stalling.headroom * reached) / 10


def _rounded_down(percent: float) -> float:
    return math.floor(10 * percent) / 10


def _over(value: float) -> str:
    """A small value is rounded up, so that it never reads as equal to the limit that it exceeds."""
    if value < 3:
        return f"{math.ceil(100 * value) / 100:.2f}"
    if value < 30:
        return f"{value:.1f}"
    return f"{value:.0f}"
