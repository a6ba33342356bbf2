"""The quickest course of power after which a tube stands still."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linprog

from heatrig.analysis.steering.response import Response

_EDGES = np.array([0, 0.2, 0.45, 0.75, 1])  # of its levels, as shares of its length
_SHORTEST_S, _LONGER = 120.0, 1.25
_LONGEST, _LEFT = 1.5, 0.6  # in the slowest mode's time constants: a course, and the decay of what it leaves
_OVERSHOOT_K, _OVERSHOOT = 8.0, 1.0  # the latter of the rise; further out, the response is not this one
_LATE = np.array([1, 1, 4, 12, 1])  # a late burst leaves a quick transient, which hides a slow one from the hold
_PATIENCE_S, _ALIKE = 60.0, 0.01
_LEEWAY = 0.05  # what a kelvin of a shifted end costs, beside one that is still to go


@dataclass(frozen=True)
class Bounds:
    most_W: float
    ceiling_C: float
    leeway: float  # the share by which the power that is held in the end may differ from the one aimed at
    hold_s: float  # from the course's end to the readings that will be recorded
    within_K: float
    effort: float  # what a kelvin of overdrive costs, beside one that is still to go


@dataclass(frozen=True)
class Course:
    seconds: float
    levels: list[tuple[float, float]]  # each power, and how long it lasts; none, if there is nothing to do but hold
    hold_W: float
    left_K: float


def _best_of_length(response: Response, bounds: Bounds, seconds: float) -> Course | None:
    """A linear programme, in each level's excess and shortfall, those of the held power, and the most that is left."""
    edges_s, power_W = seconds * _EDGES, response.power_W

    def effects(time_s: np.ndarray) -> np.ndarray:
        steps = np.stack([response.step_K(time_s - edge_s) for edge_s in edges_s], axis=-1)
        return np.concatenate([-np.diff(steps), steps[..., -1:]], axis=-1)

    later_s = seconds + bounds.hold_s + np.append(0, response.slowest_s * np.array([0.05, 0.12, 0.25, 0.5, 1, 2, 20]))
    effect, free_K = effects(later_s), response.free_K(later_s)
    moves, drifts_K = (effect[1:] - effect[0]).reshape(-1, len(edges_s)), (free_K[1:] - free_K[0]).ravel()
    during_s = np.append(edges_s[1:], later_s[-1])
    # What the wall would reach with the heater off, no course can help.
    coldest_K = response.free_K(during_s) - power_W * response.step_K(during_s)
    overshoot_K = _OVERSHOOT_K + _OVERSHOOT * power_W * response.K_per_W.max()
    room_K = np.maximum(
        np.minimum(bounds.ceiling_C - response.final_C, overshoot_K), coldest_K + 0.01
    ) - response.free_K(during_s)
    rows = np.vstack([moves, -moves, effects(during_s).reshape(-1, len(edges_s))])
    counted = np.arange(len(rows)) < 2 * len(moves)
    cost = np.append(bounds.effort * response.step_K(np.diff(edges_s)).mean(axis=1), _LEEWAY * response.K_per_W.mean())
    up_W, down_W, leeway_W = max(bounds.most_W - power_W, 0), power_W, bounds.leeway * power_W
    levels = len(edges_s) - 1
    solved = linprog(
        np.concatenate([cost * _LATE, cost, [1]]),
        np.column_stack([rows, -rows, -1.0 * counted]),
        np.concatenate([-drifts_K, drifts_K, room_K.ravel()]),
        bounds=[(0, most) for most in (*[up_W] * levels, min(leeway_W, up_W), *[down_W] * levels, leeway_W, None)],
    )
    if not solved.success:
        return None
    *levels_W, hold_W = np.maximum(power_W + solved.x[: levels + 1] - solved.x[levels + 1 : -1], 0).tolist()
    merged: list[tuple[float, float]] = []
    for level_W, level_s in zip(levels_W if seconds else [], np.diff(edges_s).tolist(), strict=False):
        before_s = merged.pop()[1] if merged and abs(merged[-1][0] - level_W) < _ALIKE * power_W else 0.0
        merged.append((level_W, before_s + level_s))
    return Course(seconds, merged, hold_W, float(solved.x[-1]))


def quickest(response: Response, bounds: Bounds) -> Course | None:
    """Counting the wait for whatever it leaves. None if the ceiling allows no course."""

    def lasts_s(course: Course) -> float:
        return course.seconds + _LEFT * response.slowest_s * math.log(max(course.left_K / bounds.within_K, 1))

    found, seconds = _best_of_length(response, bounds, 0.0), _SHORTEST_S
    while seconds < min(lasts_s(found) if found else math.inf, _LONGEST * response.slowest_s + _SHORTEST_S):
        found = min(filter(None, (found, _best_of_length(response, bounds, seconds))), key=lasts_s, default=None)
        seconds *= _LONGER
    if not (found and found.seconds):
        return found
    # Where holding on gets there as soon, that wait is part of the hold.
    at_once = _best_of_length(response, replace(bounds, hold_s=bounds.hold_s + lasts_s(found) + _PATIENCE_S), 0.0)
    return at_once if at_once and at_once.left_K <= bounds.within_K else found
