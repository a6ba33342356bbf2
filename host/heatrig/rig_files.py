"""Finds a rig by preset name or path."""

import re
from functools import partial
from importlib import resources
from os import PathLike
from pathlib import Path
from typing import Any

from heatrig.errors import InputError
from heatrig.experiments.registry import (
    result_keys_of,
    rig_types,
)
from heatrig.rig.changes import AsWritten
from heatrig.rig.migrations import migrated
from heatrig.rig.model import FORMAT, Rig
from heatrig.rig.references import FILE, POINTS
from heatrig.tables.digitised import read_digitised
from heatrig.textfiles import BLANK, MB, blanks, decode, parse_toml, read_limited, validated

_PRESET_FOLDER = resources.files("heatrig.rig") / "presets"
PRESETS = tuple(sorted(Path(file.name).stem for file in _PRESET_FOLDER.iterdir() if file.name.endswith(".toml")))


def preset_text(name: str) -> str:
    if name not in PRESETS:
        raise InputError(f"{name} is not a preset. Choose from {', '.join(PRESETS)}.")
    return (_PRESET_FOLDER / f"{name}.toml").read_text(encoding="utf-8")


def new_rig_text(name: str) -> str:
    """A preset, as the start of a new rig file. A preset that is used by its name keeps the defaults that it had."""
    text = preset_text(name).replace("format = 2", f"format = {FORMAT}")
    if "[tube]" not in text or text == preset_text(name):
        return text
    at = "film" if "[published]" in text else "bulk"
    text = text.replace(
        "\n\n[tube]", f'\nproperties_at = "{at}"          # for Re, Pr and Nu: "bulk" or "film"\n\n[tube]'
    )
    text = text.replace("[lagging]   ", "[insulation]").replace("[lagging]", "[insulation]")
    steady = (
        "[steady]\nprecision_percent = 1           # a point is recorded when Nu is this close to its final value\n"
    )
    return re.sub(r"\[steady\]\n.*\n", steady, text) if "[steady]" in text else f"{text}\n{steady}"


class RigError(InputError):
    """A rig file is valid TOML, but does not describe a rig."""

    raw: dict[str, Any]  # its tables


def parse_rig(text: str, source: str, folder: Path | None = None) -> Rig:
    raw = parse_toml(text, source, FORMAT)
    try:
        return build_rig(raw, source, folder)
    except InputError as cause:
        (error := RigError(str(cause))).raw = raw
        raise error from cause


def _without_needless_blanks(raw: dict[str, Any]) -> dict[str, Any]:
    """A draft leaves a position for each sensor whose role it does not know, and most roles then need none.

    It also leaves a blank for a temperature that has no column, which --set can give instead.
    """
    sensors = raw.get("sensors")
    if not isinstance(sensors, dict):
        return raw
    placeless = {
        name: {key: value for key, value in sensor.items() if (key, value) != ("x_mm", BLANK)}
        for name, sensor in sensors.items()
        if isinstance(sensor, dict) and sensor.get("role") not in ("wall", BLANK)
    }
    raw = raw | {"sensors": sensors | placeless}
    formulas = raw.get("formulas")
    if not isinstance(formulas, dict):
        return raw
    return raw | {"formulas": {name: text for name, text in formulas.items() if name not in sensors or text != BLANK}}


def _with_digitised_points(raw: dict[str, Any], source: str, folder: Path) -> dict[str, Any]:
    if not isinstance(raw.get("references"), dict):
        return raw
    references = dict(raw["references"])
    for name, table in references.items():
        if isinstance(table, dict) and isinstance(table.get(FILE), str) and POINTS not in table:
            try:
                references[name] = table | {POINTS: read_digitised(folder, table[FILE])}
            except InputError as error:
                raise InputError(f"{source}: references.{name}: {error}") from None
    return raw | {"references": references}


def build_rig(raw: dict[str, Any], source: str, folder: Path | None = None) -> Rig:
    """From a rig file's tables, or a run file's copy of them. The files that they name are read from `folder`."""
    raw = migrated(_without_needless_blanks(raw), source)
    if folder:
        raw = _with_digitised_points(raw, source, folder)
    by_section = rig_types()
    given = [section for section, kind in by_section.items() if raw.get(section) is not None and not kind.is_fallback]
    given = given or [section for section in by_section if raw.get(section)]
    if len(given) != 1:
        raise InputError(f"{source}: give either a {' or a '.join(f'[{each}]' for each in by_section)} section.")
    kind = by_section[given[0]]
    own = {key: value for key, value in raw.items() if key not in kind.ignored_keys}
    unfilled = blanks(own)
    if isinstance(own.get("formulas"), dict):  # a blank is reported as that, and not as a wrong formula too
        own["formulas"] = {name: text for name, text in own["formulas"].items() if text != BLANK}
    rig = validated(own, kind, source, unfilled)
    _require_known_names(rig, source)
    rig._as_written = AsWritten(raw, partial(build_rig, source="rig.replace", folder=folder))
    return rig


def _require_known_names(rig: Rig, source: str) -> None:
    """A misspelt name in a formula is found now, and not after the hours that a run takes to reach its first point."""
    keys = result_keys_of(rig)
    if rig.formulas and keys is not None:
        try:
            rig.parsed_formulas.require_known(keys)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None


def load_rig(rig: str | PathLike[str]) -> Rig:
    """A preset by its name, or a rig file by its path."""
    if isinstance(rig, str) and rig in PRESETS:
        return parse_rig(preset_text(rig), rig, Path())
    path = Path(rig)
    if not path.exists():
        raise InputError(f"{rig} is neither a rig file nor a preset ({', '.join(PRESETS)}). Check the name.")
    return parse_rig(decode(read_limited(path, MB, "a rig file"), str(path)), str(path), path.absolute().parent)
