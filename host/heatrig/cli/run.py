"""run."""

import threading
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from heatrig.channels.calibration import Calibration
from heatrig.cli import options, results
from heatrig.cli.console import TYPED, Console, with_setting
from heatrig.cli.driving import account, matrix_for
from heatrig.cli.emulation import Emulation, SteppingOperator, board_line, board_options
from heatrig.cli.endings import on_console_close, on_signals
from heatrig.cli.follow import follow_run
from heatrig.control.matrix import Mode, TestMatrix
from heatrig.control.sequence import TestSequence
from heatrig.devices.keyboard import Keyboard
from heatrig.emulator.emulator import EmulatedLine
from heatrig.emulator.operators import InstructedOperator
from heatrig.errors import HeatrigError, InputError
from heatrig.experiments.duct.point import METHODS, Method
from heatrig.physics.fluid import fluid
from heatrig.records import SetPoint, Settings
from heatrig.report.live import RunView
from heatrig.report.terminal import say
from heatrig.rig.model import Rig, TubeRig
from heatrig.run.conduct import Until, conduct
from heatrig.run.opening import experiment, stored_following, stored_setup
from heatrig.run.source import Heater
from heatrig.study.curves import load_curves
from heatrig.study.points import load_points
from heatrig.study.sources import Choices
from heatrig.tables.columns import TableOptions

_TUBE_READ_S = 4.0  # of emulated time at each turn of the loop, which a tube is slow enough to allow


def _flows(settings: Settings) -> bool:
    return bool(settings.set_point and settings.set_point.flow_m3h)


def log_run(
    rig: Rig,
    out: Path,
    settings: Settings,
    until: Until,
    *,
    port: str | None = None,
    emulate: bool = True,
    emulation: Emulation,
    calibration: Calibration | None = None,
    resume: bool = False,
    clear_trip: bool = False,
    flow_typed: bool = False,
    test_matrix: TestMatrix | None = None,
) -> HeatrigError | None:
    """Returns the reason if the run fell short. Unless `flow_typed`, an emulated operator reads the rotameter."""
    options.warn_about_rig(rig)
    fluid(rig.fluid, pressure_Pa=settings.pressure_Pa)  # a name that CoolProp lacks must not wait for the first point
    if emulate and settings.no_flow:
        emulation = replace(emulation, re=(0.0,))
    operating = emulation.operating(rig, settings.angle_deg, settings.position_cm, until.points or 1)
    automatic = bool(test_matrix and test_matrix.mode == "auto")
    if test_matrix:
        if emulation.re or emulation.watts:
            raise InputError("the plan sets each point, so --re and --watts do not go with --drive")
        operating, settings = [replace(operating[0], watts=0)], replace(settings, set_point=SetPoint(0))
    plant = rig
    if isinstance(rig, TubeRig) and settings.calming_m is not None:
        plant = rig.model_copy(update={"tube": rig.tube.model_copy(update={"calming_m": settings.calming_m})})
    stop, heaters = threading.Event(), list[Heater]()

    def hang_up() -> None:
        stop.set()
        for heater in heaters:
            heater.abandon()

    with (
        board_line(plant, port, emulate, emulation, operating[0]) as (line, emulator),
        RunView(rig) as view,  # outside the experiment, so that a stalled terminal is waited for only after it
        on_signals(stop.set, "SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"),
        on_console_close(hang_up),
    ):
        operator = SteppingOperator(emulator, operating, patient=until.duration_s is not None) if emulator else None
        if operator and not flow_typed:
            settings = operator.with_flow(settings)
        if emulator and emulator.actuators:
            emulator.actuators.remote = automatic
        with experiment(line, out, rig, settings, calibration, resume, automatic) as recorder, Keyboard() as keyboard:
            heaters += filter(None, [recorder.source.heater])
            if clear_trip:
                recorder.clear_trip()
            if isinstance(line, EmulatedLine) and isinstance(rig, TubeRig):
                line.read_s = _TUBE_READ_S
            sequence = TestSequence(recorder, test_matrix) if test_matrix else None
            person = (
                InstructedOperator(emulator, sequence, until.duration_s is not None)
                if emulator and sequence
                else operator
            )
            hooks = (sequence, Console(view, keyboard, stop, sequence), person)
            failure = conduct(recorder, until, stop, [each.on_step for each in hooks if each])
    failure = failure or recorder.shortfall()
    state = "the heater permit is off" if rig.heater.contactor else "the rig has no contactor: SWITCH THE HEATER OFF"
    say(f"{out}: {recorder.source.scans} scans" + f"; {state}" * rig.heater.fitted)
    if automatic and isinstance(rig, TubeRig) and rig.drive and rig.drive.flow != "hand" and _flows(recorder.settings):
        say(
            f"The flow stays on, to cool the tube. The board stops it after {rig.safety.host_silence_s / 60:.3g} "
            f"minutes without a host, once the wall is below {rig.drive.cool_C:g} °C."
        )
    return failure


