"""Feeds a rig's readings to the filter, and says from its model how far each sensor has still to move."""

import math
from collections.abc import Callable

import numpy as np
from pydantic import ValidationError

from heatrig.channels.calibration import ThermalFit
from heatrig.steady_state.estimate import COVERAGE, MODEL_INPUTS, Estimator, SteadyEstimate
from heatrig.steady_state.history import Binning, History
from heatrig.steady_state.inputs import FLOW, INLET, POWER, ROOM
from heatrig.steady_state.kalman import Kalman, Leg, Measurement, Update
from heatrig.steady_state.model import ThermalModel
from heatrig.steady_state.predictor import Predictor, SteadyState, Unsettled
from heatrig.steady_state.residuals import unexplained

ModelMaker = Callable[[float, float, ThermalFit | None], ThermalModel]  # for a reference temperature and a flow


class Observing:
    bin_s = (14.0, 29.0, 120.0)  # over which rows are averaged: at first, soon after, and at most
    age_shares = (0.5, 0.025)  # of the time since the last change, which give the second and the third
    blind_s = 120.0  # without readings, after which the states must be found again
    usual_air_s = 1500.0  # over which the air is averaged for the controller, to remove a thermostat's cycle
    fewest_bins = 4  # before any estimate
    offset_K = 1.2  # the standard deviation of a sensor's offset, as the converters are sold
    noise_K = 0.3  # of one reading, until some rows have shown it
    most_noise = 300.0  # times the usual process noise. A filter that needs more is not believed
    drift_s = 600.0  # the filter has absorbed most of a drift, so what it missed is extrapolated no further
    drift_share = 0.3  # nor beyond this share of the time since the step, because an early misfit dies quickly
    unforeseen = 0.02  # of the remaining change, for what the model's form misses
    rise_share = 0.001  # of the temperature rise, likewise
    least_u_K = 0.04  # of a final temperature


