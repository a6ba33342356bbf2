"""The tube procedure: wait for each steady state, or its forecast, and record a point there."""

import math
from collections.abc import Callable

import numpy as np

from heatrig.channels.average import average
from heatrig.channels.calibration import Calibration, ThermalFit
from heatrig.channels.samples import Samples
from heatrig.channels.settling import steered_tracker, stored, tube_tracker
from heatrig.channels.stuck import StuckWatch, without_stuck
from heatrig.errors import InputError
from heatrig.experiments.duct import checks
from heatrig.experiments.duct.point import METHODS, DuctPoint, Result
from heatrig.experiments.duct.reduction import reduce_point
from heatrig.experiments.duct.thermal.observer import Observer
from heatrig.experiments.duct.thermal.predictor import Predictor
from heatrig.experiments.procedure import Announcement
from heatrig.records import RecordedPoint, Settings
from heatrig.results import plain
from heatrig.rig.model import TubeRig
from heatrig.run.drivers import model_inputs
from heatrig.run.old_points import logged_point
from heatrig.run.status import Progress
from heatrig.steady.estimate import Verdict
from heatrig.steady.tracker import Level, StretchVerdict

SETTLING_IN_S = 40.0  # a driven point is held for this long before the scans that are averaged


def _summary(point: DuctPoint, results: list[Result]) -> str:
    if not results:
        return f"{point.power_W:.1f} W with no flow"
    nusselts = ", ".join(f"{result['Nu']:.2f} ± {result.u['Nu']:.2f} {result.method}" for result in results)
    return f"{point.angle_deg:g}°, {point.power_W:.1f} W, inlet Re {results[0]['Re_inlet']:.0f}, Nu {nusselts}"


