"""Typed sheets: one row a point, or one column, read by hand."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from heatrig.channels.average import Average
from heatrig.channels.calibration import Calibration
from heatrig.channels.channel import METERS, Channels, Fault
from heatrig.channels.point import Point
from heatrig.channels.samples import Samples
from heatrig.channels.stuck import without_stuck
from heatrig.experiments.registry import experiment_of
from heatrig.physics.fluid import is_air
from heatrig.records import CONDITIONS
from heatrig.rig.model import Rig
from heatrig.tables.averaging import averaged_rows
from heatrig.tables.choice import ColumnChoice
from heatrig.tables.meters import FLOW_PLACES, PLACES, read_meters
from heatrig.tables.quantities import DROP, FLOWS, pressure_drops, texts
from heatrig.tables.table import Table

_INLET_AIR_C = (-50, 150)


def blank_sheet(rig: Rig) -> list[str]:
    """The headings of a sheet that the rig's command reads with no options."""
    experiment, usual = experiment_of(rig), "manometer_mmH2O" if rig.flow.orifice_mm else "flow_m3h"
    others = ["time_s"] * experiment.reduces_series + ["angle_deg"] * ("angle_deg" in experiment.settings)
    others += (["power_W"] if "power_W" in rig.columns else ["voltage_V", "current_A"]) * ("power" in experiment.needs)
    others += [next((name for name in FLOWS if name in rig.columns), usual)] * ("flow" in experiment.needs)
    others += [DROP] * bool(rig.pressure_drop) + ["velocity_m_s"] * (not (rig.size_mm or experiment.reduces_series))
    return [
        *(rig.columns.get(name, name) for name in others),
        *(rig.columns.get(name, f"{name} (C)") for name in rig.names),
    ]


def sheet_points(table: Table, choice: ColumnChoice, calibration: Calibration, exclude: Collection[str]) -> list[Point]:
    if table.options.settings:
        raise table.error("--settings is for a time log, and this file is read as a sheet of points. Use --set.")
    rig, columns, rows, count = choice.rig, choice.meters, len(table.lines), len(choice.rig.names)
    values, warnings = read_meters(table, columns, rig, dittos=True)
    channels, readings = (
        Channels.of(rig, METERS.values()),
        [table.by_sensor_C(rig, choice.sensors), values[:, : len(METERS)]],
    )
    samples = calibration.apply(without_stuck(Samples.of(channels, np.arange(rows), np.hstack(readings)), rig))
    inlet_C = samples.column("inlet")
    if is_air(rig.fluid) and np.mean(odd := (inlet_C < _INLET_AIR_C[0]) | (inlet_C > _INLET_AIR_C[1])) > 0.5:
        row = int(np.argmax(odd))
        raise table.error(
            f"{table.place(row)}: the inlet is at {inlet_C[row]:.0f} °C. If that is not °C, give --temperature-unit."
        )
    needed = (*rig.names, *("voltage", "current") * ("voltage_V" in columns and "power_W" not in columns))
    scatter, still = np.zeros(samples.values.shape), np.zeros(count)
    scatter[:, :count] = rig.uncertainty.typed_reading_K
    if DROP in columns:
        drop_Pa, step_Pa = pressure_drops(table, table.same(columns[DROP]), rig)
        fluctuation_Pa = drop_Pa * rig.uncertainty.typed_pressure_drop_percent / 100
        scatter[:, channels.by_role["pressure drop"]] = np.hypot(step_Pa / np.sqrt(12), fluctuation_Pa)
    points, words = [], {name: texts(table, column) for name, column in choice.labels.items()}
    for row, (read, faults) in enumerate(zip(samples.values, samples.faults, strict=True)):
        labels: dict[str, Any] = {name: each[row] for name, each in words.items() if each[row]}
        labels |= {name: float(value) for name in CONDITIONS if np.isfinite(value := values[row, PLACES[name]])}
        if "angle_deg" in columns.keys() - labels.keys() and any(columns["angle_deg"].cells):
            raise table.error(f"{table.place(row)} has no angle. Fill it in.")
        if np.isfinite(values[row, FLOW_PLACES]).sum() > 1:
            raise table.error(f"{table.place(row)} gives the flow in two ways. Keep one.")
        missing = {
            name: "excluded" if name in exclude else Fault(fault or Fault.NO_READING).text
            for name, value, fault in zip(channels.names, read, faults, strict=True)
            if np.isnan(value) and name in needed
        }
        mean, label = (
            Average(channels, read, scatter[row], missing, tuple(warnings)),
            f"{Path(table.source).name} {table.place(row)}",
        )
        points.append(Point(label, mean, still, still, labels, calibration, emulated=table.emulated))
    return [averaged_rows(table, points, rig)] if table.options.average else points
