"""The reading of a gauge between two pressure taps, as a pressure drop in pascals."""

import re

import numpy as np

from heatrig.errors import InputError
from heatrig.physics import units
from heatrig.physics.fluid import GRAVITY_m_s2, fluid_of
from heatrig.rig.model import Rig

_MERCURY_kg_m3, _WATER_kg_m3 = 13_595.1, 1000.0  # as the conventional units of pressure count them
_ROOM_C = 20.0  # of the fluid in the gauge
_HEAVIER = 1.1  # times the fluid's density: a lighter liquid could not lie under it


def _named_liquid_kg_m3(unit: str) -> float | None:
    spelling = units.key(unit)
    if re.search("hg|mercury", spelling):
        return _MERCURY_kg_m3
    return _WATER_kg_m3 if re.search("h2[o0]|water|w[cgs]$", spelling) else None


def pascals_per_unit(unit: str, rig: Rig, fluid_name: str | None = None) -> float:
    """A U-tube's head h gives Δp = (ρ_gauge − ρ_fluid) g h. If its liquid is no heavier than the fluid, the tube is an
    inverted one with air above the fluid itself, and Δp = ρ_fluid g h. A reading in a unit such as kPa is as it is."""
    assert rig.pressure_drop
    taps, (quantity, factor, _) = rig.pressure_drop, units.lookup(unit) or ("", 0.0, 0)
    if quantity not in ("pressure", "length") or (quantity == "length" and taps.gauge != "u-tube"):
        why = f"{unit!r} is not a unit of pressure that heatrig knows" if unit else "it has no unit"
        raise InputError(f"{why}. Give one, such as Pa, kPa or mm Hg.")
    named_kg_m3 = _named_liquid_kg_m3(unit)
    if taps.gauge != "u-tube" or (quantity == "pressure" and not named_kg_m3):
        return factor
    if not (gauge_kg_m3 := taps.liquid_kg_m3 or named_kg_m3):
        raise InputError(f"the U-tube's liquid is not known. Write {unit} Hg, or give pressure_drop.liquid_kg_m3.")
    head_m = factor / (named_kg_m3 * GRAVITY_m_s2) if named_kg_m3 else factor
    fluid_kg_m3 = float(fluid_of(rig, name=fluid_name).at(_ROOM_C).density)
    inverted = gauge_kg_m3 < _HEAVIER * fluid_kg_m3
    return head_m * GRAVITY_m_s2 * (fluid_kg_m3 if inverted else gauge_kg_m3 - fluid_kg_m3)


def last_digit(values: np.ndarray) -> float:
    """The step to which typed numbers were rounded."""
    known = values[np.isfinite(values)]
    return next((10.0**-n for n in range(7) if np.allclose(known, known.round(n), rtol=0, atol=1e-9)), 0.0)
