"""The manometer's and the heater transducers' raw sums to pascals, volts and amps."""

from enum import IntEnum

import numpy as np

LOOP_ZERO = 6400  # 4 mA into 100 ohm, on the ADS1115's 2.048 V range
LOOP_SPAN = 25600
_LOOP_BROKEN = 5760  # 3.6 mA
SDP_REFERENCE_Pa = 96_600


class MeterFault(IntEnum):
    NONE = 0
    NO_ANSWER = 1
    BAD_DATA = 2
    BUS_HUNG = 3
    OVER_RANGE = 4
    BROKEN_LOOP = 5
    IDLE = 6

    @property
    def text(self) -> str:
        return _TEXT[self]


_TEXT = (
    "", "no answer on I2C", "bad CRC or data", "I2C bus hung", "over range", "current loop broken",
    "zero while the other meter shows power, so this transducer is miswired or the heater has failed",
)  # fmt: skip


def _mean(total: np.ndarray, count: np.ndarray, bus_error: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    faults = np.where(count > 0, 0, np.maximum(bus_error, MeterFault.NO_ANSWER))
    return total / np.maximum(count, 1), faults


def manometer_Pa(scans: np.ndarray, pressure_Pa: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The SDP810 senses flow through itself, so its reading scales with the air's density."""
    code, faults = _mean(scans["dp_total"], scans["dp_count"], scans["status"] >> 2 & 3)
    # Both parts reach their nominal range, 125 or 500 Pa, at 30000 counts.
    faults = np.where((faults == 0) & (scans["dp_peak"] > 30_000), MeterFault.OVER_RANGE, faults)
    reading_Pa = code / np.maximum(scans["dp_scale"], 1)
    return np.where(faults == 0, reading_Pa * SDP_REFERENCE_Pa / pressure_Pa, np.nan), faults


def loop_value(scans: np.ndarray, channel: str, full_scale: float) -> tuple[np.ndarray, np.ndarray]:
    """A 4-20 mA transducer's reading; `channel` is "volts" or "amps"."""
    code, faults = _mean(scans[f"{channel}_total"], scans[f"{channel}_count"], scans["status"] >> 4 & 3)
    faults = np.where((faults == 0) & (code < _LOOP_BROKEN), MeterFault.BROKEN_LOOP, faults)
    faults = np.where(code > LOOP_ZERO + 1.01 * LOOP_SPAN, MeterFault.OVER_RANGE, faults)
    return np.where(faults == 0, (code - LOOP_ZERO) / LOOP_SPAN * full_scale, np.nan), faults
