"""What a calibration holds, and how it corrects readings. docs/reference/calibration-file.md describes the file."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, cast

import numpy as np
from pydantic import Field, model_validator

from heatrig.channels.channel import Fault
from heatrig.channels.samples import Samples
from heatrig.channels.thermocouple import emf_mV, temperature_C
from heatrig.errors import InputError
from heatrig.results import Advice
from heatrig.rig.model import Rig
from heatrig.schema import Section

FORMAT = 2
_SAME_TUBE = 0.05  # a rig file may be corrected by this much and still describe the same tube
MeterName = Literal["voltage", "current", "flow"]


@dataclass(frozen=True)
class Losses:
    """What a loss calibration found."""

    conductance_W_K: float  # over the heated length
    share: float
    between_pairs: bool  # or from the wall to the room
    outlet_gain: float | None = None  # the fluid's true rise over the one that is read
    outlet_to_axis: float = 0.0  # or how far the sensors read from the mixed fluid toward that on the axis
    outlet_share: float = 0.0
    correlation: float = 0.0  # of the two errors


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
    conductance_W_K: float = Field(gt=0)  # over the heated length
    u_percent: float = Field(ge=0)
    between: Literal["pairs", "wall and room"] = "pairs"


class OutletFit(Section):
    """The fluid's true rise = gain × the one that is read, which lies `to_axis` of the way to that on the axis."""

    gain: float = Field(gt=0.4, lt=3)
    to_axis: float = Field(default=0.0, gt=-2, lt=1)
    u_percent: float = Field(ge=0)
    correlation: float = Field(default=0.0, ge=-1, le=1)  # with the error of the loss that the same fit gave


class ThermalFit(Section):
    """What the thermal model has learnt of the tube. It speeds forecasts, and enters no reduction."""

    mean: dict[str, float]
    covariance: list[list[float]]

    @model_validator(mode="after")
    def _is_a_covariance(self) -> Self:
        if [len(row) for row in self.covariance] != [len(self.mean)] * len(self.mean) or not self.mean:
            raise ValueError("covariance needs a row and a column for each entry of mean.")
        matrix = np.array(self.covariance)
        if (
            np.any(np.diag(matrix) <= 0)
            or np.linalg.eigvalsh(matrix / np.sqrt(np.outer(*[np.diag(matrix)] * 2)))[0] < -1e-6
        ):
            raise ValueError("covariance is not a valid covariance matrix. Run 'heatrig calibrate model' again.")
        return self


class MadeFor(Section):
    name: str
    bore_mm: float | None = None
    length_mm: float | None = None

    @classmethod
    def of(cls, rig: Rig) -> Self:
        return cls(name=rig.name, **rig.calibrated_sizes)

    def same_as(self, other: Self) -> bool:
        sizes = ((self.bore_mm, other.bore_mm), (self.length_mm, other.length_mm))
        return self.name == other.name and all(math.isclose(a or 0, b or 0, rel_tol=_SAME_TUBE) for a, b in sizes)

    def __str__(self) -> str:
        return self.name + (
            f" ({self.bore_mm:g} mm bore, {self.length_mm:g} mm long)" if self.bore_mm and self.length_mm else ""
        )


