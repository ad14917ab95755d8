"""Counts the initial states of guarded commands, without listing them."""

from __future__ import annotations

import math
from collections.abc import Mapping

from fairstep.model.expressions import FALSE, TRUE, Expr, apply, literal, substitute, variables_in
from fairstep.model.program import Program
from fairstep.stages.read.ranges import narrowed

_EFFORT = 100_000  # conjuncts looked at, before counting is given up

Ranges = Mapping[str, tuple[int, int]]


class _TooHardError(Exception):
    pass


def initial_count(program: Program) -> int | None:
    """None if that takes too long."""
    counter = _Counter({v.name: v.expr for v in program.variables})
    ranges = {v.name: v.start or (v.low, v.high) for v in program.variables}
    try:
        return counter.count(program.initial, ranges)
    except _TooHardError:
        return None


class _Counter:
    def __init__(self, variables: Mapping[str, Expr]) -> None:
        self._variables, self._effort = variables, 0
        self._known: dict[tuple[Expr, tuple[tuple[int, int], ...]], int] = {}

    def count(self, condition: Expr, given: Ranges) -> int:
        """Conjuncts that share no variable are counted apart."""
        tight = narrowed(condition, dict(given))
        ranges = {name: (int(tight[name][0]), int(tight[name][1])) for name in given}
        if condition is FALSE or any(low > high for low, high in ranges.values()):
            return 0
        groups: dict[str, tuple[set[str], list[Expr]]] = {}
        for part in _conjuncts(condition):
            self._effort += 1
            if part is TRUE or _is_bound(part):
                continue
            names, parts = set(variables_in(part)), [part]
            if not names or self._effort > _EFFORT:  # with no variable, it has no value
                raise _TooHardError
            for leader in [leader for leader, (others, _) in groups.items() if others & names]:
                others, earlier = groups.pop(leader)
                names, parts = names | others, earlier + parts
            groups[min(names)] = names, parts
        tied = {name for names, _ in groups.values() for name in names}
        total = math.prod(high - low + 1 for n, (low, high) in ranges.items() if n not in tied)
        for names, parts in groups.values():
            own = {name: each for name, each in ranges.items() if name in names}
            total *= self._by_cases(apply("and", *parts), own)
        return total

    def _by_cases(self, condition: Expr, ranges: Ranges) -> int:
        key = condition, tuple(ranges.values())
        if key not in self._known:
            (name, (low, high)), *rest = ranges.items()
            variable = self._variables[name]
            self._effort += high - low
            if self._effort > _EFFORT:
                raise _TooHardError
            values = (bool(v) if variable.type == "bool" else v for v in range(low, high + 1))
            cases = (substitute(condition, {variable: literal(value)}) for value in values)
            self._known[key] = sum(self.count(case, dict(rest)) for case in cases)
        return self._known[key]


def _conjuncts(condition: Expr) -> list[Expr]:
    found, seen, stack = [], set(), [condition]
    while stack:
        if (part := stack.pop()) not in seen:
            seen.add(part)
            if part.op == "and":
                stack += part.args
            else:
                found.append(part)
    return found


def _is_bound(part: Expr) -> bool:
    """Whether the narrowed ranges say all that it does."""
    kinds = {(arg.op, arg.type) for arg in part.args}
    is_small = all(arg.op != "literal" or -(2**62) < arg.value < 2**62 for arg in part.args)
    compares = part.op in ("=", "<", "<=", ">", ">=")
    return compares and kinds == {("variable", "int"), ("literal", "int")} and is_small
