"""The regression of a study's energy balances, which gives the insulation's loss.
docs/explanations/whole-study.md gives the method.

The loss takes a larger share of the power at a slow flow, and an error of a meter takes the same share at every flow.
The fit has a coefficient for each, so that a wrong meter or outlet sensor is left for the energy balance to show.

A further term, −d (T_out − T_in), stands for heat that the fluid loses between the tube and the outlet sensors. That
outlet loss is not fitted, because only its curvature tells it from the other terms. It is tested, and it is an error.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatrig.experiments.duct.fitted_loss import FITTED_LOSS, OUTLET_LOSS, FittedLoss
from heatrig.experiments.duct.inputs import LossFrom
from heatrig.experiments.duct.loss import BalanceTerms
from heatrig.experiments.duct.published import published_drop_K
from heatrig.physics.uncertainty import Error


class StudyFitting:
    fewest_points = 6  # two for each coefficient
    most_points = 40  # further points add time but no accuracy, because the systematic errors then dominate
    least_loss = 0.05  # of the power: the heat hardly depends on a smaller loss
    least_scatter = 0.003  # of a point's power, for what the fit's form does not follow
    most_scatter = 0.02  # of a point's power: more is not the work of the insulation
    scatter_step = 1.3  # the factor by which the scatter grows, until it explains the residuals
    outlier = 4.0  # standard deviations from the fit to the other points
    most_outliers = 0.25  # of the points
    uneven_outlet = 0.5  # of the outlet's stated uncertainty: what it may miss at the slowest flow, beyond a gain
    gap_reach = 2.0  # standard uncertainties, within which the stated conductivity must stay a possible explanation
    slope_per_K = 0.005  # the prior standard deviation of the conductance's relative rise. Mineral wool has 0.003
    worst_heat = 0.05  # the relative uncertainty of the heat, beyond which the fit is not used
    factors = (0.5, 2.0)  # the plausible range of the conductance between the pairs, over the rig file's


COEFFICIENTS = 3
_SD_PER_MEDIAN = 1.4826  # of the absolute values of a normal variable


@dataclass(frozen=True)
class Balances:
    """The regression's data. The first axis of each array is the point."""

    design: np.ndarray  # W, −ΔT and −ΔT (T_w − T_0)
    carried_W: np.ndarray
    rise_K: np.ndarray  # of the fluid
    wall_C: np.ndarray
    centre_C: float

    @classmethod
    def of(cls, points: Sequence[BalanceTerms]) -> "Balances":
        wall_C = np.array([_mean_wall_C(each)[0] for each in points])
        centre_C = float(wall_C.mean())
        design = np.array([_design(each, centre_C)[0] for each in points])
        carried_W = np.array([each.by_case.carried_W[0] for each in points])
        rise_K = np.array([(each.model.given.outlet_C - each.model.given.inlet_C)[0, 0] for each in points])
        return cls(design, carried_W, rise_K, wall_C, centre_C)

    @property
    def power_W(self) -> np.ndarray:
        return self.design[:, 0]

    @property
    def drop_K(self) -> np.ndarray:
        return -self.design[:, 1]


def _mean_wall_C(point: BalanceTerms) -> np.ndarray:
    given = point.model.given
    return given.mean(given.wall_C)[:, 0]


def _design(point: BalanceTerms, centre_C: float) -> np.ndarray:
    """By case."""
    drop_K = point.by_case.drop_K
    return np.column_stack([point.by_case.available_W, -drop_K, -drop_K * (_mean_wall_C(point) - centre_C)])


@dataclass(frozen=True)
class Solution:
    """Of the regression, for one size of the points' scatter."""

    scatter: float  # of a point's power
    coefficients: np.ndarray  # a, b and c
    covariance: np.ndarray  # of the coefficients, from the random errors
    K: np.ndarray  # the change of the coefficients with each point's heat
    chi_squared: float
    scores: np.ndarray  # each point's residual from a fit to the others, in standard deviations
    outlet_loss_information: float  # 1 / var(d)
    outlet_loss_score: float  # d / var(d)

    @property
    def freedom(self) -> int:
        return len(self.scores) - COEFFICIENTS

    @property
    def shows_outlet_loss(self) -> bool:
        """An F test of d."""
        if not self.outlet_loss_information > 0:
            return False
        explained = self.outlet_loss_score**2 / self.outlet_loss_information
        rest = max((self.chi_squared - explained) / (self.freedom - 1), 1.0)
        return explained > StudyFitting.outlier**2 * rest

    def outlier(self) -> int | None:
        """The others' scatter is judged in two ways: the median resists several outliers, but not a short study."""
        worst = int(np.argmax(np.abs(self.scores)))
        score = abs(self.scores[worst])
        by_squares = math.sqrt(max(self.chi_squared - score**2, 0) / (self.freedom - 1))
        by_median = _SD_PER_MEDIAN * float(np.median(np.abs(self.scores)))
        spread = max(min(by_squares, by_median), 1.0)
        return worst if score > StudyFitting.outlier * spread else None


