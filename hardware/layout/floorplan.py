"""Where everything goes. The five banks lie along a narrow tail, and all that is warm on a head beyond a gap."""

from hardware.design import BANKS, Parts
from hardware.layout.copper import DuctPoint

Place = tuple[float, float, int]  # of a footprint's origin, and its turn anticlockwise in degrees

PITCH = 24.0  # of the banks, whose multiplexers lie on y = 0
LEFT, GAP, RIGHT = -21.0, (116.0, 134.0), 245.0
TAIL, HEAD = 18.5, 33.0  # half their widths
OUTLINE = [
    (LEFT, -TAIL), (GAP[1], -TAIL), (GAP[1], -HEAD), (RIGHT, -HEAD),
    (RIGHT, HEAD), (GAP[1], HEAD), (GAP[1], TAIL), (LEFT, TAIL),
]  # fmt: skip
HOLES = [(-17.0, -8.0), (-17.0, 14.0), (125.0, -13.0), (138.5, -28.5), (138.5, 28.5), (240.5, -28.5), (240.5, 28.5)]
WAY = 2.54  # between a terminal block's screws

_BLOCK_X, _BLOCK_Y, _EDGE_Y = 2.6, 14.5, 29.0
_BANK: dict[str, Place] = {
    "upper": (-_BLOCK_X + 3.5 * WAY, -_BLOCK_Y, 180),
    "lower": (_BLOCK_X - 3.5 * WAY, _BLOCK_Y, 0),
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
    "supply_terminal": (230, _EDGE_Y, 0), "fuse": (238, 20, 90), "reverse": (231.5, 18.5, 270),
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
    "loop_terminal": (211, -_EDGE_Y, 180), "manometer_terminal": (156, -_EDGE_Y, 180),
    "pull_MANOMETER_SDA": (147, -18, 270), "pull_MANOMETER_SCL": (156, -18, 270),
    "volts_series": (220, -19.5, 0), "volts_burden": (220, -13.5, 0),
    "volts_guard": (189, -15.5, 180), "volts_filter": (184, -14, 270),
    "amps_series": (201, -19.5, 0), "amps_burden": (201, -13.5, 0),
    "amps_guard": (189, -20.5, 180), "amps_filter": (184, -22, 90),
}  # fmt: skip
_SCREWS = {
    "24V_IN": "+", "COIL+": "+", "COIL-": "-", "GND": "0V", "HEATER_OUT": "H", "FLOW_OUT": "F", "FAN": "PW",
    "VOLTS_LOOP": "V+", "AMPS_LOOP": "A+", "MANOMETER_SCL": "CL", "MANOMETER_SDA": "DA", "3V3": "3V",
}  # fmt: skip


def places() -> dict[str, Place]:
    banks = {f"{key}{n}": (x + n * PITCH, y, turn) for n in range(BANKS) for key, (x, y, turn) in _BANK.items()}
    return _HEAD | banks


def legends(parts: Parts) -> list[tuple[str, DuctPoint, float]]:
    """For the silkscreen: each text, its middle and its height."""
    found = [
        ("heatrig", (152.0, -3.5), 1.5),
        ("type K", (125.0, 14.0), 1.2),
        ("Both lit while off", (178.0, 31.5), 0.8),
    ]
    for key, (x, y, turn) in places().items():
        if (part := parts[key]).item.prefix != "J":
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
