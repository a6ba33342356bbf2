"""What a table may hold besides temperatures, and the headings and units that each goes by."""

import re
import shlex
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np

from heatrig.channels import gauges
from heatrig.errors import InputError
from heatrig.physics import units
from heatrig.physics.fluid import KELVIN, ATMOSPHERE_Pa, fluid_of, is_air
from heatrig.records import LABELS
from heatrig.rig.model import Rig
from heatrig.tables import cells
from heatrig.tables.columns import Column, named_among
from heatrig.tables.table import Table

_DEAD_CHANNEL = re.compile(r"[+-]?(9{4,}([.,](9*|0*))?|32767|65535)(?:0e-1)?")  # as loggers write one


@dataclass(frozen=True)
class Quantity:
    kind: str  # as `units` names it
    aliases: tuple[str, ...] = ()
    symbols: tuple[str, ...] = ()  # too short to mean it unless the unit does too
    span: tuple[float, float] | None = None


DROP = "pressure_drop_Pa"
# In German, French, Spanish, Portuguese, Japanese and Chinese.
_ABROAD = {
    "voltage": "spannung tension tensión voltaje tensão 電圧 电压",
    "current": "strom stromstärke courant intensité corriente intensidad corrente 電流 电流",
    "power": "leistung heizleistung puissance potencia potência 電力 功率",
    "flow": "durchfluss volumenstrom débit caudal vazão 流量",
}
_ANY_DROP = ("dp", "Δp", "delta p")  # of an orifice, or of the tube
QUANTITIES = {
    "angle_deg": Quantity("angle", ("angle", "inclination"), span=(-180, 180)),
    "calming_m": Quantity("length", ("calming",), span=(0, 100)),
    "pressure_Pa": Quantity("pressure", ("pressure", "barometer"), span=(50e3, 120e3)),
    "voltage_V": Quantity(
        "voltage", ("voltage", "volts", "voltmeter", "heater voltage", *_ABROAD["voltage"].split()), ("V", "U")
    ),
    "current_A": Quantity(
        "current", ("current", "amps", "ammeter", "heater current", *_ABROAD["current"].split()), ("I",)
    ),
    "power_W": Quantity(
        "power", ("power", "watts", "wattmeter", "heater power", "heat input", *_ABROAD["power"].split()), ("P", "W")
    ),
    # A sheet may show flows that were worked out from the one that was read, so the rawest comes first.
    "manometer_Pa": Quantity("pressure", ("manometer", "orifice", "Δp孔板", "孔板压降", *_ANY_DROP)),
    "manometer_mmH2O": Quantity("pressure"),
    "flow_m3h": Quantity(
        "flow", ("flow", "flow rate", "volume flow", "standard flow", "rotameter", *_ABROAD["flow"].split()), ("Q", "V")
    ),
    "mass_flow_kg_s": Quantity("mass flow", ("mass flow", "mass flow rate", "mdot"), ("m", "ṁ")),
    "velocity_m_s": Quantity("velocity", ("velocity", "air velocity", "speed", "air speed"), ("u", "v")),
    DROP: Quantity("pressure", ("pressure drop", "pressure loss", "压降", "圧力損失")),
}
FLOWS = ("manometer_Pa", "manometer_mmH2O", "flow_m3h", "mass_flow_kg_s", "velocity_m_s")
SPELLINGS = (*QUANTITIES, *LABELS, *(alias for quantity in QUANTITIES.values() for alias in quantity.aliases))
_METERS = ("voltage_V", "current_A", "power_W")
_SAME_POWER = 0.1  # within which a power and the product of its volts and amps agree, for all their rounding
_ANY_PRESSURE_Pa = (5e3, 1e8)  # a closed loop need not be at the barometer's


@dataclass(frozen=True)
class Flows:
    role: str  # one of FLOW_ROLES
    values: np.ndarray  # in Pa, m3/h (a velocity too) or kg/s
    warning: str = ""


