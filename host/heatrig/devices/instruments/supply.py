"""A DC supply that speaks SCPI."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar

from heatrig.channels.channel import Fault
from heatrig.devices.instruments.instrument import InstrumentError, Key, Reading, measured, number
from heatrig.devices.instruments.visa import VisaInstrument

_OVER_VOLTAGE = 1.1  # of the highest voltage that is set


@dataclass(frozen=True)
class Watchdog:
    """It switches the output off when no message has come for {seconds}."""

    arm: tuple[str, ...]
    checks: tuple[tuple[str, str], ...]  # each query, and the reply that it must give
    disarm: tuple[str, ...]


class Supply(VisaInstrument):
    """In a command, {n} is the output's number."""

    identity: ClassVar[str]  # a pattern
    remote: ClassVar[tuple[str, ...]] = ()  # before any other command
    local: ClassVar[tuple[str, ...]] = ()  # at the end
    voltage: ClassVar[str] = "VOLT {volts}"
    limits: ClassVar[tuple[str, ...]] = ("CURR {amps}", "VOLT:PROT {over_volts}")
    current_limit: ClassVar[str] = "CURR?"
    clear: ClassVar[tuple[str, ...]] = ()  # a latched protection
    on: ClassVar[str] = "OUTP ON"
    off: ClassVar[str] = "OUTP OFF"
    state: ClassVar[str] = "OUTP?"
    measure: ClassVar[tuple[str, ...]] = ("MEAS:VOLT?", "MEAS:CURR?")  # the replies begin with the volts and the amps
    watchdog: ClassVar[Watchdog | None] = None
    off_first = False  # it may be on, and asking for its identity would feed its watchdog

    def _do(self, *commands: str, **numbers: float) -> None:
        words = {key: f"{value:.5g}" for key, value in numbers.items()}
        self.send(*(command.format(n=self.section.output, **words) for command in commands))

    def _ask(self, query: str) -> str:
        return self.ask(query.format(n=self.section.output))

    def open(self) -> str:
        self._connect()
        if self.off_first:
            self._do(*self.remote, self.off)
        return self.identify(self.identity)

    def read(self) -> list[Reading]:
        fields = (raw := ",".join(map(self._ask, self.measure))).split(",")
        if len(fields) < 2:
            raise InstrumentError(f"its reply {raw[:40]!r} has no current")
        volts, amps = map(measured, fields[:2])
        power = Fault.OVER_RANGE if isinstance(volts, Fault) or isinstance(amps, Fault) else volts * amps
        values: dict[Key, float | Fault] = {"voltage": volts, "current": amps, "power": power}
        return [Reading(values, raw)]

    @staticmethod
    def _meaning(reply: str) -> float:
        return {"ON": 1.0, "OFF": 0.0}[word] if (word := reply.upper()) in ("ON", "OFF") else number(reply)

    def is_on(self) -> bool:
        return bool(self._meaning(self._ask(self.state)))

    def switch_off(self) -> None:
        self._do(*self.remote, self.off)
        self._do(self.voltage, volts=0)
        if self.is_on():
            raise InstrumentError("its output is still on, although it was told to switch off")

    def make_safe(self, most_V: float, most_A: float, watchdog_s: int) -> None:
        """Switches it off, and sets and verifies its limits and its watchdog."""
        self.off_first = True
        self.switch_off()
        self._do(*self.clear, *self.limits, amps=most_A, over_volts=_OVER_VOLTAGE * most_V)
        if not math.isclose(amps := number(self._ask(self.current_limit)), most_A, rel_tol=0.02, abs_tol=0.01):
            raise InstrumentError(
                f"its current limit is {amps:g} A, and it was asked for {most_A:.3g} A. That may be beyond its rating, "
                "so lower drive.max_W"
            )
        if self.watchdog:
            self._do(*self.watchdog.arm, seconds=watchdog_s)
            for query, wanted in self.watchdog.checks:
                if self._meaning(reply := self._ask(query)) != self._meaning(wanted.format(seconds=watchdog_s)):
                    raise InstrumentError(f"its watchdog is not armed, because {query} gives {reply}")

    def set_voltage(self, volts: float, switch_on: bool) -> None:
        """The query at the end shows that the commands have arrived."""
        self._do(self.voltage, *[self.on] * switch_on, volts=volts)
        self.is_on()

    def abandon(self) -> None:
        """The link has failed, but perhaps in one direction only."""
        with suppress(InstrumentError):
            self._do(self.off)

    def release(self) -> None:
        """Gives it back to its front panel. Its output must be off."""
        with suppress(InstrumentError):
            self._do(*(self.watchdog.disarm if self.watchdog else ()), *self.local)
            self.is_on()
