"""An I2C bus that names its last error and frees itself when a device holds it."""

import time

import machine

OK = 0
NACK = 1
BAD_DATA = 2
HUNG = 3

_EIO = 5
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

    def write(self, address: int, data: bytes) -> None:
        """The rp2 port raises only for a refused address. A refused byte shows only in this count, which the
        *_mem calls throw away."""
        if self.i2c.writeto(address, data) != len(data):
            raise OSError(_EIO)

    def failed(self, error: OSError) -> None:
        # A device that holds SDA gives a time-out or a lost arbitration, and the second looks like a refusal.
        self.error = HUNG if error.args[0] == _ETIMEDOUT or not machine.Pin(self._sda).value() else NACK
        # The RP2040 has no working bus clear: nine clocks walk a device out of a half-sent byte.
        scl = machine.Pin(self._scl, machine.Pin.OPEN_DRAIN, value=1)
        for edge in range(18):
            scl.value(edge & 1)
            time.sleep_us(5)
        self.i2c = self._open()
