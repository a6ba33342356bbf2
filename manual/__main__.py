"""python -m manual [references] [tasks] [steady-state] [workbook] [calming-study] [module-rig]"""

import shutil
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path

import click

from manual import commands, figures, json_keys, rig_file, screens, tutorials
from manual.pages import DOCS, IMAGES, with_parts
from manual.running import scratch_folder

REFERENCES = {
    DOCS / "reference" / "commands.md": commands.reference,
    DOCS / "reference" / "rig-file.md": rig_file.reference,
    DOCS / "reference" / "json.md": json_keys.reference,
}
_TASKS_WITH_OUTPUT = ("bodies", "fins", "ducts", "exchangers")


def _rewrite(page: Path, text_of: Callable[[str], str]) -> None:
    page.write_text(with_parts(page.read_text(encoding="utf-8"), text_of), encoding="utf-8")


def _references() -> None:
    for page, text_of in REFERENCES.items():
        _rewrite(page, text_of)


def _follow(name: str) -> None:
    page = DOCS / f"{name}.md"
    results = tutorials.follow(page, partial(screens.use_page, images=IMAGES))
    _rewrite(page, partial(tutorials.output, results))


def _tasks() -> None:
    for name in _TASKS_WITH_OUTPUT:
        _follow(f"tasks/{name}")


def _workbook() -> None:
    _follow("tutorials/workbook")
    screens.picture_of_report(Path("lab-report/report.html"), IMAGES / "workbook-report.png")


def _steady_state() -> None:
    figures.steady_state(IMAGES / "steady-state.png")


def _calming_study() -> None:
    """Its run also gives the figure of the page on driving."""
    run_file = Path("day.heatrig").resolve()
    watching = threading.Thread(
        target=screens.picture_of_live_page, args=(run_file, IMAGES / "live-page.png"), daemon=True
    )
    watching.start()
    _follow("tutorials/calming-study")
    watching.join()
    shutil.copy("nu.png", IMAGES / "calming-nu.png")
    figures.driving(run_file, IMAGES / "driving.png")


def _module_rig() -> None:
    _follow("tutorials/module-rig")
    shutil.copy(min(Path("first/figures").glob("wall-by-*.png")), IMAGES / "module-wall.png")


_PARTS = {
    "references": _references,
    "tasks": _tasks,
    "steady-state": _steady_state,
    "workbook": _workbook,
    "calming-study": _calming_study,
    "module-rig": _module_rig,
}


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(_PARTS)))
def main(parts: tuple[str, ...]) -> None:
    """Make the generated parts of the manual afresh: those that are named, or else all."""
    for part in parts or _PARTS:
        click.echo(part)
        with scratch_folder():
            _PARTS[part]()


if __name__ == "__main__":
    main()
