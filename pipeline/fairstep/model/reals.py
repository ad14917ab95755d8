"""Irrational numbers, kept as sums of products so that what cancels does so exactly.

Each product is of powers of positive factors: integers, π, logarithms, exponentials and whole
sums. A result with no such product left is a `Fraction`. Any other is compared by intervals of
growing precision, and one that they cannot tell from zero is an `UndecidedError`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Literal

from msgspec import Struct

from fairstep.core import limits
from fairstep.model.digits import Digits, Interval, factors


class UndefinedError(ArithmeticError):
    """An operator has no value on its operands, as in a division by zero."""


class UndecidedError(UndefinedError):
    """A result depends on whether an irrational-looking number is exactly zero."""


class _Function(Struct, frozen=True):
    """π, or e to the power of `of`, or the size of the logarithm of `of`."""

    name: Literal["pi", "exp", "ln"]
    of: Number = 0


class Real(Struct, frozen=True):
    """`==` compares forms, and the other comparisons values. Build one with this module only."""

    terms: frozenset[tuple[Product, Fraction]]

    def __add__(self, other: Number) -> Number:
        return _sum([*self.terms, *_terms(other)])

    def __mul__(self, other: Number) -> Number:
        return _multiply(self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Number:
        return self * -1

    def __sub__(self, other: Number) -> Number:
        return self + -other

    def __rsub__(self, other: Number) -> Number:
        return -self + other

    def __truediv__(self, other: Number) -> Number:
        return divide(self, other)

    def __rtruediv__(self, other: Number) -> Number:
        return divide(other, self)

    def __lt__(self, other: Number) -> bool:
        return sign(self - other) < 0

    def __le__(self, other: Number) -> bool:
        return sign(self - other) <= 0

    def __gt__(self, other: Number) -> bool:
        return sign(self - other) > 0

    def __ge__(self, other: Number) -> bool:
        return sign(self - other) >= 0

    def __floor__(self) -> int:
        return math.floor(_refined(self, lambda a, b: math.floor(a) == math.floor(b))[0])

    def __ceil__(self) -> int:
        return -math.floor(-self)

    def __int__(self) -> int:
        return math.floor(self) + (self < 0)

    def __float__(self) -> float:
        return float(self.enclose(60)[0])

    def __str__(self) -> str:
        return f"about {_interval(self, 40)[0]:.10g}"

    def enclose(self, bits: int) -> tuple[Fraction, Fraction]:
        return _refined(self, lambda low, high: (high - low) * 2**bits < min(abs(low), abs(high)))


Number = int | Fraction | Real
Factor = int | _Function | Real  # an integer's exponent is between 0 and 1
Product = frozenset[tuple[Factor, Fraction]]

_ONE = Fraction(1)


def sign(number: Number) -> int:
    if not isinstance(number, Real):
        return (number > 0) - (number < 0)
    if len(signs := {coefficient > 0 for _, coefficient in number.terms}) == 1:
        return 1 if signs.pop() else -1
    return 1 if _refined(number, lambda low, high: low > 0 or high < 0)[0] > 0 else -1


def divide(left: Number, right: Number) -> Number:
    if not sign(right):
        raise UndefinedError("division by zero")
    if not isinstance(right, Real):
        return left * (_ONE / right)
    product, coefficient = next(iter(right.terms))
    ratio = dict(_terms(left)).get(product, 0) / coefficient
    return ratio if right * ratio == left else left * power(right, -1)


def power(base: Number, exponent: Number) -> Number:
    """Of a base above 0, or of a negative one to a whole exponent."""
    if isinstance(exponent, Real):
        return _exponential(exponent * logarithm(base))
    if isinstance(base, Real) and exponent in (0, 1, 2, 3, 4):
        return math.prod([base] * int(exponent), start=_ONE)
    if not isinstance(base, Real) and exponent.denominator == 1:
        return whole_power(base, int(exponent))
    product, coefficient = _as_term(base)
    raised = [(factor, each * exponent) for factor, each in product]
    if exponent.denominator == 1:
        return _term(raised, whole_power(coefficient, int(exponent)))
    return _term([*raised, *((p, Fraction(n * exponent)) for p, n in factors(coefficient))], _ONE)


def whole_power(base: int | Fraction, exponent: int) -> Fraction:
    if (bits(base) - 1) * abs(exponent) > limits.NUMBER_BITS:
        raise UndefinedError(f"a power of more than {limits.NUMBER_BITS} bits")
    return Fraction(base) ** exponent


def bits(number: Number) -> int:
    if isinstance(number, Real):
        return max(bits(coefficient) for _, coefficient in number.terms)
    return max(number.numerator.bit_length(), number.denominator.bit_length())


@lru_cache(maxsize=1024)
def logarithm(number: Number) -> Number:
    """The natural logarithm of a number above 0."""
    product, coefficient = _as_term(number)
    total: Number = Fraction(0)
    powers: list[tuple[Factor, int | Fraction]] = [*product, *factors(coefficient)]
    for factor, exponent in powers:
        if isinstance(factor, _Function) and factor.name == "exp":
            total += factor.of * exponent
        else:
            value = _term([(factor, _ONE)], _ONE)
            total += _term([(_Function("ln", value), _ONE)], _ONE * exponent * sign(value - 1))
    return total


def _exponential(number: Number) -> Number:
    if not -limits.NUMBER_BITS < number < limits.NUMBER_BITS:
        raise UndefinedError(f"a power of more than {limits.NUMBER_BITS} bits")
    result: Number = _ONE
    for product, coefficient in _terms(number):
        match list(product):
            case [(_Function("ln", inner), 1)]:
                result *= power(inner, coefficient * sign(inner - 1))
            case _:
                result *= _term([(_Function("exp", _sum([(product, _ONE)])), coefficient)], _ONE)
    return result


def _terms(number: Number) -> Iterable[tuple[Product, Fraction]]:
    return number.terms if isinstance(number, Real) else [(frozenset(), Fraction(number))]


def _as_term(number: Number) -> tuple[Product, Fraction]:
    """A sum becomes a factor, scaled so that all its multiples become the same one."""
    terms = list(_terms(number))
    if len(terms) == 1:
        return terms[0]
    scale = max(abs(coefficient) for _, coefficient in terms) * sign(number)
    return frozenset({(Real(frozenset((p, c / scale) for p, c in terms)), _ONE)}), scale


def _sum(terms: Iterable[tuple[Product, Fraction]]) -> Number:
    total: dict[Product, Fraction] = {}
    for product, coefficient in terms:
        total[product] = total.get(product, 0) + coefficient
    kept = frozenset(term for term in total.items() if term[1])
    return Real(kept) if any(p for p, _ in kept) else total.get(frozenset(), Fraction(0))


def _term(powers: Iterable[tuple[Factor, Fraction]], coefficient: Fraction) -> Number:
    exponents: dict[Factor, Fraction] = {}
    for factor, exponent in powers:
        exponents[factor] = exponents.get(factor, 0) + exponent
    for factor, exponent in exponents.items():
        if isinstance(factor, int):
            whole, exponents[factor] = divmod(exponent, 1)
            coefficient *= whole_power(factor, whole)
        elif abs(exponent) > limits.NUMBER_BITS:
            raise UndefinedError(f"a power of more than {limits.NUMBER_BITS} bits")
    match [item for item in exponents.items() if item[1]]:
        case [(Real() as inner, 1)]:
            return _sum((product, each * coefficient) for product, each in inner.terms)
        case kept:
            return _sum([(frozenset(kept), coefficient)])


def _multiply(left: Real, right: Number) -> Number:
    """Term by term, unless there are many or a sum may cancel against a factor."""
    mine, theirs = list(left.terms), list(_terms(right))
    if isinstance(right, Real):
        is_long = len(mine) * len(theirs) > 64
        whole_left, whole_right = (
            is_long or _divides(left, theirs),
            is_long or _divides(right, mine),
        )
        mine = [_as_term(left)] if whole_left else mine
        theirs = [_as_term(right)] if whole_right else theirs
    products = (_term([*p, *q], c * d) for p, c in mine for q, d in theirs)
    return _sum(term for product in products for term in _terms(product))


def _divides(number: Real, terms: Iterable[tuple[Product, Fraction]]) -> bool:
    shape = {product for product, _ in number.terms}
    sums = (f for product, _ in terms for f, n in product if isinstance(f, Real) and n < 0)
    return any({product for product, _ in each.terms} == shape for each in sums)


def _refined(
    number: Real, is_enough: Callable[[Fraction, Fraction], bool]
) -> tuple[Fraction, Fraction]:
    for precision in _precisions():
        low, high = _interval(number, precision)
        if low.is_finite() and high.is_finite() and is_enough(Fraction(low), Fraction(high)):
            return Fraction(low), Fraction(high)
    raise UndecidedError(
        f"a comparison of irrational numbers that {limits.REAL_DIGITS:,} digits cannot decide"
    )


def _precisions() -> Iterator[int]:
    return (limits.REAL_DIGITS >> halvings for halvings in range(5, -1, -1))


@lru_cache(maxsize=4096)
def _interval(value: Number | _Function, precision: int) -> Interval:
    digits = Digits(precision)
    if isinstance(value, _Function):
        functions: Mapping[str, Callable[[Interval], Interval]] = {
            "pi": lambda _: digits.pi(),
            "exp": digits.exp,
            "ln": lambda inner: digits.size(digits.ln(inner)),
        }
        return functions[value.name](_interval(value.of, precision))
    if not isinstance(value, Real):
        return digits.of(value)
    total = digits.of(0)
    for product, coefficient in value.terms:
        term = digits.of(coefficient)
        for factor, exponent in product:
            term = digits.times(term, _raised(factor, exponent, precision))
        total = digits.plus(total, term)
    return total


@lru_cache(maxsize=4096)
def _raised(factor: Factor, exponent: Fraction, precision: int) -> Interval:
    digits, base = Digits(precision), _interval(factor, precision)
    return base if exponent == 1 else digits.exp(digits.times(digits.ln(base), digits.of(exponent)))


PI, E = _term([(_Function("pi"), _ONE)], _ONE), _exponential(1)
