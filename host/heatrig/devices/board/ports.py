"""Finds and opens the board's serial port, and finds it again under another name."""

import errno
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

import serial
from serial.tools import list_ports

from heatrig.errors import HeatrigError

PICO_USB_ID = (0x2E8A, 0x0005)
# By chip: the board, its page of MicroPython images, and the drive that it shows as.
CHIPS = {"RP2040": ("Pico", "RPI_PICO", "RPI-RP2"), "RP2350": ("Pico 2", "RPI_PICO2", "RP2350")}
_READ_WAIT_S = 0.01


def install_advice(chip: str | None = None) -> str:
    """For either board, if its chip is not known."""
    ways = (
        f"for a {board}, from https://micropython.org/download/{page}/ onto the {drive} drive"
        for name, (board, page, drive) in CHIPS.items()
        if chip in (None, name)
    )
    return (
        f"To install MicroPython, hold BOOTSEL while you plug the board in, and copy its .uf2 file: {'; '.join(ways)}. "
        "Then run 'heatrig flash'"
    )


class Line(Protocol):
    """A byte stream to a board, with the clock by which to time it. Failures are OSError or HeatrigError."""

    name: str

    def open(self) -> None: ...
    def close(self) -> None: ...
    def read(self) -> bytes: ...
    def write(self, data: bytes) -> None: ...
    def now_s(self) -> float: ...
    def sleep(self, seconds: float) -> None: ...


@contextmanager
def _as_os_error() -> Iterator[None]:
    """While a device leaves, pyserial also lets TypeError, termios.error and others through."""
    try:
        yield
    except OSError:
        raise
    except Exception as error:
        raise OSError(f"{type(error).__name__}: {error}") from error


def picos() -> dict[str, str | None]:
    """Ports of boards that run MicroPython, with their serial numbers."""
    with _as_os_error():
        return {
            port.device: port.serial_number for port in list_ports.comports() if (port.vid, port.pid) == PICO_USB_ID
        }


def sleepless_s() -> float:
    """A clock that cannot be set, and that runs on while a laptop sleeps, as monotonic() does only on Windows."""
    if sys.platform == "win32":
        return time.monotonic()
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))  # macOS's counts sleep


def find_pico() -> str:
    found = sorted(picos())
    if len(found) > 1:
        raise HeatrigError(f"More than one Pico is plugged in ({', '.join(found)}). Choose with --port.")
    if not found:
        raise HeatrigError(
            "No Pico running MicroPython (USB id 2E8A:0005) was found. Check that the cable carries data. "
            f"{install_advice()}"
        )
    return found[0]


def explain(name: str, error: Exception) -> HeatrigError:
    code, text = getattr(error, "errno", None), str(error).lower()
    if code in (errno.EBUSY, errno.EAGAIN) or "access is denied" in text:
        return HeatrigError(f"Port {name} is busy. Close the other run, Thonny or terminal that has it open.")
    if code == errno.EACCES:
        return HeatrigError(f"There is no permission to open {name}. On Linux, add yourself to the dialout group.")
    if code == errno.ENOENT or "cannot find" in text or "refused" in text:
        return HeatrigError(f"Port {name} does not exist. Check the cable, or leave out --port to search.")
    return HeatrigError(f"Port {name} cannot be opened: {error}")


class SerialLine:
    def __init__(self, name: str | None) -> None:
        self.name = name or find_pico()
        self._serial_number = picos().get(self.name)
        self._port: serial.SerialBase | None = None
        self._seen_before = False

    def open(self) -> None:
        if self._seen_before:
            self.name = self._name_now()
        try:
            with _as_os_error():
                self._port = serial.serial_for_url(self.name, 115200, timeout=0, write_timeout=2, exclusive=True)
        except OSError as error:
            raise explain(self.name, error) from error
        self._seen_before = True

    def _name_now(self) -> str:
        # Only this board's serial number will do: the Pico next to it may be running another rig.
        for name, serial_number in picos().items():
            if serial_number and serial_number == self._serial_number:
                return name
        return self.name

    def close(self) -> None:
        port, self._port = self._port, None
        if port:
            with _as_os_error():
                port.close()

    def _opened(self) -> serial.SerialBase:
        if not self._port:
            raise OSError("the port is closed")
        return self._port

    def read(self) -> bytes:
        with _as_os_error():
            data = self._opened().read(65536)
        if not data:
            time.sleep(_READ_WAIT_S)
        return bytes(data)

    def write(self, data: bytes) -> None:
        with _as_os_error():
            self._opened().write(data)

    def now_s(self) -> float:
        return sleepless_s()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)
