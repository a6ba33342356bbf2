"""The results that both tube methods derive in the same way."""

import numpy as np

from heatrig.analysis.air import KELVIN, GRAVITY_m_s2, STEFAN_BOLTZMANN_W_m2K4
from heatrig.analysis.tube.inputs import Inputs

Values = dict[str, np.ndarray]


def air_heat_W(given: Inputs) -> np.ndarray:
    """What the air carries off, by its own thermometers."""
    heat_capacity = given.air((given.inlet_C + given.outlet_C) / 2).heat_capacity
    return given.mass_flow_kg_s * heat_capacity * (given.outlet_C - given.inlet_C)


def dimensionless(given: Inputs, re: np.ndarray, mean_wall_C: np.ndarray, mean_bulk_C: np.ndarray) -> Values:
    """Properties are at the mean film temperature, and the length scale is the bore."""
    film_C = (mean_wall_C + mean_bulk_C) / 2
    film = given.air(film_C)
    gr = GRAVITY_m_s2 / (film_C + KELVIN) * (mean_wall_C - mean_bulk_C) * given.bore_m**3 / film.kinematic_viscosity**2
    return {
        "Re": re,
        "Re_inlet": 4 * given.mass_flow_kg_s / (np.pi * given.bore_m * given.air(given.inlet_C).viscosity),
        "Pr": film.prandtl,
        "Gr": gr,
        "Ra": gr * film.prandtl,
        "Ri": gr / re**2,
        "Pe": re * film.prandtl,
        "mean_wall_C": mean_wall_C,
        "mean_bulk_C": mean_bulk_C,
        "wall_C": given.wall_C,
        "x_star": given.x_m / (given.bore_m * re * film.prandtl),
    }


def radiation_share(given: Inputs, emissivity: float, heat_flux_W_m2: np.ndarray) -> np.ndarray:
    """Each station's net radiation to the rest of the tube, over the heat flux. It is reported, not subtracted."""
    fourth = (given.wall_C + KELVIN) ** 4
    return emissivity * STEFAN_BOLTZMANN_W_m2K4 * (fourth - given.mean(fourth)) / heat_flux_W_m2
