"""Finds the points of a logger's file, with the code that finds them live."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from heatrig.channels.calibration import Calibration
from heatrig.channels.samples import convert_logged
from heatrig.errors import InputError
from heatrig.experiments.duct.point import DuctPoint
from heatrig.experiments.procedure import Announcement
from heatrig.records import Settings
from heatrig.rig.model import TubeRig
from heatrig.run.faults import FaultWatch
from heatrig.run.old_points import logged_point
from heatrig.run.rows import Cutter
from heatrig.run.source import Notice, SettingsChange
from heatrig.run.tube import PointFinder
from heatrig.study.sources import Choices
from heatrig.tables.file import TableFile
from heatrig.tables.riglog import RigLog, is_time_log
from heatrig.tables.tail import ReplacedError

_MOST_NOTES = 20


def as_time_log(path: Path, rig: TubeRig, choices: Choices) -> TableFile | None:
    """None for a sheet of points, and for a file that is no table: the sheet's reader says what is wrong with it."""
    try:
        pieces = TableFile(path, choices.table, finished=True) if path.is_file() else None
        return pieces if pieces and is_time_log(pieces.head, rig) else None
    except (InputError, OSError):
        return None


def log_points(
    path: Path, pieces: TableFile, rig: TubeRig, choices: Choices, needs_flow: bool
) -> tuple[list[DuctPoint], list[str]]:
    """The points, and notes on how the file was read and on what gave none."""
    log = RigLog(pieces, rig, choices.exclude, ("power", "flow") if needs_flow else ("power",))
    calibration, settings = (
        choices.calibration or Calibration(),
        Settings(forecast=bool(choices.forecast), exclude=choices.exclude),
    )
    finder = PointFinder(rig, settings, calibration, lambda: True, from_logger=True, needs_flow=needs_flow)
    cutter, watch, count = Cutter(), FaultWatch(rig, calibration), 0
    said: list[Announcement] = []
    try:
        while not log.at_end:
            for part in (part for rows in log.read() for part in cutter.cut(rows)):
                if isinstance(part, SettingsChange):
                    said += finder.close()
                    finder.interrupt(settings := replace(settings, **part.changes), again=True)
                elif isinstance(part, Notice):
                    said.append(Announcement(np.nan, part.kind, part.text))
                    finder.interrupt(settings, again=False)
                else:
                    readings = convert_logged(part.values, count + np.arange(len(part)), part.time_s, rig, calibration)
                    said += finder.feed(watch.screen(readings, trusted=True)[0])
                    count += len(part)
    except (OSError, ReplacedError) as error:
        raise InputError(f"{path}: it was locked or replaced while it was being read; try again") from error
    said += finder.close()

    points = []
    for each in said:
        if each.point and each.window:
            label = f"{path.name} point {each.point.number}"
            point = logged_point(
                each.window, each.point, rig, calibration, label=label, trusted=True, emulated=log.emulated
            )
            points.append(replace(point, notes=(*point.notes, *log.warnings)))
    how, *notes = log.take_notes()
    notes += [
        each.text if each.kind == "gap" else f"at {each.time_s:.0f} s, {each.text}" for each in said if not each.point
    ]
    if unfinished := finder.unfinished():
        notes.append(unfinished)
    more = [f"and {len(notes) - _MOST_NOTES} more such notes"] * (len(notes) > _MOST_NOTES)
    kind = "forecast or steady" if settings.forecast else "steady"
    opening = f"{count} rows, {how}; taken as a time log, with a point wherever it is {kind} (--each-row changes that)"
    return points, [opening, *notes[:_MOST_NOTES], *more]
