"""The sections of a rig file, with every bound checked. The manual takes each key's docstring."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from heatrig.rig.monitors import MONITORS, PowerMonitor
from heatrig.schema import Fraction, Positive, Section, Spread

INPUTS = 40
BANKS = 5
ADDRESSES = 8  # the inputs of one bank, or of one module
BOARD_FLOWS = ("analog", "fan")  # its outputs for the flow

# Of the sensors on and around a heated surface.
SURFACE_ROLES = (
    "wall", "inlet", "outlet", "lag_in", "lag_out", "ambient", "other",
    "end_inlet_near", "end_inlet_far", "end_outlet_near", "end_outlet_far",
)  # fmt: skip
ROLE_NAMES = {"insulation_inner": "lag_in", "insulation_outer": "lag_out"}  # other names for two of them


class Source(Section):
    """Where an instrument reads something. The value is reading × scale + offset, in the unit."""

    device: str | None = None
    """The name of the instrument under [devices] that reads it."""
    channel: int | str | None = None
    """Its channel on that instrument, or the number at its terminal on a module."""
    unit: str | None = None
    """The unit of the reading, after `scale` and `offset`."""
    scale: float | None = None
    """The reading is multiplied by this. For a loop, it is the span from 4 to 20 mA. For pulses, it is the flow at
    one pulse a second."""
    offset: float | None = None
    """This is added after the scale. For a loop, it is the value at 4 mA."""


Probe = Literal[
    "B", "E", "J", "K", "N", "R", "S", "T", "pt100", "pt100-4-wire", "thermistor-2252", "thermistor-5000",
    "thermistor-10000",
]  # fmt: skip


class Sensor(Source):
    role: str
    """What it measures. It may be left out if the sensor's name implies it, as wall_3 does."""
    probe: Probe | None = None
    """The kind of sensor on a scanner. By default it is a thermocouple of the rig's type."""
    input: int | None = Field(default=None, ge=0, lt=INPUTS)
    """Its input on the Pico. Input n is bank n mod 5 at address n div 5. Leave it out for a rig that is read by
    hand."""
    module: int | None = Field(default=None, ge=1, le=BANKS)
    """The number of its bought module. With `channel`, it takes the place of `input`."""
    x_mm: float | None = None
    """Its distance from the start of heating, from a fin's base, or along a body."""
    around_deg: float | None = Field(default=None, ge=-360, le=360)
    """Its place round the tube. The top is 0, and the bottom is 180."""

    @field_validator("role", mode="before")
    @classmethod
    def _either_name(cls, role: Any) -> Any:
        return ROLE_NAMES.get(role, role) if isinstance(role, str) else role


class FlowSection(Section):
    meter: Literal["sdp810", "typed"] = "typed"
    """Whether the Pico reads an SDP810 manometer, or you type the flow."""
    orifice_mm: Positive | None = None
    """The diameter of the orifice. Any manometer needs it."""
    duct_area_m2: Positive | None = None
    """The cross-section of the stream at a body or a fin. With it, a flow gives the stream's speed."""
    discharge_coefficient: float = Field(default=0.6099, gt=0, le=1)
    """The discharge coefficient of the orifice."""
    range_Pa: Positive = 500.0
    """The range of the SDP810."""
    manometer_Pa_per_mm: Positive | None = None
    """The pressure of one millimetre on a liquid manometer. By default it is 9.80665, for upright water."""
    standard_C: float | None = Field(default=None, ge=-20, le=50)
    """The temperature of a standard flow. By default it is the one that is usual for the unit."""


class PressureDropSection(Section):
    length_mm: Positive
    """The distance between the pressure taps."""
    gauge: Literal["transducer", "u-tube"] = "transducer"
    """The kind of gauge."""
    start_mm: float | None = None
    """The distance of the first tap from the start of heating. By default the taps are centred on the heater."""
    liquid_kg_m3: Positive | None = None
    """The density of a U-tube's liquid. By default it is that of the liquid that the unit names."""
    includes_head: bool | None = None
    """Whether the gauge shows the weight of the fluid between the taps."""


