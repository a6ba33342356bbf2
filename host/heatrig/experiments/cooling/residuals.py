"""Tests a cooling curve against the curves that a lumped body can have.

docs/explanations/residuals.md gives the method.
The residuals of a dense log are correlated, and natural convection and radiation bend every curve. So the test takes
the means of a few parts of the curve, and it lets h fall with the temperature as far as those two can make it.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from heatrig.experiments.external.correlations import radiation_W_m2K
from heatrig.physics.misfit import Misfit


class CurveMisfit:
    parts = 8  # enough to show a step or a bend, and each long enough to be nearly independent of the next
    batches = 32  # whose means show the noise, with its correlated part
    fewest_rows = 5  # fewer cannot tell a bend from their own scatter
    least_K = 0.1  # the error of a sensor that no averaging removes, such as that of its last digit
    matters = 0.05  # of the rate of cooling. The draughts of a room change it by less
    wrong_ambient_K = 10.0  # how far out the ambient temperature may be, once a curve has failed its test
    steepest_exponent = 1 / 3  # of h in the excess temperature, which turbulent natural convection has
    natural_margin = 1.4  # the factor by which a correlation of natural convection may be low for an odd shape
    bent = 0.1  # the share by which h must change along a curve to be worth a remark


class CurveSearch:
    """Each unknown of the nearest curve has its first value, its lower bound and its upper bound."""

    log_first = (0.0, -1.0, 1.0)  # ln of θ₀ over the first part's mean. Only a wrong ambient moves it far
    # ln of h_c over the exponential's h. Radiation takes a part, or nearly all. A wrong ambient can raise it.
    log_h = (-0.1, -8.0, 3.0)
    of_exponent = (0.5, 0.0, 1.0)  # n, as a share of the largest that the body can have
    of_emissivity = (0.5, 0.0, 1.0)  # likewise
    offset = (0.0, -math.inf, math.inf)  # in standard uncertainties. It counts in χ², so it needs no bounds
    unknowns = (log_first, log_h, of_exponent, of_emissivity, offset)
    tolerance = 1e-4  # relative, of χ², which is only compared with a limit


_LOG_FALL = np.linspace(0, 8, 161)  # ln(θ₀ / θ), from the start to far below any excess that is fitted


@dataclass(frozen=True)
class Body:
    """What bends the curve of one body."""

    J_m2K: float  # its heat capacity over its area
    ambient_C: float
    sign: float  # 1 if it cools, and −1 if it warms
    most_emissivity: float
    natural_W_m2K: float  # by the correlation, at the start
    u_offset_K: float  # between its temperature and the one that it tends to
    share_per_K: float  # by which such an offset changes the fitted rate


@dataclass(frozen=True)
class Verdict:
    u_rate: float = 0.0  # relative. It is zero unless there is a misfit that matters
    largest_K: float = 0.0  # of the parts' residuals from the exponential
    bent: bool = False  # h changes along the curve, but only as it may


@dataclass(frozen=True)
class _Nearest:
    """Of the curves that the body can have, the one that is nearest to the readings."""

    curve_K: np.ndarray
    offset_K: float
    chi_squared: float


def _means(values: np.ndarray, count: int) -> np.ndarray:
    return np.array([part.mean() for part in np.array_split(values, min(count, len(values)))])


def _noise_K(residual_K: np.ndarray) -> float:
    """Second differences remove a smooth misfit. Those of independent errors have six times their variance."""
    second_differences_K = np.diff(_means(residual_K, CurveMisfit.batches), 2)
    return math.sqrt(np.mean(second_differences_K**2) / 6)


def _possible_K(body: Body, time_s: np.ndarray, first_K: float, h_c: float, n: float, emissivity: float) -> np.ndarray:
    """The solution of (m c / A) dθ/dt = −(h_c (θ / θ₀)^n + h_r) θ."""
    wall_C = body.ambient_C + body.sign * first_K * np.exp(-_LOG_FALL)
    h = h_c * np.exp(-n * _LOG_FALL) + radiation_W_m2K(emissivity, wall_C, body.ambient_C)
    steps_s = body.J_m2K * np.diff(_LOG_FALL) * 2 / (h[1:] + h[:-1])
    return np.asarray(first_K * np.exp(-np.interp(time_s, np.append(0, np.cumsum(steps_s)), _LOG_FALL)))


def _nearest(body: Body, time_s: np.ndarray, read_K: np.ndarray, h: float, u_K: float) -> _Nearest:
    """The offset is fitted too, and its size counts in χ²."""
    from scipy.optimize import least_squares  # slow to load

    # The cubes of the forced and the natural h add up, so a stream soon takes the bend out.
    most_radiant = float(radiation_W_m2K(body.most_emissivity, body.ambient_C + body.sign * read_K[0], body.ambient_C))
    most_natural = CurveMisfit.natural_margin * body.natural_W_m2K
    natural_share = (most_natural / max(h - most_radiant, most_natural)) ** 3

    def curve_K(unknowns: np.ndarray) -> np.ndarray:
        log_first, log_h, of_exponent, of_emissivity, offset = unknowns
        n = of_exponent * natural_share * CurveMisfit.steepest_exponent
        emissivity = of_emissivity * body.most_emissivity
        first_K = read_K[0] * math.exp(log_first)
        free_K = _possible_K(body, time_s - time_s[0], first_K, h * math.exp(log_h), n, emissivity)
        return np.asarray(free_K + offset * body.u_offset_K)

    def standardised(unknowns: np.ndarray) -> np.ndarray:
        return np.append((read_K - curve_K(unknowns)) / u_K, unknowns[-1])

    first, lower, upper = np.transpose(CurveSearch.unknowns)
    fit = least_squares(standardised, first, bounds=(lower, upper), ftol=CurveSearch.tolerance)
    return _Nearest(curve_K(fit.x), float(fit.x[-1]) * body.u_offset_K, float(fit.fun @ fit.fun))


def _spread_of_rate(read_K: np.ndarray, curve_K: np.ndarray, u_K: float) -> float:
    """The root mean square by which the rate of cooling differs from the curve's, as a share, beyond the noise."""
    falls_K = np.diff(curve_K)
    unexplained_K2 = np.sum((np.diff(read_K) - falls_K) ** 2) - 2 * len(falls_K) * u_K**2
    return math.sqrt(max(unexplained_K2, 0.0) / np.sum(falls_K**2))


