"""What the recorder needs of wherever its readings come from."""

from dataclasses import dataclass
from typing import Any, Protocol

from heatrig.channels.samples import Samples
from heatrig.records import Settings
from heatrig.run.file import RunFile


@dataclass(frozen=True)
class Notice:
    """For the run file and the operator. Kind "gap" says that readings were lost, and "quiet" that they stopped."""

    kind: str
    text: str
    time_s: float | None = None  # by default, that of the last scan


@dataclass(frozen=True)
class Marks:
    """What an emulator says of itself."""

    emulator: str | None = None
    calibrated: bool | None = None
    truth: dict[str, Any] | None = None


@dataclass(frozen=True)
class SettingsChange:
    """Settings that the source says have changed, by their names in Settings."""

    changes: dict[str, Any]


DeviceEvent = Samples | Notice | SettingsChange


class Heater(Protocol):
    """The commands that a source with an interlock accepts."""

    @property
    def permit(self) -> bool: ...

    @property
    def trip(self) -> str:
        """Why the heater waits for the operator; empty if it does not."""

    @property
    def pause(self) -> str:
        """Why the heater is off until the cause has gone; empty if it is not."""

    def abandon(self) -> None:
        """Off for good, at once and from any thread."""

    def want(self, heat: bool) -> None: ...

    def clear_trip(self) -> list[Notice]: ...


class Source(Protocol):
    """It stores its own raw readings in the run file, and owns the run's axis of time."""

    marks: Marks

    @property
    def heater(self) -> Heater | None: ...

    @property
    def up(self) -> bool:
        """Whether readings are arriving."""

    @property
    def caught_up(self) -> bool:
        """Whether the last readings are the newest that there are."""

    @property
    def last_s(self) -> float: ...

    @property
    def scans(self) -> int: ...

    def now_s(self) -> float:
        """A clock that runs on when no readings come."""

    def facts(self) -> dict[str, Any]:
        """For a new run file's `meta`."""

    def recall(self, run: RunFile) -> None:
        """Take up where a stored run ended. Call it before `begin`."""

    def adjust(self, settings: Settings) -> None:
        """Raises InputError, and changes nothing, for settings that it cannot work with."""

    def begin(self) -> list[Notice]: ...

    def poll(self, pressure_Pa: float) -> list[DeviceEvent]:
        """Read for a moment, and return what is new, in order."""

    def drain(self, pressure_Pa: float) -> list[DeviceEvent]:
        """Fetch what is still on its way."""
