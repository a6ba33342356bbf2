import shutil
from pathlib import Path

import openpyxl
import pytest
from matplotlib.figure import Figure

from heatrig.errors import InputError
from heatrig.reporting.ownership import write_figure, write_report_folder
from support import cooling_rows, sheet_rows, write_csv

RUN = Path(__file__).parents[1] / "released" / "run-2.heatrig"
PLAN = ("plan", "--rig", "calming-tube", "--re", 900, "--flux", 100)


@pytest.mark.parametrize("command", [PLAN, ("export", "a.heatrig")])
def test_a_table_that_heatrig_did_not_write_is_kept(heatrig, command):
    shutil.copy(RUN, "a.heatrig")
    write_csv("typed.csv", sheet_rows())
    Path("utf16.csv").write_text("a\tb", encoding="utf-16")
    Path("broken.xlsx").write_bytes(b"not a workbook")
    heatrig(*PLAN, "--out", "notes.xlsx")
    book = openpyxl.load_workbook("notes.xlsx")
    book.create_sheet("my readings")
    book.save("notes.xlsx")
    for name in ("typed.csv", "utf16.csv", "broken.xlsx", "notes.xlsx"):
        before = Path(name).read_bytes()
        assert "so it is not replaced" in heatrig(*command, "--out", name, status=2).stderr
        assert Path(name).read_bytes() == before


@pytest.mark.parametrize("kind", ["png", "svg", "pdf"])
def test_only_heatrigs_own_figure_is_replaced(heatrig, kind):
    path, log = Path(f"a.{kind}"), write_csv("log.csv", cooling_rows())
    Figure(figsize=(6.7, 5.4)).savefig(path, dpi=300)  # as the first release drew it
    heatrig("steady", log, "--plot", path)
    write_figure(path, b"replaced")
    Figure().savefig(path)
    with pytest.raises(InputError, match="so it is not replaced"):
        write_figure(path, b"replaced")


def contents(folder):
    return {path.name: path.read_text() for path in folder.rglob("[!.]*") if path.is_file()}


def test_a_second_report_removes_the_first_ones_files_and_no_others(tmp_path):
    write_report_folder(tmp_path, dict.fromkeys(("report.html", "figures/old.svg", "figures/edited.svg"), b"1"))
    (tmp_path / "figures/edited.svg").write_text("mine")
    (tmp_path / "figures/copy.svg").write_text("1")
    with pytest.raises(InputError, match=r"edited\.svg exists"):
        write_report_folder(tmp_path, {"report.html": b"2", "figures/edited.svg": b"2"})
    assert contents(tmp_path) == {"report.html": "1", "old.svg": "1", "edited.svg": "mine", "copy.svg": "1"}
    kept = write_report_folder(tmp_path, {"report.html": b"2", "figures/new.svg": b"2"})
    assert contents(tmp_path) == {"report.html": "2", "new.svg": "2", "edited.svg": "mine", "copy.svg": "1"}
    assert kept == ["figures/copy.svg", "figures/edited.svg"]


def test_a_report_of_the_first_release_is_replaced_too(tmp_path):
    (tmp_path / "figures").mkdir()
    (tmp_path / "report.html").write_text("<title>rig: heatrig report</title><code>figures/old</code>")
    for name in ("old.svg", "old.png", "mine.png"):
        (tmp_path / "figures" / name).write_text("1")
    write_report_folder(tmp_path, {"report.html": b"2"})
    assert contents(tmp_path) == {"report.html": "2", "mine.png": "1"}


def test_a_plan_of_an_earlier_release_is_replaced(heatrig):
    Path("plan.csv").write_text(
        "angle_deg,calming_m,re,heat_flux_W_m2,power_W,voltage_V,flow_m3h,manometer_Pa,wall_C,warnings,covered_by,"
        "u_Nu_percent,largest_source\n"
    )
    heatrig(*PLAN, "--out", "plan.csv")
    assert Path("plan.csv").read_text().count("\n") == 2
