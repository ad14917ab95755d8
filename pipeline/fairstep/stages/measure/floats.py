"""One number, as a report gives it."""

from __future__ import annotations

import math
import sys
from decimal import Decimal
from fractions import Fraction

from fairstep.model.report import Findings, Number

Exact = Fraction | float  # a float only for an infinity


def around(number: Exact) -> tuple[float, float]:
    """The nearest floats below and above."""
    try:
        near = float(number)
    except OverflowError:
        near = sys.float_info.max if number > 0 else -sys.float_info.max
    if near == number:
        return near, near
    other = math.nextafter(near, math.inf if near < number else -math.inf)
    return min(near, other), max(near, other)


def shortest(low: float, high: float) -> float:
    """The number of fewest digits within the bounds, so that it claims no more than they do."""
    if low <= 0 <= high:
        return 0.0
    middle = low / 2 + high / 2 if math.isfinite(high - low) else min(low, high, key=abs)
    rounded = (float(f"{middle:.{digits}e}") for digits in range(17))
    # A probability of 1 is never the result of rounding.
    return next((x for x in rounded if low <= x <= high and not x == high == 1), low)


def written(number: float) -> Number:
    return "infinity" if number == math.inf else max(float(number), -sys.float_info.max)


def number_keys(low: float, high: float, exact: Exact | None = None) -> Findings:
    number = written(shortest(low, high))
    keys: Findings = {"value": number, "number": number, "bounds": [written(low), written(high)]}
    if isinstance(exact, Fraction):
        if math.isfinite(high - low) and high != 1:
            keys["value"] = keys["number"] = float(exact)
        # Unlike `str`, a decimal writes an integer of any length.
        above, below = (format(Decimal(part), "f") for part in exact.as_integer_ratio())
        keys["exact"] = above if below == "1" else f"{above}/{below}"
    elif exact is not None:
        keys["exact"] = "infinity"
    return keys
