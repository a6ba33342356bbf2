"""Reduces a tube point by either method, with GUM uncertainties and warnings."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from heatrig.errors import InputError
from heatrig.experiments.duct import checks, point_warnings
from heatrig.experiments.duct.assembly import Propagated, assembled
from heatrig.experiments.duct.balance import BALANCE, Balancing, EnergyBalance, Heat
from heatrig.experiments.duct.corrected import Corrected
from heatrig.experiments.duct.groups import Values
from heatrig.experiments.duct.inputs import ErrorModel, Inputs
from heatrig.experiments.duct.point import DuctPoint, DuctResult, Method
from heatrig.experiments.duct.published import published, published_loss_W
from heatrig.experiments.duct.rig import TubeRig


def reduce_point(point: DuctPoint, rig: TubeRig, method: Method = "published") -> DuctResult:
    """Raises InputError, with the reason, for a point that has neither a Nusselt number nor a friction factor."""
    if checks.is_unheated(point, rig):
        return reduce_unheated(point, rig, method)
    checks.require_essentials(point, rig)
    model = checks.error_model(point, rig, settled=method == "corrected")
    with np.errstate(divide="ignore", invalid="ignore"):
        found = (_published if method == "published" else _corrected)(model)
    checks.require_properties(model, float(found.outlet_C[0, 0]), float(found.best["wall_C"][0].max()))
    return assembled(model, method, found, partial(point_warnings.warnings, model, method))


def reduce_unheated(point: DuctPoint, rig: TubeRig, method: Method) -> DuctResult:
    checks.require_stream(point, rig)
    used = [name for name, sensor in rig.sensors.items() if sensor.role == "inlet"]
    point = replace(point, missing={name: why for name, why in point.missing.items() if name in used})
    model = checks.error_model(point, rig, settled=True)
    given = model.inputs(model.unit_errors)
    outlet_C = given.outlet_C if model.has_outlet else given.inlet_C
    stuff = given.fluid(bulk_C := (given.inlet_C + outlet_C) / 2)
    re = given.section.reynolds(given.mass_flow_kg_s, stuff.viscosity)
    cases = {"power_W": 0 * re, "Re": re, "Re_inlet": given.inlet_re, "Pr": stuff.prandtl, "mean_bulk_C": bulk_C}
    found = Propagated.of(model, given, cases, outlet_C, "")
    result = assembled(model, method, found, lambda values, *_: point_warnings.of_any_point(model, values))
    if "f" not in result.effects:
        raise InputError(f"{point.label}: {result.warnings[-1]}")
    return result


def _published_values(model: ErrorModel, given: Inputs, heat: Heat) -> Values:
    return published(given, heat, model.rig.published, model.emissivity, model.fluid.liquid)


def _published_balance(model: ErrorModel, given: Inputs) -> EnergyBalance:
    return EnergyBalance(model, given, published_loss_W(given), reconcile=False)


def _published(model: ErrorModel) -> Propagated:
    given = model.inputs(model.unit_errors)
    balance = _published_balance(model, given)
    cases = _published_values(model, given, balance.best)
    checks.require_warm_wall(model, (cases["wall_C"] - cases["wall_drop_K"])[0], cases["bulk_C"][0])
    checks.require_heat(model, balance.best)
    found = Propagated.of(model, given, cases, balance.best.outlet_C, balance.heat_from)
    return _covering_alternatives(model, found, balance, partial(_published_values, model))


def _corrected_fit(model: ErrorModel, given: Inputs) -> Corrected:
    checks.require_warm_wall(model, given.wall_C[0], given.inlet_C[0] + 0 * given.wall_C[0])
    rough = EnergyBalance(model, given, published_loss_W(given), reconcile=True).best
    checks.require_heat(model, rough)
    fit = Corrected(model, given, float(rough.net_W[0, 0]))
    checks.require_heat(model, fit.energy_balance.best)
    checks.require_cooler_exit(model, fit.energy_balance.best)
    checks.require_heating(model, fit.shape.reversed_share)
    return fit


def _corrected(model: ErrorModel) -> Propagated:
    fit = _corrected_fit(model, given := model.inputs(model.unit_errors))
    best, balance = fit.fit(), fit.energy_balance
    checks.require_fit(model, balance.best, float((best["mean_wall_C"] - best["mean_bulk_C"])[0, 0]))
    measured, unresolved = fit.linearised(), fit.unresolved()
    effects = {key: np.vstack([model.sensitivities(part[key]) for part in (measured, unresolved)]) for key in measured}
    sources = model.sources + [point_warnings.SHAPE] * (len(unresolved["Nu"]) - 1)
    found = Propagated(best, effects, sources, given, balance.best.outlet_C, balance.heat_from)
    return _covering_alternatives(model, found, balance, fit.for_alternatives)


def _covering_alternatives(
    model: ErrorModel, reduced: Propagated, balance: EnergyBalance, reduce: Callable[[Inputs, Heat], Values]
) -> Propagated:
    """Adds a last source of error, just large enough to bring every alternative hypothesis of the heat within reach."""
    source, extra = BALANCE, {key: np.zeros_like(effect[0]) for key, effect in reduced.effects.items()}
    if alternatives := balance.alternatives():
        names, given, heat = alternatives
        found = reduce(replace(given, mass_flow_kg_s=heat.mass_flow_kg_s), heat)
        direction = model.sensitivities(balance.best.net_W)[:, 0]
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
    fit = _corrected_fit(model, model.inputs(model.unit_errors))
    fit.fit()
    unresolved = {key: np.sum(model.sensitivities(rows) ** 2, axis=0) for key, rows in fit.unresolved().items()}
    return {key: np.sqrt(rows.var(axis=0) + unresolved[key]) for key, rows in fit.refitted(given).items()}
