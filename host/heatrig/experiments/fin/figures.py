"""A fin's temperature profiles."""

from collections.abc import Sequence

from heatrig.experiments.fin.reduction import FinResult
from heatrig.report.plots import Chart, Plot, style, styled
from heatrig.report.tables import short_labels

_MOST_NAMED = 10


@styled
def profile_plot(results: Sequence[FinResult]) -> Plot:
    chart = Chart("distance from the base, mm", "temperature, °C", emulated=any(each.emulated for each in results))
    for n, (label, each) in enumerate(zip(short_labels([each.label for each in results]), results, strict=True)):
        named = len(results) <= _MOST_NAMED
        chart.points(n, label, 1000 * each["x_m"], each["wall_C"], legend=named, linestyle="none")
        chart.line(f"{label}, fitted", 1000 * each.curve[0], each.curve[1], legend=label * named, **style(n))
    return chart.finish(
        "profiles", "The temperatures along the fin. The lines are the fitted solutions of the fin equation."
    )
