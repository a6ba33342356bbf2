"""The highest temperature that a rig's wall may reach."""

import math
from dataclasses import dataclass

from heatrig.physics.fluid import ATMOSPHERE_Pa, fluid, is_air
from heatrig.rig.model import Rig

# When a pump stops, the wall goes on rising until the heater is off. The interlock keeps that within this margin.
OVERSHOOT_K = 15.0


@dataclass(frozen=True)
class WallLimit:
    celsius: float
    liquid_C: float = math.inf  # the highest temperature of the liquid; infinite for a gas
    liquid_reason: str = ""  # what that temperature is


def is_liquid(rig: Rig) -> bool:
    """Air needs no CoolProp, which takes seconds to load."""
    return not is_air(rig.fluid) and fluid(rig.fluid).liquid


def wall_limit(rig: Rig, pressure_Pa: float = ATMOSPHERE_Pa) -> WallLimit:
    """The rig file's limit. If it gives none, a heated liquid's is `OVERSHOOT_K` below its highest temperature."""
    limit_C = rig.safety.wall_limit_C
    if not (rig.heater.fitted and is_liquid(rig)):
        return WallLimit(limit_C)
    liquid = fluid(rig.fluid, pressure_Pa=pressure_Pa)
    if math.isfinite(liquid.boiling_C):
        reason = f"the boiling point of {liquid.name} at {pressure_Pa:.0f} Pa"
    else:
        reason = f"the highest temperature at which {liquid.name} is known to be a liquid"
    if not rig.safety.has_wall_limit:
        limit_C = min(limit_C, round(liquid.highest_liquid_C - OVERSHOOT_K))
    return WallLimit(limit_C, liquid.highest_liquid_C, reason)
