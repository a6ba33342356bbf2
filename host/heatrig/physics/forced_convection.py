"""Pure forced convection in a tube at uniform flux, laminar or turbulent, as arrays along the tube."""

import numpy as np

LAMINAR_FLOOR = 4.364
LAMINAR_RE = 2300.0
FORCED_RI, NATURAL_RI = 0.1, 10.0  # between these values of Gr / Re², the convection is mixed
TURBULENT_RE = 10_000.0  # the VDI Heat Atlas draws a straight line in Re between these two
UNSTEADY_RE = 4000.0  # up to here the flow may switch between laminar and turbulent


def _far(x_star: np.ndarray) -> np.ndarray:
    return LAMINAR_FLOOR + 8.68 * (1000 * x_star) ** -0.506 * np.exp(-41 * x_star)


def laminar(x_star: np.ndarray) -> np.ndarray:
    """Shah and London's local Nu for a developed velocity, at x* = x / (D Re Pr). Its pieces do not quite meet."""
    return np.where(x_star <= 1.5e-3, 1.302 * x_star ** (-1 / 3) - np.where(x_star <= 5e-5, 1, 0.5), _far(x_star))


def _seamless(x_star: np.ndarray) -> np.ndarray:
    """The same with no steps. A third term in Lévêque's series follows the numerical solution to x* = 0.01."""
    near = 1 / (1 + (x_star / 0.02) ** 3)
    return np.asarray(near * (1.302 * x_star ** (-1 / 3) - 1 + 5.1 * x_star ** (1 / 3)) + (1 - near) * _far(x_star))


def developing(x_star: np.ndarray, pr: float) -> np.ndarray:
    """Gnielinski's laminar local Nu for a velocity that is still developing, as behind a bell mouth."""
    thermal = 1.302 * x_star ** (-1 / 3) - 1
    return np.asarray(np.cbrt(LAMINAR_FLOOR**3 + 1 + thermal**3 + (0.462 * pr ** (1 / 3) / np.sqrt(x_star * pr)) ** 3))


def turbulent(re: float, pr: float) -> float:
    """Gnielinski's Nu far from the entrance, with Konakov's friction factor for a smooth tube."""
    from ht import turbulent_Gnielinski

    return float(turbulent_Gnielinski(re, pr, (1.8 * np.log10(re) - 1.5) ** -2))


def local_nusselt(x_over_bore: np.ndarray, re: float, pr: float, bell_mouth: bool = False) -> np.ndarray:
    x_star = x_over_bore / (min(re, LAMINAR_RE) * pr)
    slow = developing(x_star, pr) if bell_mouth else _seamless(x_star)
    if re <= LAMINAR_RE:
        return slow
    # The entrance term holds only from one diameter on, so it is counted from a diameter upstream.
    fast = turbulent(max(re, TURBULENT_RE), pr) * (1 + (x_over_bore + 1) ** (-2 / 3) / 3)
    share = min(1.0, (re - LAMINAR_RE) / (TURBULENT_RE - LAMINAR_RE))
    return np.asarray((1 - share) * slow + share * fast)


def mean_nusselt(length_over_bore: float, re: float, pr: float, bell_mouth: bool = False) -> float:
    """The local value's mean from the start of heating."""
    share = ((np.arange(200) + 0.5) / 200) ** 3  # crowded toward the singular entrance
    return float(np.average(local_nusselt(length_over_bore * share, re, pr, bell_mouth), weights=share ** (2 / 3)))


def axis_deficit(x_star: np.ndarray) -> np.ndarray:
    """The share of the bulk's rise that has not yet reached the axis, in laminar flow.

    All of it near the entrance, and 7/48 of q D / k, against a rise of 4 x* of that, far from it.
    """
    return np.asarray(1 / np.cbrt(1 + (x_star * 192 / 7) ** 3))


def regime(ri: float) -> str:
    """With no flow, Ri is NaN."""
    return "forced convection" if ri < FORCED_RI else "mixed convection" if ri <= NATURAL_RI else "natural convection"
