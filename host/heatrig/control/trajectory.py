"""The optimisation problem of the model-predictive controller: the quickest way to a steady wall.

The control horizon H is divided into N equal intervals, with the edges t_0 = 0, ..., t_N = H. The power is P + u_k in
interval k, and P + u_N from H on. With the free response f and the step response s of `response.py`, the wall's
departure from its steady state T∞ is linear in u:

    y(t) = f(t) + Σ_k<N u_k [s(t − t_k) − s(t − t_k+1)] + u_N s(t − H) = f(t) + G(t) u

G is the dynamic matrix. The point is to be recorded at t_r = H + the hold. For one horizon, the problem is

    minimise    e + Σ w_k |u_k| + Σ v_k max(u_k, 0)   (v penalises extra power just before H)
    subject to  |y(t) − y(t_r)| ≤ e    at each sensor, for times t after t_r    (e is the remaining drift)
                y(t) ≤ y_max           at each sensor, at each edge and in the end
                0 ≤ P + u_k ≤ P_max
                |u_N| ≤ a small share of P

This is a linear programme in x = (u⁺, u⁻, e), with u = u⁺ − u⁻ and x ≥ 0. An outer search finds the shortest horizon
whose remaining drift is small enough, which makes it a minimum-time problem.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from heatrig.control.response import Response


class Programme:
    """The settings of the linear programme. τ is the time constant of the slowest mode."""

    interval_s = 50.0  # the shortest interval, unless that would leave too few. A supply takes seconds to follow
    fewest_intervals = 2  # one to overdrive, and one to coast
    most_intervals = 8  # this keeps the programme small
    drift_times = np.array([0.05, 0.12, 0.25, 0.5, 1, 2, 20])  # in τ after t_r. The last stands for the steady state
    # The linear model does not hold for an overshoot larger than the sum of these two.
    overshoot_K = 8.0
    overshoot_share = 1.0  # of the steady temperature rise
    feasible_K = 0.01  # y_max is this far above the wall with the heater off, so that a solution always exists
    # Extra power just before H has a weight of its own, because its quick transient would hide a slow one.
    late_weight = 0.006  # in K of remaining drift for each K that the power adds
    late_span = 0.1  # in τ before H, over which that weight falls by a factor of e
    shift_weight = 0.05  # in K of remaining drift for each K by which u_N shifts the steady state from the target
    alike_share = 0.01  # of P. Levels that differ by less are joined, because the step would do next to nothing
    drift_decay = 0.6  # in τ: the time constant with which the remaining drift is taken to die away


class Horizon:
    """The settings of the search for the shortest horizon."""

    shortest_s = 80.0  # the first that is tried
    growth = 1.6  # the factor from each that is too short to the next
    bisections = 3  # of the last interval, which give the horizon within 8 %
    longest = 1.5  # in τ, besides `shortest_s`. With a longer horizon, merely waiting does as well


@dataclass(frozen=True)
class Bounds:
    most_W: float  # P_max
    ceiling_C: float  # the highest wall temperature that is allowed
    leeway: float  # the largest |u_N| / P
    hold_s: float  # t_r − H
    target_K: float  # the remaining drift that a new horizon must reach
    within_K: float  # the larger remaining drift that is accepted for a horizon that was chosen before
    effort: float  # the weight of u_k, in K of remaining drift for each K by which it moves the wall


class PowerLevel(NamedTuple):
    power_W: float
    seconds: float


@dataclass(frozen=True)
class Trajectory:
    seconds: float  # the horizon H
    levels: list[PowerLevel]  # empty if there is nothing to do but hold
    hold_W: float  # P + u_N
    drift_K: float  # e
    settled_s: float  # H, and the wait for e to fall to `Bounds.within_K`


def _interval_count(horizon_s: float) -> int:
    if not horizon_s:
        return 0
    return int(np.clip(horizon_s / Programme.interval_s, Programme.fewest_intervals, Programme.most_intervals))


def _dynamic_matrix(response: Response, edges_s: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    """G, with the axes (time, sensor, k)."""
    steps = np.stack([response.step_K_W(time_s - edge_s) for edge_s in edges_s], axis=-1)
    intervals = -np.diff(steps)
    hold = steps[..., -1:]
    return np.concatenate([intervals, hold], axis=-1)


def _drift(response: Response, edges_s: np.ndarray, time_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """D and d in y(t) − y(t_r) = D u + d. The first time is t_r, and there is a row for each later time and sensor."""
    G = _dynamic_matrix(response, edges_s, time_s)
    f = response.free_K(time_s)
    D = (G[1:] - G[0]).reshape(-1, len(edges_s))
    d = (f[1:] - f[0]).ravel()
    return D, d


def _temperature_limit(
    response: Response, ceiling_C: float, edges_s: np.ndarray, time_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """G and y_max − f in the constraint G u ≤ y_max − f, with a row for each time and sensor."""
    G = _dynamic_matrix(response, edges_s, time_s)
    f = response.free_K(time_s)
    overshoot_K = Programme.overshoot_K + Programme.overshoot_share * response.power_W * response.gain_K_W.max()
    y_max = np.minimum(ceiling_C - response.final_C, overshoot_K)
    heater_off_K = f - response.power_W * response.step_K_W(time_s)
    y_max = np.maximum(y_max, heater_off_K + Programme.feasible_K)
    return G.reshape(-1, len(edges_s)), (y_max - f).ravel()


def _constraints(
    response: Response, bounds: Bounds, edges_s: np.ndarray, horizon_s: float
) -> tuple[np.ndarray, np.ndarray]:
    """A and b in A x ≤ b. The rows are D u + d ≤ e, then −(D u + d) ≤ e, then the temperature limit."""
    recorded_s = horizon_s + bounds.hold_s  # t_r
    drift_times_s = recorded_s + np.append(0, response.time_constant_s * Programme.drift_times)
    limit_times_s = np.append(edges_s[1:], drift_times_s[-1])
    D, d = _drift(response, edges_s, drift_times_s)
    G, headroom_K = _temperature_limit(response, bounds.ceiling_C, edges_s, limit_times_s)

    of_u = np.vstack([D, -D, G])
    of_e = np.concatenate([np.full(2 * len(D), -1.0), np.zeros(len(G))])
    A = np.column_stack([of_u, -of_u, of_e])
    b = np.concatenate([-d, d, headroom_K])
    return A, b


def _weights(response: Response, effort: float, edges_s: np.ndarray, horizon_s: float) -> np.ndarray:
    """c in the objective c·x."""
    interval_K_W = response.step_K_W(np.diff(edges_s)).mean(axis=1)  # how far a watt moves the wall in its interval
    hold_weight = Programme.shift_weight * response.gain_K_W.mean()
    w = np.append(effort * interval_K_W, hold_weight)

    lateness = np.exp((edges_s[1:] - horizon_s) / (Programme.late_span * response.time_constant_s))
    w_late = np.append(Programme.late_weight * interval_K_W * lateness, 0)
    return np.concatenate([w + w_late, w, [1]])


def _ranges(power_W: float, bounds: Bounds, intervals: int) -> list[tuple[float, float | None]]:
    """The least and the greatest value of each entry of x."""
    headroom_W = max(bounds.most_W - power_W, 0)
    leeway_W = bounds.leeway * power_W
    most_above_W = [headroom_W] * intervals + [min(leeway_W, headroom_W)]
    most_below_W = [power_W] * intervals + [leeway_W]
    return [(0, most) for most in (*most_above_W, *most_below_W, None)]


def _joined(powers_W: list[float], edges_s: np.ndarray, alike_W: float) -> list[PowerLevel]:
    """Neighbouring levels that are alike become one, with the later one's power."""
    levels: list[PowerLevel] = []
    for power_W, seconds in zip(powers_W, np.diff(edges_s).tolist(), strict=True):
        if levels and abs(levels[-1].power_W - power_W) < alike_W:
            seconds += levels.pop().seconds
        levels.append(PowerLevel(power_W, seconds))
    return levels


