"""A run at one moment, for the terminal view and the live page."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Progress:
    """What a procedure is doing. Lists go by sensor."""

    text: str
    to_go_K: float | None = None
    left_s: float | None = None
    obstacle: str = ""
    final_C: list[float] | None = None
    interval_K: list[float] | None = None  # half the width of the 95 % interval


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
    left_s: float  # until the last point is recorded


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
    alarm: str = ""
    plan: PlanStatus | None = None
