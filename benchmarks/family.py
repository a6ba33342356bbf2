"""Tubes as other laboratories build them, each with its rig file, drawn from a seed. It is also a `--plant` file.

The plant shares no equations and no constants with the thermal model, beyond the fluids' properties. It is a mesh of
conductances that is stepped by the implicit Euler method, with the correlations of Sieder and Tate for the stream and
of Churchill and Chu for the room.
"""

import copy
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from heatrig.emulator.blower import stream
from heatrig.experiments.duct.rig import TubeRig
from heatrig.physics.fluid import air, fluid
from heatrig.rig_files import build_rig

# Each fluid's name, the range of its bores in mm, and the ranges of Re that its studies cover.
FLUIDS = {
    "air": ("air", (16, 50), ((600, 1900), (5000, 15_000))),
    "water": ("water", (7, 16), ((700, 1900), (4500, 10_000))),
    "glycol": ("INCOMP::MEG-40%", (7, 16), ((300, 1200),)),
    "oil": ("INCOMP::T66", (7, 16), ((8, 30),)),
}
METALS = {"steel": (16, 7900, 500), "aluminium": (200, 2700, 900), "copper": (385, 8900, 385)}  # k, density, c
# The ranges of the conductivity and of the heat capacity per cubic metre. A bare tube has a coat of paint.
COATS = {"bare": ((1, 1), (1e6, 1e6)), "wool": ((0.035, 0.06), (4e4, 1.4e5)), "plaster": ((0.17, 0.45), (6e5, 1.3e6))}
# The ranges of the heat capacity and of the contact conductance, per square metre.
HEATERS = {"wound": ((400, 2000), (150, 900)), "band": ((4000, 12_000), (300, 1500)), "direct": ((20, 20), (1e3, 1e3))}
_CELLS, _SHELLS, _BANDS = 20, 6, 4
_LAYERS = _SHELLS + 3  # the fluid, the wall and the heater come first
_REFRESH_K = 0.3  # by which some node must move before the conductances are worked out again


@dataclass(frozen=True)
class Build:
    fluid: str
    metal: str
    coat: str
    heater: str
    heavy_flanges: bool
    rig: TubeRig
    res: tuple[float, float]

    def __str__(self) -> str:
        tube, flanges = self.rig.tube, ", heavy flanges" * self.heavy_flanges
        size = f"{tube.bore_mm:g}/{tube.outside_mm:g} × {tube.length_mm:g} mm"
        return f"{self.fluid} at Re {self.res[0]:g} in {self.metal} {size}, {self.coat}, {self.heater}{flanges}"


def build(seed: int) -> Build:
    """Each twelve seeds in a row have every fluid with every coat."""
    draw, kind, coat = np.random.default_rng([seed, 24]), list(FLUIDS)[seed % 4], list(COATS)[seed % 3]
    (name, bores_mm, ranges), metal = FLUIDS[kind], str(draw.choice(list(METALS)))
    heater = str(draw.choice(list(HEATERS)[: 3 if metal == "steel" else 2]))
    bore_mm, length_mm = round(draw.uniform(*bores_mm)), round(300 * (2000 / 300) ** draw.uniform(), -1)
    walls, res = int(draw.integers(4, 13)), ranges[draw.integers(len(ranges))]
    sensors: dict[str, Any] = {f"wall_{n}": {"x_mm": round(length_mm * (n - 0.5) / walls)} for n in range(1, walls + 1)}
    sensors |= {"inlet": {}, "outlet": {}}
    if draw.uniform() < 0.5:
        sensors["ambient"] = {}
    if coat != "bare" and draw.uniform() < 0.5:
        sensors |= {f"lag_{side}_{n}": {"x_mm": length_mm * n / 3} for n in (1, 2) for side in ("in", "out")}
    tube: dict[str, Any] = dict(
        zip(("conductivity_W_mK", "density_kg_m3", "heat_capacity_J_kgK"), METALS[metal], strict=True)
    )
    tube |= {"bore_mm": bore_mm, "outside_mm": bore_mm + round(2 * draw.uniform(0.7, 4), 1), "length_mm": length_mm}
    raw: dict[str, Any] = {
        "format": 2,
        "name": f"family-{seed}",
        "fluid": name,
        "tube": tube | {"outlet_mixed": True, "heated": "in-wall" if heater == "direct" else "outside"},
        "sensors": {key: place | {"input": n} for n, (key, place) in enumerate(sensors.items())},
    }
    if coat != "bare":
        raw["lagging"] = {
            "thickness_mm": round(draw.uniform(10, 30)),
            "conductivity_W_mK": round(draw.uniform(*COATS[coat][0]), 3),
        }
    rig = build_rig(raw, "the family")
    assert isinstance(rig, TubeRig)
    return Build(kind, metal, coat, heater, bool(draw.uniform() < 0.4), rig, res)


