"""What every rig file holds. Each experiment adds its own sections in a subclass."""

import math
import re
from collections.abc import Iterator
from typing import Any, ClassVar, Literal, Self, get_args

from pydantic import Field, model_validator

from heatrig.errors import listed
from heatrig.physics.own_fluids import OwnFluid
from heatrig.rig.devices import (
    CONTROLLERS,
    QUANTITIES,
    SUPPLIES,
    DeviceSection,
    Meter,
    MeterName,
    channel_problems,
    source_problems,
)
from heatrig.rig.sections import (
    BANKS,
    BOARD_FLOWS,
    ROLE_NAMES,
    BoardSection,
    DriveSection,
    FlowSection,
    HeaterSection,
    PressureDropSection,
    Role,
    SafetySection,
    Sensor,
    Source,
    SteadySection,
    UncertaintySection,
)
from heatrig.schema import Section

FORMAT = 4
MAX_SENSORS = 64

# Headings that sheets and exports use for other things.
RESERVED = frozenset({
    "scan", "time", "time_s", "faults", "permit", "emulated", "angle_deg", "voltage_v", "current_a", "power_w",
    "manometer_pa", "manometer_mmh2o", "flow_m3h", "calming_m", "pressure_pa", "point", "reference_c",
    "voltage", "current", "manometer",
})  # fmt: skip


class Rig(Section):
    section: ClassVar[str] = ""  # of a rig file, that selects this kind of rig; none for the rig of an unknown log
    format: Literal[4]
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
    devices: dict[str, DeviceSection] = Field(default={}, max_length=16)
    meters: dict[MeterName, Meter] = {}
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

    @property
    def supply(self) -> str | None:
        """The device that drives the heater."""
        return self.drive.heater if self.drive else None

    @property
    def controller(self) -> str | None:
        """The device that drives the flow."""
        return self.drive.flow if self.drive and self.drive.flow in self.devices else None

    @property
    def device_meters(self) -> dict[MeterName, Meter]:
        """A supply and a flow controller read their own outputs, unless [meters] names another source."""
        own: dict[MeterName, Meter] = {"flow": Meter(device=self.controller)} if self.controller else {}
        if self.supply and "power" not in self.meters:
            own |= {"voltage": Meter(device=self.supply), "current": Meter(device=self.supply)}
        return {name: meter for name, meter in (own | self.meters).items() if meter.device}

    @property
    def board_meters(self) -> dict[MeterName, Meter]:
        """On its spare loops and its flow input."""
        return {name: meter for name, meter in self.meters.items() if meter.input}

    @property
    def measures_flow(self) -> bool:
        return self.flow.meter == "sdp810" or "flow" in self.meters or bool(self.controller)

    @property
    def is_logged(self) -> bool:
        return all(sensor.input is not None or sensor.device for sensor in self.sensors.values())

    @property
    def uses_board(self) -> bool:
        wired = any(sensor.input is not None for sensor in self.sensors.values())
        return not self.devices or wired or self.flow.meter == "sdp810" or bool(self.board_meters)

    @property
    def board_guards(self) -> bool:
        """Whether the board has the sensors and the contactor that its interlock needs."""
        wired = sum(self.guards(sensor) and sensor.input is not None for sensor in self.sensors.values())
        return self.heater.contactor and (not self.devices or wired >= max(self.min_walls, 1))

    @property
    def switches_heater(self) -> bool:
        return self.board_guards or bool(self.supply)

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

    @model_validator(mode="after")
    def _check_devices(self) -> Self:
        if problems := list(self._device_problems()):
            raise ValueError(listed(problems))
        return self

    def _device_problems(self) -> Iterator[str]:
        sources: dict[str, Source] = {**self.sensors, **{f"meters.{name}": each for name, each in self.meters.items()}}
        taken: dict[tuple[str, object], str] = {}
        for name, source in sources.items():
            quantities = ("temperature",) if name in self.sensors else QUANTITIES[name.removeprefix("meters.")][0]
            yield from source_problems(name, source, quantities, self.devices)
            if source.device and getattr(source, "input", None) is not None:
                yield f"{name} has both an input of the board and a device. Keep one."
            if (
                source.device
                and source.channel is not None
                and (twin := taken.setdefault((source.device, source.channel), name)) != name
            ):
                yield f"{twin} and {name} are both on channel {source.channel} of {source.device}."
        for name, device in self.devices.items():
            yield from channel_problems(name, device, [channel for each, channel in taken if each == name])
        kinds = {name: device.kind for name, device in self.devices.items()}
        if self.supply and kinds.get(self.supply) not in SUPPLIES:
            yield f"drive.heater must name a device of one of these kinds: {', '.join(SUPPLIES)}."
        if (
            self.drive
            and self.drive.flow not in ("hand", *BOARD_FLOWS)
            and kinds.get(self.drive.flow) not in CONTROLLERS
        ):
            yield 'drive.flow must be "hand", "fan" or "analog", or name a device that is a flow controller.'
        if self.drive and self.drive.flow in BOARD_FLOWS and not self.uses_board:
            yield f'drive.flow = "{self.drive.flow}" is an output of the board, and no sensor has an input on it.'
        if ("flow" in self.meters or self.controller) and self.flow.meter == "sdp810":
            yield 'the flow is read both by another meter and by flow.meter = "sdp810". Keep one.'
        inputs = [meter.input for meter in self.board_meters.values()] + ["pulse"] * self.safety.flow_switch
        if len(set(inputs)) < len(inputs):
            yield "two things are on one input of the board. A flow switch takes the input of the pulses."
        if self.safety.flow_switch and not self.board_guards:
            yield "safety.flow_switch needs the board's interlock, with its contactor."
        used = {source.device for source in sources.values()} | {self.supply, self.controller}
        yield from (
            f"nothing is on the device {name}. Use it, or remove it." for name in self.devices if name not in used
        )
