"""Finds a run's points afresh from its scans, with the code that finds them live."""

import math
from dataclasses import replace

from heatrig.channels.calibration import Calibration
from heatrig.experiments.procedure import Announcement
from heatrig.records import RecordedPoint, Settings
from heatrig.rig.model import TubeRig
from heatrig.run.file import RunFile
from heatrig.run.playback import Playback
from heatrig.run.tube import PointFinder


def refind(
    run: RunFile, rig: TubeRig, calibration: Calibration, exclude: tuple[str, ...], forecast: bool | None
) -> tuple[list[RecordedPoint], list[str]]:
    """The points, and why any steady state gave none. With `forecast` None, each is recorded as the run was told to."""

    def chosen(settings: Settings) -> Settings:
        return replace(
            settings,
            exclude=(*settings.exclude, *exclude),
            forecast=settings.forecast if forecast is None else forecast,
        )

    playback, resumed_s = Playback(run, calibration, chosen), [e.time_s for e in run.events() if e.kind == "resumed"]
    said: list[Announcement] = []
    points: list[RecordedPoint] = []
    for begun_s, end_s in zip([0.0, *resumed_s], [*resumed_s, math.inf], strict=True):
        start_s = playback.restart_s(begun_s, [point.time_s for point in points])
        last = (points[-1], run.readings(points[-1].first_scan, points[-1].last_scan, calibration)) if points else None
        settings, followed = playback.settings_at(start_s), bool(run.followed)
        finder = PointFinder(rig, settings, calibration, lambda: run.trusted, len(points), last, from_logger=followed)
        said += playback.play(finder, start_s, end_s)
        points = [each.point for each in said if each.point]
    refusals = dict.fromkeys(f"at {each.time_s:.0f} s, {each.text}" for each in said if each.kind == "refused")
    recorded = len(run.points())
    fewer = [f"{len(points)} points were found afresh, where the run recorded {recorded}"] * (len(points) < recorded)
    return points, [*refusals, *fewer]
