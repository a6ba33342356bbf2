"""Takes the slips out of a cooling log, and gives each curve the list of what was left out of it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heatrig.channels.glitches import glitch_text, lines_text
from heatrig.channels.point import LeftOut, Series, by_name
from heatrig.experiments.cooling import slips
from heatrig.experiments.cooling.cooling_log import CoolingLog, FreeStretch
from heatrig.experiments.cooling.curve import Curve

_BEYOND_K = 3.0  # a body that passes the ambient temperature by more shows that one of the two is wrong


class _Cleaner:
    def __init__(self, log: CoolingLog, series: Series) -> None:
        self._log = log
        self._series = series
        self.wall_C = log.wall_C.copy()
        self.ambient_C = log.ambient_C.copy()
        self.left_out: list[LeftOut] = []

    def _leave_out(self, name: str, column_C: np.ndarray, wrong: slips.WrongCells, remark: str = "") -> None:
        series = self._series
        ends = wrong.rows[[0, -1]]
        place = lines_text(*series.samples.scan[ends]) if series.columns else f"At {series.time_s[ends[0]]:.0f} s"
        text = glitch_text(name, place, column_C[ends[0]], wrong.expected_C, wrong.cause, series.written.get(name))
        is_whole = len(wrong.rows) == np.isfinite(column_C).sum()
        self.left_out.append(LeftOut(name, None if is_whole else float(series.time_s[ends[0]]), text + remark))
        column_C[wrong.rows] = np.nan

    def check_ambient(self) -> None:
        channels = self._series.samples.channels
        place = channels.by_role.get("inlet", channels.by_role.get("ambient"))
        name = "ambient" if place is None else channels.names[place]
        for wrong in slips.wrong_ambients(self.ambient_C, self._series.written.get(name)):
            self._leave_out(name, self.ambient_C, wrong)

    def check_columns(self) -> None:
        ambient_C = float(np.nanmedian(self.ambient_C))
        for place, name in enumerate(self._log.names):
            others_C = np.delete(self.wall_C, place, axis=1)
            if not np.isfinite(others_C).any():
                continue
            median_C = np.ma.median(np.ma.masked_invalid(others_C), axis=1).filled(np.nan)
            column_C = self.wall_C[:, place]
            written = self._series.written.get(name)
            wrong = slips.wrong_column(self._log.time_s[:, place], column_C, median_C, ambient_C, written)
            if wrong:
                self._leave_out(name, column_C, wrong)

    def check_cells(self) -> None:
        ambient_C = float(np.nanmedian(self.ambient_C))
        for place, name in enumerate(self._log.names):
            column_C = self.wall_C[:, place]
            written = self._series.written.get(name)
            for rows in slips.windows(len(column_C), self._log.heating):
                wrong = slips.off_the_curve(self._log.time_s[rows, place], column_C[rows], ambient_C, written)
                if wrong:
                    remark = "" if wrong.cause else " Check that reading, and its time."
                    self._leave_out(name, column_C, replace(wrong, rows=wrong.rows + rows.start), remark)


def cleaned(log: CoolingLog, series: Series) -> tuple[CoolingLog, list[LeftOut]]:
    """The list begins with what the reader of the table has left out."""
    cleaner = _Cleaner(log, series)
    cleaner.check_ambient()
    cleaner.check_columns()
    cleaner.check_cells()
    names = (*log.names, "time", *(each.name for each in series.samples.channels if each.role in ("inlet", "ambient")))
    by_the_reader = [each for each in series.left_out if each.name in names]
    return replace(log, wall_C=cleaner.wall_C, ambient_C=cleaner.ambient_C), [*by_the_reader, *cleaner.left_out]


def _passes_the_ambient(curve: Curve, log: CoolingLog, after: slice) -> list[str]:
    wall_C = log.wall_C[after]
    if log.heating is not None or not np.isfinite(wall_C).any():
        return []
    sign = np.sign(curve.start_C - curve.ambient_C)
    last_C = float(np.nanmedian(wall_C[np.isfinite(wall_C).any(axis=1)][-1]))
    if not sign * (curve.ambient_C - last_C) > _BEYOND_K:
        return []
    return [
        f"The body goes on to {last_C:.1f} °C, past the ambient's {curve.ambient_C:.1f} °C. That is impossible if it "
        "was left alone. Check the ambient temperature, and whether it is in °F."
    ]


def with_left_out(
    curve: Curve, log: CoolingLog, stretches: Sequence[FreeStretch], number: int, left_out: Sequence[LeftOut]
) -> Curve:
    """`number` is the curve's place among the stretches. A reading between two curves counts for the later one."""
    stretch = stretches[number]
    time_s = log.time_s.mean(axis=1)
    is_last = number == len(stretches) - 1
    from_s = time_s[stretches[number - 1].rows[-1]] if number else -np.inf
    to_s = np.inf if is_last else time_s[stretch.rows[-1]]
    own = [each for each in left_out if each.time_s is None or from_s < each.time_s <= to_s]
    found = by_name(own)
    if len(stretch.disturbed):
        first_s, last_s = time_s[stretch.disturbed[[0, -1]]]
        found["rows"] = f"{len(stretch.disturbed)} rows between {first_s:.6g} and {last_s:.6g} s were disturbed."
    after = slice(int(stretch.rows[-1]), None if is_last else int(stretches[number + 1].rows[0]))
    warnings = (*curve.warnings, *by_name(own).values(), *_passes_the_ambient(curve, log, after))
    return replace(curve, warnings=warnings, left_out=curve.left_out | found)
