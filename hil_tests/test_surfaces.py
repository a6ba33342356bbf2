"""A heated body and a fin on the real firmware."""

import pytest

from heatrig.run.file import RunFile


@pytest.mark.parametrize(("preset", "watts"), [("heated-cylinder", 90), ("pin-fin", 24)])
@pytest.mark.parametrize("faults", [[], ["--fault", "detached:wall_1@60"]])
@pytest.mark.long(after=2)
def test_the_interlock_guards_it(heatrig, path, preset, watts, faults):
    heatrig("run", "--rig", preset, "--emulate", "--watts", watts, "--duration", 900, "--out", path, *faults)
    with RunFile(path) as run:
        assert [event for event in run.events() if event.kind in ("trip", "pause")]
        assert not run.raw().permit[-1] and run.raw().temperature_C[:, 1].max() < 150 + 15
