"""A stretch of scans in physical units."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

import numpy as np

from heatrig.arrays import Rowwise
from heatrig.channels import thermocouple
from heatrig.channels.calibration import Calibration
from heatrig.channels.thermocouple import Fault
from heatrig.devices.board import conversion
from heatrig.rig.model import Rig
from heatrig.rig.sections import BANKS

METERS = ("voltage", "current", "manometer")


class Other(IntEnum):
    WATTS = 0
    VOLUME_m3h = 1
    VELOCITY_m3h = 2  # as the flow through the bore
    MASS_kg_s = 3


LOGGED_METERS = len(METERS) + len(Other)


@dataclass(frozen=True)
class Samples(Rowwise):
    """One row a scan. A faulty reading is NaN, and its reason stands at the same place in a fault array."""

    scan: np.ndarray
    time_s: np.ndarray  # when the scan began
    offset_s: np.ndarray  # (scan, sensor): from then to each reading
    temperature_C: np.ndarray  # (scan, sensor), sensors as in Rig.names
    faults: np.ndarray  # (scan, sensor) of Fault
    raw_C: np.ndarray  # (scan, sensor): the converter's or the logger's own reading; NaN where it gave none
    voltage_V: np.ndarray
    current_A: np.ndarray
    manometer_Pa: np.ndarray
    meter_faults: np.ndarray  # (scan, METERS) of MeterFault
    permit: np.ndarray
    others: np.ndarray  # (scan, Other): the meters that only a logger has; NaN where there is none
    from_logger: np.ndarray

    @property
    def power_W(self) -> np.ndarray:
        return np.where(np.isnan(watts := self.others[:, Other.WATTS]), self.voltage_V * self.current_A, watts)

    @property
    def all_faults(self) -> np.ndarray:
        """(scan, sensors and then METERS); `fault_text` names a code in it."""
        return np.column_stack([self.faults, self.meter_faults])

    def fault_text(self, column: int, codes: np.ndarray) -> str:
        """The commonest of some fault codes from one column of `all_faults`."""
        return (Fault if column < self.faults.shape[1] else conversion.MeterFault)(
            int(np.bincount(codes).argmax())
        ).text

    def without(self, where: np.ndarray, fault: Fault) -> Self:
        """The same, with more readings marked as faulty."""
        if not where.any():
            return self
        where = where & ((self.faults == 0) | (self.faults == Fault.IMPLAUSIBLE))  # any other name says more
        return replace(
            self,
            temperature_C=np.where(where, np.nan, self.temperature_C),
            faults=np.where(where, np.uint8(fault), self.faults),
        )


def convert(
    scans: np.ndarray,
    numbers: np.ndarray,
    time_s: np.ndarray,
    rig: Rig,
    calibration: Calibration,
    pressure_Pa: float | np.ndarray,
) -> Samples:
    """Linearise, then calibrate. `scans` are link.scans.SCAN records."""
    inputs = np.array([sensor.input or 0 for sensor in rig.sensors.values()])
    wired = np.array([sensor.input is not None for sensor in rig.sensors.values()])
    words = scans["words"][:, inputs].astype(np.uint32)
    emf, faults = thermocouple.words_to_emf(words)
    celsius = thermocouple.temperature_C(calibration.correct_emf(rig.names, emf))
    faults[(faults == 0) & np.isnan(celsius)] = Fault.OUT_OF_RANGE
    unread = ~wired | (scans["addresses"][:, None] >> inputs // BANKS & 1 == 0)
    faults[unread], celsius[unread] = Fault.NOT_WIRED, np.nan

    absent = np.full(len(scans), np.nan), np.zeros(len(scans), int)
    heater = rig.heater
    volts, volt_faults = conversion.loop_value(scans, "volts", heater.voltage_range_V) if heater.metered else absent
    amps, amp_faults = conversion.loop_value(scans, "amps", heater.current_range_A) if heater.metered else absent
    dp, dp_faults = conversion.manometer_Pa(scans, pressure_Pa) if rig.flow.meter == "sdp810" else absent
    return Samples(
        scan=numbers,
        time_s=time_s,
        offset_s=scans["offset_ms"][:, inputs // BANKS] / np.float32(1000),
        temperature_C=celsius,
        faults=faults,
        raw_C=np.where(faults == 0, (words.view(np.int32) >> 18) / 4, np.nan).astype(np.float32),
        voltage_V=np.asarray(calibration.correct_meter("voltage", volts)),
        current_A=np.asarray(calibration.correct_meter("current", amps)),
        manometer_Pa=dp - calibration.manometer_zero_Pa,
        meter_faults=np.column_stack([volt_faults, amp_faults, dp_faults]).astype(np.uint8),
        permit=(scans["status"] & 1).astype(bool),
        others=np.full((len(scans), len(Other)), np.nan),
        from_logger=np.zeros(len(scans), bool),
    )


def convert_logged(
    values: np.ndarray, numbers: np.ndarray, time_s: np.ndarray, rig: Rig, calibration: Calibration
) -> Samples:
    """`values` has each sensor's °C as another logger read it, and then METERS and Other."""
    celsius, (volts, amps, dp), others = (
        values[:, :-LOGGED_METERS],
        values[:, -LOGGED_METERS : -len(Other)].T,
        values[:, -len(Other) :],
    )
    faults = np.where(np.isnan(celsius), np.uint8(Fault.NO_READING), np.uint8(0))
    return Samples(
        scan=numbers,
        time_s=time_s,
        offset_s=np.zeros(celsius.shape, np.float32),
        temperature_C=calibration.correct_C(rig.names, celsius) if calibration.sensors else celsius,
        faults=faults,
        raw_C=celsius.astype(np.float32),
        voltage_V=np.asarray(calibration.correct_meter("voltage", volts)),
        current_A=np.asarray(calibration.correct_meter("current", amps)),
        manometer_Pa=dp - calibration.manometer_zero_Pa * (calibration.board is None),  # a board's zero is its own
        meter_faults=np.zeros((len(values), len(METERS)), np.uint8),
        permit=np.ones(len(values), bool),
        others=others,
        from_logger=np.ones(len(values), bool),
    )
