import ast
import re
import threading
from pathlib import Path

import pytest

import heatrig as api
from heatrig.experiments.experiment import SECTIONS
from heatrig.run.opening import recording
from heatrig.run.recorder import Until

PACKAGE = Path(api.__file__).parent
RIG = 'format = 2\nname = "block"\n[block]\narea_m2 = 0.02\n[sensors]\nwall = {}\nambient = {}\n'


def nodes(folder, without=()):
    for path in (PACKAGE / folder).rglob("*.py"):
        if not {path.stem, *path.relative_to(PACKAGE).parts} & set(without):
            yield from ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def imports(folder, without=()):
    found = set()
    for node in nodes(folder, without):
        if isinstance(node, ast.ImportFrom) and not node.level:
            found.add(node.module)
        elif isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
    assert found
    return found


def within(names, *layers):
    return {name for name in names if name.startswith(tuple(f"heatrig.{layer}" for layer in layers))}


@pytest.mark.parametrize("layer", ["physics", "experiments", "steady_state"])
def test_the_calculations_import_nothing_that_does_io(layer):
    found = imports(layer, without=("figures", "presenter", "tables"))
    assert not within(found, "devices", "run", "tables", "study", "report", "cli", "api", "textfiles", "rig.files")
    assert not found & {"os", "sys", "sqlite3", "serial", "socket"}


def test_the_emulator_shares_no_physics_with_the_reductions_beyond_fluid_properties():
    rig_files = {
        f"heatrig.experiments.{name}"
        for name in ("duct.rig", "external.rig", "heated_body.rig", "fin.rig", "experiment")
    }
    assert within(imports("emulator"), "physics", "experiments", "steady_state") - rig_files == {
        "heatrig.physics.fluid"
    }


@pytest.mark.parametrize(
    "layer", ["physics", "steady_state", "channels", "devices", "control", "run", "rig", "study", "tables"]
)
def test_only_the_command_line_and_the_python_interface_use_the_emulator_and_the_reports(layer):
    assert not within(imports(layer), "emulator", "report", "cli", "api")


def test_an_experiment_takes_only_its_scenario_from_the_emulator():
    assert within(imports("experiments"), "emulator") == {"heatrig.emulator.plant", "heatrig.emulator.scenarios"}


def test_nothing_outside_the_experiments_asks_which_one_it_has():
    calls = (node for node in nodes(".", without=("experiments",)) if isinstance(node, ast.Call))
    asked = [ast.unparse(call.args[1]) for call in calls if ast.unparse(call.func) == "isinstance"]
    assert asked and not [kinds for kinds in asked if re.search(r"\wRig|Duct\b|Body|PinFin|Jacket", kinds)]
    for layer in ("channels", "devices", "run", "rig", "study", "tables", "report", "steady_state", "control"):
        kinds = (f"experiments.{name}" for name in ("duct", "cooling", "external", "heated_body", "fin", "jacket"))
        assert not within(imports(layer), *kinds), layer


def test_a_new_experiment_and_a_new_device_each_need_one_file(heatrig, monkeypatch):
    monkeypatch.setitem(SECTIONS, "block", "toy.experiment")
    from toy.device import BlockLogger

    Path("block.toml").write_text(RIG, encoding="utf-8")
    device = BlockLogger(rig := api.load_rig("block.toml"))
    with recording(Path("a.heatrig"), rig, lambda *_: device) as recorder:
        for points, device.power_W in ((1, 10.0), (2, 30.0)):
            recorder.run(Until(points, duration_s=10_000), threading.Event(), [])
    heatrig("export", "a.heatrig", "--out", "a.csv")
    Path("sheet.csv").write_text("power (W),wall,ambient\n10,40,20\n30,80,20", encoding="utf-8")
    for words in (
        ["a.heatrig"],
        ["a.heatrig", "--refind"],
        ["a.csv", "--rig", "block.toml"],
        ["sheet.csv", "--rig", "block.toml"],
    ):
        points = heatrig("reduce", *words, "--json").json["points"]
        assert [point["h"] for point in points] == pytest.approx([0.5 / 0.02] * 2, rel=0.005)
    assert "25.0 ± 0.4" in heatrig("reduce", "a.heatrig").stdout
    assert len(heatrig("steady", "a.heatrig", "--json").json["plateaus"]) == 2
    assert Path(heatrig("report", "a.heatrig", "--out", "report").stdout.strip()).exists()
