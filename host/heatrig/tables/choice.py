"""Chooses the column of a table for each channel: as a rig file names them, or by their headings and values."""

import difflib
import re
import shlex
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import partial

from heatrig.errors import InputError, listed
from heatrig.experiments.registry import experiment_of
from heatrig.physics import fluid, units
from heatrig.records import CONDITIONS, LABELS
from heatrig.rig.model import Rig
from heatrig.rig.sections import Sensor
from heatrig.tables import cells, quantities
from heatrig.tables.columns import Column
from heatrig.tables.guesses import in_kelvins, is_air, is_clock, temperature_columns
from heatrig.tables.meters import read_meters
from heatrig.tables.quantities import DROP, FLOWS, QUANTITIES
from heatrig.tables.table import Table

_POWER = ("voltage_V", "current_A", "power_W")


@dataclass(frozen=True)
class ColumnChoice:
    rig: Rig
    sensors: dict[str, Column]
    meters: dict[str, Column]  # by their names in QUANTITIES
    judged: tuple[str, ...] = ()  # the sensors on the surface in question, if they are not all of the rig's
    labels: dict[str, Column] = field(default_factory=dict)  # by their names in LABELS


class OtherTableError(InputError):
    """A table has too few of a rig's sensors to be a table of that rig."""


def rig_columns(
    table: Table,
    times: Sequence[Column],
    elsewhere: Collection[str],
    rig: Rig,
    exclude: Collection[str],
    typed: Collection[str] = (),
    needs: Collection[str] = (),
) -> ColumnChoice:
    """All that the experiment needs, except a "power" or "flow" that is `typed`, and what is given `elsewhere`.

    `needs` replaces the experiment's own.
    """
    if not needs and experiment_of(rig).reduces_series:
        return _columns_in_order(table, times, rig)
    needs, uses = needs or experiment_of(rig).needs, ({"time": times[-1]} if times else {})
    if unknown := [name for name in table.options.map if name not in (*rig.names, *QUANTITIES, *LABELS, "time")]:
        raise table.error(
            f"--map {unknown[0]}: that is neither a sensor of the rig nor one of {', '.join(QUANTITIES)}."
        )
    sensors = {name: found for name in rig.names if name not in exclude and (found := table.mapped(name, rig.columns))}
    others, labels = quantities.find_quantities(table, rig), quantities.find_labels(table, rig)
    given, needs = {*others, *elsewhere}, tuple(set(needs) - set(typed))
    lacking = [name for name in rig.names if name not in exclude and name not in sensors]
    if DROP in given and not any(rig.sensors[name].role == "wall" for name in sensors) and not given & set(_POWER):
        table.notes.append("It has no power and no wall temperatures, so its rows are taken as unheated.")
        needs, lacking = tuple(set(needs) - {"power"}), [name for name in lacking if rig.sensors[name].role == "inlet"]
    meters = [name for name in ("voltage_V", "current_A") if name not in given]
    problems = [_no_sensor(table, name, {*sensors.values(), *others.values()}) for name in lacking]
    if "power" in needs and "power_W" not in given and meters:
        problems.append(
            f"there is no column for {' and '.join(meters)} (or power_W). Give --map {meters[0]}=HEADING, --map "
            "power_W=HEADING or --set power_W=VALUE."
        )
    if "flow" in needs and not given & set(FLOWS):
        problems.append(
            f"there is no column for the flow ({', '.join(FLOWS[:-1])} or {FLOWS[-1]}). Give --map flow_m3h=HEADING "
            'or --set "flow (L/min)=VALUE".'
        )
    if problems and not table.has_heading:
        raise table.error("there is no heading. Name the columns with --names or --map NAME=colN.")
    if problems:
        problems += table.conflicts
    problems += _contradicted(table, rig, sensors) + quantities.competing_powers(table, rig, others)
    if problems := problems + _unreadable(table.opening(1) if times else table, rig, sensors, others):
        kind = OtherTableError if 2 * len(sensors) < len(lacking) + len(sensors) else InputError
        raise kind(str(table.error(listed(problems))))
    table.note_uses(uses | labels | others | sensors)
    if (
        "flow" in needs
        and "angle_deg" not in elsewhere
        and not any(others["angle_deg"].cells if "angle_deg" in others else ())
    ):
        table.notes.append("No angle is given, so the tube is taken as level. --set angle_deg=90 changes that.")
    return ColumnChoice(rig, sensors, others, labels=labels)


def _no_sensor(table: Table, name: str, taken: Collection[Column]) -> str:
    free = [column.heading for column in table.columns if column not in taken and column.mostly(cells.is_number)]
    heading = next(iter(difflib.get_close_matches(name, free, n=1)), "HEADING")
    otherwise = f"--set {name}=VALUE" if name == "ambient" else f"--exclude {name}"
    return f"there is no column for {name}. Give --map {shlex.quote(f'{name}={heading}')}, or {otherwise}."


def _contradicted(table: Table, rig: Rig, sensors: dict[str, Column]) -> list[str]:
    """An oil may really enter at 300 °C."""
    cool = ("ambient", "inlet") if fluid.is_air(rig.fluid) or rig.fluid.casefold() == "water" else ("ambient",)
    found = (in_kelvins(table, column) for name, column in sensors.items() if rig.sensors[name].role in cool)
    return list(filter(None, found))[:1]


