"""One file for each `kind` of device in a rig file."""

import importlib

from heatrig.devices.instruments.instrument import Instrument


def model_of(kind: str) -> type[Instrument]:
    found: type[Instrument] = importlib.import_module(f"{__name__}.{kind.replace('-', '_')}").Model
    return found
