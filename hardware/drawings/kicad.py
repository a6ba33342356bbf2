"""The schematic in KiCad 6's format, with a sheet for each panel, and its own library of symbols."""

import math
import uuid
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from hardware import catalogue
from hardware.design import FILTERED_RAILS
from hardware.drawings.canvas import Point
from hardware.drawings.sheet import Drawn, Panel, Sheet, lies_on
from hardware.model import Kind, Part

_MM, _CORNER = 5.08, (15.24, 15.24)  # for one unit of a panel; and where its top left corner is
_COMMENT = "Made from design.py. This board has not been built."
_KINDS = {
    Kind.IN: "input", Kind.OUT: "output", Kind.BOTH: "bidirectional", Kind.TRISTATE: "tri_state",
    Kind.OPEN_DRAIN: "open_collector", Kind.PASSIVE: "passive", Kind.SUPPLY: "power_in", Kind.SOURCE: "power_out",
}  # fmt: skip
# Of a part with two pins, in mm: half its length, and its lines, along it toward pin 1 and across it.
_BOX = [(-2.54, -1), (2.54, -1), (2.54, 1), (-2.54, 1), (-2.54, -1)]
_BOW = [(-2.54, -1.27), (2.54, 1.27), (2.54, -1.27), (-2.54, 1.27), (-2.54, -1.27)]
_DIODE = [[(-1.27, -1.27), (1.27, 0), (-1.27, 1.27), (-1.27, -1.27)], [(1.27, -1.27), (1.27, 1.27)]]
_SHAPES: dict[str, tuple[float, Sequence[Sequence[Point]]]] = {
    "R": (2.54, [_BOX]),
    "F": (2.54, [_BOX, [(-2.54, 0), (2.54, 0)]]),
    "FB": (2.54, [_BOX, [(-2.54, -1), (2.54, 1)], [(-2.54, 1), (2.54, -1)]]),
    "TH": (2.54, [_BOX, [(-3, -1.6), (-1.6, -1.6), (1.6, 1.6)]]),
    "C": (0.6, [[(along, -2), (along, 2)] for along in (-0.6, 0.6)]),
    "D": (1.27, _DIODE),
    "both ways": (2.54, [_BOW, [(0, -1.27), (0, 1.27)]]),
}  # fmt: skip
_STROKE = "(stroke (width 0) (type default) (color 0 0 0 0))"
_MARKS: dict[str, tuple[str, Sequence[Point]]] = {
    "GND": ("power_in", [(0, 0), (0, -1.27), (1.27, -1.27), (0, -2.54), (-1.27, -1.27), (0, -1.27)]),
    "PWR_FLAG": ("power_out", [(0, 0), (0, 1.27), (-1, 1.9), (0, 2.54), (1, 1.9), (0, 1.27)]),
}


def _id(*words: object) -> str:
    return str(uuid.uuid5(uuid.NAMESPACE_OID, " ".join(map(str, words))))


def _xy(point: Point) -> str:
    return " ".join(f"{round(each, 4) + 0.0:g}" for each in point)


def _page(point: Point) -> str:
    return _xy((_CORNER[0] + _MM * point[0], _CORNER[1] - _MM * point[1]))


def _effects(more: str = "", size: float = 1.27) -> str:
    return f"(effects (font (size {size} {size})){more})"


def _polyline(points: Sequence[Point], fill: str = "none") -> str:
    return f"(polyline (pts {' '.join(f'(xy {_xy(each)})' for each in points)}) {_STROKE} (fill (type {fill})))"


def _pin(kind: str, end: Point, root: Point, name: str, number: int, hidden: bool = False) -> str:
    angle = round(math.degrees(math.atan2(root[1] - end[1], root[0] - end[0]))) % 360
    texts = f'(name "{name}" {_effects()}) (number "{number}" {_effects()})'
    return f"(pin {kind} line (at {_xy(end)} {angle}) (length {math.dist(end, root):.4g}){' hide' * hidden} {texts})"


def _anchor(drawn: Drawn) -> Point:
    return next(iter(drawn.leads.values()))[0]


def _unit(part: Part, drawn: Drawn) -> Iterator[str]:
    def local(point: Point) -> Point:
        return _MM * (point[0] - _anchor(drawn)[0]), _MM * (point[1] - _anchor(drawn)[1])

    leads = {number: (local(end), local(root)) for number, (end, root) in drawn.leads.items()}
    if drawn.outline:
        yield _polyline([local(each) for each in (*drawn.outline, drawn.outline[0])], "background")
    else:
        end, (x, y) = leads[1]
        dx, dy = ((each - middle) / math.dist(end, (x, y)) for each, middle in zip(end, (x, y), strict=True))
        half, lines = _SHAPES["both ways" if part.item == catalogue.COIL_CLAMP else part.item.prefix]
        yield from (_polyline([(x + a * dx - b * dy, y + a * dy + b * dx) for a, b in line]) for line in lines)
        leads = {n: (leads[n][0], (x + way * half * dx, y + way * half * dy)) for n, way in ((1, 1), (2, -1))}
    for number, (end, root) in leads.items():
        yield _pin(_KINDS[(pin := part.pins[number - 1]).kind], end, root, pin.name, number)


