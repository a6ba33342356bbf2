"""The quickest trajectory of power after which a tube stands still."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

from heatrig.control.response import Response


class Planning:
    level_s = 50.0  # the shortest of a trajectory's power levels
    levels = (2, 8)  # the fewest and the most of them
    shortest_s = 80.0  # the first length that is tried
    growth = 1.6  # the factor between the lengths that are tried
    bisections = 3  # of the last interval of lengths
    longest = 1.5  # in the slowest mode's time constants, because waiting then does as well
    decay = 0.6  # likewise, the time constant of what a trajectory leaves
    overshoot_K = 8.0  # with the next, the most overshoot: further out, the linear response does not hold
    overshoot_share = 1.0  # of the temperature rise
    late_cost = 0.006  # of a late burst, whose quick transient would hide a slow one
    late_span = 0.1  # in time constants, over which that cost falls
    alike_share = 0.01  # of the power, within which two levels are joined
    shift_cost = 0.05  # of a kelvin by which the end is shifted, against a remaining kelvin


@dataclass(frozen=True)
class Bounds:
    most_W: float
    ceiling_C: float
    leeway: float  # the share by which the power that is held in the end may differ from the one aimed at
    hold_s: float  # from the trajectory's end to the readings that will be recorded
    target_K: float  # to be left by then
    within_K: float  # that would do
    effort: float  # what a kelvin of overdrive costs, beside one that is still to go


@dataclass(frozen=True)
class Trajectory:
    seconds: float
    levels: list[tuple[float, float]]  # each power, and how long it lasts; none, if there is nothing to do but hold
    hold_W: float
    left_K: float
    lasts_s: float  # with the wait for what it leaves


def _best_of_length(response: Response, bounds: Bounds, seconds: float) -> Trajectory | None:
    """A linear programme, in each level's excess and shortfall, those of the held power, and the most that is left."""
    levels, power_W = int(np.clip(seconds / Planning.level_s, *Planning.levels)) if seconds else 0, response.power_W
    edges_s = np.linspace(0, seconds, levels + 1)

    def effects(time_s: np.ndarray) -> np.ndarray:
        steps = np.stack([response.step_K(time_s - edge_s) for edge_s in edges_s], axis=-1)
        return np.concatenate([-np.diff(steps), steps[..., -1:]], axis=-1)

    later_s = seconds + bounds.hold_s + np.append(0, response.slowest_s * np.array([0.05, 0.12, 0.25, 0.5, 1, 2, 20]))
    effect, free_K = effects(later_s), response.free_K(later_s)
    moves, drifts_K = (effect[1:] - effect[0]).reshape(-1, len(edges_s)), (free_K[1:] - free_K[0]).ravel()
    during_s = np.append(edges_s[1:], later_s[-1])
    # What the wall would reach with the heater off, no trajectory can help.
    coldest_K = response.free_K(during_s) - power_W * response.step_K(during_s)
    overshoot_K = Planning.overshoot_K + Planning.overshoot_share * power_W * response.K_per_W.max()
    room_K = np.maximum(
        np.minimum(bounds.ceiling_C - response.final_C, overshoot_K), coldest_K + 0.01
    ) - response.free_K(during_s)
    rows = np.vstack([moves, -moves, effects(during_s).reshape(-1, len(edges_s))])
    counted = np.arange(len(rows)) < 2 * len(moves)
    pushes_K = response.step_K(np.diff(edges_s)).mean(axis=1)
    cost = np.append(bounds.effort * pushes_K, Planning.shift_cost * response.K_per_W.mean())
    late = np.append(
        Planning.late_cost * pushes_K * np.exp((edges_s[1:] - seconds) / (Planning.late_span * response.slowest_s)), 0
    )
    up_W, down_W, leeway_W = max(bounds.most_W - power_W, 0), power_W, bounds.leeway * power_W
    solved = linprog(
        np.concatenate([cost + late, cost, [1]]),
        np.column_stack([rows, -rows, -1.0 * counted]),
        np.concatenate([-drifts_K, drifts_K, room_K.ravel()]),
        bounds=[(0, most) for most in (*[up_W] * levels, min(leeway_W, up_W), *[down_W] * levels, leeway_W, None)],
    )
    if not solved.success:
        return None
    *levels_W, hold_W = np.maximum(power_W + solved.x[: levels + 1] - solved.x[levels + 1 : -1], 0).tolist()
    merged: list[tuple[float, float]] = []
    for level_W, level_s in zip(levels_W, np.diff(edges_s).tolist(), strict=True):
        before_s = merged.pop()[1] if merged and abs(merged[-1][0] - level_W) < Planning.alike_share * power_W else 0.0
        merged.append((level_W, before_s + level_s))
    left_K = float(solved.x[-1])
    wait_s = Planning.decay * response.slowest_s * math.log(max(left_K / bounds.within_K, 1))
    return Trajectory(seconds, merged, hold_W, left_K, seconds + wait_s)


def quickest(response: Response, bounds: Bounds, promised_s: float = math.inf) -> Trajectory | None:
    """The shortest that meets the aim, or one of the length `promised_s` while that still will do.

    Without that slack, each small error would put the end off again. None if the ceiling allows no trajectory.
    """
    tried: list[Trajectory] = []

    @functools.cache
    def leaves_K(seconds: float) -> float:
        trajectory = _best_of_length(response, bounds, seconds)
        tried.extend([trajectory] if trajectory else [])
        return trajectory.left_K if trajectory else math.inf

    def search(most_K: float, short_s: float, longest_s: float) -> None:
        long_s = min(max(Planning.shortest_s, short_s * Planning.growth), longest_s)
        while leaves_K(long_s) > most_K:
            if long_s >= longest_s:
                return
            short_s, long_s = long_s, min(long_s * Planning.growth, longest_s)
        for _ in range(Planning.bisections * (short_s > 0)):
            middle_s = (short_s + long_s) / 2
            short_s, long_s = (middle_s, long_s) if leaves_K(middle_s) > most_K else (short_s, middle_s)

    longest_s = Planning.longest * response.slowest_s + Planning.shortest_s
    if math.isinf(promised_s):
        if leaves_K(0.0) > bounds.target_K:
            search(bounds.target_K, 0.0, longest_s)
    elif leaves_K(promised_s) > bounds.within_K:
        search((bounds.target_K + bounds.within_K) / 2, promised_s, longest_s)
    elif leaves_K(promised_s) < bounds.target_K < leaves_K(0.0):
        search(bounds.target_K, promised_s / 2, promised_s)
    enough_K = bounds.target_K if math.isinf(promised_s) else bounds.within_K
    good = [c for c in tried if c.left_K <= (enough_K if c.seconds >= promised_s else bounds.target_K)]
    return min(good or tried, key=lambda trajectory: trajectory.lasts_s, default=None)
