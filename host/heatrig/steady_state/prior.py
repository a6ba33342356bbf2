"""What is known of a model's parameters before the rig has been watched."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from heatrig.channels.calibration import ThermalFit


class Relinearising:
    """The lengths are in standard deviations of a physical parameter."""

    difference_step = 1e-3
    longest_step = 0.6  # by which the place of the tangent moves at once, because the tangent holds only nearby
    damping = 0.8  # of each move, so that the place does not oscillate
    plausible_sds = 7.0  # a rig with a parameter this far from the rig file's is not the one that is described


class Carrying:
    """How what an earlier run has learnt is joined with the rig file."""

    added_sd = 0.02  # in the rig file's standard deviations, because that run's conditions differed
    handbook_weight = 0.5  # of the rig file's information that is added, which bounds what that run left open
    mean_digits = 6  # significant, as they are stored
    covariance_digits = 8


@dataclass(frozen=True)
class _Tangent:
    """The prior that follows from g(φ) ≈ g(φ₀) + G (φ − φ₀). The coefficients are counted in their misfits' sds."""

    place: np.ndarray  # φ₀
    G: np.ndarray
    mean: np.ndarray  # of c
    covariance: np.ndarray  # of c: G Σ Gᵀ + I, where Σ is that of φ
    information: np.ndarray  # the inverse of that
    conditional: np.ndarray  # the covariance of φ if c is known: (Σ⁻¹ + Gᵀ G)⁻¹

    @property
    def gain(self) -> np.ndarray:
        """How the mean of φ moves with c."""
        return np.asarray(self.conditional @ self.G.T)


