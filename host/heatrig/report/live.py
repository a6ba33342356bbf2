"""The view of a run in progress: one screen in a terminal, plain lines anywhere else."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Self

import numpy as np
from rich.console import Group
from rich.live import Live
from rich.text import Text

from heatrig.records import LoggedEvent, PlanStatus, Status
from heatrig.report.gauges import Trend, TrendSamples, gauges
from heatrig.report.output_thread import OutputThread
from heatrig.report.terminal import console, say
from heatrig.report.text import clock, printable, roughly
from heatrig.rig.model import Rig

_REFRESH_S = 0.2
_LINE_EVERY_S = 600.0  # of board time
_REPEATED_S = 120.0  # likewise, for which the latest message stays on the screen
_ALARMING = ("trip", "gap", "refused", "unsettled", "sensor", "link", "pause", "firmware", "alarm", "quiet", "skipped")
_RUNG = ("point", "cooling", "cooled", "trip", "pause", "alarm", "quiet", "ask", "advice", "reading")
_MARKS = {"done": "●", "skipped": "×", "now": "◐", "to come": "○"}
CLEAR_HINT = "Once it is safe, type 'clear' or use --clear-trip."
_HINTS = {
    "trip": f" {CLEAR_HINT}",
    "pause": " The heater will come on again by itself once that is corrected.",
    "point": ". Set the next point.",
    "refused": " To do without a sensor, type 'exclude NAME'.",
}


def _number(value: float, form: str) -> str:
    return format(value, form) if math.isfinite(value) else "–"


def meters_line(status: Status, rig: Rig) -> str:
    parts = [f"heater {_number(status.power_W, '.1f')} W"] * (rig.heater.metered or math.isfinite(status.power_W))
    if rig.heater.fitted:
        parts.append(f"permit {'on' if status.permit else 'off'}" if status.interlock else "NO INTERLOCK")
    if rig.size_mm:
        parts += [f"flow {_number(status.flow_m3h, '.2f')} m³/h", f"inlet Re {_number(status.re_inlet, '.0f')}"]
        parts.append(f"angle {status.angle_deg:g}°")
    return ", ".join(parts)


def progress_line(status: Status) -> str:
    progress = status.progress
    if plan := status.plan:
        now = next((f"{row.text}: " for row in plan.rows if row.state == "now"), "")
        text = now + plan.doing
    else:
        text = progress.text
    if progress.to_go_K is not None and progress.left_s is not None:
        text += f", {progress.to_go_K:.1f} K to go, steady in about {roughly(progress.left_s)}"
    return text + f". {progress.waiting}" * bool(progress.waiting)


def plan_line(plan: PlanStatus, emulated: bool, most_marks: int = 0) -> str:
    """An emulator's clock is not the wall's, so there it names no time of day."""
    states = [row.state for row in plan.rows]
    marks = "".join(_MARKS[state] for state in states) + " " if len(states) <= most_marks else ""
    text = f"plan {marks}{states.count('done')} of {len(states)} done"
    text += f", {states.count('skipped')} skipped" * ("skipped" in states)
    if plan.left_s <= 0:
        return text
    day = "%a %H:%M" if plan.left_s > 43_200 else "%H:%M"
    at = "" if emulated else time.strftime(f", at {day}", time.localtime(time.time() + plan.left_s))
    return f"{text}; ends in about {roughly(plan.left_s)}{at}"


def _walls_C(status: Status, rig: Rig) -> np.ndarray:
    return np.array(status.temperature_C)[rig.indices("wall")]


def _sensors(status: Status, rig: Rig, width: int) -> list[Text]:
    progress, cells = status.progress, []
    for i, name in enumerate(rig.names):
        final, half = (
            (progress.final_C[i], progress.interval_K[i]) if progress.final_C and progress.interval_K else (0, 99)
        )
        estimate = f"→{final:5.1f}±{half:.1f}" if half < 9.9 else ""
        short = name.replace("end_inlet", "in").replace("end_outlet", "out") if width < 100 else name
        room = 9 if width < 100 else 16
        short = short if len(short) <= room else short[: room - 4] + "…" + short[-3:]
        # The name is set against its own value, and the gap comes before the name.
        text = f"{short:>{room}} {_number(status.temperature_C[i], '.1f') + estimate:<16}"
        cells.append(Text(text, "bold yellow" if name in status.faults else ""))
    rows = math.ceil(len(cells) / max(1, width // len(cells[0])))
    return [Text().join(cells[row::rows]) for row in range(rows)]


def screen(
    status: Status, rig: Rig, typed: str, latest: str, width: int, height: int, trend: TrendSamples = ()
) -> Group:
    title = Text(f"heatrig  {printable(rig.name)}  {clock(status.time_s)}  {status.scans} scans  ", "bold")
    if status.emulated:
        title.append(" EMULATED ", "black on yellow")
    top = [title, Text(meters_line(status, rig), "bold"), Text(printable(progress_line(status)), "cyan")]
    if status.plan:
        top.append(Text(plan_line(status.plan, status.emulated, width - 58), "cyan"))
        top += [Text(status.plan.request, "bold black on green")] * bool(status.plan.request)
    if not status.link_up:
        lost = "LINK LOST. These readings are old. heatrig is reconnecting."
        top.append(
            Text(
                lost if status.interlock else "NO NEW ROWS. These readings are old. Check the logger.",
                "bold white on red",
            )
        )
    if status.alarm:
        top.append(Text(status.alarm, "bold white on red"))
    if status.trip:
        top.append(Text(f"{status.trip} {CLEAR_HINT}", "bold white on red"))
    elif status.pause:
        top.append(Text(status.pause, "bold black on yellow"))
    if status.progress.obstacle:
        top.append(Text(status.progress.obstacle, "yellow"))
    if status.faults:
        top.append(Text("faults: " + "; ".join(f"{name} {why}" for name, why in status.faults.items())[:150], "yellow"))
    if latest and not (status.trip or (status.plan and status.plan.request)):
        top.append(Text(printable(latest), "green"))
    sensors = _sensors(status, rig, width)
    prompt = Text.assemble(
        (f"> {typed}", "bold"), ("" if typed else "°C now → final ± 95 %.  Type help, or stop", "dim")
    )
    spare = height - 2 - len(sensors) - sum(math.ceil(len(line) / width) for line in top)
    return Group(*top, *gauges(rig, _walls_C(status, rig), trend, width, min(7, spare)), *sensors, prompt)


class RunView:
    """No call but leaving it waits for the terminal."""

    def __init__(self, rig: Rig) -> None:
        self._rig, self._console, self._output = rig, console(stderr=True), OutputThread()
        self._terminal = self._console.is_terminal
        self._live = Live(
            console=self._console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
        )
        self._drawn_s, self._trend = 0.0, Trend()
        self._latest = ""  # repeated on the screen, which may leave no room above it
        self._line_s, self._now_s, self._latest_s = -math.inf, 0.0, 0.0

    def __enter__(self) -> Self:
        self._output.__enter__()
        if self._terminal:
            self._output.send(self._live.start)
        return self

    def __exit__(self, *_: object) -> None:
        self._output.send(self._live.stop)
        self._output.__exit__()

    def tell(self, text: str, alarming: bool = False) -> None:
        if self._terminal:
            self._latest, self._latest_s = "" if alarming else text, self._now_s
            self._output.send(partial(self._console.print, Text(printable(text), "yellow" if alarming else "")))
        else:
            self._output.send(partial(say, text))

    def update(self, time_s: float, status: Callable[[], Status], events: list[LoggedEvent], typed: str = "") -> None:
        self._now_s = time_s
        if time_s > self._latest_s + _REPEATED_S:
            self._latest = ""
        for event in events:
            hint = "" if event.kind == "point" and status().plan else _HINTS.get(event.kind, "")
            self.tell(f"{clock(event.time_s)}  {event.text}{hint}", event.kind in _ALARMING)
            if event.kind in ("ask", "advice", "goal"):  # the plan's own lines show these for as long as they hold
                self._latest = ""
            if event.kind in _RUNG:
                self._output.send(self._console.bell)
        if self._terminal and time.monotonic() - self._drawn_s > _REFRESH_S:
            self._trend.add(time_s, _walls_C(now := status(), self._rig))
            self._output.replace(partial(self._draw, now, typed, self._latest, self._trend.samples))
            self._drawn_s = time.monotonic()
        elif not self._terminal and time_s >= max(self._line_s + _LINE_EVERY_S, 20):
            self._line_s, now = time_s, status()
            walls = np.ma.masked_invalid(_walls_C(now, self._rig))
            span = f"{walls.min():.1f} to {walls.max():.1f} °C" if walls.count() else "unread"
            readings = f"wall {span}, {meters_line(now, self._rig)}".removesuffix(", ")
            plan = f"{plan_line(now.plan, now.emulated)}; " if now.plan else ""
            state = (now.trip or now.alarm or now.pause or progress_line(now)) + "  [emulated]" * now.emulated
            self.tell(f"{clock(time_s)}  {readings}; {plan}{state}")

    def _draw(self, status: Status, typed: str, latest: str, trend: TrendSamples) -> None:
        self._live.update(screen(status, self._rig, typed, latest, *self._console.size, trend), refresh=True)
