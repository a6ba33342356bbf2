"""calibrate. Each part updates its own section of one calibration file, and only when it has succeeded."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import click
import numpy as np

from heatrig.channels import fitting
from heatrig.channels.calibration import Calibration, MadeFor, SensorFit, stored_losses
from heatrig.channels.calibration_file import load_calibration, save_calibration
from heatrig.channels.fixed_points import FIXED_POINTS
from heatrig.channels.point import Point
from heatrig.cli import options
from heatrig.cli.emulation import board_options
from heatrig.cli.guided import guide
from heatrig.display.tables import DisplayTable, short_labels
from heatrig.display.text import EMULATED, with_u
from heatrig.errors import InputError
from heatrig.experiments.duct.conductances import between_pairs_W_K
from heatrig.experiments.duct.experiment import Duct
from heatrig.experiments.duct.loss import LossCalibration, calibrate_loss
from heatrig.experiments.duct.rig import TubeRig
from heatrig.experiments.registry import required_experiment
from heatrig.physics.fluid import ATMOSPHERE_Pa
from heatrig.reporting.ownership import protect_runs, save_plot
from heatrig.reporting.run_plots import calibration_plot
from heatrig.reporting.terminal import say, show
from heatrig.rig.model import Rig
from heatrig.run.file import is_run_file
from heatrig.study.loading import load_file
from heatrig.study.replay import replay
from heatrig.study.selection import chosen_points
from heatrig.study.sources import Choices, input_files, open_run
from heatrig.tables import references
from heatrig.tables.columns import TableOptions

_out_option = click.option("--out", type=options.FILE, required=True, help="The calibration file to make or update.")
_FAN_OFF_Pa = 1.0
Name = TypeVar("Name")
Fit = TypeVar("Fit")


def _common(command: Callable[..., Any]) -> Callable[..., Any]:
    return options.together(
        options.rig_option(),
        _out_option,
        click.option(
            "--table", "typed", type=options.FILE, help="A table of typed readings, to use in place of the board's."
        ),
        click.option("--pressure", type=options.BAROMETER, help="The barometer, in Pa. By default 101325."),
        click.option(
            "--seconds",
            type=options.Number(15, 3600, "s"),
            default=90,
            show_default=True,
            help="The time over which each reading is averaged.",
        ),
        options.table_options(timed=False),
        board_options,
    )(command)


def _existing(out: Path, rig: Rig | None) -> Calibration:
    protect_runs(out)
    if not out.parent.is_dir():
        raise InputError(f"{out}: the folder {out.parent} does not exist.")
    old = load_calibration(out) if out.exists() else Calibration()
    if rig:
        old.check_fits(rig, None, str(out))
    return old


def _save(old: Calibration, out: Path, rig: Rig, part: str, **changes: Any) -> Calibration:
    new = old.model_copy(
        update=changes | {"rig": MadeFor.of(rig), "made": old.made | {part: datetime.date.today().isoformat()}}
    )
    save_calibration(new, out)
    say(f"Wrote {out}. Pass it as --calibration {out}" + (f" ({EMULATED})" if new.emulated else ""))
    return new


def _fitted(fitters: Mapping[Name, Callable[[], Fit]], strict: bool) -> dict[Name, Fit]:
    """A table can be put right and read again. The board's readings cannot, so there one failure costs only its own."""
    fits, failures = {}, []
    for name, fitter in fitters.items():
        try:
            fits[name] = fitter()
        except InputError as error:
            failures.append(error)
    if failures and (strict or not fits):
        raise failures[0]
    for failure in failures:
        say(f"warning: One calibration was left as it was. {failure}")
    return fits


def _noted(path: Path, notes: list[str]) -> None:
    for note in notes:
        say(f"{path.name}: {note}")


@click.group()
def calibrate() -> None:
    """Calibrate from the board, with guidance, or from a typed table. Every part updates the same file."""


