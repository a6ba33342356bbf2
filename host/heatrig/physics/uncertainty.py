"""First-order propagation of independent errors, as in the GUM (JCGM 100:2008, 5.1.2)."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

Effects = dict[str, float]  # by independent error: the signed change of a result for one standard uncertainty of it


def budget_of(sources: Iterable[str], effects: Iterable[float]) -> dict[str, float]:
    """Each source's contribution to the standard uncertainty, largest first. Several errors may have one source."""
    variances: dict[str, float] = defaultdict(float)
    for source, effect in zip(sources, effects, strict=True):
        variances[source] += float(effect) ** 2
    return {name: value**0.5 for name, value in sorted(variances.items(), key=lambda item: -item[1]) if value}


def weighted_sum(terms: Iterable[tuple[float, Mapping[str, float]]]) -> Effects:
    """The effects of a sum of results, each times its weight. An error that they share can cancel."""
    total: Effects = defaultdict(float)
    for weight, effects in terms:
        for name, effect in effects.items():
            total[name] += weight * effect
    return dict(total)


def size(effects: Mapping[str, float]) -> float:
    """The standard uncertainty."""
    return math.hypot(*effects.values())
