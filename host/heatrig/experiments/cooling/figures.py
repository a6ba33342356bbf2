"""The figures of a cooling study, as far as its curves allow."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from heatrig.display.plots import BARS, OTHERS, Chart, Plot, style, styled
from heatrig.experiments.cooling.curve import Curve
from heatrig.experiments.presenting.residual_plots import draw_zero, residual_plots, singled_out

_H = "h, W/m² K"
_TIME = "Time from the start of cooling, s"
_SAME_K = 0.01  # the spread of conductivities within which one scale of Nu serves
_MOST_DRAWN = 150  # places along a series of residuals. More would only draw a band of noise
_MOST_SENSORS = 12  # that a legend has room for


def _grouped(curves: Sequence[Curve], key: Callable[[Curve], str]) -> dict[str, list[Curve]]:
    groups = defaultdict(list)
    for curve in curves:
        groups[key(curve)].append(curve)
    return groups


def _place(curve: Curve) -> str:
    return "position not given" if curve.position_cm is None else f"{curve.position_cm:g} cm"


def _beside_nu(chart: Chart, curves: Sequence[Curve]) -> str:
    """Nu is h but for the fluid's conductivity, so one panel serves for both while that is the same."""
    factors = np.array([curve.Nu / curve.h for curve in curves])
    if np.ptp(factors) > _SAME_K * factors.mean():
        return "h"
    factor = float(factors.mean())
    scale = chart.panels[0].secondary_yaxis(
        "right", functions=(lambda h: np.multiply(h, factor), lambda nu: np.divide(nu, factor))
    )
    scale.set_ylabel("Nu")
    return "h and Nu"


def _history_plots(curves: Sequence[Curve], others: Sequence[Curve], place: str, emulated: bool) -> Iterator[Plot]:
    plain, log = Chart(_TIME, "Temperature, °C", emulated=emulated), Chart(_TIME, "ln(θ / θ₀)", emulated=emulated)
    steps = Chart(_TIME, _H, emulated=emulated)
    for i, curve in enumerate(curves):
        (time_s, celsius), label = curve.trace, f"{curve.start_C:.0f} °C"
        label += f" ({i + 1})" * any(f"{other.start_C:.0f} °C" == label for other in curves[:i])
        sparse: Any = {"markevery": (i * len(time_s) // 80, max(1, len(time_s) // 6)) if len(time_s) > 30 else 1}
        ratio = (celsius - curve.ambient_C) / (celsius[0] - curve.ambient_C)
        plain.points(i, label, time_s, celsius, **sparse)
        log.points(i, label, time_s, np.log(np.where(ratio > 0, ratio, np.nan)), **sparse)
        steps.points(i, label, curve.steps["time_s"], curve.steps["h"], curve.steps["u_h"])
    for curve in others:
        (time_s, celsius), look = curve.trace, {"legend": "other curves", **OTHERS}
        ratio, every = (celsius - curve.ambient_C) / (celsius[0] - curve.ambient_C), max(len(time_s) // 50, 1)
        plain.line(curve.label, time_s[::every], celsius[::every], **look)
        log.line(curve.label, time_s[::every], np.log(np.where(ratio > 0, ratio, np.nan))[::every], **look)
        steps.line(curve.label, curve.steps["time_s"], curve.steps["h"], **look)
    by = f"by starting temperature ({place})"
    yield plain.finish("temperature", f"The body's mean temperature against time, {by}.")
    yield log.finish(
        "log-excess", f"The excess θ over the ambient as a share of its first value, {by}. The slope gives h."
    )
    yield steps.finish("step-wise", f"{_beside_nu(steps, curves)} over each step of the fall, {by}. {BARS}")


def _thinned(time_s: np.ndarray, residual_K: np.ndarray) -> tuple[list[float], list[float]]:
    """The means of equal parts."""
    rows = np.flatnonzero(np.isfinite(residual_K))
    parts = np.array_split(rows, min(len(rows), _MOST_DRAWN))
    return [time_s[part].mean() for part in parts], [residual_K[part].mean() for part in parts]


def _residual_history(curves: Sequence[Curve], emulated: bool) -> Plot:
    """Of each sensor of one curve, or of each curve's mean."""
    chart = Chart(_TIME, "Measured minus fitted, K", emulated=emulated)
    by_sensor = len(curves) == 1 and len(curves[0].sensors) <= _MOST_SENSORS
    if by_sensor:
        for series, (name, residual_K) in enumerate(curves[0].residual_trace_K.items()):
            chart.points(series, name, *_thinned(curves[0].trace[0], residual_K), markevery=0.15)
    else:
        for curve, (series, legend, look) in zip(curves, singled_out(curves), strict=True):
            mean_K = np.nanmean(list(curve.residual_trace_K.values()), axis=0)
            line = style(series) | {key: look[key] for key in ("color", "zorder") if key in look}
            chart.line(curve.label, *_thinned(curve.trace[0], mean_K), legend=legend, **line)
    draw_zero(chart)
    what = "Each sensor's residual" if by_sensor else "The sensors' mean residual"
    caption = (
        f"{what} from the fitted exponential. A smooth bend is normal, because of natural convection and radiation."
    )
    return chart.finish("residuals-against-time", caption)


def _mean_chart(groups: dict[str, list[Curve]], x: Callable[[Curve], float], x_label: str, emulated: bool) -> Chart:
    chart = Chart(x_label, _H, emulated=emulated)
    for i, (label, members) in enumerate(groups.items()):
        members = sorted(members, key=x)
        chart.points(i, label, [x(c) for c in members], [c.h for c in members], [c.u["h"] for c in members])
    return chart


def _position_plot(curves: Sequence[Curve], emulated: bool) -> Plot:
    chart = Chart("Position across the duct, cm", _H, emulated=emulated)
    # The curves share mass, heat capacity and area, so their mean is no more certain than one of them.
    means = [
        np.mean([(c.position_cm or 0, c.h, c.u["h"]) for c in each], axis=0)
        for each in _grouped(curves, _place).values()
    ]
    chart.points(1, "each curve", [c.position_cm or 0 for c in curves], [c.h for c in curves], linestyle="none")
    chart.points(0, "their mean", *np.array(means).T)
    return chart.finish("average-against-position", f"{_beside_nu(chart, curves)} across the duct. {BARS}")


@styled
def cooling_plots(curves: Sequence[Curve]) -> list[Plot]:
    emulated = any(curve.emulated for curve in curves)
    by_place = _grouped(sorted(curves, key=lambda curve: curve.position_cm or 0), _place)
    place = list(by_place)[len(by_place) // 2]
    named = by_place[place][:10]
    plots = list(_history_plots(named, [c for c in curves if all(c is not each for each in named)], place, emulated))
    plots += [_residual_history(curves, emulated), *residual_plots(curves, "root-mean-square residual")]
    if any(len(members) > 1 for members in by_place.values()):
        largest_K = max(abs(curve.start_C - curve.ambient_C) for curve in curves)
        chart = _mean_chart(by_place, lambda c: (c.start_C - c.ambient_C) / largest_K, "θ₀ / largest θ₀", emulated)
        caption = (
            f"Each curve's {_beside_nu(chart, curves)} against its first excess over the ambient, θ₀, by position. "
            f"The largest θ₀ is {largest_K:.0f} K. {BARS}"
        )
        plots.append(chart.finish("mean-against-start", caption))
    placed = [curve for members in by_place.values() for curve in members if curve.position_cm is not None]
    return [*plots, _position_plot(placed, emulated)] if len({curve.position_cm for curve in placed}) > 1 else plots
