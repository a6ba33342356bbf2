"""A study's power laws as tables."""

from collections import defaultdict

from heatrig.display.tables import Data, DisplayTable
from heatrig.experiments.duct.fits import Fits, Law, entry_suffix, prandtl_exponent_of
from heatrig.experiments.presenting.laws import LAWS_NOTE, law_cells, law_span


def _formula(law: Law) -> str:
    if law.kind in ("angles", "general"):
        return "Nu = A (Ra/Re)^B" if law.kind == "angles" else f"Nu = C Ra^a Re^b |α|^c, {law.about['flow']} flow"
    exponent, regime = prandtl_exponent_of(law.kind, law.about), law.about.get("regime", law.kind)
    others = "".join(f" {name}^{symbol}" for name, symbol in zip(law.about.get("variables", ()), "pq", strict=False))
    prandtl = f" Pr^{exponent:g}" if regime == "turbulent" else " Pr^(1/3)"
    left = f"Nu = C Re^m{prandtl}" if exponent else "f = C Re^m"
    return f"{left}{others}, {regime} flow"


def fit_tables(found: Fits) -> list[DisplayTable]:
    by_title, shown, note = defaultdict(list), [], f"{found.method.capitalize()} method. {LAWS_NOTE}"
    pairs = {(law.configuration, law.fluid) for law in found.laws}
    fluids = len(pairs) > len({configuration for configuration, _ in pairs})
    for law in found.laws:
        by_title[_formula(law) + entry_suffix(law.calming_m)].append(law)
    for title, members in by_title.items():
        first, named = members[0], fluids or any(law.configuration for law in members)
        variables = [name for name in first.fit.ranges if name != "Ra" or first.kind == "general"]
        variables = [name for name in variables if name != "Pr" or prandtl_exponent_of(first.kind, first.about)]
        rows = [
            [
                *[", ".join(filter(None, [law.configuration, law.fluid * fluids]))] * named,
                *([f"{law.about['angle_deg']:g}"] if law.kind == "angles" else []),
                *law_cells(law.fit),
                *(law_span(law.fit, name) if name in law.fit.ranges else "–" for name in variables),
            ]
            for law in members
        ]
        headings = [*[""] * named, *["angle\n°"] * (first.kind == "angles"), *first.fit.coefficients, "n", "scatter\n%"]
        headings += [f"valid for\n{variables[0]}", *(f"and {name}" for name in variables[1:])]
        shown.append(
            DisplayTable(title, headings, rows, [*["Points at 0° are left out."] * (first.kind == "general"), note])
        )
    return shown


def fit_data(found: Fits) -> dict[str, Data]:
    head = [
        "law",
        "calming_m",
        "coefficient",
        "value",
        "low_95",
        "high_95",
        "n",
        "scatter_percent",
        "method",
        "emulated",
    ]
    table: Data = [[*head, "configuration", "fluid"]]
    for law in found.laws:
        common = [law.fit.n, law.fit.scatter_percent, found.method, int(found.emulated), law.configuration, law.fluid]
        table += [
            [law.name, law.calming_m, symbol, value, *law.fit.intervals[symbol], *common]
            for symbol, value in law.fit.coefficients.items()
        ]
    return {"fits": table} if len(table) > 1 else {}
