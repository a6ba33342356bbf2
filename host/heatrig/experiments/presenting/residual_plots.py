"""The figures of residuals: those of any experiment's sensors, and those of a study's laws."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from heatrig.display.plots import Chart, Plot, styled
from heatrig.display.tables import short_labels
from heatrig.errors import counted
from heatrig.experiments.laws import Fits, Law
from heatrig.results import Result

_MOST_NAMED = 5  # results that misfit. A longer legend would take over the figure
_MOST_LAWS = 8  # that each get a symbol of their own
_MOST_LEVEL_NAMES = 40  # characters of the sensors' names, that fit side by side under the axis
_SOUND: dict[str, Any] = {"color": "0.6", "markersize": 2.2, "linestyle": "none", "zorder": 1}
_LACKING: dict[str, Any] = _SOUND | {"color": "0.3", "marker": "x", "markersize": 3}
_UNNAMED: dict[str, Any] = {"markersize": 1.8, "linewidth": 0.3, "zorder": 1.5}
_LEFT_OUT: dict[str, Any] = {"color": "k", "linestyle": ":", "linewidth": 0.8, "zorder": 0.5}
_COVERAGE = 2.0  # standard uncertainties: the half width of the band
_RING: dict[str, Any] = {"marker": "o", "markersize": 9, "markerfacecolor": "none", "color": "k", "linestyle": "none"}


def draw_zero(chart: Chart, first_panel: int = 0) -> None:
    for panel in chart.panels[first_panel:]:
        panel.axhline(0, color="0.4", linewidth=0.4, zorder=0)


def _tested_K(result: Result) -> dict[str, float]:
    """By sensor: the residual that the result's test is of."""
    return {name: each.off_K for name, each in result.leave_one_out.items()} or result.residual_K


def _largest_K(result: Result) -> float:
    return float(np.nanmax(np.abs(list(_tested_K(result).values()))))


def _sensors_left_out(result: Result) -> list[str]:
    """Those that have a position, and no part in the fit."""
    return [name for name in result.left_out if name in result.sensor_x_m and name not in result.residual_K]


def singled_out(results: Sequence[Result]) -> list[tuple[int, str, dict[str, Any]]]:
    """For each result: its series, its words in the legend, and its look. Those that pass their test are grey."""
    labels = short_labels([each.label for each in results])
    if len(results) == 1:
        return [(0, labels[0] + (", which misfits" if results[0].misfits else ""), {})]
    misfits = [place for place, each in enumerate(results) if each.misfits]
    named = sorted(sorted(misfits, key=lambda place: -_largest_K(results[place]))[:_MOST_NAMED])
    lacking = [place for place, each in enumerate(results) if _sensors_left_out(each) and not each.misfits]
    looks = []
    for place, label in enumerate(labels):
        if place in named:
            looks.append((1 + named.index(place), label, {"zorder": 3}))
        elif place in misfits:
            looks.append((0, f"other misfits ({len(misfits) - len(named)})", _UNNAMED))
        elif place in lacking:
            looks.append((0, f"with a reading left out ({len(lacking)})", _LACKING))
        else:
            looks.append((0, f"no misfit ({len(results) - len(misfits) - len(lacking)})", _SOUND))
    return looks


def _name_the_sensors(chart: Chart, names: Sequence[str]) -> None:
    is_level = len(" ".join(names)) <= _MOST_LEVEL_NAMES
    size = min(8.0, 190 / len(names))  # in points, of which the axis has about 210
    labels = [name.replace("$", r"\$") for name in names]
    chart.panels[0].set_xticks(range(1, len(names) + 1), labels, rotation=0 if is_level else 90, size=size)
    chart.panels[0].set_xlim(0.5, len(names) + 0.5)


def _draw_band(chart: Chart, results: Sequence[Result]) -> None:
    """Each place has the median of its results' uncertainties."""
    by_place_K = defaultdict(list)
    for result in results:
        for name in result.leave_one_out.keys() & result.sensor_x_m.keys():
            by_place_K[1000 * result.sensor_x_m[name]].append(result.leave_one_out[name].u_K)
    x_mm = np.array(sorted(by_place_K))
    u_K = np.array([np.median(by_place_K[place]) for place in x_mm])
    chart.band(f"± {_COVERAGE:g} standard uncertainties", x_mm, np.zeros(len(x_mm)), _COVERAGE * u_K)


