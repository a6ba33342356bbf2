"""Dry air, from CoolProp."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

KELVIN = 273.15
ATMOSPHERE_Pa = 101_325.0
GRAVITY_m_s2 = 9.80665
STEFAN_BOLTZMANN_W_m2K4 = 5.670374419e-8
LOWEST_C, HIGHEST_C = -100, 1400


@dataclass(frozen=True)
class Air:
    density: np.ndarray  # kg/m3
    heat_capacity: np.ndarray  # J/kg K
    conductivity: np.ndarray  # W/m K
    viscosity: np.ndarray  # Pa s

    @property
    def kinematic_viscosity(self) -> np.ndarray:
        return self.viscosity / self.density

    @property
    def prandtl(self) -> np.ndarray:
        return self.viscosity * self.heat_capacity / self.conductivity


@cache
def _table() -> tuple[np.ndarray, list[np.ndarray]]:
    from CoolProp.CoolProp import PropsSI  # takes seconds to load

    celsius = np.arange(LOWEST_C, HIGHEST_C + 1.0, 2.0)
    return celsius, [PropsSI(key, "T", celsius + KELVIN, "P", ATMOSPHERE_Pa, "Air") for key in "DCLV"]


def air(temperature_C: ArrayLike, pressure_Pa: ArrayLike = ATMOSPHERE_Pa) -> Air:
    """Properties of any array of states. Pressure scales only the density; from 50 to 120 kPa that errs by 0.1 %."""
    grid, columns = _table()
    density, *others = (np.interp(np.asarray(temperature_C, float), grid, column) for column in columns)
    return Air(density * np.asarray(pressure_Pa) / ATMOSPHERE_Pa, *others)
