"""The requests for what only a person can do before a point: tilt the tube, change the calming tube, set the valve."""

from heatrig.control.controller import Request
from heatrig.control.matrix import Build
from heatrig.experiments.registry import planner_of
from heatrig.physics.units import MM_H2O_Pa
from heatrig.records import SetPoint, Settings, TestPoint
from heatrig.rig.model import Rig

_OR_SKIP = ". Or type 'skip'."


def calming_of(rig: Rig, settings: Settings) -> float:
    return planner_of(rig).calming_m if settings.calming_m is None else settings.calming_m


def build_now(rig: Rig, settings: Settings) -> Build:
    return Build(settings.angle_deg, calming_of(rig, settings), settings.configuration)


def change_rig(rig: Rig, test_point: TestPoint, settings: Settings) -> Request | None:
    """It is None if the rig is already as the test point needs it."""
    changes = build_now(rig, settings).changes_for(test_point)
    if not changes:
        return None
    calming_m = test_point.calming_m
    words = {
        "configuration": f"stop any pump, change the configuration to {test_point.configuration or 'the plain one'}",
        "calming_m": f"fit the calming tube of {calming_m:g} m" if calming_m else "take off the calming tube",
        "angle_deg": f"tilt the tube to {test_point.angle_deg:g}°",
    }
    jobs = " and ".join(words[setting] for setting in changes)
    return Request(f"Please {jobs}, then type 'done'{_OR_SKIP}", changes)


def set_valve(test_point: TestPoint, set_point: SetPoint, settings: Settings, measured: bool) -> Request:
    """A flow that is not `measured` is known only from what the operator types."""
    if measured:
        text = f"Set the valve for {set_point.flow_m3h:.3g} m³/h, an inlet Re of {test_point.re:g}"
        return Request(f"{text}{_OR_SKIP}", re=test_point.re)
    if settings.manometer_Pa is not None:
        reading = f"{set_point.manometer_Pa / MM_H2O_Pa:.3g} mm on the manometer"
        command = "manometer"
        changes = {"manometer_Pa": set_point.manometer_Pa}
    else:
        reading = f"{set_point.flow_m3h:.3g} m³/h"
        command = "flow"
        changes = {"flow_m3h": set_point.flow_m3h}
    text = f"Set the valve for {reading}, then type 'done', or '{command}' and its reading"
    return Request(f"{text}{_OR_SKIP}", changes, test_point.re)


def set_air_speed(test_point: TestPoint, speed_m_s: float) -> Request:
    if speed_m_s:
        text = f"Set the air speed to {speed_m_s:.3g} m/s, then type 'done', or 'air-speed' and its reading"
    else:
        text = "Stop the stream, then type 'done'"
    return Request(f"{text}{_OR_SKIP}", {"air_speed_m_s": round(speed_m_s, 4)}, test_point.re)


def help_blower(test_point: TestPoint, set_point: SetPoint, too_much: bool) -> Request:
    """For a flow that the blower cannot give with the valve as it is."""
    limit = "slowest" if too_much else "fastest"
    action = "close" if too_much else "open"
    text = f"The flow is at its {limit}, or does not follow its set-point. Please {action} the valve until it comes to"
    return Request(f"{text} {set_point.flow_m3h:.3g} m³/h{_OR_SKIP}", re=test_point.re)


def check_flow_controller(balance: float) -> Request:
    text = f"The fluid takes up {balance:.2g} times the heat that it is given, so the flow may not be as set"
    return Request(f"{text}. Check the flow controller, then type 'done'{_OR_SKIP}", {"no_flow": False})
