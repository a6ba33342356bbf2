"""The schematic, a panel for each block."""

from hardware.design import BANKS, LEGS, SENSED, TESTED, Parts
from hardware.drawings.canvas import Point
from hardware.drawings.sheet import Sheet

_WIDTH, _BANK_HEIGHT = 36.0, 46.0


def _named(sheet: Sheet, key: str, ends: dict[int, Point], side: str, *numbers: int) -> None:
    for number in numbers:
        sheet.name(sheet.parts[key].net(number), ends[number], side)


def _controller(sheet: Sheet) -> None:
    left, right, grounds = (
        (4, 5, 6, 7, 9, 10, 11, 12, 14, 15, 16, 17, 19, 20, 31, 32, 34),
        (29, 26, 27, 22, 24),
        (2, 3, 8, 13, 18, 23, 28, 33, 38),
    )
    ends = sheet.chip("pico", (6, -3), 5, left, (39, None, 36, None, *right, 21, *grounds), 0.75)
    _named(sheet, "pico", ends, "left", *left)
    _named(sheet, "pico", ends, "right", 39, *right)
    sheet.wire(ends[2], ends[38])
    sheet.name("GND", ends[38])
    sheet.wire(ends[36], (20, -5.5))
    sheet.name("3V3", (17, -5.5))
    sheet.two("ferrite", (20, -5.5), (23, -5.5))
    sheet.wire((23, -5.5), (27, -5.5))
    sheet.to_ground("analog_bulk", (24, -5.5))
    sheet.name("3V3A", (27, -5.5))
    sheet.wire(ends[21], (19, -10.75))
    sheet.pull_up("pull_MISO", (17, -10.75))
    sheet.name("MISO", (19, -10.75), "right")
    for x, net in ((22, "MUX_EN"), (27, "PERMIT")):
        sheet.name(net, (x, -10))
        sheet.to_ground(f"pull_{net}", (x, -10))
    for n, net in enumerate(TESTED):
        sheet.name(net, sheet.chip(f"test_{net}", (3.75 + 4.25 * n, -20.5), 0.75, (1,), pitch=0.5)[1], "left")


def _supply(sheet: Sheet) -> None:
    ends = sheet.chip("supply_terminal", (1, -3), 2, right=(1, 2))
    sheet.name("GND", ends[2])
    sheet.two("fuse", (4, -4), (7.5, -4))
    sheet.two("reverse", (11, -4), (7.5, -4))
    ends = sheet.chip("regulator", (20, -3), 4, (1, 2), (3,))
    sheet.wire((11, -4), ends[1])
    sheet.to_ground("supply_clamp", (11.5, -4))
    sheet.to_ground("supply_bulk", (15, -4))
    sheet.name("24V", (17.5, -4))
    sheet.name("GND", ends[2])
    sheet.two("either", (29, -4), ends[3])
    sheet.name("VSYS", (29, -4), "right")


def _permit(sheet: Sheet) -> None:
    for side, y in (("high", -4), ("low", -12)):
        ends = sheet.chip(f"{side}_relay", (11, y + 1), 4, (1, None, 2), (4, None, None, None, 3))
        sheet.two(f"{side}_drive", (6, y), ends[1])
        sheet.name("3V3", (6, y))
        driver = sheet.chip(f"{side}_driver", (5.5, y - 2), 2.5, (1, 2), (3,))
        sheet.name("PERMIT", driver[1], "left")
        sheet.name("GND", driver[2])
        sheet.wire(driver[3], (10, y - 3), ends[2])
        sheet.wire(ends[4], (18, y))
        sheet.two(f"{side}_ballast", (18, y), (18, y - 2))
        sheet.two(f"{side}_lamp", (18, y - 4), (18, y - 2))
        sheet.wire(ends[3], (18, y - 4))
    sheet.name("LIMITED", (17, -4))
    sheet.name("GND", (17, -16))
    ends = sheet.chip("coil_terminal", (28, -7), 3, (1, None, None, None, 2))
    sheet.wire((18, -8), ends[1])
    sheet.wire((18, -12), ends[2])
    sheet.two("coil_clamp", (23, -8), (23, -12))
    sheet.name("COIL+", (25.5, -8))
    sheet.name("COIL-", (25.5, -12))
    ends = sheet.chip("limiter", (2.5, -20), 3, (3,), (2, None, 1))
    sheet.name("24V", ends[3], "left")
    sheet.two("limiter_sense", ends[2], (10, -21))
    sheet.wire((10, -21), (10, -23), ends[1])
    sheet.name("LIMITED", (10, -23), "right")
    for n, (name, net) in enumerate(SENSED.items()):
        x = 13.5 + 7.25 * n
        sheet.name(net, (x, -19.5))
        sheet.two(f"{name}_top", (x, -19.5), (x, -22))
        sheet.to_ground(f"{name}_foot", (x, -22))
        sheet.wire((x, -22), (x + 3, -22))
        sheet.to_ground(f"{name}_filter", (x + 3, -22))
        sheet.name(name.upper(), (x + 3, -22), "right")


