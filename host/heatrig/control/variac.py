"""The voltage to ask for, so that this operator, with this variac, gives a power.

V = √(P R). Each adjustment gives an apparent resistance: the square of the voltage that was asked for, over the power
that came. That includes any bias of the dial or of the operator. Its median replaces R once the two differ by more
than chance would explain.
"""

import math
import statistics
from collections import deque


class Dial:
    kept = 16  # the latest adjustments that are used, because the operator may change
    fewest = 4  # adjustments, from which their own standard deviation is used
    scatter_share = 0.03  # of the resistance: the standard deviation that is assumed until then
    significant = 3.0  # standard errors, beyond which a bias is believed
    slip_share = 0.15  # a larger error of the resistance is no bias: the operator has set another voltage
    coarse_V = 150  # above this, whole volts are asked for, since half a volt is then under 0.7 % of the power


class Variac:
    def __init__(self, ohms: float) -> None:
        self._ohms = ohms
        self._measured = False
        self._apparent_ohms: deque[float] = deque(maxlen=Dial.kept)

    def measure(self, ohms: float) -> None:
        """Takes the heater's measured resistance in place of the rig file's."""
        self._ohms = ohms
        self._measured = True

    def note(self, asked_V: float, got_W: float) -> None:
        """Takes note of what an adjustment gave."""
        apparent_ohms = asked_V**2 / got_W
        if self._measured and abs(apparent_ohms / self._ohms - 1) > Dial.slip_share:
            return
        self._apparent_ohms.append(apparent_ohms)

    def volts(self, power_W: float) -> float:
        volts_squared = power_W * self._effective_ohms()
        decimals = 0 if volts_squared > Dial.coarse_V**2 else 1
        return round(math.sqrt(volts_squared), decimals)

    def _effective_ohms(self) -> float:
        count = len(self._apparent_ohms)
        if not count:
            return self._ohms
        median_ohms = statistics.median(self._apparent_ohms)
        sd_ohms = statistics.stdev(self._apparent_ohms) if count >= Dial.fewest else Dial.scatter_share * self._ohms
        biased = abs(median_ohms - self._ohms) > Dial.significant * sd_ohms / math.sqrt(count)
        return median_ohms if biased else self._ohms
