"""An upper bound on the wall's temperature, that holds when its sensors lie.
docs/explanations/interlock.md gives the reasoning.

The bound climbs as if nothing flowed: C dT/dt = P - G (T - T_board), with the wall's heat capacity C and its least
conductance G to the room. Only sensors that prove themselves bring it down. Temperatures are on the converters' scale.
"""

from rigboard.config import LENGTH, Config
from rigboard.liquid import LiquidCheck
from rigboard.wall_sensor import NOISE_K, WallSensor

BLIND = 1000.0  # the `spread` with no sensor to trust

_SILENT_READINGS = 30  # with no change at any sensor; the host's cautions.py has the same count
_SLUGGISH = 4  # lagging and heater can store three times what the wall does
_ANSWER_K = 1.5


class WallBound:
    def __init__(self, celsius: float) -> None:
        self.celsius = celsius
        self.spread = BLIND  # how many times the hottest trusted rise the hottest place may have
        self.trusted = 0
        self.expected_K = 0.0  # the least rise that the power must have caused
        self.answered = False  # since this was last cleared, some sensor showed a fair part of that
        self.kept = 1.0  # the share of the power that is warming the wall, as the trusted sensors last showed
        self.unseen_K = 0.0  # what the wall could have gained since any of them changed
        self.liquid = LiquidCheck()
        self.sensors: dict[int, WallSensor] = {}
        self._board_C = 25.0
        self._silent = 0

    def configure(self, config: Config) -> None:
        self.sensors = {n: self.sensors.get(n) or WallSensor() for n in config.walls}
        self.liquid.configure(config)

    def advance(self, config: Config, seconds: float, least_W: float, most_W: float, heating: bool) -> None:
        """Takes in the fresh readings. Unless `heating`, a hot one may be a calibration bath's, and raises nothing."""
        per_W = seconds / config.capacity_J_K
        step_K, settled_K = most_W * per_W, least_W / config.most_loss_W_K
        fall = min(1.0, config.most_loss_W_K * per_W)
        climb = fall / _SLUGGISH
        self.expected_K += (settled_K - self.expected_K) * (climb if settled_K > self.expected_K else fall)
        shares = {n: sensor.advance(step_K, settled_K, climb, fall) for n, sensor in self.sensors.items()}
        if config.liquid_tube:
            self.liquid.advance(config, self.sensors, seconds, least_W, most_W)
        believed = self._believed(config)
        self._follow(believed, shares, step_K)

        gain_K = step_K - config.least_loss_W_K * per_W * (self.celsius - self._board_C)
        live = any(not self.sensors[n].frozen for n in believed)
        if config.liquid_tube and self.liquid.excused and live and not self.trusted:
            gain_K = min(gain_K, 0.0)  # no bound can hold here, and the host says so
        self.celsius = max(self._board_C, self.celsius + (gain_K if gain_K > 0 else gain_K / _SLUGGISH))
        for n in believed:
            sensor = self.sensors[n]
            if sensor.has_frozen(self._silent >= _SILENT_READINGS):
                self.celsius = max(self.celsius, sensor.board_C + sensor.high_K + sensor.possible_K)
        self._measure(config, believed, heating)
        self._note_answers(config, most_W)

    def _believed(self, config: Config) -> "list[int]":
        """The inputs, from the inlet on, whose readings may be the wall's."""
        near_room = config.liquid_tube and (self.liquid.attached or self.liquid.excused)
        found, upstream_K = [], -BLIND
        for n in config.walls:
            sensor = self.sensors[n]
            # A liquid only gets warmer on its way, and so does the wall.
            if sensor.valid and (sensor.on_wall or (near_room and self.liquid.excess_K[n] >= upstream_K - NOISE_K)):
                found.append(n)
                upstream_K = max(upstream_K, self.liquid.excess_K[n])
        return found

    def _follow(self, believed: "list[int]", shares: "dict[int, float | None]", step_K: float) -> None:
        """A sensor whose reading has not changed is taken to have warmed as those did whose readings have."""
        self.unseen_K += step_K
        total, count = 0.0, 0
        for n in believed:
            share, sensor = shares[n], self.sensors[n]
            if share is not None:
                total, count = total + share, count + 1
            if sensor.fresh:
                self._silent += 1
        if count:
            self.kept = total / count
            for sensor in self.sensors.values():
                sensor.likely_K = max(0.0, min(sensor.likely_K + self.kept * self.unseen_K, sensor.possible_K))
        if count or not believed:
            self.unseen_K, self._silent = 0.0, 0

    def _measure(self, config: Config, believed: "list[int]", heating: bool) -> None:
        self.trusted = place = widest = 0
        most_C = sure_C = -BLIND
        rise_K = 0.0
        for n in believed:
            sensor = self.sensors[n]
            if not sensor.frozen and (sensor.on_wall or self.liquid.attached):
                self.trusted += 1
                high_K = abs(sensor.high_K) + sensor.likely_K  # a reversed sensor shows the rise with the other sign
                most_C, sure_C = max(most_C, sensor.board_C + high_K), max(sure_C, sensor.board_C + sensor.low_K)
                rise_K = max(rise_K, high_K, self.liquid.rise_K(n))
                widest, place = max(widest, config.places[n] - place), config.places[n]
        self.spread = _spread(config, place, widest) if self.trusted else BLIND
        if self.trusted:
            self.celsius = min(self.celsius, most_C + (self.spread - 1) * rise_K)
            if heating:
                self.celsius = max(self.celsius, sure_C)

    def _note_answers(self, config: Config, most_W: float) -> None:
        answer_K = max(_ANSWER_K, self.expected_K / 2)
        liquid = self.liquid
        # A cold liquid can keep the wall below the board, so its rise is measured from the inlet.
        if config.liquid_tube and (liquid.attached or (liquid.excused and liquid.most_K >= answer_K)):
            self.answered = True
        for sensor in self.sensors.values():
            if sensor.fresh:
                sensor.fresh, self._board_C = False, sensor.board_C
                if most_W < config.min_power_W:
                    sensor.cold_K = min(0.0, sensor.high_K)
                elif sensor.changed and sensor.low_K - sensor.cold_K >= answer_K:
                    self.answered = True


def _spread(config: Config, last_trusted: int, widest_gap: int) -> float:
    """An evenly heated wall's profile is concave.

    Past the last trusted sensor it can at most grow with the distance, and between two it bulges no more than a
    parabola. The gaps that the rig has with every sensor working are within its limit already.
    """
    bulge = (1.001 - (config.widest_gap / LENGTH) ** 2) / (1.001 - (widest_gap / LENGTH) ** 2)
    return max(1.0, config.last_place / last_trusted, bulge)
