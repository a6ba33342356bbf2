"""Which power laws are fitted to a study of a duct. docs/explanations/fits.md and ducts.md list them."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

from heatrig.errors import InputError
from heatrig.experiments.duct.papers_form import form_warnings, untested_notes
from heatrig.experiments.duct.result import DuctResult
from heatrig.experiments.laws import Fits, Form, Law, Layout, Series, fit_laws, pooled_files_remarks
from heatrig.experiments.power_law import Variable

PRANDTL_EXPONENT = 0.4  # Dittus and Boelter's; one fluid's Pr varies too little to fit it
ZERO_ANGLE_NOTE = "Points at 0° are left out of the all-angle fits, because α^c is undefined there."
_PRANDTL = {"turbulent": (PRANDTL_EXPONENT, f"Pr^{PRANDTL_EXPONENT:g}"), "laminar": (1 / 3, "Pr^(1/3)")}
_SIZE_EXPONENTS = "pq"  # of the numbers in the names of a family of configurations
_NUMBER = re.compile(r"(?<![\d.])\d+(?:\.\d+)?")
_NAMED = re.compile(r"([^\W\d][\w/]*) ?[=:] ?$")
# The number in such a name is no size.
_COUNTED = re.compile(r"(sheet|run|test|trial|day|set|table|dataframe)[ _-]?\d+", re.IGNORECASE)


def _summary(method: str, count: Counter[str]) -> str:
    usual = f"{count['angles']} by angle, {count['general']} over angles, {count['turbulent']} turbulent"
    others = "".join(f", {count[kind]} {kind}" for kind in ("mixed", "laminar", "friction", "across") if count[kind])
    return f"{method} fits: {usual}{others}"


_LAYOUT = Layout(
    kinds=("mixed", "angles", "general", "turbulent", "laminar", "friction", "across"),
    summary=_summary,
    columns={
        "law": "name", "calming_m": "calming_m", "coefficient": "coefficient", "value": "value", "low_95": "low",
        "high_95": "high", "n": "n", "scatter_percent": "scatter_percent", "method": "method", "emulated": "emulated",
        "configuration": "configuration", "fluid": "fluid",
    },
)  # fmt: skip


def entry_text(calming_m: float) -> str:
    return f"{calming_m:g} m calming tube" if calming_m else "no calming tube"


def entry_suffix(calming_m: float) -> str:
    """A rig file need not say what is ahead of its tube."""
    return f", {entry_text(calming_m)}" if calming_m else ""


def by_configuration(results: Sequence[DuctResult]) -> dict[str, list[DuctResult]]:
    """No group has two configurations or two fluids. Its name has the fluid only where that is needed."""
    groups = defaultdict(list)
    for result in results:
        groups[result.setup, result.fluid].append(result)
    fluid_counts = Counter(configuration for configuration, _ in groups)
    named = {}
    for (configuration, fluid), group in groups.items():
        if configuration and fluid_counts[configuration] == 1:
            named[configuration] = group
        elif configuration and len(fluid_counts) > 1:
            named[f"{configuration} ({fluid})"] = group
        else:
            named[fluid] = group
    return named


def _split(results: Sequence[DuctResult], key: Callable[[DuctResult], Any]) -> Iterator[tuple[Any, list[DuctResult]]]:
    """By calming length and then by the key, in rising order."""

    def both(result: DuctResult) -> tuple[float, Any]:
        return result.calming_m, key(result)

    for (_, value), members in groupby(sorted(results, key=both), both):
        yield value, list(members)


def _regime(result: DuctResult) -> str:
    return "laminar" if result.laminar else "turbulent"


def _series(
    form: Form,
    members: Sequence[DuctResult],
    variables: dict[str, Variable],
    *,
    name: str,
    what: str,
    about: dict[str, Any],
    configuration: str | None = None,
) -> Series:
    """Adds what every law of a duct says of its entry, its configuration and its fluid. `what` is for a message."""
    calming_m = members[0].calming_m
    entry = entry_suffix(calming_m)
    configuration = configuration or members[0].setup
    fluid = ", ".join(dict.fromkeys(result.fluid for result in members))
    return Series(
        form=replace(form, formula=form.formula + entry),
        members=members,
        variables=variables,
        name=name,
        caption=", ".join(filter(None, [configuration, name])) + entry,
        refusal=f"There is no {what}{entry}",
        about=about | {"calming_m": calming_m, "configuration": configuration or None, "fluid": fluid},
        configuration=configuration,
        fluid=fluid,
    )


def _groups(members: Sequence[DuctResult], *keys: str) -> dict[str, Variable]:
    return {key: Variable.product(members, {key: 1}) for key in keys}


def _form_in_re(kind: str, quantity: str, regime: str, sizes: Sequence[str] = ()) -> Form:
    """Nu = C Re^m Pr^n or f = C Re^m, times a power of each size."""
    exponents = _SIZE_EXPONENTS[: len(sizes)]
    bases = [f"({size})" if "/" in size else size for size in sizes]
    of_sizes = "".join(f" {base}^{exponent}" for base, exponent in zip(bases, exponents, strict=True))
    if quantity == "f":
        return Form(kind, f"f = C Re^m{of_sizes}, {regime} flow", f"Cm{exponents}", ("Re", *sizes), quantity)
    prandtl_exponent, prandtl = _PRANDTL[regime]
    formula = f"Nu = C Re^m {prandtl}{of_sizes}, {regime} flow"
    return Form(kind, formula, f"Cm{exponents}", ("Re", *sizes, "Pr"), quantity, prandtl_exponent)


def _at_one_angle(angle_deg: float, members: Sequence[DuctResult]) -> Series:
    form = Form("angles", "Nu = A (Ra/Re)^B", "AB", ("Ra/Re", "Re"))
    variables = {"Ra/Re": Variable.product(members, {"Ra": 1, "Re": -1})}
    angle = f"{angle_deg:g}"
    series = _series(
        form, members, variables, name=f"angle {angle}", what=f"fit at {angle}°", about={"angle_deg": angle_deg}
    )
    return replace(series, cells={"angle\n°": angle})


def _in_ra_and_re(angle_deg: float, members: Sequence[DuctResult]) -> Series:
    pooling = "An angle with fewer than 8 points takes the scatter in its intervals from all the angles."
    form = Form("mixed", "Nu = C Ra^a Re^b", "Cab", ("Ra", "Re"), notes=(pooling,), pools_scatter=True)
    angle = f"{angle_deg:g}"
    about = {"angle_deg": angle_deg}
    series = _series(form, members, _groups(members, "Ra", "Re"), name=f"Ra and Re at {angle}°", what="", about=about)
    return replace(series, cells={"angle\n°": angle}, is_expected=False)


def _over_angles(flow: str, members: Sequence[DuctResult]) -> Series:
    formula = f"Nu = C Ra^a Re^b |α|^c, {flow} flow"
    form = Form("general", formula, "Cabc", ("Ra", "Re", "angle"), notes=("Points at 0° are left out.",))
    variables = _groups(members, "Ra", "Re") | {"angle": Variable.exact([abs(r.angle_deg) for r in members])}
    return _series(form, members, variables, name=flow, what=f"all-angle fit for {flow} flow", about={"flow": flow})


def _of_one_configuration(group: Sequence[DuctResult]) -> Iterator[Series]:
    """The laws in Ra are those of laminar mixed convection at a uniform heat flux."""
    heated = [result for result in group if result.heated]
    is_jacketed = group[0].tube.heated == "jacket"
    mixed = [result for result in heated if result.laminar and not is_jacketed]
    for angle_deg, members in _split(mixed, lambda result: result.angle_deg):
        yield _at_one_angle(angle_deg, members)
    for angle_deg, members in _split(mixed, lambda result: result.angle_deg):
        yield _in_ra_and_re(angle_deg, members)
    if len({result.angle_deg for result in heated}) > 1:
        tilted = [result for result in mixed if result.angle_deg]
        for flow, members in _split(tilted, lambda result: "aiding" if result.angle_deg > 0 else "opposing"):
            yield _over_angles(flow, members)
    forced = [result for result in heated if group[0].setup or is_jacketed or not result.laminar]
    for regime, members in _split(forced, _regime):
        form = _form_in_re(regime, "Nu", regime)
        yield _series(form, members, _groups(members, "Re"), name=regime, what=f"fit for {regime} flow", about={})
    for regime, members in _split([result for result in group if "f" in result.effects], _regime):
        yield _series(
            _form_in_re("friction", "f", regime),
            members,
            _groups(members, "Re"),
            name=f"friction {regime}",
            what=f"fit of f for {regime} flow",
            about={"regime": regime},
        )


def _numbers(result: DuctResult) -> list[str]:
    return _NUMBER.findall(result.setup)


def _family_name(words: Sequence[str], family: Sequence[DuctResult]) -> tuple[str, dict[str, int]]:
    """The common name, with a symbol for each number that varies; and each symbol's place among the numbers."""
    name = words[0]
    places: dict[str, int] = {}
    for place, values in enumerate(zip(*map(_numbers, family), strict=True)):
        if len(set(map(float, values))) == 1:
            name += values[0] + words[place + 1]
            continue
        symbol = f"x{len(places) or ''}"
        named = _NAMED.search(words[place])
        if named:
            name = name[: -len(named[0])]
            if named[1] not in (*places, "Re", "Ra", "Pr"):
                symbol = named[1]
        name += symbol + words[place + 1]
        places[symbol] = place
    return name, places


