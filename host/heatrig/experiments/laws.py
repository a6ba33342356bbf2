"""The fitted laws of a study. An experiment says which series of points get which form, and they are fitted here."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from heatrig.display.tables import DisplayTable
from heatrig.errors import InputError, counted, joined
from heatrig.experiments import carried
from heatrig.experiments.forms.fit import FittedForm, fit_form
from heatrig.experiments.forms.reading import read_form
from heatrig.experiments.law_residuals import LawMisfit
from heatrig.experiments.least_squares import Fitting, Scatter
from heatrig.experiments.point_table import PointTable
from heatrig.experiments.power_law import PowerLaw, Variable, power_law
from heatrig.frames import chosen_table, data_frame, single_values
from heatrig.results import Keyed, Result


@dataclass(frozen=True)
class Form:
    """quantity = factor × the variables to their exponents × Pr to a fixed exponent."""

    kind: str  # its list in JSON
    formula: str  # the title of its table
    symbols: Sequence[str]  # of the factor, and then of each exponent
    valid_for: tuple[str, ...]  # the variables and the groups whose ranges its table shows
    quantity: str = "Nu"
    prandtl_exponent: float = 0.0
    notes: tuple[str, ...] = ()  # under its table
    pools_scatter: bool = False  # a law of few points takes its scatter from all the laws of this form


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
    is_expected: bool = True  # false: if the points allow no such law, no message says so


@dataclass(frozen=True)
class Law:
    series: Series
    fit: PowerLaw
    cautions: tuple[str, ...] = ()  # warnings that only its own method can give
    details: tuple[DisplayTable, ...] = ()  # to follow the table of its coefficients

    @property
    def title(self) -> str:
        return f"law of {self.series.form.quantity} ({self.series.caption})"

    def separation_warnings(self) -> list[str]:
        loose = [symbol for symbol, ends in self.fit.intervals.items() if np.isnan(ends).all()]
        if not loose:
            return []
        return [
            f"In the {self.title}, the points cannot separate {joined(self.fit.coefficients)}, so there is no "
            f"interval for {joined(loose)}. They are too few or too uncertain for their range. Do not publish one of "
            "these coefficients without the others."
        ]

    def outlier_warnings(self) -> list[str]:
        return self.fit.residuals.outlier_warnings(self.series.members, self.title)

    def points_json(self) -> list[dict[str, Any]]:
        return self.fit.residuals.points_json(self.series.members)

    def as_json(self) -> dict[str, Any]:
        warnings = [*_of_residuals([self]), *carried.labelled_remarks(self.series.members)]
        return self.series.about | self.fit.as_json() | {"points": self.points_json(), "warnings": warnings}


def _misfit_warning(laws: Sequence[Law]) -> str:
    """Of laws that have one form."""
    worst = max(laws, key=lambda law: np.abs(law.fit.residuals.percent).max())
    scatter = f"{max(law.fit.scatter_percent for law in laws):.1f} %"
    if len(laws) == 1:
        how_far = f"{scatter} about the {worst.title}"
    else:
        how_far = f"up to {scatter} about {len(laws)} laws ({worst.series.form.formula})"
    return worst.fit.residuals.misfit_warning(worst.series.members, how_far)


def _of_residuals(laws: Sequence[Law]) -> list[str]:
    """A form that does not suit a study fails in many of its laws, and is named once."""
    by_formula = defaultdict(list)
    for law in laws:
        if law.fit.residuals.misfits:
            by_formula[law.series.form.formula].append(law)
    outliers = [text for law in laws for text in (*law.cautions, *law.separation_warnings(), *law.outlier_warnings())]
    return [*outliers, *map(_misfit_warning, by_formula.values())]


@dataclass(frozen=True)
class Layout:
    """The keys and the headings that one experiment's laws have been released with."""

    kinds: tuple[str, ...]  # the lists in JSON
    summary: Callable[[str, Counter[str]], str]  # one line, from the method and the number of each kind
    columns: Mapping[str, str]  # of the CSV file: each heading, and what it holds
    names_method: bool = True  # under each table
    table_order: tuple[str, ...] = ()  # by formula. Any others follow in the order of the laws


