"""The newest scans, kept for the host to ask for again. All of it is allocated at boot."""

from rigboard import framing

SLOTS = 340  # 5 min 40 s at the shortest scan period
_PER_BLOCK = 11  # a block for each scan would waste a quarter of the memory, and one for all may find no room


class Backlog:
    def __init__(self) -> None:
        blocks = SLOTS // _PER_BLOCK + 1  # one more slot is being filled
        self._blocks = [memoryview(bytearray(_PER_BLOCK * framing.SCAN_SIZE)) for _ in range(blocks)]
        self.next = 0

    def oldest(self) -> int:
        return max(0, self.next - SLOTS)

    def slot(self, scan: int) -> memoryview:
        place = scan % (SLOTS + 1)
        start = place % _PER_BLOCK * framing.SCAN_SIZE
        return self._blocks[place // _PER_BLOCK][start : start + framing.SCAN_SIZE]
