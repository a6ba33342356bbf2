"""The sensors of a table that has no rig file: which columns they are, their roles, and the experiment they suggest."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from heatrig.physics import units
from heatrig.rig.model import RESERVED
from heatrig.tables import cells, guesses, roles
from heatrig.tables.columns import Column
from heatrig.tables.quantities import FLOWS
from heatrig.tables.table import Table

_ENDS = {"ti": "inlet", "to": "outlet"}  # too short to mean that, unless a tube has both


class Drafting:
    room_C = 20.0
    fewest_on_a_fin = 3  # sensors
    fin_fall = 0.2  # of its rise above the room, that a fin's temperature falls by
    cool = 0.25  # of the highest rise above the room. Below it, a sensor may be in the air, or a body has cooled


@dataclass(frozen=True)
class SensorColumn:
    column: Column
    celsius: np.ndarray  # by row, with the room's temperature for a missing reading
    span: str  # of its readings, in its own unit
    role: str | None  # if its heading names one


def _role(column: Column) -> str | None:
    return roles.named_role(column) or ("ambient" if guesses.is_air(column) else None)


def _is_named_as_a_sensor(column: Column) -> bool:
    if not (guesses.may_be_a_temperature(column) and column.mostly(cells.is_number)):
        return False
    if column.quantity == "voltage":
        return units.is_emf(column.unit) and bool(roles.is_numbered(column) or _role(column))
    return not roles.names_a_mean(column) and bool(_role(column))


def _sensor(table: Table, column: Column) -> SensorColumn:
    read, unit = table.numbers(column), column.unit if column.quantity else table.options.temperature_unit or "°C"
    span = " to ".join(dict.fromkeys(f"{each.reduce(read):.4g}" for each in (np.fmin, np.fmax)))
    celsius = np.nan_to_num(table.temperatures_C(column, "K"), nan=Drafting.room_C)
    return SensorColumn(column, celsius, f"{span} {unit}", _role(column))


def _name(column: Column, taken: Collection[str]) -> str:
    """Without any remark, if that leaves it distinct."""
    used = {*RESERVED, *map(str.casefold, taken)}
    names = [alias for alias in column.aliases[:1] if 0 < len(alias) <= len(column.name)] + [column.name]
    return next(
        (name[:64] for name in names if name.isprintable() and name.casefold() not in used), f"col{column.index + 1}"
    )


def sensor_columns(table: Table, meters: dict[str, Column]) -> dict[str, SensorColumn]:
    free = [c for c in table.columns if c not in meters.values() and not guesses.is_clock(table, c)]
    if not table.has_heading and len(first := table.numbers(free[0])) > guesses.Guessing.fewest_rows:
        free = free[1:] if np.all(np.diff(first) > 0) else free  # it is the time
    guessed = guesses.temperature_columns(table, free, "If it is a reading, add it to [sensors].")
    found, notes = dict[str, SensorColumn](), list(table.notes)
    for column in free:
        if column in guessed or _is_named_as_a_sensor(column):
            found[_name(column, found)] = _sensor(table, column)
    table.notes[:] = notes  # without the note on type K, because the rig file gives the type
    if not found:
        raise table.error(
            "no column looks like a temperature. Put a unit, such as (C), in the headings of those that are."
        )
    return found


def _rises_K(sensors: dict[str, SensorColumn]) -> dict[str, np.ndarray]:
    """Above the room, of those that may be on the wall."""
    return {name: each.celsius - Drafting.room_C for name, each in sensors.items() if each.role in ("wall", None)}


def likely_experiment(meters: dict[str, Column], sensors: dict[str, SensorColumn]) -> str:
    powered, rises_K = bool(meters.keys() & {"power_W", "voltage_V"}), np.array(list(_rises_K(sensors).values()))
    if meters.keys() & set(FLOWS) - {"velocity_m_s"} or any(each.role == "outlet" for each in sensors.values()):
        return "tube" if powered or len(rises_K) > 1 else "jacket"
    cooled = not powered and rises_K.size and rises_K[:, -1].max() < Drafting.cool * rises_K.max()
    if len(rises_K) >= Drafting.fewest_on_a_fin and not cooled:
        hottest_K = rises_K[:, np.argmax(rises_K.sum(axis=0))]
        if np.ptp(hottest_K) > Drafting.fin_fall * hottest_K.max() > 0:
            return "fin"
    return "body" if powered else "cooling"


def likely_roles(sensors: dict[str, SensorColumn], in_a_tube: bool) -> dict[str, str | None]:
    """None where only the user can tell. A numbered sensor is on the wall, unless it may be the fluid's."""
    found, highest_K = {name: s.role for name, s in sensors.items()}, {n: r.max() for n, r in _rises_K(sensors).items()}
    if set(found.values()) == {"inlet"} and len(found) > 1:  # the headings are like "T1 in °C"
        return dict.fromkeys(found)
    if in_a_tube and len(ends := {n: _ENDS[units.key(n)] for n in found if units.key(n) in _ENDS}) == len(_ENDS):
        found |= ends
    unnamed = [name for name, role in found.items() if not role]
    if in_a_tube and "inlet" not in found.values():
        return found
    walls = [name for name in unnamed if roles.is_numbered(sensors[name].column)]
    walls = walls or unnamed * ("wall" not in found.values())
    if walls and not {"ambient", "inlet"} & set(found.values()):
        coolest = min(walls, key=lambda name: highest_K[name])
        walls = [
            name for name in walls if name != coolest or highest_K[name] >= Drafting.cool * max(highest_K.values())
        ]
    return found | dict.fromkeys(walls, "wall")
