"""A tube of another form than either the emulator's or the analysis's. It is also an example of a `--plant` file.

The heater has its own mass and feeds the insulation directly. That has two materials and conducts along the tube,
its outside radiates, the ends carry flanges, h goes with the local excess by a power law, and the sensors lag.
"""

import copy
from typing import Any

import numpy as np

from benchmarks.presets import tube_preset
from heatrig.physics.fluid import air

_CELLS, _SHELLS = 20, 5
_LAYERS = _SHELLS + 2  # the wall and the heater come first
_REFRESH_S = 60.0


class Plant:
    """Even seeds are `calming-tube`, and odd ones `horizontal-tube`."""

    def __init__(self, seed: int) -> None:
        draw = np.random.default_rng([seed, 13])
        self.rig = rig = tube_preset(("calming-tube", "horizontal-tube")[seed % 2])
        assert rig.lagging
        self._bore, self._length, outer = rig.tube.bore_mm / 1000, rig.tube.length_mm / 1000, rig.tube.outside_mm / 2000
        self._dx = self._length / _CELLS
        self._x = (np.arange(_CELLS) + 0.5) * self._dx
        radii = np.linspace(outer, outer + rig.lagging.thickness_mm / 1000, _SHELLS + 1)
        inner_half = np.arange(_SHELLS) < 2
        k = rig.lagging.conductivity_W_mK * draw.uniform(0.7, 1.3) * np.where(inner_half, draw.uniform(0.85, 1.2), 1)
        per_m3 = np.exp(draw.uniform(np.log(0.8e5), np.log(6e5))) * np.where(inner_half, draw.uniform(0.7, 1.5), 1)
        sections = np.array([np.pi * (outer**2 - self._bore**2 / 4), 0, *np.pi * np.diff(radii**2)])
        wall_J_K = sections[0] * 2.43e6 * self._dx * draw.uniform(0.93, 1.07)
        heater_J_K = wall_J_K * draw.uniform(0.05, 0.25)
        flange_J_K = wall_J_K * _CELLS * draw.uniform(0.02, 0.15)
        by_layer = [wall_J_K, heater_J_K, *sections[2:] * per_m3 * self._dx]
        self._capacity = np.append(np.repeat(by_layer, _CELLS), [flange_J_K] * 2)
        middles = (radii[1:] + radii[:-1]) / 2
        inward, outward = (
            np.log(a / b) / (2 * np.pi * k * self._dx) for a, b in ((middles, radii[:-1]), (radii[1:], middles))
        )
        self._radial = 1 / np.array([draw.uniform(5, 30) / heater_J_K, inward[0], *outward[:-1] + inward[1:]])
        self._axial = sections * np.array([200 * draw.uniform(0.8, 1.1), 0, *k]) / self._dx
        self._last_K_W, skin = outward[-1], radii[-1] + rig.lagging.cover_mm / 1000
        self._cover_K_W = np.log(skin / radii[-1]) / (2 * np.pi * draw.uniform(0.03, 0.06) * self._dx)
        self._skin_m2, self._flange_W_K = 2 * np.pi * skin * self._dx, flange_J_K / draw.uniform(600, 4000)
        self._ring_W_K = draw.uniform(0.004, 0.012)
        self._level, self._buoyancy, self._exponent = (
            draw.uniform(0.9, 1.3),
            draw.uniform(0.1, 0.7),
            draw.uniform(0.2, 0.35),
        )
        self._sensor_s, self._stale_s = draw.uniform(2, 15), np.inf
        self._state: np.ndarray | None = None
        self._key: tuple[float, ...] = ()
        self._faces = np.zeros((_CELLS + 1, _CELLS))
        self._fixed = self._probe_matrix()

    def _rebuild(self, rise: np.ndarray, flow_kg_s: float, angle_deg: float, room_C: float) -> None:
        layers, nodes = rise[:-2].reshape(_LAYERS, _CELLS), np.arange(_LAYERS * _CELLS).reshape(_LAYERS, _CELLS)
        self._matrix = matrix = np.zeros((len(rise), len(rise)))

        def join(a: np.ndarray, b: np.ndarray, conductance: np.ndarray) -> None:
            for i, j, sign in ((a, a, 1), (b, b, 1), (a, b, -1), (b, a, -1)):
                matrix[i, j] += sign * conductance

        join(
            nodes[:-1], nodes[1:], self._radial[:, None] * (1 + 0.0015 * (room_C - 25 + (layers[1:] + layers[:-1]) / 2))
        )
        join(nodes[:, :-1], nodes[:, 1:], self._axial[:, None])
        flanges, ends = len(rise) - np.array([2, 1]), nodes[0, [0, -1]]
        join(ends, flanges, np.array(self._flange_W_K))
        matrix[ends, ends] += self._ring_W_K
        outside_h = 1.8 * (np.abs(layers[-1]) / 2 + 0.5) ** 0.25 + 5.3 * (1 + layers[-1] / 400)
        beyond = self._cover_K_W + 1 / (outside_h * self._skin_m2)
        self._surface = beyond / (beyond + self._last_K_W)
        matrix[nodes[-1], nodes[-1]] += 1 / (beyond + self._last_K_W)

        bulk = (self._faces[:-1] + self._faces[1:]) @ layers[0] / 2
        film = air(room_C + (layers[0] + bulk) / 2)
        graetz = 4 * flow_kg_s * film.heat_capacity / (np.pi * film.conductivity * (self._x + 0.03))
        lift = self._buoyancy * (1 + 0.3 * np.sin(np.radians(angle_deg))) * (1 - np.exp(-self._x / 0.3))
        self._nu = (
            self._level
            * (4.364 + 0.3 * np.sqrt(graetz))
            * (1 + lift * (np.abs(layers[0] - bulk) / 30 + 0.01) ** self._exponent)
        )
        stream = max(flow_kg_s, 1e-12) * float(air(room_C + bulk.mean()).heat_capacity)
        kept = np.exp(-self._nu * film.conductivity * np.pi * self._dx / stream)
        self._faces = np.zeros((_CELLS + 1, _CELLS))
        for i in range(_CELLS):
            self._faces[i + 1] = self._faces[i] * kept[i]
            self._faces[i + 1, i] = 1 - kept[i]
        matrix[:_CELLS, :_CELLS] += stream * np.diff(self._faces, axis=0)

    def advance(
        self, seconds: float, power_W: float, flow_kg_s: float, angle_deg: float, room_C: float
    ) -> dict[str, float]:
        rise = np.zeros(len(self._capacity)) if self._state is None else self._state - room_C
        if self._stale_s >= _REFRESH_S or self._key != (seconds, flow_kg_s, angle_deg):
            self._rebuild(rise, flow_kg_s, angle_deg, room_C)
            self._solver = np.linalg.inv(self._matrix + np.diag(self._capacity / seconds))
            self._key, self._stale_s = (seconds, flow_kg_s, angle_deg), 0.0
            self._probes = self._fixed.copy()
            self._probes[self.rig.indices("lag_out"), -_CELLS - 2 : -2] *= self._surface
            self._probes[self.rig.indices("outlet"), :_CELLS] = self._faces[-1]
        self._stale_s += seconds
        load = self._capacity / seconds * rise
        load[_CELLS : 2 * _CELLS] += power_W / _CELLS
        rise = self._solver @ load
        true_C = room_C + self._probes @ rise
        kept = 0.0 if self._state is None else np.exp(-seconds / self._sensor_s)
        self._read_C: np.ndarray = true_C + kept * (self._read_C - true_C) if kept else true_C
        self._state = room_C + rise
        return dict(zip(self.rig.names, self._read_C.tolist(), strict=True))

    def _probe_matrix(self) -> np.ndarray:
        probes = np.zeros((len(self.rig.names), len(self._capacity)))
        for row, sensor in zip(probes, self.rig.sensors.values(), strict=True):
            place = np.clip((sensor.x_mm or 0) / 1000 / self._dx - 0.5, 0, _CELLS - 1)
            along = np.maximum(0, 1 - np.abs(np.arange(_CELLS) - place))
            if sensor.role.startswith("end"):  # the ring's own drop, by the rig file's conductivity
                assert self.rig.ends
                diameter_mm = (
                    self.rig.ends.inlet_outside_mm if "inlet" in sensor.role else self.rig.ends.outlet_outside_mm
                )
                ring_W_K = 0.25 * np.pi / 4 * ((diameter_mm / 1000) ** 2 - self._bore**2) / 0.01
                row[0 if "inlet" in sensor.role else _CELLS - 1] = (
                    0.9 - self._ring_W_K / ring_W_K * sensor.role.endswith("far")
                )
            elif sensor.role in ("wall", "lag_in", "lag_out"):
                layer = {"wall": 0, "lag_in": 1, "lag_out": _LAYERS - 1}[sensor.role]
                row[layer * _CELLS : (layer + 1) * _CELLS] = along
        return probes

    def settled(
        self, power_W: float, flow_kg_s: float, angle_deg: float, room_C: float
    ) -> tuple[dict[str, Any], float]:
        """Every sensor after an endless wait, and the mean Nu then."""
        twin = copy.copy(self)
        for _ in range(14):
            celsius = twin.advance(1e9, power_W, flow_kg_s, angle_deg, room_C)
        return celsius, float(twin._nu.mean())
