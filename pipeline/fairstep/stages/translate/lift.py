"""Lifts `GF p` and `FG p` out of a formula: they are acceptance as they stand."""

from __future__ import annotations

from collections.abc import Callable

from fairstep.core import limits
from fairstep.core.errors import ASSUME, InputError
from fairstep.model.automaton import Event, Streett
from fairstep.model.formula import (
    Compound,
    Formula,
    is_propositional,
    junction,
    negation,
)
from fairstep.stages.translate.acceptance import Condition, streett_union, too_many_cases


def limit_term(formula: Formula) -> Condition | None:
    """`GF p` as "inf", `FG p` as "fin" of `!p`, however spelt; None for any other formula."""
    operators, negated = "", False
    while isinstance(formula, Compound) and formula.op in ("!", "F", "G"):
        if formula.op == "!":
            negated = not negated
        else:
            operators += formula.op if not negated else "G" if formula.op == "F" else "F"
        formula = formula.args[0]
    if len(set(operators)) < 2 or not is_propositional(formula):
        return None
    if operators[-1] == "F":
        return Condition("inf", event=Event(condition=negation(formula) if negated else formula))
    return Condition("fin", event=Event(condition=formula if negated else negation(formula)))


def count_terms(formula: Formula, copies: int = 1) -> int:
    """How many `GF p` and `FG p` stand under nothing but Boolean operators.

    Each `<->` and `xor` counts its operands `copies` times.
    """
    if limit_term(formula):
        return 1
    if isinstance(formula, Compound) and formula.op in ("!", "&", "|", "->", "<->", "xor"):
        terms = sum(count_terms(arg, copies) for arg in formula.args)
        return terms * copies if formula.op in ("<->", "xor") else terms
    return 0


def lift(formula: Formula, otherwise: Callable[[Formula], Condition]) -> Condition:
    """The formula as a condition. `otherwise` gives that of a part with nothing to lift."""
    if term := limit_term(formula):
        return term
    if not (terms := count_terms(formula, copies=2)):
        return otherwise(formula)
    if terms > limits.FORMULA_NODES:
        raise too_many_cases()
    op, operands = _as_junction(formula)
    conditions = [lift(operand, otherwise) for operand in operands if count_terms(operand)]
    if plain := [operand for operand in operands if not count_terms(operand)]:
        conditions.append(otherwise(junction(op, plain)))
    return Condition(op, tuple(conditions))


def _as_junction(formula: Formula) -> tuple[str, list[Formula]]:
    negated = False
    while isinstance(formula, Compound) and formula.op == "!":
        formula, negated = formula.args[0], not negated
    assert isinstance(formula, Compound)
    op, operands = formula.op, list(formula.args)
    if op in ("<->", "xor"):
        left, right = operands
        if (op == "xor") != negated:
            right = negation(right)
        if limit_term(left) and limit_term(right):
            return "&", [Compound("->", (left, right)), Compound("->", (right, left))]
        # Nested, two implications would square the number of Streett conditions at each level.
        neither = Compound("&", (negation(left), negation(right)))
        return "|", [Compound("&", (left, right)), neither]
    if op == "->":
        op, operands = "|", [negation(operands[0]), operands[1]]
    if negated:
        return "|" if op == "&" else "&", [negation(operand) for operand in operands]
    return op, operands


class _NoLimitError(Exception):
    pass


def as_limits(formula: Formula) -> Condition | None:
    """The formula as a condition, if it consists of `GF p` and `FG p` alone."""

    def refuse(_: Formula) -> Condition:
        raise _NoLimitError

    try:
        return lift(formula, refuse)
    except _NoLimitError:
        return None


def assumption_pairs(formula: Formula) -> Streett:
    """The pairs of a fairness assumption."""
    condition = as_limits(formula)
    if condition is None or len(union := streett_union(condition)) != 1:
        raise InputError(
            f"{formula} is no fairness assumption",
            ASSUME,
            "write GF q, FG p, GF p -> GF q, FG p -> GF q or a conjunction of these, "
            "with no temporal operator in p or q; anything else belongs in the formula",
        )
    return union[0]
