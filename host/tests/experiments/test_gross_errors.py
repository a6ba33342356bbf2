"""Each reading against its neighbours, its twin, the energy balance and the other points."""

import csv
import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

import heatrig as api
from benchmarks import shaped_plant, slips
from benchmarks.clean_sheets import clean_sheet
from benchmarks.other_experiments import write_rows
from benchmarks.radial import solve
from benchmarks.tubes import sheet as radial_sheet
from benchmarks.tubes import tube_rig
from heatrig.channels.slips import possible_slips
from heatrig.errors import InputError
from heatrig.experiments.checking.linearised import Linearised, stacked
from heatrig.experiments.checking.posterior import Posterior, Prior
from heatrig.rig_files import build_rig
from heatrig.study.loading import load_file
from heatrig.study.sources import Choices
from support import CASES, sheet_rows, write_csv

SLIPS = CASES / "slips"


def reduced(sheet, rig, **options):
    """The points, and the reason for each one that is refused."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        points = api.reduce(sheet, rig=SLIPS / rig if str(rig).endswith(".toml") else rig, **options)
    return points, [str(each.message) for each in caught]


def rows_of(name):
    with open(SLIPS / name, encoding="utf-8") as file:
        return list(csv.reader(file))


def clean_pipe():
    rows = rows_of("swapped-digits.csv")
    rows[1][4] = "57.7"
    return rows


@pytest.mark.parametrize(
    ("sheet", "rig", "row", "name", "words", "nusselt"),
    [
        ("swapped-digits.csv", "air-tube.toml", 0, "T3", "75.7 °C.*57.7 °C.*swapped digits", 36),
        ("slipped-decimal.csv", "annulus.toml", 2, "wall_2", "468.0 °C.*46.8 °C.*decimal point", 85),
    ],
)
@pytest.mark.claim("A mistyped reading")
def test_a_mistyped_wall_reading_is_named_and_left_out(sheet, rig, row, name, words, nusselt):
    points, refused = reduced(SLIPS / sheet, rig)
    assert not refused
    assert [list(point["left_out"]) for point in points] == [[name] if n == row else [] for n in range(5)]
    assert re.search(f"{name} reads {words}", points[row].warnings[0])
    assert points[row]["Nu"] == pytest.approx(nusselt, rel=0.03)


@pytest.mark.long
def test_the_warning_gives_the_result_that_keep_then_gives(heatrig):
    words = ["reduce", SLIPS / "swapped-digits.csv", "--rig", SLIPS / "air-tube.toml", "--json"]
    checked = heatrig(*words).json["points"][0]
    kept = heatrig(*words, "--keep", "T3").json["points"][0]
    both = f"With that reading unchanged, Nu would be {kept['Nu']:.4g} and not {checked['Nu']:.4g}"
    assert both in checked["warnings"][1]
    assert kept["Nu"] < 0.9 * checked["Nu"] and not kept["left_out"]
    assert "T3 reads 75.7" in kept["warnings"][0]
    assert "no such reading" in heatrig(*words, "--keep", "T9", status=2).stderr
    assert heatrig(*words, "--keep", "T3", "--keep", "T4").json["points"][0] == kept


@pytest.mark.parametrize("loose_C", [25.1, 21.0])
@pytest.mark.claim("or a loose sensor")
def test_an_outlet_sensor_that_has_fallen_out_is_left_out_of_every_row(tmp_path, loose_C):
    heading, *rows = rows_of("outlet-fallen-out.csv")
    sheet = write_csv(tmp_path / "a.csv", [heading, *([*row[:-1], loose_C] for row in rows)])
    points, refused = reduced(sheet, "two-outlets.toml")
    assert not refused and all(list(point["left_out"]) == ["outlet_2"] for point in points)
    assert points[0]["Nu"] == pytest.approx(59, rel=0.03)


def test_three_slips_in_five_rows_are_each_named():
    points, refused = reduced(SLIPS / "jacket.csv", "jacketed-tube")
    assert [point.label for point in points] == ["jacket.csv line 2", "jacket.csv line 6"]
    assert not any(point.warnings for point in points)
    expected = (
        "line 3: wall reads 211.3.*°F",
        "line 4: inlet reads -127.*failed",
        "line 5: flow_m3h reads 1868.*unit",
    )
    assert all(re.search(words, text) for words, text in zip(expected, refused, strict=True))


def test_two_streams_are_not_averaged():
    table = api.TableOptions(set={"wall": "48"}, map={"flow_m3h": "Hot Flow (L/hr)"})
    with pytest.raises(InputError, match=r"inlet sensors differ by 45 K.*two different streams"):
        reduced(SLIPS / "two-streams.csv", "two-streams.toml", table=table)


def test_a_meter_s_slip_is_quoted_in_the_unit_of_its_column(tmp_path):
    heading, *rows = clean_pipe()
    heading[1] = "flow (L/min)"
    for row in rows:
        row[1] = round(float(row[1]) * 1000 / 60)
    rows[2][1] = 730  # for 370
    _, [refusal] = reduced(write_csv(tmp_path / "a.csv", [heading, *rows]), "air-tube.toml")
    assert re.search(r"line 4: flow \(L/min\) reads 730 L/min.*370 L/min.*swapped digits.*--keep flow_m3h", refusal)


def test_the_points_of_several_files_are_tested_together(tmp_path):
    heading, *rows = clean_pipe()
    rows[2][2] = "20.5"  # the inlet, for 25.0, which one point alone cannot show
    files = [write_csv(tmp_path / f"{n}.csv", [heading, row]) for n, row in enumerate(rows)]
    [alone] = api.reduce(files[2], rig=SLIPS / "air-tube.toml")
    assert not any("T1 reads" in text for text in alone.warnings)
    with pytest.warns(UserWarning, match="2.csv.*T1 reads 20.5.*25.0"):
        assert len(api.reduce(*files, rig=SLIPS / "air-tube.toml")) == 4


def test_aluminium_shows_a_sensor_that_is_three_kelvin_out_in_a_single_point(tmp_path):
    heading, row, _ = sheet_rows()
    row[heading.index("wall_9")] -= 3
    [point], _ = reduced(write_csv(tmp_path / "a.csv", [heading, row]), "calming-tube")
    assert list(point["left_out"]) == ["wall_9"]


@pytest.mark.long
def test_two_failed_sensors_in_one_row_are_both_left_out(tmp_path):
    rows = sheet_rows(settings=[(re, 80, 0) for re in (700, 1000, 1400, 1900)])
    [*_, clean], _ = reduced(write_csv(tmp_path / "a.csv", rows), "calming-tube")
    for name in ("wall_4", "wall_15"):
        rows[4][rows[0].index(name)] *= 10
    [*_, point], _ = reduced(write_csv(tmp_path / "a.csv", rows), "calming-tube")
    assert set(point["left_out"]) == {"wall_4", "wall_15"}
    assert point["Nu"] == pytest.approx(clean["Nu"], rel=0.01)


@pytest.mark.long
def test_a_column_in_fahrenheit_is_left_out_of_a_log(heatrig, tmp_path):
    """The log is steady throughout, with a flicker in its last digit."""
    heading, row = clean_pipe()[:2]
    steady = np.array(row, float)
    steady[5] = 1.8 * steady[5] + 32
    noise = np.random.default_rng(0).normal(0, 0.05, (360, len(row))) * (np.arange(len(row)) > 1)
    rows = [[10 * n, *(steady + each).round(2)] for n, each in enumerate(noise)]
    log = write_csv(tmp_path / "log.csv", [["time (s)", *heading], *rows])
    [point] = heatrig("reduce", log, "--rig", SLIPS / "air-tube.toml", "--json").json["points"]
    assert "°F" in point["left_out"]["T4"] and point["Nu"] == pytest.approx(36, rel=0.03)


def test_a_loss_calibration_refuses_a_gross_error(heatrig, tmp_path):
    rows = clean_pipe()
    rows[3][1] = "2.22"
    words = ["calibrate", "loss", write_csv(tmp_path / "a.csv", rows), "--rig", SLIPS / "air-tube.toml"]
    assert "line 4: flow (m3/h) reads 2.22" in heatrig(*words, "--out", "c.toml", status=2).stderr


@pytest.mark.parametrize(("sheet", "rig"), [("steel-step", "steel"), ("steel-dip", "steel")])
def test_a_real_step_in_h_is_not_accused(sheet, rig):
    [point] = api.reduce(CASES / "shapes" / f"{sheet}.csv", rig=CASES / "shapes" / f"{rig}.toml", method="published")
    assert not any(" reads " in text for text in point.warnings)


def shaped_study(tmp_path, changed=lambda row: {}, factor=np.ones_like):
    """Six stations on thin steel, at five flows of air."""
    tube = shaped_plant.Tube("air", 15.0, 0.025, 0.0266, 1.5, np.arange(0.125, 1.5, 0.25), 1e4, 60.0, factor=factor)
    rows = [shaped_plant.solve(replace(tube, re=re)).row for re in (1e4, 1.4e4, 2e4, 2.5e4, 3e4)]
    rows = [{name: float(f"{value:.4g}") for name, value in (row | changed(row)).items()} for row in rows]
    rig = build_rig(shaped_plant.rig_file(tube), "a tube")
    return load_file(write_rows(tmp_path / "a.csv", rows), Choices(rig)).points


def test_a_real_dip_that_one_station_sees_stays_in_every_row(tmp_path):
    points = shaped_study(tmp_path, factor=lambda x: 1 - 0.55 * np.exp(-(((x - 0.583) / 0.06) ** 2)))
    assert not any(point.gross_errors for point in points)


@pytest.mark.parametrize("wrong", [lambda celsius: 20.4, lambda celsius: 10 * celsius])
def test_a_station_that_no_dip_explains_is_left_out_of_every_row(tmp_path, wrong):
    points = shaped_study(tmp_path, lambda row: {"wall_3": wrong(row["wall_3"])})
    assert [list(point.left_out) for point in points] == [["wall_3"]] * 5


def test_a_column_that_holds_a_fault_value_is_named_in_every_row(tmp_path):
    points = shaped_study(tmp_path, lambda row: {"outlet": 85})
    assert all("outlet reads 85.0 °C at every point" in point.gross_errors[0].text for point in points)


@pytest.mark.long
def test_an_inlet_that_differs_from_the_room_in_one_row_accuses_nothing(tmp_path):
    """The insulation loses heat to the room, which stays at 25 °C."""
    rig = tube_rig(size=(26, 30, 1000), k=16, x_mm=(100, 300, 500, 700, 900), outlet_mixed=True)
    inlets_C = {900: 25, 1200: 25, 1500: 40, 1800: 25, 2100: 25}
    sheet = radial_sheet(tmp_path / "a.csv", [(solve(rig, re, 25, each, 25), 25) for re, each in inlets_C.items()])
    assert not any(point.gross_errors for point in load_file(sheet, Choices(rig)).points)


def test_a_loose_sensor_on_a_fin_is_left_out(tmp_path):
    sheet = clean_sheet("fin", 5, rows=4)
    [*_, clean] = api.reduce(write_rows(tmp_path / "a.csv", sheet.rows), rig=sheet.rig)
    sheet.rows[-1]["wall_2"] = sheet.rows[-1]["ambient"] + 0.1
    [*_, point] = api.reduce(write_rows(tmp_path / "a.csv", sheet.rows), rig=sheet.rig)
    assert "come loose" in point["left_out"]["wall_2"] and point["h"] == pytest.approx(clean["h"], rel=0.02)


def test_the_outlet_of_an_unheated_pipe_is_tested_against_its_inlet(tmp_path):
    sheet = clean_sheet("unheated pipe", 2, rows=4)
    raw = sheet.rig.model_dump(exclude_unset=True)
    rig = build_rig(raw | {"sensors": {"inlet": {}, "outlet": {}}}, "a pipe")
    rows = [row | {"outlet": row["inlet"]} for row in sheet.rows]
    clean = api.reduce(write_rows(tmp_path / "a.csv", rows), rig=rig)
    rows[1]["outlet"] = round(1.8 * rows[1]["outlet"] + 32, 1)
    points = api.reduce(write_rows(tmp_path / "a.csv", rows), rig=rig)
    assert list(points[1]["left_out"]) == ["outlet"] and points[1]["Re"] == pytest.approx(clean[1]["Re"])


def test_python_warns_of_frozen_readings_and_of_a_changed_clock():
    with pytest.warns(UserWarning, match="froze"):
        assert not api.reduce(SLIPS / "frozen.csv", rig=SLIPS / "frozen.toml")
    with pytest.warns(UserWarning, match="jumps forward by an hour"):
        api.cooling(SLIPS / "clock-forward.csv", rig=SLIPS / "block.toml")


def test_the_only_wall_sensor_of_a_body_can_freeze_alone(tmp_path):
    """The room's sensor keeps its noise."""
    _, *rows = rows_of("frozen.csv")
    room_C = np.random.default_rng(0).normal(22, 0.1, len(rows)).round(1)
    log = [
        ["time_s", "power_W", "velocity_m_s", "Ts", "Ta"],
        *([*row[:4], c] for row, c in zip(rows, room_C, strict=True)),
    ]
    with pytest.warns(UserWarning, match="wall temperature froze"):
        assert not api.reduce(write_csv(tmp_path / "a.csv", log), rig=SLIPS / "cylinder.toml")


