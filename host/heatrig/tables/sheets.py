"""Typed sheets: one row a point, or one column, read by hand."""

from collections.abc import Collection, Mapping
from itertools import compress
from pathlib import Path

import numpy as np

from heatrig.channels.calibration import Calibration
from heatrig.channels.stuck import responses, stuck
from heatrig.channels.thermocouple import Fault
from heatrig.channels.uncertainty import reading_uncertainty
from heatrig.experiments.duct.point import DuctPoint
from heatrig.physics.fluid import ATMOSPHERE_Pa, is_air
from heatrig.rig.model import BodyRig, Rig, TubeRig
from heatrig.tables import quantities
from heatrig.tables.columns import Column, TableOptions
from heatrig.tables.quantities import FLOWS, QUANTITIES, SPELLINGS, Flows
from heatrig.tables.table import Table

_INLET_AIR_C = (-50, 150)
_FEWEST_DITTOS = 2  # a single blank under a value is likelier a reading that was missed


def blank_sheet(rig: Rig) -> list[str]:
    """The headings of a sheet that the rig's command reads with no options."""
    sensors = [rig.columns.get(name, f"{name} (C)") for name in rig.names]
    if isinstance(rig, BodyRig):
        return ["time_s", *sensors]
    usual = "manometer_mmH2O" if rig.flow.orifice_mm else "flow_m3h"
    power = ["power_W"] if "power_W" in rig.columns else ["voltage_V", "current_A"]
    others = ["angle_deg", *power, next((name for name in FLOWS if name in rig.columns), usual)]
    return [*(rig.columns.get(name, name) for name in others), *sensors]


def read_sheet(
    path: Path,
    rig: TubeRig,
    options: TableOptions | None = None,
    calibration: Calibration | None = None,
    exclude: tuple[str, ...] = (),
    needs_flow: bool = True,
) -> tuple[list[DuctPoint], list[str]]:
    """The points, and notes on what each column was taken for."""
    options, calibration = options or TableOptions(), calibration or Calibration()
    table = Table(path, options, (*rig.names, *rig.columns.values(), *options.map.values(), *SPELLINGS))
    if options.settings:
        raise table.error("--settings is for a time log, and this is read as a sheet of points")
    sensors, others = rig_columns(table, rig, exclude, ("power", "flow") if needs_flow else ("power",))
    celsius = table.by_sensor_C(rig, sensors)
    frozen = stuck(celsius, responses(rig))
    celsius = np.where(frozen, np.nan, celsius)
    if calibration.sensors:
        celsius = calibration.correct_C(rig.names, celsius)
    inlet_C = celsius[:, rig.indices("inlet")[0]]
    if is_air(rig.fluid) and np.mean(odd := (inlet_C < _INLET_AIR_C[0]) | (inlet_C > _INLET_AIR_C[1])) > 0.5:
        row = int(np.argmax(odd))
        raise table.error(f"{table.place(row)}: the inlet is at {inlet_C[row]:.0f} °C; is --temperature-unit needed?")
    numbers = {
        name: quantities.numbers(table, name, column, rig) for name, column in others.items() if name not in FLOWS
    }
    flows = {name: quantities.flows(table, name, column, rig) for name, column in others.items() if name in FLOWS}
    said = [flow.warning for flow in flows.values() if flow.warning]
    for name, values in (numbers | {name: flow.values for name, flow in flows.items() if len(flows) == 1}).items():
        if len(values) > _FEWEST_DITTOS and np.isfinite(values[0]) and not any(others[name].cells[1:]):
            values[:] = values[0]
            said.append(f"{others[name].heading} is given only once, and is taken for every point")

    points = []
    for row in range(len(table.lines)):
        given = {name: float(values[row]) for name, values in numbers.items() if not np.isnan(values[row])}
        if "angle_deg" in numbers.keys() - given.keys() and any(others["angle_deg"].cells):
            raise table.error(f"{table.place(row)} has no angle")
        read = [flow for flow in flows.values() if not np.isnan(flow.values[row])]
        if len({flow.meter for flow in read}) > 1:
            raise table.error(f"{table.place(row)} gives the flow in two ways; keep one")
        flow = read[0] if read else Flows("volume", np.zeros(len(table.lines)))
        value = float(flow.values[row])
        # A board's zero is its own SDP810's, and not this manometer's.
        zero_Pa = calibration.manometer_zero_Pa if calibration.board is None else 0.0
        volts = float(calibration.correct_meter("voltage", given.get("voltage_V", np.nan)))
        amps = float(calibration.correct_meter("current", given.get("current_A", np.nan)))
        meters = None if "power_W" in numbers else (volts, amps)
        unread = [name for name, reading in zip(rig.names, celsius[row], strict=True) if np.isnan(reading)]
        unread += [
            name for name, reading in zip(("voltage", "current"), meters or (), strict=False) if np.isnan(reading)
        ]
        points.append(
            DuctPoint(
                label=f"{path.name} {table.place(row)}",
                temperature_C=celsius[row],
                to_go_K=np.zeros(len(rig.names)),
                power_W=volts * amps if meters else given.get("power_W", np.nan),
                scatter=reading_uncertainty(
                    rig, calibration, logged=False, trusted=True, volts_and_amps=meters, flow=flow.meter
                ),
                manometer_Pa=value - zero_Pa if flow.meter == "manometer" else None,
                flow_m3h=value if flow.meter in ("volume", "velocity") else None,
                mass_flow_kg_s=value if flow.meter == "mass" else None,
                flow_gain=calibration.flow_gain,
                losses=calibration.losses,
                angle_deg=given.get("angle_deg", 0.0),
                calming_m=given.get("calming_m", rig.tube.calming_m),
                pressure_Pa=given.get("pressure_Pa", ATMOSPHERE_Pa),
                missing={name: "excluded" if name in exclude else "no reading" for name in unread}
                | dict.fromkeys(compress(rig.names, frozen[row]), Fault.STUCK.text),
                notes=(*said, *calibration.warnings(rig, celsius[row], True, table.emulated)),
                emulated=table.emulated or calibration.emulated,
            )
        )
    return points, table.notes


