"""The uncertainty that a planned point's Nu will have, from reducing the readings that the plan expects."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heatrig.channels.calibration import Calibration
from heatrig.errors import InputError
from heatrig.experiments.duct import conductances
from heatrig.experiments.duct.plan import CLEARANCE_K, ROOM_C, Planned, plan_point, steady_wall
from heatrig.experiments.duct.point import DuctPoint, Method, reading_uncertainty
from heatrig.experiments.duct.reduction import reduce_point
from heatrig.experiments.duct.rig import TubeRig
from heatrig.physics.wall_limit import wall_limit


class Worth:
    most_percent = 20.0  # a standard uncertainty of Nu that is as wide as the correlations that it would be set against
    good_percent = 10.0  # that a suggested heat flux aims for
    flux_step = 1.5  # the factor between the heat fluxes that are tried
    logged_K = 0.02  # the scatter of a three-minute mean on heatrig's board


@dataclass(frozen=True)
class Expected:
    u_percent: float  # infinite if such readings would give no Nu
    largest_source: str


def _readings_C(rig: TubeRig, planned: Planned) -> np.ndarray:
    tube, wall = rig.tube, steady_wall(rig, planned.re, planned.heat_flux_W_m2)
    outside = 0.0
    if insulation := rig.lagging:
        outside = 1 - conductances.to_room_W_K(tube, insulation) / conductances.between_pairs_W_K(tube, insulation)
    shares, rises_K = {"wall": 1.0, "lag_in": 1.0, "lag_out": outside}, []
    for sensor in rig.sensors.values():
        at_wall_K = float(np.interp((sensor.x_mm or 0) / 1000, wall.x_m, wall.rise_K))
        rises_K.append(wall.outlet_K if sensor.role == "outlet" else shares.get(sensor.role, 0.0) * at_wall_K)
    return ROOM_C + np.array(rises_K)


def expected_uncertainty(
    rig: TubeRig, planned: Planned, method: Method, calibration: Calibration | None = None
) -> Expected:
    """Without a calibration, the sensors are taken to have the rig file's uncertainties for calibrated ones."""
    count, logged = len(rig.sensors), all(sensor.input is not None for sensor in rig.sensors.values())
    given = calibration or Calibration()
    scatter = reading_uncertainty(
        rig,
        given,
        logged=logged,
        trusted=calibration is None,
        volts_and_amps=(planned.voltage_V, planned.power_W / planned.voltage_V),
        flow="manometer" if planned.manometer_Pa else "volume",
        reading_K=np.full(count, Worth.logged_K) if logged else None,
    )
    losses = given.losses and replace(given.losses, outlet_gain=given.losses.outlet_gain and 1.0, outlet_to_axis=0)
    point = DuctPoint(
        "", _readings_C(rig, planned), np.zeros(count), planned.power_W, scatter, planned.manometer_Pa,
        planned.flow_m3h, losses=losses, calming_m=planned.calming_m,
    )  # fmt: skip
    try:
        result = reduce_point(point, rig, method)
    except InputError as error:
        return Expected(math.inf, str(error).partition(": ")[2])
    return Expected(100 * result.u["Nu"] / result["Nu"], next(iter(result.budget)))


def _advice(rig: TubeRig, planned: Planned, method: Method, calibration: Calibration | None) -> str:
    """The least heat flux that gives a good point; or else the best that the wall's limit allows."""
    limit, flux_W_m2, best = wall_limit(rig), planned.heat_flux_W_m2, (math.inf, 0.0)
    while best[0] > Worth.good_percent:
        flux_W_m2 = float(f"{flux_W_m2 * Worth.flux_step:.2g}")
        tried = plan_point(rig, 0, planned.calming_m, planned.re, flux_W_m2)
        if not tried.wall_C <= min(limit.celsius, limit.liquid_C) - CLEARANCE_K:
            break
        best = min(best, (expected_uncertainty(rig, tried, method, calibration).u_percent, flux_W_m2))
    if best[0] > Worth.most_percent:
        return "No heat flux within the wall's limit is enough. Reduce that source of error, or change the flow."
    return f"A heat flux of {best[1]:g} W/m² would give ± {best[0]:.0f} %."


def with_uncertainties(
    rig: TubeRig, planned: Sequence[Planned], method: Method, calibration: Calibration | None
) -> list[Planned]:
    """The estimates are for a level, plain tube."""

    @functools.cache
    def level(point: Planned) -> Planned:
        found, opening = expected_uncertainty(rig, point, method, calibration), "This point is not worth the rig's time"
        if math.isinf(found.u_percent):
            warning = f"{opening}, because it would give no Nu: {found.largest_source}"
            return replace(point, warnings=(*point.warnings, warning))
        point = replace(point, u_Nu_percent=found.u_percent, largest_source=found.largest_source)
        if found.u_percent <= Worth.most_percent:
            return point
        warning = (
            f"{opening}. Its Nu would be uncertain by ± {found.u_percent:.0f} %, and the largest source of that is "
            f"{found.largest_source}. {_advice(rig, point, method, calibration)}"
        )
        return replace(point, warnings=(*point.warnings, warning))

    labels: dict[str, Any] = {"angle_deg": 0, "covered_by": None, "configuration": ""}
    return [replace(level(replace(each, **labels)), **{key: getattr(each, key) for key in labels}) for each in planned]
