"""What is known of a model's parameters before the rig has been watched."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from heatrig.channels.calibration import ThermalFit

if TYPE_CHECKING:
    from heatrig.steady_state.model import ThermalModel


class Relinearising:
    probe = 1e-3  # of a physical parameter's standard deviation, for finite differences
    stride = 0.6  # likewise, the most that the tangent's place moves at once
    damping = 0.8  # of that move
    most_sds = 7.0  # a rig with a physical parameter this far from the rig file's is not the one that is described
    least_share = 0.02  # of the rig file's standard deviation, added to an earlier run's, whose conditions differed


class PhysicalPrior:
    """The model's coefficients are c = g(φ) + e, where φ are physical parameters such as a conductivity.

    `handbook` gives the mean and the standard deviation of each φ, `coefficients` is g, and `misfit` gives the standard
    deviations of e. `others` gives those of further parameters, whose mean is 0. Since g is curved and a Kalman filter
    can hold only a normal prior, it holds the tangent of g at the likeliest φ.
    """

    def __init__(
        self,
        model: "ThermalModel",
        handbook: Mapping[str, tuple[float, float]],
        coefficients: Callable[[np.ndarray], Mapping[str, np.ndarray]],
        misfit: Mapping[str, np.ndarray],
        others: Mapping[str, np.ndarray],
        learnt: ThermalFit | None,
    ) -> None:
        self._names, self._coefficients, self._size = list(handbook), coefficients, model.size
        self._handbook, self._sd = np.array(list(handbook.values())).T
        self._places, self._other_places = (
            np.concatenate([np.arange(model.size)[model.at[name]] for name in sds]) for sds in (misfit, others)
        )
        self._misfit, self._other_sds = (np.concatenate(list(sds.values())) for sds in (misfit, others))
        self._first, self._spread = self._handbook.copy(), np.diag(self._sd**2)
        if learnt and (known := [n for n, name in enumerate(learnt.mean) if name in handbook]):
            at = [self._names.index(name) for name in learnt.mean if name in handbook]
            wider = np.array(learnt.covariance)[np.ix_(known, known)]
            wider += np.diag((Relinearising.least_share * self._sd[at]) ** 2)
            self._first[at] = np.array(list(learnt.mean.values()))[known]
            self._spread[np.ix_(at, at)] = np.linalg.inv(np.linalg.inv(wider) + np.diag(self._sd[at] ** -2) / 2)
        self._take_tangent(self._first)

    def _take_tangent(self, likeliest: np.ndarray) -> None:
        """The coefficients are counted in standard deviations of their misfit."""
        probes = np.vstack([0 * self._sd, np.diag(Relinearising.probe * self._sd)])
        found = np.hstack(list(self._coefficients(likeliest + probes).values())) / self._misfit
        self._likeliest, self._slopes = likeliest, (found[1:] - found[0]).T / (Relinearising.probe * self._sd)
        self._mean = found[0] + self._slopes @ (self._first - likeliest)
        self._precision = np.linalg.inv(self._slopes @ self._spread @ self._slopes.T + np.eye(len(self._misfit)))
        self._gain = self._spread @ self._slopes.T @ self._precision  # ∂φ / ∂c

    @property
    def plausible(self) -> bool:
        return bool(np.all(np.abs(self._likeliest - self._handbook) <= Relinearising.most_sds * self._sd))

    def at_first(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the covariance of z, with zeros for all but the parameters."""
        mean, covariance, misfit = np.zeros(self._size), np.zeros((self._size, self._size)), self._misfit
        mean[self._places] = self._mean * misfit
        covariance[np.ix_(self._places, self._places)] = np.linalg.inv(self._precision) * np.outer(misfit, misfit)
        covariance[self._other_places, self._other_places] = self._other_sds**2
        return mean, covariance

    def revised(self, z: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Moves the tangent toward the φ that is now likeliest. It exchanges the old prior's information for the
        new one's, and keeps that of the readings."""
        found, shared = z[self._places] / self._misfit, covariance[:, self._places] / self._misfit
        spread = shared[self._places] / self._misfit[:, None]
        information, mean, precision = np.linalg.inv(spread), self._mean, self._precision
        step = self._first + self._gain @ (found - mean) - self._likeliest
        size = np.max(np.abs(step) / self._sd, initial=1e-9)
        self._take_tangent(self._likeliest + step * min(Relinearising.damping, Relinearising.stride / size))
        revised = np.linalg.inv(information - precision + self._precision)
        change = revised @ (self._precision @ (self._mean - found) - precision @ (mean - found))
        follows = shared @ information
        return z + follows @ change, covariance + follows @ (revised - spread) @ follows.T

    def stored(self, z: np.ndarray, covariance: np.ndarray) -> ThermalFit:
        """The physical parameters, for a later run to start from."""
        mean, gain = self._first + self._gain @ (z[self._places] / self._misfit - self._mean), self._gain / self._misfit
        spread = self._spread - self._gain @ self._slopes @ self._spread
        spread += gain @ covariance[np.ix_(self._places, self._places)] @ gain.T
        return ThermalFit(
            mean={name: float(f"{value:.6g}") for name, value in zip(self._names, mean, strict=True)},
            covariance=[[float(f"{value:.8g}") for value in row] for row in (spread + spread.T) / 2],
        )
