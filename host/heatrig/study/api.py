"""The steps of the command line, for notebooks. docs/commands.md describes them."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from heatrig.analysis.cooling.curve import Curve
from heatrig.analysis.correlations.fits import Fits, fit_study
from heatrig.analysis.tube.point import METHODS, Method, Result
from heatrig.errors import InputError
from heatrig.measure.calibration import Calibration
from heatrig.rig.files import load_rig
from heatrig.rig.model import Rig
from heatrig.store.calibrations import load_calibration
from heatrig.study.curves import load_curves
from heatrig.study.points import default_method, load_points, reduce_sources
from heatrig.study.replay import Replay, replay
from heatrig.study.sources import Choices, input_files, open_run
from heatrig.tables.columns import TableOptions

File = str | os.PathLike[str]


@dataclass(frozen=True)
class Scans:
    scan: np.ndarray
    time_s: np.ndarray
    temperature_C: dict[str, np.ndarray]
    voltage_V: np.ndarray
    current_A: np.ndarray
    manometer_Pa: np.ndarray
    emulated: bool


def _choices(
    rig: Rig | File | None,
    calibration: Calibration | File | None,
    table: TableOptions | None,
    exclude: Sequence[str] = (),
) -> Choices:
    return Choices(
        rig if rig is None or isinstance(rig, Rig) else load_rig(rig),
        calibration if calibration is None or isinstance(calibration, Calibration) else load_calibration(calibration),
        table or TableOptions(),
        tuple(exclude),
    )


def reduce(
    *inputs: File,
    rig: Rig | File | None = None,
    method: Method | None = None,
    calibration: Calibration | File | None = None,
    exclude: Sequence[str] = (),
    table: TableOptions | None = None,
    refind: bool = False,
    settle: Literal["steady", "forecast"] | None = None,
) -> list[Result]:
    """The points of run files, folders of them, or typed sheets. Each refused point draws a warning."""
    if method not in (None, *METHODS):
        raise InputError(f"the method must be {' or '.join(METHODS)}, not {method!r}")
    if settle not in (None, "steady", "forecast"):
        raise InputError(f"settle must be steady or forecast, not {settle!r}")
    choices = _choices(rig, calibration, table, exclude).finding(refind, settle)
    sources = [load_points(path, choices) for path in input_files(inputs)]
    reduced = reduce_sources(sources, method or default_method(sources))
    if reduced.refused and not reduced.results:
        raise InputError(reduced.refused[0])
    for reason in reduced.refused:
        warnings.warn(reason, stacklevel=2)
    return reduced.results


def fit(results: Sequence[Result]) -> Fits:
    """Power laws through reduced points."""
    if len({result.method for result in results}) != 1:
        raise InputError("a fit needs points, all reduced by one method")
    return fit_study(results)


def cooling(
    log: File,
    *,
    rig: Rig | File | None = None,
    ambient_C: float | None = None,
    air_speed_m_s: float | None = None,
    columns: Sequence[str] = (),
    calibration: Calibration | File | None = None,
    table: TableOptions | None = None,
) -> list[Curve]:
    """The cooling and warming curves in a run file or any log."""
    return list(load_curves(Path(log), _choices(rig, calibration, table), columns, ambient_C, air_speed_m_s).curves)


def steady(
    log: File, *, columns: Sequence[str] = (), tolerance_K: float | None = None, table: TableOptions | None = None
) -> Replay:
    """What the steadiness logic would have said of a run file or any log, and when."""
    return replay(Path(log), _choices(None, None, table), columns, tolerance_K)


def read_run(run: File, *, calibration: Calibration | File | None = None) -> Scans:
    """A run's scans in physical units, with NaN for a faulty reading."""
    choices = _choices(None, calibration, None)
    with open_run(Path(run), choices) as file:
        read = file.readings(calibration=choices.calibration)
        celsius = dict(zip(file.rig.names, read.temperature_C.T, strict=True))
        return Scans(read.scan, read.time_s, celsius, read.voltage_V, read.current_A, read.manometer_Pa, file.emulated)
