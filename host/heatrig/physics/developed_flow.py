"""Fully developed laminar flow in a rectangle or an annulus, solved by finite volumes.

The velocity follows ∇²u = −1, and the temperature ∇²T = −u / ū. Each function returns Darcy's f Re, and Nu at a uniform
axial heat flux, both on the hydraulic diameter. Walls that are not heated are adiabatic.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import solve_sylvester

_CELLS = 64


def _laplacian(size: float, fixed_ends: tuple[bool, bool]) -> tuple[np.ndarray, np.ndarray]:
    """−d²/dx² on cells that crowd toward both ends, and their widths. An end is either at zero or adiabatic."""
    edges = size * (1 - np.cos(np.linspace(0, np.pi, _CELLS + 1))) / 2
    widths, steps = np.diff(edges), np.diff(np.eye(_CELLS), axis=0)
    matrix = steps.T @ (steps / np.diff(edges[1:] + edges[:-1])[:, None] * 2)
    matrix[[0, -1], [0, -1]] += 2 * np.array(fixed_ends) / widths[[0, -1]]
    return matrix / widths[:, None], widths


@lru_cache(16)
def rectangle(width_over_height: float, heated: tuple[str, ...]) -> tuple[float, float]:
    """The heated walls are at one temperature round the perimeter, which is Shah and London's condition H1."""
    width = width_over_height
    (across, dx), (up, dy) = _laplacian(width, (True, True)), _laplacian(1.0, (True, True))
    share, diameter = np.outer(dx, dy) / width, 2 * width / (width + 1)
    u = solve_sylvester(across, up.T, np.ones(share.shape))
    mean_u = float(np.sum(u * share))
    left, right, bottom, top = (side in heated for side in ("left", "right", "bottom", "top"))
    below_wall = solve_sylvester(_laplacian(width, (left, right))[0], _laplacian(1.0, (bottom, top))[0].T, u / mean_u)
    flux = width / (width * (top + bottom) + left + right)
    return 2 * diameter**2 / mean_u, flux * diameter / float(np.sum(below_wall * u / mean_u * share))


@lru_cache(16)
def annulus(core_over_bore: float, heated: tuple[str, ...]) -> tuple[float, float]:
    """Where both walls are heated, they have the same heat flux, and Nu is for their mean temperature by area."""
    s, edges = core_over_bore, np.geomspace(core_over_bore, 1, 30 * _CELLS)
    r, diameter = (edges[1:] + edges[:-1]) / 2, 2 * (1 - s)
    flow = (1 - r**2 + (1 - s**2) * np.log(r) / np.log(1 / s)) * r * np.diff(edges)
    flow /= flow.sum()
    from_core = s * ("core" in heated) / (perimeter := s * ("core" in heated) + ("outer" in heated))
    steps = (np.cumsum(flow) - flow / 2 - from_core) / r * np.diff(edges)  # of T, for a heat of 2π k a unit length
    wall, bulk = (1 - from_core) * steps.sum(), (np.cumsum(steps) - steps / 2) @ flow
    return 64 * (1 - s) ** 2 / (1 + s**2 - (1 - s**2) / np.log(1 / s)), float(diameter / perimeter / (wall - bulk))
