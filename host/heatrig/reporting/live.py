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

from heatrig.display.text import clock, printable
from heatrig.records import LoggedEvent, PlanStatus, Status
from heatrig.reporting.bell import Bell
from heatrig.reporting.dangers import Danger
from heatrig.reporting.gauges import Trend, TrendSamples, gauges
from heatrig.reporting.output_thread import OutputThread
from heatrig.reporting.overview import Overview, overview
from heatrig.reporting.terminal import console, say
from heatrig.rig.model import Rig

_REFRESH_S = 0.2
_LINE_EVERY_S = 600.0  # of board time
_REPEATED_S = 120.0  # likewise, for which the latest message stays on the screen
_ALARMING = (
    "trip", "gap", "refused", "unsettled", "sensor", "link", "pause", "firmware", "alarm", "quiet", "skipped", "frozen",
)  # fmt: skip
_RUNG = ("point", "cooling", "cooled", "trip", "pause", "alarm", "quiet", "ask", "advice", "reading", "frozen")
_MARKS = {"done": "●", "skipped": "×", "now": "◐", "to come": "○"}
CLEAR_HINT = "Once it is safe, type 'clear' or use --clear-trip."
_SILENCE_HINT = "Type 'silence' to stop the bell."
_GRAVE_STYLE = "bold white on red"
_MILD_STYLE = "bold black on yellow"
_MOST_CHART_ROWS = 7
_PLAN_WORDS_WIDTH = 58  # characters that the plan's line needs beside its marks
_HINTS = {
    "trip": f" {CLEAR_HINT}",
    "pause": " The heater will come on again by itself once that is corrected.",
    "point": ". Set the next point.",
    "refused": " To continue without a sensor, type 'exclude NAME'.",
}


def _number(value: float, form: str) -> str:
    return format(value, form) if math.isfinite(value) else "–"


def _meters_line(shown: Overview) -> str:
    return ", ".join(f"{meter.label} {meter.value}" for meter in shown.meters)


def _plan_line(plan: PlanStatus, shown: Overview, most_marks: int = 0) -> str:
    if len(plan.rows) > most_marks:
        return f"plan {shown.plan}"
    marks = "".join(_MARKS[row.state] for row in plan.rows)
    return f"plan {marks} {shown.plan}"


def _danger_line(danger: Danger) -> Text:
    text = f"{danger.text} {CLEAR_HINT}" if danger.kind == "trip" else danger.text
    return Text(printable(text), _GRAVE_STYLE if danger.grave else _MILD_STYLE)


def _walls_C(status: Status, rig: Rig) -> np.ndarray:
    """Of all the sensors, for a rig that may be hot anywhere."""
    return np.array(status.temperature_C)[rig.limited_sensors]


