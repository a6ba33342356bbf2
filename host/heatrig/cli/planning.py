"""plan."""

from dataclasses import asdict
from pathlib import Path

import click

from heatrig.channels.calibration import Calibration
from heatrig.cli import options
from heatrig.cli.options import Several
from heatrig.errors import InputError
from heatrig.experiments.duct.expected import with_uncertainties
from heatrig.experiments.duct.experiment import Duct
from heatrig.experiments.duct.plan import plan_study
from heatrig.experiments.duct.point import Method
from heatrig.experiments.duct.presenter.tables import plan_table
from heatrig.report.exports import write_tables
from heatrig.report.terminal import say, show
from heatrig.rig.model import Rig
from heatrig.study.loading import load_file, reduce_sources
from heatrig.study.sources import Choices, expand, rig_of


@click.command()
@options.rig_option()
@click.option(
    "--angles", type=Several(options.ANGLE), default="0", help="In degrees; positive is aiding flow: 0,30,-30."
)
@click.option("--re", "res", type=Several(options.Number(10, 1e6)), required=True, help="At the inlet: 500,1000,1500.")
@click.option(
    "--flux", type=Several(options.Number(1, 1e7, "W/m²")), required=True, help="Heat fluxes in W/m²: 100,200."
)
@click.option(
    "--calming", type=Several(options.Number(0, None, "m")), default=(), help="Lengths in m. By default the rig's."
)
@click.option("--configurations", type=Several(), default=(), help="Names, in the order to run them: 'Plain,TT y=4'.")
@click.option("--runs", type=click.Path(exists=True, path_type=Path), help="A folder of runs that cover some points.")
@click.option("--out", type=options.FILE, help="Also write the matrix as .csv or .xlsx.")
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
    runs: Path | None,
    out: Path | None,
    method: Method | None,
    calibration: Calibration | None,
    as_json: bool,
) -> None:
    """Lay out a study's points in the order that needs least waiting, with the settings and the uncertainty of each."""
    rig = Duct.of(rig, "'heatrig plan'").rig
    if not (angles and res and flux):
        raise InputError("--angles, --re and --flux each need at least one value.")
    options.warn_about_rig(rig)
    own = []
    for path in expand([runs] if runs else []):
        if rig_of(path, Choices()).name == rig.name:
            own.append(load_file(path, Choices()))
        else:
            say(f"{path.name} is from another rig, so it covers no point of this plan.")
    done = reduce_sources(own, "published").results
    if any(result.emulated for result in done):
        say("warning: Some of these runs are emulated.")
    method = method or rig.method
    planned = with_uncertainties(
        rig,
        plan_study(rig, angles, res, flux, calming or [rig.tube.calming_m], done, configurations or [""]),
        method,
        calibration,
    )
    rows = [asdict(point) for point in planned]
    if as_json:
        options.print_json({"points": rows})
    else:
        show(plan_table(planned, f" by the {method} method" + ", once the sensors are calibrated" * (not calibration)))
    for warning in dict.fromkeys(
        f"Re {p.re:g} at {p.heat_flux_W_m2:g} W/m²: {text}" for p in planned for text in p.warnings
    ):
        say(f"warning: {warning}")
    if out:
        body = [list((row | {"warnings": "; ".join(row["warnings"])}).values()) for row in rows]
        write_tables(out, {"plan": [list(rows[0]), *body]})
