"""Reads a KiCad board without KiCad, and without the code that made it."""

import math
import re
from collections import namedtuple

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
    fills = (fill for zone in _all(board, "zone") for fill in _all(zone, "filled_polygon"))
    return Board(
        [pad for footprint in _all(board, "footprint") for pad in _pads(footprint)],
        [
            Track(nets[_one(s, "net")[0]], _one(s, "layer")[0], _point(s, "start"), _point(s, "end"))
            for s in _all(board, "segment")
        ],
        [(text[1], _point(text, "at")) for text in _all(board, "gr_text") if _one(text, "layer") == ["F.SilkS"]],
        [(_one(fill, "layer")[0], [(float(x), float(y)) for _, x, y in _one(fill, "pts")]) for fill in fills],
    )
