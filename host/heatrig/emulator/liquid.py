"""A heated tube that carries a liquid. The liquid stores heat, and it boils and dries out when it stops flowing.

Its steady states are those of `TubePlant`. Each cell's liquid, which leaves at T and comes in at T_in, follows

    C dT/dt = m cp (T_in - T) + G (T_wall - w T_in - (1 - w) T),    w = 1/N - 1/(exp N - 1),    N = G / (m cp)

where w makes the steady state that of the exact exponential profile. The steps are backward Euler's.
"""

import copy
import math

import numpy as np
from scipy.linalg import solve_banded

from heatrig.emulator.tube import SHELLS, TubePhysics, TubePlant
from heatrig.experiments.duct.rig import TubeRig
from heatrig.experiments.plant import OperatingPoint

_NODES = SHELLS + 2  # in each cell: the wall, the insulation's shells and the liquid
_LONGEST_S, _MOST_STEPS = 1.0, 30
_NUCLEATE_W_m2K3, _MOST_BOILING_W_m2K = 140.0, 2e4  # h goes with the square of the superheat, as in Rohsenow's law
_DRYING_K = 50.0  # vapour blows most of the liquid out, so a cell dries on the heat that would warm it by this much
_DRY = 0.01  # the share of its h, and of its heat capacity, that a dry cell keeps
_MELTED_C = 1400.0  # the heater has burnt out by then
_INLET_SHARE = 0.05  # the liquid around the inlet's sensor, as a share of that in the tube
_STALE_K = 0.5  # h is worked out again once the wall has moved by this much


