"""Finds a source whose readings have all frozen. docs/explanations/log-faults.md gives the rules.

Constant readings alone are no fault, because a coarse logger on a steady rig gives them too. But a rig settles by
degrees, and it keeps its noise. So the rules look at how the readings came to stand still.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from heatrig.arrays import held
from heatrig.channels.channel import Channels, Fault
from heatrig.channels.samples import Samples
from heatrig.errors import Caution
from heatrig.rig.model import Rig


class Freezing:
    fewest_rows = 6  # that repeat, for readings to be judged at all
    shortest_s = 15.0  # likewise. A logger may stall for a moment
    pause_factor = 3.0  # times the longest recent wait for a change, since some loggers write faster than they read
    recent_changes = 24  # the rows with a change that show that wait, and the noise
    kept_changes = 512  # enough for the trend of a slow rig
    trend_steps = (5, 10)  # of the resolution, by which a sensor must have moved in each of three equal times
    trend_factor = 2.0  # between one move and the next. A rig that settles moves 5 times as far in the time before
    missed_spans = 2.0  # of those times, for which the sensor must then have stood still
    missed_changes = 30.0  # that the noise should have made meanwhile
    noisy_rate = 0.5  # changes a row, of noise that spans more than one step
    lasting_rate = 0.75  # the same, of a flicker by single steps. That fades as a quiet sensor nears a step's middle
    lasting_changes = 120  # over which such a flicker must have kept its rate, up to the last
    grid_K = 1e-4  # to which steps are rounded, since a run keeps its raw readings to seven digits
    finest_K = 0.001  # a finer common step is only that rounding
    coarsest_K = 1.0  # of any logger
    flickers = 5  # reversals among the recent changes, for a channel to count as noisy
    power_share = 0.25  # a change of the heater's power that every rig shows
    least_power_W = 1.0  # a smaller change may be the meter's noise
    response_s = 180.0  # within which it shows


@dataclass(frozen=True)
class Freeze:
    since_s: float
    what: str  # it completes "... froze"

    @property
    def text(self) -> str:
        return f"{self.what} froze at {self.since_s:.0f} s"

    @property
    def note(self) -> str:
        return Caution(f"{self.text}. Frozen readings give no result. Check the logger or the instrument.")


class _Group:
    """Channels that freeze together, and the latest rows in which any of them changed."""

    def __init__(self, places: list[int], sensors: int, what: str) -> None:
        self.places = places
        self.what = what
        self._is_sensor = np.array(places) < sensors
        self._values = np.zeros((0, len(places)))
        self._rows = np.zeros(0, int)
        self._count = 0  # of all the rows so far
        self.since_s = 0.0
        self._frozen = False
        self._power_W = np.nan  # at the last change
        self._stepped_s = np.inf  # since when the power has been far from that
        self._needed_rows: float | None = None  # for the present run to be frozen, once that has been worked out

    def take(self, time_s: np.ndarray, values: np.ndarray, power_W: np.ndarray) -> np.ndarray:
        """By row, the time since which the readings are known to be frozen, or NaN."""
        is_read = np.isfinite(values).any(axis=1)
        filled = held(np.vstack([self._values[-1:], values]))
        filled = np.nan_to_num(filled, nan=np.inf)
        changed = (filled[1:] != filled[:-1]).any(axis=1)
        if not len(self._values):
            changed = np.append(True, changed)
        filled = np.where(np.isinf(filled), np.nan, filled)[-len(values) :]

        since_s = np.full(len(values), np.nan)
        edges = np.flatnonzero(np.diff(changed)) + 1
        for rows in np.split(np.arange(len(values)), edges):
            if changed[rows[0]]:
                self._note_changes(self._count + rows, filled[rows], time_s[rows[-1]], power_W[rows[-1]])
            else:
                frozen = self._still_rows(self._count + rows, time_s[rows], power_W[rows], is_read[rows])
                since_s[rows[frozen]] = self.since_s
        self._count += len(values)
        return since_s

    def _note_changes(self, rows: np.ndarray, values: np.ndarray, time_s: float, power_W: float) -> None:
        self._values = np.vstack([self._values, values])[-Freezing.kept_changes :]
        self._rows = np.append(self._rows, rows)[-Freezing.kept_changes :]
        self.since_s = float(time_s)
        self._power_W = power_W
        self._stepped_s = np.inf
        self._frozen = False
        self._needed_rows = None

    def _still_rows(self, rows: np.ndarray, time_s: np.ndarray, power_W: np.ndarray, is_read: np.ndarray) -> np.ndarray:
        """Which of these rows, which all repeat the last change, are known to be frozen."""
        repeats = rows - self._rows[-1]
        if repeats[-1] < Freezing.fewest_rows:
            return np.zeros(len(rows), bool)
        if self._needed_rows is None:
            self._needed_rows = self._rows_that_prove_it()
        is_proved = (repeats >= self._needed_rows) | self._ignores_the_power(time_s, power_W)
        is_long = (repeats >= Freezing.fewest_rows) & (time_s - self.since_s >= Freezing.shortest_s)
        frozen = np.logical_or.accumulate(is_proved & is_long & is_read) | self._frozen
        self._frozen = bool(frozen[-1])
        return np.asarray(frozen)

    def _rows_that_prove_it(self) -> float:
        """Infinite if the readings came to rest as those of a settled rig do."""
        waits = np.diff(self._rows[-Freezing.recent_changes :])
        if not len(waits):
            return np.inf
        trends = product(self._values.T[self._is_sensor], Freezing.trend_steps)
        by_trend = min((self._trend_rows(celsius, steps) for celsius, steps in trends), default=np.inf)
        return max(min(by_trend, self._noise_rows(waits)), Freezing.pause_factor * float(waits.max()))

    def _trend_rows(self, celsius: np.ndarray, steps: int) -> float:
        """For a sensor that moved at an even rate up to its last change."""
        resolution_K = _resolution(celsius)
        is_far = np.abs(celsius - celsius[-1]) > (steps - 0.5) * resolution_K
        if not is_far.any():
            return np.inf
        last_far = int(np.flatnonzero(is_far)[-1])
        span = self._rows[-1] - self._rows[last_far + 1] + 1
        places = np.searchsorted(self._rows, self._rows[-1] - span * np.arange(4), side="right") - 1
        if places[-1] < 0:
            return np.inf
        moves_K = np.diff(celsius[places])
        ratios = np.divide(moves_K[1:], moves_K[:-1], out=np.zeros(2), where=moves_K[:-1] != 0)
        is_even = np.all((ratios <= Freezing.trend_factor) & (ratios >= 1 / Freezing.trend_factor))
        return float(Freezing.missed_spans * span) if is_even else np.inf

    def _noise_rows(self, waits: np.ndarray) -> float:
        """For channels whose noise went on up to the last change."""
        steps = np.nan_to_num(np.diff(self._values[-Freezing.recent_changes :], axis=0))
        if len(steps) < Freezing.recent_changes - 1 or waits.mean() > 1 / Freezing.noisy_rate:
            return np.inf
        was_switched = np.abs(steps[-1]) > Freezing.pause_factor * np.abs(steps[:-1]).max(axis=0)
        if was_switched[~self._is_sensor].any():  # a meter that is switched off loses its noise too
            return np.inf
        reversals = [_reversals(column) for column in steps.T]
        is_noisy = any(np.sum(sizes > 1) >= Freezing.flickers for sizes in reversals)
        flickering = sum(len(sizes) >= Freezing.flickers for sizes in reversals)
        if not is_noisy and not (flickering > 1 and self._flicker_has_lasted(waits)):
            return np.inf
        changes_a_row = np.count_nonzero(steps) / waits.sum()
        return float(Freezing.missed_changes / changes_a_row)

    def _flicker_has_lasted(self, recent_waits: np.ndarray) -> bool:
        waits = np.diff(self._rows[-Freezing.lasting_changes - 1 :])
        longest = max(waits.mean(), recent_waits.mean())
        return bool(len(waits) == Freezing.lasting_changes and longest <= 1 / Freezing.lasting_rate)

    def _ignores_the_power(self, time_s: np.ndarray, power_W: np.ndarray) -> np.ndarray:
        """By row, whether the heater's power has long been far from what it was at the last change."""
        if np.isnan(self._power_W) and np.isfinite(power_W).any():
            self._power_W = power_W[np.isfinite(power_W)][0]
        least_W = np.maximum(Freezing.power_share * np.fmax(power_W, self._power_W), Freezing.least_power_W)
        is_far = np.abs(power_W - self._power_W) > least_W
        near_s = np.maximum.accumulate(np.where(is_far, -np.inf, time_s))
        if np.isinf(self._stepped_s):
            self._stepped_s = float(time_s[0])
        stepped_s = np.maximum(near_s, self._stepped_s)
        self._stepped_s = float(stepped_s[-1])
        return np.asarray(time_s - stepped_s > Freezing.response_s)


