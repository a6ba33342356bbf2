"""Other people's loggers: each one's dialect, and what is and is not a temperature."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import heatrig as api
import loggers
from heatrig.errors import InputError
from heatrig.tables.cells import split_unit
from heatrig.tables.columns import TableOptions
from heatrig.tables.tail import Tail
from support import read_log, write_csv

TIME_S = np.arange(0, 3600, 45.0).tolist()
FALL = [round(20 + 60 * np.exp(-t / 900).item(), 3) for t in TIME_S]
COLUMNS = [("top", "C", FALL), ("side", "C", [value - 1 for value in FALL]), ("damp", "%", [40.0] * len(FALL))]
ROWS = [["time (s)", "T1 (C)"], *zip(TIME_S[:5], FALL, strict=False)]


@pytest.mark.parametrize("dialect", loggers.TEXTS, ids=lambda dialect: dialect.__name__)
@pytest.mark.long(after=1)
def test_each_dialect_gives_its_times_and_temperatures_by_their_labels(dialect, tmp_path):
    columns = COLUMNS[:2] if dialect is loggers.units_in_cells else COLUMNS
    (path := tmp_path / "log.txt").write_bytes(loggers.as_bytes(dialect, TIME_S, columns))
    named = read_log(path, columns=("side", "top"))
    assert named.time_s == pytest.approx(TIME_S) and named.temperature_C[:, 1].tolist() == FALL
    if dialect is not loggers.labview:  # whose headings here have neither a unit nor a temperature's name
        assert read_log(path).temperature_C == pytest.approx(named.temperature_C[:, ::-1])


def test_tdms_and_the_old_xls_are_read(tmp_path):
    for path in (
        loggers.tdms(tmp_path / "a.tdms", TIME_S[:5], [("T1", "Deg C", FALL[:5])]),
        loggers.xls(tmp_path / "a.xls", ROWS),
    ):
        log = read_log(path)
        assert (log.time_s.tolist(), log.temperature_C[:, 0].tolist()) == (TIME_S[:5], FALL[:5])
    (tmp_path / "bad.tdms").write_bytes(b"TDSm" + bytes(range(200)))
    with pytest.raises(InputError, match=r"bad\.tdms"):
        read_log(tmp_path / "bad.tdms")


def test_every_awkward_form_gives_the_same_h(shared):
    folder = shared / "cases" / "loggers"
    for path in sorted(set(folder.iterdir()) - {folder / "body.toml"}):
        [curve] = api.cooling(path, rig=folder / "body.toml", ambient_C=20)
        assert curve.h == pytest.approx(84, abs=0.5), path.name


def test_a_counter_a_flag_and_a_humidity_are_no_temperatures_and_a_remark_drops_none(tmp_path):
    heading = ["t", "TC", "thermostat", "temp_humidity", "dew point (C)", "TC 1", "TC 2 - by the heater", "T3 (loose)"]
    rows = [[t, n, n % 2, 40, 9.5, fall, fall, fall] for n, (t, fall) in enumerate(zip(TIME_S, FALL, strict=True))]
    assert read_log(write_csv(tmp_path / "log.csv", [heading, *rows])).names == ("TC 1", "TC 2 - by the heater", "T3")


@pytest.mark.parametrize(
    ("cell", "parts"), [("-8e-05 A", ("-8e-05", "A")), ("80,5°C", ("80,5", "°C")), ("3 bags", ("3 bags", ""))]
)
def test_a_unit_is_taken_off_a_number(cell, parts):
    assert split_unit(cell) == parts


def test_a_cell_in_another_unit_than_its_column_s_is_refused(tmp_path):
    rows = [["time", "T1"], *([f"{t} s", "80.0 °C"] for t in range(4)), ["4 s", "170 °F"]]
    with pytest.raises(InputError, match="line 6"):
        read_log(write_csv(tmp_path / "log.csv", rows))


@pytest.mark.parametrize("dates", ["01/02/2024 02/02/2024", "02/01/2024 02/02/2024", "24/02/01 24/02/02"])
def test_a_log_that_runs_through_midnight_settles_the_order_of_its_dates(tmp_path, dates):
    rows = [[f"{date} {clock}", 50] for date, clock in zip(dates.split(), ("23:59:00", "00:01:00"), strict=True)]
    assert read_log(write_csv(tmp_path / "log.csv", [["time", "T1"], *rows])).time_s.tolist() == [0, 120]


@pytest.mark.parametrize(
    ("rows", "ranges"),
    [
        ([[*row, "", *row] for row in ROWS], ("B3:C8", "E3:F8")),
        ([["x (mm)", "T (C)"], [1, 20], [2, 21], [3, 22], [], *ROWS], ("B3:C6", "B8:C13")),
    ],
)
def test_several_tables_on_a_worksheet_are_named_and_one_can_be_chosen(tmp_path, rows, ranges):
    path = loggers.xls(tmp_path / "book.xls", rows, corner=(2, 1))
    with pytest.raises(InputError, match=re.escape(f"2 tables, at {', '.join(ranges)}. Choose one, as with --sheet")):
        read_log(path)
    assert read_log(path, options=TableOptions(sheet=f"Data!{ranges[1]}")).temperature_C[:, 0].tolist() == FALL[:5]


def test_a_blank_column_does_not_part_one_table(tmp_path):
    rows = [[*ROWS[0], "", "T2 (C)", "T3 (C)"], *([*row, "", 30, 31] for row in ROWS[1:])]
    assert read_log(loggers.xls(tmp_path / "book.xls", rows)).names == ("T1", "T2", "T3")


def test_one_of_pasco_s_runs_must_be_chosen(tmp_path):
    heading = [f"{name} Run #{n}" for n in (1, 2) for name in ("Time (s)", "Temperature (°C)")]
    path = write_csv(tmp_path / "log.csv", [heading, [0, 80, 0, 70], [1, 79, 2, 69], [2, 78, "", ""]])
    with pytest.raises(InputError, match=r"Run #1, Run #2. Choose"):
        read_log(path)
    assert read_log(path, options=TableOptions(sheet="Run #2")).temperature_C.tolist() == [[70], [69]]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(st.text("0123456789,.°é", min_size=1, max_size=12), min_size=1, max_size=12),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.lists(st.integers(1, 25), min_size=1, max_size=5),
)
def test_a_growing_file_gives_each_whole_line_once_wherever_the_writes_end(
    tmp_path_factory, lines, end, encoding, sizes
):
    lines, path = ["time,T1 and T2", *lines], Path(tmp_path_factory.mktemp("tail")) / "log.csv"
    data, tail, found, written = "".join(line + end for line in lines).encode(encoding), Tail(path), [], 0
    while written < len(data):
        written += sizes[written % len(sizes)]
        path.write_bytes(data[:written])
        found += tail.lines(finished=False)
        assert found == lines[: len(found)]
    assert found + tail.lines(finished=True) == lines
