"""What the recorder needs of an experiment's procedure."""

from dataclasses import dataclass
from typing import Protocol

from heatrig.channels.samples import Samples
from heatrig.records import RecordedPoint, Settings
from heatrig.run.status import Progress


@dataclass(frozen=True)
class Announcement:
    """Kinds "point" and "cooled" each count as one result of the run."""

    time_s: float
    kind: str
    text: str
    point: RecordedPoint | None = None
    window: Samples | None = None  # the point's scans


class Procedure(Protocol):
    finished: bool

    @property
    def wants_heat(self) -> bool: ...

    @property
    def refusal(self) -> str:
        """Why a result that is due cannot be recorded; empty if there is no such thing."""

    def feed(self, readings: Samples) -> list[Announcement]: ...

    def close(self, recorded: bool = False) -> list[Announcement]:
        """No more readings may come at these settings. In a replay, `recorded` says that the run had a result there."""

    def interrupt(self, settings: Settings, again: bool) -> None:
        """Scans were lost, or the settings changed. With `again`, settings already recorded count anew."""

    def adjust(self, settings: Settings) -> None:
        """Settings changed that leave the rig as it is."""

    def progress(self) -> Progress: ...


def change_settings(procedure: Procedure, before: Settings, after: Settings) -> list[Announcement]:
    """New conditions begin a new point. A new tolerance, note or exclusion alone keeps the wait so far."""
    if after.conditions == before.conditions:
        procedure.adjust(after)
        return []
    said = procedure.close()
    procedure.interrupt(after, again=True)
    return said
