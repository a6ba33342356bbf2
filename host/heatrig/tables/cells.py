"""What one cell of somebody's table means: a number, a moment, a missing reading or text."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from heatrig.physics import units

_MISSING = re.compile(
    r"|-+|[–—?*+]+|[+-]?(inf|infinity|nan|over|ovr|overload|overrange|ol)|open( ?(tc|t/c|circuit))?|otc|burn ?out"
    r"|#?n/?a|n\.a\.|null|none|err(or)?|fault|#(value|num|ref|div/0)!",
    re.IGNORECASE,
)
# Such as 12.5, 12,5 or 1e3.
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
# With marks between the thousands, such as 1,234.5 or 1 234 567. Group 1 is that mark.
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*(?:(?!\1)[.,]\d+)?", re.ASCII)
# Such as 1,234, whose mark could be the decimal one or that of the thousands.
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
# Such as 25.0 °C. The groups are the number and the text.
_THEN_TEXT = re.compile(r"([+-]?[\d.,]*\d(?:[eE][+-]?\d+)?) ?([^\d\s.,].{0,9})")
_TYPOGRAPHY = str.maketrans({"−": "-", "’": "'", "\u200b": None})

# Its groups are three numbers, of which the last is optional, then any decimals, am or pm, and the time zone.
# The decimals follow a point or a comma. After seconds, they may also be a colon and three digits.
CLOCK = re.compile(
    r"(\d+):(\d\d?)(?::(\d\d?))?(?:(?:[.,]|(?(3):(?=\d{3}\b)|(?!)))(\d+))? ?([ap]m)?(z|[+-]\d\d:?\d\d)?", re.IGNORECASE
)
DATE = re.compile(r"\d{1,4}([-/.])(\d{1,2}|[a-z]{3})\1\d{1,4}|\d{1,2} [a-z]{3,9} \d{4}", re.IGNORECASE)


class Moment(NamedTuple):
    date: str  # empty if there is none
    clock: re.Match[str] | None  # of `CLOCK`


def clean(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY)
    return cell.strip()


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_number(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell))


def split_moment(cell: str) -> Moment | None:
    """A cell's date and its time of day, either of which may be absent; None if it is no moment."""
    date = DATE.match(cell)
    if not date:
        clock = CLOCK.fullmatch(cell)
        return Moment("", clock) if clock else None
    rest = cell[date.end() :].lstrip("T ,")
    clock = CLOCK.fullmatch(rest)
    return Moment(date[0], clock) if clock or not rest else None


def is_value(cell: str) -> bool:
    return is_number(cell) or split_moment(cell) is not None


def is_text(cell: str) -> bool:
    return not is_value(cell) and not is_missing(cell)


def is_unit(cell: str) -> bool:
    """A bare "in" is more likely the name of an inlet."""
    return bool(units.lookup(cell.strip("()[]"))) and cell.casefold() != "in"


def count_values(row: Iterable[str]) -> int:
    return sum(map(is_value, row))


def count_texts(row: Iterable[str]) -> int:
    return sum(map(is_text, row))


def split_unit(cell: str) -> tuple[str, str]:
    """A number and the known unit that follows it; else the cell, and no unit."""
    match = _THEN_TEXT.fullmatch(cell)
    if match and is_number(match[1]) and units.lookup(match[2]):
        return match[1], match[2]
    return cell, ""


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that the cells use, where those that can be read only one way agree."""
    marks = set()
    for cell in cells:
        if _PLAIN.fullmatch(cell) and not _EITHER_WAY.fullmatch(cell):
            marks |= {".", ","} & set(cell)
    return marks.pop() if len(marks) == 1 else None


def unambiguous(value: float) -> str:
    """With no decimal mark, which could be taken for the file's."""
    sign, digits, exponent = Decimal(repr(value)).as_tuple()
    text = f"{''.join(map(str, digits))}e{exponent}"
    return f"-{text}" if sign else text


def readable(cell: str) -> str:
    """A workbook's number as its user would write it. Any other cell stays as it is."""
    return f"{float(cell):.15g}" if re.fullmatch(r"-?\d+e-?\d+", cell) else cell


def to_float(cell: str, mark: str | None) -> float:
    """Raises ValueError, with the reason, for a cell that is no number or could be two."""
    if is_missing(cell):
        return float("nan")
    if _EITHER_WAY.fullmatch(cell):
        if mark is None and "," in cell:
            raise ValueError("could have a decimal or a thousands comma. Give --decimal, to say which.")
        if (mark or ".") in cell:
            return float(cell.replace(",", "."))
        return float(re.sub("[.,]", "", cell))
    if _PLAIN.fullmatch(cell):
        return float(cell.replace(",", "."))
    grouped = _GROUPED.fullmatch(cell)
    if grouped:
        return float(cell.replace(grouped[1], "").replace(",", "."))
    raise ValueError("is not a number")
