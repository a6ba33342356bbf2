"""An upper bound on the wall's temperature, that holds when its sensors lie. docs/safety.md gives the reasoning.

The bound climbs as if the wall kept all the energy put into it. Only sensors that prove themselves bring it down.
Temperatures are on the converters' own scale.
"""

from rigboard.config import LENGTH, Config

BLIND = 1000.0  # the `spread` with no sensor to trust

_PROVEN_K = 5.0  # above the board: more than a loose junction in the room shows, with the chip's own errors
_STALE_K = 4.0  # the wall could have warmed by this much, and the reading has not changed
_NOISE_K = 2.0
_SLUGGISH = 4  # lagging and heater can store three times what the wall does
_ANSWER_K = 1.5


class WallBound:
    def __init__(self, celsius: float) -> None:
        self.celsius = celsius
        self.spread = BLIND  # how many times the hottest trusted rise the hottest place may have
        self.trusted = 0
        self.expected_K = 0.0  # the least rise that the power must have caused
        self.answered = False  # in the last scan, some sensor showed a fair part of that
        self._board_C = 25.0
        self._codes: list[int | None] = [None] * 40
        self._fresh: list[float | None] = [None] * 40  # this scan's rise above the board
        self._before = [0.0] * 40
        self._floor = [0.0] * 40  # the least that a sensor on the wall could show
        self._stale = [BLIND] * 40  # a first reading shows no life
        self._cold = [0.0] * 40  # its rise before the power came, if the rig was colder than the board

    def reading(self, n: int, quarters: int, board_quarters: int) -> None:
        if quarters != self._codes[n] and self._codes[n] is not None:
            self._stale[n] = -1.0
        self._codes[n] = quarters
        self._fresh[n] = (quarters - board_quarters) / 4
        self._board_C = board_quarters / 4

    def advance(self, config: Config, seconds: float, least_W: float, most_W: float, heating: bool) -> None:
        """At the end of a scan. Unless `heating`, a hot reading may be a calibration bath's, and raises nothing."""
        per_W = seconds / config.capacity_J_K
        step_K, settled_K = most_W * per_W, least_W / config.most_loss_W_K
        fall = min(1.0, config.most_loss_W_K * per_W)
        climb = fall / _SLUGGISH
        self.expected_K += (settled_K - self.expected_K) * (climb if settled_K > self.expected_K else fall)
        answer_K = max(_ANSWER_K, self.expected_K / 2)

        self.trusted, self.answered = 0, False
        most_K = sure_K = 0.0
        place = widest = 0
        for n in config.walls:
            floor, rise, changed = self._floor[n], self._fresh[n], self._stale[n] < 0
            floor += (settled_K - floor) * (climb if settled_K > floor else fall)
            self._stale[n] = stale = 0.0 if changed else self._stale[n] + step_K
            if rise is not None:
                before, self._before[n], self._fresh[n] = self._before[n], rise, None
                twice = min(rise, before)  # one wild reading proves nothing
                if most_W < config.min_power_W:
                    self._cold[n] = min(0.0, max(rise, before))
                elif changed and twice - self._cold[n] >= answer_K:
                    self.answered = True
                if twice >= floor and twice >= _PROVEN_K and stale <= _STALE_K:
                    self.trusted += 1
                    most_K, sure_K = max(most_K, min(rise, before + step_K + _NOISE_K) + stale), max(sure_K, twice)
                    widest, place = max(widest, config.places[n] - place), config.places[n]
                floor = max(floor, twice - _NOISE_K)
            self._floor[n] = floor

        gain_K = step_K - config.least_loss_W_K * per_W * (self.celsius - self._board_C)
        self.celsius = max(self._board_C, self.celsius + (gain_K if gain_K > 0 else gain_K / _SLUGGISH))
        self.spread = _spread(config, place, widest) if self.trusted else BLIND
        if self.trusted:
            self.celsius = min(self.celsius, self._board_C + self.spread * most_K)
            if heating:
                self.celsius = max(self.celsius, self._board_C + sure_K)


def _spread(config: Config, last_trusted: int, widest_gap: int) -> float:
    """An evenly heated wall's profile is concave.

    Past the last trusted sensor it can at most grow with the distance, and between two it bulges no more than a
    parabola. The gaps that the rig has with every sensor working are within its limit already.
    """
    bulge = (1.001 - (config.widest_gap / LENGTH) ** 2) / (1.001 - (widest_gap / LENGTH) ** 2)
    return max(1.0, config.last_place / last_trusted, bulge)