@calibrate.command()
@click.option(
    "--baths",
    type=options.Several(),
    default=",".join(FIXED_POINTS),
    show_default=True,
    help="The fixed points, by name or by their temperatures in °C.",
)
@click.option(
    "--sensors", type=options.Several(), default=(), help="The sensors that are in the bath. By default, all of them."
)
@_common
def thermocouples(
    rig: Rig,
    out: Path,
    typed: Path | None,
    pressure: float | None,
    baths: tuple[str, ...],
    sensors: tuple[str, ...],
    table: TableOptions,
    **board: Any,
) -> None:
    """Fit each thermocouple to fixed points, with boiling points corrected for the barometer."""
    old = _existing(out, rig)
    if unknown := [name for name in sensors if name not in rig.sensors]:
        raise InputError(f"--sensors {unknown[0]}: rig {rig.name} has no such sensor.")
    if pressure is None:
        say("No --pressure was given, so the boiling points are for 101325 Pa. Each 1000 Pa moves them by about 0.3 K.")
    if typed:
        readings, notes = references.read_baths(typed, rig, table, pressure or ATMOSPHERE_Pa)
        _noted(typed, notes)
    else:
        with guide(rig, old, str(out), pressure, **board) as helper:
            readings, old = helper.baths(baths, sensors), helper.owned()
    read = np.isfinite([bath.read_C for bath in readings]).reshape(-1, len(rig.names)).sum(axis=0)
    wanted = [(i, name) for i, name in enumerate(rig.names) if name in (sensors or rig.names)]
    fitters = {
        name: partial(fitting.fit_sensor, name, readings, i, rig.sensors[name].input) for i, name in wanted if read[i]
    }
    fits = _fitted(fitters, strict=bool(typed))
    if not fits:
        raise InputError("None of the sensors was read. Run 'heatrig check'.")
    _show_fits(fits)
    if unread := [name for i, name in wanted if not read[i]]:
        say(f"warning: These sensors were not read, and were left as they were: {', '.join(unread)}.")
    if plot := calibration_plot(_save(old, out, rig, "thermocouples", sensors=old.sensors | fits)):
        figure = out.with_name(f"{out.stem}-curve.png")
        try:
            save_plot(plot, figure)
            say(f"Wrote {figure}")
        except InputError as error:
            say(f"warning: No figure was written. {error}")


def _show_fits(fits: dict[str, SensorFit]) -> None:
    names = list(dict.fromkeys(bath.name for fit in fits.values() for bath in fit.baths))
    rows, suspects = [], {bath.name: bath for fit in fits.values() for bath in fit.baths if not bath.used}
    for name, fit in fits.items():
        residuals = {bath.name: f"{bath.residual_K:+.2f}" + "!" * (not bath.used) for bath in fit.baths}
        rows.append(
            [
                name,
                f"{fit.gain:.4f}",
                f"{fit.offset_mV:+.4f}",
                f"{fit.u_K or 0:.2f}",
                *(residuals.get(n, "–") for n in names),
            ]
        )
    show(
        DisplayTable(
            "",
            ["sensor", "gain", "offset\nmV", "u\nK", *(f"{name}\nK" for name in names)],
            rows,
            ["The column of each bath gives the error that remains after the calibration."],
        )
    )
    for bath in suspects.values():
        say(
            f"warning: The {bath.name} point is suspect and was left out. The table marks it with !. It read "
            f"{bath.read_C:.1f} °C for {bath.true_C:.1f} °C, which is {bath.residual_K:+.1f} K off the line through "
            "the others."
        )


