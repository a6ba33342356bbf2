"""Replays a log through the steadiness logic, as if it were arriving live."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from heatrig.analysis.plain import plain
from heatrig.analysis.settling.steady import Verdict
from heatrig.analysis.settling.tracker import Tracker
from heatrig.measure.health import spikes
from heatrig.rig.sections import Steady
from heatrig.store.runfile import is_run_file
from heatrig.study.logs import log_of_run
from heatrig.study.sources import Choices, open_run
from heatrig.tables.logs import Log, read_log

_SPIKE_SPACING_S = 30.0  # rows further apart can differ by any amount


@dataclass(frozen=True)
class Replay:
    """Times count from the log's first row."""

    log: Log
    tolerance_K: float
    verdicts: tuple[Verdict, ...]

    @property
    def steady(self) -> Verdict | None:
        return next((verdict for verdict in self.verdicts if verdict.steady), None)

    @property
    def forecast(self) -> Verdict | None:
        return next((verdict for verdict in self.verdicts if verdict.forecast_ready), None)

    @property
    def obstacle(self) -> str:
        """Why the log ends without having been steady."""
        if self.steady:
            return ""
        if not any(verdict.forecast for verdict in self.verdicts):
            return "the log has too few rows, or too short a time, to judge"
        last = self.verdicts[-1]
        return last.explanation or f"the log ends with up to {last.to_go_K:.2g} K that may still be to go"

    def as_json(self) -> dict[str, Any]:
        columns = {}
        if (first := self.forecast) and first.forecast:
            for name, final, low, high in zip(self.log.names, first.forecast.final, *first.interval, strict=True):
                columns[name] = {"final": final, "low": low, "high": high}
        document = {
            "steady_at_s": self.steady and self.steady.time_s,
            "forecast_at_s": first and first.time_s,
            "forecast": columns,
            "tolerance_K": self.tolerance_K,
            "obstacle": self.obstacle or None,
            "reachable_tolerance_K": self.verdicts[-1].reachable_K if self.verdicts and not self.steady else None,
            "emulated": self.log.emulated,
        }
        return dict(plain(document))


def replay(
    path: Path,
    choices: Choices,
    columns: Sequence[str] = (),
    tolerance_K: float | None = None,
    slowest_s: float | None = None,
) -> Replay:
    if is_run_file(path):
        with open_run(path, choices) as run:
            log, rules = log_of_run(run, columns, choices.calibration), run.rig.steady
            tolerance_K = tolerance_K or run.settings()[0][1].tolerance_K
    else:
        log = read_log(path, choices.rig, columns, choices.table, choices.calibration)
        rules = choices.rig.steady if choices.rig else Steady()
    tolerance_K = tolerance_K or rules.tolerance_K
    tracker = Tracker(log.walls, tolerance_K, slowest_s or rules.slowest_s)
    celsius = log.temperature_C
    if len(celsius) > 1 and np.median(np.diff(log.time_s)) < _SPIKE_SPACING_S:
        celsius = np.where(spikes(celsius), np.nan, celsius)
    verdicts = []
    for rows in np.split(np.arange(len(celsius)), np.searchsorted(log.time_s, log.breaks_s)):
        tracker.restart()
        series = (log.time_s - log.time_s[0], celsius, log.power_W, log.manometer_Pa, log.air_C)
        # With the heater off a rig is steady too, but that is no point.
        verdicts += [each.verdict for each in tracker.add(*(a[rows] for a in series)) if each.level[0] != 0]
    return Replay(log, tolerance_K, tuple(verdicts))
