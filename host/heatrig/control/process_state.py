"""What a run knows of its rig at this moment, and of the steady state that a power and a flow would give."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from heatrig.channels.calibration import Calibration
from heatrig.channels.samples import Samples
from heatrig.experiments.planner import CLEARANCE_K, Appraisal, Planned
from heatrig.experiments.registry import experiment_of
from heatrig.records import Settings, TestPoint
from heatrig.rig.model import Rig
from heatrig.rig.wall_limit import wall_limit
from heatrig.steady_state.inputs import FLOW, INLET, POWER, ROOM
from heatrig.steady_state.predictor import SteadyState

_ROWS, _SPAN_S, _CALM = 3, 8.0, 0.02  # what counts as now; and the share within which a meter is at rest


@dataclass(frozen=True)
class ProcessState:
    """NaN for what is not being read."""

    power_W: float
    calm: bool  # the power is not on its way somewhere
    flow: float  # in the unit of `Experiment.flow`
    inlet_C: float
    wall_C: np.ndarray
    ohms: float
    room_C: float = math.nan

    def flow_over(self, wanted: float) -> float:
        """Still air is exactly as wanted."""
        return self.flow / wanted if wanted else math.inf if self.flow else 1.0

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
    def __init__(self, rig: Rig, calibration: Calibration, pressure_Pa: float) -> None:
        self._rig, self._calibration, self.walls = rig, calibration, rig.indices("wall")
        limit, self._experiment = wall_limit(rig, pressure_Pa), experiment_of(rig)
        self.ceiling_C = min(limit.celsius, limit.liquid_C) - CLEARANCE_K
        self.planner, self.least_W = self._experiment.planner(), self._experiment.least_W
        self._planned = functools.cache(self.planner.point)

    def estimate(self, test_point: TestPoint) -> Planned:
        """From the rig file alone."""
        return self._planned(test_point.re, test_point.heat_flux_W_m2)

    def time_constant_s(self, test_point: TestPoint) -> float:
        """Likewise."""
        return self.planner.time_constant_s(self.estimate(test_point))

    def state(self, window: Samples, settings: Settings) -> ProcessState:
        latest = window[-max(_ROWS, int(np.sum(window.time_s > window.time_s[-1] - _SPAN_S))) :]
        inputs = self._experiment.model_inputs(latest, settings, self._calibration)
        walls = [i for i in self.walls if self._rig.names[i] not in settings.exclude]
        now = _median(
            np.column_stack([inputs[:, : INLET + 1], latest.column("voltage"), latest.temperature_C[:, walls]])
        )
        power_W, volts = max(float(now[POWER]), 0.0), float(now[INLET + 1])
        calm = bool(np.ptp(inputs[:, POWER]) <= _CALM * power_W + self.least_W / 2)
        ohms = volts**2 / power_W if calm and power_W > 5 * self.least_W else math.nan
        room_C = float(_median(inputs[:, [ROOM]])[0]) if self._rig.indices("ambient") else math.nan
        return ProcessState(power_W, calm, float(now[FLOW]), float(now[INLET]), now[INLET + 2 :], ohms, room_C)

    def appraisal(self, celsius: np.ndarray, power_W: float, flow: float, settings: Settings) -> Appraisal | None:
        return self.planner.appraisal(celsius, power_W, flow, self._calibration, settings)

    def power_for(self, test_point: TestPoint, steady: SteadyState, settings: Settings) -> SteadyState:
        """From any steady state at the test point's flow, that which has its heat flux."""
        for _ in range(4):
            power_W, flow = steady.start.inputs[[POWER, FLOW]].tolist()
            if not (found := self.appraisal(steady.celsius, power_W, flow, settings)):
                break
            factor = float(np.clip(test_point.heat_flux_W_m2 / found.flux_W_m2, 0.5, 2))
            steady = steady.start.at(power_W * factor, flow).settled(steady)
            if abs(factor - 1) < 0.03:
                break
        return steady
