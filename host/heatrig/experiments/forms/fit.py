"""Fits a user's form through all the points together."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from heatrig.errors import InputError, counted, joined
from heatrig.experiments import carried
from heatrig.experiments.forms import structure
from heatrig.experiments.forms.problem import Problem, Residuals
from heatrig.experiments.forms.reading import OwnForm
from heatrig.experiments.forms.search import best_coefficients
from heatrig.experiments.forms.separation import require_determined, require_independent
from heatrig.experiments.law_residuals import LawResiduals, tested
from heatrig.experiments.least_squares import Spread, require_enough, spread_of
from heatrig.experiments.point_table import PointTable
from heatrig.formulas.tree import Constant, Name, Node, Operation
from heatrig.physics.uncertainty import Effects, weighted_sum
from heatrig.results import plain


class Choosing:
    decisive = 2.0  # of ln(likelihood), by which one kind of residuals rules out the other: 95 % for one parameter
    significant = 3.0  # a term that is more than this times the scatter has a certain sign


@dataclass(frozen=True)
class FittedForm:
    form: OwnForm
    table: PointTable  # the points that are in the fit
    kind: Residuals
    coefficients: dict[str, float]
    intervals: dict[str, tuple[float, float]]  # 95 %
    covariance: np.ndarray  # in the order of the coefficients
    scatter_percent: float
    percent_of: float | None  # what the scatter and the residuals are percentages of; None for each fitted value
    fitted: np.ndarray  # the right side, by point
    residuals: LawResiduals
    cautions: tuple[str, ...]  # about the points that it lacks or pools, and about its names

    @property
    def title(self) -> str:
        return f"form {self.form.text}"

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """Of the variables of the right side, and of those that the left side has beside its first."""
        names = dict.fromkeys([*self.form.right_variables, *self.form.left.names[1:]])
        return {name: (self.table.values(name).min(), self.table.values(name).max()) for name in names}

    @property
    def warnings(self) -> list[str]:
        """Without those of its points."""
        members = self.table.results
        found = [*self.cautions, *self.residuals.outlier_warnings(members, self.title)]
        if self.residuals.misfits:
            found.append(self.residuals.misfit_warning(members, f"{self.scatter_percent:.1f} % about the {self.title}"))
        return found

    def as_json(self) -> dict[str, Any]:
        members = self.table.results
        document = {
            "formula": self.form.text,
            "coefficients": self.coefficients,
            "intervals": self.intervals,
            "covariance": self.covariance,
            "scatter_percent": self.scatter_percent,
            "residuals": self.kind.value,
            "n": len(members),
            "ranges": self.ranges,
            "points": self.residuals.points_json(members),
            "warnings": [*self.warnings, *carried.labelled_remarks(members)],
        }
        return dict(plain(document))


def _fixed_parts(node: Node, form: OwnForm) -> Iterator[Node]:
    """The largest parts that have no coefficient."""
    if not structure.has_any(node, form.coefficients):
        yield node
        return
    for operand in structure.operands_of(node):
        yield from _fixed_parts(operand, form)


def _obstacles(form: OwnForm, table: PointTable) -> Iterator[tuple[np.ndarray, str]]:
    """For each reason why no coefficients could describe a point: the points that have it, and the reason."""

    def values_of(node: Node) -> np.ndarray:
        return table.evaluate(replace(form.right, tree=node))

    for name in form.variables:
        yield np.isnan(table.values(name)), f"they have no {name}"
    tree = form.right.tree
    for node in (form.left.tree, *_fixed_parts(tree, form)):
        yield np.isnan(values_of(node)), f"{form.text[node.start : node.end]} has no value there"
    of_the_whole = [base for base, _ in structure.powers_in(structure.factors_of(tree))]
    for base, exponent in structure.powers_in(list(tree.walk())):
        if structure.has_any(base, form.coefficients) or not structure.has_any(exponent, form.coefficients):
            continue
        text = form.text[base.start : base.end]
        yield values_of(base) < 0, f"{text} is negative there, and has a fitted exponent"
        if base in of_the_whole:
            is_lost = (values_of(base) == 0) & (values_of(form.left.tree) != 0)
            yield is_lost, f"{text} is 0 there, and so is any power of it. A power of (1 + {text}) would include them"


def _usable(form: OwnForm, table: PointTable) -> tuple[PointTable, list[str]]:
    """The points that the form can describe, and a sentence for each reason why it lacks others."""
    is_usable = np.ones(len(table), bool)
    sentences = []
    for has_it, reason in _obstacles(form, table):
        lost = list(compress(table.results, has_it & is_usable))
        if lost:
            which = f"{counted(len(lost), 'point')} ({carried.named(lost)})"
            sentences.append(f"The form {form.text} leaves out {which}, because {reason}.")
        is_usable &= ~has_it
    return table.only(is_usable), sentences


def _pooling(form: OwnForm, table: PointTable) -> list[str]:
    """Setups that no variable of the form tells apart."""
    by_setup = table.by_setup()
    settings = [name for name in form.variables if all(np.ptp(each.values(name)) == 0 for each in by_setup.values())]
    alike: dict[tuple[float, ...], list[str]] = {}
    for setup, own in by_setup.items():
        alike.setdefault(tuple(own.values(name)[0] for name in settings), []).append(setup or "unnamed")
    pooled = max(alike.values(), key=len)
    if len(pooled) == 1:
        return []
    return [
        f"The form {form.text} is fitted to several configurations together, but has no variable that differs between "
        f"them: {'; '.join(pooled)}. To fit one of them, give --where."
    ]


def _log_likelihood(problem: Problem, best: np.ndarray) -> float:
    """Of normal residuals with the best variance, but for a constant. The weights bring it to the left side's unit."""
    if not problem.describes_every_point(best):
        return -math.inf
    residuals = problem.residuals(best)
    return float(np.log(np.abs(problem.weights)).sum() - len(residuals) / 2 * np.log(residuals @ residuals + 1e-24))


