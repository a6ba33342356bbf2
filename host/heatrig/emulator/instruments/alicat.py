"""An Alicat flow controller. It starts as the rig file says that it is set, and its display can change that."""

import math
import re

from heatrig.emulator import faults
from heatrig.emulator.blower import stream
from heatrig.emulator.instruments.signals import Signals
from heatrig.emulator.instruments.twin import TextTwin
from heatrig.emulator.meters import standard_kg_m3
from heatrig.physics import units

_STANDARD_C = 25.0
_GAIN = 0.997
_NOISE = 0.001
_FLAGS = ("OPL", "POV", "P2O", "TOV", "VOV", "MOV", "TMF", "OVR", "HLD", "EXH", "LCK")


class Alicat(TextTwin):
    ending = b"\r"
    reply_ending = b"\r"

    def __init__(self, signals: Signals) -> None:
        super().__init__(signals)
        rig = self.apparatus.rig
        meter = next((meter for _, meter in signals.meters.values()), None)
        self._id = str(signals.section.unit_id or "A")
        self._kg_s_per_re = stream(rig, 1, self.apparatus.setup.room_C).kg_s
        self.unit = (meter and meter.unit) or "SLPM"
        self.gas = signals.section.gas or "".join(rig.fluid.split()).capitalize()
        self.standard_C = _STANDARD_C if rig.flow.standard_C is None else rig.flow.standard_C
        self.firmware = (10, 20)
        self.source = "S"  # of its set-point. "A" is the analogue input
        self.full_scale = math.inf
        self.flags: list[str] = []
        self.set_point = 0.0
        self._densities: dict[float, float] = {}

    @property
    def _unit_kg_s(self) -> float:
        quantity, factor, _ = units.lookup(self.unit) or ("", 1, 0)
        if quantity == "mass flow":
            return factor * _GAIN
        celsius = 0.0 if units.usual_standard_C(self.unit) is None else self.standard_C
        if celsius not in self._densities:
            self._densities[celsius] = standard_kg_m3(self.apparatus.rig, celsius)
        return factor * self._densities[celsius] / 3600 * _GAIN

    def _table(self) -> str:
        unit = "".join(self.unit.split())
        rows = [
            ("ID_", "NAME______________________", "TYPE_______", "WIDTH", "NOTES___________________"),
            ("700", "Unit ID", "string", "1", ""),
            ("002", "Abs Press", "s decimal", "7/2", "010 02 PSIA"),
            ("003", "Flow Temp", "s decimal", "7/2", "002 02 `C"),
            ("004", "Volu Flow", "s decimal", "8/3", "007 02 LPM"),
            ("005", "Mass Flow", "s decimal", "8/3", f"007 02 {unit}"),
            ("037", "Mass Flow Setpt", "s decimal", "7/3", f"007 02 {unit}"),
            ("703", "Gas", "string", "6", ""),
            ("701", "*Error", "string", "3", "ADC"),
            *(("702", "*Status", "string", "3", flag) for flag in _FLAGS),
        ]
        return "".join(
            f"{self._id} D{n:02d} {code} {name:<26} {kind:<11} {width:>5} {notes}\r"
            for n, (code, name, kind, width, notes) in enumerate(rows)
        )

    def _frame(self) -> str:
        apparatus = self.apparatus
        signals = self.signals
        flow = signals.unless_frozen("mass", apparatus.stream.kg_s / self._unit_kg_s * signals.draw.gauss(1, _NOISE))
        litres = signals.unless_frozen("volume", apparatus.stream.m3h * apparatus.expansion / 0.06)
        celsius = signals.unless_frozen("temperature", apparatus.room_C)
        numbers = f"+014.70 {celsius:+07.2f} {litres:+08.3f} {flow:+08.3f} {self.set_point:07.3f}"
        return " ".join([self._id, numbers, f"{self.gas:>7}", *self.flags])

    def handle(self, message: str) -> str | None:
        if not message.upper().startswith(self._id):
            return None
        command = message[1:].upper()
        if command.startswith("L") and self.firmware < (8, 0):  # it takes that for the command to lock its display
            self.flags.append("LCK")
            return self._frame()
        if asked := re.fullmatch(r"S ?(\d+\.?\d*)", command):
            if self.source != "A":
                self.set_point = min(float(asked[1]), self.full_scale)
            self.tick()
            return self._frame()
        replies = {"VE": "{}   {}v{:02d}.0-R24 Jan  9 2025,15:04:07".format(self._id, *self.firmware)}
        if self.firmware >= (10, 5):
            replies["LSS"] = f"{self._id} {self.source}"
            replies["DCFRT S"] = f"{self._id} {self.standard_C:+.2f} 2 `C"
        if command == "??D*":
            return self._table()
        return replies.get(command, "?") if command else self._frame()

    def tick(self) -> bytes:
        active = self.apparatus.faults_on(faults.ON_OUTPUT, 1)
        actuators = self.apparatus.actuators
        if actuators and "stuck-output" not in active and "HLD" not in self.flags:
            actuators.bench_re = 0.0 if active else self.set_point * self._unit_kg_s / self._kg_s_per_re
        return b""
