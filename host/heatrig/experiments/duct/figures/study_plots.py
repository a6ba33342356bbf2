"""The figures of a tube study's mean Nusselt numbers, as far as its points allow."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from heatrig.correlations import FAMILIES
from heatrig.display.plots import BARS, OTHERS, REFERENCE, Chart, Plot, style, styled
from heatrig.experiments.duct.figures.profile_plots import FORCED, FORCED_NOTE, OTHERS_NOTE, profile_plots
from heatrig.experiments.duct.figures.sweeps import ANGLE, ENTRY, RE, Factor, heating, holding
from heatrig.experiments.duct.fits import PRANDTL_EXPONENT, entry_suffix, fitted_nusselt, law_of
from heatrig.experiments.duct.result import DuctResult
from heatrig.experiments.laws import Fits
from heatrig.physics.forced_convection import LAMINAR_RE, mean_nusselt

_MOST_BARS = 60
_MOST_SERIES = 8
_NU = "Mean Nu"
_USUAL_RE = 1000.0


def _column(results: Sequence[DuctResult], key: str) -> tuple[np.ndarray, np.ndarray]:
    return np.array([r[key] for r in results]), np.array([r.u[key] for r in results])


def _ratio(results: Sequence[DuctResult]) -> np.ndarray:
    return np.array([result["Ra"] / result["Re"] for result in results])


def _bars(results: Sequence[DuctResult]) -> str:
    typical = np.median([result.u["Nu"] / result["Nu"] for result in results])
    return BARS if len(results) <= _MOST_BARS else f"A point's standard uncertainty is typically {100 * typical:.0f} %."


def _look(results: Sequence[DuctResult]) -> dict[str, Any]:
    """Many points go without bars, which would hide them."""
    return {"linestyle": "none"} | ({} if len(results) <= _MOST_BARS else {"bars": False, "markersize": 2.5})


def _forced_line(chart: Chart, results: Sequence[DuctResult], key: str, prandtl_exponent: float = 0.0) -> None:
    first, (re, _), pr = results[0], _column(results, "Re"), float(_column(results, "Pr")[0].mean())
    span, bell_mouth = np.geomspace(re.min() / 1.03, re.max() * 1.03, 30), first.laminar and not first.calming_m
    span = np.minimum(span, LAMINAR_RE) if first.laminar else span
    line = np.array([mean_nusselt(first.tube_mm[1] / first.tube_mm[0], at, pr, bell_mouth) for at in span])
    chart.line(FORCED[first.laminar, bell_mouth], span * pr ** (key == "Pe"), line / pr**prandtl_exponent, **REFERENCE)


def _trend(results: Sequence[DuctResult], key: str, along: Factor, by: Factor) -> Plot | None:
    """Along each series one setting alone changes, so that its slope is that setting's effect."""
    chosen, held = holding(results, along, by)
    groups = [group for group in by.split(chosen) if len(along.split(group)) > 1]
    if not groups:
        return None
    power = int(np.log10(max(result[key] for result in chosen))) if key == "Ra" else 0
    chart = Chart(f"Ra / 10^{power}" if power else key, _NU, emulated=any(result.emulated for result in results))
    for i, group in enumerate(groups := groups[:: -(-len(groups) // _MOST_SERIES)]):
        group = sorted(group, key=along.value)
        x, u_x = (each / 10.0**power for each in _column(group, key))
        chart.points(i, by.of(group), x, *_column(group, "Nu"), u_x=u_x)
    caption = f"Mean Nusselt number against {key}, by {by.name}{f' ({held})' * bool(held)}. "
    if others := [result for result in results if all(result is not each for group in groups for each in group)]:
        x, nu = _column(others, key)[0] / 10.0**power, _column(others, "Nu")[0]
        chart.line("other points", x, nu, marker=".", markersize=3, linestyle="none", **OTHERS)
        caption += f"{OTHERS_NOTE} "
    if key == "Ra":
        caption += "Along each line the flow is the same, and only the heat flux changes."
    elif by is not ENTRY and results[0].tube.shape == "round":
        _forced_line(chart, chosen, key)
        caption += FORCED_NOTE
    return chart.finish(f"nu-against-{key.lower()}", f"{caption.strip()} {BARS}")


def _scattered(results: Sequence[DuctResult]) -> Plot:
    """For points that hold nothing constant."""
    chart = Chart("Re", _NU, emulated=any(result.emulated for result in results))
    for i, group in enumerate(ANGLE.split(results)):
        re, u_re = _column(group, "Re")
        chart.points(i, ANGLE.of(group), re, *_column(group, "Nu"), u_x=u_re, **_look(results))
    caption = "Mean Nusselt number against Re. The heat flux differs from point to point."
    return chart.finish("nu-against-re", f"{caption} {_bars(results)}")


def _trends(results: Sequence[DuctResult]) -> Iterator[Plot | None]:
    """Pe is Re but for a factor, so it gets a figure only where there is something else to show with it."""
    by = next((factor for factor in (ANGLE, ENTRY) if len(factor.split(results)) > 1), None)
    across, heat = _trend(results, "Re", RE, by) if by else None, heating(results)
    yield across or _trend(results, "Re", RE, heat) or _scattered(results)
    yield _trend(results, "Pe", RE, heat) if across else None
    yield _trend(results, "Ra", heat, RE)


def _correlation(results: Sequence[DuctResult], fits: Fits, suffix: str) -> Plot:
    chart, calming_m = Chart("Ra / Re", _NU, emulated=fits.emulated), results[0].calming_m
    for i, group in enumerate(ANGLE.split(results)):
        x, label = _ratio(group), ANGLE.of(group)
        law = law_of(fits, group[0], "angles")
        if law:
            a, b = law.fit.coefficients.values()
            label += f": {a:.3g} (Ra/Re)^{b:.3f}"
            chart.line(label, np.sort(x), a * np.sort(x) ** b, **style(i))
        chart.points(i, ANGLE.of(group), x, *_column(group, "Nu"), legend=label, **_look(results))
    chart.logarithmic("xy")
    caption = f"Mean Nusselt number against Ra/Re, by angle{entry_suffix(calming_m)}. Lines are the fits."
    return chart.finish(f"correlation{suffix}", f"{caption} {_bars(results)}")


def _in_ra_and_re(results: Sequence[DuctResult], fits: Fits, suffix: str) -> Plot | None:
    """Each angle's points are divided by its own Re^b, which leaves a straight line in Ra."""
    laws = [(group, law_of(fits, group[0], "mixed")) for group in ANGLE.split(results)]
    if not any(law for _, law in laws):
        return None
    power = int(np.log10(max(result["Ra"] for result in results)))
    chart = Chart(f"Ra / 10^{power}", f"{_NU}, scaled to Re {_USUAL_RE:g}", emulated=fits.emulated)
    for i, (group, law) in enumerate(laws):
        if not law:
            continue
        C, a, b = law.fit.coefficients.values()
        ra, _ = _column(group, "Ra")
        carried = (_USUAL_RE / _column(group, "Re")[0]) ** b
        nusselt, u = _column(group, "Nu")
        label = f"{ANGLE.of(group)}: {C:.3g} Ra^{a:.3f} Re^{b:.3f}"
        ends = np.array([ra.min(), ra.max()])
        chart.line(label, ends / 10**power, C * ends**a * _USUAL_RE**b, **style(i))
        chart.points(i, ANGLE.of(group), ra / 10**power, nusselt * carried, u * carried, legend=label, **_look(results))
    chart.logarithmic("xy")
    caption = (
        f"Mean Nusselt number against Ra, by angle{entry_suffix(results[0].calming_m)}. Each point is multiplied by "
        f"({_USUAL_RE:g} / Re)^b. Lines are the fits of Nu = C Ra^a Re^b."
    )
    return chart.finish(f"correlation-ra-re{suffix}", f"{caption} {_bars(results)}")


def _published(results: Sequence[DuctResult], fits: Fits, suffix: str) -> Plot | None:
    """The unphysical ones get a panel of their own, where they cannot squash the data."""
    sound, unphysical = FAMILIES["mohammed-salman"], FAMILIES["calming-tube" if results[0].calming_m else "bell-mouth"]
    groups = [group for group in ANGLE.split(results) if group[0].angle_deg in sound.coefficients]
    if sum(map(len, groups)) < len(results) or results[0].fluid != "air" or results[0].tube.shape != "round":
        return None
    chart = Chart("Ra / Re", _NU, "Nu as printed", emulated=fits.emulated, heights_in=(2.0, 0.9))
    span = np.geomspace(_ratio(results).min() / 1.05, _ratio(results).max() * 1.05, 12)
    for i, group in enumerate(groups):
        chart.points(
            i,
            f"this study, {ANGLE.of(group)}",
            _ratio(group),
            *_column(group, "Nu"),
            legend=ANGLE.of(group),
            **_look(results),
        )
    for panel, family in enumerate((sound, unphysical)):
        for i, group in enumerate(groups):
            nusselt = [family.nusselt(group[0].angle_deg, ratio) for ratio in span]
            chart.line(
                f"{family.title.split(',')[0]}, {ANGLE.of(group)}",
                span,
                nusselt,
                panel=panel,
                legend=ANGLE.of(group),
                **style(i),
            )
        chart.logarithmic("xy", panel)
    caption = (
        f"Mean Nusselt number{entry_suffix(results[0].calming_m)}, beside published "
        "correlations drawn over this study's range, which may exceed theirs. "
        f"Below, on its own scale: {unphysical.title}, which as printed falls under the laminar floor of 4.36. "
        f"{_bars(results)}"
    )
    return chart.finish(
        f"published-correlations{suffix}",
        caption,
        f"Points: this study. Lines: {sound.title}",
        f"{unphysical.title.split(',')[0]}, unphysical as printed",
    )


def _turbulent(results: Sequence[DuctResult], fits: Fits, name: str) -> Plot:
    chart = Chart("Re", f"{_NU} / Pr^{PRANDTL_EXPONENT}", emulated=fits.emulated)
    for i, group in enumerate(ENTRY.split(results)):
        (re, u_re), (nu, u), scale = (
            _column(group, "Re"),
            _column(group, "Nu"),
            _column(group, "Pr")[0] ** -PRANDTL_EXPONENT,
        )
        label = ENTRY.of(group) if len(group) < len(results) else "this study"
        chart.points(i, label, re, nu * scale, u * scale, u_x=u_re, **_look(results))
        law = law_of(fits, group[0], "turbulent")
        if law:
            c, m = law.fit.coefficients.values()
            ends = np.geomspace(re.min(), re.max(), 12)
            chart.line(f"fit: {c:.3g} Re^{m:.3f}", ends, c * ends**m, **style(i))
    _forced_line(chart, results, "Re", PRANDTL_EXPONENT)
    chart.logarithmic("xy")
    re, heights = (
        _column(results, "Re")[0],
        [float(y) for line in chart.panels[0].lines for y in np.ravel(line.get_ydata())],
    )
    chart.panels[0].set(xlim=(re.min() / 1.3, re.max() * 1.3), ylim=(min(heights) / 1.4, max(heights) * 1.4))
    caption = (
        "Mean Nusselt number against Re, in turbulent flow. Below Re 10,000, Gnielinski's line is an interpolation."
    )
    return chart.finish(name, f"{caption} {_bars(results)}")


def _parity(results: Sequence[DuctResult], fits: Fits) -> Plot | None:
    by_law = [(result, fitted_nusselt(fits, result)) for result in results]
    fitted = [(result, nusselt) for result, nusselt in by_law if nusselt]
    if not fitted:
        return None
    chart, members = Chart("Fitted Nu", "Measured Nu", emulated=fits.emulated), [result for result, _ in fitted]
    by = ENTRY if len(ENTRY.split(members)) > len(ANGLE.split(members)) else ANGLE
    for i, group in enumerate(by.split(members)):
        nusselts = [fitted_nusselt(fits, result) or 0 for result in group]
        chart.points(i, by.of(group), nusselts, *_column(group, "Nu"), **_look(members))
    in_ra_and_re = [law.series.about for law in fits.of_kind("mixed")]
    papers_laws = [law for law in fits.of_kind("angles") if law.series.about not in in_ra_and_re]
    scatters = [law.fit.scatter for law in (*fits.of_kind("mixed"), *papers_laws, *fits.of_kind("turbulent"))]
    percent = 200 * np.sqrt(sum(each.sum_of_squares for each in scatters) / sum(each.freedom for each in scatters))
    ends = np.array([min(nusselt for _, nusselt in fitted) / 1.04, max(nusselt for _, nusselt in fitted) * 1.04])
    chart.band(f"±{percent:.2g} %", ends, ends, ends * percent / 100)
    chart.line("equality", ends, ends, legend=False, color="0.4", linewidth=0.6, zorder=1)
    caption = "Measured against fitted mean Nusselt number. The band is twice the pooled scatter about the fits."
    return chart.finish("measured-against-fitted", f"{caption} {_bars(members)}")


@styled
def study_plots(everything: Sequence[DuctResult], fits: Fits) -> list[Plot]:
    plots: list[Plot | None] = [*profile_plots(everything)]
    if len(laminar := [result for result in everything if result.laminar]) > 1:
        plots += _trends(laminar)
        for group in (entries := ENTRY.split(laminar)):
            suffix = f"-{group[0].calming_m * 1000:.0f}mm" * (len(entries) > 1)
            if len(group) > 1:
                plots += [draw(group, fits, suffix) for draw in (_in_ra_and_re, _correlation, _published)]
    if turbulent := [result for result in everything if not result.laminar]:
        plots.append(_turbulent(turbulent, fits, "nu-against-re" + "-turbulent" * (len(laminar) > 1)))
    return [plot for plot in (*plots, _parity(everything, fits)) if plot]
