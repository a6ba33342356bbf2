"""A board, such as an Arduino, that prints numbers on lines. A channel is a field's place in its line, or its label."""

from collections import deque
from collections.abc import Mapping
from contextlib import suppress

import serial

from heatrig.channels.channel import Fault
from heatrig.devices.instruments.instrument import (
    Instrument,
    InstrumentError,
    Key,
    Reading,
    Wiring,
    as_instrument_error,
)
from heatrig.devices.instruments.printed_line import Field, are_alike, fields_of
from heatrig.physics import units

_BAUD = 9600
_LONGEST = 65_536
_REMEMBERED_LINES = 48
_MOST_LABELS = 20  # that a message lists
_RECURRING = 3  # a kind of line that comes this often is no accident of the link
_USUAL_FAULTS = (-127.0, -999.0, -9999.0)  # a DS18B20 that is not there gives the first
_POWER_ON_VALUES = (85.0, 185.0)  # of a DS18B20 before its first conversion, in °C and in °F
_NEAR = 2.0  # such a value is believed after a reading that is this near to it


def _names(fields: list[Field]) -> list[tuple[str, str]]:
    """What a line says of its numbers. Empty for bare numbers."""
    return [(field.label, field.unit) for field in fields if field.label or field.unit]


def _has_number(fields: list[Field]) -> bool:
    return any(field.value is not None for field in fields)


class Model(Instrument):
    advice = (
        "Check its port and its baud, and close any serial monitor. It must print a line of numbers, with commas "
        "between them. If that takes over 10 s, give its period_s."
    )
    streams = True

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self._port: serial.SerialBase | None = None
        self._rest: bytes | None = None
        self._by_label = all(isinstance(key, str) for key in wiring.functions)
        self._recent: deque[list[Field]] = deque(maxlen=_REMEMBERED_LINES)  # also from before a new connection
        self._labels: list[str] = []  # that it has printed
        self._units: dict[Key, str] = {}  # of each label
        self._gathered: dict[Key, float | None] = {}  # by label, for the next reading
        self._gathered_lines: dict[Key, str] = {}
        self._last: dict[Key, float] = {}  # the last sound value of each channel

    def open(self) -> str:
        self.close()
        section = self.section
        with as_instrument_error():
            self._port = serial.serial_for_url(
                self.wiring.address,
                baudrate=section.baud or _BAUD,
                parity=section.parity[0].upper(),
                stopbits=section.stop_bits or 1,
                timeout=0,
                exclusive=True,
            )
        self._rest = None  # the first line may have begun before the port was opened
        self._gathered.clear()
        return "a board that prints lines"

    def _whole_lines(self) -> list[str]:
        assert self._port
        with as_instrument_error():
            received = (self._rest or b"") + self._port.read(_LONGEST)
        *lines, rest = received.replace(b"\r", b"\n").split(b"\n")
        whole = lines[1:] if self._rest is None else lines
        if lines or self._rest is not None:
            self._rest = rest[-_LONGEST:]
        return [line.decode("utf-8", "replace") for line in whole]

    def read(self) -> list[Reading]:
        take = self._by_labels if self._by_label else self._by_places
        readings = [take(fields, line) for line in self._whole_lines() if (fields := fields_of(line))]
        return [reading for reading in readings if reading]

    def _by_labels(self, fields: list[Field], line: str) -> Reading | None:
        """A reading is whole once every channel's label has come, on one line or on several."""
        labels = [field.label for field in fields]
        self._labels = list(dict.fromkeys([*self._labels, *filter(None, labels)]))[-_MOST_LABELS:]
        for field in fields:
            if field.label not in self.wiring.functions or labels.count(field.label) > 1:
                continue
            if field.unit and self._units.setdefault(field.label, field.unit) != field.unit:
                both = f"{self._units[field.label]} and in {field.unit}"
                raise InstrumentError(f"it prints {field.label!r} both in {both}. Make it print only one of them")
            self._require_unit(field.label, field)
            self._gathered[field.label] = field.value
            self._gathered_lines[field.label] = line
        if len(self._gathered) < len(self.wiring.functions):
            return None
        reading = self._reading(self._gathered, "\n".join(dict.fromkeys(self._gathered_lines.values())))
        self._gathered.clear()
        return reading

    def _by_places(self, fields: list[Field], line: str) -> Reading | None:
        """A line that is unlike most of the last few has lost some bytes, or is about something else."""
        if len(fields) < max(map(int, self.wiring.functions)):
            return None
        follows_its_like = bool(self._recent) and are_alike(fields, self._recent[-1])
        self._recent.append(fields)
        alike = [each for each in self._recent if are_alike(fields, each)]
        others = [each for each in self._recent if not are_alike(fields, each)]
        if len(alike) >= _RECURRING and _has_number(fields):
            self._require_one_kind(fields, list(filter(_has_number, others)))
        if len(alike) <= len(others) or (_names(fields) and not follows_its_like):
            return None
        wanted = {place: fields[int(place) - 1] for place in self.wiring.functions}
        for place, field in wanted.items():
            self._require_unit(place, field)
        return self._reading({place: field.value for place, field in wanted.items()}, line)

    def _require_unit(self, channel: Key, field: Field) -> None:
        """A temperature that is printed in °F must not be taken for one in °C."""
        stated = self.wiring.temperature_units.get(channel)
        printed = units.lookup(field.unit) if field.unit else None
        if stated and printed and printed[0] == "temperature" and printed != units.lookup(stated):
            raise InstrumentError(
                f"it prints channel {channel} in {field.unit}, and the rig file has it in {stated}. Give that sensor's "
                "unit in the rig file"
            )

    def why_no_reading(self) -> str:
        text = "it has printed no line of numbers with all its channels"
        return f"{text}. The labels that it prints are {', '.join(self._labels)}" if self._labels else text

    def _require_one_kind(self, fields: list[Field], others: list[list[Field]]) -> None:
        """With lines in °C and lines in °F, for example, a field's place does not say what it is."""
        for other in others:
            if _names(other) != _names(fields) and sum(are_alike(other, each) for each in others) >= _RECURRING:
                kinds = " and ".join(
                    repr(" ".join(word for name in _names(each) for word in name if word)[:40])
                    for each in (fields, other)
                )
                raise InstrumentError(
                    f"it prints two kinds of line, marked {kinds}. Give each channel as its label, such as "
                    'channel = "C", or make it print one kind'
                )

    def _reading(self, found: Mapping[Key, float | None], raw: str) -> Reading:
        return Reading({key: self._judged(key, value) for key, value in found.items()}, raw)

    def _judged(self, key: Key, value: float | None) -> float | Fault:
        given = self.section.fault
        if value is None or value in (_USUAL_FAULTS if given is None else given):
            return Fault.FAULT_VALUE
        is_near = key in self._last and abs(value - self._last[key]) <= _NEAR
        if given is None and self.wiring.functions[key] == "temperature" and value in _POWER_ON_VALUES and not is_near:
            return Fault.FAULT_VALUE
        self._last[key] = value
        return value

    def close(self) -> None:
        if self._port:
            with suppress(InstrumentError), as_instrument_error():
                self._port.close()
