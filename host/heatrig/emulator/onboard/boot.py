"""The emulated board's process: boots main.py from a folder, and again after every reset."""

import gc
import json
import sys

from . import modules
from .pico import Pico, Reset


def _run_main(pico: Pico, root: str) -> None:
    for name in list(sys.modules):
        if name.startswith("rigboard") or name.startswith("adafruit"):  # noqa: PIE810
            del sys.modules[name]
    pico.on_pulse = None
    gc.collect()
    with open(root + "/main.py") as file:
        source = file.read()
    pico.running = True
    try:
        exec(source, {"__name__": "__main__"})
    except Exception as error:
        pico.usb_write(("Traceback (most recent call last):\r\n" + repr(error) + "\r\n").encode())
    finally:
        pico.running = False


def _idle_at_prompt(pico: Pico) -> None:
    """As much of a REPL as a host can tell from outside: it echoes, and Ctrl-D starts main.py again."""
    pico.usb_write(b">>> ")
    while True:
        typed, pico.usb_in, pico.usb_read = pico.usb_in[pico.usb_read :], b"", 0
        if b"\x04" in typed:
            return
        pico.usb_write(typed)
        pico.spend(100_000)


def _write(data: bytes) -> None:
    sys.stdout.buffer.write(data)
    sys.stdout.buffer.flush()


def main(root: str) -> None:
    with open(root + "/bench.json") as file:
        pico = Pico(json.load(file), sys.stdin.buffer.read, _write if _BUFFERED else sys.stdout.buffer.write)
    sys.path.insert(0, root + "/lib")
    modules.install(pico)
    while True:
        try:
            if not pico.alive:
                pico.come_out_of_reset()
            pico.spend(1000)
            _run_main(pico, root)
            _idle_at_prompt(pico)
        except Reset:
            pass


_BUFFERED = sys.implementation.name != "micropython"
