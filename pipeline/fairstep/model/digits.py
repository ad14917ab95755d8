"""What irrational numbers rest on: interval arithmetic on decimals, and factors of integers."""

from __future__ import annotations

import math
from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from functools import cache
from itertools import count, islice

Interval = tuple[Decimal, Decimal]

_EVERYTHING = (Decimal("-Infinity"), Decimal("Infinity"))
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67, 71, 73, 79, 83)


class Digits:
    """Each result holds the true one. `decimal` rounds `exp` and `ln` to the nearest number."""

    def __init__(self, precision: int) -> None:
        self._down = Context(precision, ROUND_FLOOR, Emin=-999_999, Emax=999_999, traps=[])
        self._up = Context(precision, ROUND_CEILING, Emin=-999_999, Emax=999_999, traps=[])

    def of(self, number: int | Fraction) -> Interval:
        ratio = number.numerator, number.denominator
        return self._down.divide(*ratio), self._up.divide(*ratio)

    def plus(self, left: Interval, right: Interval) -> Interval:
        return self._down.add(left[0], right[0]), self._up.add(left[1], right[1])

    def times(self, left: Interval, right: Interval) -> Interval:
        if not all(end.is_finite() for end in left + right):
            return _EVERYTHING
        low = min(self._down.multiply(a, b) for a in left for b in right)
        return low, max(self._up.multiply(a, b) for a in left for b in right)

    def size(self, interval: Interval) -> Interval:
        low, high = interval
        return max(low, high.copy_negate(), Decimal(0)), max(high, low.copy_negate())

    def exp(self, interval: Interval) -> Interval:
        return self._widened(*map(self._up.exp, interval))

    def ln(self, interval: Interval) -> Interval:
        return self._widened(*map(self._up.ln, interval)) if interval[0] > 0 else _EVERYTHING

    def pi(self) -> Interval:
        """By the series of Bailey, Borwein and Plouffe, whose rest after n terms is below 16^-n."""
        terms = self._up.prec
        total = sum(
            Fraction(weight, (8 * k + offset) * 16**k)
            for k in range(terms)
            for weight, offset in ((4, 1), (-2, 4), (-1, 5), (-1, 6))
        )
        return self.of(total)[0], self.of(total + Fraction(1, 16**terms))[1]

    def _widened(self, low: Decimal, high: Decimal) -> Interval:
        return self._down.next_minus(low), self._up.next_plus(high)


def factors(number: Fraction) -> Iterator[tuple[int, int]]:
    """A positive number as powers of integers, none of which is itself a power."""
    for rest, direction in ((number.numerator, 1), (number.denominator, -1)):
        for prime in _PRIMES:
            times = 0
            while rest % prime == 0:
                rest, times = rest // prime, times + 1
            if times:
                yield prime, direction * times
        degree = 2
        while 6 * degree < rest.bit_length():  # its roots are above 2^6
            if _may_be_power(rest, degree) and (root := _root(rest, degree)) ** degree == rest:
                rest, direction = root, direction * degree
            else:
                degree += 1
        if rest > 1:
            yield rest, direction


def _may_be_power(number: int, degree: int) -> bool:
    """A quick test by Fermat's little theorem. Only prime degrees need trying."""
    moduli = _moduli(degree)
    return bool(moduli) and all(pow(number % q, (q - 1) // degree, q) <= 1 for q in moduli)


@cache
def _moduli(degree: int) -> tuple[int, ...]:
    def is_prime(number: int) -> bool:
        return all(number % divisor for divisor in range(2, math.isqrt(number) + 1))

    return tuple(islice(filter(is_prime, count(degree + 1, degree)), 3 * is_prime(degree)))


def _root(number: int, degree: int) -> int:
    """Rounded down, by Newton's method from just above."""
    exponent = math.log2(number) / degree
    shift = max(0, int(exponent) - 40)
    root = int(2 ** (exponent - shift) * 1.000001 + 1) << shift
    while (better := ((degree - 1) * root + number // root ** (degree - 1)) // degree) < root:
        root = better
    return root
