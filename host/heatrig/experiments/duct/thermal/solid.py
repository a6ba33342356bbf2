"""The coefficients of a tube's equations that follow from its wall, heater, insulation and fittings.

The insulation is a chain of cylindrical shells, C dT/dt = −G T. The eigenvectors of that system are its modes, and each
is shared out among the model's lags, whose time constants are fixed.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from heatrig.experiments.duct import conductances
from heatrig.experiments.duct.rig import InsulationSection, TubeRig

_SHELLS = 6


class SolidPriors:
    """What a rig file leaves open. A name that ends in `_sd` is a standard deviation. For a quantity that must be
    positive, it is that of the logarithm."""

    undescribed = InsulationSection(thickness_mm=15, conductivity_W_mK=0.08)  # stands for any insulation, or none
    undescribed_factor = 3.0  # times the standard deviations of that insulation
    handbook_sd = 0.35  # of a conductance or a heat capacity that the rig file gives

    insulation_J_m3K = 2e5  # at the conductivity below. Wool has 8e4, and plaster 1e6
    insulation_W_mK = 0.1  # denser insulation conducts better, and stores more in proportion
    insulation_sd = 1.0
    warmed_share = 1 / 3  # of the wall's rise, by which the insulation is warmed on average
    grading_sd = 0.6  # of the change of its heat capacity across the thickness, as with a cover or a second material
    per_K = 0.0015  # the relative rise of its conductivity with temperature
    per_K_sd = 0.001
    # Times that: the change of the conductance, the lags' rates, the wall's heat capacity and the lags' own.
    by_conductivity = (1, 0.7, 0, -0.7)

    ends_length_mm = 90.0  # of the path by which an end piece loses its heat
    supports_share = 0.015  # of the loss, that the supports take beside the end pieces
    ends_sd = 0.8
    fittings_share = 0.08  # of the wall's heat capacity, in both ends together
    fittings_sd = 1.0
    fittings_s = 1900.0
    fittings_time_sd = 0.9

    heater_s = 8.0  # the heater's heat capacity over its conductance to the wall
    heater_time_sd = 1.2
    heater_share = 0.02  # the resistance from the heater to the wall, over the insulation's. It may be negative
    heater_share_sd = 0.15
    least_inner_share = 0.25  # of half a shell's resistance, that a negative one must leave

    flow_sd = 0.04  # of the flow meter against the power meter
    conductance_factor = 2.0  # the stream takes about as much heat as the insulation does
    lags = np.array([0.008, 0.025, 0.07, 0.16, 0.35, 0.75, 1.6, 3.5])  # in the solid's time constant


@dataclass(frozen=True)
class _InsulationModes:
    """Each array goes by case, and by mode where it has more than one column."""

    inner_W_K: np.ndarray  # the conductance from the wall to the first shell
    seconds: np.ndarray  # the time constants
    at_wall: np.ndarray  # the heat flow at the wall for a unit of each mode
    at_room: np.ndarray  # the same, at the room


class Solid:
    """`fluid_J_K` is the heat capacity of the fluid that follows the wall's temperature."""

    def __init__(self, rig: TubeRig, fluid_J_K: float) -> None:
        priors = SolidPriors
        tube = rig.tube
        insulation = rig.lagging or priors.undescribed
        self._length_m = tube.length_mm / 1000
        wall_m2 = float(tube.section.wall_m2)
        self.wall_J_K = wall_m2 * self._length_m * tube.density_kg_m3 * tube.heat_capacity_J_kgK + fluid_J_K
        self.axial_W_K = tube.conductivity_W_mK * wall_m2 / self._length_m

        inner_mm = tube.outside_mm / 2
        radii_m = np.geomspace(inner_mm, inner_mm + insulation.thickness_mm, _SHELLS + 1) / 1000
        self._shells_m3 = math.pi * np.diff(radii_m**2) * self._length_m
        self._log_radius_ratio = math.log(radii_m[1] / radii_m[0])  # of each shell
        insulation_J_m3K = priors.insulation_J_m3K * max(insulation.conductivity_W_mK / priors.insulation_W_mK, 1)
        insulation_J_K = priors.warmed_share * insulation_J_m3K * float(self._shells_m3.sum())

        loss_W_K = conductances.to_room_W_K(tube, insulation)
        insulation_W_K = conductances.between_pairs_W_K(tube, insulation)
        self.stored_J_K = self.wall_J_K + insulation_J_K
        self.insulation_s = insulation_J_K / insulation_W_K
        self.time_constant_s = self.stored_J_K / (priors.conductance_factor * loss_W_K)
        self.lags_s = priors.lags * self.time_constant_s
        self._lag_weights = CubicSpline(np.log(self.lags_s), np.eye(len(self.lags_s)))
        self.heater_sd_K_W = priors.heater_share_sd / loss_W_K

        lagging_sd = priors.handbook_sd
        if not rig.lagging:
            lagging_sd *= priors.undescribed_factor
        ends_W_K = _end_piece_W_K(rig) + priors.supports_share * loss_W_K
        # The names are those of a calibration file. Those in logarithms are of SI values.
        self.handbook = {
            "log_wall_J_K": (math.log(self.wall_J_K), priors.handbook_sd),
            "log_axial_W_K": (math.log(self.axial_W_K), priors.handbook_sd),
            "log_lagging_W_mK": (math.log(insulation.conductivity_W_mK), lagging_sd),
            "log_lagging_J_m3K": (math.log(insulation_J_m3K), priors.insulation_sd),
            "lagging_grading": (0.0, priors.grading_sd),
            "log_outside_K_W": (math.log(1 / loss_W_K - 1 / insulation_W_K), lagging_sd),
            "lagging_per_K": (priors.per_K, priors.per_K_sd),
            "log_ends_W_K": (math.log(ends_W_K), priors.ends_sd),
            "log_fittings_J_K": (math.log(priors.fittings_share * self.wall_J_K), priors.fittings_sd),
            "log_fittings_s": (math.log(priors.fittings_s), priors.fittings_time_sd),
            "log_heater_s": (math.log(priors.heater_s), priors.heater_time_sd),
            "heater_K_W": (priors.heater_share / loss_W_K, self.heater_sd_K_W),
            "log_flow": (0.0, priors.flow_sd),
        }

    def _physical(self, parameters: np.ndarray) -> dict[str, np.ndarray]:
        """Each of the handbook's quantities as a column, and no longer as a logarithm."""
        physical = {}
        for name, values in zip(self.handbook, parameters.T, strict=True):
            column = values[:, None]
            physical[name.removeprefix("log_")] = np.exp(column) if name.startswith("log_") else column
        return physical

    def _insulation_modes(self, p: dict[str, np.ndarray]) -> _InsulationModes:
        """The eigenvectors of C^(−1/2) G C^(−1/2), which is symmetric."""
        half_shell_K_W = self._log_radius_ratio / (4 * math.pi * self._length_m * p["lagging_W_mK"])
        inner_W_K = 1 / np.maximum(half_shell_K_W + p["heater_K_W"], SolidPriors.least_inner_share * half_shell_K_W)
        outer_W_K = 1 / (half_shell_K_W + p["outside_K_W"])
        differences = np.diff(np.eye(_SHELLS), axis=0)
        G = (differences.T @ differences) / (2 * half_shell_K_W[:, :, None])
        G[:, 0, 0] += inner_W_K[:, 0]
        G[:, -1, -1] += outer_W_K[:, 0]

        grading = np.exp(p["lagging_grading"] * np.linspace(-0.5, 0.5, _SHELLS))
        root_C = np.sqrt(self._shells_m3 * p["lagging_J_m3K"] * grading)
        rates, vectors = np.linalg.eigh(G / root_C[:, :, None] / root_C[:, None, :])
        at_wall = inner_W_K * vectors[:, 0] / root_C[:, :1]
        at_room = outer_W_K * vectors[:, -1] / root_C[:, -1:]
        return _InsulationModes(inner_W_K, 1 / rates, at_wall, at_room)

    def _onto_lags(self, amounts: np.ndarray, seconds: np.ndarray) -> np.ndarray:
        """Shares out amounts with any time constants among the lags, by interpolation in the logarithm of time."""
        shortest, longest = self._lag_weights.x[[0, -1]]
        weights = self._lag_weights(np.clip(np.log(seconds), shortest, longest))  # (case, mode, lag)
        return np.asarray(np.einsum("cm,cml->cl", amounts, weights))

    def coefficients(self, parameters: np.ndarray) -> dict[str, np.ndarray]:
        """The model's coefficients, for each row of values of the handbook's quantities.

        Each heat flow is multiplied by the rig file's heat capacity of the wall over the true one. The equations
        are then linear in all the coefficients.
        """
        p = self._physical(parameters)
        modes = self._insulation_modes(p)
        seconds = modes.seconds
        heater_K_W = p["heater_K_W"]
        scale = self.wall_J_K / p["wall_J_K"]

        insulation_W_K = modes.inner_W_K - np.sum(modes.at_wall**2 * seconds, axis=1, keepdims=True)
        storage_J_K = self._onto_lags((modes.at_wall * seconds) ** 2, seconds)
        transfer_W_K = self._onto_lags(modes.at_wall * modes.at_room * seconds, seconds)
        from_room_W_K = self._onto_lags(modes.at_room**2 * seconds, seconds)
        surface = p["outside_K_W"] * transfer_W_K
        power_share = 1 - heater_K_W * insulation_W_K
        delay_s = self._onto_lags(p["heater_s"], p["heater_s"]) + heater_K_W * storage_J_K
        fitting_J_K = self._onto_lags(p["fittings_J_K"] / 2, p["fittings_s"])
        return {
            "power_share": scale * power_share * [1, 0],  # and its change with temperature
            "heater_delay_s": scale * delay_s,
            "insulation_W_K": scale * insulation_W_K,
            "room_W_K": scale * transfer_W_K,
            "storage_J_K": scale * storage_J_K,
            "per_K": p["lagging_per_K"] * SolidPriors.by_conductivity,
            "axial_W_K": scale * p["axial_W_K"],
            "ends_W_K": scale * np.tile(p["ends_W_K"], 2),
            "fittings_J_K": scale * np.tile(fitting_J_K, 2),
            "stream_share": scale * p["flow"],
            "surface_by_wall": surface,
            "surface_by_power_K_W": heater_K_W * surface,
            "surface_by_room": p["outside_K_W"] * from_room_W_K,
        }


def _end_piece_W_K(rig: TubeRig) -> float:
    """From one end of the tube to the room."""
    if not rig.ends:
        return 0.0
    between_sensors_W_K = float(conductances.ends_W_K(rig.tube, rig.ends).mean())
    return between_sensors_W_K * rig.ends.spacing_mm / SolidPriors.ends_length_mm
