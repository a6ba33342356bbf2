"""What a report says of a heated body."""

from collections.abc import Sequence

from heatrig.display.tables import DisplayTable
from heatrig.experiments.external.presenter import GROUPS, RADIATION, ExternalPresenter, emissivity_text
from heatrig.experiments.heated_body.rig import BodyRig
from heatrig.experiments.loaded_file import LoadedFile
from heatrig.experiments.presenting.manuscript import Equation, dimensions_table, value_span


class BodyPresenter(ExternalPresenter):
    quantities = {
        "mean_wall_C": "wall temperature, °C", "power_W": "power, W", "Re": "Re", "Ra": "Ra", "h": "h, W/m² K",
        "h_convective": "convective h, W/m² K", "Nu": "Nu",
    }  # fmt: skip
    columns = {"h": "h\nW/m² K", "h_convective": "h_c\nW/m² K"}

    @property
    def method_text(self) -> str:
        return "energy balance: the power, less radiation and the end losses, leaves by convection"

    def _rig_sentences(self, rig: BodyRig) -> list[str]:
        shape, loss_W_K = "[shape]" if rig.shape == "other" else rig.shape, rig.body.loss_W_K
        radiated = value_span((100 * each["radiation_W"] / each["power_W"] for each in self.results), ".1f")
        return [
            f"A [material] {shape} with a surface of {rig.area_m2:.4g} m² was heated electrically with "
            f"{value_span(each['power_W'] for each in self.results)} W.",
            f"Its temperature is the mean of {len(rig.indices('wall'))} sensors.".replace(
                "the mean of 1 sensors", "from one sensor"
            ),
            f"Radiation was subtracted with {emissivity_text(rig)}, and took {radiated} % of the power.",
            f"The end losses were subtracted as {loss_W_K:g} W/K." if loss_W_K else "No end losses were subtracted.",
        ]

    def dimensions(self, sources: Sequence[LoadedFile]) -> DisplayTable:
        rig = sources[0].rig
        sizes = {
            "shape": rig.shape != "other" and rig.shape,
            "area, m²": rig.area_m2,
            "length in Nu, mm": rig.length_scale_mm,
        }
        return dimensions_table(sizes | self._surface_sizes(rig) | {"end losses, W/K": rig.body.loss_W_K})

    def equations(self, sources: Sequence[LoadedFile]) -> list[Equation]:
        return [
            Equation(
                "h = (P − G (T_w − T_∞)) / (A (T_w − T_∞))", "The coefficient with radiation. G gives the end losses."
            ),
            RADIATION,
            Equation("h_c = h − h_r", "The convective coefficient."),
            GROUPS,
        ]
