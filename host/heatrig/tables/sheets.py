"""Typed sheets: one row a point, read by hand."""

from pathlib import Path

import numpy as np

from heatrig.analysis.air import ATMOSPHERE_Pa
from heatrig.analysis.tube.point import Point
from heatrig.measure.calibration import Calibration
from heatrig.measure.scatter import point_scatter
from heatrig.rig.model import TubeRig
from heatrig.tables import units
from heatrig.tables.table import Column, Table, TableOptions

# heatrig's name: its other names, its quantity, and the unit of a heading that has none.
_QUANTITIES: dict[str, tuple[tuple[str, ...], str, str | None]] = {
    "angle_deg": (("angle", "inclination"), "angle", "deg"),
    "voltage_V": (("voltage", "volts"), "voltage", "V"),
    "current_A": (("current", "amps"), "current", "A"),
    "manometer_Pa": (("manometer", "dp"), "pressure", None),
    "manometer_mmH2O": ((), "pressure", None),
    "flow_m3h": (("flow",), "flow", None),
    "calming_m": (("calming",), "length", "m"),
    "pressure_Pa": (("pressure", "barometer"), "pressure", "Pa"),
}
_FLOWS = ("manometer_Pa", "manometer_mmH2O", "flow_m3h")
_RANGES = {"angle_deg": (-180, 180), "pressure_Pa": (50e3, 120e3), "calming_m": (0, 100)}
_INLET_C = (-50, 150)
_OPEN_METER = 9998  # loggers write a dead channel as 9999 or more


def read_sheet(
    path: Path,
    rig: TubeRig,
    options: TableOptions | None = None,
    calibration: Calibration | None = None,
    exclude: tuple[str, ...] = (),
    needs_flow: bool = True,
) -> tuple[list[Point], list[str]]:
    """The points, and notes on what each column was taken for."""
    table, calibration = Table(path, options), calibration or Calibration()
    sensors, others = _columns(table, rig, exclude, needs_flow)
    absent = np.full(len(table.lines), np.nan)
    celsius = table.by_sensor_C(rig.names, sensors)
    if calibration.sensors:
        celsius = calibration.correct_C(rig.names, celsius)
    numbers = {name: _numbers(table, name, column) for name, column in others.items()}
    manometer_Pa = np.fmax(numbers.get("manometer_Pa", absent), numbers.get("manometer_mmH2O", absent))
    if calibration.board is None:  # a board's zero is its own SDP810's, and not this manometer's
        manometer_Pa -= calibration.manometer_zero_Pa
    flow_m3h = numbers.get("flow_m3h", absent)

    points = []
    for row, line in enumerate(table.lines):
        if not np.isnan(manometer_Pa[row] + flow_m3h[row]):
            raise table.error(f"line {line} has both a manometer reading and a flow; keep one")
        if np.isnan(numbers.get("angle_deg", np.zeros(len(absent)))[row]):
            raise table.error(f"line {line} has no angle")
        inlet_C = celsius[row, rig.indices("inlet")[0]]
        if inlet_C < _INLET_C[0] or inlet_C > _INLET_C[1]:
            raise table.error(f"line {line}: the inlet is at {inlet_C:.0f} °C; is --temperature-unit needed?")
        given = {name: float(values[row]) for name, values in numbers.items() if not np.isnan(values[row])}
        volts = float(calibration.correct_meter("voltage", given.get("voltage_V", np.nan)))
        amps = float(calibration.correct_meter("current", given.get("current_A", np.nan)))
        by_manometer = not np.isnan(manometer_Pa[row])
        unread = [name for name, value in zip(rig.names, celsius[row], strict=True) if np.isnan(value)]
        points.append(
            Point(
                label=f"{path.name} line {line}",
                temperature_C=celsius[row],
                to_go_K=np.zeros(len(rig.names)),
                voltage_V=volts,
                current_A=amps,
                scatter=point_scatter(
                    rig,
                    calibration,
                    logged=False,
                    trusted=True,
                    voltage_V=volts,
                    current_A=amps,
                    by_manometer=by_manometer,
                ),
                manometer_Pa=float(manometer_Pa[row]) if by_manometer else None,
                flow_m3h=given.get("flow_m3h"),
                flow_gain=calibration.flow_gain,
                lagging_W_K=calibration.lagging_W_K,
                angle_deg=given.get("angle_deg", 0.0),
                calming_m=given.get("calming_m", rig.tube.calming_m),
                pressure_Pa=given.get("pressure_Pa", ATMOSPHERE_Pa),
                missing={name: "excluded" if name in exclude else "no reading" for name in unread},
                emulated=table.emulated,
            )
        )
    return points, table.notes


def _columns(
    table: Table, rig: TubeRig, exclude: tuple[str, ...], needs_flow: bool
) -> tuple[dict[str, Column], dict[str, Column]]:
    if unknown := [name for name in table.options.map if name not in (*rig.names, *_QUANTITIES)]:
        raise table.error(
            f"--map {unknown[0]}: that is neither a sensor of the rig nor one of {', '.join(_QUANTITIES)}"
        )
    sensors = {name: found for name in rig.names if name not in exclude and (found := table.mapped(name, rig.columns))}
    others = {name: found for name in _QUANTITIES if (found := table.mapped(name, rig.columns))}
    for name, (aliases, _, _) in _QUANTITIES.items():
        settled = name in others or (name in _FLOWS and any(flow in others for flow in _FLOWS))
        if not settled and aliases and (found := table.find(*aliases)):
            others[name] = found
    needed = [
        *(name for name in rig.names if name not in exclude),
        "voltage_V",
        "current_A",
        *["angle_deg"] * needs_flow,
    ]
    lacking = [name for name in needed if name not in sensors | others]
    if needs_flow and not any(flow in others for flow in _FLOWS):
        lacking.append("manometer_mmH2O, manometer_Pa or flow_m3h")
    if lacking and not table.has_heading:
        raise table.error("there is no heading; name the columns with --names or --map NAME=colN")
    if lacking:
        more = f" and {len(lacking) - 4} more" if len(lacking) > 4 else ""
        raise table.error(
            f"no column for {', '.join(lacking[:4])}{more}. Name it with --map NAME=HEADING, "
            "or do without a sensor with --exclude"
        )
    table.note_uses(others | sensors)
    return sensors, others


def _numbers(table: Table, name: str, column: Column) -> np.ndarray:
    _, quantity, default_unit = _QUANTITIES[name]
    # A column that the user mapped to manometer_mmH2O is in that unit, unless its own heading says otherwise.
    if units.key(column.name) not in ("manometer", "dp", "flow"):
        default_unit = units.split_heading(name)[1]
    values = table.values(column, quantity, default_unit)
    if name not in _RANGES:
        return np.where(values < _OPEN_METER, values, np.nan)
    low, high = _RANGES[name]
    if len(wrong := np.flatnonzero((values < low) | (values > high))):
        raise table.error(f"line {table.lines[wrong[0]]}: {name} is {values[wrong[0]]:g}, outside {low:g} to {high:g}")
    return values
