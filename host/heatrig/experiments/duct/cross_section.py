"""A duct's cross-section. It gives every equation the hydraulic diameter, the areas and the wall's conduction."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

Size = Any  # a float, or an array with a row for each case


class Dimensions(Protocol):
    """The keys of a rig file's [tube] that fix the cross-section."""

    @property
    def shape(self) -> str: ...
    @property
    def heated(self) -> str: ...
    @property
    def sides(self) -> tuple[str, ...]: ...

    bore_mm: float
    outside_mm: float
    width_mm: float | None
    height_mm: float | None
    wall_mm: float | None
    core_mm: float | None
    core_wall_mm: float | None


@dataclass(frozen=True)
class CrossSection:
    area_m2: Size  # of the flow
    wetted_m: Size  # the whole perimeter
    heated_m: Size  # the part of it through which the fluid is heated
    wall_m2: Size  # of the heated walls, which conduct along the duct
    wall_shape: Size  # S in T_dry − T_wet = S q' / k, where q' is the heat into a metre of fluid
    outside_m: Size  # the diameter of a round tube with the same outside perimeter
    enclosed: bool = False  # the fluid surrounds the heated wall, so the room takes its heat from the fluid

    @property
    def diameter_m(self) -> Size:
        """The hydraulic diameter, 4 A / P."""
        return 4 * self.area_m2 / self.wetted_m

    def reynolds(self, mass_flow_kg_s: Size, viscosity_Pa_s: Size) -> Size:
        """Re = ṁ D / (A μ) = 4 ṁ / (P μ)."""
        return 4 * mass_flow_kg_s / (self.wetted_m * viscosity_Pa_s)

    def mass_flow_kg_s(self, re: Size, viscosity_Pa_s: Size) -> Size:
        return re * self.wetted_m * viscosity_Pa_s / 4


def _ring_shape(dry_over_wet: Size, in_wall: bool) -> Size:
    """By radial conduction, with R the diameter of the dry face over that of the wet one, S = |ln R| / 2π for a heater
    on the dry face. For heat that is generated evenly in the wall, S = |ln R / (1 − R⁻²) − 1/2| / 2π."""
    log = np.log(dry_over_wet)
    return np.abs(log / (1 - dry_over_wet**-2) - 0.5 if in_wall else log) / (2 * np.pi)


def cross_section(tube: Dimensions, first_mm: Size = 0.0, second_mm: Size = 0.0, outer_mm: Size = 0.0) -> CrossSection:
    """The arguments are errors: of the bore or the width, of the core or the height, and of the outside size."""
    in_wall, sides = tube.heated == "in-wall", tube.sides
    outside = (tube.outside_mm + outer_mm) / 1000
    if tube.shape == "rectangle":
        width, height = ((tube.width_mm or 0) + first_mm) / 1000, ((tube.height_mm or 0) + second_mm) / 1000
        wall = ((tube.wall_mm or 0) + outer_mm / 2) / 1000
        heated = sum(width if side in ("top", "bottom") else height for side in sides)
        middle = heated + len(sides) * wall  # half of each corner belongs to each wall
        shape = wall / middle / (1 + in_wall)
        return CrossSection(width * height, 2 * (width + height), heated, middle * wall, shape, outside)
    bore, core = (tube.bore_mm + first_mm) / 1000, ((tube.core_mm or 0) + second_mm) / 1000
    walls = [(bore, outside, _ring_shape(outside / bore, in_wall))] * ("outer" in sides)
    if "core" in sides and tube.core_wall_mm:
        hollow = core - tube.core_wall_mm / 500
        walls.append((core, hollow, _ring_shape(hollow / core, in_wall)))
    elif "core" in sides:  # a solid rod, with its sensors on its surface
        walls.append((core, 0.0, 0 * core))
    heated = sum(wet for wet, _, _ in walls)
    return CrossSection(
        area_m2=np.pi / 4 * (bore**2 - core**2),
        wetted_m=np.pi * (bore + core),
        heated_m=np.pi * heated,
        wall_m2=sum(np.pi / 4 * np.abs(dry**2 - wet**2) for wet, dry, _ in walls),
        wall_shape=sum(shape * (wet / heated) ** 2 for wet, _, shape in walls),
        outside_m=outside,
        enclosed=sides == ("core",),
    )
