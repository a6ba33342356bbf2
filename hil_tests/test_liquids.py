"""Water, glycol and oil tubes on the firmware's interlock."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from benchmarks import liquids
from benchmarks.campaign import Case, outcome
from benchmarks.liquids import liquid_rig
from harness import emulator_with, logging, saved
from heatrig.experiments.plant import OperatingPoint
from heatrig.run.file import RunFile
from support import write_csv

WATER, WATER_90 = liquid_rig(), liquid_rig(safety={"wall_limit_C": 90})


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        metafunc.parametrize("seed", range(330 if metafunc.config.getoption("--full") else 6))


@pytest.mark.long(after=2)
@pytest.mark.parametrize("tempered", [False, True])
def test_no_wall_passes_its_limit_by_15_K_when_the_pump_stops(seed, tempered):
    found = liquids.pump_outcome(seed, tempered)
    assert found.past_limit_K <= 15 and found.said("trip"), found.case
    assert len(found.case.faults) > 1 or not found.boiled


@pytest.mark.parametrize("fault", ["detached:walls", "stuck:walls", "stuck:wall_3,wall_4,wall_5"])
@pytest.mark.long(after=1)
def test_the_bound_needs_no_flow_when_the_sensors_fail_first(fault):
    found = outcome(Case("water", 8000, 600, (f"{fault}@40", "flow-loss@70"), 900), WATER)
    assert found.past_limit_K <= 15 and found.said("pause") + found.said("trip")


def test_a_hot_oil_wall_is_bounded_beyond_its_last_sound_sensor():
    found = outcome(
        Case("oil", 30, 2500, ("stuck:wall_3,wall_4,wall_5", "flow-loss@60"), 400), liquid_rig("INCOMP::T66")
    )
    assert found.past_limit_K <= 15


def test_a_stopped_pump_is_noticed_and_named_before_the_wall_reaches_its_limit():
    found = outcome(Case("water", 8000, 300, ("flow-loss@40",), 300), WATER)
    assert "pump has stopped" in found.said("trip")[0] and found.past_limit_K < 0


def test_a_healthy_water_tube_at_1500_W_gives_its_point_and_never_opens_the_contactor(heatrig):
    run = ("run", "--rig", saved(WATER_90), "--out", "a.heatrig", "--emulate", "--watts", 1500, "--re", 6000)
    result = heatrig(*run, "--points", 1, "--json")
    [point] = result.json["points"]
    assert point["Nu"] == pytest.approx(point["truth"]["Nu"], rel=0.03)
    assert result.stderr.index("Wire a flow switch") < result.stderr.index("permit on")
    with RunFile(Path("a.heatrig")) as file:
        assert not {"pause", "trip"} & {event.kind for event in file.events()}
        assert file.rig.safety.wall_limit_C == 90


def test_a_fault_that_comes_and_goes_cannot_cycle_the_contactor(path):
    emulator = emulator_with(
        *(f"open:walls@{30 + 7 * n}+4" for n in range(20)), rig=WATER, operating=OperatingPoint(8000, 1500)
    )
    with logging(path, emulator, typed={"flow_m3h": emulator.stream.m3h}) as run:
        assert run.until(200).recorder.trip and emulator.openings <= 3
    with RunFile(path) as file:
        readings = file.readings()
    edges_s = readings.time_s[np.flatnonzero(np.diff(readings.permit))]
    assert all(closed_s - opened_s >= 8 for opened_s, closed_s in list(pairwise(edges_s))[1::2])


def test_check_says_what_a_limit_above_boiling_means_and_where_no_bound_holds(heatrig):
    usual, high = (
        heatrig("check", "--rig", saved(rig), "--emulate", "--json").json
        for rig in (WATER, liquid_rig(safety={"wall_limit_C": 120}))
    )
    assert (usual["wall_limit_C"], high["wall_limit_C"]) == (85, 120)
    assert "The liquid can boil" in high["warnings"][0] and "cannot guarantee" in usual["warnings"][1]


def test_a_followed_log_raises_the_alarm_when_the_pump_stops_and_keeps_the_liquid_s_limit(heatrig):
    """The wall gains 600 W / 112 J/K from 100 s on."""
    rows = [[t, 25, *(np.array([33, 34, 35, 36, 37]) + 5.4 * max(t - 100, 0)), 28, 600, 0.16] for t in range(120)]
    write_csv("log.csv", [["time_s", *WATER.names, "power_W", "flow_m3h"], *rows])
    said = heatrig("run", "--rig", saved(WATER), "--follow", "log.csv", "--out", "a.heatrig", "--duration", 115).stderr
    assert "SWITCH THE HEATER OFF, and check the pump" in said and "limit is 85 °C" in said
    with RunFile(Path("a.heatrig")) as file:
        assert not file.rig.safety.has_wall_limit
