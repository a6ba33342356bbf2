"""Holds the netlist, the layout, the schematic, the firmware's pins and the emulator's wiring together."""

import functools
import math
import re
import runpy
import shutil
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from hardware.design import LOOPS, board, with_plain_inputs
from hardware.documents import tables
from hardware.drawings.modules import module_wiring
from hardware.drawings.schematic import schematic
from hardware.drawings.tube import junction_section, tube_layout
from hardware.drawings.wiring import VARIANTS, rig_wiring
from hardware.rules import rule_check
from hardware.simulate import simulate
from heatrig.emulator.onboard.circuit import WIRING
from heatrig.rig_files import load_rig
from kicad_files import read_board, read_netlist, read_schematic

ROOT = Path(__file__).parents[1]
PARTS = board()
# The Pico's header, from its datasheet.
GPIO_AT_PIN = {
    4: 2, 5: 3, 6: 4, 7: 5, 9: 6, 10: 7, 11: 8, 12: 9, 14: 10, 15: 11, 16: 12, 17: 13, 19: 14,
    21: 16, 22: 17, 24: 18, 26: 20, 27: 21, 29: 22, 20: 15, 31: 26, 32: 27, 34: 28, 2: 1,
}  # fmt: skip


@pytest.fixture(scope="module")
def nets():
    return read_netlist(ROOT / "hardware" / "heatrig.net")


@functools.cache
def layout():
    return read_board(ROOT / "hardware" / "heatrig.kicad_pcb")


def moved(key, old, new):
    pins = tuple(replace(pin, net=new) if pin.net == old else pin for pin in PARTS[key].pins)
    return PARTS | {key: replace(PARTS[key], pins=pins)}


def test_the_committed_files_are_those_of_the_design():
    for name, content in tables(PARTS).items():
        assert (ROOT / "hardware" / name).read_text(encoding="utf-8") == content.decode()
    words = set(re.findall(r"\w+", (ROOT / "hardware" / "schematic.svg").read_text(encoding="utf-8")))
    assert {PARTS[key].ref for key in schematic(PARTS).drawn()} <= words


def labels(svg):
    texts = ElementTree.fromstring(svg).iterfind(".//{*}text")
    return [" ".join(" ".join(text.itertext()).split()) for text in texts]


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_wiring_drawing_is_current_and_has_a_start_button_with_feedback_from_both_contactors(variant):
    drawn = labels((ROOT / "hardware" / f"wiring-{variant}.svg").read_bytes())
    assert drawn == labels(rig_wiring(PARTS, variant))
    assert {"emergency stop", "thermal cut-out", "start button"} <= set(drawn)
    for contactor in ("K1", "K3"):
        assert {f"{contactor} contactor", f"{contactor}'s coil", f"{contactor}'s mirror contact"} <= set(drawn)


@pytest.mark.parametrize("variant", ["supply", "bench"])
def test_the_dc_fuse_carries_the_heater_and_the_supply_can_open_it(variant):
    notes = " ".join(labels(rig_wiring(PARTS, variant)))
    volts, supply_A = map(float, re.search(r"up to (\d+) V DC, and able to give (\d+) A", notes).groups())
    fuse_A = float(re.search(r"F2: quick, ([\d.]+) A", notes)[1])
    assert volts / 84 < 0.8 * fuse_A
    assert supply_A > 2.1 * fuse_A  # at which an IEC 60127 fuse must open


def test_the_kicad_schematic_s_wires_join_the_netlist_s_pins(nets):
    drawn = read_schematic(ROOT / "hardware" / "heatrig.kicad_sch")
    assert drawn == {name: {(ref, pin) for ref, _, pin in nodes} for name, nodes in nets.items()}


def test_the_drawing_s_wires_are_checked_against_the_design():
    assert schematic(PARTS).mistakes() == []
    assert "HEATER_SET and VOLTS are joined" in schematic(moved("heater_c2", "HEATER_SET", "VOLTS")).mistakes()