def _definition(name: str, prefix: str, units: Sequence[str], options: str) -> str:
    fields = [
        f'(property "{key}" "{value}" (id {n}) (at 0 0 0) {_effects()})'
        for n, (key, value) in enumerate((("Reference", prefix), ("Value", name)))
    ]
    bodies = [f'(symbol "{name}_{n}_1"\n      {unit})' for n, unit in enumerate(units, 1)]
    return "\n    ".join([f'(symbol "{name}" {options} (in_bom yes) (on_board yes)', *fields, *bodies]) + ")"


class _Library:
    """Parts that are alike, and are drawn alike, share a symbol."""

    def __init__(self, sheet: Sheet) -> None:
        self.units: dict[str, list[Drawn]] = defaultdict(list)
        for drawn in (drawn for panel in sheet.panels for drawn in panel.symbols):
            self.units[drawn.key].append(drawn)
        self.definitions = {
            name: _definition(
                name,
                "#",
                [f"{_polyline(line)} {_pin(kind, (0, 0), (0, 0), name, 1, name == 'GND')}"],
                "(power) (pin_numbers hide) (pin_names hide)",
            )
            for name, (kind, line) in _MARKS.items()
        }
        self.names: dict[str, str] = {}
        known: dict[tuple[str, ...], str] = {}
        for key, units in self.units.items():
            part, shown = sheet.parts[key], {number for drawn in units for number in drawn.leads}
            unused = [
                _pin("no_connect", (0, 1.27 * n), (0, 1.27 * n), pin.name, pin.number, True)
                for n, pin in enumerate((pin for pin in part.pins if pin.number not in shown), 100)
            ]
            bodies = tuple("\n      ".join([*_unit(part, drawn), *unused * (drawn is units[0])]) for drawn in units)
            kind = part.item.prefix if part.item.prefix in ("R", "C", "J", "TP") else part.item.value.replace(" ", "_")
            self.names[key] = name = known.setdefault(
                (kind, *bodies), f"{kind}-{1 + sum(each[0] == kind for each in known)}"
            )
            options = "(pin_numbers hide) (pin_names hide)" if not units[0].outline else "(pin_names (offset 0.6))"
            self.definitions[name] = _definition(
                name, part.item.prefix, bodies, "(pin_names hide)" if kind in ("J", "TP") else options
            )


def _placed(name: str, at: Point, unit: int, stamp: str, fields: Sequence[tuple[str, str, Point, str]]) -> str:
    texts = [
        f'(property "{key}" "{value}" (id {n}) (at {_page(place)} 0) {_effects(how)})'
        for n, (key, value, place, how) in enumerate(fields)
    ]
    head = (
        f'(symbol (lib_id "heatrig:{name}") (at {_page(at)} 0) (unit {unit}) (in_bom yes) (on_board yes) (uuid {stamp})'
    )
    return "\n    ".join([head, *texts]) + ")"


def _fields(part: Part, drawn: Drawn) -> list[tuple[str, str, Point, str]]:
    if drawn.outline:
        x, y, how = (
            drawn.outline[0][0] + 0.75 * (len(drawn.outline) == 3),
            drawn.outline[0][1] + 0.45,
            " (justify left)",
        )
    else:
        (end, (x, y)), level = drawn.leads[1], drawn.leads[1][0][1] == drawn.leads[2][0][1]
        x, y, how = (x, y + 0.75, "") if level else (end[0] + 0.5, y, " (justify left)")
    hidden = [("Footprint", part.item.footprint), ("Datasheet", ""), ("MPN", part.item.part_number)]
    shown = [("Reference", part.ref, (x, y + 0.2), how), ("Value", part.value, (x, y - 0.2), how)]
    return shown + [(key, value, (x, y), " hide") for key, value in hidden]


def _label(net: str, at: Point, side: str, size: float, stamp: str) -> str:
    angle, justify = {"left": (180, "right"), "right": (0, "left"), "above": (90, "left")}[side]
    effects = _effects(f" (justify {justify})", size)
    return f'(global_label "{net}" (shape passive) (at {_page(at)} {angle}) {effects} (uuid {stamp}))'


