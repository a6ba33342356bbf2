"""The uncertainties of a point's readings, from the rig file and the calibration."""

import math
from dataclasses import dataclass

import numpy as np

from heatrig.channels.calibration import Calibration, MeterName
from heatrig.channels.point import Point
from heatrig.physics.uncertainty import Effects
from heatrig.rig.model import Rig

SCATTER, DRIFT = RANDOM = "scatter", "drift still to come"  # the sources whose errors are new at each point


@dataclass(frozen=True)
class ReadingUncertainty:
    """Standard uncertainties that belong to these readings rather than to the rig. Arrays go by sensor."""

    sensor_K: np.ndarray  # calibration
    bank_K: float
    reading_K: np.ndarray
    drift_K: np.ndarray  # of the final temperature; all sensors share this error
    voltage_share: float  # each share is a relative error
    current_share: float
    wattmeter_share: float
    flow_share: float
    manometer_zero_Pa: float


def reading_uncertainty(
    rig: Rig,
    calibration: Calibration,
    *,
    logged: bool,
    trusted: bool,
    volts_and_amps: tuple[float, float] | None,
    flow: str,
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
        "speed": stated.velocity_percent,
    }[flow]
    sensor_K, bank_K = calibration.sensor_uncertainty(rig, trusted)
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


def uncertainty_of(point: Point, rig: Rig, flow: str) -> ReadingUncertainty:
    """`flow` is the role of the channel that gave the flow."""
    mean = point.mean
    return reading_uncertainty(
        rig,
        point.calibration,
        logged=mean.channels[0].dithered,
        trusted=point.trusted,
        volts_and_amps=(mean.of("voltage"), mean.of("current")) if math.isnan(mean.of("power")) else None,
        flow=flow,
        reading_K=mean.scatter[: len(rig.sensors)],
        drift_K=point.drift_K,
    )


def by_sensor(effects: Effects, point: Point, rig: Rig) -> np.ndarray:
    """∂ ln y / ∂T, from the relative effect on y of each sensor's calibration error."""
    sensor_K = point.calibration.sensor_uncertainty(rig, point.trusted)[0]
    return np.asarray(np.array([effects[f"sensor {name}"] for name in rig.names]) / np.maximum(sensor_K, 1e-9))