@calibrate.command()
@click.option(
    "--reference", type=options.Number(-20, 60, "°C"), help="The rig's true °C. By default the sensors' mean."
)
@_common
def zero(
    rig: Rig,
    out: Path,
    typed: Path | None,
    pressure: float | None,
    reference: float | None,
    table: TableOptions,
    **board: Any,
) -> None:
    """With the rig cold, uniform and the fan off: remove the offsets between sensors, and the manometer's zero."""
    old = _existing(out, rig)
    if typed:
        raw_C, manometer_Pa, notes = references.read_cold_rig(typed, rig, table)
        _noted(typed, notes)
    else:
        with guide(rig, old, str(out), pressure, **board) as helper:
            (raw_C, manometer_Pa), old = helper.cold_rig(), helper.owned()
    if abs(manometer_Pa) > _FAN_OFF_Pa:
        raise InputError(f"The manometer reads {manometer_Pa:.1f} Pa. Switch the fan off.")
    read_C = old.correct_C(rig.names, raw_C)
    sensors = fitting.zeroed(old, rig, read_C, reference)
    zero_Pa = old.manometer_zero_Pa if np.isnan(manometer_Pa) else round(manometer_Pa, 4)
    click.echo(
        f"The {np.isfinite(read_C).sum()} sensors read {np.nanmin(read_C):.2f} to {np.nanmax(read_C):.2f} °C, and "
        "now read alike."
    )
    click.echo(f"manometer zero: {zero_Pa:+.3f} Pa")
    _save(old, out, rig, "zero", sensors=sensors, manometer_zero_Pa=zero_Pa)


@calibrate.command()
@click.option(
    "--reference-percent",
    type=options.Number(0, 20, "%"),
    default=0.3,
    show_default=True,
    help="The standard uncertainty of the reference meter.",
)
@_common
def meters(
    rig: Rig,
    out: Path,
    typed: Path | None,
    pressure: float | None,
    reference_percent: float,
    table: TableOptions,
    **board: Any,
) -> None:
    """Fit volts, amps and flow to a reference meter's readings."""
    old = _existing(out, rig)
    if typed:
        pairs, notes = references.read_meter_pairs(typed, table)
        _noted(typed, notes)
    else:
        with guide(rig, old, str(out), pressure, **board) as helper:
            pairs, old = helper.meters(), helper.owned()
    given = {name: pair for name, pair in pairs.items() if np.isfinite(pair[1]).any()}
    fitters = {name: partial(fitting.fit_meter, name, *pair, reference_percent) for name, pair in given.items()}
    fits = _fitted(fitters, strict=bool(typed))
    if not fits:
        raise InputError("No reference readings were given, so nothing was calibrated.")
    rows = [[name, f"{fit.gain:.4f}", f"{fit.offset:+.4f}", f"{fit.u_percent:.2f}"] for name, fit in fits.items()]
    show(DisplayTable("", ["meter", "gain", "offset", "u, %"], rows))
    _save(old, out, rig, "meters", meters=old.meters | fits)


def _require_sound_readings(points: Sequence[Point]) -> None:
    """A calibration would carry a gross error into every later result."""
    for point in points:
        text = " ".join([f"{point.label}:", *(each.text for each in point.gross_errors)])
        if point.is_refused:
            raise InputError(f"{text} Correct that point, or remove it from the file.")
        if point.left_out:
            text += f" The calibration leaves out {' and '.join(point.left_out)}."
        if point.gross_errors:
            say(f"warning: {text}")


@calibrate.command()
@options.inputs_argument
@options.rig_option(required=False)
@_out_option
@options.names_option("--exclude", help="Sensors to leave out: A,B.")
@options.where_option
@options.table_options(timed=True, settings=True)
def loss(
    inputs: tuple[Path, ...],
    rig: Rig | None,
    out: Path,
    exclude: tuple[str, ...],
    where: str | None,
    table: TableOptions,
) -> None:
    """Measure the heat loss, and how much of the fluid's rise the outlet sensors miss.

    INPUTS are typed sheets or runs. Ordinary points at several flows give both. Points with no flow and the tube
    plugged, as from 'heatrig run --no-flow', give the loss alone, and more surely. The two kinds may be mixed.
    """
    old = _existing(out, rig)
    choices = Choices(rig, old if out.exists() else None, table, exclude)
    sources = [options.noted(load_file(path, choices, "reduce", needs_flow=False)) for path in input_files(inputs)]
    for source in sources:
        if source.points:
            required_experiment(Duct, source.rig, "'calibrate loss'")
    points = [point for source in sources for point in source.points]
    if not points:
        raise InputError(f"{inputs[0]}: no point was recorded. Give a run or a sheet with steady points.")
    if where:
        points, note = chosen_points(points, sources[0].rig, where)
        say(note)
    _require_sound_readings(points)
    tube_rig = sources[0].rig
    if other := next((source for source in sources if not MadeFor.of(source.rig).same_as(MadeFor.of(tube_rig))), None):
        raise InputError(f"{sources[0].path} and {other.path} are from different rigs. Give the files of one rig.")
    found = calibrate_loss(points, tube_rig)
    _show_loss(found, short_labels([point.label for point in points]), tube_rig)
    # A new file starts from the calibration that the points were read with, on which this result depends.
    old = old if out.exists() else sources[0].calibration or old
    loss_fit, outlet_fit = stored_losses(found.losses)
    if old.outlet and not outlet_fit:
        say("The outlet's correction belonged to the earlier loss, and was dropped. To keep it, give its points too.")
    _save(
        old,
        out,
        tube_rig,
        "loss",
        loss=loss_fit,
        outlet=outlet_fit,
        emulated=old.emulated or any(point.rests_on_emulation for point in points),
    )


