"""The noise of each column's readings, as the readings themselves show it."""

import math

import numpy as np


class Scattering:
    memory = 0.9  # the share of the estimate that is kept from one block of rows to the next
    least_step = 1e-9  # two readings that differ by less are the same
    dithering_share = 1 / 3  # of a logger's step: noise of this size lets a mean resolve any value


_SECOND_DIFFERENCE_VARIANCE = 6  # of y[k−1] − 2 y[k] + y[k+1], for white noise of unit variance


class Scatter:
    """Second differences see the noise and not the trend."""

    def __init__(self) -> None:
        self._last_rows: np.ndarray | None = None
        self._sum_of_variances = np.zeros(1)
        self._count = np.zeros(1)
        self._resolution = np.full(1, np.inf)  # the smallest change that has been seen

    def add(self, values: np.ndarray) -> None:
        if self._last_rows is not None:
            values = np.concatenate([self._last_rows, values])
        self._last_rows = values[-2:]

        variances = np.diff(values, 2, axis=0) ** 2 / _SECOND_DIFFERENCE_VARIANCE
        self._sum_of_variances = Scattering.memory * self._sum_of_variances + np.nansum(variances, axis=0)
        self._count = Scattering.memory * self._count + np.isfinite(variances).sum(axis=0)

        changes = np.abs(np.diff(values, axis=0))
        steps = np.where(changes > Scattering.least_step, changes, np.inf)
        self._resolution = np.minimum(self._resolution, steps.min(axis=0, initial=np.inf))

    @property
    def sd(self) -> np.ndarray:
        """The standard deviation of one reading, by column."""
        return np.asarray(np.sqrt(self._sum_of_variances / np.maximum(self._count, 1)))

    @property
    def quantisation_sd(self) -> np.ndarray:
        """The error that no averaging removes, of a logger whose steps are coarser than its noise."""
        step = np.where(np.isfinite(self._resolution), self._resolution, 0)
        dithered = self.sd / (Scattering.dithering_share * np.maximum(step, Scattering.least_step))
        return np.asarray(step / math.sqrt(12) * np.clip(1 - dithered, 0, 1))
