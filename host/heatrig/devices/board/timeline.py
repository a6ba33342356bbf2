"""Places each boot's scans on the run's one axis of scan numbers and time."""

import time

from heatrig.devices.board.frames import Frame
from heatrig.devices.board.session import Boot
from heatrig.records import BootRecord, Gap


class Timeline:
    """Time comes from the board's clock. The host's only measures how long a restarted board was away."""

    def __init__(self, boot: BootRecord | None = None, last_scan: int = -1, last_s: float = 0.0) -> None:
        self.records: list[BootRecord | Gap] = []  # for the run file; the caller takes them away
        self.boot, self.last_scan, self.last_s = boot, last_scan, last_s
        self._hole: tuple[str, bool] | None = None  # why scans are missing before the next, and if they can be counted

    @property
    def next_board_scan(self) -> int:
        assert self.boot
        return self.last_scan + 1 - self.boot.scan_offset

    def begin(self, hello: Frame) -> None:
        """A new run: time 0 is now, and scan 0 is the one after that under way."""
        self._add_boot(hello.boot, -hello.number - 1, -hello.uptime_s, hello.uptime_s)

    def restarted(self, boot: Boot) -> None:
        assert self.boot
        # The new boot began no earlier than the old one was last heard.
        heard_s = max(self.last_s, self.boot.origin_s + boot.last_uptime_s)
        self._add_boot(boot.id, self.last_scan + 1, heard_s + max(0.001, boot.unheard_s - boot.uptime_s), boot.uptime_s)
        self._hole = ("the board was reset by its watchdog" if boot.watchdog else "the board restarted", False)

    def away(self, hello: Frame) -> Boot:
        """A restart that happened while no host ran, which only the wall clock can time."""
        assert self.boot
        last_uptime_s = self.last_s - self.boot.origin_s
        unheard_s = time.time() - self.boot.origin_unix_s - last_uptime_s
        return Boot(hello.boot, hello.uptime_s, hello.facts()["watchdog_reset"], unheard_s, last_uptime_s)

    def lost(self) -> None:
        self._hole = self._hole or ("the board no longer held those scans", True)

    def _add_boot(self, boot_id: int, scan_offset: int, origin_s: float, uptime_s: float) -> None:
        self.boot = BootRecord(boot_id, scan_offset, origin_s, time.time() - uptime_s)
        self.records.append(self.boot)

    def place(self, scans: list[Frame]) -> tuple[list[int], list[float], Gap | None]:
        """For consecutive scans: their numbers and times, and the gap before them if there was one."""
        assert self.boot
        numbers = [scan.number + self.boot.scan_offset for scan in scans]
        times = [round(scan.uptime_s + self.boot.origin_s, 3) for scan in scans]
        gap = None
        if self._hole:
            reason, countable = self._hole
            gap = Gap(self.last_s, times[0], numbers[0] - self.last_scan - 1 if countable else None, reason)
            self.records.append(gap)
        self.last_scan, self.last_s, self._hole = numbers[-1], times[-1], None
        return numbers, times, gap