def _unreadable(table: Table, rig: Rig, sensors: dict[str, Column], meters: dict[str, Column]) -> list[str]:
    """The first problem of each column."""
    reads: list[Callable[[], object]] = [
        partial(table.temperatures_C, table.same(column), rig.thermocouple) for column in sensors.values()
    ]
    reads += [partial(read_meters, table, {name: column}, rig) for name, column in meters.items()]
    notes, problems = list(table.notes), []
    for read in reads:
        try:
            read()
        except InputError as error:
            problems.append(str(error).removeprefix(f"{table.source}: "))
    table.notes[:] = notes
    return problems


def _columns_in_order(table: Table, times: Sequence[Column], rig: Rig) -> ColumnChoice:
    """The sensors by their names; or else the table's temperatures, in the order of the rig's."""
    found = {name: column for name in rig.names if (column := table.mapped(name, rig.columns))}
    walls, airs = ([rig.names[i] for i in rig.indices(role)] for role in ("wall", "ambient"))
    free = [
        column for column in table.columns if column not in (*times, *found.values()) and not is_clock(table, column)
    ]
    found |= zip([name for name in airs if name not in found], filter(is_air, free), strict=False)
    if not found.keys() & set(walls):
        found |= zip(walls, temperature_columns(table, [c for c in free if not is_air(c)]), strict=False)
    if not found.keys() & set(walls):
        raise table.error(f"no column looks like a temperature. Name one with --map {walls[0]}=HEADING.")
    table.note_uses(found)
    return ColumnChoice(rig, found, {})


def any_columns(
    table: Table, times: Sequence[Column], elsewhere: Collection[str], rig: Rig | None, columns: Sequence[str]
) -> ColumnChoice:
    """Whatever temperatures a log has. If they are not the sensors of `rig`, a rig is made up that only names them."""
    known = rig or Rig.model_construct(name="unknown", sensors={})
    free, named = (
        [column for column in table.columns if column not in times and not is_clock(table, column)],
        partial(table.mapped, rig_columns=known.columns),
    )
    air_names = [known.names[i] for i in known.indices("inlet") or known.indices("ambient")]
    air = next(filter(None, map(named, (*air_names, "ambient", "inlet"))), None) or next(filter(is_air, free), None)
    walls = [
        *(known.names[i] for i in known.indices("wall")),
        *(name for name in table.options.map if name.startswith("wall")),
    ]
    surface = (
        {name: named(name) or table.require(name) for name in columns}
        or {name: found for name in walls if (found := named(name))}
        or {_distinct_name(c, table, free): c for c in temperature_columns(table, [c for c in free if c is not air])}
    )
    if not surface:
        raise table.error("no column looks like a temperature. Name the columns with --columns.")
    air = None if air in surface.values() else air
    if rig and air and (problem := in_kelvins(table, air)):
        raise table.error(problem)
    fits = surface.keys() <= known.sensors.keys() and bool(air_names or not air)
    # Sensors in the insulation and the end pieces show the slow modes best, so they help although they are not judged.
    others = (
        {name: named(name) for name in known.names}
        if fits
        else {c.name: c for c in free if re.match("(lag|end)_", c.name)}
    )
    sensors = surface | {name: c for name, c in others.items() if c and c not in surface.values() and not columns}
    if air and air not in sensors.values():
        sensors[next(name for name in (*air_names, "air", f"col{air.index + 1}") if name not in sensors)] = air
    if not fits:
        roles = {name: "wall" if name in surface else "ambient" if c is air else "other" for name, c in sensors.items()}
        common = {key: getattr(known, key) for key in ("name", "thermocouple", "steady", "columns")}
        known = Rig.model_construct(
            **common, sensors={name: Sensor.model_construct(role=role) for name, role in roles.items()}
        )
    meters = _usable_meters(table, known, [*times, *surface.values()])
    table.note_uses(({"time": times[-1]} if times else {}) | sensors | meters)
    if not table.options.temperature_unit and not all(column.unit for column in surface.values()):
        table.notes.append("Temperatures with no unit are taken as °C. --temperature-unit changes that.")
    return ColumnChoice(known, sensors, meters, tuple(surface))


def _usable_meters(table: Table, rig: Rig, taken: Collection[Column]) -> dict[str, Column]:
    """Without one whose unit does not fit, such as a power in per cent."""
    found = {}
    for name, column in quantities.find_quantities(table, rig).items():
        if column not in taken and column.mostly(cells.is_number) and (rig.size_mm or name not in CONDITIONS):
            try:
                read_meters(table.opening(1), {name: column}, rig)
                found[name] = column
            except InputError as error:
                table.notes.append(f"{name} is not used: {str(error).removeprefix(f'{table.source}: ')}")
    return found


def _distinct_name(column: Column, table: Table, among: Sequence[Column]) -> str:
    if not table.form:
        table.find(column.heading)  # which refuses a heading that was typed twice
    others = [units.key(name) for other in among if other is not column for name in (other.name, other.heading)]
    return next(
        (name for name in (column.name, column.heading) if units.key(name) not in others), f"col{column.index + 1}"
    )
