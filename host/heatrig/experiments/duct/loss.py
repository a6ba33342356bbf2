"""The tube's loss conductance and its outlet's error, from points whose energy balance must close.

    power - end losses = conductance × drop + the heat that the fluid carries

With no flow the last term is zero. With flow, the outlet sensors miss some of it: a fixed share of the fluid's rise,
or, as a probe near the axis does, a share that grows with the flow. The loss's part of the power changes from one flow
to the next, and only that tells the two unknowns apart.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from heatrig.channels.calibration import Losses
from heatrig.channels.point import Point
from heatrig.errors import InputError, counted
from heatrig.experiments.duct import checks, conductances, metal
from heatrig.experiments.duct.balance import Balancing, available_W, carried_W
from heatrig.experiments.duct.corrected.expected import expected_h
from heatrig.experiments.duct.inputs import OUTLET, LossFrom, MeasurementModel
from heatrig.experiments.duct.rig import TubeRig
from heatrig.experiments.duct.still_tube import ends_with_metal, still_rise_K
from heatrig.experiments.duct.wall import mesh_of
from heatrig.experiments.duct.wall_loss import loss_drop_K, wall_rise_K
from heatrig.experiments.meters import manometer_zero_Pa
from heatrig.physics.forced_convection import UNSTEADY_RE
from heatrig.physics.uncertainty import Effects, covariance_matrix

_MISS_STEP = 1e-6  # for a derivative
_NOT_APART = "The heat loss and the outlet sensors' error cannot be found separately"
_ADVICE = "Spread the points over a wider range of flow, or add one with no flow and the tube plugged."


class LossFitting:
    still_re = 30  # a slower flow carries no measurable heat
    still_manometer = 5.0  # times its zero error: a smaller reading is taken as no flow
    least_drop_K = 3.0  # that drives the loss. With less, the sensors' errors dominate
    fewest_points = 3  # one more than the unknowns, so that the fit checks itself
    flow_ratio = 1.3  # the least between the fastest and the slowest flow, to separate the unknowns
    worst_share = 0.15  # a heat less certain than this is no better than an unmixed outlet's own
    gains = (0.5, 2.5)  # the plausible range of the true temperature rise over the one that is read
    misses = (-1.5, 0.95)  # and of the share that the outlet misses
    better_chi2 = 1.0  # by which the second form must fit better, to be chosen
    unmodelled = 0.002  # of a point's power
    uneven_miss = 0.15  # of what the outlet misses: its departure from either form, as the flow grows by e


@dataclass(frozen=True)
class LossCalibration:
    losses: Losses
    re_inlet: list[float]  # by point; 0 with no flow
    outlet_error: list[float]  # by point: the rise that was read over the true one, less 1
    closure: list[float]  # by point: the heat now accounted for, over the power


@dataclass(frozen=True)
class Terms:
    """Of an energy balance. Each has an entry for each case of one point, or for each point."""

    available_W: np.ndarray  # the power less the end losses
    drop_K: np.ndarray  # that drives the loss
    carried_W: np.ndarray  # the fluid's heat, as it was read
    axis_deficit: np.ndarray

    def mean(self) -> "Terms":
        return Terms(*(each.mean(keepdims=True) for each in vars(self).values()))


@dataclass(frozen=True)
class BalanceTerms:
    """One point's."""

    model: MeasurementModel
    by_case: Terms
    re_inlet: float


def as_read(points: Sequence[BalanceTerms]) -> Terms:
    """By point, with no errors."""
    rows = [[by_case[0] for by_case in vars(point.by_case).values()] for point in points]
    return Terms(*np.transpose(rows))


Form = Callable[[Terms, float], np.ndarray]  # the fluid's true heat, from the terms and what the outlet misses


def _by_share(terms: Terms, miss: float) -> np.ndarray:
    return terms.carried_W / (1 - miss)


def _near_axis(terms: Terms, miss: float) -> np.ndarray:
    return terms.carried_W / (1 - miss * terms.axis_deficit)


@dataclass(frozen=True)
class _Fit:
    form: Form
    best: np.ndarray  # the conductance and the miss
    covariance: np.ndarray
    misfit: float = 0.0  # chi-squared

    def fluid_W(self, terms: Terms) -> np.ndarray:
        return self.form(terms, self.best[1])

    def unaccounted_W(self, terms: Terms) -> np.ndarray:
        return np.asarray(terms.available_W - self.best[0] * terms.drop_K - self.fluid_W(terms))

    def slopes(self, terms: Terms) -> np.ndarray:
        per_miss_W = (self.form(terms, self.best[1] + _MISS_STEP) - self.fluid_W(terms)) / _MISS_STEP
        return np.column_stack([terms.drop_K, per_miss_W])


