"""A maze router on a square grid, for the nets whose path does not matter. KiCad's Python has none."""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import groupby, product

from hardware.layout.copper import BACK, CLEARANCE, FRONT, INNER, TRACK, VIA, Copper, Pad, Point, Track, Via, path

GRID = 0.25
_SPARE = 0.04  # a diagonal step passes nearer than either of its ends
_LAYERS = (FRONT, INNER, BACK)
_STEPS = [(dx, dy, math.hypot(dx, dy)) for dx, dy in product((-1, 0, 1), repeat=2) if dx or dy]
_VIA_COST, _TURN_COST, _HASTE = 14.0, 2.5, 1.15
_SHARED = "*"

Cell = tuple[int, int, int]  # x, y and layer
Box = tuple[float, float, float, float]  # left, top, right and bottom


class ShutInError(Exception):
    def __init__(self, net: str, cell: Cell) -> None:
        super().__init__(f"net {net} cannot be routed from {cell[0] * GRID:g}, {cell[1] * GRID:g} mm")
        self.net = net


def cell_at(point: Point, layer: int) -> Cell:
    return round(point[0] / GRID), round(point[1] / GRID), layer


def _near(box: Box, reach: float) -> Iterator[tuple[int, int]]:
    xs, ys = (range(math.floor((box[i] - reach) / GRID), math.ceil((box[i + 2] + reach) / GRID) + 1) for i in (0, 1))
    return product(xs, ys)


def _from_track(point: Point, a: Point, b: Point, width: float) -> float:
    dx, dy = b[0] - a[0], b[1] - a[1]
    along = min(max(((point[0] - a[0]) * dx + (point[1] - a[1]) * dy) / (dx * dx + dy * dy or 1), 0), 1)
    return math.dist(point, (a[0] + along * dx, a[1] + along * dy)) - width / 2


def _from_pad(point: Point, pad: Pad) -> float:
    return math.hypot(*(max(abs(point[i] - pad.at[i]) - pad.size[i] / 2, 0) for i in (0, 1)))


def cells_of(pad: Pad) -> set[Cell]:
    """Where a track may end on it: near its middle, along its length."""
    error = [max(pad.size[i] - min(pad.size), 0) / 2 + GRID / 2 + 1e-6 for i in (0, 1)]
    inside = (
        (x, y) for x, y in _near((*pad.at, *pad.at), max(error))
        if abs(x * GRID - pad.at[0]) <= error[0] and abs(y * GRID - pad.at[1]) <= error[1]
    )  # fmt: skip
    return {(x, y, layer) for x, y in inside for layer in (_LAYERS if pad.through else (FRONT,))}


