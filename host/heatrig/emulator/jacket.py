"""A tube in a jacket of steam, or for a liquid in a bath. The fluid is marched along it, cell by cell."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from heatrig.emulator.blower import stream
from heatrig.emulator.pressure import tape_factors
from heatrig.emulator.unstated import drawn
from heatrig.experiments.duct.rig import TubeRig
from heatrig.experiments.plant import OperatingPoint
from heatrig.physics.fluid import fluid_of

_STEAM_C = 99.6  # at 1 bar
_JACKET_LAG_s, _OUTLET_LAG_s = 90.0, 40.0  # the latter is that of the mixer and its sensor
_CELLS = 200


class JacketPlant:
    step_s = 1.0

    def __init__(self, rig: TubeRig, seed: int, room_C: float, start_C: float) -> None:
        self._rig, self._room_C, self._fluid = rig, room_C, fluid_of(rig, room_C)
        self._jacket_C = drawn("bath_C", seed) if self._fluid.liquid else _STEAM_C
        self.hottest_C = self._outlet_C = start_C

    def set(self, operating: OperatingPoint) -> None:
        """By Colburn's analogy in turbulent flow, and by Leveque's entrance solution in laminar flow."""
        self._operating, rig, section = operating, self._rig, self._rig.tube.section
        kg_s, length_m = stream(rig, operating.re, self._room_C).kg_s, rig.tube.length_mm / 1000
        self._h = self._effectiveness = 0.0
        for _ in range(6 if kg_s else 0):
            rise_K = self._effectiveness * (self._jacket_C - self._room_C)
            bulk = self._fluid.at(self._room_C + rise_K / 2)
            re, pr = kg_s * section.diameter_m / (rig.flow_area_m2 * float(bulk.viscosity)), float(bulk.prandtl)
            laminar = (3.66**3 + 1.615**3 * re * pr * section.diameter_m / length_m) ** (1 / 3)
            nu = tape_factors(operating.configuration)[0] * (laminar if re < 2300 else 0.023 * re**0.8 * pr ** (1 / 3))
            self._h = nu * float(bulk.conductivity) / section.diameter_m
            wall_mK_W = section.wall_shape / rig.tube.conductivity_W_mK
            self._effectiveness = self._marched(length_m / (1 / (self._h * section.heated_m) + wall_mK_W), kg_s)

    def _marched(self, conductance_W_K: float, kg_s: float) -> float:
        """The fluid's rise, over the jacket's excess temperature."""
        celsius, table = self._room_C, np.linspace(self._room_C, self._jacket_C, 20)
        capacities = self._fluid.at(table).heat_capacity
        for _ in range(_CELLS):
            step = conductance_W_K / _CELLS / (kg_s * float(np.interp(celsius, table, capacities)))
            celsius += (self._jacket_C - celsius) * min(step / (1 + step / 2), 1)
        return (celsius - self._room_C) / (self._jacket_C - self._room_C)

    def blow(self, re: float) -> None:
        self.set(replace(self._operating, re=re))

    def advance(self, seconds: float, power_W: float, room_C: float) -> np.ndarray:
        self.hottest_C += (self._jacket_C - self.hottest_C) * -math.expm1(-seconds / _JACKET_LAG_s)
        leaving_C = room_C + self._effectiveness * (self.hottest_C - room_C)
        self._outlet_C += (leaving_C - self._outlet_C) * -math.expm1(-seconds / _OUTLET_LAG_s)
        by_role = {"wall": self.hottest_C, "outlet": self._outlet_C}
        return np.array([by_role.get(sensor.role, room_C) for sensor in self._rig.sensors.values()])

    def truth(self) -> dict[str, Any]:
        return {"h": self._h}
