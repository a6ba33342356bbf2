"""The coefficients of a tube's equations that follow from its wall, heater, insulation and fittings.

The insulation is a chain of cylindrical shells, C dT/dt = −G T. The eigenvectors of that system are its modes, and each
is shared out among the model's fixed time constants.
"""

import math

import numpy as np
from scipy.interpolate import CubicSpline

from heatrig.experiments.duct import conductances
from heatrig.experiments.duct.rig import InsulationSection, TubeRig

_SHELLS = 6


class SolidPriors:
    """What a rig file leaves open. A pair is a mean and a standard deviation; for a positive quantity, the standard
    deviation is that of its logarithm."""

    undescribed = InsulationSection(thickness_mm=15, conductivity_W_mK=0.08)  # stands for any insulation, or none
    undescribed_factor = 3.0  # times the standard deviations of that insulation
    handbook_sd = 0.35  # of a conductance or a heat capacity that the rig file gives
    insulation_J_m3K = (2e5, 1.0)  # at the conductivity below. Wool has 8e4, and plaster 1e6
    insulation_W_mK = 0.1  # denser insulation conducts better, and stores more in proportion
    grading_sd = 0.6  # of the change of that heat capacity across the thickness, as with a cover or a second material
    per_K = (0.0015, 0.001)  # the relative rise of the insulation's conductivity with temperature
    # Times that: the change of the conductance, the modes' rates, the wall's heat capacity and the modes' own.
    by_conductivity = (1, 0.7, 0, -0.7)
    ends_share = (0.015, 0.8)  # of the loss, that the supports take beside the end pieces
    fittings_share = (0.08, 1.0)  # of the wall's heat capacity, in both ends together
    fittings_s = (1900.0, 0.9)
    heater_s = (8.0, 1.2)  # the heater's heat capacity over its conductance to the wall
    heater_share = (0.02, 0.15)  # that resistance, over the insulation's
    flow_sd = 0.04  # of the flow meter against the power meter
    modes = np.array([0.008, 0.025, 0.07, 0.16, 0.35, 0.75, 1.6, 3.5])  # in the solid's time constant


