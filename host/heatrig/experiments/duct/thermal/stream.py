"""The fluid in a tube: how much heat it takes from each cell of the wall."""

import math

import numpy as np

from heatrig.experiments.duct.rig import TubeRig
from heatrig.experiments.duct.thermal.cells import Cells
from heatrig.physics.fluid import GRAVITY_m_s2, fluid_of
from heatrig.physics.forced_convection import mean_nusselt
from heatrig.steady_state import lumped

_LOG_RE = np.linspace(0, math.log(1e6), 140)  # at which the forced convection is tabulated


class Convection:
    entrance = 0.6  # the usual size of the entrance's term in ln h
    buoyant_nusselt = 0.3  # the usual factor of Ra^(1/4), as for a horizontal tube
    buoyant_share = 0.5  # of the wall's rise above the inlet, that drives the buoyancy
    gas_per_K = 0.0013  # the relative rise of a gas's h with the wall's temperature, from its conductivity
    following_share = 0.5  # of the fluid in the tube, whose temperature follows the wall's

    # ln h is expanded about the first flow and a usual rise.
    usual_rise_K = 60.0
    usual_re = 1000.0  # stands for the first flow, if there is none
    flowing_re = 5.0  # a smaller first flow is none
    widest_log_re = 3.0  # from the first flow, beyond which the expansion is held

    least_re = 1e-3  # stands for no flow, which has no logarithm
    largest_ntu = 30.0  # of one cell. The fluid leaves at the wall's temperature long before, and exp stays finite


class Stream:
    """Its properties are those at the reference temperature. ln h is expanded about the flow `flow_kg_s`."""

    def __init__(self, rig: TubeRig, cells: Cells, reference_C: float, flow_kg_s: float) -> None:
        self._cells = cells
        fluid = fluid_of(rig, None if rig.fluids else reference_C)
        properties = fluid.at(reference_C)
        section = rig.tube.section
        length_m = rig.tube.length_mm / 1000
        bore_m = section.diameter_m
        prandtl = float(properties.prandtl)

        self.heat_capacity_J_kgK = float(properties.heat_capacity)
        mass_kg = float(properties.density) * float(section.area_m2) * length_m
        self.following_J_K = Convection.following_share * mass_kg * self.heat_capacity_J_kgK
        self.kg_s_per_re = section.mass_flow_kg_s(1.0, float(properties.viscosity))
        first_re = flow_kg_s / self.kg_s_per_re
        self._usual_log_re = math.log(first_re if first_re > Convection.flowing_re else Convection.usual_re)
        self._log_h_per_K = 0.0 if fluid.liquid else Convection.gas_per_K

        W_K_per_nusselt = section.heated_m * length_m * float(properties.conductivity) / bore_m
        forced_nusselt = [mean_nusselt(length_m / bore_m, re, prandtl) for re in np.exp(_LOG_RE)]
        self._forced_W_K = W_K_per_nusselt * np.array(forced_nusselt)
        grashof_per_K = GRAVITY_m_s2 * abs(properties.expansion) * bore_m**3 / properties.kinematic_viscosity**2
        rayleigh_per_K = float(grashof_per_K) * prandtl
        self._buoyant_at_1_K_W_K = W_K_per_nusselt * Convection.buoyant_nusselt * rayleigh_per_K**0.25

    def flowing_kg_s(self, flow_kg_s: np.ndarray) -> np.ndarray:
        return np.asarray(np.maximum(flow_kg_s, Convection.least_re * self.kg_s_per_re))

    def film_W_K(
        self, wall_K: np.ndarray, inlet_K: np.ndarray, flow_kg_s: np.ndarray, learnt: np.ndarray, exponent: np.ndarray
    ) -> np.ndarray:
        """h A of each cell, by case: h³ = h_forced³ + h_buoyant³ (Churchill's blend), times a learnt function.

        `learnt` has the coefficients of ln h for each basis function and each quadratic term. By the `exponent`, h
        follows the local temperature difference.
        """
        cells = self._cells
        rise_K = wall_K - inlet_K
        mean_rise_K = rise_K @ cells.share[:, None]
        effective_K = lumped.effective_rise_K(mean_rise_K)
        log_re = np.log(flow_kg_s / self.kg_s_per_re)
        forced_W_K = np.interp(log_re, _LOG_RE, self._forced_W_K)
        buoyant_W_K = self._buoyant_at_1_K_W_K * (Convection.buoyant_share * effective_K) ** 0.25
        blend_W_K = np.cbrt(forced_W_K**3 + buoyant_W_K**3)

        u = np.clip(log_re - self._usual_log_re, -Convection.widest_log_re, Convection.widest_log_re)
        terms = lumped.quadratic_terms(u, effective_K / Convection.usual_rise_K)
        coefficients = learnt.reshape(len(u), len(cells.basis), -1)  # (case, basis function, term)
        log_factor = np.einsum("cbt,ct->cb", coefficients, terms) @ cells.basis
        local_share = (rise_K - mean_rise_K) * mean_rise_K / effective_K**2
        log_factor += exponent * local_share
        log_factor += self._log_h_per_K * wall_K
        log_factor += Convection.entrance * cells.entrance
        return np.asarray(blend_W_K * cells.width * np.exp(log_factor))

    def rise_K(self, wall_rise_K: np.ndarray, film_W_K: np.ndarray, flow_kg_s: np.ndarray) -> np.ndarray:
        """The fluid's rise above the inlet at each cell's far face, from ṁ c dT/dx = h P (T_wall − T).

        Across a cell, T ← T e^(−NTU) + T_wall (1 − e^(−NTU)). An integrating factor makes that recurrence a sum.
        """
        ntu = np.minimum(film_W_K / (self.heat_capacity_J_kgK * flow_kg_s), Convection.largest_ntu)
        effectiveness = -np.expm1(-ntu)
        integrating_factor = np.exp(np.cumsum(ntu, axis=1))
        return np.asarray(np.cumsum(wall_rise_K * effectiveness * integrating_factor, axis=1) / integrating_factor)
