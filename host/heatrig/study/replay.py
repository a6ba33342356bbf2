"""Replays a log through the steadiness logic, as if it were arriving live."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from heatrig.channels.calibration import Calibration, ThermalFit
from heatrig.channels.settling import steered_tracker, stored, tube_tracker
from heatrig.channels.spikes import spikes
from heatrig.records import Settings
from heatrig.results import Keyed, plain
from heatrig.rig.model import Rig, TubeRig
from heatrig.rig.sections import SteadySection
from heatrig.run.file import is_run_file
from heatrig.steady.estimate import Verdict
from heatrig.steady.general import GeneralModel
from heatrig.steady.plateaus import Plateau, find_plateaus
from heatrig.steady.tracker import Tracker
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

    def _summary_line(self) -> str:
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
    as_undriven: bool = False,
) -> Replay:
    """A driven run is judged only in its holds, and by the model that steered it, unless `as_undriven`."""
    rig, calibration, changes = choices.rig, choices.calibration or Calibration(), []
    if is_run_file(path):
        with open_run(path, choices) as run:
            log, rig = log_of_run(run, columns, choices.calibration), run.rig
            calibration = choices.calibration or run.calibration
            changes = run.settings()
            tolerance_K = tolerance_K or changes[0][1].tolerance_K
    else:
        log = read_log(path, rig, columns, choices.table, choices.calibration)
    holds = {} if as_undriven else _holds(changes)
    rebuilt_s = {time_s for (_, old), (time_s, new) in pairwise(changes) if new.build != old.build}
    rules, tube = rig.steady if rig else SteadySection(), None
    tolerance_K, slowest_s = tolerance_K or rules.tolerance_K, slowest_s or rules.slowest_s
    if not (isinstance(rig, TubeRig) and _is_of_tube(log, rig)):
        tracker = Tracker([GeneralModel(slowest_s)], log.walls, tolerance_K)
    elif holds:
        tracker, _ = steered_tracker(rig, log.walls, tolerance_K, calibration.thermal, slowest_s)
    else:
        tracker, tube = tube_tracker(rig, log.names, log.walls, tolerance_K, calibration.thermal, slowest_s)

    time_s, celsius = log.time_s - log.time_s[0], log.temperature_C
    celsius = np.where(spikes(celsius, time_s), np.nan, celsius)
    inputs = np.column_stack([log.power_W, log.flow, log.air_C, np.nan * time_s if log.room_C is None else log.room_C])
    judged, marks_s = [], sorted({*log.breaks_s, *holds})
    parts = np.split(np.arange(len(time_s)), np.searchsorted(log.time_s, marks_s))
    for mark_s, rows in zip((None, *marks_s), parts, strict=True):
        if mark_s in holds:
            judged += tracker.finish(last_chance=True)  # the run moved on at its verdict, which may come later here
            tracker.wanted = holds[mark_s]
        if mark_s in log.turns_s or (mark_s in holds and mark_s not in log.breaks_s):
            tracker.step(same_rig=mark_s not in rebuilt_s)
        else:
            tracker.restart()
        judged += tracker.add(time_s[rows], celsius[rows], inputs[rows])
    # With the heater off a rig is steady too, but that is no point.
    judged = [each for each in judged + tracker.finish() if each.level[0] != 0]
    plateaus = find_plateaus(judged, time_s, celsius, inputs, log.walls, tolerance_K)
    thermal = stored(tube.learnt) if tube and tube.has_fitted else None
    return Replay(log, tolerance_K, tuple(each.verdict for each in judged), tuple(plateaus), rig, thermal)


def _holds(changes: Sequence[tuple[float, Settings]]) -> dict[float, bool]:
    """When a driven run's set-points moved, and whether they were then to be held."""
    return {
        time_s: not new.set_point or new.set_point.holding
        for (_, old), (time_s, new) in pairwise(changes)
        if (
            new.set_point.moves_from(old.set_point)
            if new.set_point and old.set_point
            else new.set_point != old.set_point
        )
    }


def _is_of_tube(log: Log, rig: TubeRig) -> bool:
    """Whether its columns are the rig's sensors, and those that are judged lie on the wall."""
    judged = compress(log.names, log.walls)
    return set(log.names) <= set(rig.names) and all(rig.sensors[name].role == "wall" for name in judged)
