"""heatrig replaces only files that it wrote. Each kind is known by what it holds, wherever it has been copied."""

import csv
import hashlib
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING
from zipfile import BadZipFile

from heatrig.display.text import FIGURE_MARK
from heatrig.errors import InputError
from heatrig.run.file import is_run_file

if TYPE_CHECKING:  # Matplotlib takes long to load, and an export does not need it
    from heatrig.display.plots import Plot

# Version 0.1.0 left no mark, but its figures were Matplotlib's and 6.7 inches wide: as PNG, SVG and PDF.
_UNMARKED_WIDTH = (b"IHDR\x00\x00\x07\xda", b' width="482.4pt"', b"/MediaBox [ 0 0 482.4 ")
_UNLISTED_TABLES = ("points.csv", "stations.csv", "fits.csv", "curves.csv", "steps.csv", "sensors.csv", "tables.xlsx")
_NEWER_COLUMNS = ("configuration",)  # that the plans of earlier releases lack
_LIST = ".heatrig-files"


def protect_runs(path: Path) -> None:
    if path.is_file() and is_run_file(path):
        raise InputError(f"{path} is a run file, and a run file is never overwritten. Choose another name.")


def _holds_something(path: Path) -> bool:
    protect_runs(path)
    return path.is_file() and path.stat().st_size > 0


def _foreign(path: Path) -> InputError:
    return InputError(
        f"{path} exists. It was changed, or was not written by heatrig, so it is not replaced. Move it, or choose "
        "another name."
    )


def protect_table(path: Path, names: Sequence[str], heading: Sequence[object], any_rig: bool) -> None:
    """A table is ours if it has these worksheets and this heading; for `any_rig`, the heading's two ends."""
    if not _holds_something(path):
        return
    try:
        sheets, found = _first_row(path, names)
    except (ValueError, KeyError, csv.Error, BadZipFile, SyntaxError):
        raise _foreign(path) from None
    if any_rig:
        found, heading = [*found[:2], *found[-3:]], [*heading[:2], *heading[-3:]]
    if sheets != list(names) or found not in (list(heading), [name for name in heading if name not in _NEWER_COLUMNS]):
        raise _foreign(path)


def _first_row(path: Path, names: Sequence[str]) -> tuple[list[str], list[object]]:
    if path.suffix.lower() == ".csv":
        with path.open(newline="", encoding="utf-8") as file:
            return list(names), list(next(csv.reader(file), []))
    from openpyxl import load_workbook

    with path.open("rb") as binary:
        book = load_workbook(binary, read_only=True)
        return book.sheetnames, list(next(book.worksheets[0].values, ()))


def write_figure(path: Path, picture: bytes) -> None:
    if _holds_something(path):
        old = path.read_bytes()
        if FIGURE_MARK.encode() not in old and not (b"Matplotlib" in old and any(w in old for w in _UNMARKED_WIDTH)):
            raise _foreign(path)
    path.write_bytes(picture)


def require_figure_name(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: the name must end in .png, .svg or .pdf.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist.")


def save_plot(plot: "Plot", path: Path) -> None:
    """The suffix of the path gives the format."""
    write_figure(path, plot.render(path.suffix[1:].lower()))


def _entry(name: str, content: bytes) -> str:
    return f"{hashlib.sha256(content).hexdigest()} {name}"


def _listed(folder: Path) -> dict[str, bool]:
    """The files of an earlier report that are still there, and whether each is as it was written."""
    page = folder / "report.html"
    present = {
        path.relative_to(folder).as_posix(): path
        for pattern in ("*", "figures/*", "tables/*")
        for path in folder.glob(pattern)
        if path.is_file()
    }
    if (folder / _LIST).is_file():
        entries = set((folder / _LIST).read_text("utf-8", "replace").splitlines())
        names = {entry.partition(" ")[2] for entry in entries}
        return {name: _entry(name, path.read_bytes()) in entries for name, path in present.items() if name in names}
    if page.is_file() and ": heatrig report</title>" in (html := page.read_text("utf-8", "replace")):
        # Version 0.1.0 kept no list, but its page names its figures.
        names = {
            f"{stem}.{kind}" for stem in re.findall(r"<code>(figures/[\w-]+)</code>", html) for kind in ("svg", "png")
        }
        return dict.fromkeys((names | {page.name, *(f"tables/{n}" for n in _UNLISTED_TABLES)}) & set(present), True)
    return {}


def write_report_folder(folder: Path, files: Mapping[str, bytes]) -> list[str]:
    """Replaces an earlier report's files. Returns the figures and tables that it leaves, which are someone else's."""
    earlier = _listed(folder)
    for name in files:
        if _holds_something(folder / name) and not earlier.get(name):
            raise _foreign(folder / name)
    own, entries = [name for name in earlier if earlier[name]], [_entry(*each) for each in files.items()]
    for name in files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
    # Both sets are listed meanwhile, so that an interruption leaves none that looks foreign.
    both = [*entries, *(_entry(name, (folder / name).read_bytes()) for name in own)]
    (folder / _LIST).write_text("\n".join(both), encoding="utf-8")
    for name in own:
        (folder / name).unlink()
    for name, content in files.items():
        (folder / name).write_bytes(content)
    (folder / _LIST).write_text("\n".join(entries), encoding="utf-8")
    beside = (
        path.relative_to(folder).as_posix() for part in ("figures", "tables") for path in folder.glob(f"{part}/[!.]*")
    )
    return sorted(set(beside) - set(files))
