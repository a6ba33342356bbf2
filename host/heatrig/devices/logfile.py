"""Another logger's growing file, as a run's source of readings."""

import time
from collections import deque
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from heatrig.channels.calibration import Calibration
from heatrig.channels.samples import convert_logged
from heatrig.devices.board.cautions import limit_text
from heatrig.errors import InputError
from heatrig.records import Gap, Settings
from heatrig.rig.model import Rig
from heatrig.run.file import RunFile
from heatrig.run.rows import Cutter
from heatrig.run.source import DeviceEvent, Marks, Notice, SettingsChange
from heatrig.run.writer import RunWriter
from heatrig.tables.columns import TableOptions
from heatrig.tables.file import TableFile
from heatrig.tables.riglog import RigLog, Rows
from heatrig.tables.tail import ReplacedError
from heatrig.tables.timing import NoTimeError

NO_INTERLOCK = "NO INTERLOCK: heatrig only reads this logger's file, and cannot switch the heater off"
POLL_S = 0.25
_QUIET_S, _QUIET_ROWS = 15.0, 3  # with nothing new for both of these, the logger has stopped
_FEWEST_ROWS, _SURELY_ROWS = 2, 100


@dataclass
class Place:
    """How far the file has been taken. It is kept in the run file, with the scans."""

    first_row: str = ""
    start_s: float = 0.0  # that row's time, on the logger's clock
    shift_s: float = 0.0  # from the file's times to the run's
    last_s: float = -1.0  # the run's time of the last row taken
    rows_then: int = 0  # how many were taken with that time


def open_log(path: Path, options: TableOptions, rig: Rig, settings: Settings) -> RigLog | str:
    """Or why there is nothing to read as yet. Raises InputError for a file that more rows will not mend."""
    try:
        pieces = TableFile(path, options, finished=False)
    except OSError as error:
        return f"{path}: {error.strerror}"
    except InputError as error:
        return str(error)
    if (rows := len(pieces.head.lines)) < _FEWEST_ROWS:
        return f"{path}: it has too few rows"
    typed = {"power": settings.power_W, "flow": settings.flow_m3h or settings.manometer_Pa or settings.no_flow}
    try:
        return RigLog(pieces, rig, settings.exclude, tuple(name for name, value in typed.items() if not value))
    except InputError as error:
        if not pieces.head.form and isinstance(error, NoTimeError) and rows < _SURELY_ROWS:
            return str(error)  # these may be the numbers in a preamble
        hint = ". What the logger does not measure can be typed: --power, --flow or --manometer"
        raise InputError(str(error) + hint * ("power_W" in str(error) or "the flow" in str(error))) from error


