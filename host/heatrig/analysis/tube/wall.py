"""The steady wall and air temperatures of a tube for a given h(x): the corrected method's forward model."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import solve_banded

NODES = 81
KNOTS = 8
# Nodes as x / L, crowded toward the entrance, where h changes fastest.
POSITION = np.linspace(0, 1, NODES) ** 2
_FACES = np.concatenate([[0], (POSITION[1:] + POSITION[:-1]) / 2, [1]])
SHARE = np.diff(_FACES)  # of the length, by node
# Turns ln h at the knots, which are evenly spaced in the square root of x, into ln h at the nodes.
_SPLINE = CubicSpline(np.linspace(0, 1, KNOTS), np.eye(KNOTS), bc_type="natural")(np.sqrt(POSITION))


def interpolation(position: np.ndarray) -> np.ndarray:
    """Weights that turn node values into values at x / L."""
    place = np.interp(position, POSITION, np.arange(NODES))
    return np.maximum(0, 1 - np.abs(np.arange(NODES) - place[..., None]))


@dataclass(frozen=True)
class Tube:
    """Several cases at once: every array has one row a case."""

    heat_W: np.ndarray  # into each node's share of the wall, net of losses
    axial_W_K: np.ndarray  # conductance of the whole wall from end to end
    stream_W_K: np.ndarray  # mass flow times heat capacity
    area_m2: np.ndarray

    def solve(self, knots: np.ndarray, slopes: bool = False) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Wall and bulk rise above the inlet by node, and if asked the wall's derivatives by knot."""
        cases = len(self.heat_W)
        film_W_K = h_at_nodes(knots) * self.area_m2 * SHARE
        # Each node's air is halfway between its faces', which this conductance from the upstream face allows for.
        exchange = film_W_K / (1 + film_W_K / (2 * self.stream_W_K))
        axial = self.axial_W_K / np.diff(POSITION)
        # Unknowns alternate: a node's wall, then the air that leaves it. The cases follow one another, uncoupled.
        bands = np.zeros((5, cases, 2 * NODES))
        bands[2, :, 0::2] = exchange + np.pad(axial, ((0, 0), (0, 1))) + np.pad(axial, ((0, 0), (1, 0)))
        bands[0, :, 2::2] = bands[4, :, 0:-2:2] = -axial
        bands[3, :, 1:-1:2] = -exchange[:, 1:]
        bands[2, :, 1::2] = self.stream_W_K
        bands[3, :, 0::2] = -exchange
        bands[4, :, 1:-1:2] = exchange[:, 1:] - self.stream_W_K

        def respond(into_wall: np.ndarray, into_air: np.ndarray) -> np.ndarray:
            loads = np.stack([into_wall, into_air], axis=2)
            flat = solve_banded((2, 2), bands.reshape(5, -1), loads.reshape(cases * 2 * NODES, -1), check_finite=False)
            return np.moveaxis(flat.reshape(loads.shape), 2, 0)

        wall, leaving = respond(self.heat_W, 0 * self.heat_W)
        entering = np.pad(leaving[:, :-1], ((0, 0), (1, 0)))
        derivatives = np.zeros(0)
        if slopes:
            more_W = (exchange**2 / film_W_K * (wall - entering))[:, :, None] * _SPLINE
            derivatives = respond(-more_W, more_W)[0]
        return wall, (entering + leaving) / 2, derivatives


def h_at_nodes(knots: np.ndarray) -> np.ndarray:
    return np.exp(knots @ _SPLINE.T)
