"""Runs a thermal model on from the present, through any trajectory of power, to its steady state."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import expm

from heatrig.steady_state.inputs import FLOW, POWER
from heatrig.steady_state.model import ThermalModel, linearised


class Predicting:
    first_step_s = 4.0  # each later span of time is twice the one before
    doublings = (6, 18)  # the fewest and the most spans, which reach from 8 minutes to 24 days
    gone = 0.02  # the share of any departure that the last span may leave
    settled_K = 0.05  # a smaller step ends Newton's method
    passes = 12  # the most steps
    widest_K = 150.0  # the largest step
    picard_passes = 3
    quick_span = 3  # what is over within this span, 32 s, is noise of the inputs and no transient


class Unsettled(ArithmeticError):
    """The equations, as they now stand, come to no steady state."""


@dataclass(frozen=True)
class Predictor:
    model: ThermalModel
    z: np.ndarray
    covariance: np.ndarray
    reference_C: float
    read: np.ndarray  # by sensor, whether it is being read
    time_s: float
    since: tuple[float, float]  # the mean power from then to the latest row, and how long that is

    @property
    def inputs(self) -> np.ndarray:
        return self.z[self.model.at["inputs"]]

    @property
    def celsius(self) -> np.ndarray:
        return self.readings_C(self.z[None])[0]

    def readings_C(self, z: np.ndarray) -> np.ndarray:
        """NaN for a sensor that is not being read."""
        return np.where(self.read, self.reference_C + self.model.readings_K(z), np.nan)

    def at(self, power_W: float, flow_kg_s: float) -> Self:
        """The same rig, at the moment when it is given these."""
        z = self.z.copy()
        z[self.model.at["inputs"]][[POWER, FLOW]] = power_W, flow_kg_s
        return replace(self, z=z)

    def settled(self, near: "SteadyState | None" = None) -> "SteadyState":
        """Solves f(x, u) = 0 by Newton's method. Raises Unsettled."""
        model, z, n = self.model, self.z.copy(), self.model.states
        z[:n] = (near.z if near else z)[:n]
        for _ in range(Predicting.passes):
            rates, slopes = linearised(model.rates, z[: model.physical], n)
            if not (np.isfinite(slopes).all() and np.linalg.slogdet(slopes).sign):
                break
            step = -np.linalg.solve(slopes, rates)
            z[:n] += step / max((size_K := np.abs(step).max()) / Predicting.widest_K, 1)
            if size_K < Predicting.settled_K:
                return SteadyState(self, z, slopes)
        raise Unsettled


