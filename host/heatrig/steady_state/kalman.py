"""The extended Kalman filter in discrete time, for any model

    x[k] = f(x[k−1], u[k]) + w,    where the process noise w has the covariance Q
    y[k] = h(x[k]) + v,            where the measurement noise v has the covariance R

The estimate of the state is x, and the covariance of its error is P. One cycle is

    ekf.predict(u)
    ekf.add_process_noise(Q)
    ekf.update(ekf.innovation(y, ekf.observe(), R))

The steps are separate, so that a caller can choose Q and R from the prediction, and can test an innovation before
it is used.
"""

from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from scipy.linalg import cho_factor, cho_solve

Input = TypeVar("Input", contravariant=True)


class Linearisation(NamedTuple):
    """A function's value at one place, and its Jacobian there."""

    value: np.ndarray
    jacobian: np.ndarray


class StateSpaceModel(Protocol[Input]):
    def transition(self, x: np.ndarray, u: Input, /) -> Linearisation:
        """f(x, u), and F = ∂f/∂x.

        The last entries of x may be constants, such as unknown parameters. Their rows may be left out of f and F.
        """

    def observation(self, x: np.ndarray, /) -> Linearisation:
        """h(x), and H = ∂h/∂x."""


@dataclass(frozen=True)
class Innovation:
    """How a measurement differs from its prediction. It is valid until x or P changes."""

    e: np.ndarray  # y − h(x)
    S: np.ndarray  # the covariance of e
    H: np.ndarray
    R: np.ndarray
    PHt: np.ndarray  # P Hᵀ


class ExtendedKalmanFilter(Generic[Input]):
    """Any step may change or replace the arrays `x` and `P`. Read them again after it, and copy them to keep them."""

    def __init__(self, model: StateSpaceModel[Input], x: np.ndarray, P: np.ndarray) -> None:
        self._model = model
        self._x = np.array(x, dtype=float)
        self._P = np.array(P, dtype=float)

    @property
    def x(self) -> np.ndarray:
        return self._x

    @property
    def P(self) -> np.ndarray:
        return self._P

    def predict(self, u: Input) -> np.ndarray:
        """x ← f(x, u) and P ← F P Fᵀ. Returns F, as the model gave it.

        The rows of F that the model leaves out are those of the identity, so they need no multiplication.
        """
        f, F = self._model.transition(self._x, u)
        n = len(f)
        FP = F @ self._P
        self._x[:n] = f
        self._P[:n, :n] = FP @ F.T
        self._P[:n, n:] = FP[:, n:]
        self._P[n:, :n] = FP[:, n:].T
        return F

    def add_process_noise(self, Q: np.ndarray) -> None:
        """P ← P + Q."""
        self._P += Q

    def observe(self) -> Linearisation:
        """h(x) and H, at the present estimate."""
        return self._model.observation(self._x)

    def innovation(self, y: np.ndarray, observation: Linearisation, R: np.ndarray) -> Innovation:
        """e = y − h(x) and S = H P Hᵀ + R. The `observation` has a row for each entry of y."""
        h, H = observation
        e = y - h
        PHt = self._P @ H.T
        S = H @ PHt + R
        return Innovation(e, S, H, R, PHt)

    def update(self, innovation: Innovation) -> np.ndarray:
        """K = P Hᵀ S⁻¹, x ← x + K e, and P ← (I − K H) P (I − K H)ᵀ + K R Kᵀ. Returns the correction K e.

        This is Joseph's form of the update of P, which holds for any gain, and so for one that is rounded.
        Raises LinAlgError if S is not positive definite.
        """
        H = innovation.H
        R = innovation.R
        PHt = innovation.PHt
        S_factor = cho_factor(innovation.S, check_finite=False)
        K = cho_solve(S_factor, PHt.T, check_finite=False).T
        correction = np.asarray(K @ innovation.e)
        self._x += correction

        # With A = (I − K H) P, Joseph's form is A − (A Hᵀ − K R) Kᵀ. That multiplies no two matrices as large as P.
        A = self._P - K @ PHt.T
        A -= (A @ H.T - K @ R) @ K.T
        self._P = (A + A.T) / 2
        return correction

    def reset(self, entries: slice, x: np.ndarray, P: np.ndarray) -> None:
        """Replaces the estimate of some entries by one whose errors are independent of all the other entries."""
        self._P[entries, :] = 0
        self._P[:, entries] = 0
        self._P[entries, entries] = P
        self._x[entries] = x
