"""Lines, boxes and words on a grid, with y running upward."""

from itertools import pairwise
from typing import Any

import schemdraw
from schemdraw import elements

Point = tuple[float, float]
BLUE, GREY, BROWN, GREEN, RED, ORANGE = "#0050a0", "#777777", "#8b4513", "#2e7d32", "#c62828", "#e07000"


class Canvas:
    def __init__(self) -> None:
        self._elements: list[Any] = []
        self.origin: Point = (0.0, 0.0)

    def _at(self, point: Point) -> Point:
        return point[0] + self.origin[0], point[1] + self.origin[1]

    def text(self, at: Point, words: str, align: Any = "center", size: float = 8, colour: str = "black") -> None:
        label = elements.Label().at(self._at((at[0] - 0.1, at[1]))).theta(0)  # schemdraw sets it to the right
        self._elements.append(label.label(words, halign=align, valign="center", ofst=0, fontsize=size, color=colour))

    def line(self, *corners: Point, colour: str = "black", width: float = 1, dashed: bool = False) -> None:
        for start, end in pairwise(corners):
            line = elements.Line(lw=width, color=colour, ls="--" if dashed else "-")
            self._elements.append(line.at(self._at(start)).to(self._at(end)))

    def box(self, x: float, y: float, width: float, height: float, colour: str = "black") -> None:
        """From its top left corner."""
        self.line((x, y), (x + width, y), (x + width, y - height), (x, y - height), (x, y), colour=colour)

    def dot(self, at: Point, colour: str = "black") -> None:
        self._elements.append(elements.Dot(radius=0.09, color=colour).at(self._at(at)))

    def ring(self, centre: Point, radius: float, colour: str = "black") -> None:
        self._elements.append(elements.Dot(radius=radius, open=True, color=colour).at(self._at(centre)))

    def symbol(self, kind: Any, start: Point, end: Point) -> None:
        self._elements.append(kind(lw=1).endpoints(self._at(start), self._at(end)))

    def ground(self, at: Point) -> None:
        self._elements.append(elements.Ground(lw=1).at(self._at(at)).theta(0))

    def svg(self) -> bytes:
        drawing = schemdraw.Drawing(canvas="svg", show=False, inches_per_unit=0.3, bgcolor="white", margin=0.6)
        for element in self._elements:
            drawing.add(element)
        return bytes(drawing.get_imagedata("svg"))
