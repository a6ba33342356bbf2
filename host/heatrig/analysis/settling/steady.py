"""Decides, from the past alone, whether a rig is steady or its end can be forecast."""

import math
from dataclasses import dataclass, replace

import numpy as np

from heatrig.analysis.settling.forecast import MIN_BINS, Forecast, forecast
from heatrig.analysis.settling.history import Binned, History

DRIVERS = ("heater power", "air flow", "inlet air")
_COVERAGE = 2.0
_SHORTEST_S = 120.0
_FROZEN_S = 900.0  # a logger's coarse steps can hide a drift for this long
_AGREEING = 0.1  # of the time so far, over which forecasts must have agreed


@dataclass(frozen=True)
class Verdict:
    time_s: float  # on the caller's clock
    steady: bool = False
    forecast_ready: bool = False
    forecast: Forecast | None = None
    to_go_K: float = math.nan  # the most that any judged column may still move
    left_s: float = math.nan
    obstacle: str = ""
    reachable_K: float = math.nan  # a tolerance that the obstacle would allow

    @property
    def explanation(self) -> str:
        if not self.obstacle:
            return ""
        if math.isnan(self.reachable_K):
            return f"not settling: {self.obstacle}; no tolerance can be met while it does"
        return f"not settling: {self.obstacle}; a tolerance of {self.reachable_K:g} K could be met"

    @property
    def interval(self) -> tuple[np.ndarray, np.ndarray]:
        """The 95 % interval of each column's final value."""
        assert self.forecast
        half = _COVERAGE * self.forecast.u_final
        return self.forecast.final - half, self.forecast.final + half


@dataclass(frozen=True)
class _Line:
    slope: np.ndarray  # per second
    u_slope: np.ndarray
    wander: np.ndarray  # about the line, beyond the noise


