"""Takes a procedure through a stored run, with the same steps in the same order as the run took."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from heatrig.channels.calibration import Calibration
from heatrig.experiments.procedure import Announcement, Procedure, change_settings
from heatrig.records import Settings
from heatrig.run.file import RunFile


def _unchanged(settings: Settings) -> Settings:
    return settings


@dataclass(frozen=True)
class Playback:
    run: RunFile
    calibration: Calibration | None = None
    chosen: Callable[[Settings], Settings] = _unchanged  # the settings to judge by, from those that the run had

    def settings_at(self, time_s: float) -> Settings:
        """Those that a scan at this time was taken with."""
        changes = self.run.settings()
        return self.chosen(next((new for at_s, new in reversed(changes) if at_s < time_s), changes[0][1]))

    def restart_s(self, resumed_s: float, results_s: Sequence[float]) -> float:
        """A resumed run judges again from its last result, or from the last break in its readings."""
        return max([0.0, *(time_s for time_s in self.run.breaks_s() if time_s < resumed_s), *results_s])

    def play(self, procedure: Procedure, start_s: float, end_s: float = math.inf) -> list[Announcement]:
        """The procedure must have been made with `settings_at(start_s)`."""
        run, settings, said = self.run, self.settings_at(start_s), []
        first = run.first_scan_from(start_s)
        recorded = {point.settings.set_point.test_point for point in run.points() if point.settings.set_point}
        for time_s, step in self._steps(start_s, end_s):
            # A gap comes before the scan that ends it, and every other step after the scan whose time it has.
            stop = run.first_scan_from(time_s if step == "gap" else float(np.nextafter(time_s, np.inf)))
            for readings in run.blocks(first, stop - 1, self.calibration):
                said += procedure.feed(readings)
            first = max(first, stop)
            if isinstance(step, Settings):
                test_point = settings.set_point.test_point if settings.set_point else 0
                if step.set_point and step.set_point.test_point != test_point and test_point in recorded:
                    said += procedure.close(recorded=True)
                said += change_settings(procedure, settings, settings := self.chosen(step))
            elif step in ("gap", "repeat"):
                procedure.interrupt(settings, again=step == "repeat")
            elif step != "end" or end_s == math.inf:
                said += procedure.close(recorded=bool(settings.set_point and settings.set_point.test_point in recorded))
        return said

    def _steps(self, start_s: float, end_s: float) -> list[tuple[float, Settings | str]]:
        run = self.run
        steps: list[tuple[float, Settings | str]] = [(gap.end_s, "gap") for gap in run.gaps() if gap.end_s > start_s]
        steps += [(event.time_s, event.kind) for event in run.events() if event.kind in ("quiet", "stopped", "repeat")]
        steps += run.settings()[1:]
        return [
            *sorted((step for step in steps if start_s <= step[0] <= end_s), key=lambda step: step[0]),
            (end_s, "end"),
        ]
