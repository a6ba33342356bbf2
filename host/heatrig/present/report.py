"""The report: one self-contained page, with every figure and table beside it as files."""

import base64
import datetime
from collections.abc import Iterable, Sequence
from pathlib import Path

import tomli_w
from jinja2 import Environment, PackageLoader

from heatrig import __version__
from heatrig.present.plots import Plot
from heatrig.present.run_plots import calibration_plot
from heatrig.present.tables import Data, Shown
from heatrig.present.text import EMULATED
from heatrig.store.exports import protect_runs, write_tables
from heatrig.study.sources import Source


def write_report(
    folder: Path,
    sources: Sequence[Source],
    *,
    method: str,
    emulated: bool,
    tables: Sequence[Shown],
    data: dict[str, Data],
    plots: Iterable[Plot],
    warnings: Sequence[str],
) -> Path:
    page = folder / "report.html"
    protect_runs(page)
    for part in ("figures", "tables"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    rigs = list({source.rig.model_dump_json(): source.rig for source in sources}.values())
    calibrations = list({c.model_dump_json(): c for source in sources if (c := source.calibration)}.values())
    curves = [
        Plot(f"calibration-{n}", p.caption, p.figure)
        for n, c in enumerate(calibrations, 1)
        if (p := calibration_plot(c))
    ]
    figures = []
    for plot in (*plots, *curves):
        plot.save(folder / "figures")
        svg = (folder / "figures" / f"{plot.name}.svg").read_bytes()
        figures.append({"name": plot.name, "caption": plot.caption, "svg": base64.b64encode(svg).decode()})
    for name, rows in data.items():
        write_tables(folder / "tables" / f"{name}.csv", {name: rows})
    write_tables(folder / "tables" / "tables.xlsx", dict(data))

    environment = Environment(loader=PackageLoader("heatrig.present", "pages"), autoescape=True)
    html = environment.get_template("report.html").render(
        version=__version__,
        made=datetime.date.today().isoformat(),
        emulated=EMULATED if emulated else "",
        method=method,
        sources=sources,
        rigs=[(rig.name, tomli_w.dumps(rig.model_dump(exclude_none=True))) for rig in rigs],
        calibrations=[(each, tomli_w.dumps(each.model_dump(exclude_none=True))) for each in calibrations],
        tables=tables,
        figures=figures,
        warnings=warnings,
    )
    page.write_text(html, encoding="utf-8")
    return page
