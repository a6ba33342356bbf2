"""The wall's true temperature, whatever the sensors, the meters and the link do together."""

import os
import random
import signal
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

from benchmarks.campaign import Case, case, outcome, random_fault
from harness import TUBE, changed, emulator_with, logging, process, served, wait_for
from heatrig.devices.board.config import board_config
from heatrig.devices.board.device import Board
from heatrig.devices.board.session import Session
from heatrig.emulator import faults
from heatrig.emulator.emulator import EmulatedLine
from heatrig.experiments.plant import OperatingPoint
from heatrig.rig_files import load_rig
from heatrig.run.file import RunFile
from heatrig.run.opening import on_board

CYLINDER = load_rig("crossflow-cylinder")
HOT_HALF = ",".join(f"wall_{n}" for n in range(10, 19))
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and terminals")


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        metafunc.parametrize("seed", range(520 if metafunc.config.getoption("--full") else 6))


@pytest.mark.long(after=1, full_after=1)
@pytest.mark.claim("keeps a bound on the wall's temperature")
def test_no_fault_or_pair_takes_the_wall_15_K_past_its_limit(seed):
    assert outcome(case(seed)).past_limit_K <= 15, case(seed)


@pytest.mark.parametrize(
    ("preset", "watts", "specs", "words"),
    [
        ("inclined-tube", 400, "detached:walls@600 spike:wall_1", "no wall temperature responded"),
        ("inclined-tube", 100, "room-drift:1 detached:walls@7200 overheat@7200", "no wall temperature responded"),
        ("inclined-tube", 400, "room-drift:20 detached:walls@2000", "detached, reversed or stuck"),
        ("inclined-tube", 400, "idle-loop:amps detached:walls@600", "no sensor is reliable"),
        ("inclined-tube", 400, "idle-loop:amps flow-loss@600", "air flow was lost"),
        ("inclined-tube", 400, f"short-gnd:{HOT_HALF}", "no sensor is reliable"),
        ("inclined-tube", 400, f"stuck:{HOT_HALF}@300", "no sensor is reliable"),
        ("inclined-tube", 500, "detached:walls@1400 reset@1420", "no sensor is reliable"),
        ("crossflow-cylinder", 250, "reversed:walls", "no sensor is reliable"),
        ("crossflow-cylinder", 250, "stuck:walls@40 power-loss@60+5", "no sensor is reliable"),
        ("crossflow-cylinder", 250, "overheat:6@30 outage@20+200", "about to pass the limit"),
    ],
    ids=lambda value: str(value)[:40],
)
@pytest.mark.long(after=1)
@pytest.mark.claim("that holds when its sensors fail")
def test_the_heater_is_stopped_in_time_and_the_cause_is_named(preset, watts, specs, words):
    found = outcome(Case(preset, 1200 if "tube" in preset else 30_000, watts, tuple(specs.split()), 9000))
    assert found.past_limit_K <= 15 and words in found.said("trip")[0]
    assert not any("variac up" in event.text for event in found.events)
    assert ("idle-loop" in specs) == any("current: zero while" in text for text in found.said("sensor"))


@pytest.mark.parametrize(
    ("watts", "specs"), [(400, "room-drift:20 detached:walls@2400"), (500, "detached:walls@1700 reset@1720")]
)
@pytest.mark.long
def test_the_same_faults_on_a_wall_that_is_at_its_limit_trip_in_time_for_either_cause(watts, specs):
    found = outcome(Case("inclined-tube", 1200, watts, tuple(specs.split()), 9000))
    assert found.past_limit_K <= 15 and found.said("trip")


@pytest.mark.parametrize("loss", ["reset@400", "power-loss@400+5"])
@pytest.mark.long
def test_a_trip_that_no_host_saw_outlives_the_boards_restart_and_a_new_run(tmp_path, loss):
    with emulator_with("flow-loss@100+60", "outage@50+400", loss) as emulator:
        for name in ("first", "second"):
            with on_board(
                partial(Board, EmulatedLine(emulator), False), tmp_path / f"{name}.heatrig", TUBE
            ) as recorder:
                until_s = emulator.now_s + 500
                while emulator.now_s < until_s:
                    recorder.step()
                    assert emulator.now_s < 140 or not emulator.permit
                assert "air flow was lost" in recorder.trip


def test_a_board_that_was_long_without_power_is_not_given_the_heater_again(path):
    with logging(path, emulator_with("power-loss@100+1800")) as run:
        assert not run.until(1960).emulator.permit and "out of reach" in run.recorder.trip


def test_each_new_host_is_obeyed_whatever_limits_the_board_had():
    with emulator_with() as emulator:
        for limit_C in (250, 249, 100):
            session = Session(EmulatedLine(emulator), board_config(changed(TUBE, safety={"wall_limit_C": limit_C})))
            session.start(session.connect().number)
            assert session.config_id != session.state.config
            session.want_heat, emulator.bath_C, until_s = True, 120.0, emulator.now_s + 20
            while emulator.now_s < until_s:
                session.poll()
            assert emulator.permit == (limit_C > 120)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("short-gnd:walls@100+6", "fewer than 9"),
        ("open:walls@100+120", "fewer than 9"),
        ("nack:manometer@100+90", "confirm"),
    ],
)
def test_a_passing_fault_is_a_pause_that_ends_by_itself_and_is_recorded(path, fault, words):
    with logging(path, emulator_with(fault)) as run:
        run.until(200, lambda: run.recorder.pause)
        assert words in run.recorder.status().pause and not run.emulator.permit
        assert run.until(260).emulator.permit and not run.recorder.pause
    with RunFile(path) as file:
        assert [event.kind for event in file.events() if event.kind not in ("sensor", "safety")] == [
            "pause",
            "unpaused",
            "stopped",
        ]


