"""What the board's description is made of."""

from dataclasses import dataclass
from enum import Enum


class Kind(Enum):
    IN = "INPUT"
    OUT = "OUTPUT"
    BOTH = "BIDIR"
    TRISTATE = "TRISTATE"
    OPEN_DRAIN = "OPENCOLL"
    PASSIVE = "PASSIVE"
    SUPPLY = "PWRIN"
    SOURCE = "PWROUT"


@dataclass(frozen=True)
class Pin:
    number: int
    name: str
    kind: Kind
    net: str | None  # None: left open on purpose


@dataclass(frozen=True)
class Item:
    """Something that can be ordered."""

    prefix: str
    value: str
    part_number: str
    maker: str
    footprint: str
    rating: str
    checked: str = ""  # the source of its pin-out and rating; empty if none could be opened
    pins: tuple[tuple[str, Kind], ...] = (("1", Kind.PASSIVE), ("2", Kind.PASSIVE))


@dataclass(frozen=True)
class Part:
    item: Item
    pins: tuple[Pin, ...]
    label: str = ""  # a terminal block's, or a test point's
    ref: str = ""

    @property
    def value(self) -> str:
        return self.label or self.item.value

    def net(self, number: int) -> str:
        return self.pins[number - 1].net or ""
