"""A run's settings, and the other things that a run file holds besides its scans."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self, cast

from heatrig.physics.fluid import ATMOSPHERE_Pa

CONDITIONS = ("angle_deg", "calming_m", "pressure_Pa")  # the settings that label a point, and that a table may hold
LABELS = ("configuration", "fluid")  # likewise, those that are text


def setup_name(configuration: str, levels: Mapping[str, float]) -> str:
    """Of a configuration, with its values in the columns that tell its setups apart. A blank cell is NaN."""
    given = [f"{name}={value:.10g}" for name, value in levels.items() if not math.isnan(value)]
    if levels and not (given or configuration):
        return f"no {' or '.join(levels)}"
    return ", ".join(filter(None, [configuration, *given]))


@dataclass(frozen=True)
class TestPoint:
    """A point of a plan."""

    number: int  # its row, from 1
    angle_deg: float
    calming_m: float
    re: float  # at the inlet, or in the free stream
    heat_flux_W_m2: float  # as the experiment's planner counts it
    configuration: str = ""
    external: bool = False  # the stream passes outside the rig, so it has a speed, and may be still
    sweep: int = 1  # a sweep's points are all taken before any of the next


@dataclass(frozen=True)
class SetPoint:
    """A driven run's set-points, or what its operator was told to set."""

    test_point: int  # its number; 0 while there is none
    power_W: float = 0.0
    flow_m3h: float = 0.0
    manometer_Pa: float = 0.0  # at that flow, if the rig has one
    holding: bool = False
    ready: bool = False  # the rig is at its test point, and the next steady state is the point
    flux_W_m2: float = 0.0  # the test point's
    flux_band: float = 0.0  # the share by which the point's heat flux may differ from that; 0 for any
    model_restarts: int = 0  # how often the thermal model has begun again from the rig file, for this test point

    def moves_from(self, before: "SetPoint") -> bool:
        return replace(self, ready=before.ready, flux_W_m2=before.flux_W_m2, flux_band=before.flux_band) != before


@dataclass(frozen=True)
class TypedDrop:
    """A pressure drop that the operator has read, and the state of the rig when they did."""

    pascals: float
    flow_kg_s: float | None = None  # None: it is for every point
    power_W: float = 0.0
    configuration: str = ""
    angle_deg: float = 0.0
    time_s: float = 0.0


@dataclass(frozen=True)
class TypedReading:
    """Of one of a rig's own measurands, as the operator gave it."""

    value: float
    unit: str = ""


@dataclass(frozen=True)
class Settings:
    """What the operator tells the run, because the board cannot measure it."""

    angle_deg: float = 0.0
    calming_m: float | None = None  # None: as in the rig file
    pressure_Pa: float = ATMOSPHERE_Pa
    flow_m3h: float | None = None
    manometer_Pa: float | None = None
    power_W: float | None = None  # for a logger that does not measure it
    set_power_W: float | None = None  # for a bench supply, in a run that has no plan
    set_flow_m3h: float | None = None  # likewise for a flow controller
    configuration: str = ""  # such as the insert that is in the tube
    fluid: str = ""  # empty: as in the rig file
    pressure_drop: TypedDrop | None = None  # the last that was typed
    readings: dict[str, TypedReading] = field(default_factory=dict)  # by the name of each of the rig's own measurands
    labels: dict[str, str] = field(default_factory=dict)  # by the name of each of the rig's own labels
    no_flow: bool = False
    position_cm: float | None = None
    air_speed_m_s: float | None = None
    forecast: bool = False
    tolerance_K: float | None = None  # None: as in the rig file
    precision_percent: float | None = None  # likewise, unless a tolerance is given here
    precision_method: str | None = None  # whose result must have that precision; None: the rig's own method
    note: str = ""
    exclude: tuple[str, ...] = ()
    set_point: SetPoint | None = None
    final_verdict: bool = False  # each setting is judged once more as it ends, because nobody waits for a verdict

    @classmethod
    def stored(cls, value: dict[str, Any]) -> Self:
        """Run files of format 2 have other names for the set-point and its test point."""
        if old := value.pop("aim", None):
            value["set_point"] = {"test_point": old.pop("goal"), **old}
        return cls(**value)

    def changes_from(self, before: "Settings") -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value != getattr(before, name)}

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A change of some readings or labels keeps the others."""
        kept = {name: getattr(self, name) | changes[name] for name in ("readings", "labels") if name in changes}
        return replace(self, **{**changes, **kept})

    @property
    def test_point(self) -> int:
        return self.set_point.test_point if self.set_point else 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "exclude", tuple(self.exclude))  # JSON gives a list
        if isinstance(self.set_point, dict):
            object.__setattr__(self, "set_point", SetPoint(**self.set_point))
        if isinstance(self.pressure_drop, dict):
            object.__setattr__(self, "pressure_drop", TypedDrop(**self.pressure_drop))
        stored = {name: TypedReading(**each) for name, each in self.readings.items() if isinstance(each, dict)}
        object.__setattr__(self, "readings", self.readings | stored)

    @property
    def conditions(self) -> "Settings":
        """Only what describes the rig's state, without how the run judges or steers it."""
        judging = {
            "forecast": False,
            "tolerance_K": None,
            "precision_percent": None,
            "precision_method": None,
            "final_verdict": False,
            "pressure_drop": None,
        }
        return replace(self, note="", exclude=(), set_point=None, **cast(Any, judging))

    @property
    def build(self) -> tuple[object, ...]:
        """What can be changed only by rebuilding the rig."""
        return self.angle_deg, self.calming_m, self.configuration, self.fluid, self.labels


