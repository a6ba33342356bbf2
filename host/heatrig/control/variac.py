"""The voltage to ask for, so that this operator, with this variac, gives a power."""

import math
import statistics
from collections import deque

_FEWEST, _KEPT, _SURE = 4, 16, 3.0  # moves; and standard errors, for a habit to be believed
_SCATTER, _SLIP = 0.03, 0.15  # until there are that many; and the most that is not simply another setting


class Variac:
    def __init__(self, ohms: float) -> None:
        self._ohms, self._metered = ohms, False
        self._shown: deque[float] = deque(maxlen=_KEPT)  # by move: the volts asked for, squared, over the watts

    def measure(self, ohms: float) -> None:
        self._ohms, self._metered = ohms, True

    def note(self, asked_V: float, got_W: float) -> None:
        if self._metered and abs(asked_V**2 / got_W / self._ohms - 1) > _SLIP:
            return
        self._shown.append(asked_V**2 / got_W)

    def volts(self, power_W: float) -> float:
        """A dial that reads high, or a resistance that is not the rig file's, is allowed for once it has shown."""
        ohms = self._ohms
        if self._shown:
            usual = statistics.median(self._shown)
            scatter = statistics.stdev(self._shown) if len(self._shown) >= _FEWEST else _SCATTER * ohms
            ohms = usual if abs(usual - ohms) > _SURE * scatter / math.sqrt(len(self._shown)) else ohms
        return round(math.sqrt(power_W * ohms), 0 if power_W * ohms > 150**2 else 1)
