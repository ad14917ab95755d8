"""Replaces transient variables, and sequences of assignments, by expressions over the state."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from operator import attrgetter

from fairstep.core.errors import InputError, Place, UnsupportedError
from fairstep.model.expressions import Expr, agreed, apply, subexpressions, substitute
from fairstep.model.program import Branch, Transient
from fairstep.stages.read.jani.automata import Assignment, Instance
from fairstep.stages.read.jani.declarations import Declaration


class Transients:
    """In a state, a transient variable has its location's value; on an edge, its initial one."""

    def __init__(self, declarations: Iterable[Declaration], instances: Sequence[Instance]) -> None:
        self.initial = {v.expr: v.initial for v in declarations if v.transient and v.initial}
        self.disputed: set[Expr] = set()  # those to which automata give different values
        self.located: set[Expr] = set()  # those to which a location gives a value
        self._on_edges = dict(self.initial)
        self._in_state = self._state_values(instances)

    def __contains__(self, expr: Expr) -> bool:
        return expr in self.initial

    def in_state(self, expr: Expr, place: Place) -> Expr:
        if self.disputed and (read := self.disputed.intersection(subexpressions(expr))):
            name = min(variable.name for variable in read)
            cause = f"several automata give different values to the transient variable '{name}'"
            raise UnsupportedError(cause, place, "let the locations of only one of them set it")
        return substitute(expr, self._in_state) if self.initial else expr

    def forbid(self, expr: Expr, what: str, place: Place) -> None:
        for part in subexpressions(expr):
            if part in self:
                raise InputError(f"{what} must not read the transient '{part.name}'", place)

    def branch(self, probability: Expr, assignments: Iterable[Assignment]) -> Branch:
        """With simultaneous assignments that do what these do, index by index.

        Where those of two automata give one variable different values, it is undefined.
        """
        values: dict[Expr, Expr] = {}
        indices: dict[Expr, int] = {}
        rivals = []
        by_index = attrgetter("index")
        for index, level in groupby(sorted(assignments, key=by_index), by_index):
            before = self.initial | values if values else self._on_edges
            for assignment in level:
                target, value = assignment.target, assignment.value
                value = substitute(value, before) if before else value
                if indices.get(target) == index:
                    rivals.append((values[target], value))
                values[target], indices[target] = value, index
        return Branch(
            agreed(probability, rivals),
            tuple((target.name, value) for target, value in values.items() if target not in self),
            tuple(Transient(t, value, indices[t]) for t, value in values.items() if t in self),
        )

    def _state_values(self, instances: Sequence[Instance]) -> dict[Expr, Expr]:
        cases: dict[Expr, dict[Expr, list[Expr]]] = {}  # variable, value, where it has it
        setters: dict[Expr, set[str]] = {}
        for instance in instances:
            for located, given in instance.transient_values():
                self.forbid(given.value, "a location's value", given.place)
                cases.setdefault(given.target, {}).setdefault(given.value, []).append(located)
                setters.setdefault(given.target, set()).add(instance.name)
        self.located = set(cases)
        self.disputed = {v for v in cases if len(setters[v]) > 1 and len(cases[v]) > 1}
        return {v: _select(cases.get(v, {}), initial) for v, initial in self.initial.items()}


def _select(cases: Mapping[Expr, list[Expr]], otherwise: Expr) -> Expr:
    """The value whose condition holds. The tree is balanced, as there can be thousands."""
    items = list(cases.items())
    if len(items) > 1:
        left, right = dict(items[: len(items) // 2]), dict(items[len(items) // 2 :])
        on_left = apply("or", *(where for conditions in left.values() for where in conditions))
        return apply("ite", on_left, _select(left, otherwise), _select(right, otherwise))
    return apply("ite", apply("or", *items[0][1]), items[0][0], otherwise) if items else otherwise
