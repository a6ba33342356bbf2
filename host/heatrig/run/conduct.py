"""The loop that conducts a run."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from heatrig.errors import HeatrigError
from heatrig.records import LoggedEvent
from heatrig.run.recorder import Recorder

_OUTAGE_S = 300.0  # past the end of a timed run, for a source that is gone

# Sees what each step brought, and may act on the recorder. One that returns an error ends the run with it.
StepHook = Callable[[Recorder, list[LoggedEvent]], HeatrigError | None]


@dataclass(frozen=True)
class Until:
    points: int | None = None  # in the run file, counting those from before
    duration_s: float | None = None  # of the source's time, from now


def conduct(recorder: Recorder, until: Until, stop: threading.Event, hooks: Sequence[StepHook]) -> HeatrigError | None:
    source, duration_s = recorder.source, until.duration_s or math.inf
    end_s, overdue_s = source.last_s + duration_s, source.now_s() + duration_s + _OUTAGE_S
    while not (stop.is_set() or recorder.procedure.finished or source.last_s >= end_s):
        if len(recorder.results) >= (until.points or math.inf) or (source.now_s() > overdue_s and not source.up):
            break
        events = recorder.step()
        for on_step in hooks:
            if failure := on_step(recorder, events):
                return failure
    return None
