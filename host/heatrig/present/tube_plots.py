"""The figures of a tube study, as far as its points allow."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from heatrig.analysis.correlations import FAMILIES
from heatrig.analysis.correlations.fits import PRANDTL_EXPONENT, Fits, entry_text
from heatrig.analysis.correlations.forced import LAMINAR_RE, local_nusselt, mean_nusselt
from heatrig.analysis.tube.point import Result
from heatrig.present.plots import Plot, axes, draw, finish, logarithmic, style
from heatrig.present.tables import short_labels

_MOST_SERIES = 8
_MOST_BARS = 60
_X_STAR = "x* = x / (D Re Pr)"
_BARS = "Bars are one standard uncertainty."
# By whether the flow is laminar, and whether its velocity is still developing.
_LINES = {
    (True, False): "pure forced convection\n(Shah and London)",
    (True, True): "forced convection,\ndeveloping flow\n(Gnielinski)",
    (False, False): "turbulent forced\nconvection (Gnielinski)",
}


@dataclass(frozen=True)
class _Factor:
    name: str
    value: Callable[[Result], float]
    text: Callable[[float], str]
    spread: float  # values within this ratio of one another are one setting


_FACTORS = (
    _Factor("heat flux", lambda r: r["heat_flux_W_m2"], lambda v: f"{v:.0f} W/m²", 1.18),
    _Factor("Re", lambda r: r["Re_inlet"], lambda v: f"inlet Re {v:.0f}", 1.07),
    _Factor("angle", lambda r: r.angle_deg, lambda v: f"{v:g}°", 1.0),
    _Factor("entry", lambda r: r.calming_m, entry_text, 1.0),
)


def _levels(values: Sequence[float], spread: float) -> list[int]:
    starts: list[float] = []
    for value in sorted(values):
        if not starts or value > starts[-1] * spread:
            starts.append(value)
    return [int(np.searchsorted(starts, value, side="right")) - 1 for value in values]


def _sweeps(results: Sequence[Result]) -> Iterator[tuple[str, str, dict[str, Result]]]:
    """For each factor, the largest set of points in which it alone changes: name, what is held, and the series."""
    levels = np.array([_levels([factor.value(result) for result in results], factor.spread) for factor in _FACTORS]).T
    found = False
    for i, factor in enumerate(_FACTORS):
        groups: dict[tuple[int, ...], dict[int, Result]] = defaultdict(dict)
        for result, row in zip(results, levels, strict=True):
            groups[tuple(np.delete(row, i))][row[i]] = result
        middle = np.delete(np.median(levels, axis=0), i)
        chosen = groups[max(groups, key=lambda held: (len(groups[held]), -np.abs(held - middle).sum()))]
        if len(chosen) > 1:
            found, sweep = True, [chosen[level] for level in sorted(chosen)][:_MOST_SERIES]
            held = (
                other.text(float(np.mean([other.value(r) for r in sweep]))) for other in _FACTORS if other is not factor
            )
            yield factor.name, ", ".join(held), {factor.text(factor.value(result)): result for result in sweep}
    if not found:
        first = results[:_MOST_SERIES]
        yield (
            "point",
            "Each point" if len(first) > 1 else first[0].label,
            dict(zip(short_labels([result.label for result in first]), first, strict=True)),
        )


def _forced_convection(panel: Axes, results: Sequence[Result], running: bool) -> None:
    """Laminar points share one line for each kind of entry. Each turbulent one has its own Re's."""
    lines = {
        (result.laminar and not result.calming_m, None if result.laminar else n): result
        for n, result in enumerate(results)
    }
    drawn = set()
    for (bell_mouth, own), result in lines.items():
        x_star = np.concatenate([r["x_star"] for r in results if (r.laminar if own is None else r is result)])
        x = np.geomspace(max(np.nanmin(x_star), 1e-6), np.nanmax(x_star), 80)
        re, pr = min(result["Re"], LAMINAR_RE) if result.laminar else result["Re"], result["Pr"]
        nusselt = (
            [mean_nusselt(at, re, pr, bell_mouth) for at in x * re * pr]
            if running
            else local_nusselt(x * re * pr, re, pr, bell_mouth)
        )
        label = _LINES[result.laminar, bell_mouth]
        panel.plot(
            x,
            nusselt,
            "--" if bell_mouth else "-",
            color="0.6",
            linewidth=2.2,
            zorder=1,
            label="_" if label in drawn else label,
        )
        drawn.add(label)
    logarithmic(panel, "x")


def _running_mean(x: np.ndarray, values: np.ndarray) -> np.ndarray:
    steps = np.append(values[0], (values[1:] + values[:-1]) / 2) * np.diff(x, prepend=0)
    return np.asarray(np.cumsum(steps) / np.maximum(x, 1e-9))


