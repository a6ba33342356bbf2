"""Which power laws are fitted to the points of a body or a fin."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from heatrig.experiments.external.result import UNKNOWN_STREAM, ExternalResult
from heatrig.experiments.laws import Fits, Form, Layout, Series, fit_laws
from heatrig.experiments.power_law import Variable

_FORMS = {
    "forced convection": Form("laws", "Nu = C Re^m Pr^(1/3)", "Cm", ("Re",), prandtl_exponent=1 / 3),
    "natural convection": Form("laws", "Nu = C Ra^m", "Cm", ("Ra",)),
}
_LAYOUT = Layout(
    kinds=("laws",),
    summary=lambda method, count: f"{count['laws']} fitted laws",
    columns={
        "law": "formula", "series": "name", "coefficient": "coefficient", "value": "value", "low_95": "low",
        "high_95": "high", "n": "n", "emulated": "emulated",
    },
    names_method=False,
    table_order=tuple(form.formula for form in _FORMS.values()),
)  # fmt: skip


def series_of(results: Sequence[ExternalResult]) -> dict[str, list[ExternalResult]]:
    """Configurations, fluids and surfaces are never pooled."""
    varied = [key for key in ("fluid", "surface") if len({getattr(each, key) for each in results}) > 1]
    found = defaultdict(list)
    for each in results:
        found[", ".join(filter(None, (getattr(each, key) for key in ("setup", *varied))))].append(each)
    return dict(found)


def _wanted(results: Sequence[ExternalResult]) -> Iterator[Series]:
    for name, group in series_of(results).items():
        for regime, form in _FORMS.items():
            members = [each for each in group if each.regime == regime]
            if not members:
                continue
            yield Series(
                form=form,
                members=members,
                variables={key: Variable.product(members, {key: 1}) for key in form.valid_for},
                name=name,
                caption=f"{name}, {regime}" if name else regime,
                refusal=f"There is no fit for {regime} of {name}" if name else f"There is no fit for {regime}",
                about={"name": name or None, "regime": regime, "formula": form.formula},
                cells={"": name},
            )


def fit_study(results: Sequence[ExternalResult]) -> Fits:
    remarks = []
    for regime, where in (("mixed convection", "mixed convection"), (UNKNOWN_STREAM, "a stream of unknown speed")):
        labels = [each.label for each in results if each.regime == regime]
        if labels:
            remarks.append(f"These points are in {where}, and are in no fit: {', '.join(labels)}.")
    return fit_laws(results, _wanted(results), remarks, _LAYOUT)
