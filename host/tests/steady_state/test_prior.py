"""Moving the tangent of the prior, against Bayes' rule applied at once."""

import numpy as np
import pytest

from heatrig.channels.calibration import ThermalFit
from heatrig.steady_state.prior import PhysicalPrior

COUNT = 30
AT = {"other": slice(0, 1), "c": slice(1, 1 + COUNT)}
HANDBOOK = {"a": (0.0, 1.0), "b": (0.5, 0.5)}


def curved_prior(misfit, learnt=None):
    exponents = np.random.default_rng(0).normal(0, 0.6, (2, COUNT))

    def coefficients(physical):
        return {"c": np.exp(physical @ exponents)}

    misfits, others = {"c": np.full(COUNT, misfit)}, {"other": np.ones(1)}
    return PhysicalPrior(AT, HANDBOOK, coefficients, misfits, others, learnt), coefficients


def measured(z, P, H, y, R):
    K = np.linalg.solve(H @ P @ H.T + R, H @ P).T
    keep = np.eye(len(z)) - K @ H
    return z + K @ (y - H @ z), keep @ P @ keep.T + K @ R @ K.T


def readings(coefficients, rows):
    H = np.random.default_rng(1).normal(size=(rows, 1 + COUNT))
    true = np.append(0.3, coefficients(np.array([1.5, 0.9]))["c"])
    return H, H @ true, 0.01 * np.eye(rows)


@pytest.mark.parametrize("misfit", [0.1, 1e-3])
def test_the_estimate_is_that_of_a_filter_which_began_with_the_new_prior(misfit):
    """The smaller misfit conditions the prior as badly as oil under plaster does."""
    prior, coefficients = curved_prior(misfit)
    seen = readings(coefficients, 1)
    first_mean, _ = prior.at_first()
    z, P = measured(*prior.at_first(), *seen)
    for _ in range(40):
        z, P = prior.relinearised(z, P)
    expected_z, expected_P = measured(*prior.at_first(), *seen)
    sd = np.sqrt(np.diag(expected_P))
    assert np.abs(prior.at_first()[0] - first_mean).max() > 0.1
    assert np.abs((z - expected_z) / sd).max() < 0.01
    assert np.abs((P - expected_P) / np.outer(sd, sd)).max() < 0.01


@pytest.mark.parametrize("misfit", [1e-3, 2e-4, 5e-5])
def test_the_covariance_stays_valid_where_the_readings_say_little_and_the_prior_is_badly_conditioned(misfit):
    prior, coefficients = curved_prior(misfit)
    z, P = measured(*prior.at_first(), *readings(coefficients, 1))
    for _ in range(40):
        z, P = prior.relinearised(z, P)
        assert np.linalg.eigvalsh(P)[0] > 0
    assert np.linalg.eigvalsh(prior.stored(z, P).covariance)[0] > 0


def test_the_tangent_finds_the_physical_parameters_that_gave_the_readings():
    prior, coefficients = curved_prior(0.01)
    z, P = measured(*prior.at_first(), *readings(coefficients, 12))
    for _ in range(20):
        z, P = prior.relinearised(z, P)
    assert prior.stored(z, P).mean == pytest.approx({"a": 1.5, "b": 0.9}, abs=0.01)


def test_an_earlier_run_s_fit_is_widened_and_joined_with_half_of_the_handbook_s_information():
    prior, _ = curved_prior(0.01, ThermalFit(mean={"unknown": 9.0, "b": 0.7}, covariance=[[1.0, 0.0], [0.0, 0.01]]))
    stored = prior.stored(*prior.at_first())
    variance = 1 / (1 / (0.01 + (0.02 * 0.5) ** 2) + 0.5 / 0.5**2)
    assert stored.mean == pytest.approx({"a": 0.0, "b": 0.7}, abs=1e-6)
    np.testing.assert_allclose(stored.covariance, [[1.0, 0.0], [0.0, variance]], atol=1e-6)
