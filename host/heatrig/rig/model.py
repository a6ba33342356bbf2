"""What a rig file may hold, with every bound checked. docs/rig-file.md describes each key."""

import math
import re
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, model_validator

FORMAT = 1
MAX_SENSORS = 64
INPUTS = 40
BANKS = 5

Role = Literal[
    "wall", "inlet", "outlet", "lag_in", "lag_out", "ambient", "other",
    "end_inlet_near", "end_inlet_far", "end_outlet_near", "end_outlet_far",
]  # fmt: skip
Positive = Annotated[float, Field(gt=0, le=1e9)]
Spread = Annotated[float, Field(ge=0, le=100)]
Fraction = Annotated[float, Field(ge=0, le=1)]

# Headings that sheets and exports use for other things.
RESERVED = frozenset({
    "scan", "time", "time_s", "faults", "permit", "emulated", "angle_deg", "voltage_v", "current_a", "power_w",
    "manometer_pa", "manometer_mmh2o", "flow_m3h", "calming_m", "pressure_pa", "point", "reference_c",
    "voltage", "current", "manometer",
})  # fmt: skip


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Sensor(Section):
    role: Role
    input: int | None = Field(default=None, ge=0, lt=INPUTS)
    x_mm: float | None = Field(default=None, ge=0)


class Tube(Section):
    bore_mm: Positive
    outside_mm: Positive
    length_mm: Positive
    conductivity_W_mK: Positive
    emissivity: Fraction = 0.09
    calming_m: float = Field(default=0.0, ge=0)


class Lagging(Section):
    thickness_mm: Positive
    conductivity_W_mK: Positive
    cover_mm: float = Field(default=0.0, ge=0)


class Ends(Section):
    inlet_outside_mm: Positive
    outlet_outside_mm: Positive
    spacing_mm: Positive
    conductivity_W_mK: Positive


class Flow(Section):
    meter: Literal["sdp810", "typed"] = "typed"
    orifice_mm: Positive | None = None
    discharge_coefficient: float = Field(default=0.6099, gt=0, le=1)
    range_Pa: Positive = 500.0


class Heater(Section):
    resistance_ohm: Positive = 84.0
    metered: bool = True
    voltage_range_V: Positive = 250.0
    current_range_A: Positive = 2.5
    contactor: bool = True


class Published(Section):
    flux_diameter: Literal["outside", "bore"] = "bore"
    conductivity_at: Literal["local", "mean"] = "local"
    mean_Nu: Literal["of-local", "of-means"] = "of-local"


class Body(Section):
    mass_kg: Positive
    heat_capacity_J_kgK: Positive
    area_m2: Positive
    length_scale_mm: Positive
    density_kg_m3: Positive = 2700.0
    conductivity_W_mK: Positive = 137.0
    emissivity: Fraction = 0.09
    shape: Literal["cylinder", "other"] = "other"


class Cooling(Section):
    start_C: tuple[float, ...] = Field(default=(150, 140, 130, 120, 110, 100, 90, 80, 70, 60), min_length=1)
    end_C: float = 50.0
    steps: int = Field(default=10, ge=1, le=100)


class Safety(Section):
    wall_limit_C: float = Field(default=250.0, ge=30, le=1200)
    min_wall_sensors: int | None = Field(default=None, ge=1)
    host_silence_s: int = Field(default=900, ge=30, le=86_400)
    answer_s: int = Field(default=300, ge=30, le=3600)
    min_power_W: Positive = 5.0
    min_flow_Pa: float = Field(default=2.0, ge=0.2, le=500)


class Steady(Section):
    tolerance_K: float = Field(default=0.5, gt=0, le=50)
    average_s: float = Field(default=180.0, ge=20, le=3600)
    slowest_s: float = Field(default=7200.0, ge=10, le=1e6)


class Board(Section):
    scan_period_s: float = Field(default=1.0, ge=1, le=10)


