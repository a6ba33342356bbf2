"""Stops the watchdog, which machine.WDT cannot. `heatrig flash` runs this file on the board too."""

import sys

import machine

# WATCHDOG_CTRL, through the alias that clears bits. Each chip has something else at the other's address.
_CLEAR_RP2040, _CLEAR_RP2350 = 0x4005B000, 0x400DB000
_ENABLE = 1 << 30


def stop() -> None:
    name = sys.implementation._machine
    if "RP2040" in name or "RP2350" in name:
        machine.mem32[_CLEAR_RP2350 if "RP2350" in name else _CLEAR_RP2040] = _ENABLE
