"""All the board's tracks. One bank is laid out, and repeated."""

import math
import re

from hardware.design import BANKS
from hardware.layout.copper import BACK, FRONT, INNER, TRACK, Copper, Pad, Track, Via, path
from hardware.layout.floorplan import GAP, HEAD, PITCH, RIGHT
from hardware.layout.router import GRID, Cell, Router, ShutInError, cell_at, cells_of

_LAST = BANKS - 1
_X = _LAST * PITCH  # of the bank that is routed: the one that every chip select passes
_BANK = (_X - 7.0, -8.5, _X + 16.25, 10.0)
_HEAD = (GAP[1] + 1, 1 - HEAD, RIGHT - 1, HEAD - 1)
_WAY_OUT, _TRIES = 1.5, 8
_FED_X = GAP[1] + 2
# The lines that run along the tail, inside the board. The clock keeps away from the multiplexers' pads.
_LANES = {"MUX_EN": -1.0, "A0": -0.25, "A1": 0.5, "A2": 1.25, "3V3A": 3.0, "MISO": 8.25, "SCK": 9.0}
_SELECT_Y, _LANE, _SHIFT_X = -1.75, 0.75, -8.0
_PAIR, _COLUMN, _FINE = 0.65, 1.3, 0.2
_FAN_Y, _VIA_Y, _BEND_Y, _SCREW_Y = 3.75, 6.25, 7.0, 12.4


def _pairs(pads: list[Pad]) -> list[Copper]:
    """Each thermocouple runs as a pair on the back, and comes up on either side of the multiplexer."""
    copper: list[Copper] = []
    for address in range(8):
        x, side = _X + (address - 3.5) * _COLUMN, -1 if address < 4 else 1
        nets = {edge: f"TC{address * BANKS + _LAST}{leg}" for edge, leg in ((1, "+"), (-1, "-"))}
        screws = {edge: next(pad.at for pad in pads if pad.net == net and pad.through) for edge, net in nets.items()}
        middle = (screws[1][0] + screws[-1][0]) / 2
        for edge, net in nets.items():
            pin, via = next(pad.at for pad in pads if pad.net == net and not pad.through), (x, edge * _VIA_Y)
            beside = x + side * _PAIR * (edge != side)
            corners = [
                (middle - edge * _PAIR / 2, side * _SCREW_Y),
                (beside, side * _BEND_Y),
                (beside, edge * (_VIA_Y - _PAIR)),
            ]
            copper += path(net, BACK, screws[edge], *corners[: 2 + (edge != side)], via, width=_FINE)
            copper += [Via(net, via), *path(net, FRONT, via, (pin[0], edge * _FAN_Y), pin, width=_FINE)]
    for leg in "+-":
        net = f"BANK{_LAST}{leg}"
        drain, across, converter = sorted(pad.at for pad in pads if pad.net == net)
        y = converter[1]
        copper += path(
            net, FRONT, drain, (drain[0], 2 * y), (drain[0] + abs(y), y), (across[0], y), converter, width=_FINE
        )
    return copper


def _lanes(ends_x: dict[str, float]) -> list[Copper]:
    """Each ends so far from its last bank. The chip selects move up a lane at every bank, so that all are alike."""
    copper: list[Copper] = []
    for net, y in _LANES.items():
        copper += path(net, INNER, (ends_x[net], y), (_FED_X, y), width=4 * TRACK if net == "3V3A" else TRACK)
    for bank in range(BANKS):
        corners = [(bank * PITCH + ends_x["CS"], _SELECT_Y)]
        for passed in range(bank + 1, BANKS):
            y = corners[-1][1]
            corners += [(passed * PITCH + _SHIFT_X, y), (passed * PITCH + _SHIFT_X + _LANE, y - _LANE)]
        copper += path(f"CS{bank}", INNER, *corners, (_FED_X, corners[-1][1]))
    return copper


def _repeated(copper: list[Copper]) -> list[Copper]:
    def renamed(net: str, bank: int) -> str:
        return re.sub(r"^(TC|BANK|CS)(\d+)", lambda found: f"{found[1]}{int(found[2]) - _LAST + bank}", net)

    return [each.moved((bank - _LAST) * PITCH, renamed(each.net, bank)) for bank in range(BANKS) for each in copper]


def _inside(pad: Pad, left: float, right: float) -> bool:
    return left <= pad.at[0] <= right


def _tail(pads: list[Pad]) -> list[Copper]:
    copper, ends_x = _pairs(pads), dict.fromkeys([*_LANES, "CS"], _BANK[0] - _X)
    router, own = (
        Router(pads, [*copper, *_lanes(ends_x)]),
        [pad for pad in pads if _inside(pad, _BANK[0], _BANK[2]) and not pad.through],
    )
    for net, y in ({f"CS{_LAST}": _SELECT_Y} | dict(reversed(_LANES.items()))).items():
        lane: set[Cell] = {(x, round(y / GRID), INNER) for x in range(round(_BANK[0] / GRID), round(_BANK[2] / GRID))}
        copper += (taps := router.join(net, lane, [pad for pad in own if pad.net == net], _BANK))
        touched = [each.at for each in taps if isinstance(each, Via)]
        touched += [
            end for each in taps if isinstance(each, Track) and each.layer == INNER for end in (each.start, each.end)
        ]
        ends_x[net.removesuffix(str(_LAST))] = min(x for x, at_y in touched if at_y == y) - _X
    copper += [each for pad in own if pad.net == "GND" for each in router.to_plane(pad, _BANK)]
    return _repeated(copper) + _lanes(ends_x)


def _head(pads: list[Pad], lanes: list[Track], order: list[str]) -> list[Copper]:
    router, feeds = Router(pads, lanes), {lane.net: lane.end for lane in lanes}
    # A fine pad is kept a way out, which its neighbours' tracks would otherwise close.
    fine = (pad for pad in pads if pad.size[1] < 2 * TRACK and pad.net)
    router.add(Track(p.net, FRONT, (p.at[0] - _WAY_OUT, p.at[1]), (p.at[0] + _WAY_OUT, p.at[1])) for p in fine)
    copper: list[Copper] = []
    for net in order:
        own = [pad for pad in pads if pad.net == net]
        if net == "GND":
            copper += [each for pad in own if not pad.through for each in router.to_plane(pad, _HEAD)]
        else:
            copper += router.join(
                net, {cell_at(feeds[net], INNER)} if net in feeds else cells_of(own.pop(0)), own, _HEAD
            )
    return copper


def wires(pads: list[Pad]) -> list[Copper]:
    """On the head, short nets go first, and then any that was found shut in."""
    tail, own = _tail(pads), [pad for pad in pads if _inside(pad, GAP[1], RIGHT)]
    lanes = [each for each in tail if isinstance(each, Track) and each.end[0] == _FED_X]
    places = {net: [pad.at for pad in own if pad.net == net] for net in sorted({pad.net for pad in own} - {"", "GND"})}
    order = ["GND", *sorted(places, key=lambda net: max(math.dist(a, b) for a in places[net] for b in places[net]))]
    for _ in range(_TRIES):
        try:
            return tail + _head(own, lanes, order)
        except ShutInError as error:
            order.insert(0, order.pop(order.index(error.net)))
    return tail + _head(own, lanes, order)
