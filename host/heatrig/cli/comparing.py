"""compare."""

from pathlib import Path

import click

from heatrig.cli import options, results
from heatrig.cli.grouping import Grouped
from heatrig.display.tables import DisplayTable
from heatrig.display.text import EMULATED
from heatrig.errors import InputError
from heatrig.experiments.duct.comparison import Comparison
from heatrig.experiments.duct.comparison import compare as compare_results
from heatrig.experiments.duct.experiment import Duct
from heatrig.experiments.duct.presenter import comparisons
from heatrig.experiments.presenting.laws import fit_tables
from heatrig.experiments.presenting.own_correlations import reference_tables
from heatrig.experiments.references import Validated
from heatrig.experiments.registry import required_experiment
from heatrig.reporting.terminal import say, show
from heatrig.study.presenting import method_warnings, refusals
from heatrig.study.sources import Choices

_WITHOUT_REFERENCES = "With no [references] in the rig file, 'heatrig compare'"


@click.command(cls=Grouped)
@options.inputs_argument
@options.baseline_option
@options.method_option
@options.json_option
@options.reading_options(timed=True, points=True)
@results.series_options
def compare(
    inputs: tuple[Path, ...], baseline: str | None, method: str | None, as_json: bool, choices: Choices
) -> None:
    """Validate the baseline, and give each other configuration's Nu/Nu0, f/f0 and performance factor at equal Re.

    Each file or worksheet is a configuration, unless a column called configuration says otherwise.
    Any experiment is set against the rig file's [references].
    If any point is refused, the others are still compared, and the exit status is 2.
    """
    experiment = results.own_experiment(inputs, choices)
    sources = results.load_all(inputs, choices, experiment.command, by_file=isinstance(experiment, Duct))
    for source in sources:
        if baseline or isinstance(experiment, Duct) or not source.rig.references:
            required_experiment(Duct, source.rig, "--baseline" if baseline else _WITHOUT_REFERENCES)
    method, reduced = results.chosen_results(sources, method, choices.where)
    found: Comparison | Validated
    if isinstance(experiment, Duct):
        found = compare_results(reduced.results, baseline)
        tables = _duct_tables(found)
        remarks = [*comparisons.warnings(found), *found.references.messages, *found.fits.messages, *found.fits.misfits]
    else:
        found = Validated.of(reduced.results)
        tables = reference_tables(found)
        remarks = list(found.messages)
    if as_json:
        options.print_json(found.as_json() | {"refused": reduced.refused})
    else:
        if reduced.emulated:
            click.echo(EMULATED)
        for table in tables:
            show(table)
        if isinstance(found, Comparison):
            if any("Nu" in result.effects for result in reduced.results):
                click.echo(f"Nu is by the {method} method.")
            click.echo(f"The properties are at the {found['properties_at']} temperature.")
    for warning in (*method_warnings({method: reduced}), *remarks):
        say(f"warning: {warning}")
    results.say_advice(reduced)
    if reduced.refused:
        raise InputError("\n".join(refusals(reduced)))


def _duct_tables(found: Comparison) -> list[DisplayTable]:
    return [*reference_tables(found.references), *comparisons.comparison_tables(found), *fit_tables(found.fits)]
