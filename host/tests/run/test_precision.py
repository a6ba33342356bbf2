"""Points that are recorded by the precision of their Nu, and what a plan says of them beforehand."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks import driven
from heatrig.channels.calibration import ThermalFit
from heatrig.control.durations import Timekeeper
from heatrig.rig_files import load_rig
from heatrig.steady_state.criterion import Criterion
from support import edited

pytestmark = pytest.mark.usefixtures("simulated")
WATER = """format = 3
name = "water"
fluid = "water"
[tube]
bore_mm = 14
outside_mm = 16
length_mm = 1000
conductivity_W_mK = 380
outlet_mixed = true
[heater]
resistance_ohm = 15
current_range_A = 16
[sensors]
inlet = {}
wall_1 = { x_mm = 200 }
wall_2 = { x_mm = 500 }
wall_3 = { x_mm = 800 }
outlet = {}
"""


@pytest.mark.long
def test_air_water_and_plaster_are_quick_and_most_points_have_their_precision():
    """Seeds 0, 5 and 8 of the family are air in bare copper, water under plaster, and air under plaster."""
    found = []
    for seed in (0, 5, 8):
        rig, test_points, setup = driven.of_family(seed)
        found.append(driven.drive(rig, test_points[-3:], replace(setup, backend="none"), "auto", 10, precision=1.0))
    assert np.sum(np.abs([run.transient_percent for run in found]) <= 1) >= 7
    for run in found:
        assert run.hours / run.manual_hours < 0.3 and 0.5 < run.promised_hours / run.hours < 2
        assert not run.unexplained_holds


@pytest.mark.long
def test_a_learnt_covariance_that_is_not_valid_costs_no_point(monkeypatch):
    def spoilt(*_):
        return ThermalFit(mean={"a": 0.0}, covariance=[[-1.0]])

    monkeypatch.setattr("heatrig.steady_state.prior.PhysicalPrior.stored", spoilt)
    rig, test_points, setup = driven.of_family(1)
    found = driven.drive(rig, test_points[-1:], replace(setup, backend="none"), "auto", 10, precision=1.0)
    assert len(found.transient_percent) == 1


@pytest.mark.claim("corrects for the heat that is still being stored")
def test_a_run_says_how_its_point_was_judged_and_what_it_was_waiting_for(heatrig):
    slow_scan = ("[safety]", "[board]\nscan_period_s = 10\n[safety]")
    Path("rig.toml").write_text(edited("horizontal-tube", slow_scan), encoding="utf-8")
    run = ("run", "--rig", "rig.toml", "--emulate", "--re", 1500, "--watts", 30, "--points", 1, "--json")
    precise = heatrig(*run, "--out", "a.heatrig", "--precision", 2, "--method", "corrected")
    [point], [settled] = (
        precise.json["points"],
        heatrig(*run, "--out", "b.heatrig", "--method", "corrected").json["points"],
    )
    assert point["Nu"] == pytest.approx(settled["Nu"], rel=0.02) and point["time_s"] < 0.7 * settled["time_s"]
    assert point["precision_percent"] == 2 and settled["precision_percent"] is None
    assert "by more than 2 %" in point["judged"] and "within 0.5 K" in settled["judged"]
    assert 0 < point["budget"]["drift still to come"] <= 0.011 * point["Nu"]
    assert re.search(r"must be within [\d.]+ (%|K)|must reduce that to", precise.stderr)

    [published] = heatrig("reduce", "a.heatrig", "--method", "published", "--json").json["points"]
    assert published["precision_percent"] is None and "its corrected Nu" in published["judged"]
    assert "not both" in heatrig(*run, "--out", "c.heatrig", "--precision", 1, "--tolerance", 1, status=2).stderr


def test_a_new_rig_file_has_a_precision_and_a_preset_keeps_its_tolerance(heatrig):
    for preset, properties_at in (("pipe", "bulk"), ("calming-tube", "film")):
        heatrig("init", preset)
        new, old = load_rig(f"{preset}.toml"), load_rig(preset)
        assert (new.steady.precision_percent, new.properties_at) == (1, properties_at)
        assert (old.steady.precision_percent, old.properties_at) == (None, "film") and new.lagging == old.lagging


def test_a_plan_names_the_point_that_is_not_worth_running_and_a_flux_that_would_do(heatrig):
    """At Re 10000, 500 W/m² warms the water by 0.054 K, and two sensors of ± 0.2 K cannot measure that."""
    Path("rig.toml").write_text(WATER, encoding="utf-8")
    plan = ("plan", "--rig", "rig.toml", "--angles", 0, "--re", 10_000, "--json", "--flux")
    faint, strong = heatrig(*plan, "500,60000").json["points"]
    assert faint["u_Nu_percent"] is None or faint["u_Nu_percent"] > 100
    assert 3 < strong["u_Nu_percent"] < 10 and strong["largest_source"] and not strong["warnings"]
    [point] = heatrig(*plan, 5000).json["points"]
    advised = json.loads(point["warnings"][0].split("A heat flux of ")[1].split()[0])
    assert point["u_Nu_percent"] > 20 and heatrig(*plan, advised).json["points"][0]["u_Nu_percent"] <= 10


def test_the_finishing_time_follows_the_points_so_far_and_never_stands_still():
    keeper = Timekeeper("auto", 220)
    first_s = keeper.left_s([1000] * 4, False, 0, 0)
    assert keeper.left_s([1000] * 4, True, 0, 0) < first_s < keeper.left_s([1000] * 4, False, 0, 5000)
    assert keeper.left_s([1000], False, 20_000, 0) >= 5000
    for _ in range(4):
        keeper.note(3000, 1000, False)
    assert 2000 < keeper.left_s([1000], False, 0, 0) < 3000


def run_an_uncertain_point(heatrig):
    """The wall is 3 K above the water, and the converters' steps are 0.25 K."""
    annulus = (
        'shape = "annulus"\nbore_mm = 20\noutside_mm = 23\ncore_mm = 12\nheated_sides = ["core"]\ncore_wall_mm = 1.5'
    )
    Path("rig.toml").write_text(edited("water-tube", ("bore_mm = 12\noutside_mm = 15", annulus)), encoding="utf-8")
    heatrig("plan", "--rig", "rig.toml", "--re", 8000, "--flux", 15_000, "--out", "plan.csv")
    words = ["--rig", "rig.toml", "--emulate", "--plan", "plan.csv", "--drive", "auto", "--out", "a.heatrig", "--json"]
    return heatrig("run", *words)


@pytest.mark.long
def test_a_point_does_not_wait_for_a_precision_far_below_its_uncertainty(heatrig):
    result = run_an_uncertain_point(heatrig)
    [point] = result.json["points"]
    assert 1 < point["precision_percent"] <= 0.25 * 100 * point["u"]["Nu"] / point["Nu"] and point["time_s"] < 3600
    assert (
        f"Its precision is {point['precision_percent']:g} %, because a finer one would not reduce its uncertainty"
    ) in result.stderr
    assert point["Nu"] == pytest.approx(point["truth"]["Nu"], abs=2 * point["u"]["Nu"])


@pytest.mark.long
def test_a_precision_that_the_readings_cannot_give_does_not_lose_the_point(heatrig, monkeypatch):
    monkeypatch.setattr(Criterion, "useful_share", 0)
    [point] = run_an_uncertain_point(heatrig).json["points"]
    assert point["precision_percent"] > 1 and 3600 < point["time_s"] < 3 * 3600
    assert any("too much for a precision of 1 %" in text for text in point["warnings"])
    assert point["Nu"] == pytest.approx(point["truth"]["Nu"], abs=2 * point["u"]["Nu"])