def _solved(form: OwnForm, table: PointTable) -> list[tuple[Problem, np.ndarray]]:
    """A product has relative residuals wherever it can. A sum has each kind that the points allow, likeliest first."""
    absolute = Problem(form, {name: table.values(name) for name in form.variables}, Residuals.ABSOLUTE)
    measured = absolute.measured
    if not measured.any():
        raise InputError(f"{form.left_text} is 0 at every point.")
    if absolute.left_is_a_logarithm or not ((measured > 0).all() or (measured < 0).all()):
        return [(absolute, best_coefficients(absolute))]
    relative = replace(absolute, kind=Residuals.RELATIVE)
    by_ratio = best_coefficients(relative)
    if len(structure.terms_of(form.right.tree)) == 1 and relative.describes_every_point(by_ratio):
        return [(relative, by_ratio)]
    both = [(relative, by_ratio), (absolute, best_coefficients(absolute))]
    gain = _log_likelihood(*both[1]) - _log_likelihood(*both[0])
    if gain > 0:
        both.reverse()
    return both if abs(gain) < Choosing.decisive else both[:1]


def _with_values(node: Node, values: dict[str, float]) -> Node:
    if isinstance(node, Name) and node.name in values:
        return Constant(node.start, node.end, values[node.name])
    if isinstance(node, Operation):
        return replace(node, operands=tuple(_with_values(each, values) for each in node.operands))
    return node


def _effects_on_residuals(problem: Problem, table: PointTable, best: np.ndarray) -> list[Effects]:
    form = problem.form
    right = _with_values(form.right.tree, dict(zip(form.coefficients, best.tolist(), strict=True)))
    on_left = table.effects(form.left)
    on_right = table.effects(replace(form.right, tree=right))
    right_weights = 1 / problem.fitted(best) if problem.kind is Residuals.RELATIVE else problem.weights
    by_point = zip(problem.weights.tolist(), on_left, right_weights.tolist(), on_right, strict=True)
    return [weighted_sum([(a, of_left), (-b, of_right)]) for a, of_left, b, of_right in by_point]


