import io
from dataclasses import replace

import pytest
from rich.console import Console

from heatrig.display.text import with_u
from heatrig.records import Progress, Status
from heatrig.reporting.live import screen
from heatrig.rig_files import PRESETS, load_rig


@pytest.mark.parametrize(
    ("value", "u", "printed"),
    [
        (8.8417, 0.52, "8.8 ± 0.5"),
        (8.8417, 0.123, "8.84 ± 0.12"),
        (311520, 8400, "312000 ± 8000"),
        (-0.05, 0.4, "-0.1 ± 0.4"),
        (-1e-17, 0.4, "0.0 ± 0.4"),
        (7.32, 500, "7 ± 500"),
        (48.3, 1.4e7, "50 ± 14000000"),
    ],
)
def test_digits_follow_the_uncertainty(value, u, printed):
    assert with_u(value, u) == printed


@pytest.mark.parametrize("preset", PRESETS)
def test_the_live_view_fits_a_small_terminal_with_everything_wrong(preset):
    rig = load_rig(preset)
    count = len(rig.sensors)
    progress = Progress(
        "point 2: settling", 3.2, 1800, "not settling: the inlet air drifts", [123.4] * count, [0.3] * count
    )
    status = Status(
        4000,
        2500,
        True,
        False,
        False,
        "heater tripped off",
        "",
        [120.0] * count,
        100,
        2.7,
        1200,
        progress,
        {"wall_3": "stuck"},
    )
    running = replace(status, link_up=True, trip="")  # only then is the forecast shown
    for state, expected in (
        (status, ("EMULATED", "LINK LOST", "tripped", "wall_3: stuck")),
        (running, ("wall_3: stuck", "3.2 K from steady", "30 min", "123.4±0.3")),
    ):
        console = Console(file=io.StringIO(), width=80, height=24)
        console.print(screen(state, rig, "", "", 80, 24))
        shown = console.file.getvalue()
        assert len(shown.splitlines()) <= 24
        assert ("wall profile" in shown) == bool(rig.indices("wall"))
        for words in expected:
            assert words in shown
