"""reduce, cooling and fit."""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from heatrig.cli import options
from heatrig.cli.grouping import Grouped
from heatrig.display.summary import summarise, summarise_advice
from heatrig.display.text import EMULATED
from heatrig.errors import InputError
from heatrig.experiments.experiment import Experiment
from heatrig.experiments.laws import pooled_files_remarks
from heatrig.experiments.loaded_file import LoadedFile
from heatrig.experiments.presenting.laws import fit_tables
from heatrig.experiments.presenting.own_correlations import form_table
from heatrig.experiments.presenting.whole_study import fits_with
from heatrig.experiments.protocols import (
    ReducesSeries,
)
from heatrig.reporting.terminal import progress_bar, say, show
from heatrig.results import Reduced
from heatrig.run.file import is_run_file
from heatrig.study.loading import default_method, load_files, reduce_sources
from heatrig.study.presenting import method_warnings, presented, refusals
from heatrig.study.selection import selected
from heatrig.study.sources import Choices, command_for, experiment_for, input_files

_REMEDY_FOR_A_RUN = " --refind searches the stored readings again, for example with --exclude or a corrected --rig."
_REMEDY_FOR_A_LOG = (
    " Check the unit of its time, which --time-unit changes. If you know that the rig was steady, give --average for "
    "one point from all the rows, or --each-row for a point from each. --sheet 20:30 takes only those lines."
)


def series_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the options for a whole record to the command's `choices`."""

    @functools.wraps(command)
    def gathered(choices: Choices, columns: tuple[str, ...], **given: Any) -> Any:
        own = {
            key: value
            for key in ("ambient_C", "air_speed_m_s", "position_cm")
            if (value := given.pop(key, None)) is not None
        }
        return command(choices=replace(choices, columns=columns, given=own), **given)

    ambient = options.Number(-100, 1000, "°C")
    return options.together(
        click.option(
            "--ambient", "ambient_C", type=ambient, help="The surrounding fluid's °C, in place of a logged one."
        ),
        click.option(
            "--air-speed",
            "air_speed_m_s",
            type=options.positive("m/s"),
            help="The speed of the stream, for the comparison with Churchill and Bernstein's correlation.",
        ),
        options.columns_option,
    )(gathered)


def _say_notes(sources: Sequence[LoadedFile]) -> None:
    said: dict[tuple[Path, str], list[str]] = defaultdict(list)  # a workbook's worksheets have many notes in common
    for source in sources:
        for note in source.notes:
            said[source.path, note].append(source.name)
    for (path, note), names in said.items():
        say(f"{names[0] if len(names) == 1 else path.name}: {note}")


def load_all(inputs: Sequence[Path], choices: Choices, command: str, by_file: bool = False) -> list[LoadedFile]:
    sources = load_files(input_files(inputs), choices, command, by_file)
    _say_notes(sources)
    _require_points(sources, inputs, choices)
    return sources


def _require_points(sources: Sequence[LoadedFile], inputs: Sequence[Path], choices: Choices) -> None:
    if any(source.points or source.results for source in sources):
        return
    if any(source.left_out for source in sources):
        raise InputError(f"{inputs[0]}: the rig file's [left_out] leaves out all its points.")
    if isinstance(sources[0].experiment, ReducesSeries):
        raise InputError(
            f"{sources[0].path}: the temperature never moves 4 K or more toward the ambient, so it has no curve."
        )
    if any(row.is_in_force and row.change == "dropped" for row in sources[0].amendments):
        raise InputError(f"{inputs[0]}: all its points are dropped. 'heatrig amend --undo' restores a point.")
    remedy = _REMEDY_FOR_A_LOG
    if is_run_file(sources[0].path):
        remedy = "" if choices.refind else _REMEDY_FOR_A_RUN
    raise InputError(
        f"{inputs[0]}: no point was recorded. 'heatrig steady' shows how close the rig came to a steady state.{remedy}"
    )


def reduce_by(sources: Sequence[LoadedFile], methods: Sequence[str]) -> dict[str, Reduced]:
    with progress_bar("reducing", len(methods) * sum(len(source.points) for source in sources)) as tick:
        return {method: reduce_sources(sources, method, tick) for method in methods}


def reduce_chosen(
    sources: Sequence[LoadedFile], methods: Sequence[str], method: str, where: str | None
) -> dict[str, Reduced]:
    """The points for which `where` holds, by the results of `method`."""
    reduced = reduce_by(sources, methods)
    if not (where and reduced[method].results):
        return reduced
    chosen, note = selected(reduced, method, where, sources)
    say(note)
    return chosen


def chosen_results(sources: Sequence[LoadedFile], method: str | None, where: str | None) -> tuple[str, Reduced]:
    """By one method, whose name comes first. Raises InputError if every point is refused."""
    method = method or default_method(sources)
    reduced = reduce_chosen(sources, [method], method, where)[method]
    if not reduced.results:
        raise InputError("\n".join(refusals(reduced)))
    return method, reduced


def own_experiment(inputs: Sequence[Path], choices: Choices) -> Experiment[Any]:
    """For a command that takes either points or cooling curves."""
    first = input_files(inputs)[0]
    experiment = experiment_for(first, choices, command_for(first, choices))
    if (choices.given or choices.columns) and not isinstance(experiment, ReducesSeries):
        raise InputError(
            f"--ambient, --air-speed and --columns are for a cooling body, and this rig is {experiment.noun}."
        )
    return experiment


