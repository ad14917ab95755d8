"""Finite ranges for integer variables that lack a bound, by interval analysis.

A range holds all initial values. Beyond that, no verdict rests on it: an update that leaves it is
an error in a reachable state, like any other out of range.
"""

from __future__ import annotations

import math
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping, Sequence

from fairstep.core import limits
from fairstep.model.expressions import Expr, subexpressions
from fairstep.model.program import Command
from fairstep.stages.read.jani.declarations import Bound, Declaration

Interval = tuple[Bound, Bound]

_ANYTHING = (-math.inf, math.inf)
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=", "!=": "!="}
_NEGATED = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "=": "!=", "!=": "="}


def finite_ranges(
    variables: Sequence[Declaration], initial: Expr, commands: Iterable[Command]
) -> dict[str, tuple[int, int]]:
    declared = {v.expr.name: (v.low, v.high) for v in variables}
    unbounded = [v for v in variables if v.low == -math.inf or v.high == math.inf]
    ranges = dict(declared)
    if unbounded:
        start = _narrowed(initial, declared)
        for v in unbounded:
            low, high = start[v.expr.name]
            if low == -math.inf or high == math.inf:
                remedy = f"give '{v.node.name()}' both bounds, or an initial value"
                v.node.refuse("integers that can start at any value", remedy)
            if low > high:  # no state is initial, which shows in any part of the declared range
                low = high = low if v.high == math.inf else high
            ranges[v.expr.name] = (low, high)
        _widen(ranges, {v.expr.name: declared[v.expr.name] for v in unbounded}, list(commands))
    return {name: (int(low), int(high)) for name, (low, high) in ranges.items()}


def _widen(ranges: dict[str, Interval], free: dict[str, Interval], commands: list[Command]) -> None:
    """Grow the `free` ranges until no update leaves them, or they reach their cap."""
    updates = [
        (command.guard, name, value)
        for command in commands
        for branch in command.branches
        for name, value in branch.assignments
        if name in free
    ]
    parts = subexpressions(*(e for guard, _, value in updates for e in (guard, value)))
    numbers = [abs(int(part.value)) for part in parts if part.op == "literal"]
    numbers += [abs(int(bound)) for name in free for bound in ranges[name]]
    cap = min(max(limits.UNBOUNDED_INTEGER, _round_up(2 * max(numbers))), 2**60)
    changed = True
    while changed:
        changed = False
        for guard, name, value in updates:
            (low, high), (least, most) = ranges[name], free[name]
            wanted = _interval(value, _narrowed(guard, ranges), {})
            if wanted[0] < low:
                low = min(low, max(-_round_up(min(-wanted[0], cap)), least))
            if wanted[1] > high:
                high = max(high, min(_round_up(min(wanted[1], cap)), most))
            changed |= (low, high) != ranges[name]
            ranges[name] = (low, high)


def _round_up(bound: Bound) -> int:
    """To 2^k - 1, so that a counter needs few rounds."""
    return (1 << math.ceil(max(bound, 0)).bit_length()) - 1


def _narrowed(condition: Expr, ranges: dict[str, Interval]) -> Mapping[str, Interval]:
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
    if not expr.args:
        return _tame(*ranges[expr.name]) if expr.name else _tame(expr.value, expr.value)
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
