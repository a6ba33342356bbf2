"""The baths that thermocouples are calibrated in, and how the barometer moves them."""

import math

from heatrig.physics.fluid import KELVIN, ATMOSPHERE_Pa, boiling_C

FIXED_POINTS = ("ice", "acetone", "ethanol", "water", "naphthalene")
_NAPHTHALENE_C, _NAPHTHALENE_J_mol = 217.96, 43_200.0  # at one atmosphere
_GAS_CONSTANT = 8.314462618


def fixed_point_C(name: str, pressure_Pa: float) -> float:
    """Boiling points are CoolProp's. Naphthalene, which it lacks, follows Clausius and Clapeyron."""
    if name == "ice":
        return 0.0
    if name == "naphthalene":
        shift = _GAS_CONSTANT / _NAPHTHALENE_J_mol * math.log(pressure_Pa / ATMOSPHERE_Pa)
        return 1 / (1 / (_NAPHTHALENE_C + KELVIN) - shift) - KELVIN
    return boiling_C(name.title(), pressure_Pa)


def recognise(text: str) -> str | None:
    """The fixed point that a table's cell names, allowing for the usual spellings."""
    stems = {"ice": "ice", "aceton": "acetone", "ethanol": "ethanol", "tal": "naphthalene", "thal": "naphthalene"}
    stems |= {"water": "water", "steam": "water"}
    text = text.casefold()
    found = next((name for stem, name in stems.items() if stem in text), None)
    return None if "methanol" in text or (found == "naphthalene" and not text.startswith("n")) else found
