"""The one source of the board: every part, and the net on each of its pins."""

from dataclasses import dataclass, replace
from enum import Enum

BANKS = 5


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
class Part:
    prefix: str
    value: str
    part_number: str
    maker: str
    footprint: str
    pins: tuple[Pin, ...]
    ref: str = ""


# A rail that a ferrite feeds has no source pin of its own.
FILTERED_RAILS = ("3V3A",)

_PICO_PINS = (
    "GP0 GP1 GND GP2 GP3 GP4 GP5 GND GP6 GP7 GP8 GP9 GND GP10 GP11 GP12 GP13 GND GP14 GP15 "
    "GP16 GP17 GND GP18 GP19 GP20 GP21 GND GP22 RUN GP26 GP27 AGND GP28 ADC_VREF 3V3 3V3_EN GND VSYS VBUS"
)
_GPIO = {
    2: ("METER_SDA", Kind.BOTH), 3: ("METER_SCL", Kind.BOTH),
    4: ("MANOMETER_SDA", Kind.BOTH), 5: ("MANOMETER_SCL", Kind.BOTH),
    6: ("A0", Kind.OUT), 7: ("A1", Kind.OUT), 8: ("A2", Kind.OUT), 9: ("MUX_EN", Kind.OUT),
    10: ("CS0", Kind.OUT), 11: ("CS1", Kind.OUT), 12: ("CS2", Kind.OUT), 13: ("CS3", Kind.OUT), 14: ("CS4", Kind.OUT),
    16: ("MISO", Kind.IN), 18: ("SCK", Kind.OUT), 22: ("PERMIT", Kind.OUT),
}  # fmt: skip
_TERMINALS = {2: "1725656", 4: "1725672", 8: "1725711"}
_RESISTORS = {
    "330": ("RC0805FR-07330RL", "Yageo"),
    "4k7": ("RC0805FR-074K7L", "Yageo"),
    "10k": ("RC0805FR-0710KL", "Yageo"),
    "100 0.1%": ("ERA-6AEB101V", "Panasonic"),
}
_CAPACITORS = {"10n": "GRM2195C1H103JA01D", "100n": "GRM21BR71H104KA01L", "10u": "GRM21BR61C106KE15L"}


def _passives(*nets: str) -> tuple[Pin, ...]:
    return tuple(Pin(n, str(n), Kind.PASSIVE, net) for n, net in enumerate(nets, 1))


def _resistor(value: str, a: str, b: str) -> Part:
    return Part("R", value, *_RESISTORS[value], "Resistor_SMD:R_0805_2012Metric", _passives(a, b))


def _capacitor(value: str, a: str, b: str = "GND") -> Part:
    return Part("C", value, _CAPACITORS[value], "Murata", "Capacitor_SMD:C_0805_2012Metric", _passives(a, b))


def _terminal(value: str, *nets: str) -> Part:
    ways = len(nets)
    footprint = f"TerminalBlock_Phoenix:TerminalBlock_Phoenix_MPT-0,5-{ways}-2.54_1x{ways:02d}_P2.54mm_Horizontal"
    return Part("J", value, _TERMINALS[ways], "Phoenix Contact", footprint, _passives(*nets))


def _pico() -> Part:
    pins = []
    for number, name in enumerate(_PICO_PINS.split(), 1):
        net: str | None = None
        kind = Kind.PASSIVE
        if name.startswith("GP") and int(name[2:]) in _GPIO:
            net, kind = _GPIO[int(name[2:])]
        elif name.endswith("GND"):
            net, kind = "GND", Kind.SOURCE if number == 3 else Kind.PASSIVE
        elif name == "3V3":
            net, kind = "3V3", Kind.SOURCE
        pins.append(Pin(number, name, kind, net))
    return Part("U", "Raspberry Pi Pico", "SC0915", "Raspberry Pi", "Module:RaspberryPi_Pico_Common_THT", tuple(pins))


def _controller() -> list[Part]:
    ferrite = Part("FB", "600R", "BLM21AG601SN1D", "Murata", "Inductor_SMD:L_0805_2012Metric", _passives("3V3", "3V3A"))
    # While the Pico is in reset, no converter is selected, and a missing one reads as all ones.
    pulls = [_resistor("10k", "3V3", net) for net in ("MISO", *(f"CS{bank}" for bank in range(BANKS)))]
    return [_pico(), ferrite, _capacitor("10u", "3V3A"), *pulls, _resistor("10k", "MUX_EN", "GND")]


def _permit() -> list[Part]:
    pins = (
        Pin(1, "LED+", Kind.PASSIVE, "PERMIT_LED"), Pin(2, "LED-", Kind.PASSIVE, "GND"),
        Pin(3, "OUT", Kind.PASSIVE, "COIL_A"), Pin(4, "OUT", Kind.PASSIVE, "COIL_B"),
    )  # fmt: skip
    relay = Part("U", "AQY212S", "AQY212S", "Panasonic", "Package_SO:SO-4_4.4x4.3mm_P2.54mm", pins)
    resistors = [_resistor("330", "PERMIT", "PERMIT_LED"), _resistor("4k7", "PERMIT", "GND")]
    return [relay, _terminal("Contactor coil", "COIL_A", "COIL_B"), *resistors]


