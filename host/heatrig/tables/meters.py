"""A rig's meters and conditions, from the columns of a sheet, a log or a table of settings."""

from collections.abc import Mapping

import numpy as np

from heatrig.channels.samples import LOGGED_METERS, METERS, Other
from heatrig.rig.model import TubeRig
from heatrig.tables import quantities
from heatrig.tables.columns import Column
from heatrig.tables.quantities import FLOWS
from heatrig.tables.table import Table

CONDITIONS = ("angle_deg", "calming_m", "pressure_Pa")
_OTHER = len(METERS)
POWERS, FLOW_PLACES = [0, 1, _OTHER + Other.WATTS], [2, *range(_OTHER + Other.VOLUME_m3h, LOGGED_METERS)]
_PLACES = dict(zip(("voltage_V", "current_A", "power_W"), POWERS, strict=True))
_PLACES |= dict(zip(("manometer", "volume", "velocity", "mass"), FLOW_PLACES, strict=True))
_PLACES |= {name: LOGGED_METERS + i for i, name in enumerate(CONDITIONS)}
WIDTH = LOGGED_METERS + len(CONDITIONS)


def read_meters(table: Table, columns: Mapping[str, Column], rig: TubeRig) -> tuple[np.ndarray, list[str]]:
    """By row, the logged meters and then CONDITIONS, with NaN for any that is not given; and warnings."""
    found, warnings = np.full((len(table.lines), WIDTH), np.nan), []
    for name, column in columns.items():
        if name in FLOWS:
            flow = quantities.flows(table, name, table.same(column), rig)
            found[:, _PLACES[flow.meter]] = np.fmax(flow.values, found[:, _PLACES[flow.meter]])
            warnings += [flow.warning] * bool(flow.warning)
        else:
            found[:, _PLACES[name]] = quantities.numbers(table, name, table.same(column), rig)
    return found, warnings
