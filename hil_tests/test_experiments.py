from pathlib import Path

import numpy as np
import pytest

import heatrig as api
from harness import changed, emulator_with, logging
from heatrig.emulator.tube import TubePhysics
from heatrig.emulator.unstated import Surroundings
from heatrig.experiments.plant import OperatingPoint
from heatrig.rig_files import load_rig
from support import edited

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
        quickest_first = [CHAIN[2], CHAIN[1], CHAIN[0]]
        metafunc.parametrize("case", CHAIN if metafunc.config.getoption("--full") else quickest_first, ids=str)


@pytest.mark.long(after=1, full_after=2)
@pytest.mark.claim("tells you when a convection heat-transfer rig is steady")
def test_the_whole_chain_gives_the_plants_nusselt_number(case, path, heatrig):
    name, re, watts, angle, shape = case
    rig, seed = changed(load_rig(name), board={"scan_period_s": 10}, safety={"wall_limit_C": 300}), CHAIN.index(case)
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
    emulator = emulator_with(
        "offsets",
        rig=rig,
        operating=OperatingPoint(re, watts, angle),
        seed=seed,
        physics=TubePhysics(shape, surroundings=Surroundings.of(seed)),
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


@pytest.mark.claim("the correlations and the figures", "drives an emulated study of six points")
def test_the_demo_drives_a_study_to_a_correlation(heatrig):
    demo = heatrig("demo")
    printed, reported = demo.stdout, heatrig("report", "heatrig-demo/demo.heatrig", "--out", "paper")
    assert "warning" not in demo.stderr
    # The emulated Nu rises with both Ra and Re, so the report warns of the papers' form, and of nothing else.
    scatter, form, sign = [line for line in reported.stderr.splitlines() if "warning" in line]
    assert "about the law of Nu (angle 30" in scatter and "(Ra/Re)^B does not fit" in form and "sign of B" in sign
    assert "(corrected method)" in Path("paper/methods.txt").read_text(encoding="utf-8")
    assert "EMULATED" in printed and "Nu = A (Ra/Re)^B" in printed
    folder = Path("heatrig-demo")
    assert {each.name for each in folder.iterdir()} == {
        "demo.heatrig", "results.csv", "warm-up.png", "wall-temperature.png", "local-nu.png", "correlation.png",
    }  # fmt: skip
    points = heatrig("reduce", folder / "demo.heatrig", "--json", "--method", "corrected").json["points"]
    assert [point["Nu"] for point in points] == pytest.approx([point["truth"]["Nu"] for point in points], rel=0.02)
    assert [point["energy_balance"] for point in points] == pytest.approx([1] * 6, abs=0.05)
    assert len(points) == 6 and all(point["emulated"] for point in points)
    assert "never overwritten" in heatrig("demo", "--out", folder, status=2).stderr


@pytest.mark.long
def test_the_demo_drives_the_same_study_on_instruments(heatrig):
    assert "Nu = A (Ra/Re)^B" in heatrig("demo", "--instruments").stdout
    points = heatrig("reduce", "heatrig-demo/demo.heatrig", "--json", "--method", "corrected").json["points"]
    assert len(points) == 6
    for point in points:
        assert point["Nu"] == pytest.approx(point["truth"]["Nu"], abs=2 * point["u"]["Nu"])


@pytest.mark.claim("cooling curves")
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


@pytest.mark.parametrize("study", ["opposing", "cooling", "calming", "horizontal", "aiding"])
@pytest.mark.long(full_after=2)  # the demo and the walk-through drive the other tubes
def test_a_small_study_ends_in_a_report(heatrig, study, simulated):
    page = Path(heatrig("demo", "--study", study, "--small", "--out", "study").stdout.strip())
    assert "EMULATED DATA" in page.read_text(encoding="utf-8")
    assert (
        page.parent / "figures" / ("average-against-position.png" if study == "cooling" else "correlation.png")
    ).exists()
