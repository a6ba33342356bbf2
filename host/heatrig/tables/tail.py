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
        self._path, self._data, self.has_nuls = path, data, False
        self._offset, self._start, self._end, self._partial = 0, b"", b"", ""
        self._decoder: codecs.IncrementalDecoder | None = None
        self._wide = False
        self.at_end = False

    def lines(self, finished: bool) -> list[str]:
        """The next whole lines. The last of a file that is `finished` needs no line end. Raises OSError."""
        with open_shared(self._path) if self._data is None else io.BytesIO(self._data) as file:
            start = file.read(len(self._start))
            file.seek(self._offset - len(self._end))
            if start != self._start or file.read(len(self._end)) != self._end:
                raise ReplacedError
            data = file.read(_PIECE)
        self.at_end = len(data) < _PIECE
        if not self._decoder:
            whole_lines = data[: max(data.rfind(b"\n"), data.rfind(b"\r")) + 1]
            if not whole_lines and self.at_end and not finished:
                return []
            encoding = encoding_of(whole_lines or data)
            self._decoder, self._wide = (
                codecs.getincrementaldecoder(encoding)("replace"),
                encoding.startswith(("utf-16", "utf-32")),
            )
        if not self._wide and data.endswith(b"\0"):  # room that the logger has set aside, and has yet to fill
            data, self.at_end = data.rstrip(b"\0"), True
        self._offset += len(data)
        self._start, self._end = (self._start + data[:_MARK])[:_MARK], (self._end + data)[-_MARK:]
        text = self._partial + self._decoder.decode(data)
        # A carriage return may be the first half of a line end.
        whole = len(text) if finished and self.at_end else max(text.rfind("\n"), text.rstrip("\r").rfind("\r")) + 1
        self._partial, self.has_nuls = text[whole:], self.has_nuls or "\0" in text
        if len(self._partial) > _LONGEST_LINE:
            raise InputError(f"{self._path}: this is not a text file with a row on each line.")
        return with_plain_line_ends(text[:whole]).replace("\0", "").removesuffix("\n").split("\n") if whole else []
