"""A run file as a log of temperatures against time."""

from collections.abc import Sequence

import numpy as np

from heatrig.channels.calibration import Calibration
from heatrig.channels.stuck import stuck_notes, without_stuck
from heatrig.channels.thermocouple import Fault
from heatrig.errors import InputError
from heatrig.rig.model import TubeRig
from heatrig.run.drivers import model_inputs
from heatrig.run.file import RunFile
from heatrig.steady.estimate import FLOW, MODEL_INPUTS, POWER, ROOM
from heatrig.tables.logs import Log


def _chosen(names: Sequence[str], columns: Sequence[str], source: str) -> np.ndarray:
    if unknown := [name for name in columns if name not in names]:
        raise InputError(f"{source}: no sensor {unknown[0]}; it has {', '.join(names)}")
    return np.isin(names, columns)


def log_of_run(run: RunFile, columns: Sequence[str] = (), calibration: Calibration | None = None) -> Log:
    readings, rig = without_stuck(run.readings(calibration=calibration), run.rig), run.rig
    if not len(readings):
        raise InputError(f"{run.path}: the run holds no scans")
    air = rig.indices("inlet") or rig.indices("ambient")
    powered = readings.power_W > rig.safety.min_power_W
    unmetered = readings.permit if rig.heater.contactor else None
    changes, breaks_s = run.settings(), run.breaks_s()
    inputs = np.full((len(readings), MODEL_INPUTS), np.nan)
    if isinstance(rig, TubeRig):
        starts = np.searchsorted(readings.time_s, [time_s for time_s, _ in changes[1:]], side="right")
        for rows, (_, settings) in zip(np.split(np.arange(len(readings)), starts), changes, strict=True):
            inputs[rows] = model_inputs(readings[rows], rig, settings, calibration or run.calibration)
    return Log(
        source=str(run.path),
        names=rig.names,
        time_s=readings.time_s,
        offset_s=readings.offset_s,
        temperature_C=readings.temperature_C,
        walls=_chosen(rig.names, columns or [rig.names[i] for i in rig.indices("wall")], str(run.path)),
        air_C=readings.temperature_C[:, air[0]] if air else np.full(len(readings), np.nan),
        power_W=inputs[:, POWER] if isinstance(rig, TubeRig) else readings.power_W,
        flow=inputs[:, FLOW],
        room_C=inputs[:, ROOM],
        heating=powered if np.isfinite(readings.power_W).all() else unmetered,
        breaks_s=tuple(breaks_s),
        turns_s=tuple(sorted(set(breaks_s) - {gap.end_s for gap in run.gaps()})),
        notes=stuck_notes(rig.names, readings.raw_C, readings.faults == Fault.STUCK),
        emulated=run.emulated,
    )