@pytest.mark.long
def test_the_methods_paragraph_declares_what_was_left_out(heatrig, tmp_path):
    heatrig("report", SLIPS / "swapped-digits.csv", "--rig", SLIPS / "air-tube.toml", "--out", tmp_path / "report")
    [methods] = (tmp_path / "report").rglob("methods.txt")
    assert "rejected as gross errors: T3 at 1 point." in " ".join(methods.read_text(encoding="utf-8").split())


def test_the_posterior_is_that_of_one_joint_normal_distribution():
    """For each pair of sizes, the density of a point given the others is a ratio of two joint densities."""
    draw = np.random.default_rng(1)
    is_typical = np.array([False, True, True])
    relations = [
        Linearised(
            r=draw.normal(size=(1, 2)),
            A=draw.normal(size=(1, 2, 3)),
            is_typical=is_typical[None],
            known_covariance=0.2 * np.eye(2)[None],
            typical_covariance=np.array([[[0.5, 0.1], [0.1, 0.3]]]),
            reading_covariance=np.zeros((1, 2, 2)),
            slopes=np.zeros((1, 2, 1)),
            features=np.zeros((1, 2, 0)),
        )
        for _ in range(4)
    ]

    def joint(members, systematic, random):
        A = np.vstack([each.A[0] for each in members]) * np.where(is_typical, systematic, 1)
        R = members[0].known_covariance[0] + random**2 * members[0].typical_covariance[0]
        covariance = A @ A.T + np.kron(np.eye(len(members)), R)
        return multivariate_normal(cov=covariance).logpdf(np.hstack([each.r[0] for each in members]))

    expected = [[joint(relations, a, b) - joint(relations[:3], a, b) for b in Prior.random] for a in Prior.systematic]
    every = Posterior.prior(is_typical, np.arange(3)).with_points(stacked(relations))
    by_removal = every.with_points(relations[3], sign=-1).predict(relations[3]).log_density[..., 0]
    by_formula = every.predict_each(stacked(relations)).log_density[..., 3]
    for found in (by_removal, by_formula):
        assert found - np.log(2 * np.pi) == pytest.approx(np.array(expected))


@given(st.integers(11, 9999), st.integers(0, 3), st.integers(0, 2))
def test_the_slips_of_a_number_with_swapped_digits_include_the_number(digits, decimals, first):
    text = list(str(digits))
    first %= len(text) - 1
    text[first : first + 2] = text[first + 1], text[first]
    typed = int("".join(text)) / 10**decimals
    meant = [slip.meant for slip in possible_slips(typed, "power")]
    if "0" not in text and typed != digits / 10**decimals:
        assert min(abs(each - digits / 10**decimals) for each in meant) < 1e-9


@pytest.mark.long
def test_the_rates_of_seeded_slips_meet_their_targets(tmp_path):
    figures = slips.summary([slips.score(tmp_path, seed, slips=4) for seed in range(300, 336)])
    assert figures["slips that matter: named or refused"] >= 0.95
    assert figures["clean points that are accused"] <= 0.02
