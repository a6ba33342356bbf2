"""The lagging's conductance, from points with no flow, where all the power is loss."""

from collections.abc import Sequence

import numpy as np

from heatrig.analysis.tube import checks
from heatrig.analysis.tube.corrected import heat_terms
from heatrig.analysis.tube.inputs import ErrorModel, handbook_lagging_W_K
from heatrig.analysis.tube.point import Point
from heatrig.errors import InputError
from heatrig.rig.model import TubeRig

_STILL_RE = 30
_LEAST_DROP_K = 3.0


def loss_conductance(points: Sequence[Point], rig: TubeRig) -> tuple[float, float, list[float]]:
    """In W/K between the paired thermocouples: the mean, its standard uncertainty, and each point's own."""
    values, uncertainties = [], []
    for point in points:
        checks.require_essentials(point, rig, needs_outlet=False, needs_flow=False)
        model = ErrorModel(point, rig, settled=True)
        given = model.inputs(model.unit_errors)
        re = 4 * given.mass_flow_kg_s / (np.pi * given.bore_m * given.air(given.inlet_C).viscosity)
        if re[0, 0] > _STILL_RE and (point.manometer_Pa or np.inf) > 5 * point.scatter.manometer_zero_Pa:
            raise InputError(f"{point.label}: air was flowing (Re {re[0, 0]:.0f}); stop the fan and plug the tube")
        if (drop_K := given.lag_drop_K[0].mean()) < _LEAST_DROP_K:
            raise InputError(f"{point.label}: only {drop_K:.1f} K across the lagging; use more power")
        mean_drop_K = heat_terms(given)[0] / given.lagging_W_K
        cases = (given.power_W - given.end_loss_W.sum(axis=1, keepdims=True)) / mean_drop_K
        values.append(float(cases[0, 0]))
        uncertainties.append(float(np.hypot.reduce(model.sensitivities(cases)[:, 0])))
    mean = float(np.average(values, weights=np.array(uncertainties) ** -2))
    if not 0.1 < mean / handbook_lagging_W_K(rig) < 10:
        raise InputError(
            f"the conductance comes to {mean:.3g} W/K, over ten times off the rig file's; check the sensors"
        )
    # The points share their sensors and meters, so averaging them lowers nothing; disagreement adds.
    return mean, float(np.hypot(min(uncertainties), np.std(values))), values
