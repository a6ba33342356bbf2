"""The files that a user names, and the rig and calibration to read each with."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

from heatrig.channels.calibration import Calibration
from heatrig.errors import InputError
from heatrig.experiments.cooling.curve import Curve
from heatrig.experiments.duct.point import DuctPoint
from heatrig.rig.model import Rig, TubeRig
from heatrig.run.file import RunFile, is_run_file
from heatrig.study.corrections import apply_corrections
from heatrig.tables.columns import TableOptions

Kind = TypeVar("Kind", bound=Rig, covariant=True)


@dataclass(frozen=True)
class Choices:
    """How to read the inputs. A run file brings its own rig and calibration; these replace them."""

    rig: Rig | None = None
    calibration: Calibration | None = None
    table: TableOptions = field(default_factory=TableOptions)
    exclude: tuple[str, ...] = ()
    refind: bool = False
    forecast: bool | None = None  # whether points that are found afresh may be forecast; None: as the run had it

    def finding(self, refind: bool, settle: str | None) -> Self:
        """To ask for one kind of point is to ask for them afresh."""
        return replace(self, refind=refind or bool(settle), forecast=settle == "forecast" if settle else None)


@dataclass(frozen=True)
class LoadedFile(Generic[Kind]):
    """One input file, and what it held."""

    path: Path
    rig: Kind
    calibration: Calibration | None
    notes: tuple[str, ...] = ()
    points: tuple[DuctPoint, ...] = ()
    truths: tuple[dict[str, Any] | None, ...] = ()  # an emulator's, by point; for printing only
    curves: tuple[Curve, ...] = ()


def expand(inputs: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """A folder stands for the run files in it. A file named twice counts once."""
    paths: dict[Path, Path] = {}
    for path in map(Path, inputs):
        inside = (
            [each for each in sorted(path.iterdir()) if each.is_file() and is_run_file(each)]
            if path.is_dir()
            else [path]
        )
        for each in inside:
            paths.setdefault(each.resolve(), each)
    return list(paths.values())


def input_files(inputs: Sequence[str | os.PathLike[str]]) -> list[Path]:
    if not (paths := expand(inputs)):
        raise InputError(f"no run files in {', '.join(map(str, inputs)) or 'an empty list of inputs'}")
    return paths


def open_run(path: Path, choices: Choices) -> RunFile:
    run = RunFile(path)
    try:
        if choices.rig:
            run.use_rig(choices.rig)
        apply_corrections(run, choices.table)
        if choices.calibration:
            choices.calibration.check_fits(run.rig, run.meta["board"]["board"], "the calibration")
    except InputError:
        run.close()
        raise
    return run


def rig_of(path: Path, choices: Choices) -> Rig:
    if choices.rig:
        return choices.rig
    if not is_run_file(path):
        raise InputError(f"{path} is a table, which does not say what rig it is from; give --rig")
    with RunFile(path, check=False) as run:
        return run.rig


def checked_rig(path: Path, choices: Choices, kind: type[Kind]) -> Kind:
    rig = rig_of(path, choices)
    if not isinstance(rig, kind):
        raise InputError(f"{path}: rig {rig.name} is for 'heatrig {'cooling' if kind is TubeRig else 'reduce'}'")
    if unknown := [name for name in choices.exclude if name not in rig.sensors]:
        raise InputError(f"--exclude {unknown[0]}: rig {rig.name} has no such sensor")
    if choices.calibration:
        choices.calibration.check_fits(rig, None, "the calibration")
    return rig


def run_notes(run: RunFile, *kinds: str) -> tuple[str, ...]:
    return tuple(event.text for event in run.events() if event.kind in kinds)


def calibration_of(run: RunFile, choices: Choices) -> Calibration | None:
    return choices.calibration or (run.calibration if run.meta["calibration"] else None)


def unowned(calibration: Calibration | None, rig: Rig) -> tuple[str, ...]:
    """A note for a table, which has no board to tie an older calibration to."""
    if not calibration or calibration.rig:
        return ()
    return (f"the calibration does not say which rig it is for; make sure that it is {rig.name}'s",)