def find_quantities(table: Table, rig: Rig) -> dict[str, Column]:
    """The power and the flow are each taken one way: by --set, else as mapped, else as listed above.

    Where two columns could be one quantity, neither is taken, and the table's notes say so.
    """
    rig_columns = rig.columns

    def pointed_at(name: str) -> Column | None:
        told = name in table.options.map or (name in rig_columns and table.find(rig_columns[name]))
        return table.mapped(name, rig_columns) if told else None

    def constant(name: str) -> Column | None:
        return named_among(table.constants, name, *QUANTITIES[name].aliases)

    def guessed(name: str) -> Column | None:
        quantity = QUANTITIES[name]
        fitting = [column for column in table.columns if column.quantity == quantity.kind]
        found = table.find(name, *quantity.aliases) or named_among(fitting, *quantity.symbols)
        return found or _bare_meter(table, name) or _only_candidate(table, name)

    def single(name: str) -> dict[str, Column]:
        return {name: column} if (column := constant(name) or pointed_at(name) or guessed(name)) else {}

    found = single("angle_deg") | single("calming_m") | single("pressure_Pa")
    meters = single("voltage_V") | single("current_A")
    unread = bool(meters and table.find("power_W") and not any(any(column.cells) for column in meters.values()))
    by_meters = len(meters) == 2 and not unread and not (constant("power_W") or pointed_at("power_W"))
    found |= meters if by_meters else single("power_W") or meters
    drop = single(DROP)
    # Rows may differ in whether they give a manometer's reading or a rotameter's.
    ways: list[tuple[Callable[[str], Column | None], Sequence[str]]] = [
        (constant, FLOWS),
        (pointed_at, FLOWS),
        (table.find, FLOWS[:3]),
        # Without an orifice, or with pressure taps, a pressure difference beside a flow is the tube's own.
        *((guessed, (name,)) for name in (FLOWS if rig.flow.orifice_mm and not rig.pressure_drop else FLOWS[2:])),
        *((guessed, (name,)) for name in (FLOWS[:2] if rig.flow.orifice_mm or not rig.pressure_drop else ())),
    ]
    for look, names in ways:
        flows = {column: name for name in names if (column := look(name)) and column not in drop.values()}
        mass = table.find("mass_flow_kg_s")  # heatrig's export has every kind, and leaves the others blank
        if flows and (any(any(column.cells) for column in flows) or not mass or not any(mass.cells)):
            found |= {name: column for column, name in flows.items()}
            break
    return found | _pressure_drop(table, rig, drop.get(DROP), found.values())


def competing_powers(table: Table, rig: Rig, found: dict[str, Column]) -> list[str]:
    """Volts and amps that nobody chose may be a fan's or a pump's, if a column for the power contradicts them."""
    chosen = any(name in table.options.map or name in rig.columns for name in _METERS)
    rivals = [c for c in table.columns if named_among([c], "power_W", *QUANTITIES["power_W"].aliases)]
    if chosen or not rivals or not all(name in found and found[name].index >= 0 for name in _METERS[:2]):
        return []
    try:
        volts, amps, watts = (numbers(table, name, found.get(name, rivals[0]), rig) for name in _METERS)
    except InputError:  # a column that cannot be read is reported as that, or is not used
        return []
    if np.mean(np.abs(volts * amps - watts) > _SAME_POWER * np.nan_to_num(watts).max()) <= 0.5:
        return []
    by_meters, by_power = (
        shlex.quote(f"{n}={c.heading}") for n, c in (("voltage_V", found["voltage_V"]), ("power_W", rivals[0]))
    )
    return [
        f"{rivals[0].heading} is not {found['voltage_V'].heading} times {found['current_A'].heading}, so only one of "
        f"them can be the heater's power. Choose with --map {by_power}, or --map {by_meters}."
    ]


def _pressure_drop(table: Table, rig: Rig, named: Column | None, taken: Collection[Column]) -> dict[str, Column]:
    column = named or named_among((each for each in table.columns if each not in taken), *_ANY_DROP)
    if column and rig.size_mm and not rig.pressure_drop:
        note = f"{column.heading} is not used. For a friction factor, give the rig file a [pressure_drop] section."
        table.notes += [note] * (note not in table.notes)
    return {DROP: column} if column and rig.pressure_drop else {}


def find_labels(table: Table, rig: Rig) -> dict[str, Column]:
    """The columns of text that say which configuration or fluid each row has."""
    return {name: column for name in LABELS if rig.section and (column := table.mapped(name, rig.columns))}


def texts(table: Table, column: Column) -> list[str]:
    """A blank cell repeats the one above it, as a merged cell does."""
    found = [""]
    for cell in table.same(column).cells:
        found.append(f"{cells.to_float(cell, '.'):g}" if cells.is_number(cell) else cell or found[-1])
    return found[1:]


def pressure_drops(table: Table, column: Column, rig: Rig) -> tuple[np.ndarray, np.ndarray]:
    """In Pa; and the step to which each was rounded."""
    unit = column.unit or ("Pa" if units.key(column.heading) == units.key(DROP) else "")
    labelled = find_labels(table, rig).get("fluid")
    fluids = texts(table, labelled) if labelled else [""] * len(column.cells)
    try:
        by_fluid = {name: gauges.pascals_per_unit(unit, rig, name) for name in set(fluids)}
    except InputError as error:
        raise table.error(f"column {column.heading}: {error}") from None
    values, factors = _alive(column, table.numbers(column)), np.array([by_fluid[name] for name in fluids])
    return values * factors, gauges.last_digit(values) * factors


