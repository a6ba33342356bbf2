"""The room and the mains of an ordinary laboratory."""

import math
import random

_DAILY_K, _DAY_S = 1.0, 86_400.0
_CYCLING_K, _CYCLE_S = 0.25, 1500.0  # a thermostat's
_MAINS_SHARE, _MAINS_MEMORY_S = 0.003, 900.0


class Laboratory:
    def __init__(self, seed: int, mean_C: float, still: bool) -> None:
        self._draw, self._mean_C, self._size = random.Random(f"laboratory {seed}"), mean_C, 0.0 if still else 1.0
        self._phases = [self._draw.uniform(0, math.tau) for _ in range(2)]
        self._now_s, self._wander = 0.0, self._draw.gauss(0, _MAINS_SHARE)

    def advance(self, seconds: float) -> None:
        kept = math.exp(-seconds / _MAINS_MEMORY_S)
        self._now_s += seconds
        self._wander = kept * self._wander + self._draw.gauss(0, _MAINS_SHARE * math.sqrt(1 - kept**2))

    @property
    def room_C(self) -> float:
        daily, cycling = (
            math.sin(math.tau * self._now_s / s + at) for s, at in zip((_DAY_S, _CYCLE_S), self._phases, strict=True)
        )
        return self._mean_C + self._size * (_DAILY_K * daily + _CYCLING_K * cycling)

    @property
    def mains(self) -> float:
        """The voltage, over its nominal value."""
        return 1 + self._size * self._wander
