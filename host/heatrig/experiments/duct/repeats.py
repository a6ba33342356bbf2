"""Averages the repeats of each setting, with their scatter in the budget.

docs/explanations/ducts.md gives the method.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from heatrig.arrays import mean_of_valid
from heatrig.experiments.duct.balance import BALANCE
from heatrig.experiments.duct.result import DuctResult
from heatrig.experiments.readings import DRIFT, SCATTER
from heatrig.physics.uncertainty import (
    Effects,
    Error,
    random_part,
    ranked,
    standard_uncertainty,
    systematic_part,
    weighted_sum,
)

REPEATS = "scatter of the repeats"
# By quantity and whether the flow is laminar: its usual exponent of Re.
USUAL_EXPONENTS = {("Nu", True): 1 / 3, ("Nu", False): 0.8, ("f", True): -1.0, ("f", False): -0.25}


class Repeating:
    same = {"mass_flow_kg_s": 0.025, "Re": 0.05, "power_W": 0.05}  # the shares within which two points are one setting
    pooled_weight = 4.0  # degrees of freedom that the other settings' scatter counts for, beside a setting's own
    fewest_settings = 5  # that show their scatter about a smooth curve, where there are no repeats


def _is_repeat(result: DuctResult, first: DuctResult) -> bool:
    keys = [key for key in Repeating.same if result.heated or key != "power_W"]
    return all(abs(result[key] / first[key] - 1) <= Repeating.same[key] for key in keys)


def _settings(series: Sequence[DuctResult]) -> list[list[DuctResult]]:
    groups: list[list[DuctResult]] = []
    start = 0  # of the groups whose flow is still near
    for result in sorted(series, key=lambda each: each["mass_flow_kg_s"]):
        least_kg_s = result["mass_flow_kg_s"] / (1 + Repeating.same["mass_flow_kg_s"])
        while start < len(groups) and groups[start][0]["mass_flow_kg_s"] < least_kg_s:
            start += 1
        group = next((group for group in groups[start:] if _is_repeat(result, group[0])), None)
        if group:
            group.append(result)
        else:
            groups.append([result])
    return groups


def _random_u(result: DuctResult, key: str) -> float:
    """The relative standard uncertainty from the errors that are new at each point."""
    return standard_uncertainty(random_part(result.effects.get(key, {})))


def _predicted_variance(members: Sequence[DuctResult], key: str) -> float:
    """The relative variance of one repeat, by the errors of its inputs."""
    return float(np.mean([_random_u(result, key) ** 2 for result in members]))


def _observed_variance(members: Sequence[DuctResult], key: str) -> float:
    """The same by the repeats themselves, carried to a common Re."""
    if len(members) < 2:
        return 0.0
    exponent = USUAL_EXPONENTS[key, members[0].laminar]
    return float(np.var([math.log(r[key]) - exponent * math.log(r["Re"]) for r in members], ddof=1))


def _unforeseen_variance(groups: Sequence[Sequence[DuctResult]], key: str) -> float:
    """What the points scatter by beyond the prediction, pooled over the settings of one series."""
    freedom = [len(members) - 1 for members in groups]
    if any(freedom):
        excess = [_observed_variance(members, key) - _predicted_variance(members, key) for members in groups]
        return max(float(np.average(excess, weights=freedom)), 0.0)
    points = [members[0] for members in groups]
    x = np.log([result["Re"] for result in points])
    y = np.log([result[key] for result in points])
    coefficients = 3  # of a parabola
    if len(points) < Repeating.fewest_settings or len(set(np.round(x, 1))) < coefficients:
        return 0.0
    residuals = y - np.polynomial.Polynomial.fit(x, y, coefficients - 1)(x)
    observed = float(residuals @ residuals) / (len(points) - coefficients)
    return max(observed - _predicted_variance(points, key), 0.0)


def _scatter_of_mean(members: Sequence[DuctResult], key: str, unforeseen: float) -> float:
    """Relative. The repeats' own variance is weighed against that which the whole series leads one to expect."""
    variances = [_predicted_variance(members, key) + unforeseen, _observed_variance(members, key)]
    variance = np.average(variances, weights=[Repeating.pooled_weight, len(members) - 1])
    return math.sqrt(variance / len(members))


