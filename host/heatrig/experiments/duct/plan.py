"""A study's test matrix: the order of its points, the settings for each, and which cannot be run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from heatrig.experiments.duct import wall
from heatrig.experiments.duct.conductances import to_room_W_K
from heatrig.experiments.duct.inputs import orifice_flow_m3_s
from heatrig.experiments.duct.point import DuctResult
from heatrig.experiments.duct.published import flux_perimeter_m
from heatrig.experiments.duct.rig import TubeRig
from heatrig.physics.fluid import fluid_of
from heatrig.physics.forced_convection import LAMINAR_RE, UNSTEADY_RE, local_nusselt
from heatrig.physics.wall_limit import wall_limit

CLEARANCE_K = 15.0  # a plan warns of a point that comes nearer the wall's limit, and a driven run skips it
ROOM_C = 25.0
_BUOYANCY_GAIN = 1.3  # over pure forced convection; the papers' tubes show 1.0 to 2.5
_RE_MATCH, _FLUX_MATCH = 0.07, 0.15


@dataclass(frozen=True)
class Planned:
    angle_deg: float
    calming_m: float
    re: float  # at the inlet
    heat_flux_W_m2: float  # as the published method counts it
    power_W: float
    voltage_V: float
    flow_m3h: float
    manometer_Pa: float | None
    wall_C: float  # the hottest, estimated
    warnings: tuple[str, ...]
    covered_by: str | None = None
    u_Nu_percent: float | None = None  # the standard uncertainty to expect
    largest_source: str | None = None  # of that
    configuration: str = ""


@dataclass(frozen=True)
class SteadyWall:
    x_m: np.ndarray
    rise_K: np.ndarray  # above the inlet
    outlet_K: float
    power_W: float


def steady_wall(rig: TubeRig, re: float, heat_flux_W_m2: float) -> SteadyWall:
    """By the forced-convection correlations. The heat flux is as the published method counts it."""
    tube, stuff = rig.tube, fluid_of(rig)
    room, mesh = stuff.at(ROOM_C), wall.mesh_of(tube.length_mm, tube.unheated_before_mm, tube.unheated_after_mm)
    section, length = tube.section, tube.length_mm / 1000
    bore, net_W = section.diameter_m, heat_flux_W_m2 * flux_perimeter_m(section, rig.published) * length
    model = wall.WallModel(
        mesh,
        heat_W=net_W * mesh.share[None],
        axial_W_K=np.array([[tube.conductivity_W_mK * section.wall_m2 / length]]),
        wall_K_W=np.array([[section.wall_shape / (tube.conductivity_W_mK * length)]]),
        stream_W_K=np.array([[section.mass_flow_kg_s(re, room.viscosity) * room.heat_capacity]]),
        area_m2=np.array([[section.heated_m * length]]),
    )
    nusselt = local_nusselt(np.maximum(mesh.position - mesh.faces[0], 0.005) * length / bore, re, float(room.prandtl))
    nusselt *= _BUOYANCY_GAIN if re <= LAMINAR_RE else 1.0
    rise, loss_W_K = np.zeros(len(nusselt)), to_room_W_K(tube, rig.lagging) * mesh.width
    for _ in range(12):  # the hot end loses more through the insulation, and a hot gas conducts better
        model = replace(model, heat_W=(net_W + loss_W_K @ rise) * mesh.share[None] - loss_W_K * rise)
        h = nusselt * stuff.at(ROOM_C + 0.75 * rise @ mesh.share).conductivity / bore
        rise = (rise + model.solve(h[None]).outside_K[0]) / 2
    return SteadyWall(
        mesh.position * length, rise, net_W / float(model.stream_W_K[0, 0]), float(net_W + loss_W_K @ rise)
    )


def wall_rise_K_W(rig: TubeRig, re: float, x_m: Sequence[float]) -> np.ndarray:
    """The steady wall's rise above the inlet at these places, for each watt of the heater."""
    steady = steady_wall(rig, re, 1.0)
    return np.asarray(np.interp(x_m, steady.x_m, steady.rise_K) / steady.power_W)


