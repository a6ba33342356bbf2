"""Runs a fitted tube on from the present, through any course of power and at any flow."""

from dataclasses import dataclass, fields

import numpy as np

from heatrig.analysis.settling.network import Cases, State
from heatrig.analysis.settling.outlook import FLOW, POWER

_TO_THE_END = np.array([1, 1e2, 1e4, 1e4, 1e4, 1e4, 1e4, 1e4])  # in time constants; each step brings h up to date


@dataclass(frozen=True)
class Foresight:
    """One case of the network. Temperatures are what each sensor would read, and NaN for one that is not read now."""

    cases: Cases
    state: State
    log_h: np.ndarray
    drivers: np.ndarray  # the present ones
    weights: np.ndarray  # (place, sensor)
    gains: np.ndarray
    offset_C: np.ndarray
    time_s: float  # that the state is for

    @property
    def time_constant_s(self) -> float:
        """The rig file's, which is only a scale."""
        return self.cases.network.time_constant_s

    def run(
        self, seconds: np.ndarray, power_W: np.ndarray | float, flow_kg_s: float, state: State | None = None
    ) -> tuple[np.ndarray, State]:
        """Each sensor's mean °C over each step, and the state after the last."""
        drivers, log_h = (np.repeat(each[None], len(seconds), axis=0) for each in (self.drivers, self.log_h))
        drivers[:, POWER], drivers[:, FLOW] = power_W, flow_kg_s
        trace = self.cases.run(state or self.state, seconds, drivers, log_h)
        return self.offset_C + self.gains * (trace.mean_K[:, 0] @ self.weights), trace.end

    def settled(self, power_W: float, flow_kg_s: float) -> tuple[np.ndarray, State]:
        celsius, state = self.run(_TO_THE_END * self.time_constant_s, power_W, flow_kg_s)
        return celsius[-1], state


def best_state(state: State, shares: np.ndarray) -> State:
    """The first case's, moved toward each of the others by its share."""
    parts = (getattr(state, field.name) for field in fields(State))
    return State(*(part[:1] + np.tensordot(shares, part[1:] - part[:1], 1) for part in parts))
