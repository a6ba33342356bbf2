"""Fits a fin's temperature profile for the base's temperature and h."""

from dataclasses import astuple, dataclass, replace
from typing import ClassVar

import numpy as np

from heatrig.channels.point import Point
from heatrig.experiments.external.cases import Cases
from heatrig.experiments.external.result import ExternalResult
from heatrig.experiments.fin.profile import Fin, Profile
from heatrig.experiments.fin.rig import FinRig

_MISFIT = "misfit of the profile"
_SOURCES = {"length": "geometry", "conductivity": "fin's conductivity", "misfit 1": _MISFIT, "misfit 2": _MISFIT}
_FIRST_ML = np.geomspace(0.02, 200, 60)  # the values of m L from which the best is taken as the fit's start
_UNEXPLAINED = 2.0  # times the residuals that the sensors' errors would give
_UNDECIDED = 0.2  # a relative standard uncertainty of h
_CURVE_PLACES = 61


@dataclass(frozen=True, repr=False)
class FinResult(ExternalResult):
    presenter: ClassVar[str] = "heatrig.experiments.fin.presenter:FinPresenter"
    curve: tuple[np.ndarray, ...] = ()  # the fitted profile: x in m, and °C


def reduce_fin(point: Point, rig: FinRig) -> FinResult:
    """h = Q / ∫ θ dA, m = √(4 h / (k D)), and the efficiency is the surface's mean θ over that of the base."""
    places = {f"position {name}": "position" for name in rig.names}
    given, stated = Cases(point, rig, _SOURCES | places), rig.uncertainty
    walls = given.read("wall")
    names = [rig.names[i] for i in walls]
    x_m = np.array([(rig.sensors[name].x_mm or 0) / 1000 for name in names])
    if len(set(x_m)) < 2:
        raise given.refusal("the fin was read at fewer than two places", "wall")
    x_m = x_m + given.errors(f"position {name}" for name in names) * stated.position_mm / 1000
    read_K = given.celsius[:, walls] - given.ambient_C[:, None]
    if not read_K[0, 0] > max(read_K[0, -1], 0):
        raise given.refusal(
            f"the profile cannot decide h, because {names[0]} ({given.celsius[0, walls[0]]:.1f} °C) is not warmer than "
            f"both {names[-1]} and the {given.fluid.word}. Check the heater, and that x_mm runs from the base."
        )
    fin = Fin(
        given.length_m,
        (rig.fin.length_mm + given.error("length") * stated.length_mm) / 1000,
        rig.fin.conductivity_W_mK * given.scaled("conductivity", stated.wall_conductivity_percent),
        given.emissivity,
        given.ambient_C,
    )
    base_K, h_convective, warnings = _fitted(given, fin, x_m, read_K)
    profile = Profile(fin, base_K, h_convective)
    h = profile.base_heat_W / (profile.area_m2 * profile.mean_K)
    found = {
        "h": h,
        "h_convective": h_convective,
        "m_per_m": np.sqrt(4 * h / (fin.conductivity_W_mK * fin.diameter_m)),
        "efficiency": profile.mean_K / base_K,
        "base_heat_W": profile.base_heat_W,
        "base_C": given.ambient_C + base_K,
        "mean_wall_C": given.ambient_C + profile.mean_K,
    }
    warnings += _of_the_result(given, found, x_m[0])
    along_m = np.linspace(0, fin.length_m[0], _CURVE_PLACES)
    fitted_C, curve_C = (given.ambient_C[0] + profile.excess_K(at)[0] for at in (x_m, along_m[None]))
    arrays = {"x_m": x_m[0], "wall_C": given.celsius[0, walls], "fitted_C": fitted_C}
    return replace(given.result(FinResult, found, warnings), arrays=arrays, curve=(along_m, curve_C))


