"""What a run does with its samples. By default it waits for each steady state, and records a point there."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatrig.channels.average import average
from heatrig.channels.calibration import Calibration, ThermalFit
from heatrig.channels.samples import Samples, with_typed
from heatrig.channels.stuck import without_stuck
from heatrig.errors import InputError
from heatrig.experiments.experiment import Experiment
from heatrig.experiments.point import Point, logged_point
from heatrig.records import Progress, RecordedPoint, Settings
from heatrig.results import Result, plain
from heatrig.steady_state.estimate import Verdict
from heatrig.steady_state.tracker import Level, StretchVerdict, Tracker

SETTLING_IN_S = 40.0  # a driven point is held for this long before the scans that are averaged
_LEAST_W = 1.0  # less is a heater that is off
_EXPLAIN_EVERY_S = 3600.0


@dataclass(frozen=True)
class Announcement:
    time_s: float
    kind: str
    text: str
    record: RecordedPoint | None = None
    point: Point | None = None
    verdict: StretchVerdict | None = None  # that the point was recorded on
    window: Samples | None = None  # the point's scans

    @property
    def is_result(self) -> bool:
        return self.kind in RESULTS


RESULTS = ("point", "cooled")  # the kinds of announcement that `run --points` counts


@dataclass
class Judging:
    """How a record is judged, beyond its settings."""

    calibration: Calibration
    trusted: bool = True  # the readings need no calibration
    needs_flow: bool = True
    judged: Collection[str] = ()  # the sensors that must settle, in place of the experiment's own
    slowest_s: float | None = None  # in place of the rig file's
    on_verdict: Callable[[StretchVerdict], object] = lambda verdict: None


@dataclass(frozen=True)
class Done:
    """What a run has already recorded."""

    count: int = 0
    last: RecordedPoint | None = None
    window: Samples | None = None  # that point's scans


class Procedure(ABC):
    finished = False
    wants_heat = True
    refusal = ""  # why a result that is due cannot be recorded

    @abstractmethod
    def feed(self, samples: Samples, history: Samples) -> list[Announcement]:
        """`history` ends with these samples, and holds at least the time that is averaged for a point."""

    @abstractmethod
    def adjust(self, settings: Settings) -> None:
        """Settings have changed that leave the rig as it is."""

    @abstractmethod
    def progress(self) -> Progress: ...

    def interrupt(self, settings: Settings, again: bool) -> None:
        """Scans were lost, or the conditions changed. With `again`, conditions that have a result count anew."""
        self.adjust(settings)

    def close(self, recorded: bool = False) -> list[Announcement]:
        """No more samples may come at these settings. In a replay, `recorded` says that the run had a result there."""
        return []

    def unfinished(self) -> str:
        """Why the last stretch gave no result, if it should have given one."""
        return ""


class PointFinder(Procedure):
    def __init__(self, experiment: Experiment[Any], settings: Settings, judging: Judging, done: Done) -> None:
        self._experiment, self._rig, self._judging, self._settings = experiment, experiment.rig, judging, settings
        self._recorded, last = done.count, done.last
        self._thermal = ThermalFit(**last.thermal) if last and last.thermal else judging.calibration.thermal
        self.tracker = self._tracker(driven=bool(settings.set_point))
        self.results: list[Result] = []  # of the last steady state, by each method
        self._reached = last.settings.test_point if last else 0
        self._last_level: Level | None = None
        if last and done.window and last.settings.conditions == settings.conditions:
            self._last_level = tuple(
                np.ma.median(np.ma.masked_invalid(self._inputs(done.window)), axis=0).filled(np.nan)[:2]
            )
        self.interrupt(settings, again=False)

    def _tracker(self, driven: bool) -> Tracker:
        rig, judging = self._rig, self._judging
        judged = np.isin(rig.names, list(judging.judged or self._experiment.settling))
        return self._experiment.tracker(judged, judging.slowest_s or rig.steady.slowest_s, self._thermal, driven)

    def _inputs(self, samples: Samples) -> np.ndarray:
        return self._experiment.model_inputs(samples, self._settings, self._judging.calibration)

    def interrupt(self, settings: Settings, again: bool) -> None:
        if again:
            self.tracker.step(same_rig=settings.build == self._settings.build)
            self._last_level = None
        else:
            self.tracker.restart()
        self.adjust(settings)
        self._latest: StretchVerdict | None = None
        self.refusal, self._explained_s = "", -math.inf

    def adjust(self, settings: Settings) -> None:
        new, old, self._settings = settings.set_point, self._settings.set_point, settings
        if new and not self.tracker.driven:
            self.tracker = self._tracker(driven=True)
        elif new and old and new.moves_from(old):
            self.tracker.step()  # a hold is a stretch of its own, so that its readings must confirm the model
            if new.model_restarts > old.model_restarts:
                self.tracker.models[0].forget()
        self.tracker.wanted = not new or new.holding
        self.tracker.closes = settings.final_verdict and not new
        self.tracker.tolerance_K = settings.tolerance_K or self._rig.steady.tolerance_K
        self._excluded = np.isin(self._rig.names, settings.exclude) | ~np.isin(
            self._rig.names, self._experiment.modelled
        )

    @property
    def verdict(self) -> Verdict | None:
        """The latest since the power or the flow last moved."""
        return self._latest.verdict if self._latest and self._latest.begun_s == self.tracker.begun_s else None

    def feed(self, samples: Samples, history: Samples) -> list[Announcement]:
        self._history, said = history, []
        celsius = np.where(self._excluded, np.nan, samples.temperature_C)
        for judged in self.tracker.add(samples.time_s, celsius, self._inputs(samples)):
            said += self._consider(judged)
            self._latest = judged
        if self._latest and self._latest.begun_s != self.tracker.begun_s:
            self._latest, self.refusal = None, ""
        return said

    def close(self, recorded: bool = False) -> list[Announcement]:
        """A driven run moves on at its own verdict, which a replay with other sensors or another calibration may not
        have reached yet. There the stretch gets a final verdict, and a forecast counts too."""
        if not (self.tracker.closes or (recorded and not self._idle_reason(self.tracker.level))):
            return []
        return [said for judged in self.tracker.finish(last_chance=True) for said in self._consider(judged, recorded)]

    def unfinished(self) -> str:
        if self._idle_reason(self.tracker.level) or self.refusal:
            return ""
        if not (self._latest and (verdict := self._latest.verdict).forecast):
            return "The last setting was held too briefly, or for too few rows, to be judged."
        hint = " --settle forecast gives a point there." * verdict.forecast_ready
        return f"The last setting ends with up to {verdict.to_go_K:.2g} K still to go.{hint}"

    def _idle_reason(self, level: Level) -> str:
        if set_point := self._settings.set_point:
            return (
                "" if set_point.ready and set_point.test_point != self._reached else "the set-points are not held yet"
            )
        if level[0] < _LEAST_W:
            return "waiting for power at the heater"
        if self._last_level and not self.tracker.differs(level, self._last_level):
            return f"point {self._recorded} is recorded; change the power or the flow for the next"
        return ""

    def _consider(self, judged: StretchVerdict, forecast: bool = False) -> list[Announcement]:
        self._judging.on_verdict(judged)
        verdict, average_s = judged.verdict, self._rig.steady.average_s
        too_soon = self._settings.set_point and verdict.time_s - judged.begun_s < average_s + SETTLING_IN_S
        if too_soon or self._idle_reason(judged.level):
            return []
        if verdict.steady or (verdict.forecast_ready and (forecast or self._settings.forecast)):
            past = without_stuck(self._history[self._history.time_s <= verdict.time_s], self._rig)
            return self._record(judged, past[past.time_s >= max(judged.begun_s, verdict.time_s - average_s)])
        if judged.ended and verdict.forecast:
            text = f"A setting ended with up to {verdict.to_go_K:.2g} K still to go, so it gave no point."
            return [Announcement(verdict.time_s, "unsettled", text)]
        # It must be seen twice, because the first scans of an operator's change look like a fluctuation too.
        lasting = verdict.obstacle and self._latest and self._latest.verdict.obstacle
        if lasting and verdict.time_s - self._explained_s > _EXPLAIN_EVERY_S:
            self._explained_s = verdict.time_s
            return [Announcement(verdict.time_s, "unsettled", verdict.explanation)]
        return []

    def _record(self, judged: StretchVerdict, window: Samples) -> list[Announcement]:
        verdict, estimate, settings, judging = judged.verdict, judged.verdict.forecast, self._settings, self._judging
        assert estimate
        mean, thermal = average(with_typed(window, settings), self._rig), self.tracker.models[0].learnt
        record = RecordedPoint(
            number=self._recorded + 1,
            first_scan=int(window.scan[0]),
            last_scan=int(window.scan[-1]),
            time_s=verdict.time_s,
            forecast=not verdict.steady,
            settings=settings,
            to_go_K=plain(np.round(estimate.final - mean.temperature_C, 4)),
            u_final_K=plain(np.round(estimate.u_final, 4)),
            power_ratio=round(estimate.power_W / mean.power_W, 6) if mean.power_W > 0 and estimate.power_W > 0 else 1.0,
            thermal=thermal.model_dump() if thermal else None,
        )
        point = logged_point(window, record, self._rig, judging.calibration, judging.trusted)
        try:
            self.results = self._reduced(point)
        except InputError as error:
            fresh, self.refusal = not self.refusal, str(error).partition(": ")[2]
            return [Announcement(verdict.time_s, "refused", f"No point was recorded: {self.refusal}")] * fresh
        if settings.set_point and not self._experiment.accepts(self.results, settings.set_point):
            return []
        self._recorded, self._reached, self._last_level, self.refusal = (
            record.number,
            settings.test_point,
            judged.level,
            "",
        )
        how, summary = "forecast" if record.forecast else "steady", self._experiment.summary(point, self.results)
        return [
            Announcement(verdict.time_s, "point", f"{point.label} ({how}): {summary}", record, point, judged, window)
        ]

    def _reduced(self, point: Point) -> list[Result]:
        """Raises InputError if no method can reduce the point."""
        if self._settings.no_flow or not self._judging.needs_flow:
            self._experiment.require_readings(point)
            return []
        results, refusals = [], []
        for method in self._experiment.methods:
            try:
                results.append(self._experiment.reduce(point, method))
            except InputError as error:
                refusals.append(error)
        if not results:
            raise refusals[0]
        return results

    def progress(self) -> Progress:
        idle, verdict = self._idle_reason(self.tracker.level), self._latest.verdict if self._latest else None
        if idle or verdict is None or verdict.forecast is None:
            return Progress(idle or f"point {self._recorded + 1}: collecting the first minutes of readings")
        (low, high), to_go_K = verdict.interval, np.abs(verdict.forecast.to_go)
        known = math.isfinite(verdict.left_s) and verdict.to_go_K < 2 * np.nanmax(to_go_K) + 1
        return Progress(
            text=f"steady, but {self.refusal}" if self.refusal else f"point {self._recorded + 1}: settling",
            to_go_K=float(np.nanmax(to_go_K[self.tracker.judged])) if known else None,
            left_s=verdict.left_s if known else None,
            obstacle=verdict.explanation,
            final_C=verdict.forecast.final.tolist(),
            interval_K=((high - low) / 2).tolist(),
        )
