"""Turns the syntax tree of a path formula into a `Formula`, with step bounds written out."""

from __future__ import annotations

from collections.abc import Callable

from msgspec import Struct

from fairstep.core import limits
from fairstep.core.errors import InputError, Place, UnsupportedError
from fairstep.model.expressions import Expr, apply, literal, subexpressions
from fairstep.model.formula import (
    FALSE,
    TEMPORAL,
    TRUE,
    Atom,
    Compound,
    Formula,
    is_propositional,
    negation,
)
from fairstep.syntax.scope import Scope
from fairstep.syntax.tree import Node, too_deep

_OPERATORS = {"=>": "->", "<=>": "<->", **{op: op for op in ("!", "&", "|", "xor", *TEMPORAL)}}
_TRUTHS = {"true": TRUE, "false": FALSE}
_CONNECTIVES = {"!": "not", "&": "and", "|": "or", "->": "=>", "<->": "<=>", "xor": "!="}


class TooLongError(UnsupportedError):
    """The formula is too large with its step bounds written out."""


class Steps(Struct, frozen=True):
    """The positions `first..last` of a path, counted from 0; with no `last`, all from `first`."""

    first: int
    last: int | None


def steps_of(bounds: Node, scope: Scope) -> Steps:
    """The value of a "steps" node. Its text is the relation to its one operand, or ".."."""
    values = [int(scope.value(arg, "int", "a step bound")) for arg in bounds.args]
    if min(values) < 0:
        raise InputError("a step bound cannot be negative", bounds.place)
    if max(values) > limits.STEP_BOUND:
        raise UnsupportedError(f"a step bound is above {limits.STEP_BOUND:,}", bounds.place)
    low, high = values[0], values[-1]
    steps = {
        "<=": Steps(0, high),
        "<": Steps(0, high - 1),
        ">=": Steps(low, None),
        ">": Steps(low + 1, None),
    }.get(bounds.text, Steps(low, high))
    if steps.last is not None and steps.last < steps.first:
        raise InputError("this step bound leaves no step", bounds.place)
    return steps


def split_bounds(tree: Node) -> tuple[tuple[Node, ...], Node | None]:
    """The operands of an operator, and its step bound if it has one."""
    if tree.args and tree.args[-1].op == "steps":
        return tree.args[:-1], tree.args[-1]
    return tree.args, None


class PathBuilder:
    """Builds one formula, within the limits on size. `atom` resolves whatever is no operator."""

    def __init__(self, scope: Scope, atom: Callable[[Node], Formula]) -> None:
        self._scope, self._atom = scope, atom
        self._room = limits.FORMULA_NODES

    def formula(self, tree: Node, depth: int = 0) -> Formula:
        """`tree`, which will stand `depth` levels below the top."""
        self._spend(1, tree.place)
        if depth + tree.depth > limits.NESTING:
            raise too_deep(tree.place)
        if tree.op not in _OPERATORS:
            return _TRUTHS.get(tree.op) or self._atom(tree)
        operands, bounds = split_bounds(tree)
        if bounds:
            return self._bounded(tree, operands, steps_of(bounds, self._scope), depth)
        args = [self.formula(operand, depth + 1) for operand in operands]
        return _guarded(Compound(_OPERATORS[tree.op], tuple(args)))

    def _bounded(self, tree: Node, operands: tuple[Node, ...], steps: Steps, depth: int) -> Formula:
        op, length = tree.op, steps.first if steps.last is None else steps.last
        plain = 0 if len(operands) > 1 else steps.first  # steps that are a bare X
        levels = plain + (length - plain) * (3 if len(operands) > 1 else 2) + 4 * (op == "W")
        if depth + levels >= limits.NESTING:
            cause = f"written out, this step bound is nested more than {limits.NESTING:,} deep"
            raise TooLongError(cause, tree.place, "see docs/properties.md for large bounds")
        room = self._room
        args = [self.formula(operand, depth + levels + 1) for operand in operands]
        step = (room - self._room + 2) * (2 if op == "W" else 1) + len(args) - 1
        self._spend(plain + (length - plain) * step, tree.place)
        return unrolled(op, args, steps)

    def _spend(self, nodes: int, place: Place) -> None:
        self._room -= nodes
        if self._room < 0:
            cause = f"the formula has more than {limits.FORMULA_NODES:,} operators and atoms"
            raise TooLongError(cause, place, "split it into several")


