"""Published correlations for laminar flow in a heated tube, as printed.

Each warns with OutOfRange outside the range that its authors covered. Those that give Nu below
the laminar floor of 4.36 in their own range warn with Unphysical on every call.
"""

import math
import warnings
from dataclasses import dataclass

import numpy as np

from heatrig.physics.forced_convection import LAMINAR_FLOOR, laminar

__all__ = [
    "FAMILIES", "OutOfRange", "Unphysical", "all_angles", "by_angle", "hong", "morcos_bergles", "mori", "shah_london",
    "yousef_tarasuk",
]  # fmt: skip

UNPHYSICAL = "unphysical as printed: it gives Nu below 1 in its own range, against a laminar floor of 4.36"


class OutOfRange(UserWarning):
    """A correlation was used outside the range that it was fitted to."""


class Unphysical(UserWarning):
    """A correlation cannot be right as its paper prints it."""


@dataclass(frozen=True)
class Family:
    """Nu = A (Ra/Re)^B at seven angles; positive angles are aiding flow."""

    title: str
    coefficients: dict[int, tuple[float, float]]
    re: tuple[float, float]
    ra: tuple[float, float]
    ri: tuple[float, float]
    unphysical: bool

    def nusselt(self, angle_deg: float, ra_over_re: float) -> float:
        a, b = self.coefficients[round(angle_deg)]
        return float(a * ra_over_re**b)


FAMILIES = {
    "calming-tube": Family(
        "Karamallah et al., calming tube",
        {0: (2.9979, -0.6156), 30: (2.9190, -0.6013), 60: (2.7687, -0.5689), 90: (2.5412, -0.4882),
         -30: (2.7384, -0.5523), -60: (2.602, -0.5192), -90: (2.717, -0.5073)},
        (518, 2041), (2.4e5, 3.9e5), (0.08, 2.5), unphysical=True,
    ),
    "bell-mouth": Family(
        "Karamallah et al., bell mouth",
        {0: (2.962, -0.6369), 30: (2.982, -0.7823), 60: (2.831, -0.6537), 90: (2.993, -0.7941),
         -30: (2.131, -0.8055), -60: (2.891, -0.7224), -90: (2.855, -0.7773)},
        (450, 2008), (1.11e5, 3.70e5), (0.04, 2.6), unphysical=True,
    ),
    "mohammed-salman": Family(
        "Mohammed and Salman",
        {0: (3.19, 0.26), 30: (3.25, 0.187), 60: (3.55, 0.134), 90: (3.71, 0.118),
         -30: (3.08, 0.165), -60: (3.43, 0.115), -90: (3.62, 0.086)},
        (400, 1600), (1.1e5, 4.5e5), (0.1, 10), unphysical=False,
    ),
}  # fmt: skip


def _check(title: str, **ranges: tuple[float, tuple[float, float]]) -> None:
    for name, (value, (low, high)) in ranges.items():
        if not (value > 0 and math.isfinite(value)):
            raise ValueError(f"{title}: {name} must be positive, not {value}")
        if not low <= value <= high:
            warnings.warn(f"{title}: {name} = {value:.3g} is outside {low:g} to {high:g}", OutOfRange, stacklevel=3)


def by_angle(family: str, angle_deg: float, ra: float, re: float, *, log_intercept_guess: bool = False) -> float:
    """Mean Nu = A (Ra/Re)^B, from a family in FAMILIES at 0, ±30, ±60 or ±90 degrees.

    Ra and Re are on the bore, at the film temperature. `log_intercept_guess` reads an unphysical
    family's A as a log10 intercept. That is a guess: it gives plausible values at 0° but not at -30°.
    """
    if family not in FAMILIES or angle_deg not in FAMILIES[family].coefficients:
        raise ValueError(f"choose a family from {', '.join(FAMILIES)}, and an angle from 0, ±30, ±60 and ±90.")
    chosen = FAMILIES[family]
    _check(chosen.title, Re=(re, chosen.re), Ra=(ra, chosen.ra), Ri=(ra / 0.7 / max(re, 1e-9) ** 2, chosen.ri))
    nusselt = chosen.nusselt(angle_deg, ra / re)
    if not chosen.unphysical:
        return nusselt
    guess = "; reading A as a log10 intercept is only a guess" if log_intercept_guess else ""
    warnings.warn(f"{chosen.title}: {UNPHYSICAL}{guess}", Unphysical, stacklevel=2)
    a = chosen.coefficients[round(angle_deg)][0]
    return float(nusselt / a * 10**a) if log_intercept_guess else nusselt


