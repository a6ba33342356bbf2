"""The USB cable of an emulated board: it labels the stream as emulated, and damages it on request."""

import json
import random
from typing import Any

from heatrig.devices.board import frames
from heatrig.devices.board.frames import FrameReader, Kind

_REPL_TEXT = b'Traceback (most recent call last):\r\n  File "<stdin>", line 1\r\nMicroPython v1.28.0\r\n>>> '
_NOTICE_EVERY = 30


class Labeller:
    """Adds the emulator's notice after every hello and now and then, so that no host takes it for a real board."""

    def __init__(self) -> None:
        self._reader = FrameReader()
        self._notice = b""
        self._countdown = 0

    def announce(self, facts: dict[str, Any]) -> None:
        header = frames.HEADER.pack(frames.PROTOCOL, Kind.EMULATOR, 0, 0, 0, 0)
        self._notice = frames.encode(header + json.dumps(facts, separators=(",", ":")).encode())
        self._countdown = 0

    def label(self, data: bytes) -> bytes:
        labelled = bytearray()
        while data:
            piece, zero, data = data.partition(b"\0")
            labelled += piece + zero
            for frame in self._reader.feed(piece + zero):
                self._countdown -= 1
                if frame.kind == Kind.HELLO or self._countdown < 0:
                    labelled += self._notice
                    self._countdown = _NOTICE_EVERY
        return bytes(labelled)


class Noise:
    """Damages one direction. A fault's size is its chance in each stretch of up to 256 bytes."""

    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed)
        self._held = b""

    def damage(self, data: bytes, chances: dict[str, float]) -> bytes:
        damaged, self._held = self._held, b""
        if not chances:
            return damaged + data
        for start in range(0, len(data), 256):
            damaged += self._damage(bytearray(data[start : start + 256]), chances)
        if damaged and self._random.random() < chances.get("split", 0):
            cut = self._random.randrange(len(damaged))
            damaged, self._held = damaged[:cut], damaged[cut:]
        return damaged

    def _damage(self, piece: bytearray, chances: dict[str, float]) -> bytearray:
        draw = self._random
        for name in ("flip", "repeat", "repl-text", "drop"):
            if draw.random() >= chances.get(name, 0):
                continue
            at = draw.randrange(len(piece))
            if name == "flip":
                piece[at] ^= 1 << draw.randrange(8)
            elif name == "repeat":
                piece[at:at] = piece[:at] if draw.random() < 0.5 else piece[at:] + piece[:at]
            elif name == "repl-text":
                piece[at:at] = _REPL_TEXT
            else:
                del piece[at : at + draw.randint(1, 40)]
        return piece
