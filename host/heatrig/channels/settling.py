"""Sets the steadiness logic up for a rig: its models, what earlier runs taught them, and the drivers in their units."""

from collections.abc import Sequence

import numpy as np

from heatrig.channels.calibration import ThermalFit
from heatrig.errors import InputError
from heatrig.experiments.duct.inputs import orifice_flow_m3_s
from heatrig.experiments.duct.thermal.batch_fit import FittedParameters, TubeModel
from heatrig.experiments.duct.thermal.network import NAMES
from heatrig.experiments.duct.thermal.observer import Observer
from heatrig.physics.fluid import fluid
from heatrig.rig.model import TubeRig
from heatrig.steady.general import GeneralModel
from heatrig.steady.tracker import Tracker

_OFFSET_K = 1.0  # between sensors, as the converters are sold
_MANOMETER_NOISE_Pa = 0.002


def mass_flow_kg_s(
    rig: TubeRig,
    inlet_C: np.ndarray,
    pressure_Pa: float,
    manometer_Pa: np.ndarray | float | None,
    flow_m3h: np.ndarray | float | None,
) -> np.ndarray:
    """NaN where it is not known."""
    if not np.isfinite(inlet_C).any():
        return inlet_C * np.nan
    usual_C = float(np.nanmedian(inlet_C))
    try:
        stuff = fluid(rig.fluid, usual_C, pressure_Pa)
    except InputError:  # a faulty inlet sensor must not end the run; its point is refused, with this reason
        return inlet_C * np.nan
    density = stuff.at(np.nan_to_num(inlet_C, nan=usual_C), pressure_Pa).density
    if manometer_Pa is not None and rig.flow.orifice_mm:
        return np.asarray(density * orifice_flow_m3_s(rig.flow, manometer_Pa, density))
    return np.asarray(density * (np.nan if flow_m3h is None else flow_m3h) / 3600)


def tube_tracker(
    rig: TubeRig,
    names: Sequence[str],
    judged: np.ndarray,
    tolerance_K: float,
    thermal: ThermalFit | None,
    slowest_s: float | None = None,
) -> tuple[Tracker, TubeModel]:
    """The general model stands in while the power, the flow or the inlet is not known."""
    tube = TubeModel(rig, [rig.sensors[name] for name in names], _OFFSET_K, _learnt(thermal))
    models = (tube, GeneralModel(slowest_s or rig.steady.slowest_s))
    return Tracker(models, judged, tolerance_K, _least_flow(rig)), tube


def steered_tracker(
    rig: TubeRig, judged: np.ndarray, tolerance_K: float, thermal: ThermalFit | None, slowest_s: float | None = None
) -> tuple[Tracker, Observer]:
    """For a driven run."""
    observer = Observer(rig, list(rig.sensors.values()), _OFFSET_K, _learnt(thermal))
    models = (observer, GeneralModel(slowest_s or rig.steady.slowest_s, steered=True))
    return Tracker(models, judged, tolerance_K, _least_flow(rig), steered=True), observer


def _least_flow(rig: TubeRig) -> float:
    return 1.2 * float(orifice_flow_m3_s(rig.flow, _MANOMETER_NOISE_Pa, np.array(1.2)))


def _learnt(thermal: ThermalFit | None) -> FittedParameters | None:
    if thermal and tuple(thermal.mean) == NAMES:
        return FittedParameters(np.array(list(thermal.mean.values())), np.array(thermal.covariance))
    return None


def stored(learnt: FittedParameters | None) -> ThermalFit | None:
    if learnt is None:
        return None
    covariance = (learnt.covariance + learnt.covariance.T) / 2
    return ThermalFit(
        mean={name: float(f"{value:.6g}") for name, value in zip(NAMES, learnt.mean, strict=True)},
        covariance=[[float(f"{value:.8g}") for value in row] for row in covariance],
    )
