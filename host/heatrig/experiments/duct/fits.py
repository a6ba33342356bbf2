"""The power laws of a study of a duct."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from heatrig.errors import InputError
from heatrig.experiments.duct.point import DuctResult
from heatrig.experiments.power_law import PowerLaw, power_law
from heatrig.results import Keyed

PRANDTL_EXPONENT = 0.4  # Dittus and Boelter's; one fluid's Pr varies too little to fit it
# Each kind of law, by its key in JSON, and the symbols of its factor and its exponents.
FORMS = {"angles": "AB", "general": "Cabc", "turbulent": "Cm", "laminar": "Cm", "friction": "Cm", "across": "Cmpq"}
_NUMBER = re.compile(r"(?<![\d.])\d+(?:\.\d+)?")
_NAMED = re.compile(r"([^\W\d][\w/]*) ?[=:] ?$")
_COUNTED = re.compile(
    r"(sheet|run|test|trial|day|set|table|dataframe)[ _-]?\d+", re.IGNORECASE
)  # that number is no size
ZERO_ANGLE_NOTE = "Points at 0° are left out of the all-angle fits, because α^c is undefined there."


@dataclass(frozen=True)
class Law:
    """A power law, and the points that it is for."""

    kind: str  # a key of FORMS
    fit: PowerLaw
    configuration: str  # for a law across configurations, their common name, with a letter for each number
    fluid: str
    calming_m: float
    about: dict[str, Any]  # what else its points share, by its key in JSON

    @property
    def name(self) -> str:
        if "angle_deg" in self.about:
            return f"angle {self.about['angle_deg']:g}"
        return str(
            self.about.get("flow") or " ".join(filter(None, [self.kind, *map(self.about.get, ("quantity", "regime"))]))
        )

    def as_json(self) -> dict[str, Any]:
        names = {"configuration": self.configuration or None, "fluid": self.fluid}
        return self.about | {"calming_m": self.calming_m} | self.fit.as_json() | names


@dataclass(frozen=True, repr=False)
class Fits(Keyed):
    method: str
    laws: tuple[Law, ...]
    messages: tuple[str, ...]
    emulated: bool

    def _summary_line(self) -> str:
        count = Counter(law.kind for law in self.laws)
        others = "".join(f", {count[kind]} {kind}" for kind in ("laminar", "friction", "across") if count[kind])
        usual = f"{count['angles']} by angle, {count['general']} over angles, {count['turbulent']} turbulent"
        return f"{self.method} fits: {usual}{others}"

    def _rows(self) -> Iterator[Sequence[str]]:
        for law in self.laws:
            numbers = ", ".join(f"{symbol} = {value:.4g}" for symbol, value in law.fit.coefficients.items())
            name = ", ".join(filter(None, [law.configuration, law.name])) + entry_suffix(law.calming_m)
            yield name, f"{numbers}; {law.fit.n} points, scatter {law.fit.scatter_percent:.1f} %"
        yield from super()._rows()

    def law_of(self, result: DuctResult, kind: str) -> PowerLaw | None:
        """That this point was in, if any."""
        own = {"angle_deg": result.angle_deg, "regime": "laminar" if result.laminar else "turbulent"}
        for law in self.laws:
            alike = (law.kind, law.fluid, law.calming_m) == (kind, result.fluid, result.calming_m)
            if alike and law.configuration == result.configuration and law.about.items() <= own.items():
                return law.fit
        return None

    def nusselt(self, result: DuctResult) -> float | None:
        """By the fit that this point was in, if any."""
        if not (law := self.law_of(result, "angles" if result.laminar else "turbulent")):
            return None
        factor, exponent = law.coefficients.values()
        if result.laminar:
            return float(factor * (result["Ra"] / result["Re"]) ** exponent)
        return float(factor * result["Re"] ** exponent * result["Pr"] ** PRANDTL_EXPONENT)

    def as_json(self) -> dict[str, Any]:
        by_kind = {kind: [law.as_json() for law in self.laws if law.kind == kind] for kind in FORMS}
        return {"method": self.method, "emulated": self.emulated, **by_kind, "messages": list(self.messages)}


def by_configuration(results: Sequence[DuctResult]) -> dict[str, list[DuctResult]]:
    """No group has two configurations or two fluids. Its name has the fluid only where that is needed."""
    groups = defaultdict(list)
    for result in results:
        groups[result.configuration, result.fluid].append(result)
    fluids = Counter(configuration for configuration, _ in groups)
    by_file = len({result.configuration for result in results}) == 1
    return {
        fluid
        if not name or (by_file and fluids[name] > 1)
        else f"{name} ({fluid})"
        if fluids[name] > 1
        else name: group
        for (name, fluid), group in groups.items()
    }


@dataclass(frozen=True)
class _Wanted:
    """A law to try."""

    kind: str
    what: str  # for a message
    members: Sequence[DuctResult]
    about: dict[str, Any]
    variables: dict[str, Any]
    configuration: str


def _split(results: Sequence[DuctResult], key: Callable[[DuctResult], Any]) -> Iterator[tuple[Any, list[DuctResult]]]:
    """By calming length and then by the key, in rising order."""
    for (_, value), members in groupby(sorted(results, key=(both := lambda r: (r.calming_m, key(r)))), both):
        yield value, list(members)


def _regime(result: DuctResult) -> str:
    return "laminar" if result.laminar else "turbulent"


def _of_one_configuration(group: Sequence[DuctResult]) -> Iterator[_Wanted]:
    """The laws in Ra are those of laminar mixed convection at a uniform heat flux."""
    heated, name, jacket = [r for r in group if r.heated], group[0].configuration, group[0].tube.heated == "jacket"
    mixed = [result for result in heated if result.laminar and not jacket]
    for angle, members in _split(mixed, lambda r: r.angle_deg):
        ratio = {"Ra/Re": [r["Ra"] / r["Re"] for r in members]}
        yield _Wanted("angles", f"fit at {angle:g}°", members, {"angle_deg": angle}, ratio, name)
    tilted = [r for r in mixed if r.angle_deg] * (len({r.angle_deg for r in heated}) > 1)
    for flow, members in _split(tilted, lambda r: "aiding" if r.angle_deg > 0 else "opposing"):
        variables = {key: [r[key] for r in members] for key in ("Ra", "Re")} | {
            "angle": [abs(r.angle_deg) for r in members]
        }
        yield _Wanted("general", f"all-angle fit for {flow} flow", members, {"flow": flow}, variables, name)
    for regime, members in _split([r for r in heated if name or jacket or not r.laminar], _regime):
        yield _Wanted(regime, f"fit for {regime} flow", members, {}, {"Re": [r["Re"] for r in members]}, name)
    for regime, members in _split([r for r in group if "f" in r.effects], _regime):
        about, variables = {"regime": regime}, {"Re": [r["Re"] for r in members]}
        yield _Wanted("friction", f"fit of f for {regime} flow", members, about, variables, name)


def _across_configurations(results: Sequence[DuctResult]) -> Iterator[_Wanted]:
    """Configurations whose names differ only in their numbers, such as TT y=3 and TT y=4, have those as variables."""
    families = defaultdict(list)
    for result in results:
        if not _COUNTED.fullmatch(result.configuration):
            families[tuple(_NUMBER.split(result.configuration))].append(result)
    for words, family in families.items():
        numbers = {r.configuration: _NUMBER.findall(r.configuration) for r in family}
        name, places = words[0], dict[str, int]()
        for i, values in enumerate(zip(*numbers.values(), strict=True)):
            if len(set(map(float, values))) == 1:
                name += values[0] + words[i + 1]
                continue
            named = _NAMED.search(words[i])
            symbol = named[1] if named and named[1] not in (*places, "Re", "Ra", "Pr") else f"x{len(places) or ''}"
            name, places[symbol] = (name[: -len(named[0])] if named else name) + symbol + words[i + 1], i
        family = [r for r in family if all(float(numbers[r.configuration][i]) > 0 for i in places.values())]
        for quantity in ("Nu", "f") if 0 < len(places) <= 2 else ():
            for regime, members in _split([r for r in family if quantity in r.effects], _regime):
                own = {symbol: [float(numbers[r.configuration][i]) for r in members] for symbol, i in places.items()}
                about = {"quantity": quantity, "regime": regime, "variables": list(places)}
                what = f"fit of {quantity} for {regime} flow across {name}"
                yield _Wanted("across", what, members, about, {"Re": [r["Re"] for r in members]} | own, name)


def prandtl_exponent_of(kind: str, about: Mapping[str, Any]) -> float:
    if kind in ("angles", "general", "friction") or about.get("quantity") == "f":
        return 0.0
    return 1 / 3 if about.get("regime", kind) == "laminar" else PRANDTL_EXPONENT


def _fitted(wanted: _Wanted) -> Law:
    members, variables = wanted.members, {name: np.array(values) for name, values in wanted.variables.items()}
    quantity = "f" if wanted.kind == "friction" else wanted.about.get("quantity", "Nu")
    symbols, exponent = FORMS[wanted.kind][: len(variables) + 1], prandtl_exponent_of(wanted.kind, wanted.about)
    fluids = ", ".join(dict.fromkeys(result.fluid for result in members))
    fit = power_law(members, variables, symbols, exponent, quantity)
    return Law(wanted.kind, fit, wanted.configuration, fluids, members[0].calming_m, wanted.about)


def fit_study(results: Sequence[DuctResult]) -> Fits:
    """Each configuration and each fluid has its own laws. docs/methods.md lists them."""
    groups, laws, messages = by_configuration(results), [], []
    wanted = [
        (f"{name}: " * (len(groups) > 1), each)
        for name, group in groups.items()
        for each in _of_one_configuration(group)
    ]
    for first, *others in groups.values():
        if other := next((r for r in others if r.tube_mm != first.tube_mm), None):
            raise InputError(f"{first.label} and {other.label} are from different tubes. Take one rig at a time.")
    for lead, each in [*wanted, *(("", each) for each in _across_configurations(results))]:
        try:
            laws.append(_fitted(each))
        except InputError as why:
            messages.append(f"{lead}There is no {each.what}{entry_suffix(each.members[0].calming_m)}: {why}")
    if len(files := {r.label.rsplit(" ", 2)[0] for r in results if not r.configuration}) > 1:
        messages.append(
            f"The points of {len(files)} files are fitted together, as one configuration. If the files have different "
            "configurations, use 'heatrig compare'."
        )
    if any(each.kind == "angles" and not each.about["angle_deg"] for _, each in wanted):
        messages.append(ZERO_ANGLE_NOTE)
    return Fits(results[0].method, tuple(laws), tuple(messages), any(result.emulated for result in results))


def entry_text(calming_m: float) -> str:
    return f"{calming_m:g} m calming tube" if calming_m else "no calming tube"


def entry_suffix(calming_m: float) -> str:
    """A rig file need not say what is ahead of its tube."""
    return f", {entry_text(calming_m)}" * bool(calming_m)