class SteadyState:
    """Where a rig ends, and how it gets there.

    x(t + Δt) = x∞ + e^(J Δt) (x − x∞), with x∞ = x − J⁻¹ f(x) and J = ∂f/∂x at the end.
    """

    def __init__(self, start: Predictor, z: np.ndarray, slopes: np.ndarray) -> None:
        self.start, self.z, self._slopes, self._model = start, z, slopes, start.model
        self.celsius = start.readings_C(z[None])[0]

    @functools.cached_property
    def _decays(self) -> list[np.ndarray]:
        """e^(J Δt) for each span."""
        decays, (fewest, most) = [expm(self._slopes * Predicting.first_step_s)], Predicting.doublings
        while len(decays) < fewest or not np.abs(decays[-1].sum(axis=1)).max() < Predicting.gone:
            if len(decays) == most:
                raise Unsettled
            decays.append(decays[-1] @ decays[-1])
        return decays

    @functools.cached_property
    def _spans_s(self) -> np.ndarray:
        return Predicting.first_step_s * 2.0 ** np.arange(len(self._decays))

    @functools.cached_property
    def _order(self) -> list[int]:
        return [span for span in range(len(self._decays)) for _ in range(2)]

    @functools.cached_property
    def times_s(self) -> np.ndarray:
        return np.append(0, np.cumsum(self._spans_s[self._order]))

    @functools.cached_property
    def _inverse(self) -> np.ndarray:
        return np.asarray(np.linalg.inv(self._slopes))

    @functools.cached_property
    def _sensitivities(self) -> tuple[np.ndarray, np.ndarray]:
        """By each entry of z: how far the states are from their end, J⁻¹ ∂f/∂z; and the readings there, H."""
        model = self._model
        away = self._inverse @ linearised(model.rates, self.z[: model.physical], model.physical)[1]
        return np.pad(away, ((0, 0), (0, model.size - model.physical))), model.linear_readings(self.z)[1]

    def _run(self, z: np.ndarray, steps: Sequence[tuple[int, float]]) -> np.ndarray:
        """z at first, and after each step, which is a span and a power.

        Each pass takes what is not linear in f from the trajectory of the pass before (Picard iteration).
        """
        n, path = self._model.states, np.tile(z, (len(steps) + 1, 1))
        path[:-1, n + POWER], path[1:, :n] = [power_W for _, power_W in steps], self.z[:n]
        for _ in range(Predicting.picard_passes):
            middles = path[:-1].copy()
            middles[:, :n] = (middles[:, :n] + path[1:, :n]) / 2
            ends = middles[:, :n] - self._model.rates(middles) @ self._inverse.T
            for i, (span, _) in enumerate(steps):
                path[i + 1, :n] = ends[i] + self._decays[span] @ (path[i, :n] - ends[i])
        return path

    def after(self, levels: Sequence[tuple[float, float]], z: np.ndarray) -> np.ndarray:
        """Each level is a power, and how long it lasts. The remainders of their steps make one last step."""
        steps, shortest_s, owed_J, owed_s = [], Predicting.first_step_s, 0.0, 0.0
        for power_W, seconds in levels:
            for span in np.flatnonzero(self._spans_s <= max(seconds / 3, shortest_s))[::-1].tolist():
                count, seconds = divmod(seconds, self._spans_s[span])
                steps += [(span, power_W)] * int(count)
            owed_J, owed_s = owed_J + power_W * seconds, owed_s + seconds
        path = self._run(z, [*steps, (0, owed_J / max(owed_s, 1e-9))])
        path[:, self._model.at["inputs"]] = z[self._model.at["inputs"]]
        return np.asarray(path[-2] + (path[-1] - path[-2]) * owed_s / shortest_s)

    def approach_K(self, z: np.ndarray) -> np.ndarray:
        """By `times_s`, each sensor less its final value, if the rig is left alone."""
        path = self._run(z, [(span, float(self.start.inputs[POWER])) for span in self._order])
        return np.asarray(self.start.readings_C(path) - self.celsius)

    @functools.cached_property
    def step_responses(self) -> np.ndarray:
        """As (time, sensor, input): what a unit more of each input adds to each reading, near the end."""
        (away, seen), at = self._sensitivities, self._model.at["inputs"]
        aways = [away[:, at]]
        for span in self._order:
            aways.append(self._decays[span] @ aways[-1])
        return np.asarray(seen[:, : self._model.states] @ (np.array(aways) - aways[0]) + seen[:, at])

    def covariances(self) -> tuple[np.ndarray, np.ndarray]:
        """Of how far the sensors will move from now: their variances by `times_s`, and their covariance in the end."""
        (away, seen), model, quick = self._sensitivities, self._model, Predicting.quick_span
        rows = np.array([seen[:, : model.states] @ decay for decay in self._decays[quick::2]])
        moves = (np.array([*rows[1:], 0 * rows[0]]) - rows[0]) @ away + seen - model.linear_readings(self.start.z)[1]
        moves[:, :, model.at["inputs"]] = 0
        spread = moves @ self.start.covariance
        sds = np.sqrt(np.maximum(np.sum(spread * moves, axis=2), 0))
        times_s = np.append(self._spans_s[quick::2], 2 * self.times_s[-1])
        by_time = [np.interp(self.times_s, times_s, np.append(0, column)) for column in sds.T]
        return np.transpose(by_time) ** 2, spread[-1] @ moves[-1].T
