"""Slicing and joining, for a dataclass of arrays that all have the same rows."""

from typing import Self

import numpy as np


class Rowwise:
    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, rows: slice | np.ndarray) -> Self:
        return type(self)(**{name: array[rows] for name, array in vars(self).items()})

    def __add__(self, later: Self) -> Self:
        return type(self)(**{name: np.concatenate([array, getattr(later, name)]) for name, array in vars(self).items()})


def held(values: np.ndarray) -> np.ndarray:
    """Each NaN takes the last value above it."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    source = np.maximum.accumulate(np.where(missing, 0, np.arange(len(values))[:, None]), axis=0)
    return np.take_along_axis(values, source, axis=0)
