"""The pressure drop of an emulated tube, and what a twisted tape does to it and to Nu."""

import math
import re

from heatrig.emulator.blower import stream
from heatrig.experiments.duct.rig import TubeRig
from heatrig.physics.fluid import fluid_of

_TAPE_SHARE = 0.05  # its thickness, over the bore


def tape_factors(configuration: str) -> tuple[float, float]:
    """Of Nu and of f, by Manglik and Bergles's turbulent forms, for a name with a twist ratio such as y=4."""
    if not (named := re.search(r"\by ?= ?(\d+(?:\.\d+)?)", configuration)) or not (y := float(named[1])):
        return 1.0, 1.0
    narrowing = math.pi / (math.pi - 4 * _TAPE_SHARE)
    wetting = (math.pi + 2 - 2 * _TAPE_SHARE) / (math.pi - 4 * _TAPE_SHARE)
    return narrowing**0.8 * wetting**0.2 * (1 + 0.769 / y), narrowing**1.75 * wetting**1.25 * (1 + 2.752 / y**1.29)


def darcy(re_: float, configuration: str) -> float:
    """Laminar, or by Haaland's formula for a smooth tube."""
    return tape_factors(configuration)[1] * (64 / re_ if re_ < 2300 else (1.8 * math.log10(re_ / 6.9)) ** -2)


def pressure_drop_Pa(rig: TubeRig, inlet_re: float, configuration: str, room_C: float, bulk_C: float) -> float:
    """Of developed flow."""
    assert rig.pressure_drop
    if not (kg_s := stream(rig, inlet_re, room_C).kg_s):
        return 0.0
    stuff, diameter_m, mass_flux = fluid_of(rig).at(bulk_C), rig.length_scale_mm / 1000, kg_s / rig.flow_area_m2
    f = darcy(mass_flux * diameter_m / float(stuff.viscosity), configuration)
    return f * rig.pressure_drop.length_mm / 1000 / diameter_m * mass_flux**2 / (2 * float(stuff.density))
