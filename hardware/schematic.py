"""The schematic as SVG: a box for each block, with nets joined by name."""

import math
from itertools import pairwise
from typing import Any

import schemdraw
from schemdraw import elements

from hardware.design import Part, Pin

_PITCH = 0.5
_SYMBOLS = {"R": elements.ResistorIEC, "C": elements.Capacitor, "FB": elements.Inductor}
_NET: dict[str, Any] = {"fontsize": 9, "color": "#0050a0"}
_BLOCK_WIDTH = 33.0
_COLUMNS = 2


def _text(drawing: schemdraw.Drawing, x: float, y: float, text: str, align: Any, **style: Any) -> None:
    x -= 0.14  # schemdraw sets its text this far to the right
    drawing.add(elements.Label().at((x, y)).theta(0).label(text, halign=align, valign="center", ofst=0, **style))


def _line(drawing: schemdraw.Drawing, *corners: tuple[float, float], colour: str = "black") -> None:
    for start, end in pairwise(corners):
        drawing.add(elements.Line(lw=1, color=colour).at(start).to(end))


def _box(drawing: schemdraw.Drawing, x: float, y: float, width: float, height: float, colour: str = "black") -> None:
    _line(drawing, (x, y), (x + width, y), (x + width, y - height), (x, y - height), (x, y), colour=colour)


def _chip(drawing: schemdraw.Drawing, part: Part, x: float, y: float) -> tuple[float, float]:
    """Draws from its top left corner, and returns the width and height that it took."""
    terminal = part.prefix == "J"
    split = 0 if terminal else 16 if part.value == "ADG707" else len(part.pins) // 2
    left, right = part.pins[:split], part.pins[split:]
    if len(part.pins) == 40:
        right = right[::-1]  # as on the Pico itself
    margins = [0.9 + 0.17 * max(len(pin.net or "x") for pin in side) if side else 0.0 for side in (left, right)]
    x, y, width = x + margins[0], y - 0.8, 0.8 if terminal else 2.8
    height = _PITCH * (max(len(left), len(right)) + 0.5)
    _box(drawing, x, y, width, height)
    _text(drawing, x, y + 0.35, f"{part.ref} {part.value}", "left", fontsize=10)

    def draw_pins(pins: tuple[Pin, ...], edge: float, out: int) -> None:
        inward, outward = ("left", "right") if out < 0 else ("right", "left")
        for row, pin in enumerate(pins):
            level = y - _PITCH * (row + 0.75)
            _line(drawing, (edge, level), (edge + 0.6 * out, level))
            _text(drawing, edge - 0.1 * out, level, pin.name, inward, fontsize=9)
            if not terminal:
                _text(drawing, edge + 0.3 * out, level + 0.17, str(pin.number), "center", fontsize=7, color="#666666")
            _text(drawing, edge + 0.7 * out, level, pin.net or "×", outward, **_NET)

    draw_pins(left, x, -1)
    draw_pins(right, x + width, 1)
    return max(sum(margins) + width + 0.6, 0.2 * len(part.value) + 1.2), height + 1.2


def _two_pin(drawing: schemdraw.Drawing, part: Part, x: float, y: float) -> None:
    drawing.add(_SYMBOLS[part.prefix](lw=1).at((x + 2, y)).to((x + 3.8, y)))
    _text(drawing, x + 2.9, y + 0.5, f"{part.ref} {part.value}", "center", fontsize=9)
    _text(drawing, x + 1.9, y, part.pins[0].net or "", "right", **_NET)
    _text(drawing, x + 3.9, y, part.pins[1].net or "", "left", **_NET)


def _block(drawing: schemdraw.Drawing, title: str, parts: list[Part], left: float, top: float) -> float:
    """Returns its height."""
    x, height = left + 0.5, 0.0
    for part in (part for part in parts if part.prefix not in _SYMBOLS):
        width, tall = _chip(drawing, part, x, top - 1)
        x, height = x + width, max(height, tall)
    small = [part for part in parts if part.prefix in _SYMBOLS]
    rows = max(int(height / 1.15), math.ceil(len(small) / ((left + _BLOCK_WIDTH - x) // 6.5)))
    height = max(height, 1.15 * rows + 0.5)
    for i, part in enumerate(small):
        _two_pin(drawing, part, x + 6.5 * (i // rows), top - 2 - 1.15 * (i % rows))
    _text(drawing, left + 0.3, top - 0.5, title, "left", fontsize=14)
    _box(drawing, left, top, _BLOCK_WIDTH - 0.5, height + 1.3, "#aaaaaa")
    return height + 1.8


def schematic_svg(blocks: dict[str, list[Part]]) -> bytes:
    drawing = schemdraw.Drawing(canvas="svg", show=False, bgcolor="white")
    caption = "heatrig board. NOT YET BUILT. Pins with the same blue name are connected; × is left open."
    _text(drawing, 0, 1, caption, "left", fontsize=16)
    tops = [0.0] * _COLUMNS
    for title, parts in blocks.items():
        column = tops.index(max(tops))
        tops[column] -= _block(drawing, title, parts, column * _BLOCK_WIDTH, tops[column])
    return bytes(drawing.get_imagedata("svg"))
