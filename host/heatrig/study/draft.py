"""A rig file for the columns of somebody's table, with blanks for what only the user knows."""

import json
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from heatrig.channels import units
from heatrig.errors import InputError
from heatrig.rig.model import FORMAT, RESERVED, Rig
from heatrig.rig.sections import FlowSection, PressureDropSection
from heatrig.tables import guesses, quantities
from heatrig.tables.columns import Column, TableOptions
from heatrig.tables.file import TableFile
from heatrig.tables.table import Table
from heatrig.tables.workbooks import SeveralWorksheetsError
from heatrig.textfiles import BLANK

Ask = Callable[[str, type], object]  # from a question and the type of its answer. None leaves a blank

_ROLES = {
    "inlet": re.compile(
        r"(t|tc|temp|temperature)?(air|water|oil|fluid)?(in|inlet|入|入口|进口)\d?(temp|temperature|温度)?"
    ),
    "outlet": re.compile(
        r"(t|tc|temp|temperature)?(air|water|oil|fluid)?(out|outlet|exit|出|出口)\d?(temp|temperature|温度)?"
    ),
}
_TUBE = {
    "bore_mm": "the tube's inside diameter, in mm",
    "outside_mm": "its outside diameter, in mm",
    "length_mm": "its heated length, in mm",
    "conductivity_W_mK": "its conductivity, in W/m K (copper 380, aluminium 200, brass 110, stainless steel 15)",
}
_SURFACE = {
    "area_m2": "its surface, in m²",
    "length_scale_mm": "the length in its Nu, such as a cylinder's diameter, in mm",
}
_EMISSIVITY = {"emissivity": "its emissivity (polished metal 0.05, paint 0.9)"}
# By experiment: its section of the rig file, and the keys to ask for.
EXPERIMENTS = {
    "tube": ("tube", _TUBE),
    "jacket": ("tube", _TUBE),
    "body": ("body", {"shape": "the body's shape: cylinder, sphere, plate or other", **_SURFACE, **_EMISSIVITY}),
    "cooling": (
        "body",
        {
            "mass_kg": "the body's mass, in kg",
            "heat_capacity_J_kgK": "its heat capacity, in J/kg K (aluminium 900, copper 385)",
            **_SURFACE,
        },
    ),
    "fin": (
        "fin",
        {
            "diameter_mm": "the fin's diameter, in mm",
            "length_mm": "its length, in mm",
            "conductivity_W_mK": _TUBE["conductivity_W_mK"],
            **_EMISSIVITY,
        },
    ),
}
_KINDS = "tube (heated, with a flow), jacket (a tube in steam), body (heated, steady), cooling (a body) or fin"
_FEWEST_ON_A_FIN, _FIN_FALL, _ROOM_C = (
    3,
    0.2,
    20.0,
)  # a fin's temperature falls by that share of its rise above the room
_FLUID = "the fluid: air, water, or another name of CoolProp's"


def _text(value: object) -> str:
    """As TOML."""
    return json.dumps(BLANK if value is None else value, ensure_ascii=False).replace("\x7f", "")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _text(name)


def _role(column: Column) -> str:
    named = (role for role, pattern in _ROLES.items() if pattern.fullmatch(units.key(column.name)))
    return next(named, "ambient" if guesses.is_air(column) else "wall")


def _sensors(table: Table, meters: dict[str, Column]) -> dict[str, Column]:
    free = [c for c in table.columns if c not in meters.values() and not guesses.is_clock(table, c)]
    if not table.has_heading and len(first := table.numbers(free[0])) > guesses.Guessing.fewest_rows:
        free = free[1:] if np.all(np.diff(first) > 0) else free  # it is the time
    by_role = [c for c in free if _role(c) != "wall" and c.quantity in (None, "temperature") and not c.spare]
    found: dict[str, Column] = {}
    for column in sorted({*by_role, *guesses.temperature_columns(table, free)}, key=lambda each: each.index):
        taken = column.name.casefold() in {*RESERVED, *map(str.casefold, found)} or not column.name.isprintable()
        found[f"col{column.index + 1}" if taken else column.name[:64]] = column
    if not found:
        raise table.error(
            "no column looks like a temperature. Put a unit, such as (C), in the headings of those that are."
        )
    return found


def _guess(table: Table, meters: dict[str, Column], roles: dict[str, str], walls: list[Column]) -> str:
    powered = bool(meters.keys() & {"power_W", "voltage_V"})
    if meters.keys() & set(quantities.FLOWS) - {"velocity_m_s"} or "outlet" in roles.values():
        return "tube" if powered or len(walls) > 1 else "jacket"
    if len(walls) >= _FEWEST_ON_A_FIN:
        celsius = np.nan_to_num([table.temperatures_C(column, None) for column in walls], nan=_ROOM_C)
        hottest_C = celsius[:, np.argmax(celsius.sum(axis=0))]
        if np.ptp(hottest_C) > _FIN_FALL * (hottest_C.max() - _ROOM_C) > 0:
            return "fin"
    return "body" if powered else "cooling"


