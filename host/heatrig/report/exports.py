"""Tables out, as CSV or XLSX, with users' text kept as text."""

import csv
import io
import json
import math
import os
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from itertools import chain
from pathlib import Path
from typing import BinaryIO, Literal

import numpy as np

from heatrig.channels.channel import METERS, SENSOR, Fault
from heatrig.channels.stuck import blocks_without_stuck
from heatrig.devices.device import Notice
from heatrig.devices.stored import StoredRun
from heatrig.errors import InputError
from heatrig.records import Settings
from heatrig.report.ownership import protect_runs, protect_table
from heatrig.run.file import RunFile
from heatrig.tables.log import STEPS_HEADING

TableRows = Iterable[Sequence[object]]
_XLSX_ROWS = 1_048_575


def write_tables(path: Path, tables: dict[str, TableRows], any_rig: bool = False) -> None:
    """XLSX gets a worksheet for each table, and CSV only the first. The file appears only when complete."""
    protect_runs(path)
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"{path}: the name must end in .csv or .xlsx.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist.")
    first, rows = next((name, iter(rows)) for name, rows in tables.items())
    protect_table(path, list(tables), heading := next(rows), any_rig)
    tables = tables | {first: chain([heading], rows)}
    draft = path.with_name(f".{path.name}.{os.getpid()}.new")
    try:
        with draft.open("wb") as file:
            (_write_csv if path.suffix.lower() == ".csv" else _write_xlsx)(file, tables)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def table_bytes(kind: Literal["csv", "xlsx"], tables: Mapping[str, TableRows]) -> bytes:
    (_write_csv if kind == "csv" else _write_xlsx)(buffer := io.BytesIO(), tables)
    return buffer.getvalue()


def _blank_nan(cell: object) -> object:
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell


def _write_csv(file: BinaryIO, tables: Mapping[str, TableRows]) -> None:
    def guarded(cell: object) -> object:
        # A spreadsheet would run these as formulas; the apostrophe is its own mark for text.
        return (
            "'" + cell if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else _blank_nan(cell)
        )

    text = io.TextIOWrapper(file, encoding="utf-8", newline="")
    try:
        csv.writer(text).writerows(map(guarded, row) for row in next(iter(tables.values())))
    finally:
        text.detach()


def _write_xlsx(file: BinaryIO, tables: Mapping[str, TableRows]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    def guarded(cell: object) -> object:
        if not isinstance(cell, str):
            return _blank_nan(cell)
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", cell))
        text.data_type = "s"
        return text

    book = Workbook(write_only=True)
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        for count, row in enumerate(rows):
            if count > _XLSX_ROWS:
                raise InputError(f"A worksheet holds at most {_XLSX_ROWS} rows. Export as .csv.")
            sheet.append([guarded(cell) for cell in row])
    book.save(file)


def export_run(run: RunFile, path: Path) -> None:
    log = [(f"{event.time_s:.1f} s", event.kind, event.text) for event in run.events()]
    notes = [(f"{time_s:.1f} s", "note", settings.note) for time_s, settings in run.settings() if settings.note]
    write_tables(path, {"scans": _scan_rows(run), "events": [("time", "kind", "text"), *notes, *log]}, any_rig=True)


def _scan_rows(run: RunFile) -> Iterator[Sequence[object]]:
    """The column of steps holds what happened before each scan, so that `reduce` can judge the table as the run did."""
    stored, driven = StoredRun(run), any(settings.set_point for _, settings in run.settings())
    steps: dict[int, list[object]] = {
        0: [stored.settings.changes_from(Settings()) | {"final_verdict": bool(run.followed)}]
    }
    for scan, step in stored.steps:
        steps.setdefault(scan, []).append(step.kind if isinstance(step, Notice) else step.changes)
    set_points = np.array([(t, s.set_point.power_W, s.set_point.flow_m3h) for t, s in run.settings() if s.set_point])
    more_meters = not run.from_board or bool(run.rig.board_meters)
    headings = [
        "voltage_V",
        "current_A",
        "power_W",
        "manometer_Pa",
        *("flow_m3h", "mass_flow_kg_s") * more_meters,
    ]
    known = METERS.keys() - {"pressure drop" if run.rig.pressure_drop else "", "" if run.rig.size_mm else "speed"}
    own = [i for i, each in enumerate(run.channels) if each.quantity != SENSOR and each.role not in known]
    headings += [*(run.channels[i].name for i in own), *("set_point_W", "set_point_m3h") * driven]
    yield ("scan", "time_s", *run.rig.names, *headings, STEPS_HEADING, "permit", "faults", "emulated")
    waiting = deque(sorted(steps.items()))
    for block in blocks_without_stuck(run.blocks(screened=True), run.rig):
        meters = np.column_stack(
            [block.column("voltage"), block.column("current"), block.power_W, block.column("manometer")]
        )
        columns = [block.time_s.round(3), block.temperature_C.round(6), meters.round(8)]
        if more_meters:
            columns += [
                np.fmax(block.column("volume"), block.column("velocity")),
                block.column("mass"),
                block.values[:, own],
            ]
        if driven:
            columns.append(
                np.vstack([[np.nan] * 2, set_points[:, 1:]])[np.searchsorted(set_points[:, 0], block.time_s)]
            )
        for scan, values, codes, permit in zip(
            block.scan.tolist(), np.column_stack(columns).tolist(), block.faults, block.permit, strict=True
        ):
            before: list[object] = []
            while waiting and waiting[0][0] <= scan:
                before += waiting.popleft()[1]
            faults = "; ".join(f"{block.channels[i].name}: {Fault(codes[i]).text}" for i in np.flatnonzero(codes))
            text = json.dumps(before, default=asdict) if before else ""
            yield (
                scan,
                *values,
                text,
                int(permit) if run.from_board or run.rig.switches_heater else "",
                faults,
                int(run.emulated),
            )
