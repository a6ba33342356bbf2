"""The fitted laws of a study. An experiment says which series of points get which form, and they are fitted here."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from heatrig.errors import InputError
from heatrig.experiments.power_law import PowerLaw, Variable, power_law
from heatrig.results import Keyed


@dataclass(frozen=True)
class Form:
    """quantity = factor × the variables to their exponents × Pr to a fixed exponent."""

    kind: str  # its list in JSON
    formula: str  # the title of its table
    symbols: str  # of the factor, and then of each exponent
    valid_for: tuple[str, ...]  # the variables and the groups whose ranges its table shows
    quantity: str = "Nu"
    prandtl_exponent: float = 0.0
    notes: tuple[str, ...] = ()  # under its table


@dataclass(frozen=True)
class Series:
    """The points through which one law is wanted."""

    form: Form
    members: Sequence[Any]
    variables: dict[str, Variable]
    name: str  # in a CSV file
    caption: str  # in a notebook
    refusal: str  # how a message begins if there is no such law
    about: dict[str, Any]  # what its points share, by its key in JSON
    cells: dict[str, str] = field(default_factory=dict)  # ahead of the coefficients in its table, by heading
    configuration: str = ""  # this and the fluid lead its row, where they are needed to tell it from others
    fluid: str = ""


@dataclass(frozen=True)
class Law:
    series: Series
    fit: PowerLaw

    def as_json(self) -> dict[str, Any]:
        return self.series.about | self.fit.as_json()


@dataclass(frozen=True)
class Layout:
    """The keys and the headings that one experiment's laws have been released with."""

    kinds: tuple[str, ...]  # the lists in JSON
    summary: Callable[[str, Counter[str]], str]  # one line, from the method and the number of each kind
    columns: Mapping[str, str]  # of the CSV file: each heading, and what it holds
    count_heading: str = "n"
    names_method: bool = True  # under each table
    table_order: tuple[str, ...] = ()  # by formula. Any others follow in the order of the laws


@dataclass(frozen=True, repr=False)
class Fits(Keyed):
    layout: Layout
    method: str
    laws: tuple[Law, ...]
    messages: tuple[str, ...]
    emulated: bool

    def _summary_line(self) -> str:
        return self.layout.summary(self.method, Counter(law.series.form.kind for law in self.laws))

    def _rows(self) -> Iterator[Sequence[str]]:
        for law in self.laws:
            numbers = ", ".join(f"{symbol} = {value:.4g}" for symbol, value in law.fit.coefficients.items())
            yield law.series.caption, f"{numbers}; {law.fit.n} points, scatter {law.fit.scatter_percent:.1f} %"
        yield from super()._rows()

    def of_kind(self, kind: str) -> list[Law]:
        return [law for law in self.laws if law.series.form.kind == kind]

    def as_json(self) -> dict[str, Any]:
        by_kind = {kind: [law.as_json() for law in self.of_kind(kind)] for kind in self.layout.kinds}
        return {"method": self.method, "emulated": self.emulated, **by_kind, "messages": list(self.messages)}


def _fitted(series: Series) -> PowerLaw:
    """Its ranges also have the usual groups, where every point has them."""
    form = series.form
    y = Variable.product(series.members, {form.quantity: 1, "Pr": -form.prandtl_exponent})
    fit = power_law(y, series.variables, form.symbols)
    ranges = dict(fit.ranges)
    for key in ("Re", "Pr", "Ra") if form.quantity == "Nu" else ("Re", "Pr"):
        values = np.array([result[key] for result in series.members])
        if np.isfinite(values).all():
            ranges[key] = (float(values.min()), float(values.max()))
    return replace(fit, ranges=ranges)


def fit_laws(results: Sequence[Any], wanted: Iterable[Series], remarks: Iterable[str], layout: Layout) -> Fits:
    """A series that allows no fit gets a message, and the `remarks` follow those."""
    laws = []
    messages = []
    for series in wanted:
        try:
            laws.append(Law(series, _fitted(series)))
        except InputError as why:
            messages.append(f"{series.refusal}: {why}")
    emulated = any(result.emulated for result in results)
    return Fits(layout, results[0].method, tuple(laws), (*messages, *remarks), emulated)
