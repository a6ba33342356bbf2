"""With a bench supply the host is the interlock. It must not depend on any one device, and must not trip falsely."""

import signal
import sys
from pathlib import Path

import pytest

from benchmarks import endings, hangs
from benchmarks import instruments as bench
from heatrig.emulator.apparatus import Setup
from heatrig.emulator.faults import parse_fault
from heatrig.emulator.simulated import device_on, emulated_rig
from heatrig.errors import HeaterNotOff, HeatrigError
from heatrig.experiments.plant import OperatingPoint
from heatrig.records import Settings
from heatrig.rig_files import load_rig
from heatrig.run.file import RunFile
from heatrig.run.opening import on_board
from support import edited_rig

RIG = load_rig("bench-tube")
RUN = ("run", "--rig", "bench-tube", "--emulate", "--out", "a.heatrig")
# These have each kind of hang twice, and each device twice.
FIRST_HANGS = [
    ("blocked", "python"),
    ("babbling", "scanner"),
    ("silent", "supply"),
    ("frozen", "controller"),
    ("blocked", "supply"),
    ("babbling", "controller"),
    ("silent", "python"),
    ("frozen", "scanner"),
]
HANGS = FIRST_HANGS + [case for case in hangs.cases() if case not in FIRST_HANGS]
needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")


def apparatus_with(*faults, rig=RIG):
    return emulated_rig(rig, OperatingPoint(800, 0), Setup(faults=faults))


def running(path, apparatus, watts=50.0, resume=False):
    settings = Settings(set_power_W=watts, set_flow_m3h=1.0)
    return on_board(device_on(apparatus), path, apparatus.rig, settings, resume=resume)


def until(recorder, apparatus, time_s):
    events = []
    while apparatus.now_s < time_s:
        events += recorder.step()
    return events


def last_power_W(path):
    """Of the last seconds before the run was ended."""
    with RunFile(Path(path)) as run:
        samples = run.raw()
    return samples.power_W[samples.time_s > samples.time_s[-1] - 10].max()


@pytest.mark.parametrize(("kind", "device"), HANGS)
@pytest.mark.long(after=1, full_after=len(FIRST_HANGS))
def test_a_hung_device_does_not_let_the_wall_overheat(kind, device):
    found = hangs.outcome(kind, device, start_s=40, limit_C=60)
    assert found.past_limit_K < 15 and found.last_W == 0 and found.said("trip")
    assert not any(found.claimed_off_W)


@needs_signals
@pytest.mark.parametrize(
    ("kind", "device", "name"),
    [
        ("blocked", "python", "SIGQUIT"),
        ("babbling", "scanner", "SIGINT"),
        ("babbling", "python", "SIGTERM"),
        ("silent", "controller", "SIGTSTP"),
    ],
)
@pytest.mark.long(full_after=3)
def test_a_signal_ends_a_real_process_whose_device_hangs(kind, device, name):
    _, status, power_W = hangs.signalled(kind, device, 3.0, getattr(signal, name))
    assert (status, power_W) == (0, 0)


def test_a_lost_supply_rings_and_the_wall_s_limit_is_announced(path):
    rig = edited_rig(
        "bench-tube", ("keysight-n7900", "rigol-dp800"), ("wall_limit_C = 200", "wall_limit_C = 50\ncut_out = true")
    )
    with (
        apparatus_with("cut:supply@20", rig=rig) as apparatus,
        pytest.raises(HeaterNotOff, match="MAY BE ON"),
        running(path, apparatus, watts=140) as recorder,
    ):
        alarms = [event for event in until(recorder, apparatus, 150) if event.kind == "alarm"]
        status = recorder.status()
    assert alarms[0].time_s < 30 and "MAY BE ON" in alarms[0].text
    assert len(alarms) >= 4 and status.ringing and "limit" in status.alarm


def test_the_alarm_for_a_lost_supply_lasts_through_its_discharge():
    found = bench.outcome(bench.Case(("silent:supply@10+26", "discharge:8"), watts=130, seconds=90))
    assert found.said("alarm over") and max(found.claimed_off_W) < 0.5


def test_a_supply_whose_output_has_welded_fails_the_run(heatrig):
    ran = heatrig(*RUN, "--power", 50, "--flow", 1, "--duration", 30, "--fault", "welded@20", status=1)
    assert "THE HEATER IS ON" in ran.stderr and "is off" not in ran.stderr


