"""Reads a form such as "Nu = C * Re^m", and tells its variables from its coefficients."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from heatrig.experiments.forms import structure
from heatrig.experiments.point_table import PointTable
from heatrig.formulas.expression import Expression, parse
from heatrig.formulas.names import as_word, near_miss, without_spaces
from heatrig.formulas.source import Source
from heatrig.formulas.tree import Name, Node

ORIGIN = "--form"
MOST_COEFFICIENTS = 12
_EQUALS = re.compile(r"(?<![<>=!])=(?!=)")
# Nobody means a coefficient by these, even for points that lack them.
_GROUPS = ("Nu", "Re", "Pr", "Ra", "Gr", "Pe", "Ri", "St", "Gz")
_INVERSES = {"*": "/", "/": "*", "+": "-", "-": "+"}
_RENAME = "For a coefficient, choose another name."


@dataclass(frozen=True)
class OwnForm:
    text: str
    left: Expression  # it has no coefficient
    right: Expression
    coefficients: tuple[str, ...]
    variables: tuple[str, ...]  # of both sides

    @property
    def right_variables(self) -> list[str]:
        return [name for name in self.right.names if name in self.variables]

    @property
    def left_text(self) -> str:
        return self.text[self.left.tree.start : self.left.tree.end]

    def doubts(self) -> Iterator[str]:
        """A term with no coefficient may have one whose letter happens to be a number of the points."""
        for term in structure.terms_of(self.right.tree):
            names = structure.bare_names(structure.factors_of(term))
            for name in names if set(names).isdisjoint(self.coefficients) else ():
                if len(name) == 1:
                    yield f"In {self.text}, {name} is a quantity that the points have, so it is not fitted. {_RENAME}"


def sides_of(text: str) -> tuple[Expression, Expression]:
    """Raises FormulaError. It needs no points, so that a slip is found before they are reduced."""
    source = Source(text, ORIGIN)
    signs = [found.start() for found in _EQUALS.finditer(text)]
    if len(signs) != 1:
        raise source.error('a form has one sign =, as in "Nu = C * Re^m".', signs[1] if signs else 0)
    right = parse(text, ORIGIN, signs[0] + 1)
    left = parse(text[: signs[0]], ORIGIN)
    if left.uses_fluid or right.uses_fluid:
        raise source.error("a fluid's properties can be used only under [formulas]. Use such a formula here.", 0)
    return replace(left, source=source), right


def read_form(text: str, table: PointTable) -> OwnForm:
    left, right = (side.resolved(table.all_names) for side in sides_of(text))
    names = list(dict.fromkeys([*left.names, *right.names]))
    variables = [name for name in names if name in table.number_names and table.has(name)]
    coefficients = [name for name in names if name not in variables]
    if not left.names:
        raise left.source.error("the left side needs a quantity that the points have, such as Nu.", 0)
    for side in (left, right):
        _require_plain_coefficients(side, coefficients, table)
    if not structure.has_any(left.tree, variables):
        left.require_known(variables)
    _require_fitted_exponents(right, variables)
    if not coefficients:
        problem = "every name is a quantity that the points have, so there is no coefficient to fit."
        raise right.source.error(f"{problem} {_RENAME}", right.tree.start, right.tree.end)
    if len(coefficients) > MOST_COEFFICIENTS:
        problem = f"a form may have at most {MOST_COEFFICIENTS} coefficients."
        raise right.source.error(problem, right.tree.start, right.tree.end)
    left, right = _with_coefficients_on_the_right(left, right, coefficients)
    return OwnForm(text, left, right, tuple(coefficients), tuple(variables))


def _require_plain_coefficients(side: Expression, coefficients: Collection[str], table: PointTable) -> None:
    """Each name that is about to be fitted must not look like a variable."""
    exponents = {name for _, exponent in structure.powers_in(list(side.tree.walk())) for name in _alone(exponent)}
    for node in side.tree.walk():
        if not (isinstance(node, Name) and node.name in coefficients):
            continue
        is_a_letter_exponent = len(node.name) == 1 and node.name in exponents
        problem = _part_of_a_name(side, node, table) or _as_a_variable(node.name, table, is_a_letter_exponent)
        if problem:
            raise side.source.error(problem, node.start, node.end)


def _alone(node: Node) -> list[str]:
    """Its name, if it is only a name with any sign."""
    terms = structure.terms_of(node)
    return structure.bare_names(terms) if len(terms) == 1 else []


def _part_of_a_name(side: Expression, node: Name, table: PointTable) -> str:
    """C * p/e is (C * p) / e."""
    for known in table.number_names:
        pattern = r"\s*".join(map(re.escape, without_spaces(known)))
        for found in re.finditer(rf"(?<!\w){pattern}(?!\w)", side.text):
            if found.start() <= node.start < found.end() and known != node.name:
                return f"{node.name} would be a coefficient here. For {known}, write ({known}) or {as_word(known)}."
    return ""


def _as_a_variable(name: str, table: PointTable, is_a_letter_exponent: bool) -> str:
    """Why this name seems to be meant as a variable; or nothing."""
    if name in table.text_names:
        return f"{name} is a text, and a form takes only numbers. To choose points by it, give --where."
    if name in table.local_names:
        return f"{name} has a value for each station, and a form takes one for each point."
    if name in _GROUPS:
        return f"none of these points has a value of {name}."
    if name in table.number_names:
        return "" if is_a_letter_exponent else f"none of these points has a value of {name}. {_RENAME}"
    meant = near_miss(name, [*table.all_names, *_GROUPS])
    if meant:
        return f"{name} is not a quantity that the points have. Did you mean {meant}? {_RENAME}"
    return ""


def _require_fitted_exponents(right: Expression, variables: Collection[str]) -> None:
    """In Re^m, m was meant as a coefficient, even if the points have a number of that name."""
    for base, exponent in structure.powers_in(list(right.tree.walk())):
        for name in _alone(exponent):
            if len(name) == 1 and name in variables and structure.has_any(base, variables):
                problem = f"{name} is a quantity that the points have, so it would not be fitted. {_RENAME}"
                remedy = f"To use that quantity as the exponent, write (1 * {name})."
                raise right.source.error(f"{problem} {remedy}", exponent.start, exponent.end)


def _with_coefficients_on_the_right(
    left: Expression, right: Expression, coefficients: Collection[str]
) -> tuple[Expression, Expression]:
    """Nu / Pr^n = C * Re^m is fitted as Nu = C * Re^m * Pr^n, because the scatter is that of what was measured."""
    measured = left.tree
    fitted = right.tree
    while structure.has_any(measured, coefficients):
        operands = structure.operands_of(measured)
        can_move = structure.is_operation(measured, *_INVERSES) and len(operands) == 2
        if not (can_move and set(structure.names_in(operands[0])) - set(coefficients)):
            name = next(name for name in structure.names_in(measured) if name in coefficients)
            raise left.error_at(
                name, f"{name} is not a quantity that the points have. Put coefficients on the right side."
            )
        operator = next(each for each in _INVERSES if structure.is_operation(measured, each))
        fitted = structure.operation(_INVERSES[operator], fitted, operands[1])
        measured = operands[0]
    return replace(left, tree=measured), replace(right, tree=fitted)
