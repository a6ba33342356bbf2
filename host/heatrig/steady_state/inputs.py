"""The inputs u of a model: the measured quantities that drive a rig's temperatures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

import numpy as np

Level = tuple[float, ...]  # the values of those inputs that an operator sets, in the order of their declaration
POWER_NOISE_W = 0.3  # of a usual power meter


class InputKind(Enum):
    """How an input acts on the temperatures. The general model knows no more of a rig than this."""

    POWER = "power"  # the temperature rise is proportional to it
    FLOW = "flow"  # the temperature rise falls as it grows
    INLET = "inlet"  # a temperature that all the others follow
    ROOM = "room"  # a temperature that only a thermal model can use
    OTHER = "other"  # any other setting, such as a stirrer's speed. Its effect is not known beforehand


_SETTINGS = (InputKind.POWER, InputKind.FLOW, InputKind.OTHER)


@dataclass(frozen=True)
class ModelInput:
    name: str
    kind: InputKind
    noise: float = 0.0  # in its own unit. A smaller change of a setting does not count


class ModelInputs(tuple[ModelInput, ...]):
    """An array of inputs has a column for each, with NaN where it is not measured."""

    def places(self, *kinds: InputKind) -> list[int]:
        return [place for place, each in enumerate(self) if each.kind in kinds]

    @cached_property
    def settings(self) -> list[int]:
        """The places of the inputs that an operator sets. A step in any of them begins a new point."""
        return self.places(*_SETTINGS)

    @cached_property
    def temperatures(self) -> list[int]:
        """The places of the inputs that are temperatures."""
        return self.places(InputKind.INLET, InputKind.ROOM)

    def first(self, kind: InputKind, inputs: np.ndarray) -> np.ndarray:
        """The values of the first input of this kind, from one row or from many. They are NaN if there is none."""
        places = self.places(kind)
        if not places:
            return np.full(inputs.shape[:-1], np.nan)
        return inputs[..., places[0]]

    def setting(self, kind: InputKind, level: Sequence[float]) -> float:
        """The value in a `Level` of the first setting of this kind. It is NaN if there is none."""
        for place, value in zip(self.settings, level, strict=True):
            if self[place].kind is kind:
                return value
        return math.nan


POWER, FLOW, INLET, ROOM = range(4)  # the places in `heated_surface_inputs`


def heated_surface_inputs(noise_W: float = POWER_NOISE_W, flow_noise: float = 0.0) -> ModelInputs:
    """The inputs of a rig with one heater and one stream: in W, in kg/s or m/s, and in °C."""
    power = ModelInput("power", InputKind.POWER, noise_W)
    flow = ModelInput("flow", InputKind.FLOW, flow_noise)
    inlet = ModelInput("inlet", InputKind.INLET)
    room = ModelInput("room", InputKind.ROOM)
    return ModelInputs([power, flow, inlet, room])
