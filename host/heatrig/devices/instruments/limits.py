"""What protects a heater on a bench supply if the host dies, and the power that this allows."""

import math
from dataclasses import dataclass

from heatrig.devices.instruments.instrument import TIMEOUT_S
from heatrig.experiments.registry import (
    envelope_of,
    safety_warnings_of,
)
from heatrig.records import Settings
from heatrig.rig.model import Rig
from heatrig.rig.wall_limit import OVERSHOOT_K, limit_text, wall_limit

_MARGIN = 1.05  # of the voltage and of the current, for the leads and a resistance that is not quite as stated
_WARMEST_ROOM_C = 35.0
_UNWATCHED_K = 8.0  # that the wall may gain before the watchdog acts
_WATCHDOG_S = (10, 60)  # a shorter one would act while a slow computer plans a move


@dataclass(frozen=True)
class SupplyLimits:
    most_W: float
    most_V: float
    most_A: float
    watchdog_s: int  # 0: it has none
    if_host_dies: str
    cautions: list[str]


def supply_limits(rig: Rig, settings: Settings, has_watchdog: bool, period_s: float) -> SupplyLimits:
    assert rig.drive
    most_W = rig.drive.max_W
    watchdog_s = 0
    extremes = envelope_of(rig, settings.flow_m3h, settings.manometer_Pa, settings.exclude)
    cautions = [limit_text(rig, settings.pressure_Pa), *safety_warnings_of(rig, settings.pressure_Pa)]
    if has_watchdog:
        wanted_s = min(max(_UNWATCHED_K * extremes.capacity_J_K / most_W, _WATCHDOG_S[0]), _WATCHDOG_S[1])
        watchdog_s = math.ceil(max(wanted_s, 2 * (period_s + TIMEOUT_S)))
        case = f"The supply has a watchdog. If heatrig stops, it switches its output off after {watchdog_s} s."
        if most_W > (bound_W := OVERSHOOT_K * extremes.capacity_J_K / watchdog_s):
            cautions.append(
                f"Above {bound_W:.0f} W, a wall that is near its limit can pass it by more than {OVERSHOOT_K:g} K "
                "before the watchdog or the interlock acts. Fit a thermal cut-out, and for a liquid a flow switch."
            )
    elif rig.board_guards:
        case = "The supply has no watchdog. If heatrig stops, the board's contactor guards the heater."
    elif rig.safety.cut_out:
        case = "The supply has no watchdog. If heatrig stops, only the rig's thermal cut-out guards the heater."
    else:
        rise_K = max(wall_limit(rig, settings.pressure_Pa).celsius - _WARMEST_ROOM_C, 0.1)
        most_W = min(most_W, extremes.least_loss_W_K * rise_K / _MARGIN**2)
        case = (
            f"The supply has no watchdog, and stays on if heatrig stops. It therefore gets at most "
            f"{most_W:.3g} W, which is safe to leave on with no flow. For more, fit a thermal cut-out, and set "
            "safety.cut_out = true."
        )
    ohms = rig.heater.resistance_ohm
    most_V = min(_MARGIN * math.sqrt(most_W * ohms), rig.drive.supply_V or math.inf)
    return SupplyLimits(
        min(most_W, most_V**2 / ohms), most_V, most_V / ohms, watchdog_s, case, list(filter(None, cautions))
    )
