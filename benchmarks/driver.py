"""The Adafruit driver on the host, fed with given words: the independent check on the linearisation."""

import sys
from collections.abc import Iterable
from types import SimpleNamespace
from unittest import mock

# Its annotations name CircuitPython's classes, whose real modules would go looking for a board.
with mock.patch.dict(sys.modules, busio=SimpleNamespace(SPI=object), digitalio=SimpleNamespace(DigitalInOut=object)):
    from adafruit_max31855 import MAX31855


class _Bus:
    word = b""

    def try_lock(self) -> bool:
        return True

    def configure(self, **_: int) -> None:
        """There are no wires."""

    def unlock(self) -> None:
        """There is no lock."""

    def readinto(self, buffer: bytearray) -> None:
        buffer[:] = self.word


def adafruit_temperature_C(words: Iterable[int]) -> list[float]:
    bus = _Bus()
    chip, found = MAX31855(bus, None), []
    for word in words:
        bus.word = int(word).to_bytes(4, "big")
        found.append(chip.temperature_NIST)
    return found