def _mark_left_out(chart: Chart, results: Sequence[Result]) -> str:
    """A line marks the place, because a gross error would be far off the scale. Returns the caption's sentence."""
    counts = Counter((each.sensor_x_m[name], name) for each in results for name in _sensors_left_out(each))
    if not counts:
        return ""
    limits = chart.panels[0].dataLim
    span_K = [limits.y0, limits.y1]
    which = []
    for (x_m, name), count in sorted(counts.items()):
        chart.line(f"{name} left out", [1000 * x_m, 1000 * x_m], span_K, legend="sensor left out", **_LEFT_OUT)
        which.append(f"{name} in {counted(count, 'point')}")
    return f" Dotted lines mark the sensors that were left out: {', '.join(which)}."


@styled
def residual_plots(results: Sequence[Result], what: str = "measured minus fitted") -> list[Plot]:
    """One figure, or none if no result has a fit. It is against x, where the sensors have positions."""
    fitted = [each for each in results if each.residual_K]
    if not fitted:
        return []
    names = list(dict.fromkeys(name for each in fitted for name in each.residual_K))
    is_placed = all(each.sensor_x_m.keys() & each.residual_K.keys() for each in fitted)
    emulated = any(each.emulated for each in fitted)
    is_leave_one_out = is_placed and all(each.leave_one_out for each in fitted)
    if is_leave_one_out:
        what = "measured minus predicted"
    chart = Chart("x, mm" if is_placed else "Sensor", f"{what.capitalize()}, K", emulated=emulated)
    for each, (series, legend, look) in zip(fitted, singled_out(fitted), strict=True):
        if is_placed:
            places = {name: 1000 * x_m for name, x_m in each.sensor_x_m.items()}
        else:
            places = {name: number for number, name in enumerate(names, 1)}
            look = look | {"linestyle": "none"}
        shown_K = _tested_K(each) if is_leave_one_out else each.residual_K
        pairs = sorted((places[name], value) for name, value in shown_K.items() if name in places)
        x, residual_K = np.array(pairs).T
        chart.points(series, each.label, x, residual_K, legend=legend, **look)
    draw_zero(chart)
    caption = (
        f"Each sensor's {what}. A misfit is a point whose readings are further from the model than their errors "
        "explain."
    )
    if is_leave_one_out:
        _draw_band(chart, fitted)
        caption = (
            "Each station's reading minus its prediction from the other stations. The band is the median over the "
            "results. A misfit is a point whose readings are further from the model than their errors explain."
        )
    if is_placed:
        caption += _mark_left_out(chart, fitted)
    else:
        _name_the_sensors(chart, names)
    if is_placed and any(each.residual_K.keys() - each.sensor_x_m.keys() for each in fitted):
        caption += " Sensors that have no position are only in the table of residuals."
    return [chart.finish("residuals", caption)]


def _draw_laws(chart: Chart, panel: int, laws: Sequence[Law], key: str) -> None:
    series_of: dict[str, int] = {}
    for law in laws:
        legend = law.series.caption if len(laws) <= _MOST_LAWS else law.series.form.formula.partition(",")[0]
        series = series_of.setdefault(legend, len(series_of))
        residuals = law.fit.residuals
        x = np.array([each[key] for each in law.series.members])
        look: dict[str, Any] = {"panel": panel, "legend": legend, "linestyle": "none", "markersize": 2.8}
        chart.points(series, law.series.caption, x, residuals.percent, residuals.u_percent, **look)
    for law in laws:
        for place in law.fit.residuals.outliers:
            outlier = law.series.members[place]
            percent = law.fit.residuals.percent[place]
            chart.points(0, outlier.label, outlier[key], percent, panel=panel, legend="outlier", **_RING)


@styled
def law_residual_plots(fits: Fits) -> list[Plot]:
    """One against Re and one against Ra, as far as there are such laws. Nu and f each have a panel."""
    by_axis: dict[str, dict[str, list[Law]]] = defaultdict(lambda: defaultdict(list))
    for law in fits.laws:
        form = law.series.form
        by_axis["Re" if "Re" in form.valid_for else "Ra"][form.quantity].append(law)
    plots = []
    for key, by_quantity in by_axis.items():
        chart = Chart(key, *(f"{quantity} above its law, %" for quantity in by_quantity), emulated=fits.emulated)
        for panel, laws in enumerate(by_quantity.values()):
            _draw_laws(chart, panel, laws, key)
        draw_zero(chart)
        chart.logarithmic("x")
        caption = "Each point's residual from its fitted law. Bars are the random part of one standard uncertainty."
        plots.append(chart.finish(f"fit-residuals-{key.lower()}", caption))
    return plots
