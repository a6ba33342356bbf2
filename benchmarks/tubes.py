"""Other laboratories' tubes, solved across the radius, and how the corrected method does on them."""

import csv
from collections.abc import Sequence
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from benchmarks.radial import Solved, solve
from heatrig.api.functions import reduce
from heatrig.channels.calibration import Calibration, stored_losses
from heatrig.experiments.duct.loss import calibrate_loss
from heatrig.experiments.duct.result import DuctResult
from heatrig.experiments.duct.rig import TubeRig
from heatrig.rig_files import parse_rig
from heatrig.study.loading import load_file
from heatrig.study.sources import Choices

ALONG = (10, 30, 60, 100, 150, 210, 280, 360, 450, 540, 630, 720, 810, 900, 990, 1070, 1140, 1190)
ALUMINIUM: dict[str, Any] = {"size": (52.3, 59.3, 1200), "k": 200, "x_mm": ALONG, "insulation": (60, 0.15)}
STEEL: dict[str, Any] = {"fluid": "water", "size": (10, 14, 1000), "k": 16, "x_mm": (50, 150, 300, 500, 700, 900)}
_UNHEATED = {"unheated_before_mm": 200, "unheated_after_mm": 200}
# The arguments of `tube_text`, and the heater's watts.
RIGS: dict[str, tuple[dict[str, Any], float]] = {
    "aluminium, mixed": (ALUMINIUM | {"outlet_mixed": True}, 100),
    "aluminium": (ALUMINIUM, 100),
    "aluminium, unheated": (ALUMINIUM | _UNHEATED, 100),
    "aluminium, read on the unheated tube": (ALUMINIUM | _UNHEATED | {"x_mm": (-100, *ALONG, 1300)}, 100),
    "water in steel": (STEEL, 300),
    "water in steel, mixed and unheated": (STEEL | _UNHEATED | {"outlet_mixed": True}, 300),
    "air in bare copper": ({"x_mm": (50, 150, 250, 350)}, 20),
}
SIX = list(product((600, 1200, 2000), (0.7, 1.3)))  # inlet Re, and share of the usual power


def tube_text(
    fluid: str = "air",
    size: Sequence[float] = (28, 32, 400),
    k: float = 380,
    x_mm: Sequence[float] = (50, 200, 350),
    insulation: tuple[float, float] | None = None,
    outlet: bool = True,
    more: str = "",
    **tube: Any,
) -> str:
    """A rig file. `insulation` is its thickness and conductivity, and brings three pairs of sensors."""
    keys = dict(zip(("bore_mm", "outside_mm", "length_mm"), size, strict=True)) | {"conductivity_W_mK": k} | tube
    sensors: dict[str, dict[str, float]] = (
        {"inlet": {}} | {f"wall_{n}": {"x_mm": x} for n, x in enumerate(x_mm, 1)} | ({"outlet": {}} if outlet else {})
    )
    rig = {"format": 2, "name": "tube", "fluid": fluid, "tube": keys, "sensors": sensors}
    if insulation:
        rig["lagging"] = {"thickness_mm": insulation[0], "conductivity_W_mK": insulation[1]}
        for n, share in enumerate((0.175, 0.5, 0.825), 1):
            sensors |= {f"lag_{side}_{n}": {"x_mm": share * size[2]} for side in ("in", "out")}
    return tomli_w.dumps(rig) + more


def tube_rig(**keys: Any) -> TubeRig:
    rig = parse_rig(tube_text(**keys), "rig.toml")
    assert isinstance(rig, TubeRig)
    return rig


@cache
def solved(name: str, re: float, share: float = 1.0, insulation: float = 1.0) -> tuple[Solved, float]:
    """With its watts. `insulation` is the true conductivity over the rig file's."""
    keys, watts = RIGS[name]
    if "insulation" in keys:
        keys = keys | {"insulation": (keys["insulation"][0], keys["insulation"][1] * insulation)}
    return solve(tube_rig(**keys), re, watts * share), watts * share


def sheet(path: Path | str, points: Sequence[tuple[Solved, float]], miss: float = 0.0, to_axis: float = 0.0) -> Path:
    """The outlet misses a share of the rise, or reads part of the way from the mixed fluid to that on the axis."""
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["power_W", "mass_flow_kg_s", *points[0][0].celsius])
        for each, watts in points:
            read, mixed_C = dict(each.celsius), each.celsius["outlet"]
            read["outlet"] -= miss * (mixed_C - read["inlet"]) + to_axis * (mixed_C - each.centreline_C)
            writer.writerow([watts, each.mass_flow_kg_s, *np.round(list(read.values()), 3)])
    return Path(path)


def furthest(result: DuctResult, truth: dict[str, Any]) -> float:
    """In standard uncertainties, over every number that the oracle knows."""
    return max(float(np.max(np.abs(result[key] - value) / result.u[key])) for key, value in truth.items())


def _error_percent(results: Sequence[DuctResult], points: Sequence[tuple[Solved, float]]) -> float:
    return max(100 * abs(r["Nu"] / each.truth["Nu"] - 1) for r, (each, _) in zip(results, points, strict=True))


def summary(folder: Path) -> dict[str, float]:
    clean, missed, path = [], [], folder / "tube.csv"
    for name, (keys, _) in RIGS.items():
        points, rig = [solved(name, re) for re in (450, 600, 1000, 2000)], tube_rig(**keys)
        clean.append(_error_percent(reduce(sheet(path, points), rig=rig), points))
        for miss in (-0.3, -0.1, 0, 0.09, 0.2, 0.3):
            results = reduce(sheet(path, points, miss), rig=rig)
            missed += [furthest(result, each.truth) for result, (each, _) in zip(results, points, strict=True)]
    points, rig = [solved("aluminium", re, share, 1.25) for re, share in SIX], tube_rig(**ALUMINIUM)
    typed = load_file(sheet(path, points, 0.13), Choices(rig)).points
    loss, outlet = stored_losses(calibrate_loss(typed, rig).losses)
    calibrated = reduce(path, rig=rig, calibration=Calibration(loss=loss, outlet=outlet))
    return {
        "radial solution: worst mean Nu, % off": max(clean),
        "with outlet errors: worst number, in uncertainties": max(missed),
        "after calibrate loss: worst mean Nu, % off": _error_percent(calibrated, points),
    }
