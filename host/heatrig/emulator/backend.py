"""What the emulator needs of an emulated board."""

from dataclasses import dataclass
from typing import Any, Protocol


@dataclass(frozen=True)
class Stimulus:
    """Everything that reaches the board during one step."""

    signals: list[int]  # as World.advance takes them
    step_s: float
    usb_room: int  # bytes that the host will take; -1 with the port closed
    usb_bytes: bytes
    news: dict[str, Any] | None  # `state` of the World, `powered` and `event`, when any has changed


@dataclass(frozen=True)
class Response:
    permit: bool
    usb_bytes: bytes
    duties: tuple[float, ...]  # of the heater's, the flow's and the fan's pins, from 0 to 1


class Backend(Protocol):
    description: str
    longest_step_s: float

    def begin(self, stimulus: Stimulus) -> None:
        """Start a step. The board may work on it while the caller does something else."""

    def finish(self) -> Response:
        """Wait for the step that was last begun."""

    def close(self) -> None: ...
