"""What an experiment reduces: one steady point, or a whole record."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from pathlib import Path
from typing import Any, Self

import numpy as np

from heatrig.channels.average import Average, average
from heatrig.channels.calibration import Calibration
from heatrig.channels.channel import Channels
from heatrig.channels.samples import Samples, with_typed
from heatrig.channels.supplied import supplied_mean
from heatrig.channels.written import Written
from heatrig.physics.fluid import ATMOSPHERE_Pa
from heatrig.records import CONDITIONS, LABELS, RecordedPoint, Settings, setup_name
from heatrig.rig.channel import METERS
from heatrig.rig.model import Rig

_MOST_QUOTED = 3  # of one channel's wrong readings


@dataclass(frozen=True)
class GrossError:
    """Readings of a point that its other readings, or the other points, contradict."""

    text: str  # it names them and the likely slip
    left_out: str = ""  # the reading that is not to be used, if the evidence is clear
    refuses: bool = False  # the point must have no result


@dataclass(frozen=True)
class Point:
    """The channels' means at one steady state. experiments/readings.py gives each of them with its errors."""

    label: str
    mean: Average  # carried to the steady state, where that was estimated
    to_go_K: np.ndarray  # by sensor: from the mean to the steady state, where the mean was not carried there
    drift_K: np.ndarray  # by sensor: the standard uncertainty of the steady state; all sensors share this error
    labels: Mapping[str, Any]  # conditions that no channel measures, such as angle_deg
    calibration: Calibration
    trusted: bool = True  # the readings need no calibration
    power_ratio: float = 1.0  # the steady state's power, over that of the readings
    forecast: bool = False
    time_s: float | None = None  # when it was recorded, if it was logged
    emulated: bool = False
    criterion: str = ""  # how it was judged to be steady, if it was logged
    precision_percent: float | None = None  # if that was the criterion
    precision_method: str | None = None
    study_fit: object = None  # what its experiment fitted across the study, in a form of the experiment's own
    written: Mapping[str, Written] = field(default_factory=dict)  # by channel, if a table gave it
    wrong_cells: Mapping[str, str] = field(default_factory=dict)  # by channel: those of a log that its mean is without
    gross_errors: tuple[GrossError, ...] = ()
    as_read: Average | None = None  # with the readings that were left out, if there are any
    columns: Mapping[str, float] = field(default_factory=dict)  # its table's other numbers, by heading; NaN if blank
    levels: Mapping[str, float] = field(default_factory=dict)  # those of them that tell its setup from others

    @classmethod
    def of(cls, rig: Rig, celsius: np.ndarray, meters: Mapping[str, float], scatter_K: float, from_board: bool) -> Self:
        """Readings that are expected or simulated. `meters` are standard ones, by role."""
        channels = Channels.of(rig, [METERS[role] for role in meters], dithered=from_board)
        values = np.append(celsius, list(meters.values()))
        scatter = np.append(np.full(len(celsius), scatter_K), np.zeros(len(meters)))
        missing = dict.fromkeys(compress(rig.names, np.isnan(celsius)), "no reading")
        settled_K = np.zeros(len(celsius))
        return cls("", Average(channels, values, scatter, missing), settled_K, settled_K, {}, Calibration())

    @property
    def temperature_C(self) -> np.ndarray:
        """By sensor, with NaN for one that has no reading."""
        return self.mean.temperature_C

    @property
    def scatter_K(self) -> np.ndarray:
        """By sensor, the standard uncertainty of its mean."""
        return self.mean.scatter[: self.mean.channels.sensor_count]

    @property
    def power_W(self) -> float:
        return self.mean.power_W * self.power_ratio

    def __getitem__(self, name: str) -> float:
        return float(self.mean.values[self.mean.channels.names.index(name)])

    @property
    def missing(self) -> dict[str, str]:
        """The channels that have no reading, and why."""
        return self.mean.missing

    @property
    def left_out(self) -> dict[str, str]:
        """The readings that were found to be gross errors, and why."""
        return {each.left_out: each.text for each in self.gross_errors if each.left_out}

    @property
    def with_every_reading(self) -> Self:
        return replace(self, mean=self.as_read or self.mean)

    @property
    def is_refused(self) -> bool:
        return any(each.refuses for each in self.gross_errors)

    @property
    def from_board(self) -> bool:
        """Only the board's converters are known to be dithered."""
        return self.mean.channels[0].dithered

    @property
    def pressure_Pa(self) -> float:
        return float(self.labels.get("pressure_Pa", ATMOSPHERE_Pa))

    @property
    def angle_deg(self) -> float:
        return float(self.labels.get("angle_deg", 0.0))

    @property
    def configuration(self) -> str:
        return str(self.labels.get("configuration", ""))

    @property
    def setup(self) -> str:
        """Points with different ones are from unlike builds of the rig."""
        return setup_name(self.configuration, self.levels)

    @property
    def fluid(self) -> str:
        """Empty for the rig's own."""
        return str(self.labels.get("fluid", ""))

    @property
    def rests_on_emulation(self) -> bool:
        """Whether its readings or their calibration were emulated."""
        return self.emulated or self.calibration.emulated

    @property
    def judged(self) -> str | None:
        """A sentence that says how a logged point was found to be steady."""
        return f"The point {self.criterion}." if self.criterion else None

    def warnings(self, rig: Rig) -> tuple[str, ...]:
        """Of its readings and their calibration. Some may be marked as advice."""
        return (*self.mean.notes, *self.calibration.warnings(rig, self.temperature_C, self.trusted, self.emulated))


