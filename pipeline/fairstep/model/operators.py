"""What each operator computes. Reals are exact fractions, so `1 - 0.7 - 0.3` is no edge."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from fairstep.core import limits

Value = bool | int | Fraction


class UndefinedError(ArithmeticError):
    """An operator has no value on its operands, as in a division by zero."""


def enclosure(value: Value, bits: int = 80) -> tuple[Fraction, Fraction]:
    """Fractions below and above a number, within a relative 2^-bits. Equal, if it is rational."""
    return Fraction(value), Fraction(value)


def _bits(number: int | Fraction) -> int:
    return max(number.numerator.bit_length(), number.denominator.bit_length())


def _multiply(*factors: Any) -> Any:
    if sum(map(_bits, factors)) > limits.NUMBER_BITS:
        raise UndefinedError(f"a product of more than {limits.NUMBER_BITS} bits")
    return math.prod(factors)


def _divide(left: Any, right: Any) -> Fraction:
    if right == 0:
        raise UndefinedError("division by zero")
    return Fraction(_multiply(left, 1 / Fraction(right)))


def _modulo(left: Any, right: Any) -> Any:
    if right <= 0:
        raise UndefinedError(f"mod by {right}, which is not positive")
    return left % right


def _power(base: Any, exponent: Any) -> Any:
    if exponent.denominator != 1:
        try:
            return Fraction(math.pow(base, exponent))
        except (ValueError, OverflowError):
            raise UndefinedError(f"pow({base}, {exponent}) is no real number") from None
    if (_bits(base) - 1) * abs(exponent) > limits.NUMBER_BITS:
        raise UndefinedError(f"a power of more than {limits.NUMBER_BITS} bits")
    if isinstance(base, int) and isinstance(exponent, int):
        if exponent < 0:
            raise UndefinedError("an integer to a negative integer power")
        return base**exponent
    if base == 0 and exponent < 0:
        raise UndefinedError("division by zero")
    return Fraction(base) ** int(exponent)


def _logarithm(number: Any, base: Any) -> Fraction:
    try:
        estimate = math.log(number) / math.log(base)
    except (ValueError, ZeroDivisionError, OverflowError):
        raise UndefinedError(f"log({number}, {base}) is no real number") from None
    # Floating point puts log(1000, 10) just under 3, which `floor` would turn into 2.
    whole = round(estimate)
    if abs(estimate - whole) < 1e-9 and _power(Fraction(base), whole) == number:
        return Fraction(whole)
    return Fraction(estimate)


# "and", "or" and "ite" are missing because they need not evaluate every operand.
STRICT: dict[str, Callable[..., Value]] = {
    "not": operator.not_,
    "=": operator.eq,
    "!=": operator.ne,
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
    "real": Fraction,
    "mod": _modulo,
    "pow": _power,
    "log": _logarithm,
}
