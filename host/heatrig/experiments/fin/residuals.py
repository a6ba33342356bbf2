"""Tests a fin's readings against its fitted profile. docs/explanations/residuals.md gives the method."""

import math

import numpy as np

from heatrig.physics.misfit import Misfit, free_shares
from heatrig.physics.uncertainty import effects_of


class FinMisfit:
    matters = 0.02  # of h: a misfit that adds less uncertainty needs no warning
    least_K = 0.01  # the error of the profile's own cells, which even perfect sensors would show
    least_free_share = 1e-3  # of a reading's error, that shows in its residual. Below it, no other sensor checks it


def worst_reading(residual_K: np.ndarray, jacobian: np.ndarray) -> tuple[int, float]:
    """The place of the largest standardised residual, and that reading less what the others imply.

    A sensor with a high leverage, such as the base's, pulls the fit to itself. Its plain residual is then small.
    """
    free_share = free_shares(jacobian, FinMisfit.least_free_share)
    worst = int(np.argmax(residual_K**2 / free_share))
    return worst, float(residual_K[worst] / free_share[worst])


def unexplained_K(residuals_K: np.ndarray, jacobian: np.ndarray) -> float:
    """The further error of each reading that brings χ² down to its degrees of freedom (Paule and Mandel, 1982).

    It is zero if the readings pass the test. `residuals_K` is by (case, sensor), and `jacobian` by (sensor, fitted
    number). Only the part of the residuals that no change of the fitted numbers could take up is tested.
    """
    from scipy.linalg import null_space
    from scipy.optimize import brentq  # slow to load

    free_K = residuals_K @ null_space(jacobian.T)
    freedom = free_K.shape[1]
    effects_K = effects_of(free_K)
    variances_K2, axes = np.linalg.eigh(effects_K.T @ effects_K)
    observed_K = free_K[0] @ axes

    def chi_squared(further_K: float) -> float:
        return float(np.sum(observed_K**2 / (variances_K2 + FinMisfit.least_K**2 + further_K**2)))

    if not Misfit(chi_squared(0.0), freedom).significant:
        return 0.0
    most_K = 2 * float(np.linalg.norm(observed_K)) / math.sqrt(freedom)
    return float(brentq(lambda further_K: chi_squared(further_K) - freedom, 0.0, most_K))