@calibrate.command()
@options.inputs_argument
@options.rig_option(required=False)
@_out_option
@options.table_options(timed=True)
def model(inputs: tuple[Path, ...], rig: Rig | None, out: Path, table: TableOptions) -> None:
    """Keep what runs or logs teach the thermal model about the tube, so that the next run's first forecast is quick.

    INPUTS are runs, or logs with the power, the flow and the inlet. One warm-up from cold is enough.
    """
    new = _existing(out, rig)
    for path in input_files(inputs):
        if not out.exists() and not new.thermal and is_run_file(path):
            with open_run(path, Choices(rig)) as run:
                new = run.calibration  # a new file starts from the one that the run was made with
        found = replay(path, Choices(rig, new, table), as_undriven=True)
        _noted(path, list(found.log.notes))
        if not found.thermal:
            raise InputError(
                f"{path}: the thermal model could not be fitted. It needs a tube's rig file (--rig), and some minutes "
                "of readings of the wall, the inlet, the power and the flow."
            )
        if not found.forecast:
            raise InputError(
                f"{path} ends before the steady state can be forecast, so it is too short to fit the thermal model. "
                f"{found.obstacle}"
            )
        new.check_fits(found.rig, None, str(out))
        emulated = new.emulated or found.log.emulated
        new = new.model_copy(update={"thermal": found.thermal, "emulated": emulated, "rig": MadeFor.of(found.rig)})
    _save(new, out, found.rig, "model")


def _show_loss(found: LossCalibration, labels: list[str], rig: TubeRig) -> None:
    losses = found.losses
    rows = [
        [label, f"{re:.0f}" if re else "no flow", f"{100 * miss:+.1f}" if re else "–", f"{100 * closure:.1f}"]
        for label, re, miss, closure in zip(labels, found.re_inlet, found.outlet_error, found.closure, strict=True)
    ]
    show(DisplayTable("", ["point", "inlet\nRe", "outlet's error\n% of the rise", "power\naccounted for, %"], rows))
    conductance, u = losses.conductance_W_K, losses.conductance_W_K * losses.share
    if rig.lagging and losses.between_pairs:
        per_k = rig.lagging.conductivity_W_mK / between_pairs_W_K(rig.tube, rig.lagging)
        click.echo(
            f"The insulation conducts {with_u(conductance, u)} W/K, which means k = "
            f"{with_u(conductance * per_k, u * per_k)} W/m K. The rig file has {rig.lagging.conductivity_W_mK:g}."
        )
    else:
        click.echo(f"The loss from the wall to the room is {with_u(conductance, u)} W/K.")
    if losses.outlet_gain:
        error = float(np.mean([miss for miss, re in zip(found.outlet_error, found.re_inlet, strict=True) if re]))
        how = "and more so at faster flows, as a probe near the axis does" if losses.outlet_to_axis else "at every flow"
        click.echo(
            f"The outlet sensors {'underestimate' if error < 0 else 'overestimate'} the temperature rise by "
            f"{with_u(100 * abs(error), 100 * losses.outlet_share * (1 + error))} %, {how}. That includes any error "
            "of the flow meter."
        )
