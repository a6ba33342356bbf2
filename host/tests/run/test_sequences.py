"""Plans worked through on the simulated device, automatically and by advice to an operator."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import heatrig as api
from benchmarks import driven
from harness import changed
from heatrig.control.matrix import TestMatrix
from heatrig.control.sequence import TestSequence
from heatrig.devices.logfile import Following, open_log
from heatrig.emulator.blower import stream
from heatrig.emulator.tube import TubePhysics, TubePlant
from heatrig.experiments.plant import OperatingPoint
from heatrig.records import Settings, TestPoint
from heatrig.rig_files import load_rig
from heatrig.run.file import RunFile
from heatrig.run.opening import following
from heatrig.tables.columns import TableOptions
from support import edited, write_csv

pytestmark = pytest.mark.usefixtures("simulated")
SLOW_SCAN = ("[safety]", "[board]\nscan_period_s = 10\n[safety]")


@pytest.mark.parametrize("mode", ["auto", "hand"])
@pytest.mark.long
def test_most_points_meet_every_target_and_are_reached_early(mode):
    """Seeds 4 to 7 are both tubes on both plants. Rounding can change a run's trajectory, and a few points in a
    hundred miss a target, so this tests shares. The cold start is most of the time of so short a plan."""
    found = []
    for seed in range(4, 8):
        rig, test_points, setup = driven.seeded(seed)
        found.append(
            driven.drive(rig, [test_points[n] for n in (10, 15, 16)], replace(setup, backend="none"), mode, scan_s=10)
        )
    errors = np.abs([(run.left_K, run.nusselt_percent, run.re_percent, run.flux_percent) for run in found])
    assert errors.shape == (4, 4, 3) and np.all(errors.transpose(0, 2, 1) <= (0.75, 2, 2, 5), axis=2).sum() >= 10
    times = np.array([run.hours / run.manual_hours for run in found])
    assert times.max() <= 0.5 and np.sum(times <= 1 / 3) >= (4 if mode == "auto" else 1), times
    if mode == "hand":
        assert all(1 <= moves <= 4 for run in found for moves in run.moves)


def test_steering_that_takes_too_long_gives_way_to_a_held_power_and_then_to_a_skip(heatrig):
    hasty = ("[steady]", "[steady]\nslowest_s = 200")
    Path("rig.toml").write_text(edited("horizontal-tube", SLOW_SCAN, hasty), encoding="utf-8")
    Path("plan.csv").write_text("re,flux\n1500,150", encoding="utf-8")
    run = ("run", "--out", "a.heatrig", "--emulate", "--rig", "rig.toml", "--plan", "plan.csv", "--drive", "auto")
    assert "No point of the plan could be reached" in heatrig(*run, status=1).stderr
    with RunFile(Path("a.heatrig")) as run:
        [gave_up_s] = [event.time_s for event in run.events() if "has not reached the point" in event.text]
        [skipped_s] = [event.time_s for event in run.events() if "it gave no point" in event.text]
        aims = [settings.set_point for time_s, settings in run.settings() if gave_up_s <= time_s < skipped_s][1:]
        assert aims and all(set_point.holding for set_point in aims) and not run.points()
    assert (gave_up_s, skipped_s) == pytest.approx((200, 600), abs=150)


@pytest.mark.parametrize(
    ("options", "plan", "message"),
    [
        (("--rig", "calming-tube"), "re,flux\n900,100", "goes with --drive"),
        (("--rig", "pipe", "--drive", "auto"), "re,flux\n900,100", "needs [drive] with supply_V"),
        (("--rig", "jacketed-tube", "--drive", "hand"), "re,flux\n900,100", "cannot be driven"),
        (("--rig", "calming-tube", "--drive", "auto", "--follow", "b.csv"), "re,flux\n900,100", "use --drive hand"),
        (("--rig", "calming-tube", "--drive", "auto"), "re,power\n900,100", "needs a column heat_flux_W_m2"),
        (("--rig", "calming-tube", "--drive", "auto"), "re,flux\n900,100\n900,-5", "line 3: flux must be a number"),
    ],
)
def test_a_plan_that_cannot_be_driven_is_refused_before_any_file_is_made(heatrig, options, plan, message):
    Path("plan.csv").write_text(plan, encoding="utf-8")
    said = heatrig("run", "--out", "a.heatrig", "--plan", "plan.csv", *options, status=2).stderr
    assert message in " ".join(said.split()) and not Path("a.heatrig").exists()


@pytest.mark.long
def test_with_no_interlock_the_advice_is_safe_to_walk_away_from(tmp_path, monkeypatch):
    """The operator knows only the words, and the logger only what the plant does."""
    monkeypatch.setattr(Following, "poll_s", 0)
    rig = changed(load_rig("horizontal-tube"), safety={"wall_limit_C": 150})
    plant, flow_m3h = TubePlant(rig, TubePhysics.ordinary(1), 25.0), stream(rig, 1200, 25.0).m3h
    plant.set(OperatingPoint(1200, 30))
    path, noise = tmp_path / "log.csv", np.random.default_rng(0)
    write_csv(path, [["time_s", *rig.names, "voltage_V", "current_A", "flow_m3h"]])
    volts, clock = [0.0], iter(range(10, 20_000, 10))

    def log(rows):
        with path.open("a", encoding="utf-8") as file:
            for _ in range(rows):
                celsius = plant.advance(10.0, volts[-1] ** 2 / 84, 25.0) + noise.normal(0, 0.05, len(rig.names))
                print(next(clock), *celsius.round(2), volts[-1], volts[-1] / 84, flow_m3h, sep=",", file=file)

    log(12)
    opened, test_matrix = (
        open_log(path, TableOptions(), rig, Settings()),
        TestMatrix("hand", [TestPoint(1, 0, 1.2, 1200, 250)]),
    )
    with following(path, TableOptions(), opened, tmp_path / "a.heatrig", Settings(), None, False) as recorder:
        sequence = TestSequence(recorder, test_matrix)
        while not test_matrix.done:
            sequence.on_step(recorder, events := recorder.step())
            volts += [float(told[1]) for event in events if (told := re.match(r"set ([\d.]+) V now", event.text))]
            log(1 if not recorder.connection.behind else 0)
    [point] = api.reduce(tmp_path / "a.heatrig")
    assert point["heat_flux_W_m2"] == pytest.approx(250, rel=0.05)
    assert sum(a != b for a, b in pairwise(volts)) <= 4 and max(volts) ** 2 / 84 > 1.15 * point["power_W"]
    assert plant.settled_C(max(volts) ** 2 / 84, 25.0).max() <= 150 - 15
    with RunFile(tmp_path / "a.heatrig") as run:
        assert any(re.match(r"set [\d.]+ V in \d+ (minutes|seconds)", event.text) for event in run.events())
