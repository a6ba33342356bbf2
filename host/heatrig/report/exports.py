"""Tables out, as CSV or XLSX, with users' text kept as text."""

import csv
import io
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import BinaryIO, Literal

import numpy as np

from heatrig.channels.calibration import Calibration
from heatrig.channels.samples import METERS, Other
from heatrig.channels.stuck import blocks_without_stuck
from heatrig.errors import InputError
from heatrig.report.ownership import protect_runs, protect_table
from heatrig.run.file import RunFile

Rows = Iterable[Sequence[object]]
_XLSX_ROWS = 1_048_575


def write_tables(path: Path, tables: dict[str, Rows], any_rig: bool = False) -> None:
    """XLSX gets a worksheet for each table, and CSV only the first. The file appears only when complete."""
    protect_runs(path)
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"{path}: the name must end in .csv or .xlsx")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist")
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


def table_bytes(kind: Literal["csv", "xlsx"], tables: Mapping[str, Rows]) -> bytes:
    (_write_csv if kind == "csv" else _write_xlsx)(buffer := io.BytesIO(), tables)
    return buffer.getvalue()


def _blank_nan(cell: object) -> object:
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell


def _write_csv(file: BinaryIO, tables: Mapping[str, Rows]) -> None:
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


def _write_xlsx(file: BinaryIO, tables: Mapping[str, Rows]) -> None:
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
                raise InputError(f"a worksheet holds at most {_XLSX_ROWS} rows; export as .csv")
            sheet.append([guarded(cell) for cell in row])
    book.save(file)


def export_run(run: RunFile, path: Path, calibration: Calibration | None = None) -> None:
    log = [(f"{event.time_s:.1f} s", event.kind, event.text) for event in run.events()]
    notes = [(f"{time_s:.1f} s", "note", settings.note) for time_s, settings in run.settings() if settings.note]
    write_tables(
        path, {"scans": _scan_rows(run, calibration), "events": [("time", "kind", "text"), *notes, *log]}, any_rig=True
    )


def _scan_rows(run: RunFile, calibration: Calibration | None) -> Iterator[Sequence[object]]:
    meters = ("voltage_V", "current_A", "power_W", "manometer_Pa")
    flows = ("flow_m3h", "mass_flow_kg_s") if run.followed else ()
    aims = np.array(
        [(time_s, s.set_point.power_W, s.set_point.flow_m3h) for time_s, s in run.settings() if s.set_point]
    )
    set_points = ("set_point_W", "set_point_m3h") if len(aims) else ()
    yield ("scan", "time_s", *run.rig.names, *meters, *flows, *set_points, "permit", "faults", "emulated")
    for block in blocks_without_stuck(run.blocks(calibration=calibration), run.rig):
        numbers = np.column_stack([block.time_s, block.temperature_C]).round(3)
        numbers = np.column_stack([numbers, np.column_stack([getattr(block, name) for name in meters]).round(5)])
        if flows:
            volume = np.fmax(block.others[:, Other.VOLUME_m3h], block.others[:, Other.VELOCITY_m3h])
            numbers = np.column_stack([numbers, volume, block.others[:, Other.MASS_kg_s]])
        if set_points:
            since = np.searchsorted(aims[:, 0], block.time_s)
            numbers = np.column_stack([numbers, np.vstack([[np.nan] * 2, aims[:, 1:]])[since]])
        codes, names = block.all_faults, (*run.rig.names, *METERS)
        for row, values in enumerate(numbers.tolist()):
            faults = "; ".join(
                f"{names[i]}: {block.fault_text(int(i), codes[row, [i]])}" for i in np.flatnonzero(codes[row])
            )
            yield (
                int(block.scan[row]),
                *values,
                "" if run.followed else int(block.permit[row]),
                faults,
                int(run.emulated),
            )
