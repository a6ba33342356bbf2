"""Tracks, vias and pads, in millimetres. y runs downward, as in KiCad."""

from dataclasses import dataclass, replace
from itertools import pairwise

Point = tuple[float, float]
FRONT, INNER, BACK = range(3)  # the layers that carry tracks; a plane of ground lies between the last two
CLEARANCE, TRACK, VIA, DRILL = 0.15, 0.25, 0.6, 0.3


@dataclass(frozen=True)
class Track:
    net: str
    layer: int
    start: Point
    end: Point
    width: float = TRACK

    def moved(self, dx: float, net: str) -> "Track":
        return replace(self, net=net, start=(self.start[0] + dx, self.start[1]), end=(self.end[0] + dx, self.end[1]))


@dataclass(frozen=True)
class Via:
    net: str
    at: Point

    def moved(self, dx: float, net: str) -> "Via":
        return Via(net, (self.at[0] + dx, self.at[1]))


@dataclass(frozen=True)
class Pad:
    part: str
    number: str
    net: str  # empty for one that is left open, and for a hole
    at: Point
    size: Point  # of the box round it
    through: bool


Copper = Track | Via


def path(net: str, layer: int, *corners: Point, width: float = TRACK) -> list[Copper]:
    return [Track(net, layer, a, b, width) for a, b in pairwise(corners) if a != b]