def balance_terms(point: Point, rig: TubeRig, fluid_W: float) -> BalanceTerms:
    point = replace(point, calibration=point.calibration.model_copy(update={"loss": None, "outlet": None}))
    point = replace(point, study_fit=None)
    checks.require_essentials(point, rig, needs_flow=False)
    model = checks.measurement_model(point, rig, settled=True)
    if rig.indices("lag_in") and model.loss_from is not LossFrom.PAIRS:
        raise InputError(f"{point.label}: no complete pair of insulation sensors was read. Check those sensors.")
    given = model.given
    exact = model.exact()
    re = float(exact.inlet_re[0, 0])
    at_zero = point.mean.of("manometer") <= LossFitting.still_manometer * manometer_zero_Pa(point, rig)
    flowing = re > LossFitting.still_re and not at_zero
    if flowing and not model.has_outlet:
        raise InputError(f"{point.label}: it has a flow and no outlet temperature. Stop the flow and plug the tube.")
    checks.require_wall_above_inlet(model)

    mesh = mesh_of(rig.tube.length_mm, rig.tube.unheated_before_mm, rig.tube.unheated_after_mm)
    carried = carried_W(given) if flowing else 0 * given.power_W
    if flowing:
        checks.require_rise(model, float(carried[0, 0]))
        guide_K = expected_h(mesh, exact, min(fluid_W or float(carried[0, 0]), point.power_W)).rise_K
    else:
        guide_K = still_rise_K(mesh, exact)
    drop_K = loss_drop_K(mesh, given, wall_rise_K(mesh, given, guide_K)) @ mesh.width[:, None]
    if not flowing and drop_K[0, 0] < LossFitting.least_drop_K:
        raise InputError(
            f"{point.label}: the temperature difference that drives the loss is only {drop_K[0, 0]:.1f} K. Use more "
            "power."
        )
    by_case = Terms(available_W(given)[:, 0], drop_K[:, 0], carried[:, 0], given.axis_deficit[:, 0])
    return BalanceTerms(model, by_case, re if flowing else 0.0)


def _imbalance_effects(fit: _Fit, point: BalanceTerms) -> Effects:
    """The outlet's error is left out, because it is what the fit is to find."""
    effects = point.model.cases.effects(fit.unaccounted_W(point.by_case))
    return {error: effect for error, effect in effects.items() if error.source != OUTLET}


def _solve(points: Sequence[BalanceTerms], form: Form) -> _Fit:
    """Least squares under the points' whole covariance, in which the errors that they share stay shared."""
    read = as_read(points)
    log_re = np.log([each.re_inlet or np.nan for each in points])
    tilt = np.nan_to_num(log_re - np.nanmean(log_re)) if read.carried_W.any() else np.zeros(len(points))
    fit = _Fit(form, np.zeros(2), np.zeros((2, 2)))
    weight = np.diag(read.available_W**-2.0)
    for _ in range(8):
        design = fit.slopes(read)
        covariance = np.linalg.pinv(design.T @ weight @ design, rcond=1e-14)
        best = fit.best + covariance @ design.T @ weight @ fit.unaccounted_W(read)
        fit = _Fit(form, np.array([best[0], np.clip(best[1], *LossFitting.misses)]), covariance)
        of_inputs = covariance_matrix([_imbalance_effects(fit, each) for each in points])
        unmodelled_W = LossFitting.unmodelled * read.available_W
        uneven_W = LossFitting.uneven_miss * tilt * (fit.fluid_W(read) - read.carried_W)
        weight = np.linalg.inv(of_inputs + np.diag(unmodelled_W**2) + np.outer(uneven_W, uneven_W))
    misfit = float(fit.unaccounted_W(read) @ weight @ fit.unaccounted_W(read))
    freedom = max(len(points) - 1 - int(read.carried_W.any()), 1)
    return replace(fit, covariance=fit.covariance * max(1.0, misfit / freedom), misfit=misfit)