def _by_logarithm(problem: Problem, best: np.ndarray, design: np.ndarray) -> np.ndarray:
    """A factor changes with an exponent beside it as a power does, so its interval is even only in its logarithm."""
    form = problem.form
    tree = form.right.tree
    factors = structure.factors_of_powers(tree, form.coefficients)
    if problem.kind is Residuals.RELATIVE:
        factors |= set(structure.bare_names(structure.factors_of(tree)))
    factors = {name for name in factors if structure.names_in(tree).count(name) == 1}
    residuals = problem.residuals(best)
    scatter = math.sqrt(residuals @ residuals / (design.shape[0] - design.shape[1]))
    has_a_sign = np.abs(best) * np.linalg.norm(design, axis=0) > Choosing.significant * scatter
    return np.asarray(np.isin(form.coefficients, list(factors)) & has_a_sign)


def _intervals(best: np.ndarray, spread: Spread, by_logarithm: np.ndarray) -> list[tuple[float, float]]:
    offsets = np.outer(spread.half_width, [-1, 1])
    ends = np.where(by_logarithm[:, None], best[:, None] * np.exp(offsets), best[:, None] + offsets)
    return [(min(pair), max(pair)) for pair in ends.tolist()]


def _described(problem: Problem, best: np.ndarray, table: PointTable, cautions: Sequence[str]) -> FittedForm:
    form = problem.form
    if not problem.describes_every_point(best):
        raise InputError(f"no values of {joined(form.coefficients)} were found with which it describes every point.")
    design = -problem.jacobian(best)
    require_independent(problem, design, table.number_names)

    by_logarithm = _by_logarithm(problem, best, design)
    scales = np.where(by_logarithm, best, 1.0)  # dC = C d(ln C)
    residuals = problem.residuals(best)
    spread = spread_of(design * scales, residuals, _effects_on_residuals(problem, table, best))
    require_determined(problem, best, design * scales, spread, by_logarithm, table.number_names)
    are_logarithms = problem.kind is Residuals.RELATIVE or problem.left_is_a_logarithm
    return FittedForm(
        form=form,
        table=table,
        kind=problem.kind,
        coefficients=dict(zip(form.coefficients, best.tolist(), strict=True)),
        intervals=dict(zip(form.coefficients, _intervals(best, spread, by_logarithm), strict=True)),
        covariance=spread.covariance * np.outer(scales, scales),
        scatter_percent=100 * spread.scatter,
        percent_of=None if are_logarithms else problem.size,
        fitted=problem.fitted(best),
        residuals=tested(design / np.linalg.norm(design, axis=0), residuals, spread.u_of_points, are_logarithms),
        cautions=(*cautions, *_pooling(form, table), *form.doubts()),
    )


def _fitted(form: OwnForm, table: PointTable, cautions: Sequence[str]) -> FittedForm:
    """Choosing the likelier of two close fits would make its intervals too narrow, so they cover the other's too."""
    require_enough(len(table), len(form.coefficients))
    likeliest, *others = _solved(form, table)
    kept = _described(*likeliest, table, cautions)
    intervals = dict(kept.intervals)
    for other in others:
        with suppress(InputError):  # it then has no intervals
            for name, (low, high) in _described(*other, table, cautions).intervals.items():
                own_low, own_high = intervals[name]
                is_another_minimum = low > own_high or high < own_low  # as when two like terms change places
                if not is_another_minimum:
                    intervals[name] = (min(low, own_low), max(high, own_high))
    return replace(kept, intervals=intervals)


def fit_form(form: OwnForm, table: PointTable) -> FittedForm:
    """Raises InputError, with the reason, if the points allow no such fit."""
    usable, left_out = _usable(form, table)
    try:
        with np.errstate(all="ignore"):  # the search tries values at which a form overflows
            return _fitted(form, usable, left_out)
    except InputError as why:
        raise InputError(" ".join([f"There is no fit of {form.text}: {why}", *left_out, *form.doubts()])) from None
