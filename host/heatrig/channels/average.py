"""The mean of a window of scans, without its faulty readings, and a word on each that it went without."""

from dataclasses import dataclass

import numpy as np

from heatrig.channels.samples import METERS, Other, Samples
from heatrig.channels.stuck import without_stuck
from heatrig.rig.model import Rig


@dataclass(frozen=True)
class Average:
    temperature_C: np.ndarray
    u_temperature_K: np.ndarray  # from the scatter
    voltage_V: float
    current_A: float
    manometer_Pa: float
    others: np.ndarray  # by Other
    missing: dict[str, str]  # sensors and meters with too few good readings, and why
    notes: tuple[str, ...]

    @property
    def power_W(self) -> float:
        watts = float(self.others[Other.WATTS])
        return self.voltage_V * self.current_A if np.isnan(watts) else watts


def average(window: Samples, rig: Rig) -> Average:
    """A sensor counts if at least half of its readings are good."""
    window = without_stuck(window, rig)
    values = np.column_stack([window.temperature_C, window.voltage_V, window.current_A, window.manometer_Pa])
    faults = window.all_faults
    good = ~np.isnan(values)
    count = good.sum(axis=0)
    mean = np.where(2 * count >= len(window), np.nansum(values, axis=0) / np.maximum(count, 1), np.nan)
    steps = np.diff(values, axis=0)  # successive differences see the noise and not the trend
    variance = np.nansum(steps**2, axis=0) / np.maximum(2 * np.isfinite(steps).sum(axis=0), 1)

    missing, patchy = {}, []
    for i, name in enumerate((*rig.names, *METERS)):
        if len(codes := faults[faults[:, i] > 0, i]):
            why = window.fault_text(i, codes)
            if np.isnan(mean[i]):
                missing[name] = why
            else:
                patchy.append(f"{name} ({len(codes)} of {len(window)}: {why})")
    notes = ("readings left out of the mean: " + ", ".join(patchy),) if patchy else ()
    volts, amps, manometer_Pa = mean[-3:].tolist()
    others = np.ma.masked_invalid(window.others).mean(axis=0).filled(np.nan)
    return Average(
        mean[:-3], np.sqrt(variance / np.maximum(count, 1))[:-3], volts, amps, manometer_Pa, others, missing, notes
    )
