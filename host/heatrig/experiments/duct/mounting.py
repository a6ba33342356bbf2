"""Looks across a study's flows for wall sensors that read high in proportion to the heat flux.

Such sensors add a constant resistance to 1 / h, which is the intercept of a Wilson plot. But so does any Nu that grows
more slowly with Re than the plot assumes. So the plot is believed only where Nu is too low for a smooth tube, and
where taking the intercept off brings it back. docs/explanations/whole-study.md gives the method.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatrig.experiments.duct.result import DuctResult
from heatrig.experiments.duct.widening import widened
from heatrig.experiments.readings import MOUNTING
from heatrig.physics.forced_convection import UNSTEADY_RE, turbulent
from heatrig.physics.uncertainty import Error, covariance_matrix
from heatrig.physics.wilson import WilsonLine, wilson_line
from heatrig.results import Advice


class Plotting:
    fewest_points = 3  # one more than the line has coefficients
    most_points = 60  # of one series. Further points add time but no accuracy
    flow_ratio = 1.5  # the least between the highest and the lowest Re
    unmodelled = 0.005  # of each point's 1 / h, for what a correlation does not follow
    significant = 3.0  # standard uncertainties of the intercept
    too_low = 0.8  # of a smooth tube's Nu, at the fastest flow: twice the usual error of a correlation
    rather_low = 0.85  # likewise, for a plot that is only suggestive. Few sound tubes are lower
    restored = (0.75, 1.3)  # Nu without the intercept, over a smooth tube's
    better_chi2 = 4.0  # by which a plain power of Re must fit better than the line, to be the explanation
    most_share = 0.9  # of any point's 1 / h. A constant resistance cannot be more than the whole


@dataclass(frozen=True)
class Mounting:
    """As a part of 1 / h, and so for the flux at the bore."""

    resistance_m2K_W: float
    u_m2K_W: float
    conclusive: bool  # or only suggestive


def _suits(result: DuctResult) -> bool:
    turbulent_flow = min(result["Re"], result["Re_inlet"]) >= UNSTEADY_RE
    return turbulent_flow and result.regime == "forced convection"


def _gnielinski(result: DuctResult) -> float:
    """The mean Nu of a smooth tube, with the factor for its entrance."""
    bore_mm, length_mm = result.tube_mm
    return turbulent(result["Re"], result["Pr"]) * (1 + (bore_mm / length_mm) ** (2 / 3))


def _dittus_boelter(result: DuctResult) -> float:
    return float(0.023 * result["Re"] ** 0.8 * result["Pr"] ** 0.4)


def _covariance(series: Sequence[DuctResult]) -> np.ndarray:
    """Of 1 / h, without the error that the plot is to find."""
    effects = [{e: size for e, size in each.effects["Nu"].items() if e.source != MOUNTING} for each in series]
    relative = covariance_matrix(effects) + Plotting.unmodelled**2 * np.eye(len(series))
    total = np.array([1 / each["h"] for each in series])
    return np.asarray(relative * np.outer(total, total))


def _power_law_fits_better(series: Sequence[DuctResult], covariance: np.ndarray, line: WilsonLine) -> bool:
    """Nu = C Re^m Pr^0.4 with any m, which is a straight line in the logarithms."""
    total = np.array([1 / each["h"] for each in series])
    log_re = np.log([each["Re"] for each in series])
    log_nu = np.log([each["Nu"] / each["Pr"] ** 0.4 for each in series])
    power_law = wilson_line(log_re, log_nu, covariance / np.outer(total, total))
    return power_law.misfit.chi_squared < line.misfit.chi_squared - Plotting.better_chi2


def _between(first: WilsonLine, second: WilsonLine, conclusive: bool) -> Mounting:
    """Either correlation may be the nearer to this tube. Each counts by its likelihood."""
    chi_squared = np.array([first.misfit.chi_squared, second.misfit.chi_squared])
    likelihoods = np.exp((chi_squared.min() - chi_squared) / 2)
    resistance = float(np.average([first.intercept, second.intercept], weights=likelihoods))
    u = math.hypot(first.u_intercept, (first.intercept - second.intercept) / 2)
    return Mounting(resistance, u, conclusive)


def _of_series(series: Sequence[DuctResult]) -> Mounting | None:
    """`series` runs from the slowest flow to the fastest."""
    fastest = series[-1]
    if len(series) < Plotting.fewest_points or fastest["Re"] < Plotting.flow_ratio * series[0]["Re"]:
        return None
    over_smooth = fastest["Nu"] / min(_gnielinski(fastest), _dittus_boelter(fastest))
    if over_smooth > Plotting.rather_low:
        return None
    total = np.array([1 / each["h"] for each in series])
    per_nusselt = total * np.array([each["Nu"] for each in series])  # D / k
    covariance = _covariance(series)
    if not np.isfinite(covariance).all():
        return None
    line = wilson_line(per_nusselt / [_gnielinski(each) for each in series], total, covariance)
    other = wilson_line(per_nusselt / [_dittus_boelter(each) for each in series], total, covariance)
    weaker, stronger = sorted(each.intercept / each.u_intercept for each in (line, other))
    if weaker < 0 or stronger < Plotting.significant:
        return None
    least, most = Plotting.restored
    if not any(1 / most < each.slope < 1 / least for each in (line, other)):
        return None
    if all(_power_law_fits_better(series, covariance, each) for each in (line, other)):
        return None
    return _between(line, other, conclusive=over_smooth < Plotting.too_low and weaker > Plotting.significant)


def _found(results: Sequence[DuctResult]) -> Mounting | None:
    """The most certain finding of any series. The sensors are the same in all of them."""
    by_series = defaultdict(list)
    for result in filter(_suits, results):
        by_series[result.setup, result.fluid, result.calming_m].append(result)
    findings = []
    for members in by_series.values():
        ordered = sorted(members, key=lambda result: result["Re"])
        places = np.unique(np.linspace(0, len(ordered) - 1, Plotting.most_points).round().astype(int))
        findings.append(_of_series([ordered[place] for place in places]))
    highest_h = max(result["h"] for result in results)
    possible = [each for each in findings if each and each.resistance_m2K_W * highest_h < Plotting.most_share]
    return min(possible, key=lambda each: (not each.conclusive, each.u_m2K_W), default=None)


def _gain(resistance_m2K_W: float, h: np.ndarray) -> np.ndarray:
    """The relative rise of h, if the resistance is taken off 1 / h."""
    share = np.minimum(resistance_m2K_W * h, Plotting.most_share)
    return np.asarray(share / (1 - share))


def _remark(result: DuctResult, mounting: Mounting) -> str:
    resistance = mounting.resistance_m2K_W
    at_sensors_m2K_W = resistance * result.tube.sensor_face_m / result.tube.section.heated_m
    evidence = (
        f"A Wilson plot of the study's flows gives their mounting a resistance of {at_sensors_m2K_W:.1e} m² K/W, "
        f"± {100 * mounting.u_m2K_W / resistance:.0f} %."
    )
    effect = (
        f"With a perfect mounting, Nu would be {100 * _gain(resistance, result['h']):.0f} % higher. The uncertainty "
        "includes that change. Check that the sensors are bonded to the wall and shielded from the heat source, and "
        "that the wall is clean."
    )
    if mounting.conclusive:
        return f"The wall sensors seem to read high in proportion to the heat flux. {evidence} {effect}"
    doubt = "That is not certain, because a tube whose Nu grows slowly with Re gives the same plot."
    return Advice(f"The wall sensors may read high in proportion to the heat flux. {evidence} {doubt} {effect}")


def _covering(result: DuctResult, mounting: Mounting) -> DuctResult:
    resistance = mounting.resistance_m2K_W
    mean_gain = float(_gain(resistance, result["h"]))
    local_gain = _gain(resistance, result["h_local_W_m2K"])
    lost_share = resistance * result["h"]  # of the difference between the wall and the fluid
    relative = {"Nu": mean_gain, "h": mean_gain, "Nu_local": local_gain, "h_local_W_m2K": local_gain}
    relative |= dict.fromkeys(("Gr", "Ra", "Ri"), -lost_share)
    corrections = {key: share * result[key] for key, share in relative.items()}
    corrections |= dict.fromkeys(("wall_C", "mean_wall_C"), -resistance * result["heat_flux_W_m2"])
    error = Error("mounting that the Wilson plot found", MOUNTING)
    return widened(result, error, corrections, _remark(result, mounting))


def with_mounting(results: Sequence[DuctResult]) -> list[DuctResult]:
    """The results are of one rig."""
    heated = [result for result in results if result.heated]
    mounting = _found(heated) if heated else None
    if not mounting:
        return list(results)
    return [_covering(result, mounting) if result.heated else result for result in results]
