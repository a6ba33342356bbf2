"""One steady point of a tube: what was read, and what it comes to."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from heatrig.analysis.air import ATMOSPHERE_Pa
from heatrig.analysis.plain import plain

Method = Literal["published", "corrected"]
METHODS: tuple[Method, ...] = ("published", "corrected")


@dataclass(frozen=True)
class Scatter:
    """Standard uncertainties that belong to these readings rather than to the rig. Arrays go by sensor."""

    sensor_K: np.ndarray  # calibration
    bank_K: float
    reading_K: np.ndarray
    drift_K: np.ndarray  # of the final temperature; all sensors share this error
    voltage_V: float
    current_A: float
    flow_share: float  # meter's and orifice's relative error, of the volume flow
    manometer_zero_Pa: float
    lagging_share: float


@dataclass(frozen=True)
class Point:
    label: str
    temperature_C: np.ndarray  # by sensor; NaN where there is no reading
    to_go_K: np.ndarray  # from there to the steady state
    voltage_V: float
    current_A: float
    scatter: Scatter
    manometer_Pa: float | None = None
    flow_m3h: float | None = None
    flow_gain: float = 1.0  # from a calibration against a reference meter
    lagging_W_K: float | None = None  # from a loss calibration
    angle_deg: float = 0.0
    calming_m: float = 0.0
    pressure_Pa: float = ATMOSPHERE_Pa
    missing: dict[str, str] = field(default_factory=dict)  # sensor to reason
    notes: tuple[str, ...] = ()
    forecast: bool = False
    emulated: bool = False


@dataclass(frozen=True)
class Result:
    """A reduced point. `values` and `u` hold floats, and arrays by wall sensor with NaN for those left out."""

    label: str
    method: Method
    angle_deg: float
    calming_m: float
    tube_mm: tuple[float, float]  # bore and length, which tell one rig's points from another's
    x_m: np.ndarray
    values: dict[str, Any]
    u: dict[str, Any]
    budget: dict[str, float]  # each source's contribution to u of the mean Nu, largest first
    effects: dict[str, float]  # the signed relative change of mean Nu by each error that a study's points share
    regime: str
    warnings: tuple[str, ...]
    missing: dict[str, str]
    forecast: bool
    emulated: bool

    def __getitem__(self, key: str) -> Any:
        return self.values[key]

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
            "warnings": list(self.warnings),
            "missing": self.missing,
            "forecast": self.forecast,
            "emulated": self.emulated,
        }
