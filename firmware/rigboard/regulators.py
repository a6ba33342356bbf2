"""Brings the measured power and flow to their set-points, a scan at a time. No I/O."""

from rigboard.config import FLOW_FULL, Config

_SETTLE_S = 3.0  # a scan that began sooner after a new set-point shows the supply on its way
_LEAST_TRIM, _FIRST_TRIM, _MOST_TRIM = 0.75, 0.94, 1.33  # it starts low, so that the cap holds from the first
_NEAR, _ASTRAY = 0.03, 0.2  # of the set-point
_OVER_S, _UNDER_S = 6.0, 20.0
_FAN_S = 12.0  # several times a blower's own lag
_FIRST_SHARE, _LEAST_SHARE = 0.6, 0.02


class PowerRegulator:
    """The output sets a voltage, so it goes with the root of the power. The meters trim that."""

    def __init__(self) -> None:
        self.wanted_W = self.share = 0.0
        self._trim = _FIRST_TRIM
        self._held_s = self._astray_s = 0.0

    def follows(self, config: Config, seconds: float, measured_W: "float | None") -> bool:
        """Takes in a scan. False once the supply has plainly not done as it was told."""
        settled, self._held_s = self._held_s >= _SETTLE_S, self._held_s + seconds
        if measured_W is None or not settled:
            return True
        wanted_W, floor_W = self.wanted_W, config.min_power_W
        if wanted_W and measured_W > wanted_W / 4 and (self.share < 1 or measured_W > wanted_W):
            self._trim = min(max(self._trim * (wanted_W / measured_W) ** 0.25, _LEAST_TRIM), _MOST_TRIM)
        allowed = _ASTRAY if _LEAST_TRIM < self._trim < _MOST_TRIM else _NEAR
        astray = abs(measured_W - wanted_W) > allowed * wanted_W + floor_W / 2
        self._astray_s = self._astray_s + seconds if astray else 0.0
        if self._astray_s <= max(_OVER_S if measured_W > wanted_W else _UNDER_S, seconds):
            return True
        self._trim, self._astray_s = _FIRST_TRIM, 0.0
        return False

    def aim(self, config: Config, wanted_W: float) -> None:
        if abs(wanted_W - self.wanted_W) > _NEAR * wanted_W:
            self._held_s = 0.0
        self.wanted_W = wanted_W
        self.share = min(1.0, self._trim * (wanted_W / config.supply_W) ** 0.5) if wanted_W else 0.0


class FlowRegulator:
    """A blower's flow goes about with its output, and the manometer with the square of that."""

    def __init__(self) -> None:
        self.wanted = 0
        self.share = 0.0

    def aim(self, config: Config, wanted: int, seconds: float, measured: "float | None") -> None:
        """In hundredths of a pascal, or for a flow that is not measured in parts of FLOW_FULL."""
        before, self.wanted = self.wanted, wanted
        if not wanted or not config.flow_metered:
            self.share = wanted / FLOW_FULL
            return
        if not before:
            self.share = _FIRST_SHARE
        elif wanted != before:
            self.share *= (wanted / before) ** 0.42  # a little short, so as not to overshoot the manometer
        elif measured is not None:
            self.share *= min(wanted / max(measured, 1), 4) ** (0.5 * min(seconds / _FAN_S, 0.6))
        self.share = min(max(self.share, config.least_flow_share, _LEAST_SHARE), 1.0)
