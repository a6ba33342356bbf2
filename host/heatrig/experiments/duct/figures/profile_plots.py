"""Figures along the tube."""

from collections.abc import Iterator, Sequence

import numpy as np

from heatrig.experiments.duct.figures.sweeps import factors, holding
from heatrig.experiments.duct.point import DuctResult
from heatrig.physics.forced_convection import LAMINAR_RE, local_nusselt, mean_nusselt
from heatrig.report.plots import BARS, REFERENCE, Chart, Plot, styled
from heatrig.report.tables import short_labels

_MOST_SERIES = 8
_ALONG = "Distance from the start of heating, m"
_X_STAR = "x* = x / (D Re Pr)"
# By whether the flow is laminar, and whether its velocity is still developing.
FORCED = {
    (True, False): "Shah and London, forced",
    (True, True): "Gnielinski, developing flow",
    (False, False): "Gnielinski, forced, turbulent",
}
FORCED_NOTE = "The grey line is pure forced convection, which is the same at any angle."


def _sweeps(results: Sequence[DuctResult]) -> Iterator[tuple[str, str, dict[str, DuctResult]]]:
    """For each factor that alone changes in some points: its name, what is held, and the series."""
    found = False
    for factor in factors(results):
        chosen, held = holding(results, factor)
        if len(sweep := factor.split(chosen)) > 1:
            found, picks = True, np.linspace(0, len(sweep) - 1, min(len(sweep), _MOST_SERIES)).round().astype(int)
            yield factor.name, f" ({held})", {factor.of(sweep[i][-1:]): sweep[i][-1] for i in picks}
    if not found:
        first = results[:_MOST_SERIES]
        yield "point", "", dict(zip(short_labels([result.label for result in first]), first, strict=True))


def _forced_convection(chart: Chart, results: Sequence[DuctResult], running: bool) -> None:
    """Laminar points share one line for each kind of entry. Each turbulent one has its own Re's."""
    lines = {
        (result.laminar and not result.calming_m, None if result.laminar else n): result
        for n, result in enumerate(results)
    }
    highest = 1.5 * chart.panels[0].dataLim.y1  # its rise toward the entrance would squash the data
    for (bell_mouth, own), result in lines.items():
        x_star = np.concatenate([r["x_star"] for r in results if (r.laminar if own is None else r is result)])
        x = np.geomspace(max(np.nanmin(x_star), 1e-6), np.nanmax(x_star), 80)
        re, pr = min(result["Re"], LAMINAR_RE) if result.laminar else result["Re"], result["Pr"]
        nusselt = (
            [mean_nusselt(at, re, pr, bell_mouth) for at in x * re * pr]
            if running
            else local_nusselt(x * re * pr, re, pr, bell_mouth)
        )
        shown = np.array(nusselt) <= max(highest, np.median(nusselt))
        chart.line(
            FORCED[result.laminar, bell_mouth],
            x[shown],
            np.array(nusselt)[shown],
            linestyle="--" if bell_mouth else "-",
            **REFERENCE,
        )
    chart.logarithmic("x")


def _running_mean(x: np.ndarray, values: np.ndarray) -> np.ndarray:
    steps = np.append(values[0], (values[1:] + values[:-1]) / 2) * np.diff(x, prepend=0)
    return np.asarray(np.cumsum(steps) / np.maximum(x, 1e-9))


@styled
def profile_plots(results: Sequence[DuctResult]) -> list[Plot]:
    emulated, method, plots = any(result.emulated for result in results), results[0].method, list[Plot]()
    for factor, held, series in _sweeps(results):
        suffix, by = factor.lower().replace(" ", "-"), f"by {factor}{held}"
        wall, local = (
            Chart(_ALONG, "Wall temperature, °C", emulated=emulated),
            Chart(_X_STAR, "Local Nu", emulated=emulated),
        )
        running = None if plots else Chart(_X_STAR, "Mean Nu from the start of heating", emulated=emulated)
        for i, (label, result) in enumerate(series.items()):
            read = np.isfinite(result["Nu_local"])
            x, x_star, nu, u = (
                a[read] for a in (result.x_m, result["x_star"], result["Nu_local"], result.u["Nu_local"])
            )
            wall.points(i, label, x, result["wall_C"][read], result.u["wall_C"][read])
            local.points(i, label, x_star, nu, u)
            if running:
                running.points(i, label, x_star, _running_mean(x, nu), _running_mean(x, u))
        _forced_convection(local, list(series.values()), running=False)
        plots.append(wall.finish(f"wall-by-{suffix}", f"Wall temperature along the tube, {by}. {BARS}"))
        plots.append(
            local.finish(
                f"local-nu-by-{suffix}", f"Local Nusselt number by the {method} method, {by}. {FORCED_NOTE} {BARS}"
            )
        )
        if running:
            _forced_convection(running, list(series.values()), running=True)
            caption = (
                f"Running mean Nusselt number by the {method} method, {by}. {FORCED_NOTE} Bars take the stations' "
                "errors as fully correlated."
            )
            plots.append(running.finish("running-mean-nu", caption))
    return plots


@styled
def both_methods_plot(results: Sequence[DuctResult], truth: Sequence[float] | None) -> Plot:
    """One point's local Nu by each method."""
    chart = Chart(_ALONG, "Local Nu", emulated=results[0].emulated)
    for i, result in enumerate(results):
        chart.points(i + 1, f"{result.method} method", result.x_m, result["Nu_local"], result.u["Nu_local"])
    if truth:
        chart.line("the emulated tube's own", results[0].x_m, truth, **REFERENCE)
    return chart.finish("local-nu", f"Local Nusselt number of {results[0].label} by both methods. {BARS}")