def _reversals(steps: np.ndarray) -> np.ndarray:
    """The size of each change that goes against the one before, as a multiple of the smallest change."""
    moves = steps[steps != 0]
    reversals = moves[1:][moves[1:] * moves[:-1] < 0]
    return np.asarray(np.round(np.abs(reversals) / np.abs(moves).min(initial=np.inf)))


def _resolution(celsius: np.ndarray) -> float:
    """The largest step of which all the steps are multiples. Readings that were converted have none."""
    steps_K = np.abs(np.diff(celsius))
    steps_K = steps_K[steps_K > 0]
    common_K = Freezing.grid_K * np.gcd.reduce(np.round(steps_K / Freezing.grid_K).astype(int))
    resolution_K = common_K if common_K >= Freezing.finest_K else steps_K.min(initial=np.inf)
    return float(min(resolution_K, Freezing.coarsest_K))


def _groups(rig: Rig, channels: Channels) -> list[_Group]:
    """From the widest: every channel, every sensor, the sensors of each device, and those of a heated wall."""
    sensors = list(range(channels.sensor_count))
    found = {tuple(range(len(channels))): "Every reading"}
    watched = set(rig.limited_sensors)
    if watched:
        found.setdefault(tuple(sensors), "Every temperature")
    for device in dict.fromkeys(sensor.device for sensor in rig.sensors.values()):
        own = tuple(place for place, sensor in enumerate(rig.sensors.values()) if sensor.device == device)
        if watched & set(own):
            found.setdefault(own, f"Every temperature from {device or 'the board'}")
    if rig.is_known and rig.heater.fitted and rig.indices("wall"):
        found.setdefault(tuple(sorted(rig.indices("wall"))), "Every wall temperature")
    return [_Group(list(places), len(sensors), what) for places, what in found.items()]


