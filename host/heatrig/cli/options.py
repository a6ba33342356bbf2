"""Options and output that several commands share."""

import contextlib
import functools
import json
import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from heatrig.channels.calibration_file import load_calibration
from heatrig.cli.fluid_cache import kept
from heatrig.experiments.duct.result import METHODS
from heatrig.experiments.forms.reading import sides_of
from heatrig.experiments.loaded_file import LoadedFile
from heatrig.physics.fluid import keep_answers
from heatrig.reporting.terminal import say
from heatrig.results import plain
from heatrig.rig.model import Rig
from heatrig.rig_files import PRESETS, RigError, load_rig
from heatrig.study.problems import with_problems_of_tables
from heatrig.study.selection import parse_condition
from heatrig.study.sources import Choices
from heatrig.tables.columns import TableOptions

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
FILE = click.Path(path_type=Path)

keep_answers(kept)  # every command imports this module


class Number(click.FloatRange):
    """A range that names its unit, and refuses NaN."""

    name = "number"

    def __init__(self, low: float, high: float | None = None, unit: str = "", *, min_open: bool = False) -> None:
        super().__init__(low, high, min_open=min_open)
        self._unit = f" {unit}".rstrip()

    def _describe_range(self) -> str:
        if self.max is None:
            return f"above {self.min:.10g}{self._unit}" if self.min_open else f"at least {self.min:.10g}{self._unit}"
        start = f"above {self.min:.10g} and up" if self.min_open else f"from {self.min:.10g}"
        return f"{start} to {self.max:.10g}{self._unit}"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        with contextlib.suppress(click.BadParameter):
            if math.isfinite(number := float(super().convert(value, param, ctx))):
                return number
        self.fail(f"give a finite number {self._describe_range()}, not {str(value)!r}", param, ctx)


def positive(unit: str) -> Number:
    return Number(0, None, unit, min_open=True)


class Several(click.ParamType):
    """Values separated by commas."""

    name = "list"

    def __init__(self, each: click.ParamType = click.STRING) -> None:
        self._each = each

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[Any, ...]:
        if isinstance(value, tuple):
            return value
        return tuple(self._each.convert(part.strip(), param, ctx) for part in value.split(",") if part.strip())


ANGLE = Number(-180, 180, "degrees")
SETTLE = click.Choice(["steady", "forecast"])
BAROMETER = Number(50_000, 120_000, "Pa")


def together(*decorators: Decorator) -> Decorator:
    return lambda command: functools.reduce(lambda done, decorate: decorate(done), reversed(decorators), command)


def names_option(flag: str, help: str, if_absent: tuple[()] | None = ()) -> Decorator:
    """For names with commas between them. The option may also be given several times."""

    def joined(
        _ctx: click.Context, _param: click.Parameter, given: tuple[tuple[str, ...], ...]
    ) -> tuple[str, ...] | None:
        return tuple(name for names in given for name in names) if given else if_absent

    return click.option(flag, type=Several(), multiple=True, callback=joined, help=help)


def _loaded(load: Callable[[Any], Any]) -> Callable[[click.Context, click.Parameter, Any], Any]:
    return lambda _ctx, _param, value: None if value is None else load(value)


def _checked(check: Callable[[str], object]) -> Callable[[click.Context, click.Parameter, Any], Any]:
    """For a formula, whose slips are then found before any file is read."""

    def callback(_ctx: click.Context, _param: click.Parameter, given: str | tuple[str, ...] | None) -> Any:
        for text in [given] if isinstance(given, str) else given or ():
            check(text)
        return given

    return callback


def _named_rig(ctx: click.Context, _param: click.Parameter, value: str | None) -> Rig | None:
    if value is not None and value not in PRESETS:
        ctx.meta["rig folder"] = Path(value).resolve().parent
    return None if value is None else load_rig(value)


def rig_folder() -> Path | None:
    """Of the rig file that was given on the command line."""
    ctx = click.get_current_context(silent=True)
    return ctx.meta.get("rig folder") if ctx else None


def rig_option(required: bool = True, loaded: bool = True) -> Decorator:
    text = "A preset's name or a rig file." + ("" if required else " A run file holds its own rig.")
    callback = _named_rig if loaded else None
    return click.option("--rig", metavar="RIG", required=required, callback=callback, help=text)


