"""Finds sensors whose reading has stopped changing. docs/explanations/log-faults.md lists the rules.

A constant reading alone is no fault, because a quiet sensor on a steady rig gives one too. Each run of equal readings
is therefore compared with the sensor's own past, and with the wall sensors during the same rows.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from heatrig.arrays import held
from heatrig.channels.channel import Fault
from heatrig.channels.samples import Samples
from heatrig.rig.model import Rig


class StuckRules:
    fewest_rows: int = 3  # in a run, for it to be judged at all
    long_rows: int = 30  # a run that counts after a jump even if no other sensor changes
    past_rows: int = 64  # before a run, which show the sensor's own noise
    jump_K: float = 4.0  # as for a spike
    moved_K: float = 2.0  # more than noise
    moved_steps: int = 4  # of the resolution: a sound sensor may move a quarter as far as the wall, and not show it
    coarsest_K: float = 1.0  # the largest step that is taken for a resolution
    weak_response: float = 0.05  # the least share of the wall's movement that the outlet or the insulation shows
    weak_rows: int = 8  # because those two also follow the flow, and lag the wall
    noisy_share: float = 1 / 8  # of rows reverse by two steps or more, once the noise is 0.7 of a step
    missed_reversals: float = 8.0  # noise of that size repeats a reading for so long less than once in 1e9 rows
    lively_share: float = 0.3  # of scans change on the board, where noise spans a step
    missed_changes: int = 20  # likewise less than once in 1e8 scans
    check_rows: int = 32  # between checks of a record that is still growing
    check_s: float = 30.0


LOOK_BACK_ROWS = 2 * StuckRules.past_rows  # enough for every rule that counts rows


def responses(rig: Rig) -> np.ndarray:
    """The least share of the wall's movement that each sensor must show. It is 1 for those on the heated wall."""
    if not rig.is_known:  # nothing says that the columns of an unknown log lie on one wall, and must move together
        return np.zeros(len(rig.sensors))
    weak = [StuckRules.weak_response * (sensor.role in ("outlet", "lag_in")) for sensor in rig.sensors.values()]
    return np.where([rig.on_heated_wall(sensor) for sensor in rig.sensors.values()], 1.0, weak)


