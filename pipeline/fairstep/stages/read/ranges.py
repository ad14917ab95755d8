"""Finds ranges for integer variables that lack a bound, by interval analysis.

A range that is found holds every value that can be reached. The other variables stay unbounded.
"""

from __future__ import annotations

import math
from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence

from msgspec.structs import replace

from fairstep.core import limits
from fairstep.core.errors import UnsupportedError
from fairstep.model.expressions import Expr, subexpressions
from fairstep.model.operators import enclosure
from fairstep.model.program import Command, Module, Variable

Bound = int | float  # infinite where there is none
Interval = tuple[Bound, Bound]

_ANYTHING = (-math.inf, math.inf)
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=", "!=": "!="}
_NEGATED = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "=": "!=", "!=": "="}
_SMALL = 2**16 - 1  # a range grows past this only towards a number that the model mentions
_ROUNDS = 100


def with_ranges(
    variables: Sequence[Variable], initial: Expr, modules: Sequence[Module]
) -> tuple[Variable, ...]:
    """`variables`, where each unbounded one has a range, or else that of its initial values."""
    if not any(v.unbounded for v in variables):
        return tuple(variables)
    declared = {v.name: _declared(v) for v in variables}
    free = {v.name: declared[v.name] for v in variables if v.unbounded}
    start = _initial_ranges(initial, declared)
    for v in (v for v in variables if v.unbounded):
        low, high = start[v.name]
        if low > high:  # no state is initial, which shows in any part of the declared range
            start[v.name] = (max(v.low, min(0, v.high)),) * 2
        elif max(-low, high) > limits.INTEGER:
            cause = "integers that can start at any value, or beyond ±2^61, are not supported"
            remedy = f"give '{v.name}' both bounds, or an initial value"
            raise UnsupportedError(cause, v.place, remedy)
    ranges = declared | {name: start[name] for name in free}
    _widen(ranges, free, [command for module in modules for command in module.commands])
    return tuple(_within(v, ranges[v.name], start[v.name]) for v in variables)


def _declared(v: Variable) -> Interval:
    low = -math.inf if v.unbounded and v.low == -limits.INTEGER else v.low
    return low, math.inf if v.unbounded and v.high == limits.INTEGER else v.high


def _within(v: Variable, reached: Interval, start: Interval) -> Variable:
    if not v.unbounded:
        return v
    low, high = int(max(reached[0], v.low)), int(min(reached[1], v.high))
    if max(-low, high) < limits.INTEGER:
        return replace(v, low=low, high=high, unbounded=False)
    return replace(v, low=low, high=high, start=(int(start[0]), int(start[1])))


def _initial_ranges(initial: Expr, declared: dict[str, Interval]) -> dict[str, Interval]:
    """Twice over, as one variable may be compared with another that is bounded later."""
    ranges = dict(declared)
    for _ in range(2):
        ranges |= narrowed(initial, ranges)
        for part in initial.args if initial.op == "and" else [initial]:
            cases = [narrowed(case, ranges) for case in part.args if part.op == "or"]
            for name in cases[0].maps[0] if cases else ():
                ranges[name] = min(c[name][0] for c in cases), max(c[name][1] for c in cases)
    return ranges


def _widen(ranges: dict[str, Interval], free: dict[str, Interval], commands: list[Command]) -> None:
    """Grow the `free` ranges until no update leaves them."""
    updates = [
        (command.guard, name, value)
        for command in commands
        for branch in command.branches
        for name, value in branch.assignments
        if name in free
    ]
    parts = subexpressions(*(e for guard, _, value in updates for e in (guard, value)))
    numbers = [abs(int(p.value)) for p in parts if p.op == "literal" and p.type == "int"]
    numbers += [abs(int(bound)) for name in free for bound in ranges[name]]
    cap = min(max(_SMALL, _round_up(2 * max(numbers))), 2**60)

    def grown(bound: Bound) -> Bound:
        return _round_up(max(bound, 0)) if bound <= cap else math.inf

    for _ in range(_ROUNDS):
        before = dict(ranges)
        for guard, name, value in updates:
            (low, high), (least, most) = ranges[name], free[name]
            wanted = _interval(value, narrowed(guard, ranges), {})
            if wanted[0] < low:
                low = min(low, max(-grown(-wanted[0]), least))
            if wanted[1] > high:
                high = max(high, min(grown(wanted[1]), most))
            ranges[name] = (low, high)
        if ranges == before:
            return
    ranges |= free


