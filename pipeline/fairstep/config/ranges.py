"""Ranges of a constant's values, written as in PRISM: low:high or low:step:high."""

from __future__ import annotations

import itertools
import math
from fractions import Fraction

from fairstep.core import limits
from fairstep.core.errors import InputError, Place, UnsupportedError
from fairstep.syntax.constants import parse_number

_FORM = "write low:high or low:step:high, as in 2:2:10"


def values_in(text: str, place: Place | None = None) -> list[str]:
    """The values of a range, as exact texts. `high` is among them if a step lands on it."""
    numbers = [parse_number(part.strip()) for part in text.split(":")]
    given = [number for number in numbers if number is not None]
    if len(given) != len(numbers) or len(given) not in (2, 3):
        raise InputError(f"'{text[:80]}' is no range of numbers", place, _FORM)
    low, step, high = given if given[2:] else (given[0], 1, given[1])
    if not step or (high - low) * step < 0:
        raise InputError(
            f"the range {text[:80]} never gets from its start to its end", place, _FORM
        )
    count = Fraction(high - low) // step + 1
    _require_few(count, place)
    # A real stays one when it is whole, as the model may not take an integer in its place.
    is_real = isinstance(low + step, Fraction)
    values = (low + index * step for index in range(count))
    return [f"{v.numerator}/{v.denominator}" if is_real else str(v) for v in values]


def sweep(constants: str) -> tuple[list[str], list[str]]:
    """The names that have a range in "N=2:2:10,p=0.5", and the text of each combination.

    The last name changes fastest.
    """
    names, axes = [], []
    for item in constants.split(","):
        name, _, text = item.partition("=")
        if ":" in text:
            names.append(name.strip())
        axes.append([f"{name}={value}" for value in values_in(text)] if ":" in text else [item])
    _require_few(math.prod(map(len, axes)), None)
    return names, [",".join(items) for items in itertools.product(*axes)]


def _require_few(count: int, place: Place | None) -> None:
    if count > limits.BATCH_JOBS:
        cause = f"the ranges have more than the limit of {limits.BATCH_JOBS:,} values"
        raise UnsupportedError(cause, place, "take larger steps")
