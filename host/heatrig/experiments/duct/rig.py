"""A heated tube's sections of the rig file, and the checks that span them."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_serializer, model_validator

from heatrig.errors import listed
from heatrig.experiments.duct.cross_section import CrossSection, cross_section
from heatrig.rig.declaration import FLOW_RATE, HEATER_POWER, PRESSURE_DROP, Declaration
from heatrig.rig.model import Rig
from heatrig.rig.sections import Sensor
from heatrig.schema import Fraction, Positive, Section

Side = Literal["top", "bottom", "left", "right", "core", "outer"]
_SIDES: dict[str, tuple[Side, ...]] = {
    "round": ("outer",),
    "rectangle": ("top", "bottom", "left", "right"),
    "annulus": ("core", "outer"),
}
_NEEDED = {"round": (), "rectangle": ("width_mm", "height_mm", "wall_mm"), "annulus": ("core_mm", "heated_sides")}
_OPTIONAL = {"round": (), "rectangle": ("heated_sides",), "annulus": ("core_wall_mm",)}


class TubeSection(Section):
    """A rectangle has the hydraulic diameter as its bore, and the outside of a round tube with the same perimeter."""

    shape: Literal["round", "rectangle", "annulus"] = "round"
    """The shape of the cross-section."""
    bore_mm: Positive
    """The inside diameter. A rectangle does not have it."""
    outside_mm: Positive
    """The outside diameter. A rectangle does not have it."""
    width_mm: Positive | None = None
    """The inside width of a rectangle."""
    height_mm: Positive | None = None
    """The inside height of a rectangle."""
    wall_mm: Positive | None = None
    """The thickness of a rectangle's wall."""
    core_mm: Positive | None = None
    """The outside diameter of an annulus's core."""
    core_wall_mm: Positive | None = None
    """The thickness of a hollow core's wall. Without it, the core is solid and has its sensors on its surface."""
    heated_sides: tuple[Side, ...] | None = Field(default=None, min_length=1)
    """The sides of a rectangle or an annulus that are heated. By default all are."""
    length_mm: Positive
    """The heated length."""
    conductivity_W_mK: Positive
    """The conductivity of the wall."""
    emissivity: Fraction = 0.09
    """The emissivity of the wall's inside."""
    calming_m: float = Field(default=0.0, ge=0)
    """The length of the calming tube ahead of it."""
    unheated_before_mm: float = Field(default=0.0, ge=0, le=1e6)
    """How far the same tube and its insulation run on before the heater."""
    unheated_after_mm: float = Field(default=0.0, ge=0, le=1e6)
    """How far they run on after the heater."""
    outlet_mixed: bool = False
    """Whether there is a mixer before the outlet sensors."""
    heated: Literal["outside", "in-wall", "jacket"] = "outside"
    """Whether the heat comes from a heater outside, from a current through the wall itself, or from a jacket."""
    density_kg_m3: Positive = 2700.0
    """The density of the wall."""
    heat_capacity_J_kgK: Positive = 900.0
    """The specific heat capacity of the wall."""

    @property
    def sides(self) -> tuple[Side, ...]:
        """Those that are heated."""
        return tuple(side for side in _SIDES[self.shape] if side in (self.heated_sides or _SIDES[self.shape]))

    @property
    def section(self) -> CrossSection:
        return cross_section(self)

    @property
    def sensor_face_m(self) -> float:
        """The perimeter of the heated face that the wall sensors lie on. Only a round tube's is not the wetted one."""
        return math.pi * self.outside_mm / 1000 if self.shape == "round" else float(self.section.heated_m)

    @property
    def has_calming(self) -> bool:
        """Whether the rig file says what is ahead of the tube."""
        return "calming_m" in self.model_fields_set

    @model_validator(mode="before")
    @classmethod
    def _round_equivalent(cls, raw: Any) -> Any:
        if not (isinstance(raw, dict) and raw.get("shape") == "rectangle"):
            return raw
        if raw.keys() & {"bore_mm", "outside_mm"}:
            raise ValueError("a rectangle has width_mm, height_mm and wall_mm, in place of bore_mm and outside_mm.")
        sizes = (raw.get(key) for key in _NEEDED["rectangle"])
        width, height, wall = (size if isinstance(size, int | float) and 0 < size <= 1e6 else 1 for size in sizes)
        outside_mm = 2 * (width + height + 4 * wall) / math.pi
        return raw | {"bore_mm": 2 * width * height / (width + height), "outside_mm": outside_mm}

    @model_serializer(mode="wrap")
    def _as_declared(self, usual: Callable[[Self], dict[str, Any]]) -> dict[str, Any]:
        left_out = ["bore_mm", "outside_mm"] * (self.shape == "rectangle") + ["calming_m"] * (not self.has_calming)
        return {key: value for key, value in usual(self).items() if key not in left_out}

    def problems(self) -> Iterator[str]:
        own = (*_NEEDED[self.shape], *_OPTIONAL[self.shape])
        for key in dict.fromkeys(key for keys in (*_NEEDED.values(), *_OPTIONAL.values()) for key in keys):
            if getattr(self, key) is None and key in _NEEDED[self.shape]:
                yield f'tube.{key} is missing, and shape = "{self.shape}" needs it.'
            elif getattr(self, key) is not None and key not in own:
                yield f'tube.{key} does not go with shape = "{self.shape}".'
        if self.shape != "round" and not set(self.heated_sides or ()) <= set(_SIDES[self.shape]):
            yield f"tube.heated_sides may hold only {', '.join(_SIDES[self.shape])}."
        if self.outside_mm <= self.bore_mm:
            yield f"tube.outside_mm, {self.outside_mm:g}, must exceed tube.bore_mm, {self.bore_mm:g}."
        if (self.core_mm or 0) >= self.bore_mm or 2 * (self.core_wall_mm or 0) >= (self.core_mm or math.inf):
            yield "tube.core_mm must be less than tube.bore_mm, and more than twice tube.core_wall_mm."


