"""The numbers of an explicit model: checked as floats at once, and made exact only on demand."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TypeVar, overload

import numpy as np

from fairstep.core.errors import InputError, UnsupportedError
from fairstep.model.program import SUM_TOLERANCE
from fairstep.model.table import Numbers
from fairstep.stages.read.columns import Column
from fairstep.stages.read.scan import Lines, Memo, Span, unexpected
from fairstep.syntax.constants import parse_number

T = TypeVar("T")


class Lazy(Sequence[T]):
    """A sequence that is made when it is first looked at."""

    def __init__(self, make: Callable[[], Iterable[T]]) -> None:
        self._make = make

    @cached_property
    def _items(self) -> tuple[T, ...]:
        return tuple(self._make())

    def __len__(self) -> int:
        return len(self._items)

    def __iter__(self) -> Iterator[T]:
        return iter(self._items)

    @overload
    def __getitem__(self, index: int) -> T: ...

    @overload
    def __getitem__(self, index: slice) -> Sequence[T]: ...

    def __getitem__(self, index: int | slice) -> T | Sequence[T]:
        return self._items[index]


def exact(text: str, what: str) -> Fraction:
    if text.startswith("["):
        raise UnsupportedError(f"intervals in place of {what} are not supported")
    value = parse_number(text)
    if value is None:
        raise unexpected(text, f"{what} such as 0.5 or 1/2")
    return Fraction(value)


class Weights:
    """Gives each distinct text of a probability, or of a rate, a code."""

    def __init__(self, rates: bool, placeholders: Mapping[str, str] | None = None) -> None:
        self.rates, self._placeholders = rates, placeholders or {}
        self._what = "a rate" if rates else "a probability"
        self._texts: list[str] = []
        self.floats: list[float] = []  # 0 only where that is exact
        self._memo = Memo(self.code)

    def codes(self, lines: Lines, span: Span) -> Column:
        return lines.convert(span, self._memo)

    def code(self, text: str) -> int:
        text = self._placeholders.get(text, text)
        self.floats.append(self._rounded(text))
        self._texts.append(text)
        return len(self._texts) - 1

    def summed(self, codes: Column, group: Column | None) -> Numbers:
        """A row for each code, or else for each group of them, numbered from 0."""
        texts, what = self._texts, self._what
        if group is None:
            return Numbers(codes, Lazy(lambda: (exact(text, what) for text in texts)))
        shared = np.bincount(group)[group] > 1
        groups, member = np.unique(group[shared], return_inverse=True)
        parts = codes[shared]
        merged = np.empty(int(group.max()) + 1, np.int32)
        merged[group] = codes
        merged[groups] = len(texts) + np.arange(len(groups))

        def values() -> list[Fraction]:
            found = [exact(text, what) for text in texts] + [Fraction(0)] * len(groups)
            for index, code in zip(member.tolist(), parts.tolist(), strict=True):
                found[len(texts) + index] += found[code]
            return found

        return Numbers(merged, Lazy(values))

    def _rounded(self, text: str) -> float:
        most = sys.float_info.max if self.rates else 1
        try:
            if 0 < (rounded := float(text)) <= most and text.isascii() and "_" not in text:
                return rounded
        except ValueError:
            pass
        value = exact(text, self._what)
        if self.rates and value < 0:
            raise InputError(f"the rate {text[:80]} is negative")
        if not self.rates and not 0 <= value <= 1 + SUM_TOLERANCE:
            cause = f"the probability {text[:80]} is not between 0 and 1"
            raise InputError(cause, remedy=DECLARE_RATES * (value > 0))
        return max(float(min(value, Fraction(2))), math.ulp(0)) if value else 0.0


DECLARE_RATES = "a CTMC must say so, in a .tra file by the first line '# Transitions (CTMC)'"
