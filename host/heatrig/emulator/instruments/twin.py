"""What every twin offers, and the grammar of SCPI."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

from heatrig.emulator.instruments.signals import Signals


class Twin:
    scheme: ClassVar[str] = "TCPIP::127.0.0.1::{port}::SOCKET"

    def __init__(self, signals: Signals) -> None:
        self.signals, self.apparatus = signals, signals.apparatus

    def address(self, port: int) -> str:
        return self.scheme.format(port=port)

    def answer(self, received: bytearray) -> bytes:
        """Takes every whole message out of `received`."""
        received.clear()
        return b""

    def tick(self) -> bytes:
        """Time has passed. Returns what it sends without being asked."""
        return b""


class TextTwin(Twin, ABC):
    ending: ClassVar[bytes] = b"\n"

    @abstractmethod
    def handle(self, message: str) -> str | None: ...

    def answer(self, received: bytearray) -> bytes:
        *messages, received[:] = received.split(self.ending)
        replies = (self.handle(message.decode("latin-1").strip()) for message in messages)
        return b"".join(reply.encode("latin-1") + self.ending for reply in replies if reply is not None)


class ScpiError(Exception):
    """Its arguments are the code and the text."""


Handler = Callable[[list[str]], str | None]


def _pattern(header: str) -> re.Pattern[str]:
    """A manual writes the short form in capitals, an optional node in brackets, and here a number as #."""
    text = re.sub(
        r"([A-Z]+)([a-z]+)", lambda word: f"{word[1]}(?:{word[2]})?", header.replace("?", r"\?").replace("*", r"\*")
    )
    return re.compile(":?" + text.replace("[", "(?:").replace("]", ")?").replace("#", r"\d?"), re.IGNORECASE)


def channel_list(text: str) -> list[int]:
    if not (match := re.fullmatch(r"\(@([\d:,]*)\)", text)):
        raise ScpiError(-102, "Syntax error")
    ends = [[int(n) for n in part.split(":")] for part in match[1].split(",") if part]
    return [n for part in ends for n in range(part[0], part[-1] + 1)]


def is_set(word: str) -> bool:
    return {"ON": True, "1": True, "OFF": False, "0": False}[word.upper()]


class ScpiTwin(TextTwin):
    identity: str
    no_error: ClassVar[str] = '+0,"No error"'

    def __init__(self, signals: Signals) -> None:
        super().__init__(signals)
        self.errors: list[str] = []
        common: dict[str, Handler] = {
            "*IDN?": lambda _: self.identity,
            "*RST": lambda _: self.reset(),
            "*CLS": lambda _: self.errors.clear(),
            "*WAI": lambda _: None,
            "SYSTem:ERRor?": lambda _: self.errors.pop(0) if self.errors else self.no_error,
        }
        self._commands = [(_pattern(header), handler) for header, handler in (common | self.commands()).items()]
        self.reset()

    @abstractmethod
    def commands(self) -> dict[str, Handler]: ...

    @abstractmethod
    def reset(self) -> None: ...

    def handle(self, message: str) -> str | None:
        """A command that fails gives no reply, and puts an error in the queue."""
        header, _, rest = message.partition(" ")
        try:
            if not (handler := next((each for pattern, each in self._commands if pattern.fullmatch(header)), None)):
                raise ScpiError(-113, "Undefined header")
            return handler([word.strip() for word in re.findall(r"\s*\([^)]*\)|[^,]+", rest)])
        except (ScpiError, ValueError, KeyError, IndexError) as error:
            code, text = error.args if isinstance(error, ScpiError) else (-224, "Illegal parameter value")
            self.errors = [*self.errors[:9], f'{code},"{text}"']
            return None
