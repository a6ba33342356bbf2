"""An I2C bus that names its last error and frees itself when a device holds it."""

import time

import machine

OK = 0
NACK = 1
BAD_DATA = 2
HUNG = 3

_ETIMEDOUT = 110


class Bus:
    def __init__(self, number: int, sda: int, scl: int) -> None:
        self._number = number
        self._sda = sda
        self._scl = scl
        self.error = OK
        self.i2c = self._open()

    def _open(self) -> machine.I2C:
        sda, scl = machine.Pin(self._sda), machine.Pin(self._scl)
        return machine.I2C(self._number, sda=sda, scl=scl, freq=100_000, timeout=10_000)

    def failed(self, error: OSError) -> None:
        if error.args[0] != _ETIMEDOUT:
            self.error = NACK
            return
        self.error = HUNG
        # The RP2040 has no working bus clear: nine clocks walk a device out of a half-sent byte.
        scl = machine.Pin(self._scl, machine.Pin.OPEN_DRAIN, value=1)
        for edge in range(18):
            scl.value(edge & 1)
            time.sleep_us(5)
        self.i2c = self._open()
