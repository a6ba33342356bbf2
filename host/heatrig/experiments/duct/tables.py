"""A tube's results as tables: rounded for people, and in full for spreadsheets."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from heatrig.channels.units import MM_H2O_Pa
from heatrig.experiments.duct.fits import PRANDTL_EXPONENT, Fits, PowerLaw, entry_text
from heatrig.experiments.duct.plan import Planned
from heatrig.experiments.duct.point import DuctResult
from heatrig.report.tables import Data, DisplayTable, paired, short_labels
from heatrig.report.text import PLUS_MINUS, rounded, with_u

_SHOWN_DROP_K = 0.05
METHOD_TEXT = {
    "published": "the papers' method, step by step. On a metal tube, its bias is larger than its uncertainty",
    "corrected": "allows for conduction along the wall, local losses and the fluid's true temperature profile",
}


def points_table(by_method: Mapping[str, Sequence[DuctResult]], method: str) -> DisplayTable:
    results = by_method[method]
    nusselts = {
        name: {r.label: with_u(r["Nu"], r.u["Nu"]) for r in found}
        for name, found in sorted(by_method.items(), reverse=True)
    }
    keys = ("Re_inlet", "power_W", "heat_flux_W_m2", "Re", "Ra", "energy_balance")
    rows = [
        [
            label + "*" * result.forecast,
            *(found.get(result.label, "–") for found in nusselts.values()),
            f"{result.angle_deg:g}",
            *(rounded(result[key], result.u[key]) for key in keys),
            result.regime.split()[0] if result.laminar else "turb.",
        ]
        for label, result in zip(short_labels([result.label for result in results]), results, strict=True)
    ]
    headings = ["angle\n°", "inlet\nRe", "power\nW", "flux\nW/m²", "Re", "Ra", "heat\nbal.", "regime"]
    notes = [f"{name}: {METHOD_TEXT[name]}." for name in nusselts]
    notes += [
        f"The heat input was calculated from {source}."
        for source in dict.fromkeys(result.heat_from for result in results)
    ]
    at = " or the ".join(dict.fromkeys(result.properties_at for result in results))
    notes.append(
        f"The other columns are by the {method} method. Properties are at the {at} temperature, bal. is the energy "
        f"balance, and {PLUS_MINUS}."
    )
    notes += [
        f"The readings were corrected to the steady state. The rest of the transient cannot move Nu by more than "
        f"{percent:g} %, at 95 %."
        for percent in sorted({result.precision_percent for result in results if result.precision_percent})
    ]
    notes += ["* from a forecast of the steady state."] * any(result.forecast for result in results)
    return DisplayTable("", ["point", *(f"Nu\n{name}" for name in nusselts), *headings], rows, notes)


def stations_table(result: DuctResult) -> DisplayTable:
    keys = {"wall_C": "wall\n°C"}
    if np.isfinite(result["top_minus_bottom_K"]).any():
        keys["top_minus_bottom_K"] = "top − bottom\nK"
    if np.nanmax(result["wall_drop_K"]) >= _SHOWN_DROP_K:
        keys["wall_drop_K"] = "through wall\nK"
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
        f"{key} {with_u(value, result.u[key])}" for key, value in result.values.items() if isinstance(value, float)
    )
    return DisplayTable(
        f"{result.label}, {result.method}",
        ["x\nmm", *keys.values(), *["radiation\n% of flux"] * radiates],
        rows,
        [means],
    )


def budget_table(result: DuctResult, lead: str = "") -> DisplayTable:
    total = result.u["Nu"]
    rows = [
        [name, f"{100 * u / result['Nu']:.2f}", f"{100 * (u / total) ** 2:.0f}"] for name, u in result.budget.items()
    ]
    title = f"{lead}{result.label}: Nu {with_u(result['Nu'], total)}, {result.method}"
    return DisplayTable(title, ["source", "u\n% of Nu", "share of\nvariance, %"], rows)


def _law_cells(law: PowerLaw) -> list[str]:
    cells: list[str] = []
    for symbol, value in law.coefficients.items():
        low, high = law.intervals[symbol]
        u = min(value - low, high - value) / 2
        # The coefficients' errors cancel one another, so rounding each to its own would spoil the law.
        best = f"{value:.4f}" if cells else f"{value:.4g}"
        cells.append(f"{best} ({rounded(low, u)} to {rounded(high, u)})")
    return [*cells, str(law.n), f"{law.scatter_percent:.1f}"]


def fit_tables(found: Fits) -> list[DisplayTable]:
    def span(law: PowerLaw, key: str) -> str:
        return "–".join(f"{float(f'{end:.3g}'):.0f}" if end > 100 else f"{end:.3g}" for end in law.ranges[key])

    shown, note = (
        [],
        f"{found.method.capitalize()} method. Brackets hold 95 % intervals; use the coefficients unrounded.",
    )
    for calming_m in sorted({calming for _, calming in found.angles}):
        laws = {angle: law for (angle, calming), law in found.angles.items() if calming == calming_m}
        rows = [[f"{angle:g}", *_law_cells(law), span(law, "Ra/Re"), span(law, "Re")] for angle, law in laws.items()]
        headings = ["angle\n°", "A", "B", "n", "scatter\n%", "valid for\nRa/Re", "and Re"]
        shown.append(DisplayTable(f"Nu = A (Ra/Re)^B, {entry_text(calming_m)}", headings, rows, [note]))
    for (flow, calming_m), law in found.general.items():
        valid = f"Valid for Ra {span(law, 'Ra')}, Re {span(law, 'Re')} and |α| {span(law, 'angle')}°."
        notes = [f"{valid} Points at 0° are left out.", note]
        rows = [list(pair) for pair in zip([*law.coefficients, "points", "scatter, %"], _law_cells(law), strict=True)]
        shown.append(
            DisplayTable(f"Nu = C Ra^a Re^b |α|^c, {flow} flow, {entry_text(calming_m)}", ["", "value"], rows, notes)
        )
    for calming_m, law in found.turbulent.items():
        rows = [[*_law_cells(law), span(law, "Re"), span(law, "Pr")]]
        title = f"Nu = C Re^m Pr^{PRANDTL_EXPONENT}, turbulent flow, {entry_text(calming_m)}"
        shown.append(DisplayTable(title, ["C", "m", "n", "scatter\n%", "valid for\nRe", "and Pr"], rows, [note]))
    return shown


def plan_table(planned: Sequence[Planned], basis: str) -> DisplayTable:
    orifice = planned[0].manometer_Pa is not None
    rows = []
    for number, point in enumerate(planned, 1):
        dp = point.manometer_Pa or 0.0
        meter = [f"{dp:.1f}", f"{dp / MM_H2O_Pa:.2f}"] if orifice else [f"{point.flow_m3h:.2f}"]
        numbers = (point.calming_m, point.angle_deg, point.re, point.heat_flux_W_m2)
        state = point.covered_by or ("warning" if point.warnings else "")
        u = "–" if point.u_Nu_percent is None else f"{point.u_Nu_percent:.{int(point.u_Nu_percent < 10)}f}"
        estimates = [f"{point.voltage_V:.0f}", *meter, f"{point.wall_C:.0f}", u]
        rows.append([str(number), *(f"{n:g}" for n in numbers), *estimates, state])
    meter = ["mano.\nPa", "mano.\nmm H2O"] if orifice else ["flow\nm³/h"]
    headings = [
        "",
        "calming\nm",
        "angle\n°",
        "inlet\nRe",
        "flux\nW/m²",
        "variac\nV",
        *meter,
        "wall\n°C",
        "u(Nu)\n%",
        "covered\nby",
    ]
    covered = sum(point.covered_by is not None for point in planned)
    notes = [
        f"{covered} of {len(planned)} points are covered. Variac and wall temperature are estimates for a 25 °C room."
    ]
    sources = Counter(point.largest_source for point in planned if point.largest_source)
    largest = "; ".join(f"{source} at {count} of the points" for source, count in sources.most_common())
    notes += [f"u(Nu) is the standard uncertainty to expect{basis}. Its largest source is {largest}."] * bool(sources)
    return DisplayTable("", headings, rows, notes)


def point_data(results: Sequence[DuctResult]) -> dict[str, Data]:
    means = [key for key, value in results[0].values.items() if isinstance(value, float)]
    local = [key for key in results[0].values if key not in means]
    head = ["point", "method", "angle_deg", "calming_m", *paired(means), "regime", "forecast", "emulated", "warnings"]
    head += ["fluid", "heat_from", "properties_at"]
    table: Data = [head]
    along: Data = [["point", "method", "x_m", *paired(local), "emulated"]]
    for r in results:
        numbers = [number for key in means for number in (r[key], r.u[key])]
        flags = [r.regime, int(r.forecast), int(r.emulated), "; ".join(r.warnings), r.fluid, r.heat_from]
        flags += [r.properties_at]
        table.append([r.label, r.method, r.angle_deg, r.calming_m, *numbers, *flags])
        for i, x in enumerate(r.x_m.tolist()):
            along.append(
                [r.label, r.method, x, *(float(a[key][i]) for key in local for a in (r.values, r.u)), int(r.emulated)]
            )
    return {"points": table, "stations": along}


def fit_data(found: Fits) -> dict[str, Data]:
    table: Data = [
        ["law", "calming_m", "coefficient", "value", "low_95", "high_95", "n", "scatter_percent", "method", "emulated"]
    ]
    for name, calming_m, law in found.named():
        common = [law.n, law.scatter_percent, found.method, int(found.emulated)]
        table += [
            [name, calming_m, symbol, value, *law.intervals[symbol], *common]
            for symbol, value in law.coefficients.items()
        ]
    return {"fits": table} if len(table) > 1 else {}