class _Record:
    """Readings by (row, sensor), with the running counts that the rules need."""

    def __init__(self, raw_C: np.ndarray, clean_C: np.ndarray, response: np.ndarray, alike: bool) -> None:
        self._clean_C, self._response, self._alike = clean_C, response, alike
        self._walls = np.flatnonzero(response == 1)
        self.celsius = held(raw_C)
        self.step_K = step_K = np.nan_to_num(np.diff(self.celsius, axis=0, prepend=self.celsius[:1]))
        self.changed = step_K != 0
        finest_K = np.where(self.changed, np.abs(step_K), np.inf).min(axis=0)
        self._resolution_K = min(float(finest_K.min()), StuckRules.coarsest_K)
        reversed_ = (step_K * np.roll(step_K, 1, axis=0) < 0) & (np.abs(step_K) > 1.5 * finest_K)
        self._read, self._changes, self._reversals = (
            np.cumsum(each, axis=0, dtype=np.int32) for each in (np.isfinite(raw_C), self.changed, reversed_)
        )

    def suspect_runs(self) -> Iterator[tuple[int, int, int]]:
        """The sensor, the first row and the last row of each run that some rule could blame."""
        begins = self.changed.copy()
        begins[0] = True
        sensors, first = np.nonzero(begins.T)
        last = (np.roll(first, -1) - 1) % len(begins)
        rows = self._read[last, sensors] - self._read[first, sensors] + 1
        travel_K = np.cumsum(np.abs(self.step_K[:, self._walls].sum(axis=1))) / max(len(self._walls), 1)
        suspect = (rows >= StuckRules.fewest_rows) & (
            (rows >= 2 * StuckRules.missed_reversals)
            | (np.abs(self.step_K[first, sensors]) > StuckRules.jump_K)
            | (travel_K[last] - travel_K[first] > StuckRules.moved_K / 2)
        )
        return zip(sensors[suspect].tolist(), first[suspect].tolist(), last[suspect].tolist(), strict=True)

    def is_stuck(self, sensor: int, first: int, last: int) -> bool:
        rows = int(self._read[last, sensor] - self._read[first, sensor]) + 1
        walls = self._walls[(self._walls != sensor) & (self._read[last, self._walls] > self._read[first, self._walls])]
        return (
            self._jumped(sensor, first, last, rows, walls)
            or self._was_left_behind(sensor, first, last, rows, walls)
            or self._lost_its_noise(sensor, first, last, rows, walls)
        )

    def _share_before(self, counts: np.ndarray, sensor: int, first: int) -> float:
        since = max(first - 1 - StuckRules.past_rows, 0)
        return float(counts[max(first - 1, 0), sensor] - counts[since, sensor]) / max(first - 1 - since, 16)

    def _jumped(self, sensor: int, first: int, last: int, rows: int, walls: np.ndarray) -> bool:
        """It reached this value by a step far larger than the wall's, as a failed DS18B20 reaches 85 °C."""
        jump_K = abs(self.step_K[first, sensor])
        if jump_K <= StuckRules.jump_K:
            return False
        if self._response[sensor] < 1 and self._share_before(self._changes, sensor, first) < StuckRules.noisy_share:
            return False  # it may be a number that somebody types in from time to time
        walls = walls[self.celsius[last, walls] != self.celsius[last, sensor]]  # those failed with it
        if rows < StuckRules.long_rows and not _median(self._changes[last, walls] - self._changes[first, walls]):
            return False
        return bool(jump_K > StuckRules.jump_K + 2 * _median(np.abs(self.step_K[first : last + 1, walls]).max(axis=0)))

    def _was_left_behind(self, sensor: int, first: int, last: int, rows: int, walls: np.ndarray) -> bool:
        """The wall moved, and by more than one step, which could be another sensor's fault or a logger's delay."""
        response = self._response[sensor]
        if not (response and len(walls)) or (response < 1 and rows < StuckRules.weak_rows):
            return False
        wall_C = held(self._clean_C[first : last + 1, walls])
        second_K, largest_K = np.sort(np.nan_to_num(np.abs(np.diff(wall_C, axis=0))), axis=0)[-2:]
        moved_K = np.fmax(np.fmax.reduce(wall_C) - np.fmin.reduce(wall_C) - largest_K, second_K)
        return bool(_median(moved_K) > max(StuckRules.moved_K, StuckRules.moved_steps * self._resolution_K / response))

    def _lost_its_noise(self, sensor: int, first: int, last: int, rows: int, walls: np.ndarray) -> bool:
        """A wall sensor is as noisy as the other wall sensors, and on the board every sensor is."""
        if self._alike:
            read = self._read[last] - self._read[first] > rows / 2
            changes = _median((self._changes[last] - self._changes[first])[read])
            if changes >= max(StuckRules.missed_changes, StuckRules.lively_share * rows):
                return True
        share = self._share_before(self._reversals, sensor, first)
        if self._response[sensor] == 1:
            share = max(share, _median(self._reversals[last, walls] - self._reversals[first, walls]) / rows)
        return share >= StuckRules.noisy_share and min(share, 0.5) * rows >= StuckRules.missed_reversals


