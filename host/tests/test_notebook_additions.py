"""Choosing and plotting points, dicts as inputs, changed rigs, and DataFrames of fits and budgets."""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import heatrig as api
from heatrig.rig_files import parse_rig
from support import CASES, sheet_rows, write_csv

ROOT = Path(__file__).parents[2]
RIBS_RIG = CASES / "forms" / "ribs.toml"
SINK = """format = 4
name = "sink"
[sensors]
"T 1.5" = {}
[inputs]
V = { unit = "V", u = 0.1 }
R = { value = 50, unit = "ohm", u_percent = 1 }
[formulas]
P = "V^2 / R"
R_th = "(T_1_5 - 20) / P"
"""
SHEET = {"V": [10, 20, 30, 40], "T 1.5": [24, 36, 56, 84], "configuration": ["bare", "bare", "black", "black"]}


@pytest.fixture
def sink():
    return parse_rig(SINK, "sink.toml")


@pytest.fixture(scope="module")
def ribs():
    return api.reduce(CASES / "forms" / "ribs.csv", rig=RIBS_RIG, method="published")


def test_a_dict_of_columns_a_list_of_rows_and_one_row_are_tables(sink):
    rows = [{"V": np.float64(10), "T 1.5": 24}, {"T 1.5": 36.125, "V": 20}]
    assert [each["P"] for each in api.reduce(SHEET, rig=sink)] == pytest.approx([2, 8, 18, 32])
    assert [(each.label, each["R_th"]) for each in api.reduce(rows, rig=sink)] == [
        ("dict row 0", 2),
        ("dict row 1", 16.125 / 8),
    ]
    assert [each.label for each in api.reduce(rows[0], SHEET | {"V": 5}, rig=sink)][:2] == [
        "dict1 row 0",
        "dict2 row 0",
    ]
    for wrong, words in (({"V": [1, 2], "T 1.5": [3]}, "V has 2 and T 1.5 has 1"), ({}, "at least one row")):
        with pytest.raises(api.InputError, match=words):
            api.reduce(wrong, rig=sink)


def test_replace_reaches_inputs_formulas_and_any_name(sink):
    changed = sink.replace({"inputs.R.value": np.int64(25), "formulas.twice": "2 * P", "sensors.T 1.5.role": "wall"})
    assert api.reduce(SHEET, rig=changed)[0]["twice"] == pytest.approx(8) and changed.indices("wall") == [0]
    assert (
        changed.replace({'sensors."T 1.5".role': None, "formulas.twice": None, "inputs": {"R": {"value": 50}}}) == sink
    )


def test_replace_gives_what_an_edited_file_does_and_leaves_the_unset_unset():
    text = RIBS_RIG.read_text(encoding="utf-8")
    changed = api.load_rig(RIBS_RIG).replace({"tube.height_mm": 30, "uncertainty.power_percent": 2})
    edited = text.replace("height_mm = 25", "height_mm = 30") + "[uncertainty]\npower_percent = 2\n"
    assert changed == parse_rig(edited, "a.toml") and not changed.safety.has_wall_limit
    assert changed.length_scale_mm == pytest.approx(2 * 300 * 30 / 330)
    assert api.load_rig("calming-tube").replace({"insulation.thickness_mm": 9}).lagging.thickness_mm == 9


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"inputs.RR.value": 1}, "no RR there. Did you mean R"),
        ({"inputs.R.valeu": 1}, "Did you mean value"),
        ({"inputs.R.u_percent": -1}, "inputs.R.u_percent is -1"),
        ({"formulas.P": "V^2 / Rr"}, "Rr is not known"),
        ({"name.x": 1}, "is one value"),
        ("name", "takes a dict"),
    ],
)
def test_replace_is_checked_as_a_rig_file_is(sink, changes, words):
    with pytest.raises(api.InputError, match=words):
        sink.replace(changes)


def test_the_sensitivity_study_of_the_manual_runs(tmp_path, monkeypatch, capsys):
    """Re = 4 ṁ / (π D μ), and Nu = Q / (π L k ΔT) does not depend on the bore."""
    manual = (ROOT / "docs" / "reference" / "python.md").read_text(encoding="utf-8")
    [code] = [each for each in re.findall(r"```python\n(.*?)```", manual, re.DOTALL) if ".replace(" in each]
    assert len(code.splitlines()) == 3 and "._" not in code
    monkeypatch.chdir(tmp_path)
    Path("rig.toml").write_text(
        (CASES / "forms" / "glycol.toml").read_text("utf-8").replace("INCOMP::MEG", "water"), "utf-8"
    )
    write_csv("sheet.csv", [["power_W", "mass_flow_kg_s", "inlet", "outlet", "wall_1"], [1000, 0.1, 30, 32.4, 37]])
    exec(code, {"heatrig": api})
    bore_mm, reynolds = np.array([line.split() for line in capsys.readouterr().out.splitlines()], float).T
    assert np.ptp(bore_mm) > 0 and reynolds == pytest.approx(4 * 0.1 / (np.pi * bore_mm / 1000 * 7.77e-4), rel=0.01)


