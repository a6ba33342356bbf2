"""A body that is heated to a steady state, as an experiment."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from heatrig.channels.point import Point
from heatrig.errors import InputError
from heatrig.experiments.external.experiment import External
from heatrig.experiments.external.result import ExternalResult
from heatrig.experiments.external.thermal import Chain
from heatrig.experiments.heated_body.reduction import reduce_body
from heatrig.experiments.heated_body.rig import BodyRig

_LEAST_RISE_SHARE = 0.6  # of the median sensor's temperature rise, which a sensor on the body must show


class HeatedBody(External[BodyRig]):
    rig_type = BodyRig
    noun = "a heated body"
    needs: ClassVar[tuple[str, ...]] = ("power",)
    capacity_keys = "body.mass_kg and body.heat_capacity_J_kgK"

    @classmethod
    def for_rig(cls, rig: BodyRig) -> type["HeatedBody"]:
        from heatrig.experiments.cooling.experiment import CoolingBody

        return CoolingBody if rig.cooling else HeatedBody

    def rig_for(self, command: str) -> BodyRig:
        rig = self.rig
        if command == self.command or not rig.heater.fitted:
            return rig
        if command == "reduce":
            return BodyRig.model_validate(rig.model_dump(exclude_unset=True) | {"cooling": None})
        if not rig.stated_J_K:
            raise InputError(f"Rig {rig.name}: a cooling curve needs {self.capacity_keys}.")
        return rig.model_copy(update={"cooling": rig.curves})

    @classmethod
    def needs_of(cls, raw: Mapping[str, Any]) -> tuple[str, ...]:
        return cls.needs if raw.get("format") not in (1, 2) and "cooling" not in raw else ()

    def reduce(self, point: Point, method: str) -> ExternalResult:
        return reduce_body(point, self.rig)

    @property
    def chain(self) -> Chain:
        rig = self.rig
        return Chain(np.array([rig.capacity_J_K]), np.array([rig.area_m2]), np.zeros(0), np.ones((1, len(rig.sensors))))

    def conductance_W_K(self, h: float) -> float:
        return h * self.rig.area_m2

    def shares(self, h: float) -> tuple[float, np.ndarray]:
        return 1.0, np.ones(len(self.rig.sensors))

    def least_wall_rise_K(self, rise_K: np.ndarray) -> np.ndarray:
        return np.asarray(_LEAST_RISE_SHARE * np.median(np.nan_to_num(rise_K), axis=1, keepdims=True))
