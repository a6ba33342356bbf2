"""The user's own forms and references as tables."""

import math
from collections.abc import Sequence
from typing import Any

from heatrig.display.tables import Data, DisplayTable
from heatrig.errors import joined
from heatrig.experiments import carried
from heatrig.experiments.forms.fit import FittedForm
from heatrig.experiments.references import Validated

DEVIATION_HEADINGS = ("mean\ndeviation, %", "largest\ndeviation, %", "bias\n%")
_DIGITS = 5  # of a coefficient. Their errors cancel one another, so rounding each to its own would spoil the form
_MOST_DIGITS = 12


def _digits(value: float, width: float, least: int) -> int:
    """That show the first two of an interval's width."""
    if not (value and width):
        return least
    return min(max(math.floor(math.log10(abs(value))) - math.floor(math.log10(width)) + 2, least), _MOST_DIGITS)


def _significant(value: float, digits: int) -> str:
    """A number of up to six figures is written out."""
    return f"{float(f'{value:.{digits}g}'):.{max(digits, 6)}g}"


def form_table(fitted: FittedForm) -> DisplayTable:
    rows = []
    for name, value in fitted.coefficients.items():
        low, high = fitted.intervals[name]
        ends = [_significant(end, _digits(end, high - low, 2)) for end in (low, high)]
        rows.append([name, _significant(value, _digits(value, high - low, _DIGITS)), " to ".join(ends)])
    scatter = f"It has {len(fitted.table)} points, which scatter by {fitted.scatter_percent:.2g} %"
    if fitted.percent_of:
        scatter += f" of {fitted.percent_of:.4g}, the root mean square of {fitted.form.left_text}"
    notes = [f"{scatter}. Use the coefficients unrounded."]
    spans = [f"{name} from {_significant(a, 3)} to {_significant(b, 3)}" for name, (a, b) in fitted.ranges.items()]
    if spans:
        notes.append(f"It is valid for {joined(spans)}.")
    setups = fitted.table.by_setup()
    if len(setups) > 1:
        notes.append(f"It is fitted to {len(setups)} configurations together.")
    warned = carried.warned(fitted.table.results)
    if warned:
        notes.append(f"There are warnings for {len(warned)} of its points: {carried.named(warned)}.")
    return DisplayTable(fitted.form.text, ["coefficient", "value", "95 % interval"], rows, notes)


def form_data(forms: Sequence[FittedForm], emulated: bool) -> dict[str, Data]:
    if not forms:
        return {}
    coefficients: Data = [["formula", "coefficient", "value", "low_95", "high_95", "n", "scatter_percent", "emulated"]]
    covariance: Data = [["formula", "first", "second", "covariance", "emulated"]]
    points: Data = [["formula", "point", "residual_percent", "u_random_percent", "outlier", "emulated"]]
    for each in forms:
        text = each.form.text
        for (name, value), row in zip(each.coefficients.items(), each.covariance.tolist(), strict=True):
            quality = [len(each.table), each.scatter_percent]
            coefficients.append([text, name, value, *each.intervals[name], *quality, int(emulated)])
            covariance += [[text, name, *pair, int(emulated)] for pair in zip(each.coefficients, row, strict=True)]
        for point in each.residuals.points_json(each.table.results):
            numbers = [point["residual_percent"], point["u_random_percent"], int(point["outlier"])]
            points.append([text, point["label"], *numbers, int(emulated)])
    return {"forms": coefficients, "form-covariance": covariance, "form-residuals": points}


def deviation_cells(row: dict[str, Any]) -> list[str]:
    bias_percent = round(row["bias_percent"], 1) + 0.0  # adding zero turns −0.0 into +0.0
    return [f"{row['mean_deviation_percent']:.1f}", f"{row['max_deviation_percent']:.1f}", f"{bias_percent:+.1f}"]


def reference_tables(found: Validated) -> list[DisplayTable]:
    """None if no reference applies to any point."""
    rows = []
    for row in found.rows:
        name = ", ".join(filter(None, [row["quantity"], row["correlation"], row["configuration"]]))
        rows.append([name, str(row["n"]), str(row["n_outside"]), *deviation_cells(row)])
    note = (
        "A reference is not used outside its range. The deviation is (measured − reference) / reference. The mean "
        "and the largest are of its absolute value. The bias is the mean with its sign."
    )
    headings = ["reference", "points", "outside", *DEVIATION_HEADINGS]
    return [DisplayTable("Validation against the references", headings, rows, [note])] if rows else []


def reference_data(found: Validated) -> dict[str, Data]:
    rows = [row | {"emulated": int(found["emulated"])} for row in found.rows]
    return {"references": [list(rows[0]), *(list(row.values()) for row in rows)]} if rows else {}
