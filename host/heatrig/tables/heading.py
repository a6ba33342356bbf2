"""Finds a table's heading among the rows above its data."""

from dataclasses import dataclass

from heatrig.tables import cells, stacked
from heatrig.tables.data_rows import COMMENT_MARK, DataRows
from heatrig.tables.dialects.dialect import Row, filled


@dataclass(frozen=True)
class Heading:
    texts: list[str]  # one for each column
    line: int  # of its main row
    rows: list[list[str]]  # as they stand in the file, so that they are known if they are repeated further down
    last: int  # the place of its last row, in the list of rows


def find_heading(rows: list[Row], data: DataRows) -> Heading | None:
    """The main row is the nearest one above the data that has enough text. Rows below and above it may be joined on."""
    candidates = [i for i in reversed(range(data.first)) if _could_be_heading(rows[i][1], data)]
    if not candidates:
        return None

    def aligned(place: int) -> list[str]:
        return _aligned(rows[place][1], data.width)

    main = top = last = candidates[0]
    texts = aligned(main)
    while last + 1 < data.first and stacked.continues(texts, aligned(last + 1), data.columns):
        last += 1
        texts = stacked.joined(texts, aligned(last))
    if len(candidates) > 1 and stacked.is_unit_row(texts):  # the names are in the next candidate up
        top = candidates[1]
        texts = stacked.joined(aligned(top), texts)
    if top and stacked.continues(aligned(top - 1), texts, data.columns):
        top -= 1
        texts = stacked.joined(aligned(top), texts)
    places = {*candidates[:2], *range(top, last + 1)}
    return Heading(texts, rows[main][0], [rows[i][1] for i in places], last)


def _could_be_heading(row: list[str], data: DataRows) -> bool:
    """It has text for at least half of the columns. A title has only one cell."""
    has_enough_text = 2 * cells.count_texts(row) >= data.values + data.texts
    return has_enough_text and len(filled(row)) >= min(2, data.values)


def _aligned(row: list[str], width: int) -> list[str]:
    """Takes off a comment's mark, and a leading cell that has no column under it."""
    mark = COMMENT_MARK.match(row[0])
    first = row[0][mark.end() :] if mark else row[0]
    is_label = not first or first.endswith(":")
    if is_label and len(filled(row)) > width:
        return row[1:]
    return [first.strip('"'), *row[1:]]
