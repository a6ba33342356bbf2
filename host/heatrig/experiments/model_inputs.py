"""How the inputs of an experiment's model are read from its channels."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from heatrig.arrays import mean_of_valid
from heatrig.channels.calibration import Calibration
from heatrig.channels.samples import Samples, with_typed
from heatrig.records import Settings
from heatrig.rig.channel import FLOW_ROLES
from heatrig.rig.declaration import Measurand
from heatrig.rig.model import Rig
from heatrig.steady_state.inputs import POWER_NOISE_W, InputKind, Level, ModelInput, ModelInputs, heated_surface_inputs

_NOISE_SHARE = 0.3  # the power meter's noise, over the least power that counts as heating
Reader = Callable[[Samples, Settings, Calibration], np.ndarray]  # by scan, with NaN where it is not measured
FlowReader = Callable[[Samples, np.ndarray, float], np.ndarray]  # from the samples, the inlet in °C and the barometer


@dataclass(frozen=True)
class MeasuredInput:
    declared: ModelInput
    read: Reader


class MeasuredInputs:
    def __init__(self, inputs: Sequence[MeasuredInput]) -> None:
        self._inputs = inputs
        self.declared = ModelInputs(each.declared for each in inputs)

    def read(self, samples: Samples, settings: Settings, calibration: Calibration) -> np.ndarray:
        """By (scan, input). What the operator has typed takes the place of a meter."""
        samples = with_typed(samples, settings)
        values = np.empty((len(samples), len(self._inputs)))
        for place, each in enumerate(self._inputs):
            values[:, place] = each.read(samples, settings, calibration)
        return values

    def level(self, samples: Samples, settings: Settings, calibration: Calibration) -> Level:
        """The mean of each input that an operator sets."""
        mean = mean_of_valid(self.read(samples, settings, calibration), 0)
        return tuple(mean[self.declared.settings].tolist())

    @property
    def least_W(self) -> float:
        """Less is a heater that is off. It is NaN for a rig with no heater."""
        heaters = self.declared.places(InputKind.POWER)
        return self.declared[heaters[0]].noise / _NOISE_SHARE if heaters else math.nan


def meter_input(measurand: Measurand, kind: InputKind, noise: float = 0.0) -> MeasuredInput:
    """From whichever of the measurand's channels has readings, in that channel's unit."""

    def read(samples: Samples, settings: Settings, calibration: Calibration) -> np.ndarray:
        return np.asarray(np.fmax.reduce([samples.column(role) for role in measurand.roles]))

    return MeasuredInput(ModelInput(measurand.name, kind, noise), read)


def sensor_input(rig: Rig, role: str, kind: InputKind = InputKind.INLET) -> MeasuredInput:
    """The mean of the sensors with this role."""
    return MeasuredInput(ModelInput(role, kind), partial(_mean_C, rig.names, rig.indices(role)))


def _mean_C(
    names: Sequence[str], places: Sequence[int], samples: Samples, settings: Settings, calibration: Calibration
) -> np.ndarray:
    used = [place for place in places if names[place] not in settings.exclude]
    return mean_of_valid(samples.values[:, used], 1)


def _power_W(samples: Samples, settings: Settings, calibration: Calibration) -> np.ndarray:
    return samples.power_W


def _flow_in_any_unit(samples: Samples, inlet_C: np.ndarray, pressure_Pa: float) -> np.ndarray:
    """Without a thermal model, only the relative changes of the flow matter."""
    by_orifice = np.sqrt(np.maximum(samples.column("manometer"), 0))
    by_others = [samples.column(role) for role in FLOW_ROLES if role != "manometer"]
    return np.asarray(np.fmax.reduce([by_orifice, *by_others]))


def surface_inputs(
    rig: Rig, read_flow: FlowReader = _flow_in_any_unit, flow_noise: float = 0.0, noise_W: float = POWER_NOISE_W
) -> MeasuredInputs:
    """For one heater and one stream: the power, the flow, and the temperatures of the inlet and the room."""
    room_C = partial(_mean_C, rig.names, rig.indices("ambient"))
    inlet_C = partial(_mean_C, rig.names, rig.indices("inlet") or rig.indices("ambient"))

    def flow(samples: Samples, settings: Settings, calibration: Calibration) -> np.ndarray:
        if settings.no_flow:
            return np.zeros(len(samples))
        measured = read_flow(samples, inlet_C(samples, settings, calibration), settings.pressure_Pa)
        return calibration.flow_gain * measured

    declared = heated_surface_inputs(noise_W, flow_noise)
    readers: tuple[Reader, ...] = (_power_W, flow, inlet_C, room_C)
    return MeasuredInputs([MeasuredInput(*pair) for pair in zip(declared, readers, strict=True)])
