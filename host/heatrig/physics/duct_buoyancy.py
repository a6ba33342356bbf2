"""When buoyancy matters in a heated duct.
docs/explanations/ducts.md gives the criteria, and docs/reference/sources.md their sources.

Gr / Re² suits a boundary layer on the outside of a body. In a duct, buoyancy drives a secondary flow or bends the
velocity profile, and it does so at a far smaller Gr / Re².
"""

import math
from dataclasses import dataclass

import numpy as np

from heatrig.physics.forced_convection import NATURAL_RI


class Onset:
    """Where mixed convection begins."""

    level_laminar = 1.1  # times the forced Nu, which is how Metais and Eckert drew their boundaries
    level_turbulent = 10.0  # times Petukhov and Polyakov's threshold, which is for a change of only 1 %
    upright_laminar = 100.0  # Gr_q / Re, from which Hallman's correlation for mixed convection holds
    upright_turbulent = 1e-5  # Gr / Re^2.7, by Jackson and Hall, for a change of 5 %


_PLACES = (np.arange(20) + 0.5) / 20  # along the heated length


@dataclass(frozen=True)
class DuctFlow:
    """The groups are on the hydraulic diameter. Gr is on the difference between the wall and the bulk."""

    re: float
    pr: float
    gr: float
    nu: float
    length_over_bore: float
    angle_deg: float  # from the horizontal
    laminar: bool

    @property
    def regime(self) -> str:
        if self.gr / self.re**2 > NATURAL_RI:
            return "natural convection"
        return "mixed convection" if self._mixed_across or self._mixed_along else "forced convection"

    @property
    def _gr_q_across(self) -> float:
        """Gr_q = g β q D⁴ / (k ν²) = Gr Nu, with the part of gravity that lies across the duct."""
        return abs(self.gr * self.nu * math.cos(math.radians(self.angle_deg)))

    @property
    def laminar_gain(self) -> float:
        """The mean of Nu / Nu_forced = (1 + (Ra_q / B)⁴)^0.045 in a level tube (Petukhov and Polyakov).

        B = 5000 / x* up to x* = 0.0017, and 18000 + 55 x*^−1.7 beyond.
        """
        x_star = _PLACES * self.length_over_bore / (self.re * self.pr)
        threshold = np.where(x_star < 1.7e-3, 5000 / x_star, 18_000 + 55 * x_star**-1.7)
        return float(np.mean((1 + (self._gr_q_across * self.pr / threshold) ** 4) ** 0.045))

    @property
    def _over_turbulent_threshold(self) -> float:
        """Gr_q over 3e-5 Re^2.75 Pr^0.5 (1 + 2.4 Re^(−1/8) (Pr^(2/3) − 1)), in a level tube (Petukhov and Polyakov)."""
        of_prandtl = self.pr**0.5 * (1 + 2.4 * self.re ** (-1 / 8) * (self.pr ** (2 / 3) - 1))
        return float(self._gr_q_across / (3e-5 * self.re**2.75 * of_prandtl))

    @property
    def _mixed_across(self) -> bool:
        if self.laminar:
            return self.laminar_gain > Onset.level_laminar
        return self._over_turbulent_threshold > Onset.level_turbulent

    @property
    def _mixed_along(self) -> bool:
        gr = abs(self.gr * math.sin(math.radians(self.angle_deg)))
        if self.laminar:
            return gr * self.nu / self.re > Onset.upright_laminar
        # Jackson and Hall's Gr has the mean density across the boundary layer, which halves the difference.
        return bool(gr / 2 / self.re**2.7 > Onset.upright_turbulent)

    def wall_unevenness(self, wall_parameter: float) -> float:
        """An estimate of how far the top of the wall is above its mean, as a share of the mean wall-to-bulk difference.

        Round the tube, h goes as 1 − a cos φ. The wall is a ring-shaped fin, so its temperature goes as
        1 + a cos φ / (1 + 4 Pw / Nu). `wall_parameter` is Pw = k_wall t / (k D).
        """
        if not self._mixed_across:
            return 0.0
        if self.laminar:
            a = 1 - 1 / self.laminar_gain  # the secondary flow leaves the top with about its forced h
        else:
            bottom_over_top = (1 + self._over_turbulent_threshold**3) ** 0.048  # by Petukhov and Polyakov
            a = (bottom_over_top - 1) / (bottom_over_top + 1)
        return float(a / (1 + 4 * wall_parameter / self.nu))