class Calibration(Section):
    format: Literal[2] = 2
    rig: MadeFor | None = None  # format 1 does not say
    board: str | None = None
    emulated: bool = False
    made: dict[str, str] = {}
    sensors: dict[str, SensorFit] = {}
    manometer_zero_Pa: float = 0.0
    meters: dict[MeterName, MeterFit] = {}
    loss: LossFit | None = None
    outlet: OutletFit | None = None
    thermal: ThermalFit | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_format_1(cls, raw: Any) -> Any:
        """Format 2 only adds keys."""
        return raw | {"format": FORMAT} if isinstance(raw, dict) and raw.get("format") == 1 else raw

    def correct_C(self, names: tuple[str, ...], celsius: np.ndarray) -> np.ndarray:
        if not self.sensors:
            return celsius
        gain, offset_mV = np.array([(f.gain, f.offset_mV) for f in (self.sensors.get(n, _IDENTITY) for n in names)]).T
        return temperature_C(emf_mV(celsius) * gain + offset_mV)

    def apply(self, samples: Samples) -> Samples:
        if not (self.sensors or self.meters or self.manometer_zero_Pa):
            return samples
        channels, values = samples.channels, samples.values.copy()
        count = channels.sensor_count
        values[:, :count] = self.correct_C(channels.names[:count], samples.temperature_C)
        for i, channel in enumerate(channels[count:], count):
            if channel.role in ("voltage", "current"):
                values[:, i] = self.correct_meter(channel.role, values[:, i])
            elif channel.role == "manometer" and (channel.full_scale or self.board is None):
                values[:, i] -= self.manometer_zero_Pa  # a board's zero belongs to its own manometer alone
        return replace(samples, values=values).without(np.isnan(values[:, :count]), Fault.OUT_OF_RANGE)

    def sensor_uncertainty(self, rig: Rig, trusted: bool) -> tuple[np.ndarray, float]:
        """Each sensor's own, and a bank's, in K. `trusted` readings count as calibrated without a calibration file."""
        stated, own, all_fitted = rig.uncertainty, [], True
        for name, sensor in rig.sensors.items():
            if (fit := self.sensors.get(name)) and fit.u_K is not None:
                own.append(max(fit.u_K, stated.sensor_K))
            else:  # a quick zero removes a bank's offset, but says nothing of any gain
                own.append(stated.sensor_K if trusted else stated.uncalibrated_sensor_K)
                all_fitted &= trusted or fit is not None or sensor.input is None
        return np.array(own), stated.bank_K if all_fitted else stated.uncalibrated_bank_K

    def uncorrected_C(self, name: str, true_C: float) -> float:
        """What a sensor shows before correction, at a true temperature."""
        fit = self.sensors.get(name, _IDENTITY)
        return float(temperature_C((emf_mV(true_C) - fit.offset_mV) / fit.gain))

    def correct_meter(self, name: str, value: np.ndarray) -> np.ndarray:
        fit = self.meters.get(cast(MeterName, name))
        return value * fit.gain + fit.offset if fit else value

    @property
    def flow_gain(self) -> float:
        return self.meters["flow"].gain if "flow" in self.meters else 1.0

    @property
    def losses(self) -> Losses | None:
        if not self.loss:
            return None
        found = Losses(self.loss.conductance_W_K, self.loss.u_percent / 100, self.loss.between == "pairs")
        if not (outlet := self.outlet):
            return found
        return replace(
            found,
            outlet_gain=outlet.gain,
            outlet_to_axis=outlet.to_axis,
            outlet_share=outlet.u_percent / 100,
            correlation=outlet.correlation,
        )

    def warnings(self, rig: Rig, celsius: np.ndarray, trusted: bool, emulated: bool) -> list[str]:
        """Warnings and advice for readings that this calibration does not cover. `emulated` is said of the readings."""
        read = {name: value for name, value in zip(rig.names, celsius, strict=True) if not np.isnan(value)}
        found = []
        if self.emulated and not emulated:
            found.append("The calibration was made on emulated data, so this result is not a measurement.")
        if not trusted and (raw := [name for name in read if name not in self.sensors]):
            which = "The thermocouples are" if len(raw) == len(read) else f"{', '.join(raw)}:"
            found.append(Advice(f"{which} not calibrated, and may be wrong by 4 K. Run 'heatrig calibrate'."))
        spans = {name: fit.range_C for name, fit in self.sensors.items() if fit.range_C and name in read}
        if beyond := [name for name, (low, high) in spans.items() if not low - 40 <= read[name] <= high + 40]:
            found.append(
                f"These sensors are more than 40 K outside the calibrated range: {', '.join(beyond)}. Calibrate "
                "them over a wider range."
            )
        return found

    def check_fits(self, rig: Rig, board: str | None, source: str) -> None:
        """Refuse a calibration that belongs to another rig, another board or another wiring."""
        if self.rig and not self.rig.same_as(this := MadeFor.of(rig)):
            raise InputError(
                f"{source} was made for rig {self.rig}, not for {this}. Calibrate this rig. If the two are the same "
                "rig, correct [rig] in the calibration file."
            )
        if board and self.board and board != self.board:
            raise InputError(
                f"{source} was made for board {self.board}, not for this one, {board}. Calibrate this board."
            )
        for name, fit in self.sensors.items():
            sensor = rig.sensors.get(name)
            if sensor and None not in (fit.input, sensor.input) and fit.input != sensor.input:
                raise InputError(
                    f"{source} has {name} on input {fit.input}, but the rig has it on input {sensor.input}. "
                    "Calibrate it again where it now is."
                )
        if self.sensors and not set(self.sensors) & set(rig.sensors):
            raise InputError(f"{source} names none of the sensors of rig {rig.name}. Give this rig's own calibration.")


def stored_losses(found: Losses) -> tuple[LossFit, OutletFit | None]:
    loss = LossFit(
        conductance_W_K=float(f"{found.conductance_W_K:.5g}"),
        u_percent=round(100 * found.share, 3),
        between="pairs" if found.between_pairs else "wall and room",
    )
    if not found.outlet_gain:
        return loss, None
    return loss, OutletFit(
        gain=round(found.outlet_gain, 5),
        to_axis=round(found.outlet_to_axis, 5),
        u_percent=round(100 * found.outlet_share, 3),
        correlation=round(found.correlation, 3),
    )


_IDENTITY = SensorFit()