def missing_text(missing: Mapping[str, str]) -> str:
    return "reduced without " + ", ".join(f"{name} ({why})" for name, why in missing.items())


def _averaged_scatter(mean: Average, window: Samples, record: RecordedPoint) -> np.ndarray:
    """The steady temperatures of a point that waited for its noise rest on more scans than its window has."""
    scatter = mean.scatter.copy()
    window_s = float(np.ptp(window.time_s))
    if record.averaged_s and record.averaged_s > window_s > 0:
        scatter[: mean.channels.sensor_count] *= np.sqrt(window_s / record.averaged_s)
    return scatter


def logged_point(
    window: Samples,
    record: RecordedPoint,
    rig: Rig,
    calibration: Calibration,
    trusted: bool,
    exclude: Collection[str] = (),
) -> Point:
    settings = record.settings
    mean = average(with_typed(window, settings, rig), rig)
    to_go_K = np.array(record.to_go_K, float)
    drift_K = np.array(record.u_final_K, float)
    missing = dict.fromkeys(compress(rig.names, np.isnan(to_go_K) & record.forecast), "too few readings to forecast")
    missing |= mean.missing | {name: "excluded" for name in (*settings.exclude, *exclude) if name in rig.sensors}
    carried_K = np.nan_to_num(to_go_K) * (record.forecast or record.power_ratio is not None)
    values = np.where(np.isin(mean.channels.names, list(missing)), np.nan, mean.values)
    values[: len(rig.sensors)] += carried_K
    labels = {name: value for name, value in vars(settings).items() if name in CONDITIONS and value is not None}
    labels |= {name: getattr(settings, name) for name in LABELS if getattr(settings, name)} | settings.labels
    mean = replace(mean, values=values, missing=missing, scatter=_averaged_scatter(mean, window, record))
    mean, labels = supplied_mean(mean, rig, labels)
    wanted = settings.precision_percent or rig.steady.precision_percent
    reached = record.precision_percent or 0
    if wanted and reached > wanted and not record.is_precise_enough:
        why = (
            f"The readings fluctuate too much for a precision of {wanted:g} %, so the point was recorded at "
            f"{reached:g} %. Its uncertainty includes that. More power would improve it."
        )
        mean = replace(mean, notes=(*mean.notes, why))
    return Point(
        label=f"point {record.number}",
        mean=mean,
        to_go_K=np.nan_to_num(to_go_K) - carried_K,
        drift_K=np.nan_to_num(drift_K, nan=np.nanmax(np.abs(drift_K))),
        labels=labels,
        calibration=calibration,
        trusted=trusted,
        power_ratio=record.power_ratio or 1.0,
        forecast=record.forecast,
        time_s=record.time_s,
        criterion=record.criterion(rig.steady.tolerance_K),
        precision_percent=record.precision_percent,
        precision_method=record.precision_method,
    )


@dataclass(frozen=True)
class LeftOut:
    """Readings of a record that were written wrong."""

    name: str  # of their channel
    time_s: float | None  # of the first. None for a whole column
    text: str  # it names them, their place and the likely slip


def by_name(left_out: Iterable[LeftOut]) -> dict[str, str]:
    """One text for each channel."""
    texts: dict[str, list[str]] = {}
    for each in left_out:
        texts.setdefault(each.name, []).append(each.text)
    for found in texts.values():
        if len(found) > _MOST_QUOTED:
            found[_MOST_QUOTED:] = [f"It has {len(found) - _MOST_QUOTED} more such places."]
    return {name: " ".join(found) for name, found in texts.items()}


@dataclass(frozen=True)
class Series:
    """A whole record of a run or a log."""

    path: Path
    samples: Samples
    judged: np.ndarray  # by sensor: whether it is on the surface in question
    changes: Sequence[tuple[float, Settings]] = ()  # each setting, and its time
    heating: np.ndarray | None = None  # by scan, where the record says so
    trusted: bool = True
    emulated: bool = False
    notes: tuple[str, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict)  # of a table: the heading taken for each name
    written: Mapping[str, Written] = field(default_factory=dict)  # by channel, if a table gave it
    left_out: Sequence[LeftOut] = ()  # by the reader of the table

    @property
    def names(self) -> tuple[str, ...]:
        return self.samples.channels.names[: len(self.judged)]

    @property
    def time_s(self) -> np.ndarray:
        return self.samples.time_s

    @property
    def temperature_C(self) -> np.ndarray:
        return self.samples.temperature_C

    @property
    def air_C(self) -> np.ndarray:
        return self.samples.column("inlet" if "inlet" in self.samples.channels.by_role else "ambient")
