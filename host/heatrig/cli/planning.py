"""plan."""

import shutil
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from heatrig.channels.calibration import Calibration
from heatrig.cli import options
from heatrig.cli.options import Several
from heatrig.control.durations import planned_hours
from heatrig.control.matrix import Mode
from heatrig.control.sweeps import in_sweeps
from heatrig.errors import InputError
from heatrig.experiments.design import Design, designed
from heatrig.experiments.planner import Planned
from heatrig.experiments.planning import plan_study, with_uncertainties
from heatrig.experiments.registry import (
    experiment_of,
    planner_of,
)
from heatrig.reporting.exports import write_tables
from heatrig.reporting.plans import design_sentences, plan_table
from heatrig.reporting.terminal import say, show
from heatrig.results import plain
from heatrig.rig.model import Rig
from heatrig.study.loading import load_file, reduce_sources
from heatrig.study.sources import Choices, expand, rig_of

_LEAST_RE = 10


def _hours(rig: Rig, planned: Sequence[Planned]) -> dict[str, float]:
    """A rig with no heater cannot be driven."""
    if not rig.heater.fitted:
        return {}
    modes: tuple[Mode, ...] = ("auto", "hand")
    criteria = {"precision": True, "tolerance": False}
    return {
        f"{mode}_{name}": planned_hours(rig, planned, mode, precise)
        for mode in modes
        for name, precise in criteria.items()
    }


def _expected_json(design: Design, hours: dict[str, float]) -> dict[str, Any]:
    keys = ("grid_points", "random_percent", "systematic_percent", "band_percent")
    return dict(plain({key: getattr(design, key) for key in keys} | {"hours": hours}))


@click.command()
@options.rig_option()
@click.option(
    "--angles",
    type=Several(options.ANGLE),
    default="0",
    help="The tube's angles in degrees, as in 0,30,-30. Positive is aiding flow.",
)
@click.option(
    "--re",
    "res",
    type=Several(options.Number(0, 1e6)),
    default=(),
    help="Reynolds numbers at the inlet, as in 500,1000. For a body or a fin, 0 is still air.",
)
@click.option("--flux", type=Several(options.Number(1, 1e7, "W/m²")), default=(), help="Heat fluxes in W/m²: 100,200.")
@click.option(
    "--calming",
    type=Several(options.Number(0, None, "m")),
    default=(),
    help="The lengths of the calming tube in m. By default the rig file's.",
)
@click.option(
    "--configurations",
    type=Several(),
    default=(),
    help="The configurations' names, in the order to run them, as in 'Plain,TT y=4'.",
)
@click.option(
    "--points",
    "count",
    type=click.IntRange(1, 2000),
    help="Keep only this many points: those that make the correlation most certain.",
)
@click.option("--runs", type=click.Path(exists=True, path_type=Path), help="A folder of runs that cover some points.")
@click.option("--out", type=options.FILE, help="Also write the plan, as .csv or .xlsx.")
@options.method_option
@options.calibration_option
@options.json_option
def plan(
    rig: Rig,
    angles: tuple[float, ...],
    res: tuple[float, ...],
    flux: tuple[float, ...],
    calming: tuple[float, ...],
    configurations: tuple[str, ...],
    count: int | None,
    runs: Path | None,
    out: Path | None,
    method: str | None,
    calibration: Calibration | None,
    as_json: bool,
) -> None:
    """Lay out a study's points in the order that needs least waiting, with the settings and the uncertainty of each.

    With --points, it keeps only those points of the grid that give the smallest uncertainty in the correlation. With
    --runs too, they are the best to take next.
    """
    rig = rig.for_command("reduce")
    experiment = experiment_of(rig)
    planner = planner_of(rig)
    method = method or experiment.method
    if planner.free_stream and not res:
        res = (0.0,)  # still fluid
    problems = {
        "--angles needs at least one value.": not angles,
        "--re needs at least one value.": not res,
        "--flux needs at least one value.": rig.heater.fitted and not flux,
        f"Rig {rig.name} has no heater, so it takes no --flux.": flux and not rig.heater.fitted,
        f"--re must be at least {_LEAST_RE} for a tube.": not planner.free_stream and min(res, default=0) < _LEAST_RE,
        f"--angles and --calming are for a tube, and rig {rig.name} is {experiment.noun}.": "angle_deg"
        not in rig.declared.settings
        and (any(angles) or calming),
        f"Rig {rig.name} has no method {method}. Leave out --method.": method not in experiment.methods,
    }
    if problem := next((text for text, found in problems.items() if found), None):
        raise InputError(problem)
    options.warn_about_rig(rig)
    own = []
    for path in expand([runs] if runs else []):
        if rig_of(path, Choices()).name == rig.name:
            own.append(load_file(path, Choices()))
        else:
            say(f"{path.name} is from another rig, so it covers no point of this plan.")
    done = reduce_sources(own, planner.method).results
    if any(result.emulated for result in done):
        say("warning: Some of these runs are emulated.")
    planned = with_uncertainties(
        rig,
        plan_study(rig, angles, res, flux or [0.0], calming or [planner.calming_m], done, configurations or [""]),
        method,
        calibration,
    )
    design = designed(rig, planned, count, done, method, calibration) if count else None
    planned = in_sweeps(rig, design.points) if design else planned
    hours = _hours(rig, planned) if design else {}
    rows = [point.as_json() for point in planned]
    if as_json:
        options.print_json({"points": rows} | ({"expected": _expected_json(design, hours)} if design else {}))
    else:
        basis = f" by the {method} method"
        if not calibration:
            basis += ", once the sensors are calibrated"
        show(plan_table(planned, planner.basis, basis))
        for sentence in design_sentences(design, hours) if design else ():
            click.echo(textwrap.fill(sentence, shutil.get_terminal_size().columns))
    for warning in dict.fromkeys(
        f"Re {p.re:g}{f' at {p.heat_flux_W_m2:g} W/m²' * rig.heater.fitted}: {text}"
        for p in planned
        for text in p.warnings
    ):
        say(f"warning: {warning}")
    if out:
        body = [list((row | {"warnings": "; ".join(row["warnings"])}).values()) for row in rows]
        write_tables(out, {"plan": [list(rows[0]), *body]})
