"""When a run records its points, on the simulated device."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import heatrig as api
from harness import TUBE, changed, emulator_with, logging
from heatrig.emulator.tube import TubePhysics
from support import edited

pytestmark = pytest.mark.usefixtures("simulated")
SLOW_SCAN = ("[safety]", "[board]\nscan_period_s = 8\n[safety]")
RUN = ("run", "--rig", "rig.toml", "--out", "a.heatrig", "--emulate")


@pytest.mark.parametrize("preset", ["calming-tube", "horizontal-tube"])
@pytest.mark.long(full_after=1)
def test_forecast_points_follow_the_operators_moves(heatrig, preset):
    Path("rig.toml").write_text(edited(preset, SLOW_SCAN), encoding="utf-8")
    run = (*RUN, "--settle", "forecast", "--method", "corrected")
    points = heatrig(*run, "--re", "800,1600", "--points", 3, "--angle", 30, "--json").json["points"]
    assert [point["Re_inlet"] for point in points] == pytest.approx([800, 1600, 1600], rel=0.01)
    assert points[2]["power_W"] == pytest.approx(1.25 * points[1]["power_W"], rel=0.025)  # 3 σ of the mains
    for point in points:
        assert point["forecast"] and point["angle_deg"] == 30 and point["budget"]["drift still to come"] > 0
        assert point["Nu"] == pytest.approx(point["truth"]["Nu"], rel=0.03)
    again = heatrig("reduce", "a.heatrig", "--refind", "--method", "corrected", "--json").json["points"]
    assert [(p["time_s"], p["Nu"]) for p in again] == [(p["time_s"], pytest.approx(p["Nu"])) for p in points]
    planned = heatrig(
        "plan",
        "--rig",
        "rig.toml",
        "--angles",
        "0,30",
        "--re",
        800,
        "--flux",
        round(points[0]["heat_flux_W_m2"] * 0.93),
        "--runs",
        ".",
        "--json",
    )
    assert [point["covered_by"] for point in planned.json["points"]] == [None, "a.heatrig point 1"]


@pytest.mark.parametrize("fault", ["room-drift:1", "mains-wander:1"])
@pytest.mark.long(after=1)
@pytest.mark.claim("allows for the drift of the mains and the room")
def test_a_drift_that_is_measured_costs_no_point(path, fault):
    emulator = emulator_with(fault, rig=changed(TUBE, board={"scan_period_s": 10}), backend="none")
    with logging(path, emulator) as run:
        run.reading(20)
        run.until(3 * 3600, lambda: run.recorder.results)
    (point,) = api.reduce(path, method="corrected")
    assert point["Nu"] == pytest.approx(emulator.plant.truth()["Nu"], rel=0.02)


DRAUGHTY = """
import math
from benchmarks.other_plant import Plant as Calm

class Plant(Calm):
    now_s = 0.0

    def advance(self, seconds, power_W, flow_kg_s, angle_deg, room_C):
        self.now_s += seconds
        return super().advance(seconds, power_W + 6 * math.sin(self.now_s / 150), flow_kg_s, angle_deg, room_C)
"""


@pytest.mark.long
def test_a_disturbance_that_nothing_measures_gets_a_reason_and_a_tolerance_that_works(path):
    (plant := path.with_name("plant.py")).write_text(DRAUGHTY, encoding="utf-8")
    emulator = emulator_with(rig=changed(TUBE, board={"scan_period_s": 10}), backend="none", plant=plant, seed=7)
    with logging(path, emulator, typed={"forecast": True}) as run:
        run.reading(20)
        run.until(3 * 3600)
        assert not run.recorder.results and "a cause that is not measured" in run.said("unsettled")[-1]
        reachable_K = float(re.search(r"tolerance of ([\d.]+) K", run.said("unsettled")[-1])[1])
        run.recorder.change(replace(run.recorder.settings, tolerance_K=reachable_K, forecast=False))
        run.until(5 * 3600, lambda: run.recorder.results)
        assert run.recorder.results and reachable_K < 5


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("x = (", "cannot be loaded: SyntaxError"),
        ("x = 1", "defines no class Plant"),
        ("class Plant:\n def __init__(s, seed): pass\n def advance(s, *a): return {}", "no temperature for wall_1"),
    ],
)
def test_a_plant_file_that_fails_is_named(heatrig, source, cause):
    Path("plant.py").write_text(source, encoding="utf-8")
    run = ("run", "--rig", "horizontal-tube", "--out", "a.heatrig", "--emulate", "--plant", "plant.py")
    assert cause in heatrig(*run, status=2).stderr


@pytest.mark.long
def test_a_no_flow_run_measures_the_loss(heatrig):
    Path("rig.toml").write_text(edited("horizontal-tube", SLOW_SCAN), encoding="utf-8")
    heatrig(*RUN, "--still", "--no-flow", "--watts", 15, "--points", 1)
    heatrig("calibrate", "loss", "a.heatrig", "--out", "cal.toml")
    lagging_C = np.mean([read[-1] for name, read in api.read_run("a.heatrig").temperature_C.items() if "lag" in name])
    physics = TubePhysics.ordinary(0)
    true_k = 0.15 * physics.insulation_share * (1 + physics.insulation_per_K * (lagging_C - 25))
    true_W_K = 2 * np.pi * true_k * 0.9 / np.log(32.5 / 17.5)
    assert api.load_calibration("cal.toml").loss.conductance_W_K == pytest.approx(true_W_K, rel=0.02)