def judged(body: Body, time_s: np.ndarray, fitted_K: np.ndarray, residual_K: np.ndarray, rate: float) -> Verdict:
    """`fitted_K` is the exponential that gave the `rate`, and `residual_K` the readings less it."""
    if len(time_s) < CurveMisfit.fewest_rows:
        return Verdict()
    part_s = _means(time_s, CurveMisfit.parts)
    exponential_K = np.interp(part_s, time_s, fitted_K)
    read_K = exponential_K + _means(residual_K, CurveMisfit.parts)
    u_K = math.hypot(_noise_K(residual_K), CurveMisfit.least_K)
    freedom = len(read_K) - 2
    of_exponential = Misfit(float(np.sum((read_K - exponential_K) ** 2)) / u_K**2, freedom)
    if not of_exponential.significant:
        return Verdict()

    h = body.J_m2K * rate
    nearest = _nearest(body, part_s, read_K, h, u_K)
    if Misfit(nearest.chi_squared, freedom).significant:
        # The cause is not known. A rate that steps spreads by half of the step, and either value may be the right one.
        of_step = 2 * _spread_of_rate(read_K, nearest.curve_K, u_K)
        other_ambient = _nearest(replace(body, u_offset_K=CurveMisfit.wrong_ambient_K), part_s, read_K, h, u_K)
        of_ambient = abs(other_ambient.offset_K * body.share_per_K)
        u_rate = max(of_step, of_ambient)
        if u_rate > CurveMisfit.matters:
            return Verdict(u_rate, largest_K=float(np.abs(read_K - exponential_K).max()))
    return Verdict(bent=2 * _spread_of_rate(read_K, exponential_K, u_K) > CurveMisfit.bent)
