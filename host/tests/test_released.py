"""Files as each released format wrote them. They are never regenerated."""

import shutil
from pathlib import Path

import pytest

import heatrig as api
from heatrig.store.runfile import RunFile

RELEASED = Path(__file__).parent / "released"


def test_format_1_files_open_whole(tmp_path):
    path = shutil.copy(RELEASED / "run-1.heatrig", tmp_path)
    with RunFile(Path(path)) as run:
        assert run.rig == api.load_rig(RELEASED / "rig-1.toml")
        assert run.calibration == api.load_calibration(RELEASED / "calibration-1.toml")
        assert len(run.gaps()) == 1 and len(run.boots()) == 2 and run.emulated
        true_nu = run.points()[0].truth["Nu"]
    [result] = api.reduce(path, method="corrected")
    assert (result.angle_deg, result.forecast, result.missing) == (30, True, {"wall_6": "open circuit"})
    assert result["Nu"] == pytest.approx(true_nu, rel=0.02)
