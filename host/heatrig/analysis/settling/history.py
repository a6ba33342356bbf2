"""A record of any length in fixed memory: time bins that double in width as it grows."""

from dataclasses import dataclass

import numpy as np

_BINS = 96


@dataclass(frozen=True)
class Binned:
    time_s: np.ndarray  # (bin,) from the first row
    mean: np.ndarray  # (bin, column); NaN where a column had no reading
    count: np.ndarray  # (bin, column)
    noise: np.ndarray  # (column,) standard deviation of one reading
    span_s: float

    def since(self, time_s: float) -> "Binned":
        keep = self.time_s >= time_s
        return Binned(self.time_s[keep], self.mean[keep], self.count[keep], self.noise, self.span_s)

    def columns(self, which: np.ndarray | list[int]) -> "Binned":
        return Binned(self.time_s, self.mean[:, which], self.count[:, which], self.noise[which], self.span_s)


class History:
    def __init__(self, columns: int) -> None:
        self.start_s: float | None = None
        self.span_s = 0.0
        self._width_s = 0.25
        # Along the last axis: the row itself, then each column.
        self._count = np.zeros((_BINS, columns + 1))
        self._total = np.zeros((_BINS, columns + 1))
        self._bend_count = np.zeros((_BINS, columns + 1))
        self._bend_total = np.zeros((_BINS, columns + 1))
        self._tail = np.full((2, columns + 1), np.nan)

    def add(self, time_s: np.ndarray, values: np.ndarray) -> None:
        if self.start_s is None:
            self.start_s = float(time_s[0])
        rows = np.column_stack([time_s - self.start_s, values])
        self.span_s = float(rows[-1, 0])
        while self.span_s >= self._width_s * _BINS:
            self._width_s *= 2
            for table in (self._count, self._total, self._bend_count, self._bend_total):
                table[: _BINS // 2] = table[0::2] + table[1::2]
                table[_BINS // 2 :] = 0
        bins = (rows[:, 0] // self._width_s).astype(int)
        starts = np.flatnonzero(np.diff(bins, prepend=-1))
        joined = np.concatenate([self._tail, rows])
        self._tail = joined[-2:]
        bends = np.diff(joined, 2, axis=0) ** 2 / 6  # second differences see the noise and not the trend
        for data, count, total in ((rows, self._count, self._total), (bends, self._bend_count, self._bend_total)):
            valid = ~np.isnan(data)
            count[bins[starts]] += np.add.reduceat(valid, starts, dtype=float)
            total[bins[starts]] += np.add.reduceat(np.where(valid, data, 0), starts)

    def binned(self) -> Binned:
        used = self._count[:, 0] > 0
        count = self._count[used]
        mean = np.where(count > 0, self._total[used] / np.maximum(count, 1), np.nan)
        late = used & (np.cumsum(used) > used.sum() // 4)  # the start of a warm-up bends for real
        noise = np.sqrt(self._bend_total[late].sum(axis=0) / np.maximum(self._bend_count[late].sum(axis=0), 1))
        return Binned(mean[:, 0], mean[:, 1:], count[:, 1:], noise[1:], self.span_s)
