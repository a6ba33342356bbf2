"""An Alicat mass flow controller or meter, for a gas.

Its unit, its gas and its set-point's source are all chosen on its own display, so each is checked.
LS, LSS and LV would lock the display of firmware 7 or older.
"""

import math
import re
import unicodedata

from heatrig.channels.channel import Fault
from heatrig.devices.instruments.alicat_frames import Frame, Layout, layout_of
from heatrig.devices.instruments.instrument import NUMBER, InstrumentError, Reading
from heatrig.devices.instruments.visa import VisaInstrument
from heatrig.physics import units

_TABLE_S = 8.0  # about 1300 characters, at 2400 baud
_QUIET_S = 0.25  # that ends the table
_VERSION_S = 1.0  # GP firmware does not answer VE
_WITH_QUERIES = (10, 5)  # the first firmware that tells its set-point's source and its standard temperature
_SET_POINT_SHARE = 0.002  # by which the set-point in force may differ, besides two of its last digits
_STANDARD_K = 0.2
_NO_READING = {"MOV", "VOV", "POV", "P2O", "TOV", "ADC", "OPL"}
_VALVE_OVERRIDDEN = {"HLD", "EXH"}
# Its name for each gas, and CoolProp's other names for that.
_GASES = {
    "N2": ("nitrogen",), "O2": ("oxygen",), "Ar": ("argon",), "He": ("helium",), "H2": ("hydrogen",),
    "CO2": ("carbondioxide", "r744"), "CO": ("carbonmonoxide",), "CH4": ("methane",), "C2H6": ("ethane",),
    "C3H8": ("propane", "n-propane"), "Ne": ("neon",), "Kr": ("krypton",), "Xe": ("xenon",),
    "N2O": ("nitrousoxide",), "SF6": ("sulfurhexafluoride",), "NH3": ("ammonia",),
}  # fmt: skip
_SPELLINGS = {"sccs": "scc/s", "nccs": "nml/s", "nccm": "nml/min"}


def _spelled(label: str) -> str:
    """One of its units, as a rig file has it. It writes a minute as m."""
    unit = unicodedata.normalize("NFKC", label)
    unit = re.sub(r"(?i)^(sml|scm3)/", "scc/", re.sub(r"/m$", "/min", unit))
    return _SPELLINGS.get(unit.lower(), unit)


def _is_common(gas: str) -> bool:
    names = ["air", *_GASES, *(name for others in _GASES.values() for name in others)]
    return gas.casefold() in map(str.casefold, names)


def _is_standard(unit: str) -> bool:
    """A normal volume is not: it is counted at 0 °C."""
    return units.usual_standard_C(unit) is not None


