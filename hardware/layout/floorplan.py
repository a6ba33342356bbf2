"""Where everything goes. The five banks lie along a tail, and all that is warm on a head beyond a gap."""

from hardware.design import BANKS, LEGS, LOOPS, SENSED, Parts
from hardware.layout.copper import Point

Place = tuple[float, float, int]  # of a footprint's origin, and its turn anticlockwise in degrees

PITCH = 24.0  # of the banks, whose multiplexers lie on y = 0
LEFT, GAP, RIGHT = -21.0, (116.0, 134.0), 245.0
TAIL, TOP, BOTTOM = 33.0, -55.0, 49.0  # half the tail's width, and the head's edges
OUTLINE = [
    (LEFT, -TAIL), (GAP[1], -TAIL), (GAP[1], TOP), (RIGHT, TOP),
    (RIGHT, BOTTOM), (GAP[1], BOTTOM), (GAP[1], TAIL), (LEFT, TAIL),
]  # fmt: skip
HOLES = [(x, y) for x in (-17.0, 125.0) for y in (-28.5, 28.5)] + [(125.0, -13.0)]
HOLES += [(x, y) for x in (138.5, 240.5) for y in (TOP + 4.5, BOTTOM - 4.5)]
FIDUCIALS = [(-17.5, -20.0), (-17.5, 20.0), (212.0, 45.0)]  # on both sides
WAY = 2.54  # between a terminal block's screws

_BLOCK_X, BLOCK_Y, _EDGE_Y, _TOP_Y = 2.6, 14.5, BOTTOM - 4, TOP + 4
# Each input's protection lies on the back, outside its screws, so that those stay near the converter.
OUTWARD = {"filter": 3.3, "series": 6.3, "clamp": 9.25, "fuse": 12.2, "bias": 16.0}
_LOOP_X, _LOOP_Y = dict(zip(LOOPS, (212.0, 199.5, 237.0, 224.5), strict=True)), -33.0
# Copper that spreads heat: each net, and its left, top, right and bottom.
HEAT_SINKS = {
    "LIMITER_OUT": (231.0, 26.0, 243.5, 38.0),
    **{f"{name.upper()}_LOOP": (x - 6, _LOOP_Y - 13.6, x + 6, _LOOP_Y - 0.4) for name, x in _LOOP_X.items()},
    **{f"{name.upper()}_BURDEN": (x - 6, _LOOP_Y + 0.4, x + 6, _LOOP_Y + 13.6) for name, x in _LOOP_X.items()},
}
_BANK: dict[str, Place] = {
    "upper": (-_BLOCK_X + 3.5 * WAY, -BLOCK_Y, 180),
    "lower": (_BLOCK_X - 3.5 * WAY, BLOCK_Y, 0),
    "multiplexer": (0, 0, 270),
    "across": (7.25, 0, 90),
    "converter": (12, 0, 0),
    "multiplexer_bypass": (8.5, -4.5, 0),
    "converter_bypass": (10.5, 4.5, 0),
}
_CHANNEL: dict[str, Place] = {
    "gate": (178, 0, 180), "idle": (173, 1, 270), "r1": (169, -1, 180), "c1": (166, 2, 270), "r2": (162, -1, 180),
    "c2": (159, 2, 270), "feedback": (146, -1, 0), "foot": (146, 3, 180), "series": (140.5, 1, 270),
}  # fmt: skip
_PULL_UPS = ("CS0", "CS1", "CS2", "CS3", "CS4", "MISO", "MUX_EN")
_HEAD: dict[str, Place] = {
    "pico": (219, 0, 270),
    **{f"pull_{net}": (150 + 4.5 * n, -9, 270) for n, net in enumerate(_PULL_UPS)},
    "ferrite": (187, -10.5, 180), "analog_bulk": (187, -4, 0),
    "pull_FAN_PWM": (187, 0, 0), "pull_HEATER_PWM": (187, 4, 0), "pull_FLOW_PWM": (187, 8, 0),
    "pull_PERMIT": (187, 12, 0),
    "supply_terminal": (228, _EDGE_Y, 0), "fuse": (238, 20, 90), "reverse": (231.5, 18.5, 270),
    "supply_clamp": (226.5, 18.5, 270), "supply_bulk": (221.5, 18, 270), "regulator": (215, 30, 0),
    "either": (215, 14, 180),
    "coil_terminal": (196, _EDGE_Y, 0), "coil_clamp": (197.25, 20.5, 0),
    "high_relay": (187.5, 23, 0), "high_drive": (193.5, 15.5, 90),
    "high_ballast": (185, 29.5, 0), "high_lamp": (190, 29.5, 180),
    "low_relay": (205.5, 15.25, 180), "low_drive": (209.5, 21.5, 0),
    "low_ballast": (203.5, 23.5, 270), "low_lamp": (203.5, 29, 90),
    "output_terminal": (147, _EDGE_Y, 0), "amplifier": (153, 9, 0), "amplifier_bypass": (153, 3, 0),
    "reference": (178, 10.5, 0), "reference_in": (172, 9, 180), "reference_out": (172, 12.5, 180),
    "fan_terminal": (167, _EDGE_Y, 0), "fan_switch": (178.5, 27, 180), "fan_series": (174, 27, 270),
    **{f"heater_{key}": (x, y + 2, turn) for key, (x, y, turn) in _CHANNEL.items()},
    **{f"flow_{key}": (x, y + 16.5, turn) for key, (x, y, turn) in _CHANNEL.items()},
    "adc": (178, -18, 180), "adc_bypass": (171, -18, 270),
    "pull_METER_SDA": (166.5, -18, 270), "pull_METER_SCL": (162, -18, 270),
    "loop_terminal": (211, _TOP_Y, 180), "manometer_terminal": (156, _TOP_Y, 180),
    "pull_MANOMETER_SDA": (147, -18, 270), "pull_MANOMETER_SCL": (156, -18, 270),
    **{f"{name}_series": (x, _LOOP_Y, 270) for name, x in _LOOP_X.items()},
    **{f"{name}_burden": (x, -14.5, 0) for name, x in _LOOP_X.items()},
    "volts_guard": (189, -15.5, 180), "volts_filter": (184, -14, 270),
    "amps_guard": (189, -20.5, 180), "amps_filter": (184, -22, 90),
    "spare_terminal": (232, _TOP_Y, 180),
    "loop1_guard": (189, -26.5, 180), "loop1_filter": (183, -28, 180),
    "loop2_guard": (189, -32.5, 180), "loop2_filter": (183, -34, 180),
    "flow_terminal": (176, _TOP_Y, 180), "flow_in_diode": (177, -40.5, 180), "flow_in_series": (169, -40.5, 180),
    "pull_FLOW_IN": (164, -39, 270), "flow_in_filter": (159.5, -39, 270),
    "rail_booster": (140, -29, 0), "rail_base": (145.5, -29, 270), "rail_shunt": (151, -29, 0),
    "rail_feed": (140, -36, 270), "rail_top": (145.5, -36, 270), "rail_foot": (151, -36, 270),
    "limiter": (234, 32, 0), "limiter_sense": (222, 36.25, 180),
    "high_driver": (185, 36, 0), "low_driver": (208, 36, 0),
    **{
        f"{name}_{what}": (140.5 + 13.5 * n + 4.5 * k, 33.5, 270)
        for n, name in enumerate(SENSED) for k, what in enumerate(("top", "foot", "filter"))
    },
    **{f"test_{net}": (158 + 5.5 * n, -29, 0) for n, net in enumerate(("CLAMP", "GND", "3V3A", "3V0"))},
    "test_PERMIT": (192, 35, 0), "test_LIMITED": (199, 35, 0), "test_24V": (221, 42, 0), "test_VSYS": (207, 28, 0),
}  # fmt: skip
_SCREWS = {
    "24V_IN": "+", "COIL+": "+", "COIL-": "-", "GND": "0V", "HEATER_OUT": "H", "FLOW_OUT": "F", "FAN": "PW",
    "VOLTS_LOOP": "V+", "AMPS_LOOP": "A+", "MANOMETER_SCL": "CL", "MANOMETER_SDA": "DA", "3V3": "3V",
    "LOOP1_LOOP": "1+", "LOOP2_LOOP": "2+", "FLOW_SCREW": "IN",
}  # fmt: skip