class HeaterSection(Section):
    resistance_ohm: Positive = 84.0
    """The heater's resistance."""
    metered: bool = True
    """Whether its volts and amps are measured. It may be false only for a cooling body or a fin."""
    meter: Literal["transducers", "ina228", "ina226"] = "transducers"
    """What measures them: two 4-20 mA transducers, or a power monitor chip."""
    shunt_ohm: float | None = Field(default=None, ge=1e-4, le=10)
    """The resistance of a power monitor's shunt. A power monitor needs it."""
    low_side: bool = False
    """Whether the permit's switch is in the heater's negative lead."""
    voltage_range_V: Positive = 250.0
    """The voltage at 20 mA. With a power monitor, it is the most that the heater takes, and by default the chip's
    range."""
    current_range_A: Positive = 2.5
    """The current at 20 mA. With a power monitor, it is the most that the heater takes, and by default the chip's
    range."""
    contactor: bool = True
    """Whether the Pico's permit switches the heater."""
    fitted: bool = True
    """Whether the rig has a heater. It is false for a body that you warm yourself."""

    @model_validator(mode="before")
    @classmethod
    def _nothing_without_one(cls, raw: Any) -> Any:
        unfitted = isinstance(raw, dict) and raw.get("fitted") is False
        return raw | {"metered": False, "contactor": False} if unfitted else raw

    @model_validator(mode="before")
    @classmethod
    def _ranges_of_a_monitor(cls, raw: Any) -> Any:
        """Without the heater's own, they are the widest that the chip allows."""
        if not (isinstance(raw, dict) and isinstance(raw.get("meter"), str) and raw["meter"] in MONITORS):
            return raw
        monitor = MONITORS[raw["meter"]]
        ranges = {"voltage_range_V": monitor.most_V}
        if isinstance(raw.get("shunt_ohm"), int | float) and raw["shunt_ohm"] > 0:
            ranges["current_range_A"] = monitor.most_A(raw["shunt_ohm"])
        return ranges | raw

    @model_validator(mode="after")
    def _check_monitor(self) -> Self:
        monitor = self.monitor
        if not monitor:
            if self.shunt_ohm or self.low_side:
                raise ValueError('shunt_ohm and low_side need meter = "ina228" or "ina226".')
            return self
        if not self.shunt_ohm:
            raise ValueError(f"an {monitor.name} needs shunt_ohm. A shunt that is marked R015 has 0.015.")
        if self.voltage_range_V > monitor.most_V:
            raise ValueError(f"an {monitor.name} takes at most {monitor.most_V:g} V. Lower voltage_range_V.")
        if self.current_range_A > monitor.most_A(self.shunt_ohm):
            raise ValueError(
                f"with this shunt, an {monitor.name} reads at most {monitor.most_A(self.shunt_ohm):.3g} A. Lower "
                "current_range_A, or fit a smaller shunt."
            )
        return self

    @property
    def monitor(self) -> PowerMonitor | None:
        return MONITORS.get(self.meter)


NO_HEATER = HeaterSection(fitted=False)


class DriveSection(Section):
    max_W: Positive
    """The most power that heatrig may give the heater."""
    supply_V: Positive | None = None
    """The supply's voltage for 10 V at the board's heater output. Leave it out for a variac."""
    heater: str | None = None
    """The name of a bench supply under [devices]. Leave it out for the board's output, or for a variac."""
    flow: str = "hand"
    """What sets the flow: "hand", "fan" for a 4-wire fan, "analog" for 0-10 V, or the name of a device."""
    flow_m3h: Positive | None = None
    """A flow controller's flow at 10 V. It is needed if the board does not measure the flow."""
    least_flow_percent: float = Field(default=10.0, ge=0, lt=100)
    """The lowest setting of the flow's output."""
    expiry_s: int = Field(default=60, ge=30, le=900)
    """How long the board keeps a set-point that the host does not renew."""
    cool_C: float = Field(default=60.0, ge=0, le=1200)
    """After a run, the flow stays on until the wall has cooled to this temperature."""