class FollowSource:
    heater = None

    def __init__(
        self,
        path: Path,
        options: TableOptions,
        log: RigLog,
        writer: RunWriter,
        rig: Rig,
        calibration: Calibration,
        settings: Settings,
    ) -> None:
        self._path, self._options, self._writer = path, options, writer
        self._rig, self._calibration, self._settings = rig, calibration, settings
        self._log: RigLog | None = log
        self._place, self._cutter = Place(log.first_row, log.start_s), Cutter()
        self._pending: deque[Rows | SettingsChange | Notice] = deque()
        self._seen_then = 0  # of the rows with the last time taken, since the file was last opened
        self._heard_s, self._waits_s = time.monotonic(), deque([0.0], maxlen=8)
        self._step_s, self._trouble = 0.0, ""
        self.marks = Marks("another program's emulated log" if log.emulated else None, calibrated=True)
        self.up, self.scans = True, 0

    @property
    def caught_up(self) -> bool:
        return not self._pending and (not self._log or self._log.at_end)

    @property
    def last_s(self) -> float:
        return max(self._place.last_s, 0.0)

    def now_s(self) -> float:
        return time.monotonic()

    def facts(self) -> dict[str, Any]:
        settings = self._options.settings and str(Path(self._options.settings).resolve())
        followed = {"path": str(self._path.resolve()), "options": asdict(replace(self._options, settings=settings))}
        return {"board": {"board": None}, "calibrated": True, "followed": followed, "place": asdict(self._place)}

    def recall(self, run: RunFile) -> None:
        self._place, self.scans = Place(**run.meta["place"]), run.last_scan() + 1
        assert self._log
        self._pending.extend(self._taken_up(self._log))

    def adjust(self, settings: Settings) -> None:
        self._settings = settings

    def begin(self) -> list[Notice]:
        limit = limit_text(self._rig, self._settings.pressure_Pa)
        return [Notice("alarm", NO_INTERLOCK), *[Notice("safety", limit)] * bool(limit)]

    def _taken_up(self, log: RigLog) -> list[Notice]:
        """A file that begins as before, or later on the same clock, is the same log: the rows already taken are
        skipped. Any other is a new one, which follows on."""
        place, self._log, self._seen_then = self._place, log, 0
        if log.first_row == place.first_row:
            return []
        later_s, place.first_row, place.start_s = log.start_s - place.start_s, log.first_row, log.start_s
        if later_s > 0:
            place.shift_s += later_s
            return [Notice("link", f"{self._path.name} was replaced by a later part of the log")]
        place.shift_s, place.rows_then = self.last_s + max(self.now_s() - self._heard_s, self._step_s, 1.0), 0
        reason = f"{self._path.name} was replaced by a new log"
        self._writer.add_gap(Gap(self.last_s, place.shift_s, None, reason))
        return [Notice("gap", reason)]

    def _read(self) -> list[Notice]:
        notices: list[Notice] = []
        try:
            if not self._log:
                log = open_log(self._path, self._options, self._rig, self._settings)
                if isinstance(log, str):
                    self._trouble = log
                    return []
                notices = self._taken_up(log)
            assert self._log
            for rows in self._log.read():
                self._pending.extend(self._cutter.cut(self._unseen(rows)))
            self._trouble = ""
            fresh = self._log.take_notes()
            return notices + [Notice("file", f"{self._path.name}: {note}") for note in fresh if self._is_news(note)]
        except ReplacedError:
            self._log = None
        except OSError as error:  # locked, or being renamed
            self._trouble = f"{self._path}: {error.strerror}"
        except InputError as error:  # the run goes on, since the logger may be put right
            self._log, self._trouble = None, str(error)
        return notices

    def _is_news(self, note: str) -> bool:
        """A file that is rewritten at every row would repeat how it is read."""
        return not self.scans or note.startswith("line")

    def _unseen(self, rows: Rows) -> Rows:
        place = self._place
        time_s = np.round(rows.time_s + place.shift_s, 4)
        first, beyond = (int(np.searchsorted(time_s, place.last_s, side)) for side in ("left", "right"))
        known = min(beyond - first, max(place.rows_then - self._seen_then, 0))
        self._seen_then += known
        return replace(rows, time_s=time_s)[first + known :]

    def poll(self, pressure_Pa: float) -> list[DeviceEvent]:
        arrivals: list[DeviceEvent] = [] if self._pending else [*self._read()]
        while self._pending:
            if not isinstance(part := self._pending.popleft(), Rows):
                arrivals.append(part)
                continue
            return arrivals + self._stored(part)
        if not self._log or self._log.at_end or self._trouble:
            time.sleep(POLL_S)
        waited_s = self.now_s() - self._heard_s
        if self.up and waited_s > max(_QUIET_S, _QUIET_ROWS * (max(self._waits_s) or self._step_s)):
            self.up, why = False, f" ({self._trouble})" * bool(self._trouble)
            arrivals.append(Notice("quiet", f"no new row for {waited_s:.0f} s{why}; has the logger stopped?"))
        return arrivals

    def _stored(self, rows: Rows) -> list[DeviceEvent]:
        place, numbers = self._place, self.scans + np.arange(len(rows))
        frames = (row.tobytes() for row in rows.values.astype("<f8"))
        self._writer.add_scans(zip(numbers.tolist(), rows.time_s.tolist(), frames, strict=True))
        last_s = float(rows.time_s[-1])
        self._step_s = min((last_s - self.last_s) / len(rows), 600.0) or self._step_s
        place.rows_then = int(np.sum(rows.time_s == last_s)) + place.rows_then * (last_s == place.last_s)
        place.last_s, self._seen_then, self.scans = last_s, place.rows_then, self.scans + len(rows)
        self._writer.set_meta(place=asdict(place))
        if (waited_s := self.now_s() - self._heard_s) > POLL_S and self.up:
            self._waits_s.append(waited_s)
        back, self.up, self._heard_s = not self.up, True, self.now_s()
        readings = convert_logged(rows.values, numbers, rows.time_s, self._rig, self._calibration)
        return [*[Notice("link", "the logger is writing again")] * back, readings]

    def drain(self, pressure_Pa: float) -> list[DeviceEvent]:
        """What is not taken stays in the logger's file, for a resumed run."""
        return []
