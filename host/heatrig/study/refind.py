"""Finds a run's points afresh from its scans, with the code that finds them live."""

from dataclasses import replace

import numpy as np

from heatrig.measure.calibration import Calibration
from heatrig.record.tube import PointFinder
from heatrig.rig.model import TubeRig
from heatrig.store.records import RecordedPoint, Settings
from heatrig.store.runfile import RunFile

_BLOCK = 4096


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

    (_, settings), *changes = run.settings()
    # A change takes effect after the scan that it is stamped with; a gap, before the scan that ends it.
    turns: list[tuple[float, Settings | None]] = [(float(np.nextafter(time_s, np.inf)), new) for time_s, new in changes]
    turns += [(gap.end_s, None) for gap in run.gaps()]
    finder = PointFinder(rig, chosen(settings), calibration, lambda: run.trusted, from_logger=bool(run.followed))
    said, first = [], 0
    for time_s, new in [*sorted(turns, key=lambda turn: turn[0]), (np.inf, None)]:
        stop = run.first_scan_from(time_s)
        for start in range(first, stop, _BLOCK):
            said += finder.feed(run.readings(start, min(start + _BLOCK, stop) - 1, calibration))
        first = max(first, stop)
        # A driven run moves on at the moment of its verdict, which a replay may reach a little later.
        moved_on = bool(new and new.aim and settings.aim and new.aim.goal != settings.aim.goal)
        said += finder.close(moved_on) if not new or moved_on or new.conditions != settings.conditions else []
        if new and new.conditions == settings.conditions:
            finder.adjust(chosen(new))
        else:
            finder.interrupt(chosen(new or settings), again=new is not None)
        settings = new or settings
    refusals = [f"at {each.time_s:.0f} s, {each.text}" for each in said if each.kind == "refused"]
    points, recorded = [each.point for each in said if each.point], len(run.points())
    fewer = [f"{len(points)} points were found afresh, where the run recorded {recorded}"] * (len(points) < recorded)
    return points, refusals + fewer
