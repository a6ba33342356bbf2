"""Reduces a tube point by either method, with GUM uncertainties and warnings."""

from collections import defaultdict
from typing import Any

import numpy as np

from heatrig.analysis.tube import checks
from heatrig.analysis.tube.corrected import Corrected
from heatrig.analysis.tube.groups import Values
from heatrig.analysis.tube.inputs import ErrorModel
from heatrig.analysis.tube.point import Method, Point, Result
from heatrig.analysis.tube.published import published
from heatrig.errors import InputError
from heatrig.rig.model import TubeRig

_UNRESOLVED = "shape of h(x)"
_BY_STATION = ("wall_C", "x_star", "Nu_local", "h_local_W_m2K", "bulk_C", "radiation_share")


def reduce_point(point: Point, rig: TubeRig, method: Method = "published") -> Result:
    """Raises InputError, with the reason, for a point that has no Nusselt number."""
    checks.require_essentials(point, rig, needs_outlet=method == "published")
    model = ErrorModel(point, rig, settled=method == "corrected")
    names = [rig.names[i] for i in model.walls]
    with np.errstate(divide="ignore", invalid="ignore"):
        best, effects, sources = (_published if method == "published" else _corrected)(model, names)
    values = {key: row[0] if key in _BY_STATION else float(row[0, 0]) for key, row in best.items()}
    u = {key: np.sqrt(np.sum(effect**2, axis=0)) for key, effect in effects.items()}
    variances: dict[str, float] = defaultdict(float)
    for source, effect in zip(sources, effects["Nu"][:, 0], strict=True):
        variances[source] += float(effect) ** 2
    u_drop_K = np.sqrt(np.sum((effects["wall_C"] - effects["bulk_C"]) ** 2, axis=0))
    read = ~np.isnan(point.temperature_C[rig.indices("wall")])
    return Result(
        label=point.label,
        method=method,
        angle_deg=point.angle_deg,
        calming_m=point.calming_m,
        tube_mm=(rig.tube.bore_mm, rig.tube.length_mm),
        x_m=np.array(rig.x_m("wall")),
        values={key: _at_all_stations(key, value, read) for key, value in values.items()},
        u={key: _at_all_stations(key, value, read) for key, value in u.items()}
        | {"angle_deg": rig.uncertainty.angle_deg},
        budget={name: value**0.5 for name, value in sorted(variances.items(), key=lambda item: -item[1]) if value},
        effects={name: float(effects["Nu"][i, 0]) / values["Nu"] for name, i in model.shared.items()},
        regime=checks.regime(values["Ri"]),
        warnings=tuple(checks.doubts(point, rig, names, values, u_drop_K)),
        missing=point.missing,
        forecast=point.forecast,
        emulated=point.emulated,
    )


def _at_all_stations(key: str, value: Any, read: np.ndarray) -> Any:
    if key not in _BY_STATION:
        return float(np.ravel(value)[0])
    full = np.full(len(read), np.nan)
    full[read] = value
    return full


def _published(model: ErrorModel, names: list[str]) -> tuple[Values, Values, list[str]]:
    cases = published(model.inputs(model.unit_errors), model.rig.published, model.rig.tube.emissivity)
    power_W, lagging_W, end_W = (float(cases[key][0, 0]) for key in ("power_W", "lagging_loss_W", "end_loss_W"))
    checks.require_warm_wall(model.point, names, cases["wall_C"][0], cases["bulk_C"][0])
    checks.require_heat(model.point, power_W, power_W - lagging_W - end_W)
    return cases, {key: model.sensitivities(rows) for key, rows in cases.items()}, model.sources


def _corrected(model: ErrorModel, names: list[str]) -> tuple[Values, Values, list[str]]:
    point, given = model.point, model.inputs(model.unit_errors[:1])
    checks.require_warm_wall(point, names, given.wall_C[0], np.full(len(names), given.inlet_C[0, 0]))
    fit = Corrected(model)
    checks.require_heat(point, float(given.power_W[0, 0]), fit.net_W)
    if fit.outlet_rise_K >= np.max(given.wall_C - given.inlet_C):
        raise InputError(
            f"{point.label}: by the energy balance the air would warm by {fit.outlet_rise_K:.0f} K and leave hotter "
            "than the wall, which cannot be. Check the flow, the power and the lagging's conductivity"
        )
    best = fit.fit()
    measured, unresolved = fit.linearised(), fit.unresolved()
    effects = {key: np.vstack([model.sensitivities(part[key]) for part in (measured, unresolved)]) for key in measured}
    return best, effects, model.sources + [_UNRESOLVED] * (len(unresolved["Nu"]) - 1)


def monte_carlo(point: Point, rig: TubeRig, method: Method, draws: int, seed: int = 0) -> dict[str, np.ndarray]:
    """Standard deviations over random errors in the inputs: a check on the linear propagation."""
    model = ErrorModel(point, rig, settled=method == "corrected")
    given = model.inputs(np.random.default_rng(seed).standard_normal((draws, len(model.sources))))
    if method == "published":
        return {key: rows.std(axis=0) for key, rows in published(given, rig.published, rig.tube.emissivity).items()}
    fit = Corrected(model)
    fit.fit()
    unresolved = {key: np.sum(model.sensitivities(rows) ** 2, axis=0) for key, rows in fit.unresolved().items()}
    return {key: np.sqrt(rows.var(axis=0) + unresolved[key]) for key, rows in fit.refitted(given).items()}
