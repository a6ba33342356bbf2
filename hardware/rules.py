"""The electrical rule check, by SKiDL."""

import contextlib
import io
import logging
import tempfile
from collections.abc import Sequence

from hardware.design import FILTERED_RAILS
from hardware.model import Part


def rule_check(parts: Sequence[Part]) -> list[str]:
    """Every error and warning."""
    # SKiDL drops logs and libraries into the working folder, some of them on import.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, contextlib.chdir(scratch):
        with contextlib.redirect_stderr(io.StringIO()):  # it misses KiCad's libraries, which are not needed
            import skidl
            from skidl.logger import erc_logger

        circuit = skidl.Circuit()
        nets = {
            name: skidl.Net(name, circuit=circuit)
            for name in sorted({p.net or "" for part in parts for p in part.pins} - {""})
        }
        for name in FILTERED_RAILS:
            nets[name].drive = skidl.POWER
        for part in parts:
            pins = [
                skidl.Pin(num=pin.number, name=pin.name, func=getattr(skidl.Pin.types, pin.kind.value))
                for pin in part.pins
            ]
            placed = skidl.Part(
                name=part.item.value, tool=skidl.SKIDL, ref_prefix=part.item.prefix, pins=pins, circuit=circuit
            )
            placed.ref = part.ref
            for pin, drawn in zip(part.pins, pins, strict=True):
                drawn.connect(nets[pin.net] if pin.net else circuit.NC)
        findings: list[str] = []

        def keep(record: logging.LogRecord) -> bool:
            if record.levelno >= logging.WARNING:
                findings.append(record.getMessage())
            return False

        erc_logger.addFilter(keep)
        try:
            circuit.ERC()
        finally:
            erc_logger.removeFilter(keep)
    return findings