def show_run(out: Path, rig: Rig, method: Method | None, as_json: bool, no_flow: bool = False) -> None:
    if not isinstance(rig, TubeRig):
        curves = load_curves(out, Choices()).curves if rig.indices("ambient") else ()
        if as_json:
            options.print_json({"points": [], **results.curves_json(curves)})
        elif curves:
            results.show_curves(curves)
        elif not rig.indices("ambient"):
            say(f"next: heatrig cooling {out} --ambient C, with the air's temperature")
        results.warn(curves)
        return
    if no_flow:
        say(f"next: heatrig calibrate loss {out} --out CALIBRATION")
    method = method or rig.method
    reduced = results.reduce_by([load_points(out, Choices())], [method] if as_json else METHODS)
    results.report_points(reduced, method, as_json)
    for reason in results.refusals(reduced[method]):
        say(f"warning: no {method} result for {reason}")


@click.command()
@options.rig_option(required=False)
@click.option("--out", type=options.FILE, required=True, help="The run file to write, such as first.heatrig.")
@options.calibration_option
@click.option("--points", type=click.IntRange(1, 100_000), help="End when the run holds this many points or curves.")
@click.option("--duration", type=options.positive("s"), help="End after this many more seconds of board time.")
@click.option("--settle", type=options.SETTLE, help="When to record. By default, when steady.")
@click.option("--resume", is_flag=True, help="Carry on in an existing run file.")
@click.option("--clear-trip", is_flag=True, help="Clear the interlock's trip, having made the rig safe.")
@click.option("--no-flow", is_flag=True, help="The fan is off on purpose, as for a loss calibration.")
@click.option("--exclude", type=options.Several(), help="Sensors to do without, in the points and the interlock: A,B.")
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
    "--drive", type=click.Choice(["auto", "hand"]), help="By the board's outputs, or by telling you what to set."
)
@options.table_options(timed=True, settings=True)
@board_options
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

    Ctrl-C ends the run and switches the heater off. Type help during the run for what else you can tell it.
    With --follow there is no interlock: nothing can switch the heater off but you.
    """
    if given["flow_m3h"] and given["manometer_Pa"]:
        raise InputError("give --flow or --manometer, not both")
    flow_typed = bool(given["flow_m3h"] or given["manometer_Pa"])
    if resume and rig and not out.exists():
        say(f"{out} does not exist yet, so this is a new run")
        resume = False
    rig, settings = stored_setup(out, rig) if resume else (rig, Settings())
    if rig is None:
        raise click.UsageError("Missing option '--rig'.")
    settings = replace(
        settings, forecast=settle == "forecast" if settle else settings.forecast, no_flow=no_flow or settings.no_flow
    )
    settings = settings if exclude is None else replace(settings, exclude=exclude)
    for word, (field, _, _) in TYPED.items():
        if (value := given.pop(field)) is not None:
            settings = with_setting(rig, settings, word, value)
    if resume and (stored := stored_following(out)):
        follow, table = follow or stored[0], stored[1] if table == TableOptions() else table
    until = Until(points, duration)
    test_matrix = matrix_for(rig, settings, plan, drive, out if resume else None, from_logger=bool(follow))
    if not follow:
        if table != TableOptions():
            raise InputError("--map, --set and the other options for reading a table need --follow")
        failure = log_run(
            rig, out, settings, until, resume=resume, flow_typed=flow_typed, test_matrix=test_matrix, **given
        )
    elif given["port"] or given["emulate"] or given["emulation"] != Emulation() or given["clear_trip"]:
        raise InputError(
            "--follow reads a file in place of a board, so it takes none of the board's or emulator's options"
        )
    else:
        failure = follow_run(follow, table, rig, out, settings, until, given["calibration"], resume, test_matrix)
    show_run(out, rig, method, as_json, no_flow)
    unreached = account(test_matrix) if test_matrix else None
    if failure := failure or unreached:
        raise failure