def _solve(response: Response, bounds: Bounds, horizon_s: float) -> Trajectory | None:
    """Solves the linear programme for one horizon. Returns None if it has no solution."""
    intervals = _interval_count(horizon_s)  # N
    edges_s = np.linspace(0, horizon_s, intervals + 1)
    c = _weights(response, bounds.effort, edges_s, horizon_s)
    A, b = _constraints(response, bounds, edges_s, horizon_s)
    solution = linprog(c, A, b, bounds=_ranges(response.power_W, bounds, intervals))
    if not solution.success:
        return None

    above_W, below_W = np.split(solution.x[:-1], 2)  # u⁺ and u⁻
    drift_K = float(solution.x[-1])  # e
    powers_W = np.maximum(response.power_W + above_W - below_W, 0).tolist()
    levels = _joined(powers_W[:-1], edges_s, Programme.alike_share * response.power_W)
    too_large_by = max(drift_K / bounds.within_K, 1)
    wait_s = Programme.drift_decay * response.time_constant_s * math.log(too_large_by)
    return Trajectory(horizon_s, levels, powers_W[-1], drift_K, horizon_s + wait_s)


class _HorizonSearch:
    """Solves the programme for one horizon after another, and keeps the solutions."""

    def __init__(self, response: Response, bounds: Bounds) -> None:
        self._response = response
        self._bounds = bounds
        self._by_horizon: dict[float, Trajectory | None] = {}

    @property
    def solutions(self) -> list[Trajectory]:
        return [trajectory for trajectory in self._by_horizon.values() if trajectory]

    def drift_K(self, horizon_s: float) -> float:
        """The least remaining drift that this horizon allows."""
        if horizon_s not in self._by_horizon:
            self._by_horizon[horizon_s] = _solve(self._response, self._bounds, horizon_s)
        trajectory = self._by_horizon[horizon_s]
        return trajectory.drift_K if trajectory else math.inf

    def find_shortest(self, most_K: float, short_s: float, longest_s: float) -> None:
        """Lengthens the horizon from `short_s` until the drift is at most `most_K`, and then bisects."""
        long_s = min(max(Horizon.shortest_s, short_s * Horizon.growth), longest_s)
        while self.drift_K(long_s) > most_K:
            if long_s >= longest_s:
                return
            short_s = long_s
            long_s = min(long_s * Horizon.growth, longest_s)
        if not short_s > 0:  # the shortest horizon is enough
            return
        for _ in range(Horizon.bisections):
            middle_s = (short_s + long_s) / 2
            if self.drift_K(middle_s) > most_K:
                short_s = middle_s
            else:
                long_s = middle_s


