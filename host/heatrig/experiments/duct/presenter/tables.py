"""A tube's results as tables: rounded for people, and in full for spreadsheets."""

from collections.abc import Mapping, Sequence

import numpy as np

from heatrig.display.tables import Data, DisplayTable, budget_table, paired, short_labels
from heatrig.display.text import PLUS_MINUS, rounded, with_u
from heatrig.experiments.duct.fits import by_configuration
from heatrig.experiments.duct.result import DuctResult, resolution_text
from heatrig.experiments.presenting.manuscript import value_span

_SHOWN_DROP_K = 0.05
_COLUMNS = {
    "Re_inlet": "inlet\nRe", "power_W": "power\nW", "heat_flux_W_m2": "flux\nW/m²", "Re": "Re", "Ra": "Ra",
    "energy_balance": "energy\nbalance",
}  # fmt: skip
_METHOD_TEXT = {
    "published": "the papers' method, step by step. On a metal tube, its bias is larger than its uncertainty",
    "corrected": "allows for conduction along the wall, local losses and the fluid's true temperature profile",
}


def method_text(result: DuctResult) -> str:
    if result.tube.heated == "jacket":
        return "h is based on the log-mean difference between the wall and the fluid"
    return _METHOD_TEXT[result.method]


def _regime(result: DuctResult) -> str:
    """In one word. That of a heated laminar flow is its kind of convection."""
    if not result.laminar:
        return "turbulent"
    return result.regime.split()[0] if result.heated else "laminar"


def _point_names(results: Sequence[DuctResult]) -> list[str]:
    labels = short_labels([result.label for result in results])
    return [f"{label}*" if result.forecast else label for label, result in zip(labels, results, strict=True)]


def points_table(by_method: Mapping[str, Sequence[DuctResult]], method: str) -> DisplayTable:
    results = by_method[method]
    is_heated = any(result.heated for result in results)
    columns = {"point": _point_names(results)}

    methods = {}
    for name, found in sorted(by_method.items(), reverse=True):
        if is_heated and found:
            methods[name] = found[0]
            nusselts = {each.label: with_u(each["Nu"], each.u["Nu"]) for each in found}
            columns[f"Nu\n{name}"] = [nusselts.get(result.label, "–") for result in results]

    if any("f" in result.effects for result in results):
        columns["f"] = [with_u(result["f"], result.u["f"]) for result in results]
    if any(result.configuration not in result.label for result in results):
        columns["configuration"] = [result.configuration for result in results]
    keys = list(_COLUMNS) if is_heated else ["Re"]
    if any(result.angle_deg for result in results):
        columns["angle\n°"] = [f"{result.angle_deg:g}" for result in results]
        keys = [key for key in keys if key != "power_W"]  # a line of 80 characters has no room for both
    for key in keys:
        if any(np.isfinite(result[key]) for result in results):
            columns[_COLUMNS[key]] = [rounded(result[key], result.u[key]) for result in results]
    columns["regime"] = [_regime(result) for result in results]

    return DisplayTable(
        "",
        list(columns),
        [list(row) for row in zip(*columns.values(), strict=True)],
        _notes(results, methods, has_balance=_COLUMNS["energy_balance"] in columns),
        brief_notes=_brief_notes(results, methods),
    )


def _symbols(results: Sequence[DuctResult]) -> list[str]:
    sentences = [f"{PLUS_MINUS}."]
    if any("f" in result.effects for result in results):
        sentences.append("f is Darcy's friction factor.")
    return sentences


def _brief_notes(results: Sequence[DuctResult], methods: Mapping[str, DuctResult]) -> list[str]:
    sentences = []
    if len(methods) > 1:
        sentences.append("The published Nu is biased on a metal tube.")
        sentences.append(f"The other columns are by the {results[0].method} method.")
    sentences += _symbols(results)
    if any(result.forecast for result in results):
        sentences.append("* marks a forecast.")
    return [" ".join([*sentences, "--explain says more."])]


def _notes(results: Sequence[DuctResult], methods: Mapping[str, DuctResult], has_balance: bool) -> list[str]:
    """`methods` has one result by each method that the table shows."""
    notes = [f"{name}: {method_text(result)}." for name, result in methods.items()]
    heat_sources = dict.fromkeys(result.heat_from for result in results if result.heated)
    notes += [f"The heat input was calculated from {source}." for source in heat_sources]

    sentences = []
    if len(methods) > 1:
        sentences.append(f"The other columns are by the {results[0].method} method.")
    at = " or the ".join(dict.fromkeys(result.properties_at for result in results))
    sentences.append(f"Properties are at the {at} temperature.")
    if methods:
        sentences.append("The inlet Re has the viscosity at the inlet instead.")
    if has_balance:
        sentences.append(
            "The energy balance is the heat that the fluid carries away, divided by the power minus the losses."
        )
    notes.append(" ".join([*sentences, *_symbols(results)]))

    precisions = [result.precision_percent for result in results if result.precision_percent]
    if precisions:
        notes.append(
            f"The readings were corrected to the steady state. Nu is within {value_span(precisions)} % of its final "
            "value, with 95 % confidence."
        )
    if any(result.forecast for result in results):
        notes.append("* marks a point that is a forecast of the steady state.")
    return notes