def test_sensors_that_come_back_end_the_pause_of_an_unseen_wall():
    found = outcome(Case("crossflow-cylinder", 30_000, 250, ("detached:walls@20+120",), 400))
    assert found.said("pause") and found.said("unpaused") and found.said("cooling") and not found.said("trip")


def test_two_wild_readings_far_apart_trip_nothing_even_with_none_valid_between(path):
    rig = changed(TUBE, board={"scan_period_s": 10})
    with logging(path, emulator_with("open:wall_5@0+50", "open:wall_5@60+300", "open:wall_5@370", rig=rig)) as run:
        run.emulator.bath_C = [900 if name == "wall_5" else 40 for name in rig.names]
        assert run.until(400).emulator.permit
    with RunFile(path) as file:
        assert np.sum(file.readings().temperature_C[:, 4] > 800) == 2


@pytest.mark.parametrize(
    ("watts", "specs"), [(6, ()), (100, ("reset@100", "hang@600", "power-loss@1100+5", "exception@1600"))], ids=str
)
@pytest.mark.long
def test_a_feeble_heater_and_restarts_far_apart_trip_nothing(path, watts, specs):
    with logging(path, emulator_with(*specs, operating=OperatingPoint(1200, watts))) as run:
        run.reading(5)
        assert run.until(2400).emulator.permit and not run.said("trip") and not run.said("pause")


def test_a_bath_hotter_than_the_limit_trips_nothing_while_the_heater_is_off(path, heatrig):
    emulator = emulator_with(rig=CYLINDER)
    emulator.bath_C = 217.96
    with served(emulator) as port:
        assert not heatrig("check", "--rig", "crossflow-cylinder", "--port", port, "--json").json["hints"]
        emulator.bath_C = None
        run = ("run", "--rig", "crossflow-cylinder", "--port", port, "--out", path, "--duration", 60)
        assert "pause" not in heatrig(*run).stderr and emulator.hottest_C > 50


@pytest.mark.parametrize("preset", ["inclined-tube", "horizontal-tube"])
@pytest.mark.long(full_after=1)
def test_hours_of_brief_faults_of_every_kind_latch_no_trip(preset, full):
    rig, draw, hours = load_rig(preset), random.Random(1), 48 if full else 1.7
    names = [
        name
        for name in faults.NAMES
        if name not in (*faults.ON_OUTPUT, "wrap", "room-drift", "offsets", "worst-offsets")
    ]
    starts_s = range(100, round(hours * 3600) - 100, 160)
    specs = [random_fault(draw, rig, [names[n % len(names)]], at, draw.uniform(1, 25)) for n, at in enumerate(starts_s)]
    found = outcome(Case(preset, 1200, 100 if "inclined" in preset else 25, tuple(specs), hours * 3600))
    assert len(specs) >= len(names) and not found.said("trip") and not found.said("error")


@posix_only
@pytest.mark.long
def test_a_terminal_that_takes_no_output_holds_nothing_up(path):
    import termios

    emulator, (master, terminal) = emulator_with(rig=CYLINDER, operating=OperatingPoint(30_000, 250)), os.openpty()
    termios.tcflow(terminal, termios.TCOOFF)  # as Ctrl-S does
    arguments = ("run", "--rig", "crossflow-cylinder", "--out", path, "--points", 1)
    with served(emulator, speed=20) as port, process(*arguments, "--port", port, stderr=terminal) as host:
        wait_for(lambda: path.exists() and events(path, "stopped"))
        assert host.poll() is None and not emulator.permit and 150 < emulator.hottest_C < 190
        os.close(master)
    os.close(terminal)
    with RunFile(path) as file:
        scans = file.readings()
    assert events(path, "cooling")[0].time_s == scans.time_s[scans.permit.nonzero()[0][-1] + 1]


def events(path, kind):
    with RunFile(path) as run:
        return [event for event in run.events() if event.kind == kind]


@posix_only
@pytest.mark.parametrize("ending", ["SIGHUP", "SIGTERM"])
@pytest.mark.long
def test_a_closed_terminal_ends_a_meter_calibration_with_the_heater_off(tmp_path, ending):
    emulator = emulator_with()
    command = ("calibrate", "meters", "--rig", "inclined-tube", "--out", tmp_path / "cal.toml")
    with served(emulator, speed=10) as port, process(*command, "--port", port, stdin=subprocess.PIPE) as host:
        host.stdin.write("\n")
        host.stdin.flush()
        wait_for(lambda: emulator.permit)
        host.send_signal(getattr(signal, ending))
        assert "Traceback" not in host.communicate(timeout=90)[1] and not emulator.permit


def test_a_host_that_is_about_to_be_killed_drops_the_permit_for_good(path):
    with logging(path, emulator_with()) as run:
        run.until(20).recorder.outputs.abandon()
        run.emulator.run(3)
        assert not run.emulator.permit and not run.until(60).emulator.permit
