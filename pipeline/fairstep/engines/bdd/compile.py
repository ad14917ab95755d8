"""Expressions as BDDs.

Integers are bit vectors, so wide ranges cost little. Reals, and the operators that have no
circuit here, are split into cases and computed exactly by `operators.STRICT`.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import reduce

from fairstep.core import limits
from fairstep.core.errors import UnsupportedError
from fairstep.engines.bdd.arithmetic import Arithmetic, Number
from fairstep.engines.bdd.manager import Bdd, Manager
from fairstep.model.expressions import Expr, apply, literal
from fairstep.model.operators import STRICT, UndefinedError, Value

Cases = dict[Value, Bdd]
_PARTIAL = ("/", "mod", "pow", "log")
_MOST_PAIRS = 50 * limits.REAL_VALUES


class Compiler:
    """Results are arbitrary where the expression is `undefined`, or a variable out of range."""

    def __init__(self, manager: Manager) -> None:
        self._m = manager
        self.arithmetic = Arithmetic(manager)
        self.conditions: dict[Expr, Bdd] = {}  # the caller enters the variables in these two
        self.numbers: dict[Expr, Number] = {}
        self._cases: dict[Expr, Cases] = {}
        self._undefined: dict[Expr, Bdd] = {}

    def condition(self, expr: Expr) -> Bdd:
        if expr not in self.conditions:
            self.conditions[expr] = self._condition(expr)
        return self.conditions[expr]

    def number(self, expr: Expr) -> Number:
        if expr not in self.numbers:
            self.numbers[expr] = self._number(expr)
        return self.numbers[expr]

    def undefined(self, expr: Expr) -> Bdd:
        """Where `expressions.evaluate` raises."""
        if not expr.args:
            return self._m.false
        if expr not in self._undefined:
            self._undefined[expr] = self._find_undefined(expr)
        return self._undefined[expr]

    def _condition(self, expr: Expr) -> Bdd:
        m, op, args = self._m, expr.op, expr.args
        if op == "literal":
            return m.true if expr.value else m.false
        if args[0].type != "bool":
            return self._comparison(op, *args)
        operands = [self.condition(arg) for arg in args]
        if op in ("and", "or"):
            return m.all_of(operands) if op == "and" else m.any_of(operands)
        if op == "ite":
            return m.ite(*operands)
        if op == "not":
            return ~operands[0]
        return operands[0].equiv(operands[1] if op == "=" else ~operands[1])

    def _comparison(self, op: str, left: Expr, right: Expr) -> Bdd:
        if op in (">", "<="):
            return self._comparison("<" if op == ">" else ">=", right, left)
        if op in (">=", "!="):
            return ~self._comparison("<" if op == ">=" else "=", left, right)
        if left.type == right.type == "int":
            compare = self.arithmetic.less if op == "<" else self.arithmetic.equal
            return compare(self.number(left), self.number(right))
        if op == "<" and left.type == "int" and right.op == "literal":
            return self._comparison(op, left, literal(math.ceil(right.value)))
        if op == "<" and right.type == "int" and left.op == "literal":
            return self._comparison(op, literal(math.floor(left.value)), right)
        return self._combine(op, self.cases(left), self.cases(right)).get(True, self._m.false)

    def _number(self, expr: Expr) -> Number:
        a, op, args = self.arithmetic, expr.op, expr.args
        if op == "literal":
            return a.constant(int(expr.value))
        if op == "ite":
            return a.choose(self.condition(args[0]), self.number(args[1]), self.number(args[2]))
        if op == "neg":
            return a.subtract(a.constant(0), self.number(args[0]))
        if op in ("floor", "ceil", "round") and args[0].type == "int":
            return self.number(args[0])
        if op == "mod" and _divides_by_constant(expr):
            return a.divide(self.number(args[0]), int(args[1].value))[1]
        if op == "floor" and args[0].op == "/" and _divides_by_constant(args[0]):
            return a.divide(self.number(args[0].args[0]), int(args[0].args[1].value))[0]
        circuits = {
            "+": a.add,
            "-": a.subtract,
            "*": a.multiply,
            "min": a.minimum,
            "max": a.maximum,
        }
        if op in circuits:
            return reduce(circuits[op], [self.number(arg) for arg in args])
        return a.from_cases([(int(value), where) for value, where in self._operate(expr).items()])

    def cases(self, expr: Expr) -> Cases:
        """Each value of a numeric expression, with where it takes it."""
        if expr.op == "literal":
            return {expr.value: self._m.true}
        if expr.type == "real":
            return self._operate(expr)
        return self._collect(self.arithmetic.cases(self.number(expr)))

    def _operate(self, expr: Expr) -> Cases:
        if expr not in self._cases:
            self._cases[expr] = self._apply_to_cases(expr)
        return self._cases[expr]

    def _apply_to_cases(self, expr: Expr) -> Cases:
        op, args = expr.op, expr.args
        if op == "ite":
            condition = self.condition(args[0])
            return self._collect(
                (STRICT["real"](value), where & side)
                for side, arg in ((condition, args[1]), (~condition, args[2]))
                for value, where in self.cases(arg).items()
            )
        operands = [self.cases(arg) for arg in args]
        if len(operands) == 1:
            return self._collect((STRICT[op](value), where) for value, where in operands[0].items())
        result = reduce(lambda left, right: self._combine(op, left, right), operands)
        # `pow` tells an integer from a real with an integer's value.
        return {STRICT["real"](v): w for v, w in result.items()} if expr.type == "real" else result

    def _combine(self, op: str, left: Cases, right: Cases) -> Cases:
        if len(left) * len(right) > _MOST_PAIRS:
            raise _too_many_values()
        false, results = self._m.false, []
        for x, where_x in left.items():
            self._m.spend(len(right))
            for y, where_y in right.items():
                if (both := where_x & where_y) == false:
                    continue
                try:
                    results.append((STRICT[op](x, y), both))
                except UndefinedError:
                    continue
                if both == where_x:
                    break
                if len(results) > 4 * limits.REAL_VALUES:
                    raise _too_many_values()
        return self._collect(results)

    def _collect(self, cases: Iterable[tuple[Value, Bdd]]) -> Cases:
        result: Cases = {}
        for value, where in cases:
            self._m.spend(5)
            if where != self._m.false:
                result[value] = result[value] | where if value in result else where
                if len(result) > limits.REAL_VALUES:
                    raise _too_many_values()
        return result

    def _find_undefined(self, expr: Expr) -> Bdd:
        m, op, args = self._m, expr.op, expr.args
        parts = [self.undefined(arg) for arg in args]
        undefined = m.any_of(parts)
        if op in _PARTIAL and not _divides_by_constant(expr):
            return undefined | ~m.any_of(self._operate(expr).values())
        if undefined == m.false:
            return undefined
        if op == "ite":
            return parts[0] | m.ite(self.condition(args[0]), parts[1], parts[2])
        if op in ("and", "or"):
            for arg, part in zip(args, parts, strict=True):
                undefined &= part | self.condition(arg if op == "and" else apply("not", arg))
        return undefined


def _divides_by_constant(expr: Expr) -> bool:
    if expr.op not in ("/", "mod"):
        return False
    dividend, divisor = expr.args
    return dividend.type == divisor.type == "int" and divisor.op == "literal" and divisor.value > 0


def _too_many_values() -> UnsupportedError:
    return UnsupportedError(
        f"an expression with /, mod, pow or log takes more than {limits.REAL_VALUES:,} values",
        remedy="narrow the ranges of its variables",
    )
