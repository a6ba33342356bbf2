"""Between what a point asks for and what the rig's own meters must show."""

from heatrig.channels.calibration import Calibration
from heatrig.devices.board.config import MOST_OF_MANOMETER
from heatrig.devices.board.conversion import SDP_REFERENCE_Pa
from heatrig.experiments.duct.inputs import orifice_flow_m3_s
from heatrig.experiments.duct.rig import TubeRig
from heatrig.physics.fluid import fluid_of


def flow_for(
    rig: TubeRig, calibration: Calibration, re: float, inlet_C: float, pressure_Pa: float
) -> tuple[float, float, float]:
    """The mass flow in kg/s, and what a rotameter in m³/h and a manometer in Pa then show."""
    inlet = fluid_of(rig, None if rig.fluids else inlet_C, pressure_Pa).at(inlet_C, pressure_Pa)
    kg_s = rig.tube.section.mass_flow_kg_s(re, float(inlet.viscosity))
    shown_m3_s = kg_s / float(inlet.density) / calibration.flow_gain
    manometer_Pa = (
        (shown_m3_s / float(orifice_flow_m3_s(rig.flow, 1.0, inlet.density))) ** 2 if rig.flow.orifice_mm else 0.0
    )
    return kg_s, float(f"{3600 * shown_m3_s:.4g}"), float(f"{manometer_Pa:.4g}")


def flow_refusal(rig: TubeRig, flow_m3h: float, manometer_Pa: float, pressure_Pa: float, driven: bool) -> str:
    """Why the rig cannot have this flow, if that is known beforehand."""
    shown_Pa, drive = manometer_Pa * pressure_Pa / SDP_REFERENCE_Pa, rig.drive
    if rig.flow.meter == "sdp810":
        if shown_Pa > MOST_OF_MANOMETER * rig.flow.range_Pa:
            return f"its flow gives {manometer_Pa:.0f} Pa, which is past the manometer's range"
        if shown_Pa < 1.2 * rig.safety.min_flow_Pa:
            return f"its flow gives {manometer_Pa:.2g} Pa, which the interlock would take for no flow"
    elif driven and drive and drive.flow_m3h:
        least_m3h = drive.flow_m3h * drive.least_flow_percent / 100
        if not least_m3h <= flow_m3h <= drive.flow_m3h:
            return f"it needs {flow_m3h:.3g} m³/h, and the flow controller gives {least_m3h:.3g} to {drive.flow_m3h:g}"
    return ""
