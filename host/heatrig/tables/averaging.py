"""--average: a table that was logged at a steady state, as one point."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from heatrig.arrays import mean_of_valid
from heatrig.channels.channel import FLOW_ROLES, POWER_ROLES
from heatrig.channels.point import Point
from heatrig.rig.model import Rig
from heatrig.tables.table import Table


class Averaging:
    same_share = 0.05  # within which a meter or a condition has one setting
    chance = 3.0  # standard errors, within which two parts of a table agree
    fewest_rows = 6  # that can show a trend, or a correlation from one row to the next


def _error_of_mean(column: np.ndarray) -> float:
    """s / √n_eff, with n_eff = n (1 − r) / (1 + r), where r is the correlation of each reading with the next."""
    if len(off := column[np.isfinite(column)] - mean_of_valid(column, 0)) < 2 or not off.any():
        return 0.0
    r = max(float(off[1:] @ off[:-1] / (off @ off)), 0.0) * (len(off) >= Averaging.fewest_rows)
    return float(np.std(off, ddof=1) / np.sqrt(max(len(off) * (1 - r) / (1 + r), 1)))


def _change(values: np.ndarray) -> np.ndarray:
    """By channel, from the first third of the rows to the last, where that is more than their noise explains."""
    third = max(len(values) // 3, 1)
    change = mean_of_valid(values[-third:], 0) - mean_of_valid(values[:third], 0)
    noise = np.sqrt(mean_of_valid(np.diff(values, axis=0) ** 2, 0) / third) * (len(values) >= Averaging.fewest_rows)
    return np.where(np.abs(change) > Averaging.chance * noise, change, 0.0)


def averaged_rows(table: Table, rows: Sequence[Point], rig: Rig) -> Point:
    first, values, count = rows[0], np.array([row.mean.values for row in rows]), len(rig.sensors)
    channels, labels = first.mean.channels, dict(first.labels)
    mean = np.where(2 * np.isfinite(values).sum(axis=0) >= len(rows), mean_of_valid(values, 0), np.nan)
    change = _change(values)
    moved = [
        channel.name
        for channel, level, step in zip(channels, mean, change, strict=True)
        if channel.role in (*POWER_ROLES, *FLOW_ROLES) and abs(step) > 2 * Averaging.same_share * abs(level)
    ]
    for name in {name for row in rows for name in row.labels}:
        given = [row.labels[name] for row in rows if name in row.labels]
        labels[name] = given[0] if isinstance(given[0], str) else float(np.mean(given))
        text = isinstance(given[0], str)
        moved += [name] * bool(
            len(set(given)) > 1 if text else np.ptp(given) > Averaging.same_share * max(abs(labels[name]), 1)
        )
    if moved:
        raise table.error(f"{moved[0]} changes, so its rows are not one steady point. Leave out --average.")
    notes = list(first.mean.notes)
    if abs(change[worst := int(np.abs(change[:count]).argmax())]) > rig.steady.tolerance_K:
        notes.append(
            f"{rig.names[worst]} changes by {change[worst]:+.1f} K from the first third of the rows to the last, so "
            "the rig may not have been steady. Without --average, heatrig finds the steady part of a log."
        )
    missing = Counter(pair for row in rows for pair in row.mean.missing.items())
    typed = mean_of_valid(np.array([row.mean.scatter for row in rows]), 0) / np.sqrt(len(rows))
    return replace(
        first,
        label=f"{Path(table.source).name} {table.place(0).replace(' ', 's ')}-{table.lines[-1]}",
        labels=labels,
        mean=replace(
            first.mean,
            values=mean,
            scatter=np.fmax([_error_of_mean(column) for column in values.T], typed),
            missing={name: why for name, why in reversed(missing) if np.isnan(mean[channels.names.index(name)])},
            notes=tuple(notes),
        ),
    )
