"""Installs the firmware through mpremote."""

import contextlib
import hashlib
import io
import re
from collections.abc import Callable
from typing import Any

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from heatrig.devices.board.firmware import firmware_files
from heatrig.devices.board.frames import Frame
from heatrig.devices.board.ports import CHIPS, SerialLine, install_advice
from heatrig.devices.board.session import Session
from heatrig.errors import HeatrigError

OLDEST_MICROPYTHON = (1, 26, 1)  # before it, a USB write to a host that is not reading could block for good
_PATIENCE_S = 60
_CHUNK = 1024
_PREPARE = """\
import sys, os, machine, hashlib, binascii
def digest(path):
    try:
        with open(path, 'rb') as file:
            return binascii.hexlify(hashlib.sha256(file.read()).digest()).decode()
    except OSError:
        return None
"""


def check_runtime(name: str, version: tuple[int, ...], machine: str) -> None:
    if not (chip := next((chip for chip in CHIPS if chip in machine), None)):
        raise HeatrigError(f"This board is a {machine}, and heatrig needs a Pico or a Pico 2.")
    if name != "micropython" or version < OLDEST_MICROPYTHON:
        found, needed = (".".join(map(str, numbers)) for numbers in (version, OLDEST_MICROPYTHON))
        raise HeatrigError(
            f"The board runs {name} {found}, and heatrig needs MicroPython {needed} or newer. {install_advice(chip)}"
        )


def flash(port: str | None, say: Callable[[str], None]) -> Frame:
    """Returns the new firmware's first frame. An interrupted flash leaves no main.py to run half of it."""
    line = SerialLine(port)
    line.open()  # for its clearer errors
    line.close()
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # mpremote prints raw bytes when it fails
            board = SerialTransport(line.name, timeout=_PATIENCE_S)
            try:
                _enter(board, line.name)
                _install(board, say)
                board.exec_raw_no_follow("import time, machine; time.sleep_ms(100); machine.reset()")
            finally:
                with contextlib.suppress(OSError):
                    board.close()
    except (TransportError, OSError) as error:
        why = str(error).strip().splitlines()[-1:] or [type(error).__name__]
        raise HeatrigError(f"Flashing stopped ({why[0]}). Run 'heatrig flash' again.") from error
    say("Restarting the board.")
    return _first_frame(line)


def _enter(board: Any, name: str) -> None:
    for _ in range(2):  # the first try may meet a reset by the watchdog
        with contextlib.suppress(TransportError):
            board.enter_raw_repl(soft_reset=False, timeout_overall=10)
            board.exec(firmware_files()["lib/rigboard/watchdog.py"] + b"stop()")  # or it would reset the board halfway
            board.enter_raw_repl(soft_reset=True, timeout_overall=_PATIENCE_S)
            return
    raise HeatrigError(f"No MicroPython answers on {name}. {install_advice()}")


def _install(board: Any, say: Callable[[str], None]) -> None:
    board.exec(_PREPARE)
    name, version, machine = board.eval("(sys.implementation.name, sys.implementation.version[:3], os.uname().machine)")
    check_runtime(name, version, machine)
    say(f"MicroPython {'.'.join(map(str, version))} on {machine}")
    if "RP2350" in machine:
        say("note: The Pico 2 could not be emulated, so this firmware has never run on its chip.")
    files = firmware_files()
    digests = {path: hashlib.sha256(content).hexdigest() for path, content in files.items()}
    stale = [path for path in files if board.eval(f"digest({path!r})") != digests[path]]
    if not stale:
        say("The firmware is up to date.")
        return
    if board.fs_exists("main.py"):
        ours = re.search(rb"\brigboard\b", bytes(board.fs_readfile("main.py")))
        board.exec("os.remove('main.py')" if ours else "os.rename('main.py', 'main.py.bak')")
        if not ours:
            say("The board's own main.py was kept as main.py.bak.")
    for folder in sorted({"lib", *(path.rpartition("/")[0] for path in files)} - {""}):
        if not board.fs_exists(folder):
            board.fs_mkdir(folder)
    for path in [*(path for path in stale if path != "main.py"), "main.py"]:
        say(f"writing {path}")
        board.fs_writefile("heatrig.new", files[path], chunk_size=_CHUNK)
        if board.eval("digest('heatrig.new')") != digests[path]:
            raise HeatrigError(f"{path} was damaged on its way to the board. Run 'heatrig flash' again.")
        board.exec(f"os.rename('heatrig.new', {path!r})")


def _first_frame(line: SerialLine) -> Frame:
    deadline, failure = line.now_s() + 2 * _PATIENCE_S, None
    while line.now_s() < deadline:
        line.sleep(0.5)  # the port leaves and comes back, perhaps under another name
        session = Session(line)
        try:
            return session.connect()
        except HeatrigError as error:
            failure = error
        finally:
            session.close()
    raise HeatrigError(f"The firmware is installed but did not start: {failure}")
