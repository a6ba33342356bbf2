"""Finds readings that are steady and valid, but that the rest of the rig contradicts."""

import math
from dataclasses import replace

import numpy as np

from heatrig.channels.calibration import Calibration
from heatrig.channels.samples import Samples
from heatrig.channels.spikes import without_spikes
from heatrig.channels.thermocouple import Fault
from heatrig.channels.uncertainty import sensor_uncertainty
from heatrig.devices.board.conversion import MeterFault
from heatrig.physics.wall_limit import is_liquid
from heatrig.rig.model import Rig, TubeRig

# The share of what its neighbours imply that a sensor on the wall must show. Buoyancy can leave the bottom of a tube
# far colder than its top, so less is asked of a ring and of a liquid.
_LEAST_SHARE, _LEAST_SHARE_IF_LOPSIDED = 0.6, 0.25
_MOST_H_W_m2K = {False: 200.0, True: 10_000.0}  # of a gas and of a liquid
_LIVE, _LOPSIDED = 0.05, 20  # as in the firmware's power.py
_IDLE_SCANS = 3  # the scan in which the heater is switched may catch only one of the meters


def screened(readings: Samples, rig: Rig, calibration: Calibration, trusted: bool) -> Samples:
    """Each scan's verdict needs only the few before it."""
    readings = without_spikes(readings)
    sensor_K, bank_K = sensor_uncertainty(rig, calibration, trusted)
    margin_K = max(1.5, 4 * math.hypot(np.median(sensor_K), bank_K))
    return _without_idle_meters(readings, rig).without(
        too_cold(readings.temperature_C, rig, margin_K), Fault.IMPLAUSIBLE
    )


def too_cold(celsius: np.ndarray, rig: Rig, margin_K: float) -> np.ndarray:
    """Wall sensors with far too little of their neighbours' rise, as when detached or reversed.

    Neither fault can read high, so a sound sensor is never blamed for a faulty neighbour.
    """
    found, tube = np.zeros(celsius.shape, bool), isinstance(rig, TubeRig)
    reference = rig.indices("inlet" if tube else "ambient")
    sensors = list(rig.sensors.values())
    walls = [
        i
        for i in rig.indices("wall")
        if not isinstance(rig, TubeRig) or 0 <= (sensors[i].x_mm or 0) <= rig.tube.length_mm
    ]
    if len(walls) < 3 or not reference or not len(celsius):
        return found
    rise_K = celsius[:, walls] - np.fmin.reduce(celsius[:, reference], axis=1, keepdims=True)
    if isinstance(rig, TubeRig):
        floor_K = _floor_along(rig, np.array([sensors[i].x_mm for i in walls], float) / 1000, rise_K)
    else:
        floor_K = _LEAST_SHARE * np.median(np.nan_to_num(rise_K), axis=1, keepdims=True)
    low = (floor_K > margin_K) & (rise_K < floor_K - margin_K)
    found[:, walls] = low & (2 * low.sum(axis=1, keepdims=True) <= len(walls))  # a minority cannot outvote the rest
    return found


def _floor_along(rig: TubeRig, x_m: np.ndarray, rise_K: np.ndarray) -> np.ndarray:
    """An evenly heated wall's profile is concave, and conduction rounds off its ends over the length of a fin."""
    tube, liquid = rig.tube, is_liquid(rig)
    fin_m = math.sqrt(
        tube.conductivity_W_mK * (tube.outside_mm**2 - tube.bore_mm**2) / (4000 * tube.bore_mm * _MOST_H_W_m2K[liquid])
    )
    # One sensor that reads high is no witness: each counts only as far as a neighbour bears it out.
    beside = np.pad(rise_K, ((0, 0), (1, 1)), constant_values=np.nan)
    witness_K = np.nan_to_num(np.minimum(rise_K, np.fmax(beside[:, :-2], beside[:, 2:])))
    from_inlet, from_outlet = x_m + fin_m, np.sqrt(tube.length_mm / 1000 - x_m + fin_m)
    by_later = from_inlet * np.maximum.accumulate((witness_K / from_inlet)[:, ::-1], axis=1)[:, ::-1]
    by_earlier = from_outlet * np.maximum.accumulate(witness_K / from_outlet, axis=1)
    lopsided = liquid or len(set(x_m)) < len(x_m)
    return np.asarray((_LEAST_SHARE_IF_LOPSIDED if lopsided else _LEAST_SHARE) * np.maximum(by_later, by_earlier))


def _without_idle_meters(readings: Samples, rig: Rig) -> Samples:
    """A transducer that is not in the heater's circuit gives a healthy 4 mA."""
    shares = np.column_stack(
        [readings.voltage_V / rig.heater.voltage_range_V, readings.current_A / rig.heater.current_range_A]
    )
    now = (shares[:, ::-1] > _LIVE) & (shares[:, ::-1] > _LOPSIDED * shares)
    if not now.any() or readings.from_logger.any():
        return readings
    padded = np.pad(now, ((_IDLE_SCANS - 1, 0), (0, 0)))
    idle = np.all([padded[k : k + len(now)] for k in range(_IDLE_SCANS)], axis=0)
    return replace(
        readings,
        voltage_V=np.where(idle[:, 0], np.nan, readings.voltage_V),
        current_A=np.where(idle[:, 1], np.nan, readings.current_A),
        meter_faults=np.where(np.pad(idle, ((0, 0), (0, 1))), np.uint8(MeterFault.IDLE), readings.meter_faults),
    )
