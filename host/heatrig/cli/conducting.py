"""Conducts a run from a terminal: on a board, on the emulator, or on another logger's file."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from heatrig.channels.calibration import Calibration
from heatrig.channels.samples import own_values
from heatrig.cli import options
from heatrig.cli.console import Console
from heatrig.cli.emulation import Emulation
from heatrig.cli.endings import FATAL_SIGNALS, on_console_close, on_signals
from heatrig.control.matrix import TestMatrix
from heatrig.control.sequence import TestSequence
from heatrig.devices.board.device import Board
from heatrig.devices.board.ports import SerialLine
from heatrig.devices.device import Outputs
from heatrig.devices.instruments.bench import Bench
from heatrig.devices.instruments.surroundings import Surroundings
from heatrig.devices.keyboard import Keyboard
from heatrig.devices.logfile import NO_INTERLOCK, Following, open_log
from heatrig.emulator.apparatus import Setup
from heatrig.emulator.blower import stream
from heatrig.emulator.operators import InstructedOperator, SteppingOperator
from heatrig.emulator.simulated import device_on, emulated_rig
from heatrig.errors import HeaterNotOff, HeatrigError, InputError
from heatrig.physics.fluid import fluid_of
from heatrig.records import SetPoint, Settings
from heatrig.reporting.live import RunView
from heatrig.reporting.terminal import console, say
from heatrig.rig.model import Rig
from heatrig.run.checks import check_settings
from heatrig.run.opening import following, on_board
from heatrig.run.recorder import Recorder, StepHook, Until
from heatrig.run.writer import RunWriter
from heatrig.tables.columns import TableOptions

_SIGNALS = ("SIGINT", *FATAL_SIGNALS)


@dataclass(frozen=True)
class RunRequest:
    rig: Rig
    out: Path
    settings: Settings
    until: Until = field(default_factory=Until)
    test_matrix: TestMatrix | None = None
    calibration: Calibration | None = None
    resume: bool = False

    def check(self) -> None:
        options.warn_about_rig(self.rig)
        # An unknown name must not wait for the first point.
        fluid_of(self.rig, pressure_Pa=self.settings.pressure_Pa)


def _conduct(
    request: RunRequest,
    opened: AbstractContextManager[Recorder],
    stop: threading.Event,
    clear_trip: bool = False,
    operator: Callable[[TestSequence | None], StepHook] | None = None,
) -> tuple[Recorder, HeatrigError | None]:
    """The view is outermost, so that a stalled terminal is waited for only once the heater is off."""
    outputs: list[Outputs] = []

    def hang_up() -> None:
        stop.set()
        for each in outputs:
            each.abandon()

    # Ctrl-Z would suspend the interlock of a bench supply, so there it ends the run too.
    signals = (*_SIGNALS, "SIGTSTP") if request.rig.supply else _SIGNALS
    not_off: HeaterNotOff | None = None
    with RunView(request.rig) as view, on_signals(stop.set, *signals), on_console_close(hang_up):
        try:
            with opened as recorder, Keyboard() as keyboard:
                outputs += filter(None, [recorder.outputs])
                if clear_trip:
                    recorder.clear_trip()
                sequence = TestSequence(recorder, request.test_matrix) if request.test_matrix else None
                terminal = Console(view, keyboard, recorder, _actions(recorder, sequence, stop))
                hooks: list[StepHook] = [sequence.on_step] if sequence else []
                hooks.append(terminal.on_step)
                if operator:
                    hooks.append(operator(sequence))
                failure = recorder.run(request.until, stop, hooks)
        except HeaterNotOff as error:  # the run is saved, so its results are still shown
            not_off = error
    failure = failure or recorder.shortfall()
    if not_off and failure:
        return recorder, HeaterNotOff(f"{failure} {not_off}")
    return recorder, not_off or failure


def _actions(recorder: Recorder, sequence: TestSequence | None, stop: threading.Event) -> dict[str, Callable[[], None]]:
    """The commands that the operator types without a value."""
    always = {"stop": stop.set, "clear": recorder.clear_trip, "silence": recorder.silence_alarm}
    if sequence:
        return {"done": sequence.done, "skip": sequence.skip} | always
    return {"again": recorder.repeat_point} | always


def _say_how_it_ended(recorder: Recorder, holds: str) -> None:
    assert recorder.ending
    tripped = "The interlock is still tripped." if recorder.trip and recorder.ending.confirmed else ""
    say(" ".join(filter(None, (holds, tripped, recorder.ending.text))))
    if recorder.rig.switches_heater and not recorder.ending.confirmed:
        console(stderr=True).bell()


def board_run(
    request: RunRequest,
    emulation: Emulation | None,
    port: str | None = None,
    clear_trip: bool = False,
    flow_typed: bool = False,
) -> HeatrigError | None:
    """Returns the reason if the run fell short. Unless `flow_typed`, an emulated operator reads the rotameter."""
    request.check()
    rig, settings, test_matrix, patient = (
        request.rig,
        request.settings,
        request.test_matrix,
        request.until.duration_s is not None,
    )
    if port and not rig.uses_board:
        raise InputError(f"--port is for heatrig's board. Rig {rig.name} has its addresses under [devices].")
    if rig.supply and not (test_matrix or emulation or settings.set_power_W):
        say("The supply stays off until you type 'power' and the watts, or give --power.")
    automatic = bool(test_matrix and test_matrix.mode == "auto")
    settings = replace(settings, set_point=SetPoint(0)) if test_matrix else settings
    stop = threading.Event()
    with ExitStack() as stack:
        board, operator = None, None
        if emulation:
            if test_matrix and (emulation.re or emulation.watts):
                raise InputError("The plan sets each point, so --re and --watts do not go with --drive.")
            emulation = replace(emulation, re=(0.0,)) if settings.no_flow else emulation
            if settings.air_speed_m_s and not (emulation.re or rig.declared.transient):
                emulation = replace(emulation, re=(settings.air_speed_m_s / stream(rig, 1.0, Setup.room_C).speed_m_s,))
            points = emulation.operating(rig, settings.angle_deg, settings.position_cm, request.until.points or 1)
            points = [replace(point, configuration=settings.configuration, labels=settings.labels) for point in points]
            points[0] = replace(points[0], readings={c.role: value for c, value in own_values(settings, rig).items()})
            first = replace(points[0], calming_m=settings.calming_m, watts=0 if test_matrix else points[0].watts)
            apparatus = stack.enter_context(emulated_rig(rig, first, emulation.setup(emulation.backend)))
            say(f"The {'rig' if rig.devices else 'board'} is emulated. It runs on {apparatus.description}.")
            stepping, board = SteppingOperator(apparatus, points, patient), device_on(apparatus, automatic)
            settings = stepping.with_set_points(settings if flow_typed else stepping.with_flow(settings), first=True)
            if apparatus.actuators:
                apparatus.actuators.remote |= automatic

            def operator(sequence: TestSequence | None) -> StepHook:
                return (InstructedOperator(apparatus, sequence, patient) if sequence else stepping).on_step

        if rig.devices and not board:
            surroundings = Surroundings(options.rig_folder(), stop)
            board = partial(Bench.for_run, surroundings, partial(SerialLine, port), automatic)
        opened = on_board(
            board or partial(Board, SerialLine(port), automatic),
            request.out,
            rig,
            settings,
            request.calibration,
            request.resume,
        )
        recorder, failure = _conduct(request, opened, stop, clear_trip, operator)
    _say_how_it_ended(recorder, f"{request.out} holds {recorder.scans} scans.")
    flowing = last.flow_m3h if (last := recorder.settings.set_point) else recorder.settings.set_flow_m3h
    if flowing and rig.controller:
        say("The flow stays on, to cool the tube. Stop it at the controller.")
    elif flowing and automatic and rig.drive and rig.drive.flow != "hand":
        say(
            f"The flow stays on, to cool the tube. The board stops it after {rig.safety.host_silence_s / 60:.3g} "
            f"minutes without the computer, once the wall is below {rig.drive.cool_C:g} °C."
        )
    return failure


def follow_run(request: RunRequest, path: Path, table: TableOptions) -> HeatrigError | None:
    """Returns the reason if the run fell short."""
    rig, out, settings = request.rig, request.out, request.settings
    if path.is_dir() or not path.resolve().parent.is_dir() or (path.is_file() and path.suffix == ".heatrig"):
        raise InputError(f"--follow {path}: name a logger's file, in a folder that exists.")
    if path.resolve() == out.resolve():
        raise InputError(f"--out {out} is the logger's own file. Choose another name.")
    if not request.resume:
        with RunWriter(out) as writer:  # before any wait for the logger
            writer.refuse_to_overwrite()
    check_settings(rig, settings, from_logger=True)
    request.check()
    stop, told = threading.Event(), ""
    with on_signals(stop.set, *_SIGNALS):
        while isinstance(log := open_log(path, table, rig, settings), str):
            if log != told:
                caution = f" {NO_INTERLOCK}" if rig.heater.fitted else ""
                say(f"heatrig is waiting for the logger ({log}).{caution}")
            told = log
            if stop.wait(4 * Following.poll_s):
                raise HeatrigError(f"No run was started: {log}")
        recorder, failure = _conduct(
            request, following(path, table, log, out, settings, request.calibration, request.resume), stop
        )
    by_hand = " heatrig cannot switch the heater. SWITCH IT OFF BY HAND." if rig.heater.fitted else ""
    say(f"{out} holds {recorder.scans} rows.{by_hand}")
    return failure
