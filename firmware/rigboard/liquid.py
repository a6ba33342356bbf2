"""Compares a liquid tube's wall with its inlet, to find loose sensors and a stopped pump.

A liquid can keep the wall at the room's temperature while the heater gives kilowatts, and a loose junction reads the
room too. But heated walls are warmer than the inlet and differ along the tube, while loose junctions read alike.
"""

from rigboard.config import Config
from rigboard.wall_sensor import NOISE_K, WallSensor

_RESOLVED_K = 0.75  # six standard deviations of a smoothed difference between two readings
_SMOOTHING = 0.25
_STEP_K = 1.0  # a larger change is no noise, and is taken at once
_ZERO_READINGS = 8  # are averaged for each sensor's offset from the inlet
_COOLED_S = 60.0  # without power, after which the wall is taken to be at the inlet's temperature
_STOPPED_K, _STOPPED_S = 5.0, 3.0  # a wall too warm for its flow must still gain this, for longer than meters lag


class LiquidCheck:
    def __init__(self) -> None:
        self.excess_K = [0.0] * 40  # by input: above the inlet, without the offset that it has with the heater off
        self.attached = False  # the readings are such as loose junctions cannot give
        self.excused = False  # they are not, but at this power and flow sound ones would not be either
        self.pump_stopped = False
        self._inlet_C: list[float] = []
        self._offset_K = [0.0] * 40
        self._checks = 0
        self._off_s = _COOLED_S
        self._too_warm_s = self._too_warm_from_K = 0.0

    @property
    def ready(self) -> bool:
        """Whether the offsets have been measured."""
        return self._checks >= _ZERO_READINGS + 2

    def read_inlet(self, quarters: "int | None") -> None:
        if quarters is not None:
            self._inlet_C = self._inlet_C[-2:] + [quarters / 4]

    def advance(
        self, config: Config, sensors: "dict[int, WallSensor]", seconds: float, least_W: float, most_W: float
    ) -> None:
        self._off_s = self._off_s + seconds if most_W < config.min_power_W else 0.0
        self._checks += 1
        # The first check has only one reading of each sensor.
        weight = 1 / min(max(self._checks - 2, 1), _ZERO_READINGS) if self._off_s >= _COOLED_S else 0.0
        inlet_C = sorted(self._inlet_C)[len(self._inlet_C) // 2] if self._inlet_C else None
        found = []
        for n in config.walls:
            sensor = sensors[n]
            if sensor.fresh:
                difference_K = sensor.low_K + (0.0 if inlet_C is None else sensor.board_C - inlet_C)
                self._offset_K[n] += weight * (difference_K - self._offset_K[n])
                change_K = difference_K - self._offset_K[n] - self.excess_K[n]
                self.excess_K[n] += change_K if abs(change_K) > _STEP_K else _SMOOTHING * change_K
            if sensor.valid and not sensor.frozen:
                found.append(self.excess_K[n])
        most_K = max(found) if found else 0.0
        warm, uneven = most_K >= _RESOLVED_K, bool(found) and most_K - min(found) >= _RESOLVED_K
        self.attached = warm and uneven
        self.excused = (warm or least_W * config.least_excess_K_W < _RESOLVED_K) and (
            uneven or least_W * config.least_range_K_W < _RESOLVED_K
        )
        self._watch_pump(config, seconds, most_W, most_K)

    def _watch_pump(self, config: Config, seconds: float, most_W: float, excess_K: float) -> None:
        """A wall that is only slow to cool after the power was lowered is too warm as well, but it does not rise."""
        too_warm = config.stopped_K_W and excess_K > most_W * config.stopped_K_W + NOISE_K and not self._off_s
        self._too_warm_from_K = min(self._too_warm_from_K, excess_K) if self._too_warm_s else excess_K
        self._too_warm_s = self._too_warm_s + seconds + 1e-6 if too_warm else 0.0
        self.pump_stopped = self._too_warm_s > _STOPPED_S and excess_K - self._too_warm_from_K > _STOPPED_K
