"""Any Modbus module whose readings are 16-bit registers, over TCP or a serial line."""

import logging
from contextlib import suppress
from itertools import groupby
from typing import Any
from urllib.parse import urlsplit

from heatrig.channels.channel import Fault
from heatrig.devices.instruments.instrument import (
    TIMEOUT_S,
    Instrument,
    InstrumentError,
    Key,
    Reading,
    Wiring,
    as_instrument_error,
    library,
)

_PORT, _BAUD, _MOST_REGISTERS = 502, 9600, 125


class Model(Instrument):
    advice = (
        "Check its address (tcp://HOST:502, or a serial port), its unit_id, and on a serial line its baud and parity. "
        'Registers count from 0, so 40001 is 0. Some modules need registers = "input".'
    )

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self._clients = library("pymodbus.client", wiring)
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # its failures are reported from here
        self._client: Any = None
        self._unit = 1 if self.section.unit_id is None else self.section.unit_id
        usual = (0x7FFF, 0x8000) if self.section.signed else (0xFFFF,)
        self._faults = {int(word) % 0x10000 for word in (usual if self.section.fault is None else self.section.fault)}
        # A module may refuse a register that it lacks, so only neighbours are read together.
        runs = groupby(
            enumerate(sorted(map(int, wiring.functions))), lambda pair: (pair[1] - pair[0], pair[0] // _MOST_REGISTERS)
        )
        self._blocks = [[register for _, register in run] for _, run in runs]

    def open(self) -> str:
        wiring, section = self.wiring, self.section
        self.close()
        options = {"timeout": wiring.surroundings.patience_s(wiring.name, TIMEOUT_S), "retries": 0}
        with as_instrument_error():
            if (place := urlsplit(wiring.address)).scheme == "tcp":
                self._client = self._clients.ModbusTcpClient(place.hostname, port=place.port or _PORT, **options)
            else:
                line = {"baudrate": section.baud or _BAUD, "parity": section.parity[0].upper()}
                self._client = self._clients.ModbusSerialClient(wiring.address, **line, **options)
            if not self._client.connect():
                raise InstrumentError("no connection could be made")
        self.read()
        return f"Modbus unit {self._unit}"

    def read(self) -> list[Reading]:
        words: dict[int, int] = {}
        with as_instrument_error():
            self._client.comm_params.timeout_connect = self.wiring.surroundings.patience_s(self.wiring.name, TIMEOUT_S)
            read = getattr(self._client, f"read_{self.section.registers}_registers")
            for block in self._blocks:
                reply = read(block[0], count=len(block), device_id=self._unit)
                if reply.isError():
                    raise InstrumentError(f"it refused register {block[0]}, with the exception {reply.exception_code}")
                words |= zip(block, reply.registers, strict=True)
        values: dict[Key, float | Fault] = {
            n: Fault.FAULT_VALUE
            if word in self._faults
            else float(word - 0x10000 * (self.section.signed and word >> 15))
            for n, word in words.items()
        }
        return [Reading(values, " ".join(f"{n}={word}" for n, word in words.items()))]

    def close(self) -> None:
        if self._client:
            with suppress(InstrumentError), as_instrument_error():
                self._client.close()
