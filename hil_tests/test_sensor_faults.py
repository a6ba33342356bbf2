import subprocess

import numpy as np
import pytest
import tomli_w

import heatrig as api
from harness import TUBE, changed, emulator_with, logging, process, served, wait_for
from heatrig.channels.channel import Fault
from heatrig.rig_files import load_rig
from heatrig.run.file import RunFile

SLOW = changed(TUBE, board={"scan_period_s": 5}, steady={"slowest_s": 1500}, heater={"contactor": False})


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("open:wall_4", "wall_4: open circuit"),
        ("short-gnd:outlet_1", "outlet_1: short to ground"),
        ("short-vcc:wall_4", "wall_4: short to supply"),
        ("flicker:wall_4", "wall_4: short to ground, at times"),
        ("stuck:wall_4", "wall_4: stuck"),
        ("spike:wall_4", "wall_4: spike"),
        ("zeros:wall_4", "wall_9: dead converter (all zeros)"),
        ("ones:wall_4", "wall_9: no converter (all ones)"),
        ("nack:meter", "voltage: no answer on I2C"),
        ("held-bus:meter", "voltage: I2C bus hung"),
        ("held-bus:manometer", "manometer: I2C bus hung"),
        ("idle-loop:volts", f"voltage: {Fault.IDLE.text}"),
        ("bad-crc:meter", "current: bad CRC or data"),
        ("hung-bus:meter", "voltage: I2C bus hung"),
        ("broken-loop:volts", "voltage: current loop broken"),
        ("nack:manometer", "manometer: no answer on I2C"),
        ("bad-crc:manometer", "manometer: bad CRC or data"),
        ("hung-bus:manometer", "manometer: I2C bus hung"),
        ("over-range", "manometer: over range"),
    ],
)
@pytest.mark.long(after=2)
def test_a_fault_is_named_the_run_goes_on_and_the_sensor_comes_back(path, fault, said):
    seconds = 20 if "manometer" in fault else 400  # a longer silence of the manometer pauses the heater
    with logging(path, emulator_with(f"{fault}@40+{seconds}")) as run:
        run.reading(4).until(680)
        assert said in run.said("sensor") and run.recorder.status().faults == {}
        assert run.emulator.permit
    scans = api.read_run(path)
    celsius = np.array(list(scans.temperature_C.values()))
    assert np.nanmin(celsius) > 24 and np.nanmax(celsius) < 55
    assert np.nanmax(np.abs(scans.manometer_Pa - run.emulator.stream.orifice_Pa)) < 2


def settled(*faults):
    emulator = emulator_with(*faults, rig=SLOW)
    emulator.plant.skip_to_steady(emulator.operating.watts, 25)
    return emulator


@pytest.mark.claim("stuck sensor is named and left out")
def test_a_point_says_what_it_went_without_and_is_still_right(path):
    emulator = settled("open:wall_2", "stuck:wall_7", "spike:wall_9", "flicker:wall_11", "short-gnd:outlet_2")
    with logging(path, emulator) as run:
        run.until_point()
    [result] = api.reduce(path, method="corrected")
    assert result.missing == {"wall_2": "open circuit", "wall_7": "stuck", "outlet_2": "short to ground"}
    assert "wall_9" in result.warnings[0] and "wall_11" in result.warnings[0]
    assert result["Nu"] == pytest.approx(emulator.plant.truth()["Nu"], rel=0.02)


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("open:inlet", "inlet: open circuit"),
        ("over-range", "no air flow (over range)"),
        ("broken-loop:amps", "loop broken"),
    ],
)
@pytest.mark.long
def test_a_point_without_an_essential_is_refused_until_the_fault_ends(path, fault, reason):
    with logging(path, settled(f"{fault}@0+2500")) as run:
        run.until(2500)
        assert not run.recorder.results and reason in run.said("refused")[0]
        run.until_point()
    assert len(api.reduce(path)) == 1


@pytest.mark.long
def test_no_point_averages_across_a_gap(path):
    with logging(path, settled("power-loss@500+30")) as run:
        run.until_point()
    with RunFile(path) as file:
        assert file.raw(file.points()[0].first_scan).time_s[0] >= file.gaps()[0].end_s


def test_a_refused_data_byte_never_gives_a_wrong_power(path):
    with logging(path, emulator_with("nack-data:meter", "nack-data:manometer")) as run:
        run.until(200)
    scans = api.read_run(path)
    watts = (scans.voltage_V * scans.current_A)[8:-3]
    assert np.isfinite(watts).sum() > 20 and watts[np.isfinite(watts)] == pytest.approx(100, rel=0.01)