def quickest(response: Response, bounds: Bounds, planned_s: float = math.inf) -> Trajectory | None:
    """The trajectory after which the wall is steady soonest. It is None if no horizon has a solution.

    `planned_s` is what is left of the horizon that was chosen before, and is infinite if there is none. That horizon
    is kept while its drift is within `bounds.within_K`. Without this hysteresis, each small error of the model would
    put the end off again.
    """
    search = _HorizonSearch(response, bounds)
    longest_s = Horizon.longest * response.time_constant_s + Horizon.shortest_s
    if math.isinf(planned_s):
        if search.drift_K(0.0) > bounds.target_K:
            search.find_shortest(bounds.target_K, 0.0, longest_s)
    elif search.drift_K(planned_s) > bounds.within_K:  # the end must be put off
        halfway_K = (bounds.target_K + bounds.within_K) / 2
        search.find_shortest(halfway_K, planned_s, longest_s)
    elif search.drift_K(planned_s) < bounds.target_K and search.drift_K(0.0) > bounds.target_K:
        # The plan is longer than it needs to be, and merely waiting is not enough, so the end is brought forward.
        search.find_shortest(bounds.target_K, planned_s / 2, planned_s)

    def is_enough(trajectory: Trajectory) -> bool:
        most_K = bounds.within_K if trajectory.seconds >= planned_s else bounds.target_K
        return trajectory.drift_K <= most_K

    enough = [trajectory for trajectory in search.solutions if is_enough(trajectory)]
    return min(enough or search.solutions, key=lambda trajectory: trajectory.settled_s, default=None)
