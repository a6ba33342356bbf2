"""Adds an amendment to a run file, and applies a run's amendments to its points."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path

from heatrig.errors import InputError, RunInProgress, counted
from heatrig.records import RecordedPoint, Settings
from heatrig.run.amendments import Action, Amendment, dropped_points, in_force
from heatrig.run.checks import check_settings
from heatrig.run.file import RunFile
from heatrig.run.writer import RunWriter
from heatrig.study.corrections import correction

_EXCLUDE = "exclude"


def _changed(run: RunFile, settings: Settings, values: Mapping[str, str]) -> Settings:
    excluded = [name.strip() for name in values.get(_EXCLUDE, "").split(",") if name.strip()]
    unknown = [name for name in excluded if name not in (*run.rig.names, *run.logged_names)]
    if unknown:
        raise InputError(f"--set {_EXCLUDE}: rig {run.rig.name} has no sensor {unknown[0]}.")
    others = {name: value for name, value in values.items() if name != _EXCLUDE}
    return replace(correction(run.rig, others)(settings), exclude=(*settings.exclude, *excluded))


def _require_possible(run: RunFile, amendment: Amendment) -> None:
    number = amendment.point
    records = {record.number: record for record in run.points()}
    if number not in records:
        held = f"Its points are 1 to {len(records)}." if records else "It has no steady points."
        raise InputError(f"{run.path}: there is no point {number}. {held}")
    if amendment.action == "undo":
        if number not in in_force(run.amendments):
            raise InputError(f"{run.path}: point {number} has no amendment to undo.")
    elif number in dropped_points(run.amendments):
        raise InputError(f"{run.path}: point {number} is dropped. Give --undo to restore it first.")
    elif amendment.action == "set":
        settings = records[number].settings
        changed = _changed(run, settings, amendment.values)
        check_settings(run.rig, replace(changed, exclude=settings.exclude), not run.from_board)


def amend_run(path: Path, point: int, action: Action, why: str, values: Mapping[str, str]) -> Amendment:
    made = datetime.datetime.now().astimezone().isoformat(timespec="seconds")
    amendment = Amendment(point, action, why.strip(), made, dict(values))
    if not amendment.why:
        raise InputError("--why needs a reason. The report lists it.")
    try:
        writer = RunWriter(path)
    except RunInProgress:
        raise InputError(f"{path}: a run is writing this file. Amend it when that run has ended.") from None
    with writer:
        with RunFile(path) as run:
            _require_possible(run, amendment)
            amendments = [*run.amendments, amendment]
        writer.reopen()
        writer.set_meta(amendments=[asdict(each) for each in amendments])
        writer.commit()
    return amendment


def _recorded_number(record: RecordedPoint, recorded: Sequence[RecordedPoint]) -> int:
    """Of the run's own point that is nearest in time, for one that was found afresh."""
    return min(recorded, key=lambda each: abs(each.time_s - record.time_s)).number


def amended(run: RunFile, records: Sequence[RecordedPoint]) -> list[RecordedPoint]:
    """Without those that are dropped. The others keep their numbers. The command's own --set still wins."""
    by_point = in_force(run.amendments)
    if not by_point:
        return list(records)
    recorded = run.points()
    dropped = dropped_points(run.amendments)
    kept = []
    for record in records:
        number = _recorded_number(record, recorded)
        if number in dropped:
            continue
        settings = record.settings
        for amendment in by_point.get(number, ()):
            settings = run.corrected(_changed(run, settings, amendment.values))
        kept.append(replace(record, settings=settings))
    return kept


def amendment_notes(run: RunFile) -> list[str]:
    current = [each for own in in_force(run.amendments).values() for each in own]
    notes = [each.sentence for each in current]
    undone = sum(each.action == "undo" for each in run.amendments)
    return [*notes, f"{counted(undone, 'amendment')} had been made and undone."] if undone else notes
