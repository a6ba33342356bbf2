"""A jacketed tube as an experiment. It is a duct with no heater."""

from typing import TYPE_CHECKING

import numpy as np

from heatrig.experiments.duct.experiment import Duct
from heatrig.experiments.duct.point import DuctPoint, DuctResult, Method
from heatrig.experiments.jacket.planner import JacketPlanner
from heatrig.experiments.jacket.reduction import reduce_jacketed

if TYPE_CHECKING:
    from heatrig.experiments.plant import Scenario


class Jacket(Duct):
    noun = "a jacketed tube"
    needs = ("flow",)
    methods = ("log-mean",)

    @property
    def method(self) -> str:
        return self.methods[0]

    @property
    def settling(self) -> tuple[str, ...]:
        return tuple(self.rig.names[i] for role in ("wall", "outlet") for i in self.rig.indices(role))

    @property
    def thermal_model(self) -> None:
        return None

    def _reduced(self, point: DuctPoint, method: Method) -> DuctResult:
        return reduce_jacketed(point, self.rig)

    def planner(self) -> JacketPlanner:
        return JacketPlanner(self.rig)

    def least_wall_rise_K(self, rise_K: np.ndarray) -> np.ndarray:
        """The jacket may be colder than the inlet."""
        return np.full((len(rise_K), 1), -np.inf)

    def scenario(self) -> "Scenario":
        from heatrig.emulator.scenarios import jacket_scenario

        return jacket_scenario(self.rig)
