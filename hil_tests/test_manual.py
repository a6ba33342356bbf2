"""The manual's commands, run as they are written."""

import re
import shlex
import shutil
import textwrap
from functools import partial
from pathlib import Path

import pytest

from manual import pages, rig_file, screens, tutorials
from manual.__main__ import REFERENCES

ROOT = Path(__file__).parents[1]
TUTORIALS = pages.DOCS / "tutorials"
BLOCK = re.compile(r"^ *```(sh|python)\n(.*?)^ *```", re.M | re.S)


@pytest.fixture
def follow(heatrig, tmp_path):
    """Gives what each command printed. The demo has a test of its own, and the other `make` runs this one."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")

    def run(page, rehearsed=lambda words: words):
        printed = []
        for language, block in BLOCK.findall((ROOT / page).read_text(encoding="utf-8")):
            if language == "python":
                exec(textwrap.dedent(block), {})
                continue
            for words in (shlex.split(line, comments=True) for line in block.splitlines()):
                if words not in (["make", "demo"], ["make", "test"]) and (words := rehearsed(words)):
                    assert words[0] == "heatrig"
                    printed.append(heatrig(*words[1:]).stdout)
        return printed

    return run


@pytest.mark.claim("It works with sheets typed by hand", "these run as they stand")
def test_the_readme(follow):
    sheet, _, logger, bench, _ = follow("README.md")
    assert "34970A" in bench and "line 6" in sheet and "point 3" in logger and Path("report/methods.txt").exists()


@pytest.mark.long
def test_a_study_on_our_board_ends_in_a_correlation_and_a_paper(follow, simulated):
    printed = follow("docs/tasks/own-board.md")
    assert sum("Nu = A (Ra/Re)^B" in each for each in printed) == 1
    assert max(len(line) for each in printed for line in each.splitlines() if "±" in line or "─" in line) <= 80
    assert Path("figure-1.pdf").read_bytes().startswith(b"%PDF") and Path("paper/figures/correlation.pdf").exists()
    assert "calibrated at fixed points from 0 to 218 °C" in Path("paper/methods.txt").read_text(encoding="utf-8")


@pytest.mark.long
def test_the_duct_study(follow):
    compared, _, jacket, rectangle = follow("docs/tasks/ducts.md")
    assert "log-mean" in jacket and "Gnielinski" in rectangle
    assert "TT y=3" in compared and "Gnielinski" in compared and Path("inserts/figures/nu-ratio.pdf").exists()


@pytest.mark.long
def test_the_instruments(follow):
    assert "point 1" in follow("docs/tasks/instruments.md")[-1]


@pytest.mark.long
@pytest.mark.parametrize(
    ("task", "is_as_promised"),
    [
        ("bodies", lambda done: "Nu = C Ra^m" in done["fit"].stdout),
        ("fins", lambda _: Path("fin/figures/profiles.pdf").exists()),
        ("exchangers", lambda done: "Wilson plot" in done["fit"].stdout),
    ],
    ids=["bodies", "fins", "exchangers"],
)
def test_a_task_s_page_shows_what_its_commands_print(follow, task, is_as_promised):
    """If it does not, run: python -m manual tasks"""
    page = pages.DOCS / "tasks" / f"{task}.md"
    text = page.read_text(encoding="utf-8")
    done = tutorials.follow(page, use_page=None)
    assert pages.part_names(text) and pages.with_parts(text, partial(tutorials.output, done)) == text
    assert is_as_promised(done)


def test_the_starters_page_rehearsed_as_it_says(follow):
    def rehearsed(words):
        return [] if words[1] == "flash" else words + ["--emulate"] * (words[1] in ("check", "run"))

    h = re.search(r"curve 1 +([\d.]+) ±", follow("docs/tasks/starter.md", rehearsed)[-1])[1]
    assert 8 < float(h) < 10  # Hilpert's 8.4 W/m² K for the emulated draught, and some radiation


@pytest.mark.long
def test_the_workbook_tutorial(follow, tmp_path):
    if not shutil.which("chromium"):
        pytest.skip("chromium is not on the PATH")
    done = tutorials.follow(TUTORIALS / "workbook.md", partial(screens.use_page, images=tmp_path))
    page = (TUTORIALS / "workbook.md").read_text(encoding="utf-8")
    assert pages.with_parts(page, partial(tutorials.output, done)) == page and Path("lab-report/report.html").exists()


@pytest.mark.long
def test_the_calming_study_tutorial(follow, simulated):
    done = tutorials.follow(TUTORIALS / "calming-study.md", use_page=None)
    assert "point 32" in done["run"].stdout and Path("nu.png").exists()
    assert "Nu = C Ra^a Re^b" in done["fit"].stdout and "does not fit" in done["fit"].output


@pytest.mark.long
def test_the_module_rig_tutorial(follow):
    done = tutorials.follow(TUTORIALS / "module-rig.md", use_page=None)
    assert "The self-test passed" in done["check"].stdout and "point 1" in done["run"].stdout
    assert Path("first/methods.txt").exists()


@pytest.mark.long(after=2)
@pytest.mark.parametrize("page", REFERENCES, ids=lambda page: page.name)
def test_each_generated_reference_is_current(page):
    """If it is not, run: python -m manual references"""
    text = page.read_text(encoding="utf-8")
    assert pages.part_names(text) and pages.with_parts(text, REFERENCES[page]) == text


def test_the_rig_file_s_reference_has_every_table():
    text = (pages.DOCS / "reference" / "rig-file.md").read_text(encoding="utf-8")
    assert sorted(pages.part_names(text)) == sorted(rig_file.models_by_table())


def test_every_page_that_the_source_names_exists():
    sources = [path for folder in ("host/heatrig", "firmware", "benchmarks") for path in (ROOT / folder).rglob("*.py")]
    named = {page for path in sources for page in re.findall(r"docs/[\w/-]+\.md", path.read_text(encoding="utf-8"))}
    assert named and [page for page in named if not (ROOT / page).exists()] == []


def test_the_readme_is_short_and_the_list_of_pages_is_whole():
    assert len((ROOT / "README.md").read_text(encoding="utf-8").split()) <= 700
    index = pages.DOCS / "README.md"
    listed = {pages.DOCS / target for target in re.findall(r"\]\(([^)#]*)", index.read_text(encoding="utf-8"))}
    assert set(pages.DOCS.rglob("*.md")) - listed == {index}


@pytest.mark.parametrize(
    "page", ["README.md", "hardware/README.md", *(str(p.relative_to(ROOT)) for p in sorted(pages.DOCS.rglob("*.md")))]
)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", (ROOT / page).read_text(encoding="utf-8")):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
