"""Runs a watched tube on from the present, through any trajectory of power, to its steady state."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.linalg import expm

from heatrig.experiments.duct.thermal.equations import Equations, with_slopes
from heatrig.steady_state.estimate import FLOW, POWER

_FIRST_STEP_S, _HORIZON = 4.0, 40.0  # the latter in the rig file's time constants
_SETTLED_K, _PASSES, _WIDEST_K = 0.05, 12, 150.0  # of Newton's steps


class Unsettled(ArithmeticError):
    """The equations, as they now stand, come to no steady state."""


@dataclass(frozen=True)
class Predictor:
    equations: Equations
    x: np.ndarray
    inputs: np.ndarray
    read: np.ndarray  # by sensor, whether it is being read
    time_s: float
    since: tuple[float, float]  # the mean power from then to the latest row, and how long that is

    @property
    def time_constant_s(self) -> float:
        """The rig file's, which is only a scale."""
        return self.equations.network.time_constant_s

    @property
    def celsius(self) -> np.ndarray:
        return self.readings_C(self.x[None])[0]

    def readings_C(self, x: np.ndarray) -> np.ndarray:
        """NaN for a sensor that is not being read."""
        return np.where(self.read, self.equations.readings_C(x, self.inputs), np.nan)

    def at(self, power_W: float, flow_kg_s: float) -> Self:
        """The same tube, at the moment when it is given these."""
        inputs = self.inputs.copy()
        inputs[[POWER, FLOW]] = power_W, flow_kg_s
        return replace(self, inputs=inputs)

    def settled(self, near: "SteadyState | None" = None) -> "SteadyState":
        """Solves f(x, u) = 0 by Newton's method. Raises Unsettled."""
        equations, x, n = self.equations, self.x.copy(), self.equations.moving
        x[:n] = (near.x if near else x)[:n]
        for _ in range(_PASSES):
            rates, slopes = with_slopes(equations.rates(equations.nudged(x, n), self.inputs))
            if not (np.isfinite(slopes).all() and np.linalg.slogdet(slopes).sign):
                break
            step = -np.linalg.solve(slopes, rates)
            x[:n] += step / max((size_K := np.abs(step[equations.at["wall"]]).max()) / _WIDEST_K, 1)
            if size_K < _SETTLED_K:
                return SteadyState(self, x, slopes)
        raise Unsettled


class SteadyState:
    """Where a tube ends, and the ways there. They are stepped in doubling spans, exactly as far as it is linear."""

    def __init__(self, start: Predictor, x: np.ndarray, slopes: np.ndarray) -> None:
        self.start, self.x, self._slopes, self._equations = start, x, slopes, start.equations
        self.celsius = start.readings_C(x[None])[0]
        doublings = math.ceil(math.log2(_HORIZON * start.time_constant_s / _FIRST_STEP_S / 4)) + 1
        self._spans_s = _FIRST_STEP_S * 2.0 ** np.arange(max(doublings, 6))
        self._order = np.repeat(np.arange(len(self._spans_s)), 2)
        self.times_s = np.append(0, np.cumsum(self._spans_s[self._order]))

    @functools.cached_property
    def _decays(self) -> list[np.ndarray]:
        decays = [expm(self._slopes * _FIRST_STEP_S)]
        for _ in self._spans_s[1:]:
            decays.append(decays[-1] @ decays[-1])
        if not np.abs(decays[-1]).max() < 1:
            raise Unsettled
        return decays

    @functools.cached_property
    def _inverse(self) -> np.ndarray:
        return np.asarray(np.linalg.inv(self._slopes))

    def _stepped(self, x: np.ndarray, span: int, power_W: float) -> np.ndarray:
        inputs, after = self.start.at(power_W, self.start.inputs[FLOW]).inputs, x.copy()
        away = self._inverse @ self._equations.rates(x[None], inputs)[0]
        after[: len(away)] += self._decays[span] @ away - away
        return after

    def after(self, levels: Sequence[tuple[float, float]], x: np.ndarray) -> np.ndarray:
        """Each level is a power, and how long it lasts."""
        for power_W, seconds in levels:
            quarters, left_s = self._spans_s <= max(seconds / 3, _FIRST_STEP_S), seconds
            for span in np.flatnonzero(quarters)[::-1].tolist():
                while left_s >= self._spans_s[span]:
                    x, left_s = self._stepped(x, span, power_W), left_s - self._spans_s[span]
            x = x + (self._stepped(x, 0, power_W) - x) * left_s / _FIRST_STEP_S
        return x

    def approach_K(self, x: np.ndarray) -> np.ndarray:
        """By `times_s`, each sensor less its final value, if the tube is left alone."""
        states = [x]
        for span in self._order.tolist():
            states.append(self._stepped(states[-1], span, self.start.inputs[POWER]))
        return np.asarray(self.start.readings_C(np.array(states)) - self.celsius)

    def per_watt_K(self) -> np.ndarray:
        """By `times_s`, what a watt more adds to each sensor near the end."""
        equations, inputs = self._equations, self.start.inputs
        more = self.start.at(inputs[POWER] + 1, inputs[FLOW]).inputs
        aways = [self._inverse @ (equations.rates(self.x[None], more) - equations.rates(self.x[None], inputs))[0]]
        for span in self._order.tolist():
            aways.append(self._decays[span] @ aways[-1])
        seen = with_slopes(equations.readings_C(equations.nudged(self.x, equations.moving), inputs))[1]
        return np.asarray((np.array(aways) - aways[0]) @ seen.T)

    def uncertainties_K(self, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Standard uncertainties of how far each sensor will move from now: by `times_s`, and in the end."""
        equations, inputs, n = self._equations, self.start.inputs, self._equations.moving
        ends, starts = (equations.nudged(x, equations.size) for x in (self.x, self.start.x))
        seen, seen_now = (with_slopes(equations.readings_C(x, inputs))[1] for x in (ends, starts))
        away = self._inverse @ with_slopes(equations.rates(ends, inputs))[1]
        rows = [seen[:, :n]]
        for decay in self._decays[4::2]:
            rows.append(seen[:, :n] @ decay)
        moves = (np.array([*rows[1:], 0 * rows[0]]) - rows[0]) @ away + seen - seen_now
        sds = np.sqrt(np.maximum(np.sum(moves @ covariance * moves, axis=2), 0))
        times_s = np.append(0, [*self._spans_s[4::2], 2 * self.times_s[-1]])
        by_time = [np.interp(self.times_s, times_s, np.append(0, column)) for column in sds.T]
        return np.transpose(by_time), sds[-1]
