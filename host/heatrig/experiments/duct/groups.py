"""The results that both tube methods derive in the same way."""

import numpy as np

from heatrig.experiments.duct.inputs import Inputs
from heatrig.physics.fluid import KELVIN, GRAVITY_m_s2, STEFAN_BOLTZMANN_W_m2K4

Values = dict[str, np.ndarray]


def dimensionless(given: Inputs, re: np.ndarray, mean_wall_C: np.ndarray, mean_bulk_C: np.ndarray) -> Values:
    """Gr = g β (T_w − T_b) D³ / ν², Ra = Gr Pr, Ri = Gr / Re², Pe = Re Pr and x* = x / (D Re Pr) (Shah and London).

    D is the hydraulic diameter, and the properties are at the mean bulk or film temperature.
    """
    stuff = given.reference(mean_wall_C, mean_bulk_C)
    gr = (
        GRAVITY_m_s2
        * np.abs(stuff.expansion)
        * (mean_wall_C - mean_bulk_C)
        * given.bore_m**3
        / stuff.kinematic_viscosity**2
    )
    return {
        "Re": re,
        "Re_inlet": given.inlet_re,
        "Pr": stuff.prandtl,
        "Gr": gr,
        "Ra": gr * stuff.prandtl,
        "Ri": gr / re**2,
        "Pe": re * stuff.prandtl,
        "mean_wall_C": mean_wall_C,
        "mean_bulk_C": mean_bulk_C,
        "wall_C": given.wall_C,
        "top_minus_bottom_K": given.across_K,
        "x_star": given.x_m / (given.bore_m * re * stuff.prandtl),
    }


def radiation_share(given: Inputs, emissivity: float, heat_flux_W_m2: np.ndarray) -> np.ndarray:
    """ε σ (T⁴ − mean T⁴) / q, by the Stefan-Boltzmann law. It is reported, and is not subtracted."""
    fourth = (given.wall_C + KELVIN) ** 4
    return emissivity * STEFAN_BOLTZMANN_W_m2K4 * (fourth - given.mean(fourth)) / heat_flux_W_m2
