"""A relation's states and steps, one at a time, by evaluating its conditions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from graphlib import TopologicalSorter

from fairstep.core import limits
from fairstep.model.expressions import Expr, evaluate, variables_in
from fairstep.model.formula import Atom
from fairstep.model.operators import Value
from fairstep.model.program import Variable
from fairstep.model.relation import SELECTOR, Conjunct, Relation, Shown, is_next, next_name
from fairstep.model.states import state_text
from fairstep.model.vocabulary import DEADLOCK, INITIAL
from fairstep.replay.document import RejectedError

Codes = dict[str, int | bool]
Level = tuple[str, Variable, Conjunct | None, list[Expr]]  # see `Steps._plan`


class TooLargeError(Exception):
    """Plain evaluation would take too long."""


class Steps:
    def __init__(self, model: Relation) -> None:
        self.model, self._effort = model, limits.REPLAY_EVALUATIONS

    def codes(self, written: Mapping[str, Shown], variables: Iterable[Variable]) -> Codes:
        """Of exactly `variables`, in their order."""
        values = {}
        for each in variables:
            name, listed = each.name, self.model.enumerations.get(each.name)
            if name not in written:
                raise RejectedError(f"'{name}' has no value")
            value = values[name] = written[name]
            is_typed = isinstance(value, bool) == each.boolean and (
                listed or isinstance(value, int)
            )
            if not is_typed or value not in (listed or range(each.low, each.high + 1)):
                raise RejectedError(f"'{name}' cannot be {value!r}")
        for name in written.keys() - values.keys():
            raise RejectedError(f"'{name}' does not belong here")
        return self.model.codes(values)

    def show(self, state: Codes) -> str:
        return state_text(self.model.shown(state))

    def check_state(self, state: Codes, *, initial: bool) -> None:
        _require(self.model.invariants, state, "it is no state of the model")
        if initial:
            _require(self.model.initial, state, "it is not an initial state")

    def satisfies(self, letter: Codes, atom: Atom) -> bool:
        """`letter` is a state, with the inputs of a step if the atom needs them."""
        condition = atom.condition or atom.step
        if condition is None:
            process = self.model.processes[letter[SELECTOR]].name if SELECTOR in letter else None
            return process in (atom.actions or ())
        labels, read = {}, variables_in(condition)
        if INITIAL.name in read:
            labels[INITIAL.name] = all(evaluate(c.condition, letter) for c in self.model.initial)
        if DEADLOCK.name in read:
            labels[DEADLOCK.name] = not self.can_run(None, letter)
        return bool(evaluate(condition, letter | labels))

    def can_run(self, process: int | None, letter: Codes) -> bool:
        state = {each.name: letter[each.name] for each in self.model.variables}
        return self.model.is_total or any(self.successors(state, process))

    def check_step(self, now: Codes, after: Codes) -> None:
        """`now` has the state and the inputs."""
        model, cause = self.model, "it cannot lead to the next state"
        values = now | {next_name(name): code for name, code in after.items()}
        _require(model.steps, values, cause)
        if model.processes:
            process = model.processes[now[SELECTOR]]
            _require(process.steps, values, cause)
            for name in model.kept(process):
                if now[name] != after[name]:
                    raise RejectedError(f"'{name}' changes, but {process.name} does not assign it")

    def successors(self, state: Codes, process: int | None = None) -> Iterator[tuple[Codes, Codes]]:
        """Each step from `state`, as its state with inputs, and its next state."""
        model = self.model
        for index in range(len(model.processes) or 1) if process is None else [process]:
            values: Codes = state | ({SELECTOR: index} if model.processes else {})
            if model.processes:
                values |= {next_name(n): state[n] for n in model.kept(model.processes[index])}
            first, levels = self._plans[index]
            if all(evaluate(condition, values) for condition in first):
                for _ in self._search(levels, 0, values):
                    now = {name: code for name, code in values.items() if not is_next(name)}
                    yield now, {name: values[next_name(name)] for name in state}

    def _search(self, levels: list[Level], depth: int, values: Codes) -> Iterator[None]:
        if depth == len(levels):
            yield
            return
        name, own, assignment, conditions = levels[depth]
        spans = [range(own.low, own.high + 1)]
        if assignment:
            memo: dict[Expr, Value] = {}
            options = (o for o in assignment.options if evaluate(o.guard, values, memo))
            ends = [[int(evaluate(e, values, memo)) for e in (o.low, o.high)] for o in options]
            spans = [range(max(low, own.low), min(high, own.high) + 1) for low, high in ends]
        for position, span in enumerate(spans):
            for code in span:
                self._effort -= 1 + len(conditions)
                if self._effort < 0:
                    raise TooLargeError
                if not any(code in earlier for earlier in spans[:position]):
                    values[name] = bool(code) if own.boolean else code
                    if all(evaluate(condition, values) for condition in conditions):
                        yield from self._search(levels, depth + 1, values)

    @cached_property
    def _plans(self) -> list[tuple[list[Expr], list[Level]]]:
        return [self._plan(index) for index in range(len(self.model.processes) or 1)]

    def _plan(self, index: int) -> tuple[list[Expr], list[Level]]:
        """The conditions that need no unknown, and then the unknowns in order.

        Each comes with its assignment, and with the conditions that it is the last unknown of.
        """
        model = self.model
        process = model.processes[index] if model.processes else None
        kept = set(model.kept(process)) if process else set()
        unknown = {each.name: each for each in model.inputs if each.name != SELECTOR}
        unknown |= {next_name(v.name): v for v in model.variables if v.name not in kept}
        conjuncts = [*model.steps, *(process.steps if process else ()), *model.next_invariants]
        assigned = {each.target: each for each in conjuncts if each.target}

        def needs(conjunct: Conjunct | None) -> list[str]:
            if conjunct is None:
                return []
            return [
                n for n in variables_in(conjunct.condition) if n in unknown and n != conjunct.target
            ]

        order = TopologicalSorter({name: needs(assigned.get(name)) for name in unknown})
        levels: list[Level] = [(n, unknown[n], assigned.get(n), []) for n in order.static_order()]
        depths, first = {level[0]: depth for depth, level in enumerate(levels)}, list[Expr]()
        for each in conjuncts:
            if not each.target:
                last = max(map(depths.__getitem__, needs(each)), default=None)
                (first if last is None else levels[last][3]).append(each.condition)
        return first, levels


def _require(conjuncts: Iterable[Conjunct], values: Codes, cause: str) -> None:
    memo: dict[Expr, Value] = {}
    for each in conjuncts:
        if not evaluate(each.condition, values, memo):
            raise RejectedError(f"{cause}, by line {each.place.line} of the model")
