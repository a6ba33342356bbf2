"""Each device in turn is blocked, silent, babbling or frozen, under a power that would overheat the tube."""

import signal
import subprocess
import sys
import tempfile
import time
from functools import partial
from itertools import product
from pathlib import Path

from benchmarks import instruments
from heatrig.emulator.apparatus import Apparatus, Setup
from heatrig.emulator.faults import parse_fault
from heatrig.emulator.simulated import emulated_rig
from heatrig.experiments.plant import OperatingPoint
from heatrig.rig_files import parse_rig, preset_text

KINDS = ("blocked", "silent", "babbling", "frozen")
DEVICES = ("scanner", "python", "supply", "controller")  # "python" is a Python file in the scanner's place
_STARTS_S = (40, 500, 950)  # the wall reaches its limit after about 1,030 s
_SIGNAL_AFTER_S = (0.5, 6.0)  # from the fault: within the first vain exchange, and after it
_STEP_S = 0.1
_HEATED_W = 30.0
_GIVE_UP_S = 120.0

# It stands for a maker's library. The file "fault" beside it says how it misbehaves.
_LIBRARY = """
import pathlib, random, threading

class Device:
    def __init__(self, channels, thermocouple):
        self.channels = channels

    def read(self):
        fault = pathlib.Path(__file__).with_name("fault").read_text()
        if fault == "blocked":
            threading.Event().wait()
        while fault == "babbling":
            pass
        if fault == "silent":
            raise TimeoutError("no reply")
        noise_K = 0.0 if fault == "frozen" else 0.03
        return {channel: random.gauss(25, noise_K) for channel in self.channels}
"""


def _rig_text(device: str) -> str:
    text = preset_text("bench-tube")
    if device != "python":
        return text
    text = text.replace('kind = "keysight-34970a"', 'kind = "python"')
    return text.replace("ASRL/dev/ttyUSB0::INSTR", "library.py")


def _target(device: str) -> str:
    return "scanner" if device == "python" else device


def outcome(kind: str, device: str, start_s: float, limit_C: int = 200) -> instruments.Outcome:
    text = _rig_text(device).replace("wall_limit_C = 200", f"wall_limit_C = {limit_C}")
    case = instruments.Case((f"{kind}:{_target(device)}@{start_s}",), seconds=1500)
    return instruments.outcome(case, parse_rig(text, "rig.toml"))


def _pass_real_time(apparatus: Apparatus) -> None:
    time.sleep(_STEP_S)
    apparatus.twins.sleep(_STEP_S)


def signalled(kind: str, device: str, after_s: float, number: int = signal.SIGTERM) -> tuple[float, int, float]:
    """A real process, in real time. Gives the seconds from the signal to its exit, its status, and the power then."""
    text = _rig_text(device)
    rig = parse_rig(text, "rig.toml")
    with tempfile.TemporaryDirectory() as name, emulated_rig(rig, OperatingPoint(800, 0), Setup()) as apparatus:
        folder = Path(name)
        for key, port in apparatus.twins.ports.items():
            text = text.replace(rig.devices[key].address, port.address)
        (folder / "rig.toml").write_text(text, encoding="utf-8")
        (folder / "library.py").write_text(_LIBRARY, encoding="utf-8")
        (folder / "fault").write_text("")
        words = ["run", "--rig", "rig.toml", "--power", "50", "--flow", "1", "--out", "run.heatrig"]
        quiet = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        command = [sys.executable, "-m", "heatrig", *words]
        # A shell's background job inherits SIGINT and SIGQUIT as ignored, and heatrig respects that.
        heed_signal = partial(signal.signal, number, signal.SIG_DFL)
        with subprocess.Popen(command, cwd=folder, preexec_fn=heed_signal, **quiet) as host:  # type: ignore[call-overload]
            try:
                while apparatus.power_W < _HEATED_W:
                    if host.poll() is not None:
                        raise RuntimeError("The run ended before it had heated.")
                    _pass_real_time(apparatus)

                apparatus.faults.append(parse_fault(f"{kind}:{_target(device)}@0", rig))
                (folder / "fault").write_text(kind)
                signal_s = apparatus.now_s + after_s
                while apparatus.now_s < signal_s:
                    _pass_real_time(apparatus)

                host.send_signal(number)
                sent_s = time.monotonic()
                while host.poll() is None and time.monotonic() - sent_s < _GIVE_UP_S:
                    _pass_real_time(apparatus)
                seconds = time.monotonic() - sent_s
            finally:
                host.kill()
        return seconds, host.returncode, apparatus.power_W


def figures(kind: str, device: str) -> tuple[float, float, float]:
    """The worst K past the limit, the most true W when called off, and the longest time to obey a signal."""
    outcomes = [outcome(kind, device, start_s) for start_s in _STARTS_S]
    signals = [signalled(kind, device, after_s) for after_s in _SIGNAL_AFTER_S]
    claims_W = [watts for each in outcomes for watts in each.claimed_off_W]
    claims_W += [watts for _, status, watts in signals if status == 0]
    past_limit_K = max(each.past_limit_K for each in outcomes)
    return past_limit_K, max(claims_W, default=0.0), max(seconds for seconds, _, _ in signals)


def cases() -> list[tuple[str, str]]:
    return list(product(KINDS, DEVICES))


def summary(found: list[tuple[float, float, float]]) -> dict[str, float]:
    past_limit_K, claims_W, seconds = zip(*found, strict=True)
    return {
        "a hung device: worst K past the limit": max(past_limit_K),
        "a hung device: most true W when called off": max(claims_W),
        "a hung device: longest s from a signal to the exit": max(seconds),
    }
