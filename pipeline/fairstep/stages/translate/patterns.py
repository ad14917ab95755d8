"""Minimal automata for the commonest shapes of formula, which spare the time to load Spot.

The shapes are `G p`, `F p`, `p U q`, `p W q`, `GF p`, `FG p`, `G (p -> F q)` and their negations.
"""

from __future__ import annotations

from fairstep.model.automaton import Automaton, Edge, Edges, Event
from fairstep.model.formula import (
    TRUE,
    Atom,
    Compound,
    Formula,
    atoms_in,
    is_propositional,
    junction,
    negation,
    subformulas,
)
from fairstep.stages.translate.acceptance import Condition, streett_union
from fairstep.stages.translate.lift import limit_term
from fairstep.stages.translate.parts import top

_MARK, _NONE = frozenset({0}), frozenset[int]()


def by_pattern(formula: Formula) -> Automaton | None:
    """None for any other shape, and where a guard could be constant: Spot simplifies those."""
    leaves = [f for f in subformulas(formula) if isinstance(f, Atom) or not f.args]
    if len(leaves) != len(atoms_in(formula)):
        return None
    for op, shape in (("inf", formula), ("fin", negation(formula))):
        if edges := _recurrence(shape):
            return Automaton(edges, streett_union(Condition(op, event=Event(_MARK))))
    return None


def _recurrence(formula: Formula) -> Edges | None:
    """Edges on which the words that satisfy `formula` see the mark infinitely often."""
    if (term := limit_term(formula)) and term.op == "inf" and (p := term.event.condition):
        return ((Edge(p, 0, _MARK), Edge(negation(p), 0, _NONE)),)
    op, operands = top(formula)
    if op == "G":
        return _invariance(operands[0]) or _response(operands[0])
    if isinstance(formula, Compound) and formula.op in ("U", "W"):
        p, q = formula.args
        return _until(p, q, waiting=_MARK if formula.op == "W" else _NONE)
    return None


def _invariance(p: Formula) -> Edges | None:
    if not is_propositional(p):
        return None
    return (Edge(p, 0, _MARK), Edge(negation(p), 1, _NONE)), (Edge(TRUE, 1, _NONE),)


def _until(p: Formula, q: Formula, waiting: frozenset[int]) -> Edges | None:
    if not (is_propositional(p) and is_propositional(q)):
        return None
    stays, fails = (junction("&", [each, negation(q)]) for each in (p, negation(p)))
    first = Edge(stays, 0, waiting), Edge(q, 1, _NONE), Edge(fails, 2, _NONE)
    return first, (Edge(TRUE, 1, _MARK),), (Edge(TRUE, 2, _NONE),)


def _response(body: Formula) -> Edges | None:
    """For `G body`, where that is `calm | F q`. State 1 waits for q."""
    op, operands = top(body)
    calm = [each for each in operands if is_propositional(each)]
    if op != "|" or len(calm) != len(operands) - 1:
        return None
    op, never = top(negation(next(each for each in operands if each not in calm)))
    if op != "G" or not is_propositional(never[0]):
        return None
    q = negation(never[0])
    idle = junction("|", [*calm, q])
    return (
        (Edge(idle, 0, _MARK), Edge(negation(idle), 1, _NONE)),
        (Edge(q, 0, _MARK), Edge(never[0], 1, _NONE)),
    )
