"""A transient heated tube: wall with axial conduction, lagging with heat capacity, end pieces and the stream."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import expm

from heatrig.analysis.fluid import GRAVITY_m_s2, fluid
from heatrig.bench.plant import Knobs
from heatrig.rig.model import TubeRig
from heatrig.rig.sections import Lagging

_CELLS = 48
_UNHEATED_CELLS = 8
_SHELLS = 4
_BARE = Lagging(thickness_mm=0.1, conductivity_W_mK=1.0)  # a coat of paint
_COVER_W_mK = 0.04
_OUTSIDE_W_m2K = 8.0
_END_LENGTH_m = 0.09
_END_NEAR_m = 0.009

# Local Nu against x / L, up to a factor.
SHAPES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "developing": lambda s: 1 + 0.6 * np.exp(-s / 0.07) + 0.4 * np.exp(-s / 0.25),
    "entrance": lambda s: s ** (-1 / 3),
    "dip": lambda s: 1 + 0.9 * np.exp(-s / 0.1) + 0.5 * s**2,
}


@dataclass(frozen=True)
class TubePhysics:
    """What a rig file does not say about a tube."""

    shape: str = "developing"
    law: Callable[[float, float, float], float] | None = None  # mean Nu from Re, Ra and the angle
    lagging_J_m3K: float = 1.5e5


class TubePlant:
    step_s = 1.0

    def __init__(self, rig: TubeRig, physics: TubePhysics, room_C: float) -> None:
        self._rig, self._physics, self._room_C = rig, physics, room_C
        self._bore, self._length = rig.tube.bore_mm / 1000, rig.tube.length_mm / 1000
        self._calming_m = rig.tube.calming_m
        self._fluid = fluid(rig.fluid, room_C)
        self._before, after = rig.tube.unheated_before_mm / 1000, rig.tube.unheated_after_mm / 1000
        beyond = np.linspace(0, 1, _UNHEATED_CELLS + 1) ** 2
        heated = self._length * np.linspace(0, 1, _CELLS + 1) ** 1.4
        edges = np.unique(np.concatenate([-self._before * beyond, heated, self._length + after * beyond]))
        self._x, self._dx = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
        self._cells = len(self._x)
        self._heated = self._dx / self._length * ((self._x > 0) & (self._x < self._length))
        shape = self._local(edges[:-1, None] + self._dx[:, None] * (np.arange(200) + 0.5) / 200).mean(axis=1)
        self._shape_mean = self._mean(shape)
        self._shape = shape / self._shape_mean
        self._build_solid()
        self._state = np.full(len(self._capacity), room_C)
        self.flow_m3h = self.orifice_Pa = 0.0

    def _mean(self, values: np.ndarray) -> float:
        return float(values @ self._heated)

    def _local(self, x_m: np.ndarray) -> np.ndarray:
        """The boundary layer starts where the metal does."""
        return SHAPES[self._physics.shape](np.maximum(x_m + self._before, 1e-9) / self._length)

    def _build_solid(self) -> None:
        """Conductances and capacities of the wall's cells, then of each shell of lagging."""
        tube, lagging, ends = self._rig.tube, self._rig.lagging or _BARE, self._rig.ends
        radii = np.geomspace(tube.outside_mm / 2, tube.outside_mm / 2 + lagging.thickness_mm, _SHELLS + 1) / 1000
        section = np.pi * (radii[0] ** 2 - self._bore**2 / 4)
        per_metre = [
            section * tube.density_kg_m3 * tube.heat_capacity_J_kgK,
            *(np.pi * np.diff(radii**2) * self._physics.lagging_J_m3K),
        ]
        self._capacity = np.outer(per_metre, self._dx).ravel()
        half_shell = np.log(radii[1] / radii[0]) / (4 * np.pi * lagging.conductivity_W_mK)
        skin = radii[-1] + lagging.cover_mm / 1000
        outside = np.log(skin / radii[-1]) / (2 * np.pi * _COVER_W_mK) + 1 / (2 * np.pi * skin * _OUTSIDE_W_m2K)
        self._lag_out_share = outside / (outside + half_shell)

        self._solid = matrix = np.zeros((len(self._capacity),) * 2)
        cells = np.arange(self._cells)

        def join(a: np.ndarray, b: np.ndarray, conductance: np.ndarray) -> None:
            for i, j, sign in ((a, a, 1), (b, b, 1), (a, b, -1), (b, a, -1)):
                matrix[i, j] += sign * conductance

        join(cells[:-1], cells[1:], tube.conductivity_W_mK * section / np.diff(self._x))
        for shell in range(_SHELLS):
            join(
                cells + shell * self._cells,
                cells + (shell + 1) * self._cells,
                self._dx / (half_shell * min(2, shell + 1)),
            )
        matrix[cells - self._cells, cells - self._cells] += self._dx / (half_shell + outside)
        if ends:
            for cell, diameter_mm in ((0, ends.inlet_outside_mm), (self._cells - 1, ends.outlet_outside_mm)):
                ring = np.pi / 4 * ((diameter_mm / 1000) ** 2 - self._bore**2)
                matrix[cell, cell] += ends.conductivity_W_mK * ring / _END_LENGTH_m
        self._heating = np.zeros(len(self._capacity))
        self._heating[: self._cells] = self._heated

    def set(self, knobs: Knobs) -> None:
        """h(x) is that of the steady state to which these knobs lead, and is held through the transient."""
        properties, flow = self._fluid.at, self._rig.flow
        room, tube = properties(self._room_C), self._rig.tube
        wall_K_m_W = (
            np.log(tube.outside_mm / tube.bore_mm)
            / (2 * np.pi * tube.conductivity_W_mK)
            / (1 if tube.heated == "outside" else 2)
        )
        mass_flow = float(knobs.re * np.pi * self._bore * room.viscosity / 4)
        self.flow_m3h = float(mass_flow / room.density * 3600)
        if flow.orifice_mm:
            speed = self.flow_m3h / 3600 / (flow.discharge_coefficient * np.pi * (flow.orifice_mm / 2000) ** 2)
            self.orifice_Pa = float(room.density * speed**2 / 2)
        wall, bulk = np.full(self._cells, 20.0), np.full(self._cells, 5.0)  # above the room
        for _ in range(12):
            film = properties(self._room_C + self._mean(wall + bulk) / 2)
            re = float(4 * mass_flow / (np.pi * self._bore * film.viscosity))
            buoyancy = GRAVITY_m_s2 * film.expansion * self._mean(wall - bulk)
            ra = float(max(buoyancy, 1e-6) * self._bore**3 / film.kinematic_viscosity**2 * film.prandtl)
            nu = (self._physics.law or self._mixed_convection)(re, ra, knobs.angle_deg)
            h = nu * self._shape * properties(self._room_C + (wall + bulk) / 2).conductivity / self._bore
            stream = mass_flow * float(properties(self._room_C + self._mean(bulk)).heat_capacity)
            faces = self._stream_faces(self._dx / (1 / (h * np.pi * self._bore) + wall_K_m_W), stream)
            conduct = self._solid.copy()
            conduct[: self._cells, : self._cells] += stream * np.diff(faces, axis=0)
            self._per_watt = np.linalg.solve(conduct, self._heating)
            leaving = faces @ self._per_watt[: self._cells] * knobs.watts
            wall = self._per_watt[: self._cells] * knobs.watts - stream * np.diff(leaving) / self._dx * wall_K_m_W
            bulk = (leaving[1:] + leaving[:-1]) / 2
        self._rates = -conduct / self._capacity[:, None]
        self._decay: dict[float, np.ndarray] = {}
        self._probes = self._probe_matrix(faces[-1])
        stations = [x for x in sorted(set(self._rig.x_m("wall"))) if 0 <= x <= self._length]
        local = self._local(np.maximum(stations, 1e-4))
        self._truth = {"Nu": nu, "Nu_local": (nu * local / self._shape_mean).tolist(), "Re": re, "Ra": ra}

    def _mixed_convection(self, re: float, ra: float, angle_deg: float) -> float:
        """An invented but plausible law: forced and buoyant parts blended by their cubes, or Dittus and Boelter's."""
        angle, pr = (
            np.radians(angle_deg),
            0.7 if self._fluid.name == "air" else float(self._fluid.at(self._room_C).prandtl),
        )
        forced = 4.364**3 + 1.953**3 * re * pr * self._bore / self._length
        forced += np.clip(re / 2300 - 1, 0, 1) * max((0.023 * re**0.8 * pr**0.4) ** 3 - forced, 0)
        buoyant = (0.16 + 0.2 * np.cos(angle)) * (1 + 0.2 * np.sin(angle)) * ra**0.25
        return float((forced + buoyant**3) ** (1 / 3) * (1 + 0.1 * np.exp(-self._calming_m)))

    def _stream_faces(self, conductance: np.ndarray, stream_W_K: float) -> np.ndarray:
        """The fluid's rise at each cell face, as a matrix on the wall's rise."""
        keep = np.exp(-conductance / max(stream_W_K, 1e-12))
        faces = np.zeros((self._cells + 1, self._cells))
        for i in range(self._cells):
            faces[i + 1] = faces[i] * keep[i]
            faces[i + 1, i] = 1 - keep[i]
        return faces

    def _probe_matrix(self, outlet: np.ndarray) -> np.ndarray:
        probes = np.zeros((len(self._rig.sensors), len(self._capacity)))
        spacing = self._rig.ends.spacing_mm / 1000 if self._rig.ends else 0.0
        for row, sensor in zip(probes, self._rig.sensors.values(), strict=True):
            place = np.interp((sensor.x_mm or 0) / 1000, self._x, np.arange(self._cells))
            along = np.maximum(0, 1 - np.abs(np.arange(self._cells) - place))
            if sensor.role in ("wall", "lag_in"):
                row[: self._cells] = along
            elif sensor.role == "lag_out":
                row[-self._cells :] = along * self._lag_out_share
            elif sensor.role == "outlet":
                row[: self._cells] = outlet
            elif sensor.role.startswith("end_"):
                depth = _END_NEAR_m + (spacing if sensor.role.endswith("far") else 0)
                row[0 if "inlet" in sensor.role else self._cells - 1] = 1 - depth / _END_LENGTH_m
        return probes

    def advance(self, seconds: float, power_W: float, room_C: float) -> np.ndarray:
        if seconds not in self._decay:
            self._decay[seconds] = expm(self._rates * seconds)
        settled = room_C + power_W * self._per_watt
        self._state = settled + self._decay[seconds] @ (self._state - settled)
        return np.asarray(room_C + self._probes @ (self._state - room_C))

    @property
    def hottest_C(self) -> float:
        return float(self._state[: self._cells].max())

    def settled_C(self, power_W: float, room_C: float) -> np.ndarray:
        """Every sensor's temperature after an endless wait."""
        return np.asarray(room_C + power_W * self._probes @ self._per_watt)

    def skip_to_steady(self, power_W: float, room_C: float) -> None:
        self._state = room_C + power_W * self._per_watt

    def truth(self) -> dict[str, Any]:
        return self._truth
