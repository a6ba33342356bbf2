"""Fits a fin's temperature profile for the base's temperature and h."""

from dataclasses import astuple, dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from heatrig.channels.point import Point
from heatrig.experiments.external.assembly import assembled
from heatrig.experiments.external.correlations import radiation_W_m2K
from heatrig.experiments.external.inputs import SURROUNDINGS, SurfaceInputs
from heatrig.experiments.external.result import ExternalResult
from heatrig.experiments.fin.cross_section import cross_section
from heatrig.experiments.fin.profile import Fin, Profile
from heatrig.experiments.fin.residuals import FinMisfit, unexplained_K, worst_reading
from heatrig.experiments.fin.rig import FinRig
from heatrig.experiments.readings import GEOMETRY
from heatrig.physics.uncertainty import Cases, propagate
from heatrig.results import Advice

_FIRST_ML = np.geomspace(0.02, 200, 60)  # the values of m L from which the best is taken as the fit's start
_MISFIT = "misfit of the profile"  # its row of a budget
_UNDECIDED = 0.2  # a relative standard uncertainty of h
_CURVE_PLACES = 61
_BIOT_LIMIT = 0.1  # the textbook's, for one temperature over a cross-section
_ROUGH_CORRELATION = (
    "The correlation is that of a cylinder with the same perimeter as this rectangular fin, so it is only a guide. "
    "Nu, Re and Ra are based on that cylinder's diameter."
)


@dataclass(frozen=True, repr=False)
class FinResult(ExternalResult):
    presenter: ClassVar[str] = "heatrig.experiments.fin.presenter:FinPresenter"
    curve: tuple[np.ndarray, ...] = ()  # the fitted profile: x in m, and °C


class FinInputs(SurfaceInputs):
    """Arrays by sensor have those along the fin that were read, from its base."""

    rig: FinRig

    def __init__(self, point: Point, rig: FinRig, cases: Cases) -> None:
        super().__init__(point, rig, cases)
        stated = rig.uncertainty
        walls = [place for place in rig.indices("wall") if place in self.read("wall")]
        self.names = [rig.names[place] for place in walls]
        stated_m = np.array([(rig.sensors[name].x_mm or 0) / 1000 for name in self.names])
        if len(set(stated_m)) < 2:
            raise self.refusal("the fin was read at fewer than two places", "wall")
        positions = [f"position {name}" for name in self.names]
        self.x_m = stated_m + cases.errors_of(positions, "position", stated.position_mm / 1000)
        self.wall_C = self.sensors_C[:, walls]
        self.read_K = self.wall_C - self.ambient_C[:, None]
        length_mm = cases.input("length", GEOMETRY, rig.fin.length_mm, u=stated.length_mm)
        conductivity_W_mK = cases.input(
            "conductivity", "fin's conductivity", rig.fin.conductivity_W_mK, u_percent=stated.wall_conductivity_percent
        )
        section = cross_section({key: self._size_mm(key) for key in rig.fin.sizes_mm})
        self.length_m = section.diameter_m
        self.fin = Fin(
            section.area_m2, section.perimeter_m, length_mm / 1000, conductivity_W_mK, self.emissivity, self.ambient_C
        )
        # One for each fitted number, in standard uncertainties. The fit's residuals give their size.
        self.misfit = cases.errors_of(["misfit 1", "misfit 2"], _MISFIT)
        self.irradiation_W_m2 = self._irradiation_W_m2()

    def _size_mm(self, key: str) -> np.ndarray:
        name = "length scale" if key == "diameter_mm" else key
        return self.cases.input(name, GEOMETRY, self.rig.fin.sizes_mm[key], u=self.rig.uncertainty.diameter_mm)

    def _irradiation_W_m2(self) -> np.ndarray:
        """The further heat that the surroundings give the fin, if they are not at the fluid's temperature.

        The fit takes them to be at it. So this is only an error, even where a sensor shows that the room differs.
        """
        h_radiant = radiation_W_m2K(self.emissivity, self.surroundings_C, self.ambient_C)
        gained_W_m2 = h_radiant * (self.surroundings_C - self.ambient_C)
        seen_W_m2 = self.cases.error("room apart from the stream", SURROUNDINGS, abs(gained_W_m2[0]))
        return np.asarray(gained_W_m2 - gained_W_m2[0] + seen_W_m2)


