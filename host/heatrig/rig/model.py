"""The two kinds of rig, and the checks that span a rig file's sections."""

import math
import re
from typing import Any, Literal, Self, get_args

from pydantic import Field, model_validator

from heatrig.rig.sections import (
    BANKS,
    BoardSection,
    Body,
    CoolingSection,
    Drive,
    Ends,
    FlowSection,
    HeaterSection,
    InsulationSection,
    Published,
    Role,
    Safety,
    Section,
    Sensor,
    SteadySection,
    TubeSection,
    Uncertainty,
)

FORMAT = 2
MAX_SENSORS = 64
_SHORTEST_MM = 10.0

# Headings that sheets and exports use for other things.
RESERVED = frozenset({
    "scan", "time", "time_s", "faults", "permit", "emulated", "angle_deg", "voltage_v", "current_a", "power_w",
    "manometer_pa", "manometer_mmh2o", "flow_m3h", "calming_m", "pressure_pa", "point", "reference_c",
    "voltage", "current", "manometer",
})  # fmt: skip


class _Rig(Section):
    """What a tube and a body have in common."""

    format: Literal[2]
    name: str = Field(min_length=1, max_length=100)
    fluid: str = Field(default="air", min_length=1, max_length=100)
    thermocouple: Literal["B", "E", "J", "K", "N", "R", "S", "T"] | None = None  # None: not said, and taken as K
    flow: FlowSection = FlowSection()
    heater: HeaterSection = HeaterSection()
    safety: Safety = Safety()
    steady: SteadySection = SteadySection()
    board: BoardSection = BoardSection()
    uncertainty: Uncertainty = Uncertainty()
    sensors: dict[str, Sensor] = Field(max_length=MAX_SENSORS)
    columns: dict[str, str] = {}

    @property
    def names(self) -> tuple[str, ...]:
        """Sensor names, in the order of every per-sensor array."""
        return tuple(self.sensors)

    def indices(self, role: Role) -> list[int]:
        """Places in `names` of the sensors with a role, from inlet to outlet."""
        found = [(sensor.x_mm or 0, i) for i, sensor in enumerate(self.sensors.values()) if sensor.role == role]
        return [i for _, i in sorted(found)]

    def x_m(self, role: Role) -> list[float]:
        return sorted((sensor.x_mm or 0) / 1000 for sensor in self.sensors.values() if sensor.role == role)

    @property
    def min_walls(self) -> int:
        return self.safety.min_wall_sensors or math.ceil(len(self.indices("wall")) / 2)

    def warnings(self) -> list[str]:
        """What is allowed, but looks like a slip."""
        return []

    @model_validator(mode="before")
    @classmethod
    def _roles_from_names(cls, raw: Any) -> Any:
        if not (isinstance(raw, dict) and isinstance(raw.get("sensors"), dict)):
            return raw
        sensors = dict(raw["sensors"])
        for name, sensor in sensors.items():
            role = re.sub(r"_\d+$", "", name)
            if isinstance(sensor, dict) and role in get_args(Role):
                sensors[name] = {"role": role, **sensor}
        return {**raw, "sensors": sensors}

    @model_validator(mode="after")
    def _check_sensors(self) -> Self:
        by_input: dict[int, str] = {}
        by_name: dict[str, str] = {}
        for name, sensor in self.sensors.items():
            if not name.strip() or len(name) > 64 or not name.isprintable() or name.lower() in RESERVED:
                raise ValueError(f"{name!r} cannot be a sensor's name: it is blank, too long, unprintable or reserved")
            if (twin := by_name.setdefault(name.casefold(), name)) != name:
                raise ValueError(f"sensors {twin} and {name} differ only in case")
            if sensor.input is not None and (twin := by_input.setdefault(sensor.input, name)) != name:
                raise ValueError(f"{twin} and {name} are both on input {sensor.input}")
            if not self.board.multiplexed and (sensor.input or 0) >= BANKS:
                raise ValueError(f"{name} is on input {sensor.input}, and without multiplexers there are only 0 to 4")
        walls = len(self.indices("wall"))
        if walls < max(1, self.min_walls):
            raise ValueError(f"the rig has {walls} wall sensors and needs at least {max(1, self.min_walls)}")
        return self


