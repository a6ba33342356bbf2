"""An experiment that heatrig has never heard of, with two streams and no heater, in toy/experiment.py alone."""

import importlib
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import heatrig as api
from heatrig.experiments.experiment import EXPERIMENTS
from heatrig.run.opening import recording
from heatrig.run.recorder import Until
from toy.device import COLD_IN_C, HOT_IN_C, StreamsLogger, steady_state

HEAD = 'format = 4\nname = "pair"\n[streams]\narea_m2 = 0.1\n'
SENSORS = ("hot_in", "hot_out", "cold_in", "cold_out")
RIG = HEAD + "[sensors]\n" + "".join(f"{name} = {{}}\n" for name in SENSORS)
# Only one flow changes at a time, so each must be able to begin a new point.
FLOWS_kg_s = [(0.05, 0.08), (0.05, 0.04), (0.09, 0.04)]
HEATS_W = [steady_state(*flows)["Q"] for flows in FLOWS_kg_s]


@pytest.fixture(autouse=True)
def toy(heatrig):
    module = importlib.import_module("toy.experiment")
    Path("pair.toml").write_text(RIG, encoding="utf-8")
    yield module
    EXPERIMENTS.remove(module.TwoStreams)
    del sys.modules["toy.experiment"]


def write_sheet(heading, meters):
    lines = [",".join([heading, *SENSORS])]
    for flows in FLOWS_kg_s:
        steady = steady_state(*flows)
        lines.append(",".join(map(str, [*meters(*flows), HOT_IN_C, steady["Tho"], COLD_IN_C, steady["Tco"]])))
    Path("sheet.csv").write_text("\n".join(lines), encoding="utf-8")


def assert_right_heats(points, rel):
    assert [point["hot_heat_W"] for point in points] == pytest.approx(HEATS_W, rel=rel)
    assert [point["cold_heat_W"] for point in points] == pytest.approx(HEATS_W, rel=rel)


@pytest.mark.parametrize(
    ("heading", "meters", "options"),
    [
        ("hot_mass_flow_kg_s,cold_mass_flow_kg_s", lambda hot, cold: (hot, cold), []),
        ("Hot flow (L/min),cold_flow_m3h", lambda hot, cold: (60 * hot, 3.6 * cold), []),
        ("hot flow (g/s),F2", lambda hot, cold: (1000 * hot, 3.6 * cold), ["--map", "cold_flow_m3h=F2"]),
    ],
)
def test_a_sheet_gives_each_flow_in_its_own_unit(heatrig, heading, meters, options):
    write_sheet(heading, meters)
    assert_right_heats(heatrig("reduce", "sheet.csv", "--rig", "pair.toml", "--json", *options).json["points"], 1e-9)


@pytest.mark.parametrize(
    ("heading", "message"),
    [
        ("hot_flow_m3h,flow_m3h", "there is no column for cold_flow_m3h or cold_mass_flow_kg_s"),
        ("hot_flow_m3h,cold flow", "column cold flow: it has no unit"),
        ("hot_flow_m3h,cold flow (W)", "'W' is not a unit of flow or mass flow"),
    ],
)
def test_a_sheet_without_a_usable_flow_is_refused_by_its_name(heatrig, heading, message):
    write_sheet(heading, lambda hot, cold: (hot, cold))
    assert message in heatrig("reduce", "sheet.csv", "--rig", "pair.toml", status=2).stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RIG + 'T5 = { role = "wall" }', "sensors.T5.role is 'wall', but it should be 'hot_in'"),
        (RIG.replace("cold_out = {}\n", ""), "needs a sensor with the role cold_out"),
        (RIG + '[meters]\nwarm_flow = { device = "a" }', "meters.warm_flow is not a meter of this rig"),
    ],
)
def test_the_rig_file_is_checked_against_the_declaration(text, message):
    Path("pair.toml").write_text(text, encoding="utf-8")
    with pytest.raises(api.InputError, match=message):
        api.load_rig("pair.toml")


