"""An input file, once it has been read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from heatrig.channels.calibration import Calibration
from heatrig.channels.point import Point
from heatrig.experiments.experiment import Experiment
from heatrig.results import Result


@dataclass(frozen=True)
class LoadedFile:
    """One input file, and what it held."""

    path: Path
    experiment: Experiment[Any]
    calibration: Calibration | None
    notes: Sequence[str]
    points: Sequence[Point] = ()
    truths: Mapping[str, dict[str, Any] | None] = field(default_factory=dict)  # an emulator's, by label; only printed
    results: Sequence[Result] = ()  # of an experiment that reduces a whole record
    columns: Mapping[str, str] = field(default_factory=dict)  # of a table: the heading taken for each name
    worksheet: str = ""  # where one was chosen, or the workbook has several

    @property
    def name(self) -> str:
        return f"{self.path.name} {self.worksheet}".strip()

    @property
    def rig(self) -> Any:
        return self.experiment.rig
