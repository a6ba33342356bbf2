"""Replays a log through the steadiness logic, as if it were arriving live."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from heatrig.analysis.keyed import Keyed
from heatrig.analysis.plain import plain
from heatrig.analysis.settling.general import GeneralModel
from heatrig.analysis.settling.outlook import Verdict
from heatrig.analysis.settling.plateaus import Plateau, find_plateaus
from heatrig.analysis.settling.tracker import Tracker
from heatrig.measure.calibration import Calibration, ThermalFit
from heatrig.measure.health import spikes
from heatrig.measure.settling import stored, tube_tracker
from heatrig.rig.model import Rig, TubeRig
from heatrig.rig.sections import Steady
from heatrig.store.runfile import is_run_file
from heatrig.study.logs import log_of_run
from heatrig.study.sources import Choices, open_run
from heatrig.tables.logs import Log, read_log


@dataclass(frozen=True, repr=False)
class Replay(Keyed):
    """Times count from the log's first row."""

    log: Log
    tolerance_K: float
    verdicts: tuple[Verdict, ...]
    plateaus: tuple[Plateau, ...]
    rig: Rig | None
    thermal: ThermalFit | None  # what a tube's model had learnt by the end

    @property
    def steady(self) -> Verdict | None:
        return next((verdict for verdict in self.verdicts if verdict.steady), None)

    @property
    def forecast(self) -> Verdict | None:
        return next((verdict for verdict in self.verdicts if verdict.forecast_ready), None)

    @property
    def last(self) -> Verdict | None:
        return next((verdict for verdict in reversed(self.verdicts) if verdict.forecast), None)

    @property
    def obstacle(self) -> str:
        """Why the log ends without having been steady."""
        if self.steady:
            return ""
        if not self.last:
            return "the log has too few rows, or too short a time, to judge"
        last = self.last
        if not last.explanation and last.to_go_K <= self.tolerance_K:
            return "the log ends with little to go, but its readings or the estimates from them had not yet held still"
        return last.explanation or f"the log ends with up to {last.to_go_K:.2g} K that may still be to go"

    def _gist(self) -> str:
        verdict = f"steady at {self.steady.time_s:.0f} s" if self.steady else "never steady"
        return f"{Path(self.log.source).name}: {verdict}, within {self.tolerance_K:g} K"

    def _finals(self, verdict: Verdict | None) -> dict[str, Any]:
        if not (verdict and verdict.forecast):
            return {"forecast": {}, "for_power_W": None, "for_inlet_C": None}
        rows = zip(self.log.names, verdict.forecast.final, *verdict.interval, strict=True)
        return {
            "forecast": {name: {"final": final, "low": low, "high": high} for name, final, low, high in rows},
            "for_power_W": verdict.forecast.power_W,
            "for_inlet_C": verdict.forecast.inlet_C,
        }

    def as_json(self) -> dict[str, Any]:
        plateaus = [
            {"steady_at_s": each.steady.time_s, "left_at_s": each.left_at_s, **self._finals(each.steady)}
            for each in self.plateaus
        ]
        document = {
            "steady_at_s": self.steady and self.steady.time_s,
            "forecast_at_s": self.forecast and self.forecast.time_s,
            **self._finals(self.forecast),
            "left_at_s": self.plateaus[0].left_at_s if self.plateaus else None,
            "plateaus": plateaus,
            "columns": [name for name, judged in zip(self.log.names, self.log.walls, strict=True) if judged],
            "tolerance_K": self.tolerance_K,
            "obstacle": self.obstacle or None,
            "reachable_tolerance_K": self.last.reachable_K if self.last and not self.steady else None,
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
    rig, calibration = choices.rig, choices.calibration or Calibration()
    if is_run_file(path):
        with open_run(path, choices) as run:
            log, rig = log_of_run(run, columns, choices.calibration), run.rig
            calibration = choices.calibration or run.calibration
            tolerance_K = tolerance_K or run.settings()[0][1].tolerance_K
    else:
        log = read_log(path, rig, columns, choices.table, choices.calibration)
    rules, tube = rig.steady if rig else Steady(), None
    tolerance_K, slowest_s = tolerance_K or rules.tolerance_K, slowest_s or rules.slowest_s
    if (
        isinstance(rig, TubeRig)
        and set(log.names) <= set(rig.names)
        and set(np.flatnonzero(log.walls)) <= _walls(rig, log)
    ):
        tracker, tube = tube_tracker(rig, log.names, log.walls, tolerance_K, calibration.thermal, slowest_s)
    else:
        tracker = Tracker([GeneralModel(slowest_s)], log.walls, tolerance_K)

    time_s, celsius = log.time_s - log.time_s[0], log.temperature_C
    celsius = np.where(spikes(celsius, time_s), np.nan, celsius)
    drivers = np.column_stack([log.power_W, log.flow, log.air_C, np.nan * time_s if log.room_C is None else log.room_C])
    judged = []
    parts = np.split(np.arange(len(time_s)), np.searchsorted(log.time_s, log.breaks_s))
    for break_s, rows in zip((None, *log.breaks_s), parts, strict=True):
        if break_s in log.turns_s:
            tracker.step(same_rig=False)
        else:
            tracker.restart()
        # With the heater off a rig is steady too, but that is no point.
        judged += [each for each in tracker.add(time_s[rows], celsius[rows], drivers[rows]) if each.level[0] != 0]
    judged += [each for each in tracker.finish() if each.level[0] != 0]
    plateaus = find_plateaus(judged, time_s, celsius, drivers, log.walls, tolerance_K)
    thermal = stored(tube.learnt) if tube and tube.has_fitted else None
    return Replay(log, tolerance_K, tuple(each.verdict for each in judged), tuple(plateaus), rig, thermal)


def _walls(rig: TubeRig, log: Log) -> set[int]:
    return {i for i, name in enumerate(log.names) if rig.sensors[name].role == "wall"}