class Model(VisaInstrument):
    advice = f"{VisaInstrument.advice} Check its unit_id, which is A at first, and that it is not streaming."
    ending = "\r"
    baud = 19_200
    _layout: Layout
    _factor = 1.0  # from its unit to the rig file's
    _sent: float | None = None  # the set-point, in its unit

    @property
    def _id(self) -> str:
        return str(self.section.unit_id or "A")

    def open(self) -> str:
        self._connect()
        self._sent = None
        self._layout = layout_of(self.ask_until_quiet(f"{self._id}??D*", _QUIET_S, _TABLE_S))
        unit = self._layout.unit("mass flow")
        self._factor = self._conversion(_spelled(unit))
        frame = self._frame()
        version = self._version()
        has_queries = version is not None and version >= _WITH_QUERIES
        if has_queries and _is_standard(_spelled(unit)):
            self._require_standard_temperature()
        if self.wiring.gas_flow.is_driven:
            self._require_controller(version)
            self._require_free_valve(frame)
            if has_queries and self.ask(f"{self._id}LSS").split()[1:] == ["A"]:
                raise InstrumentError("its set-point's source is the analogue input. Choose Serial/Front Panel on it")
        firmware = "{}v{:02d}".format(*version) if version else "GP"
        return f"Alicat unit {self._id}, firmware {firmware}, set for {frame.gas} in {unit}"

    def _conversion(self, unit: str) -> float:
        """A rig file that states no unit may have any standard volume."""
        wanted = self.wiring.gas_flow
        own = units.lookup(unit)
        other = units.lookup(wanted.unit)
        if not own or own[0] not in ("standard flow", "mass flow"):
            raise InstrumentError(f"heatrig does not know its unit, {unit[:20]!r}. Choose SLPM or SCCM on it")
        if other and other[0] == own[0] and _is_standard(unit) == _is_standard(wanted.unit):
            factor = own[1] / other[1]
            if math.isclose(factor, 1) or not wanted.unit_is_stated:
                return factor
        raise InstrumentError(
            f"it shows its flow in {unit}, and the rig file expects {wanted.unit}. Change its unit, or in [meters] "
            f'give flow = {{ device = "{self.wiring.name}", unit = "{unit}" }}'
        )

    def _version(self) -> tuple[int, int] | None:
        """None for GP firmware."""
        try:
            reply = self.ask(f"{self._id}VE", _VERSION_S)
        except InstrumentError:
            if self._layout.is_oldest:
                return None
            raise
        if found := re.search(r"\b(\d+)v(\d+)", reply):
            return int(found[1]), int(found[2])
        if self._layout.is_oldest:
            return None
        raise InstrumentError(f"its reply {reply[:40]!r} is not a firmware's version")

    def _require_standard_temperature(self) -> None:
        """Not every device has this query."""
        found = re.fullmatch(rf"[A-Z] +({NUMBER}) +\d+ +\W?([CFK])", self.ask(f"{self._id}DCFRT S"))
        if not found:
            return
        _, factor, zero = units.lookup(found[2]) or ("", 1, 0)
        own_C = float(found[1]) * factor + zero
        wanted_C = self.wiring.gas_flow.standard_C
        if abs(own_C - wanted_C) > _STANDARD_K:
            raise InstrumentError(
                f"it counts its volumes at {own_C:.3g} °C, and the rig file expects {wanted_C:g} °C. "
                f"Give flow.standard_C = {own_C:.3g}"
            )

    def _require_controller(self, version: tuple[int, int] | None) -> None:
        unit = self._layout.unit("set-point")
        as_meter = 'To use it only as a meter, name it in [meters], and set drive.flow = "hand"'
        if not unit:
            raise InstrumentError(f"it is a meter, and has no set-point. {as_meter}")
        if version is None:
            raise InstrumentError(f"its GP firmware has no command for a set-point in its own unit. {as_meter}")
        if unit != self._layout.unit("mass flow"):
            raise InstrumentError(f"its set-point is in {unit[:20]}, unlike its mass flow. Make it control mass flow")

    def _require_free_valve(self, frame: Frame) -> None:
        if flags := frame.flags & _VALVE_OVERRIDDEN:
            raise InstrumentError(f"its valve does not follow the set-point. Cancel the {min(flags)} on its display")

    def _require_gas(self, frame: Frame) -> None:
        """The gas that is selected scales the reading."""
        fluid = self.wiring.gas_flow.fluid
        both_are_common = _is_common(fluid) and _is_common(frame.gas)  # the rig file cannot call two of those the same
        if self.section.gas and not both_are_common:
            is_right = frame.gas.casefold() == self.section.gas.casefold()
        else:
            is_right = fluid.casefold() in (frame.gas.casefold(), *_GASES.get(frame.gas, ()))
        if not is_right:
            raise InstrumentError(
                f"it is set for {frame.gas[:20]}, and the rig's gas is {fluid}. Select that gas on it. "
                "If it is set for a mixture or a rare gas that is the rig's, give that name as its gas in the rig file"
            )

    def _require_set_point(self, frame: Frame, sent: float) -> None:
        last_digit = 10.0 ** -len(frame.set_point.partition(".")[2])
        in_force = float(frame.set_point) if re.fullmatch(NUMBER, frame.set_point) else math.nan
        if not abs(in_force - sent) <= 2 * last_digit + _SET_POINT_SHARE * sent:
            raise InstrumentError(
                f"its set-point is {in_force:g} {self._layout.unit('set-point')}, and it was asked for {sent:.4g}. "
                "Check its full scale, that its set-point's source is Serial/Front Panel, and that it has no ramp"
            )

    def _frame(self, command: str = "") -> Frame:
        frame = self._layout.frame(self.ask(f"{self._id}{command}"), self._id)
        self._require_gas(frame)
        if self._sent is not None:
            self._require_set_point(frame, self._sent)
        return frame

    def read(self) -> list[Reading]:
        frame = self._frame()
        flow: float | Fault
        if frame.flags & _NO_READING:
            flow = Fault.OVER_RANGE
        elif frame.mass_flow is None:
            flow = Fault.FAULT_VALUE
        else:
            flow = frame.mass_flow * self._factor
        return [Reading({"flow": flow}, frame.raw)]

    def set_flow(self, flow: float) -> None:
        """In the rig file's unit. Digits straight after the unit's letter would be a share of its full scale."""
        self._sent = round(flow / self._factor, 4)
        self._require_free_valve(self._frame(f"S {self._sent:.4f}"))
