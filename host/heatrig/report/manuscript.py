"""A paper's methods paragraph and uncertainty table, from what the reduction used.

What heatrig cannot know is left in square brackets for the author.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from heatrig.report.tables import DisplayTable
from heatrig.report.text import rounded
from heatrig.study.loading import LoadedFile

_LEAST_PERCENT = 0.05
UNCERTAINTY_SENTENCE = (
    "Uncertainties are standard uncertainties (k = 1), propagated to first order as in the GUM (JCGM 100:2008) "
    "[confirm the rig file's input uncertainties]."
)


def joined(words: Iterable[str]) -> str:
    *others, last = dict.fromkeys(words)
    return f"{', '.join(others)} and {last}" if others else last


def value_span(values: Iterable[float], form: str = "") -> str:
    ordered = sorted(values)
    low, high = (format(end, form) if form else f"{float(f'{end:.3g}'):.10g}" for end in (ordered[0], ordered[-1]))
    return low if low == high else f"{low} to {high}"


def _row(name: str, values: np.ndarray, u: np.ndarray) -> list[str]:
    known = np.isfinite(values) & np.isfinite(u)
    values, u = values[known], u[known]
    ends = dict.fromkeys(rounded(values[i], u[i]) for i in (values.argmin(), values.argmax()))
    spread, unit = (u, "K") if name.endswith("°C") else (100 * u / np.maximum(np.abs(values), 1e-12), "%")
    return [name, " to ".join(ends), *(f"{rounded(each, each)} {unit}" for each in (np.median(spread), spread.max()))]


def uncertainty_table(found: Sequence[Any], names: Mapping[str, str]) -> DisplayTable:
    rows = [
        _row(name, np.hstack([each[key] for each in found]), np.hstack([each.u[key] for each in found]))
        for key, name in names.items()
    ]
    results = [each for each in found if "budget" in each]
    shares = {
        source: [100 * result.budget.get(source, 0) / result["Nu"] for result in results]
        for source in dict.fromkeys(source for result in results for source in result.budget)
    }
    for source, share in sorted(shares.items(), key=lambda item: -np.median(item[1])):
        if max(share) >= _LEAST_PERCENT:
            rows.append([f"  from {source}", "", f"{np.median(share):.2f} %", f"{max(share):.2f} %"])
    notes = ["u is one standard uncertainty."]
    notes += ["The rows under the mean Nu are its sources, which add in quadrature at each point."] * bool(results)
    return DisplayTable("", ["quantity", "range", "median u", "largest u"], rows, notes)


def calibration_sentence(sources: Sequence[LoadedFile]) -> str:
    fitted = [
        fit.range_C if (fit := source.calibration and source.calibration.sensors.get(name)) else None
        for source in sources
        for name in source.rig.names
    ]
    if not (ranges := [each for each in fitted if each]):
        return "No fixed-point calibration of the sensors was applied in the reduction."
    which = "The sensors" if all(fitted) else "Some of the sensors [say which]"
    return (
        f"{which} were calibrated at fixed points from {max(r[0] for r in ranges):.0f} to "
        f"{min(r[1] for r in ranges):.0f} °C."
    )


def opening_sentences(emulated: bool, sources: Sequence[LoadedFile]) -> list[str]:
    rigs = {source.rig.model_dump_json() for source in sources}
    said = ["[These data are emulated: no real rig was measured.]"] * emulated
    return said + ["[The inputs' rig files differ; this describes the first.]"] * (len(rigs) > 1)
