"""The terminal's screen and its bell. hil_tests/test_dangers.py holds the screen and the live page together."""

import io
import math
import threading
from dataclasses import replace

import pytest
from rich.console import Console

from heatrig.records import PlanRow, PlanStatus, Progress, Status
from heatrig.reporting.dangers import Contact, dangers
from heatrig.reporting.live import RunView, screen
from heatrig.rig_files import PRESETS, load_rig

PIPE = load_rig("pipe")
ALARM = "THE HEATER IS ON: the meters show 300 W, although it was told to switch off. Switch it off by hand."
PLAN = PlanStatus([PlanRow("Re 1200", "now")], "cooling", "set 101 V now", 600)


def status_of(rig, **changes):
    celsius = [50.0 + i for i in range(len(rig.names))]
    healthy = Status(30, 20, False, True, True, "", "", celsius, 40.0, 2.0, 1500.0, Progress("settling"))
    return replace(healthy, **{"wall_limit_C": 200.0, **changes})


def printed(status, rig=PIPE, typed=""):
    console = Console(file=io.StringIO(), width=80, height=24)
    console.print(screen(status, rig, typed, "the latest message", 80, 24))
    return console.file.getvalue()


def test_the_hottest_wall_and_its_limit_are_at_the_top_with_the_count_of_those_not_read():
    status = status_of(PIPE, temperature_C=[21.0, 52.0, 58.5, math.nan, 55.0, 99.0])
    assert printed(status).splitlines()[1] == "hottest wall 58.5 °C, limit 200 °C (T3; 1 of 4 not read)"


@pytest.mark.parametrize("preset", PRESETS)
def test_a_healthy_run_fits_a_small_screen_with_its_forecasts_and_its_profile(preset):
    rig = load_rig(preset)
    count = len(rig.names)
    progress = Progress("point 2: settling", 3.2, 1800, "", [123.4] * count, [0.3] * count)
    shown = printed(status_of(rig, progress=progress), rig)
    assert len(shown.splitlines()) <= 24 and shown.count("123.4±0.3") == count
    assert "3.2 K from steady, steady in about 30 min" in shown
    assert ("wall profile" in shown) == bool(rig.indices("wall"))


def test_a_flow_that_is_only_a_set_point_is_labelled_so():
    assert "flow set-point 2.00 m³/h" in printed(status_of(PIPE, flow_is_set_point=True))
    assert "set-point" not in printed(status_of(PIPE))


def test_a_lost_link_shows_no_old_power_or_permit():
    shown = printed(status_of(PIPE, link_up=False, power_W=0.0, permit=False))
    assert "0.0 W" not in shown and "permit off" not in shown and "LINK LOST" in shown


def test_a_pause_keeps_the_order_and_withdraws_the_time_left():
    shown = printed(status_of(PIPE, pause="The chain is open.", plan=PLAN))
    assert "set 101 V now" in shown and "ends in" not in shown and "cooling" not in shown


@pytest.mark.parametrize(
    "changes", [{"plan": replace(PLAN, left_s=math.inf)}, {"progress": Progress("settling", overdue=True)}]
)
def test_a_plan_that_is_overdue_names_no_finishing_time(changes):
    assert "0 of 1 done; the time left is not known" in printed(status_of(PIPE, **{"plan": PLAN, **changes}))


@pytest.mark.parametrize("preset", PRESETS)
def test_with_everything_wrong_a_small_screen_keeps_the_dangers_and_the_prompt(preset):
    rig = load_rig(preset)
    faults = {name: f"fault of kind {i}" for i, name in enumerate(rig.names)}
    wrong = {"alarm": f"{ALARM} {ALARM}", "trip": "It tripped. " * 12, "link_up": False, "faults": faults}
    shown = printed(status_of(rig, plan=PLAN, ringing=True, **wrong), rig, typed="sile")
    lines = shown.splitlines()
    assert len(lines) <= 24 and lines[2].startswith("THE HEATER IS ON") and lines[-1] == "> sile"
    assert "Type 'silence' to stop the bell." in shown
    assert "cooling" not in shown and "101 V" not in shown and "the latest message" not in shown


def test_a_rig_with_no_heater_ends_with_no_danger():
    rig = PIPE.model_copy(update={"heater": PIPE.heater.model_copy(update={"fitted": False})})
    assert dangers(status_of(rig), rig, Contact.ENDED) == []


def test_the_bell_keeps_ringing_while_the_run_waits_for_a_device(monkeypatch):
    rings = threading.Semaphore(0)
    terminal = Console(file=io.StringIO(), force_terminal=True)
    monkeypatch.setattr(terminal, "bell", rings.release)
    monkeypatch.setattr("heatrig.reporting.live.console", lambda stderr=False: terminal)
    monkeypatch.setattr("heatrig.reporting.bell._EVERY_S", 0.01)
    monkeypatch.setattr("heatrig.reporting.live._REFRESH_S", -1.0)
    with RunView(PIPE) as view:
        view.update(0, lambda: status_of(PIPE, alarm=ALARM), [])
        assert not rings.acquire(timeout=0.1)
        view.update(1, lambda: status_of(PIPE, alarm=ALARM, ringing=True), [])
        assert all(rings.acquire(timeout=60) for _ in range(3))
