"""Evaluates expressions on many states at once, exactly."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from fairstep.model.circuit import LARGEST, Bounds, Circuit, Column, Slot, distinct, narrowest
from fairstep.model.expressions import Expr, evaluate
from fairstep.model.operators import UndefinedError, Value
from fairstep.model.table import Indices

UNDEFINED = -LARGEST - 1  # other results are clamped to ± LARGEST

_COMPARISONS = ("=", "!=", "<", "<=", ">", ">=")
_MOST_BITS = 512  # of a number in the circuit
_REMEMBERED = 2**18  # values of one expression that is evaluated row by row


class _Ratio(NamedTuple):
    """Means `top / bottom` where `undefined` is false. `bottom` is positive everywhere."""

    top: Slot
    bottom: Slot
    undefined: Slot


class Evaluator:
    """Boolean and integer expressions, over variables that stay within their `bounds`.

    NumPy computes integers, and reals as pairs of them. What needs a power or a logarithm is
    evaluated in Python, once for each distinct combination of the operands that NumPy gives.
    """

    def __init__(self, roots: Sequence[Expr], bounds: Mapping[str, Bounds]) -> None:
        compiler = _Compiler(bounds)
        self._circuit = c = compiler.circuit
        self._roots = [compiler.root(root) for root in roots]
        c.keep(slot for root in self._roots for slot in root)
        self.variables = list(c.inputs)
        self.bounds = [c.bounds[root.top] for root in self._roots]
        self.is_total = [root.undefined == c.zero for root in self._roots]
        self.width = len(self._roots) + len(c)  # values held for each state

    def results(self, columns: Mapping[str, Column]) -> list[tuple[Column, Column | None]]:
        """Each expression's values, and where it has none. A constant has no dimension."""
        slots, never = self._circuit.run(columns), self._circuit.zero
        return [(slots[top], None if bad == never else slots[bad]) for top, _, bad in self._roots]

    def __call__(self, columns: Mapping[str, Column], size: int) -> Indices:
        """A row for each expression: its values, with 0 and 1 for Booleans, or `UNDEFINED`."""
        rows = np.empty((len(self._roots), size), np.int64)
        for row, (value, undefined) in zip(rows, self.results(columns), strict=True):
            row[:] = value
            if undefined is not None:
                np.copyto(row, UNDEFINED, where=undefined != 0)
        return rows


def values_of(
    expr: Expr, columns: Mapping[str, Column], bounds: Mapping[str, Bounds], size: int
) -> tuple[Indices, list[Value | None]]:
    """For an expression of any type: a code for each row, and each code's value if it has one."""
    compiler = _Compiler(bounds)
    rowwise = _Rowwise(expr, compiler.leaves(expr))
    compiler.circuit.keep(rowwise.operands)
    slots = compiler.circuit.run(columns)
    return rowwise.values([slots[operand] for operand in rowwise.operands], size)


