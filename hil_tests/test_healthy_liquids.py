"""Healthy liquid tubes do not trip, although the liquid enters colder or warmer than the room."""

from dataclasses import replace
from pathlib import Path

import pytest

import chilled_tube
from benchmarks import healthy_liquids
from benchmarks.liquids import liquid_rig
from harness import emulator_with, logging, saved
from heatrig.emulator.blower import stream
from heatrig.emulator.tube import TubePhysics
from heatrig.experiments.plant import OperatingPoint
from heatrig.run.file import RunFile

WALLS = {f"wall_{n}": {"input": 2 + n, "x_mm": 150 * n - 75} for n in range(1, chilled_tube.WALLS + 1)}
CHILLED = liquid_rig(
    tube=(1000 * chilled_tube.BORE_M, 10, 1000 * chilled_tube.LENGTH_M, 15, 7900, 500),
    sensors={"inlet": {"input": 0}, "outlet": {"input": 1}, "ambient": {"input": 2}, **WALLS},
    heater={"resistance_ohm": 60, "current_range_A": 4, "voltage_range_V": 250},
    drive={"max_W": 500, "supply_V": 240, "flow": "analog", "flow_m3h": 0.22, "least_flow_percent": 2},
)


def driven_on_chilled_water(heatrig, rows, *options, status=0):
    Path("plan.csv").write_text(f"re,flux\n{rows}", encoding="utf-8")
    emulated = ("--emulate", "--plant", chilled_tube.__file__)
    driven = ("--plan", "plan.csv", "--drive", "auto", "--precision", 1)
    result = heatrig("run", "--rig", saved(CHILLED), "--out", "a.heatrig", *emulated, *driven, *options, status=status)
    with RunFile(Path("a.heatrig")) as file:
        return result, file.events()


def test_a_driven_run_on_chilled_water_skips_what_cannot_be_guarded_and_records_the_rest(heatrig):
    result, events = driven_on_chilled_water(heatrig, "9000,3000\n5000,3000\n1600,6000", "--json")
    [point] = result.json["points"]
    assert point["Nu"] == pytest.approx(chilled_tube.LAMINAR_NU, rel=0.05)
    assert not {"pause", "trip"} & {event.kind for event in events}
    fastest, slower = sorted(event.text for event in events if event.kind == "skipped")
    assert "Re 9000" in fastest and "cannot guard it" in fastest and "at this flow that needs" in fastest
    assert "Re 5000" in slower and "cannot guard it" in slower and "colder than the room" in slower


def test_a_cool_point_at_which_the_heater_pauses_twice_is_skipped_before_a_third_pause_trips(heatrig):
    faults = [part for start_s in (70, 130, 190) for part in ("--fault", f"open:walls@{start_s}+10")]
    result, events = driven_on_chilled_water(heatrig, "1600,6000", *faults, status=1)
    assert "paused the heater twice" in result.stderr
    assert [event.kind for event in events if event.kind in ("pause", "trip")] == ["pause", "pause"]


@pytest.mark.parametrize(("faults", "recovers"), [((), True), (("detached:walls@45",), False)])
def test_offsets_from_a_standing_tube_cost_one_pause_which_only_sound_sensors_can_end(path, faults, recovers):
    """The pump and the heater start together, after the offsets were measured with the wall 10 K above the inlet."""
    rig = liquid_rig()
    physics = replace(TubePhysics.ordinary(0), inlet_K=-10.0)
    emulator = emulator_with(*faults, rig=rig, operating=OperatingPoint(0, 0), physics=physics)
    with logging(path, emulator, typed={"flow_m3h": stream(rig, 8000, 25).m3h}) as run:
        run.reading(4).until(40)
        emulator.turn(OperatingPoint(8000, 600))
        run.until(400)
        assert len(run.said("pause")) == 1
        assert emulator.permit == recovers and bool(run.said("trip")) != recovers


def test_a_wall_that_is_still_cooling_to_a_chilled_inlet_does_not_pass_for_an_offset(path):
    """The pump starts with the run. The heated wall then stays below the room's temperature."""
    rig = liquid_rig(tube=(12, 15, 1000, 385, 8900, 385))
    physics = replace(TubePhysics.ordinary(0), inlet_K=-10.0)
    emulator = emulator_with(rig=rig, operating=OperatingPoint(1000, 70), physics=physics)
    with logging(path, emulator, typed={"flow_m3h": emulator.stream.m3h}) as run:
        run.reading(4).until(500)
        assert emulator.power_W == pytest.approx(70, rel=0.1)
        assert not run.said("pause") + run.said("trip")


@pytest.mark.parametrize("seed", [0, 7, 2, 6, 1, 8])  # each fluid twice; 6 to 8 are driven
@pytest.mark.long(full_after=2)
def test_a_healthy_tube_that_is_stopped_and_resumed_neither_pauses_nor_trips(seed):
    health = healthy_liquids.healthy(seed, hours=0.16, hold_s=90)
    assert not health.said("pause") + health.said("trip")
    assert health.resumes == 3 and health.permitted_share > 0.3 and health.nearest_K > 0