calibration_option = click.option(
    "--calibration", metavar="FILE", callback=_loaded(load_calibration), help="A file from 'heatrig calibrate'."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document, and nothing else.")
method_option = click.option(
    "--method",
    type=click.Choice(METHODS),
    help="How a tube's Nu is calculated. 'published' follows the source papers. 'corrected' allows "
    "for conduction along the wall. By default the rig file's.",
)
baseline_option = click.option(
    "--baseline", metavar="NAME", help="The configuration that the others are compared with."
)
where_option = click.option(
    "--where",
    metavar="EXPRESSION",
    callback=_checked(parse_condition),
    help='Only the points for which it holds, as in "angle_deg == 90 and Re > 1000".',
)
form_option = click.option(
    "--form",
    "forms",
    multiple=True,
    metavar="FORM",
    callback=_checked(sides_of),
    help='Your own correlation, as in "Nu = C * Re^a * Ra^b". Names that the points lack are fitted. Repeatable.',
)
port_option = click.option("--port", metavar="PORT", help="The board's serial port. By default the one Pico found.")
columns_option = names_option("--columns", help="The columns or sensors to use: A,B.")
row_options = together(
    click.option("--each-row", is_flag=True, help="Take each row for a steady point, although it has times."),
    click.option("--average", is_flag=True, help="Take each table or worksheet for one point: its mean."),
)
inputs_argument = click.argument("inputs", nargs=-1, required=True, type=FILE)


def _pairs(_ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    # A heading may hold a comma, so only a comma before another NAME= separates.
    pairs = [pair.partition("=") for text in given for pair in (text.split(",") if text.count("=") > 1 else [text])]
    if not all(name and heading for name, _, heading in pairs):
        raise click.BadParameter(f"write {param.metavar}, as in {'power_W=40' if param.name == 'set' else 'wall_1=T1'}")
    return {name.strip(): heading.strip() for name, _, heading in pairs}


def table_options(timed: bool, settings: bool = False) -> Decorator:
    """Adds the table reader's options, and hands them to the command as `table`."""
    options = [
        click.option(
            "--map",
            multiple=True,
            metavar="NAME=HEADING",
            callback=_pairs,
            help="Say which column holds a sensor or a quantity, as in wall_1=T3.",
        ),
        click.option(
            "--set",
            multiple=True,
            metavar="NAME=VALUE",
            callback=_pairs,
            help="A quantity that is the same in every row; in a run file, a setting that was typed wrong.",
        ),
        click.option("--names", type=Several(), default=(), help="Headings for all of a table's columns."),
        click.option(
            "--temperature-unit",
            type=click.Choice(["C", "K", "F"]),
            help="The unit of the temperatures whose headings give none, or give an impossible one.",
        ),
        click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, where it is in doubt."),
        click.option("--sheet", help="The worksheet to read, or a range such as Data!A1:F20 or 1:20."),
        click.option(
            "--points-in",
            type=click.Choice(["rows", "columns"]),
            help="Whether each point is a row or a column, if that is in doubt.",
        ),
    ]
    if timed:
        options += [
            click.option("--time", metavar="HEADING", help="The column that holds the time."),
            click.option("--period", type=positive("s"), help="Seconds between rows, for a log with no time."),
            click.option(
                "--time-unit",
                type=click.Choice(["ms", "s", "min", "h"]),
                help="The unit of the times, if their heading gives none.",
            ),
            click.option(
                "--dates", type=click.Choice(["dmy", "mdy"]), help="Whether the day or the month comes first."
            ),
        ]
    if settings:
        options.append(click.option("--settings", type=FILE, help="A table of times, and what was set at each."))

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(command)
        def gathered(**given: Any) -> Any:
            table = TableOptions(**{key: given.pop(key) for key in TableOptions.__dataclass_fields__ if key in given})
            return command(table=table, **given)

        return together(*options)(gathered)

    return decorate


def reading_options(timed: bool, exclude: bool = True, points: bool = False) -> Decorator:
    """Adds everything that says how to read an input, and hands it to the command as `choices`."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(command)
        def gathered(**given: Any) -> Any:
            named, table, excluded = given.pop("rig"), given.pop("table"), given.pop("exclude", ())
            try:
                rig = None if named is None else load_rig(named)
            except RigError as error:
                raise with_problems_of_tables(error, given["inputs"] if points else (), table, excluded) from error
            choices = Choices(rig, given.pop("calibration"), table, excluded, keep=given.pop("keep", ()))
            choices = replace(choices, where=given.pop("where", None))
            choices = choices.finding(given.pop("refind", False), given.pop("settle", None))
            return command(choices=choices, **given)

        leave_out = names_option("--exclude", help="Sensors to leave out: A,B.")
        finding = [
            where_option,
            names_option("--keep", help="Readings to use even if they look wrong: A,B."),
            click.option("--refind", is_flag=True, help="Search a run file's stored readings for steady points again."),
            click.option(
                "--settle",
                type=SETTLE,
                help="In a log, or with --refind, find the steady points or the earlier forecasts.",
            ),
            row_options,
        ]
        return together(
            rig_option(required=False, loaded=False),
            calibration_option,
            *[leave_out] * exclude,
            *finding * points,
            table_options(timed, settings=points),
        )(gathered)

    return decorate


def noted(source: LoadedFile) -> LoadedFile:
    for note in source.notes:
        say(f"{source.name}: {note}")
    return source


def warn_about_rig(rig: Rig) -> None:
    """For the commands that give no result to carry these."""
    for text in rig.warnings():
        say(f"warning: rig {rig.name}: {text}")


def print_json(document: dict[str, Any]) -> None:
    click.echo(json.dumps(plain(document), indent=1, allow_nan=False))
