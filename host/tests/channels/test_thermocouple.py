import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.driver import adafruit_temperature_C
from heatrig.channels.channel import Fault
from heatrig.channels.plausibility import spikes
from heatrig.channels.thermocouple import chip_fields_C, lowest_chip_reading_C, temperature_C, words_to_emf

# The datasheet's tables 4 and 5.
HOT = {0x1900: 1600, 0x0FA0: 1000, 0x0193: 100.75, 0x0064: 25, 0: 0, 0x3FFF: -0.25, 0x3FFC: -1, 0x3C18: -250}
COLD = {0x7F0: 127, 0x649: 100.5625, 0x190: 25, 0: 0, 0xFFF: -0.0625, 0xFF0: -1, 0xEC0: -20, 0xC90: -55}


def word(reading_C, cold_C):
    return (round(reading_C * 4) & 0x3FFF) << 18 | (round(cold_C * 16) & 0xFFF) << 4


def celsius(*words):
    return temperature_C(words_to_emf(np.array(words))[0])


def test_the_datasheets_words_decode():
    hot, cold = chip_fields_C(np.array([h << 18 | c << 4 for h, c in zip(HOT, COLD, strict=True)]))
    assert (hot.tolist(), cold.tolist()) == (list(HOT.values()), list(COLD.values()))


def test_the_chips_linear_scale_is_undone():
    # What an ideal chip at 25 °C shows, by the NIST table.
    shown = {0: 0.77, 50: 49.78, 100: 100.01, 150: 149.48, 200: 197.93, 240: 236.91}
    assert celsius(*(word(reading, 25) for reading in shown.values())) == pytest.approx(list(shown), abs=0.14)
    assert lowest_chip_reading_C(240) == pytest.approx(9.747 / 0.041276, abs=0.02)


@given(st.floats(-120, 1200), st.floats(-20, 85))
def test_linearisation_agrees_with_the_adafruit_driver(reading_C, cold_C):
    raw = word(reading_C, cold_C) or 16
    assert celsius(raw)[0] == pytest.approx(adafruit_temperature_C([raw])[0], abs=0.1)


@pytest.mark.parametrize(
    ("raw", "fault"),
    [
        (0x7FFD1901, Fault.OPEN), (0x01911902, Fault.SHORT_TO_GROUND), (0x01911904, Fault.SHORT_TO_SUPPLY),
        (0xFFFFFFFF, Fault.NO_CONVERTER), (0, Fault.DEAD_CONVERTER), (0x01921900, Fault.GARBLED),
        (0x01901908, Fault.GARBLED), (0x01911900, Fault.GARBLED), (0x01901901, Fault.GARBLED),
        (0x7FFC1900, Fault.OUT_OF_RANGE),
    ],
)  # fmt: skip
def test_a_faulty_word_is_named_and_never_a_temperature(raw, fault):
    emf, faults = words_to_emf(np.array([raw]))
    assert faults[0] == fault and np.isnan(emf[0])


@given(st.integers(0, 2**32 - 1))
def test_any_word_is_a_temperature_or_a_fault_and_never_both(raw):
    assert np.isnan(celsius(raw)[0]) == bool(words_to_emf(np.array([raw]))[1][0])


def test_a_spike_is_found_on_a_steep_fall_that_is_not_itself_one():
    fall = 25 + 300 * np.exp(-np.arange(60) / 40)[:, None]
    assert not spikes(fall, np.arange(len(fall))).any()
    fall[30] += 60
    assert np.flatnonzero(spikes(fall, np.arange(len(fall)))).tolist() == [30]
