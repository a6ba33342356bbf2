"""What a calibration holds, and how it corrects readings. docs/calibration.md describes the file."""

from typing import Literal

import numpy as np
from pydantic import Field

from heatrig.errors import InputError
from heatrig.measure.thermocouple import emf_mV, temperature_C
from heatrig.rig.model import Rig
from heatrig.rig.sections import Section

FORMAT = 1
MeterName = Literal["voltage", "current", "flow"]


class BathReading(Section):
    name: str
    true_C: float
    read_C: float
    residual_K: float
    used: bool = True


class SensorFit(Section):
    """true EMF = gain × measured EMF + offset_mV. A converter's errors are all linear in EMF."""

    input: int | None = None
    gain: float = Field(default=1.0, gt=0.5, lt=1.5)
    offset_mV: float = Field(default=0.0, gt=-2, lt=2)
    u_K: float | None = Field(default=None, ge=0)  # None: zeroed, but never fitted to fixed points
    range_C: tuple[float, float] | None = None
    baths: tuple[BathReading, ...] = ()


class MeterFit(Section):
    """true = gain × measured + offset. For flow, `measured` is the volume flow, and only the gain applies."""

    gain: float = Field(gt=0.5, lt=2)
    offset: float = 0.0
    u_percent: float = Field(ge=0)


class LossFit(Section):
    conductance_W_K: float = Field(gt=0)  # between the paired thermocouples, over the whole tube
    u_percent: float = Field(ge=0)


class Calibration(Section):
    format: Literal[1] = 1
    board: str | None = None
    emulated: bool = False
    made: dict[str, str] = {}
    sensors: dict[str, SensorFit] = {}
    manometer_zero_Pa: float = 0.0
    meters: dict[MeterName, MeterFit] = {}
    loss: LossFit | None = None

    def correct_emf(self, names: tuple[str, ...], emf: np.ndarray) -> np.ndarray:
        if not self.sensors:
            return emf
        fits = [self.sensors.get(name, _IDENTITY) for name in names]
        return emf * np.array([fit.gain for fit in fits]) + np.array([fit.offset_mV for fit in fits])

    def correct_C(self, names: tuple[str, ...], celsius: np.ndarray) -> np.ndarray:
        """For readings that are already temperatures, as in a table."""
        return temperature_C(self.correct_emf(names, emf_mV(celsius)))

    def uncorrected_C(self, name: str, true_C: float) -> float:
        """What a sensor shows before correction, at a true temperature."""
        fit = self.sensors.get(name, _IDENTITY)
        return float(temperature_C((emf_mV(true_C) - fit.offset_mV) / fit.gain))

    def correct_meter(self, name: MeterName, value: np.ndarray | float) -> np.ndarray | float:
        fit = self.meters.get(name)
        return value * fit.gain + fit.offset if fit else value

    @property
    def flow_gain(self) -> float:
        return self.meters["flow"].gain if "flow" in self.meters else 1.0

    @property
    def lagging_W_K(self) -> float | None:
        return self.loss.conductance_W_K if self.loss else None

    def doubts(self, rig: Rig, celsius: np.ndarray, trusted: bool) -> list[str]:
        """Warnings for logged temperatures that this calibration does not cover."""
        read = {name: value for name, value in zip(rig.names, celsius, strict=True) if not np.isnan(value)}
        found = []
        if not trusted and (raw := [name for name in read if name not in self.sensors]):
            which = "the thermocouples are" if len(raw) == len(read) else f"{', '.join(raw)}:"
            found.append(f"{which} not calibrated, and may be 4 K out; see 'heatrig calibrate'")
        spans = {name: fit.range_C for name, fit in self.sensors.items() if fit.range_C and name in read}
        if beyond := [name for name, (low, high) in spans.items() if not low - 40 <= read[name] <= high + 40]:
            found.append(f"more than 40 K outside the calibrated range: {', '.join(beyond)}")
        return found

    def check_fits(self, rig: Rig, board: str | None, source: str) -> None:
        """Refuse a calibration that belongs to another board or another wiring."""
        if board and self.board and board != self.board:
            raise InputError(f"{source} was made for board {self.board}, not for this one, {board}")
        for name, fit in self.sensors.items():
            sensor = rig.sensors.get(name)
            if sensor and None not in (fit.input, sensor.input) and fit.input != sensor.input:
                raise InputError(
                    f"{source} has {name} on input {fit.input}, but the rig has it on input {sensor.input}; "
                    "calibrate it again where it now is"
                )
        if self.sensors and not set(self.sensors) & set(rig.sensors):
            raise InputError(f"{source} names none of the sensors of rig {rig.name}")


_IDENTITY = SensorFit()
