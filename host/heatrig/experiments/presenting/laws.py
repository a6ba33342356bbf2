"""A study's fitted laws as tables."""

import math
from collections.abc import Iterator, Sequence

from heatrig.display.tables import Data, DisplayTable
from heatrig.display.text import rounded
from heatrig.experiments import carried
from heatrig.experiments.laws import Fits, Law
from heatrig.experiments.power_law import PowerLaw

_NOTE = "Brackets hold 95 % intervals. Use the coefficients unrounded."


def _coefficient_cells(fit: PowerLaw) -> list[str]:
    cells: list[str] = []
    for symbol, value in fit.coefficients.items():
        low, high = fit.intervals[symbol]
        u = min(value - low, high - value) / 2
        # The coefficients' errors cancel one another, so rounding each to its own would spoil the law.
        is_exponent = bool(cells) and len(symbol) == 1
        best = f"{value:.4f}" if is_exponent else f"{value:.4g}"
        interval = "not fixed" if math.isnan(low) else f"{rounded(low, u)} to {rounded(high, u)}"
        cells.append(f"{best} ({interval})")
    return cells


def _span(fit: PowerLaw, variable: str) -> str:
    ends = fit.ranges.get(variable, ())
    return "–".join(f"{float(f'{end:.3g}'):.0f}" if end > 100 else f"{end:.3g}" for end in ends) or "–"


def _warned_notes(laws: Sequence[Law]) -> Iterator[str]:
    for law in laws:
        warned = carried.warned(law.series.members)
        if warned:
            yield (
                f"The {law.title} has warnings for {len(warned)} of its {law.fit.n} points: {carried.named(warned)}."
            )


def _table(fits: Fits, laws: Sequence[Law], with_fluid: bool) -> DisplayTable:
    """Of laws that have one form."""
    form = laws[0].series.form
    is_named = with_fluid or any(law.series.configuration for law in laws)
    rows = []
    for law in laws:
        series = law.series
        row = [*series.cells.values(), *_coefficient_cells(law.fit), str(law.fit.n), f"{law.fit.scatter_percent:.1f}"]
        row += [_span(law.fit, variable) for variable in form.valid_for]
        if is_named:
            names = [series.configuration, series.fluid] if with_fluid else [series.configuration]
            row.insert(0, ", ".join(filter(None, names)))
        rows.append(row)
    headings = [*laws[0].series.cells, *form.symbols, "points", "scatter\n%"]
    headings += [f"range of\n{variable}" for variable in form.valid_for]
    if is_named:
        headings.insert(0, "")
    note = f"{fits.method.capitalize()} method. {_NOTE}" if fits.layout.names_method else _NOTE
    return DisplayTable(form.formula, headings, rows, [*form.notes, note, *_warned_notes(laws)])


def fit_tables(fits: Fits) -> list[DisplayTable]:
    """One for each formula."""
    by_formula: dict[str, list[Law]] = {formula: [] for formula in fits.layout.table_order}
    for law in fits.laws:
        by_formula.setdefault(law.series.form.formula, []).append(law)
    pairs = {(law.series.configuration, law.series.fluid) for law in fits.laws}
    with_fluid = len(pairs) > len({configuration for configuration, _ in pairs})
    tables = [_table(fits, laws, with_fluid) for laws in by_formula.values() if laws]
    return tables + [table for law in fits.laws for table in law.details]


def _point_data(fits: Fits) -> Data:
    numbers = ("residual_percent", "u_random_percent")
    table: Data = [["law", "formula", "point", *numbers, "outlier", "emulated", "left_out", "warnings"]]
    for law in fits.laws:
        for point in law.points_json():
            names = [law.series.caption, law.series.form.formula, point["label"]]
            flags = [int(point["outlier"]), int(fits.emulated)]
            remarks = ["; ".join(point["left_out"]), "; ".join(point["warnings"])]
            table.append([*names, *(point[key] for key in numbers), *flags, *remarks])
    return table


def fit_data(fits: Fits) -> dict[str, Data]:
    """In full: a table with a row for each coefficient, and one with a row for each point of each law."""
    if not fits.laws:
        return {}
    table: Data = [list(fits.layout.columns)]
    for law in fits.laws:
        series = law.series
        for symbol, value in law.fit.coefficients.items():
            low, high = law.fit.intervals[symbol]
            known = (
                series.about
                | law.fit.as_json()
                | {
                    "name": series.name,
                    "configuration": series.configuration,
                    "coefficient": symbol,
                    "value": value,
                    "low": low,
                    "high": high,
                    "method": fits.method,
                    "emulated": int(fits.emulated),
                }
            )
            table.append([known[key] for key in fits.layout.columns.values()])
    return {"fits": table, "fit-residuals": _point_data(fits)}
