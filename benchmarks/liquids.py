"""Water, glycol and oil tubes through the firmware: with a pump that stops, and healthy for hours near their limits."""

import functools
import math
import random
import tempfile
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from scipy.optimize import brentq

from benchmarks.campaign import Case, Outcome, outcome
from heatrig.devices.board.device import Board
from heatrig.emulator import faults
from heatrig.emulator.apparatus import Setup
from heatrig.emulator.blower import stream
from heatrig.emulator.emulator import EmulatedLine, Emulator
from heatrig.emulator.liquid import LiquidTubePlant
from heatrig.emulator.plant import OperatingPoint
from heatrig.emulator.tube import TubePhysics
from heatrig.experiments.duct.rig import TubeRig
from heatrig.physics.fluid import fluid
from heatrig.physics.wall_limit import wall_limit
from heatrig.records import Settings
from heatrig.rig.files import build_rig
from heatrig.run.opening import on_board

FLUIDS = ("water", "INCOMP::MEG-30%", "INCOMP::T66")
# Bore, outside and length in mm; conductivity, density and heat capacity.
TUBES = ((8, 10, 1000, 15, 7900, 500), (12, 15, 1000, 385, 8900, 385), (16, 19, 1500, 15, 7900, 500))
SENSOR_FAULTS = (*faults.ON_SENSOR, *faults.ON_BANK)
_ROOM_C, _MOST_RE = 25.0, 100_000.0
_BETWEEN_S = 30.0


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


def re_for(rig: TubeRig, watts: float, hottest_C: float, seed: int = 0) -> float:
    """The flow at which the emulated wall settles at this temperature, or the nearest one in range."""

    @functools.cache
    def too_hot_K(re: float) -> float:
        """It warms from cold, because an oil can have a second, cooler steady state in turbulent flow."""
        plant = LiquidTubePlant(rig, TubePhysics.ordinary(seed), _ROOM_C)
        plant.set(OperatingPoint(re, watts))
        for seconds in (30, 3000):
            plant.advance(seconds, watts, _ROOM_C)
        return plant.hottest_C - hottest_C

    # At this flow the liquid alone would warm by the whole rise.
    liquid = fluid(rig.fluid).at(_ROOM_C)
    least_kg_s = watts / (hottest_C - _ROOM_C) / float(liquid.heat_capacity)
    least_re = 4000 * least_kg_s / (math.pi * rig.tube.bore_mm * float(liquid.viscosity))
    if too_hot_K(_MOST_RE) > 0 or too_hot_K(least_re) < 0:
        return _MOST_RE if too_hot_K(_MOST_RE) > 0 else least_re
    found = brentq(lambda log: too_hot_K(math.exp(log)), math.log(least_re), math.log(_MOST_RE), xtol=0.002)
    return math.exp(found + 0.002)


def _drawn_rig(draw: random.Random, seed: int) -> TubeRig:
    return liquid_rig(FLUIDS[seed % len(FLUIDS)], draw.choice(TUBES), draw.choice((3, 5, 5, 8)))


def _drawn_knobs(draw: random.Random, rig: TubeRig, seed: int, headroom_K: float) -> OperatingPoint:
    """From 200 W to 3 kW. Half are as near the limit as is allowed, and the rest from 2 K above the room to there."""
    watts = draw.choice([3000, 200, *(200 * 15 ** draw.random() for _ in range(4))])
    most_K = wall_limit(rig).celsius - headroom_K - _ROOM_C
    rise_K = draw.choice([most_K, 2 * (most_K / 2) ** draw.random()])
    return OperatingPoint(re_for(rig, watts, _ROOM_C + rise_K, seed), watts)


def pump_case(seed: int) -> tuple[Case, TubeRig]:
    """The pump stops: alone in one case of eleven, and otherwise 3 to 120 s after each kind of sensor fault in turn."""
    draw = random.Random(f"pump {seed}")
    rig = _drawn_rig(draw, seed)
    operating, walls = _drawn_knobs(draw, rig, seed, 5.0), [rig.names[i] for i in rig.indices("wall")]
    start_s = draw.choice([0, *(draw.uniform(12, 120) for _ in range(4))])
    specs = [f"flow-loss@{start_s + 3 * 40 ** draw.random():.2f}"]
    if kind := (None, *SENSOR_FAULTS)[seed // len(FLUIDS) % (len(SENSOR_FAULTS) + 1)]:
        cut = draw.randrange(1, len(walls))
        targets = ["walls", "walls", ",".join(walls[cut:]), ",".join(walls[:cut]), draw.choice(rig.names)]
        specs.insert(0, f"{kind}:{draw.choice(walls if kind in faults.ON_BANK else targets)}@{start_s:.2f}")
    return Case(rig.fluid, operating.re, operating.watts, tuple(specs), 3600, seed), rig


def pump_outcome(seed: int) -> Outcome:
    return outcome(*pump_case(seed))


@dataclass(frozen=True)
class Health:
    hours: float
    stops: list[str]  # the trips and pauses
    nearest_K: float  # that the true wall came to its limit


def healthy(seed: int, hours: float = 1.0, hold_s: float = 600.0) -> Health:
    """The operator types each flow just before setting it. Whichever change cools the wall comes first."""
    draw, stops = random.Random(f"healthy {seed}"), []
    rig = _drawn_rig(draw, seed)
    operating = _drawn_knobs(draw, rig, seed, 6.5)  # the room and the mains add up to 1.5 K
    with tempfile.TemporaryDirectory() as folder, Emulator(rig, operating, Setup(seed)) as emulator:
        settings, turned_s = Settings(flow_m3h=emulator.stream.m3h), 0.0
        with on_board(
            partial(Board, EmulatedLine(emulator, 4), False), Path(folder) / "run.heatrig", rig, settings
        ) as recorder:
            while emulator.now_s < 3600 * hours:
                stops += [event.text for event in recorder.step() if event.kind in ("trip", "pause")]
                if emulator.now_s > turned_s + hold_s:
                    before, operating, turned_s = operating, _drawn_knobs(draw, rig, seed, 6.5), emulator.now_s
                    safest = OperatingPoint(max(before.re, operating.re), min(before.watts, operating.watts))
                    emulator.turn(safest)
                    recorder.change(replace(settings, flow_m3h=stream(rig, safest.re, _ROOM_C).m3h))
                elif operating != emulator.operating and emulator.now_s > turned_s + _BETWEEN_S:
                    recorder.change(replace(settings, flow_m3h=stream(rig, operating.re, _ROOM_C).m3h))
                    stops += [event.text for event in recorder.step() if event.kind in ("trip", "pause")]
                    emulator.turn(operating)
        return Health(hours, stops, wall_limit(rig).celsius - emulator.hottest_C)


def summary(outcomes: list[Outcome], runs: list[Health]) -> dict[str, float]:
    runs = [each for each in runs if each.nearest_K > 0]  # in the transition, a drawn flow may let the wall overheat
    alone = [each for each in outcomes if len(each.case.faults) == 1]
    return {
        "liquids: worst K past the limit when the pump stops": max(each.past_limit_K for each in outcomes),
        "liquids: cases that boiled with sound sensors": sum(each.boiled for each in alone),
        "liquids: most openings of the contactor in a case": max(each.openings for each in outcomes),
        "liquids: healthy hours": sum(each.hours for each in runs),
        "liquids: trips and pauses in those hours": sum(len(each.stops) for each in runs),
    }