def _bare_meter(table: Table, name: str) -> Column | None:
    """V alone may be a velocity or a volume, but beside I it is the heater's voltage."""
    bare = {column.heading: column for column in table.columns if not column.unit}
    pair = {"voltage_V": bare.get("V") or bare.get("U"), "current_A": bare.get("I")}
    return pair.get(name) if all(pair.values()) else None


def _only_candidate(table: Table, name: str) -> Column | None:
    """A column with a fitting unit, and a word in its heading that names the quantity or the heater."""
    quantity = QUANTITIES[name]
    kinds = {"flow": ("flow", "standard flow")}.get(quantity.kind, (quantity.kind,))
    known = {*map(str.casefold, quantity.aliases), "heater", "supply"}
    if name not in (*_METERS, *FLOWS[2:]):
        return None
    found = [
        column
        for column in table.columns
        if column.quantity in kinds
        and (name not in _METERS or known & set(re.split(r"[\W_]+", column.name.casefold())))
    ]
    if len(found) > 1:
        headings = " and ".join(column.heading for column in found)
        note = f"{headings} could each be {name}, so none is taken. Choose with --map {name}=HEADING."
        table.notes += [note] * (note not in table.notes)
        table.conflicts.append(note)
    return found[0] if len(found) == 1 else None


def _unit_if_bare(name: str, column: Column) -> str | None:
    """Under these headings any of several units is likely, so the heading must say."""
    vague = name in FLOWS[:4] and named_among(
        [column], *(alias for flow in FLOWS for alias in QUANTITIES[flow].aliases)
    )
    return None if vague else units.split_heading(name)[1]


def _alive(column: Column, values: np.ndarray) -> np.ndarray:
    return np.where([bool(_DEAD_CHANNEL.fullmatch(cell)) for cell in column.cells], np.nan, values)


def numbers(table: Table, name: str, column: Column, rig: Rig) -> np.ndarray:
    """In the unit of `name`; NaN where there is no reading."""
    quantity = QUANTITIES[name]
    values = table.values(column, quantity.kind, _unit_if_bare(name, column))
    if not quantity.span:
        return _alive(column, values)
    low, high = _ANY_PRESSURE_Pa if name == "pressure_Pa" and not is_air(rig.fluid) else quantity.span
    if len(wrong := np.flatnonzero((values < low) | (values > high))):
        raise table.error(f"{table.place(wrong[0])}: {name} is {values[wrong[0]]:g}, outside {low:g} to {high:g}.")
    return values


def flows(table: Table, name: str, column: Column, rig: Rig) -> Flows:
    """The column's unit says what kind of flow it holds."""
    unit = column.unit or _unit_if_bare(name, column) or ""
    kind = (units.lookup(unit) or ("",))[0]
    if not rig.size_mm and kind == "velocity":
        return Flows("speed", _alive(column, table.values(column, kind, unit)))
    if not rig.size_mm:  # then only its changes matter, so any unit will do
        return Flows("manometer" if name.startswith("manometer") else "volume", table.numbers(column))
    fitting = (
        ("pressure", "length") if name.startswith("manometer") else ("flow", "standard flow", "mass flow", "velocity")
    )
    values = table.values(column, kind if kind in fitting else QUANTITIES[name].kind, unit)
    values = _alive(column, values)
    if kind == "length" or (units.key(unit).startswith(("mmh2", "cmh2")) and rig.flow.manometer_Pa_per_mm):
        head_mm = values * 1000 if kind == "length" else values / units.MM_H2O_Pa
        if not rig.flow.manometer_Pa_per_mm:
            table.notes.append(f"{column.heading} is taken as a head of water. flow.manometer_Pa_per_mm changes that.")
        return Flows("manometer", head_mm * (rig.flow.manometer_Pa_per_mm or units.MM_H2O_Pa))
    if kind == "velocity":
        return Flows("velocity", values * rig.flow_area_m2 * 3600)
    if kind == "standard flow":
        return _standard(table, unit, values, rig)
    return Flows("manometer" if kind == "pressure" else "mass" if kind == "mass flow" else "volume", values)


def _standard(table: Table, unit: str, flow_m3h: np.ndarray, rig: Rig) -> Flows:
    usual_C, warning = units.usual_standard_C(unit), ""
    standard_C = 0.0 if usual_C is None else usual_C if rig.flow.standard_C is None else rig.flow.standard_C
    if usual_C is not None and rig.flow.standard_C is None:
        warning = (
            f"{unit} is taken at {standard_C:g} °C and 101325 Pa. Makers use anything from 0 to 25 °C, which "
            f"changes the flow by {100 * 25 / KELVIN:.0f} %. Give your meter's value as flow.standard_C."
        )
    if (gas := fluid_of(rig, max(standard_C, 1.0))).liquid:
        raise table.error(f"{unit} is a gas's flow, and {rig.fluid} is a liquid at standard conditions.")
    return Flows("mass", flow_m3h / 3600 * gas.at(standard_C, ATMOSPHERE_Pa).density, warning)