def _channel(sheet: Sheet, name: str, y: float, pins: tuple[int, int, int]) -> None:
    ends = sheet.chip(f"{name}_gate", (7, y + 2), 2.5, (None, 1, None, None, 2), (5, 4, None, None, 3), 1)
    sheet.name(f"{name.upper()}_PWM", (3, y), "left")
    sheet.wire((3, y), ends[1])
    sheet.to_ground(f"pull_{name.upper()}_PWM", (3.25, y))
    sheet.name(sheet.parts[f"{name}_gate"].net(2), ends[2], "left")
    sheet.name("3V0", ends[5], "right")
    sheet.name("GND", ends[3])
    sheet.wire(ends[4], (11.5, y))
    sheet.to_ground(f"{name}_idle", (11.5, y))
    for n, x in ((1, 11.5), (2, 15)):
        sheet.two(f"{name}_r{n}", (x, y), (x + 3.5, y))
        sheet.to_ground(f"{name}_c{n}", (x + 3.5, y))
    sheet.wire((18.5, y), (21, y))
    sheet.amplifier("amplifier", (21, y), *pins)
    sheet.wire((21, y - 1), (21, y - 3))
    sheet.two(f"{name}_feedback", (25, y - 3), (21, y - 3))
    sheet.wire((25, y - 3), (25, y - 0.5))
    sheet.to_ground(f"{name}_foot", (21, y - 3))
    sheet.two(f"{name}_series", (25, y - 0.5), (28, y - 0.5))


def _outputs(sheet: Sheet) -> None:
    _channel(sheet, "heater", -4.5, (3, 2, 1))
    _channel(sheet, "flow", -13.5, (5, 6, 7))
    ends = sheet.chip("output_terminal", (29, -4), 2.75, (1, 2, *[None] * 7, 3, 4))
    for number in (2, 4):
        sheet.name("GND", ends[number])
    ends = sheet.chip("reference", (6, -21), 3, (1, 3), (2,))
    sheet.wire((2, -22), ends[1])
    sheet.name("3V3A", (2, -22), "left")
    sheet.to_ground("reference_in", (2.5, -22))
    sheet.name("GND", ends[3])
    sheet.wire(ends[2], (12, -22))
    sheet.to_ground("reference_out", (11, -22))
    sheet.name("3V0", (12, -22), "right")
    ends = sheet.chip("amplifier", (22, -21), 3, (8, 4))
    sheet.wire((17, -22), ends[8])
    sheet.name("24V", (17, -22), "left")
    sheet.to_ground("amplifier_bypass", (18, -22))
    sheet.name("GND", ends[4])
    ends = sheet.chip("fan_switch", (8, -27), 2.5, (1, 2), (3,))
    sheet.name("FAN_PWM", (3.5, -28), "left")
    sheet.wire((3.5, -28), ends[1])
    sheet.to_ground("pull_FAN_PWM", (4, -28))
    sheet.name("GND", ends[2])
    sheet.two("fan_series", ends[3], (16, -28))
    sheet.name("GND", sheet.chip("fan_terminal", (17, -27), 2.5, (1, 2))[2])


