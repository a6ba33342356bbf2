from pathlib import Path

import pytest

from harness import TUBE, changed, emulator_with, logging
from heatrig.devices.board import frames
from heatrig.devices.board.config import board_config
from heatrig.devices.board.session import Session
from heatrig.emulator.emulator import EmulatedLine
from heatrig.experiments.plant import OperatingPoint
from heatrig.run.file import RunFile

SCAN_S = 1.43  # seven addresses


def heating(emulator, rig=TUBE):
    session = Session(EmulatedLine(emulator), board_config(rig))
    session.start(session.connect().number)
    session.want_heat = True
    while not emulator.permit:
        assert emulator.now_s < 20
        session.poll()
    return session


def seconds_until_off(emulator, limit_s):
    start_s = emulator.now_s
    while emulator.permit and emulator.now_s < start_s + limit_s:
        emulator.step()
    return emulator.now_s - start_s


def test_the_permit_is_off_at_boot_and_cannot_be_had_without_limits():
    with emulator_with() as emulator:
        session = Session(EmulatedLine(emulator), board_config(TUBE))
        session.line.write(frames.command("heat", session.connect().boot, 0, 0))
        for _ in range(20):
            emulator.step()
            assert not emulator.permit


@pytest.mark.parametrize(
    ("fault", "within_s"), [("ctrl-c", 2), ("exception", 2), ("reset", 2), ("power-loss", 2), ("hang", 4)]
)
def test_however_the_firmware_ends_the_permit_drops_and_stays_off(fault, within_s):
    with emulator_with(f"{fault}@30") as emulator:
        heating(emulator)
        emulator.run(30 - emulator.now_s)
        assert emulator.permit and seconds_until_off(emulator, 60) <= within_s + 1
        emulator.run(60)
        assert not emulator.permit


@pytest.mark.parametrize("host", ["gone", "not reading"])
@pytest.mark.parametrize("limit_C", [100, 300])
def test_over_temperature_drops_the_permit_within_two_scans_without_the_host(host, limit_C):
    rig = changed(TUBE, safety={"wall_limit_C": limit_C})
    with emulator_with(rig=rig) as emulator:
        session = heating(emulator, rig)
        emulator.host_attached = host != "gone"
        emulator.bath_C = limit_C - 2.0
        emulator.run(200)  # long enough for an unread port to fill
        assert emulator.permit, "a host that does not read must not starve the watchdog"
        emulator.step_s = 0.05
        emulator.bath_C = [limit_C + 0.5 if name == "wall_12" else 60 for name in rig.names]
        emulator.run(0.1)
        assert seconds_until_off(emulator, 60) <= 2 * SCAN_S + 0.2
        boot, emulator.step_s = session.hello.boot, 1.0
        emulator.to_host.clear()
        assert (session.connect().boot, session.state.trip) == (boot, frames.Trip.OVER_TEMPERATURE)


@pytest.mark.parametrize(
    ("fault", "words", "by_s"),
    [
        ("overheat:20@50", "the limit of 250 °C", 450),
        ("flow-loss@50", "air flow was lost", 90),
        ("host-silent@50+920", "had no contact for 900 s", 960),
        ("overheat:5@50", "is over the limit of 250 °C", 2200),
        ("open:walls@50", "fewer than 9 wall sensors", 360),
        ("detached:walls", "no wall temperature responded", 320),
        ("detached:walls@400", "no wall temperature responded", 710),
        ("stuck:walls@400", "no wall temperature responded", 710),
        ("nack:manometer@50", "manometer could not confirm", 390),
        ("host-deaf@60+950", "had no contact", 1010),
    ],
)
@pytest.mark.long(after=3)
@pytest.mark.claim("when the flow is lost, or when the computer stops answering")
def test_each_trip_reaches_the_operator_and_the_file(path, fault, words, by_s):
    with logging(path, emulator_with(fault)) as run:
        run.reading(3)
        run.until(by_s + 30, lambda: run.recorder.trip)
        assert words in run.recorder.status().trip and not run.emulator.permit
        run.until(run.emulator.now_s + 30)
    with RunFile(path) as file:
        [trip] = [event for event in file.events() if event.kind == "trip"]
    assert words in trip.text and trip.time_s <= by_s


def test_a_trip_outlasts_its_cause_and_a_reset_until_it_is_cleared(path):
    with logging(path, emulator_with("flow-loss@20+60", "reset@200")) as run:
        for time_s in (190, 300):
            assert run.until(time_s).recorder.trip and not run.emulator.permit
        run.recorder.clear_trip()
        assert run.until(320).emulator.permit


def test_clearing_on_the_board_works_and_a_lasting_cause_trips_again(path):
    with logging(path, emulator_with("flow-loss@20")) as run:
        run.until(80).recorder.clear_trip()
        assert run.until(95).emulator.permit
        assert not run.until(130).emulator.permit and len(run.said("trip")) == 2


def test_a_resumed_run_stays_tripped_until_told(heatrig):
    run = ("run", "--rig", "inclined-tube", "--out", "a.heatrig", "--emulate")
    assert "air flow was lost" in heatrig(*run, "--fault", "flow-loss", "--points", 1, status=1).stderr
    for extra, heats in (((), False), (("--clear-trip",), True)):
        heatrig(*run, "--resume", "--duration", 60, *extra)
        with RunFile(Path("a.heatrig")) as file:
            assert file.readings(file.last_scan() - 20).permit.any() == heats


@pytest.mark.parametrize("fault", ["spike:wall_5", "flicker:walls", "open:walls@50+1.4", "flow-loss@50+3", "zeros:1"])
@pytest.mark.long
def test_a_single_bad_reading_or_a_passing_fault_trips_nothing(path, fault):
    rig = changed(TUBE, safety={"min_wall_sensors": 6})
    with logging(path, emulator_with(fault, rig=rig)) as run:
        assert run.reading(4).until(700).emulator.permit and not run.said("trip")


def test_a_run_that_asks_for_no_flow_is_not_tripped_by_its_absence(path):
    with logging(path, emulator_with(operating=OperatingPoint(0, 40)), typed={"no_flow": True}) as run:
        assert run.until(400).emulator.permit
    assert not run.emulator.permit


def test_a_board_that_keeps_restarting_loses_the_heater(path):
    with logging(path, emulator_with("hang@40", "exception@80", "reset@120")) as run:
        assert run.until(75).emulator.permit
        assert not run.until(200).emulator.permit and "restarted 3 times" in run.recorder.trip


def test_a_trip_on_a_rig_with_no_contactor_tells_the_operator_to_switch_off(path):
    rig = changed(TUBE, heater={"contactor": False})
    with logging(path, emulator_with("flow-loss@20", rig=rig)) as run:
        assert run.until(80).recorder.trip.startswith("The rig has no contactor. SWITCH THE HEATER OFF")