def say_advice(reduced: Reduced) -> None:
    for advice in summarise_advice(reduced.results):
        say(f"advice: {advice}")


def results_json(reduced: Reduced, key: str) -> dict[str, Any]:
    return reduced.as_json(key) | {"advice": summarise_advice(reduced.results)}


def report_results(
    reduced: Mapping[str, Reduced], method: str, shown: bool, details: Iterable[str] = (), is_brief: bool = False
) -> None:
    """Says everything but why the chosen method refused any point."""
    chosen = reduced[method]
    if shown and chosen.results:
        presenter = presented(reduced, method)
        click.echo(f"{EMULATED}\n" * chosen.emulated, nl=False)
        for table in presenter.tables(*details):
            show(table.in_brief() if is_brief else table)
    for warning in method_warnings(reduced):
        say(f"warning: {warning}")
    for name, other in reduced.items():
        its_own = [pair for pair in other.reasons if pair[0] not in dict(chosen.reasons)]
        for reason in summarise(its_own, len(other.results) + len(other.reasons)):
            say(f"warning: There is no {name} result for {reason}")
    say_advice(chosen)


def _print_results(
    sources: Sequence[LoadedFile],
    method: str | None,
    where: str | None,
    as_json: bool,
    details: Iterable[str],
    is_brief: bool = False,
) -> None:
    experiment, method = sources[0].experiment, method or default_method(sources)
    methods = [method] if as_json else list(dict.fromkeys([*experiment.methods, method]))
    reduced = reduce_chosen(sources, methods, method, where)
    if as_json:
        headings = {str(source.path): source.columns for source in sources if source.columns}
        options.print_json(results_json(reduced[method], experiment.results_key) | {"headings": headings})
    report_results(reduced, method, not as_json, details, is_brief)
    if reduced[method].refused:
        raise InputError("\n".join(refusals(reduced[method])))


@click.command(cls=Grouped)
@options.inputs_argument
@options.method_option
@click.option(
    "--local", is_flag=True, help="Also show the local values at each wall sensor, and the uncertainty of each mean."
)
@click.option("--budget", is_flag=True, help="Also rank the sources of uncertainty.")
@click.option("--explain", is_flag=True, help="Also explain the methods and the columns in full.")
@options.json_option
@options.reading_options(timed=True, points=True)
def reduce(
    inputs: tuple[Path, ...],
    method: str | None,
    local: bool,
    budget: bool,
    explain: bool,
    as_json: bool,
    choices: Choices,
) -> None:
    """Turn run files, folders of them, typed sheets or a logger's files into results, such as Nusselt numbers.

    If any point is refused, the others are still given, and the exit status is 2.
    """
    sources = load_files(input_files(inputs), choices, "reduce")
    details = [name for name, is_wanted in (("local", local), ("budget", budget)) if is_wanted]
    try:
        _require_points(sources, inputs, choices)
        _print_results(sources, method, choices.where, as_json, details, is_brief=not explain)
    finally:
        _say_notes(sources)  # after the results, and before any error


@click.command(cls=Grouped)
@options.inputs_argument
@click.option("--position", "position_cm", type=options.Number(0, None, "cm"), help="The body's place across the duct.")
@click.option("--details", is_flag=True, help="Show each curve's steps and thermocouples, as for a single curve.")
@options.json_option
@options.where_option
@options.reading_options(timed=True)
@series_options
def cooling(inputs: tuple[Path, ...], details: bool, as_json: bool, choices: Choices) -> None:
    """Find the cooling or warming stretches in run files or logs, and give h, Nu, τ and Bi for each."""
    sources = load_all(inputs, choices, "cooling")
    _print_results(
        sources, None, choices.where, as_json, ["steps"] * (details or sum(len(each.results) for each in sources) == 1)
    )


@click.command(cls=Grouped)
@options.inputs_argument
@options.method_option
@options.form_option
@options.json_option
@options.reading_options(timed=True, points=True)
@series_options
def fit(inputs: tuple[Path, ...], method: str | None, forms: tuple[str, ...], as_json: bool, choices: Choices) -> None:
    """Fit the experiment's usual correlations, or with --form your own.

    A tube gets Nu = C Ra^a Re^b and A (Ra/Re)^B at each angle and entry length, and C Ra^a Re^b α^c over the angles.
    Turbulent points get Nu = C Re^m Pr^0.4, and pressure drops f = C Re^m. Each configuration and fluid has its own.
    A --form is fitted through all the points together.
    """
    experiment = own_experiment(inputs, choices)
    sources = load_all(inputs, choices, experiment.command if forms else "reduce")
    method, reduced = chosen_results(sources, method, choices.where)
    fits = fits_with(presented({method: reduced}, method), forms)
    if as_json:
        options.print_json(fits.as_json())
    else:
        if fits.emulated:
            click.echo(EMULATED)
        for table in map(form_table, fits.forms) if forms else fit_tables(fits):
            show(table)
    for warning in (*method_warnings({method: reduced}), *(fits.form_warnings if forms else fits.misfits)):
        say(f"warning: {warning}")
    say_advice(reduced)
    for reason in refusals(reduced):
        say(f"left out {reason}")
    for message in pooled_files_remarks(reduced.results) if forms else fits.messages:
        say(message)
    if fits.refused_forms:
        raise InputError("\n".join(fits.refused_forms))
    if not (fits.laws or fits.forms):
        raise InputError(
            "No built-in power law can be fitted to these points. The messages above say what is missing. To fit an "
            "equation of your own, give --form."
        )