class SteadyJudge:
    """Feed it one stretch at fixed settings. Its memory and its work for a verdict do not grow with time.

    `judged` columns must settle; the others are only forecast. `slowest_s` is the longest time
    constant that the rig may have, for a record too flat to show its own.
    """

    def __init__(self, judged: np.ndarray, tolerance_K: float = 0.5, slowest_s: float = 7200.0) -> None:
        self.judged = judged.copy()
        self.tolerance_K, self._slowest_s = tolerance_K, slowest_s
        self._history = History(len(judged) + len(DRIVERS))
        self._due_s: float | None = None
        self._recent: list[Verdict] = []

    def add(self, time_s: np.ndarray, values: np.ndarray, drivers: np.ndarray | None = None) -> list[Verdict]:
        """Verdicts that fell due within these rows. How the rows are split between calls changes nothing."""
        if drivers is None:
            drivers = np.full((len(time_s), len(DRIVERS)), np.nan)
        rows, verdicts = np.column_stack([values, drivers]), []
        while len(time_s):
            self._due_s = time_s[0] + _SHORTEST_S / 2 if self._due_s is None else self._due_s
            stop = int(np.searchsorted(time_s, self._due_s)) + 1
            self._history.add(time_s[:stop], rows[:stop])
            if stop <= len(time_s):
                now_s, span_s = float(time_s[stop - 1]), self._history.span_s
                verdicts.append(self._judge(now_s))
                self._recent = [v for v in self._recent if v.time_s > now_s - span_s / 4][-24:] + verdicts[-1:]
                self._due_s = now_s + min(max(10.0, 0.02 * span_s), 300.0)
            time_s, rows = time_s[stop:], rows[stop:]
        return verdicts

    def _judge(self, now_s: float) -> Verdict:
        everything = self._history.binned()
        span_s, columns = everything.span_s, len(self.judged)
        drivers = everything.columns(list(range(columns, columns + len(DRIVERS))))
        record = _without_room_drift(everything.columns(list(range(columns))), drivers.columns([2]))
        judged = self.judged & (record.count[-4:] > 0).any(axis=0) & ((record.count > 0).mean(axis=0) > 0.7)
        if len(record.time_s) < MIN_BINS or not judged.any():
            return Verdict(now_s)
        walls = record.columns(judged)
        change_K, settle_s = _response(walls)
        moved = change_K > 4 * self.tolerance_K
        slowed = moved and settle_s < 0.5 * span_s
        longest_s = max(3 * settle_s, span_s) if slowed else max(self._slowest_s, 5 * span_s)
        ahead = forecast(record, longest_s)
        if ahead is None or np.isnan(ahead.final[judged]).any():
            return Verdict(now_s)

        memory_s = min(ahead.time_constant_s, settle_s) if moved else min(span_s, self._slowest_s)
        upset_K, upset = _upset(drivers, ahead.final[judged], memory_s)
        modelled_K = float(np.max((np.abs(ahead.to_go) + 3 * ahead.u_to_go)[judged])) if moved else math.inf
        flat_K = self._flat_bound(walls, settle_s if slowed else None)
        ramp_K_h = 0.0 if slowed else self._ramp(walls)
        to_go_K = min(modelled_K, flat_K) + upset_K
        free_decay = ahead.free_decay
        if min(modelled_K, flat_K) < self.tolerance_K and (flat_K < modelled_K or not free_decay):
            ahead = _held_level(record, min(modelled_K, flat_K))
        # Where the model does not fit, none of its extrapolation can be relied on.
        doubt_K = np.hypot(upset_K / _COVERAGE, 0 if free_decay else ahead.to_go)
        ahead = replace(ahead, u_final=np.hypot(ahead.u_final, doubt_K))

        verdict = Verdict(now_s, forecast=ahead, to_go_K=to_go_K)
        shortest_s = _SHORTEST_S if walls.noise.any() or moved else _FROZEN_S
        long_enough = span_s >= max(shortest_s, 0 if free_decay else self._slowest_s / 12)
        if to_go_K <= self.tolerance_K and long_enough and not ramp_K_h:
            return replace(verdict, steady=True, forecast_ready=True, left_s=0.0)
        if moved and not ramp_K_h and not ahead.unbounded:
            room_K = self.tolerance_K - upset_K
            left_s = ahead.time_constant_s * math.log(modelled_K / room_K) if room_K > 0 else math.nan
            ready = (
                long_enough and free_decay and room_K > 0 and self._forecast_holds(verdict, judged, change_K, span_s)
            )
            verdict = replace(verdict, forecast_ready=ready, left_s=max(left_s, 0.0) if room_K > 0 else math.nan)
        overdue = span_s > 3 * settle_s if moved else span_s > self._slowest_s / 2
        return self._explain(verdict, upset, upset_K, ramp_K_h if span_s > self._slowest_s / 4 else 0.0, overdue)

    def _flat_bound(self, walls: Binned, settle_s: float | None) -> float:
        """What is still to go if the recent slope lasts as long as the rig can remember. It needs no model."""
        if settle_s is None:
            lines = (_line(walls.since(min(start * walls.span_s, walls.time_s[-6]))) for start in (0, 0.5))
            return min(float(np.max((abs(a.slope) + 3 * a.u_slope) * self._slowest_s + 2 * a.wander)) for a in lines)
        horizon_s = min(walls.span_s * 2 / 3, max(self._slowest_s, settle_s))
        lines = (_line(walls.since(min(start * walls.span_s, walls.time_s[-6]))) for start in (0.5, 0.67))
        return min(float(np.max(np.hypot(np.hypot(a.slope, a.u_slope) * horizon_s, 2 * a.wander))) for a in lines)

    def _ramp(self, walls: Binned) -> float:
        """The slope in K/h of a column that has moved in one straight line from the start, or 0."""
        whole = _line(walls)
        late = _line(walls.since(walls.span_s / 2))
        real = np.abs(whole.slope) > np.maximum(4 * whole.u_slope, 0.2 * self.tolerance_K / self._slowest_s)
        unslowed = late.slope * np.sign(whole.slope) > 0.9 * np.abs(whole.slope) - 3 * late.u_slope
        slopes = np.where(real & unslowed, whole.slope, 0.0)
        return float(slopes[np.argmax(np.abs(slopes))] * 3600)

    def _forecast_holds(self, verdict: Verdict, judged: np.ndarray, change_K: float, span_s: float) -> bool:
        ahead = verdict.forecast
        assert ahead
        to_go_K = float(np.max(np.abs(ahead.to_go[judged])))
        allowed_K = max(self.tolerance_K, 0.01 * (change_K + to_go_K))
        if to_go_K > change_K or _COVERAGE * np.max(ahead.u_final[judged]) > allowed_K:
            return False
        for old in self._recent:
            if old.forecast is None:
                return False
            # The latest must agree outright; older ones, to catch a creeping estimate, within their own intervals.
            latest = old.time_s >= verdict.time_s - max(_AGREEING * span_s, 30)
            slack_K = allowed_K if latest else np.maximum(allowed_K, _COVERAGE * old.forecast.u_final[judged])
            if not np.all(np.abs(old.forecast.final - ahead.final)[judged] <= slack_K):
                return False
        return len(self._recent) >= 3

    def _explain(self, verdict: Verdict, upset: str, upset_K: float, ramp_K_h: float, overdue: bool) -> Verdict:
        if ramp_K_h:
            return replace(verdict, obstacle=f"the temperature drifts {ramp_K_h:+.2g} K/h and is not slowing")
        seen_K = float(np.nanquantile([v.to_go_K for v in (*self._recent, verdict)], 0.25))
        if upset_K > 0.6 * self.tolerance_K:
            reachable_K = seen_K if overdue else upset_K + self.tolerance_K
            obstacle = f"{upset}, which is worth {upset_K:.1f} K on the wall"
        elif overdue and self._recent and verdict.to_go_K > 0.8 * self._recent[0].to_go_K:
            reachable_K, obstacle = seen_K, "the temperature keeps wandering or creeping, or is too noisy to judge"
        else:
            return verdict
        return replace(verdict, obstacle=obstacle, reachable_K=math.ceil(11 * reachable_K) / 10)


