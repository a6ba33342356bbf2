"""Holds the heater permit. A pause ends when its cause does; a trip waits for the operator, through any reset."""

import machine

from rigboard import memory, power, thermocouples
from rigboard.bound import WallBound
from rigboard.clock import Uptime
from rigboard.config import Config

OVER_TEMPERATURE = 1
TOO_FEW_WALLS = 2
NO_ANSWER = 3
FLOW_LOST = 4
HOST_SILENT = 5
UNSEEN_HEAT = 6
TOO_FAST = 7
FLOW_UNKNOWN = 8
NOT_FOLLOWING = 9

_NO_INPUT = 255
_HOT_SCANS = 4  # a second hot reading within so many trips; a hot sensor may flicker, but a wild one is forgotten
_BLIND_SCANS = 3
_FLOW_GRACE_S = 30
_DUE_ANSWER_K = 3.0  # a smaller expected rise is lost in the sensors' errors
_MARGIN_K = 5  # the bound acts only past the limit, so that a sound sensor's own reading comes first
_HEATER_LAG_S = 2.0
_GUESSED_LEAD_K = 20.0  # the most that a power which is only assumed may cut the heater early by
_RESUME_K = 10  # under the limit
_RETRY_K = 25  # under the limit: room, after a trip is cleared, for mended sensors to prove themselves
_CEILING_STEP_K = 10


class Interlock:
    def __init__(self, permit: machine.Pin, uptime: Uptime, config: Config) -> None:
        self._pin = permit
        self._uptime = uptime
        self.config = config
        self.armed = False  # the host wants heat
        self.permitted = False
        self.pause = 0
        self.trip, self.trip_input, self.trips, self._ceiling_C = memory.load()
        self.wall = WallBound(self._ceiling_C)
        self._hot = bytearray(40)  # scans for which a reading over the limit still counts
        self._valid = self._blind = 0
        self._most_W = 0.0
        self._paused_spread = 0.0
        self._heard_s = self._answered_s = self._flow_s = self._running_s = 0

    def host_heard(self, uptime_s: int) -> None:
        """The host names the last moment that it has heard of, so one that only talks keeps nothing alive."""
        self._heard_s = max(self._heard_s, min(uptime_s, self._uptime.seconds))

    def arm(self, wanted: bool) -> None:
        """The permit drops at once, but comes only when a whole scan has passed every check."""
        self.armed = wanted and not self.trip and self.config.id != 0
        if not self.armed:
            self._pin.value(0)
            self.permitted, self.pause = False, 0

    def clear(self, trips: int) -> None:
        """The count names the trip, so that a late or repeated command cannot clear a newer one."""
        if self.trip and trips == self.trips:
            self.trip, self.trip_input = 0, _NO_INPUT
            self.wall.celsius = min(self.wall.celsius, self.config.limit_quarters / 4 - _RETRY_K)
            self._ceiling_C = int(self.wall.celsius) + 1
            self._remember()

    def trip_for(self, reason: int, input_number: int = _NO_INPUT) -> None:
        self.arm(False)
        if not self.trip:
            self.trip, self.trip_input, self.trips = reason, input_number, (self.trips + 1) & 0xFF
            self._remember()

    def _remember(self) -> None:
        memory.save(self.trip, self.trip_input, self.trips, self._ceiling_C)

    def wall_reading(self, n: int, word: bytearray) -> None:
        reading = thermocouples.quarter_degrees(word)
        was_hot = self._hot[n]
        if reading is None:
            self._hot[n] = max(0, was_hot - 1)
            return
        self._valid += 1
        self.wall.reading(n, reading, thermocouples.cold_junction_quarter_degrees(word))
        self._hot[n] = _HOT_SCANS if reading >= self.config.limit_quarters else 0
        if was_hot and self._hot[n] and (self.armed or self._most_W >= self.config.min_power_W):
            self.trip_for(OVER_TEMPERATURE, n)

    def end_scan(self, seconds: float, volts: "float | None", amps: "float | None", flow_mPa: "int | None") -> None:
        config, now, wall = self.config, self._uptime.seconds, self.wall
        self._blind = self._blind + 1 if self._valid < config.min_walls else 0
        self._valid = 0
        if not config.id:
            return
        least_W, most_W, measured = power.power_W(config, volts, amps, self.permitted)
        # A scan in which the power changed shows less than it had.
        most_W, self._most_W = max(most_W, self._most_W), most_W
        wall.advance(config, seconds, least_W, most_W, self.armed)
        # What the wall may gain before a decision at the next scan has reached it.
        lead_K = most_W * (2 * seconds + _HEATER_LAG_S) / config.capacity_J_K
        peak_C = wall.celsius + (lead_K if measured else min(lead_K, _GUESSED_LEAD_K))

        powered = self.permitted and most_W >= config.min_power_W
        if wall.answered or not powered:
            self._answered_s = now
        if not (powered and config.min_flow_mPa) or (flow_mPa or 0) >= config.min_flow_mPa:
            self._flow_s = now
        if self.armed:
            self._judge(now, peak_C, flow_mPa is not None)
        if not self.pause:
            self._running_s = now
        self.permitted = self.armed and not self.pause
        self._pin.value(self.permitted)
        self._keep_ceiling(peak_C)

    def _judge(self, now: int, peak_C: float, flow_read: bool) -> None:
        config, wall, limit_C = self.config, self.wall, self.config.limit_quarters / 4
        too_hot, no_flow = peak_C >= limit_C + _MARGIN_K, now - self._flow_s > _FLOW_GRACE_S
        # With the heater off the wall cools whatever the sensors do, so only their return ends this pause.
        unseen = self.pause == UNSEEN_HEAT and (wall.spread >= self._paused_spread or peak_C > limit_C - _RESUME_K)
        if too_hot and wall.spread == 1:
            if not any(self._hot):  # or the next reading says which sensor
                self.trip_for(TOO_FAST)
            self.pause = TOO_FAST if self.armed else 0
        elif too_hot or unseen:
            self._paused_spread = self._paused_spread if self.pause == UNSEEN_HEAT else wall.spread
            self.pause = UNSEEN_HEAT
        elif self._blind >= _BLIND_SCANS:
            self.pause = TOO_FEW_WALLS
        elif config.min_flow_mPa and not flow_read and (no_flow or self.pause == FLOW_UNKNOWN):
            self.pause = FLOW_UNKNOWN
        else:
            self.pause = 0

        if self.pause and now - self._running_s > config.answer_s:
            self.trip_for(self.pause)
        elif no_flow and flow_read:
            self.trip_for(FLOW_LOST)
        elif now - self._answered_s > config.answer_s and wall.expected_K >= _DUE_ANSWER_K:
            self.trip_for(NO_ANSWER)
        elif now - self._heard_s > config.silence_s:
            self.trip_for(HOST_SILENT)

    def _keep_ceiling(self, peak_C: float) -> None:
        """Flash holds a temperature that the wall is below. Far from the limit it may be coarse, to spare the flash."""
        ceiling_C = int(peak_C + max(_CEILING_STEP_K, (self.config.limit_quarters / 4 - peak_C) / 3))
        if peak_C > self._ceiling_C or ceiling_C < self._ceiling_C - 2 * _CEILING_STEP_K:
            self._ceiling_C = ceiling_C
            self._remember()