class Solid:
    def __init__(self, rig: TubeRig, fluid_J_K: float) -> None:
        tube, priors = rig.tube, SolidPriors
        insulation, self._length_m = rig.lagging or priors.undescribed, tube.length_mm / 1000
        loss_W_K, between_W_K = (
            f(tube, insulation) for f in (conductances.to_room_W_K, conductances.between_pairs_W_K)
        )
        ends_W_K = float(conductances.ends_W_K(tube, rig.ends).mean()) * (rig.ends.spacing_mm / 90 if rig.ends else 0)
        section_m2 = float(tube.section.wall_m2)
        self.wall_J_K = section_m2 * self._length_m * tube.density_kg_m3 * tube.heat_capacity_J_kgK + fluid_J_K
        self.axial_W_K = tube.conductivity_W_mK * section_m2 / self._length_m
        radii_m = np.geomspace(tube.outside_mm / 2, tube.outside_mm / 2 + insulation.thickness_mm, _SHELLS + 1) / 1000
        self._shells_m3, self._log_step = (
            math.pi * np.diff(radii_m**2) * self._length_m,
            math.log(radii_m[1] / radii_m[0]),
        )
        per_m3 = priors.insulation_J_m3K[0] * max(insulation.conductivity_W_mK / priors.insulation_W_mK, 1)
        insulation_J_K = per_m3 * float(self._shells_m3.sum()) / 3  # it is warmed by a third of the wall's rise
        self.stored_J_K, self.insulation_s = self.wall_J_K + insulation_J_K, insulation_J_K / between_W_K
        self.time_constant_s = self.stored_J_K / (2 * loss_W_K)
        self.modes_s = priors.modes * self.time_constant_s
        self._spline = CubicSpline(np.log(self.modes_s), np.eye(len(self.modes_s)))

        vague_sd = priors.handbook_sd * (1 if rig.lagging else priors.undescribed_factor)
        # The names are those of a calibration file. Those in logarithms are of SI values.
        self.handbook = {
            "log_wall_J_K": _log(self.wall_J_K, priors.handbook_sd),
            "log_axial_W_K": _log(self.axial_W_K, priors.handbook_sd),
            "log_lagging_W_mK": _log(insulation.conductivity_W_mK, vague_sd),
            "log_lagging_J_m3K": _log(per_m3, priors.insulation_J_m3K[1]),
            "lagging_grading": (0.0, priors.grading_sd),
            "log_outside_K_W": _log(1 / loss_W_K - 1 / between_W_K, vague_sd),
            "lagging_per_K": priors.per_K,
            "log_ends_W_K": _log(ends_W_K + priors.ends_share[0] * loss_W_K, priors.ends_share[1]),
            "log_fittings_J_K": _log(priors.fittings_share[0] * self.wall_J_K, priors.fittings_share[1]),
            "log_fittings_s": _log(*priors.fittings_s),
            "log_heater_s": _log(*priors.heater_s),
            "heater_K_W": (priors.heater_share[0] / loss_W_K, priors.heater_share[1] / loss_W_K),
            "log_flow": (0.0, priors.flow_sd),
        }

    def _shared_out(self, amounts: np.ndarray, seconds: np.ndarray) -> np.ndarray:
        weights = self._spline(np.clip(np.log(seconds), *self._spline.x[[0, -1]]))
        return np.asarray(np.einsum("cn,cnk->ck", amounts, weights))

    def coefficients(self, parameters: np.ndarray) -> dict[str, np.ndarray]:
        """For each row of values of `handbook`'s names. Heat is counted times the rig file's heat capacity of the wall,
        over the true one."""
        p = {
            name.removeprefix("log_"): (np.exp(column) if name.startswith("log_") else column)[:, None]
            for name, column in zip(self.handbook, parameters.T, strict=True)
        }
        half_K_W, heater_K_W = self._log_step / (4 * math.pi * self._length_m * p["lagging_W_mK"]), p["heater_K_W"]
        inner, outer = 1 / np.maximum(half_K_W + heater_K_W, half_K_W / 4), 1 / (half_K_W + p["outside_K_W"])
        steps = np.diff(np.eye(_SHELLS), axis=0)
        matrix = (steps.T @ steps) / (2 * half_K_W[:, :, None])
        matrix[:, 0, 0] += inner[:, 0]
        matrix[:, -1, -1] += outer[:, 0]
        graded = np.exp(p["lagging_grading"] * np.linspace(-0.5, 0.5, _SHELLS))
        root = np.sqrt(self._shells_m3 * p["lagging_J_m3K"] * graded)
        rates, vectors = np.linalg.eigh(matrix / root[:, :, None] / root[:, None, :])
        first, last = inner * vectors[:, 0] / root[:, :1], outer * vectors[:, -1] / root[:, -1:]

        lighter, seconds = self.wall_J_K / p["wall_J_K"], 1 / rates
        through_W_K = inner - np.sum(first**2 * seconds, axis=1, keepdims=True)
        storing_J_K = self._shared_out((first * seconds) ** 2, seconds)
        surface = self._shared_out(p["outside_K_W"] * last * first * seconds, seconds)
        return {
            "power": lighter * (1 - heater_K_W * through_W_K) * [1, 0],
            "delay_s": lighter * (self._shared_out(p["heater_s"], p["heater_s"]) + heater_K_W * storing_J_K),
            "through_W_K": lighter * through_W_K,
            "room_W_K": lighter * self._shared_out(first * last * seconds, seconds),
            "storing_J_K": lighter * storing_J_K,
            "per_K": p["lagging_per_K"] * SolidPriors.by_conductivity,
            "axial_W_K": lighter * p["axial_W_K"],
            "ends_W_K": lighter * p["ends_W_K"] * [1, 1],
            "fittings_J_K": lighter * np.tile(self._shared_out(p["fittings_J_K"] / 2, p["fittings_s"]), 2),
            "stream": lighter * p["flow"],
            "surface": surface,
            "surface_K_W": heater_K_W * surface,
            "surface_room": self._shared_out(p["outside_K_W"] * last**2 * seconds, seconds),
        }


def _log(value: float, sd: float) -> tuple[float, float]:
    return math.log(value), sd
