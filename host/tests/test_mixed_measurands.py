"""An experiment with a heater, roles of its own and a setting in a unit that heatrig does not know."""

import importlib
import math
import sys
from pathlib import Path

import pytest

import heatrig as api
from heatrig.channels.channel import Channels
from heatrig.channels.samples import Samples
from heatrig.experiments.experiment import EXPERIMENTS
from heatrig.experiments.model_inputs import meter_input
from heatrig.records import Settings
from heatrig.rig.declaration import HEATER_POWER
from heatrig.steady_state.inputs import InputKind

RIG = 'format = 4\nname = "vessel"\n[vessel]\n[safety]\nwall_limit_C = 85\n[sensors]\nbath = {}\n'
VOLTS = 230.0


@pytest.fixture(autouse=True)
def vessel(heatrig):
    module = importlib.import_module("toy.vessel")
    Path("v.toml").write_text(RIG, encoding="utf-8")
    yield
    EXPERIMENTS.remove(module.Vessel)
    del sys.modules["toy.vessel"]


def write_log(settings):
    """Half an hour at each current and speed. The bath loses 0.04 W/K for each rpm, and lags by 100 s."""
    lines = ["time (s),bath,voltage_V,current_A,stirrer (rpm),feed (L/min)"]
    bath_C = 20.0
    for amps, rpm in settings:
        for _ in range(360):
            bath_C += (20 + VOLTS * amps / (0.04 * rpm) - bath_C) * -math.expm1(-5 / 100)
            lines.append(f"{5 * len(lines)},{bath_C:.3f},{VOLTS},{amps},{rpm},0.6")
    Path("log.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")


def reduce_sheet(heatrig, text, *options, status=0):
    Path("a.csv").write_text(text, encoding="utf-8")
    return heatrig("reduce", "a.csv", "--rig", "v.toml", "--json", *options, status=status)


def test_a_step_in_any_declared_measurand_begins_a_point_and_the_export_gives_them_again(heatrig):
    write_log([(1.05, 200), (1.05, 300), (2.0, 300)])
    followed = heatrig("run", "--follow", "log.csv", "--rig", "v.toml", "--out", "a.heatrig", "--points", 3, "--json")
    heatrig("export", "a.heatrig", "--out", "export.csv")
    for points in (followed.json["points"], api.reduce("export.csv", rig="v.toml")):
        assert [point["power_W"] for point in points] == pytest.approx([241.5, 241.5, 460])
        assert [point["stirrer_rpm"] for point in points] == pytest.approx([200, 300, 300])
        assert [point["feed_kg_s"] for point in points] == pytest.approx([0.01] * 3)
    assert api.read_run("a.heatrig").to_dataframe()["stirrer_rpm"][0] == 200


def test_the_heater_s_power_as_a_model_s_input_is_volts_times_amps():
    rig = api.load_rig("v.toml")
    scan = Samples.of(Channels.of(rig, HEATER_POWER.channels), [0], [40, VOLTS, 0.5, math.nan])
    assert meter_input(HEATER_POWER, InputKind.POWER).read(scan, Settings(), None) == pytest.approx([115])


def test_the_alarm_watches_a_rig_that_has_no_wall(heatrig):
    write_log([(2.0, 100)])
    run = heatrig("run", "--follow", "log.csv", "--rig", "v.toml", "--out", "a.heatrig", "--duration", 600)
    assert "ALARM: bath is at" in run.stderr


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("40,,300,", "there is no reading of the power"),
        ("40,500,-9999,", "there is no reading of the stirrer"),
        ("40,500,300,12", "a manometer reading needs flow.orifice_mm"),
    ],
)
def test_a_row_that_cannot_give_a_measurand_is_refused_with_the_reason(heatrig, row, reason):
    found = reduce_sheet(heatrig, f"bath,power_W,stirrer_rpm,manometer_Pa\n40,500,300,\n{row}\n", status=2).json
    assert len(found["points"]) == 1
    assert reason in found["refused"][0]


def test_a_mapped_column_with_no_known_unit_is_named_with_the_unit_that_is_taken(heatrig):
    said = reduce_sheet(heatrig, "bath,power_W,N_Hz\n40,500,5\n", "--map", "stirrer_rpm=N_Hz").stderr
    assert "N_Hz has no unit that heatrig knows, so it is taken to be in rpm" in said


def test_a_velocity_is_refused_for_a_rig_with_no_cross_section(heatrig):
    said = reduce_sheet(heatrig, "bath,power_W,stirrer_rpm,velocity_m_s\n40,500,300,2\n", status=2).stderr
    assert "a velocity gives no flow" in said


def test_a_meter_that_can_be_read_in_several_ways_needs_its_unit():
    wiring = '[devices.own]\nkind = "python"\naddress = "a.py"\n[meters]\nfeed = { device = "own", channel = 1 }\n'
    Path("v.toml").write_text(RIG + wiring, encoding="utf-8")
    with pytest.raises(api.InputError, match=r"meters\.feed needs its unit"):
        api.load_rig("v.toml")
