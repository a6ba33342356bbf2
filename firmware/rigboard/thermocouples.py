"""Five MAX31855s behind five multiplexers, read through the unmodified Adafruit driver."""

import machine
from adafruit_max31855 import MAX31855

from rigboard import pins

ADDRESSES = 8


class _Bus:
    """What the driver expects of CircuitPython's busio.SPI. Nothing else shares the bus."""

    def __init__(self, spi: machine.SPI) -> None:
        self.readinto = spi.readinto

    def try_lock(self) -> bool:
        return True

    def configure(self, baudrate: int, polarity: int, phase: int) -> None:
        """Keep the bus as it was opened: mode 0 at 1 MHz."""

    def unlock(self) -> None:
        """There is no lock to release."""


class _Select:
    """What the driver expects of CircuitPython's digitalio.DigitalInOut."""

    def __init__(self, gpio: int) -> None:
        self._pin = machine.Pin(gpio, machine.Pin.OUT, value=1)

    def switch_to_output(self, value: bool) -> None:
        self._pin.value(value)

    @property
    def value(self) -> bool:
        return bool(self._pin.value())

    @value.setter
    def value(self, level: bool) -> None:
        self._pin.value(level)


class Thermocouples:
    def __init__(self) -> None:
        pin = machine.Pin
        self._address = [pin(gpio, pin.OUT, value=0) for gpio in pins.MUX_ADDRESS]
        pin(pins.MUX_ENABLE, pin.OUT, value=1)
        miso = pin(pins.SPI_MISO, pin.IN, pin.PULL_UP)  # the starter has no resistor, and a missing chip must read ones
        spi = machine.SPI(pins.SPI, baudrate=1_000_000, sck=pin(pins.SPI_SCK), mosi=pin(pins.SPI_MOSI), miso=miso)
        bus = _Bus(spi)
        self._chips = [MAX31855(bus, _Select(gpio)) for gpio in pins.CHIP_SELECT]

    def select(self, address: int) -> None:
        for line in self._address:
            line.value(address & 1)
            address >>= 1

    def read(self, bank: int) -> bytearray:
        """The bank's whole word. The buffer is the driver's, and its next read overwrites it."""
        chip = self._chips[bank]
        _ = chip.reference_temperature  # one transfer, and unlike .temperature it raises on no fault
        return chip.data


def quarter_degrees(word: bytearray) -> "int | None":
    """The chip's reading, or None for a fault, a reserved bit or a dead chip's zeros."""
    if word[1] & 0x03 or word[3] & 0x0F or not (word[0] or word[1] or word[2] or word[3]):
        return None
    code = word[0] << 6 | word[1] >> 2
    return code - 0x4000 if code & 0x2000 else code


def cold_junction_quarter_degrees(word: bytearray) -> int:
    code = word[2] << 2 | word[3] >> 6
    return code - 0x400 if code & 0x200 else code
