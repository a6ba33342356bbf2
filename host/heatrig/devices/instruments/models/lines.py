"""A board, such as an Arduino, that prints a row of numbers on each line."""

import re
from contextlib import suppress

import serial

from heatrig.channels.channel import Fault
from heatrig.devices.instruments.instrument import (
    NUMBER,
    Instrument,
    InstrumentError,
    Key,
    Reading,
    as_instrument_error,
)

_BAUD, _LONGEST = 9600, 65_536
_USUAL_FAULTS = (-127.0, -999.0, -9999.0)  # a DS18B20 that is not there gives the first
_LABEL = re.compile(r"[A-Za-z_][\w.]*\s*[:=]\s*")
_VALUE = re.compile(rf"({NUMBER})\s*(?:°?[A-Za-z%]{{1,3}})?")
_NOT_A_NUMBER = re.compile(r"(?i)[+-]?(nan|inf|ovf|err\w*|open|fault|none|null|-+)?")


def fields_of(line: str) -> list[float | None] | None:
    """None for a field with no reading, and for a line that is not a row of readings, such as a greeting."""
    line = _LABEL.sub("", line.strip())
    mark = next((mark for mark in ";\t," if mark in line), None)
    texts = [text.strip().replace(",", ".") for text in line.split(mark)]
    found = [float(match[1]) if (match := _VALUE.fullmatch(text)) else None for text in texts]
    readable = all(value is not None or _NOT_A_NUMBER.fullmatch(text) for value, text in zip(found, texts, strict=True))
    return found if readable and any(texts) else None


class Model(Instrument):
    advice = (
        "Check its port and its baud, and close any serial monitor. It must print a line of numbers, with commas "
        "between them. If that takes over 10 s, give its period_s."
    )
    streams = True
    _port: serial.SerialBase | None = None

    def open(self) -> str:
        self.close()
        line = {"baudrate": self.section.baud or _BAUD, "parity": self.section.parity[0].upper()}
        with as_instrument_error():
            self._port = serial.serial_for_url(self.wiring.address, timeout=0, exclusive=True, **line)
        self._rest: bytes | None = None  # the first line may have begun before the port was opened
        self._counts: list[int] = []
        return "a board that prints lines"

    def read(self) -> list[Reading]:
        assert self._port
        with as_instrument_error():
            *lines, rest = ((self._rest or b"") + self._port.read(_LONGEST)).replace(b"\r", b"\n").split(b"\n")
        whole = lines[self._rest is None :]
        self._rest = rest[-_LONGEST:] if lines or self._rest is not None else None
        return [found for line in whole if (found := self._reading(line.decode("utf-8", "replace")))]

    def _reading(self, line: str) -> Reading | None:
        """A line with fewer or more fields than most of the last few has lost some bytes, or a line end."""
        if not (fields := fields_of(line)):
            return None
        self._counts = [*self._counts[-8:], len(fields)]
        if len(fields) != max(self._counts, key=self._counts.count) or len(fields) < max(
            map(int, self.wiring.functions)
        ):
            return None
        faults = _USUAL_FAULTS if self.section.fault is None else self.section.fault
        values: dict[Key, float | Fault] = {
            n: Fault.FAULT_VALUE if (value := fields[int(n) - 1]) is None or value in faults else value
            for n in self.wiring.functions
        }
        return Reading(values, line)

    def close(self) -> None:
        if self._port:
            with suppress(InstrumentError), as_instrument_error():
                self._port.close()
