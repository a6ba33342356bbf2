"""The uncertainties of a point's readings, from the rig file and the calibration in force."""

import math
from typing import Literal

import numpy as np

from heatrig.channels.calibration import Calibration, MeterName
from heatrig.experiments.duct.point import ReadingUncertainty
from heatrig.rig.model import Rig

FlowMeter = Literal["manometer", "volume", "mass", "velocity"]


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


def reading_uncertainty(
    rig: Rig,
    calibration: Calibration,
    *,
    logged: bool,
    trusted: bool,
    volts_and_amps: tuple[float, float] | None,
    flow: FlowMeter,
    reading_K: np.ndarray | None = None,
    drift_K: np.ndarray | None = None,
) -> ReadingUncertainty:
    """With no `volts_and_amps`, a wattmeter gave the power."""
    stated, count = rig.uncertainty, len(rig.sensors)
    volts, amps = volts_and_amps or (0.0, 0.0)

    def meter(name: MeterName, value: float, percent: float, full_scale: float) -> float:
        if not value > 0:
            return 0.0
        if fit := calibration.meters.get(name):
            return fit.u_percent / 100
        return math.hypot(percent, full_scale / value * stated.transducer_percent_of_range * logged) / 100

    orifice_percent = 200 * stated.orifice_mm / (rig.flow.orifice_mm or math.inf)
    flow_percent = {
        "manometer": math.hypot(stated.manometer_percent / 2, stated.discharge_percent, orifice_percent),
        "volume": stated.rotameter_percent,
        "mass": stated.mass_flow_percent,
        "velocity": stated.velocity_percent,
    }[flow]
    sensor_K, bank_K = sensor_uncertainty(rig, calibration, trusted)
    electronic = logged and rig.flow.meter == "sdp810"
    return ReadingUncertainty(
        sensor_K=sensor_K,
        bank_K=bank_K,
        reading_K=np.full(count, stated.typed_reading_K) if reading_K is None else reading_K,
        drift_K=np.zeros(count) if drift_K is None else drift_K,
        voltage_share=meter("voltage", volts, stated.voltage_percent, rig.heater.voltage_range_V),
        current_share=meter("current", amps, stated.current_percent, rig.heater.current_range_A),
        wattmeter_share=0.0 if volts_and_amps else stated.power_percent / 100,
        flow_share=(calibration.meters["flow"].u_percent if "flow" in calibration.meters else flow_percent) / 100,
        manometer_zero_Pa=stated.manometer_zero_Pa if electronic else stated.typed_manometer_zero_Pa,
    )
