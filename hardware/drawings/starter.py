"""How the starter is wired."""

from hardware.design import BANKS, Parts
from hardware.drawings.canvas import BLUE, GREEN, GREY, ORANGE, RED, Canvas

BREAKOUT = ("Vin", "3Vo", "GND", "DO", "CS", "CLK")  # the header of Adafruit's, product 269. The review checked it


def starter_wiring(parts: Parts) -> bytes:
    """The breakouts take the place of the board's five converters, on the same pins."""
    canvas, pico = Canvas(), parts["pico"]
    canvas.text((0, 3.5), "The starter: a Pico, and one to five MAX31855 breakouts", "left", 14)
    canvas.text((0, 2.5), "Not built or tested. Only dots join wires. 3Vo stays open.", "left", 9, GREY)
    shared = {"Vin": ("3V3", RED), "GND": ("GND", "black"), "DO": ("MISO", BLUE), "CLK": ("SCK", GREEN)}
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
            net, colour = shared.get(name, (f"CS{bank}", ORANGE))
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
