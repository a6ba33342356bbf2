"""The energy balance of a body at a steady state."""

from dataclasses import replace

import numpy as np

from heatrig.channels.point import Point
from heatrig.experiments.external.cases import Cases
from heatrig.experiments.external.correlations import radiation_W_m2K
from heatrig.experiments.external.result import ExternalResult
from heatrig.experiments.heated_body.rig import BodyRig

_SOURCES = {"area": "geometry", "loss": "end losses", "uneven": "uneven surface temperature"}
_UNEVEN = 0.2  # of the surface's excess temperature, between its warmest and its coolest sensor
_NO_LOSS = (
    "The rig file gives no body.loss_W_K, so all the power is taken to leave through the surface. Any loss through the "
    "ends or the supports makes h too high, and is not in its uncertainty."
)


def reduce_body(point: Point, rig: BodyRig) -> ExternalResult:
    """Q = P − G (T_w − T_room), h = Q / (A (T_w − T_∞)), and h_convective is h less the share of radiation."""
    given, stated = Cases(point, rig, _SOURCES), rig.uncertainty
    if len(walls := given.read("wall")) < rig.min_walls:
        raise given.refusal(f"only {len(walls)} wall sensors were read, and {rig.min_walls} are needed", "wall")
    if not point.power_W > 0:
        why = next((point.mean.missing[name] for name in ("voltage", "current") if name in point.mean.missing), "")
        why = why or ("no reading" if np.isnan(point.power_W) else f"it reads {point.power_W:.3g} W")
        raise given.refusal(f"no heater power ({why})")
    wall_C = given.celsius[:, walls].mean(axis=1) + given.error("uneven") * _uneven_K(given, given.celsius[:, walls])
    if not (excess_K := wall_C - given.ambient_C)[0] > 0:
        raise given.refusal(
            f"the body is no warmer than the {given.fluid.word} ({wall_C[0]:.1f} against {given.ambient_C[0]:.1f} °C), "
            "so it has no h. Check the sensors."
        )
    area_m2, above_room_K = rig.area_m2 * given.scaled("area", stated.area_percent), wall_C - given.room_C
    loss_W = (rig.body.loss_W_K or 0) * above_room_K * given.scaled("loss", stated.ends_percent)
    radiation_W = radiation_W_m2K(given.emissivity, wall_C, given.room_C) * area_m2 * above_room_K
    if not (heat_W := given.power_W - loss_W - radiation_W)[0] > 0:
        raise given.refusal(
            f"radiation and the end losses, {loss_W[0] + radiation_W[0]:.3g} W, are more than the heater's "
            f"{point.power_W:.3g} W. Check body.area_m2, body.emissivity and body.loss_W_K."
        )
    found = {
        "h": (heat_W + radiation_W) / (area_m2 * excess_K),
        "h_convective": heat_W / (area_m2 * excess_K),
        "mean_wall_C": wall_C,
        "heat_W": heat_W,
        "radiation_W": radiation_W,
        "end_loss_W": loss_W,
    }
    spread_K = float(np.ptp(given.celsius[0, walls]))
    uneven = (
        f"The wall sensors differ by {spread_K:.1f} K. h is for their mean, so spread them evenly over the surface."
    )
    result = given.result(ExternalResult, found, [uneven] * bool(spread_K > _UNEVEN * excess_K[0]))
    return replace(result, rests_on=_NO_LOSS if rig.body.loss_W_K is None else None)


def _uneven_K(given: Cases, wall_C: np.ndarray) -> float:
    """The standard uncertainty of the surface's mean, from the scatter that the sensors' own errors do not explain."""
    if (count := wall_C.shape[1]) < 2:
        return 0.0
    off_K = wall_C - wall_C.mean(axis=1, keepdims=True)
    return float(np.sqrt(max(off_K[0] @ off_K[0] - given.u(off_K) ** 2, 0) / (count * (count - 1))))
