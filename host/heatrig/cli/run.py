"""run."""

import functools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from heatrig.cli import options, results
from heatrig.cli.conducting import RunRequest, board_run, follow_run
from heatrig.cli.console import TYPED, with_setting
from heatrig.cli.driving import account, matrix_for
from heatrig.cli.emulation import Emulation, board_options
from heatrig.cli.grouping import Grouped
from heatrig.control.matrix import Mode
from heatrig.devices.ending import unconfirmed
from heatrig.errors import HeaterNotOff, HeatrigError, InputError, RunInProgress
from heatrig.experiments.duct.result import Method
from heatrig.experiments.loaded_file import LoadedFile
from heatrig.experiments.protocols import (
    ReducesSeries,
)
from heatrig.experiments.registry import experiment_of
from heatrig.records import Settings
from heatrig.reporting.terminal import say
from heatrig.rig.model import Rig
from heatrig.rig.typed import other_settings, own_setting_names, with_own_settings
from heatrig.run.opening import may_have_left_heater_on, stored_setup
from heatrig.run.recorder import Until
from heatrig.study.loading import load_file
from heatrig.study.presenting import refusals
from heatrig.study.sources import Choices
from heatrig.tables.columns import TableOptions


def _show_run(out: Path, rig: Rig, method: str | None, as_json: bool, no_flow: bool) -> None:
    experiment = experiment_of(rig)
    if no_flow:
        say(f"Next, run 'heatrig calibrate loss {out} --out CALIBRATION'.")
    try:
        source = load_file(out, Choices())
    except InputError as error:
        if not isinstance(experiment, ReducesSeries):
            raise
        source = LoadedFile(out, experiment, None, ())
        say(str(error))
    method = method if method in experiment.methods else experiment.method
    reduced = results.reduce_by([source], [method] if as_json else experiment.methods)
    if as_json:
        options.print_json({"points": [], **results.results_json(reduced[method], experiment.results_key)})
    results.report_results(reduced, method, shown=not as_json)
    for reason in refusals(reduced[method]):
        say(f"warning: There is no {method} result for {reason}")


def _warning_of_heater(command: Callable[..., None]) -> Callable[..., None]:
    """A killed run leaves its heater on. If resuming it fails before the heater is reached, the error says so."""

    @functools.wraps(command)
    def warning(out: Path, resume: bool, **given: Any) -> None:
        try:
            command(out=out, resume=resume, **given)
        except RunInProgress:
            raise
        except HeatrigError as error:
            if resume and not error.tells_of_heater and may_have_left_heater_on(out):
                ending = unconfirmed(f"{out} did not end with such a reading, and was not resumed")
                raise ending.added_to(error) from error
            raise

    return warning


@click.command(cls=Grouped)
@options.rig_option(required=False)
@click.option("--out", type=options.FILE, required=True, help="The run file to write, such as first.heatrig.")
@options.calibration_option
@click.option("--points", type=click.IntRange(1, 100_000), help="End when the run holds this many points or curves.")
@click.option("--duration", type=options.positive("s"), help="End after this many more seconds of readings.")
@click.option(
    "--settle",
    type=options.SETTLE,
    help="Record a point when it is steady, which is the default, or sooner from a forecast.",
)
@click.option("--resume", is_flag=True, help="Continue an existing run file.")
@click.option("--clear-trip", is_flag=True, help="Clear the interlock's trip. Make the rig safe first.")
@click.option("--no-flow", is_flag=True, help="The fan is off on purpose, as for a loss calibration.")
@options.names_option("--exclude", help="Sensors to leave out of the points and the interlock: A,B.", if_absent=None)
@options.together(
    *(
        click.option(f"--{name}", field, type=kind, metavar=kind.name.upper(), help=text)
        for name, (field, kind, text) in TYPED.items()
    )
)
@options.method_option
@options.json_option
@click.option("--follow", type=options.FILE, help="Read another logger's growing file in place of a board.")
@click.option("--plan", type=options.FILE, help="Work through the points of this table, from 'plan --out'.")
@click.option(
    "--drive",
    type=click.Choice(["auto", "hand"]),
    help="With 'auto', heatrig sets the power and the flow. With 'hand', it tells you what to set.",
)
@options.table_options(timed=True, settings=True)
@board_options
@_warning_of_heater
def run(
    rig: Rig | None,
    out: Path,
    points: int | None,
    duration: float | None,
    settle: str | None,
    resume: bool,
    no_flow: bool,
    exclude: tuple[str, ...] | None,
    method: Method | None,
    as_json: bool,
    follow: Path | None,
    plan: Path | None,
    drive: Mode | None,
    table: TableOptions,
    **given: Any,
) -> None:
    """Log a rig. Record a point at each steady state, or each cooling curve, and carry on.

    Ctrl-C ends the run and switches the heater off. The exit status is 1 unless the meters then show no power.
    Type help during the run for what else you can tell it.
    With --follow there is no interlock: nothing can switch the heater off but you.
    """
    if given["flow_m3h"] and given["manometer_Pa"]:
        raise InputError("Give --flow or --manometer, not both.")
    if given["tolerance_K"] and given["precision_percent"]:
        raise InputError("Give --tolerance or --precision, not both.")
    flow_typed = bool(given["flow_m3h"] or given["manometer_Pa"])
    if resume and rig and not out.exists():
        say(f"{out} does not exist yet, so this is a new run.")
        resume = False
    rig, settings, stored = stored_setup(out, rig) if resume else (rig, Settings(), None)
    if rig is None:
        raise click.UsageError("Missing option '--rig'.")
    if not resume and (plan or given["tolerance_K"] or given["precision_percent"]):
        rig = rig.for_command("reduce")
    settings = replace(
        settings, forecast=settle == "forecast" if settle else settings.forecast, no_flow=no_flow or settings.no_flow
    )
    settings = replace(settings, precision_method=method or settings.precision_method)
    if method and not resume and "method" in type(rig).model_fields:  # so that later commands use it too
        rig = rig.model_copy(update={"method": method})
    settings = settings if exclude is None else replace(settings, exclude=exclude)
    for word, (field, _, _) in TYPED.items():
        if (value := given.pop(field)) is not None:
            settings = with_setting(rig, settings, word, value)
    settings = with_own_settings(rig, settings, table.set)
    table = replace(table, set=other_settings(rig, table.set))
    if stored:
        follow, table = follow or stored[0], stored[1] if table == TableOptions() else table
    test_matrix = matrix_for(rig, settings, plan, drive, out if resume else None, from_logger=bool(follow))
    request = RunRequest(rig, out, settings, Until(points, duration), test_matrix, given["calibration"], resume)
    if not follow:
        if table != TableOptions():
            own = ", ".join(own_setting_names(rig))
            but = f" Without it, --set takes only {own}." if own else ""
            raise InputError(f"--map, --set and the other options for reading a table need --follow.{but}")
        given["emulation"].check(given["port"], given["emulate"])
        emulation = given["emulation"] if given["emulate"] else None
        failure = board_run(request, emulation, given["port"], given["clear_trip"], flow_typed)
    elif given["port"] or given["emulate"] or given["emulation"] != Emulation() or given["clear_trip"]:
        raise InputError(
            "--follow reads a file in place of a board, so it takes none of the board's or emulator's options."
        )
    else:
        failure = follow_run(request, follow, table)
    try:
        _show_run(out, rig, method, as_json, no_flow)
    except HeatrigError as error:
        if not isinstance(failure, HeaterNotOff):
            raise
        say(str(error))  # the heater matters more, so it has the last line and the exit status
    unreached = account(test_matrix) if test_matrix else None
    if failure := failure or unreached:
        raise failure
