"""Figures of a warm-up and of a calibration."""

from collections.abc import Sequence

import numpy as np

from heatrig.channels.calibration import Calibration
from heatrig.channels.samples import Samples
from heatrig.display.plots import REFERENCE, Chart, Plot, style, styled
from heatrig.experiments.loaded_file import LoadedFile
from heatrig.rig.model import Rig
from heatrig.study.history import History
from heatrig.study.replay import Replay

_MOST_COLUMNS = 3
_MOST_FORECASTS = 14
_WORST_SENSORS = 3
_MOST_ROWS = 1500  # of a history


def _time_scale(span_s: float) -> tuple[int, str]:
    return (3600, "h") if span_s > 7200 else (60, "min")


@styled
def warm_up_plot(replay: Replay) -> Plot:
    log, (scale, unit) = replay.log, _time_scale(np.ptp(replay.log.time_s))
    chart = Chart(
        f"Time, {unit}", "Temperature, °C", "Remaining change, K", emulated=log.emulated, heights_in=(1.7, 1.1)
    )
    walls = np.flatnonzero(log.judged & np.isfinite(log.temperature_C).any(axis=0))
    walls = walls[np.argsort(-np.nanmean(log.temperature_C[:, walls], axis=0))]
    chosen = walls[np.unique(np.linspace(0, len(walls) - 1, min(len(walls), _MOST_COLUMNS)).round().astype(int))]
    judged, every = [verdict for verdict in replay.verdicts if verdict.forecast], max(1, len(log.time_s) // _MOST_ROWS)
    time = log.time_s[::every] / scale
    for i, column in enumerate(chosen):
        chart.line(log.names[column], time, log.temperature_C[::every, column], **style(i))
    when = np.array([verdict.time_s for verdict in judged]) / scale
    if judged and len(chosen):
        low, high = np.array([[end[chosen[0]] for end in verdict.interval] for verdict in judged]).T
        bottom, top = chart.panels[0].get_ylim()
        useful = np.flatnonzero((high - low < (top - bottom) / 3) & (high < 2 * top - bottom) & (low > bottom))
        picks = useful[np.unique((when[useful] / time[-1] * _MOST_FORECASTS).astype(int), return_index=True)[1]]
        middle, half, label = (
            (low + high)[picks] / 2,
            (high - low)[picks] / 2,
            f"final {log.names[chosen[0]]}, forecast",
        )
        chart.points(
            0, label, when[picks], middle, half, legend=bool(len(picks)), linestyle="none", markerfacecolor="white"
        )
    moves = np.flatnonzero(np.diff([verdict.forecast.begun_s for verdict in judged if verdict.forecast]) > 0) + 1
    to_go_K = np.insert([max(verdict.to_go_K, 0.01) for verdict in judged], moves, np.nan)
    chart.line("largest of any sensor", np.insert(when, moves, when[moves]), to_go_K, panel=1, **style(0))
    chart.line("tolerance", time[[0, -1]], [replay.tolerance_K] * 2, panel=1, **REFERENCE)
    if replay.forecast:
        chart.moment("first forecast", replay.forecast.time_s / scale, 2)
    for plateau in replay.plateaus:
        chart.moment("steady", plateau.steady.time_s / scale, 3)
    chart.logarithmic("y", panel=1)
    chart.panels[1].set_ylim(replay.tolerance_K / 10, replay.tolerance_K * 400)
    return chart.finish(
        "warm-up",
        "The forecasts of the steady state. Each uses only the readings up to its own time. Bars are 95 % intervals.",
    )


@styled
def history_plot(scans: Samples, rig: Rig, points_s: Sequence[float], emulated: bool) -> Plot:
    scale, unit = _time_scale(scans.time_s[-1])
    chart = Chart(f"Time, {unit}", "Wall, °C", "Heater, W", emulated=emulated, heights_in=(1.7, 1.0))
    time, wall_C = scans.time_s / scale, scans.temperature_C[:, rig.indices("wall")]
    hottest_C, at = np.fmax.reduce(wall_C, axis=1), np.array(points_s) / scale
    chart.line("hottest", time, hottest_C, **style(0))
    chart.line("coolest", time, np.fmin.reduce(wall_C, axis=1), **style(1))
    chart.points(2, "recorded", at, np.interp(at, time, hottest_C), linestyle="none", markersize=5, zorder=3)
    chart.line("heater", time, scans.power_W, panel=1, legend=False, **style(0))
    return chart.finish(
        "warm-up",
        "Extra power brings the wall quickly to each point. The power is then constant until the rig is steady.",
    )


@styled
def steady_history_plot(history: History, source: LoadedFile) -> Plot:
    rows = history.thinned(_MOST_ROWS)
    scale, unit = _time_scale(np.ptp(rows.time_s))
    chart = Chart(f"Time, {unit}", "Temperature, °C", emulated=any(point.emulated for point in source.points))
    what = "wall sensor" if source.rig.limits_only_walls else "sensor"
    chart.line(f"hottest {what}", rows.time_s / scale, rows.hottest_C, **style(0))
    chart.line(f"coolest {what}", rows.time_s / scale, rows.coolest_C, **style(1))
    for end_s in (point.time_s for point in source.points if point.time_s is not None):
        chart.panels[0].axvspan((end_s - source.rig.steady.average_s) / scale, end_s / scale, color="0.8", zorder=0)
    chart.panels[0].margins(y=0.15)  # room for the legend
    return chart.finish("history", "The history. Each grey band is a steady stretch, whose mean is a point.")


@styled
def calibration_plot(calibration: Calibration) -> Plot | None:
    """None if no thermocouple was fitted to fixed points."""
    fits = {name: fit for name, fit in calibration.sensors.items() if fit.range_C and fit.baths}
    if not fits:
        return None
    chart = Chart("True temperature, °C", "Reading − true, K", "Residual, K", emulated=calibration.emulated)
    true_C = {name: np.linspace(fit.range_C[0], fit.range_C[1], 20) for name, fit in fits.items() if fit.range_C}
    error_K = {name: np.array([calibration.uncorrected_C(name, t) - t for t in true_C[name]]) for name in fits}
    used = {name: sorted((b.true_C, b.residual_K) for b in fit.baths if b.used) for name, fit in fits.items()}
    residuals = {name: tuple(np.array(pairs).T) for name, pairs in used.items() if pairs}
    named: list[str] = []
    for panel, curves in enumerate(({name: (true_C[name], error_K[name]) for name in fits}, residuals)):
        ranked = sorted(curves, key=lambda name: -np.abs(curves[name][1]).max())
        for name in ranked[:_WORST_SENSORS]:
            named += [name] * (name not in named)
            chart.points(named.index(name), name, *curves[name], panel=panel, markevery=1 if panel else 6)
        for name in ranked[_WORST_SENSORS:]:
            chart.line(name, *curves[name], panel=panel, legend=False, color="0.8", linewidth=0.4, zorder=1)
    if suspects := [
        (bath.true_C, bath.read_C - bath.true_C) for fit in fits.values() for bath in fit.baths if not bath.used
    ]:
        chart.points(0, "left out as suspect", *np.array(suspects).T, linestyle="none", marker="x")
    caption = (
        f"The calibration of {len(fits)} thermocouples: each fitted error, and the residuals at the fixed points. The "
        "worst are named, and the rest are grey."
    )
    return chart.finish("calibration", caption, "Largest errors", "Largest residuals")