def test_its_blank_sheet_has_the_declared_columns(heatrig):
    heatrig("init", "pair.toml", "--out", "blank.csv")
    headings = Path("blank.csv").read_text(encoding="utf-8-sig").strip().split(",")
    assert headings == ["hot_flow_m3h", "cold_flow_m3h", *(f"{name} (C)" for name in SENSORS)]


def write_log():
    """Half an hour at each pair of flows, with noise."""
    device = StreamsLogger(api.load_rig("pair.toml"))
    draw = np.random.default_rng(0)
    lines = [",".join(["time (s)", *SENSORS, "hot flow (kg/h)", "cold flow (L/min)"])]
    for device.flows_kg_s in FLOWS_kg_s:
        for _ in range(360):
            [scan] = device.read()
            celsius = draw.normal(scan.values[0, :4], 0.05)
            flows = scan.values[0, 4:] * (3600, 60) * draw.normal(1, 0.002, 2)
            lines.append(",".join(f"{value:.4f}" for value in (scan.time_s[0], *celsius, *flows)))
    Path("log.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")


def test_a_log_gives_a_point_at_each_pair_of_flows(heatrig):
    write_log()
    assert_right_heats(heatrig("reduce", "log.csv", "--rig", "pair.toml", "--json").json["points"], 0.01)
    replayed = heatrig("steady", "log.csv", "--rig", "pair.toml", "--json").json
    assert replayed["columns"] == ["hot_out", "cold_out"]
    assert len(replayed["plateaus"]) == len(FLOWS_kg_s)
    followed = heatrig(
        "run", "--follow", "log.csv", "--rig", "pair.toml", "--out", "a.heatrig", "--points", 3, "--json"
    )
    assert_right_heats(followed.json["points"], 0.01)


def test_a_new_device_records_points_that_every_route_finds_again(heatrig):
    rig = api.load_rig("pair.toml")
    device = StreamsLogger(rig)
    with recording(Path("a.heatrig"), rig, lambda *_: device) as recorder:
        for count, device.flows_kg_s in enumerate(FLOWS_kg_s, 1):
            recorder.run(Until(count, duration_s=10_000), threading.Event(), [])
    heatrig("export", "a.heatrig", "--out", "a.csv")
    for words in (["a.heatrig"], ["a.heatrig", "--refind"], ["a.csv", "--rig", "pair.toml"]):
        assert_right_heats(heatrig("reduce", *words, "--json").json["points"], 0.01)
    assert Path(heatrig("report", "a.heatrig", "--out", "report").stdout.strip()).exists()


def test_an_instrument_in_the_rig_file_reads_both_flow_meters(heatrig):
    readings = dict(zip(range(1, 7), (60, 45, 15, 25, 3.0, 250), strict=True))
    Path("logger.py").write_text(
        f"class Device:\n    def __init__(self, *_): pass\n    def read(self): return {readings}\n", encoding="utf-8"
    )
    sensors = "".join(f'{name} = {{ device = "own", channel = {n} }}\n' for n, name in enumerate(SENSORS, 1))
    wired = f'{HEAD}[devices.own]\nkind = "python"\naddress = "logger.py"\nperiod_s = 0.2\n[sensors]\n{sensors}'
    hot = '[meters]\nhot_flow = { device = "own", channel = 5, unit = "L/min" }\n'
    cold = 'cold_flow = { device = "own", channel = 6, unit = "kg/h" }\n'
    run = ("run", "--rig", "pair.toml", "--duration", 0.5, "--out", "a.heatrig")

    Path("pair.toml").write_text(wired + hot, encoding="utf-8")
    assert "needs its cold_flow" in heatrig(*run, status=2).stderr

    Path("pair.toml").write_text(wired + hot + cold, encoding="utf-8")
    assert heatrig("check", "--rig", "pair.toml", "--json").json["hot_flow_m3h"] == pytest.approx(0.18)
    heatrig(*run)
    heatrig("export", "a.heatrig", "--out", "a.csv")
    [point] = api.reduce("a.csv", rig="pair.toml", table=api.TableOptions(average=True))
    assert point["hot_heat_W"] == pytest.approx(0.05 * 4180 * 15)
    assert point["cold_heat_W"] == pytest.approx(250 / 3600 * 4180 * 10)
