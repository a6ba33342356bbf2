import threading
from pathlib import Path

import pytest

import heatrig as api
from heatrig.experiments.experiment import SECTIONS
from heatrig.run.opening import recording
from heatrig.run.recorder import Until

PACKAGE = Path(api.__file__).parent
RIG = 'format = 2\nname = "block"\n[block]\narea_m2 = 0.02\n[sensors]\nwall = {}\nambient = {}\n'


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
