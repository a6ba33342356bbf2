"""National Instruments' TDMS, as rows under headings."""

import io
import logging
from typing import Any

import numpy as np

from heatrig.errors import InputError
from heatrig.tables import cells
from heatrig.tables.dialects.dialect import Row, padded

MAGIC = b"TDSm"


def _texts(values: np.ndarray) -> list[str]:
    if values.dtype.kind == "f":
        return [cells.unambiguous(value) if np.isfinite(value) else "" for value in values.tolist()]
    if values.dtype.kind == "b":
        values = values.astype(int)
    return [cells.clean(text) for text in values.astype(str)]


def _heading(channel: Any) -> str:
    unit = channel.properties.get("unit_string") or channel.properties.get("NI_UnitDescription")
    return cells.clean(f"{channel.name} ({unit})" if unit else channel.name)


def read(data: bytes, source: str, sheet: str | None) -> tuple[list[Row], str]:
    """A group stands for a worksheet. Waveforms give their own times."""
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level(logging.ERROR)  # it warns of a last segment that is still being written
    try:
        groups = {g.name: [c for c in g.channels() if len(c)] for g in TdmsFile.read(io.BytesIO(data)).groups()}
        groups = {name: channels for name, channels in groups.items() if channels}
        values = {name: [np.asarray(channel[:]) for channel in channels] for name, channels in groups.items()}
    except Exception as error:  # npTDMS raises whatever its parsing runs into, plain Exception too
        raise InputError(f"{source}: this is not a readable TDMS file: {error}") from error
    name = sheet or next(iter(groups), "")
    if name not in groups or (len(groups) > 1 and not sheet):
        raise InputError(f"{source}: its groups with data are {', '.join(groups) or 'none'}. Choose with --sheet.")
    headings = [_heading(channel) for channel in groups[name]]
    columns = [_texts(each) for each in values[name]]
    count = max(map(len, columns))
    has_timestamps = any(each.dtype.kind == "M" for each in values[name])
    has_time = has_timestamps or any(heading.lower().startswith("time") for heading in headings)
    steps_s = {channel.properties.get("wf_increment") for channel in groups[name]} - {None}
    if steps_s and not has_time:
        if len(steps_s) > 1:
            raise InputError(f"{source}: the channels of {name} were sampled at different rates.")
        headings.insert(0, "time (s)")
        columns.insert(0, _texts(np.arange(count) * float(steps_s.pop())))
    rows = [list(row) for row in zip(*(padded(column, count) for column in columns), strict=True)]
    return list(enumerate([headings, *rows], 1)), f"TDMS group {name}"
