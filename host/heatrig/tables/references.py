"""Typed tables of calibration readings."""

from pathlib import Path

import numpy as np

from heatrig.channels.calibration import MeterName
from heatrig.channels.fitting import Bath
from heatrig.channels.fixed_points import FIXED_POINTS, fixed_point_C, recognise
from heatrig.physics import units
from heatrig.rig.model import Rig
from heatrig.tables import cells
from heatrig.tables.choice import named_sensors
from heatrig.tables.columns import Column, TableOptions
from heatrig.tables.file import read_table

_METER_COLUMNS: dict[MeterName, str] = {"voltage": "voltage_V", "current": "current_A", "flow": "flow_m3h"}


def read_baths(path: Path, rig: Rig, options: TableOptions, pressure_Pa: float) -> tuple[list[Bath], list[str]]:
    """One row a bath. A named fixed point follows the barometer; a reference_C is taken as it stands."""
    table = read_table(path, options)
    named = table.mapped("point", {}, "substance", "bath", "fixed point")
    reference = table.mapped("reference_C", {}, "reference", "true")
    nominal = table.find("boiling", "boiling point")
    barometer = table.mapped("pressure_Pa", {}, "pressure", "barometer")
    if not (named or reference):
        raise table.error(f"there is no column 'point' ({', '.join(FIXED_POINTS)}) or 'reference_C'. Add one.")
    given = {"point": named, "reference_C": reference, "pressure_Pa": barometer}
    uses = {name: column for name, column in given.items() if column}
    sensors = named_sensors(table, rig, rig.names)
    uses |= sensors
    if not sensors:
        # One curve for a whole spool of wire, as the thesis made.
        rest = [c for c in table.columns if c not in (*uses.values(), nominal) and c.mostly(cells.is_number)]
        if len(rest) != 1:
            raise table.error("no column is named for a sensor of the rig. Use --map, or give one column of readings.")
        sensors = dict.fromkeys(rig.names, rest[0])
        uses["every sensor"] = rest[0]
    table.note_uses(uses)
    read_C = table.by_sensor_C(rig, sensors)
    true_C = table.temperatures_C(reference, rig.thermocouple) if reference else np.full(len(table.lines), np.nan)
    pressures_Pa = table.values(barometer, "pressure", "Pa") if barometer else np.full(len(table.lines), np.nan)

    baths = []
    for row, line in enumerate(table.lines):
        fixed = recognise(named.cells[row]) if named else None
        here_Pa = pressure_Pa if np.isnan(pressures_Pa[row]) else float(pressures_Pa[row])
        if not 50e3 <= here_Pa <= 120e3:
            raise table.error(f"line {line}: {here_Pa:g} Pa is not a barometer reading.")
        if np.isfinite(true_C[row]):
            baths.append(Bath(fixed or f"{true_C[row]:g} °C", float(true_C[row]), read_C[row]))
        elif fixed:
            baths.append(Bath(fixed, fixed_point_C(fixed, here_Pa), read_C[row]))
        else:
            raise table.error(f"line {line} has no reference_C, and names none of {', '.join(FIXED_POINTS)}.")
    return baths, table.notes


def read_cold_rig(path: Path, rig: Rig, options: TableOptions) -> tuple[np.ndarray, float, list[str]]:
    """Each sensor's mean over the rows, the manometer's in Pa or NaN, and the reader's notes."""
    table = read_table(path, options)
    sensors = named_sensors(table, rig, rig.names)
    manometer = table.mapped("manometer_Pa", rig.columns, "manometer")
    if len(sensors) < 2:
        raise table.error("fewer than two columns are named for sensors of the rig. Use --map.")
    table.note_uses(sensors | ({"manometer_Pa": manometer} if manometer else {}))
    read_C = np.ma.masked_invalid(table.by_sensor_C(rig, sensors)).mean(axis=0).filled(np.nan)
    return read_C, float(np.mean(table.values(manometer, "pressure", None))) if manometer else np.nan, table.notes


def read_meter_pairs(
    path: Path, options: TableOptions
) -> tuple[dict[MeterName, tuple[np.ndarray, np.ndarray]], list[str]]:
    """What each meter read, and what the reference did."""
    table = read_table(path, options)
    pairs = {}
    uses: dict[str, Column] = {}
    for meter, name in _METER_COLUMNS.items():
        read = table.mapped(name, {}, meter)
        true = table.mapped(f"reference_{name}", {}, f"reference_{meter}")
        if read and true:
            unit = units.split_heading(name)[1]
            pairs[meter] = table.values(read, meter, unit), table.values(true, meter, unit)
            uses |= {name: read, f"reference_{name}": true}
    if not pairs:
        raise table.error(
            "there is no pair of columns such as voltage_V and reference_voltage_V. Add one, for the voltage, "
            "current_A or flow_m3h."
        )
    table.note_uses(uses)
    return pairs, table.notes
