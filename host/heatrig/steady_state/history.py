"""A stretch of any length in a few dozen time bins: narrow where it began and where it now ends, wide between."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from heatrig.arrays import Rowwise


class Binning:
    fine = 0.12  # the widest that a bin may be, over its age since the stretch began
    coarse = 0.35  # the same, for a stretch that has ended
    of_distance = 0.4  # and over its distance from the present
    first_s = 1.0  # the width of the first bins
    recent_s = 180.0  # over which readings are averaged, to stand for the present
    present_share = 0.7  # of a stretch's bins, in which a sensor must have been read
    noise_memory = 0.9  # the share of the noise estimate that is kept from one call to the next


@dataclass(frozen=True)
class Bins(Rowwise):
    first_s: np.ndarray
    last_s: np.ndarray
    rows: np.ndarray
    time_total: np.ndarray
    total: np.ndarray  # (bin, column)
    count: np.ndarray

    def columns(self, which: slice | np.ndarray | list[int]) -> Self:
        return replace(self, total=self.total[:, which], count=self.count[:, which])

    @property
    def time_s(self) -> np.ndarray:
        return np.asarray(self.time_total / self.rows)

    @property
    def edges_s(self) -> np.ndarray:
        return np.concatenate([self.first_s[:1], (self.last_s[:-1] + self.first_s[1:]) / 2, self.last_s[-1:]])

    @property
    def seconds(self) -> np.ndarray:
        """Each bin's width, which is never nothing."""
        return np.asarray(np.maximum(np.diff(self.edges_s), 1e-3))

    @property
    def mean(self) -> np.ndarray:
        """NaN where a column had no reading."""
        return np.where(self.count > 0, self.total / np.maximum(self.count, 1), np.nan)

    @property
    def level(self) -> np.ndarray:
        """Each column's mean over all the bins."""
        return self.merged(np.zeros(1, int)).mean[0]

    def since(self, time_s: float) -> Self:
        """At least the last bin."""
        return self[min(int(np.searchsorted(self.time_s, time_s)), len(self) - 1) :]

    def recent(self) -> np.ndarray:
        return np.asarray(self.time_s >= min(self.last_s[-1] - Binning.recent_s, self.time_s[-1]))

    def late(self, begun_s: float) -> np.ndarray:
        """The later half of the time since then."""
        time_s = self.time_s
        return np.asarray(time_s >= min((begun_s + time_s[-1]) / 2, time_s[-3]))

    def usable(self, present: int) -> np.ndarray:
        """Columns that are read now, and were for most of the last `present` bins."""
        read = self.count[-present:] > 0
        return np.asarray(read[-2:].any(axis=0) & (read.mean(axis=0) > Binning.present_share))

    def filled(self) -> np.ndarray:
        """The means, with each hole bridged by a straight line. A column with no reading stays NaN."""
        mean, time_s = self.mean, self.time_s
        for column in np.flatnonzero((self.count == 0).any(axis=0) & (self.count > 0).any(axis=0)):
            seen = self.count[:, column] > 0
            mean[:, column] = np.interp(time_s, time_s[seen], mean[seen, column])
        return mean

    def merged(self, starts: np.ndarray) -> Self:
        sums = (np.add.reduceat(part, starts) for part in (self.rows, self.time_total, self.total, self.count))
        return type(self)(self.first_s[starts], np.maximum.reduceat(self.last_s, starts), *sums)

    def thinned(self, of_age: float, of_distance: float = np.inf) -> Self:
        first_s, last_s, starts = self.first_s.tolist(), self.last_s.tolist(), [0]
        for i in range(1, len(self)):
            opened_s = first_s[starts[-1]]
            widest_s = min(of_age * (opened_s - first_s[0]), of_distance * (last_s[-1] - last_s[i] + 1e-9))
            if last_s[i] - opened_s > widest_s:
                starts.append(i)
        return self.merged(np.array(starts))


class History:
    def __init__(self, narrowest_s: float = Binning.first_s) -> None:
        self.bins: Bins | None = None
        self._narrowest_s = narrowest_s
        self._tail = np.zeros((0, 0))
        self._bends = self._bend_count = self._step = np.zeros(0)

    def add(self, time_s: np.ndarray, values: np.ndarray, pieces: int = 1) -> None:
        """Each call closes at least that many bins, rows allowing."""
        valid, ones = ~np.isnan(values), np.ones(len(time_s))
        rows = Bins(time_s, time_s, ones, time_s, np.where(valid, values, 0), valid.astype(float))
        age_s = time_s - (self.bins.first_s[0] if self.bins else time_s[0])
        place = np.floor(np.log1p(Binning.fine * age_s / self._narrowest_s) / Binning.fine)
        place += np.arange(len(time_s)) * pieces // len(time_s)
        fresh = rows.merged(np.flatnonzero(np.diff(place, prepend=-1)))
        self.bins = (self.bins + fresh).thinned(Binning.fine, Binning.of_distance) if self.bins else fresh
        self.note_noise(values)

    def drop_before(self, time_s: float) -> None:
        self.bins = self.bins.since(time_s) if self.bins else None

    def note_noise(self, values: np.ndarray) -> None:
        if not self._tail.size:
            self._tail, self._step = values[:0], np.full(values.shape[1], np.inf)
            self._bends, self._bend_count = np.zeros(values.shape[1]), np.zeros(values.shape[1])
        joined = np.concatenate([self._tail, values])
        self._tail = joined[-2:]
        bends = np.diff(joined, 2, axis=0) ** 2 / 6  # second differences see the noise and not the trend
        self._bends = Binning.noise_memory * self._bends + np.nansum(bends, axis=0)
        self._bend_count = Binning.noise_memory * self._bend_count + np.isfinite(bends).sum(axis=0)
        moves = np.abs(np.diff(joined, axis=0))
        self._step = np.minimum(self._step, np.where(moves > 1e-9, moves, np.inf).min(axis=0, initial=np.inf))

    @property
    def noise(self) -> np.ndarray:
        """The standard deviation of one reading, by column."""
        return np.asarray(np.sqrt(self._bends / np.maximum(self._bend_count, 1)))

    @property
    def rounding(self) -> np.ndarray:
        """The error that no averaging removes, of a logger whose steps are coarser than its noise."""
        step = np.where(np.isfinite(self._step), self._step, 0)
        return np.asarray(step / 12**0.5 * np.clip(1 - 3 * self.noise / np.maximum(step, 1e-9), 0, 1))
