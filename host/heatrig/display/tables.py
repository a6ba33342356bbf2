"""Results as tables, rounded for people."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from heatrig.display.text import with_u


@dataclass(frozen=True)
class DisplayTable:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()


def short_labels(labels: Sequence[str]) -> list[str]:
    """Without the file's name, where all share it."""
    files = {label.rsplit(" ", 2)[0] for label in labels}
    if len(files) == 1:
        return [" ".join(label.split(" ")[-2:]) for label in labels]
    workbook = re.match(r".*?\.xlsx? ", labels[0])
    shared = workbook and all(label.startswith(workbook[0]) for label in labels)
    return [label.removeprefix(workbook[0]) for label in labels] if workbook and shared else list(labels)


def budget_table(title: str, result: Any, key: str, budget: Mapping[str, float], remark: str = "") -> DisplayTable:
    value, total = result[key], result.u[key]
    rows = [[name, f"{100 * u / abs(value):.2f}", f"{100 * (u / total) ** 2:.0f}"] for name, u in budget.items()]
    rows = [row for row in rows if float(row[1])]
    return DisplayTable(
        f"{title}: {key} {with_u(value, total)}{remark}", ["source", f"u\n% of {key}", "share of\nvariance, %"], rows
    )


Data = list[Sequence[object]]


def paired(keys: Sequence[str]) -> list[str]:
    return [name for key in keys for name in (key, f"u_{key}")]
