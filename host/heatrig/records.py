"""The things that a run file holds besides its scans."""

from dataclasses import dataclass, field, replace
from typing import Any

from heatrig.physics.fluid import ATMOSPHERE_Pa


@dataclass(frozen=True)
class TestPoint:
    """A point of a plan."""

    number: int  # its row, from 1
    angle_deg: float
    calming_m: float
    re: float  # at the inlet
    heat_flux_W_m2: float  # as the published method counts it


@dataclass(frozen=True)
class SetPoint:
    """A driven run's set-points, or what its operator was told to set."""

    test_point: int  # its number; 0 while there is none
    power_W: float = 0.0
    flow_m3h: float = 0.0
    manometer_Pa: float = 0.0  # at that flow, if the rig has one
    holding: bool = False
    ready: bool = False  # the rig is on its goal, and the next steady state is the point
    flux_W_m2: float = 0.0  # the goal's
    flux_band: float = 0.0  # the share by which the point's heat flux may differ from that; 0 for any
    model_restarts: int = 0  # how often the thermal model has begun again from the rig file, for this goal

    def moves_from(self, before: "SetPoint") -> bool:
        return replace(self, ready=before.ready, flux_W_m2=before.flux_W_m2, flux_band=before.flux_band) != before


@dataclass(frozen=True)
class Settings:
    """What the operator tells the run, because the board cannot measure it."""

    angle_deg: float = 0.0
    calming_m: float | None = None  # None: as in the rig file
    pressure_Pa: float = ATMOSPHERE_Pa
    flow_m3h: float | None = None
    manometer_Pa: float | None = None
    power_W: float | None = None  # for a logger that does not measure it
    no_flow: bool = False
    position_cm: float | None = None
    air_speed_m_s: float | None = None
    forecast: bool = False
    tolerance_K: float | None = None  # None: as in the rig file
    note: str = ""
    exclude: tuple[str, ...] = ()
    set_point: SetPoint | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "exclude", tuple(self.exclude))  # JSON gives a list
        if isinstance(self.set_point, dict):
            object.__setattr__(self, "aim", SetPoint(**self.set_point))

    @property
    def conditions(self) -> "Settings":
        """Only what describes the rig's state, without how the run judges or steers it."""
        return replace(self, forecast=False, tolerance_K=None, note="", exclude=(), set_point=None)

    @property
    def build(self) -> tuple[float, float | None]:
        """What takes a spanner to change."""
        return self.angle_deg, self.calming_m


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
    thermal: dict[str, Any] | None = field(default=None, repr=False)  # a ThermalFit, for a resumed run
    truth: dict[str, Any] | None = field(default=None, repr=False)  # an emulator's; only ever printed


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