def _line(record: Binned) -> _Line:
    """A straight line through each column, its uncertainty raised for scatter that is not white."""
    weight, values = record.count, np.nan_to_num(record.mean)
    total = np.maximum(weight.sum(axis=0), 1)
    time_s = record.time_s[:, None] - record.time_s @ weight / total
    values = values - np.sum(weight * values, axis=0) / total
    leverage = np.maximum(np.sum(weight * time_s**2, axis=0), 1e-12)
    slope = np.sum(weight * time_s * values, axis=0) / leverage
    residual = (values - slope * time_s) * np.sqrt(weight)
    squares = np.maximum(np.sum(residual**2, axis=0), 1e-24)
    bins = np.maximum((weight > 0).sum(axis=0), 3)
    variance = squares / (bins - 2)
    excess = variance > (1 + 5 / np.sqrt(bins)) * record.noise**2
    memory = np.where(excess, np.clip(np.sum(residual[1:] * residual[:-1], axis=0) / squares, 0, 0.9), 0)
    u_slope = np.sqrt(np.maximum(variance, record.noise**2) * (1 + memory) / (1 - memory) / leverage)
    return _Line(slope, u_slope, np.where(excess, np.sqrt(np.abs(variance - record.noise**2) * bins / total), 0))


def _level(record: Binned) -> np.ndarray:
    total = record.count.sum(axis=0)
    return np.where(total > 0, np.nansum(record.mean * record.count, axis=0) / np.maximum(total, 1), np.nan)


def _held_level(record: Binned, bound_K: float) -> Forecast:
    """For a flat record, whose own level is a better guess than any extrapolation."""
    final = _level(record.since(0.8 * record.span_s))
    u = np.full(len(final), bound_K / _COVERAGE)
    return Forecast(final, u, np.zeros(len(final)), u, record.span_s, unbounded=False)


def _response(walls: Binned) -> tuple[float, float]:
    """The largest change so far, and the time by which the columns had made four fifths of theirs."""
    away = np.nan_to_num(np.abs(walls.mean - _level(walls.since(walls.time_s[-2]))))
    together = np.sqrt(np.mean(away**2, axis=1))
    noise = np.max(walls.noise / np.sqrt(np.maximum(walls.count.max(axis=0), 1)))
    far = np.flatnonzero(together > 0.2 * together.max())
    return float(away.max() - 4 * noise), float(walls.time_s[min(far[-1] + 1, len(away) - 1)]) if len(far) else 0.0


def _without_room_drift(record: Binned, inlet: Binned) -> Binned:
    """The whole rig follows a drifting room, which would otherwise pass for an endlessly slow mode."""
    line = _line(inlet)
    if abs(line.slope[0]) <= 4 * line.u_slope[0]:
        return record
    return replace(record, mean=record.mean - line.slope[0] * (record.time_s - record.span_s)[:, None])


def _upset(drivers: Binned, final_C: np.ndarray, memory_s: float) -> tuple[float, str]:
    """How far changes in power, flow and inlet air within the rig's memory may yet move the wall, and the cause."""
    recent = drivers.since(min(max(drivers.span_s - memory_s, 0.1 * drivers.span_s), drivers.time_s[-6]))
    line, level = _line(recent), _level(recent)
    slope = np.where(np.abs(line.slope) > 3 * line.u_slope, np.abs(line.slope), 0)
    moved = slope * memory_s + 2 * line.wander
    rise_K = float(np.max(final_C) - (level[2] if np.isfinite(level[2]) else 25.0))
    share = moved[:2] / np.maximum(np.abs(level[:2]), 1e-9)
    # A wall's rise goes with the power, and with less than the square root of the flow.
    effects = np.nan_to_num([rise_K * share[0], rise_K * share[1] / 2, moved[2]])
    worst = int(np.argmax(np.abs(effects)))
    if worst == 2:
        return float(np.abs(effects).sum()), f"the inlet air drifts {line.slope[2] * 3600:+.1f} K/h"
    return float(np.abs(effects).sum()), f"the {DRIVERS[worst]} wanders by {100 * share[worst]:.1f} %"
