"""Whatever a notebook hands in, as files for the one reader of tables."""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from heatrig.errors import InputError

_FRAME_LINE = re.compile(r"(DataFrame\d*:? )line (\d+)")


def names(given: str | Iterable[str] | None) -> tuple[str, ...]:
    """One name, several with commas between, or any collection of them."""
    if isinstance(given, str):
        return tuple(name.strip() for name in given.split(",") if name.strip())
    return tuple(() if given is None else given)


def by_row(text: str) -> str:
    """A DataFrame's rows count from 0, as in `iloc`."""
    return _FRAME_LINE.sub(lambda found: f"{found[1]}row {int(found[2]) - 2}", text)


def is_input(given: object) -> bool:
    pandas = sys.modules.get("pandas")
    return isinstance(given, str | os.PathLike) or bool(pandas and isinstance(given, pandas.DataFrame))


def _flattened(given: Iterable[Any]) -> Iterator[Any]:
    for each in given:
        if is_input(each):
            yield each
        elif isinstance(each, Iterable) and not isinstance(each, bytes) and not hasattr(each, "keys"):
            yield from _flattened(each)
        else:
            raise InputError(f"An input is a path, a DataFrame or a list of them, not {type(each).__name__}")


def _write(frame: Any, path: Path) -> Path:
    if frame.empty or frame.columns.nlevels > 1:
        raise InputError("A DataFrame needs rows, and one level of column names.")
    if frame.index.dtype.kind in "mM":
        frame = frame.rename_axis(frame.index.name or "time")
    frame = frame.reset_index(drop=not frame.index.name or frame.index.name in frame.columns)
    for name, kind in frame.dtypes.items():
        if kind.kind in "mb":
            frame[name] = frame[name].dt.total_seconds() if kind.kind == "m" else frame[name].astype(float)
    # Tabs, so that the decimal mark is never in doubt.
    frame.to_csv(path, sep="\t", index=False, na_rep="NaN", encoding="utf-8")
    return path


@contextmanager
def as_files(*given: Any) -> Iterator[list[Path]]:
    inputs = list(_flattened(given))
    with TemporaryDirectory() as folder:
        try:
            yield [
                Path(each)
                if isinstance(each, str | os.PathLike)
                else _write(each, Path(folder, "DataFrame" + f"{n}" * (len(inputs) > 1)))
                for n, each in enumerate(inputs, 1)
            ]
        except InputError as error:
            error.args = (by_row(str(error).replace(folder + os.sep, "")),)
            raise
