"""SMV's values as plain expressions.

A symbol is a number from FIRST_SYMBOL on, and a variable of an enumeration is an expression that
decodes it. Comparisons and assignments see through both, so that engines get only the small codes.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial, reduce
from itertools import pairwise
from typing import Literal

from msgspec import Struct, field

from fairstep.core.errors import Place
from fairstep.model.expressions import FALSE, TRUE, Expr, apply, literal
from fairstep.model.relation import FIRST_SYMBOL

Sort = Literal["Boolean", "integer", "symbolic", "integer or symbolic"]
Faults = Mapping[tuple[Place, str], Expr]  # where there is no value, by place and cause
Span = tuple[Expr, Expr]  # the values from one to the other; both are the same for one value
Codes = tuple[int, ...]  # what a variable's codes 0, 1, ... stand for

ZERO, ONE = literal(0), literal(1)
_HALF = 2**31  # of the number of integers


class Value(Struct, frozen=True):
    """One value or a set of them. Its expressions are total, but mean nothing at its `faults`."""

    sort: Sort
    spans: tuple[Span, ...]
    is_set: bool = False
    faults: Faults = field(default_factory=dict)

    @property
    def expr(self) -> Expr:
        return self.spans[0][0]

    @property
    def faulty(self) -> Expr:
        return some(self.faults.values())


def scalar(sort: Sort, expr: Expr, faults: Faults | None = None) -> Value:
    return Value(sort, ((expr, expr),), False, faults or {})


def merged(*several: Faults) -> Faults:
    several = tuple(filter(None, several))
    if len(several) < 2:
        return several[0] if several else {}
    conditions: dict[tuple[Place, str], list[Expr]] = {}
    for faults in several:
        for key, condition in faults.items():
            conditions.setdefault(key, []).append(condition)
    return {key: some(listed) for key, listed in conditions.items()}


def only_if(guard: Expr, faults: Faults) -> Faults:
    guarded = ((key, every((guard, condition))) for key, condition in faults.items())
    return {key: condition for key, condition in guarded if condition is not FALSE}


def fault(condition: Expr, place: Place, cause: str) -> Faults:
    return {} if condition is FALSE else {(place, cause): condition}


def some(conditions: Iterable[Expr]) -> Expr:
    return apply("or", FALSE, *conditions)


def every(conditions: Iterable[Expr]) -> Expr:
    return apply("and", TRUE, *conditions)


def negated(condition: Expr) -> Expr:
    return condition.args[0] if condition.op == "not" else apply("not", condition)


def either(test: Expr, then: Expr, otherwise: Expr) -> Expr:
    if then is otherwise:
        return then
    if then is TRUE or then is FALSE:
        return some((test, otherwise)) if then is TRUE else every((negated(test), otherwise))
    if otherwise is TRUE or otherwise is FALSE:
        return some((negated(test), then)) if otherwise is TRUE else every((test, then))
    return apply("ite", test, then, otherwise)


def first_of(rows: Sequence[tuple[Expr, Expr]]) -> Expr:
    """The value in the first row whose test holds, or else that in the last.

    Long lists are halved, so that the result is not nested too deep.
    """
    if len(rows) > 48:
        front, back = rows[: len(rows) // 2], rows[len(rows) // 2 :]
        return either(some(test for test, _ in front), first_of(front), first_of(back))
    result = rows[-1][1]
    for test, value in reversed(rows[:-1]):
        result = either(test, value, result)
    return result


def faults_of_first(rows: Sequence[tuple[Value, Faults]]) -> Faults:
    """Those of the tests up to the first that holds, and those in its row."""
    if not any(test.faults or faults for test, faults in rows):
        return {}
    if len(rows) == 1:
        return merged(rows[0][0].faults, only_if(rows[0][0].expr, rows[0][1]))
    front, back = rows[: len(rows) // 2], rows[len(rows) // 2 :]
    passed = negated(some(test.expr for test, _ in front))
    return merged(faults_of_first(front), only_if(passed, faults_of_first(back)))


class Algebra:
    """Operations on integer expressions that know the variables' ranges and enumerations."""

    def __init__(self) -> None:
        self._bounds: dict[Expr, tuple[int, int]] = {}
        self._decoded: dict[Expr, tuple[Expr, Codes]] = {}
        self._equal: dict[tuple[Expr, Expr], Expr] = {}
        self._recoded: dict[Codes, dict[Expr, Expr]] = {}
        self._outside: dict[range | Codes, dict[Expr, Expr]] = {}

    def bounded(self, expr: Expr, low: int, high: int) -> Expr:
        self._bounds[expr] = (low, high)
        return expr

    def decoded(self, code: Expr, codes: Codes) -> Expr:
        """What `code` stands for."""
        starts = [0, *(k for k, (a, b) in enumerate(pairwise(codes), 1) if b != a + 1)]
        rows = []
        for start, end in pairwise([*starts, len(codes)]):
            shifted = apply("+", code, literal(codes[start] - start))
            value = literal(codes[start]) if end == start + 1 else shifted
            rows.append((apply("<", code, literal(end)), value))
        expr = first_of(rows)
        if expr.op != "literal":
            self._decoded[expr] = (code, codes)
        return self.bounded(expr, min(codes), max(codes))

    def bounds(self, expr: Expr) -> tuple[int, int]:
        if expr.op == "literal":
            return int(expr.value), int(expr.value)
        if expr not in self._bounds:
            self._bounds[expr] = self._new_bounds(expr)
        return self._bounds[expr]

    def _new_bounds(self, expr: Expr) -> tuple[int, int]:
        op = expr.op
        lows, highs = zip(*map(self.bounds, expr.args[op == "ite" :]), strict=True)
        if op == "*":
            low = high = 1
            for ends in zip(lows, highs, strict=True):
                products = [a * b for a in (low, high) for b in ends]
                low, high = min(products), max(products)
            return low, high
        if op in ("-", "neg"):
            return (lows[0] - highs[1], highs[0] - lows[1]) if op == "-" else (-highs[0], -lows[0])
        if op == "+":
            return sum(lows), sum(highs)
        return (max if op == "max" else min)(lows), (min if op == "min" else max)(highs)

    def absolute(self, expr: Expr) -> Expr:
        low, high = self.bounds(expr)
        if low >= 0 or high <= 0:
            return expr if low >= 0 else apply("neg", expr)
        return self.bounded(apply("max", expr, apply("neg", expr)), 0, max(high, -low))

    def wrapped(self, op: str, *operands: Expr) -> Expr:
        """A sum, difference or product in 32 bits, where it wraps round as NuSMV's does."""
        exact = apply(op, *operands)
        low, high = self.bounds(exact)
        if low >= -_HALF and high < _HALF:
            return exact
        if len(operands) > 2:
            return reduce(partial(self.wrapped, op), operands)
        rest = apply("mod", apply("+", exact, literal(_HALF)), literal(2 * _HALF))
        return self.bounded(apply("-", rest, literal(_HALF)), -_HALF, _HALF - 1)

    def less(self, left: Expr, right: Expr) -> Expr:
        (low, high), (least, most) = self.bounds(left), self.bounds(right)
        return TRUE if high < least else FALSE if low >= most else apply("<", left, right)

    def divided(self, op: str, left: Expr, right: Expr) -> Expr:
        """The quotient or remainder, truncated towards zero as in C."""
        top, bottom = self.absolute(left), self.absolute(right)
        if self.bounds(bottom)[0] == 0:
            bottom = apply("max", bottom, ONE)
        (low, high), (least, most) = self.bounds(top), self.bounds(bottom)
        is_negative = self.less(left, ZERO)
        if op == "mod":
            size = self.bounded(apply("mod", top, bottom), 0, min(high, most - 1))
        else:
            size = self.bounded(apply("floor", apply("/", top, bottom)), low // most, high // least)
            is_negative = either(self.less(right, ZERO), negated(is_negative), is_negative)
        return either(is_negative, apply("neg", size), size)

    def equal(self, left: Expr, right: Expr) -> Expr:
        if left is right:
            return TRUE
        if left.type == "bool":
            if left.op == "literal" or right.op == "literal":
                test, other = (left, right) if left.op == "literal" else (right, left)
                return other if test is TRUE else negated(other)
            return apply("=", left, right)
        if left.op == "literal" or (right in self._decoded and left not in self._decoded):
            left, right = right, left
        if (left, right) not in self._equal:
            self._equal[left, right] = self._new_equal(left, right)
        return self._equal[left, right]

    def _new_equal(self, left: Expr, right: Expr) -> Expr:
        (low, high), (least, most) = self.bounds(left), self.bounds(right)
        if high < least or most < low:
            return FALSE
        if left in self._decoded:
            code, codes = self._decoded[left]
            inside = negated(self.outside(right, codes))
            return every((inside, apply("=", code, self.recoded(right, codes))))
        if left.op == "ite" and right.op == "literal" and high >= FIRST_SYMBOL:
            test, then, otherwise = left.args
            return either(test, self.equal(then, right), self.equal(otherwise, right))
        return apply("=", left, right)

    def within(self, expr: Expr, span: Span) -> Expr:
        low, high = span
        if low is high:
            return self.equal(expr, low)
        return negated(some((self.less(expr, low), self.less(high, expr))))

    def recoded(self, expr: Expr, codes: Codes) -> Expr:
        """The position of `expr` in `codes`; any position if it is not there."""
        positions = self._recoded.get(codes)
        if positions is None:
            positions = self._recoded[codes] = {literal(c): literal(k) for k, c in enumerate(codes)}

        def position(part: Expr) -> Expr:
            if part not in positions:
                code, own = self._decoded.get(part, (part, ()))
                if part.op == "ite" and not own:
                    found = either(part.args[0], *map(position, part.args[1:]))
                elif own == codes:
                    found = code
                else:
                    tests = [
                        (self.equal(part, literal(c)), literal(k)) for k, c in enumerate(codes)
                    ]
                    found = first_of([row for row in tests if row[0] is not FALSE] or tests[:1])
                positions[part] = found
            return positions[part]

        return position(expr)

    def outside(self, expr: Expr, allowed: range | Codes) -> Expr:
        """Where `expr` has none of the values `allowed`."""
        known = self._outside.setdefault(allowed, {})

        def beyond(part: Expr) -> Expr:
            if part not in known:
                code, own = self._decoded.get(part, (part, ()))
                if part.op == "literal":
                    found = literal(part.value not in allowed)
                elif own:
                    kept = allowed if isinstance(allowed, range) else set(allowed)
                    found = some(
                        apply("=", code, literal(k)) for k, c in enumerate(own) if c not in kept
                    )
                elif part.op == "ite":
                    found = either(part.args[0], *map(beyond, part.args[1:]))
                elif isinstance(allowed, range):
                    found = negated(self.within(part, (literal(allowed[0]), literal(allowed[-1]))))
                else:
                    found = negated(some(self.equal(part, literal(c)) for c in allowed))
                known[part] = found
            return known[part]

        return beyond(expr)
