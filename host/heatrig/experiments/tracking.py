"""Sets up the tracker of steady states for an experiment."""

from typing import Any

import numpy as np

from heatrig.channels.calibration import ThermalFit
from heatrig.experiments.experiment import Experiment
from heatrig.experiments.protocols import HasThermalModel
from heatrig.rig.model import Rig
from heatrig.steady_state.criterion import Rule
from heatrig.steady_state.general import GeneralModel
from heatrig.steady_state.inputs import InputKind
from heatrig.steady_state.observer import Observer
from heatrig.steady_state.tracker import Tracker


def modelled_sensors(rig: Rig) -> tuple[str, ...]:
    """Those whose steady state is estimated. The air of an unknown log is only an input to that."""
    return tuple(name for name, sensor in rig.sensors.items() if rig.is_known or sensor.role != "ambient")


def tracker_of(
    experiment: Experiment[Any], judged: np.ndarray, slowest_s: float, thermal: ThermalFit | None = None
) -> Tracker:
    """`judged` says by sensor which must settle. `thermal` is what an earlier run has learnt of the rig."""
    rig = experiment.rig
    inputs = experiment.inputs.declared
    inlet_roles = [inputs[place].name for place in inputs.places(InputKind.INLET)]
    has_inlet = any(rig.indices(role) for role in inlet_roles)
    general = GeneralModel(slowest_s, has_inlet, inputs)
    return Tracker(general, judged, Rule(rig.steady.tolerance_K), _observer(experiment, judged, thermal))


def _observer(experiment: Experiment[Any], judged: np.ndarray, thermal: ThermalFit | None) -> Observer | None:
    """A thermal model follows only the experiment's own settling sensors closely enough to judge them."""
    make_model = experiment.thermal_model() if isinstance(experiment, HasThermalModel) else None
    followed = np.isin(experiment.rig.names, experiment.settling)
    if make_model is None or (judged & ~followed).any():
        return None
    return Observer(make_model, thermal, experiment.inputs.declared)
