"""Serves an emulator on loopback as a `socket://` serial port, to one host at a time."""

import contextlib
import math
import select
import socket
import threading
import time
from collections.abc import Callable

from heatrig.emulator.emulator import Emulator

_LEAD_s = 20.0  # of board time that the emulator runs ahead of a host that has gone quiet
_PATIENCE_s = 10.0


class Server:
    """With a speed, time runs at that multiple of real time. Without, it runs as fast as the host
    keeps up, and in real time while there is no host. Once a host has been unheard for `haste_s` of board time,
    it runs in real time whatever the speed, so that a slow host loses no more than it would to a real board."""

    def __init__(
        self,
        emulator: Emulator,
        speed: float | None = None,
        each_step: Callable[[], None] | None = None,
        haste_s: float = math.inf,
    ) -> None:
        self.emulator, self._speed, self._each_step, self._haste_s = emulator, speed, each_step, haste_s
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self.stop = threading.Event()
        self._host: socket.socket | None = None
        self._heard_board_s = self._heard_real_s = 0.0

    def serve(self) -> None:
        due = time.monotonic()
        try:
            while not self.stop.is_set():
                now = time.monotonic()
                pace = self._speed or (None if self._host else 1.0)
                if self.emulator.now_s - self._heard_board_s > self._haste_s:
                    pace = 1.0
                waiting = self._host_lags(now) or (pace is not None and now < due)
                self._exchange(0.002 if waiting else 0.0)
                if not waiting:
                    self.emulator.step()
                    due = max(due + self.emulator.last_step_s / pace, now - 0.5) if pace else now
                    if self._each_step:
                        self._each_step()
        finally:
            self._hang_up()
            self._listener.close()

    def _host_lags(self, now: float) -> bool:
        """Wait for a busy host, as a board in real time never has to, but not for ever."""
        estimate = self.emulator.now_s - self._heard_board_s > _LEAD_s
        return bool(self._host) and estimate and now - self._heard_real_s < _PATIENCE_s

    def _exchange(self, wait_s: float) -> None:
        emulator = self.emulator
        if not emulator.plugged:
            self._hang_up()
        readable, _, _ = select.select([self._listener, *filter(None, [self._host])], [], [], wait_s)
        try:
            if self._host and self._host in readable:
                data = self._host.recv(4096)
                if not data:
                    raise ConnectionResetError
                emulator.to_board += data
                self._heard()
            if self._host and emulator.to_host:
                with contextlib.suppress(BlockingIOError):
                    del emulator.to_host[: self._host.send(emulator.to_host)]
        except OSError:
            self._hang_up()
        if self._listener in readable:
            self._answer()

    def _heard(self) -> None:
        self._heard_board_s, self._heard_real_s = self.emulator.now_s, time.monotonic()

    def _answer(self) -> None:
        caller, _ = self._listener.accept()
        if self._host or not self.emulator.plugged:
            caller.close()
            return
        caller.setblocking(False)
        caller.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._host, self.emulator.host_attached = caller, True
        self._heard()

    def _hang_up(self) -> None:
        if self._host:
            self._host.close()
        self._host, self.emulator.host_attached = None, False