def _asked(ask: Ask, keys: dict[str, str]) -> list[str]:
    return [f"{key} = {_text(ask(what, str if key == 'shape' else float))}  # {what}" for key, what in keys.items()]


def _sections(experiment: str, meters: dict[str, Column], ask: Ask) -> list[str]:
    section, keys = EXPERIMENTS[experiment]
    lines = ["", f"[{section}]", *_asked(ask, keys)]
    if experiment == "cooling":
        return [*lines, "", "[heater]", "fitted = false"]
    if section == "tube":
        lines += ['heated = "jacket"'] * (experiment == "jacket")
        lines += ["outlet_mixed = false  # true, if a mixer stands ahead of the outlet sensor"]
        lines += ["", "# [insulation]", "# thickness_mm = 20", "# conductivity_W_mK = 0.04"] * (experiment == "tube")
        if any(name.startswith("manometer") for name in meters):
            what = "the diameter of the orifice that the manometer is across, in mm"
            lines += ["", "[flow]", *_asked(ask, {"orifice_mm": what})]
        if quantities.DROP in meters:
            lines += ["", "[pressure_drop]", *_asked(ask, {"length_mm": "the distance between the taps, in mm"})]
            lines += ['gauge = "transducer"  # or "u-tube"']
    else:
        lines += ['orientation = "horizontal"  # or "vertical"']
        lines += ["# loss_W_K = 0.01  # through the ends and the supports"] * (experiment == "body")
    precision = ["", "[steady]", "precision_percent = 1  # of Nu, that the rest of the transient may move it"]
    return lines + precision * (experiment != "jacket")


def _first_table(path: Path, options: TableOptions) -> Table:
    try:
        return TableFile(path, options).head
    except SeveralWorksheetsError as several:
        table = TableFile(path, replace(options, sheet=several.names[0])).head
        table.notes.append(f"The columns are those of worksheet {several.names[0]}. --sheet chooses another.")
        return table


def draft(path: Path, options: TableOptions, ask: Ask, experiment: str | None = None) -> tuple[str, list[str], str]:
    """The rig file's text, notes on what each column was taken for, and the experiment."""
    table = _first_table(path, options)
    orifice, taps = FlowSection(orifice_mm=1), PressureDropSection(length_mm=1)  # so that either is recognised
    meters = quantities.find_quantities(table, Rig.model_construct(columns={}, flow=orifice, pressure_drop=taps))
    sensors = _sensors(table, meters)
    roles = {name: _role(column) for name, column in sensors.items()}
    if not experiment:
        usual = _guess(table, meters, roles, [sensors[name] for name, role in roles.items() if role == "wall"])
        experiment = str(ask(f"the experiment: {_KINDS}. It looks like: {usual}", str) or usual)
        table.notes.append(f"The experiment is taken to be: {experiment}. --experiment changes that.")
    if experiment not in EXPERIMENTS:
        raise InputError(f"The experiment must be one of {', '.join(EXPERIMENTS)}, and not {experiment}.")
    section = EXPERIMENTS[experiment][0]
    origin = {"tube": "the start of heating", "fin": "the base"}.get(section)
    lines = [
        f"# heatrig rig file, for tables like {_text(path.name)}. Replace each {_text(None)}, and check each role.",
        f"format = {FORMAT}",
        f"name = {_text(path.stem[:100])}",
        f"fluid = {_text(ask(_FLUID, str))}  # {_FLUID}",
        *_sections(experiment, meters, ask),
        "",
        "[sensors]  # The roles are wall, inlet, outlet, ambient and other."
        + f" x_mm runs from {origin}." * bool(origin),
    ]
    unsure, walls = section == "tube" and "inlet" not in roles.values(), list(roles.values()).count("wall")
    for name, column in sensors.items():
        role = ask(f"the role of {name}: wall, inlet, outlet, ambient or other", str) if unsure else roles[name]
        entry = f"role = {_text(role)}"
        if origin and role in ("wall", None) and (experiment != "jacket" or walls > 1):
            entry += f", x_mm = {_text(ask(f'the distance of {name} from {origin}, in mm', float))}"
        unit = _text(column.unit or options.temperature_unit or "°C")[1:-1]
        lines.append(f"{_key(name)} = {{ {entry} }}  # in {unit}")
    lines += ["wall = {}  # The table has no column for it, so give --set wall=VALUE"] * (
        experiment == "jacket" and not walls
    )
    used = meters | {name: column for name, column in sensors.items() if name != column.name}
    lines += ["", "[columns]", *(f"{_key(name)} = {_text(column.heading)}" for name, column in used.items())]
    table.note_uses(meters | sensors)
    return "\n".join(lines) + "\n", table.notes, experiment
