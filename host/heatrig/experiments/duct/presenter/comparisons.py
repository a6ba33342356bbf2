"""A comparison and its validation as tables."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from heatrig.display.tables import Data, DisplayTable, paired
from heatrig.display.text import PLUS_MINUS, rounded, with_u
from heatrig.experiments import carried
from heatrig.experiments.duct.comparison import RATIOS, ComparedPoint, Comparison
from heatrig.experiments.presenting.own_correlations import DEVIATION_HEADINGS, deviation_cells
from heatrig.results import Result

NAMES = dict(zip(RATIOS, ("Nu/Nu₀", "f/f₀", "performance factor"), strict=True))
POOLED = (
    "The heat of each point was reconciled with its power by least squares, using the whole study's energy balance."
)


def validation_table(found: Comparison) -> DisplayTable:
    rows = [
        [f"{row['quantity']}, {row['correlation']}", str(row["n"]), *deviation_cells(row)]
        for row in (each.as_json() for each in found.validation)
    ]
    notes = [
        "A setting is one flow and power, with its repeats averaged. Each correlation is for a plain, smooth duct, "
        "and is compared with the settings within its range and its regime. The deviation is (measured − "
        "correlation) / correlation. The mean and the largest are of its absolute value. The bias is the mean with "
        "its sign."
    ]
    notes += [each.correlation.note for each in found.validation if each.correlation.note]
    headings = ["correlation", "settings", *DEVIATION_HEADINGS]
    return DisplayTable(f"Validation of {found.baseline} against the standard correlations", headings, rows, notes)


def _by_setting(
    title: str,
    groups: Mapping[str, Sequence[ComparedPoint]],
    columns: Mapping[str, Callable[[ComparedPoint], str]],
    notes: list[str],
) -> DisplayTable:
    """Without the columns that are empty."""
    everything = [point for points in groups.values() for point in points]
    tilted = len({point.setting.angle_deg for point in everything}) > 1
    columns = {
        "Re": lambda point: rounded(point.setting["Re"], point.setting.u["Re"]),
        **({"angle\n°": lambda point: f"{point.setting.angle_deg:g}"} if tilted else {}),
        **{name: cell for name, cell in columns.items() if any(cell(point) not in "–" for point in everything)},
    }
    rows = [
        [name * (point is points[0]), *(cell(point) for cell in columns.values())]
        for name, points in groups.items()
        for point in points
    ]
    return DisplayTable(title, ["", *columns], rows, [*notes, f"{PLUS_MINUS}."])


def _mean(key: str, point: ComparedPoint) -> str:
    return with_u(point.setting[key], point.setting.u[key])


def _ratio(key: str, point: ComparedPoint) -> str:
    return with_u(point.ratios[key], point.u[key])


def means_table(found: Comparison) -> DisplayTable:
    columns: dict[str, Callable[[ComparedPoint], str]] = {
        "repeats": lambda point: str(point.setting.repeats),
        **{key: partial(_mean, key) for key in ("Pr", "Nu", "f")},
    }
    return _by_setting("Mean of each setting", found.configurations, columns, [POOLED] * found.pooled)


def ratios_table(found: Comparison, flagged: bool = False) -> DisplayTable:
    columns: dict[str, Callable[[ComparedPoint], str]] = {
        name.replace(" ", "\n"): partial(_ratio, key) for key, name in NAMES.items()
    }
    columns["baseline"] = lambda point: "extrapolated" * point.extrapolated
    notes = ["The ratios are at equal Re, and the errors that both configurations share have cancelled in them."]
    if any(math.isfinite(point.ratios[RATIOS[2]]) for point in found.others):
        notes.append("The performance factor is (Nu/Nu₀) / (f/f₀)^(1/3).")
    if flagged:
        columns[" "] = _marks
        notes += _warned_note("* It has repeats", (each for p in found.others for each in p.own_warned))
        notes += _warned_note("† The baseline has points", (each for p in found.others for each in p.baseline_warned))
    others = {name: points for name, points in found.configurations.items() if name != found.baseline}
    return _by_setting(f"Comparison with {found.baseline}", others, columns, notes)


def _marks(point: ComparedPoint) -> str:
    by_mark = {"*": point.own_warned, "†": point.baseline_warned}
    return "".join(mark for mark, warned in by_mark.items() if warned)


def _warned_note(what: str, results: Iterable[Result]) -> list[str]:
    warned = carried.warned(results)
    return [f"{what} that have warnings: {carried.named(warned)}."] if warned else []


def _flagged_validation(found: Comparison) -> DisplayTable:
    table = validation_table(found)
    points = (each for row in found.validation for setting in row.results for each in setting.averaged_from)
    return replace(table, notes=[*table.notes, *_warned_note("The validation uses points", points)])


def comparison_tables(found: Comparison) -> list[DisplayTable]:
    """Unlike those for a paper, these say which points have warnings."""
    tables = []
    if found.validation:
        tables.append(_flagged_validation(found))
    if found.others:
        tables.append(ratios_table(found, flagged=True))
    if found.others or any(setting.repeats > 1 for setting in found.settings):
        tables.append(means_table(found))
    return tables


def paper_tables(found: Comparison) -> dict[str, DisplayTable]:
    tables = {"validation": validation_table(found)} if found.validation else {}
    return tables | ({"comparison": ratios_table(found)} if found.others else {})


def ratios_and_uncertainties(found: Comparison) -> dict[str, list[tuple[float, float]]]:
    return {name: [(point.ratios[key], point.u[key]) for point in found.others] for key, name in NAMES.items()}


def warnings(found: Comparison) -> list[str]:
    """Those that the single points do not have already."""
    return [*found.messages, *found.ratio_warnings]


def comparison_data(found: Comparison) -> dict[str, Data]:
    mark, keys = int(found.fits.emulated), ("Re", "Pr", "Nu", "f", *RATIOS)
    table: Data = [
        ["configuration", "fluid", "angle_deg", "repeats", *paired(keys), "extrapolated", "emulated", "warnings"]
    ]
    for name, points in found.configurations.items():
        for point, row in ((point, point.as_json()) for point in points):
            numbers = (number for key in keys for number in (row[key], row["u"][key]))
            flags = [int(point.extrapolated), mark, "; ".join(row["warnings"])]
            table.append([name, point.setting.fluid, row["angle_deg"], row["repeats"], *numbers, *flags])
    rows = [row | {"emulated": mark} for row in found.validation_rows]
    checked: dict[str, Data] = {"validation": [list(rows[0]), *(list(row.values()) for row in rows)]} if rows else {}
    return {"comparison": table} | checked
