"""The order in which a rig passes through some test points soonest.

This is an asymmetric travelling-salesman problem with an open path. The states are the rig as it is and each test
point's steady state. The cost from one state to another is a rough time of the transient, and of any work at the valve.
The nearest-neighbour path is improved by local search.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from heatrig.control.context import SequenceContext
from heatrig.control.matrix import Mode
from heatrig.control.process_state import ProcessState
from heatrig.records import TestPoint
from heatrig.steady_state.predictor import Unsettled


class Ordering:
    along_share = 0.25  # of the time constant: that with which the profile evens out along the tube
    shape_K = 1.0  # a smaller change of the profile needs no wait
    warming_share = 0.3  # an overdrive takes this share of the time that cooling by the same step would
    least_rise_K = 0.1  # keeps the logarithm of a cold wall's rise finite
    valve_s = {"auto": 7200.0, "hand": 120.0}  # to have the valve set. In an automatic run, nobody may be there
    same_re_share = 0.02  # a smaller change of Re needs no work at the valve
    most_refined = 48  # states. With more, the local search takes too long
    least_gain_s = 1e-9  # a smaller gain is rounding, on which the search could go round for ever


def in_best_order(context: SequenceContext, mode: Mode, group: list[TestPoint], state: ProcessState) -> list[TestPoint]:
    rise_K = _wall_profiles_C(context, group, state) - state.inlet_C
    costs_s = _transients_s(rise_K, context.monitor.time_constant_s(group[0]))
    if not context.flow_watch.board_sets_flow:
        re_now = float(np.nan_to_num(state.flow)) / context.flow_for(1.0, state).value
        re = np.array([re_now, *(test_point.re for test_point in group)])
        needs_valve = np.abs(re[:, None] - re) > Ordering.same_re_share * re
        costs_s = costs_s + np.where(needs_valve, Ordering.valve_s[mode], 0.0)
    path = _improved(_nearest_neighbour_path(costs_s), costs_s)
    return [group[n - 1] for n in path[1:]]


def _wall_profiles_C(context: SequenceContext, group: list[TestPoint], state: ProcessState) -> np.ndarray:
    """A row for each state. With no thermal model, a row has only the hottest temperature."""
    predictor = context.predictor()
    if predictor:
        with suppress(Unsettled):
            profiles_C = [predictor.celsius]
            for test_point in group:
                flow = context.flow_for(test_point.re, state).value
                profiles_C.append(predictor.at(context.guess_W(test_point), flow).settled().celsius)
            read = [i for i in context.monitor.walls if np.isfinite(profiles_C[0][i])]
            return np.array(profiles_C)[:, read]
    hottest_C = [state.hottest_C, *(context.monitor.estimate(test_point).wall_C for test_point in group)]
    return np.array(hottest_C)[:, None]


def _transients_s(rise_K: np.ndarray, time_constant_s: float) -> np.ndarray:
    """A rough time from each wall profile (a row) to each other (a column).

    A profile is its mean level, and its departure from the usual shape at that level. A uniform heater can hurry a rise
    of the level. A fall of the level and a change of the shape are exponential decays, which have to be waited for.
    """
    level_K = np.maximum(rise_K.mean(axis=1), Ordering.least_rise_K)
    shape_K = rise_K - level_K[:, None] * rise_K.mean(axis=0) / level_K.mean()

    # These times are in time constants.
    shape_change_K = np.ptp(shape_K[:, None] - shape_K, axis=2) / 2
    reshaping = Ordering.along_share * np.log(np.maximum(shape_change_K / Ordering.shape_K, 1))
    step_K = level_K - level_K[:, None]
    warming = Ordering.warming_share * step_K / level_K.mean()
    cooling = np.log(level_K[:, None] / level_K)
    levelling = np.where(step_K > 0, warming, cooling)

    # The two go on at the same time. The square makes one large step cost more than several small ones.
    return np.asarray(time_constant_s * (np.hypot(reshaping, levelling) + levelling**2))


def _nearest_neighbour_path(costs_s: np.ndarray) -> list[int]:
    """From state 0 through all the others."""
    path = [0]
    left = list(range(1, len(costs_s)))
    while left:
        nearest = int(np.argmin(costs_s[path[-1], left]))
        path.append(left.pop(nearest))
    return path


def _neighbours(path: list[int]) -> Iterator[list[int]]:
    """The paths in which one state is moved, or one stretch is reversed (2-opt). State 0 stays first."""
    for i in range(1, len(path)):
        others = path[:i] + path[i + 1 :]
        for j in range(1, len(path)):
            yield [*others[:j], path[i], *others[j:]]
        for j in range(i + 2, len(path) + 1):
            yield [*path[:i], *reversed(path[i:j]), *path[j:]]


def _improved(path: list[int], costs_s: np.ndarray) -> list[int]:
    """Takes the best neighbouring path, until none is better."""

    def total_s(states: list[int]) -> float:
        return float(costs_s[states[:-1], states[1:]].sum())

    if len(path) > Ordering.most_refined:
        return path
    while True:
        best = min(_neighbours(path), key=total_s, default=path)
        if total_s(best) >= total_s(path) - Ordering.least_gain_s:
            return path
        path = best
