import subprocess
from pathlib import Path

import mpy_cross
import numpy as np
import pytest

from benchmarks.driver import adafruit_temperature_C
from harness import FORTY, TUBE, emulator_with, read, served
from heatrig.channels.calibration import Calibration
from heatrig.devices.board.firmware import firmware_files
from heatrig.devices.board.listen import listening
from heatrig.emulator.emulator import EmulatedLine
from heatrig.emulator.unix import has_micropython
from heatrig.rig_files import load_rig

SPREAD_C = np.random.default_rng(0).permutation(np.linspace(-20, 400, 40))


def test_the_firmware_compiles_for_the_pico(tmp_path):
    for name, content in firmware_files().items():
        source = tmp_path / Path(name).name
        source.write_bytes(content)
        compiler = mpy_cross.run("-march=armv6m", str(source), stderr=subprocess.PIPE)
        assert compiler.communicate()[1] == b"" and compiler.returncode == 0, name


@pytest.mark.parametrize("backend", ["unix", "cpython"])
@pytest.mark.claim("runs the firmware under CPython and says so")
def test_every_input_arrives_under_its_own_name_from_minus_20_to_400(backend):
    with (
        emulator_with(rig=FORTY, noise_K=0, backend=backend) as emulator,
        listening(EmulatedLine(emulator), FORTY) as listener,
    ):
        runtime = listener.session.hello.facts()["runtime"]
        assert runtime.startswith("micropython") == (backend == "unix" and has_micropython())
        assert ("CPython" in emulator.description) != runtime.startswith("micropython")
        for turn in range(40):
            emulator.bath_C = np.roll(SPREAD_C, turn) + turn / 37
            emulator.run(2)
            celsius = listener.collect(Calibration(), 101_325, count=1).temperature_C[-1]
            assert celsius == pytest.approx(emulator.bath_C, abs=0.2)
            assert celsius == pytest.approx(adafruit_temperature_C(listener.raw["words"][-1]), abs=0.1)


def test_with_the_settling_wait_cut_to_100_ms_readings_come_from_the_wrong_thermocouple():
    files = firmware_files()
    name = "lib/rigboard/config.py"
    assert b"SETTLE_MS = 202" in files[name]
    files[name] = files[name].replace(b"SETTLE_MS = 202", b"SETTLE_MS = 100")
    with emulator_with(rig=FORTY, noise_K=0, files=files) as emulator:
        emulator.bath_C = SPREAD_C
        emulator.run(2)
        chip_C = read(emulator, count=6).raw_C
    # Input n - 5 is the same converter's previous address.
    assert np.mean(np.abs(chip_C - np.roll(SPREAD_C, 5)) < np.abs(chip_C - SPREAD_C) - 20) > 0.1


def test_the_meters_read_the_plants_values():
    with emulator_with() as emulator, listening(EmulatedLine(emulator), TUBE) as listener:
        listener.session.want_heat = True
        readings = listener.collect(Calibration(), 101_325, count=12)[-6:]
    assert readings.column("voltage") == pytest.approx((100 * 84) ** 0.5, rel=0.002)
    assert readings.column("current") == pytest.approx((100 / 84) ** 0.5, rel=0.002)
    assert readings.column("manometer").mean() == pytest.approx(emulator.stream.orifice_Pa, rel=0.003)
    assert listener.raw["dp_count"].min() >= 20 and not emulator.permit


def test_only_addresses_in_use_are_scanned():
    with emulator_with(rig=load_rig("crossflow-cylinder")) as emulator:
        readings = read(emulator)
    assert readings.offset_s.max() < 0.65 and np.diff(readings.time_s) == pytest.approx(1, abs=0.01)


def test_check_passes_a_sound_board(heatrig):
    shown = heatrig("check", "--rig", "inclined-tube", "--emulate").stdout
    assert "EMULATED" in shown and shown.count(" °C\n") == 32


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("ones:2", "Bank 2: its converter is missing"),
        ("broken-loop:amps", "current loop is broken"),
        ("open:inlet", "open circuit"),
    ],
)
def test_check_hints_at_the_cause(heatrig, fault, words):
    assert words in heatrig("check", "--rig", "inclined-tube", "--emulate", "--fault", fault, status=1).stdout


def test_check_sees_a_reversed_thermocouple_on_a_warm_rig(heatrig):
    emulator = emulator_with("reversed:wall_7")
    emulator.bath_C = 45.0
    with served(emulator) as port:
        hints = heatrig("check", "--rig", "inclined-tube", "--port", port, "--json", status=1).json["hints"]
    assert len(hints) == 1 and hints[0].startswith("wall_7") and "reversed" in hints[0]