def _meters() -> list[Part]:
    pins = (
        Pin(1, "ADDR", Kind.IN, "GND"), Pin(2, "ALERT", Kind.OPEN_DRAIN, None), Pin(3, "GND", Kind.SUPPLY, "GND"),
        Pin(4, "AIN0", Kind.PASSIVE, "VOLTS"), Pin(5, "AIN1", Kind.PASSIVE, "AMPS"),
        Pin(6, "AIN2", Kind.PASSIVE, "GND"), Pin(7, "AIN3", Kind.PASSIVE, "GND"), Pin(8, "VDD", Kind.SUPPLY, "3V3A"),
        Pin(9, "SDA", Kind.BOTH, "METER_SDA"), Pin(10, "SCL", Kind.IN, "METER_SCL"),
    )  # fmt: skip
    parts = [
        Part("U", "ADS1115", "ADS1115IDGSR", "Texas Instruments", "Package_SO:TSSOP-10_3x3mm_P0.5mm", pins),
        _terminal("4-20 mA loops", "VOLTS_LOOP", "GND", "AMPS_LOOP", "GND"),
        _terminal("SDP810", "MANOMETER_SCL", "3V3", "GND", "MANOMETER_SDA"),
        _capacitor("100n", "3V3A"),
    ]
    for net in ("VOLTS", "AMPS"):
        # The series resistor holds a miswired 24 V to 5 mA through the converter's clamp.
        loop = f"{net}_LOOP"
        parts += [_resistor("100 0.1%", loop, "GND"), _resistor("4k7", loop, net), _capacitor("100n", net)]
    return parts + [
        _resistor("4k7", "3V3", f"{bus}_{line}") for bus in ("METER", "MANOMETER") for line in ("SDA", "SCL")
    ]


def _bank(bank: int) -> list[Part]:
    """Input n is at address n div 5 of bank n mod 5. The A switches carry chromel (+), the B switches alumel (-)."""
    inputs = [address * BANKS + bank for address in range(8)]
    plus, minus = f"BANK{bank}+", f"BANK{bank}-"
    mux = [
        *(Pin(19 + a, f"S{a + 1}A", Kind.PASSIVE, f"TC{n}+") for a, n in enumerate(inputs)),
        *(Pin(11 - a, f"S{a + 1}B", Kind.PASSIVE, f"TC{n}-") for a, n in enumerate(inputs)),
        Pin(28, "DA", Kind.PASSIVE, plus), Pin(2, "DB", Kind.PASSIVE, minus),
        *(Pin(17 - bit, f"A{bit}", Kind.IN, f"A{bit}") for bit in range(3)), Pin(18, "EN", Kind.IN, "MUX_EN"),
        Pin(1, "VDD", Kind.SUPPLY, "3V3A"), Pin(12, "GND", Kind.SUPPLY, "GND"), Pin(27, "VSS", Kind.SUPPLY, "GND"),
        *(Pin(number, "NC", Kind.PASSIVE, None) for number in (3, 13, 14)),
    ]  # fmt: skip
    converter = (
        Pin(3, "T+", Kind.PASSIVE, plus), Pin(2, "T-", Kind.PASSIVE, minus), Pin(4, "VCC", Kind.SUPPLY, "3V3A"),
        Pin(1, "GND", Kind.SUPPLY, "GND"), Pin(5, "SCK", Kind.IN, "SCK"), Pin(6, "/CS", Kind.IN, f"CS{bank}"),
        Pin(7, "SO", Kind.TRISTATE, "MISO"), Pin(8, "DNC", Kind.PASSIVE, None),
    )  # fmt: skip
    terminals = [
        _terminal(f"Inputs {', '.join(map(str, four))}", *(f"TC{n}{leg}" for n in four for leg in "+-"))
        for four in (inputs[:4], inputs[4:])
    ]
    return [
        *terminals,
        Part("U", "ADG707", "ADG707BRUZ", "Analog Devices", "Package_SO:TSSOP-28_4.4x9.7mm_P0.65mm", tuple(mux)),
        Part("U", "MAX31855K", "MAX31855KASA+", "Analog Devices", "Package_SO:SOIC-8_3.9x4.9mm_P1.27mm", converter),
        _capacitor("10n", plus, minus),
        _capacitor("100n", "3V3A"),
        _capacitor("100n", "3V3A"),
    ]


def board() -> dict[str, list[Part]]:
    """The parts by block, with their references."""
    blocks = {
        "Controller and supply": _controller(),
        "Heater meter and manometer": _meters(),
        "Heater permit": _permit(),
        **{f"Thermocouple bank {bank}": _bank(bank) for bank in range(BANKS)},
    }
    counts: dict[str, int] = {}
    for parts in blocks.values():
        for i, part in enumerate(parts):
            counts[part.prefix] = counts.get(part.prefix, 0) + 1
            parts[i] = replace(part, ref=f"{part.prefix}{counts[part.prefix]}")
    return blocks


# Not on the board: count, what, part number, maker.
BESIDE_THE_BOARD = (
    (1, "Differential pressure sensor", "SDP810-500Pa", "Sensirion"),
    (1, "Isolated true-RMS voltage transducer, 250 V, 4-20 mA, 24 V supply", "CR4520-250", "CR Magnetics"),
    (
        1,
        "Isolated true-RMS current transducer, 5 A (two turns: 2.5 A), 4-20 mA, 24 V supply",
        "CR4120-5",
        "CR Magnetics",
    ),
    (1, "Contactor with a low-power, suppressed 24 V DC coil", "LC1D09BL", "Schneider Electric"),
    (1, "24 V supply for transducers and coil", "HDR-15-24", "Mean Well"),
    (1, "USB isolator", "2107", "Adafruit"),
    (1, "Thermal cut-out with manual reset, rated for the rig's limit", "to suit the rig", ""),
    (40, "Type K thermocouple, ungrounded, all from one spool", "to suit the rig", ""),
)
