"""Finds readings that the device calls valid, but that their own past or the rest of the rig contradicts."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from heatrig.arrays import held
from heatrig.channels.channel import Fault
from heatrig.channels.samples import Samples
from heatrig.rig.model import Rig

SPIKE_MEMORY = 6  # the scans before a reading that any of these checks uses


class Plausibility:
    spike_K = 4.0  # several times any converter's noise
    spike_spacing_s = 30.0  # rows that are further apart can differ by any amount
    least_margin_K = 1.5  # by which a wall sensor must fall short, however well it is calibrated
    live_share = 0.05  # of its range: a meter above this shows power, as in the firmware's power.py
    unequal_meters = 20.0  # the ratio of the two meters' shares at which one must be out of the circuit
    idle_scans = 3  # the scan in which the heater is switched may catch only one of the meters


def screened(samples: Samples, rig: Rig, sensor_K: float, least_rise_K: Callable[[np.ndarray], np.ndarray]) -> Samples:
    """`least_rise_K` gives the least that each heated wall sensor can show, from the rises of all of them."""
    samples = samples.without(spikes(samples.temperature_C, samples.time_s), Fault.SPIKE)
    too_cold = _too_cold(samples.temperature_C, rig, max(Plausibility.least_margin_K, 4 * sensor_K), least_rise_K)
    return samples.without(_idle_meters(samples), Fault.IDLE).without(too_cold, Fault.IMPLAUSIBLE)


def spikes(values: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    """Readings far from the median of the last seven, allowing for their trend. Uses no other rows.

    A real jump is taken for a spike three times, and then believed.
    """
    found = np.zeros(values.shape, bool)
    if len(values) <= SPIKE_MEMORY:
        return found
    windows = sliding_window_view(values, SPIKE_MEMORY + 1, axis=0)
    near = (np.abs(windows[..., -1:] - windows) > Plausibility.spike_K).any(axis=-1)  # a cheap test first
    dense = time_s[SPIKE_MEMORY:] - time_s[:-SPIKE_MEMORY] < SPIKE_MEMORY * Plausibility.spike_spacing_s
    if not near.any():
        return found
    rows, columns = np.nonzero(near & dense[:, None])
    recent = held(held(windows[rows, columns].T)[::-1])[::-1].T
    trend = np.abs(np.median(np.diff(recent), axis=1))
    found[rows + SPIKE_MEMORY, columns] = (
        np.abs(recent[:, -1] - np.median(recent, axis=1)) > Plausibility.spike_K + 5 * trend
    )
    return found


def _too_cold(
    celsius: np.ndarray, rig: Rig, margin_K: float, least_rise_K: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Wall sensors with far too little of their neighbours' temperature rise, as when detached or reversed.

    Neither fault can read high, so a sound sensor is never blamed for a faulty neighbour.
    """
    found, sensors = np.zeros(celsius.shape, bool), list(rig.sensors.values())
    reference = rig.indices(rig.declared.reference_role)
    walls = [i for i in rig.indices("wall") if rig.on_heated_wall(sensors[i])]
    if len(walls) < 3 or not reference or not len(celsius):
        return found
    rise_K = celsius[:, walls] - np.fmin.reduce(celsius[:, reference], axis=1, keepdims=True)
    floor_K = least_rise_K(rise_K)
    low = (floor_K > margin_K) & (rise_K < floor_K - margin_K)
    found[:, walls] = low & (2 * low.sum(axis=1, keepdims=True) <= len(walls))  # a minority cannot outvote the rest
    return found


def _idle_meters(samples: Samples) -> np.ndarray:
    """A 4-20 mA transducer that is not in the heater's circuit gives a healthy zero."""
    found, channels = np.zeros(samples.faults.shape, bool), samples.channels
    pair = [i for i, each in enumerate(channels) if each.role in ("voltage", "current") and each.full_scale]
    if len(pair) == 2:
        shares = samples.values[:, pair] / np.array([channels[i].full_scale for i in pair])
        now = (shares[:, ::-1] > Plausibility.live_share) & (shares[:, ::-1] > Plausibility.unequal_meters * shares)
        if now.any():
            padded = np.pad(now, ((Plausibility.idle_scans - 1, 0), (0, 0)))
            found[:, pair] = np.all([padded[k : k + len(now)] for k in range(Plausibility.idle_scans)], axis=0)
    return found
