"""What the terminal and a report say of an exchanger."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from heatrig.display.tables import Data, DisplayTable, budget_table, paired, short_labels
from heatrig.display.text import PLUS_MINUS, with_u
from heatrig.experiments.exchanger import manuscript
from heatrig.experiments.exchanger.fits import fit_study, wilson_data
from heatrig.experiments.exchanger.result import ExchangerResult
from heatrig.experiments.laws import Fits
from heatrig.experiments.loaded_file import LoadedFile
from heatrig.experiments.presenting.laws import fit_data, fit_tables
from heatrig.experiments.presenting.manuscript import Equation
from heatrig.experiments.presenting.presenter import Presenter

_HEAT_COLUMNS = {
    "hot_heat_W": "hot heat\nW",
    "cold_heat_W": "cold heat\nW",
    "energy_balance": "balance",
    "heat_W": "heat\nW",
}
_COLUMNS = {"UA_W_K": "UA\nW/K", "U_W_m2K": "U\nW/m² K", "effectiveness": "ε", "NTU": "NTU"}
_WORDS = ("configuration", "arrangement", "hot_fluid", "cold_fluid")


class ExchangerPresenter(Presenter):
    quantities = {
        "hot_heat_W": "heat of the hot stream, W", "cold_heat_W": "heat of the cold stream, W", "heat_W": "heat, W",
        "lmtd_K": "log-mean difference, K", "UA_W_K": "UA, W/K", "U_W_m2K": "U, W/m² K",
        "effectiveness": "effectiveness", "NTU": "NTU", "Re": "Re in the inner tube",
    }  # fmt: skip
    budgets = {"UA_W_K": "budget"}

    @property
    def method_text(self) -> str:
        return "log-mean temperature difference, with the heats of the two streams reconciled"

    def _table(self, title: str, cells: list[dict[str, str]], notes: list[str]) -> DisplayTable:
        """`cells` are by point and heading. A column that no point fills is left out."""
        headings = [heading for heading in cells[0] if any(row[heading] not in ("", "–") for row in cells)]
        labels = short_labels([each.label for each in self.results])
        rows = [[label, *(row[name] or "–" for name in headings)] for label, row in zip(labels, cells, strict=True)]
        return DisplayTable(title, ["point", *headings], rows, notes)

    def _varied_words(self, result: ExchangerResult) -> dict[str, str]:
        varied = [word for word in _WORDS if len({getattr(each, word) for each in self.results}) > 1]
        return {word.replace("_", " "): getattr(result, word) for word in varied}

    def table(self) -> DisplayTable:
        cells = []
        for each in self.results:
            row = self._varied_words(each)
            row["Re"] = f"{each['Re']:.0f}" if math.isfinite(each["Re"]) else ""
            cells.append(row | {heading: with_u(each[key], each.u[key]) for key, heading in _COLUMNS.items()})
        arrangements = {each.arrangement for each in self.results}
        shared = f"The arrangement is {arrangements.pop()}. " if len(arrangements) == 1 else ""
        return self._table("", cells, [f"{shared}ε is the effectiveness. {PLUS_MINUS}."])

    def _heats_table(self) -> DisplayTable:
        cells = []
        for each in self.results:
            row = {heading: with_u(each[key], each.u[key]) for key, heading in _HEAT_COLUMNS.items()}
            row["balance"] = f"{each['energy_balance']:.2f}" if math.isfinite(each["energy_balance"]) else ""
            row["log-mean ΔT\nK"] = with_u(each["lmtd_K"], each.u["lmtd_K"])
            row["F"] = f"{each['F']:.3f}" if each["F"] != 1 else ""
            cells.append(row)
        has_balance = any(row["balance"] for row in cells)
        notes = ["The balance is the cold stream's heat divided by the hot stream's."] if has_balance else []
        return self._table("Heats", cells, notes)

    def details(self, *wanted: str) -> list[DisplayTable]:
        budgets = [budget_table(each.label, each, "UA_W_K", each.budget) for each in self.results if "budget" in wanted]
        return [self._heats_table(), *budgets]

    def data(self) -> dict[str, Data]:
        keys = list(self.results[0].u)
        table: Data = [["point", *paired(keys), *_WORDS, "emulated", "warnings", "advice"]]
        for each in self.results:
            numbers = [number for key in keys for number in (each[key], each.u[key])]
            words = [getattr(each, word) for word in _WORDS]
            table.append(
                [each.label, *numbers, *words, int(each.emulated), "; ".join(each.warnings), "; ".join(each.advice)]
            )
        return {"points": table}

    @cached_property
    def fits(self) -> Fits:
        return fit_study(self.results)

    def study(self) -> tuple[list[DisplayTable], dict[str, Data], list[str]]:
        worst = max(self.results, key=lambda each: each.u["UA_W_K"] / each["UA_W_K"])
        title = f"Uncertainty budget of the least certain point, {worst.label}"
        tables = [self._heats_table(), *fit_tables(self.fits), budget_table(title, worst, "UA_W_K", worst.budget)]
        is_double_pipe = any(each.pipe for each in self.results)
        warnings = [*self.fits.messages, *self.fits.misfits] if is_double_pipe else []
        return tables, fit_data(self.fits) | wilson_data(self.fits), warnings

    def paper_tables(self) -> dict[str, DisplayTable]:
        tables = {"results": replace(self.table(), title="Results"), "heats": self._heats_table()}
        for name, table in tables.items():
            numbered = [[str(number), *row[1:]] for number, row in enumerate(table.rows, 1)]
            tables[name] = replace(table, rows=numbered)
        return tables

    def plots(self) -> list[Any]:
        from heatrig.experiments.exchanger.figures import exchanger_plots

        return [*exchanger_plots(self.results, self.fits), *super().plots()]

    def dimensions(self, sources: Sequence[LoadedFile]) -> DisplayTable | None:
        return manuscript.dimensions(sources[0].rig)

    def equations(self, sources: Sequence[LoadedFile]) -> list[Equation]:
        return manuscript.equations(self.results, self.fits)

    def paragraph(self, sources: Sequence[LoadedFile]) -> str:
        return manuscript.paragraph(self.results, self.fits, sources)
