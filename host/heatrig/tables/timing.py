"""Finds a log's time axis, however it was written."""

import datetime
import re
from functools import cache

import numpy as np
from dateutil import parser

from heatrig.errors import InputError
from heatrig.physics import units
from heatrig.tables import cells, guesses
from heatrig.tables.columns import Column
from heatrig.tables.table import Table

_TIME_NAMES = re.compile(
    r"(elapsed|rel(ative)?|run)?time(stamp)?|elapsed|xvalue|zeit|temps|tiempo|(経過)?時間|時刻|时间|时刻"
)
DAY_S = 86_400
_PARTS = {"year": ("year", "yr"), "month": ("month",), "day": ("day",)}
_PARTS |= {"hour": ("hour", "hr"), "minute": ("minute", "min"), "second": ("second", "sec")}


class NoTimeError(InputError):
    """The table has nothing that looks like a time."""


class Clock:
    """How a table tells the time. It also reads the tables that continue that one."""

    def __init__(self, table: Table) -> None:
        options = table.options
        self._parts = {} if options.period else _calendar_parts(table)
        self._unit: str | None = None
        if options.period:
            table.notes.append(f"The rows are taken as {options.period:g} s apart.")
            self.columns = [column for column in table.columns if _named_for_time(column)]
        else:
            self.columns = list(self._parts.values()) or _time_columns(table)
        self.of_day = not options.period and (bool(self._parts) or self.columns[0].mostly(cells.split_moment))
        if not (self.of_day or options.period):
            first = self.columns[0]
            self._unit = options.time_unit or (first.name if units.lookup(first.name) else "s")
            if not first.unit and not options.time_unit:
                self._unit = _epoch_unit(table.numbers(first)) or self._unit
                self.of_day = _day_serials(table.values(first, "time", self._unit))
                taken = (
                    "is taken as a spreadsheet's dates" if self.of_day else f"has no unit and is taken as {self._unit}"
                )
                table.notes.append(f"{first.heading} {taken}. --time-unit changes that.")

    def read(self, table: Table) -> tuple[float, np.ndarray]:
        """Each row's time is the sum of these two, which keeps its milliseconds. They are NaN where it has none."""
        if table.options.period:
            return 0.0, np.arange(len(table.lines)) * table.options.period
        columns = [table.same(column) for column in self.columns]
        if self._parts:
            return _from_parts(table, dict(zip(self._parts, columns, strict=True)))
        if self._unit:
            values = table.values(columns[0], "time", self._unit)
            day = float(np.floor(np.nanmin(values))) if self.of_day else 0.0
            return day * DAY_S, np.round((values - day) * DAY_S, 3) if self.of_day else values
        origin_s, seconds = _moments(table, columns)
        if table.form and table.form.milliseconds is not None:
            seconds = seconds + table.numbers(table.columns[table.form.milliseconds]) / 1000
        return origin_s, seconds


def _calendar_parts(table: Table) -> dict[str, Column]:
    """A clock kept in a column for each of its parts, with or without the date's."""
    found = {part: c for part, names in _PARTS.items() if (c := table.find(*names)) and c.mostly(cells.is_number)}
    whole = {"hour", "minute", "second"} <= found.keys() and not (table.options.time or "time" in table.options.map)
    return found if whole and not (table.numbers(found["second"]) > 61).any() else {}


def _from_parts(table: Table, parts: dict[str, Column]) -> tuple[float, np.ndarray]:
    values = {part: table.numbers(column) for part, column in parts.items()}
    seconds = 3600 * values["hour"] + 60 * values["minute"] + values["second"]
    if len(parts) < len(_PARTS) or np.isnan(list(values.values())).any():
        return 0.0, np.unwrap(seconds, period=DAY_S)
    year, month, day = (values[part].astype(int) for part in ("year", "month", "day"))
    days = ((year - 1970) * 12 + month - 1).astype("datetime64[M]").astype("datetime64[D]").astype(int) + day
    return float(days[0] * DAY_S), (days - days[0]) * DAY_S + seconds


def _epoch_unit(values: np.ndarray) -> str | None:
    """Of a time since 1970 that lies between 2001 and 2286."""
    return next(
        (unit for unit, least in (("ms", 1e12), ("us", 1e15), ("ns", 1e18)) if 1 <= values[0] / least < 10), None
    )


def _day_serials(values: np.ndarray) -> bool:
    """Days since 1900, for 1982 to 2119; as seconds, the rows would be under 0.05 s apart."""
    return bool(len(values) > 1 and 30_000 < values[0] < 80_000 and np.median(np.abs(np.diff(values))) < 0.05)


def _named_for_time(column: Column) -> bool:
    if column.unit:
        return column.quantity == "time"
    word_for_unit = len(column.name) > 2 and (units.lookup(column.name) or ("",))[0] == "time"
    return bool(_TIME_NAMES.fullmatch(units.key(column.name))) or column.name == "t" or word_for_unit