def profile_plots(results: Sequence[Result]) -> Iterator[Plot]:
    emulated, method = any(result.emulated for result in results), results[0].method
    for number, (factor, held, series) in enumerate(_sweeps(results)):
        suffix, title = factor.lower().replace(" ", "-"), f"{held}; {method} method"
        [wall] = axes("distance from the start of heating, m", "wall temperature, °C", held, emulated)
        [local] = axes(_X_STAR, "local Nu", title, emulated)
        [running] = axes(_X_STAR, "mean Nu from the start of heating", title, emulated)
        for i, (label, result) in enumerate(series.items()):
            read = np.isfinite(result["Nu_local"])
            x, x_star, nu, u = (
                a[read] for a in (result.x_m, result["x_star"], result["Nu_local"], result.u["Nu_local"])
            )
            draw(wall, i, label, x, result["wall_C"][read], result.u["wall_C"][read])
            draw(local, i, label, x_star, nu, u)
            draw(running, i, label, x_star, _running_mean(x, nu), _running_mean(x, u))
        _forced_convection(local, list(series.values()), running=False)
        yield finish(wall, f"wall-by-{suffix}", f"Wall temperature along the tube, by {factor}. {_BARS}")
        yield finish(local, f"local-nu-by-{suffix}", f"Local Nusselt number, by {factor}. {_BARS}")
        if number == 0:
            _forced_convection(running, list(series.values()), running=True)
            caption = f"Running mean Nusselt number, by {factor}. Bars take the stations' errors as fully correlated."
            yield finish(running, "running-mean-nu", caption)


