"""init and export."""

import os
import shlex
import sys
import tomllib
from pathlib import Path

import click

from heatrig.channels.calibration import Calibration
from heatrig.cli.options import FILE, calibration_option, table_options, warn_about_rig
from heatrig.display.text import EMULATED, printable
from heatrig.errors import InputError
from heatrig.experiments.registry import experiment_of
from heatrig.report.exports import export_run, write_tables
from heatrig.report.terminal import say
from heatrig.rig_files import PRESETS, load_rig, new_rig_text
from heatrig.study.draft import EXPERIMENTS, draft
from heatrig.study.sources import Choices, open_run
from heatrig.tables.columns import TableOptions
from heatrig.tables.sheets import blank_sheet
from heatrig.textfiles import BLANK, blanks


def _require_new(out: Path) -> None:
    if os.path.lexists(out):
        raise InputError(f"{out} exists. Choose another name with --out.")


def _ask(what: str, kind: type) -> object:
    if not at_terminal():
        return None
    convert = click.FLOAT if kind is float else click.STRING
    answer = click.prompt(
        f"Give {what}", "", value_proc=lambda text: text and convert(text), show_default=False, err=True
    )
    return None if answer == "" else answer


def at_terminal() -> bool:
    return sys.stdin.isatty()


def _draft(sample: Path, out: Path, table: TableOptions, experiment: str | None) -> None:
    _require_new(out)
    if at_terminal():
        say("Press Enter to leave any answer for later.")
    found = draft(sample, table, _ask, experiment)
    for note in found.notes:
        say(f"{sample.name}: {note}")
    out.write_text(found.text, encoding="utf-8")
    unfilled, cooling = blanks(tomllib.loads(found.text)), found.experiment == "cooling"
    todo = f'Replace the "{BLANK}" of {", ".join(unfilled)}' if unfilled else "Check it"
    words = ["heatrig", "cooling" if cooling else "reduce", str(sample), "--rig", str(out)]
    given = {"--sheet": table.sheet, "--temperature-unit": table.temperature_unit, "--names": ",".join(table.names)}
    words += [word for pair in (given | {"--decimal": table.decimal}).items() if pair[1] for word in map(str, pair)]
    for name in found.constants:
        words += ["--ambient", "VALUE"] if cooling else ["--set", f"{name}=VALUE"]
    click.echo(printable(f"Wrote {out}. {todo}, and then run: {shlex.join(words)}"))


@click.command()
@click.argument("preset", metavar="[RIG]", required=False)
@click.option("--from", "sample", type=FILE, help="A table of your own, whose columns become the sensors and meters.")
@click.option("--experiment", type=click.Choice(list(EXPERIMENTS)), help="For --from. By default, it is guessed.")
@click.option("--out", type=FILE, help="Where to write it. By default PRESET.toml, or for a rig file RIG.csv.")
@table_options(timed=False)
def init(
    preset: str | None, sample: Path | None, experiment: str | None, out: Path | None, table: TableOptions
) -> None:
    """Write a commented rig file to edit, or a blank sheet to fill in.

    RIG is pipe (any heated tube), water-tube (with a pressure drop), bench-tube (on instruments), jacketed-tube,
    heated-cylinder, pin-fin, starter (a block on a breakout), or one of the papers' rigs: inclined-tube, calming-tube,
    horizontal-tube or crossflow-cylinder. With your own rig file, or an --out that ends in .csv or .xlsx, you get that
    rig's blank sheet.
    """
    if sample and not preset:
        return _draft(sample, out or Path(f"{sample.stem}.toml"), table, experiment)
    if sample or experiment or not preset:
        raise click.UsageError("Give either a RIG or --from FILE.")
    rig = load_rig(preset)
    out = out or Path(f"{preset}.toml" if preset in PRESETS else f"{Path(preset).stem}.csv")
    _require_new(out)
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
