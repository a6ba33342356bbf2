"""The newest scans, kept for the host to ask for again. All of it is allocated at boot."""

from rigboard import framing

SLOTS = 340  # 5 min 40 s at the shortest scan period


class Backlog:
    def __init__(self) -> None:
        self._slots = [bytearray(framing.SCAN_SIZE) for _ in range(SLOTS + 1)]  # one is being filled
        self.next = 0

    def oldest(self) -> int:
        return max(0, self.next - SLOTS)

    def slot(self, scan: int) -> bytearray:
        return self._slots[scan % (SLOTS + 1)]
