"""run --follow."""

import threading
from pathlib import Path

from heatrig.channels.calibration import Calibration
from heatrig.cli import options
from heatrig.cli.console import Console
from heatrig.cli.endings import on_signals
from heatrig.control.matrix import TestMatrix
from heatrig.control.sequence import TestSequence
from heatrig.devices.keyboard import Keyboard
from heatrig.devices.logfile import NO_INTERLOCK, POLL_S, open_log
from heatrig.errors import HeatrigError, InputError
from heatrig.physics.fluid import fluid
from heatrig.records import Settings
from heatrig.report.live import RunView
from heatrig.report.terminal import say
from heatrig.rig.model import Rig
from heatrig.run.conduct import Until, conduct
from heatrig.run.opening import check_settings, following
from heatrig.run.writer import RunWriter
from heatrig.tables.columns import TableOptions


def follow_run(
    path: Path,
    table: TableOptions,
    rig: Rig,
    out: Path,
    settings: Settings,
    until: Until,
    calibration: Calibration | None,
    resume: bool,
    test_matrix: TestMatrix | None,
) -> HeatrigError | None:
    """Returns the reason if the run fell short."""
    if path.is_dir() or not path.resolve().parent.is_dir() or (path.is_file() and path.suffix == ".heatrig"):
        raise InputError(f"--follow {path}: name a logger's file, in a folder that exists")
    if path.resolve() == out.resolve():
        raise InputError(f"--out {out} is the logger's own file")
    if not resume:
        with RunWriter(out) as writer:  # before any wait for the logger
            writer.refuse_to_overwrite()
    check_settings(rig, settings, from_logger=True)
    options.warn_about_rig(rig)
    fluid(rig.fluid, pressure_Pa=settings.pressure_Pa)
    stop, told = threading.Event(), ""
    with on_signals(stop.set, "SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        while isinstance(log := open_log(path, table, rig, settings), str):
            if log != told:
                say(f"waiting for the logger ({log}). {NO_INTERLOCK}")
            told = log
            if stop.wait(4 * POLL_S):
                raise HeatrigError(f"no run was started: {log}")
        with (
            RunView(rig) as view,
            following(path, table, log, out, rig, settings, calibration, resume) as recorder,
            Keyboard() as keyboard,
        ):
            sequence = TestSequence(recorder, test_matrix) if test_matrix else None
            hooks = (sequence, Console(view, keyboard, stop, sequence))
            conduct(recorder, until, stop, [each.on_step for each in hooks if each])
    say(f"{out}: {recorder.source.scans} rows; heatrig cannot switch the heater: SWITCH IT OFF BY HAND")
    return recorder.shortfall()
