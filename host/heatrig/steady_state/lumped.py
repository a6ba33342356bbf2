"""The parts that the thermal models of tubes and of bodies have in common.

Both store heat in first-order lags with fixed time constants, τ dm/dt = T − m. Both multiply a correlation's h by a
learnt function of the flow and the temperature rise. Both have a disturbance: a heat flow that the equations miss.
"""

import math

import numpy as np

from heatrig.steady_state.model import ModelError


class Lumped:
    least_rise_K = 2.0  # added to the rise in quadrature, because h has no slope at a rise of 0
    warm_K = 3.0  # a wall that is nearer to the fluid's temperature has not been heated

    # The standard deviations of the first state.
    first_sd_K = 1.0  # of a temperature
    first_sd_share = 0.03  # of the rise, added to that
    past_step_share = 0.3  # of the rise or the power, for a step at each age that the lags may still be following
    past_step_K = 0.7  # added to the rise for that, because even a cold rig has followed the room
    oldest_step = 3.0  # times the slowest lag

    # The process noise, in multiples of the share that the equations may miss.
    wall_noise = 1.0  # of the wall's rise
    disturbance_noise = 1.5  # of the heat flow that would give that rise in one time constant
    h_noise = 7.0  # of ln h
    disturbance_lasts = 0.2  # time constants. What lasts longer is left to the parameters
    largest_flow_step = 3.0  # in its logarithm, which a start from no flow would make endless


def effective_rise_K(rise_K: np.ndarray) -> np.ndarray:
    return np.asarray(np.hypot(rise_K, Lumped.least_rise_K))


def quadratic_terms(u: np.ndarray, relative_rise: np.ndarray) -> np.ndarray:
    """The terms in which ln h is expanded, by case. The variable u stands for the flow.

    The variable v is about the logarithm of the rise over a usual one, but it stays finite at no rise.
    """
    v = 3 * np.cbrt(relative_rise) - 3
    return np.hstack([np.ones_like(v), u, v, u * u, u * v, v * v])


def unfinished_steps(lags_s: np.ndarray) -> np.ndarray:
    """As (age, lag): the share of a past step that each lag has still to follow."""
    ages_s = np.append(lags_s, Lumped.oldest_step * lags_s[-1])
    return np.asarray(np.exp(-ages_s[:, None] / lags_s))


def first_sd_K(rise_K: float) -> float:
    return Lumped.first_sd_K + Lumped.first_sd_share * abs(rise_K)


def past_step_sd_K(rise_K: np.ndarray) -> np.ndarray:
    return np.asarray(Lumped.past_step_share * (np.abs(rise_K) + Lumped.past_step_K))


def disturbance_rate(disturbance_W: np.ndarray, time_constant_s: float) -> np.ndarray:
    """It decays, so it is a first-order Gauss-Markov process."""
    return -disturbance_W / (Lumped.disturbance_lasts * time_constant_s)


def wall_sd_K(error: ModelError) -> float:
    return Lumped.wall_noise * error.share * error.rise_K


def disturbance_sd_W(error: ModelError, capacity_J_K: float, time_constant_s: float) -> float:
    return Lumped.disturbance_noise * error.share * error.rise_K * capacity_J_K / time_constant_s


def log_h_sd(error: ModelError) -> float:
    return Lumped.h_noise * error.share


def flow_step_size(error: ModelError) -> float:
    """ln h takes a random walk along ln flow, so its standard deviation goes with the root of the step."""
    return math.sqrt(min(error.flow_step, Lumped.largest_flow_step))


def weighted_sum(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Over the lags, as a column with a row for each case."""
    return np.asarray(np.sum(weights * values, axis=1, keepdims=True))
