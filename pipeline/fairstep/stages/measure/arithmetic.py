"""The three kinds of number that the solvers run on: floats, long decimals and fractions."""

from __future__ import annotations

import decimal
from collections.abc import Callable
from contextlib import AbstractContextManager
from fractions import Fraction
from typing import cast

import numpy as np
from msgspec import Struct

from fairstep.core.errors import UnsupportedError
from fairstep.engines.weighted import IRRATIONAL_BITS, Coded
from fairstep.stages.measure.kernel import Ints, Scalars

IRRATIONAL_DIGITS = IRRATIONAL_BITS // 4  # the most to which an irrational input can be trusted
# Floats take inputs only in this range, where they keep all their digits.
_LEAST, _MOST = Fraction(1, 10**200), Fraction(10**100)


class IrrationalError(UnsupportedError):
    """Fractions cannot hold the model's numbers."""


class Arithmetic(Struct, frozen=True):
    """Its numbers are typed as floats, whose operators they share."""

    of: Callable[[Fraction], float]
    unit: float  # at least twice the relative error of one operation
    floor: float  # far above all that underflow can take from one sum
    digits: int = 0  # of decimals

    @property
    def is_exact(self) -> bool:
        return not self.unit

    def context(self) -> AbstractContextManager[object]:
        wide = decimal.Context(self.digits or 28, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
        return decimal.localcontext(wide)

    def full(self, size: int, value: int = 0) -> Scalars:
        return np.full(size, self.of(Fraction(value)), np.float64 if self is FLOATS else object)

    def entries(self, numbers: Coded, indices: Ints | slice) -> Scalars:
        if self.is_exact and not numbers.is_exact:
            raise IrrationalError(
                "this needs exact arithmetic, but the model has irrational probabilities or rewards"
            )
        table = self.full(len(numbers.values))
        table[:] = [self.of(value) for value in numbers.values]
        return table[numbers.codes[indices]]

    def takes(self, *inputs: Coded) -> bool:
        """Whether rounding the inputs stays within the `unit`."""
        values = (abs(value) for numbers in inputs for value in numbers.values if value)
        return self is not FLOATS or all(_LEAST <= value <= _MOST for value in values)


FLOATS = Arithmetic(float, 2.0**-52, 1e-305)


def decimals(digits: int) -> Arithmetic:
    """To be used inside its `context`."""

    def of(value: Fraction) -> float:
        return cast(float, decimal.Decimal(value.numerator) / value.denominator)

    unit, floor = decimal.Decimal(f"1e{1 - digits}"), decimal.Decimal("1e-999999999")
    return Arithmetic(of, cast(float, unit), cast(float, floor), digits)


def fractions() -> Arithmetic:
    from flint import fmpq

    def of(value: Fraction) -> float:
        return cast(float, fmpq(value.numerator, value.denominator))

    return Arithmetic(of, of(Fraction(0)), of(Fraction(0)))