@pytest.mark.long
def test_the_rule_check_passes_the_board_and_catches_two_outputs_joined():
    assert rule_check(list(PARTS.values())) == []
    assert any("conflict" in finding for finding in rule_check(list(moved("pico", "A1", "A0").values())))


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not on the PATH")
def test_the_analog_parts_hold_in_ngspice():
    assert [str(finding) for finding in simulate(PARTS) if not finding.sound] == []


def test_the_layout_s_pads_are_on_the_netlist_s_nets(nets):
    laid = {(pad.net, pad.ref, int(pad.number)) for pad in layout().pads if pad.net}
    assert laid == {(name, ref, pin) for name, nodes in nets.items() for ref, _, pin in nodes}
    assert {track.net for track in layout().tracks} == nets.keys()


def apart_mm(pads, others):
    return [math.dist(a.at, b.at) for a in pads for b in others]


def pads_of(*keys):
    return [pad for pad in layout().pads if pad.ref in {PARTS[key].ref for key in keys}]


@pytest.mark.parametrize("bank", range(5))
def test_the_layout_follows_the_cold_junction_rules(bank):
    upper, lower, mux, converter, across = (
        f"{key}{bank}" for key in ("upper", "lower", "multiplexer", "converter", "across")
    )
    middles = [np.mean([pad.at for pad in pads_of(key)], axis=0) for key in (upper, lower, mux, converter)]
    assert max(math.dist(a, b) for a in middles for b in middles) <= 30
    assert max(math.dist(screw.at, middles[-1]) for screw in pads_of(upper, lower)) <= 30
    warm = pads_of(
        "pico", "regulator", "limiter", *(f"{loop}_{what}" for loop in LOOPS for what in ("burden", "series"))
    )
    assert min(apart_mm(pads_of(upper, lower, mux, converter), warm)) >= 80
    assert (
        max(min(apart_mm([pad], [p for p in pads_of(converter) if p.net == pad.net])) for pad in pads_of(across)) <= 3
    )

    for n in range(bank, 40, 5):
        screw_y = next(pad.at[1] for pad in pads_of(upper, lower) if pad.net == f"TC{n}+")
        plus, minus = ([t for t in layout().tracks if t.net == f"FILTERED{n}{leg}"] for leg in "+-")
        assert {t.layer for t in plus + minus if (t.start[1] - screw_y) * (t.end[1] - screw_y) < 0} == {"B.Cu"}
        shorter, longer = sorted(
            ([end for t in leg if t.layer == "B.Cu" for end in (t.start, t.end)] for leg in (plus, minus)), key=len
        )
        inward = [a for a in shorter if abs(a[1] - middles[2][1]) < abs(screw_y - middles[2][1])]
        assert max(min(math.dist(a, b) for b in longer) for a in inward) <= 1.1
        for pad in pads_of(upper, lower):
            if pad.net in (f"TC{n}+", f"TC{n}-"):
                near = sorted(layout().texts, key=lambda text, at=pad.at: math.dist(text[1], at))
                assert near[0][0] == pad.net[-1] and next(words for words, _ in near if words.isdigit()) == str(n)


def test_only_a_narrow_bridge_of_copper_joins_the_banks_to_the_warm_parts_and_the_clock_keeps_off_the_pairs():
    x = max(pad.at[0] for pad in pads_of("converter4")) + 12
    crossing = [
        (a[1], layer)
        for _, layer, corners in layout().fills
        for a, b in pairwise(corners)
        if min(a[0], b[0]) < x < max(a[0], b[0])
    ]
    assert {layer for _, layer in crossing} == {"In2.Cu"} and np.ptp([y for y, _ in crossing]) <= 3.1
    # That plane shields the back, so only the front and the layer under it count.
    clock, pairs = (
        np.vstack(
            [
                np.linspace(t.start, t.end, 2 + int(2 * math.dist(t.start, t.end)))
                for t in layout().tracks
                if t.layer != "B.Cu" and t.net.startswith(names)
            ]
        )
        for names in ("SCK", ("TC", "FILTERED", "BANK"))
    )
    assert cdist(clock, pairs).min() >= 2


