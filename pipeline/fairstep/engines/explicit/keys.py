"""States packed into machine words, and a hash table that numbers them in bulk."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from fairstep.model.program import Variable
from fairstep.model.table import Indices
from fairstep.model.vectors import LARGEST, Column, narrowest

Keys = Indices  # a row for each word, and a column for each state

_WORD = 63
_GOLDEN = np.int64(0x9E3779B97F4A7C15 - 2**64)


class Layout:
    """Keys compare, word by word, as the values of the variables do."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        self.variables = {v.name: v for v in variables}
        self.bounds = {v.name: (v.low, v.high) for v in variables}
        self.fields: dict[str, tuple[int, int, int]] = {}  # word, shift, and mask before the shift
        word, free = 0, _WORD
        for v in variables:
            width = max((v.high - v.low).bit_length(), 1)
            if width > free:
                word, free = word + 1, _WORD
            free -= width
            self.fields[v.name] = word, free, 2**width - 1
        self.words = word + 1

    @staticmethod
    def fits(variables: Iterable[Variable]) -> bool:
        return all(max(-v.low, v.high) < LARGEST for v in variables)

    def spelling(self, registers: Sequence[Sequence[str]]) -> list[tuple[str, ...]]:
        """The names of each word's bits, given each variable's. Unused bits have the name ""."""
        words = [[""] * _WORD for _ in range(self.words)]
        for (word, shift, _), bits in zip(self.fields.values(), registers, strict=True):
            words[word][_WORD - shift - len(bits) : _WORD - shift] = bits
        return [tuple(word) for word in words]

    def offset(self, keys: Keys, name: str) -> Indices:
        word, shift, mask = self.fields[name]
        column: Indices = keys[word] >> shift
        column &= mask
        return column

    def columns(self, keys: Keys, names: Iterable[str]) -> dict[str, Column]:
        columns: dict[str, Column] = {}
        for name in names:
            v, column = self.variables[name], self.offset(keys, name)
            if v.low:
                column += v.low
            columns[name] = column.astype(np.bool_ if v.boolean else narrowest(v.low, v.high))
        return columns

    def state(self, key: Sequence[int]) -> dict[str, int | bool]:
        state: dict[str, int | bool] = {}
        for name, (word, shift, mask) in self.fields.items():
            v, offset = self.variables[name], key[word] >> shift & mask
            state[name] = bool(offset) if v.boolean else v.low + offset
        return state


class KeyTable:
    """Numbers keys in the order of their first batch. Open addressing, at most a third full."""

    def __init__(self, words: int) -> None:
        self.size = 0
        self._keys = np.empty((words, 0), np.int64)
        self._numbers = np.empty(0, np.int32)

    @property
    def keys(self) -> Keys:
        return self._keys[:, : self.size]

    def number(self, keys: Keys) -> Indices:
        """The number of each key, which is new if the key is."""
        count, size = keys.shape[1], self.size
        if size + count > self._keys.shape[1]:
            self._grow(size + count)
        # Until it is known which keys are new, each one has a provisional number.
        provisional = np.arange(size, size + count)
        self._keys[:, size : size + count] = keys
        places = self._probe(keys, provisional)
        new = np.flatnonzero(self._numbers[places] == provisional)
        self.size += len(new)
        self._numbers[places[new]] = provisional[: len(new)]
        self._keys[:, size : self.size] = keys[:, new]
        return self._numbers[places].astype(np.int64)

    def _grow(self, least: int) -> None:
        known, places = self.keys, 2 ** max(3 * least, 2**16).bit_length()
        self._keys = np.empty((len(known), places // 3), np.int64)
        self._keys[:, : self.size] = known
        self._numbers = np.full(places, -1, np.int32)
        self._probe(known, np.arange(self.size))

    def _probe(self, keys: Keys, numbers: Indices) -> Indices:
        """The place of each key. A new key takes a free one, and puts its number there."""
        table, last = self._numbers, len(self._numbers) - 1
        mixed = np.zeros(keys.shape[1], np.int64)
        for word in keys:
            mixed ^= word
            mixed ^= mixed >> 31
            mixed *= _GOLDEN
            mixed ^= mixed >> 29
            mixed *= _GOLDEN
        places: Indices = mixed >> 64 - last.bit_length() & last
        pending, tried = np.arange(len(places)), places
        while len(pending):
            free = np.flatnonzero(table[tried] < 0)
            table[tried[free]] = numbers[pending[free]]
            found = table[tried]
            differs = self._keys[0][found] != keys[0][pending]
            for stored, word in zip(self._keys[1:], keys[1:], strict=True):
                differs |= stored[found] != word[pending]
            pending = pending[differs]
            places[pending] = tried = places[pending] + 1 & last
        return places
