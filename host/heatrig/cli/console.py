"""The operator at the terminal: what they may set, and what they type during a run."""

import difflib
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import click

from heatrig.channels.gauges import pascals_per_unit
from heatrig.cli import options
from heatrig.devices.device import SettingsChange
from heatrig.devices.keyboard import Keyboard
from heatrig.devices.operator import Operator
from heatrig.errors import InputError
from heatrig.experiments.registry import experiment_of
from heatrig.physics import units
from heatrig.records import LoggedEvent, Settings, TypedDrop
from heatrig.reporting.live import RunView
from heatrig.rig.declaration import HEATER_POWER
from heatrig.rig.model import Rig
from heatrig.rig.typed import is_own_setting, own_setting_names, with_own_setting
from heatrig.run.checks import check_settings
from heatrig.run.recorder import Recorder
from heatrig.tables import cells

# What the operator may give as an option or type during the run: the setting, its type, and its help.
TYPED: dict[str, tuple[str, click.ParamType, str]] = {
    "angle": ("angle_deg", options.ANGLE, "The tube's angle above the level. Positive is aiding flow. By default 0."),
    "calming": ("calming_m", options.Number(0, 100, "m"), "The calming tube's length in m. By default the rig file's."),
    "pressure": ("pressure_Pa", options.BAROMETER, "The barometer, in Pa. By default 101325."),
    "flow": ("flow_m3h", options.positive("m3/h"), "A rotameter's reading, or a controller's set-point, in m3/h."),
    "manometer": ("manometer_Pa", options.positive("mm of water"), "A liquid manometer's reading, in mm of water."),
    "power": (
        "power_W",
        options.Number(0, None, "W"),
        "A bench supply's set-point in W, or the power that nothing measures.",
    ),
    "position": ("position_cm", options.Number(0, None, "cm"), "A cooling body's place across the duct, in cm."),
    "air-speed": (
        "air_speed_m_s",
        options.Number(0, None, "m/s"),
        "The speed of the stream past a body or a fin. By default 0.",
    ),
    "tolerance": (
        "tolerance_K",
        options.Number(0, 50, "K", min_open=True),
        "A point is steady when every wall temperature is within this of its final value. By default the rig file's.",
    ),
    "precision": (
        "precision_percent",
        options.Number(0.05, 20, "%"),
        "In place of a tolerance: a point is steady when Nu is within this of its final value, in %.",
    ),
    "configuration": ("configuration", click.STRING, "A name for how the rig is built, such as 'TT y=4'."),
    "note": ("note", click.STRING, "A note, which is kept in the run file."),
}
_ALTERNATIVES = (("flow_m3h", "manometer_Pa", "air_speed_m_s"), ("tolerance_K", "precision_percent"))
_HELP = (
    "Type a setting and its value ({}), or one of: exclude NAME, include NAME, {}, clear (a trip), "
    "silence (an alarm), stop."
)


def _settings_of(rig: Rig) -> list[str]:
    own = ["pressure_Pa", "note", *rig.declared.settings]
    if rig.declared.has(HEATER_POWER) or rig.heater.fitted:
        own.append("power_W")
    return [word for word, (field, _, _) in TYPED.items() if field in own]


def with_setting(rig: Rig, settings: Settings, word: str, value: Any) -> Settings:
    """A flow, a manometer reading and a speed replace each other, and so do a tolerance and a precision."""
    if word not in _settings_of(rig):
        raise InputError(f"Rig {rig.name} is {experiment_of(rig).noun}, and has no {word}.")
    field = TYPED[word][0]
    field = {"power_W": rig.supply and "set_power_W", "flow_m3h": rig.controller and "set_flow_m3h"}.get(field) or field
    cleared: dict[str, Any] = {other: None for pair in _ALTERNATIVES if field in pair for other in pair}
    return replace(settings, **cleared | {field: value * units.MM_H2O_Pa if field == "manometer_Pa" else value})