def pytest_generate_tests(metafunc):
    if "lost" in metafunc.fixturenames:
        some = [
            ("horizontal-tube", "detached:wall_1@400"),
            ("calming-tube", "reversed:wall_7"),
            ("horizontal-tube", "stuck:wall_25@900"),
        ]
        every = [
            (preset, f"{kind}:wall_{n}@{300 * (n % 4)}")
            for preset, walls in (("calming-tube", 18), ("horizontal-tube", 25))
            for kind in ("reversed", "detached", "stuck")
            for n in range(1, walls + 1)
        ]
        metafunc.parametrize("lost", every if metafunc.config.getoption("--full") else some, ids=str)


@pytest.mark.long(after=1)
@pytest.mark.claim("A loose or stuck sensor is named and left out")
def test_any_one_wall_sensor_is_named_within_minutes_and_the_point_does_without_it(heatrig, tmp_path, lost):
    rig, (name, _, start_s) = (
        changed(load_rig(lost[0]), board={"scan_period_s": 5}),
        lost[1].split(":")[1].partition("@"),
    )
    (tmp_path / "rig.toml").write_text(tomli_w.dumps(rig.model_dump(exclude_none=True)))
    run = ("run", "--rig", "rig.toml", "--out", "a.heatrig", "--emulate", "--points", 1, "--fault", lost[1])
    [point] = heatrig(*run, "--method", "corrected", "--json").json["points"]
    assert list(point["missing"]) == [name] and point["Nu"] == pytest.approx(point["truth"]["Nu"], rel=0.03)
    with RunFile(tmp_path / "a.heatrig") as file:
        named = [event for event in file.events() if event.kind == "sensor"]
    assert all(event.text.startswith(f"{name}:") for event in named)
    assert next(event.time_s for event in named if "spike" not in event.text) < float(start_s or 0) + 660


@pytest.mark.long
def test_points_are_found_afresh_with_a_rig_file_that_is_put_right(heatrig, tmp_path, path):
    """The rig file had the inlet's input for a wall's, so the run itself could record nothing."""
    sensors = dict(SLOW.sensors)
    sensors["inlet"], sensors["wall_18"] = (
        sensors[a].model_copy(update={"input": sensors[b].input})
        for a, b in (("inlet", "wall_18"), ("wall_18", "inlet"))
    )
    emulator = settled()
    with logging(path, emulator, rig=SLOW.model_copy(update={"sensors": sensors})) as run:
        run.reading(10)
        assert not run.until(2500).recorder.results and run.recorder.procedure.refusal
    assert "--refind searches" in heatrig("reduce", path, status=2).stderr
    (tmp_path / "rig.toml").write_text(tomli_w.dumps(SLOW.model_dump(exclude_none=True)))
    mended = ("--rig", "rig.toml", "--refind", "--exclude", "wall_3", "--set", "angle_deg=30", "--method", "corrected")
    [point] = heatrig("reduce", path, *mended, "--json").json["points"]
    assert (point["angle_deg"], point["missing"]) == (30, {"wall_3": "excluded"}) and 100 < point["time_s"] < 2500
    assert point["Nu"] == pytest.approx(emulator.plant.truth()["Nu"], rel=0.02)


@pytest.mark.long
def test_a_run_that_ends_steady_but_refused_says_so_in_its_exit_status(heatrig, tmp_path):
    rig = changed(load_rig("horizontal-tube"), board={"scan_period_s": 10})
    (tmp_path / "rig.toml").write_text(tomli_w.dumps(rig.model_dump(exclude_none=True)))
    run = ("run", "--rig", "rig.toml", "--out", "a.heatrig", "--emulate", "--duration", 9000, "--fault", "open:inlet")
    assert "steady, but no point was recorded" in heatrig(*run, status=1).stderr


@pytest.mark.long
def test_a_sensor_is_excluded_by_option_or_by_typing_and_the_interlock_does_without_it_too(path):
    emulator = emulator_with()
    emulator.bath_C = [400 if name == "wall_4" else 60 for name in SLOW.names]
    arguments = ("run", "--rig", "inclined-tube", "--out", path, "--exclude", "wall_4,wall_5")
    with served(emulator, speed=30) as port, process(*arguments, "--port", port, stdin=subprocess.PIPE) as host:
        wait_for(lambda: emulator.permit)
        typed = "exclude wall_99\nexclude inlet\ninclude wall_5\nexclude wall_6\nstop\n"
        said = host.communicate(typed, timeout=120)[1]
    assert "no sensor wall_99" in said and "needs its inlet sensor" in said and "tripped" not in said
    with RunFile(path) as file:
        assert [each.exclude for _, each in file.settings()] == [
            ("wall_4", "wall_5"),
            ("wall_4",),
            ("wall_4", "wall_6"),
        ]
