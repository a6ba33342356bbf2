"""The usual power laws, for results that are only some numbers, if those are Nu and Re or Ra."""

from collections.abc import Iterator, Sequence

from heatrig.errors import InputError
from heatrig.experiments.laws import Fits, Form, Layout, Series, fit_laws
from heatrig.experiments.point_table import USUAL_ABSCISSAS, PointTable
from heatrig.experiments.power_law import Variable
from heatrig.physics.uncertainty import weighted_sum
from heatrig.results import Numbers, Result

_LAYOUT = Layout(
    kinds=("laws",),
    summary=lambda method, count: f"{count['laws']} fitted laws",
    columns={
        "law": "formula", "series": "name", "coefficient": "coefficient", "value": "value", "low_95": "low",
        "high_95": "high", "n": "n", "emulated": "emulated",
    },
    names_method=False,
)  # fmt: skip


def _wanted(table: PointTable) -> Iterator[Series]:
    for key in USUAL_ABSCISSAS:
        form = Form("laws", f"Nu = C {key}^m", "Cm", (key,))
        has_nusselt = table.only(isinstance(each, Numbers) and "Nu" in each.effects for each in table.results)
        positive = has_nusselt.only((has_nusselt.values("Nu") > 0) & (has_nusselt.values(key) > 0))
        for name, own in positive.by_setup().items():
            relative = [weighted_sum([(1 / each.value, each.effects)]) for each in own.estimates(key)]
            caption = f"{name}, against {key}" if name else f"against {key}"
            yield Series(
                form=form,
                members=own.results,
                variables={key: Variable(own.values(key), relative)},
                name=name,
                caption=caption,
                refusal=f"There is no fit of Nu ({caption})",
                about={"name": name or None, "formula": form.formula},
                configuration=name,
            )


def no_laws(results: Sequence[Result]) -> Fits:
    return fit_laws(results, [], [], _LAYOUT)


def plain_laws(results: Sequence[Result]) -> Fits:
    table = PointTable.of(results)
    wanted = list(_wanted(table))
    if not wanted:
        names = ", ".join(name for name in table.number_names if table.has(name))
        raise InputError(
            "These results have no built-in power law, so heatrig needs the equation to fit. "
            f'Give --form, as in --form "y = C * x^m". The points have {names}.'
        )
    return fit_laws(results, wanted, [], _LAYOUT)