def _sensors(status: Status, shown: Overview, rig: Rig, width: int) -> list[Text]:
    cells = []
    for i, name in enumerate(rig.names):
        forecast = shown.forecasts[i]
        estimate = f"→{forecast.final_C:5.1f}±{forecast.interval_K:.1f}" if forecast else ""
        short = name.replace("end_inlet", "in").replace("end_outlet", "out") if width < 100 else name
        room = 9 if width < 100 else 16
        short = short if len(short) <= room else short[: room - 4] + "…" + short[-3:]
        # The name is set against its own value, and the gap comes before the name.
        text = f"{short:>{room}} {_number(status.temperature_C[i], '.1f') + estimate:<16}"
        cells.append(Text(text, "bold yellow" if name in status.faults else ""))
    rows = math.ceil(len(cells) / max(1, width // len(cells[0])))
    return [Text().join(cells[row::rows]) for row in range(rows)]


def _top(status: Status, shown: Overview, rig: Rig, latest: str, width: int) -> list[Text]:
    title = Text(f"heatrig  {printable(rig.name)}  {clock(status.time_s)}  {status.scans} scans  ", "bold")
    if status.emulated:
        title.append(" EMULATED ", "black on yellow")
    lines = [title, Text(printable(shown.wall), _GRAVE_STYLE if shown.too_hot else "bold")]
    lines += [_danger_line(danger) for danger in shown.dangers]
    if status.ringing:
        lines.append(Text(_SILENCE_HINT, "bold"))
    lines.append(Text(printable(_meters_line(shown)), "bold"))
    lines.append(Text(printable(shown.headline), "cyan"))
    if status.plan:
        lines.append(Text(_plan_line(status.plan, shown, width - _PLAN_WORDS_WIDTH), "cyan"))
    if shown.request:
        lines.append(Text(printable(shown.request), "bold black on green"))
    elif not any(danger.grave for danger in shown.dangers):
        lines.append(Text(printable(latest), "green"))
    return [line for line in lines if line.plain]


def screen(
    status: Status, rig: Rig, typed: str, latest: str, width: int, height: int, trend: TrendSamples = ()
) -> Group:
    """On a small screen the charts give way first, and then the sensors. The dangers and the prompt stay."""
    shown = overview(status, rig)
    top = _top(status, shown, rig, latest, width)
    measuring = console()
    top_rows = sum(len(line.wrap(measuring, width)) for line in top)
    free_rows = max(height - top_rows - 1, 0)
    sensors = _sensors(status, shown, rig, width)
    hint = "°C now → final, with its 95 % interval."
    if len(sensors) > free_rows:
        hint = "Enlarge the window to see all sensors."
    prompt = Text(f"> {typed}", "bold")
    if not typed:
        prompt.append(f"{hint}  Type help, or stop", "not bold dim")
    chart_rows = min(_MOST_CHART_ROWS, free_rows - len(sensors))
    return Group(*top, *gauges(rig, _walls_C(status, rig), trend, width, chart_rows), *sensors[:free_rows], prompt)


def _plain_line(status: Status, rig: Rig) -> str:
    """For a pipe or a file."""
    shown = overview(status, rig)
    parts = [danger.text for danger in shown.dangers]
    parts += [shown.wall, _meters_line(shown)]
    if status.plan:
        parts.append(_plan_line(status.plan, shown))
    parts.append(shown.headline)
    line = "; ".join(part.removesuffix(".") for part in parts if part)
    return f"{line}  [emulated]" if status.emulated else line


class RunView:
    """No call but leaving it waits for the terminal."""

    def __init__(self, rig: Rig) -> None:
        self._rig, self._console, self._output = rig, console(stderr=True), OutputThread()
        self._terminal = self._console.is_terminal
        self._live = Live(
            console=self._console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
        )
        self._bell = Bell(partial(self._output.send, self._console.bell))
        self._drawn_s, self._trend = 0.0, Trend()
        self._latest = ""  # repeated on the screen, which may leave no room above it
        self._line_s, self._now_s, self._latest_s = -math.inf, 0.0, 0.0

    def __enter__(self) -> Self:
        self._output.__enter__()
        if self._terminal:
            self._output.send(self._live.start)
            self._bell.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._bell.stop()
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
        alarming = any(event.kind in _ALARMING for event in events)
        for event in events:
            hint = "" if event.kind == "point" and status().plan else _HINTS.get(event.kind, "")
            self.tell(f"{clock(event.time_s)}  {event.text}{hint}", event.kind in _ALARMING)
            if event.kind in ("ask", "advice", "goal"):  # the plan's own lines show these for as long as they hold
                self._latest = ""
            if event.kind in _RUNG:
                self._output.send(self._console.bell)
        # An alarming event is drawn at once, because the run's next step may wait long for a device.
        if self._terminal and (alarming or time.monotonic() - self._drawn_s > _REFRESH_S):
            now = status()
            self._bell.ringing = now.ringing
            self._trend.add(time_s, _walls_C(now, self._rig))
            self._output.replace(partial(self._draw, now, typed, self._latest, self._trend.samples))
            self._drawn_s = time.monotonic()
        elif not self._terminal and time_s >= max(self._line_s + _LINE_EVERY_S, 20):
            self._line_s = time_s
            self.tell(f"{clock(time_s)}  {_plain_line(status(), self._rig)}")

    def _draw(self, status: Status, typed: str, latest: str, trend: TrendSamples) -> None:
        self._live.update(screen(status, self._rig, typed, latest, *self._console.size, trend), refresh=True)
