"""The report as a document: on paper, on a phone, and in front of a referee."""

import csv
import re
import subprocess
import sys
import unicodedata
from itertools import product
from pathlib import Path

import pytest

import heatrig as api
from heatrig.display import fonts
from support import edited, sheet_rows, write_csv

EXAMPLES = Path(__file__).parents[3] / "examples"
RIGS = {
    "pipe-sheet": "pipe.toml", "pipe-log": "pipe.toml", "inserts": "inserts.toml", "heat-sink": "heat-sink.toml",
    "rectangular-duct": "rectangular-duct.toml", "double-pipe": None, "heated-cylinder": None, "jacketed-tube": None,
    "pin-fin": None,
}  # fmt: skip
TUBE = api.load_rig("calming-tube")


def squeezed(text):
    """Without spaces and ligatures."""
    return re.sub(r"\s+", "", unicodedata.normalize("NFKC", text))


def assert_prints_whole(page, report):
    """Text that runs off the paper is not in the PDF."""
    from pypdf import PdfReader

    page.goto(report.resolve().as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    texts = page.locator("th, td").all_text_contents()
    page.pdf(path="report.pdf", format="A4")
    sheets = PdfReader("report.pdf").pages
    printed = squeezed("".join(sheet.extract_text() for sheet in sheets))
    assert len(texts) > 30 and [text for text in texts if squeezed(text) not in printed] == []
    page.emulate_media(media="print")
    page.set_viewport_size({"width": round((210 - 2 * 15) / 25.4 * 96), "height": 1000})
    assert page.evaluate("document.documentElement.scrollWidth <= document.documentElement.clientWidth")


def test_every_example_is_in_the_list():
    assert {path.stem for path in EXAMPLES.glob("*.csv")} == RIGS.keys()


@pytest.mark.browser
@pytest.mark.long(full_after=4)
@pytest.mark.parametrize("name", RIGS)
def test_each_example_prints_every_column(heatrig, browser_page, name):
    rig = EXAMPLES / RIGS[name] if RIGS[name] else name
    baseline = ["--baseline", "Plain"] * (name == "inserts")
    heatrig("report", EXAMPLES / f"{name}.csv", "--rig", rig, *baseline, "--out", "out")
    assert_prints_whole(browser_page, Path("out/report.html"))


@pytest.mark.browser
def test_a_table_that_is_wider_than_the_paper_is_printed_in_parts(heatrig, browser_page):
    formulas = "".join(f'a_long_result_{n} = "T * {n + 1000.37}"\n' for n in range(24))
    Path("a.toml").write_text(f'format = 4\nname = "a"\n[sensors]\nT = {{ role = "other" }}\n[formulas]\n{formulas}')
    sheet = write_csv(f"{'a long name ' * 8}.csv", [["T", "n"], [20, 1], [30, 2]])
    heatrig("report", sheet, "--rig", "a.toml", "--out", "out")
    assert_prints_whole(browser_page, Path("out/report.html"))


@pytest.mark.long
def test_rows_with_warnings_are_marked_and_what_was_assumed_is_in_brackets(heatrig):
    Path("a.toml").write_text(edited("calming-tube", ("discharge_coefficient = 0.6099\n", "")), encoding="utf-8")
    rows = sheet_rows(TUBE, [(900, 60, 0), (1500, 60, 0)])
    rows[2][rows[0].index("wall_5")] = "OPEN"
    heatrig("report", write_csv("a.csv", rows), "--rig", "a.toml", "--method", "corrected", "--out", "out")
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert re.findall(r'<tr class="warned"><td>(line \d)', page) == ["line 3"]
    assert "(discharge coefficient [0.6099, assumed])" in page
    with open("out/tables/uncertainty.csv", encoding="utf-8-sig") as file:
        [nusselt] = [row for row in csv.DictReader(file) if row["quantity"] == "mean Nu"]
    total, random, systematic = (float(nusselt[f"median U, {key}"][:-1]) for key in ("k = 2", "random", "systematic"))
    assert 0 < random < systematic and (random**2 + systematic**2) ** 0.5 == pytest.approx(total, rel=0.1)
    assert "(discharge coefficient 0.6099)" in api.report("a.csv", "own", rig="calming-tube").read_text("utf-8")


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def test_curves_at_unlike_settings_show_their_own(heatrig):
    points = api.reduce(write_csv("a.csv", sheet_rows(TUBE, [(900, 90, 30), (900, 97, -30)])), rig=TUBE)
    fluxes = [f"{point['heat_flux_W_m2']:.0f} W/m²" for point in points]
    for figure in (api.figures(points)["wall-by-angle"], api.plot(points, x="x_m", y="wall_C", by="angle_deg")):
        assert sorted(legend(figure)) == [f"30°, {fluxes[0]}", f"−30°, {fluxes[1]}"]
        assert "inlet Re 900" in figure.get_label()


def test_each_line_of_turbulent_forced_convection_has_its_re():
    points = api.reduce(EXAMPLES / "pipe-sheet.csv", rig=EXAMPLES / "pipe.toml")
    [figure] = [figure for name, figure in api.figures(points).items() if name.startswith("local-nu")][:1]
    named = {text.rpartition("Re ")[2] for text in legend(figure) if "forced" in text}
    assert len(named) > 1 and named <= {f"{point['Re']:.0f}" for point in points}


def test_a_plot_has_its_fit_its_lines_and_pure_forced_convection(heatrig):
    sheet = write_csv("a.csv", sheet_rows(TUBE, list(product((600, 1100, 1900), (50, 110), (0,)))))
    points = api.reduce(sheet, rig=TUBE, method="corrected")
    figure = api.plot(
        points, x="Ra/Re", y="Nu", form="Nu = A * (Ra/Re)^B", line="theirs = 3.19 * (Ra/Re)^0.26", log="xy"
    )
    [theirs] = [line for line in figure.axes[0].lines if line.get_label() == "theirs"]
    assert theirs.get_ydata() == pytest.approx(3.19 * theirs.get_xdata() ** 0.26)
    assert (
        f"B = −{-api.fit(points)['angles'][0]['B']:.3g}" in legend(figure)[1] and figure.axes[0].get_yscale() == "log"
    )
    assert len(legend(api.plot(points, x="Ra", y="Nu", by="Pe", within=25))) == 3
    local = api.plot(points[:1], x="x_star", y="Nu / 2").axes[0].containers[0].lines[0].get_ydata()
    assert list(local) == pytest.approx(points[0]["Nu_local"] / 2)
    assert "Shah and London, forced" in legend(api.plot(points, x="x_star", y="Nu"))
    for wrong, cause in (
        ({"line": "3 * Re"}, "NAME = FORMULA"),
        ({"form": "h = C * Re^m"}, "its left side must be Nu"),
    ):
        with pytest.raises(api.InputError, match=cause):
            api.plot(points, x="Re", y="Nu", **wrong)


@pytest.mark.long
def test_japanese_text_is_drawn_or_its_font_is_named_once(heatrig):
    heading, *points = sheet_rows(TUBE, [(900, 60, 0), (1500, 60, 0)])
    rows = [[*heading, "configuration"], *([*row, "平滑管"] for row in points)]
    options = ["--rig", "calming-tube", "--baseline", "平滑管", "--out", "out"]
    command = [sys.executable, "-X", "utf8", "-m", "heatrig", "report", str(write_csv("a.csv", rows)), *options]
    said = subprocess.run(command, capture_output=True, check=True, encoding="utf-8").stderr
    assert "Glyph" not in said and "Warning:" not in said
    assert said.count("install the font Noto Sans CJK") == bool(fonts.missing_characters("平滑管"))
