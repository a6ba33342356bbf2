"""Temperatures against time, from anyone's log."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from heatrig.measure.calibration import Calibration
from heatrig.rig.model import Rig, TubeRig
from heatrig.tables import cells, drivers, units
from heatrig.tables.columns import Column, TableOptions
from heatrig.tables.table import Table
from heatrig.tables.timing import time_axis

_TEMPERATURE_NAME = re.compile(r"(t|tc|tw|ts|ch|channel)\d*[a-z]{0,4}|.*(temp|wall|therm|surface).*")
_AIR_NAME = re.compile(r"(t|temp|temperature)?(ambient|amb|inlet|air|room|inf|infinity)(t|temp|temperature)?")
_NOT_A_READING = re.compile(
    r"scan|index|sample|row|no|n|number|count|record|permit|faults|emulated|(un)?named.*|(lag|end|outlet).*"
)


@dataclass(frozen=True)
class Log:
    source: str
    names: tuple[str, ...]
    time_s: np.ndarray  # from the first row
    offset_s: np.ndarray  # (row, column): from there to each reading
    temperature_C: np.ndarray  # (row, column)
    walls: np.ndarray  # which columns are the surface in question
    air_C: np.ndarray  # inlet or ambient; NaN if not logged
    power_W: np.ndarray  # NaN if not logged
    flow: np.ndarray  # kg/s for a tube's log; else anything that goes with the flow, or NaN
    room_C: np.ndarray | None = None  # where it is logged besides the inlet
    heating: np.ndarray | None = None  # where the log says so
    breaks_s: tuple[float, ...] = ()  # gaps, and changes of typed settings
    turns_s: tuple[float, ...] = ()  # the latter alone
    notes: tuple[str, ...] = ()
    emulated: bool = False


def read_log(
    path: Path,
    rig: Rig | None = None,
    columns: Sequence[str] = (),
    options: TableOptions | None = None,
    calibration: Calibration | None = None,
) -> Log:
    table = Table(path, options)
    time_s, time_columns = time_axis(table)
    free = [column for column in table.columns if column not in time_columns]
    uses = {"time": time_columns[-1]} if time_columns else {}
    rig_columns, letter = (rig.columns, rig.thermocouple) if rig else ({}, None)
    air_names = [rig.names[i] for i in (rig.indices("inlet") or rig.indices("ambient"))] if rig else []
    air = next(filter(None, (table.mapped(name, rig_columns) for name in (*air_names, "ambient", "inlet"))), None)
    air = air or next((column for column in free if _AIR_NAME.fullmatch(units.key(column.name))), None)

    surface = {name: table.mapped(name, rig_columns) or table.require(name) for name in columns}
    wanted = [rig.names[i] for i in rig.indices("wall")] if rig else []
    wanted += [name for name in table.options.map if name.startswith("wall") and name not in wanted]
    surface = surface or {name: found for name in wanted if (found := table.mapped(name, rig_columns))}
    if not surface:
        guessed = _temperature_columns(table, [column for column in free if column is not air])
        surface = {column.name if table.find(column.name) is column else column.heading: column for column in guessed}
    if not surface:
        raise table.error("no column looks like a temperature; name them with --columns")
    # Lagging and end sensors see the slow modes best, so they help the forecast although they are not judged.
    helpers = {c.name: c for c in free if re.match(r"(lag|end)_", c.name) and c not in surface.values() and not columns}
    if isinstance(rig, TubeRig) and not columns:
        sensed = {name: table.mapped(name, rig_columns) for name in rig.names}
        helpers = {name: c for name, c in sensed.items() if c and c is not air and c not in surface.values()}
    if air in surface.values():
        air = None
    meters = drivers.find_meters(table, rig_columns, taken=[*time_columns, *surface.values()])
    table.note_uses(uses | surface | helpers | meters | ({"air": air} if air else {}))
    if not table.options.temperature_unit and not all(column.unit for column in surface.values()):
        table.notes.append("temperatures with no unit are taken as °C (--temperature-unit changes that)")

    order = slice(None, None, -1 if time_s[0] > time_s[-1] else 1)
    names = (*surface, *helpers)
    celsius = np.column_stack([table.temperatures_C(column, letter) for column in (surface | helpers).values()])[order]
    if calibration:
        celsius = calibration.correct_C(names, celsius)
    if empty := [name for name, column in zip(names, celsius.T, strict=True) if np.isnan(column).all()]:
        table.notes.append(f"no readings at all from {', '.join(empty)}")
    air_C = table.temperatures_C(air, letter) if air else np.full(len(time_s), np.nan)
    return Log(
        source=table.source,
        names=names,
        time_s=time_s[order],
        offset_s=np.zeros(celsius.shape),
        temperature_C=celsius,
        walls=np.isin(names, list(surface)),
        air_C=air_C[order],
        power_W=drivers.power_W(table, meters)[order],
        flow=drivers.flow(table, meters, rig, air_C)[order],
        notes=tuple(table.notes),
        emulated=table.emulated,
    )


def _temperature_columns(table: Table, free: list[Column]) -> list[Column]:
    numeric = [c for c in free if c.mostly(cells.is_number) and not _NOT_A_READING.fullmatch(units.key(c.name))]
    bare = [column for column in numeric if not column.unit]
    with_unit = [column for column in numeric if column.quantity == "temperature"]
    by_name = [column for column in bare if _TEMPERATURE_NAME.fullmatch(units.key(column.name))]
    found = sorted(with_unit + by_name, key=lambda column: column.index)
    return found or (bare if not table.has_heading or len(bare) == 1 else [])
