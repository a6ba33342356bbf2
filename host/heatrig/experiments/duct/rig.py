"""A heated tube's sections of the rig file, and the checks that span them."""

from collections.abc import Iterator
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from heatrig.errors import listed
from heatrig.rig.model import Rig
from heatrig.rig.sections import Fraction, Positive, Section, Sensor


class TubeSection(Section):
    bore_mm: Positive
    outside_mm: Positive
    length_mm: Positive
    conductivity_W_mK: Positive
    emissivity: Fraction = 0.09
    calming_m: float = Field(default=0.0, ge=0)
    unheated_before_mm: float = Field(default=0.0, ge=0, le=1e6)
    unheated_after_mm: float = Field(default=0.0, ge=0, le=1e6)
    outlet_mixed: bool = False
    heated: Literal["outside", "in-wall"] = "outside"
    density_kg_m3: Positive = 2700.0
    heat_capacity_J_kgK: Positive = 900.0


class InsulationSection(Section):
    thickness_mm: Positive
    conductivity_W_mK: Positive
    cover_mm: float = Field(default=0.0, ge=0)


class EndsSection(Section):
    inlet_outside_mm: Positive
    outlet_outside_mm: Positive
    spacing_mm: Positive
    conductivity_W_mK: Positive


class PublishedSection(Section):
    flux_diameter: Literal["outside", "bore"] = "bore"
    conductivity_at: Literal["local", "mean"] = "local"
    mean_Nu: Literal["of-local", "of-means"] = "of-local"


_SHORTEST_MM = 10.0


class TubeRig(Rig):
    section: ClassVar[str] = "tube"
    tube: TubeSection
    method: Literal["published", "corrected"] = "corrected"
    properties_at: Literal["bulk", "film"] = "bulk"
    lagging: InsulationSection | None = None  # a rig file may also call it [insulation]
    ends: EndsSection | None = None
    published: PublishedSection = PublishedSection()

    @property
    def size_mm(self) -> tuple[float, float]:
        return self.tube.bore_mm, self.tube.length_mm

    def warnings(self) -> list[str]:
        tube, slip = self.tube, ". Check whether metres were typed for millimetres."
        if tube.length_mm < _SHORTEST_MM:
            return [f"tube.length_mm is {tube.length_mm:g} mm{slip}"]
        places = {f"{name}'s x_mm": sensor.x_mm or 0 for name, sensor in self.sensors.items()}
        places |= {f"tube.{key}": getattr(tube, key) for key in ("unheated_before_mm", "unheated_after_mm")}
        # Times a thousand, these would still lie on the tube.
        tiny = [f"{what} is {x_mm:g}" for what, x_mm in places.items() if 0 < abs(x_mm) <= tube.length_mm / 1000]
        more = f" and {len(tiny) - 3} more" * (len(tiny) > 3)
        return [f"{', '.join(tiny[:3])}{more}, on a tube of {tube.length_mm:g} mm{slip}"] if tiny else []

    @model_validator(mode="before")
    @classmethod
    def _insulation_by_either_name(cls, raw: Any) -> Any:
        if not (isinstance(raw, dict) and "insulation" in raw):
            return raw
        if "lagging" in raw:
            raise ValueError("[insulation] and [lagging] are the same section. Give only one.")
        return {"lagging" if key == "insulation" else key: value for key, value in raw.items()}

    @model_validator(mode="after")
    def _check_tube(self) -> Self:
        if problems := list(self._problems()):
            raise ValueError(listed(problems))
        return self

    def _problems(self) -> Iterator[str]:
        tube = self.tube
        if tube.outside_mm <= tube.bore_mm:
            yield f"tube.outside_mm, {tube.outside_mm:g}, must exceed tube.bore_mm, {tube.bore_mm:g}."
        if self.ends and min(self.ends.inlet_outside_mm, self.ends.outlet_outside_mm) <= tube.bore_mm:
            yield "the end pieces' outside diameters must exceed tube.bore_mm."
        if not self.heater.fitted:
            yield "a tube needs a heater, so heater.fitted cannot be false."
        if self.flow.meter == "sdp810" and self.flow.orifice_mm is None:
            yield "a manometer needs flow.orifice_mm."
        for name, sensor in self.sensors.items():
            if sensor.role.startswith("end_") and self.ends is None:
                yield f"{name} needs an [ends] section."
            if sensor.role.startswith("lag_") and self.lagging is None:
                yield f"{name} needs an [insulation] section."
            if sensor.role in ("wall", "lag_in", "lag_out"):
                yield from self._position_problems(name, sensor)
        if self.x_m("lag_in") != self.x_m("lag_out"):
            yield "each lag_in sensor needs a lag_out sensor at the same x_mm."
        if not self.indices("inlet"):
            yield "a tube needs at least 1 sensor with the role inlet."
        if not any(0 <= x <= tube.length_mm / 1000 for x in self.x_m("wall")):
            yield "a tube needs a wall sensor on its heated length."

    @model_validator(mode="after")
    def _check_drive(self) -> Self:
        if not (drive := self.drive):
            return self
        if drive.flow == "fan" and self.flow.meter != "sdp810":
            raise ValueError('drive.flow = "fan" needs a flow that the board measures: flow.meter = "sdp810"')
        if drive.flow == "analog" and self.flow.meter != "sdp810" and drive.flow_m3h is None:
            raise ValueError(
                'drive.flow = "analog" needs flow.meter = "sdp810", or a controller and its drive.flow_m3h.'
            )
        return self

    def _position_problems(self, name: str, sensor: Sensor) -> Iterator[str]:
        tube, on_wall = self.tube, sensor.role == "wall"
        first_mm, last_mm = -tube.unheated_before_mm * on_wall, tube.length_mm + tube.unheated_after_mm * on_wall
        if sensor.x_mm is None:
            yield f"{name} needs x_mm, its distance from the start of heating."
        elif sensor.x_mm > last_mm:
            yield f"{name} is at {sensor.x_mm:g} mm, past the tube's {last_mm:g} mm."
        elif sensor.x_mm < first_mm:
            yield f"{name} is at {sensor.x_mm:g} mm, before the tube's start at {first_mm + 0.0:g} mm."
