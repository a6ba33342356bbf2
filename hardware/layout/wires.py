"""All the board's tracks. One bank is laid out, and repeated."""

import math
import re

from hardware.design import BANKS
from hardware.layout.copper import BACK, FRONT, INNER, TRACK, Copper, Pad, Point, Track, Via, path
from hardware.layout.floorplan import BLOCK_Y, BOTTOM, GAP, HEAT_SINKS, OUTWARD, PITCH, RIGHT, TOP, WAY, input_middle
from hardware.layout.router import GRID, Cell, Router, ShutInError, cell_at, cells_of

_LAST = BANKS - 1
_X = _LAST * PITCH  # of the bank that is routed: the one that every chip select passes
_BANK = (_X - 7.0, -8.5, _X + 16.25, 10.0)
_HEAD = (GAP[1] + 1, TOP + 1, RIGHT - 1, BOTTOM - 1)
_WAY_OUT, _TRIES = 1.5, 8
_FED_X = GAP[1] + 2
# The lines that run along the tail, inside the board. The clock keeps away from the multiplexers' pads.
_LANES = {"MUX_EN": -1.0, "A0": -0.25, "A1": 0.5, "A2": 1.25, "3V3A": 3.0, "MISO": 8.25, "SCK": 9.0}
_SELECT_Y, _LANE, _SHIFT_X = -1.75, 0.75, -8.0
_PAIR, _COLUMN, _FINE = 0.65, 1.3, 0.2
_RAIL_Y, _RAIL_X = BLOCK_Y + OUTWARD["clamp"], -14.0
_FAN_Y, _VIA_Y, _BEND_Y, _SCREW_Y = 3.75, 6.25, 7.0, 12.4


def _protection(n: int, pads: list[Pad]) -> list[Copper]:
    """Each leg goes outward on the front, and comes back through its parts, and then between the two screws."""
    (middle, side), copper = input_middle(n), list[Copper]()

    def at(across: float, outward: float) -> Point:
        return round(middle + across, 4), round(side * (BLOCK_Y + outward), 4)

    def pad(part: str, number: int) -> Point:
        return next(each.at for each in pads if (each.part, each.number) == (f"{part}_{n}", str(number)))

    def to_plane(start: Point, *more: Point) -> list[Copper]:
        return [*path("GND", BACK, start, *more), Via("GND", more[-1])]

    clamp, turn = OUTWARD["clamp"], OUTWARD["fuse"] + 1.9
    for name, leg, way, signal, ground in (("plus", "+", -1, 6, 4), ("minus", "-", 1, 3, 1)):
        raw, clamped, filtered = (f"{kind}{n}{leg}" for kind in ("TC", "CLAMPED", "FILTERED"))
        via, pin, beside = at(way * WAY / 2, turn), pad("clamp", signal), way * 1.75
        copper += [
            *path(raw, FRONT, at(way * WAY / 2, 0), via),
            Via(raw, via),
            *path(raw, BACK, via, pad(f"{name}_fuse", 1)),
        ]
        tap = at(beside, 0)[0], pin[1]
        along = pad(f"{name}_fuse", 2), at(beside, clamp + 1.4), tap, at(beside, clamp - 1.4), pad(f"{name}_series", 1)
        copper += path(clamped, BACK, *along) + path(clamped, BACK, tap, pin)
        inward = (
            at(way * 0.6, OUTWARD["filter"] + 0.775),
            at(way * _FINE, OUTWARD["filter"] + 0.375),
            at(way * _FINE, -1.5),
        )
        copper += path(filtered, BACK, pad(f"{name}_series", 2), pad(f"{name}_filter", 1), *inward, width=_FINE)
        copper += to_plane(pad(f"{name}_filter", 2), at(way * WAY, OUTWARD["filter"] - 0.775))
        x, y = anode = pad("clamp", ground)
        copper += to_plane(anode, (x - way * 0.45, y), (at(0, 0)[0], y + math.copysign(0.6, y - at(0, clamp)[1])))
    copper += [*path("CLAMP", BACK, pad("clamp", 2), at(0, clamp), pad("clamp", 5)), Via("CLAMP", at(0, clamp))]
    return (
        copper
        + path(f"TC{n}-", BACK, at(WAY / 2, turn), pad("bias", 1))
        + to_plane(pad("bias", 2), at(0, OUTWARD["bias"] + 0.825))
    )


def _pairs(pads: list[Pad]) -> list[Copper]:
    """Each thermocouple runs as a pair on the back, and comes up on either side of the multiplexer."""
    copper: list[Copper] = []
    for address in range(8):
        x, side = _X + (address - 3.5) * _COLUMN, -1 if address < 4 else 1
        n = address * BANKS + _LAST
        middle, _ = input_middle(n)
        copper += _protection(n, pads)
        for edge, net in ((1, f"FILTERED{n}+"), (-1, f"FILTERED{n}-")):
            pin, via = next(pad.at for pad in pads if pad.net == net and "multiplexer" in pad.part), (x, edge * _VIA_Y)
            beside = x + side * _PAIR * (edge != side)
            corners = [
                (middle - edge * _PAIR / 2, side * _SCREW_Y),
                (beside, side * _BEND_Y),
                (beside, edge * (_VIA_Y - _PAIR)),
            ]
            copper += path(
                net,
                BACK,
                (round(middle - edge * _FINE, 4), side * (BLOCK_Y - 1.5)),
                *corners[: 2 + (edge != side)],
                via,
                width=_FINE,
            )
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
    last_x = input_middle(8 * BANKS - 1)[0]
    rail = (last_x, _RAIL_Y), (_RAIL_X, _RAIL_Y), (_RAIL_X, -_RAIL_Y), (_FED_X, -_RAIL_Y)
    copper += path("CLAMP", INNER, *rail, width=4 * TRACK)
    for bank in range(BANKS):
        corners = [(bank * PITCH + ends_x["CS"], _SELECT_Y)]
        for passed in range(bank + 1, BANKS):
            y = corners[-1][1]
            corners += [(passed * PITCH + _SHIFT_X, y), (passed * PITCH + _SHIFT_X + _LANE, y - _LANE)]
        copper += path(f"CS{bank}", INNER, *corners, (_FED_X, corners[-1][1]))
    return copper


def _repeated(copper: list[Copper]) -> list[Copper]:
    def renamed(net: str, bank: int) -> str:
        return re.sub(
            r"^(TC|CLAMPED|FILTERED|BANK|CS)(\d+)", lambda found: f"{found[1]}{int(found[2]) - _LAST + bank}", net
        )

    once = dict.fromkeys(copper)  # neighbouring inputs share a via
    return [each.moved((bank - _LAST) * PITCH, renamed(each.net, bank)) for bank in range(BANKS) for each in once]


def _inside(pad: Pad, left: float, right: float) -> bool:
    return left <= pad.at[0] <= right


def _tail(pads: list[Pad]) -> list[Copper]:
    copper, ends_x = _pairs(pads), dict.fromkeys([*_LANES, "CS"], _BANK[0] - _X)
    router, own = (
        Router(pads, [*copper, *_lanes(ends_x)]),
        [pad for pad in pads if _inside(pad, _BANK[0], _BANK[2]) and abs(pad.at[1]) < BLOCK_Y - 2],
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
    sinks = (
        Pad("sink", "", net, ((x0 + x1) / 2, (y0 + y1) / 2), (x1 - x0, y1 - y0), False)
        for net, (x0, y0, x1, y1) in HEAT_SINKS.items()
    )
    router, feeds = Router([*pads, *sinks], lanes), {lane.net: lane.end for lane in lanes}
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
