"""From rows of readings to the filter's measurements. Each measurement is the mean of a bin of rows."""

from dataclasses import dataclass

import numpy as np

from heatrig.steady_state.estimate import Rows
from heatrig.steady_state.inputs import InputKind, ModelInputs


class Averaging:
    """A bin widens with the time since the last change, because the rig slows and each measurement costs an update."""

    first_s = 14.0  # the width of the first bins
    early_share = 0.5  # of the time since the change, up to the next width
    early_s = 29.0
    late_share = 0.025  # likewise
    widest_s = 120.0
    switching_share = 1 / 3  # of the time between two rows: the standard deviation of when the power changed


@dataclass(frozen=True)
class Interval:
    """The time between two measurements, with the mean of each input and the variance of that mean."""

    seconds: float
    inputs: np.ndarray
    variance: np.ndarray


@dataclass(frozen=True)
class Measurement:
    """The arrays of readings go by sensor."""

    time_s: float
    inputs: np.ndarray
    read_K: np.ndarray  # NaN for a sensor that was not read
    variance: np.ndarray  # of that mean, from the sensor's noise
    count: np.ndarray  # of the readings in that mean
    interval: Interval | None  # since the last measurement. None if the rig was not watched in between
    rebuilt: bool  # something that alters h has been changed


def bin_width_s(age_s: float) -> float:
    early_s = min(Averaging.early_share * age_s, Averaging.early_s)
    late_s = min(Averaging.late_share * age_s, Averaging.widest_s)
    return max(Averaging.first_s, early_s, late_s)


def with_known_inputs(rows: Rows, declared: ModelInputs) -> Rows:
    """The rows in which every input is known. A room that is not measured is taken to be as warm as the inlet."""
    inputs = rows.inputs.copy()
    inlet_C = declared.first(InputKind.INLET, inputs)
    for room in declared.places(InputKind.ROOM):
        inputs[:, room] = np.where(np.isnan(inputs[:, room]), inlet_C, inputs[:, room])
    known = np.isfinite(inputs).all(axis=1)
    return Rows(rows.time_s, rows.values, inputs)[known]


def above_reference(rows: Rows, declared: ModelInputs, reference_C: float) -> Rows:
    inputs = rows.inputs.copy()
    inputs[:, declared.temperatures] -= reference_C
    return Rows(rows.time_s, rows.values - reference_C, inputs)


def _midpoints_s(rows: Rows) -> np.ndarray:
    """Each row stands for the times that are nearest to it, so it gives way to the next at their midpoint."""
    return np.asarray((rows.time_s[1:] + rows.time_s[:-1]) / 2)


def interval_between(rows: Rows, from_s: float, to_s: float, declared: ModelInputs, noise: np.ndarray) -> Interval:
    """The `noise` is the standard deviation of one reading of each input."""
    seconds = to_s - from_s
    edges_s = np.clip([from_s, *_midpoints_s(rows), to_s], from_s, to_s)
    weights = np.diff(edges_s) / seconds
    variance = np.zeros(len(declared))
    variance[declared.temperatures] = temperature_variance(noise[declared.temperatures], weights)
    for power in declared.places(InputKind.POWER):
        variance[power] = switching_variance_J2(rows, power, from_s, to_s) / seconds**2
    return Interval(seconds, weights @ rows.inputs, variance)


def temperature_variance(noise_K: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Of a weighted mean of independent readings of the inlet or the room."""
    return np.asarray(noise_K**2 * (weights @ weights))


def switching_variance_J2(rows: Rows, power: int, from_s: float, to_s: float) -> float:
    """Of the heat that was given. Nothing says when, between two rows, the power changed."""
    midpoints_s = _midpoints_s(rows)
    inside = (midpoints_s > from_s) & (midpoints_s <= to_s)
    sds_J = Averaging.switching_share * np.diff(rows.inputs[:, power]) * np.diff(rows.time_s)
    return float(np.sum(sds_J[inside] ** 2))


def power_since(rows: Rows, from_s: float, declared: ModelInputs) -> tuple[float, float]:
    """The mean power from then until the last row, and how long that is."""
    ends_s = np.append(_midpoints_s(rows), rows.time_s[-1])
    seconds = np.diff(np.maximum(ends_s, from_s), prepend=from_s)
    heat_J = float(declared.first(InputKind.POWER, rows.inputs) @ seconds)
    total_s = float(seconds.sum())
    if total_s <= 0:
        return 0.0, 0.0
    return heat_J / total_s, total_s