class PhysicalPrior:
    """The model's coefficients are c = g(φ) + e, where φ are physical parameters such as a conductivity.

    Since g is curved and a Kalman filter can hold only a normal prior, it holds the tangent of g at the likeliest φ.

    `at` gives the place of every group in z. `handbook` gives the mean and the standard deviation of each φ.
    `coefficients` is g, by case. `misfit` gives the standard deviations of e. `others` gives those of further
    parameters, whose mean is 0. `learnt` is what an earlier run found of φ.
    """

    def __init__(
        self,
        at: Mapping[str, slice],
        handbook: Mapping[str, tuple[float, float]],
        coefficients: Callable[[np.ndarray], Mapping[str, np.ndarray]],
        misfit: Mapping[str, np.ndarray],
        others: Mapping[str, np.ndarray],
        learnt: ThermalFit | None,
    ) -> None:
        self._at = at
        self._coefficients = coefficients
        self._others = others
        self._places = _entries(at, misfit)
        self._misfit = np.concatenate(list(misfit.values()))
        self._names = list(handbook)
        self._handbook_mean = np.array([mean for mean, _ in handbook.values()])
        self._handbook_sd = np.array([sd for _, sd in handbook.values()])
        self._mean = self._handbook_mean.copy()  # of φ, before this run
        self._covariance = np.diag(self._handbook_sd**2)
        if learnt:
            self._start_from(learnt)
        self._tangent = self._tangent_at(self._mean)

    def _start_from(self, learnt: ThermalFit) -> None:
        theirs = [place for place, name in enumerate(learnt.mean) if name in self._names]
        ours = [self._names.index(name) for name in learnt.mean if name in self._names]
        if not ours:
            return
        sd = self._handbook_sd[ours]
        covariance = np.array(learnt.covariance)[np.ix_(theirs, theirs)]
        covariance += np.diag((Carrying.added_sd * sd) ** 2)
        information = np.linalg.inv(covariance) + np.diag(Carrying.handbook_weight / sd**2)
        self._mean[ours] = np.array(list(learnt.mean.values()))[theirs]
        self._covariance[np.ix_(ours, ours)] = _symmetric(np.linalg.inv(information))

    def _tangent_at(self, place: np.ndarray) -> _Tangent:
        steps = Relinearising.difference_step * self._handbook_sd
        cases = np.vstack([place, place + np.diag(steps)])
        c = np.hstack(list(self._coefficients(cases).values())) / self._misfit
        G = (c[1:] - c[0]).T / steps
        mean = c[0] + G @ (self._mean - place)
        covariance = G @ self._covariance @ G.T + np.eye(len(G))
        conditional = _inverse(_inverse(self._covariance) + G.T @ G)
        return _Tangent(place, G, mean, covariance, _inverse(covariance), conditional)

    @property
    def plausible(self) -> bool:
        distance = np.abs(self._tangent.place - self._handbook_mean) / self._handbook_sd
        return bool(np.all(distance <= Relinearising.plausible_sds))

    def at_first(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the covariance of z, with zeros for all but the parameters."""
        size = max(place.stop for place in self._at.values())
        mean = np.zeros(size)
        mean[self._places] = self._tangent.mean * self._misfit
        covariance = np.zeros((size, size))
        covariance[np.ix_(self._places, self._places)] = self._tangent.covariance * np.outer(self._misfit, self._misfit)
        for name, sds in self._others.items():
            covariance[self._at[name], self._at[name]] = np.diag(sds**2)
        return mean, covariance

    def _marginal(self, z: np.ndarray, P: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The filter's mean and covariance of c."""
        c = z[self._places] / self._misfit
        C = P[np.ix_(self._places, self._places)] / np.outer(self._misfit, self._misfit)
        return c, C

    def _likeliest(self, c: np.ndarray) -> np.ndarray:
        """The mean of φ, given that of c."""
        return np.asarray(self._mean + self._tangent.gain @ (c - self._tangent.mean))

    def _next_place(self, c: np.ndarray) -> np.ndarray:
        """A damped Gauss-Newton step toward the likeliest φ."""
        step = self._likeliest(c) - self._tangent.place
        step *= Relinearising.damping
        length = np.max(np.abs(step) / self._handbook_sd)
        if length > Relinearising.longest_step:
            step *= Relinearising.longest_step / length
        return np.asarray(self._tangent.place + step)

    def relinearised(self, z: np.ndarray, P: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Moves the tangent. Returns z and P as they would be if the filter had started from the new prior.

        The information on c is the prior's plus the readings'. The old prior's is taken out, and the new one's put in.
        """
        c, C = self._marginal(z, P)
        old = self._tangent
        new = self._tangent_at(self._next_place(c))
        self._tangent = new

        # Where the readings say nothing, this difference is rounding alone. A negative one could outweigh the little
        # that the new prior says, and the covariance would then have a negative eigenvalue.
        of_readings = _positive_semidefinite(_inverse(C) - old.information)
        C_new = _inverse(of_readings + new.information)
        c_change = C_new @ (new.information @ (new.mean - c) - old.information @ (old.mean - c))

        # The rest of z follows c by its regression on c, which the prior does not alter.
        cross_covariance = P[self._places] / self._misfit[:, None]
        A = cho_solve(cho_factor(C, check_finite=False), cross_covariance, check_finite=False).T
        A[self._places] = np.diag(self._misfit)
        return z + A @ c_change, _symmetric(P + A @ (C_new - C) @ A.T)

    def stored(self, z: np.ndarray, P: np.ndarray) -> ThermalFit:
        """The physical parameters, for a later run to start from."""
        c, C = self._marginal(z, P)
        gain = self._tangent.gain
        covariance = _symmetric(self._tangent.conditional + gain @ C @ gain.T)
        mean = _rounded(self._likeliest(c), Carrying.mean_digits)
        return ThermalFit(
            mean=dict(zip(self._names, mean, strict=True)),
            covariance=[_rounded(row, Carrying.covariance_digits) for row in covariance],
        )


def _entries(at: Mapping[str, slice], names: Iterable[str]) -> np.ndarray:
    return np.concatenate([np.arange(at[name].start, at[name].stop) for name in names])


def _symmetric(matrix: np.ndarray) -> np.ndarray:
    return np.asarray((matrix + matrix.T) / 2)


def _inverse(matrix: np.ndarray) -> np.ndarray:
    """Of a positive definite matrix, by Cholesky's method. Raises LinAlgError for any other."""
    factor = cho_factor(matrix, check_finite=False)
    return _symmetric(cho_solve(factor, np.eye(len(matrix)), check_finite=False))


def _positive_semidefinite(matrix: np.ndarray) -> np.ndarray:
    """The nearest such matrix to a symmetric one."""
    values, vectors = np.linalg.eigh(matrix)
    negative_part = vectors * np.minimum(values, 0) @ vectors.T
    return np.asarray(matrix - negative_part)


def _rounded(values: np.ndarray, digits: int) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values]
