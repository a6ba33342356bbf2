"""A sheet and a log, saved in every way that people save them, give the same results."""

import contextlib
import datetime
import re

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import heatrig as api
from heatrig.errors import InputError
from heatrig.tables import cells
from heatrig.tables.columns import TableOptions
from support import WORKED_EXAMPLES, cooling_rows, edited_rig, read_log, sheet_rows, with_column, write_csv

LABVIEW = (
    "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nDate\t2024/03/14\n"
    "Time\t10:15:00.5\n***End_of_Header***\t\n"
    "\t\nChannels\t3\t\t\t\nSamples\t40\t40\t40\t\nX0\t0.0\t0.0\t0.0\t\nDelta_X\t1.0\t1.0\t1.0\t\n***End_of_Header***\t\t\t\t\n"
)


def text(rows, separator=",", end="\n"):
    return "".join(separator.join(map(str, row)) + end for row in rows)


def decimal_commas(rows):
    return [rows[0], *([str(cell).replace(".", ",") for cell in row] for row in rows[1:])]


SAVED = {
    "tabs": lambda rows: text(rows, "\t"),
    "aligned spaces": lambda rows: text([[f"{cell!s:>17}" for cell in row] for row in rows], " "),
    "comma and space": lambda rows: text(rows, ", "),
    "old Mac line ends": lambda rows: text(rows, end="\r"),
    "byte-order mark": lambda rows: text(rows, end="\r\n").encode("utf-8-sig"),
    "UTF-16": lambda rows: text(rows, "\t").encode("utf-16"),
    "UTF-16 unmarked": lambda rows: text(rows, "\t").encode("utf-16-be"),
    "Windows code page": lambda rows: text(rows).encode("cp1252"),
    "Mac code page": lambda rows: text(rows).encode("mac_roman"),
    "semicolons and decimal commas": lambda rows: "sep=;\n" + text(decimal_commas(rows), ";"),
    "spaces and decimal commas": lambda rows: text(decimal_commas(rows), " "),
    "quoted decimal commas": lambda rows: text([[f'"{cell}"' for cell in row] for row in decimal_commas(rows)]),
    "titles": lambda rows: "Run 7, heated tube\nDate:,2024-03-14\n\n" + text(rows),
    "numbers in the preamble": lambda rows: text([["Channel", *range(1, len(rows[0]))], *rows]),
    "LabVIEW": lambda rows: LABVIEW + text([[*rows[0], "Comment"], *rows[1:]], "\t"),
    "commented heading": lambda rows: "# made by a logger\n# " + text(rows, " "),
    "comment mark in its own cell": lambda rows: "#," + text(rows),
    "stray heading cells": lambda rows: text([[*rows[0], "", "checked by supervisor"], *rows[1:]]),
    "blank rows and trailing fields": lambda rows: text(rows, end=",,\n,,,\n\n"),
    "a footer": lambda rows: text([*rows, ["Mean", *rows[1][1:]], ["end of run"]]),
    "capitals": lambda rows: text([[cell.upper() for cell in rows[0]], *rows[1:]]),
    "columns reversed": lambda rows: text([row[::-1] for row in rows]),
}


def saved(folder, content):
    path = folder / "table.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def nusselts(path, rig="calming-tube", **options):
    return [result["Nu"] for result in api.reduce(path, rig=rig, table=TableOptions(**options))]


def tau_s(path, **options):
    [curve] = api.cooling(path, rig="crossflow-cylinder", table=TableOptions(**options))
    return curve.tau_s


@pytest.fixture(scope="module")
def sheet(tmp_path_factory):
    rows = sheet_rows()
    return rows, pytest.approx(nusselts(write_csv(tmp_path_factory.mktemp("clean") / "sheet.csv", rows)), rel=1e-9)


@pytest.mark.parametrize("way", SAVED)
def test_a_sheet_and_a_log_saved_another_way(tmp_path, sheet, way):
    assert nusselts(saved(tmp_path, SAVED[way](sheet[0]))) == sheet[1]
    assert tau_s(saved(tmp_path, SAVED[way](cooling_rows()))) == pytest.approx(160, rel=1e-5)


