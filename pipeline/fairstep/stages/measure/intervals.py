"""Arithmetic and comparisons on values that are known by bounds. Each rounds outwards."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from itertools import product

import numpy as np
from numpy.typing import NDArray

from fairstep.model.operators import STRICT, UndefinedError, enclosure
from fairstep.model.table import Mask
from fairstep.stages.measure.floats import Exact, around
from fairstep.stages.measure.kernel import Scalars
from fairstep.stages.measure.values import Values

UNKNOWN = 2  # beside the signs -1, 0 and 1

_FEW = 1_000  # values that are cheap to treat as fractions
# Each is monotone in each operand, so its extremes are at the corners.
_CORNERED: dict[str, Callable[[Scalars, Scalars], Scalars]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
}


def calculate(op: str, operands: Sequence[Values]) -> Values:
    """An operator of `STRICT`. Where bounds say too little, the result's are infinite."""
    if op == "neg":
        return calculate("-", [constant(Fraction(0), len(operands[0])), *operands])
    if len(operands) > 2 or (op in ("min", "max") and len(operands) == 1):
        return reduce(lambda a, b: calculate(op, [a, b]), operands)
    known = [exact for each in operands if (exact := _exactly(each)) is not None]
    if len(known) == len(operands):
        pairs = [_scalar(op, *args) for args in zip(*known, strict=True)]
        low, high = (Values.of(pair[side] for pair in pairs) for side in (0, 1))
        return low if all(a == b for a, b in pairs) else Values(low.low, high.high)
    with np.errstate(all="ignore"):
        if op in ("min", "max"):
            lows, highs = np.array([[a.low for a in operands], [a.high for a in operands]])
            return _extreme(op, lows, highs)
        return _cornered(op, *operands) if op in _CORNERED else _function(op, operands)


def constant(value: Exact, size: int) -> Values:
    return Values.of([value])[np.zeros(size, np.int8)]


def signs(left: Values, right: Values) -> NDArray[np.int8]:
    """Of `left - right`, or UNKNOWN."""
    if left.exact is not None and right.exact is not None:
        return (left.exact > right.exact).astype(np.int8) - (left.exact < right.exact)
    less, greater = left.high <= right.low, left.low >= right.high  # both, only for equal points
    # Bounds that reach infinity may hide a value that is infinite too.
    less &= (left.high < np.inf) & (right.low > -np.inf) | greater
    greater &= (right.high < np.inf) & (left.low > -np.inf) | less
    return np.where(less | greater, greater.astype(np.int8) - less, np.int8(UNKNOWN))


def summary(kind: str, values: Values) -> Values:
    """The one "min", "max", "sum" or "avg" of the values."""
    exact, size = _exactly(values), len(values)
    if kind in ("min", "max"):
        if exact is not None:
            return Values.of([exact.min() if kind == "min" else exact.max()])
        return _extreme(kind, values.low[:, None], values.high[:, None])
    if (values.low == math.inf).any():
        return Values.of([math.inf])
    count = size if kind == "avg" else 1
    if exact is not None:
        return Values.of([exact.sum() / count])
    if values.low.min() == values.high.max():
        return Values.of([Fraction(values.low[0]) * size / count])
    # `fsum` rounds once, and so does the division.
    low, high = (np.array([math.fsum(x) / count]) for x in (values.low, values.high))
    low, high = _outwards(*_outwards(low, high))
    if kind == "avg":
        return Values(low.clip(values.low.min()), high.clip(None, values.high.max()))
    return Values(low.clip(0) if values.low.min() >= 0 else low, high)


def _exactly(values: Values) -> NDArray[np.object_] | None:
    if values.exact is None and len(values) <= _FEW and (values.low == values.high).all():
        return np.array([x if math.isinf(x) else Fraction(x) for x in values.low.tolist()], object)
    return values.exact


def _scalar(op: str, *args: Exact) -> tuple[Exact, Exact]:
    """Bounds on the result, which are equal unless it is irrational."""
    fractions = [arg for arg in args if isinstance(arg, Fraction)]
    if len(fractions) == len(args):
        return enclosure(STRICT[op](*fractions))
    if op in ("min", "max"):
        return (best := min(args) if op == "min" else max(args)), best
    if op == "/" and args[1] == 0:
        raise UndefinedError("division by zero")
    with np.errstate(all="ignore"):
        signed = [np.array(x if isinstance(x, float) else (x > 0) - (x < 0), float) for x in args]
        result = float(_CORNERED[op](*signed)) if op in _CORNERED else math.nan
    if math.isnan(result):
        raise UndefinedError(f"'{op}' has no value on this infinite operand")
    return (result, result) if result else (Fraction(0), Fraction(0))


def _outwards(low: Scalars, high: Scalars) -> tuple[Scalars, Scalars]:
    return np.nextafter(low, -np.inf), np.nextafter(high, np.inf)


def _extreme(op: str, lows: Scalars, highs: Scalars) -> Values:
    """Over the first axis."""
    if op == "max":
        least = _extreme("min", -highs, -lows)
        return Values(0 - least.high, 0 - least.low)
    low, is_point = lows.min(0), lows == highs
    high = np.where(is_point, np.nextafter(highs, np.inf), highs).min(0)
    return Values(low, np.where((is_point & (lows == low)).any(0), low, high))


def _cornered(op: str, left: Values, right: Values) -> Values:
    ends = product((left.low, left.high), (right.low, right.high))
    corners = np.array([_CORNERED[op](a, b) for a, b in ends])
    low, high = _outwards(corners.min(0), corners.max(0))
    unknown = np.isnan(low) | (op == "/") & (right.low <= 0) & (right.high >= 0)
    # An infinite operand gives an infinite result, where an overflow gives only a bound.
    is_infinite = np.isinf(corners[0]) & (corners == corners[0]).all(0)
    is_infinite &= _is_infinite(left) | _is_infinite(right)
    low, high = np.where(is_infinite, corners[0], [low, high])
    return Values(np.where(unknown, -np.inf, low), np.where(unknown, np.inf, high))


def _is_infinite(values: Values) -> Mask:
    result: Mask = (values.low == np.inf) | (values.high == -np.inf)
    return result


def _function(op: str, operands: Sequence[Values]) -> Values:
    """Rounding, powers and logarithms, which are monotone where all their corners have values."""
    low, high = np.full(len(operands[0]), -np.inf), np.full(len(operands[0]), np.inf)
    for index in range(len(low) if op != "mod" else 0):
        boxes = [(float(each.low[index]), float(each.high[index])) for each in operands]
        if op == "pow" and boxes[0][0] <= 0 or op == "log" and boxes[1][0] <= 1 <= boxes[1][1]:
            continue
        try:
            ends = [x for at in product(*boxes) for x in _scalar(op, *map(Fraction, at))]
        except (UndefinedError, OverflowError):
            continue
        low[index], high[index] = around(min(ends))[0], around(max(ends))[1]
    wider = _outwards(low, high)
    return Values(np.where(low < high, wider[0], low), np.where(low < high, wider[1], high))