def _of_one_family(name: str, places: dict[str, int], family: Sequence[DuctResult]) -> Iterator[Series]:
    positive = [result for result in family if all(float(_numbers(result)[place]) > 0 for place in places.values())]
    for quantity in ("Nu", "f"):
        for regime, members in _split([result for result in positive if quantity in result.effects], _regime):
            variables = _groups(members, "Re")
            for symbol, place in places.items():
                variables[symbol] = Variable.exact([float(_numbers(result)[place]) for result in members])
            yield _series(
                _form_in_re("across", quantity, regime, list(places)),
                members,
                variables,
                name=f"across {quantity} {regime}",
                what=f"fit of {quantity} for {regime} flow across {name}",
                about={"quantity": quantity, "regime": regime, "variables": list(places)},
                configuration=name,
            )


def _across_configurations(results: Sequence[DuctResult]) -> Iterator[Series]:
    """Configurations whose names differ only in their numbers, such as TT y=3 and TT y=4, have those as variables."""
    families = defaultdict(list)
    for result in results:
        if not _COUNTED.fullmatch(result.setup):
            families[tuple(_NUMBER.split(result.setup))].append(result)
    for words, family in families.items():
        name, places = _family_name(words, family)
        if 0 < len(places) <= len(_SIZE_EXPONENTS):
            yield from _of_one_family(name, places, family)


