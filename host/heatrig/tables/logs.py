"""Temperatures against time, from anyone's log."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from heatrig.channels import units
from heatrig.channels.calibration import Calibration
from heatrig.channels.spikes import spikes
from heatrig.channels.stuck import responses, stuck, stuck_notes
from heatrig.rig.model import Rig, TubeRig
from heatrig.tables import cells, drivers
from heatrig.tables.columns import Column, TableOptions
from heatrig.tables.table import Table
from heatrig.tables.timing import time_axis

_TEMPERATURE_NAME = re.compile(r"(t|tc|tw|ts|ch|channel)\d*[a-z]{0,4}|.*(temp|wall|therm|surface).*")
_AIR_NAME = re.compile(r"(t|temp|temperature)?(ambient|amb|inlet|air|room|inf|infinity)(t|temp|temperature)?")
_NOT_A_READING = re.compile(
    r"scan|index|sample|row|no|n|number|count|record|permit|faults|emulated|(un)?named.*|(lag|end|outlet).*"
)

_NUMBERED = re.compile(r"(t|tc|tw|ts|ch|channel)[ _]?\d+[ _]", re.IGNORECASE)  # and then a remark
_NOT_A_TEMPERATURE = re.compile(r"\b(rh|humid\w*|dew ?p\w*|alarms?|flags?|status|counter|counts?)\d*\b", re.IGNORECASE)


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
    air = air or next((column for column in free if _is_air(column)), None)

    surface = {name: table.mapped(name, rig_columns) or table.require(name) for name in columns}
    wanted = [rig.names[i] for i in rig.indices("wall")] if rig else []
    wanted += [name for name in table.options.map if name.startswith("wall") and name not in wanted]
    surface = surface or {name: found for name in wanted if (found := table.mapped(name, rig_columns))}
    if not surface:
        guessed = _temperature_columns(table, [column for column in free if column is not air])
        surface = {_distinct_name(column, table): column for column in guessed}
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
    air_C = (table.temperatures_C(air, letter) if air else np.full(len(time_s), np.nan))[order]
    raw_C, every = np.column_stack([celsius, air_C]), (*names, air.name if air else "")
    # Without a rig, nothing says that the columns lie on one wall and must move together.
    response = np.append(responses(rig, names) if rig else np.zeros(len(names)), 0)
    frozen = stuck(raw_C, response, clean_C=np.where(spikes(raw_C, time_s[order]), np.nan, raw_C))
    table.notes += stuck_notes(every, raw_C, frozen)
    celsius, air_C = np.where(frozen[:, :-1], np.nan, celsius), np.where(frozen[:, -1], np.nan, air_C)
    if calibration:
        celsius = calibration.correct_C(names, celsius)
    if empty := [name for name, column in zip(names, celsius.T, strict=True) if np.isnan(column).all()]:
        table.notes.append(f"no readings at all from {', '.join(empty)}")
    return Log(
        source=table.source,
        names=names,
        time_s=time_s[order],
        offset_s=np.zeros(celsius.shape),
        temperature_C=celsius,
        walls=np.isin(names, list(surface)),
        air_C=air_C,
        power_W=drivers.power_W(table, meters)[order],
        flow=drivers.flow(table, meters, rig, air_C[order])[order],
        notes=tuple(table.notes),
        emulated=table.emulated,
    )


def body_columns(table: Table, rig: Rig, time_columns: Sequence[Column]) -> dict[str, Column]:
    """A cooling body's sensors by their names; or else the table's temperatures, in the order of the rig's."""
    found = {name: column for name in rig.names if (column := table.mapped(name, rig.columns))}
    walls, airs = ([rig.names[i] for i in rig.indices(role)] for role in ("wall", "ambient"))
    free = [column for column in table.columns if column not in (*time_columns, *found.values())]
    found |= zip([name for name in airs if name not in found], filter(_is_air, free), strict=False)
    if not found.keys() & set(walls):
        found |= zip(walls, _temperature_columns(table, [c for c in free if not _is_air(c)]), strict=False)
    if not found.keys() & set(walls):
        raise table.error(f"no column looks like a temperature; name one with --map {walls[0]}=HEADING")
    table.note_uses(found)
    return found


def _distinct_name(column: Column, table: Table) -> str:
    if not table.form:
        table.find(column.heading)  # which refuses a heading that was typed twice
    others = [units.key(name) for other in table.columns if other is not column for name in (other.name, other.heading)]
    return next(
        (name for name in (column.name, column.heading) if units.key(name) not in others), f"col{column.index + 1}"
    )


def _temperature_columns(table: Table, free: list[Column]) -> list[Column]:
    numeric = [c for c in free if not c.spare and c.mostly(cells.is_number) and not _is_something_else(c)]
    bare = [c for c in numeric if (not c.unit or units.is_remark(c.unit)) and not _counts_or_flags(table.numbers(c))]
    with_unit = [column for column in numeric if column.quantity == "temperature"]
    by_name = [
        c
        for c in bare
        if any(_TEMPERATURE_NAME.fullmatch(units.key(name)) for name in (c.name, *c.aliases)) or _NUMBERED.match(c.name)
    ]
    found = sorted(with_unit + by_name, key=lambda column: column.index)
    return found or (bare if not table.has_heading or len(bare) == 1 else [])


def _is_air(column: Column) -> bool:
    named = any(_AIR_NAME.fullmatch(units.key(name)) for name in (column.name, *column.aliases))
    return named and not column.spare and column.quantity in (None, "temperature", "voltage") and column.unit != "%"


def _is_something_else(column: Column) -> bool:
    words = re.sub(r"[\W_]+", " ", f"{column.name} {column.unit}")
    return bool(_NOT_A_READING.fullmatch(units.key(column.name)) or _NOT_A_TEMPERATURE.search(words))


def _counts_or_flags(values: np.ndarray) -> bool:
    values = values[np.isfinite(values)]
    counts = len(values) > 2 and (np.diff(values) == 1).mean() > 0.9 and (values[0] <= 1 or len(values) > 20)
    return bool(len(values) and (counts or np.isin(values, (0, 1)).all()))