@pytest.mark.parametrize("name", ["inclined-tube", "horizontal-tube"])
@pytest.mark.long
def test_the_example_sheets_saved_every_way(tmp_path, name):
    original = WORKED_EXAMPLES / f"{name}.csv"
    rows = [line.split(",") for line in original.read_text().splitlines()]
    for way, save in SAVED.items():
        assert nusselts(saved(tmp_path, save(rows)), name) == nusselts(original, name), way


def test_workbooks(tmp_path, sheet):
    start = datetime.datetime(2024, 3, 14, 23, 58)
    dated = [
        ["time", *cooling_rows()[0][1:]],
        *([start + datetime.timedelta(seconds=r[0]), *r[1:]] for r in cooling_rows()[1:]),
    ]
    book = openpyxl.Workbook()
    for name, rows in (("points", sheet[0]), ("log", dated)):
        page = book.create_sheet(name)
        for row in [["A title"], [], *rows]:
            page.append(row)
    book.save(tmp_path / "book.xlsx")
    assert nusselts(tmp_path / "book.xlsx", sheet="points") == sheet[1]
    assert tau_s(tmp_path / "book.xlsx", sheet="log") == pytest.approx(160, rel=1e-5)
    with pytest.raises(InputError, match="Choose with --sheet"):
        tau_s(tmp_path / "book.xlsx")


@pytest.mark.parametrize(("unit", "convert"), [("K", lambda c: c + 273.15), ("°F", lambda c: c * 1.8 + 32)])
def test_units_in_headings_or_in_a_row_of_their_own_are_converted(tmp_path, sheet, unit, convert):
    heading, *rows = sheet[0]
    body = [[row[0], row[1], row[2] * 1000, row[3] / 9.80665, *map(convert, row[4:])] for row in rows]
    names, units = (
        ["Angle", "Voltage", "Current", "Manometer", *heading[4:]],
        ["deg", "V", "mA", "mm H2O", *[unit] * 31],
    )
    assert (
        nusselts(saved(tmp_path, text([[f"{n} [{u}]" for n, u in zip(names, units, strict=True)], *body]))) == sheet[1]
    )
    assert nusselts(saved(tmp_path, text([names, units, *body]))) == sheet[1]


def moment(seconds):
    return datetime.datetime(2024, 3, 14, 23, 58) + datetime.timedelta(seconds=seconds)


@pytest.mark.parametrize(
    ("heading", "write"),
    [
        ("Time (min)", lambda s: s / 60),
        ("t", lambda s: s + 1000),
        ("stamp", lambda s: moment(s).isoformat()),
        ("stamp", lambda s: f"{moment(s):%Y-%m-%d %H:%M:%S.%f}+02:00"),
        ("clock", lambda s: f"{moment(s):%H:%M:%S.%f}"),
        ("when", lambda s: f"{moment(s):%m/%d/%Y %I:%M:%S.%f %p}"),
        ("Date,Time", lambda s: f"{moment(s):%d.%m.%Y,%H:%M:%S.%f}"),
        ("elapsed", lambda s: f"{s // 60:.0f}:{s % 60:04.1f}"),
        ("time", lambda s: 45365.5 + s / 86400),
    ],
)
def test_time_in_any_column_and_form_and_across_midnight(tmp_path, heading, write):
    first, *rows = cooling_rows()
    log = [[first[1], heading, *first[2:]], *([row[1], write(row[0]), *row[2:]] for row in rows)]
    assert tau_s(saved(tmp_path, text(log))) == pytest.approx(160, rel=1e-5)