class LiquidTubePlant(TubePlant):
    def __init__(self, rig: TubeRig, physics: TubePhysics, room_C: float, start_C: float | None = None) -> None:
        super().__init__(rig, physics, room_C, start_C)
        cold, cells = self._fluid.at(room_C), self._cells
        self._liquid_J_K = rig.flow_area_m2 * self._dx * float(cold.density * cold.heat_capacity)
        self._liquid_C, self._wet = self._state[:cells].copy(), np.ones(cells)
        self._refreshed_C = np.full(cells, np.inf)
        self._inlets = rig.indices("inlet")
        self._at_inlet_K = physics.inlet_K if physics.inlet_standing_s is None else 0.0  # its sensor, above the room
        # The unknowns go cell by cell, so that the matrix is banded.
        self._order = (np.arange(cells) * _NODES + np.arange(SHELLS + 1)[:, None]).ravel()
        rows, columns = np.nonzero(self._solid)
        self._solid_bands = np.zeros((2 * _NODES + 2, cells * _NODES))
        self._solid_bands[_NODES + self._order[rows] - self._order[columns], self._order[columns]] = self._solid[
            rows, columns
        ]

    def set(self, operating: OperatingPoint) -> None:
        self._take(operating)
        self._refreshed_C = np.full(self._cells, np.inf)

    def blow(self, re: float) -> None:
        before_kg_s = self._flow_kg_s
        self._flow_kg_s = self._flow_of(re)
        if abs(self._flow_kg_s - before_kg_s) > 0.002 * before_kg_s:
            self._refreshed_C = np.full(self._cells, np.inf)

    def advance(self, seconds: float, power_W: float, room_C: float) -> np.ndarray:
        steps = min(math.ceil(seconds / _LONGEST_S - 1e-9), _MOST_STEPS)
        for _ in range(steps):
            self._step(seconds / steps, power_W * (self.hottest_C < _MELTED_C), room_C)
        celsius = room_C + self._probes @ (self._state - room_C)
        celsius[self._outlets] = self._liquid_C[-1]
        self._follow_inlet(seconds)
        celsius[self._inlets] += self._at_inlet_K
        return np.asarray(celsius)

    def _follow_inlet(self, seconds: float) -> None:
        """The flow renews the liquid around the inlet's sensor, and the room warms or cools what stands there."""
        if self._physics.inlet_standing_s is None:
            return
        renewed_per_s = self._stream_W_K / (_INLET_SHARE * self._liquid_J_K.sum())
        rate_per_s = renewed_per_s + 1 / self._physics.inlet_standing_s
        final_K = self._physics.inlet_K * renewed_per_s / rate_per_s
        self._at_inlet_K = final_K + (self._at_inlet_K - final_K) * math.exp(-seconds * rate_per_s)

    def _refresh(self, room_C: float) -> None:
        wall_C = self._state[: self._cells]
        if np.abs(wall_C - self._refreshed_C).max() > _STALE_K or self._stale_s > 5:
            faces_K = np.append(self._physics.inlet_K, self._liquid_C - room_C)
            self._gained_W = self._follow(self._state - room_C, room_C, faces_K)
            self._refreshed_C, self._stale_s = wall_C.copy(), 0.0

    def _step(self, seconds: float, power_W: float, room_C: float) -> None:
        self._refresh(room_C)
        self._stale_s += seconds
        boiling_C, wet = self._fluid.highest_liquid_C, np.maximum(self._wet, _DRY)
        to_liquid_W_K = wet * self._to_liquid_W_K(boiling_C)
        stream_W_K, liquid_J_K = self._stream_W_K, wet * self._liquid_J_K
        units = np.clip(to_liquid_W_K / max(stream_W_K, 1e-12), 1e-6, 1e6)
        upstream_W_K = to_liquid_W_K * (1 / units - 1 / np.expm1(np.minimum(units, 50)))
        own_W_K = to_liquid_W_K - upstream_W_K

        bands, load = self._solid_bands.copy(), np.zeros(self._cells * _NODES)
        bands[_NODES, self._order] += self._capacity / seconds
        load[self._order] = self._capacity / seconds * (self._state - room_C) + power_W * self._heating + self._gained_W
        wall, liquid, upstream = slice(0, None, _NODES), slice(_NODES - 1, None, _NODES), slice(_NODES - 1, -1, _NODES)
        bands[_NODES, wall] += to_liquid_W_K  # the wall's equation
        bands[1, liquid] -= own_W_K
        bands[_NODES + 1, upstream] -= upstream_W_K[1:]
        bands[_NODES, liquid] += liquid_J_K / seconds + stream_W_K + own_W_K  # the liquid's
        bands[2 * _NODES - 1, wall] -= to_liquid_W_K
        bands[2 * _NODES, upstream] -= stream_W_K - upstream_W_K[1:]
        if self._enclosed:
            shell = slice(1, None, _NODES)
            for band, columns, sign in ((0, shell, 1), (0, liquid, 1), (-SHELLS, liquid, -1), (SHELLS, shell, -1)):
                bands[_NODES + band, columns] += sign * wet * self._radial[0]
        load[liquid] = liquid_J_K / seconds * (self._liquid_C - room_C)
        load[0] += upstream_W_K[0] * self._physics.inlet_K  # the first cell's liquid comes from the inlet
        load[_NODES - 1] += (stream_W_K - upstream_W_K[0]) * self._physics.inlet_K
        celsius = room_C + solve_banded((_NODES + 1, _NODES), bands, load, check_finite=False)

        self._state, self._liquid_C = celsius[self._order], np.minimum(celsius[liquid], boiling_C)
        # Heat that would take the liquid past its boiling point dries the cell, and the flow fills it again.
        dried = wet * (celsius[liquid] - self._liquid_C) / _DRYING_K
        self._wet = np.clip(self._wet - dried + seconds * stream_W_K / self._liquid_J_K.sum(), 0, 1)

    def _to_liquid_W_K(self, boiling_C: float) -> np.ndarray:
        """From each cell's outside to its liquid, with nucleate boiling wherever the wall is past the boiling point."""
        wall_C = self._state[: self._cells]
        if wall_C.max() <= boiling_C:
            return self._film_W_K
        superheat_K = np.maximum(wall_C - boiling_C, 0)
        boiling_W_K = (
            np.minimum(_NUCLEATE_W_m2K3 * superheat_K**2, _MOST_BOILING_W_m2K) * self._walls.heated_m * self._dx
        )
        return np.asarray(self._film_W_K + boiling_W_K * superheat_K / np.maximum(wall_C - self._liquid_C, 1e-3))

    def _settle(self, power_W: float, room_C: float) -> np.ndarray:
        """As if the room were at the inlet's temperature. That leaves out the small loss due to their difference."""
        inlet_K = self._physics.inlet_K
        return super()._settle(power_W, room_C + inlet_K) + inlet_K

    def settled_C(self, power_W: float, room_C: float) -> np.ndarray:
        inlet_K = self._physics.inlet_K
        twin = copy.copy(self)
        celsius = twin._read(twin._settle(power_W, room_C) - inlet_K, room_C + inlet_K)
        celsius[self._rig.indices("ambient")] = room_C
        return celsius

    def skip_to_steady(self, power_W: float, room_C: float) -> None:
        super().skip_to_steady(power_W, room_C)
        self._at_inlet_K = self._physics.inlet_K
        inlet_C = room_C + self._at_inlet_K
        self._liquid_C = inlet_C + (self._faces @ (self._state[: self._wetted] - inlet_C))[1:]
