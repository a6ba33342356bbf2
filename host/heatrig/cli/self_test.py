"""check --self-test."""

import json
import platform
import shutil
import sys
import textwrap
from collections import Counter
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import click

from heatrig.cli import options
from heatrig.cli.emulation import Emulation, board_line
from heatrig.devices.board.interlock import require_inputs
from heatrig.devices.board.listen import listening
from heatrig.devices.board.selftest.builder import Builder, Request
from heatrig.devices.board.selftest.outcome import Outcome, Status
from heatrig.devices.board.selftest.sequence import STEPS, SUPPLY_OFF, self_test
from heatrig.devices.board.selftest.subject import Subject, with_every_input
from heatrig.devices.instruments.bench import board_part
from heatrig.display.text import EMULATED, printable
from heatrig.emulator.builder import EmulatedBuilder
from heatrig.errors import HeatrigError, InputError, counted
from heatrig.reporting.terminal import say
from heatrig.results import plain
from heatrig.rig.model import Rig
from heatrig.version import __version__

REPORT_FORMAT = 1
_BOARD_FACTS = ("board", "firmware", "runtime", "layout")
_INDENT = "    "


@dataclass(frozen=True)
class SelfTestRequest:
    rig: Rig
    out: Path | None
    clear_trip: bool
    as_json: bool


def _wrapped(text: str, first: str = "") -> str:
    width = shutil.get_terminal_size().columns
    indent = " " * len(first)
    return textwrap.fill(printable(text), width, initial_indent=first, subsequent_indent=indent)


class TerminalBuilder:
    """Once the input has ended, every request is skipped."""

    def _reply(self, text: str, choices: str) -> str:
        say(_wrapped(text, "  > "))
        click.echo(f"{_INDENT}{choices}: ", nl=False, err=True)
        line = sys.stdin.readline()
        if not line:
            say("skipped")
        return line.strip().lower() if line else "skip"

    def does(self, request: Request) -> bool:
        while True:
            reply = self._reply(request.text, "Press Enter when it is done, or type skip")
            if reply in ("", "done", "skip", "s"):
                return not reply.startswith("s")

    def sees(self, request: Request) -> bool | None:
        answers = {"yes": True, "y": True, "no": False, "n": False, "skip": None, "s": None}
        while True:
            reply = self._reply(request.text, "Type yes, no or skip")
            if reply in answers:
                return answers[reply]


def _show(name: str, outcome: Outcome, as_json: bool) -> None:
    status = outcome.status.upper() if outcome.status == Status.FAILED else outcome.status
    remarks = [*outcome.findings, outcome.measured.get("remark", "")]
    lines = [f"{name}: {status}", *(_wrapped(text, _INDENT) for text in remarks if text)]
    click.echo("\n".join(lines), err=as_json)


def _new_report(request: SelfTestRequest) -> tuple[Path, dict[str, Any]]:
    now = datetime.now(UTC)
    path = request.out or Path(f"self-test-{now.astimezone():%Y%m%d-%H%M%S}.json")
    if path.exists():
        raise InputError(f"{path} exists. Give another name to --out.")
    report = {
        "format": REPORT_FORMAT,
        "heatrig": __version__,
        "time": now.isoformat(timespec="seconds"),
        "computer": f"{platform.system()} {platform.release()}, Python {platform.python_version()}",
        "passed": False,
        "steps": [],
        "rig": request.rig.model_dump(mode="json", exclude_unset=True, exclude_none=True, exclude={"devices"}),
    }
    return path, report


def _save(path: Path, report: dict[str, Any]) -> None:
    try:
        path.write_text(json.dumps(plain(report), indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    except OSError as error:
        raise InputError(f"The report cannot be written to {path}: {error.strerror}.") from error


def _ending(statuses: list[Status], path: Path) -> str:
    counts = Counter(statuses)
    if counts[Status.FAILED]:
        verdict = (
            f"{counted(counts[Status.FAILED], 'step')} failed. Correct the first fault, and run the self-test again."
        )
    elif counts[Status.SKIPPED]:
        verdict = f"Nothing failed, but the test is not complete: {counted(counts[Status.SKIPPED], 'step')} skipped."
    else:
        verdict = "The self-test passed."
    return f"{verdict} Its report is {path}."


def run_self_test(request: SelfTestRequest, port: str | None, emulate: bool, emulation: Emulation) -> None:
    """The report is saved after each step, so that a test which is cut short leaves one too."""
    rig = board_part(request.rig) if request.rig.devices else request.rig
    if rig is None:
        raise InputError(f"The self-test is for a Pico, and rig {request.rig.name} has none. Leave out --self-test.")
    path, report = _new_report(request)
    subject = None
    try:
        with (
            board_line(rig, port, emulate, emulation) as (line, emulator),
            listening(line, with_every_input(rig)) as ear,
        ):
            require_inputs(rig, ear.session)
            assert ear.session.hello
            report |= {key: ear.session.hello.facts().get(key) for key in _BOARD_FACTS}
            _save(path, report)
            if request.clear_trip:
                ear.session.clear_trip()
            builder: Builder = TerminalBuilder()
            if emulator:
                builder = EmulatedBuilder(emulator, lambda text: say(_wrapped(text, "  > ")))
            subject = Subject(rig, ear, builder)
            subject.read(1)
            report["emulated"] = ear.emulated
            if ear.emulated:
                click.echo(EMULATED, err=request.as_json)
            for name, outcome in self_test(subject):
                report["steps"].append({"name": name, **asdict(outcome)})
                _save(path, report)
                _show(name, outcome, request.as_json)
        statuses = [step["status"] for step in report["steps"]]
        report["passed"] = len(statuses) == len(STEPS) and {Status.FAILED, Status.SKIPPED}.isdisjoint(statuses)
    except HeatrigError as error:
        report["error"] = str(error)
        raise
    finally:
        if subject and subject.supply_is_on:
            say(SUPPLY_OFF.text)
        if report["steps"]:
            _save(path, report)
            if request.as_json:
                options.print_json(report)
    if not report["passed"]:
        raise HeatrigError(_ending(statuses, path))
    click.echo(_ending(statuses, path), err=request.as_json)
