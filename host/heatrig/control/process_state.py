"""What a run knows of its rig at this moment, and of the steady state that a power and a flow would give."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from heatrig.channels.calibration import Calibration
from heatrig.channels.samples import Samples
from heatrig.errors import InputError
from heatrig.experiments.duct.experiment import Duct
from heatrig.experiments.duct.plan import CLEARANCE_K, ROOM_C, Planned, plan_point
from heatrig.experiments.duct.point import DuctPoint, DuctResult, reading_uncertainty
from heatrig.experiments.duct.reduction import reduce_point
from heatrig.experiments.duct.rig import TubeRig
from heatrig.experiments.duct.thermal.solid import Solid
from heatrig.physics.wall_limit import wall_limit
from heatrig.records import Settings, TestPoint
from heatrig.steady_state.estimate import FLOW, INLET, POWER
from heatrig.steady_state.predictor import SteadyState

_ROWS, _SPAN_S, _CALM = 3, 8.0, 0.02  # what counts as now; and the share within which a meter is at rest


@dataclass(frozen=True)
class ProcessState:
    """NaN for what is not being read."""

    power_W: float
    calm: bool  # the power is not on its way somewhere
    flow_kg_s: float
    inlet_C: float
    wall_C: np.ndarray
    ohms: float

    @property
    def hottest_C(self) -> float:
        return float(np.fmax.reduce(self.wall_C))


def _median(rows: np.ndarray) -> np.ndarray:
    return np.asarray(
        np.median(rows, axis=0)
        if np.isfinite(rows).all()
        else np.ma.median(np.ma.masked_invalid(rows), axis=0).filled(np.nan)
    )


class ProcessMonitor:
    def __init__(self, rig: TubeRig, calibration: Calibration, pressure_Pa: float) -> None:
        self._rig, self._calibration, self.walls = rig, calibration, rig.indices("wall")
        limit = wall_limit(rig, pressure_Pa)
        self.ceiling_C = min(limit.celsius, limit.liquid_C) - CLEARANCE_K
        self._solid = Solid(rig, 0.0)
        self._planned = functools.cache(functools.partial(plan_point, rig, 0, 0))

    def estimate(self, test_point: TestPoint) -> Planned:
        """From the rig file alone."""
        return self._planned(test_point.re, test_point.heat_flux_W_m2)

    def time_constant_s(self, test_point: TestPoint) -> float:
        """Likewise. It is the heat that the steady state stores, over its power, and the insulation's own delay."""
        planned = self.estimate(test_point)
        return self._solid.stored_J_K * (planned.wall_C - ROOM_C) / planned.power_W + self._solid.insulation_s

    def state(self, window: Samples, settings: Settings) -> ProcessState:
        latest = window[-max(_ROWS, int(np.sum(window.time_s > window.time_s[-1] - _SPAN_S))) :]
        inputs = Duct(self._rig).model_inputs(latest, settings, self._calibration)
        walls = [i for i in self.walls if self._rig.names[i] not in settings.exclude]
        now = _median(
            np.column_stack([inputs[:, : INLET + 1], latest.column("voltage"), latest.temperature_C[:, walls]])
        )
        power_W, volts = max(float(now[POWER]), 0.0), float(now[INLET + 1])
        calm = bool(np.ptp(inputs[:, POWER]) <= _CALM * power_W + 0.5)
        ohms = volts**2 / power_W if calm and power_W > self._rig.safety.min_power_W else math.nan
        return ProcessState(power_W, calm, float(now[FLOW]), float(now[INLET]), now[INLET + 2 :], ohms)

    def reduced(self, celsius: np.ndarray, power_W: float, flow_kg_s: float, settings: Settings) -> DuctResult | None:
        """What the published method would make of such a point."""
        rig, calibration = self._rig, self._calibration
        point = DuctPoint(
            label="",
            temperature_C=celsius,
            to_go_K=np.zeros(len(celsius)),
            power_W=power_W,
            scatter=reading_uncertainty(rig, calibration, logged=True, trusted=True, volts_and_amps=None, flow="mass"),
            mass_flow_kg_s=flow_kg_s,
            losses=calibration.losses,
            pressure_Pa=settings.pressure_Pa,
            missing={name: "no reading" for name, value in zip(rig.names, celsius, strict=True) if np.isnan(value)},
        )
        try:
            return reduce_point(point, rig, "published")
        except InputError:
            return None

    def power_for(self, test_point: TestPoint, steady: SteadyState, settings: Settings) -> SteadyState:
        """From any steady state at the test point's flow, that which has its heat flux."""
        for _ in range(4):
            power_W, flow_kg_s = steady.start.inputs[[POWER, FLOW]].tolist()
            if not (result := self.reduced(steady.celsius, power_W, flow_kg_s, settings)):
                break
            factor = float(np.clip(test_point.heat_flux_W_m2 / result["heat_flux_W_m2"], 0.5, 2))
            steady = steady.start.at(power_W * factor, flow_kg_s).settled(steady)
            if abs(factor - 1) < 0.03:
                break
        return steady
