"""The mean of a window of samples, without its faulty readings."""

import math
from dataclasses import dataclass

import numpy as np

from heatrig.arrays import mean_of_valid
from heatrig.channels.channel import Channels, Fault
from heatrig.channels.samples import Samples
from heatrig.channels.stuck import without_stuck
from heatrig.rig.model import Rig


@dataclass(frozen=True)
class Average:
    channels: Channels
    values: np.ndarray  # by channel; NaN for one with too few good readings
    scatter: np.ndarray  # the standard uncertainty of each mean, from the readings' scatter
    missing: dict[str, str]  # the channels with too few good readings, and why
    notes: tuple[str, ...] = ()

    @property
    def temperature_C(self) -> np.ndarray:
        return self.values[: self.channels.sensor_count]

    def of(self, role: str) -> float:
        """The mean of the first channel with this role. It is NaN if there is none."""
        return float(self.values[self.channels.by_role[role]]) if role in self.channels.by_role else math.nan

    @property
    def power_W(self) -> float:
        return self.of("voltage") * self.of("current") if math.isnan(self.of("power")) else self.of("power")


def average(window: Samples, rig: Rig) -> Average:
    """A channel counts if at most half of its readings are faulty.

    The variance of one reading is half the mean square successive difference, s² = Σ(x[i+1] − x[i])² / (2 (n − 1)),
    which a slow trend does not inflate (von Neumann, 1941). The mean's standard uncertainty is s / √n.
    """
    window = without_stuck(window, rig)
    values, faults, rows = window.values, window.faults, len(window)
    faulty, count = np.count_nonzero(faults, axis=0), np.isfinite(values).sum(axis=0)
    mean = np.where(2 * faulty <= rows, mean_of_valid(values, 0), np.nan)
    variance = np.nan_to_num(mean_of_valid(np.diff(values, axis=0) ** 2, 0)) / 2
    missing, patchy = {}, []
    for i in np.flatnonzero(faulty):
        name, why = window.channels[i].name, Fault.commonest(faults[:, i]).text
        if np.isnan(mean[i]):
            missing[name] = why
        else:
            patchy.append(f"{name} ({faulty[i]} of {rows}: {why})")
    notes = (f"Faulty readings were left out of the mean: {', '.join(patchy)}.",) if patchy else ()
    return Average(window.channels, mean, np.sqrt(variance / np.maximum(count, 1)), missing, notes)
