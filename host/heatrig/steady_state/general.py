"""The model for a record with no rig behind it: it finds the latest transient, and carries each column to its end."""

import math
from collections import deque

import numpy as np

from heatrig.steady_state.criterion import remaining_K
from heatrig.steady_state.estimate import COVERAGE, Estimator, SteadyEstimate
from heatrig.steady_state.history import Binning, Bins, History
from heatrig.steady_state.inputs import InputKind, ModelInputs, heated_surface_inputs
from heatrig.steady_state.modes import Drift, extrapolate
from heatrig.steady_state.residuals import unexplained


class General:
    shortest_s = 100.0  # of record, before any estimate
    fewest_bins = 8  # likewise
    opening_share = 0.08  # of a transient that is not fitted, because its quickest lags say nothing of its end
    floor_K = 0.015  # the least standard deviation of a bin's mean
    to_go_share = 0.02  # of the remaining change, added to its uncertainty for what the model's form misses
    rise_share = 0.0015  # of the temperature rise, likewise
    least_u_K = 0.06  # likewise
    fresh_K = 2.0  # a change must exceed this, and the next two, to be a new transient
    fresh_share = 0.08  # of the record's range
    fresh_sds = 10.0  # standard deviations of the fluctuation
    kept_wanders = 40  # estimates of that
    unlogged_room_K = 0.16  # the standard uncertainty that a room which is not logged adds
    moving_air_K = 0.5  # a room that moves less changes no verdict
    calm_s = 3600.0  # without a fluctuation, after which an earlier one is forgotten
    controlled_s = 150.0  # of repeated changes of power, which show that a controller is making them
    rested_s = 1200.0  # without a change, before the power is taken as constant again


