"""A schematic's symbols and wires. It works out what its own wires join, so that it can be held to the design."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from schemdraw import elements

from hardware import catalogue
from hardware.design import Parts
from hardware.drawings.canvas import BLUE, GREY, Canvas, Point

_BY_PREFIX = {"R": elements.ResistorIEC, "C": elements.Capacitor, "FB": elements.Inductor, "F": elements.FuseIEC}
_BY_PREFIX |= {"TH": elements.Thermistor}
_DIODES = {
    catalogue.SCHOTTKY: elements.Schottky,
    catalogue.SUPPLY_CLAMP: elements.Zener,
    catalogue.COIL_CLAMP: elements.DiodeTVS,
    catalogue.LED: elements.LED,
}
Row = Sequence[int | None]  # pin numbers from the top, with None for a space


def lies_on(point: Point, wire: tuple[Point, Point]) -> bool:
    """Every wire is level or upright."""
    (x, y), ((x0, y0), (x1, y1)) = point, wire
    return (x - x0) * (x - x1) <= 0 and (y - y0) * (y - y1) <= 0


@dataclass(frozen=True)
class Drawn:
    """One symbol, in its panel's coordinates. A part may have several."""

    key: str
    outline: Sequence[Point]  # empty for a part with two pins
    leads: dict[int, tuple[Point, Point]]  # by pin: where it ends, and where it leaves the outline


@dataclass
class Panel:
    title: str
    note: str
    size: Point
    symbols: list[Drawn] = field(default_factory=list)
    wires: list[tuple[Point, Point]] = field(default_factory=list)
    names: list[tuple[str, Point, str]] = field(default_factory=list)  # each net, its place and its side


