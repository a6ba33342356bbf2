"""What the interlock can and cannot do for a rig, in the words that the operator gets before any heating."""

from heatrig.experiments.duct.envelope import Envelope, envelope
from heatrig.physics.wall_limit import OVERSHOOT_K, WallLimit, is_liquid, wall_limit
from heatrig.records import Settings
from heatrig.rig.model import BodyRig, Rig, TubeRig
from heatrig.rig.sections import BANKS

# These four describe the firmware.
_ADDRESS_S = 0.202  # to read one address
_SILENT_READINGS = 30  # that must repeat before all the wall sensors count as stuck
_LAG_S = 0.15  # a reading's age, and the contactor's opening
_RESOLVED_K = 0.75  # the least difference between two readings that counts

_FLOW_SWITCH = "Wire a flow switch and a thermal cut-out in series with the contactor's coil."


def limit_text(rig: Rig, pressure_Pa: float) -> str:
    """What a liquid's limit means. It is empty for a gas."""
    limit = wall_limit(rig, pressure_Pa)
    if not limit.liquid_reason:
        return ""
    below_K, what = limit.liquid_C - limit.celsius, f"{limit.liquid_reason} ({limit.liquid_C:.0f} °C)"
    if not rig.safety.has_wall_limit:
        return f"The wall's limit is {limit.celsius:g} °C, which is {below_K:.0f} K below {what}."
    given = f"safety.wall_limit_C is {limit.celsius:g} °C"
    if round(below_K) <= 0:
        return (
            f"{given}, which is not below {what}. The liquid can boil, and the tube can run dry, before the wall "
            "reaches this limit. Remove the key, unless the loop is under a pressure that prevents boiling."
        )
    risk = " If the pump stops at a high power, the wall can pass its limit, and the liquid can then boil."
    return f"{given}, which is {below_K:.0f} K below {what}." + risk * (round(below_K) < OVERSHOOT_K)


def cautions(rig: Rig, settings: Settings) -> list[str]:
    """For a rig on the board: what its limit means, and each case in which no bound on the wall can hold."""
    if not rig.heater.fitted:
        return []
    found = [limit_text(rig, settings.pressure_Pa), _unreachable(rig, wall_limit(rig, settings.pressure_Pa))]
    if not rig.heater.contactor:
        found.append("The rig has no contactor, so the interlock cannot switch the heater off. Stay with the rig.")
        return [text for text in found if text]
    extremes = envelope(rig, settings.flow_m3h, settings.manometer_Pa, settings.exclude)
    gaps = [_too_fast(rig, extremes, settings), _too_cool(extremes, settings)]
    if isinstance(rig, TubeRig) and is_liquid(rig):
        gaps.append(f"The interlock sees a stopped pump only by the wall's temperature. {_FLOW_SWITCH}")
    return [text for text in (*found, *gaps) if text]


def _unreachable(rig: Rig, limit: WallLimit) -> str:
    if not (isinstance(rig, BodyRig) and max(rig.cooling.start_C) >= limit.celsius):
        return ""
    return "cooling.start_C reaches the wall's limit, so the heater will trip. Lower it, or set safety.wall_limit_C."


def _too_fast(rig: Rig, extremes: Envelope, settings: Settings) -> str:
    """With no flow the wall gains P t / C in the time t that the interlock needs, so P must be below C ΔT / t."""
    inputs = {name: sensor.input for name, sensor in rig.sensors.items() if sensor.input is not None}
    walls = [name for name in inputs if rig.sensors[name].role == "wall" and name not in settings.exclude]
    sweep_s = _ADDRESS_S * len({n // BANKS for n in inputs.values()})
    sound_s, stuck_s = sweep_s + _LAG_S, _SILENT_READINGS * sweep_s / max(len(walls), 1) + _ADDRESS_S + _LAG_S
    sound_W, stuck_W = (OVERSHOOT_K * extremes.capacity_J_K / seconds for seconds in (sound_s, stuck_s))
    most_W = rig.heater.voltage_range_V * rig.heater.current_range_A
    if isinstance(rig, TubeRig) and rig.drive:
        most_W = min(most_W, rig.drive.max_W)
    if stuck_W >= most_W:
        return ""
    also = f" Above {sound_W:.0f} W, that can happen with sound sensors too." * (sound_W < most_W)
    return (
        f"No bound on the wall's temperature can hold above {stuck_W:.0f} W. The interlock needs {stuck_s:.1f} s to "
        "find that every wall sensor is stuck. If the flow stops within that time, a wall that was near its limit can "
        f"pass it by more than {OVERSHOOT_K:g} K.{also}"
    )


def _too_cool(extremes: Envelope, settings: Settings) -> str:
    if not (rises := extremes.liquid):
        return ""
    why = "the wall warms too little for the interlock to tell a loose wall sensor from a sound one"
    if settings.set_point or not (settings.flow_m3h or settings.manometer_Pa):
        return (
            f"No bound on the wall's temperature can hold at a low power and a high flow, where {why}. That is so "
            f"while the wall sensors differ from the inlet, or from each other, by less than {2 * _RESOLVED_K:g} K."
        )
    warm_W = _RESOLVED_K / max(rises.least_excess_K_W, 1e-9)
    uneven = f"below {_RESOLVED_K / rises.least_range_K_W:.0f} W" if rises.least_range_K_W > 1e-9 else "at any power"
    return (
        f"At this flow, no bound on the wall's temperature can hold below {warm_W:.0f} W, because {why}. If the liquid "
        f"enters colder than the room, that is so {uneven}."
    )
