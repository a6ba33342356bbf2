import time

import numpy as np
import pytest

import heatrig as api
from harness import TUBE, changed, emulator_with, logging, read, served
from heatrig.channels.calibration import Calibration
from heatrig.channels.fitting import Bath, check_bath, still_average
from heatrig.devices.board.listen import listening
from heatrig.emulator.emulator import EmulatedLine, Emulator
from heatrig.errors import InputError
from heatrig.experiments.plant import OperatingPoint

OUT = ("--rig", "inclined-tube", "--out", "cal.toml")


def errors_K(emulator, celsius, calibration=None):
    emulator.bath_C = celsius
    emulator.run(3)
    return read(emulator, calibration, count=40).temperature_C.mean(axis=0) - celsius


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.long(after=1, full_after=1)
def test_fixed_points_bring_the_worst_converters_within_0_3_K(heatrig, seed):
    heatrig(
        "calibrate",
        "thermocouples",
        *OUT,
        "--emulate",
        "--fault",
        "worst-offsets",
        "--seed",
        seed,
        "--pressure",
        96_000,
    )
    calibration = api.load_calibration("cal.toml")
    with emulator_with("worst-offsets", seed=seed) as emulator:
        assert np.abs(errors_K(emulator, 200.0)).max() > 3.5
        for celsius in (20.0, 65.0, 110.0, 155.0, 200.0):
            assert np.abs(errors_K(emulator, celsius, calibration)).max() <= 0.3


def test_a_quick_zero_evens_the_sensors_and_zeroes_the_manometer(heatrig):
    heatrig("calibrate", "zero", *OUT, "--emulate", "--fault", "offsets")
    calibration = api.load_calibration("cal.toml")
    with emulator_with("offsets", operating=OperatingPoint(0, 50)) as emulator:
        assert np.ptp(errors_K(emulator, 25.0)) > 1.5 and np.ptp(errors_K(emulator, 25.0, calibration)) < 0.2
        assert read(emulator, calibration).column("manometer").mean() == pytest.approx(0, abs=0.02)


def test_the_guided_meter_calibration_asks_and_fits_and_ends_with_the_heater_off(heatrig):
    emulator = emulator_with()
    answers = (
        "\n" + "\n9.3485\n93.485\n0\n0\n" + "\n83.485\n93.485\n0\n0\nn\n"
    )  # 2 % above the true 91.65 V, with two slips
    with served(emulator) as port:
        heatrig("calibrate", "meters", *OUT, "--port", port, input=answers)
        assert not emulator.permit
    meters = api.load_calibration("cal.toml").meters
    assert list(meters) == ["voltage"] and meters["voltage"].gain == pytest.approx(1.02, abs=0.001)


@pytest.mark.long
def test_a_slip_with_a_bath_is_named_at_once_and_costs_that_reading_alone(heatrig, monkeypatch):
    emulator = emulator_with()
    # The operator's answers, and where the junctions really are by then.
    script = [("", 0), ("", 0), ("again", 50), ("", 20), ("skip", 20), ("", 100)]
    asked = []

    def operator(question, *_, **__):
        asked.append(question)
        answer, emulator.bath_C = script.pop(0)
        time.sleep(0.3)
        return answer

    monkeypatch.setattr("click.prompt", operator)
    with served(emulator) as port:
        heatrig("calibrate", "thermocouples", *OUT, "--port", port, "--baths", "ice,50,75,100", "--seconds", 15)
    assert "not 50.0 °C" in asked[2] and "not 75.0 °C" in asked[4]
    assert [bath.true_C for bath in api.load_calibration("cal.toml").sensors["wall_1"].baths] == [0, 50, 100]


def test_a_junction_that_is_left_out_of_the_bath_is_named():
    read_C = np.where(np.array(TUBE.names) == "wall_4", 24.0, 103.0)
    with pytest.raises(InputError, match=r"not in the water bath.*: wall_4 \(24.0 °C\)\.$"):
        check_bath(Bath("water", 100, read_C), TUBE, range(len(read_C)))


def test_a_drifting_bath_is_refused():
    with emulator_with("room-drift:20") as emulator, listening(EmulatedLine(emulator), TUBE) as listener:
        window = listener.collect(Calibration(), 101_325, 90)
    with pytest.raises(InputError, match="inlet is still drifting"):
        still_average(window, TUBE, "the bath")


@pytest.mark.long
def test_a_refused_bath_too_few_baths_and_another_board_leave_the_old_file(heatrig, tmp_path, monkeypatch):
    heatrig("calibrate", "zero", *OUT, "--emulate", "--seconds", 15)
    before = (tmp_path / "cal.toml").read_bytes()
    assert (
        "A calibration needs 3"
        in heatrig("calibrate", "thermocouples", *OUT, "--emulate", "--baths", "ice,water", status=2).stderr
    )
    with served(emulator_with(board_id="another!")) as port:
        assert "was made for board" in heatrig("calibrate", "zero", *OUT, "--port", port, status=2).stderr
        run = ("run", "--rig", "inclined-tube", "--out", "a.heatrig", "--port", port, "--calibration", "cal.toml")
        assert "was made for board" in heatrig(*run, status=2).stderr

    def creep(emulator, step=Emulator.step):
        emulator.bath_C = None if emulator.bath_C is None else emulator.bath_C + 0.005
        step(emulator)

    monkeypatch.setattr(Emulator, "step", creep)
    assert "the ice bath is still drifting" in heatrig("calibrate", "thermocouples", *OUT, "--emulate", status=2).stderr
    assert (tmp_path / "cal.toml").read_bytes() == before


@pytest.mark.claim("a later calibration")
def test_a_later_calibration_corrects_an_old_run(heatrig, path):
    rig = changed(TUBE, board={"scan_period_s": 5}, steady={"slowest_s": 1500})
    emulator = emulator_with("worst-offsets", rig=rig)
    emulator.plant.skip_to_steady(emulator.operating.watts, 25)
    with logging(path, emulator) as run:
        run.until_point()
    heatrig("calibrate", "thermocouples", *OUT, "--emulate", "--fault", "worst-offsets")
    reduce = ("reduce", path, "--method", "corrected", "--json")
    [raw], [redone] = (heatrig(*reduce, *more).json["points"] for more in ((), ("--calibration", "cal.toml")))
    assert "not calibrated" in raw["advice"][0] and "not calibrated" not in " ".join(redone["advice"])
    assert redone["warnings"] == []
    assert abs(raw["Nu"] - raw["truth"]["Nu"]) < 2 * raw["u"]["Nu"] and redone["u"]["Nu"] < 0.8 * raw["u"]["Nu"]
    assert redone["Nu"] == pytest.approx(redone["truth"]["Nu"], rel=0.02)