def rig_columns(
    table: Table,
    rig: TubeRig,
    exclude: tuple[str, ...],
    needs: Collection[str],
    elsewhere: Collection[str] = (),
    also_used: Mapping[str, Column] | None = None,
) -> tuple[dict[str, Column], dict[str, Column]]:
    """The sensors', and the other quantities'. It `needs` the "power" and the "flow", unless they are `elsewhere`."""
    if unknown := [name for name in table.options.map if name not in (*rig.names, *QUANTITIES, "time")]:
        raise table.error(f"--map {unknown[0]}: that is neither a sensor of the rig nor one of {', '.join(QUANTITIES)}")
    sensors = {name: found for name in rig.names if name not in exclude and (found := table.mapped(name, rig.columns))}
    others = quantities.find_quantities(table, rig.columns)
    given = {*others, *elsewhere}
    lacking = [name for name in rig.names if name not in exclude and name not in sensors]
    meters = [name for name in ("voltage_V", "current_A") if name not in given]
    if "power" in needs and "power_W" not in given and meters:
        lacking.append(f"{' and '.join(meters)} (or power_W)")
    if "flow" in needs and not given & set(FLOWS):
        lacking.append(f"the flow ({', '.join(FLOWS[:-1])} or {FLOWS[-1]})")
    if lacking and not table.has_heading:
        raise table.error("there is no heading; name the columns with --names or --map NAME=colN")
    if lacking:
        more = f" and {len(lacking) - 4} more" if len(lacking) > 4 else ""
        raise table.error(
            f"no column for {', '.join(lacking[:4])}{more}. Name it with --map NAME=HEADING, give a constant with "
            "--set NAME=VALUE, or do without a sensor with --exclude"
        )
    table.note_uses({**(also_used or {}), **others, **sensors})
    if (
        "flow" in needs
        and "angle_deg" not in elsewhere
        and not any(others["angle_deg"].cells if "angle_deg" in others else ())
    ):
        table.notes.append("no angle is given, so the tube is taken as level (--set angle_deg=90 changes that)")
    return sensors, others
