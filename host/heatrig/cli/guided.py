"""Talks the operator through a calibration at the board. At an emulated one, it does the operator's part too."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import click
import numpy as np

from heatrig.channels.average import Average, average
from heatrig.channels.calibration import Calibration, MeterName
from heatrig.channels.channel import Fault
from heatrig.channels.fitting import MIN_BATHS, Bath, check_bath, still_average, suspect_reference
from heatrig.channels.fixed_points import FIXED_POINTS, fixed_point_C, recognise
from heatrig.cli import options
from heatrig.cli.emulation import Emulation, board_line
from heatrig.cli.endings import FATAL_SIGNALS, on_console_close, on_signals
from heatrig.devices.board.frames import PROTOCOL
from heatrig.devices.board.interlock import OUTDATED
from heatrig.devices.board.listen import Listener, listening
from heatrig.emulator.emulator import Emulator
from heatrig.errors import InputError
from heatrig.experiments.meters import orifice_flow_m3_s
from heatrig.experiments.registry import may_be_heated
from heatrig.physics.fluid import ATMOSPHERE_Pa, fluid_of
from heatrig.reporting.terminal import say
from heatrig.rig.declaration import FLOW_RATE
from heatrig.rig.model import Rig

_METER_SECONDS = 10.0
_FEWEST_SCANS = 8  # of a still reading
_METER_UNITS: dict[MeterName, str] = {"voltage": "V", "current": "A", "flow": "m3/h"}
_BATH_RANGE_C = (-190, 1300)
_SECONDS_AN_HOUR = 3600
_EMULATED_SETTINGS = (0.5, 1.0, 1.5)  # times the usual flow and voltage
_EMULATED_WAIT_S = 5  # after the emulated operator has changed something


class Guide:
    def __init__(
        self,
        rig: Rig,
        old: Calibration,
        listener: Listener,
        emulator: Emulator | None,
        pressure_Pa: float,
        seconds: float,
    ) -> None:
        self._rig = rig
        self._old = old
        self._listener = listener
        self._emulator = emulator
        self._pressure_Pa = pressure_Pa
        self._seconds = seconds

    def owned(self) -> Calibration:
        """The old calibration, marked as this board's."""
        marks = {"board": self._listener.session.board_id, "emulated": self._old.emulated or self._listener.emulated}
        return self._old.model_copy(update=marks)

    def _ask(self, instruction: str) -> None:
        if self._emulator:
            say(instruction)
        else:
            click.prompt(f"{instruction}, then press Enter", default="", show_default=False, err=True)

    def _still(self, what: str, sensors: Sequence[str] = ()) -> Average:
        elsewhere = ~np.isin(self._rig.names, sensors or self._rig.names)
        say(f"reading for {self._seconds:g} s")
        window = self._listener.collect(Calibration(), self._pressure_Pa, self._seconds, count=_FEWEST_SCANS)
        window = window.without(np.broadcast_to(elsewhere, window.raw_C.shape), Fault.NOT_WIRED)
        return still_average(window, self._rig, what)

    def baths(self, names: Sequence[str], sensors: Sequence[str]) -> list[Bath]:
        planned = [self._bath(name) for name in names]
        if len({round(true_C) for _, true_C in planned}) < MIN_BATHS:
            raise InputError(
                f"--baths gives {len(planned)} fixed points. A calibration needs {MIN_BATHS}, so that a wrong one can "
                "be detected."
            )
        found: list[Bath] = []
        for name, true_C in planned:
            self._ask(f"Put the junctions in the {name} bath ({true_C:.2f} °C) and let them settle")
            if self._emulator:
                self._emulator.bath_C = true_C
                self._emulator.run(_EMULATED_WAIT_S)
            bath = self._read_bath(name, true_C, sensors)
            if bath:
                found.append(bath)
        return found

    def _read_bath(self, name: str, true_C: float, sensors: Sequence[str]) -> Bath | None:
        """A slip costs this one reading: it is taken again, or done without."""
        while True:
            bath = None
            try:
                bath = Bath(name, true_C, self._still(f"the {name} bath", sensors).temperature_C)
                wanted = [i for i, each in enumerate(self._rig.names) if each in (sensors or self._rig.names)]
                check_bath(bath, self._rig, wanted)
                return bath
            except InputError as error:
                if self._emulator:
                    say(f"warning: {error}")
                    return bath
                others = ["skip", "keep"] if bath else ["skip"]
                question = f"{error} Correct that and read again, or {' or '.join(others)} this reading?"
                answer = click.prompt(question, "again", type=click.Choice(["again", *others]), err=True)
                if answer != "again":
                    return bath if answer == "keep" else None

    def _bath(self, text: str) -> tuple[str, float]:
        name = recognise(text)
        if name:
            return name, fixed_point_C(name, self._pressure_Pa)
        try:
            return f"{text} °C", options.Number(*_BATH_RANGE_C, "°C").convert(text, None, None)
        except click.BadParameter:
            raise InputError(
                f"--baths {text}: give a temperature in °C, or one of {', '.join(FIXED_POINTS)}."
            ) from None

    def cold_rig(self) -> tuple[np.ndarray, float]:
        self._ask("Check that the whole rig is cold, as after a night, and switch the fan and the heater off")
        if self._emulator:
            self._emulator.turn(replace(self._emulator.operating, re=0))
            self._emulator.run(_EMULATED_WAIT_S)
        while True:
            try:
                mean = self._still("the rig")
                return mean.temperature_C, mean.of("manometer")
            except InputError as error:
                if self._emulator or not _wants_retry(error):
                    raise

    def meters(self) -> dict[MeterName, tuple[np.ndarray, np.ndarray]]:
        """By meter, what the board read at each setting, and what the reference did."""
        self._listener.session.want_heat = may_be_heated(self._rig)
        self._ask("The board is about to let the heater have power. Start the fan, turn the variac down")
        self._listener.collect(Calibration(), self._pressure_Pa)
        usual = self._emulator.operating if self._emulator else None
        read = np.zeros((0, len(_METER_UNITS)))  # by (setting, meter)
        true = read.copy()
        while self._wants_a_setting(done=len(read)):
            self._ask("Set the variac and the valve")
            if self._emulator and usual:
                share = _EMULATED_SETTINGS[len(read)]
                self._emulator.turn(replace(usual, re=usual.re * share, watts=usual.watts * share**2))
                self._emulator.run(_EMULATED_WAIT_S)
            shown = self._read_meters()
            with np.errstate(divide="ignore", invalid="ignore"):  # a meter may have read 0
                earlier_gains = true / read
            references = self._references(shown, earlier_gains)
            read = np.vstack([read, shown])
            true = np.vstack([true, references])
        return {name: (read[:, i], true[:, i]) for i, name in enumerate(_METER_UNITS)}

    def _wants_a_setting(self, done: int) -> bool:
        if self._emulator:
            return done < len(_EMULATED_SETTINGS)
        return done < 2 or click.confirm("Another setting?", True, err=True)

    def _read_meters(self) -> list[float]:
        """Without the gains of the old calibration."""
        unscaled = self._old.model_copy(update={"meters": {}})
        mean = average(self._listener.collect(unscaled, self._pressure_Pa, _METER_SECONDS), self._rig)
        return [mean.of("voltage"), mean.of("current"), self._flow_m3h(mean)]

    def _flow_m3h(self, mean: Average) -> float:
        if not self._rig.declared.has(FLOW_RATE) or math.isnan(mean.of("manometer")):
            return math.nan
        inlet = fluid_of(self._rig).at(mean.temperature_C[self._rig.indices("inlet")[0]], self._pressure_Pa)
        return float(orifice_flow_m3_s(self._rig.flow, mean.of("manometer"), inlet.density) * _SECONDS_AN_HOUR)

    def _references(self, read: list[float], earlier_gains: np.ndarray) -> list[float]:
        if self._emulator:
            volts = math.sqrt(self._emulator.operating.watts * self._rig.heater.resistance_ohm)
            true = [volts, self._emulator.operating.watts / volts, self._emulator.stream.m3h]
            return [math.nan if math.isnan(shown) else value for shown, value in zip(read, true, strict=True)]
        return [
            math.nan if math.isnan(shown) else _reference(shown, unit, gains)
            for shown, unit, gains in zip(read, _METER_UNITS.values(), earlier_gains.T, strict=True)
        ]


