"""Watches the wall's limit where there is no interlock to do it."""

import math

import numpy as np

from heatrig.measure.readings import Readings
from heatrig.rig.model import Rig

_REPEAT_S = 120.0
_CLEAR_K = 3.0


class WallAlarm:
    def __init__(self, rig: Rig) -> None:
        self._rig, self._raised_s = rig, -math.inf
        self.text = ""

    def check(self, readings: Readings, exclude: tuple[str, ...]) -> list[str]:
        """What to tell the operator. It takes unscreened readings: a false alarm costs less than a late one."""
        rig, limit_C = self._rig, self._rig.safety.wall_limit_C
        walls = [i for i in rig.indices("wall") if rig.names[i] not in exclude]
        celsius = np.nan_to_num(readings.temperature_C[:, walls], nan=-math.inf)
        if not np.isfinite(celsius).any():
            return []
        if celsius.max() < limit_C:
            if self.text and celsius[-1].max() < limit_C - _CLEAR_K:
                self.text = ""
                return ["the wall is below its limit again"]
            return []
        name, fresh = rig.names[walls[int(celsius.max(axis=0).argmax())]], not self.text
        self.text = f"ALARM: {name} is at {celsius.max():.0f} °C, over the limit of {limit_C:g}: SWITCH THE HEATER OFF"
        if not fresh and readings.time_s[-1] - self._raised_s < _REPEAT_S:
            return []
        self._raised_s = float(readings.time_s[-1])
        return [self.text]
