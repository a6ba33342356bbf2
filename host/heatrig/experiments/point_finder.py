"""The usual procedure of a run: it waits for each steady state, and records a point there."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from heatrig.channels.average import average
from heatrig.channels.calibration import ThermalFit
from heatrig.channels.point import Point, logged_point
from heatrig.channels.samples import Samples, with_typed
from heatrig.channels.stuck import without_stuck
from heatrig.channels.supplied import supplied_mean
from heatrig.errors import InputError
from heatrig.experiments.checking.gross_errors import with_gross_errors
from heatrig.experiments.checking.step import reduce_checked
from heatrig.experiments.deadline import Deadline
from heatrig.experiments.experiment import Experiment
from heatrig.experiments.procedure import Announcement, Done, Judging, Procedure
from heatrig.experiments.protocols import (
    HasFlowRate,
    HasPlanner,
    HasThermalModel,
    ReducesPoints,
    SummarisesPoints,
)
from heatrig.experiments.tracking import modelled_sensors, tracker_of
from heatrig.experiments.typed_drops import fits, with_typed_drop
from heatrig.physics.uncertainty import standard_uncertainty, systematic_part
from heatrig.records import Progress, RecordedPoint, Settings
from heatrig.results import Result, plain
from heatrig.rig.declaration import HEATER_POWER
from heatrig.steady_state.criterion import Rule, Sensitivities
from heatrig.steady_state.estimate import SteadyEstimate, Verdict
from heatrig.steady_state.inputs import InputKind, Level
from heatrig.steady_state.tracker import StretchVerdict

SETTLING_IN_S = 40.0  # a driven point is held for this long before the scans that are averaged
_LEAST_RISE_K = 2.0  # where no power is measured, less is a rig that is not heated
_NEW_STATE = 4.0  # there, a steady state that is so many tolerances from the last is another
_EXPLAIN_EVERY_S = 3600.0
_SAME_RISE = 0.1  # within this share of the temperature rise, a result's sensitivities are the same


class PointFinder(Procedure):
    def __init__(self, experiment: Experiment[Any], settings: Settings, judging: Judging, done: Done) -> None:
        self._experiment = experiment
        self._rig = experiment.rig
        self._judging = judging
        self._settings = settings
        last = done.last
        thermal = ThermalFit(**last.thermal) if last and last.thermal else judging.calibration.thermal
        judged = np.isin(self._rig.names, list(judging.judged or experiment.settling))
        self.tracker = tracker_of(experiment, judged, judging.slowest_s or self._rig.steady.slowest_s, thermal)
        self.results: list[Result] = []  # of the last steady state, by each method
        self.wants_heat = self._rig.heater.fitted
        self._history: Samples | None = None
        self._known_sensitivities: tuple[SteadyEstimate, Sensitivities] | None = None
        self._judged_method = ""

        self._recorded = done.count
        self._reached = last.settings.test_point if last else 0  # the plan's point that was recorded last
        self._last_C = average(done.window, self._rig).temperature_C if done.window else None
        self._last_level: Level | None = None
        if last and done.window and last.settings.conditions == settings.conditions:
            medians = np.ma.median(np.ma.masked_invalid(self._inputs(done.window)), axis=0).filled(np.nan)
            self._last_level = tuple(medians[self.tracker.inputs.settings])
        self.interrupt(settings, again=False)

    def _inputs(self, samples: Samples) -> np.ndarray:
        return self._experiment.read_inputs(samples, self._settings, self._judging.calibration)

    def interrupt(self, settings: Settings, again: bool) -> None:
        if again:
            self.tracker.step(same_rig=settings.build == self._settings.build)
            self._last_level = None
        else:
            self.tracker.restart()
        self.adjust(settings)
        self._latest: StretchVerdict | None = None
        self._deadline = Deadline()
        self._awaited: tuple[object, ...] = ()  # the point and the rule that the deadline is for
        self.refusal = ""
        self.objection = ""
        self._explained_s = -math.inf

    def adjust(self, settings: Settings) -> None:
        old = self._settings.set_point
        new = settings.set_point
        self._settings = settings
        if new and not new.test_point:  # a plan begins or is resumed, and may take a dropped point again
            self._reached = 0
        if new and (not old or new.moves_from(old)):
            self.objection = ""
            self.tracker.step()  # a hold is a stretch of its own, so that its readings must confirm the model
            if self.tracker.observer and old and new.model_restarts > old.model_restarts:
                self.tracker.observer.forget()
        self.tracker.wanted = not new or new.holding
        self.tracker.general.driven = bool(new)
        self.tracker.closes = settings.final_verdict and not new
        stated = self._rig.steady
        precision = settings.precision_percent or (None if settings.tolerance_K else stated.precision_percent)
        self.tracker.rule = Rule(settings.tolerance_K or stated.tolerance_K, precision, self._sensitivities)
        self._excluded = np.isin(self._rig.names, settings.exclude) | ~np.isin(
            self._rig.names, modelled_sensors(self._rig)
        )

    @property
    def verdict(self) -> Verdict | None:
        """The latest since the power or the flow last moved."""
        return self._latest.verdict if self._latest and self._latest.begun_s == self.tracker.begun_s else None

    def feed(self, samples: Samples, history: Samples) -> list[Announcement]:
        self._history = history
        said = []
        celsius = np.where(self._excluded, np.nan, samples.temperature_C)
        for judged in self.tracker.add(samples.time_s, celsius, self._inputs(samples)):
            said += self._consider(judged)
            self._note_time_left(judged)
            self._latest = judged
        if self._latest and self._latest.begun_s != self.tracker.begun_s:
            self._latest = None
            self.refusal = ""
        return said

    def close(self, recorded: bool = False) -> list[Announcement]:
        """A driven run moves on at its own verdict, which a replay with other sensors or another calibration may not
        have reached yet. There the stretch gets a final verdict, and a forecast counts too."""
        if not (self.tracker.closes or (recorded and not self._idle_reason(self.tracker.level))):
            return []
        return [said for judged in self.tracker.finish(last_chance=True) for said in self._consider(judged, recorded)]

    def unfinished(self) -> str:
        if self._idle_reason(self.tracker.level, self._latest.verdict if self._latest else None) or self.refusal:
            return ""
        verdict = self._latest.verdict if self._latest else None
        if not (verdict and verdict.forecast):
            return "The last setting was held too briefly, or for too few rows, to be judged."
        hint = ""
        if verdict.forecast_ready:
            hint = " To use the forecast of that steady state as a point, give --settle forecast."
        if verdict.errors_K is not None:
            return f"The last setting ends too soon. {verdict.unmet}"
        return f"The last setting ends up to {verdict.to_go_K:.2g} K from its steady state.{hint}"

    def _idle_reason(self, level: Level, verdict: Verdict | None = None) -> str:
        """Why no point is wanted at this level, however steady the rig is. Empty if one is."""
        set_point = self._settings.set_point
        if set_point:
            is_due = set_point.ready and set_point.test_point != self._reached
            return "" if is_due else "the power and the flow have not reached their set-points yet"
        power_W = self.tracker.inputs.setting(InputKind.POWER, level)
        if power_W < self._experiment.inputs.least_W and not self._has_drop(level):
            return "waiting for power at the heater"
        # Where the experiment does without the power, only the temperatures show whether and how it is heated.
        unmetered = self._rig.is_known and math.isnan(power_W) and not self._rig.declared.requires(HEATER_POWER)
        estimate = verdict.forecast if verdict and unmetered else None
        if estimate and abs(estimate.rise_K) < _LEAST_RISE_K and not self._has_drop(level):
            return "waiting for the rig to be heated"
        if self._last_level and not (self.tracker.differs(level, self._last_level) or self._is_elsewhere(estimate)):
            what = "the power or the flow" if self._rig.heater.fitted else "the flow"
            if self._rig.declared.own:
                what = "a setting"
            return f"point {self._recorded} is recorded; change {what} for the next"
        return ""

    def _is_elsewhere(self, estimate: SteadyEstimate | None) -> bool:
        if not estimate or self._last_C is None:
            return False
        away_K = np.nan_to_num(np.abs(estimate.final - self._last_C))[self.tracker.judged].max()
        return bool(away_K > max(_NEW_STATE * self.tracker.rule.tolerance_K, _SAME_RISE * abs(estimate.rise_K)))

    def _has_drop(self, level: Level) -> bool:
        """With a pressure drop, an unheated tube gives a point too."""
        if not (self._rig.pressure_drop and self.tracker.inputs.setting(InputKind.FLOW, level) > 0):
            return False
        typed = self._settings.pressure_drop
        if typed and fits(typed, level, self._settings):
            return True
        return self._history is not None and bool(np.isfinite(self._history.column("pressure drop")).any())

    def _averaging_s(self, held_s: float) -> float:
        """How much longer a setting must be held, to give the scans that are averaged."""
        quick = self._settings.set_point or self.tracker.rule.precision_percent
        return self._rig.steady.average_s + SETTLING_IN_S - held_s if quick else 0.0

    def _consider(self, judged: StretchVerdict, forecast: bool = False) -> list[Announcement]:
        self._judging.on_verdict(judged)
        verdict = judged.verdict
        self.objection = ""
        if self._averaging_s(verdict.time_s - judged.begun_s) > 0 or self._idle_reason(judged.level, verdict):
            return []
        if verdict.steady or (verdict.forecast_ready and (forecast or self._settings.forecast)):
            return self._record(judged)
        if judged.ended and verdict.forecast:
            text = f"A setting ended up to {verdict.to_go_K:.2g} K from its steady state, so it gave no point."
            if verdict.errors_K is not None:
                text += f" {verdict.unmet}"
            elif verdict.to_go_K <= self.tracker.rule.tolerance_K:
                text = f"A setting ended before it could be shown to be steady, so it gave no point. {verdict.unmet}"
            return [Announcement(verdict.time_s, "unsettled", text)]
        # It must be seen twice, because the first scans of an operator's change look like a fluctuation too.
        lasting = verdict.obstacle and self._latest and self._latest.verdict.obstacle
        if lasting and verdict.time_s - self._explained_s > _EXPLAIN_EVERY_S:
            self._explained_s = verdict.time_s
            return [Announcement(verdict.time_s, "unsettled", verdict.explanation)]
        return []

    def _point(self, verdict: Verdict, begun_s: float) -> tuple[Samples, RecordedPoint, Point]:
        """The latest scans, carried to the steady state."""
        estimate = verdict.forecast
        settings = self._settings
        judging = self._judging
        rule = self.tracker.rule
        assert estimate and self._history is not None
        past = without_stuck(self._history[self._history.time_s <= verdict.time_s], self._rig)
        window = past[past.time_s >= max(begun_s, verdict.time_s - self._rig.steady.average_s)]
        mean = average(with_typed(window, settings, self._rig), self._rig)
        mean, _ = supplied_mean(mean, self._rig, vars(settings))
        precise = verdict.errors_K is not None  # it was judged by its precision
        record = RecordedPoint(
            number=self._recorded + 1,
            first_scan=int(window.scan[0]),
            last_scan=int(window.scan[-1]),
            time_s=verdict.time_s,
            forecast=not verdict.steady,
            settings=settings,
            to_go_K=plain(np.round(estimate.final - mean.temperature_C, 4)),
            u_final_K=plain(np.round(estimate.u_final if verdict.errors_K is None else verdict.errors_K, 4)),
            power_ratio=self._power_ratio(estimate, mean.power_W),
            precision_percent=verdict.reached_percent or rule.precision_percent if precise else None,
            precision_method=self._judged_method if precise else None,
            tolerance_K=None if precise else rule.tolerance_K,
            averaged_s=round(estimate.averaged_s) if precise else None,
            is_precise_enough=verdict.is_precise_enough,
        )
        point = logged_point(window, record, self._rig, judging.calibration, judging.trusted)
        return window, record, with_typed_drop(point, window, settings, [settings.pressure_drop], self._experiment)

    def _power_ratio(self, estimate: SteadyEstimate, read_W: float) -> float:
        """The heater's power in the steady state, over that which was read. The estimate's is the model's first."""
        inputs = self.tracker.inputs
        powers = [inputs[place].name for place in inputs.places(InputKind.POWER)]
        if powers[:1] == [HEATER_POWER.name] and read_W > 0 and estimate.power_W > 0:
            return round(estimate.power_W / read_W, 6)
        return 1.0

    def _sensitivities(self, estimate: SteadyEstimate, time_s: float) -> Sensitivities | None:
        """Each costs a reduction, so they are kept while the estimate stays about the same."""
        if self._known_sensitivities:
            earlier, sensitivities = self._known_sensitivities
            if _is_about_the_same(earlier, estimate):
                return sensitivities
        found = self._new_sensitivities(estimate, time_s)
        self._known_sensitivities = None if found is None else (estimate, found)
        return found

    def _new_sensitivities(self, estimate: SteadyEstimate, time_s: float) -> Sensitivities | None:
        """The method that is judged comes first."""
        experiment = self._experiment
        if not isinstance(experiment, HasThermalModel):
            return None
        exact = Verdict(time_s, forecast=estimate, errors_K=np.zeros(len(estimate.final)))
        _, _, point = self._point(exact, self.tracker.begun_s or 0)
        wanted = self._settings.precision_method or experiment.method
        try:
            results = sorted(self._reduced(point), key=lambda result: result["method"] != wanted)
        except InputError:
            return None
        by_method = [experiment.sensitivities(result, point) for result in results]
        self._judged_method = results[0]["method"] if results else ""
        if not by_method or by_method[0] is None:
            return None
        return Sensitivities(np.array(by_method), _u_systematic_percent(results[0]))

    def _record(self, judged: StretchVerdict) -> list[Announcement]:
        verdict = judged.verdict
        window, record, point = self._point(verdict, judged.begun_s)
        learnt = self.tracker.observer.learnt if self.tracker.observer else None
        record = replace(record, thermal=learnt.model_dump() if learnt else None)
        # A run never loses a point to a suspicion. 'heatrig reduce' tests it again, beside the other points.
        [tested] = with_gross_errors(self._experiment, [point], may_refuse=False)
        try:
            self.results = self._reduced(tested)
        except InputError as error:
            return self._refuse(verdict.time_s, str(error).partition(": ")[2])
        self.objection = self._objection()
        if self.objection:
            return []
        self.refusal = ""
        self._recorded = record.number
        self._reached = self._settings.test_point
        self._last_level = judged.level
        self._last_C = point.mean.temperature_C
        how = "forecast" if record.forecast else "steady"
        text = f"{point.label} ({how}): {self._summary(point)}"
        if record.is_precise_enough:
            text += (
                f". Its precision is {record.precision_percent:g} %, because a finer one would not reduce its "
                "uncertainty"
            )
        if tested.gross_errors:
            text = " ".join([f"{text}.", *(each.text for each in tested.gross_errors)])
        if tested.left_out:
            text += f" The result leaves out {' and '.join(tested.left_out)}."
        return [Announcement(verdict.time_s, "point", text, record, point, judged, window)]

    def _refuse(self, time_s: float, reason: str) -> list[Announcement]:
        """A refusal that lasts is announced only once."""
        already_said = bool(self.refusal)
        self.refusal = reason
        return [] if already_said else [Announcement(time_s, "refused", f"No point was recorded: {reason}")]

    def _objection(self) -> str:
        set_point = self._settings.set_point
        if not (set_point and isinstance(self._experiment, HasPlanner)):
            return ""
        return self._experiment.planner().objection(self.results, set_point)

    def _summary(self, point: Point) -> str:
        if isinstance(self._experiment, SummarisesPoints):
            return self._experiment.summary(point, self.results)
        return ", ".join(repr(result)[1:-1].removeprefix(f"{point.label}: ") for result in self.results)

    def _reduced(self, point: Point) -> list[Result]:
        """Raises InputError if no method can reduce the point."""
        experiment = self._experiment
        if self._settings.no_flow or not self._judging.needs_flow:
            if isinstance(experiment, HasFlowRate):
                experiment.require_readings(point)
            return []
        if not isinstance(experiment, ReducesPoints):
            raise InputError(f"{point.label}: rig {self._rig.name} has no steady points to reduce.")
        results = []
        refusals = []
        for method in self._experiment.methods:
            try:
                results.append(reduce_checked(experiment, point, method))
            except InputError as error:
                refusals.append(error)
        if not results:
            raise refusals[0]
        return results

    def _time_left_s(self, judged: StretchVerdict) -> float | None:
        """None if the point waits for something whose end cannot be forecast.

        Only the transient and the averaging can be. A fluctuation, estimates that disagree, a set-point that is not
        confirmed and a missing reading can each last for ever."""
        verdict = judged.verdict
        if self.refusal or self.objection or not _has_converged(verdict) or not math.isfinite(verdict.left_s):
            return None
        transient_s = 0.0 if verdict.steady else verdict.left_s
        left_s = max(transient_s, self._averaging_s(verdict.time_s - judged.begun_s))
        return left_s if left_s > 0 else None

    def _note_time_left(self, judged: StretchVerdict) -> None:
        """A plan's point keeps its deadline from one hold to the next, because its holds can go on failing."""
        rule = self.tracker.rule
        point = self._settings.test_point if self._settings.set_point else judged.begun_s
        awaited = (point, rule.tolerance_K, rule.precision_percent, self._settings.exclude)
        if awaited != self._awaited:
            self._awaited = awaited
            self._deadline = Deadline()
        left_s = self._time_left_s(judged)
        if left_s is not None:
            self._deadline.note(judged.verdict.time_s, left_s)

    def _waiting_for(self, judged: StretchVerdict, idle: bool) -> str:
        verdict = judged.verdict
        averaging_s = self._averaging_s(verdict.time_s - judged.begun_s)
        if verdict.unmet:
            return verdict.unmet.replace("{name}", self._rig.names[verdict.limiting])
        if self.objection:
            return self.objection
        if averaging_s > 0:
            return f"The readings are averaged for another {averaging_s:.0f} s."
        if self.refusal:
            return "The point is recorded once that is corrected."
        if idle:
            return "The power and the flow have not reached their set-points yet."
        return "The rig must still be steady at the next check."

    def progress(self) -> Progress:
        verdict = self.verdict
        number = self._recorded + 1
        idle = self._idle_reason(self.tracker.level, verdict)
        if (idle and not self._settings.set_point) or verdict is None or verdict.forecast is None:
            return Progress(idle or f"point {number}: collecting the first minutes of readings")
        assert self._latest and self._history is not None
        low, high = verdict.interval
        to_go_K = float(np.nanmax(np.abs(verdict.forecast.to_go[self.tracker.judged])))
        overdue = self._deadline.has_passed(float(self._history.time_s[-1]))
        return Progress(
            text=f"steady, but {self.refusal}" if self.refusal else f"point {number}: settling",
            to_go_K=to_go_K if _has_converged(verdict) and not verdict.obstacle else None,
            left_s=None if overdue else self._time_left_s(self._latest),
            obstacle=verdict.explanation,
            final_C=verdict.forecast.final.tolist(),
            interval_K=((high - low) / 2).tolist(),
            waiting=self._waiting_for(self._latest, bool(idle)),
            overdue=overdue,
        )


def _u_systematic_percent(result: Result) -> float:
    nusselt = result.estimates().get("Nu")
    if not (nusselt and nusselt.value > 0):
        return 0.0
    return float(np.nan_to_num(100 * standard_uncertainty(systematic_part(nusselt.effects)) / nusselt.value))


def _is_about_the_same(earlier: SteadyEstimate, later: SteadyEstimate) -> bool:
    same_stretch = earlier.begun_s == later.begun_s
    same_rise = abs(earlier.rise_K - later.rise_K) < _SAME_RISE * earlier.rise_K
    same_sensors = np.array_equal(np.isnan(earlier.final), np.isnan(later.final))
    return same_stretch and same_rise and same_sensors


def _has_converged(verdict: Verdict) -> bool:
    """Whether the change that is still to come is known to within about its own size, plus 1 K."""
    if verdict.forecast is None:
        return False
    return bool(verdict.to_go_K < 2 * np.nanmax(np.abs(verdict.forecast.to_go)) + 1)
