"""Integer arithmetic on vectors of BDDs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from msgspec import Struct

from fairstep.engines.bdd.manager import Bdd, Manager


class Number(Struct, frozen=True):
    """Two's complement, least significant bit first. The value lies in `low..high`."""

    bits: tuple[Bdd, ...]
    low: int
    high: int

    @property
    def values(self) -> int:
        return self.high - self.low + 1

    def widened(self, width: int) -> tuple[Bdd, ...]:
        """The value modulo 2^width."""
        return (self.bits + self.bits[-1:] * (width - len(self.bits)))[:width]


def _width(low: int, high: int) -> int:
    return max((~low if low < 0 else low).bit_length(), max(high, 0).bit_length()) + 1


def is_cheap_product(a: Number, b: Number) -> bool:
    """The BDD of each bit must remember, at each level, all that the other factor can carry."""
    return a.values * b.values <= 2**14 or any(
        x.values * max(x.high, -x.low) * len(y.bits) ** 2 <= 2**17
        and (x.values == 1 or len(y.bits) <= 20)
        for x, y in ((a, b), (b, a))
    )


def is_cheap_quotient(a: Number, divisor: int) -> bool:
    return a.values <= 2**20 or divisor.bit_count() == 1 or divisor * len(a.bits) ** 3 <= 2**19


class Arithmetic:
    def __init__(self, manager: Manager) -> None:
        self._m = manager

    def constant(self, value: int) -> Number:
        digits = (self._m.false, self._m.true)
        bits = tuple(digits[value >> i & 1] for i in range(_width(value, value)))
        return Number(bits, value, value)

    def stored(self, bits: Sequence[str], low: int, high: int) -> Number:
        """A variable that `bits`, most significant first, hold as its distance from `low`."""
        raw = Number((*map(self._m.var, reversed(bits)), self._m.false), 0, high - low)
        return self.add(raw, self.constant(low)) if low else raw

    def add(self, a: Number, b: Number) -> Number:
        low, high = a.low + b.low, a.high + b.high
        width = _width(low, high)
        return Number(self._sum(a.widened(width), b.widened(width), self._m.false), low, high)

    def subtract(self, a: Number, b: Number) -> Number:
        low, high = a.low - b.high, a.high - b.low
        width = _width(low, high)
        inverted = [~bit for bit in b.widened(width)]
        return Number(self._sum(a.widened(width), inverted, self._m.true), low, high)

    def negate(self, a: Number) -> Number:
        return self.subtract(self.constant(0), a)

    def within(self, a: Number, scope: Bdd) -> Number:
        """Zero outside `scope`, with no more bits than that needs."""
        bits = [bit & scope for bit in a.bits]
        while len(bits) > 1 and bits[-1] == bits[-2]:
            bits.pop()
        half = 1 << (len(bits) - 1)
        return Number(tuple(bits), 0 if bits[-1] == self._m.false else -half, half - 1)

    def multiply(self, a: Number, b: Number) -> Number:
        if a.values < b.values:
            a, b = b, a
        if b.high < 0:
            return self.negate(self.multiply(a, self.negate(b)))
        corners = [x * y for x in (a.low, a.high) for y in (b.low, b.high)]
        width, false = _width(min(corners), max(corners)), self._m.false
        total = (false,) * width
        for shift, selector in enumerate(b.widened(width)):
            if selector != false:
                row = [false] * shift + [bit & selector for bit in a.widened(width - shift)]
                total = self._sum(total, row, false)
        return Number(total, min(corners), max(corners))

    def divide(self, a: Number, divisor: int) -> tuple[Number, Number]:
        """Floor quotient and remainder for a positive `divisor`, by long division."""
        if divisor.bit_count() == 1:
            shift = divisor.bit_length() - 1
            bits = a.widened(max(len(a.bits), shift + 1))
            quotient = Number(bits[shift:], a.low >> shift, a.high >> shift)
            return quotient, Number((*bits[:shift], self._m.false), 0, divisor - 1)
        base = a.low // divisor
        rest = self.subtract(a, self.constant(base * divisor))
        most, digits = rest.high // divisor, [self._m.false]
        for shift in reversed(range(most.bit_length())):
            reduced = self.subtract(rest, self.constant(divisor << shift))
            digits.insert(0, ~reduced.bits[-1])
            rest = self._bounded(self.choose(digits[0], reduced, rest), 0, (divisor << shift) - 1)
        quotient = self.add(Number(tuple(digits), 0, most), self.constant(base))
        return quotient, self._bounded(rest, 0, divisor - 1)

    def choose(self, condition: Bdd, a: Number, b: Number) -> Number:
        low, high = min(a.low, b.low), max(a.high, b.high)
        pairs = zip(a.widened(_width(low, high)), b.widened(_width(low, high)), strict=True)
        return Number(tuple(self._m.ite(condition, x, y) for x, y in pairs), low, high)

    def minimum(self, a: Number, b: Number) -> Number:
        either = self.choose(self.less(a, b), a, b)
        return self._bounded(either, min(a.low, b.low), min(a.high, b.high))

    def maximum(self, a: Number, b: Number) -> Number:
        either = self.choose(self.less(a, b), b, a)
        return self._bounded(either, max(a.low, b.low), max(a.high, b.high))

    def equal(self, a: Number, b: Number) -> Bdd:
        if a.high < b.low or b.high < a.low:
            return self._m.false
        width, result = max(len(a.bits), len(b.bits)), self._m.true
        for x, y in zip(a.widened(width), b.widened(width), strict=True):
            result &= x.equiv(y)
        return result

    def less(self, a: Number, b: Number) -> Bdd:
        if a.high < b.low or b.high <= a.low:
            return self._m.true if a.high < b.low else self._m.false
        width, result = max(len(a.bits), len(b.bits)), self._m.false
        for i, (x, y) in enumerate(zip(a.widened(width), b.widened(width), strict=True)):
            result = self._m.ite(x.equiv(y), result, x if i == width - 1 else y)
        return result

    def between(self, a: Number, low: int, high: int) -> Bdd:
        return ~self.less(a, self.constant(low)) & ~self.less(self.constant(high), a)

    def cases(self, a: Number, scope: Bdd) -> Iterator[tuple[int, Bdd]]:
        """Each value that `a` takes in `scope`, with where it does."""
        pending = [(len(a.bits), 0, scope)]
        while pending:
            left, value, where = pending.pop()
            if where == self._m.false:
                continue
            if left:
                weight = (-1 if left == len(a.bits) else 1) << (left - 1)
                bit = a.bits[left - 1]
                pending += (left - 1, value + weight, where & bit), (left - 1, value, where & ~bit)
            elif a.low <= value <= a.high:
                yield value, where

    def from_cases(self, cases: Sequence[tuple[int, Bdd]]) -> Number:
        """Zero where no case applies."""
        values = [0, *(value for value, _ in cases)]
        low, high = min(values), max(values)
        bits = tuple(
            self._m.any_of(where for value, where in cases if value >> i & 1)
            for i in range(_width(low, high))
        )
        return Number(bits, low, high)

    def _bounded(self, a: Number, low: int, high: int) -> Number:
        return Number(a.widened(_width(low, high)), low, high)

    def _sum(self, a: Sequence[Bdd], b: Sequence[Bdd], carry: Bdd) -> tuple[Bdd, ...]:
        self._m.spend(len(a))
        bits = []
        for x, y in zip(a, b, strict=True):
            same = x.equiv(y)
            bits.append(same.equiv(carry))
            carry = self._m.ite(same, x, carry)
        return tuple(bits)
