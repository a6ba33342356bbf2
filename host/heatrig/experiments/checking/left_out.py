"""Reduces a point without the readings that were found to be gross errors, and says what it would give with them."""

import math
import shlex
from collections.abc import Callable
from dataclasses import replace

from heatrig.channels.channel import Fault
from heatrig.channels.point import Point
from heatrig.errors import InputError
from heatrig.results import Result

Reduce = Callable[[Point], Result]
_HEADLINES = ("Nu", "f")
_SAME = 0.005  # a headline that changes by a smaller share is not mentioned
# The checks of a log's readings set these aside, where the device itself reported no fault.
_SET_ASIDE = tuple(fault.text for fault in (Fault.SPIKE, Fault.STUCK, Fault.IMPLAUSIBLE))


def reduce_without_gross_errors(reduce: Reduce, point: Point) -> Result:
    """Raises InputError, with the reason, for a point that has no result."""
    try:
        if point.is_refused:
            raise InputError(point.label)
        result = reduce(point)
    except InputError as error:
        if not point.gross_errors:
            raise
        raise _refusal(reduce, point, error) from error
    warnings = [each.text for each in point.gross_errors]
    if point.left_out:
        warnings.append(" ".join([f"The result leaves out {_names(point)}.", *_if_kept(reduce, point, result)]))
    set_aside = {name: why for name, why in point.missing.items() if why in _SET_ASIDE}
    left_out = result.left_out | set_aside | point.left_out
    return replace(result.with_warnings([*warnings, *result.warnings]), left_out=left_out)


def _refusal(reduce: Reduce, point: Point, error: InputError) -> InputError:
    sentences = [each.text for each in point.gross_errors]
    if point.left_out:
        sentences.append(f"The point has no result, because it needs {_names(point)}. Correct the reading.")
        sentences += _if_kept(reduce, point, None)
    elif not point.is_refused:
        reason = str(error).removeprefix(f"{point.label}: ").removesuffix(".")
        sentences.insert(0, f"{reason}.")
    return InputError(f"{point.label}: {' '.join(sentences)}")


def _names(point: Point) -> str:
    return " and ".join(point.left_out)


def _headlines(result: Result) -> dict[str, float]:
    """Its Nu and its f, or else its first number."""
    document = result.as_json()
    keys = [key for key in _HEADLINES if document.get(key) is not None] or list(document["u"])[:1]
    return {key: document[key] for key in keys}


def _if_kept(reduce: Reduce, point: Point, result: Result | None) -> list[str]:
    """Sentences on the result with every reading. There are none if it would be refused."""
    try:
        kept = _headlines(reduce(point.with_every_reading))
    except InputError:
        return []
    found = _headlines(result) if result else {}
    changed = [key for key in kept if not math.isclose(kept[key], found.get(key, 0), rel_tol=_SAME)]
    changes = []
    for key in changed or list(kept)[:1]:
        instead = f" and not {found[key]:.4g}" if key in found else ""
        changes.append(f"{key} would be {kept[key]:.4g}{instead}")
    readings = "that reading" if len(point.left_out) == 1 else "those readings"
    return [
        f"With {readings} unchanged, {', and '.join(changes)}.",
        f"If you trust {readings}, give --keep {shlex.quote(','.join(point.left_out))}.",
    ]
