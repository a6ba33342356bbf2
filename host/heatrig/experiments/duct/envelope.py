"""How fast a rig's wall can warm and cool at the extremes, for the interlock's bound on its temperature."""

import math
from collections.abc import Collection

import numpy as np

from heatrig.experiments.duct import conductances
from heatrig.experiments.duct.plan import planned_flow, wall_rise_K_W
from heatrig.experiments.duct.rig import InsulationSection, TubeRig
from heatrig.physics.fluid import fluid_of, is_air
from heatrig.rig.wall_limit import Envelope, LiquidRises, is_liquid

_DOUBT = 3.0  # a handbook conductance, or a flow, may be this many times off either way
_THICKEST = InsulationSection(thickness_mm=60, conductivity_W_mK=0.04)  # for a tube whose file describes none
_AIR_J_m3K, _AIR_kg_m3 = 1210.0, 1.2
_LEAST_RISE = 0.5  # of the rise that the correlations give; buoyancy and a valve that was opened both lower it
_STOPPED_FLOW, _MOST_RISE = 0.1, 1.25  # a pump counts as stopped below this share of its flow, and this much is added
_HIGH_RE = 50_000.0  # for a flow that an instrument measures, and that nothing else limits
_LEAST_RE = 1.0  # the correlations need some flow


def tube_envelope(
    rig: TubeRig, flow_m3h: float | None, manometer_Pa: float | None, exclude: Collection[str]
) -> Envelope:
    tube, length_m = rig.tube, rig.tube.length_mm / 1000
    least_W_K = conductances.to_room_W_K(tube, rig.lagging or _THICKEST) / _DOUBT
    density, per_m3 = _AIR_kg_m3, _AIR_J_m3K
    if not is_air(rig.fluid):
        cold = fluid_of(rig).at(25.0)
        density, per_m3 = float(cold.density), float(cold.density * cold.heat_capacity)
    manometer_Pa = rig.flow.range_Pa if rig.flow.meter == "sdp810" else manometer_Pa
    if rig.measures_flow and not (flow_m3h or manometer_Pa):
        flow_m3h = (rig.drive and rig.drive.flow_m3h) or planned_flow(rig, _HIGH_RE)[0]
    orifice_m2 = rig.flow.discharge_coefficient * math.pi * ((rig.flow.orifice_mm or 0) / 2000) ** 2
    flow_m3_s = orifice_m2 * math.sqrt(2 * manometer_Pa / density) if manometer_Pa else (flow_m3h or 0) / 3600
    outward_W_K = (
        conductances.between_pairs_W_K(tube, rig.lagging) if rig.lagging else conductances.most_to_room_W_K(tube)
    )
    wall_m3 = float(tube.section.wall_m2) * length_m
    most_W_K = _DOUBT * (flow_m3_s * per_m3 + outward_W_K)
    liquid = _liquid_rises(rig, flow_m3_s, exclude) if is_liquid(rig) else None
    return Envelope(wall_m3 * tube.density_kg_m3 * tube.heat_capacity_J_kgK, least_W_K, most_W_K, liquid)


def _liquid_rises(rig: TubeRig, flow_m3_s: float, exclude: Collection[str]) -> LiquidRises:
    x_m = [(s.x_mm or 0) / 1000 for name, s in rig.sensors.items() if s.role == "wall" and name not in exclude]
    if not x_m:
        return LiquidRises()
    re = rig.tube.section.reynolds(flow_m3_s, float(fluid_of(rig).at(25.0).kinematic_viscosity))
    flowing, stopped = (wall_rise_K_W(rig, max(share * re, _LEAST_RE), x_m) for share in (1.0, _STOPPED_FLOW))
    return LiquidRises(
        _LEAST_RISE * float(flowing.max()),
        _LEAST_RISE * float(np.ptp(flowing)),
        _MOST_RISE * float(stopped.max()) * (flow_m3_s > 0 and not rig.measures_flow),
    )