class InsulationSection(Section):
    thickness_mm: Positive
    """Its thickness. If it has pairs of sensors, this is the thickness between them."""
    conductivity_W_mK: Positive
    """Its conductivity."""
    cover_mm: float = Field(default=0.0, ge=0)
    """The thickness outside the outer sensors."""


class EndsSection(Section):
    inlet_outside_mm: Positive
    """The outside diameter of the piece at the inlet."""
    outlet_outside_mm: Positive
    """The outside diameter of the piece at the outlet."""
    spacing_mm: Positive
    """The distance between the two sensors of each piece."""
    conductivity_W_mK: Positive
    """The conductivity of the pieces."""


class PublishedSection(Section):
    flux_diameter: Literal["outside", "bore"] = "bore"
    """The diameter on which the heat flux is based."""
    conductivity_at: Literal["local", "mean"] = "local"
    """Whether the fluid's conductivity is taken at each station's temperature, or at the mean one."""
    mean_Nu: Literal["of-local", "of-means"] = "of-local"
    """Whether the mean Nu is the mean of the local ones, or is formed from the mean temperatures."""


_SHORTEST_MM = 10.0
_LARGEST_MM = 1e8
_HEATED = Declaration(
    required=(HEATER_POWER, FLOW_RATE),
    optional=(PRESSURE_DROP,),
    reference_role="inlet",
    settings=(
        "angle_deg",
        "calming_m",
        "flow_m3h",
        "manometer_Pa",
        "tolerance_K",
        "precision_percent",
        "configuration",
    ),
)
_JACKETED = replace(_HEATED, required=(FLOW_RATE,), optional=(HEATER_POWER, PRESSURE_DROP))


def _role_in(name: str, sensor: Any) -> str:
    """Of an entry of [sensors] that has not been checked."""
    from_name = re.sub(r"_\d+$", "", name)
    return str(sensor.get("role", from_name) if isinstance(sensor, dict) else getattr(sensor, "role", from_name))


def _is_for_friction(raw: Any) -> bool:
    if not isinstance(raw, dict):
        return False
    sensors = raw.get("sensors", {})
    if not all(isinstance(each, dict) for each in (raw.get("tube"), raw.get("pressure_drop"), sensors)):
        return False
    return all(_role_in(name, sensor) in ("inlet", "outlet", "ambient", "other") for name, sensor in sensors.items())


def _size(given: Any, otherwise: float) -> float:
    """A size that is wrong is reported under its own key."""
    return given if isinstance(given, int | float) and 0 < given < _LARGEST_MM else otherwise


def _unheated_wall(tube: Mapping[str, Any]) -> dict[str, Any]:
    """Keys that complete the tube. No result of an unheated tube depends on them, and no report shows them."""
    wall: dict[str, Any] = {"conductivity_W_mK": 1.0}
    if tube.get("shape") == "rectangle":
        return wall | {"wall_mm": 1.0}
    if tube.get("shape") == "annulus":
        wall["heated_sides"] = ["outer"]
    return wall | {"outside_mm": _size(tube.get("bore_mm"), 1.0) + 2.0}


