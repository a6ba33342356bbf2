"""Tests the points of a fitted law against their random uncertainties.

docs/explanations/residuals.md gives the method.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatrig.experiments import carried
from heatrig.physics.misfit import Misfit, free_shares
from heatrig.results import Result


class LawMisfit:
    # Of each point. No power law is exact, and no budget has the scatter of a typed power or flow.
    least_share = 0.02
    matters = 0.05  # a smaller scatter is as good as that of the usual correlations
    fewest_spare = 2  # degrees of freedom that the other points must keep, to show that one point is the cause


@dataclass(frozen=True)
class LawResiduals:
    """Arrays are by point."""

    percent: np.ndarray  # of the law's value, by which the point is above it
    u_percent: np.ndarray  # from the errors that are new at each point
    outliers: dict[int, float]  # by the point's place: its residual in % from the law through the other points
    misfits: bool  # the points that are no outliers do not follow the law either

    def outlier_warnings(self, members: Sequence[Result], title: str) -> list[str]:
        return [
            f"{members[place].label} is {percent:+.0f} % from the {title} through the other points. "
            "It is in the fit, and widens the intervals. Check its readings."
            for place, percent in self.outliers.items()
        ]

    def misfit_warning(self, members: Sequence[Result], how_far: str) -> str:
        place = int(np.argmax(np.abs(self.percent)))
        return (
            f"The points scatter by {how_far}, which is more than their random errors explain. The furthest is "
            f"{members[place].label}, by {self.percent[place]:+.0f} %. The intervals include this scatter, but the "
            "form may not suit these points."
        )

    def points_json(self, members: Sequence[Result]) -> list[dict[str, Any]]:
        return [
            carried.point_json(result)
            | {
                "residual_percent": float(self.percent[place]),
                "u_random_percent": float(self.u_percent[place]),
                "outlier": place in self.outliers,
            }
            for place, result in enumerate(members)
        ]


@dataclass(frozen=True)
class _Weighted:
    """A fit by weighted least squares."""

    misfit: Misfit
    scatter: float
    deleted: np.ndarray  # each point's residual from the fit to the other points
    falls: np.ndarray  # by how much χ² falls without each point


def _weighted(design: np.ndarray, residuals: np.ndarray, u: np.ndarray) -> _Weighted:
    whitened = design / u[:, None]
    coefficients = np.linalg.pinv(whitened) @ (residuals / u)
    standardised = residuals / u - whitened @ coefficients
    free_share = free_shares(whitened, least=1e-9)
    freedom = len(residuals) - design.shape[1]
    return _Weighted(
        misfit=Misfit(float(standardised @ standardised), freedom),
        scatter=math.sqrt(np.sum((standardised * u) ** 2) / freedom),
        deleted=standardised * u / free_share,
        falls=standardised**2 / free_share,
    )


def _outlier(fit: _Weighted) -> int | None:
    """The place of a point that is too far out both for its own uncertainty and for the scatter of the others."""
    worst = int(np.argmax(fit.falls))
    fall = float(fit.falls[worst])
    others = Misfit(max(fit.misfit.chi_squared - fall, 0.0), fit.misfit.freedom - 1)
    if others.freedom < LawMisfit.fewest_spare:
        return None
    chi_squared = fall / max(others.birge_ratio, 1.0) ** 2
    return worst if Misfit(chi_squared, 1, tries=len(fit.falls)).significant else None


def tested(design: np.ndarray, residuals: np.ndarray, u_random: np.ndarray, of_logarithms: bool = True) -> LawResiduals:
    """`residuals` and `u_random` are those of ln y, or else shares of the usual size of y."""
    as_share: Any = np.expm1 if of_logarithms else np.asarray
    u = np.hypot(u_random, LawMisfit.least_share)
    places = np.arange(len(residuals))
    outliers = {}
    while True:
        fit = _weighted(design[places], residuals[places], u[places])
        worst = _outlier(fit)
        if worst is None:
            break
        outliers[int(places[worst])] = 100 * float(as_share(fit.deleted[worst]))
        places = np.delete(places, worst)
    misfits = fit.misfit.significant and fit.scatter > LawMisfit.matters
    return LawResiduals(100 * as_share(residuals), 100 * u_random, outliers, misfits)
