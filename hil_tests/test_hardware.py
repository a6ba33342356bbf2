"""The netlist, the firmware's pins and the emulator's wiring are written apart. This holds them together."""

import runpy
from dataclasses import replace
from pathlib import Path

import kinparse
import pytest

from hardware.design import board
from hardware.netlist import kicad_netlist
from hardware.parts import parts_csv
from hardware.rules import rule_check
from heatrig.bench.onboard.circuit import WIRING

ROOT = Path(__file__).parents[1]
PARTS = [part for block in board().values() for part in block]
# The Pico's header, from its datasheet.
GPIO_AT_PIN = {
    4: 2,
    5: 3,
    6: 4,
    7: 5,
    9: 6,
    10: 7,
    11: 8,
    12: 9,
    14: 10,
    15: 11,
    16: 12,
    17: 13,
    19: 14,
    21: 16,
    24: 18,
    29: 22,
}


@pytest.fixture(scope="module")
def nets():
    """Each net's (value, pin) pairs, read back from the committed file by an independent parser."""
    netlist = kinparse.parse_netlist((ROOT / "hardware" / "heatrig.net").read_text(encoding="utf-8"))
    values = {part.ref: part.value for part in netlist.parts}
    return {net.name: [(pin.ref, values[pin.ref], int(pin.num)) for pin in net.pins] for net in netlist.nets}


def test_the_committed_files_are_those_of_the_design():
    assert (ROOT / "hardware" / "heatrig.net").read_text(encoding="utf-8") == kicad_netlist(PARTS)
    assert (ROOT / "hardware" / "parts.csv").read_text(encoding="utf-8") == parts_csv(PARTS)
    schematic = (ROOT / "hardware" / "schematic.svg").read_text(encoding="utf-8")
    assert all(f"{part.ref} {part.value}" in schematic for part in PARTS)


def test_the_rule_check_passes_the_board_and_catches_two_outputs_joined():
    assert rule_check(PARTS) == []
    pins = tuple(replace(pin, net="A0") if pin.net == "A1" else pin for pin in PARTS[0].pins)
    assert any("conflict" in finding for finding in rule_check([replace(PARTS[0], pins=pins), *PARTS[1:]]))


def test_netlist_firmware_and_emulator_agree_on_every_pin(nets):
    pins = runpy.run_path(str(ROOT / "firmware" / "rigboard" / "pins.py"))
    firmware = {name: pins[name] for name in ("METER_SDA", "METER_SCL", "MANOMETER_SDA", "MANOMETER_SCL", "PERMIT")}
    firmware |= {"MISO": pins["SPI_MISO"], "SCK": pins["SPI_SCK"], "MUX_EN": pins["MUX_ENABLE"]}
    firmware |= {f"A{bit}": gpio for bit, gpio in enumerate(pins["MUX_ADDRESS"])}
    firmware |= {f"CS{bank}": gpio for bank, gpio in enumerate(pins["CHIP_SELECT"])}
    signals = {name: nodes for name, nodes in nets.items() if name not in ("GND", "3V3")}
    wired = {name: GPIO_AT_PIN[pin] for name, nodes in signals.items() for ref, _, pin in nodes if ref == "U1"}
    assert wired == firmware == WIRING


@pytest.mark.parametrize(
    ("leg", "first_switch", "step", "drain", "converter_pin"), [("+", 19, 1, 28, 3), ("-", 11, -1, 2, 2)]
)
def test_input_n_reaches_bank_n_mod_5_at_address_n_div_5(nets, leg, first_switch, step, drain, converter_pin):
    def net_at(ref, pin):
        return next(name for name, nodes in nets.items() if any((r, p) == (ref, pin) for r, _, p in nodes))

    for n in range(40):
        [(mux, pin)] = [(ref, pin) for ref, value, pin in nets[f"TC{n}{leg}"] if value == "ADG707"]
        [(converter, at)] = [(ref, pin) for ref, value, pin in nets[net_at(mux, drain)] if value == "MAX31855K"]
        assert (pin, at, net_at(converter, 6)) == (first_switch + step * (n // 5), converter_pin, f"CS{n % 5}")
        assert [net_at(mux, pin) for pin in (17, 16, 15, 18)] == ["A0", "A1", "A2", "MUX_EN"]
