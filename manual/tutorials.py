"""Follows a tutorial or a task's page as its reader would, and gives the output that it shows."""

import re
import shlex
from collections.abc import Callable, Iterator
from pathlib import Path

from click.testing import Result

from manual.running import run

_SHELL_BLOCK = re.compile(r"^ *```sh\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
_WANTED = re.compile(r"(?:output|(?P<end>first|last) (?P<count>\d+) lines) of (?P<command>\w+)")
_ON_A_BOARD = ("check", "calibrate", "run")
_PRINTING_A_TABLE = ("plan", "run", "fit", "compare")  # their other lines would hide it

UsePage = Callable[[Path], None]  # does in the page of `heatrig open` what the tutorial says


def _commands(page: Path) -> Iterator[list[str]]:
    """Each without the program's name."""
    for block in _SHELL_BLOCK.findall(page.read_text(encoding="utf-8")):
        for line in block.splitlines():
            program, *words = shlex.split(line, comments=True)
            assert program == "heatrig", line
            yield words


def follow(page: Path, use_page: UsePage) -> dict[str, Result]:
    """By command, its first result. A command for a board is rehearsed on the emulator."""
    results: dict[str, Result] = {}
    for words in _commands(page):
        command = words[0]
        if command == "open":
            use_page(Path(words[1]))
        elif command in _ON_A_BOARD and "--emulate" not in words:
            results.setdefault(command, run([*words, "--emulate"]))
        elif command != "flash":
            results.setdefault(command, run(words))
    return results


def output(results: dict[str, Result], name: str) -> str:
    """The name is such as "output of fit", or "first 8 lines of run"."""
    wanted = _WANTED.fullmatch(name)
    assert wanted, name
    result = results[wanted["command"]]
    text = result.stdout if wanted["command"] in _PRINTING_A_TABLE else result.output
    lines = text.strip().splitlines()
    if wanted["end"] == "first":
        lines = [*lines[: int(wanted["count"])], "..."]
    elif wanted["end"] == "last":
        lines = ["...", *lines[-int(wanted["count"]) :]]
    return "\n".join(["```text", *(line.rstrip() for line in lines), "```", ""])
