"""The Alicat's driver. The mocks follow the forms that alicatlib has recorded from real devices."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import model, serving, twinned
from heatrig.channels.channel import Fault
from heatrig.devices.instruments.alicat_frames import layout_of
from heatrig.devices.instruments.gas_flow import GasFlow, gas_flow_of
from heatrig.devices.instruments.instrument import InstrumentError
from heatrig.emulator.apparatus import Setup
from heatrig.emulator.simulated import device_on, emulated_rig
from heatrig.errors import HeatrigError
from heatrig.experiments.plant import OperatingPoint
from heatrig.records import Settings
from heatrig.run.opening import on_board
from support import edited_rig

DRIVEN = GasFlow(is_driven=True)
METER = """A D00 ID_ NAME____ TYPE____ WIDTH NOTES____
A D01 700 Unit ID    string        1
A D02 003 Flow Temp  s decimal   7/2 002 02 `C
A D03 005 Mass Flow  s decimal   7/3 007 02 SLPM
A D04 703 Gas        string      7/7
A D05 702 *Status    string        3 P2O"""
OLDEST = """A  D00 NAME____ TYPE____ MinVal_ MaxVal_ UNITS__
A  D01 Unit ID   char         A        Z    na
A  D02 Volumetric signed +0000.0 +0200.0   CCM
A  D03 Mass      signed  +0000.0 +0200.0  SCCM
A  D04 SetPoint  signed  +0000.0 +0200.0  SCCM
A  D05 Gas       string      Air       D2   na
A  D06 Error     string       na      ADC   na
A  D07 Status    string       na      LCK   na"""
VERSION = "A   7v09.0-R22 Nov 30 2016,16:04:20"


def stating(unit):
    return "[heater]", f'[meters]\nflow = {{ device = "controller", {unit} }}\n[heater]'


def controller_of(*edits):
    rig = edited_rig("bench-tube", *edits)
    return twinned(rig, "controller", gas_flow=gas_flow_of(rig, "controller"))


@pytest.mark.parametrize(("unit", "shown"), [("SLPM", 1), ("SCCM", 1000), ("Sm3/h", 0.06)])
def test_the_flow_is_right_in_whichever_standard_unit_the_display_has(path, unit, shown):
    rig = edited_rig("bench-tube")
    with emulated_rig(rig, OperatingPoint(800, 0), Setup(still=True)) as apparatus:
        twin = apparatus.twins.ports["controller"].twin
        twin.unit = unit
        with on_board(device_on(apparatus), path, rig, Settings(set_flow_m3h=1.2)) as recorder:
            for _ in range(15):
                recorder.step()
            assert apparatus.stream.m3h == pytest.approx(1.2, rel=0.01)
            assert twin.set_point == pytest.approx(20 * shown, rel=0.01)


def test_a_wrong_gas_stops_a_run_at_its_start(path):
    rig = edited_rig("bench-tube")
    with emulated_rig(rig, OperatingPoint(800, 0)) as apparatus:
        apparatus.twins.ports["controller"].twin.gas = "N2"
        with (
            pytest.raises(HeatrigError, match="set for N2, and the rig's gas is air"),
            on_board(device_on(apparatus), path, rig, Settings(set_flow_m3h=1.2)),
        ):
            pass


@pytest.mark.parametrize(
    ("edits", "display", "problem"),
    [
        ([stating('unit = "SLPM"')], {"unit": "SCCM"}, 'unit = "SCCM"'),
        ([stating("scale = 0.001")], {"unit": "SCCM"}, 'unit = "SCCM"'),
        ([], {"unit": "NLPM"}, "in NLPM, and the rig file expects SLPM"),
        ([], {"unit": "g/m"}, 'unit = "g/min"'),
        ([], {"unit": "%"}, "does not know its unit"),
        ([], {"standard_C": 0.0}, "flow.standard_C = 0"),
        ([], {"source": "A"}, "analogue input"),
        ([], {"source": "A", "firmware": (7, 9)}, "set-point is 0 SLPM, and it was asked for 20"),
        ([], {"full_scale": 10}, "set-point is 10 SLPM"),
        ([], {"flags": ["HLD"]}, "Cancel the HLD"),
    ],
)
def test_a_controller_that_is_set_otherwise_than_the_rig_file_is_refused(edits, display, problem):
    with controller_of(*edits) as (controller, twin, _), pytest.raises(InstrumentError, match=problem):
        vars(twin).update(display)
        controller.open()
        controller.set_flow(20)


@pytest.mark.parametrize(("change", "problem"), [({"gas": "He"}, "set for He"), ({"set_point": 5.0}, "set-point is 5")])
def test_a_change_on_the_display_during_a_run_is_noticed(change, problem):
    with controller_of() as (controller, twin, _):
        controller.open()
        controller.set_flow(20)
        vars(twin).update(change)
        with pytest.raises(InstrumentError, match=problem):
            controller.read()


@pytest.mark.parametrize(
    ("edit", "gas"),
    [(("\n[tube]", 'fluid = "nitrogen"\n[tube]'), "N2"), (('"alicat"', '"alicat"\ngas = "DryAir"'), "DryAir")],
)
def test_a_gas_goes_by_the_alicat_s_own_name(edit, gas):
    with controller_of(edit) as (controller, twin, _):
        twin.gas = gas
        assert f"set for {gas} in SLPM" in controller.open()


def test_the_rig_file_cannot_pass_nitrogen_off_as_air():
    with controller_of(('"alicat"', '"alicat"\ngas = "N2"')) as (controller, twin, _):
        twin.gas = "N2"
        with pytest.raises(HeatrigError, match="set for N2, and the rig's gas is air"):
            controller.open()


def test_old_firmware_keeps_its_display():
    with controller_of() as (controller, twin, _):
        twin.firmware = (7, 9)
        controller.open()
        controller.set_flow(20)
        assert not twin.flags and "LCK" in twin.handle("ALSS")


@pytest.mark.parametrize(
    ("frame", "flow"),
    [
        ("A +022.50 -00.034    Air", -0.034),
        ("\0A +022.50 +04.5\x0000    Air LCK\0", 4.5),
        ("A ------ +04.500    Air", 4.5),
        ("A +022.50 -------    Air", Fault.FAULT_VALUE),
        ("A +022.50 +04.500    Air P2O LCK", Fault.OVER_RANGE),
    ],
)
def test_a_meter_s_frames(frame, flow):
    replies = {"A??D*": METER.splitlines(), "AVE": VERSION, "A": frame}
    with serving(replies.get, "\r") as address:
        with model("alicat", address) as meter:
            meter.open()
            assert meter.read()[0].values == {"flow": flow}
        with model("alicat", address, gas_flow=DRIVEN) as meter, pytest.raises(InstrumentError, match="is a meter"):
            meter.open()


def test_a_controller_of_volume_flow_is_refused():
    table = OLDEST.replace("SetPoint  signed  +0000.0 +0200.0  SCCM", "SetPoint signed +0000.0 +0200.0 CCM")
    replies = {"A??D*": table.splitlines(), "AVE": "A 5v12.0-R22", "A": "A +0101.0 +0100.0 0101.0 Air"}
    with (
        serving(replies.get, "\r") as address,
        model("alicat", address, gas_flow=DRIVEN) as controller,
        pytest.raises(InstrumentError, match="control mass flow"),
    ):
        controller.open()


def test_gp_firmware_is_only_read():
    replies = {"A??D*": OLDEST.replace(" SCCM", "\b SCCM\b").splitlines(), "A": "A +0101.0 +0100.0 0100.0 Air"}
    with serving(replies.get, "\r") as address:
        with model("alicat", address) as meter:
            assert "firmware GP" in meter.open() and meter.read()[0].values["flow"] == pytest.approx(0.1)
        with model("alicat", address, gas_flow=DRIVEN) as controller, pytest.raises(InstrumentError, match="GP"):
            controller.open()


@given(st.floats(-9999, 9999), st.text(), st.integers(0, len(METER)))
def test_any_flow_is_read_and_no_text_breaks_the_parsers(flow, text, place):
    layout = layout_of(METER)
    assert layout.frame(f"A +022.50 {flow:+08.3f} Air", "A").mass_flow == float(f"{flow:.3f}")
    try:
        layout_of(METER[:place] + text + METER[place:]).frame(f"A +022.50 {text}", "A")
    except InstrumentError as error:
        assert "is not" in str(error) or "does not" in str(error)
