"""Fits the tube's network to its readings, driven by the measured power, flow and inlet."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from heatrig.channels.calibration import ThermalFit
from heatrig.experiments.duct.rig import TubeRig
from heatrig.experiments.duct.thermal.network import NAMES, Cases, Network, State
from heatrig.experiments.duct.thermal.probes import Probes
from heatrig.experiments.duct.thermal.projection import Fitted, Projection, Record, slopes
from heatrig.rig.sections import Sensor
from heatrig.steady_state.estimate import FLOW, INLET, MODEL_INPUTS, POWER, ROOM, Model, SteadyEstimate
from heatrig.steady_state.history import Binning, Bins, History

_STRETCHES = 3  # that are fitted together; an older one leaves only what was learnt from it
_START = slice(
    len(NAMES), len(NAMES) + 4
)  # the wall's level and slope at first, the insulation's lack, the room's past
_H = slice(_START.stop, _START.stop + _STRETCHES)  # each stretch's own ln h, over that of the one before
_LEVELS = [NAMES.index("log_forced"), NAMES.index("log_buoyant")]


class BatchFit:
    same_h = 0.015  # the standard deviation of the change in ln h, when only the power is new
    new_flow_h = 0.15  # and for each factor of e in the flow
    new_rig_h = 0.25  # and when the angle or the calming section is new
    shortest_s = 120.0  # of a stretch, before any estimate
    fewest_bins = 8  # likewise
    narrowest_s = 15.0  # of a bin, because the model has no quicker mode
    passes = 3  # of Gauss-Newton, from the last fit
    settled_chi2 = 30.0  # that a last, linear, step may gain
    probe = 1e-3  # of a parameter's standard deviation, for finite differences
    forgetting = 4.0  # times the variance of what is carried on to other conditions
    least_sd = 0.04  # of the prior's standard deviation, which is added to that
    noise_K2_per_K = 2e-4  # the process noise, a random walk for what the network misses, by kelvin of change
    noise_K2_per_s = 5e-7  # and by second
    most_noise = 300.0  # times that. A fit that needs more is not believed
    most_sds = 7.0  # nor is one with a parameter this far from its prior


@dataclass(frozen=True)
class FittedParameters:
    """In the order of network.NAMES."""

    mean: np.ndarray
    covariance: np.ndarray

    @classmethod
    def of(cls, thermal: ThermalFit | None) -> Self | None:
        fits = thermal and tuple(thermal.mean) == NAMES
        return cls(np.array(list(thermal.mean.values())), np.array(thermal.covariance)) if thermal and fits else None

    def stored(self) -> ThermalFit:
        return ThermalFit(
            mean={name: float(f"{value:.6g}") for name, value in zip(NAMES, self.mean, strict=True)},
            covariance=[[float(f"{value:.8g}") for value in row] for row in (self.covariance + self.covariance.T) / 2],
        )


@dataclass(frozen=True)
class _Stretch:
    bins: Bins
    h_sd: float


class TubeModel(Model):
    """`sensors` says what each column is, and `offset_K` how far the readings may be off."""

    def __init__(
        self, rig: TubeRig, sensors: Sequence[Sensor], offset_K: float, thermal: ThermalFit | None = None
    ) -> None:
        self._rig, self._sensors, self._offset_K = rig, sensors, offset_K
        self._network: Network | None = None
        self._learnt = FittedParameters.of(thermal)
        self._is_first = self._learnt is None
        self._seen_s, self._has_come_far = -math.inf, False
        self._posterior: np.ndarray | None = None
        self.restart()

    @property
    def learnt(self) -> ThermalFit | None:
        return self._learnt.stored() if self._learnt else None

    def restart(self) -> None:
        if self._posterior is not None:
            self._carry_on()
        self._past: list[_Stretch] = []
        self._history, self._same_rig = History(BatchFit.narrowest_s), True
        self._origin: State | None = None  # None: as the first readings have it
        self._fresh, self._process_noise = True, 1.0

    def add(self, time_s: np.ndarray, values: np.ndarray, inputs: np.ndarray) -> None:
        """What the rig did while an input went unmeasured cannot be modelled, so the record begins after that."""
        seen_s = np.maximum.accumulate(np.where(np.isnan(inputs[:, :ROOM]).any(axis=1), self._seen_s, time_s))
        self._seen_s, rows = float(seen_s[-1]), slice(None)
        if (blind := time_s - seen_s > BatchFit.shortest_s).any():
            self.restart()
            rows = slice(int(np.flatnonzero(blind)[-1]) + 1, None)
        if len(time_s[rows]):
            self._history.add(time_s[rows], np.hstack([values, inputs])[rows])

    def step(self, same_rig: bool) -> None:
        bins, self._is_first = self._history.bins, self._is_first and not self._has_come_far
        if bins and self._past and bins.last_s[-1] - bins.first_s[0] < BatchFit.shortest_s:
            # An operator takes a while to settle on a setting. Those moments belong with the stretch before.
            self._past[-1] = replace(self._past[-1], bins=self._past[-1].bins + bins.thinned(math.inf))
            same_rig &= self._same_rig
        elif bins:
            self._past.append(_Stretch(bins.thinned(Binning.coarse, 2.0), self._h_sd(bins)))
        self._history, self._same_rig = History(BatchFit.narrowest_s), same_rig
        if len(self._past) >= _STRETCHES or sum(len(each.bins) for each in self._past) > 150:
            self._forget_oldest()

    def _h_sd(self, bins: Bins) -> float:
        if not self._past:
            return BatchFit.same_h
        flows = (max(np.nan_to_num(each.level[FLOW - MODEL_INPUTS]), 1e-9) for each in (bins, self._past[-1].bins))
        return math.hypot(
            BatchFit.same_h,
            BatchFit.new_flow_h * min(abs(math.log(next(flows) / next(flows))), 3),
            BatchFit.new_rig_h * (not self._same_rig),
        )

    def _carry_on(self) -> None:
        assert self._posterior is not None and self._network
        n, sd = len(NAMES), self._network.handbook_prior()[1]
        self._mean, self._covariance = self._best[:n].copy(), widened(self._posterior[:n, :n], sd)
        self._posterior = None

    def _forget_oldest(self) -> None:
        record = self._record(self._past[:1]) if not self._fresh else None
        if record is None:  # nothing has been fitted, so the next stretch must say for itself how it began
            self._past, self._origin, self._fresh = self._past[1:], None, True
            return
        cases, state, log_h = self._setup(self._best[None], record)
        self._origin, self._past = cases.run(state, record.seconds, record.inputs, log_h).end, self._past[1:]
        levels = np.cumsum(self._best[_H])
        self._best[_LEVELS] += levels[1]
        self._best[_START], self._best[_H] = 0, [0, *self._best[_H][2:], 0]
        self._past[0] = replace(self._past[0], h_sd=BatchFit.same_h)
        if self._posterior is not None:
            self._carry_on()
        else:
            self._mean = self._best[: len(NAMES)].copy()

    def _record(self, stretches: Sequence[_Stretch]) -> Record | None:
        bins = sum((each.bins for each in stretches[1:]), stretches[0].bins)
        filled = bins.filled()
        inputs = filled[:, -MODEL_INPUTS:]
        inputs[:, ROOM] = np.where(np.isnan(inputs[:, ROOM]), inputs[:, INLET], inputs[:, ROOM])
        if np.isnan(inputs).any():
            return None
        if not self._network:
            self._reference_C = float(inputs[0, ROOM])
            self._begin(Network(self._rig, self._reference_C))
        inputs[:, INLET:] -= self._reference_C
        stretch = np.repeat(np.arange(len(stretches)), [len(each.bins) for each in stretches])
        return Record(
            bins.columns(slice(-MODEL_INPUTS)),
            bins.seconds,
            inputs,
            stretch,
            filled[:, :-MODEL_INPUTS] - self._reference_C,
        )

    def _begin(self, network: Network) -> None:
        self._network, self._probes = network, Probes(self._rig, self._sensors, network.x)
        self._mean, sd = network.handbook_prior()
        self._covariance = np.diag(sd**2)
        if self._learnt:  # at what flow and angle, nothing says
            self._mean, self._covariance = self._learnt.mean.copy(), widened(self._learnt.covariance, sd)
            self._covariance[np.ix_(_LEVELS, _LEVELS)] += BatchFit.new_rig_h**2 * (1 + np.eye(2)) / 2

    def _first_wall_K(self, record: Record) -> np.ndarray:
        """A rig that reads no warmer than its sensors' errors is taken as cold."""
        assert self._network
        wall_K = self._probes.wall_profile(record.rise_K[0])
        cold = abs(wall_K @ self._network.share - record.inputs[0, INLET]) < 1 + 2 * self._offset_K
        return np.full(len(wall_K), record.inputs[0, INLET]) if cold else wall_K

    def _setup(self, parameters: np.ndarray, record: Record) -> tuple[Cases, State, np.ndarray]:
        assert self._network
        cases = self._network.cases(parameters)
        level, slope, lack, room = parameters[:, _START].T[:, :, None]
        off_K = level + slope * (self._network.x - 0.5)
        if origin := self._origin:
            modes_K = origin.modes_K * (1 - lack[:, :, None]) + off_K[:, :, None]
            state = State(
                origin.wall_K + off_K,
                modes_K,
                origin.room_modes_K + room,
                origin.heater_W + 0 * room,
                origin.excess_K + 0 * room,
            )
        else:
            wall_K = self._first_wall_K(record)
            state = cases.start(
                wall_K + off_K, lack, record.inputs[0, ROOM] + room, record.inputs[0, POWER] * (np.ptp(wall_K) > 0)
            )
        return cases, state, np.cumsum(parameters[:, _H], axis=1).T[record.stretch]

    def _prior(self, stretches: Sequence[_Stretch]) -> tuple[np.ndarray, np.ndarray]:
        start = (0.2, 0.4, 0.01, 0.1) if self._origin else (1 + self._offset_K, 1 + self._offset_K, 0.4, 0.4)
        own_h = [*(each.h_sd for each in stretches), *[BatchFit.same_h] * _STRETCHES][:_STRETCHES]
        mean = np.concatenate([self._mean, np.zeros(_H.stop - len(NAMES))])
        return mean, block_diag(self._covariance, np.diag(np.square([*start, *own_h])))

    def estimate(self, judged: np.ndarray) -> SteadyEstimate | None:
        bins = self._history.bins
        if not bins or len(bins) < BatchFit.fewest_bins or bins.last_s[-1] - bins.first_s[0] < BatchFit.shortest_s:
            return None
        stretches = [*self._past, _Stretch(bins, self._h_sd(bins))]
        record = self._record(stretches)
        if record is None or not (usable := record.bins.usable(len(bins)))[judged].any():
            return None
        usable |= (self._probes.follows(INLET) | self._probes.follows(ROOM)) & record.bins.usable(2)
        record = replace(record, rise_K=np.where(usable, record.rise_K, np.nan))
        mean, covariance = self._prior(stretches)
        if self._fresh:
            self._best, self._fresh = mean.copy(), False
        with np.errstate(all="ignore"):
            fit = self._fit(record, mean, covariance)
        judged = judged & usable
        if fit is None:  # it has run away; the next starts from the prior again
            self._best, self._posterior, self._process_noise = mean.copy(), None, 1.0
            return None
        projection = Projection(record, fit, self._probes, self._reference_C)
        estimate = projection.estimate(judged, self._history.noise[:-MODEL_INPUTS], self._is_first)
        if not self._is_plausible or projection.is_contradicted(estimate, judged):
            return None
        n = len(NAMES)
        self._learnt = FittedParameters(self._best[:n].copy(), fit.posterior[:n, :n])
        self._has_come_far = bool(
            np.max(np.abs(estimate.to_go[judged])) < 0.2 * abs(estimate.rise_K) and estimate.rise_K > 5
        )
        return estimate

    @property
    def _is_plausible(self) -> bool:
        """A fit that needs absurd values, or still misses, says that the rig is not what its file describes."""
        assert self._network
        mean, sd = self._network.handbook_prior()
        return (
            self._process_noise < BatchFit.most_noise
            and np.max(np.abs(self._best[: len(NAMES)] - mean) / sd) < BatchFit.most_sds
        )

    def _fit(self, record: Record, mean: np.ndarray, covariance: np.ndarray) -> Fitted | None:
        """Gauss-Newton from the last fit: θ ← θ + (JᵀJ + P⁻¹)⁻¹ (Jᵀr − P⁻¹ (θ − θ₀)).

        r and J are the whitened residuals and their Jacobian, and θ₀ and P the prior's mean and covariance.
        """
        sd, precision = np.sqrt(np.diag(covariance)), np.linalg.inv(covariance)
        now, noise_K = int(np.searchsorted(record.stretch, record.stretch[-1])), self._history.noise[:-MODEL_INPUTS]
        channels = self._probes.channels(record.rise_K, record.bins.count, noise_K, self._offset_K)
        last_step, damping = 0 * sd, 1.0
        for _ in range(BatchFit.passes if self._posterior is not None else 3 * BatchFit.passes):
            cases, state, log_h = self._setup(self._best + np.vstack([0 * sd, np.diag(sd * BatchFit.probe)]), record)
            before = cases.run(state, record.seconds[:now], record.inputs[:now], log_h[:now])
            present = cases.run(before.end, record.seconds[now:], record.inputs[now:], log_h[now:])
            places_K = np.concatenate([before.mean_K, present.mean_K])
            if not np.isfinite(places_K).all():
                return None
            whitened = []
            for channel in channels:
                modelled = places_K @ channel.weights
                moved_K = np.cumsum(np.abs(np.diff(channel.rise_K, prepend=channel.rise_K[0])))
                walked = (
                    self._process_noise
                    * channel.noise_scale
                    * (BatchFit.noise_K2_per_K * moved_K + BatchFit.noise_K2_per_s * np.cumsum(record.seconds))
                )
                errors = np.minimum.outer(walked, walked) + channel.errors(modelled[:, 0])
                table = np.column_stack([channel.rise_K - modelled[:, 0], slopes(modelled, sd * BatchFit.probe)])
                whitened.append(solve_triangular(np.linalg.cholesky(errors), table, lower=True, check_finite=False))
            misfit, jacobian = np.vstack(whitened)[:, 0], np.vstack(whitened)[:, 1:]
            information = jacobian.T @ jacobian + precision
            self._posterior = np.linalg.inv(information)
            step = self._posterior @ (jacobian.T @ misfit - precision @ (self._best - mean))
            size = float(np.max(np.abs(step[: len(NAMES)]) / self._first_sd))
            damping /= 2 if step @ precision @ last_step < 0 else 1  # it is swinging to and fro
            self._best = self._best + (last_step := step * min(damping, 0.7 / max(size, 1e-9)))
            self._process_noise = float(
                np.clip(self._process_noise * np.clip(np.mean((misfit - jacobian @ step) ** 2) / 0.8, 0.7, 2), 1, 1e4)
            )
            if size < 0.4 and step @ information @ step < BatchFit.settled_chi2:
                break
        posterior = np.linalg.inv(information)
        return Fitted(cases, before.end, present.end, places_K, log_h, sd * BatchFit.probe, step, posterior, now)

    @property
    def _first_sd(self) -> np.ndarray:
        assert self._network
        return self._network.handbook_prior()[1]


def widened(covariance: np.ndarray, first_sd: np.ndarray) -> np.ndarray:
    """What was learnt is trusted less in other conditions, but never much less than the rig file was."""
    wider = BatchFit.forgetting * covariance + np.diag((BatchFit.least_sd * first_sd) ** 2)
    return np.linalg.inv(np.linalg.inv(wider) + np.diag(first_sd**-2) / 2)
