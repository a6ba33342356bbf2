"""The benchmark that switches heuristics off."""

import pytest

from benchmarks import ablation
from benchmarks.heuristics import HEURISTICS
from benchmarks.recordings import recorded


@pytest.mark.long
def test_a_replay_gives_the_run_s_own_estimates_and_tells_what_acts_from_what_does_not():
    recording, _ = recorded("body:0")
    replayed = [observer.estimate(recording.judged) for _, observer, _ in ablation.played(recording, judges=False)]
    assert len(replayed) == 9
    for estimate, checkpoint in zip(replayed, recording.checkpoints, strict=True):
        assert estimate.final == pytest.approx(checkpoint.estimate.final, abs=1e-3)

    names = ("Forecasting.least_u_K", "TubePriors.outlet_lag_s")
    lines = dict(ablation.ablate_estimates([recording], [each for each in HEURISTICS if each.name in names]))
    assert "wall interval -" in lines[names[0]] and lines[names[1]] == "never acts"
