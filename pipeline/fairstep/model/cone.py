"""The cone of influence: the part of a relation that some conditions depend on."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from graphlib import TopologicalSorter

from msgspec.structs import replace

from fairstep.model.expressions import FALSE, Expr, evaluate, literal, subexpressions, variables_in
from fairstep.model.program import Variable
from fairstep.model.relation import (
    SELECTOR,
    Conjunct,
    Process,
    Relation,
    current_name,
    next_name,
    substituted,
)

Codes = dict[str, int | bool]

_TRIES = 5_000  # values tried to show that one fault cannot happen


def cone(model: Relation, conditions: Iterable[Expr]) -> Relation:
    """A relation with the same paths, fair paths, dead ends and faults, as far as its variables go.

    It leaves out only variables that nothing it keeps reads, and that are free or assigned. Those
    always have a value to take, so they can stop no path.
    """
    conjuncts = [*model.initial, *model.invariants, *model.steps]
    conjuncts += [step for process in model.processes for step in process.steps]
    assignments: dict[str, list[Expr]] = {}
    for each in conjuncts:
        assignments.setdefault(current_name(each.target or ""), []).append(each.condition)
    kept, seen = {SELECTOR}, set[Expr]()

    def keep(*roots: Expr) -> None:
        stack = list(roots)
        while stack:
            if (expr := stack.pop()) not in seen:
                seen.add(expr)
                stack += expr.args
                if expr.name:
                    kept.add(name := current_name(expr.name))
                    stack += assignments.pop(name, ())

    keep(*conditions, *assignments.pop("", ()))
    keep(*(side for pair in model.fairness for side in (pair.request, pair.grant)))
    declared = {each.name: each for each in (*model.variables, *model.inputs)}
    faults = []
    for fault in model.faults:
        if _may_hold(fault.condition, declared, kept):
            keep(fault.condition)
            faults.append(fault)
    if kept >= {each.name for each in model.variables}:
        return model

    def only(listed: tuple[Conjunct, ...]) -> tuple[Conjunct, ...]:
        return tuple(c for c in listed if not c.target or current_name(c.target) in kept)

    return replace(
        model,
        variables=tuple(each for each in model.variables if each.name in kept),
        inputs=tuple(each for each in model.inputs if each.name in kept),
        initial=only(model.initial),
        invariants=only(model.invariants),
        steps=only(model.steps),
        processes=tuple(Process(each.name, only(each.steps)) for each in model.processes),
        faults=tuple(faults),
    )


def _may_hold(condition: Expr, declared: Mapping[str, Variable], kept: set[str]) -> bool:
    """False only if no values meet `condition`, which is not asked if it reads only `kept`."""
    names = variables_in(condition)
    if kept.issuperset(map(current_name, names)):
        return True

    def declaration(leaf: Expr) -> Variable:
        return declared[current_name(leaf.name)]

    pending, seen, tries = [condition], {FALSE}, 0
    while pending:
        if (expr := pending.pop()) in seen:
            continue
        seen.add(expr)
        leaves = [each for each in subexpressions(expr) if each.name]
        if not leaves:
            return True
        # The widest variable is most likely the one whose range is in question.
        leaf = max(leaves, key=lambda each: declaration(each).high - declaration(each).low)
        own = declaration(leaf)
        if (tries := tries + own.high - own.low + 1) > _TRIES:
            return True
        values = (literal(bool(k) if own.boolean else k) for k in range(own.low, own.high + 1))
        pending += (substituted(expr, {leaf: value}) for value in values)
    return False


class Completion:
    """Gives values to what a cone left out, step by step. A variable keeps its value if it may."""

    def __init__(self, model: Relation, part: Relation) -> None:
        kept = {each.name for each in (*part.variables, *part.inputs)}
        self._missing = {each.name: each for each in model.variables if each.name not in kept}
        self.inputs = {each.name: _lowest(each) for each in model.inputs if each.name not in kept}
        self._first = self._plan([*model.initial, *model.invariants], str)
        own = [process.steps for process in model.processes] or [()]
        self._later = [
            self._plan([*model.steps, *each, *model.next_invariants], next_name) for each in own
        ]

    def first(self, state: Codes) -> Codes:
        """The whole initial state for one of the cone."""
        values = {name: _lowest(own) for name, own in self._missing.items()} | state
        self._assign(self._first, values)
        return values

    def following(self, now: Codes, after: Codes) -> Codes:
        """The whole next state, from a whole state with the cone's inputs, and the cone's next."""
        after = {name: now[name] for name in self._missing} | after
        values = now | self.inputs | {next_name(name): code for name, code in after.items()}
        self._assign(self._later[now.get(SELECTOR, 0)], values)
        return {name: values[next_name(name)] for name in after}

    def _plan(self, conjuncts: list[Conjunct], named: Callable[[str], str]) -> list[Conjunct]:
        wanted = set(map(named, self._missing))
        by_target = {each.target: each for each in conjuncts if each.target in wanted}
        needs = {n: set(variables_in(c.condition)) - {n} for n, c in by_target.items()}
        return [by_target[n] for n in TopologicalSorter(needs).static_order() if n in by_target]

    def _assign(self, plan: list[Conjunct], values: Codes) -> None:
        for each in plan:
            if not evaluate(each.condition, values):
                value = evaluate(
                    next(o.low for o in each.options if evaluate(o.guard, values)), values
                )
                values[each.target or ""] = value if isinstance(value, bool) else int(value)


def _lowest(own: Variable) -> int | bool:
    return False if own.boolean else own.low
