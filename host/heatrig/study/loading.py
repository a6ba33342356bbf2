"""From files to points, and from points to results, for every experiment."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from heatrig.channels.calibration import Calibration
from heatrig.channels.point import Point, by_name, logged_point
from heatrig.channels.samples import Samples
from heatrig.devices.device import Device, Notice, SettingsChange
from heatrig.devices.logfile import FinishedLog
from heatrig.devices.stored import StoredRun
from heatrig.errors import Caution, InputError
from heatrig.experiments.checking.step import reduce_checked, reduce_series_checked
from heatrig.experiments.experiment import Experiment
from heatrig.experiments.formula_results import with_formulas
from heatrig.experiments.loaded_file import AmendmentRow, LoadedFile
from heatrig.experiments.procedure import Announcement, Judging
from heatrig.experiments.protocols import (
    ReducesPoints,
    ReducesSeries,
)
from heatrig.experiments.registry import experiment_of
from heatrig.experiments.typed_drops import with_typed_drop
from heatrig.records import Settings
from heatrig.results import Advice, Reduced, Result
from heatrig.rig.declaration import FLOW_RATE
from heatrig.rig.model import Rig
from heatrig.run.amendments import in_force
from heatrig.run.file import RunFile, is_run_file
from heatrig.run.loop import Loop
from heatrig.study.across import reviewed
from heatrig.study.amending import amended, amendment_notes
from heatrig.study.concentrations import with_concentrations
from heatrig.study.corrections import flattening_warnings
from heatrig.study.examining import examined
from heatrig.study.left_out import without_left_out
from heatrig.study.series import read_whole
from heatrig.study.sizes import by_sizes
from heatrig.study.sources import Choices, experiment_for, log_notes, open_run, rig_of, run_notes, suited
from heatrig.tables.averaging import averaged_point
from heatrig.tables.choice import ColumnChoice, OtherTableError, require_steady_rows, rig_columns, wanted_of_sheet
from heatrig.tables.file import TableFile
from heatrig.tables.log import LogReader, is_time_log
from heatrig.tables.other_columns import with_other_columns
from heatrig.tables.ranges import worksheet_name
from heatrig.tables.sheets import sheet_points
from heatrig.tables.workbooks import SeveralWorksheetsError

_MOST_NOTES = 20


def load_files(
    paths: Sequence[Path], choices: Choices, command: str | None = None, by_file: bool = False
) -> list[LoadedFile]:
    """Each worksheet of a workbook is a configuration. With `by_file`, so is each file."""
    loaded = []
    for path in paths:
        try:
            worksheet = worksheet_name(choices.table.sheet)
            loaded += [replace(each, worksheet=worksheet) for each in _read_sizes(path, choices, command)]
        except SeveralWorksheetsError as several:
            if isinstance(experiment_for(path, choices, command), ReducesSeries):
                raise
            loaded += _load_worksheets(path, several.names, choices, command)
    stems = Counter(path.stem for path in paths)
    titles = (str(each.path.with_suffix("")) if stems[each.path.stem] > 1 else each.path.stem for each in loaded)
    averaged = choices.table.average
    configured = [_configured(each, title, by_file, averaged) for each, title in zip(loaded, titles, strict=True)]
    return examined([with_concentrations(each) for each in without_left_out(configured)], choices.keep)


def _load_worksheets(path: Path, names: Sequence[str], choices: Choices, command: str | None) -> list[LoadedFile]:
    loaded, others, problems = [], dict[str, str](), []
    for name in names:
        try:
            found = _read_sizes(path, replace(choices, table=replace(choices.table, sheet=name)), command)
        except InputError as error:
            text = f"{path}, worksheet {name}: {str(error).removeprefix(f'{path}: ')}"
            others |= {name: text} if isinstance(error, OtherTableError) else {}
            problems += [] if isinstance(error, OtherTableError) else [text]
            continue
        for source in found:
            points = [replace(p, label=p.label.replace(path.name, f"{path.name} {name}", 1)) for p in source.points]
            loaded.append(replace(source, points=points, worksheet=name))
    if problems or not loaded:
        raise InputError("\n".join([*(problems or others.values()), "To read only one worksheet, give --sheet."]))
    skipped = [f"Worksheet {name} is left out, because it lacks most of the rig's sensors." for name in others]
    return [replace(loaded[0], notes=[*skipped, *loaded[0].notes]), *loaded[1:]]


def _configured(source: LoadedFile, stem: str, by_file: bool, averaged: bool) -> LoadedFile:
    """A table's configuration also gives its fluid, if its name holds that of one of the rig file's own fluids."""
    worksheet, points = "" if averaged else source.worksheet, []
    for point in source.points:
        labels, mean = dict(point.labels), point.mean
        name = labels.get("configuration") or worksheet or stem
        labels |= {"configuration": name} if worksheet or by_file else {}
        named = [each for each in source.rig.fluids if re.search(rf"(?i)(?<![^\W_]){re.escape(each)}(?![^\W_])", name)]
        if named and source.columns and "fluid" not in labels and (own := max(named, key=len)) != source.rig.fluid:
            note = Advice(f"The fluid is taken to be {own}, from the name {name}. A column called fluid changes that.")
            labels["fluid"], mean = own, replace(mean, notes=(*mean.notes, note))
        points.append(replace(point, labels=labels, mean=mean))
    return replace(source, points=points)


def load_file(path: Path, choices: Choices, command: str | None = None, needs_flow: bool = True) -> LoadedFile:
    """With `command`, the file must be of an experiment that this command reduces."""
    source, *others = _read_sizes(path, choices, command, needs_flow)
    if others:
        raise InputError(f"{path}: its rows are from rigs of {len(others) + 1} sizes, and this command takes one rig.")
    [loaded] = examined([with_concentrations(source)], choices.keep)
    return loaded


def _read_sizes(path: Path, choices: Choices, command: str | None, needs_flow: bool = True) -> list[LoadedFile]:
    source = _read_file(path, choices, command, needs_flow)
    return by_sizes(source, lambda rig: _read_file(path, replace(choices, rig=rig), command, needs_flow))


def _read_file(path: Path, choices: Choices, command: str | None, needs_flow: bool = True) -> LoadedFile:
    experiment, calibration = experiment_for(path, choices, command), choices.calibration
    usual, choices = experiment_of(rig_of(path, choices)), suited(path, choices, command)
    if isinstance(experiment, ReducesSeries):
        whole = read_whole(path, choices)
        results = reduce_series_checked(
            experiment, whole.series, whole.calibration, {"exclude": choices.exclude, **choices.given}
        )
        loaded = LoadedFile(
            path,
            experiment,
            _if_any(whole.calibration),
            whole.series.notes,
            results=results,
            columns=whole.series.columns,
        )
        origin = as_origin(loaded)
        loaded = replace(loaded, results=[replace(result, source=origin) for result in results])
    elif is_run_file(path):
        with open_run(path, choices) as run:
            return _load_run(run, experiment, choices, needs_flow)
    else:
        try:
            loaded = _load_table(path, experiment, choices, needs_flow)
        except InputError as error:
            error.args = (
                (f"{error} If the file is of {usual.noun}, use 'heatrig {usual.command}'.",)
                if isinstance(usual, ReducesSeries)
                else error.args
            )
            raise
    unowned = f"The calibration does not say which rig it is for. Check that it is for {experiment.rig.name}."
    return replace(loaded, notes=[*loaded.notes, unowned]) if calibration and not calibration.rig else loaded


def _if_any(calibration: Calibration) -> Calibration | None:
    return None if calibration == Calibration() else calibration


def _find_points(device: Device, loop: Loop, choices: Choices) -> tuple[list[Announcement], list[str]]:
    """The points, and notes on what gave none."""

    def chosen(settings: Settings) -> Settings:
        forecast = settings.forecast if choices.forecast is None else choices.forecast
        return replace(settings, exclude=(*settings.exclude, *choices.exclude), forecast=forecast)

    said, notes, drops = [], [], []
    loop.judge_by(chosen)
    for event in chain(chain.from_iterable(iter(device.read, [])), [Notice("stopped")]):
        said += (fresh := loop.take(event))
        drops += [loop.settings.pressure_drop] * isinstance(event, SettingsChange)
        notes += [event.text] if isinstance(event, Notice) and event.text else []
        notes += [_note(each) for each in fresh if not each.point]
    notes = list(dict.fromkeys(notes))
    more = [f"There are {len(notes) - _MOST_NOTES} more such notes."] * (len(notes) > _MOST_NOTES)
    found = [
        replace(each, point=with_typed_drop(each.point, each.window, each.record.settings, drops, loop.experiment))
        for each in said
        if each.point and each.window and each.record
    ]
    return found, [*notes[:_MOST_NOTES], *more]


def _note(announcement: Announcement) -> str:
    text = f"At {announcement.time_s:.0f} s: {announcement.text}"
    return Caution(text) if isinstance(announcement.text, Caution) else text


def _typed_points(
    file: TableFile, choice: ColumnChoice, calibration: Calibration, exclude: Sequence[str]
) -> list[Point]:
    table = file.head
    if table.options.settings:
        raise table.error("--settings is for a time log, and this file is read as a sheet of points. Use --set.")
    if table.options.average:
        return [averaged_point(table, file.later_pieces(), choice, calibration, exclude)]
    require_steady_rows(table, choice)
    return with_other_columns(sheet_points(table, choice, calibration, exclude), table, choice.rig)


def _load_table(path: Path, experiment: Experiment[Any], choices: Choices, needs_flow: bool) -> LoadedFile:
    rig, calibration = experiment.rig, choices.calibration or Calibration()
    file = TableFile(path, choices.table, wanted=wanted_of_sheet(rig, choices.table))
    choose = partial(rig_columns, rig=rig, exclude=choices.exclude, typed=() if needs_flow else (FLOW_RATE,))
    if not is_time_log(file.head, rig):
        in_pieces = choices.table.average and not file.head.transposed
        table = file.head if in_pieces else file.whole()
        points = _typed_points(file, choose(table, (), ()), calibration, choices.exclude)
        return LoadedFile(path, experiment, choices.calibration, table.notes, points, columns=table.uses)
    device = FinishedLog(log := LogReader(file, choose, rig))
    loop = Loop(experiment, Settings(final_verdict=True), Judging(calibration, needs_flow=needs_flow))
    loop.rewinds = bool(log.steps_column)
    found, notes = _find_points(device, loop, choices)
    points = [
        replace(
            point,
            label=f"{path.name} {point.label}",
            mean=replace(point.mean, notes=(*point.mean.notes, *log.warnings)),
            emulated=log.emulated,
            written=log.written,
            columns=log.other_columns.at(window.scan),
            wrong_cells=_wrong_cells(log, point),
        )
        for point, window in ((each.point, each.window) for each in found)
        if point and window
    ]
    kind = "forecast or steady" if choices.forecast else "steady"
    taken = f"It is taken as a time log, with a point wherever it is {kind}. --each-row changes that."
    notes = [*log_notes(device), taken, *notes]
    if not loop.freeze:
        notes += filter(None, [loop.procedure.unfinished()])
    return LoadedFile(path, experiment, choices.calibration, notes, points, columns=log.uses)


def log_samples(source: LoadedFile, choices: Choices) -> Iterator[Samples]:
    """All the rows of a table that was taken as a time log, and none of any other."""
    rig = source.rig
    options = replace(choices.table, sheet=choices.table.sheet or source.worksheet or None)
    file = TableFile(source.path, options, wanted=wanted_of_sheet(rig, options))
    if is_time_log(file.head, rig):
        device = FinishedLog(LogReader(file, partial(rig_columns, rig=rig, exclude=choices.exclude, typed=()), rig))
        yield from (event for event in chain.from_iterable(iter(device.read, [])) if isinstance(event, Samples))


def _wrong_cells(log: LogReader, point: Point) -> dict[str, str]:
    """Those in the time that the point is averaged over."""
    end_s = point.time_s or 0.0
    start_s = end_s - log.rig.steady.average_s
    return by_name(each for each in log.left_out if each.time_s is not None and start_s <= each.time_s <= end_s)


def _load_run(run: RunFile, experiment: Experiment[Any], choices: Choices, needs_flow: bool) -> LoadedFile:
    rig, records, notes = (
        run.rig,
        run.points(),
        list(run_notes(run, "trip", "gap", *(() if choices.refind else ("refused", "frozen")))),
    )
    if choices.refind:
        device = StoredRun(run)
        loop = Loop(experiment, device.settings, Judging(run.calibration, run.trusted))
        loop.rewinds = True
        found, said = _find_points(device, loop, choices)
        fewer = f"{len(found)} points were found in the stored readings. The run itself recorded {len(records)}."
        notes += [*said, *[fewer] * (len(found) < len(records))]
        records = [each.record for each in found if each.record]
    elif rig.names != run.logged_names:
        raise InputError(
            f"{run.path}: its points were recorded with other sensors than those of rig {rig.name}. Give --refind."
        )
    flattened = flattening_warnings(run.uncorrected_settings(), [record.settings for record in run.points()])
    records = amended(run, records)
    notes += amendment_notes(run)
    if needs_flow and any(record.settings.no_flow for record in records):
        records = [record for record in records if not record.settings.no_flow]
        notes.append("Its points with no flow are left out. They are for 'heatrig calibrate loss'.")
    points, truths, drops = [], {}, [settings.pressure_drop for _, settings in run.settings()]
    for record in records:
        window = run.window(record.first_scan, record.last_scan)
        point = logged_point(window, record, rig, run.calibration, run.trusted, choices.exclude)
        point = with_typed_drop(point, window, record.settings, drops, experiment)
        mean = replace(point.mean, notes=(*point.mean.notes, *flattened))
        points.append(replace(point, label=f"{run.path.name} {point.label}", mean=mean, emulated=run.emulated))
        truths[points[-1].label] = record.truth
    calibration = _if_any(run.calibration)
    return LoadedFile(
        run.path,
        experiment,
        calibration,
        notes,
        points,
        truths,
        amendments=_amendment_rows(run),
        given_keys=run.given_keys,
    )


def _amendment_rows(run: RunFile) -> list[AmendmentRow]:
    current = [each for own in in_force(run.amendments).values() for each in own]
    return [
        AmendmentRow(each.point, each.made[:10], each.change, each.why, any(each is own for own in current))
        for each in run.amendments
    ]


def default_method(sources: Sequence[LoadedFile]) -> str:
    """The rig files' own; if they differ, the experiment's first."""
    methods = {source.experiment.method for source in sources}
    return methods.pop() if len(methods) == 1 else sources[0].experiment.methods[0]


def as_origin(source: LoadedFile) -> LoadedFile:
    """For its results to keep. A new experiment holds no models yet, so the results can be pickled."""
    return replace(source, experiment=type(source.experiment)(source.rig), results=(), truths={})


def _placed(result: Result, source: LoadedFile) -> Result:
    sensors = source.rig.sensors
    x_m = {name: sensor.x_mm / 1000 for name, sensor in sensors.items() if sensor.x_mm is not None}
    return replace(result, sensor_x_m=x_m, source=source)


def reduce_sources(sources: Sequence[LoadedFile], method: str, tick: Callable[[], object] = lambda: None) -> Reduced:
    whole = [result for source in sources for result in source.results]
    reduced, names = Reduced(whole, [None] * len(whole), []), Counter(p.name for p in {s.path for s in sources})
    made_by: list[Experiment[Any] | None] = [None] * len(whole)
    reduced_from: dict[int, tuple[Point, Rig]] = {}  # by the place of each result
    for source in sources:
        if source.points and method not in source.experiment.methods:
            remedy = "Reduce this file by itself." if len(sources) > 1 else "Leave out --method."
            raise InputError(f"{source.path}: rig {source.rig.name} has no method {method}. {remedy}")
        experiment = source.experiment
        if not isinstance(experiment, ReducesPoints):
            continue
        origin = as_origin(source)
        for point in source.points:
            truth = source.truths.get(point.label)
            if names[source.path.name] > 1:  # tables and warnings go by label
                point = replace(point, label=str(source.path.parent / point.label))
            try:
                reduced.results.append(_placed(reduce_checked(experiment, point, method), origin))
                reduced.truths.append(truth)
                reduced_from[len(made_by)] = (point, source.rig)
                made_by.append(source.experiment)
            except InputError as error:
                reduced.reasons.append((point.label, str(error).removeprefix(f"{point.label}: ")))
            tick()
    results = reviewed(reduced.results, made_by)
    for place, (point, rig) in reduced_from.items():
        if results[place] is not reduced.results[place]:  # its uncertainties may have been widened
            results[place] = with_formulas(results[place], point, rig)
    return replace(reduced, results=results)