@pytest.mark.parametrize("loop", LOOPS)
def test_a_loop_s_series_resistor_has_the_copper_that_its_rating_needs(loop):
    nets = {pad.net for pad in pads_of(f"{loop}_series")}
    outlines = [corners for net, _, corners in layout().fills if net in nets]
    areas = [sum(a[0] * b[1] - a[1] * b[0] for a, b in pairwise([*each, each[0]])) / 2 for each in outlines]
    assert sum(map(abs, areas)) >= 300


def test_netlist_firmware_and_emulator_agree_on_every_pin(nets):
    pins = runpy.run_path(str(ROOT / "firmware" / "rigboard" / "pins.py"))
    firmware = {name: pins[name] for name in ("METER_SDA", "METER_SCL", "MANOMETER_SDA", "MANOMETER_SCL", "PERMIT")}
    firmware |= {"MISO": pins["SPI_MISO"], "SCK": pins["SPI_SCK"], "MUX_EN": pins["MUX_ENABLE"]}
    firmware |= {f"{name}_PWM": pins[f"{name}_OUT"] for name in ("HEATER", "FLOW", "FAN")}
    firmware |= {f"A{bit}": gpio for bit, gpio in enumerate(pins["MUX_ADDRESS"])}
    firmware |= {f"CS{bank}": gpio for bank, gpio in enumerate(pins["CHIP_SELECT"])}
    firmware |= {"LAYOUT": pins["LAYOUT"], "FLOW_IN": pins["FLOW_IN"]}
    firmware |= dict(zip(("SENSE_24V", "SENSE_HIGH", "SENSE_LOW"), pins["SENSE"], strict=True))
    signals = {"LAYOUT": [node for node in nets["GND"] if node[2] == 2]} | {
        name: nodes for name, nodes in nets.items() if name not in ("GND", "3V3", "VSYS")
    }
    wired = {name: GPIO_AT_PIN[pin] for name, nodes in signals.items() for ref, _, pin in nodes if ref == "U1"}
    assert wired == firmware == WIRING


