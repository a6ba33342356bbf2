"""What a run does with its samples, and what it announces."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from dataclasses import dataclass

from heatrig.channels.calibration import Calibration
from heatrig.channels.point import Point
from heatrig.channels.samples import Samples
from heatrig.records import Progress, RecordedPoint, Settings
from heatrig.steady_state.tracker import StretchVerdict


@dataclass(frozen=True)
class Announcement:
    time_s: float
    kind: str
    text: str
    record: RecordedPoint | None = None
    point: Point | None = None
    verdict: StretchVerdict | None = None  # that the point was recorded on
    window: Samples | None = None  # the point's scans

    @property
    def is_result(self) -> bool:
        return self.kind in RESULTS


RESULTS = ("point", "cooled")  # the kinds of announcement that `run --points` counts


@dataclass
class Judging:
    """How a record is judged, beyond its settings."""

    calibration: Calibration
    trusted: bool = True  # the readings need no calibration
    needs_flow: bool = True
    judged: Collection[str] = ()  # the sensors that must settle, in place of the experiment's own
    slowest_s: float | None = None  # in place of the rig file's
    on_verdict: Callable[[StretchVerdict], object] = lambda verdict: None


@dataclass(frozen=True)
class Done:
    """What a run has already recorded."""

    count: int = 0
    last: RecordedPoint | None = None
    window: Samples | None = None  # that point's scans


class Procedure(ABC):
    finished = False
    wants_heat = True
    refusal = ""  # why a result that is due cannot be recorded

    @abstractmethod
    def feed(self, samples: Samples, history: Samples) -> list[Announcement]:
        """`history` ends with these samples, and holds at least the time that is averaged for a point."""

    @abstractmethod
    def adjust(self, settings: Settings) -> None:
        """Settings have changed that leave the rig as it is."""

    @abstractmethod
    def progress(self) -> Progress: ...

    def interrupt(self, settings: Settings, again: bool) -> None:
        """Scans were lost, or the conditions changed. With `again`, conditions that have a result count anew."""
        self.adjust(settings)

    def close(self, recorded: bool = False) -> list[Announcement]:
        """No more samples may come at these settings. In a replay, `recorded` says that the run had a result there."""
        return []

    def unfinished(self) -> str:
        """Why the last stretch gave no result, if it should have given one."""
        return ""
