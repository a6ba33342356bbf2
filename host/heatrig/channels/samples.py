"""A block of timed readings from some channels."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from heatrig.arrays import Rowwise
from heatrig.channels.channel import Channels, Fault


@dataclass(frozen=True)
class Samples(Rowwise):
    """One row for each scan. A faulty reading is NaN, and its reason stands at the same place in `faults`."""

    time_s: np.ndarray  # when the scan began
    scan: np.ndarray  # its number in the run
    values: np.ndarray  # (scan, channel), in each channel's unit
    faults: np.ndarray  # (scan, channel) of Fault
    raw_C: np.ndarray  # (scan, sensor): the device's own reading, before any calibration or check
    offset_s: np.ndarray  # (scan, sensor): from the start of the scan to each reading
    permit: np.ndarray  # whether the heater was permitted
    channels: Channels

    @classmethod
    def of(cls, channels: Channels, time_s: ArrayLike, values: ArrayLike) -> Self:
        """For a device that gives only numbers, with NaN for a missing one."""
        time_s, values = np.asarray(time_s, float), np.asarray(values, float).reshape(-1, len(channels))
        raw_C, faults = values[:, : channels.sensor_count].astype(np.float32), np.zeros(values.shape, np.uint8)
        faults[:, : channels.sensor_count][np.isnan(raw_C)] = Fault.NO_READING
        rows = len(time_s)
        return cls(time_s, np.arange(rows), values, faults, raw_C, np.zeros_like(raw_C), np.ones(rows, bool), channels)

    @property
    def temperature_C(self) -> np.ndarray:
        return self.values[:, : self.channels.sensor_count]

    def column(self, role: str) -> np.ndarray:
        """The readings of the first channel with this role. They are NaN if there is none."""
        place = self.channels.by_role.get(role)
        return np.full(len(self), np.nan) if place is None else self.values[:, place]

    @property
    def power_W(self) -> np.ndarray:
        watts = self.column("power")
        return np.where(np.isnan(watts), self.column("voltage") * self.column("current"), watts)

    def without(self, where: np.ndarray, fault: Fault) -> Self:
        """The same, with more readings marked as faulty. `where` covers the sensors, or all the channels."""
        if not where.any():
            return self
        found = np.zeros(self.faults.shape, bool)
        found[:, : where.shape[1]] = where
        found &= (self.faults == 0) | (self.faults == Fault.IMPLAUSIBLE)  # any other reason says more
        faults = np.where(found, np.uint8(fault), self.faults)
        return replace(self, values=np.where(found, np.nan, self.values), faults=faults)
