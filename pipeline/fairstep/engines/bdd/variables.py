"""Variables as registers of bits."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import zip_longest

from fairstep.engines.bdd.arithmetic import Number
from fairstep.engines.bdd.compile import Compiler
from fairstep.engines.bdd.encoding import Values
from fairstep.engines.bdd.manager import Bdd, Manager, number, primed, register
from fairstep.model.expressions import Expr
from fairstep.model.program import Variable


class Variables:
    """A register holds its variable's distance from `low`, most significant bit first."""

    def __init__(self, m: Manager, variables: Iterable[Variable]) -> None:
        self._m = m
        self.named = {v.name: v for v in variables}
        self.bits = {v.name: register(v.name, v.high - v.low + 1) for v in self.named.values()}
        self._following: dict[str, Number] = {}
        self.compiler = Compiler(m, self.bits)

    def rows(self, group: Sequence[Variable]) -> list[list[str]]:
        """The bits of `group`, interleaved: one row for each weight, the greatest first."""
        rows = zip_longest(*(reversed(self.bits[v.name]) for v in group))
        return [[bit for bit in row if bit] for row in reversed(list(rows))]

    def bits_of(self, names: Iterable[str]) -> tuple[str, ...]:
        return tuple(bit for name in names for bit in self.bits[name])

    def enter(self, v: Variable, following: Expr | None = None) -> Bdd:
        """Tell the compiler of `v`, or of its next value, and return where that is in range."""
        bits = [primed(bit) if following else bit for bit in self.bits[v.name]]
        arithmetic = self.compiler.arithmetic
        if v.boolean:
            self.compiler.conditions[following or v.expr] = self._m.var(bits[0])
            return self._m.true
        self.compiler.numbers[following or v.expr] = arithmetic.stored(bits, v.low, v.high)
        return arithmetic.between(arithmetic.stored(bits, 0, 2 ** len(bits) - 1), 0, v.high - v.low)

    def following(self, v: Variable) -> Number:
        """Whatever its primed bits spell, in range or not."""
        if v.name not in self._following:
            bits = [primed(bit) for bit in self.bits[v.name]]
            most = v.low + 2 ** len(bits) - 1
            self._following[v.name] = self.compiler.arithmetic.stored(bits, v.low, most)
        return self._following[v.name]

    def span(self, v: Variable, states: Bdd) -> tuple[int, int]:
        """How many values `v` has in `states`, and the one farthest from 0."""
        m, bits = self._m, self.bits[v.name]
        values = m.exists(self.bits_of(name for name in self.bits if name != v.name), states)
        ends = []
        for side in (False, True):
            rest = values
            for var in map(m.var, bits):
                preferred = rest & (var if side else ~var)
                rest = rest if preferred == m.false else preferred
            ends.append(v.low + number(m.pick(rest, bits), bits))
        return m.count(values, len(bits)), max(ends, key=abs)

    def having(self, v: Variable, value: int) -> Bdd:
        return self._m.code(self.bits[v.name], value - v.low)

    def decode(self, values: Values, variables: Iterable[Variable]) -> dict[str, int | bool]:
        raw = ((v, number(values, self.bits[v.name])) for v in variables)
        return {v.name: bool(code) if v.boolean else v.low + code for v, code in raw}
