"""A cooling body's sections of the rig file."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from heatrig.rig.model import Rig
from heatrig.rig.sections import Fraction, Positive, Section


class BodySection(Section):
    mass_kg: Positive
    heat_capacity_J_kgK: Positive
    area_m2: Positive
    length_scale_mm: Positive
    density_kg_m3: Positive = 2700.0
    conductivity_W_mK: Positive = 137.0
    emissivity: Fraction = 0.09
    shape: Literal["cylinder", "other"] = "other"


class CoolingSection(Section):
    start_C: tuple[float, ...] = Field(default=(150, 140, 130, 120, 110, 100, 90, 80, 70, 60), min_length=1)
    end_C: float = 50.0
    steps: int = Field(default=10, ge=1, le=100)


class BodyRig(Rig):
    section: ClassVar[str] = "body"
    body: BodySection
    cooling: CoolingSection = CoolingSection()

    @model_validator(mode="after")
    def _check_cooling(self) -> Self:
        if min(self.cooling.start_C) <= self.cooling.end_C:
            raise ValueError(f"every cooling.start_C must be above cooling.end_C, {self.cooling.end_C:g} °C.")
        if max(self.cooling.start_C) >= self.safety.wall_limit_C:
            raise ValueError(f"cooling.start_C reaches safety.wall_limit_C, {self.safety.wall_limit_C:g} °C.")
        return self
