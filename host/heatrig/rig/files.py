"""Finds a rig by preset name or path."""

from importlib import resources
from os import PathLike
from pathlib import Path

from heatrig.errors import InputError
from heatrig.rig.model import FORMAT, Rig
from heatrig.textfiles import MB, decode, parse_toml, read_limited

PRESETS = ("inclined-tube", "calming-tube", "horizontal-tube", "crossflow-cylinder")


def preset_text(name: str) -> str:
    if name not in PRESETS:
        raise InputError(f"{name} is not a preset; choose from {', '.join(PRESETS)}")
    return (resources.files("heatrig.rig") / "presets" / f"{name}.toml").read_text(encoding="utf-8")


def parse_rig(text: str, source: str) -> Rig:
    return parse_toml(text, source, Rig, FORMAT)


def load_rig(rig: str | PathLike[str]) -> Rig:
    """A preset by its name, or a rig file by its path."""
    if isinstance(rig, str) and rig in PRESETS:
        return parse_rig(preset_text(rig), rig)
    path = Path(rig)
    if not path.exists():
        raise InputError(f"{rig} is neither a rig file nor a preset ({', '.join(PRESETS)})")
    return parse_rig(decode(read_limited(path, MB, "a rig file"), str(path)), str(path))