def _require_one_tube(group: Sequence[DuctResult]) -> None:
    first = group[0]
    for other in group:
        if other.tube_mm != first.tube_mm:
            raise InputError(
                f"{first.label} and {other.label} are from different tubes. Give the files of one rig at a time."
            )


def fit_study(results: Sequence[DuctResult]) -> Fits:
    """Each configuration and each fluid has its own laws."""
    groups = by_configuration(results)
    wanted = []
    for name, group in groups.items():
        _require_one_tube(group)
        lead = f"{name}: " if len(groups) > 1 else ""
        wanted += [replace(series, refusal=lead + series.refusal) for series in _of_one_configuration(group)]
    wanted += _across_configurations(results)

    remarks = pooled_files_remarks(results)
    if any(series.about.get("angle_deg") == 0 for series in wanted):
        remarks.append(ZERO_ANGLE_NOTE)
    fits = fit_laws(results, wanted, remarks, _LAYOUT)
    return replace(fits, cautions=tuple(form_warnings(fits)), messages=(*fits.messages, *untested_notes(fits)))


def law_of(fits: Fits, result: DuctResult, kind: str) -> Law | None:
    """The law of this kind that this point was in, if any."""
    own = {
        "angle_deg": result.angle_deg,
        "regime": _regime(result),
        "calming_m": result.calming_m,
        "configuration": result.setup or None,
        "fluid": result.fluid,
    }
    return next((law for law in fits.of_kind(kind) if law.series.about.items() <= own.items()), None)


def fitted_nusselt(fits: Fits, result: DuctResult) -> float | None:
    """By the best law that this point was in, if any."""
    mixed = law_of(fits, result, "mixed") if result.laminar else None
    if mixed:
        return mixed.fit.at(result["Ra"], result["Re"])[0]
    law = law_of(fits, result, "angles" if result.laminar else "turbulent")
    if not law:
        return None
    factor, exponent = law.fit.coefficients.values()
    if result.laminar:
        return float(factor * (result["Ra"] / result["Re"]) ** exponent)
    return float(factor * result["Re"] ** exponent * result["Pr"] ** PRANDTL_EXPONENT)