class _Compiler:
    def __init__(self, bounds: Mapping[str, Bounds]) -> None:
        self._given, self.circuit = bounds, Circuit()
        self._done: dict[Expr, _Ratio | None] = {}  # None where NumPy cannot compute it

    def root(self, expr: Expr) -> _Ratio:
        c = self.circuit
        if ratio := self._compile(expr):
            top = ratio.top
            if narrowest(*c.bounds[top]) is np.object_:
                top = c.arithmetic("min", top, c.constant(LARGEST))
                top = c.arithmetic("max", top, c.constant(-LARGEST))
            return ratio._replace(top=top)
        rowwise = _Rowwise(expr, self.leaves(expr))
        top = c.step(expr, (UNDEFINED, LARGEST), rowwise, *rowwise.operands)
        return _Ratio(top, c.one, c.step("lacks", (0, 1), partial(np.equal, UNDEFINED), top))

    def leaves(self, root: Expr) -> dict[Expr, _Ratio]:
        """The largest parts of `root` that NumPy computes, and that are always defined."""
        leaves: dict[Expr, _Ratio] = {}
        stack, seen = [root], set()
        while stack:
            if (expr := stack.pop()).op != "literal" and expr not in seen:
                seen.add(expr)
                if (ratio := self._compile(expr)) and ratio.undefined == self.circuit.zero:
                    leaves[expr] = ratio
                else:
                    stack += expr.args
        return leaves

    def _compile(self, expr: Expr) -> _Ratio | None:
        if expr not in self._done:
            ratio, bounds = self._translate(expr), self.circuit.bounds
            ends = bounds[ratio.top] + bounds[ratio.bottom] if ratio else (0,)
            self._done[expr] = ratio if max(map(int.bit_length, ends)) <= _MOST_BITS else None
        return self._done[expr]

    def _translate(self, expr: Expr) -> _Ratio | None:
        c, op = self.circuit, expr.op
        if op == "variable":
            bounds = (0, 1) if expr.type == "bool" else self._given[expr.name]
            return _Ratio(c.input(expr.name, bounds), c.one, c.zero)
        if op == "literal":
            if not isinstance(value := expr.value, int | Fraction):
                return None
            return _Ratio(c.constant(int(value.numerator)), c.constant(value.denominator), c.zero)
        compiled = [self._compile(arg) for arg in expr.args]
        args = [ratio for ratio in compiled if ratio]
        if len(args) < len(compiled):
            return None
        if op in ("and", "or"):
            return self._connective(op, args)
        if op == "ite":
            test, then, otherwise = args
            top, bottom, undefined = map(partial(c.choose, test.top), then, otherwise)
            return _Ratio(top, bottom, c.any(test.undefined, undefined))
        if op in ("not", "neg", "real", "floor", "ceil", "round"):
            return self._unary(op, args[0])
        if op in (*_COMPARISONS, "+", "-", "*", "/", "mod", "min", "max"):
            return reduce(partial(self._binary, op), args)
        return None

    def _connective(self, op: str, args: Sequence[_Ratio]) -> _Ratio:
        """An undefined operand is harmless where another one decides the result."""
        c = self.circuit
        if op == "and":
            value = undecided = c.all(*(c.any(a.top, a.undefined) for a in args))
        else:
            value = c.any(*(c.all(a.top, c.negation(a.undefined)) for a in args))
            undecided = c.negation(value)
        return _Ratio(value, c.one, c.all(undecided, c.any(*(a.undefined for a in args))))

    def _unary(self, op: str, a: _Ratio) -> _Ratio:
        c, do = self.circuit, self.circuit.arithmetic
        if op == "not":
            return a._replace(top=c.negation(a.top))
        if op == "neg":
            return a._replace(top=do("-", c.zero, a.top))
        if op == "real" or a.bottom == c.one:
            return a
        top, bottom = a.top, a.bottom
        if op == "ceil":
            top = do("+", top, do("-", bottom, c.one))
        elif op == "round":
            top, bottom = do("+", do("+", top, top), bottom), do("+", bottom, bottom)
        return _Ratio(do("//", top, bottom), c.one, a.undefined)

    def _binary(self, op: str, a: _Ratio, b: _Ratio) -> _Ratio:
        c, do = self.circuit, self.circuit.arithmetic
        undefined = c.any(a.undefined, b.undefined)
        if op == "*":
            return _Ratio(do("*", a.top, b.top), do("*", a.bottom, b.bottom), undefined)
        left, right, bottom = self._aligned(a, b)
        if op in _COMPARISONS:
            return _Ratio(c.compare(op, left, right), c.one, undefined)
        if op not in ("/", "mod"):
            return _Ratio(do(op, left, right), bottom, undefined)
        if op == "/":
            negative = c.compare("<", right, c.zero)
            left, right = (c.choose(negative, do("-", c.zero, x), x) for x in (left, right))
        if c.bounds[right][0] <= 0:
            undefined = c.any(undefined, c.compare("<=", right, c.zero))
            right = do("max", right, c.one)
        if op == "mod":
            return _Ratio(do("mod", left, right), c.one, undefined)
        return _Ratio(left, right, undefined)

    def _aligned(self, a: _Ratio, b: _Ratio) -> tuple[Slot, Slot, Slot]:
        """Both tops over a common bottom, and that bottom."""
        c, do = self.circuit, self.circuit.arithmetic
        if a.bottom == b.bottom:
            return a.top, b.top, a.bottom
        (first, high), (second, higher) = c.bounds[a.bottom], c.bounds[b.bottom]
        shared = c.constant(math.gcd(first, second) if (first, second) == (high, higher) else 1)
        for_a, for_b = do("//", b.bottom, shared), do("//", a.bottom, shared)
        return do("*", a.top, for_a), do("*", b.top, for_b), do("*", a.bottom, for_a)


class _Rowwise:
    """An expression as a function of the tops and bottoms of its `leaves`."""

    def __init__(self, expr: Expr, leaves: Mapping[Expr, _Ratio]) -> None:
        self._expr, self._leaves = expr, leaves
        self.operands = [slot for ratio in leaves.values() for slot in ratio[:2]]
        self._known: dict[tuple[int, ...], Value | None] = {}

    def __call__(self, *operands: Column) -> Indices:
        codes, values = self.values(operands, max((o.size for o in operands), default=1))
        clamped = [UNDEFINED if v is None else max(-LARGEST, min(LARGEST, v)) for v in values]
        return np.array(clamped, np.int64).take(codes)

    def values(self, operands: Sequence[Column], size: int) -> tuple[Indices, list[Value | None]]:
        rows, codes = distinct((operand for operand in operands if operand.ndim), size)
        columns = [(o[rows].tolist() if o.ndim else [o.item()] * len(rows)) for o in operands]
        if len(self._known) > _REMEMBERED:
            self._known.clear()
        return codes, list(map(self._value, zip(*columns, strict=True) if columns else [()]))

    def _value(self, row: tuple[int, ...]) -> Value | None:
        if row not in self._known:
            memo: dict[Expr, Value] = {
                leaf: Fraction(int(top), int(bottom)) if leaf.type == "real" else int(top)
                for leaf, top, bottom in zip(self._leaves, row[::2], row[1::2], strict=True)
            }
            variables = {leaf.name: value for leaf, value in memo.items() if leaf.name}
            try:
                self._known[row] = evaluate(self._expr, variables, memo)
            except UndefinedError:
                self._known[row] = None
        return self._known[row]
