"""The steady wall and fluid temperatures of a tube for a given h(x): the corrected method's forward model."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import solve_banded

_HEATED_CELLS, _UNHEATED_CELLS = 72, 24


class Mesh:
    """Cells along the tube. Lengths are in heated lengths, from the start of heating."""

    def __init__(self, before: float, after: float) -> None:
        def crowded(cells: int) -> np.ndarray:
            """Toward both ends, where h and the wall change fastest."""
            return (1 - np.cos(np.linspace(0, np.pi, cells + 1))) / 2

        upstream = before * (crowded(_UNHEATED_CELLS)[:-1] - 1) if before else np.zeros(0)
        downstream = 1 + after * np.linspace(0, 1, _UNHEATED_CELLS + 1)[1:] ** 2 if after else np.zeros(0)
        self.faces = np.concatenate([upstream, crowded(_HEATED_CELLS), downstream])
        self.position, self.width = (self.faces[1:] + self.faces[:-1]) / 2, np.diff(self.faces)
        self.heated = (self.position > 0) & (self.position < 1)
        self.share = self.width * self.heated  # of the heater's power, and of a mean over the heated length

    def interpolation(self, position: np.ndarray, heated_only: bool = False) -> np.ndarray:
        """Weights that turn values by cell into values at these positions."""
        cells = np.arange(len(self.position))
        among = self.heated if heated_only else slice(None)
        place = np.interp(position, self.position[among], cells[among])
        return np.maximum(0, 1 - np.abs(cells - place[..., None]))


@lru_cache(8)
def mesh_of(length_mm: float, before_mm: float, after_mm: float) -> Mesh:
    return Mesh(before_mm / length_mm, after_mm / length_mm)


@dataclass(frozen=True)
class Solution:
    """By case and cell. Temperatures are rises above the inlet."""

    outside_K: np.ndarray
    bore_K: np.ndarray
    bulk_K: np.ndarray
    slopes: np.ndarray  # of the outside, by each column of the basis


@dataclass(frozen=True)
class WallModel:
    """Several cases at once: every array has one row a case. The conductances are those of one heated length."""

    mesh: Mesh
    heat_W: np.ndarray  # into each cell of the wall, net of losses
    axial_W_K: np.ndarray
    wall_K_W: np.ndarray  # from the outside to the bore
    stream_W_K: np.ndarray  # mass flow times heat capacity
    area_m2: np.ndarray
    memory_K: np.ndarray | float = 0.0  # by cell: how far the wall stands above the bulk with no flux
    lost_W: np.ndarray | float = 0.0  # by cell: from the fluid to the room

    def solve(self, h_W_m2K: np.ndarray, basis: np.ndarray | None = None) -> Solution:
        """The fin equation k A T_w'' + q' = h π D (T_w − T_b), with ṁ c_p T_b' = h π D (T_w − T_b), by finite volumes.

        `basis` has a column for each change of ln h whose effect is wanted.
        """
        cases, cells = self.heat_W.shape
        film_W_K = h_W_m2K * self.area_m2 * self.mesh.width
        # Each cell's fluid is halfway between its faces', which this conductance from the upstream face allows for.
        exchange = 1 / (1 / film_W_K + self.wall_K_W / self.mesh.width + 1 / (2 * self.stream_W_K))
        axial = self.axial_W_K / np.diff(self.mesh.position)
        # Unknowns alternate: a cell's wall, then the fluid that leaves it. The cases follow one another, uncoupled.
        bands = np.zeros((5, cases, 2 * cells))
        bands[2, :, 0::2] = exchange
        bands[2, :, 0:-2:2] += axial
        bands[2, :, 2::2] += axial
        bands[0, :, 2::2] = bands[4, :, 0:-2:2] = -axial
        bands[3, :, 1:-1:2] = -exchange[:, 1:]
        bands[2, :, 1::2] = self.stream_W_K
        bands[3, :, 0::2] = -exchange
        bands[4, :, 1:-1:2] = exchange[:, 1:] - self.stream_W_K

        def respond(into_axis: np.ndarray, into_fluid: np.ndarray) -> np.ndarray:
            loads = np.stack([into_axis, into_fluid], axis=2)
            flat = solve_banded((2, 2), bands.reshape(5, -1), loads.reshape(cases * 2 * cells, -1), check_finite=False)
            return np.moveaxis(flat.reshape(loads.shape), 2, 0)

        outside, leaving = respond(self.heat_W + exchange * self.memory_K, -exchange * self.memory_K - self.lost_W)
        entering = np.hstack([np.zeros((cases, 1)), leaving[:, :-1]])
        taken_W = exchange * (outside - entering - self.memory_K)
        slopes = np.zeros(0)
        if basis is not None:
            more_W = (exchange / film_W_K * taken_W)[:, :, None] * basis
            slopes = respond(-more_W, more_W)[0]
        return Solution(outside, outside - taken_W * self.wall_K_W / self.mesh.width, (entering + leaving) / 2, slopes)
