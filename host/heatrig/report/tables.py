"""Results as tables, rounded for people."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class DisplayTable:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()


def short_labels(labels: Sequence[str]) -> list[str]:
    """Without the file's name, where all share it."""
    files = {label.rsplit(" ", 2)[0] for label in labels}
    return [" ".join(label.split(" ")[-2:]) for label in labels] if len(files) == 1 else list(labels)


Data = list[Sequence[object]]


def paired(keys: Sequence[str]) -> list[str]:
    return [name for key in keys for name in (key, f"u_{key}")]
