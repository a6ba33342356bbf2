"""The figures of a cooling study, as far as its curves allow."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from heatrig.analysis.cooling.curve import Curve
from heatrig.present.plots import Plot, axes, draw, finish

_H = "h, W/m² K"
_TIME = "time from the start of cooling, s"
_BARS = "Bars are one standard uncertainty."


def _grouped(curves: Sequence[Curve], key: Callable[[Curve], str]) -> dict[str, list[Curve]]:
    groups = defaultdict(list)
    for curve in curves:
        groups[key(curve)].append(curve)
    return groups


def _place(curve: Curve) -> str:
    return "position not given" if curve.position_cm is None else f"{curve.position_cm:g} cm"


def _start(curve: Curve) -> str:
    return f"{round(curve.start_C, -1):.0f} °C"


def _history_plots(curves: Sequence[Curve], title: str, emulated: bool) -> Iterator[Plot]:
    [plain], [log] = axes(_TIME, "temperature, °C", title, emulated), axes(_TIME, "ln(θ / θ0)", title, emulated)
    [scaled] = axes("t / t max", "T / T max, both in °C", title, emulated)
    h, nu = axes(_TIME, f"step-wise {_H}", title, emulated, rows=2)
    nu.set_ylabel("step-wise Nu")
    for i, curve in enumerate(curves[:10]):
        (time_s, celsius), label = curve.trace, f"{curve.start_C:.0f} °C"
        sparse = {"markevery": (i * len(time_s) // 80, max(1, len(time_s) // 8)) if len(time_s) > 30 else 1}
        ratio = (celsius - curve.ambient_C) / (celsius[0] - curve.ambient_C)
        draw(plain, i, label, time_s, celsius, **sparse)
        draw(log, i, label, time_s, np.log(np.where(ratio > 0, ratio, np.nan)), **sparse)
        draw(scaled, i, label, time_s / time_s[-1], celsius / celsius.max(), **sparse)
        draw(h, i, label, curve.steps["time_s"], curve.steps["h"], curve.steps["u_h"])
        draw(nu, i, "_", curve.steps["time_s"], curve.steps["Nu"], curve.steps["u_Nu"])
    yield finish(plain, "temperature", "The body's mean temperature against time.", "from")
    yield finish(log, "log-excess", "The logarithm of the excess temperature; its slope gives h.", "from")
    yield finish(scaled, "scaled-temperature", "Temperature and time, each over its largest value.", "from")
    yield finish(h, "step-wise", f"h and Nu over each step. {_BARS}", "from")


def _mean_plot(
    groups: dict[str, list[Curve]], x: Callable[[Curve], float], x_label: str, name: str, legend: str, emulated: bool
) -> Plot:
    h, nu = axes(x_label, f"mean {_H}", "Each curve's mean", emulated, rows=2)
    nu.set_ylabel("mean Nu")
    for i, (label, members) in enumerate(groups.items()):
        members = sorted(members, key=x)
        for panel, key in ((h, "h"), (nu, "Nu")):
            values, u = [getattr(curve, key) for curve in members], [curve.u[key] for curve in members]
            draw(panel, i, label if panel is h else "_", [x(curve) for curve in members], values, u)
    return finish(h, name, f"Mean h and Nu against {x_label.split(',')[0]}. {_BARS}", legend)


def _average_plot(by_place: dict[str, list[Curve]], emulated: bool) -> Plot:
    h, nu = axes("position across the duct, cm", _H, "Averaged over the starting temperatures", emulated, rows=2)
    nu.set_ylabel("Nu")
    for panel, key in ((h, "h"), (nu, "Nu")):
        # The curves share mass, heat capacity and area, so their mean is no more certain than one of them.
        means = [
            np.mean([(c.position_cm or 0, getattr(c, key), c.u[key]) for c in each], axis=0)
            for each in by_place.values()
        ]
        draw(panel, 0, "_", *np.array(means).T)
    return finish(h, "average-against-position", f"h and Nu across the duct, averaged over T0. {_BARS}")


def cooling_plots(curves: Sequence[Curve]) -> Iterator[Plot]:
    emulated = any(curve.emulated for curve in curves)
    by_place = _grouped(sorted(curves, key=lambda curve: curve.position_cm or 0), _place)
    place = list(by_place)[len(by_place) // 2]
    yield from _history_plots(by_place[place], place.capitalize(), emulated)
    if len(curves) > 1:
        hottest_C = max(curve.start_C for curve in curves)
        yield _mean_plot(by_place, lambda c: c.duration_s, "cooling time, s", "mean-against-time", "position", emulated)
        label = "T0 / T max, both in °C"
        yield _mean_plot(by_place, lambda c: c.start_C / hottest_C, label, "mean-against-start", "position", emulated)
    placed = [curve for members in by_place.values() for curve in members if curve.position_cm is not None]
    if len({curve.position_cm for curve in placed}) > 1:
        label, by_start = "position across the duct, cm", _grouped(placed, _start)
        yield _mean_plot(by_start, lambda c: c.position_cm or 0, label, "mean-against-position", "from", emulated)
        yield _average_plot(_grouped(placed, _place), emulated)