def plan_point(rig: TubeRig, angle_deg: float, calming_m: float, re: float, heat_flux_W_m2: float) -> Planned:
    """The wall temperature, and through the losses the power, are estimates: h is what the study is to find."""
    tube, room = rig.tube, fluid_of(rig).at(ROOM_C)
    flow_m3_s = float(tube.section.mass_flow_kg_s(re, room.viscosity) / room.density)
    steady = steady_wall(rig, re, heat_flux_W_m2)
    rise, power_W = steady.rise_K, steady.power_W
    manometer_Pa = (
        float(flow_m3_s / orifice_flow_m3_s(rig.flow, 1.0, room.density)) ** 2 if rig.flow.orifice_mm else None
    )
    point = Planned(
        angle_deg, calming_m, re, heat_flux_W_m2, power_W, math.sqrt(power_W * rig.heater.resistance_ohm),
        flow_m3_s * 3600, manometer_Pa, ROOM_C + float(rise.max()), (),
    )  # fmt: skip
    return replace(point, warnings=_warnings(rig, point))


def _warnings(rig: TubeRig, point: Planned) -> tuple[str, ...]:
    found, dp, stated = [], point.manometer_Pa, rig.uncertainty
    limit, about = wall_limit(rig), f"about {point.wall_C:.0f} °C"
    if point.wall_C > limit.celsius:
        found.append(
            f"This point would overheat the rig. The wall would reach {about}, and its limit is {limit.celsius:g} °C."
        )
    elif point.wall_C > limit.celsius - CLEARANCE_K:
        found.append(
            f"The wall would reach {about}, which is within {CLEARANCE_K:g} K of its limit of {limit.celsius:g} °C."
        )
    zero_Pa = stated.manometer_zero_Pa if rig.flow.meter == "sdp810" else stated.typed_manometer_zero_Pa
    if dp is not None and dp < 50 * zero_Pa:
        found.append(f"The manometer cannot resolve {dp:.2g} Pa. Use a smaller orifice.")
    if dp is not None and rig.flow.meter == "sdp810" and dp > 0.95 * rig.flow.range_Pa:
        found.append(f"{dp:.0f} Pa is past the manometer's range. Use a larger orifice.")
    amps = point.power_W / point.voltage_V
    if point.voltage_V > rig.heater.voltage_range_V or amps > rig.heater.current_range_A:
        found.append(f"{point.voltage_V:.0f} V and {amps:.2f} A are past the transducers' range.")
    if LAMINAR_RE < point.re < UNSTEADY_RE:
        found.append("Re is in the transition between laminar and turbulent flow.")
    if point.wall_C > limit.liquid_C:
        found.append(
            f"The liquid would boil. The wall would reach {about}, and {limit.liquid_reason} is "
            f"{limit.liquid_C:.0f} °C."
        )
    elif limit.liquid_C - CLEARANCE_K < point.wall_C <= limit.celsius - CLEARANCE_K:
        found.append(f"The wall would reach {about}, which is within {CLEARANCE_K:g} K of {limit.liquid_reason}.")
    return tuple(found)


def plan_study(
    rig: TubeRig,
    angles: Sequence[float],
    res: Sequence[float],
    fluxes: Sequence[float],
    calmings: Sequence[float],
    done: Sequence[DuctResult] = (),
    configurations: Sequence[str] = ("",),
) -> list[Planned]:
    """The wait grows with the step in wall temperature, so each angle's points go by that, up and then down.

    The configuration, the calming tube and the angle, which take a spanner, change least often.
    """
    ladder = sorted((plan_point(rig, 0, 0, *pair) for pair in product(set(res), set(fluxes))), key=lambda p: p.wall_C)
    planned: list[Planned] = []
    for name, calming_m in product(dict.fromkeys(configurations), sorted(set(calmings))):
        for angle in sorted(set(angles), reverse=bool(planned) and planned[-1].angle_deg == max(angles)):
            planned += [replace(point, angle_deg=angle, calming_m=calming_m, configuration=name) for point in ladder]
            ladder.reverse()
    for result in done:
        distances = [_distance(point, result) for point in planned]
        nearest = int(np.argmin(distances))
        if distances[nearest] <= 1 and not planned[nearest].covered_by:
            planned[nearest] = replace(planned[nearest], covered_by=result.label)
    return planned


def _distance(point: Planned, result: DuctResult) -> float:
    """At most 1 for a result that covers the point."""
    if abs(point.angle_deg - result.angle_deg) > 0.5 or abs(point.calming_m - result.calming_m) > 0.005:
        return math.inf
    if point.configuration != result.configuration or not result.heated:
        return math.inf
    re_off = min(abs(result[key] / point.re - 1) for key in ("Re_inlet", "Re"))
    return float(max(re_off / _RE_MATCH, abs(result["heat_flux_W_m2"] / point.heat_flux_W_m2 - 1) / _FLUX_MATCH))
