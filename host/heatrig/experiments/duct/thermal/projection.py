"""Runs a fitted tube on from the present to its steady state."""

from dataclasses import dataclass

import numpy as np

from heatrig.experiments.duct.thermal.network import Cases, State
from heatrig.experiments.duct.thermal.probes import Probes
from heatrig.steady_state.estimate import COVERAGE, FLOW, INLET, POWER, ROOM, SteadyEstimate
from heatrig.steady_state.history import Bins
from heatrig.steady_state.residuals import unexplained


class Projecting:
    future = 2.0 ** np.arange(-3, 9)  # the steps to the steady state, in time constants
    unforeseen = 0.025  # of the remaining change, added to its uncertainty for what the network misses
    unforeseen_at_end = 0.027  # and more at the tube's ends, whose fittings show late
    least_u_K = 0.04  # of a final temperature
    near_K = 4.0  # further from the end, the drift is too small a part to be worth removing
    contradicted_K = 1.0  # a larger change that the model misses contradicts it
    slowest = 30.0  # in the rig file's time constants: a flat wall with more to go than that implies contradicts it


@dataclass(frozen=True)
class Record:
    """The stretches that are being fitted, joined."""

    bins: Bins
    seconds: np.ndarray
    inputs: np.ndarray
    stretch: np.ndarray  # by bin
    rise_K: np.ndarray


@dataclass(frozen=True)
class Fitted:
    """The last pass of a fit. Its first case is the parameters before `step`, and the others probe each in turn."""

    cases: Cases
    opening: State  # of the present stretch
    end: State
    places_K: np.ndarray
    log_h: np.ndarray
    probe: np.ndarray
    step: np.ndarray
    posterior: np.ndarray
    now: int  # the present stretch's first bin


def slopes(by_case: np.ndarray, probe: np.ndarray) -> np.ndarray:
    """The cases lie along the last axis."""
    return np.asarray((by_case[..., 1:] - by_case[..., :1]) / probe)


class Projection:
    """The conditions that it holds are the mean power and air of the stretch's later half, and the present flow."""

    def __init__(self, record: Record, fit: Fitted, probes: Probes, reference_C: float) -> None:
        self._record, self._fit, self._probes, self._reference_C = record, fit, probes, reference_C
        bins, self._begun_s = record.bins, float(record.bins.first_s[fit.now])
        self._late, self._recent = bins.late(self._begun_s), bins.recent() & (bins.time_s >= self._begun_s)
        self._weight = self._recent * record.seconds / (self._recent @ record.seconds)
        self._held = np.average(record.inputs[self._late], axis=0, weights=record.seconds[self._late])
        self._held[FLOW] = self._weight @ record.inputs[:, FLOW]
        stepped_K = fit.places_K[:, 0] + slopes(fit.places_K.transpose(0, 2, 1), fit.probe) @ fit.step
        self._gain = probes.gains(record.rise_K, stepped_K @ probes.weights)
        self._residual_K = (record.rise_K - self._gain * (stepped_K @ probes.weights))[self._late]
        self._present_K = np.tensordot(self._weight, fit.places_K, 1)
        self._present_C = reference_C + self._weight @ record.rise_K
        for which in (INLET, ROOM):
            self._present_C += probes.follows(which) * (self._held - self._weight @ record.inputs)[which]

    def _run(self, state: State, seconds: np.ndarray) -> np.ndarray:
        inputs, log_h = (np.tile(each, (len(seconds), 1)) for each in (self._held, self._fit.log_h[-1]))
        return self._fit.cases.run(state, seconds, inputs, log_h).mean_K

    def _at_sensors(self, change_K: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From (case, place): the best value, and its standard uncertainty."""
        fit, read_K = self._fit, self._gain * (change_K @ self._probes.weights)
        by_parameter = slopes(read_K.T, fit.probe)
        return read_K[0] + by_parameter @ fit.step, np.sqrt(np.sum(by_parameter @ fit.posterior * by_parameter, axis=1))

    def _slope_K_s(self, late_K: np.ndarray, judged: np.ndarray) -> float:
        bins = self._record.bins[self._late]
        return abs(float(np.polyfit(bins.time_s, late_K[:, judged].mean(axis=1), 1, w=np.sqrt(bins.rows))[0]))

    def is_contradicted(self, estimate: SteadyEstimate, judged: np.ndarray) -> bool:
        """Whether the wall has lately moved quite otherwise than the model has, or is flat with far to go."""
        missed_K_s, read_K_s = (self._slope_K_s(a, judged) for a in (self._residual_K, self._record.rise_K[self._late]))
        far_K = Projecting.near_K + read_K_s * Projecting.slowest * self._fit.cases.network.time_constant_s
        too_cold = missed_K_s > max(read_K_s, Projecting.contradicted_K / float(self._record.seconds[self._late].sum()))
        return too_cold or bool(np.mean(np.abs(estimate.to_go[judged])) > far_K)

    def estimate(self, judged: np.ndarray, noise_K: np.ndarray, is_first: bool) -> SteadyEstimate:
        """In a tube's first transient, its fittings show late."""
        record, fit, probes, bins = self._record, self._fit, self._probes, self._record.bins
        future_s = Projecting.future * fit.cases.network.time_constant_s
        future_K = self._run(fit.end, future_s)
        own, u_own = to_go, u_to_go = self._at_sensors(future_K[-1] - self._present_K)
        if np.max(np.abs(to_go[judged])) < Projecting.near_K:
            undisturbed_K = self._run(fit.opening, np.append(record.seconds[fit.now :], 1.0))[-1]
            own, u_own = self._at_sensors(future_K[-1] - undisturbed_K)
        away_K = np.abs((future_K[-1, 0] - future_K[:, 0]) @ probes.weights[:, judged]).mean(axis=1)
        time_constant_s = float(np.clip(away_K @ future_s / max(away_K[0], 1e-9), 30, future_s[-4]))

        # What the model has lately failed to follow may go on for as long as the rig remembers.
        drift_K_s, wander_K = unexplained(bins.time_s[self._late], self._residual_K, bins.count[self._late], noise_K)
        drift_K_s = np.maximum(drift_K_s, self._slope_K_s(self._residual_K, judged))
        missed_K = drift_K_s * min(time_constant_s, 2 * (bins.time_s[-1] - self._begun_s))
        scatter_K = noise_K / np.sqrt(np.maximum(bins.count[self._recent].sum(axis=0), 1))
        unforeseen = (
            Projecting.unforeseen * probes.noise_scale + Projecting.unforeseen_at_end * probes.at_end * is_first
        ) * to_go
        final_C, inlet_C = self._present_C + to_go, self._reference_C + float(self._held[INLET])
        return SteadyEstimate(
            final=final_C,
            u_final=np.sqrt(
                u_to_go**2 + unforeseen**2 + missed_K**2 + wander_K**2 + scatter_K**2 + Projecting.least_u_K**2
            ),
            to_go=np.where(np.isnan(final_C), np.nan, own),
            margin=COVERAGE * np.hypot(u_own, missed_K),
            wander=wander_K,
            rise_K=float(np.max(final_C[judged])) - inlet_C,
            time_constant_s=time_constant_s,
            begun_s=self._begun_s,
            power_W=float(self._held[POWER]),
            inlet_C=inlet_C,
        )