def _mean_budget(members: Sequence[DuctResult], key: str, u_scatter: float) -> dict[str, float]:
    mean: dict[str, float] = defaultdict(float)
    for result in members:
        for source, u in (result.budget if key == "Nu" else result.friction_budget).items():
            if source not in (SCATTER, DRIFT):
                mean[source] += u / len(members)
    mean[REPEATS if len(members) > 1 else SCATTER] = u_scatter
    return ranked(mean)


def _without_explained_imbalance(effects: Effects, members: Sequence[DuctResult]) -> Effects:
    """As far as the scatter of the heat explains an imbalance, it is not a second error of a ratio."""
    error = Error(BALANCE, BALANCE)
    widened = effects.get(error, 0.0)
    explained = np.mean([_random_u(result, "heat_W") for result in members])
    return effects | {error: math.copysign(math.sqrt(max(widened**2 - explained**2, 0.0)), widened)}


def _means(by_repeat: Sequence[dict[str, Any]]) -> dict[str, Any]:
    return {key: mean_of_valid(np.array([each[key] for each in by_repeat]), 0)[()] for key in by_repeat[0]}


def _left_out(members: Sequence[DuctResult]) -> dict[str, str]:
    """Among several repeats, each reason begins with the label of its own."""
    reasons = defaultdict(list)
    for result in members:
        for name, why in result.left_out.items():
            reasons[name].append(f"{result.label}: {why}" if len(members) > 1 else why)
    return {name: "; ".join(texts) for name, texts in reasons.items()}


def _mean_residual_K(members: Sequence[DuctResult]) -> dict[str, float]:
    by_sensor = defaultdict(list)
    for result in members:
        for name, residual_K in result.residual_K.items():
            by_sensor[name].append(residual_K)
    return {name: float(np.mean(residuals_K)) for name, residuals_K in by_sensor.items()}


def _averaged(members: Sequence[DuctResult], unforeseen: dict[str, float]) -> DuctResult:
    """The systematic errors are averaged, and one error for the scatter of the mean replaces the random ones."""
    first = members[0]
    values = _means([result.values for result in members])
    u = _means([result.u for result in members])
    effects = {}
    budgets = {"Nu": first.budget, "f": first.friction_budget}
    for key in ("Nu", "f", "Re"):
        known = [result for result in members if key in result.effects]
        if not known:
            continue
        effects[key] = weighted_sum((1 / len(known), systematic_part(result.effects[key])) for result in known)
        if key in budgets:
            scatter = _scatter_of_mean(known, key, unforeseen[key])
            effects[key][Error(f"scatter of {key}", REPEATS, first.label)] = scatter
            u[key] = values[key] * standard_uncertainty(effects[key])
            budgets[key] = _mean_budget(known, key, scatter * values[key])
            effects[key] = _without_explained_imbalance(effects[key], known)
    return replace(
        first,
        values=values,
        u=u,
        effects=effects,
        budget=budgets["Nu"],
        friction_budget=budgets["f"],
        repeats=len(members),
        averaged_from=tuple(members),
        left_out=_left_out(members),
        residual_K=_mean_residual_K(members),
        resolution_m=max((result.resolution_m for result in members if result.resolution_m), default=None),
        misfits=any(result.misfits for result in members),
        warnings=tuple(dict.fromkeys(text for result in members for text in result.warnings)),
        advice=tuple(dict.fromkeys(text for result in members for text in result.advice)),
    )


def averaged(results: Sequence[DuctResult]) -> list[DuctResult]:
    """One result for each setting, in the order of its first point."""
    by_series = defaultdict(list)
    for r in results:
        by_series[r.setup, r.fluid, r.tube, r.angle_deg, r.calming_m, r.heated].append(r)
    found = []
    places = {id(result): n for n, result in enumerate(results)}
    for series in by_series.values():
        groups = [sorted(members, key=lambda result: places[id(result)]) for members in _settings(series)]
        for laminar in (True, False):
            alike = [members for members in groups if members[0].laminar == laminar]
            unforeseen = {}
            for key in ("Nu", "f"):
                known = ([result for result in members if key in result.effects] for members in alike)
                unforeseen[key] = _unforeseen_variance(list(filter(None, known)), key)
            found += [(places[id(members[0])], _averaged(members, unforeseen)) for members in alike]
    return [result for _, result in sorted(found, key=lambda pair: pair[0])]