def _reference(shown: float, unit: str, earlier_gains: np.ndarray) -> float:
    """NaN if it is skipped. One that looks mistyped must be typed the same twice."""
    question = f"The board reads {shown:.4g} {unit}. The reference reads (0 to skip)"
    questioned = None
    while True:
        answer = click.prompt(question, type=options.Number(0, None, unit), err=True)
        if not answer:
            return math.nan
        try:
            warning = suspect_reference(shown, answer, earlier_gains)
        except InputError as error:
            say(str(error))
            continue
        if not warning or answer == questioned:
            return float(answer)
        say(f"This reading looks mistyped: {warning}. Correct it, or type the same again if it is right.")
        questioned = answer


def _wants_retry(error: InputError) -> bool:
    try:
        return click.confirm(f"{error} Read again?", default=True, err=True)
    except click.Abort:
        return False


@contextmanager
def guide(
    rig: Rig,
    old: Calibration,
    source: str,
    pressure_Pa: float | None,
    *,
    seconds: float,
    port: str | None,
    emulate: bool,
    emulation: Emulation,
) -> Iterator[Guide]:
    ending = False

    def leave() -> None:
        nonlocal ending
        if not ending:  # a second signal must not cut short the switching off
            ending = True
            raise click.Abort

    with (
        on_signals(leave, *FATAL_SIGNALS),
        board_line(rig, port, emulate, emulation) as (line, emulator),
        listening(line, rig) as listener,
        on_console_close(listener.session.abandon),
    ):
        old.check_fits(rig, listener.session.board_id, source)
        if listener.session.protocol < PROTOCOL:
            say(f"warning: {OUTDATED}")
        yield Guide(rig, old, listener, emulator, pressure_Pa or ATMOSPHERE_Pa, seconds)
