"""Reduces a body's point: by its profile if its wall sensors have positions, and else by their mean."""

from dataclasses import replace
from functools import partial

import numpy as np

from heatrig.channels.point import Point
from heatrig.experiments.external.assembly import assembled
from heatrig.experiments.external.result import ExternalResult
from heatrig.experiments.heated_body.balance import BodyInputs, even_balance
from heatrig.experiments.heated_body.local import reduce_profile
from heatrig.experiments.heated_body.rig import BodyRig
from heatrig.physics.uncertainty import propagate

_UNEVEN = 0.2  # of the surface's excess temperature, between its warmest and its coolest sensor
_NO_LOSS = (
    "The rig file gives no body.loss_W_K, so all the power is taken to leave through the surface. A loss through the "
    "ends or the supports makes h too high, and the uncertainty allows for a typical loss. Give the loss, or 0 for "
    "none."
)


def reduce_body(point: Point, rig: BodyRig) -> ExternalResult:
    axis = rig.axis
    result = reduce_profile(point, rig, axis) if axis else _reduce_even(point, rig)
    if rig.body.loss_W_K is None:
        return replace(result, rests_on=_NO_LOSS, advice=(*result.advice, _NO_LOSS))
    return result


def _reduce_even(point: Point, rig: BodyRig) -> ExternalResult:
    _, given = propagate(partial(BodyInputs, point, rig), point.label)
    warnings = []
    spread_K = float(np.ptp(given.sensors_C[0, given.read("wall")]))
    if spread_K > _UNEVEN * (given.wall_C - given.ambient_C)[0]:
        warnings.append(
            f"The wall sensors differ by {spread_K:.1f} K. h is for their mean, so spread them evenly over the "
            "surface, or give each its x_mm."
        )
    return assembled(ExternalResult, given, even_balance(given), warnings)
