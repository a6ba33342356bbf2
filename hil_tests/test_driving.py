"""Plans worked through by the board's outputs, and by advice to an operator."""

import csv
import re
import threading
from pathlib import Path

import numpy as np
import pytest

import heatrig as api
from benchmarks import driven, one_day
from harness import changed
from heatrig.control.matrix import TestMatrix
from heatrig.control.sequence import TestSequence
from heatrig.emulator.simulated import device_on, emulated_rig
from heatrig.experiments.plant import OperatingPoint
from heatrig.records import Settings
from heatrig.reporting.watch import snapshot
from heatrig.run.opening import on_board
from heatrig.run.recorder import Until
from support import edited, write_csv

SLOW_SCAN = ("[safety]", "[board]\nscan_period_s = 10\n[safety]")


@pytest.mark.claim("with a variac it tells you what to set")
def test_driving_by_hand_takes_at_most_0_35_of_the_manual_time():
    """The operator is late and inexact, so one point of the three may be further from steady, or from its heat flux."""
    rig, test_points, setup = driven.seeded(13)
    found = driven.drive(rig, [test_points[n] for n in (10, 15, 16)], setup, "hand", scan_s=10)
    assert len(found.moves) == 3 and max(found.moves) <= 4
    assert found.hours <= 0.35 * found.manual_hours
    assert np.abs([found.nusselt_percent, found.re_percent]).max() <= 2
    assert np.median(found.left_K) <= 0.75 and np.median(np.abs(found.flux_percent)) <= 5


@pytest.mark.claim("with noise and insulation that differs", "settles each point and moves on")
def test_a_plan_is_resumed_asks_for_a_tilt_skips_what_is_out_of_reach_and_ends_cool(heatrig):
    Path("rig.toml").write_text(edited("horizontal-tube", SLOW_SCAN), encoding="utf-8")
    rows = [[0, 1500, 180], [0, 9000, 180], [0, 300, 900], [30, 1200, 180]]
    write_csv("plan.csv", [["Angle (deg)", "Re", "heat flux (W/m²)"], *rows])
    run = ("run", "--out", "a.heatrig", "--emulate")
    first = heatrig(*run, "--rig", "rig.toml", "--plan", "plan.csv", "--drive", "auto", "--duration", 400)
    assert "0 of the plan's 4 points are recorded. --resume goes on" in first.stderr
    plan = snapshot(Path("a.heatrig"))["live"]["plan"]
    assert [row["state"] for row in plan["rows"]] == ["skipped", "now", "to come", "to come"] and plan["left_s"] > 0

    second = heatrig(*run, "--resume", "--json")
    assert "tilt the tube to 30°" in second.stderr and "the flow controller gives 0.06 to 3" in second.stderr
    assert re.search(
        r"row 3 .* was skipped: the wall would reach about \d+ °C, and must stay 15 K under 250", second.stderr
    )
    points = second.json["points"]
    assert [point["angle_deg"] for point in points] == [0, 30]
    assert [point["Re_inlet"] for point in points] == pytest.approx([1500, 1200], rel=0.02)
    assert [point["heat_flux_W_m2"] for point in points] == pytest.approx([180, 180], rel=0.05)
    for point in api.reduce("a.heatrig", method="corrected"):
        assert point["Nu"] == pytest.approx(
            next(p["truth"]["Nu"] for p in points if p["label"] == point.label), rel=0.02
        )

    afresh = api.reduce("a.heatrig", refind=True)
    assert [(p["time_s"], p["Nu"]) for p in afresh] == [(p["time_s"], pytest.approx(p["Nu"])) for p in points]
    assert len(api.reduce("a.heatrig", refind=True, exclude=["wall_3", "wall_20"])) == 2
    plateaus = heatrig("steady", "a.heatrig", "--json").json["plateaus"]
    assert [each["for_power_W"] for each in plateaus] == pytest.approx([p["power_W"] for p in points], rel=0.01)

    heatrig("export", "a.heatrig", "--out", "a.csv")
    scans = list(csv.DictReader(Path("a.csv").read_text(encoding="utf-8").splitlines()))
    assert float(scans[-1]["wall_20"]) < 61 and float(scans[-1]["power_W"]) < 0.01
    for point in points:  # held, at what the run file says was set
        held = [row for row in scans if 0 <= point["time_s"] - float(row["time_s"]) <= 180]
        assert len({row["set_point_W"] for row in held}) == 1
        assert [float(row["power_W"]) for row in held] == pytest.approx(
            [float(held[0]["set_point_W"])] * len(held), rel=0.01
        )


@pytest.mark.long
def test_a_power_that_the_regulator_has_not_trimmed_yet_is_not_taken_for_the_supply_s_limit(tmp_path):
    """The regulator starts 12 % low, and corrects once a scan. The heater of this rig can have 150 W."""
    rig, test_points, setup = driven.seeded(1)
    rig = changed(rig, board={"scan_period_s": 10})
    matrix = TestMatrix("auto", [test_points[8]])
    with (
        emulated_rig(rig, OperatingPoint(test_points[8].re, 0), setup) as apparatus,
        on_board(device_on(apparatus, True, 4), tmp_path / "a.heatrig", rig, Settings(flow_m3h=1)) as recorder,
    ):
        assert not recorder.run(Until(1, 1100), threading.Event(), [TestSequence(recorder, matrix).on_step])
        assert matrix.skipped == {}


@pytest.mark.long
def test_a_chosen_plan_predicts_the_other_points_through_a_tilt_that_changes_h():
    """Two of the seven angles, so they get that share of the working day. The cold start has half an hour more."""
    found = one_day.summary([one_day.day(0, angles=(30, 60))])
    assert found["hours, worst"] < 8 * 2 / 7 + 0.5 and found["rms error, worst"] < 2 and found["within the band"] > 0.9