def _connections(panel: Panel, sheet: Sheet, named: set[str]) -> Iterator[str]:
    """KiCad joins wires only at their ends. A net with no name gets a small one, to match the layout's."""
    pins = [(sheet.parts[drawn.key].net(n), end) for drawn in panel.symbols for n, (end, _) in drawn.leads.items()]
    points = {
        *(at for _, at in pins),
        *(at for _, at, _ in panel.names),
        *(end for wire in panel.wires for end in wire),
    }
    pieces = [piece for wire in panel.wires for piece in pairwise(sorted(at for at in points if lies_on(at, wire)))]
    for a, b in pieces:
        yield f"(wire (pts (xy {_page(a)}) (xy {_page(b)})) {_STROKE} (uuid {_id(panel.title, a, b)}))"
    for at, count in Counter([*(at for _, at in pins), *(end for piece in pieces for end in piece)]).items():
        yield from [f"(junction (at {_page(at)}) (diameter 0) (color 0 0 0 0) (uuid {_id(panel.title, at)}))"] * (
            count > 2
        )
    yield from (_label(net, at, side, 1.27, _id(panel.title, net, at)) for net, at, side in panel.names if net != "GND")
    for net, at in dict(reversed(pins)).items():
        yield from [_label(net, at, "above", 0.6, _id(panel.title, net))] * (net not in named)


def _document(title: str, paper: str, definitions: Sequence[str], items: Sequence[str]) -> str:
    library = "\n  ".join(each.replace('(symbol "', '(symbol "heatrig:', 1) for each in definitions)
    head = f'(kicad_sch (version 20211123) (generator heatrig) (uuid {_id(title)}) (paper "{paper}")'
    block = f'(title_block (title "heatrig: {title}") (rev "2") (comment 1 "{_COMMENT}"))'
    return "\n  ".join([head, block, f"(lib_symbols\n  {library})", *items]) + ")\n"


def kicad_schematic(sheet: Sheet) -> dict[str, str]:
    """By the path of each file."""
    library, files, boxes, pages, instances = _Library(sheet), {}, [], ['(path "/" (page "1"))'], list[str]()
    named, unflagged = {net for panel in sheet.panels for net, _, _ in panel.names}, set(FILTERED_RAILS)
    for n, panel in enumerate(sheet.panels):
        path, placed = f"sheets/{panel.title.lower().replace(' ', '-')}.kicad_sch", []
        for drawn in panel.symbols:
            unit = library.units[drawn.key].index(drawn) + 1
            placed.append((library.names[drawn.key], _anchor(drawn), unit, _fields(sheet.parts[drawn.key], drawn)))
        for net, at, _ in panel.names:
            for mark in ["GND"] * (net == "GND") + ["PWR_FLAG"] * (net in unflagged):
                ref = f"#PWR{len(instances) + len(placed)}"
                placed.append((mark, at, 1, [("Reference", ref, at, " hide"), ("Value", mark, at, " hide")]))
            unflagged.discard(net)
        items = [f'(text "{panel.note}" (at {_page((0.5, 0.6 - panel.size[1]))} 0) {_effects(" (justify left)", 1.8)})']
        for name, at, unit, fields in placed:
            items.append(_placed(name, at, unit, stamp := _id(fields[0][1], unit), fields))
            ref, value, footprint = (*(each[1] for each in fields), "")[:3]
            facts = f'(reference "{ref}") (unit {unit}) (value "{value}") (footprint "{footprint}")'
            instances.append(f'(path "/{_id(path)}/{stamp}" {facts})')
        used = [library.definitions[name] for name in dict.fromkeys(each[0] for each in placed)]
        paper = "A4" if panel.size[0] < 50 and panel.size[1] < 30 else "A3"
        files[path] = _document(panel.title, paper, used, [*items, *_connections(panel, sheet, named)])
        x, y = 3 + 13 * (n % 4), -3 - 8 * (n // 4)
        above, below = _page((x, y + 0.5)), _page((x, y - 4.5))
        boxes.append(
            f"(sheet (at {_page((x, y))}) (size 50.8 20.32) {_STROKE} (fill (color 0 0 0 0)) (uuid {_id(path)})\n    "
            f'(property "Sheet name" "{panel.title}" (id 0) (at {above} 0) {_effects(" (justify left)", 2)})\n    '
            f'(property "Sheet file" "{path}" (id 1) (at {below} 0) {_effects(" (justify left)")}))'
        )
        pages.append(f'(path "/{_id(path)}" (page "{n + 2}"))')
    lists = [
        "\n    ".join([f"({name}", *rows]) + ")"
        for name, rows in (("sheet_instances", pages), ("symbol_instances", instances))
    ]
    symbols = "\n  ".join(["(kicad_symbol_lib (version 20211014) (generator heatrig)", *library.definitions.values()])
    table = '(sym_lib_table (lib (name "heatrig") (type "KiCad") (uri "${KIPRJMOD}/sheets/heatrig.kicad_sym")))\n'
    root = _document("all sheets", "A4", [], [*boxes, *lists])
    return {"heatrig.kicad_sch": root, "sheets/heatrig.kicad_sym": f"{symbols})\n", "sym-lib-table": table, **files}
