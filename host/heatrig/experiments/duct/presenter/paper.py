"""The text of a paper about a duct. It states only what the rig file declares, and what the reduction did."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from heatrig.channels.point import Point
from heatrig.display.tables import DisplayTable
from heatrig.errors import counted
from heatrig.experiments.duct.comparison import Comparison
from heatrig.experiments.duct.findings import findings_of
from heatrig.experiments.duct.fitted_loss import FittedLoss
from heatrig.experiments.duct.presenter.comparisons import POOLED
from heatrig.experiments.duct.result import DuctResult, resolution_text
from heatrig.experiments.duct.rig import TubeRig, TubeSection
from heatrig.experiments.loaded_file import LoadedFile
from heatrig.experiments.presenting.manuscript import (
    UNCERTAINTY_SENTENCE,
    Equation,
    calibration_sentence,
    dimensions_table,
    expanded_span,
    joined,
    opening_sentences,
    parts_sentence,
    properties_sentences,
    steadiness_sentences,
    value_span,
)
from heatrig.version import __version__

_GAUGES = {"transducer": "transducer", "u-tube": "U-tube manometer"}
_SIZES = {
    "bore_mm": "bore, mm", "outside_mm": "outside diameter, mm", "core_mm": "diameter of the core, mm",
    "width_mm": "width, mm", "height_mm": "height, mm", "wall_mm": "wall thickness, mm",
    "length_mm": "heated length, mm", "calming_m": "calming length, m",
    "unheated_before_mm": "unheated length before, mm", "unheated_after_mm": "unheated length after, mm",
    "conductivity_W_mK": "conductivity of the wall, W/m K",
}  # fmt: skip
_OF_A_HEATED_WALL = ("outside_mm", "wall_mm", "length_mm", "conductivity_W_mK")


def dimensions(rig: TubeRig) -> DisplayTable:
    declared, insulation, taps = rig.tube.model_dump(), rig.lagging, rig.pressure_drop
    if not rig.indices("wall"):  # the rig file of a tube for friction need not describe its wall
        declared = {key: size for key, size in declared.items() if key not in _OF_A_HEATED_WALL}
    return dimensions_table({
        **{name: declared.get(key) for key, name in _SIZES.items()},
        "hydraulic diameter, mm": None if rig.tube.shape == "round" else rig.length_scale_mm,
        "wall sensors, mm from the start of heating": ", ".join(f"{1000 * x:g}" for x in sorted(set(rig.x_m("wall"))))
        * (rig.tube.heated != "jacket" or len(set(rig.x_m("wall"))) > 1),
        "thickness of the insulation, mm": insulation and insulation.thickness_mm,
        "conductivity of the insulation, W/m K": insulation and insulation.conductivity_W_mK,
        "distance between the pressure taps, mm": taps and taps.length_mm,
        "diameter of the orifice, mm": rig.flow.orifice_mm,
    })  # fmt: skip


def _test_section(tube: TubeSection, results: Sequence[DuctResult]) -> str:
    round_tube = f"tube of {tube.bore_mm:g} mm bore"
    if any(result.heated for result in results):
        round_tube += f" and {tube.outside_mm:g} mm outside diameter"
    shape = {
        "round": f"a [material] {round_tube}",
        "rectangle": f"a [material] duct, {tube.width_mm or 0:g} mm wide and {tube.height_mm or 0:g} mm high inside",
        "annulus": f"the annulus between a core of {tube.core_mm or 0:g} mm and a [material] {round_tube}",
    }[tube.shape]
    text = f"The test section was {shape}"

    if any(result.heated for result in results):
        text += ", heated by a jacket" if tube.heated == "jacket" else ", heated"
        if tube.shape != "round":
            walls = "walls" if len(tube.sides) > 1 else "wall"
            text += f" on its {joined(tube.sides)} {walls}"
        text += f" over {tube.length_mm:g} mm"

    lengths_m = sorted({result.calming_m for result in results})
    if any(lengths_m):
        entries = (f"a {m:g} m calming section" if m else "no calming section" for m in lengths_m)
        text += f", with {joined(entries)}"
    return f"{text}."


def _flow_meter(point: Point, source: LoadedFile) -> str:
    if math.isfinite(point.mean.of("manometer")):
        flow = source.rig.flow
        coefficient = source.stated("flow.discharge_coefficient", f"{flow.discharge_coefficient:g}")
        return f"an orifice of {flow.orifice_mm:g} mm (discharge coefficient {coefficient})"
    return "[the flow meter]"


def _reduction(rig: TubeRig, method: str) -> str:
    if rig.tube.heated == "jacket":
        return "The heat transfer coefficient is based on the log-mean difference between the wall and the fluid."
    if method == "corrected":
        return (
            "The local heat transfer coefficient was found by fitting a model of the wall, with axial and radial "
            "conduction and local losses, and of the fluid's warming to the wall temperatures. Its logarithm was taken "
            "as that of forced convection plus a Gaussian process (Matérn 3/2), whose size and length were averaged "
            "over by their marginal likelihood, with the sensors' errors at their stated values. The uncertainty "
            "also allows for one narrow peak or dip. The mean Nusselt number is the integral mean over the heated "
            "length."
        )
    of_local, inner = rig.published.mean_Nu == "of-local", rig.published.flux_diameter == "bore"
    return (
        f"The heat flux was taken as uniform over the tube's {'inner' if inner else 'outer'} surface, and the bulk "
        "temperature as linear along it. Axial conduction in the wall was neglected, and the bias from that is not in "
        "the stated uncertainty. The mean Nusselt number is "
        f"{'the length average of the local values' if of_local else 'formed from the mean temperatures'}."
    )


def _of_unused_walls(rig: TubeRig, heated: Sequence[DuctResult]) -> Iterator[str]:
    names_by_count = defaultdict(list)
    for place in rig.indices("wall"):
        name = rig.names[place]
        count = sum(name in result.left_out or name in result.missing for result in heated)
        if count:
            names_by_count[count].append(name)
    for count, names in names_by_count.items():
        subject = f"sensor {names[0]} was" if len(names) == 1 else f"sensors {joined(names)} were"
        yield f"The wall {subject} left out of {count} of {counted(len(heated), 'point')}."


def _of_the_heat(rig: TubeRig, heated: Sequence[DuctResult]) -> Iterator[str]:
    inlets, outlets, walls = (len(rig.indices(role)) for role in ("inlet", "outlet", "wall"))
    text = f"The wall temperature was read by {counted(walls, 'sensor')}, and the fluid's by {inlets} at the inlet"
    if outlets:
        text += f" and {outlets} at the outlet"
    if outlets and rig.tube.outlet_mixed:
        text += ", behind a mixer"
    yield f"{text}."
    yield from _of_unused_walls(rig, heated)
    ways = (re.sub(r"the \w+'s (?=temperature rise|flow)", "its ", result.heat_from) for result in heated)
    yield f"The heat that the fluid took up was calculated from {joined(ways)}."
    yield _reduction(rig, heated[0].method)
    yield resolution_text(heated)
    if balances := [result["energy_balance"] for result in heated if math.isfinite(result["energy_balance"])]:
        percent = value_span((100 * each for each in balances), ".0f")
        yield f"The fluid carried off {percent} % of the power minus the known losses."


def _of_the_fitted_loss(points: Sequence[Point], method: str) -> Iterator[str]:
    losses = [findings_of(point).loss for point in points]
    fits = [loss for loss in losses if isinstance(loss, FittedLoss)]
    if not fits:
        return
    yield from dict.fromkeys(fit.description for fit in fits)
    yield "The fit took the conductance as linear in the wall's temperature, and the measured heat's gain as unknown."
    yield "The fitted loss was used." if method == "corrected" else "The fitted loss served only to check the balance."


def _of_the_comparison(found: Comparison) -> Iterator[str]:
    for row in (each.as_json() for each in found.validation):
        yield (
            f"For {found.baseline}, {row['quantity']} differed from the {row['correlation']} correlation by "
            f"{row['mean_deviation_percent']:.1f} % on average, and by {row['max_deviation_percent']:.1f} % at most."
        )
    if found.pooled:
        yield POOLED
    if len(found.configurations) > 1:
        how = "by interpolating it along a power law between neighbouring flows"
        beyond = sum(point.extrapolated for points in found.configurations.values() for point in points)
        if beyond:
            how += f", or for {counted(beyond, 'setting')} by extrapolating it"
        yield f"The other configurations were compared with {found.baseline} at equal Re, {how}."
        yield "Errors that both share cancel in the ratios."


def _having(results: Sequence[DuctResult]) -> dict[str, list[DuctResult]]:
    by_key = {key: [each for each in results if key in each.effects] for key in ("Re", "Nu", "f")}
    return {key: members for key, members in by_key.items() if members}


def _expanded(by_key: dict[str, list[DuctResult]]) -> str:
    return joined(f"{expanded_span(members, key)} for {key}" for key, members in by_key.items())


def _ranges_sentence(results: Sequence[DuctResult]) -> str:
    heated = [result for result in results if result.heated]
    spans = [f"{key} {value_span(result[key] for result in results)}" for key in ("Re", "Pr")]
    if any(result.laminar for result in heated):
        spans.append(f"Ra {value_span(result['Ra'] for result in heated)}")
    if heated:
        spans.append(f"heat fluxes of {value_span(result['heat_flux_W_m2'] for result in heated)} W/m²")
    angles_deg = [result.angle_deg for result in results]
    if any(angles_deg):
        spans.append(f"inclinations of {value_span(angles_deg)}°, positive for upward flow")
    return f"The points cover {joined(spans)}."


def _of_the_rig(source: LoadedFile, points: Sequence[Point], results: Sequence[DuctResult]) -> Iterator[str]:
    rig = source.rig
    yield _test_section(rig.tube, results)
    if rig.lagging:
        yield f"It had {rig.lagging.thickness_mm:g} mm of insulation."
    yield f"The flow was measured with {joined(_flow_meter(point, source) for point in points)}."
    taps = rig.pressure_drop
    if taps and "f" in _having(results):
        gauge = source.stated("pressure_drop.gauge", _GAUGES[taps.gauge])
        yield f"The pressure drop was measured over {taps.length_mm:g} mm with a {gauge}."
    heated = [result for result in results if result.heated]
    if heated:
        yield from _of_the_heat(rig, heated)


def _of_the_uncertainty(results: Sequence[DuctResult], settings: Sequence[DuctResult]) -> Iterator[str]:
    by_key = _having(results)
    yield UNCERTAINTY_SENTENCE
    yield f"The expanded uncertainty is {_expanded(by_key)}."
    yield from (parts_sentence(members, key) for key, members in by_key.items() if key != "Re")
    if any(setting.repeats > 1 for setting in settings):
        yield f"That of a setting's mean, with the scatter of its repeats, is {_expanded(_having(settings))}."


def _of_the_repeats(settings: Sequence[DuctResult]) -> Iterator[str]:
    repeats = [setting.repeats for setting in settings]
    if max(repeats) > 1:
        yield f"Each setting was measured {value_span(repeats)} times, and its repeats were averaged."


def methods(
    sources: Sequence[LoadedFile],
    results: Sequence[DuctResult],
    settings: Sequence[DuctResult],
    found: Comparison | None,
) -> str:
    rig = sources[0].rig
    points = [point for source in sources for point in source.points]
    size = "bore" if rig.tube.shape == "round" else "hydraulic diameter"
    said = [
        *opening_sentences(any(result.emulated for result in results), sources),
        *_of_the_rig(sources[0], points, results),
        *_of_the_fitted_loss(points, results[0].method),
        calibration_sentence(sources),
        *steadiness_sentences(points, results),
        *_of_the_repeats(settings),
        f"The dimensionless groups are based on the {size}, with properties at the {rig.properties_at} temperature.",
        *properties_sentences(rig, (result.fluid for result in results)),
        _ranges_sentence(results),
        *_of_the_uncertainty(results, settings),
        *(_of_the_comparison(found) if found else ()),
        f"The data were reduced with heatrig {__version__} ({results[0].method} method).",
    ]
    return " ".join(filter(None, said))


def _of_the_reduction(rig: TubeRig, heated: Sequence[DuctResult]) -> Iterator[Equation]:
    carried = Equation("Q = ṁ c_p (T_out − T_in)", "The heat that the fluid takes up, from its temperature rise.")
    if rig.tube.heated == "jacket":
        yield carried
        yield Equation(
            "ΔT_lm = (ΔT_in − ΔT_out) / ln(ΔT_in / ΔT_out)",
            "The log-mean difference between the wall's wet face and the fluid.",
        )
        yield Equation("h = Q / (P L ΔT_lm),  Nu = h D / k", "P is the heated perimeter, and L the heated length.")
        return
    yield from [carried] * any("rise" in result.heat_from for result in heated)
    if any("power" in result.heat_from for result in heated):
        yield Equation(
            "Q = W − Q_loss", "The heat that the fluid takes up, from the electrical power W and the losses."
        )
    if heated[0].method == "corrected":
        yield Equation(
            "k_w A_w d²T_w/dx² + q′ = h P (T_w − T_b) = ṁ c_p dT_b/dx",
            "The balances of the wall and of the fluid, from which h(x) is fitted. A_w is the wall's cross-section, P "
            "the heated perimeter, and q′ the power less the loss of a unit length. "
            "The drop through the wall is allowed for.",
        )
        yield Equation(
            "ln h = ln h₀ + f,  cov(f(x), f(x′)) = σ² (1 + r) exp(−r),  r = √3 |x − x′| / ℓ",
            "The prior of h(x). h₀ is that of forced convection, with a free level and an uncertain entrance. The size "
            "σ and the length ℓ are unknown.",
        )
        yield Equation(
            "χ² = (T − T_w(f))ᵀ R⁻¹ (T − T_w(f)) + fᵀ K⁻¹ f",
            "What the fit minimises for each σ and ℓ. T are the wall's readings, R their stated covariance, and K that "
            "of f. The fits are averaged, with their marginal likelihoods as weights.",
        )
    else:
        yield Equation("h = Q / (P L (T_w − T_b)),  T_b = T_in + (T_out − T_in) x / L", "P is the heated perimeter.")
    if heated[0].method == "published" and rig.published.mean_Nu == "of-means":
        yield Equation("Nu = h D / k", "The mean Nusselt number, with h from the mean temperatures.")
    else:
        yield Equation("Nu = (1 / L) ∫ (h D / k) dx", "The mean Nusselt number over the heated length L.")
    if any(result.laminar for result in heated):
        yield Equation("Ra = g β (T_w − T_b) D³ Pr / ν²", "The Rayleigh number, from the mean temperatures.")


def equations(rig: TubeRig, results: Sequence[DuctResult], found: Comparison | None) -> Iterator[Equation]:
    size = "bore" if rig.tube.shape == "round" else "hydraulic diameter, 4 A over the wetted perimeter"
    if results[0].method == "published" and any(result.heated for result in results):
        yield Equation("Re = u_in D / ν,  Pr = μ c_p / k", f"D is the {size}, and u_in the mean velocity at the inlet.")
    else:
        yield Equation("Re = ṁ D / (A μ),  Pr = μ c_p / k", f"A is the area of the flow, and D the {size}.")
    if heated := [result for result in results if result.heated]:
        yield from _of_the_reduction(rig, heated)
    if friction := any("f" in result.effects for result in results):
        yield Equation(
            "f = 2 (Δp − Δp_a − Δp_g − Δp_e) D / (ρ u² L_p)",
            "Darcy's friction factor between taps that are L_p apart. Δp_a is the acceleration of the fluid, Δp_g the "
            "head of a tilted tube, and Δp_e the loss of a laminar entrance (Shah, 1978).",
        )
    if found and heated and friction and len(found.configurations) > 1:
        yield Equation(
            "η = (Nu / Nu₀) / (f / f₀)^(1/3)",
            "The performance factor at equal Re (Webb, 1981). The subscript 0 is the baseline.",
        )
    for each in found.validation if found else ():
        yield Equation(each.correlation.formula, f"The reference for the validation: {each.correlation.name}.")
