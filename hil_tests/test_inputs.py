"""The spare loops, the flow input, and the read-back of the contactor's chain."""

from pathlib import Path

import pytest

from harness import emulator_with, logging
from heatrig.devices.board.cautions import cautions
from heatrig.errors import HeatrigError
from heatrig.experiments.plant import OperatingPoint
from heatrig.records import Settings
from support import edited, edited_rig

DROP = 'pressure_drop = { input = "loop-1", unit = "kPa", scale = 5 }\n'
FLOWS = {
    "pulse": 'flow = { input = "pulse", unit = "L/min", scale = 0.1333 }\n',
    "loop": 'flow = { input = "loop-2", unit = "kg/h", scale = 1000 }\n',
}
SWITCH = edited_rig("water-tube", ("[steady]", "[safety]\nflow_switch = true\n[steady]"))
WATER = OperatingPoint(10_000, 500)


def metered(flow):
    return "water-tube", ("[sensors]", f"[meters]\n{DROP}{FLOWS[flow]}[sensors]")


@pytest.mark.parametrize("flow", FLOWS)
@pytest.mark.long
def test_a_flow_and_a_pressure_drop_give_re_and_f(heatrig, flow):
    Path("rig.toml").write_text(edited(*metered(flow), ("[steady]", "[steady]\naverage_s = 30")), encoding="utf-8")
    [point] = heatrig("run", "--rig", "rig.toml", "--emulate", "--points", 1, "--out", "a.heatrig", "--json").json[
        "points"
    ]
    assert point["Re_inlet"] == pytest.approx(10_000, rel=0.025)  # the room, and so the inlet, is not quite at 25 °C
    assert point["f"] == pytest.approx(0.3164 * point["Re"] ** -0.25, rel=0.04)
    heatrig("export", "a.heatrig", "--out", "a.csv")
    assert "pressure_drop_Pa" in Path("a.csv").read_text(encoding="utf-8").splitlines()[0]


@pytest.mark.parametrize("flow", FLOWS)
def test_a_flow_meter_guards_the_heater(path, flow):
    with logging(
        path, emulator_with("flow-loss@30", rig=edited_rig(*metered(flow)), operating=OperatingPoint(10_000, 100))
    ) as run:
        assert run.until(29).emulator.permit
        assert not run.until(48).emulator.permit and "flow was lost" in run.recorder.trip


def test_a_stopped_pump_trips_through_the_flow_switch_within_one_scan(path):
    with logging(path, emulator_with("flow-loss@30", rig=SWITCH, operating=WATER), typed={"flow_m3h": 0.3}) as run:
        assert run.reading(0.05).until(29.9).emulator.permit
        assert not run.until(31).emulator.permit
        assert "flow switch is open" in run.until(35).recorder.trip


def test_the_heater_waits_for_the_flow_switch(path):
    with logging(path, emulator_with("flow-loss@0+40", rig=SWITCH, operating=WATER), typed={"flow_m3h": 0.3}) as run:
        assert run.until(39).emulator.hottest_C < 27 and "flow switch is open" in run.recorder.pause
        assert run.until(50).emulator.permit and not run.recorder.trip


@pytest.mark.parametrize(
    ("fault", "trips", "why"),
    [
        ("welded-relay:high", True, "relays is welded"),
        ("welded-relay:low", True, "relays is welded"),
        ("open-chain", False, "chain is open"),
        ("no-supply", False, "24 V is off"),
    ],
)
def test_a_faulty_chain_is_found_before_any_heating(path, heatrig, fault, trips, why):
    with logging(path, emulator_with(fault)) as run:
        run.until(20, lambda: run.emulator.permit)
        assert not run.emulator.permit and why in (run.recorder.trip if trips else run.recorder.pause)
    assert why in heatrig("check", "--rig", "inclined-tube", "--emulate", "--fault", fault, status=1).stdout


def test_a_shorted_coil_trips(path):
    with logging(path, emulator_with("shorted-coil@20")) as run:
        assert run.until(19).emulator.permit
        assert not run.until(23).emulator.permit and "is shorted" in run.until(26).recorder.trip


def test_a_board_of_the_first_layout_heats_and_refuses_the_inputs_that_it_lacks(path, tmp_path):
    with logging(path, emulator_with(layout=1)) as run:
        assert run.until(30).emulator.permit and not run.said("pause")
    first = emulator_with(rig=SWITCH, layout=1)
    with (
        pytest.raises(HeatrigError, match="first layout"),
        logging(tmp_path / "b.heatrig", first, typed={"flow_m3h": 1}),
    ):
        pass


def test_only_a_flow_that_the_board_itself_reads_ends_its_warning_of_a_stopped_pump():
    def warns(rig):
        return any("sees a stopped pump only by" in text for text in cautions(rig, Settings()))

    elsewhere = '[devices.meter]\nkind = "lines"\naddress = "COM3"\n'
    elsewhere += '[meters]\nflow = { device = "meter", channel = 1, unit = "L/min" }\n'
    assert warns(edited_rig("water-tube", ("[sensors]", f"{elsewhere}[sensors]")))
    assert not warns(SWITCH) and not warns(edited_rig(*metered("pulse")))
