"""A study's test matrix: the order of its points, and the uncertainty that each Nu will have."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from heatrig.channels.calibration import Calibration
from heatrig.errors import InputError
from heatrig.experiments.planner import CLEARANCE_K, Planned
from heatrig.experiments.registry import planner_of
from heatrig.rig.model import Rig
from heatrig.rig.wall_limit import wall_limit

_RE_MATCH, _FLUX_MATCH = 0.07, 0.15


class Worth:
    most_percent = 20.0  # a standard uncertainty of Nu that is as wide as the correlations that it would be set against
    good_percent = 10.0  # that a suggested heat flux aims for
    flux_step = 1.5  # the factor between the heat fluxes that are tried


@dataclass(frozen=True)
class Expected:
    u_percent: float  # infinite if such readings would give no Nu
    largest_source: str


def plan_study(
    rig: Rig,
    angles: Sequence[float],
    res: Sequence[float],
    fluxes: Sequence[float],
    calmings: Sequence[float],
    done: Sequence[Any] = (),
    configurations: Sequence[str] = ("",),
) -> list[Planned]:
    """The wait grows with the step in wall temperature, so each angle's points go by that, up and then down.

    The configuration, the calming tube and the angle, which take a spanner, change least often.
    """
    planner = planner_of(rig)
    ladder = sorted((planner.point(*pair) for pair in product(set(res), set(fluxes))), key=lambda p: p.wall_C)
    planned: list[Planned] = []
    for name, calming_m in product(dict.fromkeys(configurations), sorted(set(calmings))):
        for angle in sorted(set(angles), reverse=bool(planned) and planned[-1].angle_deg == max(angles)):
            planned += [replace(point, angle_deg=angle, calming_m=calming_m, configuration=name) for point in ladder]
            ladder.reverse()
    for result in done:
        distances = [_distance(point, result) for point in planned]
        nearest = int(np.argmin(distances))
        if distances[nearest] <= 1 and not planned[nearest].covered_by:
            planned[nearest] = replace(planned[nearest], covered_by=result.label)
    return planned


def _distance(point: Planned, result: Any) -> float:
    """At most 1 for a result that covers the point."""
    angle_deg, calming_m = (getattr(result, key, 0.0) for key in ("angle_deg", "calming_m"))
    if abs(point.angle_deg - angle_deg) > 0.5 or abs(point.calming_m - calming_m) > 0.005:
        return math.inf
    if point.configuration != result.configuration or "Nu" not in result.effects:
        return math.inf
    re_off = min(abs(np.nan_to_num(result[key]) - point.re) for key in ("Re_inlet", "Re")) / max(point.re, 1)
    flux_off = abs(result["heat_flux_W_m2"] / point.heat_flux_W_m2 - 1) * math.isfinite(point.voltage_V)
    return float(max(re_off / _RE_MATCH, flux_off / _FLUX_MATCH))


def expected_uncertainty(rig: Rig, planned: Planned, method: str, calibration: Calibration | None = None) -> Expected:
    try:
        result = planner_of(rig).expected(planned, method, calibration)
    except InputError as error:
        return Expected(math.inf, str(error).partition(": ")[2])
    return Expected(100 * result.u["Nu"] / result["Nu"], next(iter(result.budget)))


def _advice(rig: Rig, planned: Planned, method: str, calibration: Calibration | None) -> str:
    """The least heat flux that gives a good point; or else the best that the wall's limit allows."""
    limit, flux_W_m2, best = wall_limit(rig), planned.heat_flux_W_m2, (math.inf, 0.0)
    planner = planner_of(rig)
    while rig.heater.fitted and best[0] > Worth.good_percent:
        flux_W_m2 = float(f"{flux_W_m2 * Worth.flux_step:.2g}")
        tried = replace(planner.point(planned.re, flux_W_m2), calming_m=planned.calming_m)
        if not tried.wall_C <= min(limit.celsius, limit.liquid_C) - CLEARANCE_K:
            break
        best = min(best, (expected_uncertainty(rig, tried, method, calibration).u_percent, flux_W_m2))
    if best[0] > Worth.most_percent:
        futile = "No heat flux within the wall's limit is enough. " * rig.heater.fitted
        return f"{futile}Reduce that source of error, or change the flow."
    return f"A heat flux of {best[1]:g} W/m² would give ± {best[0]:.0f} %."


def with_uncertainties(
    rig: Rig, planned: Sequence[Planned], method: str, calibration: Calibration | None
) -> list[Planned]:
    """The estimates are for a level rig, with no insert."""

    @functools.cache
    def level(point: Planned) -> Planned:
        found, opening = expected_uncertainty(rig, point, method, calibration), "This point is not worth measuring"
        if math.isinf(found.u_percent):
            warning = f"{opening}, because it would give no Nu: {found.largest_source}"
            return replace(point, warnings=(*point.warnings, warning))
        point = replace(point, u_Nu_percent=found.u_percent, largest_source=found.largest_source)
        if found.u_percent <= Worth.most_percent:
            return point
        warning = (
            f"{opening}. Its Nu would be uncertain by ± {found.u_percent:.0f} %, and the largest source of that is "
            f"{found.largest_source}. {_advice(rig, point, method, calibration)}"
        )
        return replace(point, warnings=(*point.warnings, warning))

    labels: dict[str, Any] = {"angle_deg": 0, "covered_by": None, "configuration": ""}
    return [replace(level(replace(each, **labels)), **{key: getattr(each, key) for key in labels}) for each in planned]
