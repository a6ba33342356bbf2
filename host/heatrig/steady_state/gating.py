"""Tests of an innovation, which find the faults that the noise does not describe."""

import math

import numpy as np

from heatrig.steady_state.kalman import Innovation


class Gating:
    jump_sds = 5.0  # a larger innovation is a jump of one sensor, or of the whole wall
    wall_jump_K = 1.5  # by which the whole wall must jump as well, before the states are found afresh
    suspect_share = 1 / 3  # of the largest NIS. One sensor's jump raises its neighbours' NIS too, but by less


def leave_one_out(innovation: Innovation) -> tuple[np.ndarray, np.ndarray]:
    """By sensor: its innovation less what the other sensors' innovations predict of it, and the NIS of that.

    That difference is (S⁻¹ e)ᵢ / (S⁻¹)ᵢᵢ, and its variance is 1 / (S⁻¹)ᵢᵢ.
    """
    S_inverse = np.linalg.inv(innovation.S)
    precision = np.diag(S_inverse)
    difference_K = S_inverse @ innovation.e / precision
    return difference_K, difference_K**2 * precision


def sensor_jumps_K(difference_K: np.ndarray, nis: np.ndarray) -> np.ndarray:
    """From `leave_one_out`: how far each sensor has left the others by a fault of its own, or else 0."""
    threshold = max(Gating.jump_sds**2, Gating.suspect_share * nis.max())
    return np.where(nis > threshold, difference_K, 0)


def _sd_of_mean_K(innovation: Innovation, walls: np.ndarray) -> float:
    return float(np.sqrt(innovation.S[np.ix_(walls, walls)].mean()))


def wall_nis(innovation: Innovation, walls: np.ndarray) -> np.ndarray:
    """The NIS of the mean of the wall's sensors."""
    mean_K = innovation.e[walls].mean()
    return np.asarray((mean_K / _sd_of_mean_K(innovation, walls)) ** 2)


def wall_has_jumped(innovation: Innovation, walls: np.ndarray) -> bool:
    """Whether the whole wall is so far from its prediction that something has happened unseen."""
    jump_K = math.fabs(np.median(innovation.e[walls]))
    return jump_K > Gating.wall_jump_K + Gating.jump_sds * _sd_of_mean_K(innovation, walls)
