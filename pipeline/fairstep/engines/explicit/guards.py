"""Which of many conditions hold in each of many states, as one bit for each condition."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from msgspec import Struct

from fairstep.engines.explicit.keys import Keys, Layout
from fairstep.model.circuit import Column
from fairstep.model.expressions import Expr, variables_in
from fairstep.model.ranges import conjuncts_of
from fairstep.model.table import Indices, Mask
from fairstep.model.vectors import Evaluator

Flags = Indices  # a row for each 64 conditions, and a column for each state

_TABULATED = 12  # bits of a key that are looked up together
_WEIGHTS = (1 << np.arange(8, dtype=np.uint8))[:, None]


def unpacked(flags: Flags) -> Mask:
    """A row for each state, and a column for each condition."""
    octets = np.ascontiguousarray(flags.T, "<i8").view(np.uint8)
    return np.unpackbits(octets, axis=1, bitorder="little").view(np.bool_)


class _Sieve(Struct, frozen=True, eq=False):
    """For each value of some bits, the flags that may stay set. Other rows all may."""

    rows: Indices
    table: Flags

    @staticmethod
    def of(table: Flags) -> _Sieve:
        rows = np.flatnonzero((table != -1).any(axis=1))
        return _Sieve(rows, table[rows])

    def apply(self, flags: Flags, values: Column) -> None:
        if len(self.rows) == len(flags):
            flags &= self.table.take(values, axis=1)
        else:
            flags[self.rows] &= self.table.take(values, axis=1)


class Guards:
    """Conjuncts on one variable are looked up by the key's bits, and the others are computed.

    A conjunct holds where it is undefined. That is a fault in the first `strict` conditions.
    """

    def __init__(self, conditions: Sequence[Expr], strict: int, layout: Layout) -> None:
        self._layout, self.words = layout, len(conditions) // 64 + 1
        users: dict[Expr, int] = {}  # the flags that need each conjunct
        for index, condition in enumerate(conditions):
            for conjunct in conjuncts_of(condition):
                users[conjunct] = users.get(conjunct, 0) | 1 << index
        self._every = self._flags([2 ** len(conditions) - 1])
        tests: dict[str, list[Expr]] = {}
        for conjunct in users:
            names = variables_in(conjunct)
            if len(names) == 1 and layout.fields[names[0]][2] < 2**_TABULATED:
                tests.setdefault(names[0], []).append(conjunct)
        self._by_key: list[tuple[int, int, _Sieve]] = []
        self._merge({name: self._tabulate(name, own, users) for name, own in tests.items()})
        self._evaluator = Evaluator(list(users), layout.bounds)
        self.variables = self._evaluator.variables
        needing = self._flags(users.values())
        self._strict = needing & self._flags([2**strict - 1])
        self._by_result = [
            _Sieve.of(
                _joined(np.stack([~flags, np.full_like(flags, -1)], axis=1) for flags in part)
            )
            for part in (needing.T[first : first + 8] for first in range(0, len(users), 8))
        ]
        self.width = self._evaluator.width + len(self._by_key) + self.words

    def __call__(self, keys: Keys, columns: Mapping[str, Column]) -> Flags | None:
        """None if a strict condition is undefined in some state."""
        size = keys.shape[1]
        flags = self._every.repeat(size, axis=1)
        for word, shift, sieve in self._by_key:
            sieve.apply(flags, keys[word] >> shift & sieve.table.shape[1] - 1)
        results = self._evaluator.results(columns)
        passes = np.zeros((8 * len(self._by_result), size), np.bool_)
        for row, (value, undefined) in enumerate(results):
            passes[row] = value if undefined is None else np.logical_or(value, undefined)
        bits = passes.view(np.uint8).reshape(-1, 8, size) * _WEIGHTS
        for sieve, octets in zip(self._by_result, np.bitwise_or.reduce(bits, 1), strict=True):
            sieve.apply(flags, octets)
        for row, (_, undefined) in enumerate(results):
            if undefined is not None and undefined.any():
                in_use = (flags & self._strict[:, row, None]).any(axis=0)
                if np.logical_and(in_use, undefined).any():
                    return None
        return flags

    def _flags(self, numbers: Iterable[int]) -> Flags:
        octets = b"".join(number.to_bytes(8 * self.words, "little") for number in numbers)
        return np.frombuffer(octets, "<i8").reshape(-1, self.words).T

    def _tabulate(self, name: str, conjuncts: Sequence[Expr], users: dict[Expr, int]) -> Flags:
        """The flags that each value of a variable allows. Takes its tests out of `users`."""
        (low, high), mask = self._layout.bounds[name], self._layout.fields[name][2]
        evaluator = Evaluator(conjuncts, self._layout.bounds)
        results = evaluator.results({name: np.minimum(np.arange(mask + 1), high - low) + low})
        table = np.full((self.words, mask + 1), -1, np.int64)
        for conjunct, (value, undefined) in zip(conjuncts, results, strict=True):
            if undefined is None or not undefined.any():
                flags = self._flags([users.pop(conjunct)])
                rows = np.flatnonzero(flags)
                table[rows] &= ~(flags[rows] * (value == 0))
        return table

    def _merge(self, tables: Mapping[str, Flags]) -> None:
        """Variables that lie side by side share one look-up."""
        runs: list[tuple[int, int, list[Flags]]] = []
        for name, (word, shift, mask) in self._layout.fields.items():
            is_near = runs and runs[-1][0] == word and not mask << shift - runs[-1][1] >> _TABULATED
            if is_near:
                runs[-1][2].append(tables.get(name, np.full((self.words, mask + 1), -1)))
            elif name in tables:
                runs.append((word, shift, [tables[name]]))
        self._by_key = [(word, shift, _Sieve.of(_joined(run))) for word, shift, run in runs]


def _joined(tables: Iterable[Flags]) -> Flags:
    """One table for the bits of several, from the lowest up."""
    joint, *others = tables
    for table in others:
        joint = (table[:, :, None] & joint[:, None, :]).reshape(len(joint), -1)
    return joint
