"""The operator at the terminal: what they may set, and what they type during a run."""

import difflib
import threading
from dataclasses import replace
from typing import Any

import click

from heatrig.channels.units import MM_H2O_Pa
from heatrig.cli import options
from heatrig.control.sequence import TestSequence
from heatrig.devices.keyboard import Keyboard
from heatrig.errors import InputError
from heatrig.records import LoggedEvent, Settings
from heatrig.report.live import RunView
from heatrig.rig.model import Rig, TubeRig
from heatrig.run.opening import check_settings
from heatrig.run.recorder import Recorder

# What the operator may give as an option or type during the run: the setting, its type, and its help.
TYPED: dict[str, tuple[str, click.ParamType, str]] = {
    "angle": ("angle_deg", options.ANGLE, "The tube's, in degrees; positive is aiding flow. By default 0."),
    "calming": ("calming_m", options.Number(0, 100, "m"), "The calming tube's length in m. By default the rig file's."),
    "pressure": ("pressure_Pa", options.BAROMETER, "The barometer, in Pa. By default 101325."),
    "flow": ("flow_m3h", options.positive("m3/h"), "A rotameter's reading, in m3/h."),
    "manometer": ("manometer_Pa", options.positive("mm of water"), "A liquid manometer's reading, in mm of water."),
    "power": ("power_W", options.Number(0, None, "W"), "The heater's, in W, for a logger that does not measure it."),
    "position": ("position_cm", options.Number(0, None, "cm"), "A cooling body's place across the duct, in cm."),
    "air-speed": ("air_speed_m_s", options.positive("m/s"), "Past a cooling body, in m/s."),
    "tolerance": (
        "tolerance_K",
        options.Number(0, 50, "K", min_open=True),
        "Kelvin still to go. By default the rig file's.",
    ),
    "note": ("note", click.STRING, "Kept in the run file."),
}
_TUBES_ONLY, _BODIES_ONLY = ("angle", "calming", "flow", "manometer", "tolerance"), ("position", "air-speed")
_HELP = "type a setting and its value ({}), or: exclude NAME, include NAME, {}, clear (a trip), stop"


def _settings_of(rig: Rig) -> list[str]:
    return [word for word in TYPED if word not in (_BODIES_ONLY if isinstance(rig, TubeRig) else _TUBES_ONLY)]


def with_setting(rig: Rig, settings: Settings, word: str, value: Any) -> Settings:
    """A flow replaces a manometer reading, and the other way round."""
    if word not in _settings_of(rig):
        raise InputError(
            f"rig {rig.name} is a {'tube' if isinstance(rig, TubeRig) else 'cooling body'}, and has no {word}"
        )
    field = TYPED[word][0]
    if field == "manometer_Pa":
        return replace(settings, manometer_Pa=value * MM_H2O_Pa, flow_m3h=None)
    return (
        replace(settings, flow_m3h=value, manometer_Pa=None)
        if field == "flow_m3h"
        else replace(settings, **{field: value})
    )


def _changed(rig: Rig, settings: Settings, word: str, value: str) -> Settings:
    if word in TYPED:
        return with_setting(rig, settings, word, TYPED[word][1].convert(value, None, None))
    if not (names := options.Several().convert(value, None, None)):
        raise InputError("name a sensor")
    if word == "include" and (unknown := [name for name in names if name not in settings.exclude]):
        raise InputError(f"{unknown[0]} is not excluded")
    others = [name for name in settings.exclude if name not in names]
    return replace(settings, exclude=(*others, *names) if word == "exclude" else tuple(others))


def _obey(line: str, recorder: Recorder, stop: threading.Event, sequence: TestSequence | None) -> str:
    word, _, value = line.partition(" ")
    actions = {"stop": stop.set, "again": recorder.repeat_point, "clear": recorder.clear_trip}
    if sequence:
        del actions["again"]
        actions |= {"done": sequence.done, "skip": sequence.skip}
    if line.lower() not in actions and word.lower() not in (*TYPED, "exclude", "include"):
        if word.lower() in actions:
            return f"{word} takes no value, so nothing was done; type it alone"
        if word.lower() in ("help", "?"):
            own = "done (as asked), skip (this point)" if sequence else "again (repeat this point)"
            return _HELP.format(", ".join(_settings_of(recorder.rig)), own)
        close = difflib.get_close_matches(
            word.lower(), [*actions, *_settings_of(recorder.rig), "exclude", "include"], n=1
        )
        return f"unknown command {word!r}; " + (f"did you mean {close[0]}?" if close else "type help for the list")
    try:
        if line.lower() in actions:
            actions[line.lower()]()
            return f"> {line}"
        settings = _changed(recorder.rig, recorder.settings, word.lower(), value.strip())
        check_settings(recorder.rig, settings, from_logger=not recorder.source.heater)
        recorder.change(settings)
    except (click.BadParameter, InputError) as error:
        return f"{word}: {error}"
    return f"> {line}"


class Console:
    def __init__(self, view: RunView, keyboard: Keyboard, stop: threading.Event, sequence: TestSequence | None) -> None:
        self._view, self._keyboard, self._stop, self._sequence = view, keyboard, stop, sequence

    def on_step(self, recorder: Recorder, events: list[LoggedEvent]) -> None:
        self._view.update(recorder.source.last_s, recorder.status, events, self._keyboard.typed)
        for line in self._keyboard.lines():
            self._view.tell(_obey(line, recorder, self._stop, self._sequence))
