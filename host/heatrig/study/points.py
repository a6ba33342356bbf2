"""The tube points in a file, and their reduction."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from heatrig.errors import InputError
from heatrig.experiments.duct.point import Method, Result
from heatrig.experiments.duct.reduction import reduce_point
from heatrig.rig.model import TubeRig
from heatrig.run.file import is_run_file
from heatrig.run.old_points import run_points
from heatrig.study.refind import refind
from heatrig.study.sources import Choices, LoadedFile, calibration_of, checked_rig, open_run, run_notes, unowned
from heatrig.study.timelog import as_time_log, log_points
from heatrig.tables.sheets import read_sheet


@dataclass(frozen=True)
class Reduced:
    results: list[Result]
    truths: list[dict[str, Any] | None]
    reasons: list[tuple[str, str]]  # each refused point's label, and why

    @property
    def refused(self) -> list[str]:
        return [f"{label}: {why}" for label, why in self.reasons]

    def as_json(self) -> dict[str, Any]:
        pairs = zip(self.results, self.truths, strict=True)
        points = [result.as_json() | ({"truth": truth} if truth else {}) for result, truth in pairs]
        return {"emulated": any(result.emulated for result in self.results), "points": points, "refused": self.refused}


def load_points(path: Path, choices: Choices, needs_flow: bool = True) -> LoadedFile[TubeRig]:
    rig = checked_rig(path, choices, TubeRig)
    if not is_run_file(path):
        if pieces := as_time_log(path, rig, choices):
            typed, notes = log_points(path, pieces, rig, choices, needs_flow)
        else:
            typed, notes = read_sheet(path, rig, choices.table, choices.calibration, choices.exclude, needs_flow)
        return LoadedFile(
            path,
            rig,
            choices.calibration,
            (*notes, *unowned(choices.calibration, rig)),
            tuple(typed),
            (None,) * len(typed),
        )
    with open_run(path, choices) as run:
        if choices.refind:
            records, notes = refind(run, rig, choices.calibration or run.calibration, choices.exclude, choices.forecast)
            notes = [*run_notes(run, "trip", "gap"), *notes]
        elif rig.names != run.logged_names:
            raise InputError(
                f"{path}: its points were recorded with other sensors than rig {rig.name}'s; give --refind"
            )
        else:
            records, notes = run.points(), list(run_notes(run, "trip", "gap", "refused"))
        found = run_points(run, rig, records, choices.calibration, choices.exclude)
        if needs_flow and any(record.settings.no_flow for _, record in found):
            found = [pair for pair in found if not pair[1].settings.no_flow]
            notes.append("its points with no flow are left out; they are for 'heatrig calibrate loss'")
        points, truths = tuple(point for point, _ in found), tuple(record.truth for _, record in found)
        return LoadedFile(path, rig, calibration_of(run, choices), tuple(notes), points, truths)


def default_method(sources: Sequence[LoadedFile[TubeRig]]) -> Method:
    """The rig files' own; if they differ, the one that format 1 always had."""
    return "corrected" if all(source.rig.method == "corrected" for source in sources) else "published"


def reduce_sources(
    sources: Sequence[LoadedFile[TubeRig]], method: Method, tick: Callable[[], object] = lambda: None
) -> Reduced:
    reduced = Reduced([], [], [])
    names = Counter(source.path.name for source in sources)
    for source in sources:
        for point, truth in zip(source.points, source.truths, strict=True):
            if names[source.path.name] > 1:  # tables and warnings go by label
                point = replace(point, label=str(source.path.parent / point.label))
            try:
                reduced.results.append(reduce_point(point, source.rig, method))
                reduced.truths.append(truth)
            except InputError as error:
                reduced.reasons.append((point.label, str(error).removeprefix(f"{point.label}: ")))
            tick()
    return reduced
