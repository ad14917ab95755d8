"""A number for each state, known by bounds or exactly."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from fairstep.model.table import Mask
from fairstep.stages.measure.floats import Exact, around
from fairstep.stages.measure.kernel import Ints, Scalars

Progress = Callable[[str], None]

TINY = 1e-290  # below this, floats cannot promise a relative width


class Values(Struct, frozen=True):
    """Each true value equals `low` and `high` where those are equal, and is else strictly between.

    So a probability is 0 just where `high` is, and 1 just where `low` is.
    """

    low: Scalars
    high: Scalars
    exact: NDArray[np.object_] | None = None

    @staticmethod
    def of(numbers: Iterable[Exact]) -> Values:
        exact = np.fromiter(numbers, object)
        bounds = np.array([around(number) for number in exact]).reshape(-1, 2)
        return Values(bounds[:, 0], bounds[:, 1], exact)

    @staticmethod
    def joined(parts: Sequence[Values]) -> Values:
        known = [part.exact for part in parts if part.exact is not None]
        low, high = np.concatenate([[part.low, part.high] for part in parts], axis=1)
        return Values(low, high, np.concatenate(known) if len(known) == len(parts) else None)

    def __getitem__(self, index: Ints | Mask) -> Values:
        exact = None if self.exact is None else self.exact[index]
        return Values(self.low[index], self.high[index], exact)

    def __len__(self) -> int:
        return len(self.low)

    def replaced(self, where: Mask, value: float) -> Values:
        """With a whole number or infinity in the places `where`."""
        exact = self.exact
        if exact is not None:
            exact = exact.copy()
            exact[where] = value if math.isinf(value) else Fraction(value)
        return Values(np.where(where, value, self.low), np.where(where, value, self.high), exact)

    def are_within(self, precision: float) -> Mask:
        """Where the bounds are that close, relative to the value."""
        with np.errstate(invalid="ignore"):
            least = np.minimum(abs(self.low), abs(self.high))
            narrow = self.high - self.low <= precision * least
        result: Mask = (self.low == self.high) | narrow & np.isfinite(least)
        return result

    @property
    def are_tiny(self) -> Mask:
        return (self.high < TINY) & (self.low > -TINY)


def from_fractions(numbers: Scalars) -> Values:
    return Values.of(Fraction(int(x.numerator), int(x.denominator)) for x in numbers)


def from_bounds(low: Scalars, high: Scalars, most: float) -> Values:
    """Of values that are strictly between 0 and `most`, and within these floats or decimals."""
    below = np.nextafter(low.astype(np.float64), 0)
    return Values(below, np.minimum(np.nextafter(high.astype(np.float64), np.inf), most))
