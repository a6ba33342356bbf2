"""A rig's meters and conditions, from the columns of a sheet, a log or a table of settings."""

from collections.abc import Mapping
from dataclasses import astuple

import numpy as np

from heatrig.arrays import held
from heatrig.channels.channel import FLOW_ROLES, METERS, POWER_ROLES
from heatrig.records import CONDITIONS
from heatrig.rig.model import Rig
from heatrig.tables import quantities
from heatrig.tables.columns import Column
from heatrig.tables.quantities import DROP, FLOWS
from heatrig.tables.table import Table

PLACES = {name: i for i, name in enumerate((*METERS, *CONDITIONS))}  # the columns that `read_meters` gives
POWER_PLACES, FLOW_PLACES = ([PLACES[role] for role in roles] for roles in (POWER_ROLES, FLOW_ROLES))
_ROLES = {"voltage_V": "voltage", "current_A": "current", "power_W": "power"}
_FEWEST_DITTOS = 2  # a single blank under a value is more likely a reading that was missed


def carried_down(values: np.ndarray) -> np.ndarray:
    """Each blank takes the value above it, except a pressure drop's, which holds only for its own flow."""
    return np.where(np.arange(len(PLACES)) == PLACES["pressure drop"], values, held(values))


def read_meters(
    table: Table, columns: Mapping[str, Column], rig: Rig, dittos: bool = False
) -> tuple[np.ndarray, list[str]]:
    """By row, with NaN for what is not given; and warnings. With `dittos`, a lone first value holds for all rows."""
    found, warnings = np.full((len(table.lines), len(PLACES)), np.nan), []
    for name, column in ((name, table.same(column)) for name, column in columns.items()):
        if name in FLOWS:
            role, values, warning = astuple(quantities.flows(table, name, column, rig))
            warnings += [warning] * bool(warning)
        elif name == DROP:
            role, values = "pressure drop", quantities.pressure_drops(table, column, rig)[0]
        else:
            role, values = _ROLES.get(name, name), quantities.numbers(table, name, column, rig)
        alone = name != DROP and (name not in FLOWS or len(columns.keys() & set(FLOWS)) == 1)
        if dittos and alone and len(values) > _FEWEST_DITTOS and np.isfinite(values[0]) and not any(column.cells[1:]):
            values[:] = values[0]
            warnings.append(f"{column.heading} is given only once, and is taken for every point.")
        found[:, PLACES[role]] = np.fmax(values, found[:, PLACES[role]])
    return found, warnings
