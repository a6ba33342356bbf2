"""A rig file for the columns of somebody's table, with blanks for what only the user knows."""

import json
import re
from collections.abc import Callable
from pathlib import Path

from heatrig.channels import units
from heatrig.errors import InputError
from heatrig.rig.model import FORMAT, RESERVED, Rig
from heatrig.tables import guesses, quantities
from heatrig.tables.columns import Column, TableOptions
from heatrig.tables.file import TableFile
from heatrig.tables.table import Table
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
_SIZES = {
    "tube": {
        "bore_mm": "the tube's inside diameter, in mm",
        "outside_mm": "its outside diameter, in mm",
        "length_mm": "its heated length, in mm",
        "conductivity_W_mK": "its conductivity, in W/m K (copper 380, aluminium 200, brass 110, stainless steel 15)",
    },
    "body": {
        "mass_kg": "the body's mass, in kg",
        "heat_capacity_J_kgK": "its heat capacity, in J/kg K (aluminium 900, copper 385)",
        "area_m2": "its surface, in m²",
        "length_scale_mm": "the length in its Nu, such as a cylinder's diameter, in mm",
    },
}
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


def draft(path: Path, options: TableOptions, ask: Ask) -> tuple[str, list[str]]:
    """The rig file's text, and notes on what each column was taken for."""
    table = TableFile(path, options).head
    meters = quantities.find_quantities(table, Rig.model_construct(columns={}))
    sensors = _sensors(table, meters)
    roles = {name: _role(column) for name, column in sensors.items()}
    ducted = bool(meters.keys() & set(quantities.FLOWS)) or "outlet" in roles.values()
    usual = "tube" if ducted else "body"
    section = str(
        ask(f"the experiment: tube (heated, with a flow) or body (cooling). It looks like a {usual}", str) or usual
    )
    if section not in _SIZES:
        raise InputError(f"The experiment must be tube or body, and not {section}.")

    lines = [
        f"# heatrig rig file, for tables like {_text(path.name)}. Replace each {_text(None)}, and check each role."
    ]
    lines += [
        f"format = {FORMAT}",
        f"name = {_text(path.stem[:100])}",
        f"fluid = {_text(ask(_FLUID, str))}  # {_FLUID}",
    ]
    lines += [
        "",
        f"[{section}]",
        *(f"{key} = {_text(ask(what, float))}  # {what}" for key, what in _SIZES[section].items()),
    ]
    if section == "tube":
        lines += ["outlet_mixed = false  # true, if a mixer stands ahead of the outlet sensor", ""]
        lines += ["# [insulation]", "# thickness_mm = 20", "# conductivity_W_mK = 0.04", ""]
        if any(name.startswith("manometer") for name in meters):
            what = "the diameter of the orifice that the manometer is across, in mm"
            lines += ["[flow]", f"orifice_mm = {_text(ask(what, float))}  # {what}", ""]
        lines += ["[steady]", "precision_percent = 1  # of Nu, that the rest of the transient may move it"]
    else:
        lines += ["", "[heater]", "fitted = false"]
    lines += [
        "",
        "[sensors]  # The roles are wall, inlet, outlet, ambient and other. x_mm runs from the start of heating.",
    ]
    unsure = section == "tube" and "inlet" not in roles.values()
    for name, column in sensors.items():
        role = ask(f"the role of {name}: wall, inlet, outlet, ambient or other", str) if unsure else roles[name]
        entry = f"role = {_text(role)}"
        if section == "tube" and role in ("wall", None):
            entry += f", x_mm = {_text(ask(f'the distance of {name} from the start of heating, in mm', float))}"
        unit = _text(column.unit or options.temperature_unit or "°C")[1:-1]
        lines.append(f"{_key(name)} = {{ {entry} }}  # in {unit}")
    used = meters | {name: column for name, column in sensors.items() if name != column.name}
    lines += ["", "[columns]", *(f"{_key(name)} = {_text(column.heading)}" for name, column in used.items())]
    table.note_uses(meters | sensors)
    return "\n".join(lines) + "\n", table.notes
