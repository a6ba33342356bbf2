"""The tables and the text that a study of a body and one of a fin have in common."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

from heatrig.display.tables import Data, DisplayTable, budget_table, paired, short_labels
from heatrig.display.text import PLUS_MINUS, with_u
from heatrig.experiments.external.fits import fit_study
from heatrig.experiments.external.result import ExternalResult
from heatrig.experiments.external.rig import ExternalRig
from heatrig.experiments.laws import Fits
from heatrig.experiments.loaded_file import LoadedFile
from heatrig.experiments.presenting import manuscript
from heatrig.experiments.presenting.laws import fit_data, fit_tables
from heatrig.experiments.presenting.manuscript import Equation, joined, value_span
from heatrig.experiments.presenting.presenter import Presenter
from heatrig.version import __version__

GROUPS = Equation(
    "Nu = h_c L / k,  Re = u L / ν,  Ra = g β (T_w − T_∞) L^3 Pr / ν^2",
    "The dimensionless groups, with the properties at the film temperature (T_w + T_∞) / 2.",
)
RADIATION = Equation(
    "h_r = ε σ (T_w^2 + T_∞^2) (T_w + T_∞)", "Radiation from a grey surface to a large room, in kelvin."
)


class ExternalPresenter(Presenter):
    budgets = {"Nu": "budget"}
    columns: ClassVar[Mapping[str, str]]  # of the table of points, before Nu: each key and its heading

    def _rig_sentences(self, rig: Any) -> list[str]:
        """The rig and the reduction, for a paper."""
        return []

    def _cells(self, each: ExternalResult) -> dict[str, str]:
        """By heading. A column that no point fills is left out."""
        return {
            "configuration": each.configuration,
            **{heading: with_u(each[key], each.u[key]) for key, heading in (*self.columns.items(), ("Nu", "Nu"))},
            "Nu by the\ncorrelation": f"{each['Nu_expected']:.3g}" if each.correlation else "",
            "Re": f"{each['Re']:.0f}" if math.isfinite(each["Re"]) else "",
            "Ra": f"{each['Ra']:.2e}" if each.regime != "forced convection" else "",
        }

    def table(self) -> DisplayTable:
        cells, labels = (
            [self._cells(each) for each in self.results],
            short_labels([each.label for each in self.results]),
        )
        headings = [heading for heading in cells[0] if any(row[heading] for row in cells)]
        rows = [
            [label, *(row[heading] or "–" for heading in headings)] for label, row in zip(labels, cells, strict=True)
        ]
        names = "; ".join(dict.fromkeys(filter(None, (each.correlation for each in self.results))))
        notes = [
            "h includes radiation. The convective coefficient h_c and Nu do not. The properties are at the film "
            f"temperature. {PLUS_MINUS}."
        ]
        if names:
            notes.append(f"The correlations that apply are: {names}.")
        return DisplayTable("", ["point", *headings], rows, notes)

    def details(self, *wanted: str) -> list[DisplayTable]:
        return [budget_table(each.label, each, "Nu", each.budget) for each in self.results if "budget" in wanted]

    def data(self) -> dict[str, Data]:
        first = self.results[0]
        keys = [key for key in first.u if key not in first.arrays]
        words = ("configuration", "fluid", "regime", "correlation")
        rows = (
            [
                each.label,
                *(number for key in keys for number in (each[key], each.u[key])),
                each["Nu_expected"],
                *(getattr(each, word) for word in words),
                int(each.emulated),
                "; ".join(each.warnings),
                "; ".join(each.advice),
            ]
            for each in self.results
        )
        return {"points": [["point", *paired(keys), "Nu_expected", *words, "emulated", "warnings", "advice"], *rows]}

    @cached_property
    def fits(self) -> Fits:
        return fit_study(self.results)

    def study(self) -> tuple[list[DisplayTable], dict[str, Data], list[str]]:
        worst = max(self.results, key=lambda each: each.u["Nu"] / each["Nu"])
        title = f"Uncertainty budget of the least certain point, {worst.label}"
        budget = budget_table(title, worst, "Nu", worst.budget)
        return [*fit_tables(self.fits), budget], fit_data(self.fits), [*self.fits.messages, *self.fits.misfits]

    def paper_tables(self) -> dict[str, DisplayTable]:
        table = self.table()
        rows = [[str(n), *row[1:]] for n, row in enumerate(table.rows, 1)]
        return {"results": replace(table, title="Results", rows=rows)}

    def plots(self) -> list[Any]:
        from heatrig.experiments.external.figures import nusselt_plots
        from heatrig.experiments.presenting.residual_plots import law_residual_plots

        return [*super().plots(), *nusselt_plots(self.results), *law_residual_plots(self.fits)]

    @staticmethod
    def _surface_sizes(rig: ExternalRig) -> dict[str, Any]:
        surface = rig.surface
        return {
            "orientation": "orientation" in surface.model_fields_set and surface.orientation,
            "emissivity": surface.has_emissivity and surface.emissivity,
            "wall sensors": len(rig.indices("wall")),
        }

    def _comparison_sentences(self) -> Iterator[str]:
        for name in dict.fromkeys(filter(None, (each.correlation for each in self.results))):
            ratios = (each["Nu"] / each["Nu_expected"] for each in self.results if each.correlation == name)
            yield f"Nu is {value_span(ratios, '.2f')} times that of the correlation ({name})."

    def paragraph(self, sources: Sequence[LoadedFile]) -> str:
        rig, results = sources[0].rig, self.results
        said = [
            *manuscript.opening_sentences(any(each.emulated for each in results), sources),
            *self._rig_sentences(rig),
            f"The {joined(each.fluid for each in results)} was at "
            f"{value_span((each['ambient_C'] for each in results), '.1f')} °C, "
            f"and was {' or '.join(_states(results))}.",
            *_duct_sentences(sources[0]),
            manuscript.calibration_sentence(sources),
            *manuscript.steadiness_sentences([point for source in sources for point in source.points], results),
            f"Nu, Re and Ra are based on a length of {rig.length_scale_mm:g} mm and on the film temperature.",
            *manuscript.properties_sentences(rig, (each.fluid for each in results)),
        ]
        said += [
            *self._comparison_sentences(),
            manuscript.UNCERTAINTY_SENTENCE,
            f"The expanded uncertainty of Nu is {manuscript.expanded_span(results, 'Nu')}.",
            manuscript.parts_sentence(results, "Nu"),
            f"The data were reduced with heatrig {__version__}.",
        ]
        return " ".join(filter(None, said))


def _states(results: Sequence[ExternalResult]) -> Iterator[str]:
    speeds_m_s = [each["air_speed_m_s"] for each in results]
    if 0 in speeds_m_s:
        yield "still"
    if any(speed > 0 for speed in speeds_m_s):
        yield f"flowing at {value_span(speed for speed in speeds_m_s if speed > 0)} m/s"
    if any(map(math.isnan, speeds_m_s)):
        yield "flowing at [speed]"


def _duct_sentences(source: LoadedFile) -> Iterator[str]:
    flow = source.rig.flow
    if flow.duct_area_m2:
        yield f"Where a flow was measured, the speed is that flow over a cross-section of {flow.duct_area_m2:g} m²."
    if flow.duct_area_m2 and flow.orifice_mm:
        coefficient = source.stated("flow.discharge_coefficient", f"{flow.discharge_coefficient:g}")
        yield f"The orifice had a {flow.orifice_mm:g} mm bore, and C_d was {coefficient}."


def emissivity_text(rig: ExternalRig) -> str:
    return f"an emissivity of {rig.surface.emissivity:g}" + " [assumed]" * (not rig.surface.has_emissivity)
