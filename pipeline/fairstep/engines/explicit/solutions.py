"""Lists the values of some variables that meet conditions, given the values of others."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from msgspec import Struct

from fairstep.model.circuit import Bounds
from fairstep.model.expressions import FALSE, TRUE, Expr, apply, literal, variables_in
from fairstep.model.program import Variable
from fairstep.model.ranges import Span, conjuncts_of, may_hold, narrowed
from fairstep.model.table import Indices
from fairstep.model.vectors import UNDEFINED, Evaluator

_DIGIT = 4  # bits of a variable that are tried together
_CELLS = 2**19  # of the rows that one step takes


class _Step(Struct, frozen=True, eq=False):
    """Computes one variable's `value` or else tries `digits` on it, and keeps what passes."""

    row: int
    value: Evaluator | None
    digits: Indices | None
    test: Evaluator


class Solver:
    """Takes one variable at a time. An equation gives its value where there is one.

    Otherwise its digits are tried from the highest down, and interval arithmetic drops those that
    cannot lead to a solution. So a wide range costs little if few of its values fit. A conjunct
    that is undefined counts as met.
    """

    def __init__(
        self, given: Sequence[Variable], wanted: Sequence[Variable], conditions: Sequence[Expr]
    ) -> None:
        self.rows = {v.name: row for row, v in enumerate((*given, *wanted))}
        self._wanted = {v.name: v for v in wanted}
        ranges = {v.name: (v.low, v.high) for v in wanted}
        self._ranges, conjuncts = narrowed(ranges, conjuncts_of(*conditions))
        self._bounds = {v.name: (v.low, v.high) for v in given} | self._ranges
        self._lows = np.array([low for low, _ in self._ranges.values()], object)
        self._is_empty = any(low > high for low, high in self._ranges.values())
        self._open = {
            self._wanted[name].expr: _span(self._wanted[name], (low, high))
            for name, (low, high) in self._ranges.items()
            if low < high
        }
        self._unknown = {c: {*variables_in(c)} & {v.name for v in self._open} for c in conjuncts}
        self._users: dict[str, list[Expr]] = {v.name: [] for v in self._open}
        for conjunct, names in self._unknown.items():
            for name in names:
                self._users[name].append(conjunct)
        # One solution implies this many, as nothing constrains some variables.
        free = (self._ranges[name] for name, users in self._users.items() if not users)
        self.multiple = math.prod(high - low + 1 for low, high in free)
        self._steps: list[_Step] = []
        self._planner = self._plan()
        self.work = 0.0

    def extend(self, given: Indices) -> Iterator[Indices]:
        """Some solutions, or none, after each step. They have `rows`, and one more below.

        That last row has the position in `given` of what each one extends.
        """
        if self._is_empty:
            return
        size = given.shape[1]
        lows = self._lows.astype(np.int64)[:, None].repeat(size, axis=1)
        stack = [(0, np.vstack([given, lows, np.arange(size)]))]
        while stack:
            index, table = stack.pop()
            if index == len(self._steps):
                if (step := next(self._planner, None)) is None:
                    yield table
                    continue
                self._steps.append(step)
                self.work += 100 + 30 * step.test.width
            step = self._steps[index]
            most = max(_CELLS // (len(table) + step.test.width) >> _DIGIT, 16)
            if step.digits is not None and table.shape[1] > most:
                stack.append((index, table[:, most:]))
                table = table[:, :most]
            if (table := self._take(step, table)).size:
                stack.append((index + 1, table))
            yield table[:, :0]

    def _take(self, step: _Step, table: Indices) -> Indices:
        if step.value:
            table[step.row] = self._evaluate(step.value, table)
        elif step.digits is not None:
            size, table = table.shape[1], table.repeat(len(step.digits), axis=1)
            table[step.row] += np.tile(step.digits, size)
        self.work += 10 + table.size / 300
        passes = self._evaluate(step.test, table) != 0
        return table if passes.all() else table.compress(passes, axis=1)

    def _evaluate(self, evaluator: Evaluator, table: Indices) -> Indices:
        self.work += evaluator.width * (1.5 + table.shape[1] / 1500)
        columns = {name: table[self.rows[name]] for name in evaluator.variables}
        values: Indices = evaluator(columns, table.shape[1])[0]
        return values

    def _plan(self) -> Iterator[_Step]:
        """Made as it is needed, so that planning counts as work too."""
        yield _Step(0, None, None, self._test([c for c, n in self._unknown.items() if not n]))
        while self._open:
            v, value = self._next()
            row, (low, high), users = self.rows[v.name], self._ranges[v.name], self._users[v.name]
            del self._open[v.expr]
            for conjunct in users:
                self._unknown[conjunct].remove(v.name)
            inside = TRUE if v.boolean else apply("and", *_between(v.expr, low, high))
            fits = Evaluator([inside], {v.name: (UNDEFINED + 1, -UNDEFINED - 1)})
            if value:
                yield _Step(row, value, None, fits)
            for shift in () if value else reversed(range(0, (high - low).bit_length(), _DIGIT)):
                digits = np.arange(min(2**_DIGIT, (high - low >> shift) + 1)) << shift
                yield _Step(row, None, digits, fits)
                if shift:
                    block = v.expr, apply("+", v.expr, literal(2**shift - 1))
                    yield _Step(row, None, None, self._test(users, {v.expr: block}))
            yield _Step(row, None, None, self._test(users))

    def _next(self) -> tuple[Variable, Evaluator | None]:
        """A variable that an equation gives, or else one with few values that settles much."""
        ripe = set()
        for conjunct, names in self._unknown.items():
            if len(names) == 1:
                ripe |= names
                for left, right in (conjunct.args, conjunct.args[::-1]) * (conjunct.op == "="):
                    is_ready = left in self._open and left.name not in variables_in(right)
                    if is_ready and right.type == left.type:
                        value = Evaluator([right], self._bounds)
                        if value.is_total[0]:
                            return self._wanted[left.name], value
        self.work += (len(self._unknown) + len(self._open)) / 5

        def cost(name: str) -> tuple[bool, int, bool]:
            low, high = self._ranges[name]
            return not self._users[name], (high - low).bit_length() // 8, name not in ripe

        return self._wanted[min((v.name for v in self._open), key=cost)], None

    def _test(self, conjuncts: Sequence[Expr], more: Mapping[Expr, Span] = {}) -> Evaluator:
        spans = {**self._open, **more}
        tests = [may_hold(c, spans) if more or self._unknown[c] else c for c in conjuncts]
        return Evaluator([apply("and", TRUE, *tests)], self._bounds)


def _span(v: Variable, bounds: Bounds) -> Span:
    return (FALSE, TRUE) if v.boolean else (literal(bounds[0]), literal(bounds[1]))


def _between(expr: Expr, low: int, high: int) -> tuple[Expr, Expr]:
    return apply(">=", expr, literal(low)), apply("<=", expr, literal(high))