class Uncertainty(Section):
    """Standard uncertainties (one standard deviation)."""

    sensor_K: Spread = 0.2
    bank_K: Spread = 0.1
    uncalibrated_sensor_K: Spread = 0.5
    uncalibrated_bank_K: Spread = 1.6
    typed_reading_K: Spread = 0.1
    outlet_mixing_percent: Spread = 3.0
    voltage_percent: Spread = 0.5
    current_percent: Spread = 0.5
    transducer_percent_of_range: Spread = 0.3
    manometer_percent: Spread = 1.7
    manometer_zero_Pa: Spread = 0.06
    typed_manometer_zero_Pa: Spread = 1.0
    rotameter_percent: Spread = 2.0
    discharge_percent: Spread = 1.5
    orifice_mm: Spread = 0.02
    diameter_mm: Spread = 0.05
    length_mm: Spread = 1.0
    position_mm: Spread = 1.0
    angle_deg: Spread = 0.5
    wall_conductivity_percent: Spread = 5.0
    lagging_percent: Spread = 10.0
    ends_percent: Spread = 30.0
    air_percent: Spread = 1.0
    pressure_Pa: float = Field(default=500.0, ge=0, le=20_000)
    mass_percent: Spread = 0.5
    heat_capacity_percent: Spread = 2.0
    area_percent: Spread = 0.5


class Rig(Section):
    format: Literal[1]
    name: str = Field(min_length=1, max_length=100)
    tube: Tube | None = None
    lagging: Lagging | None = None
    ends: Ends | None = None
    body: Body | None = None
    cooling: Cooling = Cooling()
    flow: Flow = Flow()
    heater: Heater = Heater()
    published: Published = Published()
    safety: Safety = Safety()
    steady: Steady = Steady()
    board: Board = Board()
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
    def _consistent(self) -> Self:
        if (self.tube is None) == (self.body is None):
            raise ValueError("give either a [tube] or a [body] section")
        self._check_sensors()
        if self.tube:
            self._check_tube(self.tube)
        elif min(self.cooling.start_C) <= self.cooling.end_C:
            raise ValueError(f"every cooling.start_C must be above cooling.end_C, {self.cooling.end_C:g} °C")
        elif max(self.cooling.start_C) >= self.safety.wall_limit_C:
            raise ValueError(f"cooling.start_C reaches safety.wall_limit_C, {self.safety.wall_limit_C:g} °C")
        return self

    def _check_sensors(self) -> None:
        by_input: dict[int, str] = {}
        by_name: dict[str, str] = {}
        for name, sensor in self.sensors.items():
            if not name.strip() or len(name) > 64 or not name.isprintable() or name.lower() in RESERVED:
                raise ValueError(f"{name!r} cannot be a sensor's name: it is blank, too long, unprintable or reserved")
            if (twin := by_name.setdefault(name.casefold(), name)) != name:
                raise ValueError(f"sensors {twin} and {name} differ only in case")
            if sensor.input is not None and (twin := by_input.setdefault(sensor.input, name)) != name:
                raise ValueError(f"{twin} and {name} are both on input {sensor.input}")
        walls = len(self.indices("wall"))
        if walls < max(1, self.min_walls):
            raise ValueError(f"the rig has {walls} wall sensors and needs at least {max(1, self.min_walls)}")

    def _check_tube(self, tube: Tube) -> None:
        if tube.outside_mm <= tube.bore_mm:
            raise ValueError(f"tube.outside_mm, {tube.outside_mm:g}, must exceed tube.bore_mm, {tube.bore_mm:g}")
        if self.lagging is None:
            raise ValueError("a tube needs a [lagging] section")
        if self.ends and min(self.ends.inlet_outside_mm, self.ends.outlet_outside_mm) <= tube.bore_mm:
            raise ValueError("the end pieces' outside diameters must exceed tube.bore_mm")
        if self.flow.meter == "sdp810" and self.flow.orifice_mm is None:
            raise ValueError("a manometer needs flow.orifice_mm")
        seen: dict[tuple[str, float], str] = {}
        for name, sensor in self.sensors.items():
            if sensor.role.startswith("end_") and self.ends is None:
                raise ValueError(f"{name} needs an [ends] section")
            if sensor.role not in ("wall", "lag_in", "lag_out"):
                continue
            if sensor.x_mm is None:
                raise ValueError(f"{name} needs x_mm, its distance from the start of heating")
            if sensor.x_mm > tube.length_mm:
                raise ValueError(f"{name} is at {sensor.x_mm:g} mm, past the tube's {tube.length_mm:g} mm")
            if (twin := seen.setdefault((sensor.role, sensor.x_mm), name)) != name:
                raise ValueError(f"{twin} and {name} are both at {sensor.x_mm:g} mm")
        if self.x_m("lag_in") != self.x_m("lag_out"):
            raise ValueError("each lag_in sensor needs a lag_out sensor at the same x_mm")
        needed: dict[Role, int] = {"wall": 3, "inlet": 1, "outlet": 1, "lag_in": 1}
        for role, count in needed.items():
            if len(self.indices(role)) < count:
                raise ValueError(f"a tube needs at least {count} sensor{'s' * (count > 1)} with the role {role}")