def _best(fin: Fin, x_m: np.ndarray, read_K: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For one case: the base's excess temperature and h_convective, and the Jacobian of the readings by those."""
    from scipy.optimize import least_squares  # slow to load

    tried = (_FIRST_ML / fin.length_m) ** 2 * fin.conductivity_W_mK * fin.diameter_m / 4
    shapes = Profile(replace(fin, emissivity=0 * fin.emissivity), 1 + 0 * tried, tried).excess_K(x_m)
    bases_K = shapes @ read_K / np.sum(shapes**2, axis=1)
    first = int(np.argmin(np.sum((bases_K[:, None] * shapes - read_K) ** 2, axis=1)))
    start = np.array([bases_K[first], tried[first]])
    fit = least_squares(lambda p: Profile(fin, p[:1], p[1:]).excess_K(x_m)[0] - read_K, start, x_scale=np.abs(start))
    return fit.x, fit.jac


def _fitted(given: Cases, fin: Fin, x_m: np.ndarray, read_K: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Each error moves the best fit by its residuals, times the pseudo-inverse of the Jacobian."""
    best, jacobian = _best(Fin(*(each[:1] for each in astuple(fin))), x_m[:1], read_K[0])
    if not (np.all(best > 0) and np.linalg.matrix_rank(jacobian * best) == 2):
        raise given.refusal(
            "the profile cannot decide h, because radiation alone would make it fall as steeply. Check "
            "fin.conductivity_W_mK and fin.emissivity."
        )
    residuals_K = Profile(fin, *np.outer(best, 1 + 0 * fin.length_m)).excess_K(x_m) - read_K
    moves = (residuals_K[0] - residuals_K) @ np.linalg.pinv(jacobian).T
    seen, expected = float(np.linalg.norm(residuals_K[0])), given.u(residuals_K + moves @ jacobian.T)
    spare, warnings = x_m.shape[1] - 2, []
    if not spare:
        warnings.append("Two sensors fit any fin, so nothing checks the profile. Add a third.")
    elif seen > _UNEXPLAINED * expected:
        _, sizes, axes = np.linalg.svd(jacobian, full_matrices=False)
        extra_K = np.sqrt((seen**2 - expected**2) / spare)
        moves = moves + extra_K * given.errors(("misfit 1", "misfit 2")) @ (axes / sizes[:, None])
        name = given.rig.names[given.read("wall")[worst := int(np.argmax(np.abs(residuals_K[0])))]]
        warnings.append(
            f"The readings do not follow a fin's profile, so the uncertainty was increased. {name} is the furthest "
            f"from it, by {-residuals_K[0, worst]:+.1f} K. Check the sensors and their x_mm."
        )
    return best[0] + moves[:, 0], best[1] + moves[:, 1], warnings


def _of_the_result(given: Cases, found: dict[str, np.ndarray], x_m: np.ndarray) -> list[str]:
    share, m = given.u(found["h_convective"]) / found["h_convective"][0], found["m_per_m"][0]
    if given.u(found["h"]) / found["h"][0] < share / 2:
        cause = "Radiation takes much of the heat, so measure the emissivity, or polish the fin."
    elif m * x_m[-1] < 1:
        cause = "The temperature falls too little along the fin. Use more power, or a longer or thinner fin."
    elif m * np.unique(x_m)[1] > 2:
        cause = "Most of the sensors are nearly at the ambient temperature. Move them toward the base."
    else:
        cause = "Use more power, or calibrate the sensors."
    if not share < 1:
        raise given.refusal(f"the profile cannot decide h, whose uncertainty is larger than its value. {cause}")
    warnings = [f"The profile decides h_convective only to ± {100 * share:.0f} %. {cause}"] * bool(share > _UNDECIDED)
    if (excess_W := found["base_heat_W"] - given.power_W)[0] > 2 * given.u(excess_W):
        warnings.append(
            f"The profile needs {found['base_heat_W'][0]:.3g} W through the base, and the heater gives only "
            f"{given.power_W[0]:.3g} W. Check fin.conductivity_W_mK and fin.diameter_mm."
        )
    return warnings
