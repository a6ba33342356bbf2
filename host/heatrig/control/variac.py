"""The voltage to ask for, so that this operator, with this variac, gives a power."""

import math
import statistics
from collections import deque


class Dial:
    fewest = 4  # adjustments, before their own scatter is used
    kept = 16  # adjustments
    sure = 3.0  # standard errors, beyond which a bias of the dial is believed
    scatter_share = 0.03  # of the resistance, until there are enough adjustments
    slip_share = 0.15  # a larger error is simply another setting


class Variac:
    def __init__(self, ohms: float) -> None:
        self._ohms, self._metered = ohms, False
        self._shown: deque[float] = deque(maxlen=Dial.kept)  # by move: the volts asked for, squared, over the watts

    def measure(self, ohms: float) -> None:
        self._ohms, self._metered = ohms, True

    def note(self, asked_V: float, got_W: float) -> None:
        if self._metered and abs(asked_V**2 / got_W / self._ohms - 1) > Dial.slip_share:
            return
        self._shown.append(asked_V**2 / got_W)

    def volts(self, power_W: float) -> float:
        """A dial that reads high, or a resistance that is not the rig file's, is allowed for once it has shown."""
        ohms = self._ohms
        if self._shown:
            usual = statistics.median(self._shown)
            scatter = statistics.stdev(self._shown) if len(self._shown) >= Dial.fewest else Dial.scatter_share * ohms
            ohms = usual if abs(usual - ohms) > Dial.sure * scatter / math.sqrt(len(self._shown)) else ohms
        return round(math.sqrt(power_W * ohms), 0 if power_W * ohms > 150**2 else 1)