def _meters(sheet: Sheet) -> None:
    left = (4, *[None] * 4, 5, *[None] * 4, 6, *[None] * 4, 7, None, 1, 3)
    adc = sheet.chip("adc", (18, -3), 4, left, (8, *[None] * 6, 9, None, None, 10))
    for key, top, names in (("loop_terminal", -3, ("volts", "amps")), ("spare_terminal", -13, ("loop1", "loop2"))):
        screws = sheet.chip(key, (0.5, top), 3, right=(1, 2, None, None, None, 3, 4))
        for name, signal in zip(names, (1, 3), strict=True):
            y = screws[signal][1]
            sheet.name("GND", screws[signal + 1])
            sheet.two(f"{name}_series", (4.5, y), (9, y))
            sheet.to_ground(f"{name}_burden", (9, y))
            sheet.two(f"{name}_guard", (9, y), (13.5, y))
            sheet.to_ground(f"{name}_filter", (13.5, y))
            sheet.wire((13.5, y), (17, y))
    sheet.wire(adc[1], adc[3])
    sheet.name("GND", adc[3])
    flow = sheet.chip("flow_terminal", (14, -27), 3, right=(1, 2))
    sheet.name("GND", flow[2])
    sheet.two("flow_in_diode", flow[1], (22, -28))
    sheet.two("flow_in_series", (22, -28), (26, -28))
    sheet.wire((26, -28), (30, -28))
    sheet.pull_up("pull_FLOW_IN", (26, -28))
    sheet.to_ground("flow_in_filter", (28, -28))
    sheet.name("FLOW_IN", (30, -28), "right")
    sheet.wire(adc[8], (26, -4))
    sheet.to_ground("adc_bypass", (24.5, -4))
    sheet.name("3V3A", (26, -4), "right")
    manometer = sheet.chip("manometer_terminal", (0.5, -26), 4, right=(1, 2, 3, None, None, 4))
    sheet.name("3V3", manometer[2], "right")
    sheet.name("GND", manometer[3])
    lines = (
        ("METER_SDA", adc[9], 1),
        ("METER_SCL", adc[10], 3),
        ("MANOMETER_SCL", manometer[1], 3),
        ("MANOMETER_SDA", manometer[4], 3),
    )
    for net, (x, y), along in lines:
        sheet.wire((x, y), (x + 4.5, y))
        sheet.pull_up(f"pull_{net}", (x + along, y))
        sheet.name(net, (x + 4.5, y), "right")


def _clamp_rail(sheet: Sheet) -> None:
    sheet.name("3V3A", (2.5, -3), "left")
    sheet.two("rail_feed", (2.5, -3), (6, -3))
    sheet.wire((6, -3), (26, -3))
    sheet.name("CLAMP", (26, -3), "right")
    sheet.two("rail_top", (6, -3), (6, -6))
    sheet.to_ground("rail_foot", (6, -6))
    shunt, booster = (
        sheet.chip("rail_shunt", (10, -5), 3, (1,), (2, 3)),
        sheet.chip("rail_booster", (20, -5), 3, (1,), (2, 3)),
    )
    sheet.wire((6, -6), shunt[1])
    sheet.wire(shunt[2], booster[1])
    sheet.two("rail_base", (16, -3), (16, -6))
    sheet.wire(booster[2], (24, -3))
    for ends in (shunt, booster):
        sheet.name("GND", ends[3])


def _input(sheet: Sheet, n: int, x: float, top: float) -> None:
    clamp = sheet.chip(f"clamp_{n}", (x + 5, top - 1), 1.5, (6, None, None, 3), (2, 5, 1, 4), 0.75)
    for (name, leg), y, pin in zip(LEGS.items(), (top, top - 6), (6, 3), strict=True):
        sheet.name(f"TC{n}{leg}", (x, y), "left")
        sheet.two(f"{name}_fuse_{n}", (x, y), (x + 4, y))
        sheet.wire(clamp[pin], (x + 4, y), (x + 7.5, y))
        sheet.two(f"{name}_series_{n}", (x + 7.5, y), (x + 11, y))
        sheet.to_ground(f"{name}_filter_{n}", (x + 11, y))
        sheet.name(f"FILTERED{n}{leg}", (x + 11, y), "right")
    sheet.to_ground(f"bias_{n}", (x, top - 6))
    sheet.wire(clamp[2], clamp[5])
    sheet.name("CLAMP", clamp[2], "right")
    sheet.wire(clamp[1], clamp[4])
    sheet.name("GND", clamp[4])


