"""What the filter and the controller need to know of a rig: dx/dt = f(x, u, θ) and y = h(x, θ).

The augmented state z holds the states x, the inputs u and the parameters θ, in that order. An array of them has a row
for each case. Temperatures in z are kelvin above a fixed reference temperature.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from heatrig.steady_state.inputs import ModelInputs
from heatrig.steady_state.kalman import Linearisation
from heatrig.steady_state.prior import PhysicalPrior

_DIFFERENCE_STEP = 1e-6  # of any entry of z


@dataclass(frozen=True)
class SensorModel:
    """A reading is base + offset + gain × rise, where the model gives the rise at the sensor's place."""

    base: int  # the place, among the inputs, of the temperature from which the rise is counted
    gain: float = 1.0
    gain_sd: float = 0.0  # 0 for a sensor that reads the input itself
    noise_factor: float = 1.0  # how much worse than a wall sensor the model can follow it
    on_wall: bool = False  # it is one of the sensors that must settle
    auxiliary: bool = False  # it is followed, but the rig is not learnt from it
    settling_s: float = 0.0  # for which it is not used after a change of flow


@dataclass(frozen=True)
class ModelError:
    """What a model needs to know of one step of the filter, to say what its equations may have missed."""

    share: float  # the standard deviation of what they miss, as a share of the rise
    rise_K: float  # of the wall
    flow_step: float  # the largest change in the logarithm of a flow
    rebuilt: bool  # something that alters h has been changed, such as the angle


class ThermalModel(ABC):
    """The mappings give the size of each named group of z.

    f depends on the parameters `of_rates`, and h on those `of_readings` too. Those `of_auxiliaries` concern only the
    auxiliary sensors. Every sensor also has a gain and an offset.
    """

    time_constant_s: float  # the rig file's, which is only a scale
    parameters: PhysicalPrior

    def __init__(
        self,
        inputs: ModelInputs,
        sensors: Sequence[SensorModel],
        states: Mapping[str, int],
        of_rates: Mapping[str, int],
        of_readings: Mapping[str, int] | None = None,
        of_auxiliaries: Mapping[str, int] | None = None,
    ) -> None:
        self.inputs = inputs
        self.sensors = sensors
        self.at: dict[str, slice] = {}  # the place of each group in z
        self.size = 0

        self._append(states)
        self.state_count = self.size
        self._append({"inputs": len(inputs)})
        self._append(of_rates)
        self.argument_count = self.size  # f depends on no later entry
        self._append(of_readings or {})
        self.rig_count = self.size  # the later entries belong to single sensors
        self._append(of_auxiliaries or {})
        self._append({"gains": len(sensors), "offsets": len(sensors)})

        self.bases = self.state_count + np.array([sensor.base for sensor in sensors])
        self.modelled = np.array([sensor.gain_sd > 0 for sensor in sensors])
        self.on_wall = np.array([sensor.on_wall for sensor in sensors])
        self.auxiliary = np.array([sensor.auxiliary for sensor in sensors])
        self.noise_factors = np.array([sensor.noise_factor for sensor in sensors])
        self.settling_s = np.array([sensor.settling_s for sensor in sensors])

    def _append(self, sizes: Mapping[str, int]) -> None:
        for name, size in sizes.items():
            self.at[name] = slice(self.size, self.size + size)
            self.size += size

    @abstractmethod
    def rates(self, z: np.ndarray) -> np.ndarray:
        """f: the states' rates of change, by case."""

    @abstractmethod
    def rises_K(self, z: np.ndarray) -> np.ndarray:
        """The temperature at each sensor's place, above the sensor's base, by case."""

    @abstractmethod
    def first_state(self, z: np.ndarray, read_K: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The states' mean and a matrix E, when only one row of readings is known. Their covariance is Eᵀ E."""

    @abstractmethod
    def process_noise(self, z: np.ndarray, error: ModelError) -> np.ndarray:
        """A matrix E with a column for each argument of f, and a row for each independent error. Q is Eᵀ E."""

    def reading_errors_K(self, z: np.ndarray, wall_K_s: float) -> np.ndarray:
        """By sensor, the standard error of h while the wall moves at this rate."""
        return np.zeros(len(self.sensors))

    def predictable(self, z: np.ndarray) -> np.ndarray:
        """By sensor, whether h means anything now."""
        return self.modelled

    def groups(self, z: np.ndarray) -> dict[str, np.ndarray]:
        """Each group of z by its name, with a row for each case."""
        return {name: z[:, place] for name, place in self.at.items()}

    def readings_K(self, z: np.ndarray) -> np.ndarray:
        """h, by case."""
        offsets_K = z[:, self.at["offsets"]]
        gains = z[:, self.at["gains"]]
        return np.asarray(z[:, self.bases] + offsets_K + gains * self.rises_K(z))

    def linear_rates(self, z: np.ndarray, count: int) -> Linearisation:
        """f(z), and its Jacobian by the first `count` entries of z."""
        return linearised(self.rates, z[: self.argument_count], count)

    def linear_readings(self, z: np.ndarray) -> Linearisation:
        """h(z), and its Jacobian H."""
        offsets_K = z[self.at["offsets"]]
        gains = z[self.at["gains"]]
        rises_K, by_model = linearised(self.rises_K, z, self.at["gains"].start)
        by_gains = np.diag(rises_K)
        by_offsets = np.eye(len(self.sensors))
        H = np.hstack([gains[:, None] * by_model, by_gains, by_offsets])
        H[np.arange(len(self.sensors)), self.bases] += 1
        return Linearisation(z[self.bases] + offsets_K + gains * rises_K, H)

    def prior(self, offset_sd_K: float) -> tuple[np.ndarray, np.ndarray]:
        """The mean and covariance of z before any reading. They say nothing of the states or the inputs."""
        mean, covariance = self.parameters.at_first()
        mean[self.at["gains"]] = [sensor.gain for sensor in self.sensors]
        sds = np.zeros(self.size)
        sds[self.at["gains"]] = [sensor.gain_sd for sensor in self.sensors]
        sds[self.at["offsets"]] = offset_sd_K * self.modelled
        return mean, covariance + np.diag(sds**2)


def linearised(f: Callable[[np.ndarray], np.ndarray], z: np.ndarray, count: int) -> Linearisation:
    """f(z), and its Jacobian by the first `count` entries of z, from forward differences."""
    entries = np.arange(count)
    cases = np.tile(z, (count + 1, 1))
    cases[entries + 1, entries] += _DIFFERENCE_STEP
    values = f(cases)
    jacobian = (values[1:] - values[0]).T / _DIFFERENCE_STEP
    return Linearisation(values[0], jacobian)