def _time_columns(table: Table) -> list[Column]:
    chosen = table.options.time or table.options.map.get("time")
    if chosen:
        return [table.require(chosen)]
    if table.form:
        return [table.columns[table.form.time]]
    numeric = [column for column in table.columns if column.mostly(cells.is_number)]
    named = [column for column in numeric if _named_for_time(column)]
    # A column of milliseconds, or of each scan's duration, has the name of a time and does not advance.
    advancing = [column for column in named if _advances(table.numbers(column))]
    if not advancing and (own := [column for column in numeric if guesses.is_clock(table, column)]):
        table.notes += [f"Each channel has its own time, and {own[0].heading} is taken for all."] * (len(own) > 1)
        return own[:1]
    named = advancing or ([] if any(column.mostly(cells.split_moment) for column in table.columns) else named)
    moments = [column for column in table.columns if column.mostly(cells.split_moment)]
    clocks = [column for column in moments if column.mostly(lambda cell: (cells.split_moment(cell) or (0, 0))[1])]
    if len(named) == 1 and (named[0].unit or not clocks):
        return named
    if len(clocks) == 1:
        return [column for column in moments if column not in clocks][:1] + clocks
    if named or clocks:
        raise table.error(f"{' and '.join(c.heading for c in named + clocks)} all look like time. Choose with --time.")
    if not table.has_heading:
        rising = [column for column in numeric if _counts_up(table.numbers(column))]
        if len(rising) == 1:
            return rising
    raise NoTimeError(
        f"{table.source}: no column looks like time. Name it with --time, or give the rows' spacing with --period."
    )


def _advances(values: np.ndarray) -> bool:
    """In either direction, since some logs have the newest row first."""
    steps = np.sign(np.diff(values[np.isfinite(values)]))
    return len(steps) < 3 or bool(steps.any() and abs(steps.sum()) >= 0.8 * np.abs(steps).sum() and _rises_far(values))


def _rises_far(values: np.ndarray) -> bool:
    """A part of a second returns to zero."""
    known = values[np.isfinite(values)]
    return bool(
        np.ptp(known) > 1000 or abs(known[-1] - known[0]) > np.ptp(known) / 2 or len(set(known)) > len(known) / 2
    )


def _counts_up(values: np.ndarray) -> bool:
    """From about zero and never back, or in even steps. A logger may stamp some rows alike."""
    steps = np.diff(values)
    if not len(steps) or not (steps >= 0).all() or (steps > 0).mean() < 0.25:
        return False
    return bool(0 <= values[0] < np.median(steps[steps > 0]) or np.ptp(steps) < 1e-6 * steps[0])


def _moments(table: Table, columns: list[Column]) -> tuple[float, np.ndarray]:
    dates, clock_s = [], []
    for line, *parts in zip(table.lines, *(column.cells for column in columns), strict=True):
        moment = cells.split_moment(" ".join(parts))
        if moment is None:
            raise table.error(f"line {line}: {' '.join(parts)!r:.40} is not a date or time.")
        dates.append(moment[0])
        clock_s.append(_clock_s(table, moment[1], bool(moment[0])) if moment[1] else 0.0)
    seconds = np.array(clock_s)
    if not any(dates):
        return 0.0, np.unwrap(seconds, period=DAY_S) if seconds.max() < DAY_S else seconds
    readings = {}
    for order in [table.options.dates] if table.options.dates else ["dmy", "mdy", "ymd"]:
        try:
            days = np.array([_day(date, order) for date in dates])
        except (ValueError, OverflowError):
            continue
        readings[order] = float(days[0] * DAY_S), (days - days[0]) * DAY_S + seconds
    # A log that runs on through midnight says itself which part of its date is the day.
    unbroken = [each for each in readings.values() if np.abs(np.diff(each[1])).max(initial=0) < DAY_S / 2]
    likely = unbroken or [each for order, each in readings.items() if order != "ymd"]
    if not likely:
        raise table.error(f"column {columns[0].heading} holds dates that cannot be read.")
    if not np.array_equal(likely[0][1], likely[-1][1]):
        raise table.error(f"the dates in {columns[0].heading} could be day or month first. Settle it with --dates.")
    return likely[0]


def _clock_s(table: Table, clock: re.Match[str], dated: bool) -> float:
    first, second, third, fraction, half, zone = clock.groups()
    part = float("0." + (fraction or "0"))
    if third is None and not half and not dated:
        unit = table.options.time_unit or ("min" if fraction else None)
        if unit not in ("h", "min"):
            raise table.error(f"{clock[0]} could be hours:minutes or minutes:seconds. Give --time-unit h or min.")
        if unit == "min":
            return int(first) * 60 + int(second) + part
    hours = int(first) % 12 + 12 * (half.lower() == "pm") if half else int(first)
    east_s = 0 if not zone or zone in "zZ" else int(zone[0] + "1") * (int(zone[1:3]) * 3600 + int(zone[-2:]) * 60)
    return hours * 3600 + int(second) * 60 + int(third or 0) + part - east_s


@cache
def _day(date: str, order: str) -> int:
    """Strict about the order: dateutil alone would swap day and month to make a date fit."""
    if re.search("[a-z]", date, re.IGNORECASE):
        return parser.parse(date, dayfirst=True).toordinal()
    a, b, c = re.split(r"[-/.]", date)
    year, month, day = (
        (a, b, c)
        if len(a) == 4
        else (a, b, c)
        if order == "ymd"
        else (c, b, a)
        if order == "dmy" or "." in date
        else (c, a, b)
    )
    return datetime.date(int(year) + (2000 if len(year) <= 2 else 0), int(month), int(day)).toordinal()
