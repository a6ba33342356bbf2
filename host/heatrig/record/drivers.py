"""What drives a tube's temperatures, from its scans and the operator's settings."""

import numpy as np

from heatrig.measure.calibration import Calibration
from heatrig.measure.readings import Readings
from heatrig.measure.settling import mass_flow_kg_s
from heatrig.rig.model import TubeRig
from heatrig.rig.sections import Role
from heatrig.store.records import Settings


def run_drivers(readings: Readings, rig: TubeRig, settings: Settings, calibration: Calibration) -> np.ndarray:
    """Power, mass flow, inlet and room, by scan."""

    def mean_C(role: Role) -> np.ndarray:
        celsius = readings.temperature_C[:, [i for i in rig.indices(role) if rig.names[i] not in settings.exclude]]
        read = np.isfinite(celsius).sum(axis=1)
        return np.where(read > 0, np.nansum(celsius, axis=1) / np.maximum(read, 1), np.nan)

    inlet_C = mean_C("inlet")
    manometer_Pa = readings.manometer_Pa if rig.flow.meter == "sdp810" else settings.manometer_Pa
    flow = calibration.flow_gain * mass_flow_kg_s(rig, inlet_C, settings.pressure_Pa, manometer_Pa, settings.flow_m3h)
    return np.column_stack([readings.power_W, np.where(settings.no_flow, 0, flow), inlet_C, mean_C("ambient")])
