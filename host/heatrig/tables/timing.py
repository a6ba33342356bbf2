"""Finds a log's time axis, however it was written."""

import re

import numpy as np

from heatrig.errors import InputError
from heatrig.physics import units
from heatrig.tables import cells, guesses, moments
from heatrig.tables.columns import Column
from heatrig.tables.moments import DAY_S
from heatrig.tables.table import Table

_TIME_NAMES = re.compile(
    r"(elapsed|rel(ative)?|run)?time(stamp)?|elapsed|xvalue|zeit|temps|tiempo|(経過)?時間|時刻|时间|时刻"
)
_PART_NAMES = {
    "year": ("year", "yr"),
    "month": ("month",),
    "day": ("day",),
    "hour": ("hour", "hr"),
    "minute": ("minute", "min"),
    "second": ("second", "sec"),
}


class Timing:
    most_second = 61  # of a minute, with a leap second. A column that goes further is an elapsed time
    # A time since 1970 that lies between the years 2001 and 2286 is from one to ten times this, in each unit.
    epoch_starts = {"ms": 1e12, "us": 1e15, "ns": 1e18}
    day_serials = (30_000, 80_000)  # a spreadsheet's days since 1900, for the years 1982 to 2119
    most_serial_step = 0.05  # as seconds, rows that are closer would be too fast for a log of temperatures
    fewest_steps = 3  # that can show that a column does not advance
    one_way_share = 0.8  # of a time's steps: the least by which those in one direction outnumber the others
    milliseconds = 1000  # the range of a column that holds only the part of a second
    rising_share = 0.25  # of the rows, in which a time with no heading must rise. A logger may stamp some rows alike
    even_share = 1e-6  # of a step, within which steps are equal but for rounding


class NoTimeError(InputError):
    """The table has nothing that looks like a time."""


class Clock:
    """How a table tells the time. It also reads the tables that continue that one."""

    def __init__(self, table: Table) -> None:
        self._parts: dict[str, Column] = {}  # if the time has a column for each of its parts
        self._unit: str | None = None  # if the time is a number
        self.of_day = False  # True if the table gives dates or times of day
        period_s = table.options.period
        if period_s:
            table.notes.append(f"The rows are taken as {period_s:g} s apart.")
            self.columns = [column for column in table.columns if _named_for_time(column)]
            return
        self._parts = _calendar_parts(table)
        self.columns = list(self._parts.values()) or _time_columns(table)
        if self._parts or self.columns[0].mostly(cells.split_moment):
            self.of_day = True
        else:
            self._find_unit(table, self.columns[0])

    def _find_unit(self, table: Table, column: Column) -> None:
        """For a column of numbers. A unit in its heading overrides the one that is found here."""
        named_unit = column.name if units.lookup(column.name) else "s"
        self._unit = table.options.time_unit or named_unit
        if column.unit or table.options.time_unit:
            return
        self._unit = _epoch_unit(table.numbers(column)) or named_unit
        self.of_day = _are_day_serials(table.values(column, "time", self._unit))
        taken = "is taken as a spreadsheet's dates" if self.of_day else f"has no unit and is taken as {self._unit}"
        table.notes.append(f"{column.heading} {taken}. --time-unit changes that.")

    def read(self, table: Table) -> tuple[float, np.ndarray]:
        """Each row's time is the sum of these two, which keeps its milliseconds. They are NaN where it has none."""
        if table.options.period:
            return 0.0, np.arange(len(table.lines)) * table.options.period
        columns = [table.same(column) for column in self.columns]
        if self._parts:
            return moments.from_parts(table, dict(zip(self._parts, columns, strict=True)))
        if self._unit:
            values = table.values(columns[0], "time", self._unit)
            return _from_day_serials(values) if self.of_day else (0.0, values)
        origin_s, seconds = moments.from_text(table, columns)
        if table.form and table.form.milliseconds is not None:
            seconds = seconds + table.numbers(table.columns[table.form.milliseconds]) / 1000
        return origin_s, seconds


def _calendar_parts(table: Table) -> dict[str, Column]:
    """A clock kept in a column for each of its parts, with or without the date's. Empty if there is none."""
    parts = {}
    for part, names in _PART_NAMES.items():
        column = table.find(*names)
        if column and column.mostly(cells.is_number):
            parts[part] = column
    is_chosen = table.options.time or "time" in table.options.map
    if is_chosen or not {"hour", "minute", "second"} <= parts.keys():
        return {}
    if (table.numbers(parts["second"]) > Timing.most_second).any():
        return {}
    return parts


def _epoch_unit(values: np.ndarray) -> str | None:
    for unit, start in Timing.epoch_starts.items():
        if 1 <= values[0] / start < 10:
            return unit
    return None


