"""On the board, only the meters decide whether the heater is off, and an emergency stop latches."""

from pathlib import Path
from types import SimpleNamespace

import pytest

from benchmarks import campaign, endings
from benchmarks.claims import Claims
from harness import TUBE, changed, emulator_with, logging, released_firmware
from heatrig.devices.ending import meter_cautions
from heatrig.errors import HeaterNotOff, InputError
from heatrig.experiments.plant import OperatingPoint
from heatrig.records import LoggedEvent
from heatrig.run.file import RunFile

RUN = ("run", "--rig", "inclined-tube", "--emulate", "--watts", 60, "--out", "a.heatrig")


def stored_events(path, kind):
    with RunFile(Path(path)) as run:
        return [event for event in run.events() if event.kind == kind]


def test_check_finds_a_welded_contactor(heatrig):
    check = ("check", "--rig", "horizontal-tube", "--emulate", "--watts", 60, "--json")
    assert heatrig(*check).json["faults"] == {}
    welded = heatrig(*check, "--fault", "welded", status=1)
    assert welded.json["faults"]["heater power"].startswith("THE HEATER IS ON")
    assert "SWITCH THE HEATER OFF BY HAND" in welded.stderr.splitlines()[-1]


def test_a_run_whose_contactor_has_welded_fails_and_keeps_its_scans(heatrig):
    ran = heatrig(*RUN, "--fault", "welded@30", "--duration", 60, status=1)
    assert "THE HEATER IS ON" in ran.stderr and "is off" not in ran.stderr
    [stopped] = stored_events("a.heatrig", "stopped")
    assert stopped.time_s > 60 and "THE HEATER IS ON" in stopped.text


@pytest.mark.claim("heatrig says that the heater is off only when the meters show it")
def test_a_healthy_run_ends_with_a_measurement_of_zero_power(heatrig):
    assert "the meters show no power" in heatrig(*RUN, "--duration", 30).stderr
    with RunFile(Path("a.heatrig")) as run:
        power_W = run.raw().power_W
    assert power_W.max() == pytest.approx(60, rel=0.05)
    assert abs(power_W[-1]) < 0.1


@pytest.mark.parametrize("firmware", ["present", "of protocol 4"])
def test_power_before_the_permit_is_a_trip_and_the_permit_is_never_given(path, firmware):
    files = released_firmware(4) if firmware == "of protocol 4" else None
    with (
        pytest.raises(HeaterNotOff, match="THE HEATER IS ON"),
        logging(path, emulator_with("welded", files=files)) as run,
    ):
        run.until(60, lambda: run.emulator.permit)
    assert run.emulator.now_s >= 60
    assert "power while the board had the heater switched off" in run.said("trip")[0]


@pytest.mark.claim("A welded contactor raises an alarm")
def test_a_heater_that_stays_on_after_a_trip_rings_until_it_is_silenced_or_over(path):
    with logging(path, emulator_with("flow-loss@20", "welded@30+200")) as run:
        status = run.until(150).recorder.status()
        assert status.ringing and status.alarm.startswith("THE HEATER IS ON")
        assert "power while the board had the heater switched off" in status.trip
        assert len(run.said("alarm")) >= 3

        run.recorder.silence_alarm()
        repeats = len(run.said("alarm"))
        status = run.until(220).recorder.status()
        assert status.alarm and not status.ringing and len(run.said("alarm")) == repeats

        status = run.until(260).recorder.status()
        assert run.said("alarm over") and not status.alarm and status.trip and not run.emulator.permit
        with pytest.raises(InputError, match="No alarm is ringing"):
            run.recorder.silence_alarm()


@pytest.mark.parametrize("meter_fault", ["idle-loop:volts", "idle-loop:amps", "broken-loop:amps"])
@pytest.mark.long(after=1)
def test_one_working_meter_is_enough_to_find_a_weld(path, meter_fault):
    emulator = emulator_with("welded@20", f"{meter_fault}@10", operating=OperatingPoint(1000, 60))
    with pytest.raises(HeaterNotOff, match="THE HEATER IS ON"), logging(path, emulator) as run:
        run.until(30)


@pytest.mark.claim("a run that cannot confirm zero power says so and fails")
def test_meters_that_cannot_be_read_confirm_nothing(path):
    with pytest.raises(HeaterNotOff, match="MAY BE ON"), logging(path, emulator_with("nack:meter@20")) as run:
        run.until(30)
    assert not run.emulator.permit


def test_a_rig_without_meters_is_told_that_nothing_can_be_confirmed():
    rig = changed(TUBE, heater={"metered": False})
    assert any("cannot confirm that the heater is off" in text for text in meter_cautions(rig))
    assert meter_cautions(TUBE) == []


@pytest.mark.parametrize("tau_s", [10, 1])
@pytest.mark.long(after=1)
def test_a_supply_s_discharge_is_waited_for_and_trips_nothing(path, tau_s):
    emulator = emulator_with(f"discharge:{tau_s}", "open:walls@30+15", operating=OperatingPoint(1000, 200))
    with logging(path, emulator) as run:
        assert run.until(120).emulator.permit and run.said("pause")
    assert not run.said("trip") and not run.said("alarm")
    assert emulator.power_W < 0.005 * 200


@pytest.mark.parametrize(("layout", "words"), [(2, "emergency stop"), (1, "heater lost its power")])
@pytest.mark.parametrize("lasts_s", [100, 3])
@pytest.mark.claim("an emergency stop latches")
def test_an_emergency_stop_holds_until_it_is_cleared(path, layout, words, lasts_s):
    with logging(path, emulator_with(f"open-chain@30+{lasts_s}", layout=layout)) as run:
        assert run.until(29).emulator.power_W > 10
        run.until(32).until(170, lambda: run.emulator.power_W)
        assert run.emulator.power_W == 0
        run.recorder.clear_trip()
        assert run.until(185).emulator.power_W > 10
    [trip] = stored_events(path, "trip")
    assert words in trip.text and trip.time_s < 36


@pytest.mark.parametrize(("layout", "lowest_W"), [(2, 0), (1, 3)])
def test_a_variac_can_be_turned_down_and_up_again(path, layout, lowest_W):
    with logging(path, emulator_with(operating=OperatingPoint(1000, 100), layout=layout)) as run:
        run.until(30).emulator.turn(OperatingPoint(1000, lowest_W))
        run.until(60).emulator.turn(OperatingPoint(1000, 100))
        assert run.until(65).emulator.power_W == pytest.approx(100, rel=0.05)
    assert not run.said("trip")


def test_the_campaign_notices_a_false_claim():
    claims = Claims(SimpleNamespace(power_W=50.0))
    claims.hear([LoggedEvent(0, "trip", "The meters showed power while the board had the heater switched off.")])
    assert claims.true_W == []
    claims.hear([LoggedEvent(0, "stopped", "The heater permit is off.")])
    assert claims.true_W == [50.0]


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.long(after=1, full_after=12)
def test_whatever_has_failed_the_heater_is_called_off_only_when_it_is(seed):
    case = endings.board_case(seed)
    most_W = 1.0 if any("discharge" in fault for fault in case.faults) else 0.0
    assert all(watts <= most_W for watts in campaign.outcome(case).claimed_off_W), case
