"""The USB console as a byte stream that does not wait for the host."""

import select
import sys
import time

from rigboard import framing

_BYTES_PER_POLL = 768  # all that the port buffers; while that is full, Ctrl-C is not seen
_STALL_MS = 100
_REST_MS = 3000


class Usb:
    def __init__(self) -> None:
        self._in = sys.stdin.buffer
        self._out = sys.stdout.buffer
        self._readable = select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable = select.poll()
        self._writable.register(sys.stdout, select.POLLOUT)
        self._reader = framing.CommandReader()
        self._stalled_at: int | None = None

    def commands(self) -> "list[tuple[str, list[int]]]":
        found = []
        for _ in range(_BYTES_PER_POLL):
            if not self._readable.poll(0):  # a poll promises one byte and no more
                break
            command = self._reader.feed(self._in.read(1)[0])
            if command:
                found.append(command)
        return found

    def send(self, payload: "bytes | memoryview") -> bool:
        """False if the host is not reading. The write that fills the buffer stalls for a second at most."""
        now = time.ticks_ms()
        # After a stall, rest: a host that reads in a trickle must not hold up the scans or the watchdog.
        if self._stalled_at is not None and time.ticks_diff(now, self._stalled_at) < _REST_MS:
            return False
        self._stalled_at = None
        if not self._writable.poll(0):
            return False
        frame = framing.encode(payload)
        whole = self._out.write(frame) == len(frame)
        if time.ticks_diff(time.ticks_ms(), now) > _STALL_MS:
            self._stalled_at = time.ticks_ms()
        return whole
