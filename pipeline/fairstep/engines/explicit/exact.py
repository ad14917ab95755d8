"""Exact arithmetic on columns that have few distinct values."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction

import numpy as np

from fairstep.engines.explicit.adjacency import offsets, owners_of, ranges
from fairstep.engines.weighted import IRRATIONAL_BITS, Coded
from fairstep.model.circuit import Column, distinct
from fairstep.model.operators import Value, enclosure
from fairstep.model.table import Indices


def coded(codes: Column, values: Iterable[Value], is_exact: bool = True) -> Coded:
    """Equal values get one code, and irrational ones are rounded."""
    numbers: dict[tuple[int, int], int] = {}
    kept: list[Fraction] = []
    renumbered = []
    for value in values:
        if not isinstance(value, Fraction):
            value, high = enclosure(value, IRRATIONAL_BITS)
            is_exact &= value == high
        renumbered.append(number := numbers.setdefault(value.as_integer_ratio(), len(kept)))
        if number == len(kept):
            kept.append(value)
    return Coded(np.array(renumbered, np.int32).take(codes), kept, is_exact)


def constant(value: int, size: int) -> Coded:
    return Coded(np.zeros(size, np.int32), [Fraction(value)])


def taken(column: Coded, rows: Column) -> Coded:
    return Coded(column.codes.take(rows), column.values, column.is_exact)


def joined(columns: Sequence[Coded]) -> Coded:
    """One after another."""
    firsts = offsets(np.array([len(column.values) for column in columns])).tolist()
    codes = np.concatenate([c.codes + first for c, first in zip(columns, firsts, strict=False)])
    values = (value for column in columns for value in column.values)
    return coded(codes, values, all(column.is_exact for column in columns))


def combined(op: Callable[[Fraction, Fraction], Fraction], left: Coded, right: Coded) -> Coded:
    if op is operator.mul and left.values == [Fraction(1)]:
        return Coded(right.codes, right.values, left.is_exact and right.is_exact)
    rows, codes = distinct((left.codes, right.codes), len(left.codes))
    first, second = (map(c.values.__getitem__, c.codes[rows].tolist()) for c in (left, right))
    return coded(codes, map(op, first, second), left.is_exact and right.is_exact)


def sums(column: Coded, starts: Indices) -> Coded:
    """Of each of the lists that begin at `starts`. None is empty."""
    lengths = np.diff(starts)
    if not len(long := np.flatnonzero(lengths > 1)):
        return column
    # Neighbours are added in pairs, which halves each list.
    halves, ends = (lengths[long] + 1) // 2, starts[1:][long]
    left = 2 * ranges(np.zeros_like(halves), halves) + starts[long].repeat(halves)
    right = np.where(left + 1 < ends.repeat(halves), left + 1, len(column.codes))
    padded = joined([column, constant(0, 1)])
    totals = sums(
        combined(operator.add, taken(padded, left), taken(padded, right)), offsets(halves)
    )
    rows = np.arange(len(lengths))
    rows[long] = len(lengths) + np.arange(len(long))
    return taken(joined([taken(column, starts[:-1]), totals]), rows)


def shares(column: Coded, starts: Indices) -> Coded:
    """Each entry, divided by the sum of its list."""
    totals = sums(column, starts)
    if all(totals.values[code] == 1 for code in np.flatnonzero(np.bincount(totals.codes)).tolist()):
        return column
    return combined(operator.truediv, column, taken(totals, owners_of(starts)))