@dataclass(frozen=True)
class RecordedPoint:
    """Names the scans to average, so that a later calibration applies to it too."""

    number: int
    first_scan: int
    last_scan: int
    time_s: float
    forecast: bool
    settings: Settings
    to_go_K: list[float | None]  # by sensor, from the mean of those scans to the steady state
    u_final_K: list[float | None]
    power_ratio: float | None = None  # that steady state's power over those scans'; None where it was not stated
    precision_percent: float | None = None  # that it was judged by. Its u_final_K is then one signed error of all
    precision_method: str | None = None  # whose result had that precision
    tolerance_K: float | None = None  # or this; neither, where that was not stated
    averaged_s: float | None = None  # if the precision counted the noise: the time over which that was averaged
    is_precise_enough: bool = False  # a finer precision was wanted, but the result's uncertainty has no use for it
    thermal: dict[str, Any] | None = field(default=None, repr=False)  # a ThermalFit, for a resumed run
    truth: dict[str, Any] | None = field(default=None, repr=False)  # an emulator's; only ever printed

    def criterion(self, stated_K: float) -> str:
        """How it was judged, to follow the words "The point". `stated_K` is the rig file's tolerance."""
        if self.precision_percent:
            causes = "the remaining transient"
            if self.averaged_s:
                causes += " and the sensors' noise"
            return (
                f"was recorded when {causes} could not change its {self.precision_method} Nu by more "
                f"than {self.precision_percent:g} %, at 95 % confidence. A thermal model corrected the readings for "
                "the heat that the rig was still storing, and the uncertainty of that "
                "correction is in the budget"
            )
        if self.forecast:
            return "is a model's forecast of the steady state from the logged transient"
        tolerance_K = self.tolerance_K or self.settings.tolerance_K or stated_K
        return f"was recorded when a model fitted to the readings showed them steady within {tolerance_K:g} K"


@dataclass(frozen=True)
class Gap:
    start_s: float
    end_s: float
    scans: int | None  # None where nobody knows how many, as when the board restarted
    reason: str


@dataclass(frozen=True)
class LoggedEvent:
    time_s: float
    kind: str
    text: str


@dataclass(frozen=True)
class BootRecord:
    """Ties one boot's scan numbers and uptime to the run's."""

    id: int
    scan_offset: int
    origin_s: float  # the run's time at uptime 0
    origin_unix_s: float  # the host's wall clock then; used only to bridge a restart of both host and board


@dataclass(frozen=True)
class Progress:
    """What a procedure is doing. Lists go by sensor."""

    text: str
    to_go_K: float | None = None
    left_s: float | None = None  # None: it is not known
    obstacle: str = ""
    final_C: list[float] | None = None
    interval_K: list[float] | None = None  # half the width of the 95 % interval
    waiting: str = ""  # for which sensor or condition, and how far that is from passing
    overdue: bool = False  # the point has taken far longer than was forecast


@dataclass(frozen=True)
class PlanRow:
    text: str
    state: str  # "done", "skipped", "now" or "to come"
    why: str = ""


@dataclass(frozen=True)
class PlanStatus:
    rows: list[PlanRow]  # in the order in which they were, or will be, taken
    doing: str
    request: str  # what the operator must do; empty if nothing
    left_s: float  # until the last point is recorded; infinite if that is not known


@dataclass(frozen=True)
class Status:
    time_s: float
    scans: int
    emulated: bool
    link_up: bool
    permit: bool
    trip: str
    pause: str
    temperature_C: list[float]
    power_W: float
    flow_m3h: float
    re_inlet: float
    progress: Progress
    faults: dict[str, str] = field(default_factory=dict)
    angle_deg: float = 0.0
    points: list[str] = field(default_factory=list)
    interlock: bool = True  # false while another logger's file is followed
    alarm: str = ""  # why somebody must act now
    plan: PlanStatus | None = None
    wall_limit_C: float | None = None  # None: the rig has no heater
    flow_is_set_point: bool = False  # the flow is what a controller was told to give, and nothing measures it
    own: dict[str, str] = field(default_factory=dict)  # the rig's own measurands and labels, as they are shown
    ringing: bool = False  # there is an alarm, and the operator has not silenced it
    ending: str = ""  # once the run has ended: a sentence on what is known of the heater
    confirmed_off: bool = False  # the run has ended, and the meters showed no power
