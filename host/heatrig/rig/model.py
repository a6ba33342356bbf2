"""What every rig file holds. Each experiment adds its own sections in a subclass."""

import math
import re
from typing import Any, ClassVar, Literal, Self, get_args

from pydantic import Field, model_validator

from heatrig.rig.fluids import OwnFluid
from heatrig.rig.sections import (
    BANKS,
    ROLE_NAMES,
    BoardSection,
    DriveSection,
    FlowSection,
    HeaterSection,
    PressureDropSection,
    Role,
    SafetySection,
    Section,
    Sensor,
    SteadySection,
    UncertaintySection,
)

FORMAT = 3
MAX_SENSORS = 64

# Headings that sheets and exports use for other things.
RESERVED = frozenset({
    "scan", "time", "time_s", "faults", "permit", "emulated", "angle_deg", "voltage_v", "current_a", "power_w",
    "manometer_pa", "manometer_mmh2o", "flow_m3h", "calming_m", "pressure_pa", "point", "reference_c",
    "voltage", "current", "manometer",
})  # fmt: skip


class Rig(Section):
    section: ClassVar[str] = ""  # of a rig file, that selects this kind of rig; none for the rig of an unknown log
    format: Literal[3]
    name: str = Field(min_length=1, max_length=100)
    fluid: str = Field(default="air", min_length=1, max_length=100)
    fluids: dict[str, OwnFluid] = {}
    thermocouple: Literal["B", "E", "J", "K", "N", "R", "S", "T"] | None = None  # None: not said, and taken as K
    flow: FlowSection = FlowSection()
    pressure_drop: PressureDropSection | None = None
    heater: HeaterSection = HeaterSection()
    safety: SafetySection = SafetySection()
    steady: SteadySection = SteadySection()
    board: BoardSection = BoardSection()
    uncertainty: UncertaintySection = UncertaintySection()
    drive: DriveSection | None = None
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
    def size_mm(self) -> tuple[float, float] | None:
        """The hydraulic diameter and the heated length, if the fluid flows through the rig."""
        return None

    @property
    def length_scale_mm(self) -> float:
        """The length in Re and Nu."""
        return self.size_mm[0] if self.size_mm else math.nan

    @property
    def flow_area_m2(self) -> float:
        """Of a rig that the fluid flows through."""
        return math.nan

    def on_heated_wall(self, sensor: Sensor) -> bool:
        return sensor.role == "wall" and (not self.size_mm or 0 <= (sensor.x_mm or 0) <= self.size_mm[1])

    def guards(self, sensor: Sensor) -> bool:
        """Whether the interlock watches it."""
        return sensor.role == "wall"

    @property
    def min_walls(self) -> int:
        return self.safety.min_wall_sensors or math.ceil(sum(map(self.guards, self.sensors.values())) / 2)

    def warnings(self) -> list[str]:
        """What is allowed, but looks like a typing error."""
        return []

    @model_validator(mode="before")
    @classmethod
    def _roles_from_names(cls, raw: Any) -> Any:
        if not (isinstance(raw, dict) and isinstance(raw.get("sensors"), dict)):
            return raw
        sensors = dict(raw["sensors"])
        for name, sensor in sensors.items():
            role = re.sub(r"_\d+$", "", name)
            if isinstance(sensor, dict) and (role in get_args(Role) or role in ROLE_NAMES):
                sensors[name] = {"role": role, **sensor}
        return {**raw, "sensors": sensors}

    @model_validator(mode="after")
    def _check_sensors(self) -> Self:
        by_input: dict[int, str] = {}
        by_name: dict[str, str] = {}
        for name, sensor in self.sensors.items():
            if not name.strip() or len(name) > 64 or not name.isprintable() or name.lower() in RESERVED:
                raise ValueError(f"{name!r} cannot be a sensor's name: it is blank, too long, unprintable or reserved.")
            if (twin := by_name.setdefault(name.casefold(), name)) != name:
                raise ValueError(f"sensors {twin} and {name} differ only in case.")
            if sensor.input is not None and (twin := by_input.setdefault(sensor.input, name)) != name:
                raise ValueError(f"{twin} and {name} are both on input {sensor.input}")
            if not self.board.multiplexed and (sensor.input or 0) >= BANKS:
                raise ValueError(f"{name} is on input {sensor.input}, and without multiplexers there are only 0 to 4.")
        walls = len(self.indices("wall"))
        if self.pressure_drop and not self.size_mm:
            raise ValueError("[pressure_drop] is for a tube.")
        if walls < max(not self.pressure_drop, self.min_walls):
            raise ValueError(f"the rig has {walls} wall sensors and needs at least {max(1, self.min_walls)}.")
        return self