def input_middle(n: int) -> tuple[float, int]:
    """The x between an input's two screws; and 1 if they are on the lower edge, or -1."""
    address, bank = divmod(n, BANKS)
    side = 1 if address >= 4 else -1
    return bank * PITCH + side * _BLOCK_X + (2 * (address % 4) - 3) * WAY, side


def on_the_back() -> dict[str, Place]:
    """As seen from the front. Pin 1 of a part with two pins lies outward, but for the bias resistor's."""
    found: dict[str, Place] = {}
    for n in range(8 * BANKS):
        x, side = input_middle(n)
        y, turn = {what: side * (BLOCK_Y + along) for what, along in OUTWARD.items()}, 180 - 90 * side
        found |= {f"clamp_{n}": (x, y["clamp"], 0), f"bias_{n}": (x + WAY / 2, y["bias"], 360 - turn)}
        for name, way in zip(LEGS, (-1, 1), strict=True):
            found |= {f"{name}_{what}_{n}": (x + way * WAY / 2, y[what], turn) for what in ("fuse", "series", "filter")}
    return found


def places() -> dict[str, Place]:
    banks = {f"{key}{n}": (x + n * PITCH, y, turn) for n in range(BANKS) for key, (x, y, turn) in _BANK.items()}
    return _HEAD | banks


def legends(parts: Parts) -> list[tuple[str, Point, float]]:
    """For the silkscreen: each text, its middle and its height."""
    found = [
        ("heatrig, layout 2", (153.0, -3.5), 1.2),
        ("type K", (125.0, 14.0), 1.2),
        ("Both lit while off", (196.5, 31.5), 0.8),
    ]
    for key, (x, y, turn) in places().items():
        if (part := parts[key]).item.prefix == "TP":
            found.append((part.label, (x, y + 2), 0.8))
        if part.item.prefix != "J":
            continue
        way, inward = (-WAY, 1) if turn else (WAY, -1)
        for i, pin in enumerate(part.pins):
            net = pin.net or ""
            found.append((_SCREWS.get(net, net[-1]), (x + i * way, y + 4.1 * inward), 0.9))
            if net.startswith("TC") and i % 2:
                found.append((net[2:-1], (x + (i - 0.5) * way, y + 5.4 * inward), 1.2))
        if key.endswith("terminal"):
            found.append((part.label, (x + (len(part.pins) - 1) / 2 * way, y + 5.6 * inward), 0.9))
    return found
