"""The three drive outputs. Until the host first drives them they are plain pins, held low."""

import machine

from rigboard import pins

ANALOG, FAN = 1, 2  # which output moves the fluid

_ANALOG_HZ = 1000  # the board filters it to 0-10 V
_FAN_HZ = 25_000
_FULL = 65535


def rest() -> None:
    """Both 0-10 V outputs go to zero, and a 4-wire fan to full speed. A PWM that is only stopped may freeze high."""
    for gpio in (pins.HEATER_OUT, pins.FLOW_OUT, pins.FAN_OUT):
        machine.Pin(gpio, machine.Pin.OUT, value=0)


class Outputs:
    def __init__(self) -> None:
        self._running: dict[int, machine.PWM] = {}

    def _set(self, gpio: int, hertz: int, share: float) -> None:
        if gpio not in self._running:
            if not share:
                return
            self._running[gpio] = machine.PWM(machine.Pin(gpio), freq=hertz, duty_u16=0)
        self._running[gpio].duty_u16(int(share * _FULL))

    def heater(self, share: float) -> None:
        self._set(pins.HEATER_OUT, _ANALOG_HZ, share)

    def flow(self, kind: int, share: float) -> None:
        if kind == ANALOG:
            self._set(pins.FLOW_OUT, _ANALOG_HZ, share)
        elif kind == FAN:
            self._set(pins.FAN_OUT, _FAN_HZ, 1 - share)  # the pin turns on a transistor that pulls the fan's line low
