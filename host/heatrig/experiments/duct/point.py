"""One steady point of a tube: what was read, and what it comes to."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from heatrig.physics.fluid import ATMOSPHERE_Pa
from heatrig.physics.forced_convection import LAMINAR_RE
from heatrig.results import Keyed, plain

Method = Literal["published", "corrected"]
METHODS: tuple[Method, ...] = ("published", "corrected")


@dataclass(frozen=True)
class ReadingUncertainty:
    """Standard uncertainties that belong to these readings rather than to the rig. Arrays go by sensor."""

    sensor_K: np.ndarray  # calibration
    bank_K: float
    reading_K: np.ndarray
    drift_K: np.ndarray  # of the final temperature; all sensors share this error
    voltage_share: float  # each share is a relative error
    current_share: float
    wattmeter_share: float
    flow_share: float
    manometer_zero_Pa: float


@dataclass(frozen=True)
class Losses:
    """What a loss calibration found."""

    conductance_W_K: float  # over the heated length
    share: float
    between_pairs: bool  # or from the wall to the room
    outlet_gain: float | None = None  # the fluid's true rise over the one that is read
    outlet_to_axis: float = 0.0  # or how far the sensors read from the mixed fluid toward that on the axis
    outlet_share: float = 0.0
    correlation: float = 0.0  # of the two errors


@dataclass(frozen=True)
class DuctPoint:
    label: str
    temperature_C: np.ndarray  # by sensor; NaN where there is no reading
    to_go_K: np.ndarray  # from there to the steady state
    power_W: float
    scatter: ReadingUncertainty
    manometer_Pa: float | None = None  # one of these three gives the flow
    flow_m3h: float | None = None
    mass_flow_kg_s: float | None = None
    flow_gain: float = 1.0  # from a calibration against a reference meter
    losses: Losses | None = None
    angle_deg: float = 0.0
    calming_m: float = 0.0
    pressure_Pa: float = ATMOSPHERE_Pa
    missing: dict[str, str] = field(default_factory=dict)  # sensor or meter to reason
    notes: tuple[str, ...] = ()
    forecast: bool = False
    time_s: float | None = None  # when it was recorded, if it was logged
    emulated: bool = False


@dataclass(frozen=True, repr=False)
class Result(Keyed):
    """A reduced point. `values` and `u` hold floats, and arrays by station with NaN for those left out."""

    label: str
    method: Method
    angle_deg: float
    calming_m: float
    tube_mm: tuple[float, float]  # bore and length, which tell one rig's points from another's
    fluid: str
    x_m: np.ndarray
    values: dict[str, Any]
    u: dict[str, Any]
    budget: dict[str, float]  # each source's contribution to u of the mean Nu, largest first
    effects: dict[str, float]  # the signed relative change of mean Nu by each error that a study's points share
    regime: str
    heat_from: str  # how the heat that the fluid took up is known
    rests_on: str | None  # the unmeasured thing that gives most of the uncertainty, and what to measure
    warnings: tuple[str, ...]
    missing: dict[str, str]
    forecast: bool
    time_s: float | None
    emulated: bool

    def __getitem__(self, key: str) -> Any:
        """What goes by station is an array."""
        if key in self.values:
            return self.values[key]
        return getattr(self, key) if key in ("x_m", "u") else super().__getitem__(key)

    def _summary_line(self) -> str:
        numbers = (
            f"Nu {self['Nu']:.4g} ± {self.u['Nu']:.2g}, Re {self['Re']:.0f}, Ra {self['Ra']:.3g}, {self.angle_deg:g}°"
        )
        return f"{self.label}: {numbers}, {self.method}" + f", warnings: {len(self.warnings)}" * bool(self.warnings)

    @property
    def laminar(self) -> bool:
        """A heated liquid's film is thin enough to pass the limit while the stream that enters is still laminar."""
        return bool(min(self["Re"], self["Re_inlet"]) <= LAMINAR_RE)

    def as_json(self) -> dict[str, Any]:
        return {
            "label": self.label,
            "method": self.method,
            "angle_deg": self.angle_deg,
            "calming_m": self.calming_m,
            "x_m": plain(self.x_m),
            **plain(self.values),
            "u": plain(self.u),
            "budget": plain(self.budget),
            "regime": self.regime,
            "fluid": self.fluid,
            "heat_from": self.heat_from,
            "rests_on": self.rests_on,
            "warnings": list(self.warnings),
            "missing": self.missing,
            "time_s": self.time_s,
            "forecast": self.forecast,
            "emulated": self.emulated,
        }
