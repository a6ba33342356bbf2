"""Notices where a record's clock breaks: a gap, or rows that come in a burst."""

from collections import deque

_GAP_S, _FACTOR = 60.0, 10.0
_ROWS = 30


class Pace:
    def __init__(self) -> None:
        self._recent: deque[float] = deque(maxlen=_ROWS + 1)
        self._first_s, self._rows = 0.0, 0

    def breaks_at(self, now_s: float) -> bool:
        """Whether this row comes after a gap, or ends some that came ten times faster or slower than those before."""
        recent, broken = self._recent, False
        if self._rows > 3:
            broken = now_s - recent[-1] > max(_GAP_S, _FACTOR * (recent[-1] - self._first_s) / self._rows)
        if self._rows > 2 * _ROWS:
            before_s, lately_s = (recent[1] - self._first_s) / (self._rows - _ROWS), (now_s - recent[1]) / _ROWS
            broken |= max(before_s, lately_s) > 1 / _ROWS and not before_s / _FACTOR <= lately_s <= before_s * _FACTOR
        if broken or not self._rows:
            recent.clear()
            self._first_s, self._rows = now_s, 0
        recent.append(now_s)
        self._rows += 1
        return broken
