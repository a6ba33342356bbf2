"""The Siglent SPD supplies, which have no watchdog."""

import re

from heatrig.devices.instruments.instrument import InstrumentError
from heatrig.devices.instruments.supply import Supply


class Model(Supply):
    identity = "SPD"
    voltage = "CH{n}:VOLT {volts}"
    limits = ("CH{n}:CURR {amps}",)
    current_limit = "CH{n}:CURR?"
    on, off, state = "OUTP CH{n},ON", "OUTP CH{n},OFF", "SYST:STAT?"
    measure = ("MEAS:VOLT? CH{n}", "MEAS:CURR? CH{n}")

    def is_on(self) -> bool:
        """The status is hexadecimal, and has the first output in bit 4."""
        if not re.fullmatch("(0x)?[0-9a-f]+", reply := self.ask(self.state), re.IGNORECASE):
            raise InstrumentError(f"its status {reply[:40]!r} is not a hexadecimal number")
        return bool(int(reply, 16) >> 3 + self.section.output & 1)
