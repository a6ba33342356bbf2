"""Averages the repeats of each setting, with their scatter in the budget. docs/methods.md gives the method."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heatrig.arrays import mean_of_valid
from heatrig.experiments.duct.balance import BALANCE
from heatrig.experiments.duct.point import DuctResult
from heatrig.experiments.reading_errors import RANDOM
from heatrig.physics.uncertainty import size, weighted_sum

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
        if group := next((group for group in groups[start:] if _is_repeat(result, group[0])), None):
            group.append(result)
        else:
            groups.append([result])
    return groups


def _scatter(members: Sequence[DuctResult], key: str) -> tuple[float, float]:
    """Of one repeat, relative: the variance that the inputs predict, and the one that is seen at a common Re."""
    logs = [math.log(r[key]) - USUAL_EXPONENTS[key, members[0].laminar] * math.log(r["Re"]) for r in members]
    return float(np.mean([r.random[key] ** 2 for r in members])), float(np.var(logs, ddof=1)) if logs[1:] else 0.0


def _unforeseen_variance(groups: Sequence[Sequence[DuctResult]], key: str) -> float:
    """What the points scatter by beyond the prediction, pooled over the settings of one series."""
    if freedom := sum(len(members) - 1 for members in groups):
        excess = ((len(members) - 1) * np.diff(_scatter(members, key))[0] for members in groups)
        return max(sum(excess) / freedom, 0.0)
    points = [members[0] for members in groups]
    if len(points) < Repeating.fewest_settings or len(set(np.round(x := np.log([r["Re"] for r in points]), 1))) < 3:
        return 0.0
    y = np.log([r[key] for r in points])
    left = y - np.polynomial.Polynomial.fit(x, y, 2)(x)
    return max(float(left @ left / (len(points) - 3) - np.mean([r.random[key] ** 2 for r in points])), 0.0)


def _mean_budget(budgets: Sequence[dict[str, float]], scatter: float, repeated: bool) -> dict[str, float]:
    mean = weighted_sum((1 / len(budgets), budget) for budget in budgets)
    kept = {name: u for name, u in mean.items() if name not in RANDOM} | {REPEATS if repeated else RANDOM[0]: scatter}
    return dict(sorted(kept.items(), key=lambda item: -item[1]))


def _averaged(members: Sequence[DuctResult], unforeseen: dict[str, float]) -> DuctResult:
    first = members[0]
    values, u = (
        {key: mean_of_valid(np.array([each[key] for each in side]), 0)[()] for key in side[0]}
        for side in ([r.values for r in members], [r.u for r in members])
    )
    effects, budgets = {}, {"Nu": first.budget, "f": first.friction_budget}
    for key in ("Nu", "f", "Re"):
        if not (known := [r for r in members if key in r.effects]):
            continue
        # What is neither shared nor random, such as the shape of h(x), is the same in all points of a configuration.
        own = np.mean(
            [max((r.u[key] / r[key]) ** 2 - size(r.effects[key]) ** 2 - r.random[key] ** 2, 0) ** 0.5 for r in known]
        )
        effects[key] = weighted_sum((1 / len(known), r.effects[key]) for r in known)
        effects[key][f"{key} of configuration {first.configuration}"] = float(own)
        if key in budgets:
            (predicted, seen), weight = _scatter(known, key), Repeating.pooled_weight
            variance = (weight * (predicted + unforeseen[key]) + (len(known) - 1) * seen) / (weight + len(known) - 1)
            effects[key][f"scatter of {key} at {first.label}"] = share = math.sqrt(variance / len(known))
            u[key] = values[key] * size(effects[key])
            # As far as the scatter of the heat explains an imbalance, it is not a second error of a ratio.
            widened, explained = effects[key].get(BALANCE, 0.0), np.mean([r.random.get("heat_W", 0.0) for r in known])
            effects[key][BALANCE] = math.copysign(math.sqrt(max(widened**2 - explained**2, 0.0)), widened)
            each = [r.budget if key == "Nu" else r.friction_budget for r in known]
            budgets[key] = _mean_budget(each, share * values[key], repeated=len(known) > 1)
    return replace(
        first,
        values=values,
        u=u,
        effects=effects,
        budget=budgets["Nu"],
        friction_budget=budgets["f"],
        repeats=len(members),
        warnings=tuple(dict.fromkeys(text for result in members for text in result.warnings)),
    )


def averaged(results: Sequence[DuctResult]) -> list[DuctResult]:
    """One result for each setting, in the order of its first point. Its `effects` hold its own errors too."""
    by_series = defaultdict(list)
    for r in results:
        by_series[r.configuration, r.fluid, r.tube, r.angle_deg, r.calming_m, r.heated].append(r)
    found, places = [], {id(result): n for n, result in enumerate(results)}
    for series in by_series.values():
        groups = [sorted(members, key=lambda result: places[id(result)]) for members in _settings(series)]
        for laminar in (True, False):
            alike, unforeseen = [members for members in groups if members[0].laminar == laminar], {}
            for key in ("Nu", "f"):
                known = ([result for result in members if key in result.effects] for members in alike)
                unforeseen[key] = _unforeseen_variance(list(filter(None, known)), key)
            found += [(places[id(members[0])], _averaged(members, unforeseen)) for members in alike]
    return [result for _, result in sorted(found, key=lambda pair: pair[0])]
