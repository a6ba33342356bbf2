"""--where: only the points for which an expression holds."""

from collections.abc import Collection, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from heatrig.channels.point import Point
from heatrig.errors import InputError, counted
from heatrig.experiments.loaded_file import LoadedFile
from heatrig.experiments.point_readings import PointReadings
from heatrig.experiments.point_table import PointTable, Row
from heatrig.formulas.expression import Expression, parse
from heatrig.formulas.operations import TESTS
from heatrig.formulas.tree import Operation
from heatrig.physics.uncertainty import Estimate
from heatrig.results import Reduced
from heatrig.rig.model import Rig

ORIGIN = "--where"
_MOST_TEXTS = 12  # that a message lists


def parse_condition(text: str) -> Expression:
    condition = parse(text, ORIGIN)
    if not (isinstance(condition.tree, Operation) and condition.tree.operator in TESTS):
        raise condition.source.error("this must be a comparison, such as Re > 1000.", 0, len(text))
    return condition


def _condition_on(table: PointTable, text: str) -> Expression:
    condition = parse_condition(text).resolved(table.all_names)
    for name in condition.names:
        if name in table.local_names:
            raise condition.error_at(name, f"{name} has a value for each station, and whole points are chosen here.")
    condition.require_known(table.names, "A text needs quotation marks.")
    return condition


def _what_they_have(table: PointTable, name: str) -> str:
    if name in table.text_names:
        texts = [f'"{text}"' for text in dict.fromkeys(table.texts(name))]
        return f"{name} is {' or '.join(texts[:_MOST_TEXTS])}."
    if not table.has(name):
        return f"None has a value of {name}."
    values = table.values(name)
    return f"{name} goes from {np.nanmin(values):.6g} to {np.nanmax(values):.6g}."


def _holds(table: PointTable, condition: Expression) -> tuple[np.ndarray, str]:
    """By row; and a sentence that says so. Raises InputError if it holds for none."""
    outcomes = table.evaluate(condition)
    holds = outcomes == 1
    points = counted(len(table), "point")
    if not holds.any():
        facts = " ".join(_what_they_have(table, name) for name in condition.names)
        raise InputError(f"{ORIGIN} {condition.text}: this holds for none of the {points}. {facts}")
    note = f"{ORIGIN} keeps {holds.sum()} of {points}."
    if np.isnan(outcomes).any():
        note += f" It leaves out {np.isnan(outcomes).sum()} for lack of a value that it needs."
    return holds, note


def chosen_results(results: Sequence[Any], where: str) -> list[Any]:
    table = PointTable.of(results)
    holds, _ = _holds(table, _condition_on(table, where))
    return list(compress(results, holds))


def _unreduced(point: Point, rig: Rig, result_names: Collection[str] = ()) -> Row:
    """What a point has before it is reduced. Its owner's columns do not stand in for its results."""
    columns = {name: Estimate(value) for name, value in point.columns.items() if name not in result_names}
    texts = {name: value for name, value in point.labels.items() if isinstance(value, str)}
    texts |= {"configuration": point.configuration, "setup": point.setup}
    return Row(point, columns | dict(PointReadings(point, rig)), texts)


def chosen_points(points: Sequence[Point], rig: Rig, where: str) -> tuple[list[Point], str]:
    """By their readings and their columns alone; and a sentence that says how many."""
    table = PointTable([_unreduced(point, rig) for point in points])
    holds, note = _holds(table, _condition_on(table, where))
    return list(compress(points, holds)), note


def _may_hold(condition: Expression, table: PointTable, label: str, sources: Sequence[LoadedFile]) -> bool:
    """For a point that has no result."""
    for source in sources:
        for point in source.points:
            if label in (point.label, str(source.path.parent / point.label)):
                row = _unreduced(point, source.rig, table.results[0].keys())
                lacks_a_text = any(name in table.text_names and name not in row.texts for name in condition.names)
                return lacks_a_text or bool(PointTable([row]).evaluate(condition)[0] != 0)
    return True


def selected(
    reduced: Mapping[str, Reduced], method: str, where: str, sources: Sequence[LoadedFile]
) -> tuple[dict[str, Reduced], str]:
    """The results by one method choose the points for all; and a sentence says how many."""
    table = PointTable.of(reduced[method].results)
    condition = _condition_on(table, where)
    holds, note = _holds(table, condition)
    labels = {result.label for result in compress(table.results, holds)}
    labels |= {label for label, _ in reduced[method].reasons if _may_hold(condition, table, label, sources)}
    chosen = {}
    for name, each in reduced.items():
        is_kept = list(holds) if name == method else [result.label in labels for result in each.results]
        reasons = [(label, why) for label, why in each.reasons if label in labels]
        chosen[name] = Reduced(list(compress(each.results, is_kept)), list(compress(each.truths, is_kept)), reasons)
    return chosen, note