def _guarded(formula: Compound) -> Formula:
    """One atom for `y>0 -> x/y<2`, whose second part alone has no value in some states."""
    if formula.op in _CONNECTIVES and any(map(_is_partial, formula.args)):
        condition = _condition(formula)
        return Atom(str(formula), condition) if condition else formula
    return formula


def _is_partial(formula: Formula) -> bool:
    if not (isinstance(formula, Atom) and formula.condition):
        return False
    return any(
        expr.op == "log" or (expr.op in ("/", "mod", "pow") and expr.args[1].op != "literal")
        for expr in subexpressions(formula.condition)
    )


def _condition(formula: Formula) -> Expr | None:
    """The same as a condition on states, if it is one."""
    if isinstance(formula, Atom):
        return formula.condition
    if not formula.args:
        return literal(formula.op == "true")
    if formula.op not in _CONNECTIVES:
        return None
    parts = [part for arg in formula.args if (part := _condition(arg))]
    return apply(_CONNECTIVES[formula.op], *parts) if len(parts) == len(formula.args) else None


def _repeated(step: Callable[[Formula], Formula], times: int, formula: Formula) -> Formula:
    for _ in range(times):
        formula = step(formula)
    return formula


def unrolled(op: str, args: list[Formula], steps: Steps) -> Formula:
    """`op` over `steps`, in terms of X."""
    if op == "W":  # as PRISM defines it
        op, args = "R", [Compound("->", tuple(args)), Compound("|", tuple(args))]
    either, both = ("&", "|") if op in ("G", "R") else ("|", "&")
    *before, goal = args

    def later(rest: Formula) -> Formula:
        step = Compound("X", (rest,))
        return Compound(both, (*before, step)) if before else step

    def now_or_later(rest: Formula) -> Formula:
        return Compound(either, (goal, later(rest)))

    if steps.last is None:
        return _repeated(later, steps.first, Compound(op, tuple(args)))
    return _repeated(later, steps.first, _repeated(now_or_later, steps.last - steps.first, goal))


class Until(Struct, frozen=True):
    """`left U right` within `steps`, or its negation. The operands are propositional."""

    left: Formula
    right: Formula
    negated: bool = False
    steps: Steps = Steps(0, None)

    @property
    def unbounded(self) -> Formula:
        formula = Compound("U", (self.left, self.right))
        return negation(formula) if self.negated else formula


def as_until(formula: Formula, steps: Steps | None = None) -> Until | None:
    """The same as one until, if it has just one temporal operator, which `steps` may bound."""
    negated = False
    while isinstance(formula, Compound) and formula.op == "!":
        formula, negated = formula.args[0], not negated
    if is_propositional(formula):
        return Until(FALSE, formula, negated)
    assert isinstance(formula, Compound)
    if formula.op not in TEMPORAL or not all(map(is_propositional, formula.args)):
        return None
    a, b = formula.args[0], formula.args[-1]
    left, right, dual = {
        "X": (TRUE, b, False),
        "F": (TRUE, b, False),
        "U": (a, b, False),
        "M": (b, Compound("&", (a, b)), False),
        "G": (TRUE, negation(b), True),
        "R": (negation(a), negation(b), True),
        "W": (Compound("&", (a, negation(b))), negation(Compound("|", (a, b))), True),
    }[formula.op]
    usual = Steps(1, 1) if formula.op == "X" else Steps(0, None)
    return Until(left, right, negated != dual, steps or usual)
