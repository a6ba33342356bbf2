import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import heatrig as api
from harness import TUBE, bench_with, changed, logging
from heatrig.emulator.plant import OperatingPoint
from heatrig.emulator.tube import TubePhysics
from heatrig.rig.files import load_rig
from support import edited

SLOW_SCAN = ("[safety]", "[board]\nscan_period_s = 8\n[safety]")
# Preset, Re, watts, angle and shape of h(x): the corners of each preset's range. CI takes the first three.
CHAIN = [
    ("inclined-tube", 450, 45, -90, "entrance"),
    ("calming-tube", 2040, 330, 60, "dip"),
    ("horizontal-tube", 400, 14, 0, "dip"),
    *(
        (name, re, watts, angle, shape)
        for name, res, powers, angles in (
            ("inclined-tube", (450, 2000), (45, 200), (90, -30)),
            ("calming-tube", (520, 2040), (65, 220), (0, -60)),
            ("horizontal-tube", (400, 1600), (12, 65), (0, 0)),
        )
        for re in res
        for watts, angle in zip(powers, angles, strict=True)
        for shape in ("developing", "entrance", "dip")
    ),
]

RUN = ("run", "--rig", "rig.toml", "--out", "a.heatrig", "--emulate")


def pytest_generate_tests(metafunc):
    if "case" in metafunc.fixturenames:
        metafunc.parametrize("case", CHAIN if metafunc.config.getoption("--full") else CHAIN[:3], ids=str)


def test_the_whole_chain_gives_the_plants_nusselt_number(case, path, heatrig):
    name, re, watts, angle, shape = case
    rig, seed = changed(load_rig(name), board={"scan_period_s": 3}, safety={"wall_limit_C": 300}), CHAIN.index(case)
    heatrig(
        "calibrate",
        "thermocouples",
        "--rig",
        name,
        "--out",
        "cal.toml",
        "--emulate",
        "--fault",
        "offsets",
        "--seed",
        seed,
    )
    emulator = bench_with(
        "offsets",
        rig=rig,
        operating=OperatingPoint(re, watts, angle),
        seed=seed,
        physics=TubePhysics(shape),
        still=True,
    )
    typed = {"angle_deg": angle} | ({"flow_m3h": emulator.stream.m3h} if rig.flow.meter == "typed" else {})
    with logging(path, emulator, typed=typed, calibration=api.load_calibration("cal.toml")) as run:
        run.until_point()
        to_go_K = emulator.plant.settled_C(watts, 25) - emulator.true_C
    [result] = api.reduce(path, method="corrected")
    assert np.abs(to_go_K[rig.indices("wall")]).max() <= 0.75
    assert result["energy_balance"] == pytest.approx(1, abs=0.05)
    assert result["power_W"] == pytest.approx(watts, rel=0.005)
    assert result["Nu"] == pytest.approx(emulator.plant.truth()["Nu"], rel=0.03)


def test_the_demo_drives_a_study_to_a_correlation(heatrig):
    printed = heatrig("demo").stdout
    assert "EMULATED" in printed and "Nu = A (Ra/Re)^B" in printed
    folder = Path("heatrig-demo")
    assert {each.name for each in folder.iterdir()} == {
        "demo.heatrig", "results.csv", "warm-up.png", "wall-temperature.png", "local-nu.png", "correlation.png",
    }  # fmt: skip
    points = heatrig("reduce", folder / "demo.heatrig", "--json", "--method", "corrected").json["points"]
    assert [point["Nu"] for point in points] == pytest.approx([point["truth"]["Nu"] for point in points], rel=0.02)
    assert len(points) == 6 and all(point["emulated"] for point in points)
    assert "never overwritten" in heatrig("demo", "--out", folder, status=2).stderr


@pytest.mark.parametrize("preset", ["calming-tube", "horizontal-tube"])
def test_forecast_points_follow_the_operators_moves(heatrig, preset):
    Path("rig.toml").write_text(edited(preset, SLOW_SCAN), encoding="utf-8")
    run = (
        *RUN,
        "--settle",
        "forecast",
        "--method",
        "corrected",
    )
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
def test_a_drift_that_is_measured_costs_no_point(path, fault):
    emulator = bench_with(fault, rig=changed(TUBE, board={"scan_period_s": 10}))
    with logging(path, emulator) as run:
        run.recorder.source.session.line.read_s = 20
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


def test_a_disturbance_that_nothing_measures_gets_a_reason_and_a_tolerance_that_works(path):
    (plant := path.with_name("plant.py")).write_text(DRAUGHTY, encoding="utf-8")
    emulator = bench_with(rig=changed(TUBE, board={"scan_period_s": 10}), plant=plant, seed=7)
    with logging(path, emulator, typed={"forecast": True}) as run:
        run.recorder.source.session.line.read_s = 20
        run.until(3 * 3600)
        assert not run.recorder.results and "no reason that is measured" in run.said("unsettled")[-1]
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


def test_a_no_flow_run_measures_the_loss(heatrig):
    Path("rig.toml").write_text(edited("horizontal-tube", SLOW_SCAN), encoding="utf-8")
    heatrig(
        *RUN,
        "--still",
        "--no-flow",
        "--watts",
        15,
        "--points",
        1,
    )
    heatrig("calibrate", "loss", "a.heatrig", "--out", "cal.toml")
    lagging_C = np.mean([read[-1] for name, read in api.read_run("a.heatrig").temperature_C.items() if "lag" in name])
    true_k = 0.15 * TubePhysics.ordinary(0).insulation_share * (1 + 0.0015 * (lagging_C - 25))
    true_W_K = 2 * np.pi * true_k * 0.9 / np.log(32.5 / 17.5)
    assert api.load_calibration("cal.toml").loss.conductance_W_K == pytest.approx(true_W_K, rel=0.02)


def test_cooling_runs_recover_h_from_every_reference_temperature(heatrig):
    run = ("run", "--rig", "crossflow-cylinder", "--out", "a.heatrig", "--emulate", "--position", 11.5, "--json")
    curves = heatrig(*run).json["curves"]
    hilpert = 0.193 * 30_000**0.618 * 0.707 ** (1 / 3) * 0.02625 / 0.0496  # the plant's law, with air at 25 °C
    assert [curve["start_C"] for curve in curves] == pytest.approx(range(150, 50, -10), abs=3)
    assert [curve["h"] for curve in curves] == pytest.approx([hilpert] * 10, rel=0.02)
    assert [curve["h_convective"] for curve in curves] == pytest.approx([hilpert] * 10, rel=0.006)
    assert all(c["position_cm"] == 11.5 and len(c["sensors"]) == 12 and not c["warnings"] for c in curves)


def test_without_a_contactor_the_operator_is_told_when_to_switch(heatrig):
    Path("rig.toml").write_text(
        edited("crossflow-cylinder", ("contactor = true", "contactor = false")), encoding="utf-8"
    )
    result = heatrig(*RUN, "--points", 1, "--json")
    assert "SWITCH THE HEATER OFF now" in result.stderr and len(result.json["curves"]) == 1


@pytest.mark.parametrize("study", ["calming", "horizontal", "aiding", "opposing", "cooling"])
def test_a_small_study_ends_in_a_report(heatrig, study, full):
    if study not in ("opposing", "cooling") and not full:
        pytest.skip("the demo and the walk-through drive the other tubes; --full runs these too")
    page = Path(heatrig("demo", "--study", study, "--small", "--out", "study").stdout.strip())
    assert "EMULATED DATA" in page.read_text(encoding="utf-8")
    assert (
        page.parent / "figures" / ("average-against-position.png" if study == "cooling" else "correlation.png")
    ).exists()