def stations_table(result: DuctResult) -> DisplayTable:
    keys = {"wall_C": "wall\n°C"}
    if np.isfinite(result["top_minus_bottom_K"]).any():
        keys["top_minus_bottom_K"] = "top − bottom\nK"
    if (np.abs(result["wall_drop_K"]) >= _SHOWN_DROP_K).any():
        keys["wall_drop_K"] = "drop in wall\nK"
    keys |= {"bulk_C": "bulk\n°C", "x_star": "x*", "h_local_W_m2K": "h\nW/m² K", "Nu_local": "Nu"}
    radiates = bool(np.nan_to_num(result["radiation_share"]).any())
    rows = [
        [
            f"{x * 1000:g}",
            *(with_u(result[key][i], result.u[key][i]) for key in keys),
            *[f"{100 * result['radiation_share'][i]:.1f}"] * radiates,
        ]
        for i, x in enumerate(result.x_m)
        if np.isfinite(result["wall_C"][i])
    ]
    means = ", ".join(
        f"{key} {with_u(value, result.u[key])}"
        for key, value in result.values.items()
        if isinstance(value, float) and np.isfinite(value)
    )
    return DisplayTable(
        f"{result.label}, {result.method}",
        ["x\nmm", *keys.values(), *["radiation\n% of flux"] * radiates],
        rows,
        [means, resolution_text([result])] if result.resolution_m else [means],
    )


def budget_tables(result: DuctResult, lead: str = "") -> list[DisplayTable]:
    title, budgets = f"{lead}{result.label}", {"Nu": result.budget, "f": result.friction_budget}
    return [budget_table(title, result, key, budget, f", {result.method}") for key, budget in budgets.items() if budget]


def paper_table(settings: Sequence[DuctResult]) -> DisplayTable:
    names = {"Re": "Re", "Pr": "Pr", "Ra": "Ra", "heat_flux_W_m2": "q\nW/m²", "Nu": "Nu", "f": "f"}
    keys = [key for key in names if any(np.isfinite(r[key]) and (key != "Ra" or r.laminar) for r in settings)]
    groups, tilted = by_configuration(settings), any(result.angle_deg for result in settings)
    entries = len({result.calming_m for result in settings}) > 1
    rows = [
        [
            *[name * (result is group[0])] * (len(groups) > 1),
            *[f"{result.calming_m:g}"] * entries,
            *[f"{result.angle_deg:g}"] * tilted,
            *((with_u if key in ("Nu", "f") else rounded)(result[key], result.u[key]) for key in keys),
        ]
        for name, group in groups.items()
        for result in group
    ]
    headings = [
        *[""] * (len(groups) > 1),
        *["calming\nm"] * entries,
        *["angle\n°"] * tilted,
        *map(names.__getitem__, keys),
    ]
    note = f"Properties are at the {settings[0].properties_at} temperature, and {PLUS_MINUS}."
    return DisplayTable("Results", headings, rows, [note])


def point_data(results: Sequence[DuctResult]) -> dict[str, Data]:
    means = [key for key, value in results[0].values.items() if isinstance(value, float)]
    local = [key for key in results[0].values if key not in means]
    head = ["point", "method", "angle_deg", "calming_m", *paired(means), "regime", "forecast", "emulated", "warnings"]
    head += ["fluid", "heat_from", "properties_at", "configuration", "advice"]
    table: Data = [head]
    along: Data = [["point", "method", "x_m", *paired(local), "emulated"]]
    for r in results:
        numbers = [number for key in means for number in (r[key], r.u[key])]
        flags = [r.regime, int(r.forecast), int(r.emulated), "; ".join(r.warnings), r.fluid, r.heat_from]
        flags += [r.properties_at, r.configuration, "; ".join(r.advice)]
        table.append([r.label, r.method, r.angle_deg, r.calming_m, *numbers, *flags])
        for i, x in enumerate(r.x_m.tolist()):
            along.append(
                [r.label, r.method, x, *(float(a[key][i]) for key in local for a in (r.values, r.u)), int(r.emulated)]
            )
    return {"points": table, "stations": along}
