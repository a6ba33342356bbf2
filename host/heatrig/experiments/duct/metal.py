"""Tests whether the tube's metal runs on beyond the heater, further than the rig file says.

Such metal is a fin. It draws heat out of the heated length, which then counts as heat into the fluid, and raises Nu.
The wall shows it: its temperature still slopes at the end of the heater, where a high h could only bend it.
The metal is there at every point or at none, so a study has one decision.
docs/explanations/whole-study.md gives the method.
"""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from heatrig.channels.point import Point
from heatrig.errors import InputError
from heatrig.experiments.duct import checks
from heatrig.experiments.duct.balance import carried_W
from heatrig.experiments.duct.corrected.fit import Fit, HeatedTube, rough_heat
from heatrig.experiments.duct.corrected.forward import CELLS_K, read_K
from heatrig.experiments.duct.corrected.prior import entrance_shape, mean_log_h
from heatrig.experiments.duct.findings import Metal
from heatrig.experiments.duct.inputs import MeasurementModel
from heatrig.experiments.duct.result import DuctResult
from heatrig.experiments.duct.rig import TubeRig, TubeSection
from heatrig.experiments.duct.sampling import spread_evenly, trusted
from heatrig.experiments.duct.wall import Mesh, mesh_of
from heatrig.experiments.duct.widening import widened
from heatrig.physics.forced_convection import LAMINAR_RE
from heatrig.physics.uncertainty import Effects, Error, effects_of, standard_uncertainty, symmetric_root, weighted_sum
from heatrig.results import Advice

METAL = "undeclared metal"  # as a budget names it
_PLACES = {"unheated_before_mm": "ahead of the heater", "unheated_after_mm": "after the heater"}
KEYS = tuple(_PLACES)  # of [tube], by end
_END_CELLS = (0, -1)
_MOVED = ("Nu", "h", "heat_flux_W_m2", "mean_bulk_C", "Gr", "Ra", "Ri")
_MOVED_BY_STATION = ("Nu_local", "h_local_W_m2K", "bulk_C")


class MetalTest:
    fewest_stations = 3  # fewer cannot tell a slope from a level
    most_points = 6  # further points add time but no evidence, because the errors that they share then dominate
    # These three are logarithms of likelihood ratios.
    possible = 1.35  # for a sink of heat at one end, which is then 1.64 standard uncertainties from zero: 5 % by chance
    clear = 4.0  # likewise 2.8. An entrance with three times the correlation's h stays below this
    confirmed = 1.0  # for the whole fit with more metal, which one wrong sensor or scatter does not improve
    turbulent_entrance = 1.0  # of h, as a standard deviation: behind a sharp edge it is two or three times as high
    fin_lengths = (0.1, 0.25, 0.6, 1.5, 3.0)  # the lengths that are tried. A longer fin draws no more heat
    least_change = 0.03  # of Nu: less is within the usual uncertainty
    most_halvings = 8  # of the metal, for a point whose whole heat it would lose


@dataclass(frozen=True)
class _Score:
    """One point's evidence of a sink of heat at one end.

    A sink that is the share θ of what an endless fin would draw changes the readings y by θ s. The score is sᵀ S⁻¹ y,
    where S is the covariance of y. Its expected value is θ times the information, sᵀ S⁻¹ s.
    """

    value: float
    information: float
    effects: Effects


def _where(keys: Iterable[str]) -> str:
    return " and ".join(_PLACES[key] for key in keys)


def metal_text(keys: Sequence[str], likely: bool) -> str:
    """What the readings show, and what to do about it."""
    cause = "The likely cause" if likely else "One possible cause"
    named = " and ".join(f"tube.{key}" for key in keys)
    return (
        f"The wall is cooler than expected where the heater begins or ends. {cause} is metal {_where(keys)}, which the "
        "rig file does not declare. A very high h at that end would look the same. Look at the tube. If there is such "
        f"metal, give its length as {named}, or fit an insulating joint there."
    )


def finding_text(metal: Metal) -> str:
    return metal_text(metal.likely_keys or list(metal.lengths_mm), likely=bool(metal.likely_keys))


def mesh_with(tube: TubeSection, lengths_mm: dict[str, float]) -> Mesh:
    """With these unheated lengths in place of the rig file's."""
    return mesh_of(tube.length_mm, *(lengths_mm.get(key, getattr(tube, key)) for key in KEYS))


def lengths_to_try_mm(tube: TubeSection, key: str, fin_mm: float) -> list[float]:
    return [getattr(tube, key) + fin_mm * share for share in MetalTest.fin_lengths]


