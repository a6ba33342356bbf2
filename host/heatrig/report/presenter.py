"""How the results of one experiment are shown. The default suits results that are only some numbers."""

import importlib
from collections.abc import Mapping, Sequence
from typing import Any, cast

from heatrig.report.manuscript import calibration_sentence, opening_sentences
from heatrig.report.tables import Data, DisplayTable, paired
from heatrig.report.text import PLUS_MINUS, with_u
from heatrig.results import Result
from heatrig.study.loading import LoadedFile


class Presenter:
    noun = "points"
    quantities: Mapping[str, str] = {}  # for the table of uncertainties: each key of a result, and its name

    def __init__(self, by_method: Mapping[str, Sequence[Any]], method: str) -> None:
        self.by_method, self.method, self.results = by_method, method, by_method[method]
        self.quantities = self.quantities or {key: key for key in self.results[0].u}

    @property
    def method_text(self) -> str:
        return self.method

    def table(self) -> DisplayTable:
        rows = [[each.label, *(with_u(each[key], each.u[key]) for key in self.quantities)] for each in self.results]
        return DisplayTable("", ["point", *self.quantities], rows, [f"{PLUS_MINUS}."])

    def details(self, *wanted: str) -> list[DisplayTable]:
        """Further tables for each result, by the options that ask for them."""
        return []

    def data(self) -> dict[str, Data]:
        """In full, by the name of each table. The first has a row for each result."""
        keys = list(self.quantities)
        rows = ([r.label, *(n for key in keys for n in (r[key], r.u[key])), int(r.emulated)] for r in self.results)
        return {self.noun: [["point", *paired(keys), "emulated"], *rows]}

    def study(self) -> tuple[list[DisplayTable], dict[str, Data], list[str]]:
        """What a report adds about all the results together: tables to show, tables in full, and warnings."""
        return [], {}, []

    def plots(self) -> list[Any]:
        return []

    def paragraph(self, sources: Sequence[LoadedFile]) -> str:
        opening = opening_sentences(any(each.emulated for each in self.results), sources)
        return " ".join([*opening, "[Describe the rig and the method.]", calibration_sentence(sources)])


def presenter_for(by_method: Mapping[str, Sequence[Result]], method: str) -> Presenter:
    module, name = by_method[method][0].presenter.split(":")
    return cast(Presenter, getattr(importlib.import_module(module), name)(by_method, method))
