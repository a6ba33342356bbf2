"""Turns scans that come late, twice or never into one ordered stream. No I/O."""

from dataclasses import dataclass

from heatrig.devices.board.frames import Frame


@dataclass(frozen=True)
class Lost:
    """Scans that the board no longer has."""

    first: int
    count: int


class Sequencer:
    """Orders the scans of one boot. It holds only what lies past a hole, so no more than the board's backlog."""

    def __init__(self, first: int) -> None:
        self.next = first
        self._made = first
        self._oldest = 0
        self._held: dict[int, Frame] = {}

    def add(self, scan: Frame) -> None:
        self._made = max(self._made, scan.number + 1)
        if scan.number >= self.next:
            self._held.setdefault(scan.number, scan)

    def board_holds(self, oldest: int, made: int) -> None:
        self._oldest = max(self._oldest, oldest)
        self._made = max(self._made, made)

    def give_up(self) -> None:
        """No more of this boot's scans will come."""
        self._oldest = self._made

    def release(self) -> list[Frame | Lost]:
        ready: list[Frame | Lost] = []
        while self.next in self._held or self.next < self._oldest:
            if self.next in self._held:
                ready.append(self._held.pop(self.next))
                self.next += 1
            else:
                resume = min([self._oldest, *self._held])
                ready.append(Lost(self.next, resume - self.next))
                self.next = resume
        return ready

    def wanted(self) -> range:
        """The span from the first missing scan to the last."""
        stop = self._made
        while stop > self.next and stop - 1 in self._held:
            stop -= 1
        return range(self.next, stop)