def _are_day_serials(values: np.ndarray) -> bool:
    earliest, latest = Timing.day_serials
    if len(values) < 2 or not earliest < values[0] < latest:
        return False
    return bool(np.median(np.abs(np.diff(values))) < Timing.most_serial_step)


def _from_day_serials(days: np.ndarray) -> tuple[float, np.ndarray]:
    """A spreadsheet keeps no more than milliseconds."""
    first_day = float(np.floor(np.nanmin(days)))
    return first_day * DAY_S, np.round((days - first_day) * DAY_S, 3)


def _named_for_time(column: Column) -> bool:
    if column.unit:
        return column.quantity == "time"
    if column.name == "t" or _TIME_NAMES.fullmatch(units.key(column.name)):
        return True
    # A word such as "seconds" names a time. A symbol such as h may stand for something else.
    known = units.lookup(column.name)
    return len(column.name) > 2 and known is not None and known[0] == "time"


def _time_columns(table: Table) -> list[Column]:
    """One column, or a column of dates and one of times of day."""
    chosen = table.options.time or table.options.map.get("time")
    if chosen:
        return [table.require(chosen)]
    if table.form:
        return [table.columns[table.form.time]]
    numeric = [column for column in table.columns if column.mostly(cells.is_number)]
    named = [column for column in numeric if _named_for_time(column)]
    # A column of milliseconds, or of each scan's duration, has the name of a time and does not advance.
    advancing = [column for column in named if _advances(table.numbers(column))]

    found = [] if advancing else _channel_time(table, numeric)
    found = found or _named_time_or_clock(table, named, advancing)
    found = found or _unheaded_time(table, numeric)
    if not found:
        raise NoTimeError(
            f"{table.source}: no column looks like time. Name it with --time, or give the rows' spacing with --period."
        )
    return found


def _channel_time(table: Table, numeric: list[Column]) -> list[Column]:
    """The first of the times that some loggers write beside each channel."""
    own = [column for column in numeric if guesses.is_clock(table, column)]
    if len(own) > 1:
        table.notes.append(f"Each channel has its own time, and {own[0].heading} is taken for all.")
    return own[:1]


def _named_time_or_clock(table: Table, named: list[Column], advancing: list[Column]) -> list[Column]:
    """Chooses between numbers that are named as a time, and times of day. Raises InputError if neither is better."""
    dates_or_clocks = [column for column in table.columns if column.mostly(cells.split_moment)]
    clocks = [column for column in dates_or_clocks if column.mostly(_has_clock)]
    if advancing or dates_or_clocks:  # one that does not advance is taken only for want of anything else
        named = advancing
    if len(named) == 1 and (named[0].unit or not clocks):
        return named
    if len(clocks) == 1:
        dates = [column for column in dates_or_clocks if column not in clocks]
        return dates[:1] + clocks
    if named or clocks:
        headings = " and ".join(column.heading for column in named + clocks)
        raise table.error(f"{headings} all look like time. Choose with --time.")
    return []


def _unheaded_time(table: Table, numeric: list[Column]) -> list[Column]:
    """In a table with no heading, the only column that counts up."""
    if table.has_heading:
        return []
    rising = [column for column in numeric if _counts_up(table.numbers(column))]
    return rising if len(rising) == 1 else []


def _has_clock(cell: str) -> bool:
    moment = cells.split_moment(cell)
    return bool(moment and moment.clock)


def _advances(values: np.ndarray) -> bool:
    """In either direction, since some logs have the newest row first."""
    known = values[np.isfinite(values)]
    directions = np.sign(np.diff(known))
    if len(directions) < Timing.fewest_steps:
        return True
    moves = np.abs(directions).sum()
    goes_one_way = moves > 0 and abs(directions.sum()) >= Timing.one_way_share * moves
    return bool(goes_one_way and not _is_part_of_a_second(known))


def _is_part_of_a_second(values: np.ndarray) -> bool:
    """Such a column stays in a small range, returns toward its start, and repeats its values."""
    span = np.ptp(values)
    returns = abs(values[-1] - values[0]) <= span / 2
    repeats = len(set(values)) <= len(values) / 2
    return bool(span <= Timing.milliseconds and returns and repeats)


def _counts_up(values: np.ndarray) -> bool:
    """It never goes back, and it either begins at about zero or rises in even steps."""
    steps = np.diff(values)
    if not len(steps) or not (steps >= 0).all() or (steps > 0).mean() < Timing.rising_share:
        return False
    begins_at_zero = 0 <= values[0] < np.median(steps[steps > 0])
    is_even = np.ptp(steps) < Timing.even_share * steps[0]
    return bool(begins_at_zero or is_even)