class Sheet(Canvas):
    def __init__(self, parts: Parts) -> None:
        super().__init__()
        self.parts, self.panels = parts, list[Panel]()
        self._pins: dict[tuple[str, int], Point] = {}
        self._names: list[tuple[str, Point]] = []
        self._wires: list[tuple[Point, Point]] = []

    def panel(self, title: str, origin: Point, width: float, height: float, note: str = "") -> None:
        self.origin = origin
        self.panels.append(Panel(title, note, (width, height)))
        self.box(0, 0, width, height, GREY)
        self.text((0.5, -0.7), title, "left", 12)
        self.text((0.5, 0.6 - height), note, "left", colour=GREY)

    def wire(self, *corners: Point) -> None:
        self.line(*corners)
        self.panels[-1].wires += pairwise(corners)
        self._wires += [(self._at(a), self._at(b)) for a, b in pairwise(corners)]

    def two(self, key: str, one: Point, two: Point) -> None:
        """A part with two pins, which lie at these points."""
        part, (x, y) = self.parts[key], ((one[0] + two[0]) / 2, (one[1] + two[1]) / 2)
        self.symbol(_DIODES.get(part.item) or _BY_PREFIX[part.item.prefix], two, one)
        self._pins[key, 1], self._pins[key, 2] = self._at(one), self._at(two)
        self.panels[-1].symbols.append(Drawn(key, (), {1: (one, (x, y)), 2: (two, (x, y))}))
        if one[1] == two[1]:
            self.text((x, y + 0.6), f"{part.ref} {part.value}")
        else:
            self.text((x + 0.45 + 0.4 * (part.item == catalogue.LED), y), f"{part.ref}\n{part.value}", "left")

    def to_ground(self, key: str, at: Point) -> None:
        self.two(key, at, (at[0], at[1] - 2))
        self.name("GND", (at[0], at[1] - 2))

    def pull_up(self, key: str, at: Point, length: float = 2) -> None:
        self.two(key, (at[0], at[1] + length), at)
        self.name("3V3", (at[0], at[1] + length))

    def name(self, net: str, at: Point, side: str = "above") -> None:
        """Points with one name are joined."""
        self._names.append((net, self._at(at)))
        self.panels[-1].names.append((net, at, side))
        if net == "GND":
            self.ground(at)
        elif side == "above":
            self.line((at[0] - 0.25, at[1]), (at[0] + 0.25, at[1]), colour=BLUE, width=2)
            self.text((at[0], at[1] + 0.35), net, colour=BLUE)
        else:
            self.text(
                (at[0] + (0.15 if side == "right" else -0.15), at[1]),
                net,
                "left" if side == "right" else "right",
                colour=BLUE,
            )

    def chip(
        self, key: str, corner: Point, width: float, left: Row = (), right: Row = (), pitch: float = 1
    ) -> dict[int, Point]:
        """A box from its top left corner. Returns where each pin's lead ends, 1 out from the box."""
        part, (x, y), ends = self.parts[key], corner, {}
        self.box(x, y, width, height := pitch * max(len(left), len(right)) + 2 - pitch)
        outline = (x, y), (x + width, y), (x + width, y - height), (x, y - height)
        self.panels[-1].symbols.append(drawn := Drawn(key, outline, {}))
        self.text((x + width / 2, y + 0.4), f"{part.ref} {part.value}", size=9)
        for row, edge, way in ((left, x, -1), (right, x + width, 1)):
            for n, number in enumerate(row):
                if number:
                    pin, level = part.pins[number - 1], y - 1 - n * pitch
                    self.line((edge, level), (edge + way, level))
                    self.text((edge + way / 2, level + 0.25), str(number), size=6, colour=GREY)
                    words = pin.net or "" if part.item.prefix == "J" else pin.name
                    self.text((edge - 0.15 * way, level), words, "left" if way < 0 else "right", 7)
                    drawn.leads[number] = (edge + way, level), (edge, level)
                    ends[number], self._pins[key, number] = (edge + way, level), self._at((edge + way, level))
        return ends

    def amplifier(self, key: str, at: Point, plus: int, minus: int, out: int) -> None:
        """`at` is the + input. The - input lies 1 below, and the output 4 along and halfway between."""
        x, y = at
        self.panels[-1].symbols.append(drawn := Drawn(key, ((x + 1, y + 0.6), (x + 1, y - 1.6), (x + 3, y - 0.5)), {}))
        self.line(*drawn.outline, drawn.outline[0])
        self.text((x + 2.6, y + 0.6), self.parts[key].ref, size=9)
        for number, (a, b), sign in (
            (plus, (at, (x + 1, y)), "+"),
            (minus, ((x, y - 1), (x + 1, y - 1)), "−"),
            (out, ((x + 4, y - 0.5), (x + 3, y - 0.5)), ""),
        ):
            self.line(a, b)
            self.text(((a[0] + b[0]) / 2, a[1] + 0.25), str(number), size=6, colour=GREY)
            self.text((b[0] + 0.3, b[1]), sign)
            self._pins[key, number], drawn.leads[number] = self._at(a), (a, b)

    def _touching(self, point: Point) -> list[tuple[Point, Point]]:
        return [wire for wire in self._wires if lies_on(point, wire)]

    def svg(self) -> bytes:
        """With a dot at each junction."""
        self.origin, ends = (0.0, 0.0), Counter([*self._pins.values(), *(end for wire in self._wires for end in wire)])
        for point, count in ends.items():
            if count + 2 * sum(point not in wire for wire in self._touching(point)) > 2:
                self.dot(point)
        return super().svg()

    def drawn(self) -> set[str]:
        return {key for key, _ in self._pins}

    def mistakes(self) -> list[str]:
        """Where the drawing differs from the design, among the parts that it shows."""
        leader: dict[object, object] = {}

        def find(item: object) -> object:
            return item if leader.setdefault(item, item) == item else find(leader[item])

        points = {*self._pins.values(), *(at for _, at in self._names), *(end for wire in self._wires for end in wire)}
        for a, b in [*self._names, *((point, wire[0]) for point in points for wire in self._touching(point))]:
            leader[find(a)] = find(b)
        nets, islands, found = defaultdict(set), defaultdict(set), []
        for net, at in self._names:
            nets[find(at)].add(net)
        for key in sorted(self.drawn()):
            for pin in (pin for pin in self.parts[key].pins if pin.net):
                if (key, pin.number) not in self._pins:
                    found.append(f"pin {pin.number} of {key} is not drawn")
                    continue
                nets[island := find(self._pins[key, pin.number])].add(str(pin.net))
                islands[pin.net].add(island)
        found += [f"{' and '.join(sorted(names))} are joined" for names in nets.values() if len(names) > 1]
        return found + [f"{net} is in {len(pieces)} pieces" for net, pieces in islands.items() if len(pieces) > 1]