def _round_up(bound: Bound) -> int:
    """To 2^k - 1, so that a counter needs few rounds."""
    return (1 << math.ceil(bound).bit_length()) - 1


def narrowed(condition: Expr, ranges: dict[str, Interval]) -> ChainMap[str, Interval]:
    """The ranges where `condition` holds, as far as comparisons among its conjuncts tell."""
    narrow = ChainMap({}, ranges)
    for op, left, right in _comparisons(condition):
        if left.op == "variable" and left.type == right.type == "int":
            (low, high), (least, most) = narrow[left.name], _interval(right, narrow, {})
            if op in ("<", "<=", "="):
                high = min(high, most - (op == "<"))
            if op in (">", ">=", "="):
                low = max(low, least + (op == ">"))
            narrow[left.name] = (low, high)
    return narrow


def _comparisons(condition: Expr) -> Iterator[tuple[str, Expr, Expr]]:
    """Comparisons that follow from `condition`, each in both directions."""
    stack, seen = [(condition, True)], set()
    while stack:
        entry = expr, holds = stack.pop()
        if entry in seen:
            continue
        seen.add(entry)
        if expr.op == "not":
            stack.append((expr.args[0], not holds))
        elif expr.op == ("and" if holds else "or"):
            stack += [(arg, holds) for arg in reversed(expr.args)]
        elif expr.op in _MIRRORED:
            op, (left, right) = expr.op if holds else _NEGATED[expr.op], expr.args
            yield from ((op, left, right), (_MIRRORED[op], right, left))


def _interval(expr: Expr, ranges: Mapping[str, Interval], memo: dict[Expr, Interval]) -> Interval:
    if expr.op == "literal":
        low, high = enclosure(expr.value)
        return _tame(math.floor(low), math.ceil(high))
    if expr.op == "variable":
        return _tame(*ranges[expr.name])
    if expr not in memo:
        numbers = [_interval(arg, ranges, memo) for arg in expr.args if arg.type != "bool"]
        memo[expr] = _tame(*_combine(expr.op, numbers))
    return memo[expr]


def _tame(low: Bound, high: Bound) -> Interval:
    """A wider interval with small or infinite bounds, as huge integers do not mix with floats."""
    big = limits.VARIABLE_VALUES
    return (
        -math.inf if low < -big else math.floor(min(low, big)),
        math.inf if high > big else math.ceil(max(high, -big)),
    )


def _combine(op: str, args: list[Interval]) -> Interval:
    lows, highs = zip(*args, strict=True)
    if op == "+":
        return sum(lows), sum(highs)
    if op == "-":
        return lows[0] - highs[1], highs[0] - lows[1]
    if op == "neg":
        return -highs[0], -lows[0]
    if op in ("min", "max"):
        return (min(lows), min(highs)) if op == "min" else (max(lows), max(highs))
    if op in ("ite", "real", "floor", "ceil"):
        return min(lows), max(highs)
    if op == "mod":
        return 0, highs[1] - 1
    if op == "/" and lows[1] >= 1:
        return min(lows[0], 0), max(highs[0], 0)
    if op == "*":
        result = args[0]
        for factor in args[1:]:
            corners = [a * b if a and b else 0 for a in result for b in factor]
            result = _tame(min(corners), max(corners))
        return result
    return _ANYTHING
