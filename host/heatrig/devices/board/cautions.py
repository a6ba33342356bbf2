"""What the interlock can and cannot do for a rig, in the words that the operator gets before any heating."""

from heatrig.experiments.registry import envelope_of, safety_warnings_of
from heatrig.records import Settings
from heatrig.rig.model import Rig
from heatrig.rig.sections import BANKS
from heatrig.rig.wall_limit import OVERSHOOT_K, RESOLVED_K, Envelope, is_pumped, limit_text, sees_flow_stop

# These three describe the firmware.
_ADDRESS_S = 0.202  # to read one address
_SILENT_READINGS = 30  # that must repeat before all the wall sensors count as stuck
_LAG_S = 0.15  # a reading's age, and the contactor's opening

_FLOW_SWITCH = "Wire a flow switch and a thermal cut-out in series with the contactor's coil."


def cautions(rig: Rig, settings: Settings) -> list[str]:
    """For a rig on the board: what its limit means, and each case in which no bound on the wall can hold."""
    if not rig.heater.fitted:
        return []
    found = [limit_text(rig, settings.pressure_Pa), *safety_warnings_of(rig, settings.pressure_Pa)]
    if not rig.heater.contactor:
        found.append("The rig has no contactor, so the interlock cannot switch the heater off. Stay with the rig.")
        return [text for text in found if text]
    extremes = envelope_of(rig, settings.flow_m3h, settings.manometer_Pa, settings.exclude)
    gaps = [_too_fast(rig, extremes, settings), _too_cool(extremes, settings)]
    if is_pumped(rig) and not sees_flow_stop(rig):
        gaps.append(f"The interlock sees a stopped pump only by the wall's temperature. {_FLOW_SWITCH}")
    return [text for text in (*found, *gaps) if text]


def _too_fast(rig: Rig, extremes: Envelope, settings: Settings) -> str:
    """With no flow the wall gains P t / C in the time t that the interlock needs, so P must be below C ΔT / t."""
    inputs = {name: sensor.input for name, sensor in rig.sensors.items() if sensor.input is not None}
    walls = [name for name in inputs if rig.sensors[name].role == "wall" and name not in settings.exclude]
    sweep_s = _ADDRESS_S * len({n // BANKS for n in inputs.values()})
    sound_s, stuck_s = sweep_s + _LAG_S, _SILENT_READINGS * sweep_s / max(len(walls), 1) + _ADDRESS_S + _LAG_S
    sound_W, stuck_W = (OVERSHOOT_K * extremes.capacity_J_K / seconds for seconds in (sound_s, stuck_s))
    most_W = rig.heater.voltage_range_V * rig.heater.current_range_A
    if rig.drive:
        most_W = min(most_W, rig.drive.max_W)
    if stuck_W >= most_W:
        return ""
    text = (
        f"The interlock cannot guarantee the wall's limit above {stuck_W:.0f} W. It needs {stuck_s:.1f} s to find "
        "that every wall sensor is stuck. If the flow stops within that time, a wall that was near its limit can "
        f"pass it by more than {OVERSHOOT_K:g} K."
    )
    if sound_W < most_W:
        text += f" Above {sound_W:.0f} W, that can happen with working sensors too."
    return text


def _too_cool(extremes: Envelope, settings: Settings) -> str:
    if not (rises := extremes.liquid):
        return ""
    why = "the wall warms too little to tell a loose wall sensor from a working one"
    if settings.set_point or not (settings.flow_m3h or settings.manometer_Pa):
        return (
            f"The interlock cannot guarantee the wall's limit at a low power and a high flow, where {why}. That is so "
            f"while the wall sensors differ from the inlet, or from each other, by less than {2 * RESOLVED_K:g} K."
        )
    warm_W = RESOLVED_K / max(rises.least_excess_K_W, 1e-9)
    uneven = f"below {RESOLVED_K / rises.least_range_K_W:.0f} W" if rises.least_range_K_W > 1e-9 else "at any power"
    return (
        f"At this flow, the interlock cannot guarantee the wall's limit below {warm_W:.0f} W, because {why}. If the "
        f"liquid enters colder than the room, that is so {uneven}."
    )
