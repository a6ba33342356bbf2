"""The properties of a suspension of small particles in a base fluid. φ is the particles' share of the volume."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from heatrig.errors import InputError
from heatrig.physics.own_fluids import Suspension

_BOLTZMANN_J_K, _FREEZING_K, _WATER_MOLECULE_nm = 1.380649e-23, 273.15, 0.385
MOST_PERCENT = {"einstein": 2.0, "corcione": 7.1}  # by volume, for the viscosity models that state a limit


class _Ranges(NamedTuple):
    """Of the measurements that a model was fitted to."""

    particle_nm: tuple[float, float]
    volume_percent: tuple[float, float]
    kelvin: tuple[float, float]


# From the abstract of Corcione (2011).
_CORCIONE_CONDUCTIVITY = _Ranges((10, 150), (0.2, 9), (294, 324))
_CORCIONE_VISCOSITY = _Ranges((25, 200), (0.01, 7.1), (293, 323))


def volume_fraction(given: Suspension, base_kg_m3: float) -> float:
    """From a mass fraction w, φ = (w / ρ_p) / (w / ρ_p + (1 − w) / ρ_b)."""
    if given.mass_percent is None:
        return (given.volume_percent or 0.0) / 100
    particles_m3 = given.mass_percent / given.particle.density_kg_m3
    return particles_m3 / (particles_m3 + (100 - given.mass_percent) / base_kg_m3)


def conductivity_ratio(given: Suspension, phi: float, kelvin: np.ndarray, base: np.ndarray) -> np.ndarray:
    """Hamilton and Crosser: (k_p + s k_b + s φ (k_p − k_b)) / (k_p + s k_b − φ (k_p − k_b)), with s = 3 / ψ − 1 for the
    sphericity ψ. Maxwell's model has s = 2.

    Corcione: 1 + 4.4 Re_p^0.4 Pr^0.66 (T / T_freezing)^10 (k_p / k_b)^0.03 φ^0.66, with Re_p = 2 ρ k_B T / (π μ² d).
    """
    (density, heat_capacity, conductivity, viscosity), solid = base, given.particle.conductivity_W_mK
    if given.conductivity_ratio:
        return np.full(len(kelvin), given.conductivity_ratio)
    if given.conductivity_model == "corcione":
        re = 2 * density * _BOLTZMANN_J_K * kelvin / (np.pi * viscosity**2 * (given.particle_nm or 0) * 1e-9)
        brownian = re**0.4 * (viscosity * heat_capacity / conductivity) ** 0.66 * (kelvin / _FREEZING_K) ** 10
        return np.asarray(1 + 4.4 * brownian * (solid / conductivity) ** 0.03 * phi**0.66)
    s, step = 2 if given.conductivity_model == "maxwell" else 3 / given.sphericity - 1, phi * (solid - conductivity)
    return np.asarray((solid + s * conductivity + s * step) / (solid + s * conductivity - step))


def viscosity_ratio(given: Suspension, phi: float) -> float:
    """Einstein: 1 + 2.5 φ. Brinkman: (1 − φ)^−2.5. Batchelor: 1 + 2.5 φ + 6.2 φ².

    Corcione: 1 / (1 − 34.87 (d_p / d_b)^−0.3 φ^1.03), where d_b is the diameter of the base fluid's molecule.
    """
    if given.viscosity_ratio:
        return given.viscosity_ratio
    fluidity = 1 - 34.87 * ((given.particle_nm or np.inf) / _WATER_MOLECULE_nm) ** -0.3 * phi**1.03
    if 100 * phi > MOST_PERCENT.get(given.viscosity_model, 100) or (
        given.viscosity_model == "corcione" and fluidity <= 0
    ):
        raise InputError(
            f"The {given.viscosity_model} model of viscosity does not hold at {100 * phi:.3g} % by volume. Give a "
            "measured viscosity_ratio, or another viscosity_model."
        )
    ratios = {"einstein": 1 + 2.5 * phi, "brinkman": (1 - phi) ** -2.5, "batchelor": 1 + 2.5 * phi + 6.2 * phi**2}
    return float(ratios.get(given.viscosity_model) or 1 / fluidity)


def _beyond(name: str, ranges: _Ranges, given: Suspension, phi: float, celsius: float) -> Iterator[str]:
    coldest_K, hottest_K = ranges.kelvin
    states = (
        ("the particles' size", given.particle_nm or 0, ranges.particle_nm, "nm"),
        ("the particles' share of the volume", 100 * phi, ranges.volume_percent, "%"),
        ("the temperature", round(celsius), (round(coldest_K - _FREEZING_K), round(hottest_K - _FREEZING_K)), "°C"),
    )
    for what, value, (low, high), unit in states:
        if not low <= round(value, 6) <= high:
            yield (
                f"Corcione's model of the {name} holds from {low:g} to {high:g} {unit}, and {what} is {value:.3g} "
                f"{unit}. The {name} may be very wrong, so give a measured {name}_ratio."
            )


def range_warnings(given: Suspension, phi: float, celsius: float) -> Iterator[str]:
    """For each model that is used outside the measurements that it was fitted to."""
    if not phi:
        return
    if given.conductivity_model == "corcione" and not given.conductivity_ratio:
        yield from _beyond("conductivity", _CORCIONE_CONDUCTIVITY, given, phi, celsius)
    if given.viscosity_model == "corcione" and not given.viscosity_ratio:
        yield from _beyond("viscosity", _CORCIONE_VISCOSITY, given, phi, celsius)


def suspended(given: Suspension, phi: float, kelvin: np.ndarray, base: np.ndarray) -> np.ndarray:
    """Rows of density, heat capacity, conductivity and viscosity. ρ and ρ c_p are means that are weighted by volume."""
    density, heat_capacity, conductivity, viscosity = base
    solid_kg_m3, liquid_kg_m3 = phi * given.particle.density_kg_m3, (1 - phi) * density
    total_kg_m3 = solid_kg_m3 + liquid_kg_m3
    return np.array([
        total_kg_m3,
        (solid_kg_m3 * given.particle.heat_capacity_J_kgK + liquid_kg_m3 * heat_capacity) / total_kg_m3,
        conductivity * conductivity_ratio(given, phi, kelvin, base),
        viscosity * viscosity_ratio(given, phi),
    ])  # fmt: skip
