"""Lines that the operator types during a run, read without ever waiting."""

import os
import re
import select
import sys
from typing import Any, Self

# What an arrow or function key sends: on a terminal, and on Windows' console.
_SPECIAL = re.compile(r"\x1b(?:\[\[?+[0-?]*[ -/]*[@-~]|O.)" + r"|[\x00\xe0][;-\x86]" * (sys.platform == "win32"))
_UNFINISHED = re.compile(r"\x1b(?:\[\[?[0-?]*[ -/]*|O)?\Z")


class Keyboard:
    def __init__(self) -> None:
        self.typed = ""  # the line so far, for the view to show
        self._pending = ""  # the start of a special key, whose rest has yet to come
        self._saved: Any = None
        try:
            self._fd: int | None = sys.stdin.fileno()
        except (AttributeError, OSError, ValueError):
            self._fd = None

    def _in_background(self) -> bool:
        """A background job that touches its terminal is stopped, and the run with it."""
        if sys.platform == "win32" or self._fd is None or not os.isatty(self._fd):
            return False
        try:
            return os.tcgetpgrp(self._fd) != os.getpgrp()
        except OSError:
            return True

    def __enter__(self) -> Self:
        if sys.platform != "win32" and self._fd is not None and os.isatty(self._fd) and not self._in_background():
            import termios
            import tty

            if sys.stderr.isatty():  # the view echoes the keys itself
                self._saved = termios.tcgetattr(self._fd)
                tty.setcbreak(self._fd)
        return self

    def __exit__(self, *_: object) -> None:
        if sys.platform != "win32" and self._saved and self._fd is not None and not self._in_background():
            import termios

            termios.tcsetattr(self._fd, termios.TCSANOW, self._saved)

    def _keys(self) -> str:
        if sys.platform == "win32":
            import msvcrt

            return "".join(iter(lambda: msvcrt.getwch() if msvcrt.kbhit() else "", ""))
        if self._fd is None or not select.select([self._fd], [], [], 0)[0] or self._in_background():
            return ""
        try:
            keys = os.read(self._fd, 256)
        except OSError:
            keys = b""
        if not keys:
            self._fd = None
        return keys.decode(errors="ignore")

    def lines(self) -> list[str]:
        finished = []
        keys = _SPECIAL.sub("", self._pending + self._keys())
        self._pending = found[0] if (found := _UNFINISHED.search(keys)) else ""
        for key in keys.removesuffix(self._pending):
            if key in "\r\n":
                finished.append(self.typed.strip())
                self.typed = ""
            elif key in "\b\x7f":
                self.typed = self.typed[:-1]
            elif key.isprintable():
                self.typed = (self.typed + key)[:200]
        return [line for line in finished if line]