def _changed(rig: Rig, settings: Settings, word: str, value: str) -> Settings:
    if word in TYPED:
        return with_setting(rig, settings, word, TYPED[word][1].convert(value, None, None))
    if not (names := options.Several().convert(value, None, None)):
        raise InputError("Name a sensor.")
    if word == "include" and (unknown := [name for name in names if name not in settings.exclude]):
        raise InputError(f"{unknown[0]} is not excluded.")
    others = [name for name in settings.exclude if name not in names]
    return replace(settings, exclude=(*others, *names) if word == "exclude" else tuple(others))


def _typed_drop(recorder: Recorder, text: str) -> TypedDrop:
    rig, (number, unit) = recorder.rig, cells.split_unit(text.strip())
    if not rig.pressure_drop:
        raise InputError(f"Rig {rig.name} has no [pressure_drop] section, so nothing was saved.")
    if not (unit and cells.is_number(number)):
        raise InputError("Give the reading and its unit, as in 'drop 12.5 mm Hg' or 'drop 1.6 kPa'.")
    pascals = cells.to_float(number, "," if "." not in number else ".") * pascals_per_unit(unit, rig)
    return recorder.drop_read_now(pascals)


def _name_and_value(rig: Rig, line: str) -> tuple[str, str]:
    """One of the rig's own names may be typed with spaces, as in "hot flow 2.5 L/min", or with an equals sign."""
    for gap in reversed(list(re.finditer(r"\s*=\s*|\s+", line))):
        name = line[: gap.start()]
        if units.key(name) in map(units.key, own_setting_names(rig)):
            return name, line[gap.end() :]
    word, _, value = line.partition(" ")
    return word, value


class Console:
    """Shows the run, and adds the operator to its devices."""

    def __init__(
        self, view: RunView, keyboard: Keyboard, recorder: Recorder, actions: Mapping[str, Callable[[], object]]
    ) -> None:
        """`actions` are the commands that take no value."""
        self._view, self._keyboard, self._recorder, self._actions = view, keyboard, recorder, actions
        recorder.others.append(Operator(keyboard.lines, self._understand))

    def on_step(self, recorder: Recorder, events: list[LoggedEvent]) -> None:
        self._view.update(recorder.last_s, recorder.status, events, self._keyboard.typed)

    def _understand(self, line: str) -> Iterator[SettingsChange]:
        recorder = self._recorder
        word, value = _name_and_value(recorder.rig, line)
        try:
            if line.lower() in self._actions:
                self._actions[line.lower()]()
            elif is_own_setting(recorder.rig, word):
                yield self._checked(with_own_setting(recorder.rig, recorder.settings, word, value))
            elif word.lower() == "drop":
                yield SettingsChange({"pressure_drop": _typed_drop(recorder, value)})
            elif word.lower() in (*TYPED, "exclude", "include"):
                yield self._checked(_changed(recorder.rig, recorder.settings, word.lower(), value.strip()))
            else:
                self._view.tell(self._help(word))
                return
            self._view.tell(f"> {line}" + ". The note is saved in the run file." * (word.lower() == "note"))
        except (click.BadParameter, InputError) as error:
            self._view.tell(f"{word}: {error}")

    def _checked(self, settings: Settings) -> SettingsChange:
        recorder = self._recorder
        check_settings(recorder.rig, settings, from_logger=not recorder.outputs)
        return SettingsChange(settings.changes_from(recorder.settings))

    def _help(self, word: str) -> str:
        settings = _settings_of(self._recorder.rig) + ["drop"] * bool(self._recorder.rig.pressure_drop)
        settings = [*own_setting_names(self._recorder.rig), *settings]
        if word.lower() in self._actions:
            return f"{word} takes no value, so nothing was done. Type it alone."
        if word.lower() in ("help", "?"):
            own = "again (repeat this point)" if "again" in self._actions else "done (as asked), skip (this point)"
            return _HELP.format(", ".join(settings), own)
        close = difflib.get_close_matches(word.lower(), [*self._actions, *settings, "exclude", "include"], n=1)
        return f"{word!r} is an unknown command. " + (
            f"Did you mean {close[0]}?" if close else "Type help for the list."
        )
