"""The cooling curves in a file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from heatrig.channels.calibration import Calibration
from heatrig.channels.uncertainty import sensor_uncertainty
from heatrig.errors import InputError
from heatrig.experiments.cooling.curve import Conditions, CoolingLog, Curve, find_stretches, reduce_curve
from heatrig.rig.model import BodyRig, Rig
from heatrig.run.file import is_run_file
from heatrig.study.logs import log_of_run
from heatrig.study.sources import Choices, LoadedFile, calibration_of, checked_rig, open_run, run_notes, unowned
from heatrig.tables.logs import Log, read_log


def load_curves(
    path: Path,
    choices: Choices,
    columns: Sequence[str] = (),
    ambient_C: float | None = None,
    air_speed_m_s: float | None = None,
    position_cm: float | None = None,
) -> LoadedFile[BodyRig]:
    rig = checked_rig(path, choices, BodyRig)
    if is_run_file(path):
        with open_run(path, choices) as run:
            log, changes = log_of_run(run, columns, choices.calibration), run.settings()
            calibration, trusted, notes = calibration_of(run, choices), run.trusted, run_notes(run, "trip", "gap")
            notes += log.notes
    else:
        log = read_log(path, rig, columns, choices.table, choices.calibration)
        calibration, trusted, notes, changes = (
            choices.calibration,
            True,
            (*log.notes, *unowned(choices.calibration, rig)),
            [],
        )
    in_force = calibration or Calibration()
    cooling = _cooling_log(
        log,
        rig,
        (*choices.exclude, *(changes[-1][1].exclude if changes else ())),
        ambient_C,
        *sensor_uncertainty(rig, in_force, trusted),
    )
    curves: list[Curve] = []
    for stretch in find_stretches(cooling):
        conditions = Conditions()
        for _, settings in (change for change in changes if change[0] <= max(log.time_s[stretch.rows[0]], 0)):
            conditions = Conditions(settings.position_cm, settings.air_speed_m_s, settings.pressure_Pa)
        given = {"air_speed_m_s": air_speed_m_s, "position_cm": position_cm}
        conditions = replace(conditions, **{key: value for key, value in given.items() if value is not None})
        if curve := reduce_curve(
            cooling, stretch, rig, conditions, f"{path.name} curve {len(curves) + 1}", log.emulated
        ):
            hottest_C = np.full(len(rig.names), curve.start_C)
            warnings = in_force.warnings(rig, hottest_C, trusted, log.emulated)
            curves.append(
                replace(curve, warnings=(*curve.warnings, *warnings), emulated=log.emulated or in_force.emulated)
            )
    return LoadedFile(path, rig, calibration, notes, curves=tuple(curves))


def _cooling_log(
    log: Log, rig: Rig, exclude: tuple[str, ...], ambient_C: float | None, sensor_K: np.ndarray, bank_K: float
) -> CoolingLog:
    if ambient_C is None and np.isnan(log.air_C).all():
        raise InputError(f"{log.source}: it has no reading of the ambient temperature; give --ambient")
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