@dataclass(frozen=True)
class _Fit:
    profile: Profile  # of the excess over `level_K`
    level_K: np.ndarray  # the excess temperature at which the surface would exchange no heat
    base_K: np.ndarray  # over that level
    h_convective: np.ndarray
    u_misfit_W_m2K: float  # of h
    jacobian: np.ndarray  # of the readings, by the two fitted numbers


def reduce_fin(point: Point, rig: FinRig) -> FinResult:
    """h = Q / ∫ θ dA, m = √(h P / (k A)), and the efficiency is the surface's mean θ over that of the base."""
    _, given = propagate(partial(FinInputs, point, rig), point.label)
    fin = given.fin
    if not given.read_K[0, 0] > max(given.read_K[0, -1], 0):
        raise given.refusal(
            f"the temperature profile cannot determine h, because {given.names[0]} ({given.wall_C[0, 0]:.1f} °C) is "
            f"not warmer than both {given.names[-1]} and the {given.fluid.word}. Check the heater, and that x_mm runs "
            "from the base."
        )
    fit = _fitted(given)
    profile = fit.profile
    base_K = fit.level_K + fit.base_K
    mean_K = fit.level_K + profile.mean_K
    h = profile.base_heat_W / (profile.area_m2 * mean_K)
    found = {
        "h": h,
        "h_convective": fit.h_convective,
        "m_per_m": np.sqrt(h / fin.h_per_m_squared),
        "efficiency": mean_K / base_K,
        "base_heat_W": profile.base_heat_W,
        "base_C": given.ambient_C + base_K,
        "mean_wall_C": given.ambient_C + mean_K,
    }
    along_m = np.linspace(0, fin.length_m[0], _CURVE_PLACES)
    fitted_C = given.ambient_C[0] + profile.excess_K(given.x_m)[0]
    curve_C = given.ambient_C[0] + profile.excess_K(along_m[None])[0]
    residual_K = dict(zip(given.names, (given.wall_C[0] - fitted_C).tolist(), strict=True))
    misfits = bool(fit.u_misfit_W_m2K > FinMisfit.matters * h[0])
    warnings = [*_of_the_residuals(residual_K, fit.jacobian, misfits), *_of_the_result(given, found)]
    warnings += _of_the_section(rig, float(h[0]))
    return replace(
        assembled(FinResult, given, found, warnings),
        arrays={"x_m": given.x_m[0], "wall_C": given.wall_C[0], "fitted_C": fitted_C},
        curve=(along_m, curve_C),
        residual_K=residual_K,
        misfits=misfits,
    )


