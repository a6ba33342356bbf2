"""MAX31855 words to temperatures, by the NIST ITS-90 type K functions."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from thermocouple_its90 import get

from heatrig.channels.channel import Fault

CHIP_mV_PER_K = 0.041276
_LOWEST_C = -200
_LOWEST_B_C = 250  # type B gives next to nothing below this


@cache
def _table(letter: str = "K") -> tuple[np.ndarray, np.ndarray]:
    # Straight lines between whole degrees stay within 0.001 K of the NIST function.
    kind = get(letter)
    lowest_C = max(kind.range[0], _LOWEST_B_C if letter == "B" else _LOWEST_C)
    degrees = np.arange(lowest_C, np.floor(kind.range[1]) + 1.0)
    return degrees, np.array([kind.emf(t) for t in degrees.tolist()])


def emf_mV(temperature_C: ArrayLike) -> np.ndarray:
    """Against a junction at 0 °C; NaN outside -200 to 1372 °C."""
    degrees, emf = _table()
    return np.asarray(np.interp(np.asarray(temperature_C, float), degrees, emf, left=np.nan, right=np.nan))


def temperature_C(emf: ArrayLike, letter: str = "K") -> np.ndarray:
    degrees, table = _table(letter)
    return np.asarray(np.interp(np.asarray(emf, float), table, degrees, left=np.nan, right=np.nan))


def chip_fields_C(words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The chip's own linear reading and its cold junction, whatever the fault bits say."""
    signed = np.asarray(words, np.uint32).view(np.int32)
    return (signed >> 18) * 0.25, ((signed << 16) >> 20) * 0.0625


@cache
def _cold_junction_mV() -> np.ndarray:
    """By the 12-bit field: the EMF to add to the chip's reading, once that is scaled back to mV."""
    _, cold_C = chip_fields_C(np.arange(4096, dtype=np.uint32) << 4)
    return np.where(cold_C >= -55, emf_mV(cold_C) - CHIP_mV_PER_K * cold_C, np.nan)


def words_to_emf(words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cold-junction-compensated EMF in mV, NaN where there is a Fault, and the Fault."""
    words = np.asarray(words, np.uint32)
    emf = (words.view(np.int32) >> 18) * (CHIP_mV_PER_K / 4) + _cold_junction_mV()[(words >> 4) & 0xFFF]
    _, table = _table()
    bad = ((words & 0x3000F) != 0) | (words == 0) | ~((emf >= table[0]) & (emf <= table[-1]))
    faults = np.zeros(words.shape, np.uint8)
    if bad.any():
        faults[bad] = _classify(words[bad])
        emf[bad] = np.nan
    return emf, faults


def _classify(words: np.ndarray) -> np.ndarray:
    cases = {
        Fault.NO_CONVERTER: words == 0xFFFFFFFF,
        Fault.DEAD_CONVERTER: words == 0,
        Fault.GARBLED: ((words & 0x20008) != 0) | (((words & 0x10000) != 0) != ((words & 7) != 0)),
        Fault.OPEN: (words & 1) != 0,
        Fault.SHORT_TO_GROUND: (words & 2) != 0,
        Fault.SHORT_TO_SUPPLY: (words & 4) != 0,
    }
    return np.select(list(cases.values()), list(cases), Fault.OUT_OF_RANGE)


def lowest_chip_reading_C(junction_C: float) -> float:
    """The least that an ideal chip shows for this temperature, with its own die anywhere from 0 to 70 °C."""
    cold_C = np.arange(0.0, 71.0)
    return float(np.min(cold_C + (emf_mV(junction_C) - emf_mV(cold_C)) / CHIP_mV_PER_K))