class SafetySection(Section):
    wall_limit_C: float = Field(default=250.0, ge=30, le=1200)
    """The highest temperature that the wall may have. The default is for a gas, and a liquid's is lower."""
    min_wall_sensors: int | None = Field(default=None, ge=1)
    """The fewest wall sensors that must work. By default it is half of them."""
    host_silence_s: int = Field(default=900, ge=30, le=86_400)
    """The board switches the heater off if the host is silent for this long."""
    answer_s: int = Field(default=300, ge=30, le=3600)
    """The time in which the wall's temperature must respond to the heater."""
    min_power_W: Positive = 5.0
    """The least power at which the interlock expects a flow and a response of the wall."""
    min_flow_Pa: float = Field(default=2.0, ge=0.2, le=500)
    """The least reading of the manometer that counts as a flow."""
    least_loss_W_K: Positive | None = None
    """The least heat that the wall loses for each kelvin. By default it is worked out from the rig."""
    flow_switch: bool = False
    """Whether the board's flow input has a switch that is closed while the fluid flows."""
    cut_out: bool = False
    """Whether a thermal cut-out on the wall opens the heater's circuit."""

    @property
    def has_wall_limit(self) -> bool:
        """Whether the rig file gives one."""
        return "wall_limit_C" in self.model_fields_set


class LimitsSection(Section):
    """For an unusual rig. Each replaces one of the physical limits of a reading."""

    lowest_C: float | None = Field(default=None, ge=-273.15)
    """The lowest temperature that is possible."""
    highest_C: float | None = None
    """The highest temperature that is possible."""
    speed_m_s: Positive | None = None
    """The highest speed that is possible."""
    power_W: Positive | None = None
    """The highest power that is possible."""
    voltage_V: Positive | None = None
    """The highest voltage that is possible."""
    current_A: Positive | None = None
    """The highest current that is possible."""
    pressure_Pa: Positive | None = None
    """The highest pressure that is possible."""
    flow_m3h: Positive | None = None
    """The highest volume flow that is possible."""
    mass_flow_kg_s: Positive | None = None
    """The highest mass flow that is possible."""
    other: Positive | None = None
    """The highest reading of a meter of any other quantity, in its own unit."""


class SteadySection(Section):
    tolerance_K: float = Field(default=0.5, gt=0, le=50)
    """A point is steady when every wall temperature is within this of its predicted final value."""
    precision_percent: float | None = Field(default=None, ge=0.05, le=20)
    """In place of the tolerance, a point is steady when its Nu can change by no more than this."""
    average_s: float = Field(default=180.0, ge=20, le=3600)
    """The time over which a point's readings are averaged."""
    slowest_s: float = Field(default=7200.0, ge=10, le=1e6)
    """The longest time constant that the rig may have."""


class BoardSection(Section):
    kind: Literal["heatrig", "modules"] = "heatrig"
    """Whether the Pico is on our own board, or has bought modules of eight inputs."""
    first_channel: Literal[0, 1] = 1
    """The number that is printed at a module's first terminal."""
    scan_period_s: float = Field(default=1.0, ge=1, le=10)
    """The least time between scans. A longer one also slows the interlock, unless the wall can warm quickly."""
    multiplexed: bool = True
    """Whether there are multiplexers. It is false for the starter, which has inputs 0 to 4."""

    @property
    def has_modules(self) -> bool:
        return self.kind == "modules"

    def bank_name(self, bank: int) -> str:
        return f"module {bank + 1}" if self.has_modules else f"bank {bank}"

    def input_name(self, number: int) -> str:
        """As it is printed at the terminal."""
        if not self.has_modules:
            return f"input {number}"
        address, bank = divmod(number, BANKS)
        return f"{self.bank_name(bank)} channel {address + self.first_channel}"


