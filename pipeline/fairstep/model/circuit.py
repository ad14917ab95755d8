"""Straight-line programs on columns of integers, which cannot overflow.

Each result has known bounds, and takes the narrowest type that holds them. Past 64 bits, that is
Python's own integer.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

Column = NDArray[Any]
Bounds = tuple[int, int]
Slot = int

LARGEST = 2**62  # of the numbers that machine words hold here

# Each is monotone in each operand while the others are fixed, so its extremes lie at corners.
_MONOTONE: dict[str, tuple[Callable[..., int], np.ufunc]] = {
    "+": (operator.add, np.add),
    "-": (operator.sub, np.subtract),
    "*": (operator.mul, np.multiply),
    "//": (operator.floordiv, np.floor_divide),
    "min": (min, np.minimum),
    "max": (max, np.maximum),
}
_ORDER: dict[str, tuple[Callable[..., int], np.ufunc]] = {
    "<": (operator.lt, np.less),
    "<=": (operator.le, np.less_equal),
    ">": (operator.gt, np.greater),
    ">=": (operator.ge, np.greater_equal),
}


def narrowest(low: int, high: int) -> type[np.signedinteger[Any] | np.object_]:
    size = max(-low, high)
    if size > LARGEST:
        return np.object_
    return np.int16 if size < 2**15 else np.int32 if size < 2**31 else np.int64


class Circuit:
    """Equal steps are made once, and those that bounds decide become constants."""

    def __init__(self) -> None:
        self.bounds: list[Bounds] = []
        self._values: list[Any] = []
        self._steps: list[tuple[Slot, Callable[..., Column], Sequence[Slot]]] = []
        self._known: dict[object, Slot] = {}
        self.inputs: dict[str, Slot] = {}
        self.zero, self.one = self.constant(0), self.constant(1)  # also false and true

    def __len__(self) -> int:
        return len(self._steps)

    def run(self, columns: Mapping[str, Column]) -> list[Column]:
        """The value in each slot. A constant has no dimension."""
        slots = self._values.copy()
        for name, slot in self.inputs.items():
            slots[slot] = columns[name]
        for slot, function, operands in self._steps:
            slots[slot] = function(*[slots[operand] for operand in operands])
        return slots

    def keep(self, wanted: Iterable[Slot]) -> None:
        """Drop the steps and inputs that `wanted` does not need. No step may be added later."""
        needed = set(wanted)
        for slot, _, operands in reversed(self._steps):
            if slot in needed:
                needed.update(operands)
        self._steps = [step for step in self._steps if step[0] in needed]
        self.inputs = {name: slot for name, slot in self.inputs.items() if slot in needed}

    def constant(self, number: int) -> Slot:
        if number not in self._known:
            kind = np.bool_ if number in (0, 1) else narrowest(number, number)
            self._known[number] = self._new((number, number), np.array(number, kind))
        return self._known[number]

    def input(self, name: str, bounds: Bounds) -> Slot:
        if bounds[0] == bounds[1]:
            return self.constant(bounds[0])
        if name not in self.inputs:
            self.inputs[name] = self._new(bounds)
        return self.inputs[name]

    def step(
        self, kind: object, bounds: Bounds, function: Callable[..., Column], *operands: Slot
    ) -> Slot:
        if bounds[0] == bounds[1]:
            return self.constant(bounds[0])
        if (key := (kind, operands)) not in self._known:
            self._known[key] = self._new(bounds)
            self._steps.append((self._known[key], function, operands))
        return self._known[key]

    def _new(self, bounds: Bounds, value: object = None) -> Slot:
        self._values.append(value)
        self.bounds.append(bounds)
        return len(self._values) - 1

    def arithmetic(self, op: str, left: Slot, right: Slot) -> Slot:
        """ "+", "-", "*", "min", "max"; and "//" and "mod", by a positive `right`."""
        if right == (self.one if op in ("*", "//") else self.zero if op in ("+", "-") else None):
            return left
        if left == (self.one if op == "*" else self.zero if op == "+" else None):
            return right
        first, second = self.bounds[left], self.bounds[right]
        function: np.ufunc
        if op == "mod":
            is_fixed = first[0] == first[1] and second[0] == second[1]
            ends, function = [first[0] % second[0]] if is_fixed else [0, second[1] - 1], np.mod
        else:
            plain, function = _MONOTONE[op]
            ends = [plain(*corner) for corner in product(first, second)]
        bounds = min(ends), max(ends)
        kind = narrowest(0, max(map(abs, (*bounds, *first, *second))))
        slot = self.step(op, bounds, partial(function, dtype=kind, casting="unsafe"), left, right)
        if kind is np.object_ is not narrowest(*bounds):
            return self.step("shrink", bounds, partial(np.asarray, dtype=np.int64), slot)
        return slot

    def compare(self, op: str, left: Slot, right: Slot) -> Slot:
        first, second = self.bounds[left], self.bounds[right]
        if op in _ORDER:
            plain, function = _ORDER[op]
            ends = [int(plain(*corner)) for corner in product(first, second)]
            return self.step(op, (min(ends), max(ends)), function, left, right)
        if left == right or first[1] < second[0] or second[1] < first[0]:
            return self.constant(int((left == right) == (op == "=")))
        return self.step(op, (0, 1), np.equal if op == "=" else np.not_equal, left, right)

    def choose(self, test: Slot, then: Slot, otherwise: Slot) -> Slot:
        if test in (self.zero, self.one) or then == otherwise:
            return otherwise if test == self.zero else then
        ends = self.bounds[then] + self.bounds[otherwise]
        return self.step("ite", (min(ends), max(ends)), np.where, test, then, otherwise)

    def negation(self, operand: Slot) -> Slot:
        low, high = self.bounds[operand]
        return self.step("not", (1 - high, 1 - low), np.logical_not, operand)

    def all(self, *operands: Slot) -> Slot:
        return self._junction(np.logical_and, self.one, self.zero, operands)

    def any(self, *operands: Slot) -> Slot:
        return self._junction(np.logical_or, self.zero, self.one, operands)

    def _junction(
        self, function: np.ufunc, neutral: Slot, decisive: Slot, operands: Sequence[Slot]
    ) -> Slot:
        if decisive in operands:
            return decisive
        result, *others = [slot for slot in operands if slot != neutral] or [neutral]
        for other in others:
            result = self.step(function, (0, 1), function, result, other)
        return result


def distinct(columns: Iterable[Column], size: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """One row for each distinct combination of values, in ascending order; and each row's own."""
    group, groups, roomy = np.zeros(size, np.int64), 1, 4 * size + 4096
    for column in columns if size else ():
        low = int(column.min())
        if (span := int(column.max()) - low + 1) > roomy or column.dtype == object:
            column, low, span = np.unique(column, return_inverse=True)[1], 0, size
        if groups * span > LARGEST or roomy // 16 < groups <= roomy < groups * span:
            rows, group = _renumbered(group, groups, roomy)
            groups = len(rows)
        group *= span
        group += np.subtract(column, low, dtype=np.int64) if low else column
        groups *= span
    return _renumbered(group, groups, roomy)


def _renumbered(
    group: NDArray[np.int64], groups: int, roomy: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    if groups > roomy:  # a table is several times faster than this sort
        return np.unique(group, return_index=True, return_inverse=True)[1:]
    table = np.zeros(groups, np.int64)
    table[group] = np.arange(1, len(group) + 1)
    used = np.flatnonzero(table != 0)
    rows, table[used] = table[used] - 1, np.arange(len(used))
    return rows, table.take(group)