class FreezeWatch:
    """Applies the rules to a record that grows. How its rows are split between calls changes nothing."""

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._groups: list[_Group] = []

    def blocks(self, samples: Samples) -> Iterator[tuple[Samples, Freeze | None]]:
        """The samples, cut where a freeze is found or ends. Frozen temperatures are marked as faulty."""
        if not len(samples):
            return
        self._groups = self._groups or _groups(self._rig, samples.channels)
        sensors = samples.channels.sensor_count
        values = np.hstack([samples.raw_C, samples.values[:, sensors:]])
        power_W = samples.power_W
        since_s = np.array([group.take(samples.time_s, values[:, group.places], power_W) for group in self._groups])
        is_frozen = np.isfinite(since_s)
        if not is_frozen.any():
            yield samples, None
            return
        widest = np.where(is_frozen.any(axis=0), is_frozen.argmax(axis=0), -1)
        for rows in np.split(np.arange(len(samples)), np.flatnonzero(np.diff(widest)) + 1):
            block = samples[rows]
            if widest[rows[0]] < 0:
                yield block, None
                continue
            group = self._groups[widest[rows[0]]]
            where = np.zeros((len(block), sensors), bool)
            where[:, [place for place in group.places if place < sensors]] = True
            yield block.without(where, Fault.FROZEN), Freeze(float(since_s[widest[rows[0]], rows[0]]), group.what)


def without_frozen(samples: Samples, rig: Rig) -> tuple[Samples, list[Freeze]]:
    """For a whole record, in which the rows before a freeze was found can be left out too."""
    where = np.zeros(samples.faults.shape, bool)
    found: dict[float, Freeze] = {}
    for block, freeze in FreezeWatch(rig).blocks(samples):
        if freeze:
            rows = (samples.time_s > freeze.since_s) & (samples.time_s <= block.time_s[-1])
            where[rows] |= block.faults[0] == Fault.FROZEN
            found.setdefault(freeze.since_s, freeze)
    return samples.without(where, Fault.FROZEN), list(found.values())
