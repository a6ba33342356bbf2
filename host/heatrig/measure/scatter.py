"""The uncertainties of a point's readings, from the rig file and the calibration in force."""

import math

import numpy as np

from heatrig.analysis.tube.point import Scatter
from heatrig.measure.calibration import Calibration, MeterName
from heatrig.rig.model import Rig


def sensor_uncertainty(rig: Rig, calibration: Calibration, trusted: bool) -> tuple[np.ndarray, float]:
    """Each sensor's own, and a bank's. `trusted` readings count as calibrated without a calibration file."""
    stated = rig.uncertainty
    own, all_fitted = [], True
    for name, sensor in rig.sensors.items():
        fit = calibration.sensors.get(name)
        if fit and fit.u_K is not None:
            own.append(max(fit.u_K, stated.sensor_K))
        else:
            # A quick zero removes a bank's offset but says nothing of any gain.
            own.append(stated.sensor_K if trusted else stated.uncalibrated_sensor_K)
            all_fitted &= trusted or fit is not None or sensor.input is None
    return np.array(own), stated.bank_K if all_fitted else stated.uncalibrated_bank_K


def point_scatter(
    rig: Rig,
    calibration: Calibration,
    *,
    logged: bool,
    trusted: bool,
    voltage_V: float,
    current_A: float,
    by_manometer: bool,
    reading_K: np.ndarray | None = None,
    drift_K: np.ndarray | None = None,
) -> Scatter:
    stated, count = rig.uncertainty, len(rig.sensors)

    def meter(name: MeterName, value: float, percent: float, full_scale: float) -> float:
        if fit := calibration.meters.get(name):
            return value * fit.u_percent / 100
        return math.hypot(value * percent, full_scale * stated.transducer_percent_of_range * logged) / 100

    if fit := calibration.meters.get("flow"):
        flow_percent = fit.u_percent
    elif by_manometer:
        orifice_percent = 200 * stated.orifice_mm / (rig.flow.orifice_mm or math.inf)
        flow_percent = math.hypot(stated.manometer_percent / 2, stated.discharge_percent, orifice_percent)
    else:
        flow_percent = stated.rotameter_percent
    sensor_K, bank_K = sensor_uncertainty(rig, calibration, trusted)
    electronic = logged and rig.flow.meter == "sdp810"
    return Scatter(
        sensor_K=sensor_K,
        bank_K=bank_K,
        reading_K=np.full(count, stated.typed_reading_K) if reading_K is None else reading_K,
        drift_K=np.zeros(count) if drift_K is None else drift_K,
        voltage_V=meter("voltage", voltage_V, stated.voltage_percent, rig.heater.voltage_range_V),
        current_A=meter("current", current_A, stated.current_percent, rig.heater.current_range_A),
        flow_share=flow_percent / 100,
        manometer_zero_Pa=stated.manometer_zero_Pa if electronic else stated.typed_manometer_zero_Pa,
        lagging_share=(calibration.loss.u_percent if calibration.loss else stated.lagging_percent) / 100,
    )
