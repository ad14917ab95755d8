"""Formulas with their negations pushed down to the atoms."""

from __future__ import annotations

from typing import Literal

from msgspec import Struct

from fairstep.model.formula import FALSE, TRUE, Atom, Compound, Formula, negation

Op = Literal["atom", "&", "|", "X", "U", "W"]


class Goal(Struct, frozen=True, eq=False):
    """That `formula` has `value`. An "&" of nothing is true, and an "|" of nothing false."""

    formula: Formula
    value: bool
    op: Op
    args: tuple[Goal, ...] = ()


_YES, _NO = Goal(TRUE, True, "&"), Goal(FALSE, True, "|")


def goal_of(formula: Formula, value: bool) -> Goal:
    known: dict[tuple[int, bool], Goal] = {}  # by identity, as hashing a formula walks all of it

    def goal(formula: Formula, value: bool) -> Goal:
        if (id(formula), value) not in known:
            known[id(formula), value] = build(formula, value)
        return known[id(formula), value]

    def build(formula: Formula, value: bool) -> Goal:
        if isinstance(formula, Atom):
            return Goal(formula, value, "atom")
        op, args = formula.op, formula.args
        if op in ("true", "false"):
            return _YES if (op == "true") == value else _NO
        if op == "!":
            return goal(args[0], not value)
        if op in ("<->", "xor"):
            same = (op == "<->") == value
            cases = (_both(goal(args[0], v), goal(args[1], v == same)) for v in (True, False))
            return Goal(formula, value, "|", tuple(cases))
        if op == "->":
            sides = goal(args[0], not value), goal(args[1], value)
            return Goal(formula, value, "|" if value else "&", sides)
        operands = tuple(goal(arg, value) for arg in args)
        if op in ("&", "|"):
            return Goal(formula, value, "&" if (op == "&") == value else "|", operands)
        return Goal(formula, value, *_temporal(op, value, operands))

    return goal(formula, value)


def _temporal(op: str, value: bool, operands: tuple[Goal, ...]) -> tuple[Op, tuple[Goal, ...]]:
    if not value:
        op = {"X": "X", "F": "G", "G": "F", "U": "R", "R": "U", "W": "M", "M": "W"}[op]
    if op == "X":
        return "X", operands
    if op in ("F", "G"):
        return ("U", (_YES, *operands)) if op == "F" else ("W", (*operands, _NO))
    if op in ("R", "M"):
        operands = operands[1], _both(*operands)
    return "U" if op in ("U", "M") else "W", operands


def _both(*goals: Goal) -> Goal:
    signed = tuple(goal.formula if goal.value else negation(goal.formula) for goal in goals)
    return Goal(Compound("&", signed), True, "&", goals)