@dataclass(frozen=True, repr=False)
class Fits(Keyed):
    layout: Layout
    method: str
    laws: tuple[Law, ...]
    messages: tuple[str, ...]
    emulated: bool
    cautions: tuple[str, ...] = field(default=(), kw_only=True)  # warnings about several laws together
    forms: tuple[FittedForm, ...] = field(default=(), kw_only=True)  # the user's own
    refused_forms: tuple[str, ...] = field(default=(), kw_only=True)  # for each that has no fit, why

    def with_forms(self, texts: Sequence[str], results: Sequence[Any]) -> Self:
        """Raises InputError for a form that is written wrong."""
        if not texts:
            return self
        table = PointTable.of(results)
        fitted = []
        refused = []
        for form in [read_form(text, table) for text in dict.fromkeys(texts)]:
            try:
                fitted.append(fit_form(form, table))
            except InputError as why:
                refused.append(str(why))
        return replace(self, forms=tuple(fitted), refused_forms=tuple(refused))

    @property
    def form_warnings(self) -> list[str]:
        return [text for form in self.forms for text in form.warnings]

    @property
    def misfits(self) -> list[str]:
        """The warnings of the laws themselves."""
        return [*_of_residuals(self.laws), *self.cautions]

    @property
    def warnings(self) -> list[str]:
        """Those of the laws, and then those of their points."""
        members = [result for law in self.laws for result in law.series.members]
        members += [result for form in self.forms for result in form.table.results]
        return [*self.misfits, *self.form_warnings, *carried.summarised_remarks(members)]

    def _summary_line(self) -> str:
        line = self.layout.summary(self.method, Counter(law.series.form.kind for law in self.laws))
        if self.forms or self.refused_forms:
            line += f", {len(self.forms)} of {counted(len(self.forms) + len(self.refused_forms), 'form')} fitted"
        warnings = self.warnings
        return f"{line}, warnings: {len(warnings)}" if warnings else line

    def _rows(self) -> Iterator[Sequence[str]]:
        for form in self.forms:
            yield form.form.text, _in_brief(form.coefficients, len(form.table), form.scatter_percent)
        for law in self.laws:
            yield law.series.caption, _in_brief(law.fit.coefficients, law.fit.n, law.fit.scatter_percent)
        yield from super()._rows()

    def of_kind(self, kind: str) -> list[Law]:
        return [law for law in self.laws if law.series.form.kind == kind]

    def as_json(self) -> dict[str, Any]:
        by_kind = {kind: [law.as_json() for law in self.of_kind(kind)] for kind in self.layout.kinds}
        by_kind["forms"] = [form.as_json() for form in self.forms]
        remarks = {"messages": [*self.refused_forms, *self.messages], "warnings": self.warnings}
        return {"method": self.method, "emulated": self.emulated, **by_kind, **remarks}

    def to_dataframe(self, table: str = "coefficients") -> Any:
        """A row for each coefficient of each fit; or with "residuals", for each point of each. The forms come first."""
        document = self.as_json()
        formulas = {kind: [law.series.form.formula for law in self.of_kind(kind)] for kind in self.layout.kinds}
        tables: dict[str, list[dict[str, Any]]] = {"coefficients": [], "residuals": []}
        for kind in dict.fromkeys(["forms", *document]):
            fits = document[kind] if isinstance(document[kind], list) else []
            for place, fit in enumerate(each for each in fits if isinstance(each, dict)):
                intervals = fit.get("intervals", {})
                about = {"kind": kind, "formula": formulas[kind][place] if formulas.get(kind) else None}
                about |= {key: value for key, value in single_values(fit).items() if key not in intervals}
                tables["residuals"] += [about | single_values(point) for point in fit.get("points", ())]
                for name, (low, high) in intervals.items():
                    value = fit.get("coefficients", fit)[name]
                    row = {"coefficient": name, "value": value, "low_95": low, "high_95": high}
                    tables["coefficients"].append(about | row)
        return data_frame([row | {"emulated": self.emulated} for row in chosen_table(tables, table)])


def _in_brief(coefficients: Mapping[str, float], n: int, scatter_percent: float) -> str:
    numbers = ", ".join(f"{symbol} = {value:.4g}" for symbol, value in coefficients.items())
    return f"{numbers}; {n} points, scatter {scatter_percent:.1f} %"


def _fitted(series: Series, of_others: Scatter | None = None) -> PowerLaw:
    """Its ranges also have the usual groups, where every point has them."""
    form = series.form
    y = Variable.product(series.members, {form.quantity: 1, "Pr": -form.prandtl_exponent})
    fit = power_law(y, series.variables, "".join(form.symbols), of_others)
    ranges = dict(fit.ranges)
    for key in ("Re", "Pr", "Ra") if form.quantity == "Nu" else ("Re", "Pr"):
        values = np.array([result[key] if key in result.values else np.nan for result in series.members])
        if np.isfinite(values).all():
            ranges[key] = (float(values.min()), float(values.max()))
    return replace(fit, ranges=ranges)


def _with_pooled_scatter(law: Law, laws: Sequence[Law]) -> Law:
    """A law with a wrong point keeps its scatter to itself."""
    form = law.series.form
    sound = [each for each in laws if each.series.form == form and each.fit.scatter_percent < 100 * LawMisfit.matters]
    others = [each.fit.scatter for each in sound if each is not law]
    is_sound = len(others) < len(sound)
    if not (form.pools_scatter and is_sound and others and law.fit.scatter.freedom < Fitting.enough_freedom):
        return law
    of_others = Scatter(sum(each.sum_of_squares for each in others), sum(each.freedom for each in others))
    return replace(law, fit=_fitted(law.series, of_others))


def fit_laws(results: Sequence[Any], wanted: Iterable[Series], remarks: Iterable[str], layout: Layout) -> Fits:
    """A series that allows no fit gets a message, and the `remarks` follow those."""
    laws = []
    messages = []
    for series in wanted:
        try:
            laws.append(Law(series, _fitted(series)))
        except InputError as why:
            if series.is_expected:
                messages.append(f"{series.refusal}: {why}")
    laws = [_with_pooled_scatter(law, laws) for law in laws]
    emulated = any(result.emulated for result in results)
    return Fits(layout, getattr(results[0], "method", "standard"), tuple(laws), (*messages, *remarks), emulated)


def pooled_files_remarks(results: Sequence[Result]) -> list[str]:
    """A fit does not take each file for a configuration, as a comparison does."""
    files = {result.label.rsplit(" ", 2)[0] for result in results if not result.setup}
    if len(files) < 2:
        return []
    return [
        f"The points of {len(files)} files are fitted together, as one configuration. If the files have different "
        "configurations, use 'heatrig compare'."
    ]
