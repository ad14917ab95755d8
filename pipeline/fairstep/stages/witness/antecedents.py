"""Finds the implications of a formula that hold only because their antecedent is never true."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache, reduce
from typing import TYPE_CHECKING, Generic, NamedTuple

from fairstep.core.errors import InputError
from fairstep.engines.graph import S
from fairstep.engines.protocol import Space
from fairstep.model.expressions import apply
from fairstep.model.formula import TEMPORAL, Atom, Compound, Formula, subformulas
from fairstep.model.program import Program
from fairstep.model.relation import Relation
from fairstep.stages.witness import reading
from fairstep.stages.witness.goals import Goal, goal_of
from fairstep.stages.witness.sentence import quoted

if TYPE_CHECKING:
    from fairstep.model.models import Model

MOST_WARNINGS = 3
MOST_LISTED = 20_000  # states of a table that are gone through in search of an action
_QUANTIFIERS = ("A", "E")  # of CTL


class Implication(NamedTuple):
    name: str  # for a warning
    antecedent: Formula
    at_start: bool  # whether only the first step asks for it


def idle_antecedents(space: Space[S], model: Model, formula: Formula) -> list[str]:
    """Warnings for a formula that holds. They cost a few operations on sets, and no search."""
    return idle(space, model, _implications(formula))


def idle(space: Space[S], model: Model, implications: Iterable[Implication]) -> list[str]:
    possible, found = _Possible(space, model), list[str]()
    for name, antecedent, at_start in implications:
        parts = subformulas(antecedent)
        if any(isinstance(part, Compound) and part.op in _QUANTIFIERS for part in parts):
            continue
        states = possible.where(goal_of(antecedent, True))
        if not states:
            cause = "is never true"
        elif at_start and not states & space.initial:
            cause = "is never true in an initial state, and no G asks about later ones"
        else:
            continue
        found.append(f"{name} holds trivially, as its antecedent {quoted(antecedent)} {cause}")
    found = list(dict.fromkeys(found))
    if len(found) > MOST_WARNINGS:
        more = len(found) - MOST_WARNINGS + 1
        found[MOST_WARNINGS - 1 :] = [
            f"the antecedents of {more:,} more implications are never true"
        ]
    return found


def denied(disjunct: Formula) -> Formula | None:
    """The antecedent that `!a` or `x!=1` stands for in a disjunction."""
    if isinstance(disjunct, Compound):
        return disjunct.args[0] if disjunct.op == "!" else None
    condition, sides = disjunct.condition, disjunct.text.split("!=")
    if condition is None or condition.op != "!=" or len(sides) != 2:
        return None
    return Atom("=".join(sides), apply("not", condition))


def _implications(formula: Formula) -> Iterator[Implication]:
    """Those that help the formula to hold."""
    pending = [(formula, True, True)]
    while pending:
        current, positive, at_start = pending.pop()
        if isinstance(current, Atom) or current.op in ("<->", "xor"):
            continue
        if positive and current.op in ("->", "|"):
            found = current.args[:1] if current.op == "->" else map(denied, current.args)
            if antecedents := [each for each in found if each]:
                name = quoted(formula if _is_all_of(current, formula) else current)
                yield from (Implication(name, each, at_start) for each in antecedents)
        signs = [positive] * len(current.args)
        if current.op in ("!", "->"):
            signs[0] = not positive
        at_start &= current.op not in TEMPORAL
        pending += reversed([(a, s, at_start) for a, s in zip(current.args, signs, strict=True)])


def _is_all_of(implication: Compound, formula: Formula) -> bool:
    while isinstance(formula, Compound) and formula.op in ("G", "F", "X", "A"):
        formula = formula.args[0]
    return formula is implication


class _Possible(Generic[S]):
    def __init__(self, space: Space[S], model: Model) -> None:
        self._space, self._model, self._none = space, model, space.states - space.states
        self.where = cache(self._where)

    def _where(self, goal: Goal) -> S:
        """At least the states that have a path on which `goal` holds."""
        everywhere = self._space.states
        if isinstance(goal.formula, Atom):
            return self._atom(goal.formula, goal.value)
        sets = [self.where(arg) for arg in goal.args]
        if goal.op == "&":
            return reduce(lambda one, other: one & other, sets, everywhere)
        if goal.op == "X":
            return everywhere if sets[0] else self._none
        if goal.op == "U" and not sets[1]:
            return self._none
        return reduce(lambda one, other: one | other, sets, self._none)

    def _atom(self, atom: Atom, value: bool) -> S:
        space, model = self._space, self._model
        try:
            if atom.condition is not None:
                true = space.where(atom.condition)
                return true if value else space.states - true
            if atom.actions is None or not value or isinstance(model, Relation):
                return space.states
            if isinstance(model, Program):
                return space.where(reading.enabling(model, "action", atom.actions))
        except InputError:  # undefined somewhere, in a part that the check did not need
            return space.states
        if (
            space.count(space.states) > MOST_LISTED
            or space.count(space.states) == model.state_count
        ):
            return space.states
        offered = (
            reading.actions_at(model, s) for s in space.listing(space.states) if isinstance(s, int)
        )
        return space.states if any(map(atom.actions.intersection, offered)) else self._none