def declared_tube(model: MeasurementModel) -> HeatedTube:
    """With only the metal that the rig file declares. Raises InputError for a point that has no Nusselt number."""
    checks.require_wall_above_inlet(model)
    rough = rough_heat(model)
    checks.require_heat(model, rough)
    tube = HeatedTube(model, mesh_with(model.rig.tube, {}), float(rough.net_W[0, 0]))
    checks.require_heat(model, tube.energy_balance.best)
    checks.require_cooler_exit(model, tube.energy_balance.best)
    return tube


def _tested_tubes(points: Sequence[Point], rig: TubeRig) -> list[HeatedTube]:
    """Metal can make a sound reading look like a gross error, so doubtful points serve if there are no others."""
    heated = [point for point in points if not point.is_refused and not checks.is_unheated(point, rig)]
    tubes = []
    for point in spread_evenly(trusted(heated) or heated, MetalTest.most_points):
        with suppress(InputError):  # the point's own reduction gives the reason
            checks.require_essentials(point, rig)
            tubes.append(declared_tube(checks.measurement_model(point, rig, settled=True)))
    return [tube for tube in tubes if len(tube.model.stations.x_m) >= MetalTest.fewest_stations]


def _axial_W_m_K(tube: HeatedTube) -> float:
    exact = tube.model.exact()
    return float((exact.wall_W_mK * exact.section.wall_m2).item())


def _fin_m(tube: HeatedTube) -> float:
    """√(k A / (h P))"""
    h = float(np.exp(mean_log_h(tube.expected)) @ tube.mesh.share)
    return math.sqrt(_axial_W_m_K(tube) / (h * tube.model.exact().section.heated_m.item()))


def _of_the_shape_K(tube: HeatedTube, J: np.ndarray) -> dict[Error, np.ndarray]:
    """The symmetric square root keeps each error near its own cell, so that it means the same at another point."""
    root = symmetric_root(tube.prior.covariance(tube.prior.probabilities))
    effects_K = {Error(f"shape {cell}", ""): row for cell, row in enumerate(root @ J.T)}
    if tube.model.exact().inlet_re.item() > LAMINAR_RE:
        entrance = np.append(MetalTest.turbulent_entrance * entrance_shape(tube.mesh), 0)
        effects_K[Error("turbulent entrance", "")] = J @ entrance
    return effects_K


def _of_the_inputs_K(tube: HeatedTube, per_watt_K: np.ndarray) -> dict[Error, np.ndarray]:
    """From the sensors, the end losses, the heat and the model's cells."""
    model = tube.model
    given = model.given
    by_case_K = read_K(given) + given.end_loss_W @ per_watt_K[:, _END_CELLS].T
    effects_K = dict(zip(model.cases.errors, effects_of(by_case_K), strict=True))

    heat = tube.energy_balance.best
    imbalance_W = 0.0
    if model.loss_from.measured and model.has_outlet:
        imbalance_W = float(carried_W(model.exact()).item()) - tube.energy_balance.supplied_W
    u_heat_W = math.hypot(model.cases.u(heat.net_W), imbalance_W)
    loss_shares = tube.expected.rise_K * tube.mesh.width
    effects_K[Error("heat into the fluid", "")] = u_heat_W * per_watt_K @ loss_shares / loss_shares.sum()
    for x_m, row in zip(model.stations.x_m, CELLS_K * np.eye(len(per_watt_K)), strict=True):
        effects_K[Error(f"cell at {x_m:g}", "")] = row
    return effects_K


def _scores(tube: HeatedTube) -> list[_Score]:
    """By end, from one linear step away from the expected h(x)."""
    linear = tube.exact.linearised(tube.prior.mean)
    per_watt_K = linear.per_watt_K[0]
    effects_K = _of_the_shape_K(tube, linear.J[0]) | _of_the_inputs_K(tube, per_watt_K)
    by_error_K = np.array(list(effects_K.values()))
    S = by_error_K.T @ by_error_K
    endless_fin_W = _axial_W_m_K(tube) / _fin_m(tube) * read_K(tube.model.exact()).max()
    scores = []
    for cell in _END_CELLS:
        s = -endless_fin_W * per_watt_K[:, cell]
        weights = np.linalg.solve(S, s)
        effects = dict(zip(effects_K, (by_error_K @ weights).tolist(), strict=True))
        scores.append(_Score(float(weights @ linear.y[0]), float(weights @ s), effects))
    return scores


def _pooled_log_ratio(scores: Sequence[_Score]) -> float:
    """Of the likelihoods with and without a sink, from the sum of the points' scores.

    The points share the shape of h(x) and the systematic errors, so only their scatter averages out of that sum.
    """
    total = sum(score.value for score in scores)
    information = sum(score.information for score in scores)
    variance = standard_uncertainty(weighted_sum((1.0, score.effects) for score in scores)) ** 2
    if not variance > 0:
        return 0.0
    with_sink = float(np.clip(total, 0, information))  # θ lies between 0 and 1
    return (total**2 - (total - with_sink) ** 2) / (2 * variance)


