"""A whole device in one file. Its block has 0.5 W/K to a room at 20 °C, and a time constant of 100 s."""

import math

from heatrig.channels.channel import METERS, Channels
from heatrig.channels.samples import Samples
from heatrig.devices.device import Device
from heatrig.rig.model import Rig


class BlockLogger(Device):
    def __init__(self, rig: Rig) -> None:
        self.channels = Channels.of(rig, [METERS["power"]])
        self.power_W, self._time_s, self._wall_C = 10.0, 0.0, 20.0

    def read(self) -> list[Samples]:
        self._time_s += 5
        self._wall_C += (20 + self.power_W / 0.5 - self._wall_C) * -math.expm1(-5 / 100)
        return [Samples.of(self.channels, [self._time_s], [self._wall_C, 20.0, self.power_W])]
