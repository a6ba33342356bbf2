"""An Alicat flow controller, a Modbus module, a board that prints lines, and the stand-in for a Python file."""

import math
import re
import struct

from heatrig.channels import units
from heatrig.emulator import faults
from heatrig.emulator.blower import stream
from heatrig.emulator.instruments.signals import Signals
from heatrig.emulator.instruments.twin import TextTwin, Twin
from heatrig.emulator.meters import standard_kg_m3

_ALICAT_STANDARD_C, _ALICAT_GAIN, _ALICAT_NOISE = 25.0, 0.997, 0.001


class Alicat(TextTwin):
    ending = b"\r"

    def __init__(self, signals: Signals) -> None:
        super().__init__(signals)
        rig, meter = self.apparatus.rig, self.apparatus.rig.meters.get("flow")
        quantity, factor, _ = units.lookup((meter and meter.unit) or "SLPM") or ("", 1, 0)
        standard_C = _ALICAT_STANDARD_C if rig.flow.standard_C is None else rig.flow.standard_C
        self._unit_kg_s = (
            factor * (1 if quantity == "mass flow" else standard_kg_m3(rig, standard_C) / 3600) * _ALICAT_GAIN
        )
        self._id, self._set_point, self._kg_s_per_re = (
            signals.section.unit_id or "A",
            0.0,
            stream(rig, 1, self.apparatus.setup.room_C).kg_s,
        )

    def handle(self, message: str) -> str | None:
        if not message.upper().startswith(str(self._id)):
            return None
        if asked := re.fullmatch(r"(?i)S ?([\d.]+)", message[1:]):
            self._set_point = float(asked[1])
            self.tick()
        elif message[1:]:
            return "?"
        apparatus = self.apparatus
        flow = apparatus.stream.kg_s / self._unit_kg_s * self.signals.draw.gauss(1, _ALICAT_NOISE)
        litres = apparatus.stream.m3h * apparatus.expansion / 0.06
        numbers = f"+014.70 {apparatus.room_C:+07.2f} {litres:+08.3f} {flow:+08.3f} {self._set_point:07.3f}"
        return f"{self._id} {numbers}     Air"

    def tick(self) -> bytes:
        active = self.apparatus.faults_on(faults.ON_OUTPUT, 1)
        if (actuators := self.apparatus.actuators) and "stuck-output" not in active:
            actuators.bench_re = self._set_point * self._unit_kg_s / self._kg_s_per_re * (not active)
        return b""


def _crc(data: bytes) -> bytes:
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 * (crc & 1)
    return crc.to_bytes(2, "little")


class ModbusModule(Twin):
    """A module on a serial line speaks RTU here too."""

    @property
    def _tcp(self) -> bool:
        return self.signals.section.address.startswith("tcp://")

    def address(self, port: int) -> str:
        return f"{'tcp' if self._tcp else 'socket'}://127.0.0.1:{port}"

    def _word(self, register: int) -> int:
        section, value = self.signals.section, self.signals.value(register)
        low, high, fault = (-0x7FFF, 0x7FFE, 0x7FFF) if section.signed else (0, 0xFFFE, 0xFFFF)
        fault = int(section.fault[0]) if section.fault else fault
        return (min(max(round(value), low), high) if math.isfinite(value) else fault) % 0x10000

    def _respond(self, request: bytes) -> bytes:
        (unit, function, first, count), signals = struct.unpack(">BBHH", request), self.signals
        if function != (3 if signals.section.registers == "holding" else 4):
            return bytes([unit, function | 0x80, 1])
        if not set(registers := range(first, first + count)) <= {*signals.sensors, *signals.meters}:
            return bytes([unit, function | 0x80, 2])
        return struct.pack(f">BBB{count}H", unit, function, 2 * count, *map(self._word, registers))

    def answer(self, received: bytearray) -> bytes:
        size, unit_id = 12 if self._tcp else 8, self.signals.section.unit_id
        if len(received) < size:
            return b""
        message, received[:] = bytes(received[:size]), received[size:]
        if (request := message[6:] if self._tcp else message[:6])[0] != (1 if unit_id is None else unit_id):
            return b""
        reply = self._respond(request)
        return message[:4] + struct.pack(">H", len(reply)) + reply if self._tcp else reply + _crc(reply)


class LinePrinter(Twin):
    scheme = "socket://127.0.0.1:{port}"
    _due_s = 0.0

    def tick(self) -> bytes:
        signals, now_s = self.signals, self.apparatus.now_s
        if now_s < self._due_s:
            return b""
        self._due_s = now_s + (signals.section.period_s or 1.0) - 1e-3
        count = max(n for n in (*signals.sensors, *signals.meters) if isinstance(n, int))
        return ",".join(f"{signals.value(n):.3f}" for n in range(1, count + 1)).encode() + b"\r\n"


class StandIn:
    """A rehearsal does not run a rig file's Python."""

    identity = "an emulated Python device"

    def __init__(self, signals: Signals, place: int, channels: list[int | str], _thermocouple: str) -> None:
        self._signals, self._place, self._channels = signals, place, channels

    def read(self) -> dict[int | str, float]:
        if self._signals.apparatus.faults_on(faults.ON_DEVICE, self._place):
            raise OSError("the emulated device is unplugged")
        return {channel: self._signals.value(channel) for channel in self._channels}
