"""A baseline's Nu or f at any Re, between its own settings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatrig.experiments.duct.point import DuctResult
from heatrig.experiments.duct.repeats import USUAL_EXPONENTS, Repeating
from heatrig.physics.uncertainty import Effects, weighted_sum


class Interpolating:
    most_beyond = 0.1  # the share of Re by which a baseline is extrapolated at most
    exponent_sd = 0.1  # the standard uncertainty of the exponent that it is extrapolated with
    narrowest = 1.3  # the least ratio of Re over which a baseline's own exponent is used


@dataclass(frozen=True)
class Ratio:
    value: float
    effects: Effects  # relative
    beyond: float  # the share of Re by which the baseline was extrapolated
    nearest: DuctResult  # of the baseline's settings


def _flux(result: DuctResult) -> float:
    return abs(result["heat_flux_W_m2"]) if result.heated else 0.0


class BaselineCurve:
    """Of one quantity, for settings that are all laminar or all turbulent, and have one angle and one entry."""

    def __init__(self, settings: Sequence[DuctResult], key: str) -> None:
        self._key, self._levels = key, list[list[DuctResult]]()  # each level has one flow, and any heat fluxes
        for result in sorted(settings, key=lambda each: each["mass_flow_kg_s"]):
            most = 1 + Repeating.same["mass_flow_kg_s"]
            if not self._levels or result["mass_flow_kg_s"] > most * self._levels[-1][0]["mass_flow_kg_s"]:
                self._levels.append([])
            self._levels[-1].append(result)
        x, y = (np.log([result[name] for result in settings]) for name in ("Re", key))
        self._trend = np.polynomial.Polynomial([0, USUAL_EXPONENTS[key, settings[0].laminar]])
        if len(self._levels) > 1 and np.ptp(x) > math.log(Interpolating.narrowest):
            self._trend = np.polynomial.Polynomial.fit(x, y, 1 + (len(self._levels) > 2))

    def ratio(self, result: DuctResult) -> Ratio | None:
        """Along a power law between the two neighbouring flows, each at its nearest heat flux. None beyond reach.

        With m the baseline's exponent, d ln(y / y₀) = d ln y − d ln y₀ − m (d ln Re − d ln Re₀).
        """
        key, at = self._key, math.log(result["Re"])
        nodes = (min(level, key=lambda each: abs(_flux(each) - _flux(result))) for level in self._levels)
        x, ordered = zip(
            *sorted(((math.log(node["Re"]), node) for node in nodes), key=lambda pair: pair[0]), strict=True
        )
        beyond = at - min(max(at, x[0]), x[-1])
        if abs(math.expm1(beyond)) > Interpolating.most_beyond:
            return None
        after = int(np.clip(np.searchsorted(x, at), 1, len(x) - 1))
        before, exponent = max(after - 1, 0), float(self._trend.deriv()(at - beyond))
        share = (at - beyond - x[before]) / (x[after] - x[before] or 1)
        weights = [(1 - share, ordered[before]), (share, ordered[after])]
        log_baseline = sum(weight * math.log(node[key]) for weight, node in weights) + exponent * beyond
        terms = [(1.0, result.effects[key]), (-exponent, result.effects["Re"])]
        terms += [each for w, node in weights for each in ((-w, node.effects[key]), (w * exponent, node.effects["Re"]))]
        bend = float(self._trend.deriv(2)(at)) / 2 * share * (1 - share) * (x[after] - x[before]) ** 2
        own = {f"interpolation of {key}": math.hypot(bend, Interpolating.exponent_sd * beyond)}
        nearest = ordered[after if share > 0.5 else before]
        return Ratio(result[key] / math.exp(log_baseline), weighted_sum(terms) | own, abs(math.expm1(beyond)), nearest)
