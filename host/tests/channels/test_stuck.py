"""A sensor whose reading stops changing is named and left out, on every route into a point."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import heatrig as api
from heatrig.channels.channel import Channels
from heatrig.channels.samples import Samples
from heatrig.channels.stuck import StuckWatch, stuck
from heatrig.rig_files import load_rig
from support import sheet_rows, with_column, write_csv

RIG, TIME_S = load_rig("pipe"), 10.0 * np.arange(480)
RESPONSE = np.array([0, 1, 1, 1, 1, 0.05])


def warm_up(noise_K=0.04, step_K=0.01, seed=0, rise_K=(0, 29.5, 32, 34.2, 35.5, 7.9)):
    celsius = 21 + np.outer(-np.expm1(-TIME_S / 370), rise_K)
    return step_K * np.round((celsius + np.random.default_rng(seed).normal(0, noise_K, celsius.shape)) / step_K)


def failed(celsius, sensors, row, value=None):
    celsius = celsius.copy()
    celsius[row:, sensors] = celsius[row, sensors] if value is None else value
    return celsius


def logged(celsius):
    return write_csv(
        "log.csv",
        [["time_s", *RIG.names, "power_W", "flow_m3h"], *np.c_[TIME_S, celsius, np.full((480, 2), (39.5, 13.6))]],
    )


@pytest.mark.parametrize("step_K", [0.001, 0.1, 0.25, 1.0])
@pytest.mark.parametrize("noise_K", [0, 0.03, 0.15, 0.5])
def test_sound_sensors_are_not_blamed_whatever_the_noise_and_resolution(noise_K, step_K):
    assert not any(stuck(warm_up(noise_K, step_K, seed), RESPONSE).any() for seed in range(10))


@pytest.mark.parametrize(
    ("noise_K", "step_K", "sensors", "row", "value"),
    [
        (0, 0.1, [2], 400, 85),  # a jump, in a quiet log that is already steady
        (0.04, 0.01, [0], 100, 85),
        (0.04, 0.01, [1, 2, 3, 4], 300, 85),
        (0, 0.5, [2], 40, None),  # it freezes while the others go on
        (0, 0.1, [5], 20, None),
        (0.04, 0.01, [2], 300, None),  # only its noise stops
        (0.04, 0.01, [3], 0, 60),
    ],
)
def test_exactly_the_failed_readings_are_found(noise_K, step_K, sensors, row, value):
    found = stuck(failed(warm_up(noise_K, step_K), sensors, row, value), RESPONSE)
    assert found[row:, sensors].all() and found.sum() <= (482 - row) * len(sensors)


def test_a_temperature_that_is_typed_in_now_and_then_is_no_fault():
    celsius = warm_up()
    celsius[:, 0] = np.where(TIME_S < 2000, 21.0, 26.0)
    assert not stuck(celsius, RESPONSE).any()


@given(st.lists(st.integers(0, 480), max_size=12))
@settings(max_examples=30)
def test_how_the_rows_arrive_changes_nothing(cuts):
    celsius = failed(failed(warm_up(), [2], 100, 85), [3], 250)
    readings = Samples.of(Channels.of(RIG), TIME_S, celsius)

    def faults(cuts):
        watch, parts = StuckWatch(RIG), np.split(np.arange(480), sorted(cuts))
        return np.vstack([block.faults for rows in parts for block in watch.blocks(readings[rows])])

    whole = faults([])
    assert whole[103:, 2].all() and whole[320:, 3].all() and np.array_equal(faults(cuts), whole)


@pytest.mark.parametrize(("noise_K", "row", "value"), [(0.04, 100, 85), (0, 30, None)])
@pytest.mark.long
def test_a_log_a_followed_run_and_its_replay_leave_it_out(heatrig, noise_K, row, value):
    [sound] = api.reduce(logged(warm_up(noise_K, 0.1)), rig="pipe")
    log = logged(failed(warm_up(noise_K, 0.1), [2], row, value))
    followed = heatrig("run", "--rig", "pipe", "--follow", log, "--out", "a.heatrig", "--points", 1)
    for [point] in (api.reduce(log, rig="pipe"), api.reduce("a.heatrig"), api.reduce("a.heatrig", refind=True)):
        assert point.missing == {"T3": "stuck"} and point["Nu"] == pytest.approx(sound["Nu"], rel=0.01)
    assert "T3: stuck" in followed.stderr
    replayed = heatrig("steady", log, "--rig", "pipe", "--json")
    assert "T3 is stuck" in replayed.stderr and replayed.json["plateaus"][0]["forecast"]["T3"]["final"] is None
    heatrig("export", "a.heatrig", "--out", "a.csv")
    assert "T3: stuck" in Path("a.csv").read_text(encoding="utf-8").splitlines()[-1]


def test_a_sheet_whose_one_sensor_never_changes_leaves_it_out(tmp_path):
    rows = sheet_rows(settings=((900, 70, 0), (1500, 120, 0), (1200, 150, 0)))
    points = api.reduce(write_csv(tmp_path / "s.csv", with_column(rows, "wall_9", 185.0)), rig="calming-tube")
    assert [point.missing for point in points] == [{"wall_9": "stuck"}] * 3