def test_an_emergency_stop_in_series_with_a_supply_latches(path):
    with apparatus_with("open-chain@20+10") as apparatus, running(path, apparatus) as recorder:
        until(recorder, apparatus, 60)
        assert apparatus.power_W == 0 and "lost its power" in recorder.trip


@pytest.mark.parametrize("kind", ["keysight-n7900", "korad", "keysight-n6700", "keysight-e36100", "ea-10000"])
@pytest.mark.long(after=2)
def test_an_emergency_stop_that_cuts_a_supply_s_mains_latches(path, kind):
    rig = edited_rig("bench-tube", ("keysight-n7900", kind))
    with apparatus_with("power-loss@10+15", rig=rig) as apparatus, running(path, apparatus, watts=5) as recorder:
        until(recorder, apparatus, 70)
        assert apparatus.power_W == 0 and "its mains may have been cut" in recorder.trip
        recorder.clear_trip()
        until(recorder, apparatus, 85)
        assert apparatus.power_W == pytest.approx(5, rel=0.03)


def test_a_supply_that_shows_that_it_kept_its_mains_heats_again_after_a_lost_link(path):
    with apparatus_with("cut:supply@10+15") as apparatus, running(path, apparatus) as recorder:
        until(recorder, apparatus, 70)
        assert not recorder.trip and apparatus.power_W == pytest.approx(50, rel=0.03)


@pytest.mark.parametrize("meter", ["power", "voltage"])
def test_a_meter_that_showed_power_and_then_failed_is_not_overruled_by_the_supply_s_own(path, monkeypatch, meter):
    monkeypatch.setattr("heatrig.emulator.instruments.supply.SupplyTwin.meter", lambda *_, **__: 0.0)
    own = f'[devices.own]\nkind = "python"\naddress = "own.py"\n[meters]\n{meter} = {{ device = "own", channel = 1 }}\n'
    rig = edited_rig("bench-tube", ("[heater]", f"{own}[heater]"))
    with (
        apparatus_with("welded@3", "silent:own@45", rig=rig) as apparatus,
        pytest.raises(HeaterNotOff, match="a meter that showed power"),
        running(path, apparatus) as recorder,
    ):
        events = until(recorder, apparatus, 55)
    assert [event.kind for event in events if event.kind.startswith("alarm")][-1] == "alarm"
    assert apparatus.power_W > 40


def test_a_resume_that_fails_on_another_device_has_switched_the_supply_off(path):
    with apparatus_with() as apparatus:
        with running(path, apparatus) as recorder:
            until(recorder, apparatus, 10)
        supply = apparatus.twins.ports["supply"].twin
        supply.volts, supply.on = 60.0, True  # as a host that was killed leaves it
        apparatus.faults.append(parse_fault("silent:scanner@0", RIG))
        apparatus.twins.sleep(5)
        assert apparatus.power_W > 30
        with pytest.raises(HeatrigError, match=r"scanner.*meters show no power"), running(path, apparatus, resume=True):
            pass
        assert apparatus.power_W == 0 and not supply.on


@pytest.mark.long
def test_a_long_run_is_resumed_without_a_trip(heatrig):
    heatrig(*RUN, "--power", 20, "--flow", 1, "--duration", 920)
    resumed = heatrig(*RUN, "--resume", "--duration", 30)
    assert "tripped" not in resumed.stderr and last_power_W("a.heatrig") == pytest.approx(20, rel=0.03)


def test_a_trip_holds_through_a_resume_until_it_is_cleared(heatrig):
    heatrig(*RUN, "--power", 20, "--flow", 1, "--fault", "dead-output:flow@5", "--points", 1, status=1)
    heatrig(*RUN, "--resume", "--duration", 20)
    assert last_power_W("a.heatrig") < 0.01
    heatrig(*RUN, "--resume", "--duration", 30, "--clear-trip")
    assert last_power_W("a.heatrig") == pytest.approx(20, rel=0.03)


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.long(after=1, full_after=12)
def test_whatever_has_failed_the_heater_is_called_off_only_when_it_is(seed):
    case = endings.bench_case(seed)
    most_W = 1.0 if any("discharge" in fault for fault in case.faults) else 0.0
    assert all(watts <= most_W for watts in bench.outcome(case).claimed_off_W), case