class UncertaintySection(Section):
    """Standard uncertainties (one standard deviation)."""

    sensor_K: Spread = 0.2
    """Each calibrated thermocouple. A typed sheet counts as calibrated."""
    bank_K: Spread = 0.1
    """The cold junction that a bank of calibrated thermocouples shares."""
    uncalibrated_sensor_K: Spread = 0.5
    """Each thermocouple, in a run with no calibration."""
    uncalibrated_bank_K: Spread = 1.6
    """The cold junction of a bank, in a run with no calibration."""
    typed_reading_K: Spread = 0.1
    """The scatter of a temperature that is copied by hand."""
    outlet_mixing_percent: Spread = 3.0
    """The error of mixed or calibrated outlet sensors, as a share of the fluid's rise."""
    unmixed_outlet_percent: Spread = 15.0
    """The error of any other outlet sensors, as a share of the fluid's rise."""
    room_K: Spread = 2.0
    """The difference of the room from the inlet, with no ambient sensor. Also that of the room's walls from its air."""
    mounting_m2K_W: float | None = Field(default=None, ge=0, le=0.1)
    """How far the wall sensors may read above the wall, in K for each W/m². By default it is 1e-5, for solder."""
    power_percent: Spread = 1.0
    """A wattmeter's reading."""
    voltage_percent: Spread = 0.5
    """The voltage's reading."""
    current_percent: Spread = 0.5
    """The current's reading."""
    transducer_percent_of_range: Spread = 0.3
    """What a 4-20 mA transducer of the 0.5 % class adds to the volts and the amps."""
    manometer_percent: Spread = 1.7
    """The manometer's reading."""
    manometer_zero_Pa: Spread = 0.06
    """The zero of the SDP810."""
    typed_manometer_zero_Pa: Spread = 1.0
    """The zero of a manometer that is read by hand."""
    rotameter_percent: Spread = 2.0
    """A volume flow."""
    mass_flow_percent: Spread = 1.0
    """A mass flow."""
    velocity_percent: Spread = 5.0
    """The speed of a stream."""
    pressure_drop_percent: Spread = 1.0
    """The gain of the pressure drop's gauge."""
    pressure_drop_zero_Pa: float = Field(default=0.5, ge=0, le=1e5)
    """The zero of that gauge."""
    typed_pressure_drop_percent: Spread = 0.5
    """The scatter of a pressure drop that is copied by hand."""
    discharge_percent: Spread = 1.5
    """The orifice's discharge coefficient."""
    orifice_mm: Spread = 0.02
    """The orifice's diameter."""
    diameter_mm: Spread = 0.05
    """A diameter."""
    length_mm: Spread = 1.0
    """A length."""
    position_mm: Spread = 1.0
    """A sensor's position."""
    angle_deg: Spread = 0.5
    """The tube's angle."""
    wall_conductivity_percent: Spread = 5.0
    """The conductivity of the wall, or of a fin."""
    lagging_percent: Spread = 10.0
    """The conductivity of the insulation."""
    ends_percent: Spread = 30.0
    """The conductivity of the ends, and a body's `loss_W_K`."""
    air_percent: Spread = 1.0
    """The fluid's conductivity and viscosity."""
    pressure_Pa: float = Field(default=500.0, ge=0, le=20_000)
    """The barometer."""
    mass_percent: Spread = 0.5
    """A body's mass."""
    heat_capacity_percent: Spread = 2.0
    """A body's specific heat capacity."""
    area_percent: Spread = 0.5
    """A body's area."""
    emissivity: Fraction = 0.04
    """The emissivity of a body or a fin. If the rig file gives no emissivity, 0.25 is taken."""
