"""Expressions as BDDs.

Integers are bit vectors, so wide ranges cost little. Reals, and the operators that have no circuit
here, are split into cases. An operation that is costly either way is encoded only for the values
that its variables have in the states in `focus`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import partial, reduce
from operator import and_
from typing import TypeVar

from fairstep.engines.bdd.arithmetic import Arithmetic, Number, is_cheap_product, is_cheap_quotient
from fairstep.engines.bdd.cases import Cases, collect, operate
from fairstep.engines.bdd.manager import Bdd, Conjoin, Manager
from fairstep.engines.bdd.ratios import NoRatioError, Ratios
from fairstep.model.expressions import ZERO, Expr, apply, subexpressions, variables_in
from fairstep.model.operators import STRICT

T = TypeVar("T")

FEW_CASES = 2**12  # up to which an operation is computed for all values of its operands
SLACK_BITS = 6  # low bits that a focus leaves open, as the values nearby tend to come next
NODE_WORK = 15  # of the Python for one operator


class Compiler:
    """Results are arbitrary where the expression is `undefined`, or a variable out of range.

    They are also arbitrary outside `covered`, if `focused` grew while they were asked for.
    """

    def __init__(self, manager: Manager, bits: Mapping[str, tuple[str, ...]]) -> None:
        self._m, self._bits = manager, bits
        self.arithmetic = Arithmetic(manager)
        self._ratios = Ratios(self.arithmetic, self.condition, self.number)
        self.conditions: dict[Expr, Bdd] = {}  # the caller enters the variables in these two
        self.numbers: dict[Expr, Number] = {}
        self._cases: dict[Expr, Cases] = {}
        self._undefined: dict[Expr, Bdd] = {}
        self._sizes: dict[Expr, int] = {}
        self._focus = self.covered = manager.true
        self._local: set[Expr] = set()  # those with a result that depends on the focus
        self.focused = 0
        self.conjoin: Conjoin = and_

    def focus(self, states: Bdd) -> bool:
        """From now on be exact on `states` at least. Whether that voids the local results."""
        if states == self._focus:
            return False
        for table in (self.conditions, self.numbers, self._cases, self._undefined):
            for expr in self._local:
                table.pop(expr, None)
        self._focus, self.covered, self._local = states, self._m.true, set()
        return True

    def condition(self, expr: Expr) -> Bdd:
        return self._memo(self.conditions, expr, self._condition)

    def number(self, expr: Expr) -> Number:
        return self._memo(self.numbers, expr, self._number)

    def undefined(self, expr: Expr) -> Bdd:
        """Where `expressions.evaluate` raises."""
        if not expr.args:
            return self._m.false
        return self._memo(self._undefined, expr, self._find_undefined)

    def _operate(self, expr: Expr) -> Cases:
        return self._memo(self._cases, expr, self._apply_to_cases)

    def _memo(self, table: dict[Expr, T], expr: Expr, make: Callable[[Expr], T]) -> T:
        if expr in table:
            self.focused += expr in self._local
            return table[expr]
        self._m.spend(NODE_WORK)
        before = self.focused
        table[expr] = result = make(expr)
        if self.focused > before:
            self._local.add(expr)
        return result

    def _scope(self, expr: Expr) -> Bdd:
        """The values that the variables of `expr` have in the focus, and some nearby."""
        m = self._m
        registers = [self._bits[name] for name in variables_in(expr) if name in self._bits]
        slack = SLACK_BITS // max(len(registers), 1)
        kept = {bit for bits in registers for bit in bits[: max(len(bits) - slack, 0)]}
        scope = m.exists(sorted(m.support(self._focus) - kept), self._focus)
        self.covered &= scope
        self.focused += 1
        return scope

    def _size(self, expr: Expr) -> int:
        """At least the number of cases that splitting `expr` goes through."""
        if expr not in self._sizes:
            parts = (e for e in subexpressions(expr) if e.op == "variable")
            most = math.prod(2 if e.type == "bool" else self.number(e).values for e in parts)
            sizes = [self._values(arg) for arg in expr.args if arg.type != "bool"]
            self._sizes[expr] = min(most, sum(sizes) if expr.op == "ite" else math.prod(sizes))
        return self._sizes[expr]

    def _values(self, expr: Expr) -> int:
        if expr.type != "int":
            return self._size(expr)
        before, values = self.focused, self.number(expr).values
        return values if self.focused == before else FEW_CASES + 1

    def _condition(self, expr: Expr) -> Bdd:
        m, op, args = self._m, expr.op, expr.args
        if op == "literal":
            return m.true if expr.value else m.false
        if args[0].type != "bool":
            return self._comparison(expr)
        operands = [self.condition(arg) for arg in args]
        if op in ("and", "or"):
            if op == "and":
                return m.all_of(operands, self.conjoin)
            return ~m.all_of((~f for f in operands), self.conjoin)
        if op == "ite":
            return m.ite(*operands)
        if op == "not":
            return ~operands[0]
        return operands[0].equiv(operands[1] if op == "=" else ~operands[1])

    def _comparison(self, expr: Expr) -> Bdd:
        if (sides := self._as_integers(expr)) is None:
            return self._operate(expr).get(True, self._m.false)
        op, (left, right) = expr.op, sides
        if op in ("=", "!="):
            holds = self.arithmetic.equal(left, right)
        else:
            holds = self.arithmetic.less(*(sides if op in ("<", ">=") else sides[::-1]))
        return ~holds if op in ("!=", ">=", "<=") else holds

    def _as_integers(self, comparison: Expr) -> tuple[Number, Number] | None:
        """Integers that compare as its operands do, unless cases serve better."""
        op, (left, right) = comparison.op, comparison.args
        if left.type == right.type == "int":
            first, second = self._operands(comparison)
            return first, second
        for side, other, up in ((right, left, ("<", ">=")), (left, right, (">", "<="))):
            is_bound = side.op == "literal" and isinstance(side.value, Fraction)
            if is_bound and other.type == "int" and op not in ("=", "!="):
                bound = self.arithmetic.constant(
                    int(STRICT["ceil" if op in up else "floor"](side.value))
                )
                return (self.number(left), bound) if side is right else (bound, self.number(right))
        if self._size(comparison) > FEW_CASES // 16:
            with suppress(NoRatioError):
                return self._ratios.crossed(left, right)
        return None

    def _number(self, expr: Expr) -> Number:
        a, op, args = self.arithmetic, expr.op, expr.args
        if op == "literal":
            return a.constant(int(expr.value))
        if op == "ite":
            return a.choose(self.condition(args[0]), self.number(args[1]), self.number(args[2]))
        if op == "neg":
            return a.negate(self.number(args[0]))
        if op in ("floor", "ceil", "round") and args[0].type == "int":
            return self.number(args[0])
        if op == "mod" and _divides_by_constant(expr):
            return self._divide(expr)[1]
        if op == "floor" and args[0].op == "/" and _divides_by_constant(args[0]):
            return self._divide(args[0])[0]
        circuits: dict[str, Callable[[Number, Number], Number]] = {
            "+": a.add,
            "-": a.subtract,
            "*": partial(self._multiply, expr),
            "min": a.minimum,
            "max": a.maximum,
        }
        if op in circuits:
            return reduce(circuits[op], self._operands(expr))
        return a.from_cases([(int(value), where) for value, where in self._operate(expr).items()])

    def _operands(self, expr: Expr) -> list[Number]:
        """A circuit on wide variables is small only if their bits alternate."""
        numbers = [self.number(arg) for arg in expr.args]
        if sum(number.values > FEW_CASES for number in numbers) < 2:
            return numbers
        registers = (self._bits.get(name, ()) for name in variables_in(expr))
        spans = [
            sorted(map(self._m.level, bits)) for bits in registers if 2 ** len(bits) > FEW_CASES
        ]
        if not spans or max(span[0] for span in spans) <= min(span[-1] for span in spans):
            return numbers
        scope = self._scope(expr)
        return [self.arithmetic.within(number, scope) for number in numbers]

    def _multiply(self, expr: Expr, x: Number, y: Number) -> Number:
        if not is_cheap_product(x, y):
            scope = self._scope(expr)
            x, y = self.arithmetic.within(x, scope), self.arithmetic.within(y, scope)
        return self.arithmetic.multiply(x, y)

    def _divide(self, expr: Expr) -> tuple[Number, Number]:
        dividend, divisor = self.number(expr.args[0]), int(expr.args[1].value)
        if not is_cheap_quotient(dividend, divisor):
            dividend = self.arithmetic.within(dividend, self._scope(expr))
        return self.arithmetic.divide(dividend, divisor)

    def _split(self, expr: Expr, scope: Bdd) -> Cases:
        if expr.op == "literal":
            return {expr.value: scope}
        if expr.type == "int":
            return collect(self._m, self.arithmetic.cases(self.number(expr), scope))
        return collect(self._m, ((v, where & scope) for v, where in self._operate(expr).items()))

    def _apply_to_cases(self, expr: Expr) -> Cases:
        m, op, args = self._m, expr.op, expr.args
        scope = self._scope(expr) if self._size(expr) > FEW_CASES else m.true
        if op == "ite":
            condition = self.condition(args[0])
            sides = (
                self._split(args[1], scope & condition),
                self._split(args[2], scope & ~condition),
            )
            result = collect(m, (case for side in sides for case in side.items()))
        elif len(args) == 1:
            result = operate(m, op, self._split(args[0], scope))
        else:
            result = reduce(partial(operate, m, op), [self._split(arg, scope) for arg in args])
        # `pow` tells an integer from a real with an integer's value.
        return {STRICT["real"](v): w for v, w in result.items()} if expr.type == "real" else result

    def _find_undefined(self, expr: Expr) -> Bdd:
        m, op, args = self._m, expr.op, expr.args
        parts = [self.undefined(arg) for arg in args]
        undefined = m.any_of(parts)
        if op in ("pow", "log", "agreed") or (op != "ite" and any(map(_may_be_irrational, args))):
            return undefined | ~m.any_of(self._operate(expr).values())
        if op in ("/", "mod"):
            return undefined | self.condition(apply("=" if op == "/" else "<=", args[1], ZERO))
        if undefined == m.false:
            return undefined
        if op == "ite":
            return parts[0] | m.ite(self.condition(args[0]), parts[1], parts[2])
        if op in ("and", "or"):
            for arg, part in zip(args, parts, strict=True):
                undefined &= part | self.condition(arg if op == "and" else apply("not", arg))
        return undefined


def _divides_by_constant(expr: Expr) -> bool:
    dividend, divisor = expr.args
    return dividend.type == divisor.type == "int" and divisor.op == "literal" and divisor.value > 0


def _may_be_irrational(expr: Expr) -> bool:
    """If so, even a comparison with it can be undecided."""
    return expr.type == "real" and any(
        e.op in ("pow", "log") or not isinstance(e.value, int | Fraction)
        for e in subexpressions(expr)
    )
