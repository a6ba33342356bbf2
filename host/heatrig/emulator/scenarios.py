"""The emulated plant of each experiment, and its usual operating point."""

import math

from heatrig.emulator.body import BodyPlant
from heatrig.emulator.liquid import LiquidTubePlant
from heatrig.emulator.plant import OperatingPoint, Plant, Scenario
from heatrig.emulator.tube import TubePhysics, TubePlant
from heatrig.experiments.cooling.rig import BodyRig
from heatrig.experiments.duct.rig import TubeRig
from heatrig.physics.fluid import fluid

_STILL_AIR_RE = 500  # gives about the h of a body's own plume
_BEFORE_DIP_S, _PAST_K = 60.0, 8.0
_LIQUID_RISE_K = 25.0


def tube_scenario(rig: TubeRig) -> Scenario:
    tube, inside = rig.tube, fluid(rig.fluid)
    watts = 100 * (tube.bore_mm / 52.3) ** 2 * tube.length_mm / 1200
    if inside.liquid:  # with the Nu of fully developed laminar flow
        watts = _LIQUID_RISE_K * 4.364 * math.pi * float(inside.at(25.0).conductivity) * tube.length_mm / 1000

    def plant(seed: int, physics: TubePhysics | None, room_C: float, start_C: float) -> Plant:
        kind = LiquidTubePlant if fluid(rig.fluid, room_C).liquid else TubePlant
        return kind(rig, physics or TubePhysics.ordinary(seed), room_C, start_C)

    return Scenario(OperatingPoint(1200, round(watts)), plant, step_s=1.0, read_s=4.0)


def body_scenario(rig: BodyRig) -> Scenario:
    def warmed(time_s: float, celsius: float, before: bool) -> bool:
        hot_C, cold_C = max(rig.cooling.start_C) + _PAST_K, rig.cooling.end_C - _PAST_K / 2
        return time_s > _BEFORE_DIP_S and celsius < (hot_C if before else cold_C)

    usual = OperatingPoint(30_000 if rig.heater.fitted else _STILL_AIR_RE, round(rig.body.area_m2 * 12_000))
    return Scenario(
        usual,
        lambda _seed, _physics, *celsius: BodyPlant(rig, *celsius),
        0.25,
        warmed=None if rig.heater.fitted else warmed,
    )
