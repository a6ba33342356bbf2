"""Ways to put the firmware and the host together."""

import contextlib
import signal
import subprocess
import sys
import threading
import time
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import tomli_w

from benchmarks.speed import forty_input_rig
from heatrig.channels.calibration import Calibration
from heatrig.devices.board.device import Board
from heatrig.devices.board.firmware import firmware_files
from heatrig.devices.board.listen import listening
from heatrig.emulator.apparatus import Setup
from heatrig.emulator.emulator import EmulatedLine, Emulator
from heatrig.emulator.server import Server
from heatrig.emulator.simulated import device_on, emulated_rig
from heatrig.records import Settings
from heatrig.rig_files import load_rig
from heatrig.run.file import RunFile
from heatrig.run.opening import on_board

TUBE = load_rig("inclined-tube")
FORTY = forty_input_rig()
HEATRIG = (sys.executable, "-m", "heatrig")


def changed(rig, **sections):
    return rig.model_copy(update={name: getattr(rig, name).model_copy(update=keys) for name, keys in sections.items()})


def saved(rig):
    Path("rig.toml").write_text(tomli_w.dumps(rig.model_dump(exclude_unset=True, exclude_none=True)), encoding="utf-8")
    return "rig.toml"


def emulator_with(*faults, rig=TUBE, operating=None, **setup):
    return emulated_rig(rig, operating, Setup(faults=faults, **setup))


def released_firmware(protocol):
    """The board's files, as the release with that protocol flashed them."""
    driver = {name: content for name, content in firmware_files().items() if "adafruit" in name}
    with zipfile.ZipFile(Path(__file__).parents[1] / f"host/tests/released/firmware-{protocol}.zip") as archive:
        return driver | {name: archive.read(name) for name in archive.namelist()}


def read(emulator, calibration=None, count=3):
    with listening(EmulatedLine(emulator), emulator.rig) as listener:
        return listener.collect(calibration or Calibration(), 101_325, count=count)


class Logged:
    """A run in progress on an emulator."""

    def __init__(self, emulator, recorder):
        self.emulator, self.recorder, self.events = emulator, recorder, []

    def until(self, time_s, or_when=lambda: False):
        while self.emulator.now_s < time_s and not or_when():
            self.events += self.recorder.step()
        return self

    def reading(self, seconds):
        """Sets the emulated time that each step of the run takes."""
        device = self.recorder.device
        (device.session.line if isinstance(device, Board) else device).read_s = seconds
        return self

    def until_point(self, count=1):
        self.reading(20).until(self.emulator.now_s + 40_000, lambda: len(self.recorder.results) >= count).reading(1)

    def said(self, kind):
        return [event.text for event in self.events if event.kind == kind]


@contextlib.contextmanager
def logging(path, emulator, rig=None, line=None, typed=None, driven=False, **options):
    board = (
        partial(Board, line or EmulatedLine(emulator), driven)
        if isinstance(emulator, Emulator)
        else device_on(emulator, driven)
    )
    with emulator, on_board(board, path, rig or emulator.rig, typed and Settings(**typed), **options) as recorder:
        yield Logged(emulator, recorder)


def unbroken(path):
    """Asserts that a run has every scan once, in order, and returns their times."""
    with RunFile(path) as run:
        scans, numbers, time_s = run.scans()
        assert run.gaps() == []
    assert numbers.tolist() == list(range(len(numbers)))
    assert np.all(np.diff(scans["number"]) == 1)
    return time_s


@contextlib.contextmanager
def served(emulator, speed=None):
    with emulator:
        server = Server(emulator, speed, haste_s=60)  # on a busy machine, a host takes long to start
        thread = threading.Thread(target=server.serve)
        thread.start()
        try:
            yield server.url
        finally:
            server.stop.set()
            thread.join()


def _heed_signals():
    """A background job or nohup passes these on as ignored, and heatrig respects that."""
    for number in (signal.SIGINT, signal.SIGQUIT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


@contextlib.contextmanager
def process(*arguments, **options):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    if sys.platform != "win32":
        pipes.setdefault("preexec_fn", _heed_signals)
    with subprocess.Popen([*HEATRIG, *map(str, arguments)], text=True, **pipes) as child:
        try:
            yield child
        finally:
            child.terminate()


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
