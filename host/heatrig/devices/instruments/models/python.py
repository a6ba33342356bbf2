"""A Python file that wraps a maker's own library. docs/reference/instruments.md gives what it must define."""

import json
import math
import runpy
from contextlib import suppress
from typing import Any

from heatrig.channels.channel import Fault
from heatrig.devices.instruments.instrument import (
    Instrument,
    InstrumentError,
    Key,
    Reading,
    Wiring,
    as_instrument_error,
)
from heatrig.errors import InputError


def _loaded(wiring: Wiring) -> Any:
    if not (folder := wiring.surroundings.folder):
        raise InputError(f"The device {wiring.name} runs code, so its rig file must be given with --rig.")
    path = folder / wiring.section.address
    try:
        return runpy.run_path(str(path))["Device"]
    except Exception as error:
        why = "it defines no class Device" if error.args == ("Device",) else f"{type(error).__name__}: {error}"
        raise InputError(f"The device {wiring.name} cannot be loaded from {path}: {why}") from error


class Model(Instrument):
    advice = "Check that the maker's driver is installed, and that no other program has the instrument open."

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self._kind = wiring.surroundings.stand_in(wiring.name) or _loaded(wiring)
        self._device: Any = None

    def open(self) -> str:
        self.close()
        with as_instrument_error():
            self._device = self._kind(list(self.wiring.functions), self.wiring.thermocouple)
            return str(getattr(self._device, "identity", self.section.address))

    def read(self) -> list[Reading]:
        with as_instrument_error():
            given = self._device.read()
            found = {key: math.nan if given.get(key) is None else float(given[key]) for key in self.wiring.functions}
        values: dict[Key, float | Fault] = {
            key: value if math.isfinite(value) and value not in (self.section.fault or ()) else Fault.FAULT_VALUE
            for key, value in found.items()
        }
        return [Reading(values, json.dumps(found))]

    def interrupt(self) -> None:
        """A maker's library may crash if it is closed while another thread is inside it."""

    def close(self) -> None:
        device, self._device = self._device, None
        if hasattr(device, "close"):
            with suppress(InstrumentError), as_instrument_error():
                device.close()
