"""What every figure shares: a journal's size and type, and series that differ in more than colour."""

import io
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import ArrayLike

_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "legend.title_fontsize": 8,
    "legend.frameon": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.9",
    "xtick.direction": "in",
    "ytick.direction": "in",
    "text.parse_math": False,  # a sensor may be called $x$
    "svg.hashsalt": "heatrig",
}
_COLOURS = (
    "#000000",
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#777777",
    "#882255",
    "#999933",
)
_MARKERS = "os^vD<>pP*"
_LINES = ("-", "--", "-.", ":")


@dataclass(frozen=True)
class Plot:
    name: str
    caption: str
    figure: Figure

    def render(self, kind: str) -> bytes:
        buffer = io.BytesIO()
        self.figure.savefig(buffer, format=kind, dpi=300)
        return buffer.getvalue()

    def save(self, folder: Path, kinds: Sequence[str] = ("svg", "png")) -> None:
        for kind in kinds:
            (folder / f"{self.name}.{kind}").write_bytes(self.render(kind))


def axes(x_label: str, y_label: str, title: str, emulated: bool, rows: int = 1) -> list[Axes]:
    matplotlib.rcParams.update(_STYLE)
    figure = Figure(figsize=(6.7, 2.2 + 1.6 * rows), layout="constrained")
    panels = list(figure.subplots(rows, sharex=True, squeeze=False)[:, 0])
    panels[0].set_title(textwrap.fill(("EMULATED DATA. " if emulated else "") + title, 75), loc="left")
    panels[0].set_ylabel(y_label)
    panels[-1].set_xlabel(x_label)
    return panels


def style(series: int) -> dict[str, Any]:
    return {"color": _COLOURS[series % 10], "linestyle": _LINES[series % 4], "linewidth": 0.9}


def draw(
    panel: Axes, series: int, label: str, x: ArrayLike, y: ArrayLike, u: ArrayLike | None = None, **more: Any
) -> None:
    marks: dict[str, Any] = {
        "marker": _MARKERS[series % 10],
        "markersize": 4,
        "markerfacecolor": "white" if series % 2 else None,
    }
    panel.errorbar(x, y, u, label=label, elinewidth=0.6, capsize=1.5, capthick=0.6, **(style(series) | marks | more))


def logarithmic(panel: Axes, which: str) -> None:
    """Call it after drawing."""
    for name in which:
        getattr(panel, f"set_{name}scale")("log")
        axis = getattr(panel, f"{name}axis")
        low, high = axis.get_view_interval()
        steps = (
            (1,) if high > 300 * low else (1, 2, 5) if high > 8 * low else (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9)
        )
        axis.set_major_locator(LogLocator(subs=steps))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())


def finish(panel: Axes, name: str, caption: str, legend: str | None = None) -> Plot:
    """The legend stands outside the axes, where it can hide nothing."""
    figure = panel.get_figure(root=True)
    assert figure
    for each in figure.axes:
        if each.get_legend_handles_labels()[0]:
            each.legend(loc="upper left", bbox_to_anchor=(1.01, 1), title=legend, alignment="left", handlelength=3)
    return Plot(name, caption, figure)
