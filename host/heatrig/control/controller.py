"""What the test sequence needs of whoever sets the power: the board, or a person."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from heatrig.control.process_state import ProcessState
from heatrig.control.response import Response

# A plan's heat flux is to be met within 5 %. Both shares are a little smaller, to leave room for errors.
FLUX_BAND = 0.046  # a power within this share of the test point's power is on target
FLUX_LIMIT = 0.0495  # a point is recorded if its heat flux is within this share of the plan's

NOTICE_S = 120.0  # the warning that an operator gets before an adjustment, so that they can come back to the rig
LONGEST_NOTICE_S = 1.25 * NOTICE_S  # a warning that is due soon is given now, so that two do not come close together
_LEAST_TOLD_S = 10  # a time is told in tens of seconds, and never as zero


@dataclass(frozen=True)
class Request:
    """An instruction to the operator. Besides its words, it holds the values that they ask for."""

    text: str
    settings: Mapping[str, Any] = field(default_factory=dict)  # the run's settings that change when it is done
    re: float | None = None  # the Reynolds number to set with the valve
    volts: float | None = None  # the voltage to set with the variac
    switch: bool | None = None  # the position of the heater's switch
    due_s: float | None = None  # the time of an adjustment that is still to come. The text then has a place {when}

    def words(self, time_s: float) -> str:
        if self.due_s is None:
            return self.text
        seconds = self.due_s - time_s
        minutes = round(seconds / 60)
        if minutes > 1:
            return self.text.format(when=f"in {minutes} minutes")
        told_s = max(_LEAST_TOLD_S, round(seconds, -1))
        return self.text.format(when=f"in {told_s:.0f} seconds")


@dataclass(frozen=True)
class ControlInputs:
    """All that a controller is told when it chooses a move."""

    time_s: float
    state: ProcessState
    target_W: float  # the power whose steady state is the test point
    most_W: float  # the highest power that may be given now
    ceiling_C: float  # the highest wall temperature that is allowed
    tolerance_K: float  # how far the wall may still have to move when the point is recorded
    hold_s: float  # the shortest time for which the power is held before a point is recorded
    learnt: bool  # True once the model has seen enough of this rig to be trusted
    margin_K: float  # the uncertainty of how far the wall has still to move. It is infinite unless the power is held
    response: Callable[[float], Response] | None  # gives the prediction for a held power. None while there is no model


@dataclass(frozen=True)
class Move:
    """A controller's output: the power's set-point, until the next review."""

    power_W: float
    review_s: float  # the time from now to that review
    doing: str  # words for the screen
    holding: bool = False  # True if this is the power that the point is to have
    request: Request | None = None
    on_target: bool = True  # False if a held power is too far from the target to give the point
    flux_band: float = FLUX_LIMIT  # the share of the plan's heat flux within which the point is recorded


class Controller(Protocol):
    def begin(self) -> None:
        """Starts on a new test point."""

    def alert(self, time_s: float, state: ProcessState) -> bool:
        """Takes note of each process state. Returns True if the last move must be reviewed at once."""

    def steer(self, now: ControlInputs) -> Move:
        """Returns the next move toward the test point."""

    def cut(self, state: ProcessState) -> Move:
        """Returns a move to zero power."""
