"""Calibration files: small, versioned TOML."""

import os
import shutil
from pathlib import Path

import tomli_w

from heatrig.channels.calibration import FORMAT, Calibration
from heatrig.errors import HeatrigError, InputError
from heatrig.textfiles import MB, decode, parse_toml, read_limited, validated

_HEADER = """\
# heatrig calibration, written by 'heatrig calibrate'.
# A thermocouple's true EMF is gain x measured EMF + offset_mV; a meter's true value is gain x measured + offset.
"""


def load_calibration(path: str | os.PathLike[str]) -> Calibration:
    raw = parse_toml(decode(read_limited(Path(path), MB, "a calibration file"), str(path)), str(path), FORMAT)
    calibration = validated(raw, Calibration, str(path))
    if "format" not in raw:
        raise InputError(f"{path}: format is missing. Give a file that 'heatrig calibrate' wrote.")
    return calibration


def save_calibration(calibration: Calibration, path: Path) -> None:
    """Replaces the file in one step, and keeps what it held as FILE.bak."""
    draft = path.with_name(path.name + ".new")
    try:
        draft.write_text(_HEADER + tomli_w.dumps(calibration.model_dump(exclude_none=True)), encoding="utf-8")
        if path.exists():
            shutil.copy2(path, path.with_name(path.name + ".bak"))
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise HeatrigError(f"{path}: cannot write the calibration: {error.strerror}") from error
