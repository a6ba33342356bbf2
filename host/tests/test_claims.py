"""Every claim of the README and of docs/features.md has a test in `make test`.

Such a test quotes the words in its `claim` marker. A claim that fits no other file is tested here.
"""

import ast
import json
import re
import shutil
import tomllib
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from rich.console import Console

import heatrig as api
from benchmarks import driven
from support import TUBES, WORKED_EXAMPLES

ROOT = Path(__file__).parents[2]
README = (ROOT / "README.md").read_text(encoding="utf-8")
FEATURES = (ROOT / "docs" / "features.md").read_text(encoding="utf-8")
# The sentences among the claims that promise nothing.
NO_CLAIMS = ("does not replace a thermal cut-out",)


@dataclass(frozen=True)
class Guard:
    name: str
    quotes: list[str]
    has_short_case: bool
    needs_outside_files: bool


def on_one_line(text):
    return " ".join(text.split())


def guard_of(function):
    quotes = []
    has_short_case = True
    for decorator in function.decorator_list:
        text = ast.unparse(decorator)
        if text.startswith("pytest.mark.claim("):
            quotes += [ast.literal_eval(quote) for quote in decorator.args]
        if text.startswith("pytest.mark.long"):
            has_short_case = bool(re.search(r"\bafter=[1-9]", text))
    fixtures = [argument.arg for argument in function.args.args]
    return Guard(function.name, quotes, has_short_case, "shared" in fixtures)


@cache
def guards():
    """They are read from the source, so that the answer does not depend on which tests were selected."""
    found = []
    for path in [*ROOT.glob("host/tests/**/test_*.py"), *ROOT.glob("hil_tests/test_*.py")]:
        module = ast.parse(path.read_text(encoding="utf-8"))
        found += [guard_of(node) for node in module.body if isinstance(node, ast.FunctionDef)]
    return [guard for guard in found if guard.quotes]


def claimed_sentences():
    """Those of the opening paragraph, and of "Features" without the titles of its items."""
    opening = README.split("\n\n")[1]
    what_it_does = FEATURES.partition("## Features")[2].partition("\n## ")[0]
    without_titles = re.sub(r"- \*\*[^*]+\.\*\*", "", what_it_does)
    return re.split(r"(?<=\.) ", on_one_line(f"{opening} {without_titles}"))


def test_each_claim_of_the_readme_is_quoted_by_a_test():
    quotes = [quote for guard in guards() for quote in guard.quotes] + list(NO_CLAIMS)
    sentences = claimed_sentences()
    assert len(sentences) > 20
    assert [sentence for sentence in sentences if not any(quote in sentence for quote in quotes)] == []


def test_each_quote_is_still_in_the_readme():
    readme = on_one_line(README + FEATURES)
    assert [(guard.name, quote) for guard in guards() for quote in guard.quotes if quote not in readme] == []


def test_each_test_of_a_claim_runs_under_make_test_on_a_fresh_clone():
    assert [guard.name for guard in guards() if guard.needs_outside_files or not guard.has_short_case] == []


@pytest.mark.claim("On an aluminium tube it underestimates Nu")
@pytest.mark.parametrize("name", TUBES)
def test_the_published_method_reads_low_on_the_papers_tubes(name):
    truths = json.loads((WORKED_EXAMPLES / f"{name}.truth.json").read_text(encoding="utf-8"))["points"]
    found = api.reduce(WORKED_EXAMPLES / f"{name}.csv", rig=name, method="published")
    for result, truth in zip(found, truths, strict=True):
        assert result["Nu"] < 0.97 * truth["true_Nu"]


@pytest.mark.claim("a corrected rig file applies to old runs")
def test_an_old_run_is_reduced_with_a_corrected_rig_file(tmp_path):
    """By Fourier's law, the loss through the insulation is in proportion to its conductivity."""
    released = ROOT / "host" / "tests" / "released"
    run = shutil.copy(released / "run-1.heatrig", tmp_path)
    raw = tomllib.loads((released / "rig-1.toml").read_text(encoding="utf-8"))
    raw["lagging"]["conductivity_W_mK"] *= 0.9
    (tmp_path / "rig.toml").write_text(tomli_w.dumps(raw), encoding="utf-8")
    as_recorded = api.reduce(run, method="published")[0]
    corrected = api.reduce(run, rig=tmp_path / "rig.toml", method="published")[0]
    assert corrected["lagging_loss_W"] == pytest.approx(0.9 * as_recorded["lagging_loss_W"])


@pytest.mark.claim("rings at each steady state")
def test_a_followed_log_rings_at_each_point(heatrig, monkeypatch):
    rings = []
    monkeypatch.setattr(Console, "bell", lambda _: rings.append(True))
    log = ("--follow", ROOT / "examples" / "pipe-log.csv", "--rig", ROOT / "examples" / "pipe.toml")
    heatrig("run", *log, "--out", "a.heatrig", "--points", 1)
    rings_for_one = len(rings)
    rings.clear()
    heatrig("run", *log, "--out", "b.heatrig", "--points", 2)
    assert rings_for_one >= 1 and len(rings) == rings_for_one + 1


@pytest.mark.claim("records a point as soon as its Nu is known", "of the time that it takes by hand")
def test_a_driven_study_at_a_precision_of_1_percent_takes_a_small_share_of_the_manual_time():
    """The limit is the benchmark's target for its slowest rig. The cold start is over half of so short a plan."""
    rig, test_points, setup = driven.seeded(5)
    plan = [test_points[n] for n in (10, 15, 16)]
    found = driven.drive(rig, plan, replace(setup, backend="none"), "auto", scan_s=10, precision=1.0)
    assert len(found.minutes) == 3 and found.hours <= 0.2 * found.manual_hours
    assert np.abs(found.transient_percent).max() <= 1 and np.abs(found.nusselt_percent).max() <= 2
