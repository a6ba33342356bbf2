"""The extended Kalman filter, against FilterPy's."""

import numpy as np
import pytest
from filterpy.kalman import ExtendedKalmanFilter as FilterPy
from scipy.linalg import expm

from benchmarks import family
from heatrig.experiments.duct.thermal.model import TubeModel
from heatrig.steady_state.discrete import DiscreteModel
from heatrig.steady_state.kalman import ExtendedKalmanFilter, Linearisation
from heatrig.steady_state.model import ModelError


class Linear:
    def __init__(self, draw):
        self.F = 0.4 * draw.normal(size=(4, 4))
        self.B = draw.normal(size=4)
        self.H = draw.normal(size=(2, 4))

    def transition(self, x, u):
        return Linearisation(self.F @ x + self.B * u, self.F)

    def observation(self, x):
        return Linearisation(self.H @ x, self.H)


class Pendulum:
    """Its angle and speed are states. Its stiffness and damping are constants, whose rows of F are left out."""

    def __init__(self, draw):
        self.dt = draw.uniform(0.02, 0.1)

    def transition(self, x, u):
        angle, speed, stiffness, damping = x
        dt = self.dt
        f = [angle + dt * speed, speed + dt * (u - stiffness * np.sin(angle) - damping * speed)]
        F = [[1, dt, 0, 0], [-dt * stiffness * np.cos(angle), 1 - dt * damping, -dt * np.sin(angle), -dt * speed]]
        return Linearisation(np.array(f), np.array(F))

    def observation(self, x):
        H = [[np.cos(x[0]), 0, 0, 0], [x[1], x[0], 0, 0]]
        return Linearisation(np.array([np.sin(x[0]), x[0] * x[1]]), np.array(H))


class Reference(FilterPy):
    """FilterPy asks a subclass for a nonlinear f, and takes the whole of F."""

    def __init__(self, model, x, P, readings):
        super().__init__(len(x), readings)
        self.model, self.x, self.P = model, x.copy(), P.copy()

    def predict_x(self, u=0):
        f, F = self.model.transition(self.x, u)
        self.F = np.vstack([F, np.eye(len(self.x))[len(F) :]])
        self.x = np.append(f, self.x[len(f) :])

    def cycle(self, u, Q, y, R):
        self.Q = Q
        self.predict(u)
        self.update(y, lambda x: self.model.observation(x).jacobian, lambda x: self.model.observation(x).value, R)


def cycle(ekf, u, Q, y, R):
    ekf.predict(u)
    ekf.add_process_noise(Q)
    innovation = ekf.innovation(y, ekf.observe(), R)
    ekf.update(innovation)
    return innovation


def covariance(draw, size, scale):
    root = draw.normal(size=(size, size))
    return scale * (root @ root.T + np.eye(size))


@pytest.mark.parametrize("kind", [Linear, Pendulum])
@pytest.mark.parametrize("seed", range(5))
def test_every_step_agrees_with_filterpy(kind, seed):
    draw = np.random.default_rng(seed)
    model = kind(draw)
    true = np.array([1.0, 0.0, 4.0, 0.5])
    x, P = true + draw.normal(0, 0.2, 4), covariance(draw, 4, 0.02)
    Q, R = covariance(draw, 4, 1e-5), covariance(draw, 2, 1e-3)
    ours, theirs = ExtendedKalmanFilter(model, x, P), Reference(model, x, P, 2)
    for u in draw.normal(size=60):
        moved = model.transition(true, u).value
        true = np.append(moved, true[len(moved) :])
        y = draw.multivariate_normal(model.observation(true).value, R)
        innovation = cycle(ours, u, Q, y, R)
        theirs.cycle(u, Q, y, R)
        for found, expected in ((ours.x, theirs.x), (ours.P, theirs.P), (innovation.S, theirs.S)):
            np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-11)


def cold_tube():
    """A tube that has just been given 30 W, with its estimate and the covariance of that."""
    model = TubeModel(family.build(4).rig, 25.0, 5e-4, None)
    z, P = model.prior(1.0)
    z[model.at["inputs"]] = 30.0, 5e-4, 0.0, 0.0
    states = slice(model.state_count)
    z[states], E = model.first_state(z, np.zeros(len(model.sensors)))
    P[states, states] = E.T @ E
    return model, z, P


def test_it_agrees_with_filterpy_on_a_tube():
    model, z, P = cold_tube()
    discrete, draw, count = DiscreteModel(model), np.random.default_rng(0), len(model.sensors)
    E = model.process_noise(z, ModelError(1e-3, 10.0, 0.0, False))
    Q, R = np.pad(E.T @ E, (0, model.size - model.argument_count)), 0.01 * np.eye(count)
    ours, theirs, true = ExtendedKalmanFilter(discrete, z, P), Reference(discrete, z, P, count), z.copy()
    true[model.at["power_share"]] *= 1.1
    for _ in range(10):
        true[: model.state_count] = discrete.transition(true, 30.0).value
        y = model.readings_K(true[None])[0] + draw.normal(0, 0.1, count)
        cycle(ours, 30.0, Q, y, R)
        theirs.cycle(30.0, Q, y, R)
    uncertain = np.diag(theirs.P) > 0
    sd = np.sqrt(np.diag(theirs.P)[uncertain])
    assert np.abs((ours.x - z)[uncertain] / sd).max() > 3
    # The Jacobians are finite differences, which magnify the two filters' rounding.
    assert np.abs((ours.x - theirs.x)[uncertain] / sd).max() < 1e-4
    assert np.abs((ours.P - theirs.P)[np.ix_(uncertain, uncertain)] / np.outer(sd, sd)).max() < 1e-4


def test_a_short_step_of_a_tube_is_the_matrix_exponential_and_a_long_one_is_stable():
    model, z, _ = cold_tube()
    n = model.state_count
    J = model.linear_rates(z, n).jacobian
    short, long = (DiscreteModel(model).transition(z, seconds).jacobian[:, :n] for seconds in (1.0, 600.0))
    assert np.abs(short - np.eye(n)).max() > 0.1
    np.testing.assert_allclose(short, expm(J), atol=1e-3)
    assert np.abs(np.linalg.eigvals(long)).max() < 1


def test_a_far_more_precise_measurement_leaves_its_own_variance():
    """P − K H P would leave 0, because K rounds to 1."""

    class Direct:
        def observation(self, x):
            return Linearisation(x.copy(), np.eye(1))

    ekf = ExtendedKalmanFilter(Direct(), np.zeros(1), np.array([[2.0**40]]))
    ekf.update(ekf.innovation(np.ones(1), ekf.observe(), np.array([[1e-9]])))
    assert ekf.P[0, 0] == pytest.approx(1e-9, rel=1e-6, abs=0)
