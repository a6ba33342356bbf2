"""Turns a table's dates and times of day into seconds.

Each function for a whole table returns an origin and the rows' times from it, both in seconds. They are kept apart so
that the times keep their milliseconds.
"""

import datetime
import re
from functools import cache

import numpy as np
from dateutil import parser

from heatrig.tables import cells
from heatrig.tables.columns import Column
from heatrig.tables.table import Table

DAY_S = 86_400
_DATE_PARTS = ("year", "month", "day")
_ORDERS = ("dmy", "mdy", "ymd")
_CENTURY = 2000  # of a year with two digits


def from_parts(table: Table, parts: dict[str, Column]) -> tuple[float, np.ndarray]:
    """For a column each of the hour, the minute and the second, with or without those of the date."""
    values = {part: table.numbers(column) for part, column in parts.items()}
    of_day_s = 3600 * values["hour"] + 60 * values["minute"] + values["second"]
    has_date = all(part in parts for part in _DATE_PARTS)
    if not has_date or np.isnan(list(values.values())).any():
        return 0.0, np.unwrap(of_day_s, period=DAY_S)
    year, month, day = (values[part].astype(int) for part in _DATE_PARTS)
    months_since_1970 = (year - 1970) * 12 + month - 1
    first_of_month = months_since_1970.astype("datetime64[M]").astype("datetime64[D]").astype(int)
    return _from_first_day(first_of_month + day, of_day_s)


def from_text(table: Table, columns: list[Column]) -> tuple[float, np.ndarray]:
    """For one column of dates, times or both, or for a column of dates and one of times."""
    dates = []
    times_s = []
    for line, *parts in zip(table.lines, *(column.cells for column in columns), strict=True):
        text = " ".join(parts)
        moment = cells.split_moment(text)
        if moment is None:
            raise table.error(f"line {line}: {text!r:.40} is not a date or time.")
        dates.append(moment.date)
        times_s.append(_clock_s(table, moment.clock, dated=bool(moment.date)) if moment.clock else 0.0)
    of_day_s = np.array(times_s)
    if any(dates):
        return _with_dates(table, columns[0], dates, of_day_s)
    if of_day_s.max() < DAY_S:  # a time of day begins again at midnight, and an elapsed time does not
        return 0.0, np.unwrap(of_day_s, period=DAY_S)
    return 0.0, of_day_s


def _from_first_day(days: np.ndarray, of_day_s: np.ndarray) -> tuple[float, np.ndarray]:
    return float(days[0] * DAY_S), (days - days[0]) * DAY_S + of_day_s


def _with_dates(table: Table, column: Column, dates: list[str], of_day_s: np.ndarray) -> tuple[float, np.ndarray]:
    """Tries each order of day, month and year. Raises InputError if the likely ones give different times."""
    orders = [table.options.dates] if table.options.dates else _ORDERS
    origins_s = {}
    times_s = {}
    for order in orders:
        try:
            days = np.array([_day(date, order) for date in dates])
        except (ValueError, OverflowError):
            continue
        origins_s[order], times_s[order] = _from_first_day(days, of_day_s)

    # A log that runs on through midnight shows which part of its date is the day.
    unbroken = [order for order in times_s if np.abs(np.diff(times_s[order])).max(initial=0) < DAY_S / 2]
    likely = unbroken or [order for order in times_s if order != "ymd"]
    if not likely:
        raise table.error(f"column {column.heading} holds dates that cannot be read.")
    if not np.array_equal(times_s[likely[0]], times_s[likely[-1]]):
        raise table.error(f"the dates in {column.heading} could be day or month first. Give --dates, to say which.")
    return origins_s[likely[0]], times_s[likely[0]]


def _clock_s(table: Table, clock: re.Match[str], dated: bool) -> float:
    """For a match of `cells.CLOCK`."""
    first, second, third, decimals, am_or_pm, zone = clock.groups()
    fraction_s = float("0." + (decimals or "0"))
    is_ambiguous = third is None and not am_or_pm and not dated
    if is_ambiguous and _is_minutes_and_seconds(table, clock[0], bool(decimals)):
        return int(first) * 60 + int(second) + fraction_s
    hours = int(first)
    if am_or_pm:
        hours %= 12
        if am_or_pm.lower() == "pm":
            hours += 12
    return hours * 3600 + int(second) * 60 + int(third or 0) + fraction_s - _zone_s(zone)


def _is_minutes_and_seconds(table: Table, text: str, has_decimals: bool) -> bool:
    """For a time in two parts, such as 12:30. Only seconds are written with decimals."""
    unit = table.options.time_unit
    if not unit and has_decimals:
        return True
    if unit not in ("h", "min"):
        raise table.error(f"{text} could be hours:minutes or minutes:seconds. Give --time-unit h or min.")
    return unit == "min"


def _zone_s(zone: str | None) -> int:
    """How far a zone such as +05:30 is ahead of UTC."""
    if not zone or zone in "zZ":
        return 0
    offset_s = int(zone[1:3]) * 3600 + int(zone[-2:]) * 60
    return -offset_s if zone.startswith("-") else offset_s


@cache
def _day(date: str, order: str) -> int:
    """The day's ordinal number. It is strict about the order, whereas dateutil would swap day and month to fit."""
    if re.search("[a-z]", date, re.IGNORECASE):
        return parser.parse(date, dayfirst=True).toordinal()
    parts = re.split(r"[-/.]", date)
    if len(parts[0]) == 4 or order == "ymd":
        year, month, day = parts
    elif order == "dmy" or "." in date:  # nobody writes the month first with points
        day, month, year = parts
    else:
        month, day, year = parts
    century = _CENTURY if len(year) <= 2 else 0
    return datetime.date(century + int(year), int(month), int(day)).toordinal()
