"""init and export."""

from pathlib import Path

import click

from heatrig.cli.options import FILE, calibration_option
from heatrig.errors import InputError
from heatrig.measure.calibration import Calibration
from heatrig.present.terminal import say
from heatrig.present.text import EMULATED
from heatrig.rig.files import PRESETS, preset_text
from heatrig.store.exports import export_run
from heatrig.study.sources import Choices, open_run


@click.command()
@click.argument("preset", type=click.Choice(PRESETS), metavar="PRESET")
@click.option("--out", type=FILE, help="Where to write it. By default PRESET.toml.")
def init(preset: str, out: Path | None) -> None:
    """Write a commented rig file to edit.

    PRESET is inclined-tube, calming-tube, horizontal-tube or crossflow-cylinder.
    """
    out = out or Path(f"{preset}.toml")
    try:
        with out.open("x", encoding="utf-8") as file:
            file.write(preset_text(preset))
    except FileExistsError:
        raise InputError(f"{out} exists; choose another name with --out") from None
    click.echo(f"wrote {out}; edit it, then pass it as --rig {out}")


@click.command()
@click.argument("run", type=FILE)
@click.option("--out", type=FILE, required=True, help="A name that ends in .csv or .xlsx.")
@calibration_option
def export(run: Path, out: Path, calibration: Calibration | None) -> None:
    """Write a run's scans as a table. A faulty reading is an empty cell, named under `faults`."""
    with open_run(run, Choices(calibration=calibration)) as file:
        export_run(file, out, calibration)
        say(f"wrote {out}" + (f"; {EMULATED}" if file.emulated else ""))
