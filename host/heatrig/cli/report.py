"""report."""

from collections.abc import Sequence
from pathlib import Path

import click

from heatrig.cli import options, results
from heatrig.errors import InputError
from heatrig.experiments.cooling.figures import cooling_plots
from heatrig.experiments.duct.figures.study_plots import study_plots
from heatrig.experiments.duct.fits import ZERO_ANGLE_NOTE, fit_study
from heatrig.experiments.duct.point import METHODS, Method
from heatrig.report import manuscript, tables
from heatrig.report.ownership import write_report_folder
from heatrig.report.page import PAGE, report_files
from heatrig.report.terminal import say
from heatrig.report.text import METHOD_TEXT
from heatrig.rig.model import TubeRig
from heatrig.study import flat
from heatrig.study.curves import load_curves
from heatrig.study.points import default_method
from heatrig.study.sources import Choices, LoadedFile, input_files, rig_of


def _written(out: Path, files: dict[str, bytes]) -> Path:
    if others := write_report_folder(out, files):
        say(f"warning: kept in {out}, but no part of this report: {', '.join(others)}")
    return out / PAGE


def tube_report(sources: Sequence[LoadedFile[TubeRig]], method: Method | None, out: Path) -> Path:
    method = method or default_method(sources)
    reduced = results.reduce_by(sources, METHODS)
    points = reduced[method].results
    if not points:
        raise InputError("\n".join(results.refusals(reduced[method])))
    fits = fit_study(points)
    messages = [message for message in fits.messages if message != ZERO_ANGLE_NOTE]
    warnings = [
        *(f"left out {reason}" for reason in results.refusals(reduced[method])),
        *results.method_warnings(reduced),
        *messages,
    ]
    warnings += results.resting_notes(reduced[method])
    for warning in warnings:
        say(f"warning: {warning}")
    worst = max(points, key=lambda result: result.u["Nu"] / result["Nu"])
    overview = tables.points({name: each.results for name, each in reduced.items()}, method)
    files = report_files(
        sources,
        method=f"{method}: {METHOD_TEXT[method]}",
        emulated=fits.emulated,
        tables=[overview, *tables.fits(fits), tables.budget(worst, "Uncertainty budget of the least certain point, ")],
        uncertainty=manuscript.uncertainty_table(points),
        paragraph=manuscript.tube_methods(sources, points),
        data=flat.point_data(points) | flat.fit_data(fits),
        plots=study_plots(points, fits),
        warnings=warnings,
    )
    return _written(out, files)


def cooling_report(sources: Sequence[LoadedFile], out: Path) -> Path:
    curves = results.require_curves(sources)
    results.warn(curves)
    files = report_files(
        sources,
        method="lumped body: the slope of ln(θ/θ0) against time is −h A / (m c)",
        emulated=any(curve.emulated for curve in curves),
        tables=[tables.curves(curves)],
        uncertainty=manuscript.uncertainty_table(curves),
        paragraph=manuscript.cooling_methods(sources, curves),
        data=flat.curve_data(curves),
        plots=cooling_plots(curves),
        warnings=results.warnings_of(curves),
    )
    return _written(out, files)


@click.command()
@options.inputs_argument
@click.option("--out", type=options.FILE, required=True, help="The folder to write to.")
@options.method_option
@results.cooling_options
@options.reading_options(timed=True, points=True)
def report(
    inputs: tuple[Path, ...],
    out: Path,
    method: Method | None,
    ambient: float | None,
    air_speed: float | None,
    columns: tuple[str, ...],
    choices: Choices,
) -> None:
    """Write one page that works offline, and beside it the figures, the tables and a methods paragraph."""
    paths = input_files(inputs)
    if isinstance(rig_of(paths[0], choices), TubeRig):
        if ambient is not None or air_speed or columns:
            raise InputError("--ambient, --air-speed and --columns are for a cooling body, and this rig is a tube")
        click.echo(tube_report(results.load_all(inputs, choices), method, out))
    else:
        sources = [options.noted(load_curves(path, choices, columns, ambient, air_speed)) for path in paths]
        click.echo(cooling_report(sources, out))
