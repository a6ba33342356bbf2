"""Time since boot that survives the 2^30 ms wrap of ticks_ms, in small integers only."""

import time


class Uptime:
    def __init__(self) -> None:
        self.seconds = 0
        self.ms = 0
        self._ticks = time.ticks_ms()

    def update(self) -> None:
        ticks = time.ticks_ms()
        ms = self.ms + time.ticks_diff(ticks, self._ticks)
        self._ticks = ticks
        self.seconds += ms // 1000
        self.ms = ms % 1000
