import sys
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest

import heatrig as api
from heatrig.results import plain
from support import cooling_rows, sheet_rows, with_column, write_csv

RUN = Path(__file__).parent / "released" / "run-1.heatrig"
RIG = {"rig": "calming-tube"}


@pytest.fixture
def sheet(tmp_path):
    return write_csv(tmp_path / "<i>.csv", sheet_rows(settings=((600, 70, 30), (1000, 70, 30), (1700, 70, 30))))


def test_every_json_key_works_by_subscript_and_every_repr_is_a_line(sheet, tmp_path):
    log, points = write_csv(tmp_path / "log.csv", cooling_rows()), api.reduce(sheet, **RIG)
    curves = api.cooling(log, rig="crossflow-cylinder", columns="wall_1,wall_2")
    for each in (points[0], curves[0], api.fit(points), api.steady(log)):
        for key, value in each.as_json().items():
            assert key in each and (isinstance(each[key], np.ndarray) or key == "u" or plain(each[key]) == value)
        assert "nothing" not in each and each.get("nothing") is None and "<table" in each._repr_html_()
    for each in (points, points[:2], points[0], curves, api.fit(points), api.steady(log), api.read_run(RUN)):
        assert len(repr(each)) < 120 and "\n" not in repr(each)
    assert points[0]["angle_deg"] == 30 and points._repr_html_().count("<tr>") == 4
    assert "&lt;i&gt;.csv" in points[0]._repr_html_() and "<i>" not in points[0]._repr_html_()
    with pytest.raises(KeyError, match="did you mean angle_deg"):
        points[0]["angle"]


def test_one_name_a_list_of_paths_and_a_folder_are_understood(sheet, tmp_path):
    other = write_csv(tmp_path / "other.csv", sheet_rows())
    assert [p["missing"] for p in api.reduce([sheet, other], exclude="wall_3", **RIG)] == [{"wall_3": "excluded"}] * 5
    assert api.fit(sheet, **RIG).as_json() == api.fit(iter(api.reduce(sheet, **RIG))).as_json()
    (tmp_path / "a.heatrig").write_bytes(RUN.read_bytes())
    assert api.fit(tmp_path, method="corrected")["method"] == "corrected"
    for wrong, message in (
        (lambda: api.reduce(3), "not int"),
        (lambda: api.fit([]), "needs points"),
        (lambda: api.fit(api.reduce(RUN), method="corrected"), "already reduced"),
        (lambda: api.read_run(tmp_path), "one file"),
        (lambda: api.figures("runs"), "what reduce"),
    ):
        with pytest.raises(api.InputError, match=message):
            wrong()


def test_a_dataframe_gives_what_its_file_does_and_results_give_dataframes(sheet):
    frame, from_file = pd.read_csv(sheet), api.reduce(sheet, **RIG)
    for given in (frame, frame.set_index("angle_deg"), frame.astype("Float64"), frame.rename(index=lambda n: 9 * n)):
        found = api.reduce(given, **RIG).to_dataframe()
        assert found["Nu"].tolist() == [point["Nu"] for point in from_file] and set(found["angle_deg"]) == {30}
    assert found["point"].tolist() == [f"DataFrame row {n}" for n in range(3)] and not found["emulated"].any()
    assert len(from_file.to_dataframe("stations")) == 3 * 18
    with pytest.raises(api.InputError, match=r"^DataFrame: row 1 has no angle"):
        api.reduce(frame.assign(angle_deg=[30, None, 30]), **RIG)
    assert api.reduce(frame.assign(emulated=True), **RIG)[0]["emulated"]
    scans = api.read_run(RUN)
    assert np.array_equal(scans.to_dataframe()["wall_1"], scans.temperature_C["wall_1"], equal_nan=True)


@pytest.mark.parametrize("index", [pd.to_timedelta, lambda t, unit: pd.to_datetime(t + 1.7e9, unit=unit)])
def test_a_dataframe_may_have_its_time_as_its_index(index):
    heading, *rows = cooling_rows(tau_s=160)
    frame = pd.DataFrame(rows, columns=heading)
    frame.index = index(frame.pop("time (s)").to_numpy(), unit="s")
    assert api.cooling(frame, rig="crossflow-cylinder").to_dataframe()["tau_s"][0] == pytest.approx(160, rel=1e-3)


def test_pandas_is_optional(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "pandas", None)
    points = api.reduce(write_csv(tmp_path / "a.csv", with_column(sheet_rows(), "wall_3", "")), **RIG)
    with pytest.raises(api.HeatrigError, match="needs pandas"):
        points.to_dataframe()


def test_figures_fit_a_column_hide_no_data_and_leave_matplotlibs_settings_alone(sheet):
    before = dict(matplotlib.rcParams)
    figures = api.figures(api.reduce(sheet, **RIG))
    assert dict(matplotlib.rcParams) == before and {"nu-against-re", "measured-against-fitted"} <= set(figures)
    assert "nu-against-ra" not in figures  # no two points share a flow, so all that it could show is Re's effect
    for figure in figures.values():
        assert figure.get_figwidth() == 3.5 and figure.get_label().endswith(".")
        for panel in figure.axes:
            frame, legend = panel.get_window_extent(), panel.get_legend().get_window_extent()
            highest = panel.transData.transform((panel.get_xlim()[0], panel.dataLim.y1))[1]
            assert not panel.get_title() and frame.x0 < legend.x0 < legend.x1 < frame.x1
            assert highest < legend.y0 < legend.y1 < frame.y1
    sound, unphysical = figures["published-correlations"].axes
    assert sound.get_ylim()[0] > 4 and unphysical.dataLim.y1 < 1
    assert "(Ra/Re)$^{-" in figures["correlation"].axes[0].get_legend().get_texts()[0].get_text()
