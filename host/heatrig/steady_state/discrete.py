"""A thermal model in discrete time, as the Kalman filter takes it."""

import numpy as np

from heatrig.steady_state.kalman import Linearisation
from heatrig.steady_state.model import ThermalModel


class DiscreteModel:
    """The filter's state is the augmented state z. Its only input is the length of the step."""

    def __init__(self, model: ThermalModel) -> None:
        self._model = model

    def transition(self, z: np.ndarray, seconds: float) -> Linearisation:
        """The exponential Euler method: x ← x + Δt φ(J Δt) f, with J = ∂f/∂x and φ(A) = (e^A − I) / A.

        Then F = I + Δt φ(J Δt) ∂f/∂z. The inputs and the parameters are constant, so they need no rows.
        """
        model = self._model
        n = model.state_count
        f, df_dz = model.linear_rates(z, model.argument_count)
        J = df_dz[:, :n]
        integral_s = seconds * _phi(seconds * J)
        F = np.eye(n, model.size)
        F[:, : model.argument_count] += integral_s @ df_dz
        return Linearisation(z[:n] + integral_s @ f, F)

    def observation(self, z: np.ndarray) -> Linearisation:
        return self._model.linear_readings(z)


def _phi(A: np.ndarray) -> np.ndarray:
    """(I − A/6) / (I − 2A/3 + A²/6). It follows from the (1, 2) Padé approximant of e^A, so any step is stable."""
    identity = np.eye(len(A))
    numerator = identity - A / 6
    denominator = identity - 2 / 3 * A + A @ A / 6
    return np.asarray(np.linalg.solve(denominator, numerator))
