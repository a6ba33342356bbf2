"""Seeded warm-ups of the emulator's plant, and how the steadiness logic does on them."""

from dataclasses import dataclass

import numpy as np

from heatrig.analysis.settling.steady import SteadyJudge
from heatrig.bench.plant import Knobs
from heatrig.bench.tube import SHAPES, TubePhysics, TubePlant
from heatrig.rig.files import tube_preset

_ROOM_C = 24.0
_STEP_S = 10.0
_SCAN_S = 1.64


@dataclass(frozen=True)
class WarmUp:
    time_s: np.ndarray
    true_C: np.ndarray
    read_C: np.ndarray
    final_C: np.ndarray
    walls: np.ndarray
    inlet: int


@dataclass(frozen=True)
class Score:
    forecast_over_manual: float
    error_over_tolerance: float
    covered: float  # share of the wall sensors whose 95 % interval held the truth
    to_go_at_steady_K: float
    steady_over_ideal: float


def warm_up(seed: int, hours: float = 18.0) -> WarmUp:
    """Even seeds take the large tube. Half start cold; the rest step the power, the flow or both."""
    draw = np.random.default_rng(seed)
    large = seed % 2 == 0
    rig = tube_preset("calming-tube" if large else "horizontal-tube")
    assert rig.lagging
    lagging = {
        "conductivity_W_mK": draw.uniform(0.08, 0.2),
        "thickness_mm": rig.lagging.thickness_mm * draw.uniform(0.7, 1.4),
    }
    rig = rig.model_copy(update={"lagging": rig.lagging.model_copy(update=lagging)})
    physics = TubePhysics(
        str(draw.choice(list(SHAPES))), lagging_J_m3K=np.exp(draw.uniform(np.log(0.6e5), np.log(8e5)))
    )
    plant = TubePlant(rig, physics, _ROOM_C)
    knobs = Knobs(draw.uniform(450, 2000), draw.uniform(40, 200) if large else draw.uniform(10, 60))
    if seed % 4 >= 2:
        power_step = draw.choice([draw.uniform(0.55, 0.8), draw.uniform(1.25, 1.6)])
        before = Knobs(draw.choice([knobs.re, draw.uniform(450, 2000)]), knobs.watts * power_step)
        plant.set(before)
        plant.skip_to_steady(before.watts, _ROOM_C)
    plant.set(knobs)
    coarse_s = np.arange(0, hours * 3600, _STEP_S)
    coarse = np.array([plant.advance(_STEP_S if t else 0.0, knobs.watts, _ROOM_C) for t in coarse_s])
    time_s = np.arange(0, coarse_s[-1], _SCAN_S)
    true = np.column_stack([np.interp(time_s, coarse_s, column) for column in coarse.T])
    read = np.round((true + draw.normal(0, 0.15, true.shape)) * 4) / 4
    walls = np.isin(np.arange(true.shape[1]), rig.indices("wall"))
    return WarmUp(time_s, true, read, plant.settled_C(knobs.watts, _ROOM_C), walls, rig.indices("inlet")[0])


def manual_time_s(case: WarmUp) -> float:
    """The papers' rule, on noise-free readings so that luck cannot lengthen it: half-hourly, until two agree."""
    readings = case.true_C[np.searchsorted(case.time_s, np.arange(0, case.time_s[-1], 1800))][:, case.walls]
    return 1800.0 * (1 + int(np.argmax(np.abs(np.diff(readings, axis=0)).max(axis=1) <= 0.5)))


def score(seed: int) -> Score:
    case = warm_up(seed)
    judge, first, steady = SteadyJudge(case.walls), None, None
    drivers = np.column_stack([np.full((len(case.time_s), 2), np.nan), case.read_C[:, case.inlet]])
    for start in range(0, len(case.time_s), 200):
        rows = slice(start, start + 200)
        for verdict in judge.add(case.time_s[rows], case.read_C[rows], drivers[rows]):
            first = first or (verdict if verdict.forecast_ready else None)
            steady = steady or (verdict if verdict.steady else None)
        if steady:
            break
    assert first and first.forecast and steady, f"warm-up {seed} never settled"
    to_go = np.abs(case.final_C - case.true_C)[:, case.walls].max(axis=1)
    low, high = first.interval
    return Score(
        forecast_over_manual=first.time_s / manual_time_s(case),
        error_over_tolerance=np.abs(first.forecast.final - case.final_C)[case.walls].max() / max(0.5, 0.01 * to_go[0]),
        covered=float(np.mean(((low <= case.final_C) & (case.final_C <= high))[case.walls])),
        to_go_at_steady_K=float(np.interp(steady.time_s, case.time_s, to_go)),
        steady_over_ideal=steady.time_s / case.time_s[np.argmax(to_go <= 0.5)],
    )


def summary(scores: list[Score]) -> dict[str, float]:
    error = np.array([each.error_over_tolerance for each in scores])
    return {
        "forecast time / manual, median": float(np.median([each.forecast_over_manual for each in scores])),
        "forecasts within tolerance": float(np.mean(error <= 1)),
        "worst forecast error / tolerance": float(error.max()),
        "95 % intervals that held the truth": float(np.mean([each.covered for each in scores])),
        "most K to go at steady": max(each.to_go_at_steady_K for each in scores),
        "steady time / ideal, median": float(np.median([each.steady_over_ideal for each in scores])),
    }
