"""demo."""

from dataclasses import replace
from itertools import count
from pathlib import Path

import click

from heatrig.analysis.tube.point import METHODS
from heatrig.cli import options, results
from heatrig.cli.emulation import Emulation
from heatrig.cli.run import log_run
from heatrig.cli.studies import STUDIES, rerun
from heatrig.errors import InputError
from heatrig.present import tables
from heatrig.present.run_plots import warm_up_plot
from heatrig.present.terminal import say
from heatrig.present.tube_plots import both_methods_plot, profile_plots
from heatrig.record.conduct import Until
from heatrig.rig.files import load_rig
from heatrig.store.exports import write_tables
from heatrig.store.records import Settings
from heatrig.study.points import load_points
from heatrig.study.replay import replay
from heatrig.study.sources import Choices


@click.command()
@click.option("--out", type=options.FILE, help="The folder to write to. By default a new one, heatrig-demo.")
@click.option("--study", type=click.Choice(STUDIES), help="Rerun a whole study from the papers, ending in a report.")
@click.option("--small", is_flag=True, help="Only a few of the study's points.")
def demo(out: Path | None, study: str | None, small: bool) -> None:
    """Run a whole emulated experiment: the real firmware reads a tube from cold to steady, and the host reduces it."""
    if small and not study:
        raise InputError("--small goes with --study")
    names = (Path("heatrig-demo" + (f"-{n}" if n > 1 else "")) for n in count(1))
    out = out or next(name for name in names if not name.exists())
    out.mkdir(parents=True, exist_ok=True)
    if study:
        click.echo(rerun(study, out, small))
        return

    run = out / "demo.heatrig"
    if failure := log_run(
        load_rig("calming-tube"), run, Settings(angle_deg=30.0), Until(points=1), emulation=Emulation(watts=(80,))
    ):
        raise failure
    reduced = results.reduce_by([load_points(run, Choices())], METHODS)
    results.show_points(reduced, "published")
    both, truth = [reduced[method].results[0] for method in METHODS], reduced["published"].truths[0] or {}
    click.echo(f"The emulated tube's own Nu is {truth['Nu']:.2f}.")
    for warning in results.method_warnings(reduced):
        say(f"warning: {warning}")
    write_tables(out / "results.csv", {"points": tables.point_data(both)["points"]})
    wall = replace(next(profile_plots(both[:1])), name="wall-temperature")
    for plot in (warm_up_plot(replay(run, Choices())), wall, both_methods_plot(both, truth["Nu_local"])):
        plot.save(out, ["png"])
    say(f"wrote {', '.join(sorted(path.name for path in out.iterdir()))} in {out}")