class PointFinder:
    wants_heat = True
    finished = False
    flux_W_m2 = math.nan  # of the last steady state

    def __init__(
        self,
        rig: TubeRig,
        settings: Settings,
        calibration: Calibration,
        trusted: Callable[[], bool],
        recorded: int = 0,
        last: tuple[RecordedPoint, Samples] | None = None,
        *,
        from_logger: bool = False,
        needs_flow: bool = True,
    ) -> None:
        """`last` is the latest of the points already recorded, with its scans. A logger's operator may not have waited
        for a verdict, so there each stretch gets a last one as it ends."""
        self._needs_flow = needs_flow
        self._rig, self._calibration, self._trusted = rig, calibration, trusted
        self._recorded, self._settings = recorded, settings
        self._walls = rig.indices("wall")
        self._stuck = StuckWatch(rig, rig.steady.average_s)
        self._thermal = ThermalFit(**last[0].thermal) if last and last[0].thermal else calibration.thermal
        judged = np.isin(np.arange(len(rig.sensors)), self._walls)
        self._tracker, self._model = tube_tracker(rig, rig.names, judged, rig.steady.tolerance_K, self._thermal)
        self._observer: Observer | None = None  # takes over once the run is driven
        self._from_logger = from_logger
        self._reached = (
            last[0].settings.set_point.test_point if last and last[0].settings.set_point else 0
        )  # the last goal recorded
        self._last_level: Level | None = None
        if last and last[0].settings.conditions == settings.conditions:
            self._last_level = tuple(np.nanmedian(self._inputs(last[1])[:, :2], axis=0).tolist())
        self.interrupt(settings, again=False)

    def interrupt(self, settings: Settings, again: bool) -> None:
        before = self._settings
        if not again:
            self._tracker.restart()
        else:
            self._tracker.step(same_rig=settings.build == before.build)
            self._last_level = None
        self.adjust(settings)
        self._latest: StretchVerdict | None = None
        self.refusal = ""
        self._explained_s = -math.inf

    def adjust(self, settings: Settings) -> None:
        set_point, before, self._settings = settings.set_point, self._settings.set_point, settings
        if set_point and not self._observer:
            judged, tolerance_K = self._tracker.judged, self._tracker.tolerance_K
            self._tracker, self._observer = steered_tracker(self._rig, judged, tolerance_K, self._thermal)
        elif set_point and before and set_point.moves_from(before):
            self._tracker.step()  # a hold is a stretch of its own, so that its readings have to bear the model out
            if self._observer and set_point.model_restarts > before.model_restarts:
                self._observer.forget()
        self._tracker.wanted = not set_point or set_point.holding
        self._tracker.closes = self._from_logger and not set_point
        self._tracker.tolerance_K = settings.tolerance_K or self._rig.steady.tolerance_K

    @property
    def window(self) -> Samples | None:
        """It ends with the last few minutes."""
        return self._stuck.history

    @property
    def verdict(self) -> Verdict | None:
        """The latest since the power or the flow last moved."""
        return self._latest.verdict if self._latest and self._latest.begun_s == self._tracker.begun_s else None

    def predictor(self) -> Predictor | None:
        """Without the room's quick swings, which no plan can follow."""
        return self._observer.predictor(usual_air=True) if self._observer else None

    def _inputs(self, readings: Samples) -> np.ndarray:
        return model_inputs(readings, self._rig, self._settings, self._calibration)

    def feed(self, readings: Samples) -> list[Announcement]:
        said: list[Announcement] = []
        for block in self._stuck.blocks(readings):
            values = np.where(np.isin(self._rig.names, self._settings.exclude), np.nan, block.temperature_C)
            for judged in self._tracker.add(block.time_s, values, self._inputs(block)):
                said += self._consider(judged)
                self._latest = judged
        if self._latest and self._latest.begun_s != self._tracker.begun_s:
            self._latest, self.refusal = None, ""
        return said

    def close(self, recorded: bool = False) -> list[Announcement]:
        """A logger's stretch always gets a last verdict. So does one that a driven run left at its own verdict, which
        a replay with other sensors or another calibration may not have reached yet. There a forecast counts too."""
        if not (self._tracker.closes or (recorded and not self._idle_reason(self._tracker.level))):
            return []
        return [said for judged in self._tracker.finish(last_chance=True) for said in self._consider(judged, recorded)]

    def unfinished(self) -> str:
        """Why the last stretch gave no point, if it is one that should."""
        if self._idle_reason(self._tracker.level) or self.refusal:
            return ""
        if not (self._latest and self._latest.verdict.forecast):
            return "the last setting was held too briefly, or for too few rows, to judge"
        verdict = self._latest.verdict
        hint = "; --settle forecast gives a point there" if verdict.forecast_ready else ""
        return f"the last setting ends with up to {verdict.to_go_K:.2g} K still to go{hint}"

    def _idle_reason(self, level: Level) -> str:
        if set_point := self._settings.set_point:
            return (
                ""
                if set_point.ready and set_point.test_point != self._reached
                else "it has not been held on its settings"
            )
        if level[0] < 1:
            return "waiting for power at the heater"
        if self._last_level and not self._tracker.differs(level, self._last_level):
            return f"point {self._recorded} is recorded: move the variac or the valve for the next"
        return ""

    def _consider(self, judged: StretchVerdict, forecast: bool = False) -> list[Announcement]:
        verdict = judged.verdict
        if self._idle_reason(judged.level):
            return []
        if self._settings.set_point and verdict.time_s - judged.begun_s < self._rig.steady.average_s + SETTLING_IN_S:
            return []
        if verdict.steady or (verdict.forecast_ready and (forecast or self._settings.forecast)):
            start_s = max(judged.begun_s, verdict.time_s - self._rig.steady.average_s)
            assert self.window
            past = without_stuck(self.window[self.window.time_s <= verdict.time_s], self._rig)
            return self._record(judged, past[past.time_s >= start_s])
        if judged.ended and verdict.forecast:
            text = f"a setting ended with up to {verdict.to_go_K:.2g} K still to go, and gave no point"
            return [Announcement(verdict.time_s, "unsettled", text)]
        # Twice running, since the first scans of an operator's move look like a wander too.
        lasting = verdict.obstacle and self._latest and self._latest.verdict.obstacle
        if lasting and verdict.time_s - self._explained_s > 3600:
            self._explained_s = verdict.time_s
            return [Announcement(verdict.time_s, "unsettled", verdict.explanation)]
        return []

    def _record(self, judged: StretchVerdict, window: Samples) -> list[Announcement]:
        verdict, estimate = judged.verdict, judged.verdict.forecast
        assert estimate
        mean = average(window, self._rig)
        power_W, thermal = self._settings.power_W or mean.power_W, stored(self._model.learnt)
        record = RecordedPoint(
            number=self._recorded + 1,
            first_scan=int(window.scan[0]),
            last_scan=int(window.scan[-1]),
            time_s=verdict.time_s,
            forecast=not verdict.steady,
            settings=self._settings,
            to_go_K=plain(np.round(estimate.final - mean.temperature_C, 4)),
            u_final_K=plain(np.round(estimate.u_final, 4)),
            power_ratio=round(estimate.power_W / power_W, 6) if power_W > 0 and estimate.power_W > 0 else 1.0,
            thermal=thermal.model_dump() if thermal else None,
        )
        point = logged_point(
            window, record, self._rig, self._calibration, label="point", trusted=self._trusted(), emulated=False
        )
        try:
            results = self._reduced(point)
        except InputError as error:
            reason = str(error).partition(": ")[2]
            fresh, self.refusal = not self.refusal, reason
            return [Announcement(verdict.time_s, "refused", f"no point recorded: {reason}")] if fresh else []
        self.flux_W_m2 = next((each["heat_flux_W_m2"] for each in results if each.method == "published"), math.nan)
        set_point = self._settings.set_point
        if set_point and set_point.flux_band and abs(self.flux_W_m2 / set_point.flux_W_m2 - 1) > set_point.flux_band:
            return []
        self._recorded, self._last_level, self.refusal = record.number, judged.level, ""
        self._reached = set_point.test_point if set_point else 0
        how = "forecast" if record.forecast else "steady"
        return [
            Announcement(
                verdict.time_s, "point", f"point {record.number} ({how}): {_summary(point, results)}", record, window
            )
        ]

    def _reduced(self, point: DuctPoint) -> list[Result]:
        """Raises InputError if no method can reduce the point."""
        if self._settings.no_flow or not self._needs_flow:
            checks.require_essentials(point, self._rig, needs_flow=False)
            return []
        results, refusals = [], []
        for method in METHODS:
            try:
                results.append(reduce_point(point, self._rig, method))
            except InputError as error:
                refusals.append(error)
        if not results:
            raise refusals[0]
        return results

    def progress(self) -> Progress:
        idle = self._idle_reason(self._tracker.level)
        verdict = self._latest.verdict if self._latest else None
        if idle or verdict is None or verdict.forecast is None:
            return Progress(idle or f"point {self._recorded + 1}: watching the first minutes")
        low, high = verdict.interval
        known = math.isfinite(verdict.left_s) and verdict.to_go_K < 2 * np.nanmax(np.abs(verdict.forecast.to_go)) + 1
        return Progress(
            text=f"steady, but {self.refusal}" if self.refusal else f"point {self._recorded + 1}: settling",
            to_go_K=float(np.nanmax(np.abs(verdict.forecast.to_go[self._walls]))) if known else None,
            left_s=verdict.left_s if known else None,
            obstacle=verdict.explanation,
            final_C=verdict.forecast.final.tolist(),
            interval_K=((high - low) / 2).tolist(),
        )
