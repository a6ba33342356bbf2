"""What a report says of a fin."""

from collections.abc import Iterator, Sequence
from typing import Any

from heatrig.display.tables import Data, DisplayTable
from heatrig.experiments.external.presenter import GROUPS, RADIATION, ExternalPresenter, emissivity_text
from heatrig.experiments.fin.reduction import FinResult
from heatrig.experiments.fin.rig import FinRig, FinSection
from heatrig.experiments.loaded_file import LoadedFile
from heatrig.experiments.presenting.manuscript import Equation, dimensions_table
from heatrig.experiments.presenting.residuals import residual_data, signed_K


def _stations(result: FinResult) -> Iterator[tuple[float, float, float]]:
    return zip(result["x_m"], result["wall_C"], result["fitted_C"], strict=True)


def _described(fin: FinSection) -> str:
    if fin.width_mm:
        return f"rectangular fin of {fin.width_mm:g} mm width, {fin.thickness_mm:g} mm thickness"
    if fin.bore_mm:
        return f"hollow fin of {fin.diameter_mm:g} mm outside diameter, {fin.bore_mm:g} mm bore"
    return f"pin fin of {fin.diameter_mm:g} mm diameter"


class FinPresenter(ExternalPresenter):
    quantities = {
        "base_C": "base temperature, °C", "m_per_m": "m, 1/m", "efficiency": "efficiency",
        "base_heat_W": "heat through the base, W", "Re": "Re", "Ra": "Ra", "h": "h, W/m² K",
        "h_convective": "convective h, W/m² K", "Nu": "Nu",
    }  # fmt: skip
    columns = {
        "m_per_m": "fin parameter\nm, 1/m", "efficiency": "efficiency", "base_heat_W": "base heat\nW", "h": "h\nW/m² K",
        "h_convective": "h_c\nW/m² K",
    }  # fmt: skip

    @property
    def method_text(self) -> str:
        return "fin equation: fitted to the temperature profile, with radiation and the tip's loss"

    def details(self, *wanted: str) -> list[DisplayTable]:
        profiles = [
            DisplayTable(
                f"{each.label}, along the fin",
                ["x, mm", "read, °C", "fitted, °C", "residual, K"],
                [
                    [f"{1000 * x_m:g}", f"{read_C:.2f}", f"{fitted_C:.2f}", signed_K(read_C - fitted_C)]
                    for x_m, read_C, fitted_C in _stations(each)
                ],
            )
            for each in self.results
            if "local" in wanted
        ]
        return [*profiles, *super().details(*wanted)]

    def data(self) -> dict[str, Data]:
        rows = ([each.label, *station, int(each.emulated)] for each in self.results for station in _stations(each))
        stations: Data = [["point", "x_m", "wall_C", "fitted_C", "emulated"], *rows]
        return super().data() | {"stations": stations} | residual_data(self.results)

    def plots(self) -> list[Any]:
        from heatrig.experiments.fin.figures import profile_plot

        return [profile_plot(self.results), *super().plots()]

    def _rig_sentences(self, rig: FinRig) -> list[str]:
        fin = rig.fin
        said = [
            f"A [material] {_described(fin)}, {fin.length_mm:g} mm length and conductivity "
            f"{fin.conductivity_W_mK:g} W/m K was heated at its base, and read by {len(rig.indices('wall'))} sensors.",
            "The one-dimensional fin equation was fitted to the readings by least squares, for the base's temperature "
            f"and one convective coefficient. It includes the tip's loss, and radiation with {emissivity_text(rig)}.",
        ]
        if fin.bore_mm:
            said.append("The surface of the bore was taken to pass no heat.")
        if fin.width_mm:
            said.append("The fin was compared with a cylinder of the same perimeter.")
        return said

    def dimensions(self, sources: Sequence[LoadedFile]) -> DisplayTable:
        rig = sources[0].rig
        fin = rig.fin
        sizes = {
            **{key.replace("_", ", "): size_mm for key, size_mm in fin.sizes_mm.items()},
            "length, mm": fin.length_mm,
            "conductivity, W/m K": fin.conductivity_W_mK,
        }
        return dimensions_table(sizes | self._surface_sizes(rig))

    def equations(self, sources: Sequence[LoadedFile]) -> list[Equation]:
        return [
            Equation(
                "k_f A_c θ″ = P (h_c + h_r) θ,  θ = T_w − T_∞",
                "The fin equation. A_c is the metal's cross-section, and P the outer perimeter.",
            ),
            Equation("−k_f θ′ = (h_c + h_r) θ", "The condition at the tip."),
            RADIATION,
            Equation(
                "h = Q / (A θ_m),  m = √(h P / (k_f A_c))", "Q passes through the base, and θ_m is the surface's mean."
            ),
            Equation("η = θ_m / θ_0", "The efficiency, where θ_0 is at the base."),
            GROUPS,
        ]
