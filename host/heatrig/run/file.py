"""Reads a run file, also while it is being written. docs/reference/run-file.md describes the format."""

import bisect
import json
import sqlite3
import struct
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, pairwise
from pathlib import Path, PurePath
from typing import Any, Self

import numpy as np

from heatrig.channels.calibration import Calibration
from heatrig.channels.channel import Channels
from heatrig.channels.plausibility import SPIKE_MEMORY
from heatrig.channels.samples import Samples
from heatrig.channels.stuck import LOOK_BACK_ROWS, blocks_without_stuck, needs_earlier_rows, without_stuck
from heatrig.devices.board.conversion import ScanConverter, board_channels
from heatrig.devices.board.frames import SCAN_SIZES
from heatrig.devices.board.scans import unpack
from heatrig.errors import InputError
from heatrig.experiments.registry import experiment_of
from heatrig.experiments.screening import Screen
from heatrig.records import BootRecord, Gap, LoggedEvent, RecordedPoint, Settings
from heatrig.rig.channel import METERS, Channel
from heatrig.rig.model import Rig
from heatrig.rig.sections import SafetySection
from heatrig.rig_files import build_rig
from heatrig.run.amendments import Amendment

FORMAT = 4
APPLICATION_ID = 0x48524947  # HRIG
_MAGIC = b"SQLite format 3\0"
_LAST = 1 << 62
_BLOCK = 4096
_METERS_OF_2 = (
    "voltage",
    "current",
    "manometer",
    "power",
    "volume",
    "velocity",
    "mass",
)  # which format 2 does not list
_OUT_OF_REACH = (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_BUSY, sqlite3.SQLITE_READONLY)


def row_layout(channels: int, of_instruments: bool) -> np.dtype:
    """Of a scan that is not a board's frame."""
    more = [("faults", "u1", (channels,)), ("permit", "?")] * of_instruments
    return np.dtype([("values", "<f8", (channels,)), *more])


def is_run_file(path: Path) -> bool:
    """By content or by suffix, so that a damaged run is reported as one and not as a bad table."""
    try:
        with path.open("rb") as file:
            return path.suffix == ".heatrig" or (path.is_file() and file.read(len(_MAGIC)) == _MAGIC)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error


def _check_header(path: Path) -> None:
    try:
        with path.open("rb") as file:
            header = file.read(100)
    except OSError as error:
        raise InputError(f"{path}: cannot read the run file: {error.strerror}") from error
    if len(header) < 100 or not header.startswith(_MAGIC) or struct.unpack_from(">I", header, 68)[0] != APPLICATION_ID:
        raise InputError(f"{path}: this is not a heatrig run file.")
    if (version := struct.unpack_from(">I", header, 60)[0]) > FORMAT:
        raise InputError(f"{path}: run file format {version} is newer than this heatrig reads ({FORMAT}). Upgrade it.")


def read_only_uri(path: PurePath) -> str:
    """SQLite refuses a host in a URI, so that of a Windows share goes into the path."""
    return f"file://{'' if (rest := path.as_uri().removeprefix('file://')).startswith('/') else '//'}{rest}?mode=ro"


def _as_written(meta: dict[str, Any]) -> dict[str, Any]:
    """A run holds its rig with every default filled in, but a liquid's wall limit depends on whether one was given."""
    raw = meta["rig"]
    safety = dict(raw["safety"])
    if not meta.get("wall_limit_given") and safety.get("wall_limit_C") == SafetySection().wall_limit_C:
        del safety["wall_limit_C"]
    return {**raw, "safety": safety}


def _stored_channel(keys: dict[str, Any]) -> Channel:
    """Some files have a channel's `u`, which is not used: every uncertainty comes from the rig file."""
    return Channel(**{key: value for key, value in keys.items() if key != "u"})


