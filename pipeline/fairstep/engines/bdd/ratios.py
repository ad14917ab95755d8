"""Rational expressions as a numerator and a denominator, with no division.

A probability such as `r/(r+b)` takes a million values over two ranges of a thousand. But all that
a model asks is its sign, and whether it sums to 1 with the others.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import reduce

from fairstep.engines.bdd.arithmetic import Arithmetic, Number, is_cheap_product
from fairstep.engines.bdd.manager import Bdd
from fairstep.model.expressions import Expr

Ratio = tuple[Number, Number]  # the denominator is positive wherever the value is defined


class NoRatioError(Exception):
    """The expression has another operator, or needs a costly product."""


class Ratios:
    def __init__(
        self,
        arithmetic: Arithmetic,
        condition: Callable[[Expr], Bdd],
        number: Callable[[Expr], Number],
    ) -> None:
        self._a, self._condition, self._number = arithmetic, condition, number
        self._one = arithmetic.constant(1)

    def crossed(self, left: Expr, right: Expr) -> tuple[Number, Number]:
        """Two integers that compare as `left` and `right` do."""
        known: dict[Expr, Ratio] = {}
        return self._aligned(self._ratio(left, known), self._ratio(right, known))

    def _ratio(self, expr: Expr, known: dict[Expr, Ratio]) -> Ratio:
        if expr not in known:
            top, bottom = self._built(expr, known)
            known[expr] = (self._one, self._one) if _same(top, bottom) else (top, bottom)
        return known[expr]

    def _built(self, expr: Expr, known: dict[Expr, Ratio]) -> Ratio:
        a, op = self._a, expr.op
        if expr.type == "int":
            return self._number(expr), self._one
        if op == "literal" and isinstance(expr.value, Fraction):
            return a.constant(expr.value.numerator), a.constant(expr.value.denominator)
        if op not in ("real", "ite", "neg", "+", "-", "*", "/"):
            raise NoRatioError
        ratios = [self._ratio(arg, known) for arg in expr.args if arg.type != "bool"]
        if op == "ite":
            return self._chosen(self._condition(expr.args[0]), *ratios)
        if op == "neg":
            return a.negate(ratios[0][0]), ratios[0][1]
        if op == "/":
            top, bottom = ratios[1]
            ratios[1] = (bottom, top)
            if top.low < 0:
                negative = a.less(top, a.constant(0))
                ratios[1] = self._chosen(negative, (a.negate(bottom), a.negate(top)), ratios[1])
        return reduce(lambda x, y: self._combined(op, x, y), ratios)

    def _chosen(self, condition: Bdd, x: Ratio, y: Ratio) -> Ratio:
        return self._a.choose(condition, x[0], y[0]), self._a.choose(condition, x[1], y[1])

    def _combined(self, op: str, x: Ratio, y: Ratio) -> Ratio:
        if op in "*/":
            return self._product(x[0], y[0]), self._product(x[1], y[1])
        top = (self._a.add if op == "+" else self._a.subtract)(*self._aligned(x, y))
        return top, x[1] if _same(x[1], y[1]) else self._product(x[1], y[1])

    def _aligned(self, x: Ratio, y: Ratio) -> tuple[Number, Number]:
        """The numerators over a common denominator."""
        if _same(x[1], y[1]):
            return x[0], y[0]
        return self._product(x[0], y[1]), self._product(y[0], x[1])

    def _product(self, x: Number, y: Number) -> Number:
        if not is_cheap_product(x, y):
            raise NoRatioError
        return self._a.multiply(x, y)


def _same(x: Number, y: Number) -> bool:
    width = max(len(x.bits), len(y.bits))
    return x.widened(width) == y.widened(width)
