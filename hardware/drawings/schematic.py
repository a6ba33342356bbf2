"""The schematic, a panel for each block. One bank stands for all five."""

from hardware.design import BANKS, Parts
from hardware.drawings.canvas import GREY, DuctPoint
from hardware.drawings.sheet import Sheet

_WIDTH = 32.0


def _named(sheet: Sheet, key: str, ends: dict[int, DuctPoint], side: str, *numbers: int) -> None:
    for number in numbers:
        sheet.name(sheet.parts[key].net(number), ends[number], side)


def _controller(sheet: Sheet) -> None:
    left, right, grounds = (
        (4, 5, 6, 7, 9, 10, 11, 12, 14, 15, 16, 17, 19),
        (29, 26, 27, 22, 24),
        (3, 8, 13, 18, 23, 28, 33, 38),
    )
    ends = sheet.chip("pico", (6, -3), 5, left, (39, None, 36, None, *right, 21, *grounds), 0.75)
    _named(sheet, "pico", ends, "left", *left)
    _named(sheet, "pico", ends, "right", 39, *right)
    sheet.wire(ends[3], ends[38])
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
    sheet.name("PERMIT", (2.5, -4), "left")
    sheet.wire((2.5, -4), (6, -4), (6, -12))
    sheet.to_ground("pull_PERMIT", (3, -4))
    for side, y in (("high", -4), ("low", -12)):
        ends = sheet.chip(f"{side}_relay", (11, y + 1), 4, (1, None, 2), (4, None, None, None, 3))
        sheet.two(f"{side}_drive", (6, y), ends[1])
        sheet.name("GND", ends[2])
        sheet.wire(ends[4], (18, y))
        sheet.two(f"{side}_ballast", (18, y), (18, y - 2))
        sheet.two(f"{side}_lamp", (18, y - 4), (18, y - 2))
        sheet.wire(ends[3], (18, y - 4))
    sheet.name("24V", (17, -4))
    sheet.name("GND", (17, -16))
    ends = sheet.chip("coil_terminal", (28, -7), 3, (1, None, None, None, 2))
    sheet.wire((18, -8), ends[1])
    sheet.wire((18, -12), ends[2])
    sheet.two("coil_clamp", (23, -8), (23, -12))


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
    loops = sheet.chip("loop_terminal", (0.5, -3), 3, right=(1, 2, None, None, None, 3, 4))
    adc = sheet.chip("adc", (18, -3), 4, (4, *[None] * 4, 5, None, 6, 7, 1, 3), (8, *[None] * 6, 9, None, None, 10))
    for name, y, pin, back in (("volts", -4.0, 4, 2), ("amps", -9.0, 5, 4)):
        sheet.name("GND", loops[back])
        sheet.two(f"{name}_series", (4.5, y), (9, y))
        sheet.to_ground(f"{name}_burden", (9, y))
        sheet.two(f"{name}_guard", (9, y), (13.5, y))
        sheet.to_ground(f"{name}_filter", (13.5, y))
        sheet.wire((13.5, y), adc[pin])
    sheet.wire(adc[6], adc[3])
    sheet.name("GND", adc[3])
    sheet.wire(adc[8], (26, -4))
    sheet.to_ground("adc_bypass", (24.5, -4))
    sheet.name("3V3A", (26, -4), "right")
    manometer = sheet.chip("manometer_terminal", (0.5, -17), 4, right=(1, 2, 3, None, None, 4))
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


def _bank(sheet: Sheet) -> None:
    switches = [pin for address in range(8) for pin in (19 + address, 11 - address)]
    right = (1, *[None] * 6, 28, None, None, 2, None, None, 17, 16, 15, 18, None, None, 12, 27)
    mux = sheet.chip("multiplexer0", (7, -3), 4, (*switches[:8], None, None, None, None, *switches[8:]), right, 0.75)
    for key, y, order, pins in (
        ("upper0", -3, range(8, 0, -1), switches[:8]),
        ("lower0", -12, range(1, 9), switches[8:]),
    ):
        ends = sheet.chip(key, (1.5, y), 2.5, right=order, pitch=0.75)
        for screw, pin in zip(order, pins, strict=True):
            sheet.wire(ends[screw], mux[pin])
    sheet.wire(mux[1], (15, -4))
    sheet.to_ground("multiplexer_bypass0", (13.5, -4))
    sheet.name("3V3A", (15, -4), "right")
    _named(sheet, "multiplexer0", mux, "right", 17, 16, 15)
    sheet.wire(mux[18], (16, -16))
    sheet.to_ground("pull_MUX_EN", (14.5, -16))
    sheet.name("MUX_EN", (16, -16), "right")
    sheet.wire(mux[12], mux[27])
    sheet.name("GND", mux[27])
    chip = sheet.chip(
        "converter0",
        (22, -3),
        3.5,
        (4, *[None] * 6, 3, None, None, 2, None, 1),
        (*[None] * 7, 6, None, 5, None, 7),
        0.75,
    )
    sheet.wire(mux[28], chip[3])
    sheet.wire(mux[2], chip[2])
    sheet.two("across0", (19, -9.25), (19, -11.5))
    sheet.wire((18.5, -4), chip[4])
    sheet.to_ground("converter_bypass0", (19, -4))
    sheet.name("3V3A", (18.5, -4))
    sheet.name("GND", chip[1])
    _named(sheet, "converter0", chip, "right", 5, 7)
    sheet.wire(chip[6], (29.5, -9.25))
    sheet.pull_up("pull_CS0", (28, -9.25))
    sheet.name("CS0", (29.5, -9.25), "right")
    keys = [key.removesuffix("0") for key in sheet.parts if key.endswith("0")]
    for bank in range(BANKS):
        refs = " ".join(sheet.parts[f"{key}{bank}"].ref for key in keys)
        sheet.text((17, -18.5 - 0.6 * bank), f"Bank {bank}, on CS{bank}: {refs}", "left", colour=GREY)


def schematic(parts: Parts) -> Sheet:
    sheet = Sheet(parts)
    for draw, title, origin, height, note in (
        (_supply, "Supply", (0, 0), 8, "The Pico also takes USB power, through a diode of its own."),
        (_controller, "Controller", (0, -8), 19, "Blue names join points between panels."),
        (_permit, "Heater permit", (0, -27), 19, "With the permit off, a dark lamp means a shorted relay."),
        (_meters, "Heater meter and manometer", (0, -46), 25, ""),
        (_outputs, "Drive outputs", (_WIDTH, 0), 33, "A low pin gives 0 V at each output, and full speed at the fan."),
        (_bank, "Thermocouple bank 0, of five", (_WIDTH, -33), 23, "Input n is on bank n mod 5. Chromel is +."),
    ):  # fmt: skip
        sheet.panel(title, origin, _WIDTH, height, note)
        draw(sheet)
    sheet.origin = (_WIDTH, -58)
    sheet.text((0.5, 0), "heatrig. This board has not been built.", "left", 14)
    sheet.finish()
    return sheet
