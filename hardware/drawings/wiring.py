"""How the board is wired to a rig, and how the starter is."""

from collections.abc import Sequence

from schemdraw import elements

from hardware.design import BANKS, Parts
from hardware.drawings.canvas import BLUE, GREY, Canvas, DuctPoint

_LIVE, _EARTH, _RED, _ORANGE = "#8b4513", "#2e7d32", "#c62828", "#e07000"
BREAKOUT = ("Vin", "3Vo", "GND", "DO", "CS", "CLK")  # the header of Adafruit's, product 269


def _unit(canvas: Canvas, corner: DuctPoint, size: DuctPoint, words: str) -> None:
    canvas.box(*corner, *size)
    canvas.text((corner[0] + size[0] / 2, corner[1] - size[1] / 2), words, size=9)


def _mains(canvas: Canvas, driven: bool) -> None:
    """Live runs along y = 0, neutral along -3 and earth along -6."""
    for y, name in ((0, "L"), (-3, "N"), (-6, "PE")):
        canvas.text((-0.3, y), name, "right", 10)
    _unit(canvas, (1, 1), (2.5, 5), "RCD")
    for x, kind, name in (
        (4.0, elements.FuseIEC, "fuse"),
        (8, elements.Switch, "contactor K1"),
        (13, elements.Switch, "thermal cut-out,\nopens when hot"),
    ):
        canvas.symbol(kind, (x, 0), (x + 3, 0))
        canvas.text((x + 1.5, 1.3), name, size=9)
    canvas.symbol(elements.Switch, (8, -3), (11, -3))
    canvas.line((9.5, 0), (9.5, -2.7), colour=GREY, dashed=True)
    for a, b in ((0.0, 1.0), (3.5, 4), (7, 8), (11, 13), (16, 18), (24, 26), (30, 38)):
        canvas.line((a, 0), (b, 0), colour=_LIVE, width=2)
    for a, b in ((0, 1), (3.5, 8), (11, 18), (24, 38)):
        canvas.line((a, -3), (b, -3), colour=BLUE, width=2)
    _unit(
        canvas,
        (18, 1),
        (6, 5),
        "programmable supply,\non remote, with an\nisolated 0-10 V input"
        if driven
        else "variac\n(it does not isolate)",
    )
    _unit(canvas, (26, 1), (4, 2), f"{'DC ' * driven}current\ntransducer")
    _unit(canvas, (31.5, -0.7), (4, 1.6), f"{'DC ' * driven}voltage\ntransducer")
    for a, b, colour in ((0.0, -0.7, _LIVE), (-3, -2.3, BLUE)):
        canvas.line((33.5, a), (33.5, b), colour=colour, width=2)
        canvas.dot((33.5, a))
    canvas.symbol(elements.ResistorIEC, (38, 0), (38, -3))
    canvas.text((38.6, -1.5), "heater", "left", 9)
    canvas.line((0, -6), (36, -6), colour=_EARTH, width=2)
    canvas.line((21, -4), (21, -6), colour=_EARTH, width=2)
    canvas.dot((21, -6))
    _unit(canvas, (36, -5), (5, 2), "tube, and all\nmetalwork")
    _unit(canvas, (3, -8), (5, 3), "24 V, 5 A\nsupply")
    for x, y, colour in ((7.4, 0, _LIVE), (4, -6, _EARTH), (5.5, -3, BLUE)):
        canvas.line((x, y), (x, -8), colour=colour, width=2)
        canvas.dot((x, y))