def _bank(sheet: Sheet, bank: int) -> None:
    for key, x, order in ((f"upper{bank}", 3, range(8, 0, -1)), (f"lower{bank}", 14, range(1, 9))):
        _named(sheet, key, sheet.chip(key, (x, -3), 2.5, right=order, pitch=0.75), "right", *order)
    switches, key = [pin for address in range(8) for pin in (19 + address, 11 - address)], f"multiplexer{bank}"
    right = (1, *[None] * 6, 28, None, None, 2, None, None, 17, 16, 15, 18, None, None, 12, 27)
    mux = sheet.chip(key, (37, -3), 4, switches, right, 0.75)
    _named(sheet, key, mux, "left", *switches)
    sheet.wire(mux[1], (45, -4))
    sheet.to_ground(f"multiplexer_bypass{bank}", (43.5, -4))
    sheet.name("3V3A", (45, -4), "right")
    _named(sheet, key, mux, "right", 17, 16, 15, 18)
    sheet.wire(mux[12], mux[27])
    sheet.name("GND", mux[27])
    inputs, outputs = (4, *[None] * 6, 3, None, None, 2, None, 1), (*[None] * 7, 6, None, 5, None, 7)
    chip = sheet.chip(f"converter{bank}", (53, -3), 3.5, inputs, outputs, 0.75)
    sheet.wire(mux[28], chip[3])
    sheet.wire(mux[2], chip[2])
    sheet.two(f"across{bank}", (49, -9.25), (49, -11.5))
    sheet.wire((49, -4), chip[4])
    sheet.to_ground(f"converter_bypass{bank}", (49.5, -4))
    sheet.name("3V3A", (49, -4))
    sheet.name("GND", chip[1])
    _named(sheet, f"converter{bank}", chip, "right", 5, 7)
    sheet.wire(chip[6], (60.5, -9.25))
    sheet.pull_up(f"pull_CS{bank}", (59, -9.25))
    sheet.name(f"CS{bank}", (60.5, -9.25), "right")
    for address in range(8):
        _input(sheet, address * BANKS + bank, 2.75 + 17.5 * (address % 4), -23.5 - 11 * (address // 4))


def schematic(parts: Parts, banks: int = 1) -> Sheet:
    """The banks are alike, so one may stand for all."""
    sheet = Sheet(parts)
    for draw, title, origin, height, note in (
        (_supply, "Supply", (0, 0), 8, "The Pico also takes USB power, through a diode of its own."),
        (_controller, "Controller", (0, -8), 25, "Names join points between panels. A grounded GP1 marks layout 2."),
        (_permit, "Heater permit", (0, -33), 27, "With the permit off, both ends of the coil are at half the supply."),
        (_clamp_rail, "Clamp rail", (0, -60), 11, "It takes the current of a thermocouple input that has 24 V on it."),
        (_outputs, "Drive outputs", (_WIDTH, 0), 35, "A low pin gives 0 V at each output, and full speed at the fan."),
        (_meters, "Meters", (_WIDTH, -35), 36, "Each 180 ohm resistor lies on 300 mm2 of copper."),
    ):  # fmt: skip
        sheet.panel(title, origin, _WIDTH, height, note)
        draw(sheet)
    for bank in range(banks):
        note = f"Input n is on bank n mod {BANKS}. Chromel is +. This board has not been built."
        sheet.panel(f"Thermocouple bank {bank}", (0, -71 - _BANK_HEIGHT * bank), 2 * _WIDTH, _BANK_HEIGHT, note)
        _bank(sheet, bank)
    return sheet
