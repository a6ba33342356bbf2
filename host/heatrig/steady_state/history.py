"""A stretch of any length in a few dozen time bins: narrow where it began and where it now ends, wide between."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from heatrig.arrays import Rowwise

_ROUNDING_S = 1e-9  # so that rounding does not decide whether two bins merge


class Binning:
    first_s = 1.0  # the width of the first bins
    age_share = 0.12  # the widest that a bin may be, over its age since the stretch began
    distance_share = 0.4  # the same, over its distance from the present
    least_width_s = 1e-3  # of a bin whose rows share one time, so that it still has a weight
    recent_s = 180.0  # over which readings are averaged, to stand for the present
    fewest_late = 3  # bins that stand for the present or for the later half, however wide they are
    present_share = 0.7  # of a stretch's bins, in which a sensor must have been read
    last_read = 2  # a sensor that is in none of so many latest bins is not being read


@dataclass(frozen=True)
class Bins(Rowwise):
    first_s: np.ndarray
    last_s: np.ndarray
    rows: np.ndarray
    time_total: np.ndarray
    total: np.ndarray  # (bin, column)
    count: np.ndarray

    @classmethod
    def of_rows(cls, time_s: np.ndarray, values: np.ndarray) -> Self:
        """A bin for each row."""
        valid = ~np.isnan(values)
        return cls(time_s, time_s, np.ones(len(time_s)), time_s, np.where(valid, values, 0), valid.astype(float))

    def columns(self, which: slice | np.ndarray | list[int]) -> Self:
        return replace(self, total=self.total[:, which], count=self.count[:, which])

    @property
    def time_s(self) -> np.ndarray:
        return np.asarray(self.time_total / self.rows)

    @property
    def edges_s(self) -> np.ndarray:
        between_s = (self.last_s[:-1] + self.first_s[1:]) / 2
        return np.concatenate([self.first_s[:1], between_s, self.last_s[-1:]])

    @property
    def span_s(self) -> float:
        return float(np.ptp(self.edges_s))

    @property
    def seconds(self) -> np.ndarray:
        """Each bin's width."""
        return np.asarray(np.maximum(np.diff(self.edges_s), Binning.least_width_s))

    @property
    def mean(self) -> np.ndarray:
        """NaN where a column had no reading."""
        return np.where(self.count > 0, self.total / np.maximum(self.count, 1), np.nan)

    @property
    def overall_mean(self) -> np.ndarray:
        """Each column's mean over all the bins."""
        return self.merged(np.array([0])).mean[0]

    def since(self, time_s: float) -> Self:
        """At least the last bin."""
        first = int(np.searchsorted(self.time_s, time_s))
        return self[min(first, len(self) - 1) :]

    def _from(self, start_s: float) -> np.ndarray:
        time_s = self.time_s
        return np.asarray(time_s >= min(start_s, time_s[-Binning.fewest_late]))

    def recent(self) -> np.ndarray:
        """Which bins stand for the present."""
        return self._from(self.last_s[-1] - Binning.recent_s)

    def late(self, begun_s: float) -> np.ndarray:
        """Which bins are in the later half of the time since then."""
        return self._from((begun_s + self.time_s[-1]) / 2)

    def usable(self) -> np.ndarray:
        """Which columns are read now, and were in most of the bins."""
        read = self.count > 0
        read_now = read[-Binning.last_read :].any(axis=0)
        mostly_read = read.mean(axis=0) > Binning.present_share
        return np.asarray(read_now & mostly_read)

    def filled(self) -> np.ndarray:
        """The means, with each hole bridged by a straight line. A column with no reading stays NaN."""
        mean = self.mean
        time_s = self.time_s
        read = self.count > 0
        has_holes = read.any(axis=0) & ~read.all(axis=0)
        for column in np.flatnonzero(has_holes):
            known = read[:, column]
            mean[:, column] = np.interp(time_s, time_s[known], mean[known, column])
        return mean

    def merged(self, starts: np.ndarray) -> Self:
        """Each new bin runs from one of these bins up to the next of them."""
        return type(self)(
            first_s=self.first_s[starts],
            last_s=np.maximum.reduceat(self.last_s, starts),
            rows=np.add.reduceat(self.rows, starts),
            time_total=np.add.reduceat(self.time_total, starts),
            total=np.add.reduceat(self.total, starts),
            count=np.add.reduceat(self.count, starts),
        )

    def thinned(self) -> Self:
        """With neighbours merged, as far as their age and their distance from the present allow."""
        first_s = self.first_s.tolist()
        last_s = self.last_s.tolist()
        starts = [0]
        for i in range(1, len(self)):
            opened_s = first_s[starts[-1]]
            age_s = opened_s - first_s[0]
            distance_s = last_s[-1] - last_s[i] + _ROUNDING_S
            widest_s = min(Binning.age_share * age_s, Binning.distance_share * distance_s)
            if last_s[i] - opened_s > widest_s:
                starts.append(i)
        return self.merged(np.array(starts))


class History:
    def __init__(self) -> None:
        self.bins: Bins | None = None

    def add(self, time_s: np.ndarray, values: np.ndarray, pieces: int = 1) -> None:
        """Each call closes at least as many bins as `pieces`, if it has the rows."""
        begun_s = self.bins.first_s[0] if self.bins else time_s[0]
        age_s = time_s - begun_s
        # The widths grow as first_s + age_share × age, so the number of a row's bin is a logarithm of its age.
        by_age = np.floor(np.log1p(Binning.age_share * age_s / Binning.first_s) / Binning.age_share)
        by_piece = np.arange(len(time_s)) * pieces // len(time_s)
        starts = np.flatnonzero(np.diff(by_age + by_piece, prepend=-1))
        new = Bins.of_rows(time_s, values).merged(starts)
        if self.bins:
            self.bins = (self.bins + new).thinned()
        else:
            self.bins = new

    def drop_before(self, time_s: float) -> None:
        if self.bins:
            self.bins = self.bins.since(time_s)
