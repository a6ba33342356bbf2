"""Reads a KiCad board, netlist or schematic without KiCad, and without the code that made it."""

import math
import re
from collections import defaultdict, namedtuple

Pad = namedtuple("Pad", "ref number net at")
Track = namedtuple("Track", "net layer start end")
Board = namedtuple("Board", "pads tracks texts fills")


def _parse(text):
    stack = [[]]
    for token in re.findall(r'"[^"]*"|[()]|[^\s()"]+', text):
        if token == "(":
            stack.append([])
        elif token == ")":
            done = stack.pop()
            stack[-1].append(done)
        else:
            stack[-1].append(token.strip('"'))
    return stack[0][0]


def _all(node, name):
    return [each for each in node if isinstance(each, list) and each[0] == name]


def _one(node, name):
    return next(iter(_all(node, name)), [name])[1:]


def _point(node, name):
    return tuple(round(float(value), 3) for value in _one(node, name)[:2])


def _corners(node):
    return [(round(float(x), 3), round(float(y), 3)) for _, x, y in _one(node, "pts")]


def _pads(footprint):
    x, y, degrees = map(float, [*_one(footprint, "at"), 0][:3])
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    ref = next(text[2] for text in _all(footprint, "fp_text") if text[1] == "reference")
    for pad in _all(footprint, "pad"):
        (dx, dy), net = _point(pad, "at"), _one(pad, "net")
        yield Pad(ref, pad[1], net and net[1], (round(x + dx * cos + dy * sin, 3), round(y - dx * sin + dy * cos, 3)))


def read_board(path):
    board = _parse(path.read_text(encoding="utf-8"))
    nets = {net[1]: net[2] for net in _all(board, "net")}
    fills = ((_one(zone, "net_name")[0], fill) for zone in _all(board, "zone") for fill in _all(zone, "filled_polygon"))
    return Board(
        [pad for footprint in _all(board, "footprint") for pad in _pads(footprint)],
        [
            Track(nets[_one(s, "net")[0]], _one(s, "layer")[0], _point(s, "start"), _point(s, "end"))
            for s in _all(board, "segment")
        ],
        [(text[1], _point(text, "at")) for text in _all(board, "gr_text") if _one(text, "layer") == ["F.SilkS"]],
        [(net, _one(fill, "layer")[0], _corners(fill)) for net, fill in fills],
    )


def read_netlist(path):
    """The reference, the value and the number of each pin on each net."""
    netlist = _parse(path.read_text(encoding="utf-8"))
    values = {_one(part, "ref")[0]: _one(part, "value")[0] for part in _one(netlist, "components")}
    return {
        _one(net, "name")[0]: [
            (ref, values[ref], int(_one(node, "pin")[0])) for node in _all(net, "node") for ref in _one(node, "ref")
        ]
        for net in _one(netlist, "nets")
    }


def _pins(sheet):
    """Each pin's reference, number, name and place. No symbol is turned; a symbol's y runs upward."""
    library = {symbol[1]: symbol for symbol in _one(sheet, "lib_symbols")}
    for symbol in _all(sheet, "symbol"):
        (x, y), ref = _point(symbol, "at"), _one(symbol, "property")[1]
        unit = _all(library[_one(symbol, "lib_id")[0]], "symbol")[int(_one(symbol, "unit")[0]) - 1]
        for pin in _all(unit, "pin"):
            dx, dy = _point(pin, "at")
            yield ref, int(_one(pin, "number")[0]), _one(pin, "name")[0], (round(x + dx, 3), round(y - dy, 3))


def read_schematic(path):
    """The pins on each named net. As in KiCad, wires join only at their ends."""
    nets = defaultdict(set)
    for box in _all(_parse(path.read_text(encoding="utf-8")), "sheet"):
        sheet = _parse((path.parent / _all(box, "property")[1][2]).read_text(encoding="utf-8"))
        pins, wires = list(_pins(sheet)), [set(_corners(wire)) for wire in _all(sheet, "wire")]
        labels = [(label[1], _point(label, "at")) for label in _all(sheet, "global_label")]
        for net, at in labels + [(name, at) for ref, _, name, at in pins if ref[0] == "#" and name != "PWR_FLAG"]:
            reached = {at}
            while more := {end for wire in wires if wire & reached for end in wire} - reached:
                reached |= more
            nets[net] |= {(ref, number) for ref, number, _, at in pins if at in reached and ref[0] != "#"}
    return nets