def _median(values: np.ndarray) -> float:
    """The lower one of two, so that one faulty sensor cannot blame a sound one. It is 0 for no values."""
    return float(np.sort(values)[(len(values) - 1) // 2]) if len(values) else 0.0


def stuck(
    raw_C: np.ndarray,
    response: np.ndarray,
    *,
    clean_C: np.ndarray | None = None,
    alike: bool = False,
    known: np.ndarray | None = None,
) -> np.ndarray:
    """Which readings, by (row, sensor), belong to a run in which the sensor was stuck.

    `clean_C` is `raw_C` without the readings that are faulty in other ways. Sensors are `alike` if they all have the
    same noise. A run that holds a reading which is already `known` to be stuck is stuck.
    """
    found = np.zeros(raw_C.shape, bool)
    if len(raw_C) >= StuckRules.fewest_rows:
        record = _Record(raw_C, raw_C if clean_C is None else clean_C, response, alike)
        for sensor, first, last in record.suspect_runs():
            rows = slice(first, last + 1)
            found[rows, sensor] = (known is not None and known[rows, sensor].any()) or record.is_stuck(
                sensor, first, last
            )
    return found & np.isfinite(raw_C)


def stuck_notes(samples: Samples) -> tuple[str, ...]:
    return tuple(
        f"{name} is stuck at {raw_C[rows][-1]:.4g} °C in {rows.sum()} of {len(rows)} rows. They were left out."
        for name, raw_C, rows in zip(
            samples.channels.names, samples.raw_C.T, samples.faults.T == Fault.STUCK, strict=False
        )
        if rows.any()
    )


def _stuck_readings(readings: Samples, rig: Rig) -> np.ndarray:
    alike, known = readings.channels[0].dithered, readings.faults == Fault.STUCK
    return stuck(readings.raw_C, responses(rig), clean_C=readings.temperature_C, alike=alike, known=known)


def without_stuck(readings: Samples, rig: Rig) -> Samples:
    if not rig.sensors:
        return readings
    return readings.without(_stuck_readings(readings, rig), Fault.STUCK)


def blocks_without_stuck(blocks: Iterable[Samples], rig: Rig) -> Iterator[Samples]:
    """For a finished record that is too long to hold at once."""
    history = None
    for block in filter(len, blocks):
        history = without_stuck(history + block if history else block, rig)
        yield history[-len(block) :]
        history = history[_rows_to_keep(history.raw_C, len(history))]


def needs_earlier_rows(readings: Samples, first: int) -> bool:
    """Whether a sensor that has not been found stuck is so constant, up to this row, that its past is out of view."""
    starts = _run_starts(readings.raw_C[: first + 1])
    return bool(np.any((starts <= StuckRules.past_rows) & (readings.faults[first, : len(starts)] != Fault.STUCK)))


class StuckWatch:
    """Applies the rules to a record that grows. How its rows are split between calls changes nothing."""

    def __init__(self, rig: Rig, keep_s: float = 0.0) -> None:
        self._rig, self._keep_s = rig, keep_s
        # At least the last `keep_s`, after the earlier rows in which each sensor's run began.
        self.history: Samples | None = None
        self._stuck_C = np.full(len(rig.sensors), np.nan)
        self._unchecked, self._checked_s = 0, -np.inf

    def blocks(self, readings: Samples) -> Iterator[Samples]:
        """The readings, without those that were known to be stuck when they came. `history` ends with each block."""
        earlier_C = self.history.raw_C[-StuckRules.fewest_rows :] if self.history else readings.raw_C[:0]
        jumps = _rows_that_confirm_a_jump(np.concatenate([earlier_C, readings.raw_C])) - len(earlier_C)
        start = 0
        while start < len(readings):
            by_time = int(np.searchsorted(readings.time_s, self._checked_s + StuckRules.check_s))
            due = max(start, start + StuckRules.check_rows - 1 - self._unchecked, by_time)
            due = int(jumps[jumps >= start].min(initial=due))
            block = readings[start : due + 1]
            block = block.without(block.raw_C == self._stuck_C, Fault.STUCK)
            self.history = self.history + block if self.history else block
            self._unchecked += len(block)
            if due < len(readings):
                self._check(self.history)
            yield block
            start = due + 1

    def _check(self, history: Samples) -> None:
        found = _stuck_readings(history, self._rig)
        history, self._stuck_C = history.without(found, Fault.STUCK), np.where(found[-1], history.raw_C[-1], np.nan)
        # Verdicts fall due anywhere since the last check, and each needs `keep_s` before it.
        since = int(np.searchsorted(history.time_s, history.time_s[-self._unchecked] - self._keep_s))
        self.history = history[_rows_to_keep(history.raw_C, since)]
        self._unchecked, self._checked_s = 0, float(history.time_s[-1])


def _rows_that_confirm_a_jump(raw_C: np.ndarray) -> np.ndarray:
    step_K = np.abs(np.diff(raw_C, axis=0))
    return np.flatnonzero(((step_K[:-2] > StuckRules.jump_K) & (step_K[1:-1] == 0) & (step_K[2:] == 0)).any(axis=1)) + 3


def _rows_to_keep(raw_C: np.ndarray, since: int) -> np.ndarray:
    """Those from `since` on, and those that the rules need in order to judge them."""
    since = max(min(since, len(raw_C) - LOOK_BACK_ROWS), 0)
    keep = np.arange(len(raw_C)) >= since
    for first in set(_run_starts(raw_C[: since + 1]).tolist()):
        keep[max(first - StuckRules.past_rows - 1, 0) : first + 1] = True
    return keep


def _run_starts(raw_C: np.ndarray) -> np.ndarray:
    """For each sensor, the row since which it has given its last value. A sensor with no reading gives the last row."""
    celsius = held(raw_C)
    differs = celsius != celsius[-1]
    return np.where(differs.any(axis=0), np.minimum(len(raw_C) - differs[::-1].argmax(axis=0), len(raw_C) - 1), 0)
