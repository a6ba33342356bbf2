"""Fits the tube's network to its readings, driven by the measured power, flow and inlet."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from heatrig.analysis.settling.foresight import Foresight, best_state
from heatrig.analysis.settling.history import COARSE, Bins, History
from heatrig.analysis.settling.network import NAMES, OWN, Cases, Network, State
from heatrig.analysis.settling.origin import Origin
from heatrig.analysis.settling.outlook import DRIVERS, FLOW, INLET, POWER, ROOM, Outlook
from heatrig.analysis.settling.probes import Probes
from heatrig.analysis.settling.projection import Fitted, Projection, Record, slopes
from heatrig.rig.model import TubeRig
from heatrig.rig.sections import Sensor

_STRETCHES = 3  # that are fitted together; an older one leaves only what was learnt from it
_START = slice(len(NAMES), len(NAMES) + 4)  # the wall's level and slope at first, the lagging's lack, the room's past
_H = slice(_START.stop, _START.stop + _STRETCHES * len(OWN))  # each stretch's own ln h, over that of the one before
_OWN = [[NAMES.index(name) for name in names] for names in OWN]
_LEVELS = _OWN[0]
_MAY_VANISH = np.isin(NAMES, ("log_heater_s", "log_fittings_J_K", "log_ends_W_K"))
_SAME_H, _NEW_FLOW_H, _NEW_RIG_H = 0.015, 0.15, 0.25  # how far that may be: with only the power new; per e-fold of flow
_SAME_SHAPE, _STEERED_SHAPE, _STEERED_H = 0.002, 0.02, 0.025
_SHORTEST_S, _FEWEST_BINS, _NARROWEST_S = 120.0, 8, 15.0
_MOST_BINS, _SAME_FLOW = 110, 0.1
_MOVED, _MOVED_K = 1.0, 4.0  # the widest that a bin of a past move may be, over its age and in kelvin
_PASSES, _SETTLED = 3, 30.0  # of a fit; and the chi-square that a last, linear, step may gain
_PROBE = 1e-3  # of a parameter's doubt, for its slopes
# What is carried on has this times its variance, and this share of its first doubt.
_FORGETTING, _LEAST_DOUBT = 4.0, 0.04
_CREEP = 0.02  # of its first doubt: how far a parameter may move from one stretch to the next
# What the network's form misses, as a random walk: in K² for each kelvin moved, and for each second.
_STRAY_PER_K, _STRAY_PER_S = 2e-4, 5e-7
_MOST_STRAY, _MOST_DOUBTS, _WILD = 300.0, 7.0, 25.0


@dataclass(frozen=True)
class Learnt:
    """In the order of network.NAMES."""

    mean: np.ndarray
    covariance: np.ndarray


@dataclass(frozen=True)
class _Stretch:
    bins: Bins
    h_doubt: float


class TubeModel:
    """`sensors` says what each column is, and `offset_K` how far the readings may be off."""

    def __init__(self, rig: TubeRig, sensors: Sequence[Sensor], offset_K: float, learnt: Learnt | None = None) -> None:
        self._rig, self._sensors, self._offset_K = rig, sensors, offset_K
        self._network: Network | None = None
        self.learnt, self.has_fitted, self._is_first = learnt, False, learnt is None
        self._seen_s, self._has_come_far, self.steered = -math.inf, False, False
        self._posterior: np.ndarray | None = None
        self.restart()

    def restart(self) -> None:
        if self._posterior is not None:
            self._carry_on()
        self._past: list[_Stretch] = []
        self._history, self._same_rig = History(_NARROWEST_S), True
        self._moves: Bins | None = None  # of the present stretch, up to its latest move
        self._fit_then: tuple[Record, Fitted] | None = None
        self._taught: tuple[np.ndarray, np.ndarray] | None = None  # by the oldest stretch: a mean and a covariance
        self._origin: Origin | None = None  # None: as the first readings have it
        self._fresh, self._stray = True, 1.0

    def add(self, time_s: np.ndarray, values: np.ndarray, drivers: np.ndarray) -> None:
        """What the rig did while a driver went unmeasured cannot be modelled, so the record begins after that."""
        seen_s = np.maximum.accumulate(np.where(np.isnan(drivers[:, :ROOM]).any(axis=1), self._seen_s, time_s))
        self._seen_s, rows = float(seen_s[-1]), slice(None)
        if (blind := time_s - seen_s > _SHORTEST_S).any():
            self.restart()
            rows = slice(int(np.flatnonzero(blind)[-1]) + 1, None)
        if len(time_s[rows]):
            self._history.add(time_s[rows], np.hstack([values, drivers])[rows])
            self._noise_K = self._history.noise[:-DRIVERS]

    def move(self) -> None:
        if bins := self._history.cut():
            celsius = np.ma.masked_invalid(bins.mean[:, :-DRIVERS]).mean(axis=1).filled(np.nan)
            thinned = bins.thinned(_MOVED, 2.0, celsius / _MOVED_K)
            self._moves = self._moves + thinned if self._moves else thinned
        if self._moves and len(self._moves) > _MOST_BINS:
            self.step(same_rig=True)

    def step(self, same_rig: bool) -> None:
        bins, self._is_first = self._history.bins, self._is_first and not self._has_come_far
        bins = bins and bins.thinned(COARSE, 2.0)
        bins = self._moves + bins if self._moves and bins else self._moves or bins
        self._history, self._moves = History(_NARROWEST_S), None
        if bins and self._past and bins.last_s[-1] - bins.first_s[0] < _SHORTEST_S:
            # A setting takes a while to be made. Those moments belong with the stretch whose flow they have.
            same_rig &= self._same_rig
            if _flows_apart(bins, self._past[-1].bins) < _SAME_FLOW:
                self._past[-1] = replace(self._past[-1], bins=self._past[-1].bins + bins)
            else:
                self._moves = bins
        elif bins:
            self._past.append(_Stretch(bins, self._h_doubt(bins)))
        self._same_rig = same_rig
        while len(self._past) >= _STRETCHES or sum(len(each.bins) for each in self._past[:-1]) > _MOST_BINS:
            self._forget_oldest()

    def _h_doubt(self, bins: Bins) -> float:
        same = _STEERED_H if self.steered else _SAME_H
        if not self._past:
            return same
        apart = min(_flows_apart(bins, self._past[-1].bins), 3)
        return math.hypot(same, _NEW_FLOW_H * apart, _NEW_RIG_H * (not self._same_rig))

    def _carry_on(self) -> None:
        assert self._posterior is not None and self._network
        n = len(NAMES)
        self._mean, self._covariance = _widened(Learnt(self._best[:n], self._posterior[:n, :n]), *self._network.prior())
        self._posterior = None

    def _forget_oldest(self) -> None:
        record = self._record(self._past[:1]) if not self._fresh else None
        walls = [sensor.role == "wall" for sensor in self._sensors]
        if record is None or (not self._origin and np.isnan(record.rise_K[0, walls]).all()):
            # Nothing has been fitted to it, so the next stretch must say for itself how it began
            self._past, self._origin, self._fresh = self._past[1:], None, True
            return
        cases, state, log_h = self._setup(self._best[None], record)
        trace = cases.run(state, record.seconds, record.drivers, log_h)
        course = np.column_stack([trace.mean_K[:, 0, : state.wall_K.shape[1]], record.drivers[:, POWER]])
        self._origin = Origin.after(self._origin, cases, state, record.seconds, course, trace.end)
        self._past = self._past[1:]
        fold = np.eye(len(NAMES), _H.stop)  # the next stretch's own h becomes the tube's
        for way, places in enumerate(_OWN):
            fold[np.ix_(places, _H.start + way + np.array([0, len(OWN)]))] = 1
        own = self._best[_H].reshape(_STRETCHES, -1)
        self._best[: len(NAMES)] = fold @ self._best
        self._best[_START], self._best[_H] = 0, np.pad(own[2:], ((1, 1), (0, 0))).ravel()
        self._past[0] = replace(self._past[0], h_doubt=_SAME_H)
        self._mean = self._best[: len(NAMES)].copy()
        if not self._is_plausible:
            assert self._network
            self._mean, doubt = self._network.prior()
            self._covariance = np.diag(doubt**2)
        elif self._taught:
            mean, covariance = self._taught
            self._mean, self._covariance = (
                fold @ mean,
                fold @ covariance @ fold.T + np.diag((_CREEP * self._first_doubt) ** 2),
            )
        self._taught = None

    def _record(self, stretches: Sequence[_Stretch]) -> Record | None:
        bins = sum((each.bins for each in stretches[1:]), stretches[0].bins)
        filled = bins.filled()
        drivers = filled[:, -DRIVERS:]
        drivers[:, ROOM] = np.where(np.isnan(drivers[:, ROOM]), drivers[:, INLET], drivers[:, ROOM])
        if np.isnan(drivers).any():
            return None
        if not self._network:
            self._reference_C = float(drivers[0, ROOM])
            self._begin(Network(self._rig, self._reference_C, self.steered))
        drivers[:, INLET:] -= self._reference_C
        stretch = np.repeat(np.arange(len(stretches)), [len(each.bins) for each in stretches])
        return Record(
            bins.columns(slice(-DRIVERS)),
            bins.seconds,
            drivers,
            stretch,
            filled[:, :-DRIVERS] - self._reference_C,
        )

    def _begin(self, network: Network) -> None:
        self._network, self._probes = network, Probes(self._rig, self._sensors, network.x, network.time_constant_s)
        self._mean, doubt = network.prior()
        self._covariance = np.diag(doubt**2)
        if self.learnt:  # at what flow and angle, nothing says
            self._mean, self._covariance = _widened(self.learnt, self._mean, doubt)
            self._covariance[np.ix_(_LEVELS, _LEVELS)] += _NEW_RIG_H**2 * (1 + np.eye(2)) / 2

    def _first_wall_K(self, record: Record) -> np.ndarray:
        """A rig that reads no warmer than its sensors' errors is taken as cold."""
        assert self._network
        wall_K = self._probes.wall_profile(record.rise_K[0])
        cold = abs(wall_K @ self._network.share - record.drivers[0, INLET]) < 1 + 2 * self._offset_K
        return np.full(len(wall_K), record.drivers[0, INLET]) if cold else wall_K

    def _setup(self, parameters: np.ndarray, record: Record) -> tuple[Cases, State, np.ndarray]:
        assert self._network
        cases = self._network.cases(parameters)
        level, slope, lack, room = parameters[:, _START].T[:, :, None]
        off_K = level + slope * (self._network.x - 0.5)
        if self._origin:
            origin = self._origin.state
            modes_K = self._origin.modes_K(cases) * (1 - lack[:, :, None]) + off_K[:, :, None]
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
                wall_K + off_K, lack, record.drivers[0, ROOM] + room, record.drivers[0, POWER] * (np.ptp(wall_K) > 0)
            )
        own = np.cumsum(parameters[:, _H].reshape(len(parameters), _STRETCHES, -1), axis=1)
        return cases, state, own.transpose(1, 0, 2)[record.stretch]

    def _prior(self, stretches: Sequence[_Stretch]) -> tuple[np.ndarray, np.ndarray]:
        start = (0.2, 0.4, 0.01, 0.1) if self._origin else (1 + self._offset_K, 1 + self._offset_K, 0.4, 0.4)
        levels = np.array([*(each.h_doubt for each in stretches), *[_SAME_H] * _STRETCHES][:_STRETCHES])[:, None]
        shapes = np.sqrt(levels**2 - _SAME_H**2 + (_STEERED_SHAPE if self.steered else _SAME_SHAPE) ** 2)
        own_h = np.hstack([levels, *[shapes] * (len(OWN) - 1)]).ravel()
        mean = np.concatenate([self._mean, np.zeros(_H.stop - len(NAMES))])
        return mean, block_diag(self._covariance, np.diag(np.square([*start, *own_h])))

    def _fitted(self, judged: np.ndarray) -> tuple[Record, Fitted] | None:
        """To all that has been read. There is nothing to gain by fitting the same readings twice."""
        latest = self._history.bins
        bins = self._moves + latest if self._moves and latest else self._moves or latest
        stretches = [*self._past, *([_Stretch(bins, self._h_doubt(bins))] if bins else [])]
        if self._fit_then and stretches and self._fit_then[0].bins.last_s[-1] == stretches[-1].bins.last_s[-1]:
            return self._fit_then
        record = self._record(stretches) if stretches else None
        if record is None or not (usable := record.bins.usable(len(stretches[-1].bins)))[judged].any():
            return None
        usable |= (self._probes.follows(INLET) | self._probes.follows(ROOM)) & record.bins.usable(2)
        record = replace(record, rise_K=np.where(usable, record.rise_K, np.nan))
        mean, covariance = self._prior(stretches)
        if self._fresh:
            self._best, self._fresh = mean.copy(), False
        with np.errstate(all="ignore"):
            fit = self._fit(record, mean, covariance, len(record.seconds) - len(latest or stretches[-1].bins))
        if fit is None:  # it has run away; the next starts from the prior again
            self._best, self._posterior, self._stray, self._taught = mean.copy(), None, 1.0, None
        fitted = (record, fit) if fit else None
        self._fit_then = fitted if self.steered else None
        return fitted

    def foresight(self, judged: np.ndarray) -> Foresight | None:
        """None while there is no fit that can be believed."""
        if not (fitted := self._fitted(judged)) or not self._is_plausible:
            return None
        assert self._network
        (record, fit), probes = fitted, self._probes
        shares, recent = fit.step / fit.probe, record.bins.recent()
        places_K = fit.stepped_K
        gains = probes.gains(record.rise_K, places_K @ probes.weights)
        mean = recent * record.seconds / (recent @ record.seconds)
        return Foresight(
            self._network.cases(fit.best[None]),
            best_state(fit.end, shares),
            fit.best[_H].reshape(_STRETCHES, -1)[: record.stretch[-1] + 1].sum(axis=0)[None],
            mean @ record.drivers,
            probes.weights,
            gains,
            self._reference_C + mean @ (record.rise_K - gains * (places_K @ probes.weights)),
            float(record.bins.last_s[-1]),
        )

    def outlook(self, judged: np.ndarray) -> Outlook | None:
        bins = self._history.bins
        if not bins or len(bins) < _FEWEST_BINS or bins.last_s[-1] - bins.first_s[0] < _SHORTEST_S:
            return None
        if not (fitted := self._fitted(judged)):
            return None
        record, fit = fitted
        judged = judged & np.isfinite(record.rise_K[-1])
        projection = Projection(record, fit, self._probes, self._reference_C)
        ahead = projection.outlook(judged, self._noise_K, self._is_first, self.steered)
        if not self._is_plausible or projection.is_contradicted(ahead, judged):
            return None
        n = len(NAMES)
        self.learnt = Learnt(self._best[:n].copy(), fit.posterior[:n, :n])
        self.has_fitted = True
        self._has_come_far = bool(np.max(np.abs(ahead.to_go[judged])) < 0.2 * abs(ahead.rise_K) and ahead.rise_K > 5)
        return ahead

    @property
    def _is_plausible(self) -> bool:
        """A fit that needs absurd values, or still misses, says that the rig is not what its file describes."""
        assert self._network
        mean, doubt = self._network.prior()
        doubts = (self._best[: len(NAMES)] - mean) / doubt
        return self._stray < _MOST_STRAY and np.max(np.where(_MAY_VANISH, doubts, np.abs(doubts))) < _MOST_DOUBTS

    def _fit(self, record: Record, mean: np.ndarray, covariance: np.ndarray, now: int) -> Fitted | None:
        """Gauss-Newton from the last fit, which one step usually brings up to date. `now` is the latest move's bin."""
        doubt, precision = np.sqrt(np.diag(covariance)), np.linalg.inv(covariance)
        channels = self._probes.channels(record.rise_K, record.bins.count, self._noise_K, self._offset_K)
        middles_s = np.cumsum(record.seconds) - record.seconds / 2
        last_step, damping = 0 * doubt, 1.0
        for _ in range(_PASSES if self._posterior is not None else 3 * _PASSES):
            probed = self._best
            cases, state, log_h = self._setup(probed + np.vstack([0 * doubt, np.diag(doubt * _PROBE)]), record)
            before = cases.run(state, record.seconds[:now], record.drivers[:now], log_h[:now])
            present = cases.run(before.end, record.seconds[now:], record.drivers[now:], log_h[now:])
            places_K = np.concatenate([before.mean_K, present.mean_K])
            if not np.isfinite(places_K).all():
                return None
            whitened = []
            for channel in channels:
                modelled = places_K @ channel.weights
                moved_K = np.cumsum(np.abs(np.diff(channel.rise_K, prepend=channel.rise_K[0])))
                walked = (
                    self._stray
                    * channel.looseness
                    * (_STRAY_PER_K * moved_K + _STRAY_PER_S * np.cumsum(record.seconds))
                )
                errors = np.minimum.outer(walked, walked) + channel.errors(
                    places_K[:, 0], middles_s, record.drivers[:, FLOW]
                )
                table = np.column_stack([channel.rise_K - modelled[:, 0], slopes(modelled, doubt * _PROBE)])
                whitened.append(solve_triangular(np.linalg.cholesky(errors), table, lower=True, check_finite=False))
            misfit, jacobian = np.vstack(whitened)[:, 0], np.vstack(whitened)[:, 1:]
            firmness = jacobian.T @ jacobian + precision
            self._posterior = np.linalg.inv(firmness)
            step = self._posterior @ (jacobian.T @ misfit - precision @ (self._best - mean))
            size = float(np.max(np.abs(step[: len(NAMES)]) / self._first_doubt))
            damping /= 2 if step @ precision @ last_step < 0 else 1  # it is swinging to and fro
            self._best = self._best + (last_step := step * min(damping, 0.7 / max(size, 1e-9)))
            self._stray = float(
                np.clip(
                    self._stray * np.clip(np.mean(np.minimum((misfit - jacobian @ step) ** 2, _WILD)) / 0.8, 0.7, 2),
                    1,
                    1e4,
                )
            )
            if size < 0.4 and step @ firmness @ step < _SETTLED:
                break
        # Each channel was whitened in order of time, so its first rows are what the oldest stretch alone has to say.
        oldest = np.vstack([each[: np.sum(record.stretch == 0)] for each in whitened])
        alone = np.linalg.inv(oldest[:, 1:].T @ oldest[:, 1:] + precision)
        self._taught = probed + alone @ (oldest[:, 1:].T @ oldest[:, 0] - precision @ (probed - mean)), alone
        posterior = np.linalg.inv(firmness)
        return Fitted(
            cases, before.end, present.end, places_K, log_h, doubt * _PROBE, step, probed + step, posterior, now
        )

    @property
    def _first_doubt(self) -> np.ndarray:
        assert self._network
        return self._network.prior()[1]


def _flows_apart(a: Bins, b: Bins) -> float:
    """In e-folds."""
    flows = (max(np.nan_to_num(each.level[FLOW - DRIVERS]), 1e-9) for each in (a, b))
    return abs(math.log(next(flows) / next(flows)))


def _widened(learnt: Learnt, first_mean: np.ndarray, first_doubt: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What was learnt is trusted less in other conditions, and the rig file has half its say again."""
    wider = np.linalg.inv(_FORGETTING * learnt.covariance + np.diag((_LEAST_DOUBT * first_doubt) ** 2))
    covariance = np.linalg.inv(wider + np.diag(first_doubt**-2) / 2)
    return covariance @ (wider @ learnt.mean + first_mean / first_doubt**2 / 2), covariance
