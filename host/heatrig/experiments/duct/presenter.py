"""The tables, the figures and the methods paragraph of a study of a tube."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from heatrig import __version__
from heatrig.experiments.duct.fits import ZERO_ANGLE_NOTE, Fits, fit_study
from heatrig.experiments.duct.point import DuctResult
from heatrig.experiments.duct.rig import TubeRig
from heatrig.experiments.duct.tables import (
    METHOD_TEXT,
    budget_table,
    fit_data,
    fit_tables,
    point_data,
    points_table,
    stations_table,
)
from heatrig.experiments.point import Point
from heatrig.report.manuscript import UNCERTAINTY_SENTENCE, calibration_sentence, joined, opening_sentences, value_span
from heatrig.report.presenter import Presenter
from heatrig.report.tables import Data, DisplayTable
from heatrig.study.loading import LoadedFile

_TUBE = {
    "wall_C": "wall temperature, °C", "bulk_C": "bulk temperature, °C", "power_W": "power, W",
    "heat_flux_W_m2": "heat flux, W/m²", "Re_inlet": "inlet Re", "Re": "Re", "Ra": "Ra",
    "h_local_W_m2K": "local h, W/m² K", "Nu_local": "local Nu", "Nu": "mean Nu",
}  # fmt: skip


def _flow_meter(point: Point, rig: TubeRig) -> str:
    if math.isfinite(point.mean.of("manometer")):
        return f"an orifice of {rig.flow.orifice_mm:g} mm (discharge coefficient {rig.flow.discharge_coefficient:g})"
    return "[the flow meter]"


def _steadiness(points: Sequence[Point]) -> str:
    logged = [point for point in points if point.time_s is not None]
    said = ["[Say how the steady state of the typed points was judged.]"] * (len(logged) < len(points))
    for how, count in Counter(point.criterion for point in logged).items():
        said.append(f"Each {'point' if count == len(points) else f'of {count} points'} {how}.")
    return " ".join(said)


def _reduction(rig: TubeRig, method: str) -> str:
    if method == "corrected":
        return (
            "The local heat transfer coefficient was found by fitting a model of the wall, with axial and radial "
            "conduction and local losses, "
            "and of the fluid's warming to the wall temperatures. The mean Nusselt number is the integral mean over "
            "the heated length."
        )
    rules = rig.published
    mean = (
        "the length average of the local values" if rules.mean_Nu == "of-local" else "formed from the mean temperatures"
    )
    return (
        f"The heat flux was taken as uniform over the tube's {'inner' if rules.flux_diameter == 'bore' else 'outer'} "
        "surface and the bulk temperature as linear along it; "
        "axial conduction in the wall was neglected, and the bias from that is not in the stated uncertainty. The "
        f"mean Nusselt number is {mean}."
    )


def tube_methods(sources: Sequence[LoadedFile], results: Sequence[DuctResult]) -> str:
    rig, points = sources[0].rig, [point for source in sources for point in source.points]
    tube, insulation, first = rig.tube, rig.lagging, results[0]
    entries = (
        f"a {m:g} m calming section" if m else "no calming section" for m in sorted({r.calming_m for r in results})
    )
    outlets = len(rig.indices("outlet"))
    percent = [100 * result.u["Nu"] / result["Nu"] for result in results]
    return " ".join([
        *opening_sentences(any(result.emulated for result in results), sources),
        f"The test section was a [material] tube of {tube.bore_mm:g} mm bore and {tube.outside_mm:g} mm "
        "outside diameter "
        f"(wall conductivity {tube.conductivity_W_mK:g} W/m K), heated over {tube.length_mm:g} mm, with "
        f"{joined(entries)}"
        + (f" and {insulation.thickness_mm:g} mm of insulation." if insulation else "."),
        f"The wall temperature was measured by {len(rig.indices('wall'))} sensors at {len(first.x_m)} heated stations, "
        f"and that of the {first.fluid} by {len(rig.indices('inlet'))} at the inlet"
        + (f" and {outlets} at the {'mixed' if tube.outlet_mixed else 'unmixed'} outlet." if outlets else "."),
        calibration_sentence(sources),
        f"The flow was measured with {joined(_flow_meter(point, rig) for point in points)}.",
        _steadiness([point for point in points if any(result.label.endswith(point.label) for result in results)]),
        f"The heat taken up was {joined(result.heat_from for result in results)}.",
        _reduction(rig, first.method),
        "Nu, Re and Ra are based on the bore, with properties from CoolProp (Bell et al., 2014) at the "
        f"{rig.properties_at} temperature.",
        f"The points cover Re {value_span(r['Re'] for r in results)} (at the inlet, "
        f"{value_span(r['Re_inlet'] for r in results)}), "
        f"Ra {value_span(r['Ra'] for r in results)}, "
        f"heat fluxes of {value_span(r['heat_flux_W_m2'] for r in results)} W/m², "
        f"and an inclination of {value_span(r.angle_deg for r in results)}°, positive for upward flow.",
        "The energy balance was "
        f"{value_span((r['energy_balance'] for r in results if np.isfinite(r['energy_balance'])), '.2f')}."
        if any(np.isfinite(r["energy_balance"]) for r in results) else "No energy balance could be made.",
        UNCERTAINTY_SENTENCE,
        f"That of the mean Nusselt number is {value_span(percent, '.1f')} %.",
        f"The data were reduced with heatrig {__version__} ({first.method} method).",
    ])  # fmt: skip


class DuctPresenter(Presenter):
    quantities = _TUBE

    @cached_property
    def _fits(self) -> Fits:
        return fit_study(self.results)

    @property
    def method_text(self) -> str:
        return f"{self.method}: {METHOD_TEXT[self.method]}"

    def table(self) -> DisplayTable:
        return points_table(self.by_method, self.method)

    def details(self, *wanted: str) -> list[DisplayTable]:
        makers = [stations_table] * ("local" in wanted) + [budget_table] * ("budget" in wanted)
        return [make(result) for result in self.results for make in makers]

    def data(self) -> dict[str, Data]:
        return point_data(self.results)

    def study(self) -> tuple[list[DisplayTable], dict[str, Data], list[str]]:
        worst = max(self.results, key=lambda result: result.u["Nu"] / result["Nu"])
        shown = [*fit_tables(self._fits), budget_table(worst, "Uncertainty budget of the least certain point, ")]
        return shown, fit_data(self._fits), [message for message in self._fits.messages if message != ZERO_ANGLE_NOTE]

    def plots(self) -> list[Any]:
        from heatrig.experiments.duct.figures.study_plots import study_plots

        return study_plots(self.results, self._fits)

    def paragraph(self, sources: Sequence[LoadedFile]) -> str:
        return tube_methods(sources, self.results)
