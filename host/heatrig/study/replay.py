"""Replays a log through the steadiness logic, as if it were arriving live."""

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any, cast

import numpy as np

from heatrig.channels.calibration import ThermalFit
from heatrig.channels.channel import Fault
from heatrig.channels.frozen import Freeze
from heatrig.channels.plausibility import spikes
from heatrig.channels.point import Series
from heatrig.channels.samples import Samples
from heatrig.devices.device import Notice
from heatrig.experiments.point_finder import PointFinder
from heatrig.experiments.procedure import Judging
from heatrig.experiments.protocols import (
    ReducesPoints,
)
from heatrig.experiments.registry import experiment_of
from heatrig.experiments.tracking import modelled_sensors
from heatrig.records import RecordedPoint, Settings
from heatrig.results import Keyed, plain
from heatrig.rig.model import Rig
from heatrig.run.loop import Loop
from heatrig.steady_state.estimate import Verdict
from heatrig.steady_state.inputs import InputKind
from heatrig.steady_state.plateaus import Plateau, find_plateaus
from heatrig.steady_state.tracker import StretchVerdict
from heatrig.study.series import read_whole
from heatrig.study.sources import Choices


@dataclass(frozen=True, repr=False)
class Replay(Keyed):
    """Times are those of a run, or count from the first row of a log."""

    log: Series
    tolerance_K: float
    verdicts: tuple[Verdict, ...]
    plateaus: tuple[Plateau, ...]
    points: tuple[RecordedPoint, ...]  # that a run would have recorded
    rig: Rig
    thermal: ThermalFit | None  # what a tube's model had learnt by the end
    precision_percent: float | None = None  # if that decided, in place of the tolerance
    freeze: Freeze | None = None  # if the log ends with frozen readings

    @property
    def rule(self) -> str:
        return f"{self.precision_percent:g} % of Nu" if self.precision_percent else f"{self.tolerance_K:g} K"

    @property
    def steady(self) -> Verdict | None:
        return self.plateaus[0].steady if self.plateaus else None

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
        if self.freeze:
            return f"{self.freeze.text}."
        if not self.last:
            return "The log has too few rows, or too short a time, to judge."
        last = self.last
        if last.unsure_percent > (self.precision_percent or math.inf):
            return f"At the end of the log, Nu may still be {last.unsure_percent:.2g} % from its final value."
        if not last.explanation and last.to_go_K <= self.tolerance_K:
            return (
                "The log ends close to a steady state, but its readings or their forecast final values were still "
                "changing."
            )
        return last.explanation or (
            f"At the end of the log, a temperature may still be {last.to_go_K:.2g} K from its final value."
        )

    def _summary_line(self) -> str:
        verdict = f"steady at {self.steady.time_s:.0f} s" if self.steady else "never steady"
        return f"{self.log.path.name}: {verdict}, within {self.rule}"

    def _finals(self, verdict: Verdict | None) -> dict[str, Any]:
        if not (verdict and verdict.forecast):
            return {"forecast": {}, "for_power_W": None, "for_inlet_C": None}
        modelled = modelled_sensors(self.rig)
        rows = zip(self.log.names, verdict.forecast.final, *verdict.interval, strict=True)
        return {
            "forecast": {
                name: {"final": final, "low": low, "high": high} for name, final, low, high in rows if name in modelled
            },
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
            "points": [{"time_s": point.time_s, "forecast": point.forecast} for point in self.points],
            "columns": [name for name, judged in zip(self.log.names, self.log.judged, strict=True) if judged],
            "headings": dict(self.log.columns),
            "tolerance_K": self.tolerance_K,
            "precision_percent": self.precision_percent,
            "obstacle": self.obstacle or None,
            "reachable_tolerance_K": self.last.reachable_K if self.last and not self.steady else None,
            "emulated": self.log.emulated,
        }
        return dict(plain(document))


def replay(
    path: Path,
    choices: Choices,
    tolerance_K: float | None = None,
    slowest_s: float | None = None,
    as_undriven: bool = False,
) -> Replay:
    """A driven run is judged only in its holds, unless `as_undriven`."""
    whole, verdicts = read_whole(path, choices), dict[float, StretchVerdict]()
    log, experiment = whole.series, experiment_of(whole.rig)
    has_points = isinstance(experiment, ReducesPoints) and not whole.rig.declared.transient
    judging = Judging(whole.calibration, log.trusted, has_points, list(compress(log.names, log.judged)), slowest_s)
    judging.on_verdict = lambda each: verdicts.update({each.verdict.time_s: each})  # a resumed run judges some twice

    def chosen(settings: Settings) -> Settings:
        set_point = None if as_undriven else settings.set_point
        given = replace(settings, tolerance_K=tolerance_K, precision_percent=None) if tolerance_K else settings
        return replace(given, set_point=set_point)

    loop = Loop(experiment, whole.settings, judging, procedure=partial(PointFinder, experiment))
    loop.judge_by(chosen)
    loop.rewinds, said, inputs = True, [], []
    samples, done = log.samples.without(spikes(log.temperature_C, log.time_s), Fault.SPIKE), 0
    for event in [*whole.events, Notice("stopped")]:
        said += loop.take(event)
        if isinstance(event, Samples):
            inputs.append(
                experiment.read_inputs(samples[done : (done := done + len(event))], loop.settings, whole.calibration)
            )
    tracker = cast(PointFinder, loop.procedure).tracker
    points = tuple(each.record for each in said if each.record and has_points)
    # Where every steady state is a point, the plateaus are those points.
    by_points = has_points and not any(each.kind == "refused" for each in said) and not any(p.forecast for p in points)
    for each in [] if by_points else tracker.finish():
        judging.on_verdict(each)
    # With the heater off a rig is steady too, but that is no point.
    judged = [each for _, each in sorted(verdicts.items()) if tracker.inputs.setting(InputKind.POWER, each.level) != 0]
    firsts = [each.verdict for each in said if each.verdict] if by_points else None
    within_K = tolerance_K or whole.settings.tolerance_K or whole.rig.steady.tolerance_K
    plateaus = find_plateaus(
        judged, samples.time_s, samples.temperature_C, np.vstack(inputs), tracker.inputs, log.judged, within_K, firsts
    )
    thermal = learnt if tracker.observer and (learnt := tracker.observer.learnt) != whole.calibration.thermal else None
    verdicts_of = tuple(each.verdict for each in judged)
    precision = tracker.rule.precision_percent if any(each.errors_K is not None for each in verdicts_of) else None
    return Replay(log, within_K, verdicts_of, tuple(plateaus), points, whole.rig, thermal, precision, loop.freeze)
