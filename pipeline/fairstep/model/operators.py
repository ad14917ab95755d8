"""What each operator computes. Numbers are exact, so `1 - 0.7 - 0.3` is no edge."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from fractions import Fraction

from fairstep.core import limits
from fairstep.model import reals
from fairstep.model.reals import Number, Real, bits, sign
from fairstep.model.reals import UndefinedError as UndefinedError

Value = bool | int | Fraction | Real


def enclosure(value: Value, bits: int = 80) -> tuple[Fraction, Fraction]:
    """Fractions below and above a number, within a relative 2^-bits. Equal, if it is rational."""
    return value.enclose(bits) if isinstance(value, Real) else (Fraction(value), Fraction(value))


def as_real(number: Number) -> Fraction | Real:
    return Fraction(number) if isinstance(number, int) else number


def _equal(left: Value, right: Value) -> bool:
    if isinstance(left, Real) or isinstance(right, Real):
        return sign(left - right) == 0
    return left == right


def _require_room(*factors: Number) -> None:
    if sum(map(bits, factors)) > limits.NUMBER_BITS:
        raise UndefinedError(f"a product of more than {limits.NUMBER_BITS} bits")


def _multiply(*factors: Number) -> Number:
    _require_room(*factors)
    product: Number = 1
    for factor in factors:
        product *= factor
    return product


def _divide(left: Number, right: Number) -> Number:
    _require_room(left, right)
    return reals.divide(left, right)


def _modulo(left: int, right: int) -> int:
    if right <= 0:
        raise UndefinedError(f"mod by {right}, which is not positive")
    return left % right


def _power(base: Number, exponent: Number) -> Number:
    if isinstance(base, int) and isinstance(exponent, int):
        if exponent < 0:
            raise UndefinedError("an integer to a negative integer power")
        return int(reals.whole_power(base, exponent))
    if sign(base) == 0:
        if exponent < 0:
            raise UndefinedError("division by zero")
        return Fraction(sign(exponent) == 0)
    if base < 0 and (isinstance(exponent, Real) or exponent.denominator != 1):
        raise UndefinedError(f"pow({base}, {exponent}) is no real number")
    return reals.power(base, exponent)


def _logarithm(number: Number, base: Number) -> Number:
    if number <= 0 or base <= 0 or _equal(base, 1):
        raise UndefinedError(f"log({number}, {base}) is no real number")
    return reals.divide(reals.logarithm(number), reals.logarithm(base))


def _agreed(number: Number, clashes: int) -> Number:
    """`number`, for a step in which two automata may assign to one variable."""
    if clashes and sign(number):
        raise UndefinedError("a variable that is given two values at once")
    return as_real(number)


# "and", "or" and "ite" are missing because they need not evaluate every operand.
STRICT: dict[str, Callable[..., Value]] = {
    "not": operator.not_,
    "=": _equal,
    "!=": lambda left, right: not _equal(left, right),
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "+": lambda *terms: sum(terms),
    "-": operator.sub,
    "neg": operator.neg,
    "*": _multiply,
    "/": _divide,
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
    "floor": math.floor,
    "ceil": math.ceil,
    "round": lambda number: math.floor(number + Fraction(1, 2)),
    "real": as_real,
    "mod": _modulo,
    "pow": _power,
    "log": _logarithm,
    "agreed": _agreed,
}