def all_angles(angle_deg: float, ra: float, re: float) -> float:
    """Mean Nu = C Ra^a Re^b |α|^c of Karamallah et al., bell mouth. Unphysical as printed.

    α is in degrees: positive takes the aiding form, negative the opposing one, and 0 is undefined.
    """
    if angle_deg == 0:
        raise ValueError("the all-angle correlations are undefined at 0°.")
    title, ranges = "Karamallah et al., all angles", FAMILIES["bell-mouth"]
    _check(title, Re=(re, ranges.re), Ra=(ra, ranges.ra), angle=(abs(angle_deg), (30, 90)))
    warnings.warn(f"{title}: {UNPHYSICAL}", Unphysical, stacklevel=2)
    c, b, tilt = (7.7515, 0.6411, -0.0137) if angle_deg > 0 else (7.4672, 0.6432, -0.01265)
    return float(c * ra**-0.639 * re**b * abs(angle_deg) ** tilt)


def shah_london(x_star: float, re: float | None = None) -> float:
    """Local Nu of pure forced convection, developed velocity and uniform flux, at x* = x / (D Re Pr).

    Shah and London's fit, within 1.1 % of the numerical solution. Give `re` to be warned past laminar flow.
    """
    _check("Shah and London", x_star=(x_star, (0, math.inf)), Re=(re or 1, (0, 2300)))
    return float(laminar(np.array(x_star)))


def _floor_checked(title: str, nusselt: float, floor: float = LAMINAR_FLOOR) -> float:
    """The four below are quoted without ranges, so the one test that can be made is the laminar floor."""
    if nusselt < floor:
        warnings.warn(f"{title}: Nu = {nusselt:.3g} is below the laminar floor, {floor}", OutOfRange, stacklevel=3)
    return float(nusselt)


def mori(re: float, ra: float) -> float:
    """Mori et al. (1966), as Salman et al. quote it: Nu = 0.61 (Re Ra)^(1/5) (1 + 1.8 / (Re Ra)^(1/5)).

    Fully developed air flow in a horizontal tube at uniform flux, for large Re Ra. `ra` must be
    by Mori's own definition, which the quotation does not give; it need not be heatrig's.
    """
    _check("Mori", Re=(re, (0, 2300)), Ra=(ra, (0, math.inf)))
    return _floor_checked("Mori", 0.61 * ((re * ra) ** 0.2 + 1.8))


def hong(gr: float, pr: float, wall_parameter: float) -> float:
    """Hong et al. (1974), as Salman et al. quote it: Nu = 0.378 Gr^0.28 Pr^0.33 / f^0.12.

    Horizontal tube, properties at the film temperature. f = (h D / k_wall) (D / wall thickness).
    """
    _check("Hong", Gr=(gr, (0, math.inf)), Pr=(pr, (0, math.inf)), f=(wall_parameter, (0, math.inf)))
    return _floor_checked("Hong", 0.378 * gr**0.28 * pr**0.33 / wall_parameter**0.12)


def morcos_bergles(gr: float, pr: float, wall_parameter: float) -> float:
    """Morcos and Bergles (1975), as Salman et al. quote it: Nu² = 4.36² + (0.055 (Gr Pr^1.35 / Pw^0.25)^0.4)².

    Water and glycol in heated horizontal glass and steel tubes, properties at the film temperature.
    `wall_parameter` is their Pw. It warns for a gas, since only liquids were tested.
    """
    _check("Morcos and Bergles", Gr=(gr, (0, math.inf)), Pr=(pr, (1, math.inf)), Pw=(wall_parameter, (0, math.inf)))
    return math.hypot(4.36, 0.055 * (gr * pr**1.35 / wall_parameter**0.25) ** 0.4)


def yousef_tarasuk(gz: float, gr: float, viscosity_wall_over_bulk: float = 1.0) -> float:
    """Yousef and Tarasuk (1982), as Salman et al. quote it:
    Nu (mu_w / mu_b)^0.14 = 1.75 (Gz + 0.245 (Gz^1.5 Gr^(1/3))^0.882)^(1/3).

    Mean Nu over a horizontal tube's entrance, on the log-mean temperature difference.
    """
    _check("Yousef and Tarasuk", Gz=(gz, (0, math.inf)), Gr=(gr, (0, math.inf)))
    nusselt = 1.75 * (gz + 0.245 * (gz**1.5 * gr ** (1 / 3)) ** 0.882) ** (1 / 3) / viscosity_wall_over_bulk**0.14
    return _floor_checked("Yousef and Tarasuk", nusselt, 3.66)
