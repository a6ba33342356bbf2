"""The tables, the figures and the methods paragraph of a study of cooling curves."""

from collections.abc import Sequence
from typing import Any

from heatrig.display.tables import Data, DisplayTable, paired, short_labels
from heatrig.display.text import PLUS_MINUS, rounded, with_u
from heatrig.experiments.cooling.curve import Curve
from heatrig.experiments.external.end_loss import loss_sentence
from heatrig.experiments.loaded_file import LoadedFile
from heatrig.experiments.presenting.manuscript import (
    UNCERTAINTY_SENTENCE,
    Equation,
    calibration_sentence,
    dimensions_table,
    expanded_span,
    opening_sentences,
    value_span,
)
from heatrig.experiments.presenting.presenter import Presenter
from heatrig.experiments.presenting.residuals import residual_data
from heatrig.version import __version__


def curves_table(found: Sequence[Curve]) -> DisplayTable:
    compared = any(curve.Nu_churchill_bernstein for curve in found)
    rows = [
        [
            label,
            *(with_u(getattr(curve, key), curve.u[key]) for key in ("h", "Nu", "tau_s", "Bi")),
            f"{curve.start_C:.0f}→{curve.end_C:.0f}",
            f"{100 * curve.radiation_share:.1f}",
            *[f"{curve.Nu_churchill_bernstein:.0f}" if curve.Nu_churchill_bernstein else "–"] * compared,
        ]
        for label, curve in zip(short_labels([curve.label for curve in found]), found, strict=True)
    ]
    headings = ["curve", "h\nW/m² K", "Nu", "τ\ns", "Bi", "°C", "radiation\n% of h"]
    notes = [f"h includes radiation. τ is the time constant. {PLUS_MINUS}."]
    if compared:
        headings.append("Nu by the\ncorrelation")
        notes.append(
            "The correlation is Churchill and Bernstein's, with k at the film temperature. The measured Nu has k at "
            "the ambient temperature."
        )
    return DisplayTable("", headings, rows, notes)


def curve_details(curve: Curve) -> list[DisplayTable]:
    steps = [
        [f"{time_s:.1f}", f"{celsius:.1f}", with_u(h, u_h), with_u(nu, u_nu)]
        for time_s, celsius, h, nu, u_h, u_nu in zip(*curve.steps.values(), strict=True)
    ]
    sensors = [
        [name, *(rounded(value, curve.u[key]) for key, value in own.items()), f"{curve.residual_K[name]:.2f}"]
        for name, own in curve.sensors.items()
    ]
    return [
        DisplayTable(f"{curve.label}, step by step", ["time, s", "°C", "h, W/m² K", "Nu"], steps),
        DisplayTable(
            f"{curve.label}, by thermocouple", ["sensor", "h, W/m² K", "Nu", "τ, s", "rms residual, K"], sensors
        ),
    ]


def curve_data(found: Sequence[Curve]) -> dict[str, Data]:
    plain = (
        "position_cm",
        "start_C",
        "end_C",
        "ambient_C",
        "duration_s",
        "radiation_share",
        "Nu_churchill_bernstein",
    )
    table: Data = [["curve", *plain, *paired(list(found[0].u)), "emulated", "warnings", "advice"]]
    steps: Data = [["curve", *found[0].steps, "emulated"]]
    sensors: Data = [["curve", "sensor", "h", "Nu", "tau_s", "emulated"]]
    for curve in found:
        numbers, mark = (
            [number for key, u in curve.u.items() for number in (getattr(curve, key), u)],
            int(curve.emulated),
        )
        remarks = ["; ".join(curve.warnings), "; ".join(curve.advice)]
        table.append([curve.label, *(getattr(curve, key) for key in plain), *numbers, mark, *remarks])
        steps += [[curve.label, *step, mark] for step in zip(*curve.steps.values(), strict=True)]
        sensors += [[curve.label, name, *own.values(), mark] for name, own in curve.sensors.items()]
    return {"curves": table, "steps": steps, "sensors": sensors}


def cooling_methods(sources: Sequence[LoadedFile], curves: Sequence[Curve]) -> str:
    body = sources[0].rig.body
    return " ".join([
        *opening_sentences(any(curve.emulated for curve in curves), sources),
        f"A [material and shape] body of {body.mass_kg:g} kg, specific heat {body.heat_capacity_J_kgK:g} J/kg K and "
        f"area {body.area_m2:.4g} m² was logged from {value_span((c.start_C for c in curves), '.0f')} °C in "
        f"{curves[0].fluid} at "
        f"{value_span((c.ambient_C for c in curves), '.1f')} °C.",
        f"Its temperature was read by {value_span(len(c.sensors) for c in curves)} sensors.",
        calibration_sentence(sources),
        "The body was taken to be at one temperature, so that the logarithm of its excess over the ambient falls with "
        f"slope hA/(mc); the Biot number was at most {max(c.Bi for c in curves):.2g}.",
        "Each sensor was fitted by weighted least squares, and h is their mean.",
        loss_sentence(body.loss_W_K),
        f"It includes radiation, estimated at {value_span((100 * c.radiation_share for c in curves), '.1f')} %.",
        f"Nu is based on a length of {body.length_scale_mm:g} mm and the fluid's conductivity at the ambient "
        "temperature, from CoolProp (Bell et al., 2014).",
        UNCERTAINTY_SENTENCE,
        f"The expanded uncertainty of h is {expanded_span(curves, 'h')}.",
        f"The data were reduced with heatrig {__version__}.",
    ])  # fmt: skip


class CoolingPresenter(Presenter):
    quantities = {"tau_s": "time constant, s", "h": "h, W/m² K", "Nu": "Nu", "Bi": "Bi"}
    noun = "curves"

    @property
    def method_text(self) -> str:
        return "lumped body: the slope of ln(θ/θ0) against time is −(h A + G) / (m c)"

    def table(self) -> DisplayTable:
        return curves_table(self.results)

    def details(self, *wanted: str) -> list[DisplayTable]:
        return [table for curve in self.results for table in curve_details(curve) if "steps" in wanted]

    def data(self) -> dict[str, Data]:
        return curve_data(self.results) | residual_data(self.results)

    def plots(self) -> list[Any]:
        from heatrig.experiments.cooling.figures import cooling_plots

        return cooling_plots(self.results)

    def paragraph(self, sources: Sequence[LoadedFile]) -> str:
        return cooling_methods(sources, self.results)

    def dimensions(self, sources: Sequence[LoadedFile]) -> DisplayTable:
        body = sources[0].rig.body
        sizes = {"mass, kg": body.mass_kg, "specific heat, J/kg K": body.heat_capacity_J_kgK, "area, m²": body.area_m2}
        return dimensions_table(sizes | {"length in Nu, mm": body.length_scale_mm})

    def equations(self, sources: Sequence[LoadedFile]) -> list[Equation]:
        return [
            Equation("ln((T − T_∞) / (T_0 − T_∞)) = −t / τ", "The decay of a body that is at one temperature."),
            Equation(
                "h = (m c / τ − G) / A,  Nu = h L / k",
                "The heat transfer coefficient, which includes radiation. G gives the end losses.",
            ),
        ]
