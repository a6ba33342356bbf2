import numpy as np
import pytest

from heatrig.channels.calibration_file import load_calibration
from heatrig.channels.fixed_points import fixed_point_C
from support import cooling_rows, edited, sheet_rows, write_csv

THESIS = [
    ["Substance", "Boiling (C)", "e.m.f. (mV)"],
    ["Acetone", 56.5, 2.5], ["Ethanol", 78.5, 3.38], ["Distilled water", 100, 4.275], ["Naphthalene", 217.96, 10.15],
]  # fmt: skip
RIG = ("--rig", "calming-tube", "--out", "cal.toml")


def baths(rows):
    return ("calibrate", "thermocouples", "--table", write_csv("baths.csv", rows), *RIG)


def test_boiling_points_follow_the_barometer():
    assert fixed_point_C("water", 90_000) == pytest.approx(96.69, abs=0.05)  # steam tables
    finck_and_wilhelm = 217.96 + 0.2075 * (217.96 + 273.2) * np.log10(96_000 / 101_325)
    assert fixed_point_C("naphthalene", 96_000) == pytest.approx(finck_and_wilhelm, abs=0.15)
    assert fixed_point_C("acetone", 101_325) == pytest.approx(56.07, abs=0.01)
    assert fixed_point_C("ice", 80_000) == 0


@pytest.mark.parametrize("ice", [[], [["Ice", 0, 0.0]]], ids=["as printed", "with the ice point"])
def test_the_thesis_table_has_its_naphthalene_point_flagged(heatrig, tmp_path, ice):
    assert "naphthalene point is suspect" in heatrig(*baths(THESIS + ice)).stderr
    fit = load_calibration("cal.toml").sensors["wall_1"]
    assert [bath.name for bath in fit.baths if not bath.used] == ["naphthalene"]
    assert (tmp_path / "cal-curve.png").stat().st_size > 10_000


def test_a_typed_calibration_corrects_a_sheet(heatrig):
    heatrig(*baths([["reference_C", "wall_9"], [0, 2], [50, 52], [100, 102]]))
    sheet = ("reduce", write_csv("sheet.csv", sheet_rows()), "--rig", "calming-tube", "--json")
    raw, corrected = (
        heatrig(*sheet, *more).json["points"][0]["wall_C"] for more in ((), ("--calibration", "cal.toml"))
    )
    assert np.subtract(corrected, raw) == pytest.approx([0] * 8 + [-2] + [0] * 9, abs=0.05)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (THESIS[:3], "read at 2 fixed points"),
        ([["point", "wall_1"], ["ice", 0], ["water", -50], ["ethanol", -28]], "is not reversed"),
        ([["point", "wall_1"], ["ice", 0], ["water", 100], ["methanol", 65]], "line 4 has no reference_C"),
    ],
)
@pytest.mark.long(after=1)
def test_a_refused_calibration_leaves_the_old_one(heatrig, tmp_path, rows, message):
    heatrig(*baths(THESIS))
    before = (tmp_path / "cal.toml").read_bytes()
    assert message in heatrig(*baths(rows), status=2).stderr
    assert (tmp_path / "cal.toml").read_bytes() == before


def test_meters_are_fitted_to_a_typed_reference(heatrig):
    heading = ["voltage_V", "reference_voltage_V", "flow (m3/h)", "reference_flow (L/min)"]
    rows = [[volts, 1.02 * volts - 0.5, flow, 0.95 * flow / 0.06] for volts, flow in ((30, 1), (80, 2), (140, 4))]
    heatrig("calibrate", "meters", "--table", write_csv("m.csv", [heading, *rows]), *RIG)
    meters = load_calibration("cal.toml").meters
    assert (meters["voltage"].gain, meters["voltage"].offset, meters["flow"].gain) == pytest.approx((1.02, -0.5, 0.95))


def test_a_typed_zero_evens_the_sensors_and_refuses_a_warm_rig(heatrig):
    names = ["wall_1", "wall_6", "wall_11"]
    heatrig("calibrate", "zero", "--table", write_csv("z.csv", [names, [21, 20, 22]]), "--reference", 20.5, *RIG)
    assert load_calibration("cal.toml").uncorrected_C("wall_11", 20.5) == pytest.approx(22, abs=0.01)
    warm = write_csv("z.csv", [names, [21, 20, 31]])
    assert "not cold and uniform: wall_11" in heatrig("calibrate", "zero", "--table", warm, *RIG, status=2).stderr


def test_a_newer_calibration_file_is_refused(heatrig, tmp_path):
    (tmp_path / "cal.toml").write_text("format = 3\n")
    assert "format 3 is newer" in heatrig(*baths(THESIS), status=2).stderr


@pytest.mark.parametrize(
    "change", [('name = "calming-tube"', 'name = "its twin"'), ("length_mm = 1200", "length_mm = 1500")], ids=str
)
def test_a_calibration_from_another_rig_is_refused(heatrig, tmp_path, change):
    heatrig(*baths(THESIS))
    (tmp_path / "other.toml").write_text(edited("calming-tube", change), encoding="utf-8")
    reduce = ("reduce", write_csv("sheet.csv", sheet_rows()), "--calibration", "cal.toml", "--rig", "other.toml")
    assert "was made for rig calming-tube" in heatrig(*reduce, status=2).stderr
    (tmp_path / "other.toml").write_text(edited("calming-tube", ("52.3", "52.1")), encoding="utf-8")
    assert "was made for" not in heatrig(*reduce).stderr, "a corrected rig file is still the same rig"


def test_an_emulated_calibration_marks_a_real_sheet_and_a_real_log(heatrig, tmp_path):
    (tmp_path / "cal.toml").write_text("format = 1\nemulated = true\n")
    tube = ("reduce", write_csv("sheet.csv", sheet_rows()), "--rig", "calming-tube")
    body = ("cooling", write_csv("log.csv", cooling_rows()), "--rig", "crossflow-cylinder")
    for command in (tube, body):
        result = heatrig(*command, "--calibration", "cal.toml", "--json")
        assert result.json["emulated"] and "The calibration was made on emulated data" in result.stderr
        assert "does not say which rig it is for" in result.stderr
