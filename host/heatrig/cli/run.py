"""run."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from heatrig.analysis.tube.point import METHODS, Method
from heatrig.bench.bench import BenchLine
from heatrig.cli import options, results
from heatrig.cli.emulation import Emulation, Operator, board_line, board_options
from heatrig.cli.keyboard import Keyboard
from heatrig.errors import HeatrigError, InputError
from heatrig.measure.calibration import Calibration
from heatrig.present.live import RunView
from heatrig.present.terminal import say
from heatrig.record.experiment import check_settings, experiment, stored_rig
from heatrig.record.recorder import Recorder
from heatrig.rig.model import Rig, TubeRig
from heatrig.study.curves import load_curves
from heatrig.study.points import load_points
from heatrig.study.sources import Choices
from heatrig.tables.units import MM_H2O_Pa

# What the operator may give as an option or type during the run: the setting, its type, and its help.
_TYPED: dict[str, tuple[str, click.ParamType, str]] = {
    "angle": ("angle_deg", options.ANGLE, "The tube's, in degrees; positive is aiding flow. By default 0."),
    "calming": ("calming_m", options.Number(0, 100), "The calming tube's length in m. By default the rig file's."),
    "pressure": ("pressure_Pa", options.BAROMETER, "The barometer, in Pa. By default 101325."),
    "flow": ("flow_m3h", options.POSITIVE, "A rotameter's reading, in m3/h."),
    "manometer": ("manometer_Pa", options.POSITIVE, "A liquid manometer's reading, in mm of water."),
    "position": ("position_cm", options.Number(0), "A cooling body's place across the duct, in cm."),
    "air-speed": ("air_speed_m_s", options.POSITIVE, "Past a cooling body, in m/s."),
    "tolerance": (
        "tolerance_K",
        options.Number(0, 50, min_open=True),
        "Kelvin still to go. By default the rig file's.",
    ),
    "note": ("note", click.STRING, "Kept in the run file."),
}
_HELP = f"type a setting and its value ({', '.join(_TYPED)}), or: again (repeat this point), clear (a trip), stop"
_OUTAGE_S = 300.0
_TUBE_READ_S = 4.0  # of emulated time at each turn of the loop, which a tube is slow enough to allow


def _setting(field: str, value: Any) -> dict[str, Any]:
    if field == "manometer_Pa":
        return {field: value * MM_H2O_Pa, "flow_m3h": None}
    return {field: value, "manometer_Pa": None} if field == "flow_m3h" else {field: value}


def _obey(line: str, recorder: Recorder, stop: threading.Event) -> str:
    word, _, value = line.partition(" ")
    actions = {"stop": stop.set, "again": recorder.repeat_point, "clear": recorder.clear_trip}
    if line.lower() in actions:
        actions[line.lower()]()
        return f"> {line}"
    if word.lower() not in _TYPED:
        return _HELP
    field, kind, _ = _TYPED[word.lower()]
    try:
        settings = replace(recorder.settings, **_setting(field, kind.convert(value.strip(), None, None)))
        check_settings(recorder.rig, settings)
    except (click.BadParameter, InputError) as error:
        return f"{word}: {error}"
    recorder.change(settings)
    return f"> {line}"


@contextlib.contextmanager
def _stop_on_signals() -> Iterator[threading.Event]:
    """Ctrl-C or a closed terminal ends the run in good order, between two scans."""
    stop, before = threading.Event(), {}
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup
            before[number] = signal.signal(number, lambda *_: stop.set())
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def conduct(
    recorder: Recorder, stop: threading.Event, operator: Operator | None, points: int | None, duration_s: float | None
) -> HeatrigError | None:
    """Run until done. Returns the reason if an emulated operator gave up."""
    end_s = recorder.timeline.last_s + duration_s if duration_s else float("inf")
    line = recorder.session.line
    overdue_s = line.now_s() + (duration_s or float("inf")) + _OUTAGE_S
    with RunView(recorder.rig) as view, Keyboard() as keyboard:
        while not (stop.is_set() or recorder.procedure.finished or recorder.timeline.last_s >= end_s):
            if points and len(recorder.results) >= points:
                break
            if line.now_s() > overdue_s and not recorder.status().link_up:
                break  # the board's time will not come
            events = recorder.step()
            view.update(recorder.timeline.last_s, recorder.status, events, keyboard.typed)
            for typed in keyboard.lines():
                view.tell(_obey(typed, recorder, stop))
            if operator:
                operator.attend(recorder)
                if failure := operator.gives_up(recorder):
                    return failure
    return None


def log_run(
    rig: Rig,
    out: Path,
    typed: dict[str, Any],
    *,
    port: str | None = None,
    emulate: bool = True,
    emulation: Emulation,
    calibration: Calibration | None = None,
    points: int | None = None,
    duration_s: float | None = None,
    resume: bool = False,
    clear_trip: bool = False,
) -> HeatrigError | None:
    options.load_air()
    if emulate and typed.get("no_flow"):
        emulation = replace(emulation, re=(0.0,))
    knobs = emulation.knobs(rig, typed.get("angle_deg", 0.0), typed.get("position_cm"), points or 1)
    plant = rig
    if isinstance(rig, TubeRig) and "calming_m" in typed:
        plant = rig.model_copy(update={"tube": rig.tube.model_copy(update={"calming_m": typed["calming_m"]})})
    with board_line(plant, port, emulate, emulation, knobs[0]) as (line, bench), _stop_on_signals() as stop:
        operator = Operator(bench, knobs, patient=duration_s is not None) if bench else None
        typed = (operator.reads() if operator else {}) | typed
        with experiment(line, out, rig, typed, calibration, resume) as recorder:
            if clear_trip:
                recorder.clear_trip()
            if isinstance(line, BenchLine) and isinstance(rig, TubeRig):
                line.read_s = _TUBE_READ_S
            failure = conduct(recorder, stop, operator, points, duration_s)
    heater = "the heater permit is off" if rig.heater.contactor else "the rig has no contactor: SWITCH THE HEATER OFF"
    say(f"{out}: {recorder.timeline.last_scan + 1} scans; {heater}")
    return failure


def show_run(out: Path, rig: Rig, method: Method, as_json: bool, no_flow: bool = False) -> None:
    if not isinstance(rig, TubeRig):
        curves = load_curves(out, Choices()).curves if rig.indices("ambient") else ()
        if as_json:
            options.print_json({"points": [], **results.curves_json(curves)})
        elif curves:
            results.show_curves(curves)
        results.warn(curves)
        return
    if no_flow:
        say(f"next: heatrig calibrate loss {out} --out CALIBRATION")
    reduced = results.reduce_by([load_points(out, Choices())], [method] if as_json else METHODS)
    if as_json:
        options.print_json(reduced[method].as_json())
    else:
        results.show_points(reduced, method)
    results.warn(reduced[method].results)
    for reason in reduced[method].refused:
        say(f"warning: no {method} result for {reason}")


@click.command()
@options.rig_option(required=False)
@click.option("--out", type=options.FILE, required=True, help="The run file to write, such as first.heatrig.")
@options.calibration_option
@click.option("--points", type=click.IntRange(1, 100_000), help="End when the run holds this many points or curves.")
@click.option("--duration", type=options.POSITIVE, help="End after this many more seconds of board time.")
@click.option("--settle", type=click.Choice(["steady", "forecast"]), help="When to record. By default, when steady.")
@click.option("--resume", is_flag=True, help="Carry on in an existing run file.")
@click.option("--clear-trip", is_flag=True, help="Clear the interlock's trip, having made the rig safe.")
@click.option("--no-flow", is_flag=True, help="The fan is off on purpose, as for a loss calibration.")
@options.together(
    *(
        click.option(f"--{name}", field, type=kind, metavar=kind.name.upper(), help=text)
        for name, (field, kind, text) in _TYPED.items()
    )
)
@options.method_option
@options.json_option
@board_options
def run(
    rig: Rig | None,
    out: Path,
    duration: float | None,
    settle: str | None,
    resume: bool,
    no_flow: bool,
    method: Method,
    as_json: bool,
    **given: Any,
) -> None:
    """Log a rig. Record a point at each steady state, or each cooling curve, and carry on.

    Ctrl-C ends the run and switches the heater off. Type help during the run for what else you can tell it.
    """
    typed: dict[str, Any] = ({"forecast": settle == "forecast"} if settle else {}) | (
        {"no_flow": True} if no_flow else {}
    )
    if given["flow_m3h"] and given["manometer_Pa"]:
        raise InputError("give --flow or --manometer, not both")
    for field, _, _ in _TYPED.values():
        typed |= {} if (value := given.pop(field)) is None else _setting(field, value)
    if resume and rig and not out.exists():
        say(f"{out} does not exist yet, so this is a new run")
        resume = False
    rig = stored_rig(out, rig) if resume else rig
    if rig is None:
        raise click.UsageError("Missing option '--rig'.")
    failure = log_run(rig, out, typed, duration_s=duration, resume=resume, **given)
    show_run(out, rig, method, as_json, no_flow)
    if failure:
        raise failure
