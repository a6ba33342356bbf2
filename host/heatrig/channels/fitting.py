"""Fits the corrections that a calibration holds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatrig.channels.average import Average, average
from heatrig.channels.calibration import BathReading, Calibration, MeterFit, SensorFit
from heatrig.channels.samples import Samples
from heatrig.channels.thermocouple import CHIP_mV_PER_K, emf_mV, temperature_C
from heatrig.errors import InputError
from heatrig.rig.model import Rig
from heatrig.rig.sections import BANKS

MIN_BATHS = 3
_MIN_SPAN_K = 30.0
_BATH_K = 0.1  # how well a bath realises its nominal temperature
_SUSPECT_K = 1.0
_WORST_K = 3.0
_DRIFT_K = 0.15  # over the time that it is read
_COLD_BANK_K, _COLD_SENSOR_K = 6.0, 2.5
_STRAY_SHARE = 0.03  # of a bath's difference from the room: a gain error, on top of those two
_METER_FACTOR = 1.5  # the furthest that a meter may be from its reference
_METER_SLIP = (0.04, 0.15)  # a reference this far from its fellows, or from the meter, may be mistyped


@dataclass(frozen=True)
class Bath:
    name: str
    true_C: float
    read_C: np.ndarray  # by sensor, uncorrected; NaN where not read


def _line(read_mV: np.ndarray, true_mV: np.ndarray) -> tuple[np.ndarray, float]:
    """Gain and offset, and the standard deviation of the residuals in kelvin."""
    line = np.polyfit(read_mV, true_mV, 1)
    residual_K = (np.polyval(line, read_mV) - true_mV) / CHIP_mV_PER_K
    return line, float(np.sqrt(residual_K @ residual_K / (len(read_mV) - 2)))


def fit_sensor(name: str, baths: Sequence[Bath], column: int, input_number: int | None) -> SensorFit:
    """A bath that disagrees with all the others is marked as not used."""
    baths = [bath for bath in baths if np.isfinite(bath.read_C[column])]
    true_C, read_C = np.array([bath.true_C for bath in baths]), np.array([bath.read_C[column] for bath in baths])
    if (distinct := len(set(true_C.round()))) < MIN_BATHS:
        raise InputError(
            f"{name} was read at {distinct} fixed points. A calibration needs {MIN_BATHS}, so that a wrong one can be "
            "detected. Add a fixed point."
        )
    if np.ptp(true_C) < _MIN_SPAN_K or np.ptp(read_C) < _MIN_SPAN_K / 2:
        raise InputError(
            f"{name}: its readings span {np.ptp(read_C):.0f} K, and a fit needs {_MIN_SPAN_K:.0f} K. Use fixed "
            "points that are further apart."
        )
    true_mV, read_mV = emf_mV(true_C), emf_mV(read_C)
    kept = np.ones(len(baths), bool)
    line, scatter_K = _line(read_mV, true_mV)
    if scatter_K > _SUSPECT_K / 2 and distinct > MIN_BATHS:
        without = [_line(np.delete(read_mV, i), np.delete(true_mV, i)) for i in range(len(baths))]
        # Leaving out an inner point can also straighten the rest, but only with an absurd gain.
        worst = int(np.argmin([scatter + 20 * abs(fit[0] - 1) for fit, scatter in without]))
        if without[worst][1] < scatter_K / 2:
            kept[worst] = False
            line, scatter_K = without[worst]
    if scatter_K > _WORST_K or abs(line[0] - 1) > 0.2 or abs(line[1]) > 1:
        raise InputError(
            f"{name}: its readings do not follow the fixed points (gain {line[0]:.3f}, scatter {scatter_K:.1f} K). "
            "Check that it is type K, is not reversed, and is in the bath."
        )
    # The line is least certain at the ends of its range.
    design = np.column_stack([read_mV[kept], np.ones(kept.sum())])
    leverage = np.max(np.diag(design @ np.linalg.pinv(design)))
    table = np.column_stack([true_C, read_C, temperature_C(np.polyval(line, read_mV)) - true_C]).round(3)
    fit = SensorFit(
        input=input_number,
        gain=round(line[0], 6),
        offset_mV=round(line[1], 6),
        u_K=round(float(np.hypot(_BATH_K, scatter_K) * np.sqrt(leverage)), 3),
        range_C=(round(true_C[kept].min(), 2), round(true_C[kept].max(), 2)),
        baths=tuple(
            BathReading(name=bath.name, true_C=true, read_C=read, residual_K=residual, used=bool(used))
            for bath, (true, read, residual), used in zip(baths, table.tolist(), kept, strict=True)
        ),
    )
    return fit


def still_average(window: Samples, rig: Rig, what: str) -> Average:
    """The mean of readings that are not drifting."""
    mean, half = average(window, rig), len(window) // 2
    early, late = average(window[:half], rig), average(window[half:], rig)
    drift_K = 2 * (late.temperature_C - early.temperature_C)
    noise_K = 2 * np.hypot(early.scatter, late.scatter)[: len(drift_K)]
    read = np.flatnonzero(np.isfinite(drift_K) & np.isfinite(mean.temperature_C))
    if not len(read):
        raise InputError(f"{what}: no thermocouple gives a reading. See 'heatrig check'.")
    noise_K = np.maximum(noise_K, np.median(noise_K[read]))  # a few readings can agree by luck
    together_K, minutes = drift_K[read].mean(), np.ptp(window.time_s) / 60
    worst = read[np.argmax(np.abs(drift_K[read]) - 5 * noise_K[read])]
    if abs(together_K) > max(_DRIFT_K, 4 * np.hypot.reduce(noise_K[read]) / len(read)):
        raise InputError(f"{what} is still drifting by {together_K / minutes:+.2f} K a minute. Let it settle.")
    if abs(drift_K[worst]) > max(2 * _DRIFT_K, 5 * noise_K[worst]):
        raise InputError(
            f"{what}: {rig.names[worst]} is still drifting by {drift_K[worst] / minutes:+.2f} K a minute. Let it "
            "settle."
        )
    return mean


def check_bath(bath: Bath, rig: Rig, wanted: Sequence[int]) -> None:
    """Raises InputError for a reading that no uncalibrated type K would give in this bath."""
    off_K = bath.read_C[list(wanted)] - bath.true_C
    allowed_K = _COLD_BANK_K + _COLD_SENSOR_K + _STRAY_SHARE * abs(bath.true_C - 25)
    if abs(typical_K := np.nanmedian(off_K)) > allowed_K:
        raise InputError(
            f"The {bath.name} bath reads {bath.true_C + typical_K:.1f} °C, not {bath.true_C:.1f} °C. Check that it "
            "is the right bath, and that the junctions are in it."
        )
    if stray := [
        f"{rig.names[i]} ({bath.read_C[i]:.1f} °C)" for i, K in zip(wanted, off_K, strict=True) if abs(K) > allowed_K
    ]:
        raise InputError(f"These sensors are not in the {bath.name} bath, or are wrongly wired: {', '.join(stray)}.")


def suspect_reference(read: float, true: float, earlier_gains: np.ndarray) -> str:
    """Why it may be mistyped, or nothing. Raises InputError for one that no fit would take."""
    if not read / _METER_FACTOR < true < read * _METER_FACTOR:
        raise InputError(f"{true:g} is over 50 % off the board's reading. Check it and its unit.")
    gains = earlier_gains[np.isfinite(earlier_gains)]
    expected = read * (float(np.median(gains)) if len(gains) else 1)
    far = abs(true / expected - 1) > _METER_SLIP[not len(gains)]
    return f"about {expected:.4g} was expected" if far else ""


def zeroed(calibration: Calibration, rig: Rig, read_C: np.ndarray, reference_C: float | None) -> dict[str, SensorFit]:
    """Offsets that make a uniform rig read alike. `read_C` is already corrected by `calibration`."""
    read = np.flatnonzero(np.isfinite(read_C))
    banks = np.array([(sensor.input or 0) % BANKS for sensor in rig.sensors.values()])
    for i in read:
        # Converters may differ by their datasheet errors; sensors on one converter may not.
        off_K = read_C[i] - np.median(read_C[read[banks[read] == banks[i]]])
        if abs(off_K) > _COLD_SENSOR_K or abs(read_C[i] - np.median(read_C[read])) > _COLD_BANK_K + _COLD_SENSOR_K:
            raise InputError(
                f"The rig is not cold and uniform: {rig.names[i]} is at {read_C[i]:.1f} °C, unlike the others. Let "
                "the rig cool."
            )
    target_C = float(np.mean(read_C[read])) if reference_C is None else reference_C
    if abs(target_C - np.mean(read_C[read])) > _COLD_BANK_K:
        raise InputError(
            f"The sensors read {np.mean(read_C[read]):.1f} °C, which is too far from the reference, {target_C:g} "
            "°C. Check the reference."
        )
    sensors = dict(calibration.sensors)
    for i in read:
        name = rig.names[i]
        old = sensors.get(name, SensorFit())
        offset_mV = round(old.offset_mV + float(emf_mV(target_C) - emf_mV(read_C[i])), 6)
        sensors[name] = old.model_copy(update={"offset_mV": offset_mV, "input": rig.sensors[name].input})
    return sensors


def fit_meter(name: str, read: np.ndarray, true: np.ndarray, reference_percent: float) -> MeterFit:
    """A gain, and with three well-spread readings of volts or amps an offset too."""
    good = np.isfinite(read) & np.isfinite(true)
    read, true = read[good], true[good]
    if len(read) < 2:
        raise InputError(
            f"{name}: there is {len(read)} reading against the reference. A calibration needs 2, so that a wrong one "
            "can be detected. Add a reading."
        )
    if not (np.all(read > 0) and np.all(true > 0) and np.all(np.abs(np.log(read / true)) < np.log(_METER_FACTOR))):
        raise InputError(
            f"{name}: a reading is over 50 % off its reference. Check the units, and the rig file's ranges."
        )
    with_offset = name != "flow" and len(read) >= 3 and read.max() > 1.5 * read.min()
    design = np.column_stack([read, np.ones(len(read))][: 1 + with_offset]) / true[:, None]
    line = np.linalg.lstsq(design, np.ones(len(read)))[0]
    scatter = np.sqrt(np.sum((design @ line - 1) ** 2) / (len(read) - len(line)))
    return MeterFit(
        gain=round(line[0], 6),
        offset=round(line[1], 6) if with_offset else 0.0,
        u_percent=round(float(np.hypot(reference_percent, 100 * scatter)), 3),
    )
