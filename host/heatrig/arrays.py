"""Helpers for arrays whose rows are times."""

from collections.abc import Sequence
from typing import Self

import numpy as np


class Rowwise:
    """Slicing and joining for a dataclass whose arrays all have the same rows. Its first field is such an array."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, rows: slice | np.ndarray) -> Self:
        return type(self)(*(each[rows] if isinstance(each, np.ndarray) else each for each in vars(self).values()))

    def __add__(self, later: Self) -> Self:
        return self.joined([self, later])

    @classmethod
    def joined(cls, blocks: Sequence[Self]) -> Self:
        parts = zip(*(vars(block).values() for block in blocks), strict=True)
        return cls(*(np.concatenate(each) if isinstance(each[0], np.ndarray) else each[0] for each in parts))


def held(values: np.ndarray) -> np.ndarray:
    """Each NaN takes the last value above it."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    source = np.maximum.accumulate(np.where(missing, 0, np.arange(len(values))[:, None]), axis=0)
    return np.take_along_axis(values, source, axis=0)


def mean_of_valid(values: np.ndarray, axis: int) -> np.ndarray:
    """NaN where no value is valid. Unlike numpy's nanmean, it gives no warning there."""
    valid = ~np.isnan(values)
    count = valid.sum(axis=axis)
    return np.where(count > 0, np.where(valid, values, 0).sum(axis=axis) / np.maximum(count, 1), np.nan)