class RunFile:
    """Read-only. It sees the run as it stood when opened."""

    def __init__(self, path: Path, check: bool = True) -> None:
        self.path = path
        self.corrected: Callable[[Settings], Settings] = lambda settings: settings  # set it before any is read
        self._changes: list[tuple[float, Settings]] = []
        _check_header(path)
        with self._damage_reported():
            self._db = sqlite3.connect(read_only_uri(path.resolve()), uri=True, isolation_level=None)
        try:
            with self._damage_reported():
                self._db.execute("BEGIN")
                if check and (problem := self._db.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                    raise sqlite3.DatabaseError(" ".join(problem.split()))
                self.meta = {key: json.loads(value) for key, value in self._db.execute("SELECT key, value FROM meta")}
                self.rig = build_rig(_as_written(self.meta), f"{path}: the run file is damaged")
                # The stored rig has every default filled in. An older run does not say which keys were given.
                self.given_keys = frozenset(self.meta.get("given_keys") or self.rig.given_keys(unless_default=True))
                self.logged_names = self.rig.names  # the order of a stored point's lists
                self.calibration = Calibration.model_validate(self.meta["calibration"] or {})
                self.amendments = [Amendment(**each) for each in self.meta.get("amendments", ())]
        except InputError:
            self.close()
            raise

    @contextmanager
    def _damage_reported(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, ValueError, KeyError, TypeError) as error:
            why = str(error).splitlines()[0] if str(error) else type(error).__name__
            if getattr(error, "sqlite_errorcode", 0) & 0xFF in _OUT_OF_REACH:
                raise InputError(
                    f"{self.path}: cannot read the run file where it is ({why}). Copy it, and any "
                    f"{self.path.name}-wal, to a local folder that you can write to."
                ) from error
            raise InputError(f"{self.path}: the run file is damaged ({why}). It has been left as it is.") from error

    def _rows(self, query: str, *arguments: object) -> list[Any]:
        with self._damage_reported():
            return self._db.execute(query, arguments).fetchall()

    @property
    def emulated(self) -> bool:
        return bool(self.meta.get("emulator"))

    @property
    def trusted(self) -> bool:
        """Whether the readings need no calibration: a logger's, or an emulated board's without fixed errors."""
        return bool(self.meta.get("calibrated"))

    @property
    def followed(self) -> dict[str, Any] | None:
        """What it holds of the logger's file that its scans came from; None if they came from a board."""
        return self.meta.get("followed")

    @property
    def from_board(self) -> bool:
        """If so, its scans are the board's frames. Otherwise each is a row of numbers, one for each channel."""
        return self.meta["board"]["board"] is not None

    @property
    def channels(self) -> Channels:
        if self.from_board:
            return board_channels(self.rig)
        stored = [_stored_channel(each) for each in self.meta.get("channels", ())]
        return Channels.of(self.rig, stored if "channels" in self.meta else map(METERS.__getitem__, _METERS_OF_2))

    def use_rig(self, rig: Rig) -> None:
        """Read on with a corrected rig file. The run's calibration stays with the inputs, under any new names."""
        if type(rig) is not type(self.rig):
            raise InputError(
                f"{self.path}: it was logged with rig {self.rig.name}, which is for another experiment than rig "
                f"{rig.name}. Leave out --rig."
            )
        self.given_keys = rig.given_keys()
        if not self.from_board:
            self.rig = rig
            return
        by_input = {
            self.rig.sensors[name].input: fit
            for name, fit in self.calibration.sensors.items()
            if name in self.rig.sensors
        }
        fits = {
            name: by_input[s.input] for name, s in rig.sensors.items() if s.input is not None and s.input in by_input
        }
        self.rig, self.calibration = rig, self.calibration.model_copy(update={"sensors": fits})

    def _settings(self, value: dict[str, Any]) -> Settings:
        return self.corrected(Settings.stored({"final_verdict": bool(self.followed)} | value))

    def settings(self) -> list[tuple[float, Settings]]:
        if not self._changes:
            with self._damage_reported():
                rows = self._rows("SELECT time_s, value FROM settings ORDER BY rowid")
                self._changes = [(time_s, self._settings(json.loads(value))) for time_s, value in rows]
        return self._changes

    def points(self) -> list[RecordedPoint]:
        with self._damage_reported():
            stored = [json.loads(value) for (value,) in self._rows("SELECT value FROM points ORDER BY number")]
            return [RecordedPoint(**point | {"settings": self._settings(point["settings"])}) for point in stored]

    def uncorrected_settings(self) -> list[Settings]:
        """Of each point, as they were recorded."""
        with self._damage_reported():
            stored = [json.loads(value) for (value,) in self._rows("SELECT value FROM points ORDER BY number")]
            return [Settings.stored(point["settings"]) for point in stored]

    def gaps(self) -> list[Gap]:
        return [Gap(*row) for row in self._rows("SELECT start_s, end_s, scans, reason FROM gaps ORDER BY rowid")]

    def breaks_s(self) -> list[float]:
        """Times across which nothing may be averaged: the ends of gaps, and changes of the typed conditions."""
        changes = [time_s for (_, old), (time_s, new) in pairwise(self.settings()) if old.conditions != new.conditions]
        return sorted(changes + [gap.end_s for gap in self.gaps()])

    def events(self) -> list[LoggedEvent]:
        return [LoggedEvent(*row) for row in self._rows("SELECT time_s, kind, text FROM events ORDER BY rowid")]

    def boots(self) -> list[BootRecord]:
        rows = self._rows("SELECT id, scan_offset, origin_s, origin_unix_s FROM boots ORDER BY rowid")
        return [BootRecord(*row) for row in rows]

    def last_scan(self) -> int:
        """-1 for a run with none."""
        return int(self._rows("SELECT coalesce(max(scan), -1) FROM scans")[0][0])

    def last_s(self) -> float:
        return float(
            max([0.0, *(time_s for (time_s,) in self._rows("SELECT time_s FROM scans ORDER BY scan DESC LIMIT 1"))])
        )

    def first_scan_after(self, time_s: float) -> int:
        """The scans' times never fall, so a bisection spares a search of the whole table."""
        query = "SELECT time_s FROM scans WHERE scan >= ? ORDER BY scan LIMIT 1"
        return bisect.bisect_right(range(self.last_scan() + 1), time_s, key=lambda scan: self._rows(query, scan)[0][0])

    def scans(self, first: int = 0, last: int = _LAST) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The device's own records, with their numbers and times in the run."""
        layout = row_layout(len(self.logged_names) + len(self.channels) - len(self.rig.sensors), "devices" in self.meta)
        sizes = SCAN_SIZES.values() if self.from_board else [layout.itemsize]
        query = "SELECT scan, time_s, frame, crc FROM scans WHERE scan BETWEEN ? AND ? ORDER BY scan"
        rows = self._rows(query, first, last)
        with self._damage_reported():
            for scan, _, frame, crc in rows:
                if len(frame) not in sizes or zlib.crc32(frame) != crc:
                    raise ValueError(f"scan {scan} fails its checksum")
        numbers, time_s = (np.array([row[k] for row in rows], kind) for k, kind in ((0, int), (1, float)))
        frames = [row[2] for row in rows]
        return unpack(frames) if self.from_board else np.frombuffer(b"".join(frames), layout), numbers, time_s

    def raw(self, first: int = 0, last: int = _LAST) -> Samples:
        """As the device gave them."""
        scans, numbers, time_s = self.scans(first, last)
        if self.from_board:
            starts_s, pressures_Pa = np.array([(start_s, each.pressure_Pa) for start_s, each in self.settings()]).T
            return ScanConverter(self.rig).samples(
                scans, numbers, time_s, pressures_Pa[np.searchsorted(starts_s[1:], time_s)]
            )
        sensors = [self.logged_names.index(name) if name in self.logged_names else -1 for name in self.rig.names]
        places = np.append(sensors, np.arange(len(self.logged_names), scans["values"].shape[1])).astype(int)
        samples = Samples.of(self.channels, time_s, np.where(places < 0, np.nan, scans["values"][:, places]))
        if "devices" in self.meta:
            faults = np.where(places < 0, samples.faults, scans["faults"][:, places])
            samples = replace(samples, faults=faults, permit=scans["permit"])
        return replace(samples, scan=numbers)

    def readings(self, first: int = 0, last: int = _LAST) -> Samples:
        """Calibrated, and without the readings that cannot be."""
        samples = Screen(experiment_of(self.rig)).apply(
            self.raw(first - SPIKE_MEMORY, last), self.calibration, self.trusted
        )
        return samples[int(np.searchsorted(samples.scan, first)) :]

    def blocks(self, first: int = 0, last: int = _LAST, screened: bool = False) -> Iterator[Samples]:
        """A few thousand scans at a time."""
        for start in range(first, min(last, self.last_scan()) + 1, _BLOCK):
            if len(block := (self.readings if screened else self.raw)(start, min(start + _BLOCK - 1, last))):
                yield block

    def window(self, first: int, last: int) -> Samples:
        """The readings to average for a point. Earlier scans show which sensors are stuck in them."""
        found = without_stuck(self.readings(first - LOOK_BACK_ROWS, last), self.rig)
        window = found[found.scan >= first]
        if first > LOOK_BACK_ROWS and len(window) and needs_earlier_rows(found, len(found) - len(window)):
            earlier = self.blocks(0, first - 1, screened=True)
            return deque(blocks_without_stuck(chain(earlier, [window]), self.rig), maxlen=1)[0]
        return window

    def close(self) -> None:
        self._db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