class Observer(Estimator):
    def __init__(self, make_model: ModelMaker, thermal: ThermalFit | None = None) -> None:
        self._make_model, self._thermal = make_model, thermal
        self._kalman: Kalman | None = None
        self._noise, self._inputs = History(), History()  # of all columns; and since the last change
        self._rows: np.ndarray | None = None  # that have not yet made a bin: time, readings and inputs
        self._trail = np.zeros((0, 1 + MODEL_INPUTS))  # the times and inputs of the last bin
        self._begun_s = self._latest_s = math.inf
        self._air: list[tuple[float, np.ndarray]] = []  # the times and inputs of the latest bins
        self._steady: SteadyState | None = None
        self._rebuilt = self._believed = False

    @property
    def _filter(self) -> Kalman:
        assert self._kalman
        return self._kalman

    @property
    def learnt(self) -> ThermalFit | None:
        """What it has learnt of the rig, for a later run to start from."""
        if not (self._kalman and self._believed and self.predictor()):
            return self._thermal
        try:
            return self._filter.model.parameters.stored(self._filter.z, self._filter.covariance)
        except ValidationError:  # rounding has spoilt the covariance. That must not cost a run its point
            return self._thermal

    def restart(self) -> None:
        """A short break does no harm, and the times or the readings show a long one."""
        self._rows = None
        self.step(same_rig=True)

    def forget(self) -> None:
        """It has been misled, and begins again from the rig file."""
        self._kalman = None

    def step(self, same_rig: bool) -> None:
        self._begun_s, self._inputs, self._rebuilt = math.inf, History(), self._rebuilt or not same_rig

    def add(self, time_s: np.ndarray, values: np.ndarray, inputs: np.ndarray) -> None:
        self._begun_s, self._latest_s = min(self._begun_s, float(time_s[0])), float(time_s[-1])
        rows = np.column_stack([time_s, values, inputs])[np.isfinite(inputs[:, :ROOM]).all(axis=1)]
        rows[:, -1] = np.where(np.isnan(rows[:, -1]), rows[:, INLET - MODEL_INPUTS], rows[:, -1])
        rows = rows if self._rows is None else np.vstack([self._rows, rows])
        while len(rows) and (end := int(np.searchsorted(rows[:, 0], self._bin_end_s(rows[0, 0])))) < len(rows):
            with np.errstate(all="ignore"):
                try:
                    self._take(rows[:end])
                except np.linalg.LinAlgError:
                    self.forget()
            rows = rows[end:]
        self._rows = rows

    def _bin_end_s(self, time_s: float) -> float:
        (first_s, soon_s, most_s), (early, late) = Observing.bin_s, Observing.age_shares
        age_s = time_s - self._begun_s
        return time_s + max(first_s, min(early * age_s, soon_s), min(late * age_s, most_s))

    def _take(self, rows: np.ndarray) -> None:
        if not (self._kalman and np.isfinite(self._filter.z).all()):
            self._reference_C = float(rows[0, -1])
            model = self._make_model(self._reference_C, float(rows[-1, FLOW - MODEL_INPUTS]), self._thermal)
            self._kalman = Kalman(model, *model.prior(Observing.offset_K))
            self._steady, self._inputs, self._believed, self._air = None, History(), False, []
        read_K, updates = rows[:, 1:-MODEL_INPUTS] - self._reference_C, self._filter.updates
        if not (count := np.isfinite(read_K).sum(axis=0))[self._filter.model.on_wall].any():
            return
        self._noise.note_noise(rows[:, 1:])
        trail = np.column_stack([rows[:, 0], rows[:, -MODEL_INPUTS:]])
        trail[:, 1 + INLET :] -= self._reference_C
        time_s, inputs, leg = float(rows[:, 0].mean()), trail[:, 1:].mean(axis=0), None
        if updates and 0 < rows[0, 0] - self._trail[-1, 0] <= self._blind_s:
            leg = self._leg(np.vstack([self._trail, trail]), updates[-1].measurement.time_s, time_s)
        mean_K, variance = np.nansum(read_K, axis=0) / count, self._noise_K**2 / np.maximum(count, 1)
        self._filter.take(Measurement(time_s, inputs, mean_K, variance, count, leg, self._rebuilt))
        self._trail, self._rebuilt = trail, False
        self._air = [*(each for each in self._air if each[0] >= time_s - Observing.usual_air_s), (time_s, inputs)]
        if (since := trail[trail[:, 0] >= self._begun_s]).size:
            self._inputs.add(since[:, 0], since[:, 1:])

    def _leg(self, trail: np.ndarray, from_s: float, to_s: float) -> Leg:
        """Each row stands for the time nearest to it. Nothing says when, between two rows, the power changed."""
        turns_s, span_s = (trail[1:, 0] + trail[:-1, 0]) / 2, to_s - from_s
        shares = np.diff(np.clip([from_s, *turns_s, to_s], from_s, to_s)) / span_s
        unsure_J = (np.diff(trail[:, 1 + POWER]) * np.diff(trail[:, 0]) / 3)[(turns_s > from_s) & (turns_s <= to_s)]
        variance = self._noise.noise[-MODEL_INPUTS:] ** 2 * (shares @ shares)
        variance[[POWER, FLOW]] = unsure_J @ unsure_J / span_s**2, 0
        return Leg(span_s, shares @ trail[:, 1:], variance)

    @property
    def _blind_s(self) -> float:
        """The longest that the rig may go unwatched. A slow logger always leaves it so for a while."""
        leg = self._filter.updates[-1].measurement.leg
        return max(Observing.blind_s, 3 * (leg.seconds if leg else Observing.blind_s))

    @property
    def _noise_K(self) -> np.ndarray:
        unseen_K = Observing.noise_K / (len(self._filter.updates) + 1)
        return np.sqrt(self._noise.noise**2 + self._noise.rounding**2 + unseen_K**2)[:-MODEL_INPUTS]

    def _since(self, seconds: float) -> list[Update]:
        updates = self._filter.updates
        return [each for each in updates if each.measurement.time_s >= updates[-1].measurement.time_s - seconds]

    def predictor(self) -> Predictor | None:
        """Without the air's quick changes, which no controller can follow. None while the filter cannot be believed."""
        if not self._kalman or len((kalman := self._filter).updates) < Observing.fewest_bins:
            return None
        model, last = kalman.model, kalman.updates[-1].measurement
        misled = kalman.noise_scale > Observing.most_noise or not model.parameters.plausible
        if misled or self._latest_s - last.time_s > self._blind_s:
            return None
        z, usual = kalman.z.copy(), np.mean([inputs for _, inputs in self._air], axis=0)
        z[model.at["inputs"]] = *last.inputs[:INLET], *usual[INLET:]
        read = np.any([each.measurement.count for each in list(kalman.updates)[-2:]], axis=0)
        return Predictor(model, z, kalman.covariance.copy(), self._reference_C, read, last.time_s, self._given(last))

    def _given(self, last: Measurement) -> tuple[float, float]:
        later = [] if self._rows is None else [self._rows[:, [0, POWER - MODEL_INPUTS]]]
        trail = np.vstack([self._trail[:, :2], *later])
        edges_s = np.maximum(np.append((trail[1:, 0] + trail[:-1, 0]) / 2, trail[-1, 0]), last.time_s)
        seconds = np.diff(edges_s, prepend=last.time_s)
        return float(trail[:, 1] @ seconds / max(seconds.sum(), 1e-9)), float(seconds.sum())

    def estimate(self, judged: np.ndarray) -> SteadyEstimate | None:
        if not ((now := self.predictor()) and (bins := self._inputs.bins) and (judged := judged & now.read).any()):
            return None
        span_s = now.time_s - self._begun_s
        if (
            min(len(held := self._since(min(span_s, max(Binning.recent_s, span_s / 2)))), len(bins) + 1)
            < Observing.fewest_bins
        ):
            return None
        late = bins.late(self._begun_s)
        now.inputs[:] = np.average(bins.mean[late], axis=0, weights=bins.seconds[late])
        try:
            with np.errstate(all="ignore"):
                self._steady = now.settled(self._steady)
                found = self._estimate(self._steady, held, judged)
        except Unsettled:
            self._steady = None
            return None
        self._believed = True
        return found if np.isfinite(found.u_final[judged]).all() else None

    def _drift_K(self, steady: SteadyState) -> np.ndarray:
        """By `times_s`, how far the sensors will move because the inputs have wandered from their means.

        It is the convolution of those departures with the step responses.
        """
        bins, now, times_s = self._inputs.bins, steady.start, steady.times_s
        assert bins
        steps = np.diff(bins.mean - now.inputs, axis=0, prepend=0, append=0)
        ages_s = np.maximum(now.time_s - bins.edges_s, 0)
        place = np.interp(times_s[:, None] + ages_s, times_s, np.arange(len(times_s)))
        weights = np.maximum(0, 1 - np.abs(place[:, :, None] - np.arange(len(times_s))))
        moved_K = np.einsum("tku,ksu->ts", np.einsum("tek,eu->tku", weights, steps), steady.step_responses)
        return np.asarray(moved_K - moved_K[0])

    def _estimate(self, steady: SteadyState, held: list[Update], judged: np.ndarray) -> SteadyEstimate:
        now, model = steady.start, steady.start.model
        approach_K, (variances, covariance) = steady.approach_K(now.z), steady.covariances()
        swings_K = approach_K - approach_K[0] - self._drift_K(steady)
        away_K = np.abs(swings_K - swings_K[-1])[:, judged].mean(axis=1)
        time_constant_s = float(np.trapezoid(away_K, steady.times_s) / max(away_K.max(), 1e-9))

        # A filter that the readings keep surprising is surer than it should be, until a long hold has borne it out.
        age_s = now.time_s - self._begun_s
        surprise = self._filter.noise_scale ** (1 / (1 + age_s / model.time_constant_s))
        drift_K_s, wander_K = self._unexplained(held, judged)
        missed_K = np.nan_to_num(drift_K_s * min(time_constant_s, Observing.drift_s, Observing.drift_share * age_s))
        unforeseen_K = Observing.unforeseen * np.nan_to_num(swings_K[-1])
        covariance = surprise * covariance + np.outer(missed_K, missed_K) + np.outer(unforeseen_K, unforeseen_K)

        # After an overdrive, a sensor may swing further than where it ends.
        sds_K = np.sqrt(surprise * variances)
        widest = np.argmax(np.nan_to_num(np.abs(swings_K) + COVERAGE * sds_K), axis=0)[None]
        to_go_K, u_K = (np.take_along_axis(each, widest, 0)[0] for each in (swings_K, sds_K))

        # What the readings show beyond the filter's estimate is kept, as far as their noise does not account for it.
        count = np.array([each.measurement.count for each in held])
        rows = np.maximum(count.sum(axis=0), 1)
        residual_K = np.nansum(count * [each.residual_K for each in held], axis=0) / rows
        residual_K *= 1 - 1 / np.maximum(residual_K**2 * rows / (COVERAGE * self._noise_K) ** 2, 1)
        final_C, inlet_C = steady.celsius + residual_K * model.modelled, self._reference_C + float(now.inputs[INLET])
        rise_K = float(np.max(final_C[judged])) - inlet_C
        return SteadyEstimate(
            final=final_C,
            u_final=np.sqrt(np.diag(covariance) + wander_K**2 + self._noise_K**2 / rows + Observing.least_u_K**2),
            to_go=to_go_K,
            u_to_go=np.sqrt(u_K**2 + missed_K**2 + (Observing.rise_share * rise_K) ** 2),
            covariance=covariance,
            wander=wander_K,
            rise_K=rise_K,
            time_constant_s=time_constant_s,
            begun_s=self._begun_s,
            power_W=float(now.inputs[POWER]),
            inlet_C=inlet_C,
        )

    def _unexplained(self, held: list[Update], judged: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The readings' drift and fluctuation against what was predicted before any of them was seen."""
        count, noise_K = np.array([each.measurement.count for each in held]), self._noise_K
        blind_K = np.nan_to_num([each.blind_K[:, age] for age, each in enumerate(held)]) * self._filter.model.modelled
        drift_K_s, wander_K = unexplained(
            np.array([each.measurement.time_s for each in held]),
            np.column_stack([blind_K, blind_K[:, judged].mean(axis=1)]),
            np.column_stack([count, count[:, judged].sum(axis=1)]),
            np.append(noise_K, np.sqrt(np.mean(noise_K[judged] ** 2))),
        )
        return np.maximum(drift_K_s[:-1], drift_K_s[-1] * judged), wander_K[:-1]