class TubeRig(_Rig):
    tube: TubeSection
    method: Literal["published", "corrected"] = "corrected"
    lagging: InsulationSection | None = None
    ends: Ends | None = None
    published: Published = Published()
    drive: Drive | None = None

    def warnings(self) -> list[str]:
        tube, slip = self.tube, "; were metres typed for millimetres?"
        if tube.length_mm < _SHORTEST_MM:
            return [f"tube.length_mm is {tube.length_mm:g} mm{slip}"]
        places = {f"{name}'s x_mm": sensor.x_mm or 0 for name, sensor in self.sensors.items()}
        places |= {f"tube.{key}": getattr(tube, key) for key in ("unheated_before_mm", "unheated_after_mm")}
        # Times a thousand, these would still lie on the tube.
        tiny = [f"{what} is {x_mm:g}" for what, x_mm in places.items() if 0 < abs(x_mm) <= tube.length_mm / 1000]
        more = f" and {len(tiny) - 3} more" * (len(tiny) > 3)
        return [f"{', '.join(tiny[:3])}{more}, on a tube of {tube.length_mm:g} mm{slip}"] if tiny else []

    @model_validator(mode="after")
    def _check_tube(self) -> Self:
        tube = self.tube
        if tube.outside_mm <= tube.bore_mm:
            raise ValueError(f"tube.outside_mm, {tube.outside_mm:g}, must exceed tube.bore_mm, {tube.bore_mm:g}")
        if self.ends and min(self.ends.inlet_outside_mm, self.ends.outlet_outside_mm) <= tube.bore_mm:
            raise ValueError("the end pieces' outside diameters must exceed tube.bore_mm")
        if not self.heater.fitted:
            raise ValueError("a tube needs a heater, so heater.fitted cannot be false")
        if self.flow.meter == "sdp810" and self.flow.orifice_mm is None:
            raise ValueError("a manometer needs flow.orifice_mm")
        for name, sensor in self.sensors.items():
            if sensor.role.startswith("end_") and self.ends is None:
                raise ValueError(f"{name} needs an [ends] section")
            if sensor.role.startswith("lag_") and self.lagging is None:
                raise ValueError(f"{name} needs a [lagging] section")
            if sensor.role in ("wall", "lag_in", "lag_out"):
                self._check_position(name, sensor)
        if self.x_m("lag_in") != self.x_m("lag_out"):
            raise ValueError("each lag_in sensor needs a lag_out sensor at the same x_mm")
        if not self.indices("inlet"):
            raise ValueError("a tube needs at least 1 sensor with the role inlet")
        if not any(0 <= x <= tube.length_mm / 1000 for x in self.x_m("wall")):
            raise ValueError("a tube needs a wall sensor on its heated length")
        return self

    @model_validator(mode="after")
    def _check_drive(self) -> Self:
        if not (drive := self.drive):
            return self
        if drive.flow == "fan" and self.flow.meter != "sdp810":
            raise ValueError('drive.flow = "fan" needs a flow that the board measures: flow.meter = "sdp810"')
        if drive.flow == "analog" and self.flow.meter != "sdp810" and drive.flow_m3h is None:
            raise ValueError(
                'drive.flow = "analog" needs flow.meter = "sdp810", or a controller and its drive.flow_m3h'
            )
        return self

    def _check_position(self, name: str, sensor: Sensor) -> None:
        tube, on_wall = self.tube, sensor.role == "wall"
        first_mm, last_mm = -tube.unheated_before_mm * on_wall, tube.length_mm + tube.unheated_after_mm * on_wall
        if sensor.x_mm is None:
            raise ValueError(f"{name} needs x_mm, its distance from the start of heating")
        if sensor.x_mm > last_mm:
            raise ValueError(f"{name} is at {sensor.x_mm:g} mm, past the tube's {last_mm:g} mm")
        if sensor.x_mm < first_mm:
            raise ValueError(f"{name} is at {sensor.x_mm:g} mm, before the tube's start at {first_mm + 0.0:g} mm")


class BodyRig(_Rig):
    body: Body
    cooling: CoolingSection = CoolingSection()

    @model_validator(mode="after")
    def _check_cooling(self) -> Self:
        if min(self.cooling.start_C) <= self.cooling.end_C:
            raise ValueError(f"every cooling.start_C must be above cooling.end_C, {self.cooling.end_C:g} °C")
        if max(self.cooling.start_C) >= self.safety.wall_limit_C:
            raise ValueError(f"cooling.start_C reaches safety.wall_limit_C, {self.safety.wall_limit_C:g} °C")
        return self


Rig = TubeRig | BodyRig