def with_drive(rig: TubeRig, most_W: float, most_re: float) -> TubeRig:
    """With a supply, meters and a flow controller that suit this power and this flow."""
    heater = {"resistance_ohm": 200**2 / most_W, "voltage_range_V": 220, "current_range_A": 1.1 * most_W / 200}
    drive = {"max_W": most_W, "supply_V": 215, "flow": "analog", "flow_m3h": 1.3 * stream(rig, most_re, 25.0).m3h}
    driven = build_rig(rig.model_dump(exclude_unset=True) | {"heater": heater, "drive": drive}, rig.name)
    assert isinstance(driven, TubeRig)
    return driven


class Plant:
    def __init__(self, seed: int) -> None:
        made, draw = build(seed), np.random.default_rng([seed, 25])
        self.rig = rig = made.rig
        tube, self._fluid = rig.tube, fluid(rig.fluid)
        self._bore, outer, self._dx = tube.bore_mm / 1000, tube.outside_mm / 2000, tube.length_mm / 1000 / _CELLS
        self._x = (np.arange(_CELLS) + 0.5) * self._dx
        radii = np.linspace(outer, outer + (rig.lagging.thickness_mm if rig.lagging else 0.1) / 1000, _SHELLS + 1)
        k = rig.lagging.conductivity_W_mK * draw.uniform(0.7, 1.35) if rig.lagging else 1.0
        metal_W_mK, metal_m2 = (
            tube.conductivity_W_mK * draw.uniform(0.85, 1.1),
            math.pi * (outer**2 - self._bore**2 / 4),
        )
        wall_J_K = metal_m2 * self._dx * tube.density_kg_m3 * tube.heat_capacity_J_kgK * draw.uniform(0.9, 1.1)
        cell_m2, inside = 2 * math.pi * outer * self._dx, self._fluid.at(25.0)
        heater_J_K, contact_W_K = (draw.uniform(*span) * cell_m2 for span in HEATERS[made.heater])
        shells_J_K = math.pi * np.diff(radii**2) * self._dx * draw.uniform(*COATS[made.coat][1])
        shells_J_K[-1] += bool(rig.lagging) * draw.uniform(0, 1200) * 2 * math.pi * radii[-1] * self._dx  # cladding
        fluid_J_K = float(inside.density * inside.heat_capacity) * math.pi / 4 * self._bore**2 * self._dx
        # A flange is a disc on the tube, and a bracket beyond that.
        disc_m = (outer + 0.025 if made.heavy_flanges else outer + 0.005) * draw.uniform(0.8, 1.2, 2)
        flange_J_K = math.pi * (disc_m**2 - outer**2).clip(1e-5) * (0.012 if made.heavy_flanges else 0.008) * 3.6e6
        self._flange_W_K, self._disc_m2 = flange_J_K / draw.uniform(150, 2500), 2 * math.pi * disc_m**2
        self._bracket_W_K, self._wetted_m2 = self._flange_W_K * draw.uniform(0.1, 0.5), 0.005 * math.pi * self._bore
        by_layer = np.repeat([fluid_J_K, wall_J_K, heater_J_K, *shells_J_K], _CELLS)
        self._capacity = np.concatenate([by_layer, flange_J_K, flange_J_K * draw.uniform(0.2, 1)])
        middles = (radii[1:] + radii[:-1]) / 2
        spans = np.log(np.array([*middles, radii[-1]]) / [radii[0], *middles]) / (2 * math.pi * k * self._dx)
        self._radial, self._last_K_W = np.array([contact_W_K, *1 / spans[:-1]]), spans[-1]
        self._axial = np.array([metal_W_mK * metal_m2, 0, *k * math.pi * np.diff(radii**2)]) / self._dx
        self._wall_K_W = math.log(2 * outer / self._bore) / (2 * math.pi * metal_W_mK * self._dx)
        self._skin, self._emissivity, self._per_K = 2 * radii[-1], draw.uniform(0.1, 0.9), draw.uniform(0, 0.003)
        self._level, self._buoyancy = draw.uniform(0.8, 1.3), draw.uniform(0.05, 0.25)
        self._heating = np.zeros(len(self._capacity))
        gaps = (np.arange(_CELLS) % (_CELLS // _BANDS) == 0) * (made.heater == "band")
        first = _CELLS * (1 if made.heater == "direct" else 2)
        self._heating[first : first + _CELLS] = (1 - 0.6 * gaps) / np.sum(1 - 0.6 * gaps)
        self._lags_s = np.full(len(rig.names), draw.uniform(1, 10))
        self._lags_s[rig.indices("outlet")] = draw.uniform(3, 40)
        self._state: np.ndarray | None = None
        self._key: tuple[float, ...] = ()
        self._built_for = np.zeros(len(self._capacity))

    def _nusselt(self, wall_C: np.ndarray, bulk_C: np.ndarray, flow_kg_s: float) -> np.ndarray:
        bulk, at_wall = self._fluid.at(bulk_C), self._fluid.at(wall_C)
        re, pr = 4 * flow_kg_s / (math.pi * self._bore * bulk.viscosity), bulk.prandtl
        grashof = 9.81 * np.abs(bulk.expansion * (wall_C - bulk_C)) * self._bore**3 / bulk.kinematic_viscosity**2
        laminar = (4.2**4 + 1.24**4 * (re * pr * self._bore / self._x) ** (4 / 3)) ** 0.25
        laminar = np.hypot(laminar, self._buoyancy * (grashof * pr) ** 0.27 * np.tanh(self._x / (15 * self._bore)))
        turbulent = 0.027 * re**0.8 * np.cbrt(pr) * (1 + 1.4 * self._bore / (self._x + self._bore))
        share = 1 / (1 + (3300 / (re + 1)) ** 8)
        return np.asarray(
            self._level * (laminar + share * (turbulent - laminar)) * (bulk.viscosity / at_wall.viscosity) ** 0.14
        )

    def _room_W_m2K(self, rise: np.ndarray, room_C: float, size_m: float) -> np.ndarray:
        film, hot, cold = air(room_C + rise / 2), room_C + rise + 273.15, room_C + 273.15
        ra = 9.81 * film.expansion * (np.abs(rise) + 0.3) * size_m**3 * film.prandtl / film.kinematic_viscosity**2
        convection = (0.6 + 0.321 * ra ** (1 / 6)) ** 2 * film.conductivity / size_m
        return np.asarray(convection + 5.67e-8 * self._emissivity * (hot**2 + cold**2) * (hot + cold))

    def _rebuild(self, rise: np.ndarray, flow_kg_s: float, room_C: float) -> np.ndarray:
        layers, nodes = rise[:-4].reshape(_LAYERS, _CELLS), np.arange(_LAYERS * _CELLS).reshape(_LAYERS, _CELLS)
        matrix, (flanges, brackets) = np.zeros((len(rise), len(rise))), nodes.size + np.arange(4).reshape(2, 2)

        def join(a: np.ndarray, b: np.ndarray, conductance: np.ndarray) -> None:
            for i, j, sign in ((a, a, 1), (b, b, 1), (a, b, -1), (b, a, -1)):
                matrix[i, j] += sign * conductance

        bulk = self._fluid.at(room_C + layers[0])
        self._nu = self._nusselt(room_C + layers[1], room_C + layers[0], flow_kg_s)
        h = self._nu * bulk.conductivity / self._bore
        join(nodes[0], nodes[1], 1 / (1 / (h * math.pi * self._bore * self._dx) + self._wall_K_W))
        stream_W_K = flow_kg_s * bulk.heat_capacity
        matrix[nodes[0], nodes[0]] += stream_W_K
        matrix[nodes[0, 1:], nodes[0, :-1]] -= stream_W_K[1:]
        warmer = 1 + self._per_K * (np.arange(_SHELLS + 1) > 0)[:, None] * (layers[1:-1] + layers[2:]) / 2
        join(nodes[1:-1], nodes[2:], self._radial[:, None] * warmer)
        join(nodes[1:, :-1], nodes[1:, 1:], self._axial[:, None])
        join(nodes[1, [0, -1]], flanges, self._flange_W_K)
        join(nodes[0, [0, -1]], flanges, h[[0, -1]] * self._wetted_m2)
        join(flanges, brackets, self._bracket_W_K)
        matrix[brackets, brackets] += self._room_W_m2K(rise[brackets], room_C, 0.05) * self._disc_m2
        beyond = 1 / (self._room_W_m2K(layers[-1], room_C, self._skin) * math.pi * self._skin * self._dx)
        matrix[nodes[-1], nodes[-1]] += 1 / (beyond + self._last_K_W)

        self._probes = np.zeros((len(self.rig.names), len(rise)))
        for row, sensor in zip(self._probes, self.rig.sensors.values(), strict=True):
            place = np.clip((sensor.x_mm or 0) / 1000 / self._dx - 0.5, 0, _CELLS - 1)
            along = np.maximum(0, 1 - np.abs(np.arange(_CELLS) - place))
            if sensor.role == "outlet":
                row[nodes[0, -1]] = 1
            elif sensor.role == "lag_out":
                row[nodes[-1]] = along * beyond / (beyond + self._last_K_W)
            elif sensor.role in ("wall", "lag_in"):
                row[nodes[1 if sensor.role == "wall" else 2]] = along
        return matrix

    def advance(self, seconds: float, power_W: float, flow_kg_s: float, _: float, room_C: float) -> dict[str, float]:
        """The fluid enters at the room's temperature."""
        rise = np.zeros(len(self._capacity)) if self._state is None else self._state - room_C
        if self._key != (seconds, flow_kg_s) or np.abs(rise - self._built_for).max() > _REFRESH_K * (seconds < 1e6):
            self._solver = np.linalg.inv(self._rebuild(rise, flow_kg_s, room_C) + np.diag(self._capacity / seconds))
            self._key, self._built_for = (seconds, flow_kg_s), rise
        rise = self._solver @ (self._capacity / seconds * rise + power_W * self._heating)
        true_C = room_C + self._probes @ rise
        before_C = true_C if self._state is None else self._read_C
        self._read_C: np.ndarray = true_C + np.exp(-seconds / self._lags_s) * (before_C - true_C)
        self._state = room_C + rise
        return dict(zip(self.rig.names, self._read_C.tolist(), strict=True))

    def settled(
        self, power_W: float, flow_kg_s: float, angle_deg: float, room_C: float
    ) -> tuple[dict[str, Any], float]:
        """Every sensor after an endless wait, and the mean Nu then."""
        twin = copy.copy(self)
        for _ in range(16):
            celsius = twin.advance(1e9, power_W, flow_kg_s, angle_deg, room_C)
        return celsius, float(twin._nu.mean())
