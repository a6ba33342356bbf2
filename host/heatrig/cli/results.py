"""reduce, cooling and fit."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import click

from heatrig.cli import options
from heatrig.errors import InputError
from heatrig.experiments.cooling.curve import Curve
from heatrig.experiments.duct.fits import fit_study
from heatrig.experiments.duct.point import METHODS, Method, Result
from heatrig.report import tables
from heatrig.report.summary import summarise, summarise_methods
from heatrig.report.tables import DisplayTable
from heatrig.report.terminal import progress_bar, say, show
from heatrig.report.text import EMULATED
from heatrig.rig.model import TubeRig
from heatrig.run.file import is_run_file
from heatrig.study.curves import load_curves
from heatrig.study.points import Reduced, default_method, load_points, reduce_sources
from heatrig.study.sources import Choices, LoadedFile, input_files

cooling_options = options.together(
    click.option(
        "--ambient", type=options.Number(-100, 1000, "°C"), help="The surrounding fluid's °C, in place of a logged one."
    ),
    click.option("--air-speed", type=options.positive("m/s"), help="In m/s, for the Churchill-Bernstein comparison."),
    options.columns_option,
)


def load_all(inputs: tuple[Path, ...], choices: Choices) -> list[LoadedFile[TubeRig]]:
    sources = [options.noted(load_points(path, choices)) for path in input_files(inputs)]
    if not any(source.points for source in sources):
        afresh = (
            ""
            if choices.refind or not is_run_file(sources[0].path)
            else "; --refind looks again, as with --exclude or a corrected --rig"
        )
        raise InputError(f"{inputs[0]}: no point was recorded; 'heatrig steady' shows how near it came{afresh}")
    return sources


def reduce_by(sources: Sequence[LoadedFile[TubeRig]], methods: Sequence[Method]) -> dict[Method, Reduced]:
    with progress_bar("reducing", len(methods) * sum(len(source.points) for source in sources)) as tick:
        return {method: reduce_sources(sources, method, tick) for method in methods}


def warnings_of(found: Sequence[Result] | Sequence[Curve]) -> list[str]:
    return summarise(((each.label, text) for each in found for text in each.warnings), len(found))


def method_warnings(reduced: Mapping[Method, Reduced]) -> list[str]:
    """Of every method that is shown."""
    said = {str(name): [(r.label, text) for r in each.results for text in r.warnings] for name, each in reduced.items()}
    return summarise_methods(said, max(len(each.results) for each in reduced.values()))


def resting_notes(reduced: Reduced) -> list[str]:
    """Those that are not warnings already."""
    resting = ((r.label, r.rests_on) for r in reduced.results if r.rests_on and r.rests_on not in r.warnings)
    return summarise(resting, len(reduced.results))


def refusals(reduced: Reduced) -> list[str]:
    return summarise(reduced.reasons, len(reduced.reasons) + len(reduced.results))


def warn(found: Sequence[Result] | Sequence[Curve]) -> None:
    for warning in warnings_of(found):
        say(f"warning: {warning}")


def report_points(
    reduced: dict[Method, Reduced], method: Method, as_json: bool, details: Sequence[DisplayTable] = ()
) -> None:
    """Says everything but why the chosen method refused any point."""
    chosen = reduced[method]
    if as_json:
        options.print_json(chosen.as_json())
    else:
        show_points(reduced, method)
        for table in details:
            show(table)
    for warning in method_warnings(reduced):
        say(f"warning: {warning}")
    for name, other in reduced.items():
        its_own = [pair for pair in other.reasons if pair[0] not in dict(chosen.reasons)]
        for reason in summarise(its_own, len(other.results) + len(other.reasons)):
            say(f"warning: no {name} result for {reason}")
    for note in resting_notes(chosen):
        say(f"note: {note}")


def show_points(reduced: dict[Method, Reduced], method: Method) -> None:
    if results := reduced[method].results:
        if any(result.emulated for result in results):
            click.echo(EMULATED)
        show(tables.points({name: each.results for name, each in reduced.items()}, method))


def show_curves(curves: Sequence[Curve], details: bool = False) -> None:
    if any(curve.emulated for curve in curves):
        click.echo(EMULATED)
    show(tables.curves(curves))
    for curve in curves if details else ():
        for table in tables.curve_details(curve):
            show(table)


def curves_json(curves: Sequence[Curve]) -> dict[str, object]:
    return {"emulated": any(curve.emulated for curve in curves), "curves": [curve.as_json() for curve in curves]}


def require_curves(sources: Sequence[LoadedFile]) -> list[Curve]:
    if not (curves := [curve for source in sources for curve in source.curves]):
        raise InputError(f"{sources[0].path}: nowhere does the temperature move 4 K or more toward the ambient")
    return curves


@click.command()
@options.inputs_argument
@options.method_option
@click.option("--local", is_flag=True, help="Also show every station, and every mean's uncertainty.")
@click.option("--budget", is_flag=True, help="Also rank the sources of uncertainty.")
@options.json_option
@options.reading_options(timed=True, points=True)
def reduce(
    inputs: tuple[Path, ...], method: Method | None, local: bool, budget: bool, as_json: bool, choices: Choices
) -> None:
    """Turn run files, folders of them, typed sheets or a logger's files into Nusselt numbers.

    If any point is refused, the others are still given, and the exit status is 2.
    """
    sources = load_all(inputs, choices)
    method = method or default_method(sources)
    reduced = reduce_by(sources, [method] if as_json else METHODS)
    makers = [tables.stations] * local + [tables.budget] * budget
    report_points(reduced, method, as_json, [make(result) for result in reduced[method].results for make in makers])
    if reduced[method].refused:
        raise InputError("\n".join(refusals(reduced[method])))


@click.command()
@options.inputs_argument
@cooling_options
@click.option("--position", type=options.Number(0, None, "cm"), help="Across the duct, in cm.")
@click.option("--details", is_flag=True, help="Show each curve's steps and thermocouples, as for a single curve.")
@options.json_option
@options.reading_options(timed=True)
def cooling(
    inputs: tuple[Path, ...],
    ambient: float | None,
    air_speed: float | None,
    columns: tuple[str, ...],
    position: float | None,
    details: bool,
    as_json: bool,
    choices: Choices,
) -> None:
    """Find the cooling or warming stretches in run files or logs, and give h, Nu, τ and Bi for each."""
    paths = input_files(inputs)
    curves = require_curves(
        [options.noted(load_curves(p, choices, columns, ambient, air_speed, position)) for p in paths]
    )
    if as_json:
        options.print_json(curves_json(curves))
    else:
        show_curves(curves, details or len(curves) == 1)
    warn(curves)


@click.command()
@options.inputs_argument
@options.method_option
@options.json_option
@options.reading_options(timed=True, points=True)
def fit(inputs: tuple[Path, ...], method: Method | None, as_json: bool, choices: Choices) -> None:
    """Fit Nu = A (Ra/Re)^B at each angle and entry length, and C Ra^a Re^b α^c over the angles.

    Turbulent points get Nu = C Re^m Pr^0.4.
    """
    sources = load_all(inputs, choices)
    method = method or default_method(sources)
    reduced = reduce_by(sources, [method])[method]
    if not reduced.results:
        raise InputError("\n".join(refusals(reduced)))
    fits = fit_study(reduced.results)
    if as_json:
        options.print_json(fits.as_json())
    else:
        if fits.emulated:
            click.echo(EMULATED)
        for table in tables.fits(fits):
            show(table)
    warn(reduced.results)
    for message in (*(f"left out {reason}" for reason in refusals(reduced)), *fits.messages):
        say(message)
    if not (fits.angles or fits.general or fits.turbulent):
        raise InputError("these points allow no fit")
