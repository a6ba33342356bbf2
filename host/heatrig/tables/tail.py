"""Reads a text file a piece at a time, also while another program is adding to it. It never writes to it."""

import codecs
import io
from pathlib import Path

from heatrig.errors import InputError
from heatrig.textfiles import MB, encoding_of, open_shared, with_plain_line_ends

_PIECE = MB // 2
_LONGEST_LINE = MB
_MARK = 256  # bytes at the start, and before the place reached, by which the file is known again


class ReplacedError(Exception):
    """The file no longer holds what was read from it."""


class Tail:
    """The file is open only during a call, so that its writer may lock, rename or delete it."""

    def __init__(self, path: Path, data: bytes | None = None) -> None:
        """`data` is what was read from a pipe."""
        self._path = path
        self._data = data
        self._offset = 0  # the number of bytes that have been read
        self._start = b""  # the first of those bytes
        self._end = b""  # the last of them
        self._partial = ""  # the text after the last whole line
        self._decoder: codecs.IncrementalDecoder | None = None
        self._wide = False  # True for an encoding in which zero bytes are parts of characters
        self.has_nuls = False
        self.at_end = False

    def lines(self, finished: bool) -> list[str]:
        """The next whole lines. The last of a file that is `finished` needs no line end. Raises OSError."""
        data = self._next_piece()
        self.at_end = len(data) < _PIECE
        if not self._decoder:
            whole_lines = data[: max(data.rfind(b"\n"), data.rfind(b"\r")) + 1]
            if not whole_lines and self.at_end and not finished:
                return []
            encoding = encoding_of(whole_lines or data)
            self._decoder = codecs.getincrementaldecoder(encoding)("replace")
            self._wide = encoding.startswith(("utf-16", "utf-32"))
        if not self._wide and data.endswith(b"\0"):  # room that the logger has set aside, and has yet to fill
            data = data.rstrip(b"\0")
            self.at_end = True
        self._offset += len(data)
        self._start = (self._start + data[:_MARK])[:_MARK]
        self._end = (self._end + data)[-_MARK:]
        return self._whole_lines(self._partial + self._decoder.decode(data), is_last=finished and self.at_end)

    def _next_piece(self) -> bytes:
        """Raises ReplacedError."""
        with open_shared(self._path) if self._data is None else io.BytesIO(self._data) as file:
            start = file.read(len(self._start))
            file.seek(self._offset - len(self._end))
            end = file.read(len(self._end))
            if start != self._start or end != self._end:
                raise ReplacedError
            return file.read(_PIECE)

    def _whole_lines(self, text: str, is_last: bool) -> list[str]:
        """Keeps what follows them for the next piece."""
        if "\0" in text:
            self.has_nuls = True
        # A carriage return at the very end may be the first half of a line end.
        last_line_end = max(text.rfind("\n"), text.rstrip("\r").rfind("\r"))
        length = len(text) if is_last else last_line_end + 1
        self._partial = text[length:]
        if len(self._partial) > _LONGEST_LINE:
            raise InputError(f"{self._path}: this is not a text file with a row on each line.")
        if not length:
            return []
        whole = with_plain_line_ends(text[:length]).replace("\0", "")
        return whole.removesuffix("\n").split("\n")