def _with_flow(points: Sequence[BalanceTerms]) -> tuple[_Fit, float]:
    """The fit, and the relative uncertainty of the fluid's heat at a typical point."""
    flows = [each.re_inlet for each in points]
    if all(flows) and (len(flows) < LossFitting.fewest_points or max(flows) < LossFitting.flow_ratio * min(flows)):
        count = f"{counted(len(flows), 'point')} with Re from {min(flows):.0f} to {max(flows):.0f}"
        raise InputError(f"{_NOT_APART} from {count}. Three or more are needed. {_ADVICE}")
    fit = _solve(points, _by_share)
    other = _solve(points, _near_axis) if max(flows) < UNSTEADY_RE else fit
    if other.misfit < fit.misfit - LossFitting.better_chi2:
        fit, other = other, fit
    # The uncertainty reaches out to the loss that the other form gives, as far as the points allow that form.
    typical = as_read([each for each in points if each.re_inlet]).mean()
    drop_K, per_miss_W = fit.slopes(typical)[0]
    fluid_W = fit.fluid_W(typical).item()
    plausible = np.exp(min(0.0, fit.misfit - other.misfit) / 4)
    reach = (other.best[0] - fit.best[0]) * plausible / Balancing.reach * np.array([1, -drop_K / per_miss_W])
    covariance = fit.covariance + np.outer(reach, reach)
    share = float(np.sqrt(covariance[1, 1]) * per_miss_W / fluid_W)
    if all(flows) and share > LossFitting.worst_share:
        raise InputError(
            f"{_NOT_APART}. These points give the fluid's heat only to ± {100 * share:.0f} %. Check that they were "
            f"steady. {_ADVICE}"
        )
    gain = fluid_W / typical.carried_W.item()
    if (
        fit.best[0] < -Balancing.reach * np.sqrt(covariance[0, 0])
        or fit.best[1] in LossFitting.misses
        or not LossFitting.gains[0] < gain < LossFitting.gains[1]
    ):
        raise InputError(
            "No plausible loss and outlet error close the energy balance of these points. It would need "
            f"{fit.best[0]:.3g} W/K, and {gain:.2f} times the temperature rise that was read. Check the flow and "
            "the power, and that the rig was steady."
        )
    return replace(fit, covariance=covariance), share


def _require_no_metal(points: Sequence[BalanceTerms], rig: TubeRig) -> None:
    """The fit would take the heat that goes into undeclared metal for a loss, and would hide its error in Nu."""
    refusal = "No loss calibration was made, because it would hide the error in Nu that such metal causes."
    plugged = [each for each in points if not each.re_inlet]
    for each in plugged:
        keys = ends_with_metal(each.model)
        if keys:
            raise InputError(f"{each.model.point.label}: {metal.metal_text(keys, likely=True)} {refusal}")
    found = metal.undeclared_metal([each.model.point for each in points if each.re_inlet], rig)
    if found and found.likely_keys:
        way_out = "If there is no such metal, give only points with the tube plugged and no flow."
        raise InputError(f"{metal.finding_text(found)} {refusal} {way_out}")
    if found and not plugged:  # a plugged tube has no h that could be taken for metal
        way_out = "If there is no such metal, add a point with the tube plugged and no flow."
        raise InputError(f"{metal.finding_text(found)} {refusal} {way_out}")


def calibrate_loss(points: Sequence[Point], rig: TubeRig) -> LossCalibration:
    tube = rig.tube
    fluid_W = [0.0] * len(points)
    # The temperatures of any unheated length follow from the fluid's true heat, which the fit is to find.
    for count in range(3 if tube.unheated_before_mm or tube.unheated_after_mm else 1):
        terms = [balance_terms(point, rig, watts) for point, watts in zip(points, fluid_W, strict=True)]
        if count == 0:
            _require_no_metal(terms, rig)
        flowing = any(each.re_inlet for each in terms)
        if flowing:
            fit, share = _with_flow(terms)
        else:
            fit = _solve(terms, _by_share)
        fluid_W = fit.fluid_W(as_read(terms)).tolist()
    u = np.sqrt(np.diag(fit.covariance))
    paired = terms[0].model.loss_from is LossFrom.PAIRS
    conductance = max(float(fit.best[0]), float(u[0]) / 10)  # a loss too small to see is still no gain of heat
    handbook = conductances.between_pairs_W_K(tube, rig.lagging) if rig.lagging and paired else conductance
    if u[0] < conductance and not 0.1 < conductance / handbook < 10:
        raise InputError(
            f"The conductance is {conductance:.3g} W/K, which differs from the rig file's by more than a factor of "
            "ten. Check the sensors."
        )
    losses = Losses(conductance, float(u[0]) / conductance, paired)
    miss = float(fit.best[1])
    if flowing:
        gain = 1 / (1 - miss) if fit.form is _by_share else 1.0
        to_axis = 0.0 if fit.form is _by_share else miss
        correlation = float(fit.covariance[0, 1] / u.prod())
        losses = replace(losses, outlet_gain=gain, outlet_to_axis=to_axis, outlet_share=share, correlation=correlation)
    read = as_read(terms)
    pairs_W = zip(read.carried_W.tolist(), fluid_W, strict=True)
    errors = [read_W / true_W - 1 if true_W else 0.0 for read_W, true_W in pairs_W]
    closure = (1 - fit.unaccounted_W(read) / read.available_W).tolist()
    return LossCalibration(losses, [each.re_inlet for each in terms], errors, closure)
