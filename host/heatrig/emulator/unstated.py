"""The properties of an emulated rig that its rig file does not state.

The analysis has to assume a value for each of these. The emulator draws its own from the seed, so that a wrong
assumption shows as a wrong result.
"""

import random
from dataclasses import dataclass

from heatrig.experiments.external.rig import ExternalRig


class Ranges:
    """Each value is drawn evenly between the two ends of its range."""

    cover_W_mK = (0.03, 0.06)  # from foam to a glass-fibre tape that is wound tightly
    outside_W_m2K = (5.0, 12.0)  # still air gives 4 to 6. Radiation adds from 1 for foil to 6 for cloth or paint
    insulation_per_K = (0.0005, 0.003)  # the relative rise of its conductivity: least in plaster, and most in wool
    end_length_m = (0.06, 0.15)  # from the metal to where an end piece is at the room's temperature: a few bores
    bath_C = (50.0, 70.0)  # around a liquid's tube: well above the room, and well below boiling
    emissivity = (0.05, 0.5)  # from polished to oxidised metal
    capacity_factor = (1.0, 3.0)  # over the least heat capacity that a heated body of that size can have


def drawn(name: str, seed: int) -> float:
    """Each name in `Ranges` has a random stream of its own, so that adding one changes no other draw."""
    least, most = getattr(Ranges, name)
    return random.Random(f"{name} {seed}").uniform(least, most)


@dataclass(frozen=True)
class Surroundings:
    """What lies between a tube and the room, beyond its insulation and beyond its metal."""

    cover_W_mK: float
    outside_W_m2K: float  # by convection and radiation together
    end_length_m: float

    @classmethod
    def of(cls, seed: int) -> "Surroundings":
        return cls(drawn("cover_W_mK", seed), drawn("outside_W_m2K", seed), drawn("end_length_m", seed))


def true_emissivity(rig: ExternalRig, seed: int) -> float:
    if rig.surface.has_emissivity:
        return rig.surface.emissivity
    return drawn("emissivity", seed)


def true_capacity_J_K(rig: ExternalRig, seed: int) -> float:
    """Of the part that the heater warms."""
    if rig.stated_J_K:
        return rig.stated_J_K
    return rig.capacity_J_K * drawn("capacity_factor", seed)
