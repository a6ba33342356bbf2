"""What some points show of one relation's systematic errors, and how likely another point's residuals then are.

This is Bayesian linear regression. Nobody knows how large the typical errors are on a given rig. So the regression is
done for several sizes of the systematic ones and of the random ones, and each pair is weighted by how well it
predicts the points. Arrays have these two sizes as their first axes.
docs/explanations/gross-errors.md gives the method.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from heatrig.experiments.checking.linearised import Linearised


class Prior:
    """The chance of each size of a rig's errors, over the typical size."""

    systematic = {0.1: 0.3, 0.3: 0.3, 1.0: 0.3, 3.0: 0.1}
    random = {0.1: 0.3, 0.3: 0.3, 1.0: 0.3, 3.0: 0.09, 10.0: 0.01}  # the last is for a sheet of unlike setups
    roughest_readings = 3.0  # unlike setups do not make the instruments any worse
    rougher = 0.05  # the chance that one point's random errors are of the next larger size than those of the others
    feature = 0.2  # the chance that a rig has one of a relation's features


_SYSTEMATIC = np.array(list(Prior.systematic))
_RANDOM = np.array(list(Prior.random))
_LOG_PRIOR = np.log(np.outer(list(Prior.systematic.values()), list(Prior.random.values())))
# By (size of the others' random errors, size of this point's): the chance of the second, given the first.
_STEPS = np.arange(len(_RANDOM)) - np.arange(len(_RANDOM))[:, None]
_ROUGHER = np.where(_STEPS >= 0, Prior.rougher ** np.abs(_STEPS), 0.0)
_TINY = 1e-300  # in place of zero, in a logarithm or a divisor


def _log_sum(logs: np.ndarray) -> np.ndarray:
    """ln Σ exp(x), over the two sizes."""
    largest = logs.max(axis=(0, 1))
    return np.asarray(largest + np.log(np.exp(logs - largest).sum(axis=(0, 1))))


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.asarray((matrices @ vectors[..., None])[..., 0])