def _best(fin: Fin, x_m: np.ndarray, read_K: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For one case: the base's excess temperature and h_convective, and the Jacobian of the readings by those."""
    from scipy.optimize import least_squares  # slow to load

    tried = (_FIRST_ML / fin.length_m) ** 2 * fin.h_per_m_squared
    shapes = Profile(replace(fin, emissivity=0 * fin.emissivity), 1 + 0 * tried, tried).excess_K(x_m)
    bases_K = shapes @ read_K / np.sum(shapes**2, axis=1)
    first = int(np.argmin(np.sum((bases_K[:, None] * shapes - read_K) ** 2, axis=1)))
    start = np.array([bases_K[first], tried[first]])
    fit = least_squares(lambda p: Profile(fin, p[:1], p[1:]).excess_K(x_m)[0] - read_K, start, x_scale=np.abs(start))
    return fit.x, fit.jac


def _fitted(given: FinInputs) -> _Fit:
    """The fit is iterated once. Each error then moves it by its residuals, times the pseudo-inverse of the Jacobian."""
    exact_fin = Fin(*(by_case[:1] for by_case in astuple(given.fin)))
    best, jacobian = _best(exact_fin, given.x_m[:1], given.read_K[0])
    if not (np.all(best > 0) and np.linalg.matrix_rank(jacobian * best) == len(best)):
        raise given.refusal(
            "the temperature profile cannot determine h, because radiation alone would make it fall as steeply. "
            "Check fin.conductivity_W_mK and fin.emissivity."
        )
    exact = Profile(exact_fin, best[:1], best[1:])
    level_K = given.irradiation_W_m2 * exact.area_m2 * exact.mean_K / exact.base_heat_W
    fin = replace(given.fin, ambient_C=given.ambient_C + level_K)
    best_by_case = np.outer(best, np.ones(len(given.cases)))
    residuals_K = given.read_K - level_K[:, None] - Profile(fin, *best_by_case).excess_K(given.x_m)
    solver = np.linalg.pinv(jacobian)
    moves = (residuals_K - residuals_K[0]) @ solver.T

    further_K = unexplained_K(residuals_K, jacobian)
    axes, singular_values, _ = np.linalg.svd(solver, full_matrices=False)
    moves = moves + further_K * given.misfit @ (axes * singular_values).T
    base_K, h_convective = (best + moves).T
    u_misfit_W_m2K = further_K * float(np.linalg.norm(solver[1]))
    return _Fit(Profile(fin, base_K, h_convective), level_K, base_K, h_convective, u_misfit_W_m2K, jacobian)


def _of_the_residuals(residual_K: dict[str, float], jacobian: np.ndarray, misfits: bool) -> list[str]:
    if len(residual_K) == 2:
        return [
            Advice(
                "The fin equation always fits two sensors, so a wrong reading cannot be detected. Add a third sensor."
            )
        ]
    if not misfits:
        return []
    if len(residual_K) == 3:
        which = "Three sensors cannot show which one is wrong."
    else:
        worst, off_K = worst_reading(np.array(list(residual_K.values())), jacobian)
        which = f"{list(residual_K)[worst]} is the furthest from the profile of the other sensors, by {off_K:+.1f} K."
    text = (
        f"The readings do not follow a fin's profile, so the uncertainty was increased. {which} Check the sensors and "
        "their x_mm."
    )
    return [text]


def _of_the_section(rig: FinRig, h: float) -> list[str]:
    fin = rig.fin
    remarks: list[str] = []
    bi = h * fin.section_m2 / (fin.perimeter_m * fin.conductivity_W_mK)
    if bi > _BIOT_LIMIT:
        remarks.append(
            f"Bi = h A / (k P) is {bi:.2g}, which is above {_BIOT_LIMIT}. The fin is not at one temperature over its "
            "cross-section, so h may be wrong. Use a thinner fin, or a better conductor."
        )
    if fin.width_mm:
        remarks.append(Advice(_ROUGH_CORRELATION))
    return remarks


def _of_the_result(given: FinInputs, found: dict[str, np.ndarray]) -> list[str]:
    cases = given.cases
    x_m = given.x_m[0]
    m = found["m_per_m"][0]
    share = cases.u(found["h_convective"]) / found["h_convective"][0]
    if cases.u(found["h"]) / found["h"][0] < share / 2:
        cause = "Radiation takes much of the heat, so measure the emissivity, or polish the fin."
    elif m * x_m[-1] < 1:
        cause = "The temperature falls too little along the fin. Use more power, or a longer or thinner fin."
    elif m * np.unique(x_m)[1] > 2:
        cause = "Most of the sensors are nearly at the ambient temperature. Move them toward the base."
    else:
        cause = "Use more power, or calibrate the sensors."
    if not share < 1:
        raise given.refusal(
            f"the temperature profile cannot determine h, whose uncertainty is larger than its value. {cause}"
        )
    warnings = []
    if share > _UNDECIDED:
        warnings.append(f"The temperature profile determines h_convective only to ± {100 * share:.0f} %. {cause}")
    excess_W = found["base_heat_W"] - given.heater_W
    if excess_W[0] > 2 * cases.u(excess_W):
        warnings.append(
            f"The profile needs {found['base_heat_W'][0]:.3g} W through the base, and the heater gives only "
            f"{given.heater_W[0]:.3g} W. Check fin.conductivity_W_mK and the fin's sizes. A hollow fin needs "
            "fin.bore_mm."
        )
    return warnings
