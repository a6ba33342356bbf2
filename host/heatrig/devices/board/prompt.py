"""Tells a board that sits at MicroPython's prompt from one that runs its firmware. No I/O."""

from heatrig.devices.board import frames

LEAVE_RAW_REPL = b"\x02"  # which, unlike the ordinary one, does not echo
SOFT_RESET = b"\x03\x02\x04"


class PromptWatch:
    """The sign is the echo of a hello. The prompt's own text would not do: noise on the line can hold that."""

    def __init__(self) -> None:
        self._text = b""
        self.heard_anything = False

    def feed(self, data: bytes) -> None:
        self._text = self._text[-1000:] + data
        self.heard_anything |= bool(data)

    def take_echo(self) -> bool:
        echoed = frames.command("hello") in self._text
        if echoed:
            self._text = self._text.rpartition(frames.command("hello"))[2]
        return echoed

    @property
    def back_after_reset(self) -> bool:
        """There is no firmware to start."""
        return b">>> " in self._text.partition(b"soft reboot")[2]
