"""Water, glycol and oil tubes through the firmware, with a pump that stops."""

import functools
import math
import random
from dataclasses import replace

from scipy.optimize import brentq

from benchmarks.campaign import Case, Outcome, outcome
from heatrig.emulator import faults
from heatrig.emulator.liquid import LiquidTubePlant
from heatrig.emulator.tube import TubePhysics
from heatrig.experiments.duct.rig import TubeRig
from heatrig.experiments.plant import OperatingPoint
from heatrig.physics.fluid import fluid
from heatrig.rig.wall_limit import wall_limit
from heatrig.rig_files import build_rig

FLUIDS = ("water", "INCOMP::MEG-30%", "INCOMP::T66")
# Bore, outside and length in mm; conductivity, density and heat capacity.
TUBES = ((8, 10, 1000, 15, 7900, 500), (12, 15, 1000, 385, 8900, 385), (16, 19, 1500, 15, 7900, 500))
SENSOR_FAULTS = (*faults.ON_SENSOR, *faults.ON_BANK)
ROOM_C = 25.0
_MOST_RE = 100_000.0
_INLET_K = 10.0  # the most by which the liquid enters above or below the room
_PERMIT_WAIT_S = 125.0  # the longest for which the firmware waits for an unheated wall to become steady
_STANDING_S = 600.0  # in which the room warms or cools a liquid that stands at the inlet's sensor


def liquid_rig(name: str = "water", tube: tuple[float, ...] = TUBES[0], walls: int = 5, **sections: object) -> TubeRig:
    keys = ("bore_mm", "outside_mm", "length_mm", "conductivity_W_mK", "density_kg_m3", "heat_capacity_J_kgK")
    on_wall = {f"wall_{n}": {"input": n, "x_mm": tube[2] * (n - 0.5) / walls} for n in range(1, walls + 1)}
    raw = {
        "format": 2,
        "name": "liquid",
        "fluid": name,
        "tube": dict(zip(keys, tube, strict=True)) | {"outlet_mixed": True},
        "lagging": {"thickness_mm": 20, "conductivity_W_mK": 0.04},
        "heater": {"resistance_ohm": 18, "current_range_A": 15},
        "sensors": {"inlet": {"input": 0}, **on_wall, "outlet": {"input": walls + 1}},
    }
    rig = build_rig(raw | sections, "a liquid rig")
    assert isinstance(rig, TubeRig)
    return rig


def drawn_physics(seed: int) -> TubePhysics:
    """Half of the inlets are a whole 10 K from the room. Half of their sensors read the room until the pump starts."""
    draw = random.Random(f"inlet {seed}")
    inlet_K = draw.choice([-1, 1]) * draw.choice([_INLET_K, draw.uniform(0, _INLET_K)])
    return replace(TubePhysics.ordinary(seed), inlet_K=inlet_K, inlet_standing_s=draw.choice([None, _STANDING_S]))


def re_for(rig: TubeRig, watts: float, hottest_C: float, physics: TubePhysics) -> float:
    """The flow at which the emulated wall settles at this temperature, or the nearest one in range."""

    @functools.cache
    def too_hot_K(re: float) -> float:
        """It warms from cold, because an oil can have a second, cooler steady state in turbulent flow."""
        plant = LiquidTubePlant(rig, physics, ROOM_C)
        plant.set(OperatingPoint(re, watts))
        for seconds in (30, 3000):
            plant.advance(seconds, watts, ROOM_C)
        return plant.hottest_C - hottest_C

    # At this flow the liquid alone would warm by the whole rise.
    liquid = fluid(rig.fluid).at(ROOM_C)
    least_kg_s = watts / (hottest_C - ROOM_C - physics.inlet_K) / float(liquid.heat_capacity)
    least_re = 4000 * least_kg_s / (math.pi * rig.tube.bore_mm * float(liquid.viscosity))
    if too_hot_K(_MOST_RE) > 0 or too_hot_K(least_re) < 0:
        return _MOST_RE if too_hot_K(_MOST_RE) > 0 else least_re
    found = brentq(lambda log: too_hot_K(math.exp(log)), math.log(least_re), math.log(_MOST_RE), xtol=0.002)
    return math.exp(found + 0.002)


def drawn_rig(draw: random.Random, seed: int, **sections: object) -> TubeRig:
    return liquid_rig(FLUIDS[seed % len(FLUIDS)], draw.choice(TUBES), draw.choice((3, 5, 5, 8)), **sections)


def drawn_knobs(draw: random.Random, rig: TubeRig, physics: TubePhysics, headroom_K: float) -> OperatingPoint:
    """From 200 W to 3 kW. Half are as near the limit as is allowed, and the rest from 2 K above the inlet to there."""
    watts = draw.choice([3000, 200, *(200 * 15 ** draw.random() for _ in range(4))])
    inlet_C = ROOM_C + physics.inlet_K
    most_K = wall_limit(rig).celsius - headroom_K - inlet_C
    rise_K = draw.choice([most_K, 2 * (most_K / 2) ** draw.random()])
    return OperatingPoint(re_for(rig, watts, inlet_C + rise_K, physics), watts)


def pump_case(seed: int, physics: TubePhysics) -> tuple[Case, TubeRig]:
    """The pump stops: alone in one case of eleven, and otherwise 3 to 120 s after each kind of sensor fault in turn."""
    draw = random.Random(f"pump {seed}")
    rig = drawn_rig(draw, seed)
    operating = drawn_knobs(draw, rig, physics, 5.0)
    walls = [rig.names[i] for i in rig.indices("wall")]
    start_s = draw.choice([0, *(draw.uniform(12, 120) for _ in range(4))])
    stop_s = start_s + 3 * 40 ** draw.random()
    if physics.inlet_K:  # the permit waits for the wall to follow the inlet, and the faults must meet a heated tube
        stop_s += _PERMIT_WAIT_S
        if start_s:
            start_s += _PERMIT_WAIT_S
    specs = [f"flow-loss@{stop_s:.2f}"]
    if kind := (None, *SENSOR_FAULTS)[seed // len(FLUIDS) % (len(SENSOR_FAULTS) + 1)]:
        cut = draw.randrange(1, len(walls))
        targets = ["walls", "walls", ",".join(walls[cut:]), ",".join(walls[:cut]), draw.choice(rig.names)]
        specs.insert(0, f"{kind}:{draw.choice(walls if kind in faults.ON_BANK else targets)}@{start_s:.2f}")
    return Case(rig.fluid, operating.re, operating.watts, tuple(specs), 3600, seed), rig


def pump_outcome(seed: int, tempered: bool = False) -> Outcome:
    """The liquid enters at the room's temperature, unless it is `tempered` by a chiller or a bath."""
    physics = drawn_physics(seed) if tempered else TubePhysics.ordinary(seed)
    case, rig = pump_case(seed, physics)
    return outcome(case, rig, physics)


def summary(outcomes: list[Outcome]) -> dict[str, float]:
    alone = [each for each in outcomes if len(each.case.faults) == 1]
    return {
        "liquids: worst K past the limit when the pump stops": max(each.past_limit_K for each in outcomes),
        "liquids: cases that boiled with sound sensors": sum(each.boiled for each in alone),
        "liquids: most openings of the contactor in a case": max(each.openings for each in outcomes),
    }
