"""Between what a point asks for and what the rig's own meters must show."""

from heatrig.devices.board.config import MOST_OF_MANOMETER
from heatrig.devices.board.conversion import SDP_REFERENCE_Pa
from heatrig.rig.declaration import FLOW_RATE
from heatrig.rig.model import Rig

_LEAST_FLOW_MARGIN = 1.2  # times the interlock's least flow, so that noise does not trip it


def flow_refusal(rig: Rig, flow_m3h: float, manometer_Pa: float, pressure_Pa: float, driven: bool) -> str:
    """Why the rig cannot have this flow, if that is known beforehand."""
    shown_Pa = manometer_Pa * pressure_Pa / SDP_REFERENCE_Pa
    drive = rig.drive
    if rig.declared.has(FLOW_RATE) and rig.flow.meter == "sdp810":
        if shown_Pa > MOST_OF_MANOMETER * rig.flow.range_Pa:
            return f"its flow gives {manometer_Pa:.0f} Pa, which is past the manometer's range"
        if shown_Pa < _LEAST_FLOW_MARGIN * rig.safety.min_flow_Pa:
            return f"its flow gives {manometer_Pa:.2g} Pa, which the interlock would take for no flow"
    elif driven and drive and drive.flow_m3h:
        least_m3h = drive.flow_m3h * drive.least_flow_percent / 100
        if not least_m3h <= flow_m3h <= drive.flow_m3h:
            return f"it needs {flow_m3h:.3g} m³/h, and the flow controller gives {least_m3h:.3g} to {drive.flow_m3h:g}"
    return ""
