"""The order in which a tube passes through some steady states soonest."""

import numpy as np


class Ordering:
    along_share = 0.25  # of the time constant, in which the profile evens out along the tube
    shape_K = 1.0  # a smaller change of the profile needs no wait
    warming_share = 0.3  # an overdrive takes this share of the time that cooling by the same step would
    most_refined = 48  # points. The search for a better order takes too long for more


def passages_s(rise_K: np.ndarray, time_constant_s: float) -> np.ndarray:
    """Roughly, from each wall profile (a row) to each other.

    An even heater can hurry the wall's level, but a change of its shape has to be waited for.
    """
    level_K = np.maximum(rise_K.mean(axis=1), 0.1)
    shape_K = rise_K - level_K[:, None] * rise_K.mean(axis=0) / level_K.mean()
    reshaping = Ordering.along_share * np.log(
        np.maximum(np.ptp(shape_K[:, None] - shape_K, axis=2) / 2 / Ordering.shape_K, 1)
    )
    step = level_K - level_K[:, None]
    moving = np.where(step > 0, Ordering.warming_share * step / level_K.mean(), np.log(level_K[:, None] / level_K))
    return np.asarray(time_constant_s * (np.hypot(reshaping, moving) + moving**2))


def route(costs: np.ndarray) -> list[int]:
    """From state 0 through all the others, which it lists."""
    path, left = [0], list(range(1, len(costs)))
    while left:
        path.append(left.pop(int(np.argmin(costs[path[-1], left]))))

    def length(stops: list[int]) -> float:
        return float(costs[stops[:-1], stops[1:]].sum())

    while len(path) <= Ordering.most_refined:
        candidates = []
        for i in range(1, len(path)):
            others = path[:i] + path[i + 1 :]
            candidates += [[*others[:j], path[i], *others[j:]] for j in range(1, len(path))]
            candidates += [path[:i] + path[i:j][::-1] + path[j:] for j in range(i + 2, len(path) + 1)]
        if length(best := min(candidates, key=length, default=path)) >= length(path) - 1e-9:
            break
        path = best
    return path[1:]
