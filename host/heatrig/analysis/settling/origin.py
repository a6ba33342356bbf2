"""The state in which a fit's record begins, once the stretches before it have been dropped."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from heatrig.analysis.settling.network import Cases, State

_OF_AGE = 0.15  # the widest that a remembered step may be


@dataclass(frozen=True)
class Origin:
    """The lagging and the fittings only follow the wall, each at its own pace. So the wall's whole course is kept,
    coarsely, and what they hold is worked out again for each new idea of that pace."""

    state: State  # of one case; its modes are only what that working leaves over
    ages_s: np.ndarray  # of each step's start, and then 0
    course: np.ndarray  # by step: each cell's wall, and then the power

    @classmethod
    def after(
        cls, before: Self | None, cases: Cases, start: State, seconds: np.ndarray, course: np.ndarray, end: State
    ) -> Self:
        """`cases` is one case, which went from `start` to `end`."""
        ages_s = np.append(np.cumsum(seconds[::-1])[::-1], 0)
        older_s, older = (
            (before.ages_s[:-1], before.course) if before else ([1e9], np.hstack([start.wall_K, start.heater_W]))
        )
        ages_s, course = np.append(older_s + ages_s[0], ages_s), np.vstack([older, course])
        starts = [0]
        for i in range(1, len(course)):
            if ages_s[starts[-1]] > (1 + _OF_AGE) * ages_s[i + 1]:
                starts.append(i)
        kept_s = ages_s[[*starts, -1]]
        course = np.add.reduceat(course * np.diff(ages_s)[:, None], starts) / np.diff(kept_s)[:, None]
        origin = cls(end, kept_s, course)
        return replace(origin, state=replace(end, modes_K=end.modes_K - origin._followed_K(cases)))

    def _followed_K(self, cases: Cases) -> np.ndarray:
        shares = np.diff(np.exp(-cases.rates[:, None] * self.ages_s[:, None]), axis=1)  # (case, step, mode)
        potential_K = cases.potential(self.course[:, None, :-1] + cases.heater_K_W * self.course[:, None, -1:])
        return np.asarray(potential_K.transpose(1, 2, 0) @ shares)

    def modes_K(self, cases: Cases) -> np.ndarray:
        return np.asarray(self.state.modes_K + self._followed_K(cases))
