"""Holds the heater permit. A trip latches until the operator clears it; no single reading causes one."""

import machine

from rigboard import thermocouples
from rigboard.clock import Uptime
from rigboard.config import Config

OVER_TEMPERATURE = 1
TOO_FEW_WALLS = 2
NO_ANSWER = 3
FLOW_LOST = 4
HOST_SILENT = 5

_NO_INPUT = 255
_OVER_READINGS = 2
_BLIND_SCANS = 3
_FLOW_GRACE_S = 30
_ROSE_QUARTERS = 6  # 1.5 K above where the sensor stood when power came
_WARM_QUARTERS = 20  # 5 K above the board, which is more than the chip's own errors


class Interlock:
    def __init__(self, permit: machine.Pin, uptime: Uptime, config: Config) -> None:
        self._pin = permit
        self._uptime = uptime
        self.config = config
        self.permitted = False
        self.trip = 0
        self.trip_input = _NO_INPUT
        self.trips = 0
        self._over = bytearray(40)
        self._last: list[int | None] = [None] * 40
        self._unpowered: list[int | None] = [None] * 40
        self._powered = False
        self._valid = 0
        self._blind = 0
        self._heard_s = self._warm_s = self._moved_s = self._flow_s = 0

    def heard_host(self) -> None:
        self._heard_s = self._uptime.seconds

    def permit(self, wanted: bool) -> None:
        wanted = wanted and not self.trip and self.config.id != 0
        if wanted and not self.permitted:
            self._blind = 0
            self._warm_s = self._moved_s = self._flow_s = self._uptime.seconds
        self.permitted = wanted
        self._pin.value(wanted)

    def clear(self, trips: int) -> None:
        """The count names the trip, so that a late or repeated command cannot clear a newer one."""
        if trips == self.trips:
            self.trip = 0
            self.trip_input = _NO_INPUT

    def _trip(self, reason: int, input_number: int = _NO_INPUT) -> None:
        self.permit(False)
        if not self.trip:
            self.trip = reason
            self.trip_input = input_number
            self.trips = (self.trips + 1) & 0xFF

    def wall_reading(self, n: int, word: bytearray) -> None:
        reading = thermocouples.quarter_degrees(word)
        if reading is None:
            return  # leaves the count of hot readings alone: a hot sensor may flicker too
        self._valid += 1
        if reading < self.config.limit_quarters:
            self._over[n] = 0
        elif self._over[n] + 1 < _OVER_READINGS:
            self._over[n] += 1
        else:
            self._trip(OVER_TEMPERATURE, n)
        if reading != self._last[n]:
            self._last[n] = reading
            self._moved_s = self._uptime.seconds
        before = self._unpowered[n]
        if before is None or not self._powered:
            self._unpowered[n] = before = reading
        if (
            reading - before >= _ROSE_QUARTERS
            or reading - thermocouples.cold_junction_quarter_degrees(word) >= _WARM_QUARTERS
        ):
            self._warm_s = self._uptime.seconds

    def end_scan(self, power_code: "int | None", flow_mPa: "int | None") -> None:
        config, now = self.config, self._uptime.seconds
        self._blind = self._blind + 1 if self._valid < config.min_walls else 0
        self._valid = 0
        # With the meter unreadable, assume the worst.
        self._powered = self.permitted and (power_code is None or power_code >= config.min_power_code)
        if not self._powered:
            self._warm_s = self._moved_s = self._flow_s = now
        if not config.min_flow_mPa or (flow_mPa is not None and flow_mPa >= config.min_flow_mPa):
            self._flow_s = now
        if not self.permitted:
            return
        if self._blind >= _BLIND_SCANS:
            self._trip(TOO_FEW_WALLS)
        elif now - min(self._warm_s, self._moved_s) > config.answer_s:
            self._trip(NO_ANSWER)  # the sensors have come off the wall, or all of them are frozen
        elif now - self._flow_s > _FLOW_GRACE_S:
            self._trip(FLOW_LOST)
        elif now - self._heard_s > config.silence_s:
            self._trip(HOST_SILENT)