def test_no_heading_no_time_and_other_peoples_names(tmp_path, sheet):
    heading, *rows = sheet[0]
    assert nusselts(saved(tmp_path, text(rows)), names=tuple(heading)) == sheet[1]
    assert tau_s(saved(tmp_path, text(cooling_rows()[1:])), map={"ambient": "col4"}) == pytest.approx(160, rel=1e-5)
    untimed = [["T1", "room"], *([25 + 100 * np.exp(-2 * n / 160), 25] for n in range(50))]
    assert tau_s(saved(tmp_path, text(untimed)), period=2) == pytest.approx(160)

    foreign = saved(tmp_path, text([[{"inlet": "Tin", "voltage_V": "U"}.get(name, name) for name in heading], *rows]))
    rig = edited_rig("calming-tube", ('# wall_1 = "T1"', 'inlet = "Tin"'))
    assert nusselts(foreign, rig, map={"voltage_V": "U"}) == sheet[1]


@pytest.mark.parametrize("mark", ["OPEN", "", "9.9E+37", "-9999", "2047.75", "#N/A"])
def test_an_open_input_is_a_missing_reading(tmp_path, sheet, mark):
    [result, _] = api.reduce(saved(tmp_path, text(with_column(sheet[0], "wall_4", mark))), rig="calming-tube")
    assert result.missing == {"wall_4": "no reading"} and np.isnan(result["Nu_local"][3])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("T1,T2\n50,51\n49,50\n", "Name it with --time, or give the rows' spacing with --period"),
        ("time,T1\n10:15,50\n10:16,49\n", "Give --time-unit h or min"),
        ("time,T1\n01/02/2024 23:59:00,50\n02/02/2024 23:59:00,49\n", "Give --dates"),
        ("time;T1\n0;150,125\n1;149,250\n", "Give --decimal"),
        ("time,T1\n0,50\n1,49\n2,48\n1,47\n", "time turns back at line 5"),
        ("time,T1\n0,50\n1,4g\n2,48\n", "line 3, T1: '4g' is not a number"),
        ("time,T1,T2\n0,50,51\n1,49\n2,48,49\n3,47,48\n", "line 3 has 2 cells"),
        ("time,T1\n0,50,5\n1,49,5\n", "cannot be paired"),
        ("time,a,b\n0,50,1\n1,49,2\n", "Name the columns with --columns"),
        ("time,T1,T1\n0,50,1\n1,49,2\n", "both called T1"),
        ("PK\3\4 not a workbook", "not a readable workbook"),
        (",".join(["1"] * 2001), "at most 2000"),
    ],
    ids=lambda value: value[:24],
)
def test_what_cannot_be_told_is_refused_with_the_way_to_settle_it(tmp_path, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_log(saved(tmp_path, content))


def test_a_table_past_500_megabytes_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(500_000_001)
    with pytest.raises(InputError, match="at most 500 MB"):
        read_log(tmp_path / "huge.csv")


def test_the_reader_says_what_it_took_each_column_for(shared):
    tclab, boiler = (read_log(path) for path in sorted((shared / "logs").glob("*.csv"), reverse=True))
    assert "These columns are used: Time as time, T1, T2. These are not used: col1, Q1." in tclab.notes
    assert (tclab.time_s[-1], tclab.temperature_C[0].tolist()) == (999.62, [22.51, 21.22])
    assert len(boiler.names) == 19 and boiler.time_s[-1] == pytest.approx(1414.253, abs=0.001)


@given(st.floats(-1e9, 1e9).map(lambda value: round(value, 2)), st.sampled_from([".,", ",.", ", ", ".'"]))
def test_numbers_survive_any_locale(value, marks):
    spelt = f"{value:,.2f}".translate(str.maketrans(".,", marks))
    assert cells.to_float(spelt, None) == value


@given(st.lists(st.sampled_from([*'0123456789,;.\t :"#-eT()\n\n\n', "time", "°C", "OPEN", "2024-01-02"]), max_size=60))
def test_any_text_gives_a_log_or_a_message(tmp_path_factory, pieces):
    with contextlib.suppress(InputError):
        log = read_log(saved(tmp_path_factory.getbasetemp(), "time,T1\n" * (len(pieces) % 2) + "".join(pieces)))
        assert np.all(np.diff(log.time_s) >= 0)