def _low_voltage(canvas: Canvas, parts: Parts, driven: bool) -> None:
    """The supply's rails run down the left, and the board stands on the right."""
    loads: list[tuple[str, bool, str, Sequence[int]]] = [
        ("", True, "supply_terminal", (1, 2)),
        ("K1's coil", False, "coil_terminal", (1, 2)),
        ("voltage transducer:\nits supply, and its 4-20 mA", True, "loop_terminal", (1, 2)),
        ("current transducer:\nits supply, and its 4-20 mA", True, "loop_terminal", (3, 4)),
        ("SDP810, its high port\nupstream of the orifice", False, "manometer_terminal", (1, 2, 3, 4)),
    ]
    if driven:
        loads += [
            ("programmable supply:\nits set-point input", False, "output_terminal", (1, 2)),
            ("4-wire blower, behind its own\n4 A fuse: supply, and PWM", True, "fan_terminal", (1,)),
            ("or a flow controller or\nfan drive: its 0-10 V input", False, "output_terminal", (3, 4)),
        ]
    y, lowest = -13.0, -11.0
    for words, fed, key, pins in loads:
        height = max(len(pins), 2)
        if words:
            _unit(canvas, (10, y + 0.6), (8, height + 0.2), words)
        for n, (x, colour) in enumerate(((4, _RED), (6, "black")) if fed else ()):
            canvas.line((x, y - n), (10 if words else 18, y - n), colour=colour, width=2)
            canvas.dot((x, y - n))
            lowest = y
        for n, number in enumerate(pins):
            net = parts[key].net(number)
            canvas.line(
                (18, y - n),
                (24, y - n),
                colour="black" if net == "GND" else _RED if net[0].isdigit() else _ORANGE,
                width=2,
            )
            canvas.text((24.3, y - n), f"{parts[key].ref}.{number}  {net}", "left", 9)
        y -= height + 1
    canvas.line((4, -11), (4, lowest), colour=_RED, width=2)
    canvas.line((6, -11), (6, lowest - 1), width=2)
    canvas.text((3.7, -11.7), "+24 V", "right", 9)
    canvas.text((6.3, -11.7), "0 V", "left", 9)
    canvas.box(24, -12, 10, -12 - y)
    canvas.text((29, -11.5), "heatrig board", size=11)
    for level, words in ((-14, "USB isolator,\nand the computer"), (-18, "thermocouples,\nungrounded")):
        canvas.line((34, level), (36, level), width=2)
        _unit(canvas, (36, level + 1), (5, 2), words)


def rig_wiring(parts: Parts, driven: bool) -> bytes:
    canvas = Canvas()
    canvas.text((0, 4), f"Wiring with {'a programmable supply' if driven else 'a variac'}", "left", 14)
    canvas.text(
        (0, 3),
        "Not built or tested. The mains side is work for a qualified person. Only dots join wires.",
        "left",
        9,
        GREY,
    )
    _mains(canvas, driven)
    _low_voltage(canvas, parts, driven)
    return canvas.svg()


def starter_wiring(parts: Parts) -> bytes:
    """The breakouts take the place of the board's five converters, on the same pins."""
    canvas, pico = Canvas(), parts["pico"]
    canvas.text((0, 3.5), "The starter: a Pico, and one to five MAX31855 breakouts", "left", 14)
    canvas.text((0, 2.5), "Not built or tested. Only dots join wires. 3Vo stays open.", "left", 9, GREY)
    shared = {"Vin": ("3V3", _RED), "GND": ("GND", "black"), "DO": ("MISO", BLUE), "CLK": ("SCK", _EARTH)}
    nets = [*(net for net, _ in shared.values()), *(f"CS{bank}" for bank in range(BANKS))]
    canvas.box(0, 1, 6, len(nets) + 1)
    canvas.text((0.4, 0), "Pico", "left", 11)
    for n, net in enumerate(nets):
        pin = next(pin for pin in reversed(pico.pins) if pin.net == net)
        canvas.text((5.7, -n), f"{pin.name}, pin {pin.number}", "right", 9)
    for bank in range(BANKS):
        x = 8 + 7 * bank
        canvas.box(x - 0.6, -10, 6.2, 4)
        canvas.text((x + 2.5, -12.2), f"MAX31855 breakout\ninput {bank}", size=9)
        for n, name in enumerate(BREAKOUT):
            canvas.text((x + n, -10.5), name)
            net, colour = shared.get(name, (f"CS{bank}", _ORANGE))
            if name != "3Vo":
                y = -nets.index(net)
                canvas.line((6, y), (x + n, y), (x + n, -10), colour=colour, width=2)
                if name in shared and bank < BANKS - 1:
                    canvas.dot((x + n, y), colour)
        canvas.line((x + 1.7, -14), (x + 1.7, -15.3), (x + 2.5, -16.3), (x + 3.3, -15.3), (x + 3.3, -14))
        canvas.dot((x + 2.5, -16.3))
        canvas.text((x + 1.7, -13.6), "+", size=10)
        canvas.text((x + 3.3, -13.6), "−", size=10)
        canvas.text(
            (x + 2.5, -17.2), ("in the block", "in the room's air (optional)")[bank] if bank < 2 else "optional", size=9
        )
    return canvas.svg()