class GeneralModel(Estimator):
    """`slowest_s` is the longest time constant that a record which has shown no transient may be hiding.

    What an overdrive has left in the insulation shows only slowly, so a `driven` tube has to rest after each step.
    """

    def __init__(self, slowest_s: float, has_inlet: bool = True, inputs: ModelInputs | None = None) -> None:
        self.inputs = inputs or heated_surface_inputs()
        self.slowest_s, self._has_inlet, self.driven = slowest_s, has_inlet, False
        self._first: np.ndarray | None = None
        self._wanders = deque([(math.inf, 0.0)], General.kept_wanders)  # each estimate's time, and its fluctuation
        self._range_K = self._restless_s = self._now_s = 0.0
        self._stepped_s = -math.inf
        self.restart()

    def restart(self) -> None:
        self._history = History()

    def step(self, same_rig: bool) -> None:
        """A power that is moved again and again is a controller's. It follows the temperature, and explains nothing."""
        quiet_s, self._stepped_s = self._now_s - self._stepped_s, self._now_s
        if self.driven or quiet_s > (General.rested_s if self._controlled else General.controlled_s):
            self._restless_s = 0.0
        else:
            self._restless_s += quiet_s
        if not self._controlled:
            self.restart()

    @property
    def _controlled(self) -> bool:
        return self._restless_s > General.controlled_s

    def add(self, time_s: np.ndarray, values: np.ndarray, inputs: np.ndarray) -> None:
        if self._first is None:
            self._first, self._first_s = np.fmin.reduce(values[:3]), float(time_s[0])
        self._now_s = float(time_s[-1])
        self._history.add(time_s, np.hstack([values, inputs]), pieces=4)

    def estimate(self, judged: np.ndarray) -> SteadyEstimate | None:
        bins = None if self.driven and self._now_s - self._stepped_s < General.rested_s else self._long_enough()
        if not bins or not (usable := bins.columns(slice(-len(self.inputs))).usable(len(bins)))[judged].any():
            return None
        chosen = np.flatnonzero(usable & judged)
        assert self._first is not None
        self._range_K = max(
            self._range_K,
            float(np.fmax.reduce(np.abs(bins.level[: -len(self.inputs)] - self._first)[chosen], initial=0)),
        )
        self._history.drop_before(self._new_transient_s(bins.columns(chosen), self._history.noise[chosen]))
        if not (bins := self._long_enough()):
            return None
        usable &= bins.columns(slice(-len(self.inputs))).usable(len(bins))
        begun_s = float(bins.first_s[0])
        fitted = bins.since(begun_s + General.opening_share * np.ptp(bins.edges_s))
        # A room sensor may be near a door or a window that the rig does not feel, so a fit without it competes.
        air_C = self.inputs.first(InputKind.INLET, fitted.filled()[:, -len(self.inputs) :])
        moves = not self._has_inlet and np.ptp(air_C) > General.moving_air_K
        estimate = min(
            (
                self._fit(fitted, usable, judged, begun_s, follows_air)
                for follows_air in (True, False)[: 1 + int(moves)]
            ),
            key=lambda each: np.nanmax(np.maximum(remaining_K(each), COVERAGE * each.wander)[judged], initial=0),
        )
        if np.nanmax(estimate.wander[chosen], initial=0) > 0.1 and np.ptp(bins.edges_s) > 2 * General.calm_s:
            self._forget_a_past_upset(bins.columns(chosen))
        self._wanders.append((self._now_s, float(np.nanmax(estimate.wander[chosen], initial=0))))
        return estimate

    def _long_enough(self) -> Bins | None:
        bins = self._history.bins
        return (
            bins if bins and len(bins) >= General.fewest_bins and np.ptp(bins.edges_s) >= General.shortest_s else None
        )

    def _new_transient_s(self, bins: Bins, noise_K: np.ndarray) -> float:
        """A decay only slows. Where a column speeds up or turns back, and goes far, an input that is not logged was
        changed. The fit starts after the last such change."""
        filled, apart_s = bins.filled(), np.maximum(np.diff(bins.time_s), 1e-3)[:, None]
        self._range_K = max(self._range_K, float(np.ptp(filled, axis=0).max()))
        least_wander_K = min((wander_K for _, wander_K in self._wanders if wander_K), default=0.0)
        variance = noise_K**2 / np.maximum(bins.count, 1) + General.floor_K**2 + least_wander_K**2
        rate, sd = np.diff(filled, axis=0) / apart_s, 3 * np.sqrt(variance[1:] + variance[:-1]) / apart_s
        surely, columns = np.abs(rate) - sd, np.arange(filled.shape[1])
        for calm in range(len(rate) - 2, -1, -1):
            # A misfit to the change itself looks like a fluctuation, so only the fluctuation before it counts.
            before = [wander_K for time_s, wander_K in self._wanders if time_s <= bins.time_s[calm]]
            wander_K = min(before[-1] if before else self._wanders[-1][1], 1.0)
            least_K = max(General.fresh_K, General.fresh_share * self._range_K, General.fresh_sds * wander_K)
            fastest = calm + 1 + np.argmax(surely[calm + 1 :], axis=0)
            direction = np.sign(rate[fastest, columns])
            onward = np.max(direction * rate[max(calm - 2, 0) : calm + 1], axis=0)
            quickens = surely[fastest, columns] > np.maximum(2 * (onward + sd[calm]), 0)
            coasting_K = np.outer(bins.time_s[calm + 1 :] - bins.time_s[calm + 1], np.maximum(onward + sd[calm], 0))
            beyond_K = np.max(direction * (filled[calm + 1 :] - filled[calm + 1]) - coasting_K, axis=0)
            if (changed := quickens & (beyond_K > least_K)).any():
                return float(bins.time_s[fastest[changed].max() + 1])
        return -math.inf

    def _forget_a_past_upset(self, bins: Bins) -> None:
        """Wander that has stopped for as long again as it is remembered says nothing of the present."""
        late = bins.since(bins.last_s[-1] - max(General.calm_s, np.ptp(bins.edges_s) / 3))
        if np.ptp(late.filled()[late.rows >= np.median(late.rows)], axis=0).max() < self._wanders[-1][1]:
            self._history.drop_before(late.time_s[0])

    def _fit(
        self, bins: Bins, usable: np.ndarray, judged: np.ndarray, begun_s: float, follows_air: bool
    ) -> SteadyEstimate:
        assert self._first is not None
        filled, seconds = bins.filled(), bins.seconds
        celsius, inputs, count = (
            filled[:, : -len(self.inputs)][:, usable],
            filled[:, -len(self.inputs) :],
            bins.count[:, : -len(self.inputs)][:, usable],
        )
        noise_K, rounding_K = (
            each[: -len(self.inputs)][usable] for each in (self._history.noise, self._history.rounding)
        )
        late = bins.late(bins.first_s[0])
        held = np.average(inputs[late], axis=0, weights=seconds[late])
        if self._controlled:
            held[self.inputs.places(InputKind.POWER)] = np.nan
        if not follows_air:
            held[self.inputs.places(InputKind.INLET)] = np.nan
        inlet_C = float(self.inputs.first(InputKind.INLET, held))
        rise_K = np.nan_to_num(celsius[-1] - (self._first[usable] if np.isnan(inlet_C) else inlet_C))

        # The column that moves most after the opening has the time constant that matters.
        leader = int(np.argmax(np.ptp(celsius[len(celsius) // 4 :], axis=0) * judged[usable]))
        white = np.median(noise_K**2 / np.maximum(count, 1) + rounding_K**2 + (count == 0), axis=1) + General.floor_K**2
        # A rig that has been seen to move and slow down has shown how long it remembers.
        shown = self._range_K > General.fresh_K
        slowest_s = min(self.slowest_s, float(bins.last_s[-1]) - self._first_s) if shown else self.slowest_s
        found = extrapolate(bins, celsius, white, _drifts(self.inputs, inputs, held, rise_K), slowest_s, leader)
        rise_K = rise_K + found.final - celsius[-1]
        floor = (
            (General.to_go_share * found.to_go) ** 2
            + (General.rise_share * rise_K) ** 2
            + General.least_u_K**2
            + rounding_K**2
        )
        floor += General.unlogged_room_K**2 * np.isnan(inlet_C)

        def by_column(values: np.ndarray) -> np.ndarray:
            spread = np.full(len(usable), np.nan)
            spread[usable] = values
            return spread

        # A slow mode can hide behind a quick one, so the readings that a point averages must be level themselves.
        moved_K = _recent_change_K(bins, celsius, count, noise_K)
        to_go_K = np.copysign(np.maximum(moved_K, np.abs(found.to_go)), found.to_go)
        error_K = np.nan_to_num(by_column(np.hypot(found.u_to_go, General.to_go_share * found.to_go)))
        return SteadyEstimate(
            final=by_column(found.final),
            u_final=by_column(np.sqrt(found.u_final**2 + found.wander**2 + floor)),
            to_go=by_column(to_go_K),
            u_to_go=by_column(found.u_to_go),
            covariance=np.outer(error_K, error_K),
            wander=by_column(found.wander),
            rise_K=float(np.abs(rise_K[judged[usable]]).max(initial=0)),
            time_constant_s=found.time_constant_s,
            begun_s=begun_s,
            power_W=float(self.inputs.first(InputKind.POWER, held)),
            inlet_C=inlet_C,
        )


def _recent_change_K(bins: Bins, celsius: np.ndarray, count: np.ndarray, noise_K: np.ndarray) -> np.ndarray:
    """By column, over the last three minutes, beyond what the noise accounts for."""
    recent = bins.time_s >= min(bins.last_s[-1] - Binning.recent_s, bins.time_s[-3])
    return unexplained(bins.time_s[recent], celsius[recent], count[recent], noise_K)[0] * Binning.recent_s


def _drifts(declared: ModelInputs, inputs: np.ndarray, held: np.ndarray, rise_K: np.ndarray) -> list[Drift]:
    """The rise goes with the power and somewhat against the flow, and everything follows the inlets."""
    found = []
    inlets = declared.places(InputKind.INLET)
    for place in inlets:
        found.append(Drift(inputs[:, place] - held[place], np.ones(len(rise_K)) / len(inlets), 0.4))
    exponents = {InputKind.POWER: 1.0, InputKind.FLOW: -0.4, InputKind.OTHER: 0.0}
    for place in declared.settings:
        if held[place] > 0:
            gain = exponents[declared[place].kind] * rise_K
            found.append(Drift(inputs[:, place] / held[place] - 1, gain, 0.5 * float(np.abs(rise_K).max())))
    return [drift for drift in found if np.isfinite(drift.departure).all()]
