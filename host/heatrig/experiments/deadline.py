"""When a point has taken far longer than was forecast."""

import math

from heatrig.steady_state.tracker import Tracking


class Deadline:
    """The time by which a point is overdue, from all the forecasts of its time left.

    Each forecast comes from the latest readings alone. A rig that stays just outside its tolerance is therefore
    forecast to need one more minute, for hours."""

    overrun_factor = 2.0  # times the forecast, because a sound forecast can be that much too short
    grace_s = Tracking.latest_s  # a point is recorded only at a verdict, and verdicts can be this far apart

    def __init__(self) -> None:
        self._due_s = math.inf
        self._longest_s = 0.0

    def note(self, time_s: float, left_s: float) -> None:
        """The first forecasts can be far too short. One that is much longer than all before it replaces them."""
        if left_s > self.overrun_factor * self._longest_s:
            self._due_s = math.inf
        self._longest_s = max(self._longest_s, left_s)
        self._due_s = min(self._due_s, time_s + self.overrun_factor * left_s + self.grace_s)

    def has_passed(self, time_s: float) -> bool:
        return time_s > self._due_s
