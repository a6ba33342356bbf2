"""Reduces a tube point by either method, with GUM uncertainties and warnings."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heatrig.experiments.duct import checks, point_warnings
from heatrig.experiments.duct.balance import BALANCE, Balancing, EnergyBalance, Heat
from heatrig.experiments.duct.corrected import Corrected
from heatrig.experiments.duct.groups import Values
from heatrig.experiments.duct.inputs import ErrorModel, Inputs
from heatrig.experiments.duct.point import DuctPoint, DuctResult, Method
from heatrig.experiments.duct.published import published, published_loss_W
from heatrig.experiments.duct.rig import TubeRig
from heatrig.experiments.duct.stations import heated_stations_m

_BY_STATION = (
    "wall_C",
    "top_minus_bottom_K",
    "x_star",
    "Nu_local",
    "h_local_W_m2K",
    "bulk_C",
    "wall_drop_K",
    "radiation_share",
)


@dataclass(frozen=True)
class _Reduced:
    best: Values
    effects: Values  # each source's standard contribution, a row for each
    sources: list[str]
    energy_balance: EnergyBalance


def reduce_point(point: DuctPoint, rig: TubeRig, method: Method = "published") -> DuctResult:
    """u² = Σ (∂y/∂x_i u_i)², by the GUM's law of propagation (JCGM 100:2008, 5.1.2), over independent errors.

    Raises InputError, with the reason, for a point that has no Nusselt number.
    """
    checks.require_essentials(point, rig)
    model = checks.error_model(point, rig, settled=method == "corrected")
    with np.errstate(divide="ignore", invalid="ignore"):
        reduced = (_published if method == "published" else _corrected)(model)
    effects = reduced.effects
    values = {key: row[0] if key in _BY_STATION else float(row[0, 0]) for key, row in reduced.best.items()}
    u = {key: np.sqrt(np.sum(effect**2, axis=0)) for key, effect in effects.items()}
    variances: dict[str, float] = defaultdict(float)
    for source, effect in zip(reduced.sources, effects["Nu"][:, 0], strict=True):
        variances[source] += float(effect) ** 2
    budget = {name: value**0.5 for name, value in sorted(variances.items(), key=lambda item: -item[1]) if value}
    u_drop_K = np.sqrt(np.sum((effects["wall_C"] - effects["wall_drop_K"] - effects["bulk_C"]) ** 2, axis=0))
    x_m = heated_stations_m(rig)
    read = np.isin(x_m, model.stations.x_m)
    shared = model.shared | {BALANCE: len(reduced.sources) - 1}
    rests_on = point_warnings.rests_on(model, budget, values["Nu"])
    return DuctResult(
        label=point.label,
        method=method,
        angle_deg=point.angle_deg,
        calming_m=point.calming_m,
        tube_mm=(rig.tube.bore_mm, rig.tube.length_mm),
        fluid=model.fluid.name,
        properties_at=rig.properties_at,
        x_m=x_m,
        values={key: _at_all_stations(key, value, read) for key, value in values.items()},
        u={key: _at_all_stations(key, value, read) for key, value in u.items()}
        | {"angle_deg": rig.uncertainty.angle_deg},
        budget=budget,
        effects={name: float(effects["Nu"][i, 0]) / values["Nu"] for name, i in shared.items()},
        regime=point_warnings.regime(values["Ri"]),
        heat_from=reduced.energy_balance.heat_from,
        rests_on=rests_on,
        warnings=tuple(point_warnings.warnings(model, method, values, u_drop_K, budget, rests_on)),
        missing=point.missing,
        forecast=point.forecast,
        time_s=point.time_s,
        emulated=point.emulated,
    )


def _at_all_stations(key: str, value: Any, read: np.ndarray) -> Any:
    if key not in _BY_STATION:
        return float(np.ravel(value)[0])
    full = np.full(len(read), np.nan)
    full[read] = value
    return full


def _published_values(model: ErrorModel, given: Inputs, heat: Heat) -> Values:
    return published(given, heat, model.rig.published, model.emissivity, model.fluid.liquid)


def _published_balance(model: ErrorModel, given: Inputs) -> EnergyBalance:
    return EnergyBalance(model, given, published_loss_W(given), reconcile=False)


def _published(model: ErrorModel) -> _Reduced:
    given = model.inputs(model.unit_errors)
    energy_balance = _published_balance(model, given)
    cases = _published_values(model, given, energy_balance.best)
    checks.require_warm_wall(model, (cases["wall_C"] - cases["wall_drop_K"])[0], cases["bulk_C"][0])
    checks.require_heat(model, energy_balance.best)
    effects = {key: model.sensitivities(rows) for key, rows in cases.items()}
    return _covering_alternatives(
        model,
        _Reduced(cases, effects, model.sources, energy_balance),
        lambda *alternative: _published_values(model, *alternative),
    )


def _corrected_fit(model: ErrorModel) -> Corrected:
    given = model.inputs(model.unit_errors)
    checks.require_warm_wall(model, given.wall_C[0], given.inlet_C[0] + 0 * given.wall_C[0])
    rough = EnergyBalance(model, given, published_loss_W(given), reconcile=True).best
    checks.require_heat(model, rough)
    fit = Corrected(model, given, float(rough.net_W[0, 0]))
    checks.require_heat(model, fit.energy_balance.best)
    checks.require_cooler_exit(model, fit.energy_balance.best)
    checks.require_heating(model, fit.shape.reversed_share)
    return fit


def _corrected(model: ErrorModel) -> _Reduced:
    fit = _corrected_fit(model)
    best = fit.fit()
    checks.require_fit(model, fit.energy_balance.best, float((best["mean_wall_C"] - best["mean_bulk_C"])[0, 0]))
    measured, unresolved = fit.linearised(), fit.unresolved()
    effects = {key: np.vstack([model.sensitivities(part[key]) for part in (measured, unresolved)]) for key in measured}
    sources = model.sources + [point_warnings.SHAPE] * (len(unresolved["Nu"]) - 1)
    return _covering_alternatives(model, _Reduced(best, effects, sources, fit.energy_balance), fit.for_alternatives)


def _covering_alternatives(model: ErrorModel, reduced: _Reduced, reduce: Callable[[Inputs, Heat], Values]) -> _Reduced:
    """Adds a last source of error, just large enough to bring every alternative hypothesis of the heat within reach."""
    source, extra = BALANCE, {key: np.zeros_like(effect[0]) for key, effect in reduced.effects.items()}
    if alternatives := reduced.energy_balance.alternatives():
        names, given, heat = alternatives
        found = reduce(replace(given, mass_flow_kg_s=heat.mass_flow_kg_s), heat)
        direction = model.sensitivities(reduced.energy_balance.best.net_W)[:, 0]
        direction /= max(np.hypot.reduce(direction), 1e-18)
        for key, rows in found.items():
            away = np.nan_to_num(rows - rows[0]) / Balancing.reach
            furthest = np.take_along_axis(away, np.abs(away).argmax(axis=0)[None], axis=0)[0]
            counted = direction @ reduced.effects[key][: len(direction)]  # what the heat's own error already gives
            extra[key] = np.sign(furthest) * np.sqrt(np.maximum(furthest**2 - counted**2, 0))
        source = [BALANCE, *names][int(np.abs(found["Nu"] - found["Nu"][0]).argmax())]
    effects = {key: np.vstack([effect, extra[key]]) for key, effect in reduced.effects.items()}
    return replace(reduced, effects=effects, sources=[*reduced.sources, source])


def monte_carlo(point: DuctPoint, rig: TubeRig, method: Method, draws: int, seed: int = 0) -> dict[str, np.ndarray]:
    """Standard deviations over random errors in the inputs, without alternative hypotheses. It checks the GUM's."""
    model = ErrorModel(point, rig, settled=method == "corrected")
    given = model.inputs(np.random.default_rng(seed).standard_normal((draws, len(model.sources))))
    if method == "published":
        heat = _published_balance(model, model.inputs(model.unit_errors)).count(given, published_loss_W(given))
        return {key: rows.std(axis=0) for key, rows in _published_values(model, given, heat).items()}
    fit = _corrected_fit(model)
    fit.fit()
    unresolved = {key: np.sum(model.sensitivities(rows) ** 2, axis=0) for key, rows in fit.unresolved().items()}
    return {key: np.sqrt(rows.var(axis=0) + unresolved[key]) for key, rows in fit.refitted(given).items()}
