"""The heater's power and the flow, from whichever columns of a log give them."""

from collections.abc import Collection, Mapping

import numpy as np

from heatrig.channels.settling import mass_flow_kg_s
from heatrig.errors import InputError
from heatrig.physics.fluid import ATMOSPHERE_Pa
from heatrig.rig.model import Rig, TubeRig
from heatrig.tables import cells, quantities
from heatrig.tables.columns import Column
from heatrig.tables.quantities import FLOWS
from heatrig.tables.table import Table


def find_meters(table: Table, rig_columns: Mapping[str, str], taken: Collection[Column]) -> dict[str, Column]:
    found = quantities.find_quantities(table, rig_columns)
    power = ("voltage_V", "current_A") if {"voltage_V", "current_A"} <= found.keys() else ("power_W",)
    return {
        name: c
        for name, c in found.items()
        if name in (*power, *FLOWS) and c not in taken and c.mostly(cells.is_number)
    }


def power_W(table: Table, meters: Mapping[str, Column]) -> np.ndarray:
    """NaN if it is not logged, or is in a unit that is not one of power, such as per cent."""
    try:
        if "power_W" in meters:
            return table.values(meters["power_W"], "power", "W")
        if "voltage_V" in meters and "current_A" in meters:
            return np.asarray(
                table.values(meters["voltage_V"], "voltage", "V") * table.values(meters["current_A"], "current", "A")
            )
    except InputError as error:
        table.notes.append(f"the power is not used: {str(error).removeprefix(f'{table.source}: ')}")
    return np.full(len(table.lines), np.nan)


def flow(table: Table, meters: Mapping[str, Column], rig: Rig | None, inlet_C: np.ndarray) -> np.ndarray:
    """In kg/s for a tube. With none, only its changes matter, so any unit will do."""
    name = next((name for name in FLOWS if name in meters), None)
    if name is None:
        return np.full(len(table.lines), np.nan)
    if not isinstance(rig, TubeRig):
        values = table.numbers(meters[name])
        return np.sqrt(np.maximum(values, 0)) if name.startswith("manometer") else values
    read = quantities.flows(table, name, meters[name], rig)
    if read.meter == "mass":
        return read.values
    ways = (read.values, None) if read.meter == "manometer" else (None, read.values)
    return mass_flow_kg_s(rig, inlet_C, ATMOSPHERE_Pa, *ways)
