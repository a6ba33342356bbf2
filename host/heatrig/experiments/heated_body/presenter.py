"""What a report says of a heated body."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from heatrig.display.tables import Data, DisplayTable, paired
from heatrig.display.text import PLUS_MINUS, with_u
from heatrig.experiments.external.end_loss import loss_sentence
from heatrig.experiments.external.presenter import GROUPS, RADIATION, ExternalPresenter, emissivity_text
from heatrig.experiments.external.result import ExternalResult
from heatrig.experiments.heated_body.rig import BodyRig
from heatrig.experiments.loaded_file import LoadedFile
from heatrig.experiments.presenting.manuscript import Equation, dimensions_table, value_span
from heatrig.experiments.presenting.residuals import residual_data, residual_tables

_LOCAL = ("wall_C", "h_local_W_m2K", "Nu_local")


def _local_table(result: ExternalResult) -> DisplayTable:
    columns = {"x\nmm": [f"{1000 * x_m:g}" for x_m in result.x_m]}
    for key, heading in zip(_LOCAL, ("wall\n°C", "local h\nW/m² K", "local Nu"), strict=True):
        pairs = zip(result[key], result.u[key], strict=True)
        columns[heading] = [with_u(value, u) if math.isfinite(value) else "–" for value, u in pairs]
    notes = [f"h includes radiation. Nu does not, and is based on {result.local_length}. {PLUS_MINUS}."]
    expected = result["Nu_local_expected"]
    if np.isfinite(expected).any():
        columns["Nu by the\ncorrelation"] = [f"{nu:.3g}" if math.isfinite(nu) else "–" for nu in expected]
        notes.append(f"The local correlation is {result.local_correlation}.")
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return DisplayTable(f"{result.label}, along the body", list(columns), rows, notes)


def _station_rows(result: ExternalResult) -> Iterator[list[Any]]:
    for n, x_m in enumerate(result.x_m.tolist()):
        numbers = [float(number[n]) for key in _LOCAL for number in (result[key], result.u[key])]
        yield [result.label, x_m, *numbers, float(result["Nu_local_expected"][n]), int(result.emulated)]


class BodyPresenter(ExternalPresenter):
    quantities = {
        "mean_wall_C": "wall temperature, °C", "power_W": "power, W", "Re": "Re", "Ra": "Ra", "h": "h, W/m² K",
        "h_convective": "convective h, W/m² K", "Nu": "Nu",
    }  # fmt: skip
    columns = {"h": "h\nW/m² K", "h_convective": "h_c\nW/m² K"}

    @property
    def method_text(self) -> str:
        return "energy balance: the power, less radiation and the end losses, leaves by convection"

    @property
    def _with_stations(self) -> list[ExternalResult]:
        return [each for each in self.results if len(each.x_m)]

    def details(self, *wanted: str) -> list[DisplayTable]:
        shown = self._with_stations if "local" in wanted else []
        local = [table for each in shown for table in (_local_table(each), *residual_tables(each))]
        return [*local, *super().details(*wanted)]

    def data(self) -> dict[str, Data]:
        rows = [row for each in self._with_stations for row in _station_rows(each)]
        if not rows:
            return super().data()
        stations: Data = [["point", "x_m", *paired(_LOCAL), "Nu_local_expected", "emulated"], *rows]
        return super().data() | {"stations": stations} | residual_data(self.results)

    def plots(self) -> list[Any]:
        from heatrig.experiments.heated_body.figures import local_plot

        local = [local_plot(self._with_stations)] if self._with_stations else []
        return [*local, *super().plots()]

    def _wall_sentences(self, rig: BodyRig) -> Iterator[str]:
        axis = rig.axis
        body = rig.body
        if body.jet:
            distance = f"{body.nozzle_distance_mm:g} mm" if body.nozzle_distance_mm else "[distance]"
            yield f"A {body.jet} jet struck it, from a nozzle of {rig.length_scale_mm:g} mm at {distance}."
        if not axis:
            count = len(rig.indices("wall"))
            yield "Its temperature is " + (f"the mean of {count} sensors." if count > 1 else "from one sensor.")
            return
        yield (
            f"The heat flux was taken as uniform, and the wall was read at {len(axis.stations(rig.names))} positions "
            f"along {1000 * axis.length_m:.4g} mm. Its mean temperature is weighted by area"
            f"{', in rings' if axis.rings else ''}, from a smooth profile that was fitted to the readings."
        )
        if body.wall_mm:
            yield (
                f"The local h is from that fit, which includes conduction along a wall of {body.wall_mm:g} mm and "
                f"{body.conductivity_W_mK:g} W/m K."
            )
        else:
            yield "The local h is the flux over the local temperature difference, with no conduction along the wall."
        if axis.from_an_edge:
            yield "The local Nu is based on the distance x from the edge."

    def _comparison_sentences(self) -> Iterator[str]:
        yield from super()._comparison_sentences()
        for name in dict.fromkeys(filter(None, (each.local_correlation for each in self.results))):
            members = [each for each in self.results if each.local_correlation == name]
            ratios = np.concatenate([each["Nu_local"] / each["Nu_local_expected"] for each in members])
            if np.isfinite(ratios).any():
                span = value_span(ratios[np.isfinite(ratios)], ".2f")
                yield f"The local Nu is {span} times that of the local correlation ({name})."

    def _rig_sentences(self, rig: BodyRig) -> list[str]:
        shape = "[shape]" if rig.shape == "other" else rig.shape
        radiated = value_span((100 * each["radiation_W"] / each["power_W"] for each in self.results), ".1f")
        return [
            f"A [material] {shape} with a surface of {rig.area_m2:.4g} m² was heated electrically with "
            f"{value_span(each['power_W'] for each in self.results)} W.",
            *self._wall_sentences(rig),
            f"Radiation was subtracted with {emissivity_text(rig)}, and took {radiated} % of the power.",
            loss_sentence(rig.body.loss_W_K),
        ]

    def dimensions(self, sources: Sequence[LoadedFile]) -> DisplayTable:
        rig = sources[0].rig
        sizes = {
            "shape": rig.shape != "other" and rig.shape,
            "area, m²": rig.area_m2,
            "length in Nu, mm": rig.length_scale_mm,
            "length along x, mm": rig.heated_length_mm and round(rig.heated_length_mm, 1),
            "wall, mm": rig.body.wall_mm,
            "wall's conductivity, W/m K": rig.body.wall_mm and rig.body.conductivity_W_mK,
            "nozzle's distance, mm": rig.body.nozzle_distance_mm,
        }
        return dimensions_table(sizes | self._surface_sizes(rig) | {"end losses, W/K": rig.body.loss_W_K})

    def equations(self, sources: Sequence[LoadedFile]) -> list[Equation]:
        return [
            Equation(
                "h = (P − G (T_w − T_∞)) / (A (T_w − T_∞))", "The coefficient with radiation. G gives the end losses."
            ),
            RADIATION,
            Equation("h_c = h − h_r", "The convective coefficient."),
            *_local_equations(sources[0].rig),
            GROUPS,
        ]


def _local_equations(rig: BodyRig) -> Iterator[Equation]:
    axis = rig.axis
    if not axis:
        return
    yield Equation("T_w = ∫ T(x) dA / A", "The mean temperature of the wall.")
    if not axis.wall_W_K:
        yield Equation("h_x = (P / A) / (T(x) − T_∞) − G / A", "The local coefficient, with radiation.")
        return
    conduction = "k_w t (x T′)′ / x" if axis.rings else "k_w t T″"
    yield Equation(
        f"P / A + {conduction} = h_x (T − T_∞) + q_loss",
        "The balance that gives the local coefficient, with radiation. t is the wall's cross-section over its width.",
    )
