"""Whether the points fix each coefficient of a form, and the reason in words if they do not."""

from collections.abc import Iterator, Sequence
from itertools import combinations, compress

import numpy as np

from heatrig.errors import InputError, joined
from heatrig.experiments.forms import structure
from heatrig.experiments.forms.problem import Problem, Residuals
from heatrig.experiments.least_squares import Fitting, Spread
from heatrig.formulas.names import likely_meant


class Separating:
    singular = 1e-7  # a smaller singular value of the scaled design matrix is the rounding of its derivatives
    involved = 1e-3  # the least share that a coefficient has in a combination which the points do not fix
    correlated = 0.9  # two coefficients with a larger correlation are named together
    together = 0.98  # the correlation of two variables that vary only together
    loose = 10.0  # half widths of an interval, in units of its coefficient, at which the form's curvature is tested
    most_curvature = 0.5  # the share by which the form may then depart from a straight line over the interval


def require_independent(problem: Problem, design: np.ndarray, known: Sequence[str]) -> None:
    """Raises InputError if some change of the coefficients leaves every fitted value as it is."""
    sizes = np.linalg.norm(design, axis=0)
    _, singular_values, directions = np.linalg.svd(design / np.where(sizes > 0, sizes, 1), full_matrices=False)
    free = directions[singular_values < Separating.singular]
    if len(free):
        is_involved = np.linalg.norm(free, axis=0) > Separating.involved
        otherwise = "Only a combination of them matters." if is_involved.sum() > 1 else "It has no effect on the fit."
        raise InputError(_explained(problem, is_involved, otherwise, known))


def require_determined(
    problem: Problem,
    best: np.ndarray,
    design: np.ndarray,
    spread: Spread,
    by_logarithm: np.ndarray,
    known: Sequence[str],
) -> None:
    """Raises InputError in place of an interval that is too wide to mean anything."""
    names = problem.form.coefficients
    tree = problem.form.right.tree
    is_exponent = np.isin(names, list(structure.exponents_in(list(tree.walk()), names)))
    reach = spread.half_width * np.sqrt(np.mean(design**2, axis=0))  # of the fitted values, if only this one changed
    holds_zero = ~by_logarithm & (spread.half_width > np.abs(best))
    is_a_loose_factor = by_logarithm & (spread.half_width > Fitting.widest_factor)
    is_a_loose_exponent = is_exponent & (spread.half_width > Fitting.widest_exponent)
    is_a_loose_term = holds_zero & ~is_exponent & (reach > Fitting.widest_factor)
    is_loose = is_a_loose_factor | is_a_loose_exponent | is_a_loose_term | _lack_own_variation(problem, spread)
    for place in np.flatnonzero(holds_zero & (spread.half_width > Separating.loose * np.abs(best))).tolist():
        is_loose[place] |= _is_curved(problem, best, place, design[:, place], spread.half_width[place])
    if is_loose.any():
        is_involved = is_loose | (np.abs(_correlations(design)[is_loose]) > Separating.correlated).any(axis=0)
        raise InputError(_explained(problem, is_involved, "They are too few or too uncertain for this form.", known))


def _lack_own_variation(problem: Problem, spread: Spread) -> np.ndarray:
    """The exponents of a product whose variables hardly vary, apart from the others. No law is exact enough for those.

    In a linear fit of n points, a slope's uncertainty is the scatter over √n times its variable's own deviation.
    """
    names = problem.form.coefficients
    exponents = structure.exponents_in(structure.factors_of(problem.form.right.tree), names)
    own_deviation = 1 / (spread.per_scatter * np.sqrt(len(problem.measured)))
    is_tested = np.isin(names, list(exponents)) & (problem.kind is Residuals.RELATIVE)
    return np.asarray(is_tested & (own_deviation < Fitting.least_independence))


def _is_curved(problem: Problem, best: np.ndarray, place: int, column: np.ndarray, half_width: float) -> bool:
    steps = np.array([[-half_width], [half_width]])
    changes = problem.residuals(best) - problem.residuals(best + steps * np.eye(len(best))[place])
    departure = np.linalg.norm(changes - steps * column)
    return bool(departure > Separating.most_curvature * np.linalg.norm(steps * column))


def _correlations(design: np.ndarray) -> np.ndarray:
    solver = np.linalg.pinv(design / np.linalg.norm(design, axis=0))
    rows = solver / np.linalg.norm(solver, axis=1, keepdims=True)
    return np.asarray(rows @ rows.T)


def _explained(problem: Problem, is_involved: np.ndarray, otherwise: str, known: Sequence[str]) -> str:
    names = list(compress(problem.form.coefficients, is_involved))
    what = f"separate {joined(names)}" if len(names) > 1 else f"fix {names[0]}"
    causes = [*_unlike_variables(problem, names, known), *_causes(problem, names)] or [otherwise]
    remedy = "Write a number in place of one coefficient, or add points that differ more."
    return " ".join([f"the points cannot {what}.", *causes, remedy])


def _unlike_variables(problem: Problem, names: Sequence[str], known: Sequence[str]) -> Iterator[str]:
    """A coefficient that is raised to a power was probably meant as a variable."""
    bases = [base for base, _ in structure.powers_in(list(problem.form.right.tree.walk()))]
    for name in dict.fromkeys(structure.bare_names(bases)):
        if name in names:
            meant = likely_meant(name, known)
            hint = f" Did you mean {meant}?" if meant else ""
            yield f"{name} is not a quantity that the points have, so it is taken as a coefficient.{hint}"


def _variables_beside(problem: Problem, names: Sequence[str]) -> list[str]:
    """For each of these coefficients, the variables of the smallest part of the form that has both."""
    form = problem.form
    found = []
    for name in names:
        parts = [structure.names_in(node) for node in form.right.tree.walk()]
        with_both = [part for part in parts if name in part and not set(part).isdisjoint(form.variables)]
        found += [each for each in min(with_both, key=len, default=[]) if each in form.variables]
    return list(dict.fromkeys(found))


def _causes(problem: Problem, names: Sequence[str]) -> Iterator[str]:
    varied = {}
    for name in _variables_beside(problem, names):
        values = problem.variables[name]
        if np.ptp(values) == 0:
            yield f"{name} is {values[0]:.4g} at every point."
        elif np.std(values) < Fitting.least_independence * np.abs(values).mean():
            yield f"{name} varies only from {values.min():.4g} to {values.max():.4g}."
        else:
            varied[name] = np.log(values) if (values > 0).all() else values
    for first, second in combinations(varied, 2):
        if abs(np.corrcoef(varied[first], varied[second])[0, 1]) > Separating.together:
            yield f"{first} and {second} vary only together."
    for name, values in varied.items():
        if len(varied) == 1 and 1 < len(set(values)) < len(names):
            yield f"{name} has only {len(set(values))} different values."
