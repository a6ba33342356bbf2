"""The layers around the Kalman filter, each against a formula of its own."""

import copy

import numpy as np
import pytest

from heatrig.experiments.duct.thermal.model import TubeModel
from heatrig.rig_files import load_rig
from heatrig.steady_state import gating, noise
from heatrig.steady_state.adaptive import AdaptiveFilter, RecentCorrections
from heatrig.steady_state.kalman import ExtendedKalmanFilter, Innovation, Linearisation
from heatrig.steady_state.measurements import Interval, Measurement
from heatrig.steady_state.noise import Adaptation


def innovation_of(e, S):
    return Innovation(np.array(e), S, *[np.zeros(0)] * 3)


def test_each_sensor_is_compared_with_its_conditional_mean_given_the_others():
    draw = np.random.default_rng(0)
    root, e = draw.normal(size=(5, 5)), draw.normal(size=5)
    S = root @ root.T + np.eye(5)
    difference, nis = gating.leave_one_out(innovation_of(e, S))
    for i in range(5):
        others = np.arange(5) != i
        weights = np.linalg.solve(S[np.ix_(others, others)], S[others, i])
        assert difference[i] == pytest.approx(e[i] - weights @ e[others])
        assert nis[i] == pytest.approx(difference[i] ** 2 / (S[i, i] - weights @ S[others, i]))


def test_one_sensor_s_jump_is_told_from_the_whole_wall_s():
    S, walls = 0.04 + 0.01 * np.eye(6), np.ones(6, bool)
    one, every = innovation_of([0, 0, 6.0, 0, 0, 0], S), innovation_of([6.0] * 6, S)
    assert gating.sensor_jumps_K(*gating.leave_one_out(one)) == pytest.approx([0, 0, 6, 0, 0, 0])
    assert gating.wall_has_jumped(every, walls) and not gating.wall_has_jumped(one, walls)
    assert gating.wall_nis(every, walls) == pytest.approx(36 / (0.04 + 0.01 / 6))


def test_the_process_noise_grows_until_it_explains_the_innovations():
    scale = np.ones(1)
    for _ in range(500):
        scale = noise.adapted(scale, 60 / scale, Adaptation.rate)
    assert 60 / scale[0] == pytest.approx(Adaptation.usual_nis, rel=1e-3)
    assert noise.adapted(np.ones(1), np.zeros(1), Adaptation.rate) == 1


def test_the_prediction_errors_are_those_of_earlier_filters_that_ran_on_without_updates():
    draw = np.random.default_rng(0)
    F, H = 0.5 * draw.normal(size=(2, 3)), draw.normal(size=(2, 3))

    class Model:
        def transition(self, x, u):
            return Linearisation(F @ x, F)

        def observation(self, x):
            return Linearisation(H @ x, H)

    ekf, corrections, earlier = ExtendedKalmanFilter(Model(), np.ones(3), np.eye(3)), RecentCorrections(3), []
    for y in draw.normal(size=(6, 2)):
        earlier.insert(0, copy.deepcopy(ekf))
        for each in earlier:
            each.predict(None)
        corrections.predict(ekf.predict(None))
        innovation = ekf.innovation(y, ekf.observe(), np.eye(2))
        expected = np.column_stack([y - H @ each.x for each in earlier])
        np.testing.assert_allclose(corrections.prediction_errors(innovation.e, H), expected, atol=1e-12)
        corrections.update(ekf.update(innovation))


def test_what_an_auxiliary_sensor_reads_does_not_move_the_rig_s_estimate():
    model = TubeModel(load_rig("horizontal-tube"), 25.0, 5e-4, None)
    inputs, count = np.array([30.0, 5e-4, 0.0, 0.0]), np.ones(len(model.sensors))
    assert model.auxiliary.any()
    estimates = []
    for auxiliary_K in (0.0, 0.4):
        model = TubeModel(load_rig("horizontal-tube"), 25.0, 5e-4, None)
        rig_filter = AdaptiveFilter(model, *model.prior(1.0))
        for step in range(4):
            read_K = step * (0.3 * model.on_wall + auxiliary_K * model.auxiliary)
            interval = Interval(15.0, inputs, np.zeros(4)) if step else None
            rig_filter.take(Measurement(15.0 * step, inputs, read_K, 0.01 * count, count, interval, False))
        estimates.append(rig_filter.z)
    rig = slice(model.rig_count)
    np.testing.assert_allclose(estimates[0][rig], estimates[1][rig], rtol=1e-6, atol=1e-7)
    assert np.abs(estimates[0] - estimates[1]).max() > 0.01
