"""Finds the series of a double pipe in which the outer flow was held, and gives each its Wilson plot."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from heatrig.display.tables import Data, DisplayTable, paired, short_labels
from heatrig.display.text import PLUS_MINUS, with_u
from heatrig.errors import InputError, counted
from heatrig.experiments import carried
from heatrig.experiments.exchanger.pipe import USUAL_M
from heatrig.experiments.exchanger.result import ExchangerResult
from heatrig.experiments.exchanger.rig import other_side
from heatrig.experiments.exchanger.wilson import Wilson, WilsonFit, wilson_fit
from heatrig.experiments.law_residuals import tested
from heatrig.experiments.laws import Fits, Form, Law, Layout, Series
from heatrig.experiments.least_squares import Fitting
from heatrig.experiments.power_law import PowerLaw
from heatrig.physics.forced_convection import TURBULENT_RE, UNSTEADY_RE, turbulent
from heatrig.physics.uncertainty import Estimate, random_part, standard_uncertainty
from heatrig.results import plain

_FORM = Form(
    kind="wilson",
    formula="Wilson plot: Nu = C Re^m Pr^0.4 in the inner tube",
    symbols=("C", "m", "R\nK/W"),
    valid_for=("Re",),
    quantity="UA",
    notes=("R is the resistance of the wall and the outer film. The interval of a fixed m is an assumed range.",),
)
_LAYOUT = Layout(
    kinds=("wilson",),
    summary=lambda method, count: counted(count["wilson"], "Wilson plot"),
    columns={
        "law": "formula", "series": "name", "coefficient": "coefficient", "value": "value", "low_95": "low",
        "high_95": "high", "n": "n", "emulated": "emulated",
    },
    names_method=False,
)  # fmt: skip
_SETUP = ("setup", "arrangement", "hot_fluid", "cold_fluid")  # points that differ in these are never pooled
_DOUBLE_PIPE = ("counterflow", "parallel")


class Holding:
    step = 0.06  # a larger change of the outer flow, as a share, begins another series. A rotameter is reset to 3 %
    sigmas = 3.0  # the same, in the random uncertainty of a flow that follows from the heat
    most_drift = 1.25  # the ratio of the outer film's largest resistance to its smallest, which can be corrected for
    poor_share = 0.25  # of h. A larger uncertainty is not well described by its first order
    unusual_share = 0.25  # from Gnielinski's Nu, which is good to about 10 %
    fewest_points = 3


@dataclass(frozen=True, kw_only=True)
class WilsonLaw(Law):
    wilson: WilsonFit

    def points_json(self) -> list[dict[str, Any]]:
        found = []
        fit = self.wilson
        for place, (point, result) in enumerate(zip(super().points_json(), self.series.members, strict=True)):
            own = {"Re": result["Re"], "Pr": result["Pr"], "h": fit.h[place], "Nu": fit.Nu[place]}
            u = {"Re": result.u["Re"], "Pr": result.u["Pr"], "h": fit.u_h[place], "Nu": fit.u_Nu[place]}
            found.append(point | plain(own | {"u": u}))
        return found


def wilson_laws(fits: Fits) -> list[WilsonLaw]:
    return [law for law in fits.laws if isinstance(law, WilsonLaw)]


def wilson_data(fits: Fits) -> dict[str, Data]:
    keys = ("Re", "Pr", "h", "Nu")
    table: Data = [["series", "point", *paired(keys), "emulated"]]
    for law in wilson_laws(fits):
        for point in law.points_json():
            numbers = [number for key in keys for number in (point[key], point["u"][key])]
            table.append([law.series.caption, point["label"], *numbers, int(fits.emulated)])
    return {"wilson": table} if fits.laws else {}


def _setups(results: Sequence[ExchangerResult]) -> Iterator[tuple[list[str], list[ExchangerResult]]]:
    """Each with the words that tell it from the others."""
    varied = [key for key in _SETUP if len({getattr(each, key) for each in results}) > 1]
    found = defaultdict(list)
    for each in results:
        found[each.sizes, tuple(getattr(each, key) for key in varied)].append(each)
    for (_, words), members in found.items():
        yield [word for word in dict.fromkeys(words) if word], members


def _is_a_step(lower: Estimate, higher: Estimate) -> bool:
    u_kg_s = math.hypot(*(standard_uncertainty(random_part(each.effects)) for each in (lower, higher)))
    return higher.value - lower.value > max(Holding.step * lower.value, Holding.sigmas * u_kg_s)


def _held_series(members: Sequence[ExchangerResult]) -> list[list[ExchangerResult]]:
    """Points whose outer stream is at one temperature are one series, whatever its flow."""
    flows = {each.label: each.pipe["outer_flow_kg_s"] for each in members}
    known = [each for each in members if math.isfinite(flows[each.label].value)]
    known.sort(key=lambda each: flows[each.label].value)
    found = [known[:1]]
    for lower, higher in pairwise(known):
        if _is_a_step(flows[lower.label], flows[higher.label]):
            found.append([])
        found[-1].append(higher)
    found.append([each for each in members if math.isnan(flows[each.label].value)])
    return [sorted(series, key=lambda each: each["Re"]) for series in found if series]


def _is_wide(series: Sequence[ExchangerResult]) -> bool:
    return len(series) >= Holding.fewest_points and series[-1]["Re"] >= Fitting.narrowest * series[0]["Re"]


def _cautions(caption: str, members: Sequence[ExchangerResult], fit: WilsonFit) -> Iterator[str]:
    plot = f"Wilson plot ({caption})"
    if not fit.m_is_fitted:
        yield (
            f"The points of the {plot} cannot determine the exponent m, so it is fixed at {USUAL_M}. The interval of "
            f"C holds for that m. To fit m, take at least {Wilson.fewest_for_m} precise points over a wide range of "
            "Re."
        )
    if members[0]["Re"] < TURBULENT_RE:
        yield (
            f"The {plot} begins at Re = {members[0]['Re']:.0f}. Below {TURBULENT_RE:.0f} the flow is not fully "
            "turbulent, and Nu does not follow one power of Re. That makes every h less certain."
        )
    expected = np.array([turbulent(each["Re"], each["Pr"]) for each in members])
    off_share = float(np.median(np.nan_to_num(fit.Nu / expected - 1)))
    if abs(off_share) > Holding.unusual_share:
        yield (
            f"In the {plot}, Nu is {100 * off_share:+.0f} % from Gnielinski's for a plain tube. If the tube is plain, "
            "check its sizes and the units of the readings."
        )
    drift = fit.outer_factor.max() / fit.outer_factor.min()
    if drift > Holding.most_drift:
        yield (
            f"The outer side was not held steady in the {plot}. Its flow and temperature change its resistance by "
            f"about {100 * (drift - 1):.0f} %. The fit allows for that, but only by an assumed law."
        )
    if not (fit.u_h < Holding.poor_share * fit.h).all():
        yield (
            f"The {plot} gives h poorly at some points, where its uncertainty is over {100 * Holding.poor_share:.0f} "
            "%. A larger outer flow, a wider range of Re and a better energy balance would each improve it."
        )
    if fit.coefficients["other_resistance_K_W"] < fit.wall_K_W:
        yield (
            f"The {plot} leaves less resistance than the wall alone has, which is impossible. So its h is too low. "
            "The outer resistance may be too small to be found, or the exponent may not suit this flow."
        )


def _points_table(title: str, members: Sequence[ExchangerResult], fit: WilsonFit) -> DisplayTable:
    rows = []
    for place, (label, each) in enumerate(zip(short_labels([each.label for each in members]), members, strict=True)):
        h = with_u(fit.h[place], fit.u_h[place])
        Nu = with_u(fit.Nu[place], fit.u_Nu[place])
        rows.append([label, f"{each['Re']:.0f}", f"{each['Pr']:.3g}", h, Nu])
    return DisplayTable(
        title,
        ["point", "Re", "Pr", "h\nW/m² K", "Nu"],
        rows,
        [f"All these values are for the inner tube. {PLUS_MINUS}."],
    )


def _law(number: int, words: Sequence[str], members: Sequence[ExchangerResult]) -> WilsonLaw:
    """Raises InputError, with the reason, if the series has no line."""
    first = members[0]
    outer = other_side(first.sizes.inner or "hot")
    outer_kg_s = float(np.mean([each.pipe["outer_flow_kg_s"].value for each in members]))
    held = f"{outer} flow {outer_kg_s:.3g} kg/s" if math.isfinite(outer_kg_s) else f"{outer} stream at one temperature"
    caption = ", ".join([*words, held])
    try:
        fit = wilson_fit(members)
    except InputError as why:
        raise InputError(f"There is no Wilson plot for {caption}: {why}") from None
    about = {"name": caption, "formula": "Nu = C Re^m Pr^0.4", "m_is_fitted": fit.m_is_fitted}
    about |= {"configuration": first.setup or None} | {key: getattr(first, key) or None for key in _SETUP[1:]}
    cells = {"series": str(number), "m is": "fitted" if fit.m_is_fitted else "fixed"}
    series = Series(_FORM, members, {}, name=caption, caption=caption, refusal="", about=about, cells=cells)
    freedom = len(members) - fit.design.shape[1]
    power_law = PowerLaw(
        coefficients=fit.coefficients,
        intervals=fit.intervals,
        n=len(members),
        scatter_percent=100 * math.sqrt(fit.residuals @ fit.residuals / freedom),
        ranges={key: (min(each[key] for each in members), max(each[key] for each in members)) for key in ("Re", "Pr")},
        residuals=tested(fit.design, fit.residuals, fit.u_residuals),
    )
    cautions = tuple(_cautions(caption, members, fit))
    table = _points_table(f"Series {number}: {caption}", members, fit)
    return WilsonLaw(series, power_law, cautions, (table,), wilson=fit)


def _why_unusable(result: ExchangerResult) -> str:
    """It completes "These points are in no Wilson plot, because ...". It is empty for a point that can be used."""
    lacking = result.sizes.lacking_pipe_keys
    if lacking:
        return (
            f"that needs the inner tube of a double pipe. Give {', '.join(lacking)} under [exchanger] in the rig file"
        )
    if result.arrangement not in _DOUBLE_PIPE:
        return "that needs a double pipe, in counterflow or in parallel flow"
    if not result.pipe:
        return "the inner stream is at one temperature, so its Re is not known"
    if result["Re"] < UNSTEADY_RE:
        return f"the flow in the inner tube is not turbulent. Its Re must be above {UNSTEADY_RE:.0f}"
    return ""


def _why_no_series(members: Sequence[ExchangerResult]) -> str:
    """Likewise, for points that are in no wide series."""
    inner = members[0].sizes.inner or "hot"
    outer = other_side(inner)
    is_varied = _is_wide(sorted(members, key=lambda each: each["Re"]))
    if len(members) < Holding.fewest_points:
        cause = "they are too few"
    elif is_varied:
        cause = f"the {outer} flow was not held steady"
    else:
        cause = f"the {inner} flow, in the inner tube, was not varied"
    return (
        f"{cause}. Hold the {outer} flow, and take at least {Holding.fewest_points} points whose {inner} flows span a "
        f"factor of {Fitting.narrowest} or more"
    )


def fit_study(results: Sequence[ExchangerResult]) -> Fits:
    left_out = defaultdict(list)
    for each in results:
        left_out[_why_unusable(each)].append(each)
    usable = left_out.pop("", [])
    laws: list[WilsonLaw] = []
    messages = []
    for words, members in _setups(usable):
        alone = []
        for series in _held_series(members):
            if not _is_wide(series):
                alone += series
                continue
            try:
                laws.append(_law(len(laws) + 1, words, series))
            except InputError as error:
                messages.append(str(error))
        if alone:
            left_out[_why_no_series(alone)] += alone
    for why, members in left_out.items():
        if len(members) == len(results):
            messages.append(f"There is no Wilson plot, because {why}.")
        else:
            messages.append(f"Some points are in no Wilson plot, because {why}. They are {carried.named(members)}.")
    return Fits(_LAYOUT, results[0].method, tuple(laws), tuple(messages), any(each.emulated for each in results))
