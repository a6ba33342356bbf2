"""steady."""

import math
from dataclasses import replace
from pathlib import Path

import click
import numpy as np

from heatrig.cli import options
from heatrig.display.tables import DisplayTable
from heatrig.display.text import EMULATED, clock, rounded
from heatrig.reporting.ownership import require_figure_name, save_plot
from heatrig.reporting.terminal import say, show
from heatrig.steady_state.estimate import Verdict
from heatrig.study.replay import Replay, replay
from heatrig.study.sources import Choices


@click.command()
@click.argument("log", type=options.FILE)
@options.columns_option
@click.option(
    "--tolerance",
    type=options.positive("K"),
    help="A log is steady when each temperature is within this of its final value. By default 0.5, or the rig file's.",
)
@click.option(
    "--slowest", type=options.Number(10, None, "s"), help="The longest time constant that the rig may have, in s."
)
@click.option(
    "--plot", type=options.FILE, help="The figure's file. By default LOG-steady.png here, and none with --json."
)
@options.json_option
@options.reading_options(timed=True, exclude=False)
def steady(
    log: Path,
    columns: tuple[str, ...],
    tolerance: float | None,
    slowest: float | None,
    plot: Path | None,
    as_json: bool,
    choices: Choices,
) -> None:
    """Show when a run file or a log became steady. Each moment is judged from the earlier readings alone."""
    if plot:
        require_figure_name(plot)
    result = replay(log, replace(choices, columns=columns), tolerance, slowest)
    for note in result.log.notes:
        say(f"{log.name}: {note}")
    if as_json:
        options.print_json(result.as_json())
    else:
        _show(result)
    if plot or not as_json:
        from heatrig.reporting.run_plots import warm_up_plot

        plot = plot or Path(f"{log.stem}-steady.png")
        save_plot(warm_up_plot(result), plot)
        say(f"Wrote {plot}")


def _show(result: Replay) -> None:
    if result.log.emulated:
        click.echo(EMULATED)
    if result.forecast:
        rows = []
        for name, column in result.as_json()["forecast"].items():
            if column["final"] is not None:
                u = max((column["high"] - column["low"]) / 4, 0.01)
                rows.append([name, *(rounded(value, u) for value in column.values())])
        title = f"forecast at {_when(result.forecast.time_s)}{_conditions(result.forecast)}"
        show(DisplayTable(title, ["column", "final, °C", "95 % from", "to"], rows))
    for plateau in result.plateaus:
        estimate = plateau.steady.forecast
        assert estimate
        warmest = int(np.nanargmax(np.where(result.log.judged, estimate.final, np.nan)))
        level = f"{result.log.names[warmest]} at {estimate.final[warmest]:.1f} °C{_conditions(plateau.steady)}"
        click.echo(f"It was steady within {result.rule} at {_when(plateau.steady.time_s)}, with {level}.")
        if plateau.left_at_s is not None:
            click.echo(f"  It stopped being steady at {_when(plateau.left_at_s)}.")
    if not result.plateaus:
        click.echo(f"It was never steady within {result.rule}. {result.obstacle}")


def _when(time_s: float) -> str:
    return f"{clock(time_s)} ({time_s:.0f} s)"


def _conditions(verdict: Verdict) -> str:
    assert verdict.forecast
    power_W, inlet_C = verdict.forecast.power_W, verdict.forecast.inlet_C
    stated = []
    if math.isfinite(power_W):
        stated.append(f"{power_W:.4g} W")
    if math.isfinite(inlet_C):
        stated.append(f"the fluid at {inlet_C:.1f} °C")
    return f", for {' and '.join(stated)}" if stated else ""