class LossRegression:
    """Weighted least squares. The errors that the points share are carried through it, and are not in its weights.

    In the weights, an error that is in proportion to the measured heat would pull the gain down (Peelle's puzzle).
    """

    def __init__(self, points: Sequence[BalanceTerms]) -> None:
        self.points = points
        self.data = Balances.of(points)
        self._rough = self._first_guess()
        self._shared: dict[Error, np.ndarray] = defaultdict(lambda: np.zeros(len(points)))
        self._random_W2 = np.zeros(len(points))
        for place, point in enumerate(points):
            residual_W = point.by_case.carried_W - _design(point, self.data.centre_C) @ self._rough
            for error, effect_W in point.model.cases.effects(residual_W).items():
                if error.random:
                    self._random_W2[place] += effect_W**2
                elif effect_W:
                    self._shared[error][place] = effect_W

    def _first_guess(self) -> np.ndarray:
        """With no gain and no slope. It serves only to scale the errors."""
        data = self.data
        conductance_W_K = np.median((data.power_W - data.carried_W) / data.drop_K)
        return np.array([1.0, conductance_W_K, 0.0])

    def solve(self, scatter: float = StudyFitting.least_scatter) -> Solution:
        data = self.data
        X = data.design
        weight = np.diag(1 / (self._random_W2 + (scatter * data.power_W) ** 2))
        least_W_K = StudyFitting.least_loss * np.median(data.power_W / data.drop_K)
        slope_sd = StudyFitting.slope_per_K * max(self._rough[1], least_W_K)
        prior = np.diag([0.0, 0.0, slope_sd**-2])
        covariance = np.linalg.pinv(X.T @ weight @ X + prior, rcond=1e-14, hermitian=True)
        K = covariance @ X.T @ weight
        to_residuals = weight - weight @ X @ K
        weighted = to_residuals @ data.carried_W
        return Solution(
            scatter=scatter,
            coefficients=K @ data.carried_W,
            covariance=covariance,
            K=K,
            chi_squared=float(data.carried_W @ weighted),
            scores=weighted / np.sqrt(np.diag(to_residuals)),
            outlet_loss_information=float(data.rise_K @ to_residuals @ data.rise_K),
            outlet_loss_score=-float(data.rise_K @ weighted),
        )

    def solve_with_matched_scatter(self) -> Solution:
        """The scatter grows until it explains the residuals, or until it is beyond its limit."""
        solution = self.solve()
        while solution.chi_squared > solution.freedom and solution.scatter <= StudyFitting.most_scatter:
            solution = self.solve(solution.scatter * StudyFitting.scatter_step)
        return solution

    @property
    def stated_u_outlet_loss_W_K(self) -> float:
        """The standard uncertainty of d, by the rig file."""
        u_outlet = self.points[0].model.rig.uncertainty.outlet_mixing_percent / 100
        slowest_W_K = float(np.min(self.data.carried_W / self.data.rise_K))
        return StudyFitting.uneven_outlet * u_outlet * slowest_W_K

    def u_outlet_loss_W_K(self, solution: Solution, stated_W_K: float) -> float:
        """d may be the whole reason why the conductance is not the stated one, as far as the points allow that."""
        a, b, _ = solution.coefficients
        a_per_d, b_per_d, _ = solution.K @ self.data.rise_K
        conductance_per_d = (b_per_d - b / a * a_per_d) / a
        closing_gap_W_K = (b / a - stated_W_K) / conductance_per_d
        prior_W_K = abs(closing_gap_W_K) / StudyFitting.gap_reach
        variance = prior_W_K**2 / (1 + solution.outlet_loss_information * prior_W_K**2)
        mean_W_K = variance * solution.outlet_loss_score
        return max(math.sqrt(mean_W_K**2 + variance), self.stated_u_outlet_loss_W_K)

    def fitted_loss(self, solution: Solution, u_outlet_loss_W_K: float) -> FittedLoss:
        data = self.data
        effects = {error: solution.K @ effects_W for error, effects_W in self._shared.items()}
        effects[OUTLET_LOSS] = solution.K @ data.rise_K * u_outlet_loss_W_K
        variances, directions = np.linalg.eigh(solution.covariance)
        first = self.points[0].model
        for number, (variance, direction) in enumerate(zip(variances, directions.T, strict=True)):
            error = Error(f"coefficient {number} of the loss of {first.point.label}", FITTED_LOSS)
            effects[error] = math.sqrt(max(variance, 0)) * direction
        _, b, _ = solution.coefficients
        loss_W = max(abs(b) * data.drop_K.mean(), StudyFitting.least_loss * data.power_W.mean())
        plain_K = np.array([published_drop_K(point.model.given)[0, 0] for point in self.points])
        return FittedLoss(
            coefficients=solution.coefficients,
            effects=effects,
            centre_C=data.centre_C,
            u_outlet_loss_W_K=u_outlet_loss_W_K,
            scatter=float(solution.scatter * data.power_W.mean() / loss_W),
            over_plain_drop=float(data.drop_K.sum() / plain_K.sum()),
            between_pairs=first.loss_from is LossFrom.PAIRS,
            description="",
        )