class Router:
    """It knows, for each cell, which net alone may run a track or put a via there."""

    def __init__(self, pads: Iterable[Pad], copper: Iterable[Copper]) -> None:
        self._tracks: dict[Cell, str] = {}
        self._vias: dict[tuple[int, int], str] = {}
        for pad in pads:
            (x, y), (width, height) = pad.at, pad.size
            box = x - width / 2, y - height / 2, x + width / 2, y + height / 2
            layers = _LAYERS if pad.through else (FRONT,)
            self._claim(pad.net or _SHARED, layers, box, partial(_from_pad, pad=pad), drilled=True)
        self.add(copper)

    def _claim(
        self, net: str, layers: Iterable[int], box: Box, distance: Callable[[Point], float], drilled: bool
    ) -> None:
        """No via may lie on a pad or another via, even of its own net."""
        for x, y in _near(box, VIA + CLEARANCE):
            gap = distance((x * GRID, y * GRID)) - CLEARANCE - _SPARE
            if gap < VIA / 2:
                self._vias[x, y] = net if self._vias.get((x, y), net) == net and not drilled else _SHARED
            for layer in layers if gap < TRACK / 2 else ():
                self._tracks[x, y, layer] = net if self._tracks.get((x, y, layer), net) == net else _SHARED

    def add(self, copper: Iterable[Copper]) -> None:
        for each in copper:
            a, b, width = (each.start, each.end, each.width) if isinstance(each, Track) else (each.at, each.at, VIA)
            box = min(a[0], b[0]), min(a[1], b[1]), max(a[0], b[0]), max(a[1], b[1])
            layers = (each.layer,) if isinstance(each, Track) else _LAYERS
            self._claim(each.net, layers, box, partial(_from_track, a=a, b=b, width=width), layers == _LAYERS)

    def _search(self, net: str, starts: set[Cell], goals: set[Cell] | None, within: Box) -> list[Cell]:
        """With no `goals`, to the nearest place for a via."""
        left, top, right, bottom = (edge / GRID for edge in within)
        first = min(starts)
        goal = min(goals, key=lambda cell: (math.dist(cell[:2], first[:2]), cell)) if goals else None
        queue: list[tuple[float, float, Cell, Cell]] = [
            (0.0, 0.0, cell, cell) for cell in sorted(starts) if self._tracks.get(cell, net) == net
        ]
        came_from: dict[Cell, Cell] = {}
        while queue:
            _, cost, cell, before = heapq.heappop(queue)
            if cell in came_from:
                continue
            came_from[cell] = before
            x, y, layer = cell
            may_drill = self._vias.get((x, y), net) == net
            if cell in goals if goals else may_drill:
                found = [cell]
                while came_from[found[-1]] != found[-1]:
                    found.append(came_from[found[-1]])
                return found
            heading = x - before[0], y - before[1]
            moves = []
            for dx, dy, length in _STEPS:
                to, turn = (x + dx, y + dy, layer), math.dist(heading, (dx, dy)) * any(heading)
                # A turn in the last step leaves a stub, which KiCad takes for a loose end.
                moves.append((to, length + turn * (_VIA_COST if goals and to in goals else _TURN_COST)))
            moves += [((x, y, other), _VIA_COST) for other in _LAYERS if other != layer and may_drill]
            for to, price in moves:
                if (
                    to not in came_from
                    and self._tracks.get(to, net) == net
                    and left <= to[0] <= right
                    and top <= to[1] <= bottom
                ):
                    to_go = _HASTE * math.dist(to[:2], goal[:2]) if goal else 0
                    heapq.heappush(queue, (cost + price + to_go, cost + price, to, cell))
        raise ShutInError(net, first)

    def _lay(self, net: str, cells: list[Cell]) -> list[Copper]:
        copper: list[Copper] = []
        for layer, run in groupby(cells, lambda cell: cell[2]):
            points = [(x * GRID, y * GRID) for x, y, _ in run]
            turns = (
                b
                for a, b, c in zip(points, points[1:], points[2:], strict=False)
                if (a[0] + c[0], a[1] + c[1]) != (2 * b[0], 2 * b[1])
            )
            copper += [Via(net, points[0])] * (cell_at(points[0], layer) != cells[0])
            copper += path(net, layer, points[0], *turns, points[-1])
        self.add(copper)
        return copper

    def join(self, net: str, joined: set[Cell], pads: list[Pad], within: Box) -> list[Copper]:
        """Each pad to what is already `joined`, the nearest first."""
        copper, joined, pads = list[Copper](), set(joined), list(pads)
        while pads:
            pad = min(pads, key=lambda pad: min(math.dist(cell_at(pad.at, 0)[:2], cell[:2]) for cell in joined))
            pads.remove(pad)
            cells = self._search(net, cells_of(pad), joined, within)
            copper += self._lay(net, cells)
            joined |= {*cells, *cells_of(pad)}
        return copper

    def to_plane(self, pad: Pad, within: Box) -> list[Copper]:
        cells = self._search(pad.net, cells_of(pad), None, within)
        self.add([via := Via(pad.net, (cells[0][0] * GRID, cells[0][1] * GRID))])
        return [*self._lay(pad.net, cells), via]