def _mean_plot(results: Sequence[Result], x_key: str, by_key: str, held: str) -> Plot:
    scale, x_label = (1e-5, "Ra / 10⁵") if x_key == "Ra" else (1.0, x_key)
    [panel] = axes(
        x_label, "mean Nu", f"{held}; {results[0].method} method", any(result.emulated for result in results)
    )
    ordered = sorted(results, key=lambda result: result[by_key])
    for i, band in enumerate(np.array_split(np.arange(len(ordered)), min(4, max(1, len(ordered) // 2)))):
        members = [ordered[k] for k in band]
        low, high = (
            f"{r[by_key] / 1e5:.2g}" if by_key == "Ra" else f"{r[by_key]:.0f}" for r in (members[0], members[-1])
        )
        x, u_x = (np.array([part[x_key] for part in parts]) * scale for parts in (members, [r.u for r in members]))
        nu, u = [result["Nu"] for result in members], [result.u["Nu"] for result in members]
        draw(panel, i, f"{low} to {high}", x, nu, u, xerr=u_x, linestyle="none")
    caption = f"Mean Nusselt number against {x_key}, in bands of {by_key}. {_BARS}"
    return finish(panel, f"nu-against-{x_key.lower()}", caption, "Ra / 10⁵" if by_key == "Ra" else by_key)


def _correlation_plots(results: Sequence[Result], fits: Fits, calming_m: float, suffix: str) -> Iterator[Plot]:
    title = f"{entry_text(calming_m).capitalize()}; {fits.method} method"
    [own], [beside] = axes("Ra / Re", "mean Nu", title, fits.emulated), axes("Ra / Re", "mean Nu", title, fits.emulated)
    ratios = [result["Ra"] / result["Re"] for result in results]
    span = np.array([min(ratios), max(ratios)])
    for i, angle in enumerate(sorted({result.angle_deg for result in results})):
        members = [result for result in results if result.angle_deg == angle]
        x, nu, u = np.array([(r["Ra"] / r["Re"], r["Nu"], r.u["Nu"]) for r in members]).T
        law = fits.angles.get((angle, calming_m))
        a, b = law.coefficients.values() if law else (np.nan, np.nan)
        draw(own, i, f"{angle:g}°" + (f": {a:.3g} (Ra/Re)^{b:.3f}" if law else ""), x, nu, u, linestyle="none")
        own.plot(np.sort(x), a * np.sort(x) ** b, **style(i))
        draw(beside, i, f"{angle:g}°", x, nu, u, linestyle="none")
    logarithmic(own, "xy")
    yield finish(own, f"correlation{suffix}", f"Mean Nusselt number against Ra/Re by angle, with the fits. {_BARS}")

    angles = sorted({r.angle_deg for r in results if r.fluid == "air"} & set(FAMILIES["bell-mouth"].coefficients))
    for line, family in zip(
        ("-", "--"), ("mohammed-salman", "calming-tube" if calming_m else "bell-mouth"), strict=True
    ):
        chosen = FAMILIES[family]
        label = chosen.title.replace(", ", ",\n") + ("\n(unphysical as printed)" if chosen.unphysical else "")
        for angle in angles:
            nusselt = [chosen.nusselt(angle, ratio) for ratio in span]
            beside.plot(span, nusselt, line, color="0.45", linewidth=0.9, label=label if angle == angles[0] else None)
    if angles:
        logarithmic(beside, "xy")
        caption = "The same points beside published correlations, one line an angle, drawn over this study's range."
        yield finish(beside, f"published-correlations{suffix}", caption)


def _turbulent_plot(results: Sequence[Result], fits: Fits) -> Plot:
    [panel] = axes("Re", f"mean Nu / Pr^{PRANDTL_EXPONENT}", f"Turbulent flow; {fits.method} method", fits.emulated)
    barred = len(results) <= _MOST_BARS
    for i, calming_m in enumerate(sorted({result.calming_m for result in results})):
        members = [result for result in results if result.calming_m == calming_m]
        re, u_re, nu, u, pr = np.array([(r["Re"], r.u["Re"], r["Nu"], r.u["Nu"], r["Pr"]) for r in members]).T
        scale = pr**-PRANDTL_EXPONENT
        bars = {"u": u * scale, "xerr": u_re} if barred else {"markersize": 2}
        draw(panel, i, entry_text(calming_m), re, nu * scale, linestyle="none", **bars)
        if law := fits.turbulent.get(calming_m):
            c, m = law.coefficients.values()
            panel.plot(np.sort(re), c * np.sort(re) ** m, label=f"fit: {c:.3g} Re^{m:.3f}", **style(i))
    re, pr = np.array([(result["Re"], result["Pr"]) for result in results]).T
    span, typical, (bore_mm, length_mm) = (
        np.geomspace(re.min() / 1.05, re.max() * 1.05, 40),
        float(pr.mean()),
        results[0].tube_mm,
    )
    line = [mean_nusselt(length_mm / bore_mm, at, typical) / typical**PRANDTL_EXPONENT for at in span]
    panel.plot(span, line, color="0.6", linewidth=2.2, zorder=1, label=_LINES[False, False])
    panel.set_xlim(re.min() / 1.3, re.max() * 1.3)
    heights = [*line, *(result["Nu"] / result["Pr"] ** PRANDTL_EXPONENT for result in results)]
    panel.set_ylim(min(heights) / 1.5, max(heights) * 1.5)
    logarithmic(panel, "xy")
    typical_u = np.median([result.u["Nu"] / result["Nu"] for result in results])
    caption = "Mean Nusselt number against Re. Below Re 10,000, Gnielinski's line is an interpolation. "
    caption += _BARS if barred else f"A point's standard uncertainty is typically {100 * typical_u:.0f} %."
    return finish(panel, "nu-against-re", caption)


def study_plots(everything: Sequence[Result], fits: Fits) -> Iterator[Plot]:
    yield from profile_plots(everything)
    if turbulent := [result for result in everything if not result.laminar]:
        yield _turbulent_plot(turbulent, fits)
    results = [result for result in everything if result.laminar]
    if len(results) < 2:
        return
    groups = defaultdict(list)
    for result in results:
        groups[result.calming_m, result.angle_deg].append(result)
    (calming_m, angle), fullest = max(groups.items(), key=lambda item: (len(item[1]), -abs(item[0][1])))
    chosen, held = (
        (fullest, f"{angle:g}°, {entry_text(calming_m)}") if len(fullest) > 1 else (list(results), "All points")
    )
    yield _mean_plot(chosen, "Pe", "Ra", held)
    yield _mean_plot(chosen, "Ra", "Pe", held)
    entries = sorted({result.calming_m for result in results})
    for calming_m in entries:
        if len(members := [result for result in results if result.calming_m == calming_m]) > 1:
            yield from _correlation_plots(members, fits, calming_m, f"-{calming_m * 1000:.0f}mm" * (len(entries) > 1))


def both_methods_plot(results: Sequence[Result], truth: Sequence[float] | None) -> Plot:
    """One point's local Nu by each method."""
    [panel] = axes("distance from the start of heating, m", "local Nu", results[0].label, results[0].emulated)
    for i, result in enumerate(results):
        draw(panel, i + 1, f"{result.method} method", result.x_m, result["Nu_local"], result.u["Nu_local"])
    if truth:
        panel.plot(results[0].x_m, truth, color="0.6", linewidth=2.2, zorder=1, label="the emulated tube's own")
    return finish(panel, "local-nu", f"Local Nusselt number by both methods. {_BARS}")