@dataclass(frozen=True)
class Prediction:
    """Of the residuals of some points, which are the third axis. Each is predicted from the other points alone."""

    relation: Linearised
    innovation: np.ndarray  # y: the residuals, less those that were predicted
    precision: np.ndarray  # S⁻¹, where S is the covariance of y
    log_evidence: np.ndarray  # of the other points, for each pair of sizes
    allows_features: bool  # other points would show a feature, so it is only allowed for where there are none

    @cached_property
    def log_density(self) -> np.ndarray:
        """Of y, less a constant."""
        chi_squared = np.sum(self.innovation * _times(self.precision, self.innovation), axis=-1)
        return np.asarray((np.linalg.slogdet(self.precision)[1] - chi_squared) / 2)

    @cached_property
    def _log_terms(self) -> np.ndarray:
        """Their sum over the sizes is the likelihood."""
        weights = np.einsum("abm,bc->acm", np.exp(self.log_evidence - self.log_evidence.max(axis=(0, 1))), _ROUGHER)
        log_weights = np.log(weights / weights.sum(axis=(0, 1)) + _TINY)
        return np.asarray(log_weights + self.log_density)

    def _projected(self, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """dᵀ S⁻¹ y and dᵀ S⁻¹ d, for each direction d."""
        weighted = self.precision @ directions
        return _times(weighted.mT, self.innovation), np.sum(weighted * directions, axis=-2)

    @cached_property
    def _log_by_feature(self) -> np.ndarray:
        """By (point, feature): the likelihood with that feature, whose amplitude has a standard deviation of 1."""
        score, information = self._projected(self.relation.features)
        gain = (score**2 / (1 + information) - np.log1p(information)) / 2
        return _log_sum(self._log_terms[..., None] + gain)

    @cached_property
    def _log_marginal(self) -> np.ndarray:
        """By point."""
        plain = _log_sum(self._log_terms)
        if not (self.allows_features and self.relation.features.size):
            return plain
        with_one = np.logaddexp.reduce(self._log_by_feature, axis=-1) - np.log(self._log_by_feature.shape[-1])
        return np.asarray(np.logaddexp(plain + np.log1p(-Prior.feature), with_one + np.log(Prior.feature)))

    @cached_property
    def log_likelihood(self) -> float:
        """Of the readings of one point."""
        return float((self._log_marginal + self.relation.log_jacobian).item())

    @property
    def highest_log_likelihood(self) -> float:
        """The same with no other points, if the rig is known to have the feature that suits it best, or none."""
        return float(self._log_by_feature.max(initial=self._log_marginal.item()) + self.relation.log_jacobian.item())

    @cached_property
    def _by_channel(self) -> tuple[np.ndarray, np.ndarray]:
        return self._projected(self.relation.slopes)

    @cached_property
    def _log_terms_at_best(self) -> np.ndarray:
        """By channel too: with that reading at the value that suits this relation best, to first order."""
        score, information = self._by_channel
        return np.asarray(self._log_terms[..., None] + score**2 / (information + _TINY) / 2)

    @property
    def most_gains(self) -> np.ndarray:
        """By (point, channel): the most that ln(likelihood) could rise by a change of that reading."""
        return np.asarray(_log_sum(self._log_terms_at_best) - _log_sum(self._log_terms)[:, None])

    @cached_property
    def normal_equations(self) -> np.ndarray:
        """By (point, channel): b and a in a x = −b, where x is the best change of a reading, in typical errors."""
        weights = np.exp(self._log_terms_at_best - _log_sum(self._log_terms_at_best))
        return np.array([np.sum(weights * each, axis=(0, 1)) for each in self._by_channel])

    def gains(self, changes: np.ndarray) -> np.ndarray:
        """Of one point: the rise of ln(likelihood) for a change of one reading. Both are by (change, channel)."""
        score, information = self._by_channel
        log_terms = self._log_terms[..., None] - changes * score - changes**2 * information / 2
        untouched = ~self.relation.slopes.any(axis=(0, 1))
        return np.where(untouched, 0.0, _log_sum(log_terms) - self._log_marginal)


@dataclass(frozen=True)
class Posterior:
    """Of the systematic errors s. It holds sums over the points, so that a point is easily added or taken away."""

    columns: np.ndarray  # of a relation's systematic errors, those that have an effect
    variances: np.ndarray  # the prior ones, by (size, error)
    information: np.ndarray | float = 0.0  # Σ Aᵀ R⁻¹ A, where R is the covariance of the random errors
    score: np.ndarray | float = 0.0  # Σ Aᵀ R⁻¹ r
    misfit: np.ndarray | float = 0.0  # Σ (rᵀ R⁻¹ r + ln det R)
    points: int = 0

    @classmethod
    def prior(cls, is_typical: np.ndarray, columns: np.ndarray) -> Self:
        return cls(columns, np.where(is_typical[columns], _SYSTEMATIC[:, None] ** 2, 1.0))

    def _model(self, relation: Linearised) -> tuple[np.ndarray, np.ndarray]:
        """A by point, and R by (size, point)."""
        sizes = _RANDOM[:, None, None, None]
        of_readings = np.minimum(sizes, Prior.roughest_readings) ** 2 * relation.reading_covariance
        R = relation.known_covariance + sizes**2 * relation.typical_covariance + of_readings
        return relation.A[..., self.columns], R

    def with_points(self, relation: Linearised, sign: int = 1) -> Self:
        """With a sign of −1, the points are taken away again."""
        A, R = self._model(relation)
        count, residuals, errors = A.shape
        precision = np.linalg.inv(R)
        weighted = (precision @ A).reshape(len(_RANDOM), count * residuals, errors).mT
        misfit = np.sum(relation.r * _times(precision, relation.r), axis=(1, 2)) + np.linalg.slogdet(R)[1].sum(axis=1)
        return replace(
            self,
            information=self.information + sign * weighted @ A.reshape(count * residuals, errors),
            score=self.score + sign * weighted @ relation.r.ravel(),
            misfit=self.misfit + sign * misfit,
            points=self.points + sign * count,
        )

    @cached_property
    def _solution(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The mean of s, its covariance P, and the logarithm of the evidence for each pair of sizes."""
        prior_precision = np.eye(len(self.columns)) / self.variances[:, None, None, :]
        precision = prior_precision + self.information
        P = np.linalg.inv(precision)
        mean = _times(P, np.asarray(self.score))
        log_volume = np.linalg.slogdet(precision)[1] + np.log(self.variances).sum(axis=1)[:, None]
        log_likelihood = (np.sum(self.score * mean, axis=-1) - self.misfit - log_volume) / 2
        return mean, P, _LOG_PRIOR + log_likelihood

    def _predicted(self, relation: Linearised) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """r − A s, its covariance A P Aᵀ from that of s, and R."""
        A, R = self._model(relation)
        if not self.points:
            by_size = (A * self.variances[:, None, None, :]) @ A.mT
            return relation.r, by_size[:, None], R
        mean, P, _ = self._solution
        return relation.r - _times(A, mean[:, :, None]), A @ P[:, :, None] @ A.mT, R

    def predict(self, relation: Linearised) -> Prediction:
        """For points that it does not hold."""
        innovation, APAt, R = self._predicted(relation)
        log_evidence = self._solution[2] if self.points else _LOG_PRIOR
        return Prediction(relation, innovation, np.linalg.inv(APAt + R), log_evidence[..., None], not self.points)

    def predict_each(self, relation: Linearised) -> Prediction:
        """For points that it holds, each from the others. With K = R − A P Aᵀ, y = R K⁻¹ (r − A s) and S = R K⁻¹ R."""
        fitted, APAt, R = self._predicted(relation)
        K = R - APAt
        innovation = _times(R, np.linalg.solve(K, fitted[..., None])[..., 0])
        precision = np.linalg.inv(R)
        found = Prediction(relation, innovation, precision @ K @ precision, np.zeros(0), allows_features=False)
        return replace(found, log_evidence=self._solution[2][..., None] - found.log_density)
