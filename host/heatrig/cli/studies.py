"""The source papers' studies, rerun on the emulator through the firmware."""

import contextlib
import io
import multiprocessing
import os
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from heatrig.cli.driving import account
from heatrig.cli.emulation import Emulation
from heatrig.cli.report import cooling_report, tube_report
from heatrig.cli.run import log_run
from heatrig.control.matrix import TestMatrix
from heatrig.experiments.duct.plan import plan_study
from heatrig.records import Settings, TestPoint
from heatrig.report.terminal import say
from heatrig.rig.files import load_rig, tube_preset
from heatrig.rig.model import Rig, TubeRig
from heatrig.rig.sections import BoardSection
from heatrig.run.conduct import Until
from heatrig.study.curves import load_curves
from heatrig.study.points import load_points
from heatrig.study.sources import Choices

_SCAN_PERIOD_S = 5.0  # a tube is slow, and the emulator's time goes with the number of scans
_BIG_RE, _BIG_FLUX = (550, 900, 1400, 2000), (80, 120, 160, 205, 260)
_POSITIONS_cm = (3.7, 7.75, 11.5, 15.25, 19.0)
# Preset, angles, inlet Re, heat fluxes and calming lengths. The papers' highest fluxes would overheat their own rigs.
_TUBES: dict[str, tuple[str, tuple[float, ...], tuple[float, ...], tuple[float, ...], tuple[float, ...]]] = {
    "calming": ("calming-tube", (-90, -60, -30, 0, 30, 60, 90), _BIG_RE, _BIG_FLUX, (1.2,)),
    "horizontal": ("horizontal-tube", (0,), (400, 800, 1200, 1600), (100, 180, 280, 400), (0.6, 1.2, 2.4)),
    "aiding": ("inclined-tube", (0, 30, 60, 90), _BIG_RE, _BIG_FLUX[::2], (0,)),
    "opposing": ("inclined-tube", (0, -30, -60, -90), _BIG_RE, _BIG_FLUX[::2], (0,)),
}
STUDIES = (*_TUBES, "cooling")


@dataclass(frozen=True)
class _Run:
    rig: Rig
    out: Path
    settings: Settings
    emulation: Emulation
    points: int


def slowly_scanned(preset: str, factor: float = 1.0) -> TubeRig:
    return tube_preset(preset).model_copy(update={"board": BoardSection(scan_period_s=_SCAN_PERIOD_S * factor)})


def planned(
    rig: TubeRig, angles: Sequence[float], res: Sequence[float], fluxes: Sequence[float], calmings: Sequence[float]
) -> TestMatrix:
    points = enumerate(plan_study(rig, angles, res, fluxes, calmings), 1)
    return TestMatrix("auto", [TestPoint(n, p.angle_deg, p.calming_m, p.re, p.heat_flux_W_m2) for n, p in points])


def tube_study(name: str, small: bool) -> tuple[TubeRig, TestMatrix]:
    preset, angles, res, fluxes, calmings = _TUBES[name]
    rig = slowly_scanned(preset, 1 + small)
    if small:
        angles, res, fluxes, calmings = angles[-1:], res[1:], fluxes[1:2], calmings[:1]
    return rig, planned(rig, angles, res, fluxes, calmings)


def _cooling_runs(folder: Path, small: bool) -> list[_Run]:
    rig = load_rig("crossflow-cylinder")
    return [
        _Run(
            rig,
            folder / f"at{position:g}cm.heatrig",
            Settings(position_cm=position),
            Emulation(seed=seed),
            2 if small else 10,
        )
        for seed, position in enumerate(_POSITIONS_cm[: 2 if small else None])
    ]


def _perform(run: _Run) -> Path:
    with contextlib.redirect_stderr(io.StringIO()):
        failure = log_run(run.rig, run.out, run.settings, Until(run.points), emulation=run.emulation)
    if failure:
        raise failure
    return run.out


def rerun(name: str, folder: Path, small: bool) -> Path:
    """Returns the report's page."""
    if name in _TUBES:
        (rig, test_matrix), run = tube_study(name, small), folder / f"{name}.heatrig"
        settings = Settings(
            angle_deg=test_matrix.test_points[0].angle_deg, calming_m=test_matrix.test_points[0].calming_m
        )
        if failure := log_run(rig, run, settings, Until(), emulation=Emulation(), test_matrix=test_matrix) or account(
            test_matrix
        ):
            raise failure
        return tube_report([load_points(run, Choices())], "corrected", folder)
    runs = _cooling_runs(folder, small)
    say(f"{sum(run.points for run in runs)} emulated results, in {len(runs)} runs")
    with ProcessPoolExecutor(min(len(runs), os.cpu_count() or 1), multiprocessing.get_context("spawn")) as pool:
        for path in pool.map(_perform, runs):
            say(f"logged {path}")
    return cooling_report([load_curves(run.out, Choices()) for run in runs], folder)
