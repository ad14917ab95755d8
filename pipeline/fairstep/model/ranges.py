"""What a condition says of the ranges of its variables."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import product

from fairstep.core.errors import UnsupportedError
from fairstep.model.expressions import FALSE, ONE, TRUE, ZERO, Expr, apply

Span = tuple[Expr, Expr]  # the least and the greatest value; for a condition, "must" and "may"

_MIRRORED = {"=": "=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}


def conjuncts_of(*conditions: Expr) -> list[Expr]:
    conjuncts, stack, seen = [], list(reversed(conditions)), {TRUE}
    while stack:
        if (expr := stack.pop()) not in seen:
            seen.add(expr)
            if expr.op == "and":
                stack += reversed(expr.args)
            else:
                conjuncts.append(expr)
    return conjuncts


def narrowed(
    bounds: Mapping[str, tuple[int, int]], conjuncts: Iterable[Expr]
) -> tuple[dict[str, tuple[int, int]], list[Expr]]:
    """`bounds` cut by the conjuncts that compare a variable with a constant; and the others."""
    result, others = dict(bounds), []
    for conjunct in conjuncts:
        match _comparison(conjunct):
            case name, op, number if name in result:
                low, high = result[name]
                least = low if op in ("<", "<=") else number + (op == ">")
                most = high if op in (">", ">=") else number - (op == "<")
                result[name] = max(low, least), min(high, most)
            case _:
                others.append(conjunct)
    return result, others


def _comparison(expr: Expr) -> tuple[str, str, int] | None:
    if expr.op == "variable":
        return expr.name, "=", 1
    if expr.op == "not" and expr.args[0].op == "variable":
        return expr.args[0].name, "=", 0
    if expr.op in _MIRRORED:
        for op, (left, right) in ((expr.op, expr.args), (_MIRRORED[expr.op], expr.args[::-1])):
            if left.op == "variable" and right.op == "literal" and isinstance(right.value, int):
                return left.name, op, int(right.value)
    return None


def may_hold(condition: Expr, spans: Mapping[Expr, Span]) -> Expr:
    """False only where no values of the variables in `spans` make `condition` true."""
    try:
        return (_Spans(spans).of(condition) or (FALSE, TRUE))[1]
    except UnsupportedError:  # the result is nested too deeply
        return TRUE


class _Spans:
    """Interval arithmetic, on expressions. None stands for a number with no known bounds."""

    def __init__(self, spans: Mapping[Expr, Span]) -> None:
        self._given = spans
        self._known: dict[Expr, Span | None] = {}

    def of(self, expr: Expr) -> Span | None:
        if not expr.args:
            return self._given.get(expr, (expr, expr))
        if expr not in self._known:
            found = [self.of(arg) for arg in expr.args]
            spans = [span for span in found if span]
            result = _apply(expr, spans) if len(spans) == len(found) else None
            self._known[expr] = result or ((FALSE, TRUE) if expr.type == "bool" else None)
        return self._known[expr]


def _apply(expr: Expr, spans: list[Span]) -> Span | None:
    op, (lows, highs) = expr.op, zip(*spans, strict=True)
    if lows == highs:
        exact = expr if lows == expr.args else apply(op, *lows)
        return exact, exact
    if op in ("and", "or", "+", "min", "max", "floor", "ceil", "round", "real"):
        return apply(op, *lows), apply(op, *highs)
    if op in ("not", "neg"):
        return apply(op, *highs), apply(op, *lows)
    if op in ("-", ">", ">="):
        return apply(op, lows[0], highs[1]), apply(op, highs[0], lows[1])
    if op in ("<", "<="):
        return apply(op, highs[0], lows[1]), apply(op, lows[0], highs[1])
    if op in ("=", "!="):
        must, may = _equal(*spans)
        return (must, may) if op == "=" else (apply("not", may), apply("not", must))
    if op == "ite":
        return _either(*spans)
    if op == "*" or (op == "/" and lows[1] is highs[1]):
        span = spans[0]
        for other in spans[1:]:
            corners = dict.fromkeys(apply(op, *corner) for corner in product(span, other))
            span = apply("min", *corners), apply("max", *corners)
        return span
    return (ZERO, apply("-", highs[1], ONE)) if op == "mod" else None


def _equal(left: Span, right: Span) -> Span:
    at_most = "=>" if left[0].type == "bool" else "<="
    return (
        apply("and", apply(at_most, left[1], right[0]), apply(at_most, right[1], left[0])),
        apply("and", apply(at_most, left[0], right[1]), apply(at_most, right[0], left[1])),
    )


def _either(test: Span, then: Span, otherwise: Span) -> Span:
    joins = ("and", "or") if then[0].type == "bool" else ("min", "max")
    low, high = (
        apply("ite", test[0], a, b if test[0] is test[1] else apply("ite", test[1], both, b))
        for join, a, b in zip(joins, then, otherwise, strict=True)
        for both in [apply(join, a, b)]
    )
    return low, high