def _fits_with(tubes: Sequence[HeatedTube], lengths_mm: dict[str, float]) -> list[Fit]:
    """There are none if so much metal would lose all the heat of a point."""
    longer = [HeatedTube(tube.model, mesh_with(tube.model.rig.tube, lengths_mm), tube.net_W) for tube in tubes]
    return [Fit(tube) for tube in longer] if all(tube.net_W > 0 for tube in longer) else []


def _log_evidence(fits: Sequence[Fit]) -> float:
    """The mean and not the sum, because the points share most of their errors."""
    return fmean(fit.posterior.log_evidence for fit in fits)


def _nusselts(fits: Sequence[Fit]) -> np.ndarray:
    return np.array([fit.values()["Nu"].item() for fit in fits])


def _confirmed(tubes: Sequence[HeatedTube], log_ratios: dict[str, float]) -> Metal | None:
    """Compares the marginal likelihoods of the corrected method's fits with and without more metal, end by end."""
    fin_mm = 1000 * fmean(_fin_m(tube) for tube in tubes)
    declared = [Fit(tube) for tube in tubes]
    best = declared
    lengths_mm: dict[str, float] = {}
    for key in log_ratios:
        to_beat = _log_evidence(best) + MetalTest.confirmed
        for length_mm in lengths_to_try_mm(tubes[0].model.rig.tube, key, fin_mm):
            fits = _fits_with(tubes, lengths_mm | {key: length_mm})
            if not fits:
                break
            if _log_evidence(fits) > to_beat:
                best = fits
                to_beat = _log_evidence(fits)
                lengths_mm[key] = length_mm
    if np.abs(_nusselts(best) / _nusselts(declared) - 1).max() < MetalTest.least_change:
        return None
    clear_keys = tuple(key for key in lengths_mm if log_ratios[key] > MetalTest.clear)
    pairs = zip(declared, best, strict=True)
    mends_a_misfit = any(old.residuals().significant and not new.residuals().significant for old, new in pairs)
    if mends_a_misfit and not clear_keys:
        return Metal(lengths_mm, tuple(lengths_mm))
    return Metal(lengths_mm, clear_keys)


def undeclared_metal(points: Sequence[Point], rig: TubeRig) -> Metal | None:
    """The points are of one rig. A sound rig needs only the linear test, which is quick."""
    with np.errstate(divide="ignore", invalid="ignore"):
        tubes = _tested_tubes(points, rig)
        if not tubes:
            return None
        by_end = zip(*(_scores(tube) for tube in tubes), strict=True)
        log_ratios = {key: _pooled_log_ratio(scores) for key, scores in zip(KEYS, by_end, strict=True)}
        possible = {key: ratio for key, ratio in log_ratios.items() if ratio > MetalTest.possible}
        return _confirmed(tubes, possible) if possible else None


def _tube_with(model: MeasurementModel, metal: Metal, net_W: float) -> HeatedTube | None:
    """With as much of the metal as leaves the fluid some heat."""
    declared = model.rig.tube
    lengths_mm = metal.lengths_mm
    for _ in range(MetalTest.most_halvings):
        tube = HeatedTube(model, mesh_with(declared, lengths_mm), net_W)
        if tube.net_W > 0:
            return tube
        lengths_mm = {key: (length_mm + getattr(declared, key)) / 2 for key, length_mm in lengths_mm.items()}
    return None


def covering(result: DuctResult, model: MeasurementModel, metal: Metal) -> DuctResult:
    """Names the metal. The uncertainty then covers the corrected method's results with it."""
    remark = finding_text(metal)
    tube = _tube_with(model, metal, result["heat_W"])
    if not tube:
        return result.with_warnings([remark, *result.warnings])
    values = Fit(tube).values()
    corrections = {key: values[key].item() - result[key] for key in _MOVED}
    read = np.isin(result.x_m, model.stations.x_m)
    for key in _MOVED_BY_STATION:
        corrections[key] = np.zeros(len(read))
        corrections[key][read] = values[key][0] - result[key][read]
    percent = 100 * abs(corrections["Nu"]) / result["Nu"]
    direction = "lower" if corrections["Nu"] < 0 else "higher"
    remark += f" With such metal, Nu would be {percent:.0f} % {direction}. The uncertainty includes that change."
    return widened(result, Error(METAL, METAL), corrections, remark if metal.likely_keys else Advice(remark))
