"""Fits h(x) to the temperatures along an evenly heated wall. docs/explanations/bodies.md describes the method.

Each cell has the balance q = h θ + loss − k t θ″. The unknowns z are ln h of each cell, and the heat that leaves by
each end beyond its expected part. Their prior is normal, with the mean m and the covariance P. The readings have the
covariance R, and the Jacobian J. Gauss-Newton steps find the most probable z:

    K = P Jᵀ (J P Jᵀ + R)⁻¹        z ← m + K (misfit + J (z − m))

So θ″ is never formed from noisy readings. What the readings cannot show has the covariance (I − K J) P (I − K J)ᵀ.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from heatrig.experiments.heated_body.axis import Axis
from heatrig.physics.uncertainty import effects_of, symmetric_root

_ENDS = 2


class ProfilePrior:
    """Standard deviations of ln h, unless a line says otherwise. Lengths are in lengths of the body."""

    level = 3.0  # so large that the readings alone decide it
    tilt = 0.3  # from one end to the other
    exponent = -0.25  # the mean of n in h ∝ xⁿ, behind an edge. It is −0.2 in still fluid, and −0.5 in a stream
    exponent_sd = 0.25
    edge = 0.002  # within which h no longer follows that power
    at_an_end = 0.2  # h may differ near each end, where the flow turns round it
    end_length = 0.04
    roughness = np.geomspace(0.04, 0.8, 7)  # the sizes of a smooth random curve that are tried
    wavelengths = (0.1, 0.2, 0.4, 0.8)  # its correlation lengths that are tried
    # The further errors of the readings that are tried, in shares of the mean excess temperature, and their chances.
    scatter = {0.0: 0.6, 0.005: 0.15, 0.01: 0.12, 0.02: 0.08, 0.04: 0.05}


class Iteration:
    most_rounds = 80
    recovery = 1.3  # the growth of the steps, after a swing has halved them
    longest_step = 0.7  # in ln h
    settled = 1e-4  # in ln h
    nearly_settled = 0.02  # the same, after the last round. The roughness can keep a fit swinging by less
    least_share = 0.05  # of the mean excess temperature, that a station counts for in the first guess
    slope_span = 0.02  # of the body's length, either side of a station, over which the temperature's slope is taken
    least_K = 0.01  # the error of the cells themselves, which even perfect sensors would show


@dataclass(frozen=True)
class Wall:
    """The arrays have the case as their first axis. Heats and conductances are for one m² of the surface."""

    axis: Axis
    x_m: np.ndarray  # by station, and not by case
    misplaced_m: np.ndarray  # (case, station)
    read_K: np.ndarray  # (case, station), over the fluid
    flux_W_m2: np.ndarray  # of the heater
    wall_W_K: np.ndarray  # k t
    loss_W_m2K: np.ndarray  # to the room
    room_K: np.ndarray  # over the fluid
    ends_W_m2K: np.ndarray  # by end, and not by case: the part of that loss which is expected to pass through it
    u_ends_W_m2K: np.ndarray  # by end likewise
    unseen: np.ndarray  # (case, 1 + station): errors of one standard uncertainty, to which the fit gives a size


@dataclass(frozen=True)
class FittedWall:
    cells_K: np.ndarray  # (case, cell), over the fluid
    h: np.ndarray  # (case, station), with radiation
    read_K: np.ndarray  # (case, station): the readings, carried to the stations' stated positions
    fitted_K: np.ndarray  # by station
    scatter_K: float  # by which the readings miss any smooth profile, beyond their own errors
    is_settled: bool


def _matern(s: np.ndarray, length: float) -> np.ndarray:
    """The correlation of a curve that has a slope everywhere, but may bend sharply (Matérn's, with ν = 3/2)."""
    distance = np.sqrt(3) * np.abs(s[:, None] - s) / length
    return np.asarray((1 + distance) * np.exp(-distance))


class _Prior:
    def __init__(self, wall: Wall, mean_K: float) -> None:
        axis = wall.axis
        x = axis.centres_m / axis.length_m
        near_ends = np.exp(-np.array([x, 1 - x]) / ProfilePrior.end_length)
        shapes = [np.full(len(x), ProfilePrior.level), ProfilePrior.tilt * x, *ProfilePrior.at_an_end * near_ends]
        log_h = np.full(len(x), np.log(wall.flux_W_m2[0] / mean_K))
        if axis.from_an_edge:
            log_x = np.log(x + ProfilePrior.edge)
            shapes.append(ProfilePrior.exponent_sd * log_x)
            log_h += ProfilePrior.exponent * (log_x - axis.shares @ log_x)
        self.mean = np.append(log_h, np.zeros(_ENDS))
        self._known = np.pad(np.transpose(shapes) @ shapes, (0, _ENDS))
        self._known[-_ENDS:, -_ENDS:] = np.eye(_ENDS)
        s = np.sqrt(x) if axis.from_an_edge else x  # h changes fastest near an edge
        self._curves = [np.pad(_matern(s, length), (0, _ENDS)) for length in ProfilePrior.wavelengths]
        self._mean_K = mean_K

    def learnt(self, J: np.ndarray, R: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, float]:
        """P, and the variance of the readings' further error. Each choice counts by its probability, given y."""
        choices = list(product(range(len(self._curves)), ProfilePrior.roughness, ProfilePrior.scatter))
        curve, roughness, scatter = map(np.array, zip(*choices, strict=True))
        scatter_K2 = (scatter * self._mean_K) ** 2
        seen_curves = np.array([J @ each @ J.T for each in self._curves])
        S = J @ self._known @ J.T + R + roughness[:, None, None] ** 2 * seen_curves[curve]
        S = S + scatter_K2[:, None, None] * np.eye(len(y))
        chi_squared = np.linalg.solve(S, np.tile(y[:, None], (len(S), 1, 1)))[..., 0] @ y
        log_evidence = -(chi_squared + np.linalg.slogdet(S)[1]) / 2
        weights = np.exp(log_evidence - log_evidence.max()) * [ProfilePrior.scatter[each] for each in scatter]
        weights /= weights.sum()
        variances = np.bincount(curve, weights * roughness**2)
        return self._known + np.tensordot(variances, self._curves, 1), float(weights @ scatter_K2)


class _Linearised:
    """The wall's temperatures for one z, and how they change with z and from case to case."""

    def __init__(self, wall: Wall, z: np.ndarray, mean_K: float) -> None:
        axis = wall.axis
        shares = axis.shares
        surface_W_m2K = shares * np.exp(z[:-_ENDS])
        # More heat through an end is less through the surface, so that the whole loss stays as the rig file has it.
        to_ends_K = mean_K * (np.eye(len(shares))[:, [0, -1]] - shares[:, None])
        to_ends_W_m2 = to_ends_K * wall.u_ends_W_m2K
        loss_W_m2K = np.outer(wall.loss_W_m2K, shares)
        gained_W_m2 = np.outer(wall.flux_W_m2, shares) + loss_W_m2K * wall.room_K[:, None]
        gained_W_m2 = gained_W_m2 - to_ends_K @ wall.ends_W_m2K - to_ends_W_m2 @ z[-_ENDS:]

        inverse = np.linalg.inv(wall.wall_W_K[0] * axis.conduction + np.diag(surface_W_m2K + loss_W_m2K[0]))
        exact_K = inverse @ gained_W_m2[0]
        conducted_W_m2 = np.outer(wall.wall_W_K - wall.wall_W_K[0], axis.conduction @ exact_K)
        lost_W_m2 = (loss_W_m2K - loss_W_m2K[0]) * exact_K
        self.cells_K = (gained_W_m2 - conducted_W_m2 - lost_W_m2) @ inverse.T
        self.cells_by_z = -inverse @ np.hstack([np.diag(surface_W_m2K * exact_K), to_ends_W_m2])

        self.sampling = axis.sampling(wall.x_m)
        self.read_K = wall.read_K - _slopes_K_m(axis, wall.x_m, exact_K) * wall.misplaced_m
        self.misfit_K = self.read_K - self.cells_K @ self.sampling.T
        self.J = self.sampling @ self.cells_by_z
        effects_K = effects_of(self.read_K)  # an error of the heat must move h, and so is no noise to filter out
        self.R = effects_K.T @ effects_K + Iteration.least_K**2 * np.eye(len(wall.x_m))


def _slopes_K_m(axis: Axis, x_m: np.ndarray, cells_K: np.ndarray) -> np.ndarray:
    span_m = Iteration.slope_span * axis.length_m
    ends_m = np.clip([x_m - span_m, x_m + span_m], 0, axis.length_m)
    before_K, after_K = np.interp(ends_m, axis.centres_m, cells_K)
    return np.asarray((after_K - before_K) / (ends_m[1] - ends_m[0]))


class _Solution(NamedTuple):
    z: np.ndarray
    at: _Linearised
    P: np.ndarray
    K: np.ndarray
    scatter_K2: float
    is_settled: bool


def fit_wall(wall: Wall) -> FittedWall:
    """Damped Gauss-Newton steps, from the h that each station would have with no conduction."""
    axis = wall.axis
    rough_K = np.interp(axis.centres_m, wall.x_m, wall.read_K[0])
    mean_K = float(axis.shares @ np.abs(rough_K))
    prior = _Prior(wall, mean_K)
    z = np.append(np.log(wall.flux_W_m2[0] / np.maximum(rough_K, Iteration.least_share * mean_K)), np.zeros(_ENDS))
    relaxation = 1.0
    last_step = np.zeros(len(z))
    for _ in range(Iteration.most_rounds):
        at = _Linearised(wall, z, mean_K)
        y = at.misfit_K[0] + at.J @ (z - prior.mean)
        P, scatter_K2 = prior.learnt(at.J, at.R, y)
        K = np.linalg.solve(at.J @ P @ at.J.T + at.R + scatter_K2 * np.eye(len(y)), at.J @ P).T
        step = prior.mean + K @ y - z
        longest = np.abs(step[:-_ENDS]).max()
        if longest < Iteration.settled and np.abs(step).max() < Iteration.longest_step:
            break
        has_swung_back = step @ last_step < 0
        relaxation = relaxation / 2 if has_swung_back else min(Iteration.recovery * relaxation, 1.0)
        last_step = step
        z = z + step * min(relaxation, Iteration.longest_step / max(longest, Iteration.settled))

    solution = _Solution(z, at, P, K, scatter_K2, is_settled=bool(longest < Iteration.nearly_settled))
    return _with_errors(solution, wall, mean_K)


def _with_errors(solution: _Solution, wall: Wall, mean_K: float) -> FittedWall:
    """One linear step from the solution gives the effect of each error."""
    z, at, P, K, scatter_K2, is_settled = solution
    changes_of_z = (at.misfit_K - at.misfit_K[0]) @ K.T  # by case
    cells_K = at.cells_K + changes_of_z @ at.cells_by_z.T
    log_h = (z + changes_of_z)[:, :-_ENDS] @ at.sampling.T

    # The rows are ln of the mean excess temperature, and then ln h at each station.
    results_by_z = np.vstack([wall.axis.shares @ at.cells_by_z / mean_K, np.pad(at.sampling, ((0, 0), (0, _ENDS)))])
    by_reading = results_by_z @ K
    unresolved = results_by_z - by_reading @ at.J  # the part of a change of z that the fit does not follow
    covariance = unresolved @ P @ unresolved.T + scatter_K2 * by_reading @ by_reading.T
    errors_of_fit = wall.unseen @ symmetric_root(covariance)
    return FittedWall(
        cells_K=cells_K * (1 + errors_of_fit[:, :1]),
        h=np.exp(log_h + errors_of_fit[:, 1:]),
        read_K=at.read_K,
        fitted_K=at.sampling @ at.cells_K[0],
        scatter_K=float(np.sqrt(scatter_K2)),
        is_settled=is_settled,
    )
