"""What drives a tube's temperatures, from its scans and the operator's settings."""

import numpy as np

from heatrig.channels.calibration import Calibration
from heatrig.channels.samples import Other, Samples
from heatrig.channels.settling import mass_flow_kg_s
from heatrig.records import Settings
from heatrig.rig.model import TubeRig
from heatrig.rig.sections import Role


def model_inputs(readings: Samples, rig: TubeRig, settings: Settings, calibration: Calibration) -> np.ndarray:
    """Power, mass flow, inlet and room, by scan."""

    def mean_C(role: Role) -> np.ndarray:
        celsius = readings.temperature_C[:, [i for i in rig.indices(role) if rig.names[i] not in settings.exclude]]
        read = np.isfinite(celsius).sum(axis=1)
        return np.where(read > 0, np.nansum(celsius, axis=1) / np.maximum(read, 1), np.nan)

    inlet_C = mean_C("inlet")
    if settings.manometer_Pa is not None or settings.flow_m3h is not None:
        flow = mass_flow_kg_s(rig, inlet_C, settings.pressure_Pa, settings.manometer_Pa, settings.flow_m3h)
    elif np.isfinite(readings.manometer_Pa).any():
        flow = mass_flow_kg_s(rig, inlet_C, settings.pressure_Pa, readings.manometer_Pa, None)
    else:
        flow_m3h = np.fmax(readings.others[:, Other.VOLUME_m3h], readings.others[:, Other.VELOCITY_m3h])
        flow = np.fmax(
            mass_flow_kg_s(rig, inlet_C, settings.pressure_Pa, None, flow_m3h), readings.others[:, Other.MASS_kg_s]
        )
    power_W = readings.power_W if settings.power_W is None else np.full(len(readings), settings.power_W)
    return np.column_stack(
        [power_W, np.where(settings.no_flow, 0, calibration.flow_gain * flow), inlet_C, mean_C("ambient")]
    )
