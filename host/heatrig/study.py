"""From the files that a user names to reduced points and cooling curves."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from heatrig.analysis.cooling import Conditions, CoolingLog, Curve, find_stretches, reduce_curve
from heatrig.analysis.point import Method, Point, Result
from heatrig.analysis.tube import reduce_point
from heatrig.errors import InputError
from heatrig.measure.calibration import Calibration
from heatrig.measure.scatter import sensor_uncertainty
from heatrig.rig.model import Rig
from heatrig.store.logs import Log, log_of_run, read_log
from heatrig.store.points import run_points
from heatrig.store.runfile import RunFile, is_run_file
from heatrig.store.sheets import read_sheet
from heatrig.store.table import TableOptions


@dataclass(frozen=True)
class Choices:
    """How to read the inputs. A run file brings its own rig and calibration; these replace them."""

    rig: Rig | None = None
    calibration: Calibration | None = None
    table: TableOptions = field(default_factory=TableOptions)
    exclude: tuple[str, ...] = ()


@dataclass(frozen=True)
class Source:
    """One input file, and what it held."""

    path: Path
    rig: Rig
    calibration: Calibration | None
    notes: tuple[str, ...] = ()
    points: tuple[Point, ...] = ()
    truths: tuple[dict[str, Any] | None, ...] = ()  # an emulator's, by point; for printing only
    curves: tuple[Curve, ...] = ()


@dataclass(frozen=True)
class Reduced:
    results: list[Result]
    truths: list[dict[str, Any] | None]
    refused: list[str]

    def as_json(self) -> dict[str, Any]:
        pairs = zip(self.results, self.truths, strict=True)
        points = [result.as_json() | ({"truth": truth} if truth else {}) for result, truth in pairs]
        return {"emulated": any(result.emulated for result in self.results), "points": points, "refused": self.refused}


def expand(inputs: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """A folder stands for the run files in it. A file named twice counts once."""
    paths: dict[Path, Path] = {}
    for path in map(Path, inputs):
        inside = (
            [each for each in sorted(path.iterdir()) if each.is_file() and is_run_file(each)]
            if path.is_dir()
            else [path]
        )
        for each in inside:
            paths.setdefault(each.resolve(), each)
    return list(paths.values())


def input_files(inputs: Sequence[str | os.PathLike[str]]) -> list[Path]:
    if not (paths := expand(inputs)):
        raise InputError(f"no run files in {', '.join(map(str, inputs)) or 'an empty list of inputs'}")
    return paths


def open_run(path: Path, choices: Choices) -> RunFile:
    run = RunFile(path)
    try:
        if choices.rig:
            run.use_rig(choices.rig)
        if choices.calibration:
            choices.calibration.check_fits(run.rig, run.meta["board"]["board"], "the calibration")
    except InputError:
        run.close()
        raise
    return run


def rig_of(path: Path, choices: Choices) -> Rig:
    if choices.rig:
        return choices.rig
    if not is_run_file(path):
        raise InputError(f"{path} is a table, which does not say what rig it is from; give --rig")
    with RunFile(path, check=False) as run:
        return run.rig


def _checked_rig(path: Path, choices: Choices, tube: bool) -> Rig:
    rig = rig_of(path, choices)
    if tube != bool(rig.tube):
        raise InputError(f"{path}: rig {rig.name} is for 'heatrig {'cooling' if tube else 'reduce'}'")
    if unknown := [name for name in choices.exclude if name not in rig.sensors]:
        raise InputError(f"--exclude {unknown[0]}: rig {rig.name} has no such sensor")
    if choices.calibration:
        choices.calibration.check_fits(rig, None, "the calibration")
    return rig


def _run_notes(run: RunFile) -> tuple[str, ...]:
    return tuple(event.text for event in run.events() if event.kind in ("trip", "gap", "refused"))


def _calibration_of(run: RunFile, choices: Choices) -> Calibration | None:
    return choices.calibration or (run.calibration if run.meta["calibration"] else None)


def load_points(path: Path, choices: Choices, needs_flow: bool = True) -> Source:
    rig = _checked_rig(path, choices, tube=True)
    if not is_run_file(path):
        typed, notes = read_sheet(path, rig, choices.table, choices.calibration, choices.exclude, needs_flow)
        return Source(path, rig, choices.calibration, tuple(notes), tuple(typed), (None,) * len(typed))
    with open_run(path, choices) as run:
        found = run_points(run, choices.calibration, choices.exclude)
        notes = list(_run_notes(run))
        if needs_flow and any(record.settings.no_flow for _, record in found):
            found = [pair for pair in found if not pair[1].settings.no_flow]
            notes.append("its points with no flow are left out; they are for 'heatrig calibrate loss'")
        points, truths = tuple(point for point, _ in found), tuple(record.truth for _, record in found)
        return Source(path, rig, _calibration_of(run, choices), tuple(notes), points, truths)


def reduce_sources(sources: Sequence[Source], method: Method, tick: Callable[[], object] = lambda: None) -> Reduced:
    reduced = Reduced([], [], [])
    names = Counter(source.path.name for source in sources)
    for source in sources:
        for point, truth in zip(source.points, source.truths, strict=True):
            if names[source.path.name] > 1:  # tables and warnings go by label
                point = replace(point, label=str(source.path.parent / point.label))
            try:
                reduced.results.append(reduce_point(point, source.rig, method))
                reduced.truths.append(truth)
            except InputError as error:
                reduced.refused.append(str(error))
            tick()
    return reduced


def load_curves(
    path: Path,
    choices: Choices,
    columns: Sequence[str] = (),
    ambient_C: float | None = None,
    air_speed_m_s: float | None = None,
    position_cm: float | None = None,
) -> Source:
    rig = _checked_rig(path, choices, tube=False)
    if is_run_file(path):
        with open_run(path, choices) as run:
            log, changes = log_of_run(run, columns, choices.calibration), run.settings()
            calibration, trusted, notes = _calibration_of(run, choices), run.trusted, _run_notes(run)
    else:
        log = read_log(path, rig, columns, choices.table, choices.calibration)
        calibration, trusted, notes, changes = choices.calibration, True, log.notes, []
    cooling = _cooling_log(
        log, rig, choices.exclude, ambient_C, *sensor_uncertainty(rig, calibration or Calibration(), trusted)
    )
    curves: list[Curve] = []
    for rows in find_stretches(cooling):
        conditions = Conditions()
        for _, settings in (change for change in changes if change[0] <= max(log.time_s[rows[0]], 0)):
            conditions = Conditions(settings.position_cm, settings.air_speed_m_s, settings.pressure_Pa)
        given = {"air_speed_m_s": air_speed_m_s, "position_cm": position_cm}
        conditions = replace(conditions, **{key: value for key, value in given.items() if value is not None})
        if curve := reduce_curve(cooling, rows, rig, conditions, f"{path.name} curve {len(curves) + 1}", log.emulated):
            hottest_C = np.full(len(rig.names), curve.start_C)
            doubts = (calibration or Calibration()).doubts(rig, hottest_C, trusted)
            curves.append(replace(curve, warnings=(*curve.warnings, *doubts)))
    return Source(path, rig, calibration, notes, curves=tuple(curves))


def _cooling_log(
    log: Log, rig: Rig, exclude: tuple[str, ...], ambient_C: float | None, sensor_K: np.ndarray, bank_K: float
) -> CoolingLog:
    if ambient_C is None and np.isnan(log.air_C).all():
        raise InputError(f"{log.source}: it has no reading of the ambient air; give --ambient")
    used = log.walls & ~np.isin(log.names, exclude)
    return CoolingLog(
        names=tuple(name for name, counts in zip(log.names, used, strict=True) if counts),
        time_s=log.time_s[:, None] + log.offset_s[:, used],
        wall_C=log.temperature_C[:, used],
        ambient_C=log.air_C if ambient_C is None else np.full(len(log.time_s), ambient_C),
        heating=log.heating,
        sensor_K=float(np.median(sensor_K)),
        shared_K=bank_K,
    )
