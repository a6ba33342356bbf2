import numpy as np
import pytest

import heatrig as api
from harness import TUBE, bench_with, changed, logging
from heatrig.store.runfile import RunFile

SLOW = changed(TUBE, board={"scan_period_s": 5}, steady={"slowest_s": 1500}, heater={"contactor": False})


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("open:wall_4", "wall_4: open circuit"),
        ("short-gnd:outlet_1", "outlet_1: short to ground"),
        ("short-vcc:wall_4", "wall_4: short to supply"),
        ("flicker:wall_4", "wall_4: short to ground, at times"),
        ("stuck:wall_4", "wall_4: stuck"),
        ("spike:wall_4", "wall_4: spike"),
        ("zeros:wall_4", "wall_9: dead converter (all zeros)"),
        ("ones:wall_4", "wall_9: no converter (all ones)"),
        ("nack:meter", "voltage: no answer on I2C"),
        ("bad-crc:meter", "current: bad CRC or data"),
        ("hung-bus:meter", "voltage: I2C bus hung"),
        ("broken-loop:volts", "voltage: current loop broken"),
        ("nack:manometer", "manometer: no answer on I2C"),
        ("bad-crc:manometer", "manometer: bad CRC or data"),
        ("hung-bus:manometer", "manometer: I2C bus hung"),
        ("over-range", "manometer: over range"),
    ],
)
def test_a_fault_is_named_the_run_goes_on_and_the_sensor_comes_back(path, fault, said):
    seconds = 20 if "manometer" in fault else 400  # a longer silence of the manometer trips the heater
    with logging(path, bench_with(f"{fault}@40+{seconds}")) as run:
        run.until(680)
        assert said in run.said("sensor") and run.recorder.status().faults == {}
        assert run.bench.permit
    scans = api.read_run(path)
    celsius = np.array(list(scans.temperature_C.values()))
    assert np.nanmin(celsius) > 24 and np.nanmax(celsius) < 55
    assert np.nanmax(np.abs(scans.manometer_Pa - run.bench.plant.orifice_Pa)) < 2


def settled(*faults):
    bench = bench_with(*faults, rig=SLOW)
    bench.plant.skip_to_steady(bench.knobs.watts, 25)
    return bench


def test_a_point_says_what_it_went_without_and_is_still_right(path):
    bench = settled("open:wall_2", "stuck:wall_7", "spike:wall_9", "flicker:wall_11", "short-gnd:outlet_2")
    with logging(path, bench) as run:
        run.until_point()
    [result] = api.reduce(path, method="corrected")
    assert result.missing == {"wall_2": "open circuit", "wall_7": "stuck", "outlet_2": "short to ground"}
    assert "wall_9" in result.warnings[0] and "wall_11" in result.warnings[0]
    assert result["Nu"] == pytest.approx(bench.plant.truth()["Nu"], rel=0.02)


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("open:inlet", "inlet: open circuit"),
        ("over-range", "no air flow (over range)"),
        ("broken-loop:amps", "loop broken"),
    ],
)
def test_a_point_without_an_essential_is_refused_until_the_fault_ends(path, fault, reason):
    with logging(path, settled(f"{fault}@0+2500")) as run:
        run.until(2500)
        assert not run.recorder.results and reason in run.said("refused")[0]
        run.until_point()
    assert len(api.reduce(path)) == 1


def test_no_point_averages_across_a_gap(path):
    with logging(path, settled("power-loss@500+30")) as run:
        run.until_point()
    with RunFile(path) as file:
        assert file.points()[0].first_scan >= file.first_scan_from(file.gaps()[0].end_s)
