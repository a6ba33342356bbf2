"""Conducts a run from a terminal: on a board, on the emulator, or on another logger's file."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from heatrig.channels.calibration import Calibration
from heatrig.cli import options
from heatrig.cli.console import Console
from heatrig.cli.emulation import Emulation
from heatrig.cli.endings import on_console_close, on_signals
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
from heatrig.errors import HeatrigError, InputError
from heatrig.experiments.experiment import experiment_of
from heatrig.physics.fluid import fluid_of
from heatrig.records import SetPoint, Settings
from heatrig.report.live import RunView
from heatrig.report.terminal import say
from heatrig.rig.model import Rig
from heatrig.run.opening import check_settings, following, on_board
from heatrig.run.recorder import Recorder, StepHook, Until
from heatrig.run.writer import RunWriter
from heatrig.tables.columns import TableOptions

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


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
            each.switch_off(wait=False)

    with (
        RunView(request.rig) as view,
        on_signals(stop.set, *_SIGNALS),
        on_console_close(hang_up),
        opened as recorder,
        Keyboard() as keyboard,
    ):
        outputs += filter(None, [recorder.outputs])
        if clear_trip:
            recorder.clear_trip()
        sequence = TestSequence(recorder, request.test_matrix) if request.test_matrix else None
        actions = {"done": sequence.done, "skip": sequence.skip} if sequence else {"again": recorder.repeat_point}
        console = Console(view, keyboard, recorder, actions | {"stop": stop.set, "clear": recorder.clear_trip})
        hooks = [sequence.on_step if sequence else None, console.on_step, operator(sequence) if operator else None]
        failure = recorder.run(request.until, stop, list(filter(None, hooks)))
    return recorder, failure or recorder.shortfall()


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
    with ExitStack() as stack:
        board, operator = None, None
        if emulation:
            if test_matrix and (emulation.re or emulation.watts):
                raise InputError("The plan sets each point, so --re and --watts do not go with --drive.")
            emulation = replace(emulation, re=(0.0,)) if settings.no_flow else emulation
            if settings.air_speed_m_s and not (emulation.re or experiment_of(rig).reduces_series):
                emulation = replace(emulation, re=(settings.air_speed_m_s / stream(rig, 1.0, Setup.room_C).speed_m_s,))
            points = emulation.operating(rig, settings.angle_deg, settings.position_cm, request.until.points or 1)
            points = [replace(point, configuration=settings.configuration) for point in points]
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
            board = partial(Bench.for_run, Surroundings(options.rig_folder()), partial(SerialLine, port), automatic)
        opened = on_board(
            board or partial(Board, SerialLine(port), automatic),
            request.out,
            rig,
            settings,
            request.calibration,
            request.resume,
        )
        recorder, failure = _conduct(request, opened, threading.Event(), clear_trip, operator)
    state = " The heater permit is off." if rig.switches_heater else " The rig has no contactor. SWITCH THE HEATER OFF."
    state = " The supply's output is off, and that was read back." if rig.supply else state
    say(f"{request.out} holds {recorder.scans} scans." + state * rig.heater.fitted)
    flowing = last.flow_m3h if (last := recorder.settings.set_point) else recorder.settings.set_flow_m3h
    if flowing and rig.controller:
        say("The flow stays on, to cool the tube. Stop it at the controller.")
    elif flowing and automatic and rig.drive and rig.drive.flow != "hand":
        say(
            f"The flow stays on, to cool the tube. The board stops it after {rig.safety.host_silence_s / 60:.3g} "
            f"minutes without a host, once the wall is below {rig.drive.cool_C:g} °C."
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
                say(f"heatrig is waiting for the logger ({log}). {NO_INTERLOCK}")
            told = log
            if stop.wait(4 * Following.poll_s):
                raise HeatrigError(f"No run was started: {log}")
        recorder, failure = _conduct(
            request, following(path, table, log, out, settings, request.calibration, request.resume), stop
        )
    say(f"{out} holds {recorder.scans} rows. heatrig cannot switch the heater. SWITCH IT OFF BY HAND.")
    return failure