def test_where_compares_numbers_and_texts(sink):
    points = api.reduce(SHEET, rig=sink, where='configuration == "black" or P < 3')
    assert [each["P"] for each in points] == pytest.approx([2, 18, 32])
    assert api.fit(api.reduce(SHEET, rig=sink), form="P = C * V^m", where="V > 10")["forms"][0]["n"] == 3
    for where, words in (
        ('configuration == "Bare"', 'none of the 4 points. configuration is "bare" or "black"'),
        ("configuration == bare", "A text needs quotation marks"),
        ("R_t > 1", "Did you mean R_th"),
        ("P", "must be a comparison"),
    ):
        with pytest.raises(api.InputError, match=words):
            api.reduce(SHEET, rig=sink, where=where)


def test_a_refused_point_that_is_not_wanted_does_not_fail_the_command(heatrig):
    heading, sound, other = sheet_rows()
    sheet = write_csv("a.csv", [heading, sound, [other[0], 0, 0, *other[3:]]])
    arguments = ("reduce", sheet, "--rig", "calming-tube", "--json", "--where")
    assert len(heatrig(*arguments, "angle_deg == 30 and Nu > 1").json["points"]) == 1
    assert len(heatrig(*arguments, "Nu > 1", status=2).json["refused"]) == 1


def test_plot_draws_a_series_for_each_value_and_local_values_along_the_tube(ribs):
    def series(figure):
        return {each.get_label(): each.lines[0].get_xydata().astype(float) for each in figure.axes[0].containers}

    drawn = series(api.plot(ribs, x="Re", y="Nu / Pr^0.4", by="p/e"))
    assert list(drawn) == ["no p/e", "p/e = 6", "p/e = 8", "p/e = 12"]
    assert drawn["no p/e"] == pytest.approx(
        np.array([[each["Re"], each["Nu"] / each["Pr"] ** 0.4] for each in ribs[:4]])
    )
    local = series(api.plot(ribs[:2], x="x_star", y="Nu"))
    [second] = [name for name in local if name.startswith("line 3, inlet Re")]
    assert local[second] == pytest.approx(np.column_stack([ribs[1]["x_star"], ribs[1]["Nu_local"]]))
    with pytest.raises(api.InputError, match="Did you mean Nu"):
        api.plot(ribs, x="Re", y="nu")


def test_the_plot_command_writes_one_figure_and_keeps_other_files(heatrig):
    Path("sink.toml").write_text(SINK, encoding="utf-8")
    write_csv("a.csv", [list(SHEET), *zip(*SHEET.values(), strict=True)])
    arguments = ("plot", "a.csv", "--rig", "sink.toml", "--x", "P", "--y", "T 1.5", "--by", "configuration", "--out")
    heatrig(*arguments, "a.svg")
    assert "black" in Path("a.svg").read_text(encoding="utf-8")
    Path("mine.png").write_bytes(b"mine")
    assert "is not replaced" in heatrig(*arguments, "mine.png", status=2).stderr
    assert "must end in" in heatrig(*arguments, "a.csv", status=2).stderr


def test_report_takes_reduced_points(sink, tmp_path):
    points = pickle.loads(pickle.dumps(api.reduce(SHEET, rig=sink)))
    page = api.report(points, tmp_path / "out", form="P = C * V^m")
    assert "P = C * V^m" in page.read_text(encoding="utf-8") and "dict row 3" in page.read_text(encoding="utf-8")


def test_fits_and_budgets_give_dataframes(ribs):
    fits = api.fit(ribs, form="f = C * Re^m * p_e^a * e_D^b")
    frame = fits.to_dataframe()
    [form] = fits["forms"]
    assert frame[:4]["value"].tolist() == list(form["coefficients"].values()) and frame["formula"].notna().all()
    assert frame[:4][["low_95", "high_95"]].to_numpy().tolist() == list(form["intervals"].values())
    assert (fits.to_dataframe("residuals")["kind"] == "forms").sum() == 24
    for budget in (ribs[0]["budget"], ribs[0].budget):
        assert np.linalg.norm(budget.to_dataframe()["u"]) == pytest.approx(ribs[0].u["Nu"])
    totals = ribs.to_dataframe("budgets").groupby(["point", "quantity"])["variance_percent"].sum()
    assert totals.tolist() == pytest.approx([100] * 56)
