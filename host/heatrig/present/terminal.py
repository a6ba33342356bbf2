"""Tables and messages in a terminal or a pipe."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

from heatrig.present.tables import Shown
from heatrig.present.text import printable


def console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def say(text: str) -> None:
    """Progress and warnings, which stay out of stdout."""
    print(printable(text), file=sys.stderr, flush=True)


def show(shown: Shown) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1), collapse_padding=True)
    for i, heading in enumerate(shown.headings):
        table.add_column(Text(heading), justify="right" if i else "left", no_wrap=True)
    for row in shown.rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    out = console()
    out.width = 1000  # a number cut short to fit would be a wrong number
    if shown.title:
        out.print(Text(printable(shown.title), "bold"))
    out.print(table)
    for note in shown.notes:
        print(note)
    print()


@contextmanager
def progress_bar(what: str, total: int) -> Iterator[Callable[[], None]]:
    err = console(stderr=True)
    with Progress(console=err, transient=True, disable=not err.is_terminal, redirect_stdout=False) as bar:
        task = bar.add_task(what, total=total)
        yield lambda: bar.advance(task)
