"""An Alicat mass flow controller or meter, for a gas."""

import re

from heatrig.channels.channel import Fault
from heatrig.devices.instruments.instrument import NUMBER, InstrumentError, Reading
from heatrig.devices.instruments.visa import VisaInstrument

# The pressure, the temperature, the volume flow, the mass flow and any set-point and total; the gas; any flags.
_FRAME = re.compile(rf"([A-Z])((?: +{NUMBER}){{4,6}}) +(\S*[A-Za-z]\S*)((?: +[A-Z]{{3}})*)")
_NO_READING = {"MOV", "VOV", "POV", "TOV", "ADC", "OPL"}


class Model(VisaInstrument):
    advice = f"{VisaInstrument.advice} Check its unit_id, which is A at first, and that it is not streaming."
    ending, baud = "\r", 19_200

    def _frame(self, command: str = "") -> re.Match[str]:
        unit_id = self.section.unit_id or "A"
        if not (match := _FRAME.fullmatch(reply := self.ask(f"{unit_id}{command}"))) or match[1] != unit_id:
            raise InstrumentError(f"its reply {reply[:60]!r} is not the data frame of a gas flow controller")
        return match

    def open(self) -> str:
        self._connect()
        frame = self._frame()
        return f"Alicat unit {frame[1]}, set for {frame[3]}"

    def read(self) -> list[Reading]:
        frame = self._frame()
        flow = Fault.OVER_RANGE if _NO_READING & set(frame[4].split()) else float(frame[2].split()[3])
        return [Reading({"flow": flow}, frame[0])]

    def set_flow(self, flow: float) -> None:
        """In the unit that it shows. Digits straight after the unit's letter would be a share of its full scale."""
        self._frame(f"S {flow:.4f}")
