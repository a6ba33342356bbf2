"""The baths that thermocouples are calibrated in, and how the barometer moves them."""

import math

from heatrig.analysis.air import KELVIN, ATMOSPHERE_Pa

# At one atmosphere, as the thesis gives them.
FIXED_POINTS_C = {"ice": 0.0, "acetone": 56.5, "ethanol": 78.5, "water": 100.0, "naphthalene": 217.96}
_NAPHTHALENE_J_mol = 43_200.0
_GAS_CONSTANT = 8.314462618


def fixed_point_C(name: str, pressure_Pa: float) -> float:
    """The shift with pressure is CoolProp's; for naphthalene, which it lacks, Clausius and Clapeyron's."""
    normal_C = FIXED_POINTS_C[name]
    if name == "ice" or pressure_Pa == ATMOSPHERE_Pa:
        return normal_C
    if name == "naphthalene":
        inverse = 1 / (normal_C + KELVIN) - _GAS_CONSTANT / _NAPHTHALENE_J_mol * math.log(pressure_Pa / ATMOSPHERE_Pa)
        return 1 / inverse - KELVIN
    from CoolProp.CoolProp import PropsSI

    here, normal = (PropsSI("T", "P", pressure, "Q", 0, name.title()) for pressure in (pressure_Pa, ATMOSPHERE_Pa))
    return float(normal_C + here - normal)


def recognise(text: str) -> str | None:
    """The fixed point that a table's cell names, allowing for the usual spellings."""
    stems = {"ice": "ice", "aceton": "acetone", "ethanol": "ethanol", "tal": "naphthalene", "thal": "naphthalene"}
    stems |= {"water": "water", "steam": "water"}
    text = text.casefold()
    found = next((name for stem, name in stems.items() if stem in text), None)
    return None if "methanol" in text or (found == "naphthalene" and not text.startswith("n")) else found
