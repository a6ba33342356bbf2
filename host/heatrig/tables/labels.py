"""The columns of text that say which configuration or fluid each row has."""

from heatrig.records import LABELS
from heatrig.rig.model import Rig
from heatrig.tables import cells
from heatrig.tables.columns import Column
from heatrig.tables.table import Table


def find_labels(table: Table, rig: Rig) -> dict[str, Column]:
    if not rig.is_known:
        return {}
    found = {name: table.mapped(name, rig.columns) for name in LABELS}
    return {name: column for name, column in found.items() if column}


def texts(table: Table, column: Column) -> list[str]:
    """A blank cell repeats the one above it, as a merged cell does."""
    found = []
    latest = ""
    for cell in table.same(column).cells:
        if cells.is_number(cell):
            latest = f"{cells.to_float(cell, '.'):g}"
        elif cell:
            latest = cell
        found.append(latest)
    return found
