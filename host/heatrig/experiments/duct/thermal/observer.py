"""The model of a tube that is being driven: feeds the filter, and says how far each sensor has still to move."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heatrig.channels.calibration import ThermalFit
from heatrig.experiments.duct.rig import TubeRig
from heatrig.experiments.duct.thermal.batch_fit import FittedParameters
from heatrig.experiments.duct.thermal.equations import Equations
from heatrig.experiments.duct.thermal.kalman import Kalman
from heatrig.experiments.duct.thermal.predictor import Predictor, SteadyState, Unsettled
from heatrig.rig.sections import Sensor
from heatrig.steady_state.estimate import COVERAGE, FLOW, INLET, MODEL_INPUTS, POWER, ROOM, Model, SteadyEstimate
from heatrig.steady_state.history import Binning, History
from heatrig.steady_state.residuals import unexplained


class Observing:
    bin_s = (14.0, 29.0)  # the shortest and the longest time over which rows are averaged
    age_share = 0.5  # of the time since the last change of set-point, which gives that time
    blind_s = 120.0  # without readings, after which the state must be found again
    air_s = 60.0  # over which the air is averaged, for its present temperature
    usual_air_s = 1500.0  # and for its mean, without a thermostat's cycle
    kept_s = 1800.0  # of bins
    fewest_bins = 4  # before any estimate
    shortest_s = 90.0  # of a hold, before any estimate
    most_noise = 300.0  # times the usual process noise. A filter that needs more is not believed
    surprise_exponent = 0.5  # of the process noise, by which the uncertainties are widened early in a hold
    drift_s = 600.0  # the filter has absorbed most of a drift, so what it missed is extrapolated no further
    rise_share = 0.0012  # of the temperature rise: the hotter the tube, the more the equations leave out
    least_u_K = 0.04  # of a final temperature
    noise_K = 0.3  # of one reading, until some rows have shown it


@dataclass(frozen=True)
class _Bin:
    time_s: float
    inputs: np.ndarray
    count: np.ndarray
    celsius: np.ndarray
    missed_K: np.ndarray  # by the filter, before it saw these readings
    pulled_K: np.ndarray  # how far they then moved it


class Observer(Model):
    """`sensors` says what each column is, and `offset_K` how far the readings may be off."""

    def __init__(
        self, rig: TubeRig, sensors: Sequence[Sensor], offset_K: float, thermal: ThermalFit | None = None
    ) -> None:
        self._rig, self._sensors, self._offset_K, self._thermal = rig, sensors, offset_K, thermal
        self._walls = np.array([sensor.role == "wall" for sensor in sensors])
        self._filter: Kalman | None = None
        self._history = History()  # for its estimate of the noise
        self._bins: deque[_Bin] = deque()
        self._rows = np.zeros((0, 1 + len(sensors) + MODEL_INPUTS))  # that have not yet made a bin
        self._trail = np.zeros((0, 1 + MODEL_INPUTS))  # the times and inputs since the last bin's middle
        self._begun_s = self._latest_s = math.inf
        self._steady: SteadyState | None = None

    @property
    def learnt(self) -> ThermalFit | None:
        return self._thermal

    def restart(self) -> None:
        """A short break does no harm, and the times or the readings show a long one."""
        self._rows = self._rows[:0]
        self.step(same_rig=True)

    def forget(self) -> None:
        self._filter = None

    def step(self, same_rig: bool) -> None:
        self._begun_s = math.inf
        if self._filter and not same_rig:
            self._filter.rebuilt()

    def add(self, time_s: np.ndarray, values: np.ndarray, inputs: np.ndarray) -> None:
        self._begun_s, self._latest_s = min(self._begun_s, float(time_s[0])), float(time_s[-1])
        rows = np.vstack([self._rows, np.column_stack([time_s, values, inputs])[np.isfinite(inputs[:, :ROOM]).all(1)]])
        rows[:, -1] = np.where(np.isnan(rows[:, -1]), rows[:, INLET - MODEL_INPUTS], rows[:, -1])
        while len(rows) and (end := int(np.searchsorted(rows[:, 0], rows[0, 0] + self._width_s(rows[0, 0])))) < len(
            rows
        ):
            with np.errstate(all="ignore"):
                try:
                    self._take(rows[:end])
                except np.linalg.LinAlgError:
                    self._filter = None
            rows = rows[end:]
        self._rows = rows

    def _width_s(self, time_s: float) -> float:
        return float(np.clip(Observing.age_share * (time_s - self._begun_s), *Observing.bin_s))

    def _take(self, rows: np.ndarray) -> None:
        time_s, values = float(rows[:, 0].mean()), rows[:, 1:-MODEL_INPUTS]
        count = np.isfinite(values).sum(axis=0)
        celsius = np.nansum(values, axis=0) / count
        if not count[self._walls].any():
            return
        if not (self._filter and np.isfinite(self._filter.x).all()):
            equations = Equations(self._rig, self._sensors, float(rows[0, -1]))
            self._filter, self._steady = Kalman(equations, FittedParameters.of(self._thermal), self._offset_K), None
            self._bins.clear()
        self._history.note_noise(values)
        trail = np.column_stack([rows[:, 0], rows[:, -MODEL_INPUTS:]])
        trail[:, 1 + INLET :] -= self._filter.equations.reference_C
        inputs = trail[:, 1:].mean(axis=0)
        if followed := bool(self._bins) and 0 < rows[0, 0] - self._trail[-1, 0] <= self._blind_s:
            self._filter.advance(*_between(np.vstack([self._trail, trail]), self._bins[-1].time_s, time_s))
        if not followed or self._filter.is_lost(celsius, inputs):
            self._bins.clear()
            self._filter.begin(celsius, inputs)
        found = self._filter.correct(celsius, self._noise_K**2 / np.maximum(count, 1), inputs)
        self._trail = trail
        self._bins.append(_Bin(time_s, inputs, count, celsius, *found))
        while self._bins[0].time_s < time_s - Observing.kept_s:
            self._bins.popleft()

    @property
    def _blind_s(self) -> float:
        """The longest that the tube may go unwatched. A slow logger always leaves it so for a while."""
        return max(
            Observing.blind_s,
            3 * (self._bins[-1].time_s - self._bins[-2].time_s if len(self._bins) > 1 else Observing.blind_s),
        )

    @property
    def _noise_K(self) -> np.ndarray:
        """Until some rows have shown it, that of heatrig's own converters."""
        return np.hypot(
            self._history.noise, np.hypot(self._history.rounding, Observing.noise_K / (len(self._bins) + 1))
        )

    def _since(self, seconds: float) -> list[_Bin]:
        return [each for each in self._bins if each.time_s >= self._bins[-1].time_s - seconds]

    def _mean_inputs(self, seconds: float) -> np.ndarray:
        return np.asarray(np.mean([each.inputs for each in self._since(seconds)], axis=0))

    def predictor(self, usual_air: bool = False) -> Predictor | None:
        """In the air as it now is, or without its quick swings. None while the filter cannot be believed."""
        fitted = self._filter
        if not fitted or len(self._bins) < Observing.fewest_bins or fitted.process_noise > Observing.most_noise:
            return None
        if self._latest_s - self._bins[-1].time_s > self._blind_s:
            return None
        inputs, read = (
            self._bins[-1].inputs.copy(),
            np.any([each.count for each in self._since(Observing.air_s)], axis=0),
        )
        inputs[INLET:] = self._mean_inputs(Observing.usual_air_s if usual_air else Observing.air_s)[INLET:]
        return Predictor(fitted.equations, fitted.x.copy(), inputs, read, self._bins[-1].time_s, self._given())

    def _given(self) -> tuple[float, float]:
        trail = np.vstack([self._trail[:, :2], self._rows[:, [0, POWER - MODEL_INPUTS]]])
        edges_s = np.maximum(np.append((trail[1:, 0] + trail[:-1, 0]) / 2, trail[-1, 0]), self._bins[-1].time_s)
        seconds = np.diff(edges_s, prepend=self._bins[-1].time_s)
        return float(trail[:, 1] @ seconds / max(seconds.sum(), 1e-9)), float(seconds.sum())

    def estimate(self, judged: np.ndarray) -> SteadyEstimate | None:
        if not (now := self.predictor()):
            return None
        assert self._filter
        span_s = now.time_s - self._begun_s
        held = self._since(min(span_s, max(Binning.recent_s, span_s / 2)))
        if (
            span_s < Observing.shortest_s
            or len(held) < Observing.fewest_bins
            or not (judged := judged & now.read).any()
        ):
            return None
        power_W, flow_kg_s = self._mean_inputs(min(span_s, Binning.recent_s))[[POWER, FLOW]].tolist()
        try:
            with np.errstate(all="ignore"):
                self._steady = steady = now.at(power_W, flow_kg_s).settled(self._steady)
                swings_K = (approach_K := steady.approach_K(now.x)) - approach_K[0]
                uncertainties_K, u_final_K = steady.uncertainties_K(self._filter.covariance)
        except Unsettled:
            self._steady = None
            return None
        # A filter that the readings keep surprising is surer than it should be, until a long hold has borne it out.
        surprise = self._filter.process_noise ** (
            Observing.surprise_exponent * now.time_constant_s / (now.time_constant_s + span_s)
        )
        uncertainties_K, u_final_K = surprise * uncertainties_K, surprise * u_final_K
        # After an overdrive, a sensor may swing further than where it ends.
        widest = np.argmax(np.nan_to_num(np.abs(swings_K) + COVERAGE * uncertainties_K), axis=0)[None]
        to_go_K, u_K = (np.take_along_axis(each, widest, 0)[0] for each in (swings_K, uncertainties_K))
        away_K = np.abs(approach_K[:, judged]).mean(axis=1)
        time_constant_s = float(
            np.clip(np.trapezoid(away_K, steady.times_s) / away_K.max(), 30, 8 * now.time_constant_s)
        )

        drift_K_s, wander_K = self._unexplained(held, judged)
        missed_K = drift_K_s * min(time_constant_s, Observing.drift_s)
        recent = self._since(min(span_s, Binning.recent_s))
        count = np.array([each.count for each in recent])
        left_K = np.nansum(count * [each.missed_K - each.pulled_K for each in recent], axis=0)
        rows = np.maximum(count.sum(axis=0), 1)
        final_C = steady.celsius + left_K / rows
        inlet_C = now.equations.reference_C + float(now.inputs[INLET])
        rise_K = float(np.max(final_C[judged])) - inlet_C
        return SteadyEstimate(
            final=final_C,
            u_final=np.sqrt(
                u_final_K**2 + missed_K**2 + wander_K**2 + self._noise_K**2 / rows + Observing.least_u_K**2
            ),
            to_go=to_go_K,
            margin=COVERAGE * np.sqrt(u_K**2 + missed_K**2 + (Observing.rise_share * rise_K) ** 2),
            wander=wander_K,
            rise_K=rise_K,
            time_constant_s=time_constant_s,
            begun_s=self._begun_s,
            power_W=power_W,
            inlet_C=inlet_C,
        )

    def _unexplained(self, held: list[_Bin], judged: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The readings' drift and fluctuation against what was predicted before any of them was seen."""
        count, pulled_K = np.array([each.count for each in held]), np.array([each.pulled_K for each in held])
        blind_K = np.nan_to_num([each.missed_K for each in held]) + np.cumsum(pulled_K, axis=0) - pulled_K
        blind_K, count, noise_K = (
            np.column_stack([blind_K, blind_K[:, judged].mean(axis=1)]),
            np.column_stack([count, count[:, judged].sum(axis=1)]),
            np.append(self._noise_K, np.sqrt(np.mean(self._noise_K[judged] ** 2))),
        )
        drift_K_s, wander_K = unexplained(np.array([each.time_s for each in held]), blind_K, count, noise_K)
        return np.maximum(drift_K_s[:-1], drift_K_s[-1]), wander_K[:-1]


def _between(trail: np.ndarray, from_s: float, to_s: float) -> tuple[float, np.ndarray, float]:
    """The time, the mean inputs, and the heat's standard deviation. Each row stands for the time nearest to it."""
    turns_s = (trail[1:, 0] + trail[:-1, 0]) / 2
    seconds = np.diff(np.clip([from_s, *turns_s, to_s], from_s, to_s))
    unsure_J = (np.diff(trail[:, 1 + POWER]) * np.diff(trail[:, 0]) / 3)[(turns_s > from_s) & (turns_s <= to_s)]
    return to_s - from_s, seconds @ trail[:, 1:] / (to_s - from_s), float(np.hypot.reduce(unsure_J, initial=0))
