"""How the benchmarks judge their figures, and that the manual and the README state the recorded ones."""

import math
import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from benchmarks import manual, record
from benchmarks.__main__ import main
from benchmarks.groups import CAMPAIGNS
from benchmarks.record import Allowance, Figure, Group, Record

README = Path(__file__).parents[2] / "README.md"
TENTH = Allowance(share=0.1, reason="A test.")


@pytest.mark.parametrize(
    ("worse", "recorded", "value", "regressed"),
    [
        ("higher", 2.0, 2.2, False),
        ("higher", 2.0, 2.21, True),
        ("higher", 2.0, 0.1, False),
        ("higher", -20.0, -18.5, False),
        ("higher", -20.0, -17.5, True),
        ("higher", 0.0, 0.0, False),
        ("higher", 0.0, 0.001, True),
        ("higher", 2.0, math.nan, True),
        ("higher", 2.0, math.inf, True),
        ("higher", None, 100.0, False),
        ("lower", 2.0, 1.8, False),
        ("lower", 2.0, 1.79, True),
        ("lower", 2.0, 100.0, False),
        ("further", 3.0, 2.0, False),
        ("further", 3.0, 0.8, False),
        ("further", 3.0, 0.6, True),
        ("further", 3.0, 3.4, True),
    ],
)
def test_a_regression_is_a_change_for_the_worse_beyond_the_allowance(worse, recorded, value, regressed):
    figure = Figure(label="a", recorded=recorded, at_least=1, at_most=3, worse=worse, allowance="tenth")
    assert figure.has_regressed(value, TENTH) == regressed


@pytest.mark.parametrize(("value", "missed"), [(0.9, True), (1, False), (3, False), (3.1, True), (math.nan, True)])
def test_a_target_includes_its_ends(value, missed):
    assert Figure(label="a", at_least=1, at_most=3, worse="higher", allowance="a").misses_target(value) == missed


class Workshop:
    """A record and a manual of one group. Its error is recorded as 4 % on seeds 0 to 3, and its target is 2 %."""

    def __init__(self, folder, monkeypatch):
        monkeypatch.setattr(record, "PATH", folder / "record.toml")
        monkeypatch.setattr(manual, "PATH", folder / "performance.md")
        monkeypatch.setitem(CAMPAIGNS, "auto", self._campaign)
        missed = "<!-- missed targets -->\n<!-- end -->\n"
        manual.PATH.write_text(
            f"Before.\n{missed}## By hand\n<!-- figures of auto -->\n<!-- end -->\nAfter.\n", encoding="utf-8"
        )
        self.save()

    def save(self):
        figure = Figure(label="Error", unit="%", recorded=4, at_most=2, worse="higher", allowance="tenth")
        group = Group(seeds=(0, 3), full_seeds=(0, 23), figures={"error": figure})
        Record(allowances={"tenth": TENTH}, groups={"auto": group}).save()

    def _campaign(self, trial):
        self.seeds = trial.seeds
        return self.measured

    def run(self, *options, **measured):
        """Gives the exit status, and the summary's lines by their title."""
        self.measured = measured
        result = CliRunner().invoke(main, ["auto", *options], catch_exceptions=False)
        sections = (section.partition(":\n") for section in result.stdout.split("\n\n"))
        return result.exit_code, {title: lines.strip() for title, _, lines in sections}


@pytest.fixture
def workshop(tmp_path, monkeypatch):
    return Workshop(tmp_path, monkeypatch)


def test_a_missed_target_is_listed_and_does_not_fail(workshop):
    status, listed = workshop.run(error=4.3)
    assert (status, workshop.seeds, listed["Regressions"]) == (0, range(4), "none")
    assert listed["Missed targets"] == "auto: Error: 4.3 %, record 4 %, target ≤ 2 %"


def test_a_regression_fails_and_leaves_the_record_alone(workshop):
    before = record.PATH.read_bytes()
    status, listed = workshop.run(error=4.5)
    assert status == 1 and "4.5 %, record 4 %" in listed["Regressions"]
    assert record.PATH.read_bytes() == before


@pytest.mark.parametrize(("options", "seeds"), [(["--full"], range(24)), (["--seeds", "2", "5"], range(2, 6))])
def test_figures_of_other_seeds_than_the_record_s_meet_only_their_targets(workshop, options, seeds):
    status, listed = workshop.run(*options, error=9.0)
    assert (status, workshop.seeds, listed["Regressions"]) == (0, seeds, "none")
    assert "9 %" in listed["Missed targets"] and "auto" in listed["Not compared with a record"]


def test_recording_afresh_changes_the_record_its_seeds_and_the_manual(workshop):
    assert workshop.run("--record", "--seeds", "2", "5", error=7.123456)[0] == 0
    page = manual.PATH.read_text(encoding="utf-8")
    assert "| Seeds | 2 to 5 |" in page and "| Error | **7.12 %** | ≤ 2 % |" in page
    assert page.startswith("Before.\n") and page.endswith("After.\n")
    assert (workshop.run(error=7.5)[0], workshop.seeds) == (0, range(2, 6))
    assert workshop.run(error=8.0)[0] == 1


@pytest.mark.parametrize(("error", "is_listed"), [(2.0, False), (2.1, True)])
def test_the_manual_lists_a_missed_target_with_its_section(workshop, error, is_listed):
    workshop.run("--record", error=error)
    assert ("| [By hand](#by-hand) | Error | `auto` |" in manual.PATH.read_text(encoding="utf-8")) == is_listed


@pytest.mark.parametrize("measured", [{}, {"error": 1.0, "unknown": 1.0}, {"error": math.nan}], ids=str)
def test_a_campaign_that_does_not_give_its_figures_fails_and_is_not_recorded(workshop, measured):
    before = record.PATH.read_bytes()
    status, listed = workshop.run("--record", **measured)
    assert status == 1 and "auto" in listed["Groups that failed to run"]
    assert record.PATH.read_bytes() == before


def test_no_absolute_time_can_fail_on_a_slower_machine():
    found = Record.load()
    figures = [figure for name in ("speed", "long-runs", "long-logs") for figure in found.groups[name].figures.values()]
    times = [figure for figure in figures if figure.unit in ("s", "%")]
    assert times and not any(each.has_regressed(1e6, found.allowances[each.allowance]) for each in times)


def test_the_manual_has_every_group_once_with_its_recorded_figures():
    """`python -m benchmarks.manual` rewrites the tables."""
    found = Record.load()
    page = manual.PATH.read_text(encoding="utf-8")
    assert sorted(manual.groups_in(page)) == sorted(found.groups) == sorted(CAMPAIGNS)
    assert page == manual.with_tables(page, found)


@pytest.mark.claim("off at worst")
@pytest.mark.parametrize(
    ("words", "groups", "name"),
    [
        (r"within ([\d.]+) % of laminar flow", ["radial"], "radial solution: worst mean Nu, % off"),
        (r"about ([\d.]+) % off at worst", ["auto", "instruments"], "at 0.5 K: corrected Nu, worst % off"),
        (r"in about ([\d.]+) hours", ["one-day"], "hours, median"),
    ],
)
def test_the_readme_s_figures_are_the_recorded_ones_rounded(words, groups, name):
    [stated] = re.findall(words, " ".join(README.read_text(encoding="utf-8").split()))
    decimals = len(stated.partition(".")[2])
    recorded = max(Record.load().groups[group].figures[name].recorded for group in groups)
    assert stated == f"{recorded:.{decimals}f}"