class TubeRig(Rig):
    section: ClassVar[str] = "tube"
    ignored_keys = ("body", "cooling")
    tube: TubeSection
    method: Literal["published", "corrected"] = "corrected"
    """The default of --method, for a tube. The papers' presets have "published"."""
    properties_at: Literal["bulk", "film"] = "bulk"
    """The temperature at which a tube's Re, Pr and Nu take their properties."""
    lagging: InsulationSection | None = None  # a rig file may also call it [insulation]
    ends: EndsSection | None = None
    published: PublishedSection = PublishedSection()

    @property
    def measured(self) -> Declaration:
        return _JACKETED if self.tube.heated == "jacket" else _HEATED

    @classmethod
    def declared_in(cls, raw: Mapping[str, Any]) -> Declaration:
        if _is_for_friction(raw):
            return _JACKETED  # which needs no power
        jacketed = isinstance(raw["tube"], dict) and raw["tube"].get("heated") == "jacket"
        return _JACKETED if jacketed else _HEATED

    @property
    def length_scale_mm(self) -> float:
        """The hydraulic diameter."""
        return self.tube.bore_mm - (self.tube.core_mm or 0)

    @property
    def heated_length_mm(self) -> float:
        return self.tube.length_mm

    @property
    def calibrated_sizes(self) -> dict[str, float]:
        return {"bore_mm": self.length_scale_mm, "length_mm": self.tube.length_mm}

    @property
    def outlet_percent(self) -> float:
        return self.uncertainty.outlet_mixing_percent if self.tube.outlet_mixed else super().outlet_percent

    def on_heated_wall(self, sensor: Sensor) -> bool:
        return sensor.role == "wall" and 0 <= (sensor.x_mm or 0) <= self.tube.length_mm

    @property
    def heated_area_m2(self) -> float:
        return float(self.tube.section.heated_m) * self.tube.length_mm / 1000

    @property
    def flow_area_m2(self) -> float:
        return float(self.tube.section.area_m2)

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

    @model_validator(mode="before")
    @classmethod
    def _jacket_without_a_heater(cls, raw: Any) -> Any:
        """One sensor in the steam or the bath needs no position."""
        if not (isinstance(raw, dict) and isinstance(tube := raw.get("tube"), dict) and tube.get("heated") == "jacket"):
            return raw
        if isinstance(sensors := raw.get("sensors"), dict) and isinstance(
            length_mm := tube.get("length_mm"), int | float
        ):
            middle = {"x_mm": length_mm / 2}
            raw = raw | {"sensors": {k: middle | s if isinstance(s, dict) else s for k, s in sensors.items()}}
        return raw | {"heater": {"fitted": False}}

    @model_validator(mode="before")
    @classmethod
    def _friction_without_a_wall(cls, raw: Any) -> Any:
        """A rig with taps and no wall sensor measures only friction, on which the wall has no effect."""
        if not _is_for_friction(raw):
            return raw
        tube = raw["tube"]
        sensors = raw.get("sensors", {})
        if not any(_role_in(name, sensor) == "inlet" for name, sensor in sensors.items()):
            sensors = {"inlet": {"role": "inlet"}} | sensors
        taps = raw["pressure_drop"]
        last_tap_mm = _size(taps.get("start_mm"), 0.0) + _size(taps.get("length_mm"), 1.0)
        heater = {} if "conductivity_W_mK" in tube else {"heater": {"fitted": False}}
        return heater | raw | {"tube": _unheated_wall(tube) | {"length_mm": last_tap_mm} | tube, "sensors": sensors}

    @model_validator(mode="after")
    def _check_tube(self) -> Self:
        if problems := list(self._problems()):
            raise ValueError(listed(problems))
        return self

    def _problems(self) -> Iterator[str]:
        tube = self.tube
        yield from tube.problems()
        if self.ends and min(self.ends.inlet_outside_mm, self.ends.outlet_outside_mm) <= tube.bore_mm:
            yield "the end pieces' outside diameters must exceed tube.bore_mm."
        if not self.heater.fitted and self.indices("wall") and tube.heated != "jacket":
            yield "a tube needs a heater, so heater.fitted cannot be false."
        if tube.heated == "jacket" and (self.drive or not self.indices("outlet")):
            yield "a jacketed tube needs a sensor with the role outlet, and has no [drive]."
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
        if self.x_m("wall") and not any(0 <= x <= tube.length_mm / 1000 for x in self.x_m("wall")):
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
