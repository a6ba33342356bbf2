"""An instrument that takes lines of text, through VISA."""

import re
from contextlib import suppress
from typing import Any

from heatrig.devices.instruments.instrument import (
    TIMEOUT_S,
    Instrument,
    InstrumentError,
    Wiring,
    as_instrument_error,
    library,
)


class VisaInstrument(Instrument):
    advice = (
        "Check that it is on, that no other program has it open, and its address. That looks like "
        "TCPIP::192.168.1.20::5025::SOCKET, ASRL/dev/ttyUSB0::INSTR or ASRL3::INSTR."
    )
    ending, baud, xon_xoff = "\n", 9600, False

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self._visa = library("pyvisa", wiring)
        if self.section.visa == "py":
            library("pyvisa_py", wiring)
        self._resource: Any = None

    @property
    def _serial(self) -> bool:
        return self.wiring.address.upper().startswith("ASRL")

    def _connect(self) -> None:
        """It opens that one address, and never searches."""
        constants, section, patience_s = self._visa.constants, self.section, self._patience_s(TIMEOUT_S)
        self.close()
        with as_instrument_error():
            manager = self._visa.ResourceManager(f"@{section.visa}")
            self._resource = resource = manager.open_resource(
                self.wiring.address, open_timeout=round(1000 * patience_s)
            )
            resource.read_termination = resource.write_termination = self.ending
            resource.encoding = "latin-1"
            if self._serial:
                resource.baud_rate, resource.parity = section.baud or self.baud, constants.Parity[section.parity]
                resource.flow_control = constants.ControlFlow.xon_xoff if self.xon_xoff else constants.ControlFlow.none

    def _patience_s(self, seconds: float) -> float:
        return self.wiring.surroundings.patience_s(self.wiring.name, seconds)

    def send(self, *commands: str) -> None:
        if not self._resource:
            raise InstrumentError("it is not connected")
        with as_instrument_error():
            for command in commands:
                self._resource.write(command)

    def ask(self, query: str, seconds: float = TIMEOUT_S) -> str:
        with as_instrument_error():
            if self._resource and self._serial:  # a late reply must not be taken for this one's
                self._resource.flush(self._visa.constants.BufferOperation.discard_read_buffer)
            self.send(query)
            self._resource.timeout = 1000 * self._patience_s(seconds)
            try:
                return str(self._resource.read()).strip()
            except self._visa.VisaIOError as error:
                if error.error_code != self._visa.constants.StatusCode.error_timeout:
                    raise
                self.wiring.surroundings.timed_out(seconds)
                raise InstrumentError(f"it gave no whole reply to {query} in {seconds:.3g} s") from error

    def identify(self, pattern: str) -> str:
        if not re.search(pattern, identity := self.ask("*IDN?"), re.IGNORECASE):
            raise InstrumentError(f"it answers as {identity[:80]!r}, which is not a {self.section.kind}")
        return identity

    def close(self) -> None:
        resource, self._resource = self._resource, None
        if resource:
            with suppress(InstrumentError), as_instrument_error():
                resource.close()
