"""Figures of a warm-up and of a calibration."""

from collections.abc import Sequence

import numpy as np

from heatrig.measure.calibration import Calibration
from heatrig.measure.readings import Readings
from heatrig.present.plots import Plot, axes, draw, finish, logarithmic, style
from heatrig.rig.model import TubeRig
from heatrig.study.replay import Replay

_MOST_COLUMNS = 4


def warm_up_plot(replay: Replay) -> Plot:
    log = replay.log
    scale, unit = (3600, "h") if np.ptp(log.time_s) > 7200 else (60, "min")
    title = "Readings, and the final values forecast at each moment (bands: 95 %)"
    top, bottom = axes(f"time, {unit}", "temperature, °C", title, log.emulated, rows=2)
    walls = np.flatnonzero(log.walls & np.isfinite(log.temperature_C).any(axis=0))
    chosen = walls[np.unique(np.linspace(0, len(walls) - 1, min(len(walls), _MOST_COLUMNS)).round().astype(int))]
    judged = [(verdict, verdict.forecast) for verdict in replay.verdicts if verdict.forecast]
    when, every = np.array([verdict.time_s for verdict, _ in judged]) / scale, max(1, len(log.time_s) // 1500)
    time = (log.time_s - log.time_s[0])[::every] / scale
    for i, column in enumerate(chosen):
        marks = (i * len(time) // 40, max(1, len(time) // 8))
        draw(top, i, log.names[column], time, log.temperature_C[::every, column], markevery=marks, linestyle="-")
    low, high = top.get_ylim()
    for i, column in enumerate(chosen if judged else ()):
        band = np.array([[end[column] for end in verdict.interval] for verdict, _ in judged])
        useful = band[:, 1] - band[:, 0] < (high - low) / 3
        top.fill_between(
            when, band[:, 0], band[:, 1], where=useful.tolist(), color=style(i)["color"], alpha=0.3, linewidth=0
        )
    top.set_ylim(low - 0.05 * (high - low), high + 0.1 * (high - low))

    bottom.set_ylabel("may still move, K")
    bottom.plot(when, [max(verdict.to_go_K, 0.01) for verdict, _ in judged], label="worst column", **style(0))
    bottom.axhline(replay.tolerance_K, label="tolerance", **style(1))
    for i, (name, verdict) in enumerate({"forecast": replay.forecast, "steady": replay.steady}.items(), 2):
        if verdict:
            top.axvline(verdict.time_s / scale, **style(i))
            bottom.axvline(verdict.time_s / scale, label=f"{name} at {verdict.time_s / scale:.3g} {unit}", **style(i))
    bottom.set_ylim(replay.tolerance_K / 10, replay.tolerance_K * 400)
    logarithmic(bottom, "y")
    return finish(top, "warm-up", "What the steadiness logic said, and when, from the past alone.")


def course_plot(scans: Readings, rig: TubeRig, points_s: Sequence[float], emulated: bool) -> Plot:
    scale, unit = (3600, "h") if scans.time_s[-1] > 7200 else (60, "min")
    top, bottom = axes(f"time, {unit}", "wall, °C", "A driven run", emulated, rows=2)
    time, wall_C = scans.time_s / scale, np.ma.masked_invalid(scans.temperature_C[:, rig.indices("wall")])
    top.plot(time, wall_C.max(axis=1), label="hottest sensor", **style(0))
    top.plot(time, wall_C.min(axis=1), label="coolest sensor", **style(1))
    at = np.array(points_s) / scale
    draw(top, 2, "recorded", at, np.interp(at, time, wall_C.max(axis=1)), linestyle="none")
    bottom.plot(time, scans.power_W, **style(0))
    bottom.set_ylabel("heater, W")
    return finish(top, "warm-up", "The wall is overdriven toward each point, and then held until it is shown steady.")


def calibration_plot(calibration: Calibration) -> Plot | None:
    """None if no thermocouple was fitted to fixed points."""
    fits = {name: fit for name, fit in calibration.sensors.items() if fit.range_C and fit.baths}
    if not fits:
        return None
    title = f"Calibration of {len(fits)} thermocouples"
    curve, residual = axes("true temperature, °C", "reading − true, K", title, calibration.emulated, rows=2)
    residual.set_ylabel("residual, K")
    named = set()
    for name, fit in fits.items():
        assert fit.range_C
        true_C = np.linspace(*fit.range_C, 20)
        error_K = [calibration.uncorrected_C(name, celsius) - celsius for celsius in true_C]
        curve.plot(true_C, error_K, color="0.55", linewidth=0.7, label="_" if "fit" in named else "fits")
        named.add("fit")
        for bath in fit.baths:
            series, label = (1, "fixed points") if bath.used else (2, "left out as suspect")
            draw(
                curve,
                series,
                "_" if label in named else label,
                bath.true_C,
                bath.read_C - bath.true_C,
                linestyle="none",
            )
            named.add(label)
            if bath.used:
                draw(residual, 1, "_", bath.true_C, bath.residual_K, fit.u_K, linestyle="none")
    residual.axhline(0, color="0.55", linewidth=0.7)
    return finish(curve, "calibration", "The calibration curves. Bars are each fit's standard uncertainty.")