@pytest.mark.parametrize(
    ("leg", "first_switch", "step", "drain", "converter_pin"), [("+", 19, 1, 28, 3), ("-", 11, -1, 2, 2)]
)
def test_input_n_reaches_bank_n_mod_5_at_address_n_div_5(nets, leg, first_switch, step, drain, converter_pin):
    def net_at(ref, pin):
        return next(name for name, nodes in nets.items() if any((r, p) == (ref, pin) for r, _, p in nodes))

    series = {"+": "22", "-": "47"}[leg]
    for n in range(40):
        [fuse] = [ref for ref, value, _ in nets[f"TC{n}{leg}"] if value == "100 PTC"]
        clamped = {value: ref for ref, value, _ in nets[net_at(fuse, 2)]}
        assert clamped.keys() == {"100 PTC", "BAV199DW", series}
        [(mux, pin)] = [(ref, pin) for ref, value, pin in nets[net_at(clamped[series], 2)] if value == "ADG707"]
        [(converter, at)] = [(ref, pin) for ref, value, pin in nets[net_at(mux, drain)] if value == "MAX31855K"]
        assert (pin, at, net_at(converter, 6)) == (first_switch + step * (n // 5), converter_pin, f"CS{n % 5}")
        assert [net_at(mux, pin) for pin in (17, 16, 15, 18)] == ["A0", "A1", "A2", "MUX_EN"]


MODULE_PICTURE = (ROOT / "hardware" / "modules.svg").read_bytes()
MODULE_GUIDE = (ROOT / "docs" / "tutorials" / "module-rig.md").read_text(encoding="utf-8")


def test_the_module_rig_s_picture_takes_each_signal_from_the_firmware_s_pin():
    assert labels(MODULE_PICTURE) == labels(module_wiring(PARTS))
    rows = {}
    for text, words in zip(
        ElementTree.fromstring(MODULE_PICTURE).iterfind(".//{*}text"), labels(MODULE_PICTURE), strict=True
    ):
        rows.setdefault(round(float(text.get("y"))), []).append(words)
    drawn = []
    for pico, terminal, *_ in (row for _, row in sorted(rows.items()) if row[0].startswith("GP")):
        gpio, header_pin = map(int, re.findall(r"\d+", pico))
        assert GPIO_AT_PIN[header_pin] == gpio
        drawn.append((terminal, gpio))

    pins = runpy.run_path(str(ROOT / "firmware" / "rigboard" / "pins.py"))
    assert drawn == [
        ("SCK", pins["SPI_SCK"]),
        ("SO", pins["SPI_MISO"]),
        *((f"A{bit} or T{bit}", gpio) for bit, gpio in enumerate(pins["MUX_ADDRESS"])),
        ("EN, if any", pins["MUX_ENABLE"]),
        *((f"CS of M{bank + 1}", pins["CHIP_SELECT"][bank]) for bank in sorted(load_rig("module-tube").banks_used)),
        ("SDA", pins["MANOMETER_SDA"]),
        ("SCL", pins["MANOMETER_SCL"]),
        ("contact", pins["FLOW_IN"]),
        ("IN+", pins["PERMIT"]),
        ("SDA", pins["METER_SDA"]),
        ("SCL", pins["METER_SCL"]),
    ]
    assert "CS on GP{} and GP{}".format(*pins["CHIP_SELECT"][3:]) in MODULE_GUIDE


def test_the_module_rig_s_parts_list_has_the_picture_s_parts_and_the_preset_s_values():
    mark = r"\b(?:[BEFGKMRSU]\d|TC)\b"
    table = MODULE_GUIDE.partition("## Parts")[2].partition("## The tube")[0]
    listed = {each for row in re.findall(r"^\| (.*?) \|", table, re.MULTILINE) for each in re.findall(mark, row)}
    assert listed == set(re.findall(mark, " ".join(labels(MODULE_PICTURE))))
    rig = load_rig("module-tube")
    assert f"Heater of {rig.heater.resistance_ohm:g} Ω" in table and f"{rig.heater.monitor.name} breakout" in table
    assert f"orifice of {rig.flow.orifice_mm:g} mm" in table and f"| TC | {len(rig.sensors) + 1} |" in table
    assert float(re.search(r"Fuse of ([\d.]+) A", table)[1]) >= 1.25 * 48 / rig.heater.resistance_ohm
    assert "Nobody has built it" in MODULE_GUIDE


def test_the_pictures_of_the_module_rig_s_tube_are_current():
    assert labels((ROOT / "hardware" / "module-tube.svg").read_bytes()) == labels(tube_layout())
    assert labels((ROOT / "hardware" / "module-junction.svg").read_bytes()) == labels(junction_section())


def test_the_windings_of_the_module_rig_s_guide_have_their_resistance():
    rows = re.findall(r"^\| (\d+ × \d+ mm.*)", MODULE_GUIDE, re.MULTILINE)
    assert len(rows) == 2
    for row in rows:
        tube_mm, heated_mm, watts, ohms, wire_mm, wire_m, turns, pitch_mm, *_ = map(float, re.findall(r"[\d.]+", row))
        assert 1.09 * wire_m / (math.pi * wire_mm**2 / 4) == pytest.approx(ohms, rel=0.01) and watts == 48**2 / ohms
        assert turns * math.hypot(math.pi * (tube_mm + wire_mm), pitch_mm) == pytest.approx(1000 * wire_m, rel=0.02)
        assert turns * pitch_mm == pytest.approx(heated_mm, rel=0.04)


def test_the_plain_variant_joins_each_terminal_to_its_multiplexer_and_to_nothing_else():
    plain = with_plain_inputs(PARTS).values()
    on_inputs = [
        part for part in plain if any((pin.net or "").startswith(("TC", "CLAMPED", "FILTERED")) for pin in part.pins)
    ]
    assert {part.item.value for part in on_inputs} == {"0", "ADG707", "8-way terminal block"}
    assert sum(part.item.value == "0" for part in on_inputs) == 160


def test_the_assembler_places_sockets_and_no_pico():
    for name in ("bom.csv", "bom-plain.csv"):
        bill = tables(PARTS)[name].decode()
        assert 'U1,2,"Socket for the Pico' in bill and "SC0915" not in bill
