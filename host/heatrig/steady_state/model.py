"""What the filter and the controller need to know of a rig: dx/dt = f(x, u, θ) and y = h(x, θ).

One vector z holds the states x, the inputs u and the parameters θ. An array of them has a row for each case.
Temperatures in z are kelvin above a fixed reference temperature.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from heatrig.steady_state.estimate import MODEL_INPUTS
from heatrig.steady_state.prior import PhysicalPrior

_STEP = 1e-6  # for finite differences


@dataclass(frozen=True)
class SensorModel:
    """A reading is base + offset + gain × rise, where the model gives the rise at the sensor's place."""

    base: int  # the input from which the rise is counted
    gain: float = 1.0
    gain_sd: float = 0.0  # 0 for a sensor that reads the input itself
    roughness: float = 1.0  # how much worse than a wall sensor the model can follow it
    on_wall: bool = False
    informs: bool = True  # if not, it is followed, but the rig is not learnt from it
    lag_s: float = 0.0  # for which it is not used after a change of flow


class ThermalModel(ABC):
    """The mappings give the size of each group in z. f depends on the parameters `of_rates`, and h on those
    `of_readings` too. Those `of_sensors` concern only the sensors that do not inform."""

    time_constant_s: float  # the rig file's, which is only a scale

    def __init__(
        self,
        states: Mapping[str, int],
        of_rates: Mapping[str, int],
        of_readings: Mapping[str, int],
        of_sensors: Mapping[str, int],
        sensors: Sequence[SensorModel],
    ) -> None:
        sizes = {**states, "inputs": MODEL_INPUTS, **of_rates, **of_readings, **of_sensors}
        sizes |= {"gains": len(sensors), "offsets": len(sensors)}
        ends = list(accumulate(sizes.values()))
        self.at = {name: slice(end - size, end) for (name, size), end in zip(sizes.items(), ends, strict=True)}
        self.sensors, self.states, self.size = sensors, self.at["inputs"].start, ends[-1]
        self.physical = self.at["inputs"].stop + sum(of_rates.values())  # f depends on no later entry
        own = np.arange(self.size) >= self.physical + sum(of_readings.values())
        self.informed = np.array([sensor.informs for sensor in sensors])[:, None] | own  # (sensor, entry of z)
        self.lags_s = np.array([sensor.lag_s for sensor in sensors])
        self.bases = self.states + np.array([sensor.base for sensor in sensors])
        self.modelled = np.array([sensor.gain_sd > 0 for sensor in sensors])
        self.on_wall = np.array([sensor.on_wall for sensor in sensors])
        self.roughness = np.array([sensor.roughness for sensor in sensors])

    @property
    @abstractmethod
    def parameters(self) -> PhysicalPrior: ...

    @abstractmethod
    def rates(self, z: np.ndarray) -> np.ndarray:
        """f: the states' rates of change, by case."""

    @abstractmethod
    def rises_K(self, z: np.ndarray) -> np.ndarray:
        """The temperature at each sensor's place, above the sensor's base, by case."""

    @abstractmethod
    def first_state(self, z: np.ndarray, read_K: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The states' mean, and rows of their independent errors, when nothing is known but one row of readings."""

    @abstractmethod
    def process_noise(self, z: np.ndarray, rise_K: float, share: float, flow_step: float, rebuilt: bool) -> np.ndarray:
        """Rows of independent errors in z[:physical], for what the equations miss in one step.

        They may miss the `share` of the wall's `rise_K`. `flow_step` is the change in the flow's logarithm.
        """

    def reading_errors_K(self, z: np.ndarray, wall_K_s: float) -> np.ndarray:
        """By sensor, the standard error of h while the wall moves at this rate. NaN where h now means nothing."""
        return np.zeros(len(self.sensors))

    def readings_K(self, z: np.ndarray) -> np.ndarray:
        """h, by case."""
        return np.asarray(z[:, self.bases] + z[:, self.at["offsets"]] + z[:, self.at["gains"]] * self.rises_K(z))

    def linear_readings(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """h(z), and its Jacobian H."""
        rises_K, slopes = linearised(self.rises_K, z, self.at["gains"].start)
        gains, eye = z[self.at["gains"]], np.eye(len(self.sensors))
        jacobian = np.hstack([gains[:, None] * slopes, eye * rises_K, eye])
        jacobian[np.arange(len(eye)), self.bases] += 1
        return z[self.bases] + z[self.at["offsets"]] + gains * rises_K, jacobian

    def prior(self, offset_K: float) -> tuple[np.ndarray, np.ndarray]:
        """The mean and covariance of z before any reading. They say nothing of the states or the inputs."""
        (mean, covariance), sd, at = self.parameters.at_first(), np.zeros(self.size), self.at
        mean[at["gains"]], sd[at["gains"]] = np.array([(sensor.gain, sensor.gain_sd) for sensor in self.sensors]).T
        sd[at["offsets"]] = offset_K * self.modelled
        return mean, covariance + np.diag(sd**2)


def linearised(f: Callable[[np.ndarray], np.ndarray], z: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """f(z), and its Jacobian by the first `count` entries of z, from forward differences."""
    cases = np.tile(z, (count + 1, 1))
    cases[np.arange(count) + 1, np.arange(count)] += _STEP
    found = f(cases)
    return found[0], (found[1:] - found[0]).T / _STEP
