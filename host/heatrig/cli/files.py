"""init and export."""

import os
from pathlib import Path

import click

from heatrig.channels.calibration import Calibration
from heatrig.cli.options import FILE, calibration_option, warn_about_rig
from heatrig.errors import InputError
from heatrig.experiments.experiment import experiment_of
from heatrig.report.exports import export_run, write_tables
from heatrig.report.terminal import say
from heatrig.report.text import EMULATED
from heatrig.rig.files import PRESETS, load_rig, new_rig_text
from heatrig.study.sources import Choices, open_run
from heatrig.tables.sheets import blank_sheet


@click.command()
@click.argument("preset", metavar="RIG")
@click.option("--out", type=FILE, help="Where to write it. By default PRESET.toml, or for a rig file RIG.csv.")
def init(preset: str, out: Path | None) -> None:
    """Write a commented rig file to edit, or a blank sheet to fill in.

    RIG is pipe (any heated tube), starter (a block on a breakout), or one of the papers' rigs: inclined-tube,
    calming-tube, horizontal-tube or crossflow-cylinder. With your own rig file, or an --out that ends in .csv or
    .xlsx, you get that rig's blank sheet.
    """
    rig = load_rig(preset)
    out = out or Path(f"{preset}.toml" if preset in PRESETS else f"{Path(preset).stem}.csv")
    if os.path.lexists(out):
        raise InputError(f"{out} exists. Choose another name with --out.")
    if preset in PRESETS and out.suffix.lower() not in (".csv", ".xlsx"):
        out.write_text(new_rig_text(preset), encoding="utf-8")
        click.echo(
            f"Wrote {out}. Edit it, and then pass it as --rig {out}. 'heatrig init {out}' writes its blank sheet."
        )
        return
    warn_about_rig(rig)
    write_tables(out, {"readings": [blank_sheet(rig)]})
    command = experiment_of(rig).command
    click.echo(
        f"Wrote {out}. Fill it in, in the units that the headings name. Then run: heatrig {command} {out} --rig "
        f"{preset}"
    )


@click.command()
@click.argument("run", type=FILE)
@click.option("--out", type=FILE, required=True, help="A name that ends in .csv or .xlsx.")
@calibration_option
def export(run: Path, out: Path, calibration: Calibration | None) -> None:
    """Write a run's scans as a table. A faulty reading is an empty cell, named under `faults`."""
    with open_run(run, Choices(calibration=calibration)) as file:
        export_run(file, out)
        say(f"Wrote {out}" + (f" ({EMULATED})" if file.emulated else ""))
