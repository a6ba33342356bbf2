"""The paths that heat takes out of a tube and through its wall, by the rig file's handbook values."""

import math

import numpy as np

from heatrig.experiments.duct.rig import EndsSection, InsulationSection, TubeSection

_COVER_W_mK = 0.04
_OUTSIDE_W_m2K = 8.0
_CORE_SHARE = 0.3  # the usual temperature rise of the fluid, over that of a heated core
MOST_OUTSIDE_W_m2K = 25.0  # a hot, black, bare tube in a draughty room


def between_pairs_W_K(tube: TubeSection, insulation: InsulationSection) -> float:
    """G = 2π k L / ln(r_out / r_in), by Fourier's law for a cylindrical shell."""
    ratio = 1 + 2 * insulation.thickness_mm / tube.outside_mm
    return 2 * math.pi * insulation.conductivity_W_mK * tube.length_mm / 1000 / math.log(ratio)


def _exposed(tube: TubeSection) -> float:
    """A heated core loses heat to the room only through the fluid, which is much cooler than it."""
    return _CORE_SHARE if tube.section.enclosed else 1.0


def to_room_W_K(tube: TubeSection, insulation: InsulationSection | None) -> float:
    """1 / G = 1 / G_insulation + (ln(r_cover / r_out) / k_cover + 1 / (h r_cover)) / (2π L): resistances in series."""
    inner_mm = tube.outside_mm / 2 + (insulation.thickness_mm if insulation else 0)
    outer_mm = inner_mm + (insulation.cover_mm if insulation else 0)
    beyond = math.log(outer_mm / inner_mm) / _COVER_W_mK + 1000 / (outer_mm * _OUTSIDE_W_m2K)
    return _exposed(tube) / (
        (1 / between_pairs_W_K(tube, insulation) if insulation else 0) + beyond / (2 * math.pi * tube.length_mm / 1000)
    )


def most_to_room_W_K(tube: TubeSection) -> float:
    """What no tube of this size is likely to exceed."""
    length_mm = tube.length_mm + tube.unheated_before_mm + tube.unheated_after_mm
    return MOST_OUTSIDE_W_m2K * math.pi * tube.outside_mm * length_mm / 1e6


def ends_W_K(tube: TubeSection, ends: EndsSection | None) -> np.ndarray:
    """G = k A / spacing, by Fourier's law, for the inlet's end piece and then for the outlet's."""
    if not ends:
        return np.zeros(2)
    hole_m2 = tube.section.area_m2 + np.pi * ((tube.core_mm or 0) / 2000) ** 2
    rings_m2 = np.pi * (np.array([ends.inlet_outside_mm, ends.outlet_outside_mm]) / 2000) ** 2 - hole_m2
    return np.asarray(ends.conductivity_W_mK * rings_m2 / (ends.spacing_mm / 1000))
