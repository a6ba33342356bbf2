"""Every route from samples to points goes through one loop, and so gives the same points."""

from pathlib import Path

import pytest

import heatrig as api
from benchmarks.routes import times_s
from support import write_csv

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.mark.parametrize(
    ("seed", "is_driven"), [(1, True), (1, False), (5, True)], ids=["automatic", "undriven", "by hand"]
)
@pytest.mark.long(after=1, full_after=2)
@pytest.mark.claim("give the same steady points")
def test_a_run_its_replay_and_its_export_have_the_same_points(seed, is_driven):
    found = times_s(seed, is_driven, points=2)
    assert len(found["run"]) == 2
    assert found == dict.fromkeys(found, pytest.approx(found["run"], abs=10))


def with_nuls(lines):
    return [*lines[:200], "\0" * 300 + lines[200], *lines[201:]]


def with_the_clock_set_back(lines):
    return [*lines[:400], *(f"{int(line[:2]) - 1:02}{line[2:]}" for line in lines[400:])]


@pytest.mark.parametrize("spoil", [with_nuls, with_the_clock_set_back])
@pytest.mark.long(after=1)
def test_steady_reads_whatever_reduce_reads_and_finds_its_points(heatrig, spoil):
    lines = (EXAMPLES / "pipe-log.csv").read_text(encoding="utf-8").splitlines()
    Path("log.csv").write_text("\n".join(spoil(lines[:600])), encoding="utf-8")
    points = heatrig("reduce", "log.csv", "--rig", EXAMPLES / "pipe.toml", "--json").json["points"]
    plateaus = heatrig("steady", "log.csv", "--rig", EXAMPLES / "pipe.toml", "--json").json["plateaus"]
    assert [round(point["power_W"], -1) for point in points] == [30, 50]
    assert [each["steady_at_s"] for each in plateaus] == [point["time_s"] for point in points]


def test_an_export_whose_steps_were_edited_is_refused(heatrig):
    rows = [["time_s", *api.load_rig("pipe").names, "power_W", "flow_m3h", "heatrig_steps"]]
    rows += [[t, *[25] * (len(rows[0]) - 4), 30, 10, '[{"angle_deg": "steep"}]' * (t == 0)] for t in range(20)]
    assert (
        "heatrig_steps has been edited" in heatrig("reduce", write_csv("a.csv", rows), "--rig", "pipe", status=2).stderr
    )
