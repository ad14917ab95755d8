"""States packed into machine words, and a hash table that numbers them in bulk."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from fairstep.engines.explicit.adjacency import Counters
from fairstep.model.circuit import LARGEST, Column, narrowest
from fairstep.model.faults import Valuation
from fairstep.model.program import Variable
from fairstep.model.table import Indices

Keys = Indices  # a row for each word, and a column for each state

_WORD = 63
_GOLDEN = np.int64(0x9E3779B97F4A7C15 - 2**64)
_REHASHED = 2**15  # keys at a time, which then stay in the processor's cache


class Layout:
    """Keys compare, from their last word down, as the values of the variables do."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        self.variables = {v.name: v for v in variables}
        self.bounds = {v.name: (v.low, v.high) for v in variables}
        self.fields: dict[str, tuple[int, int, int]] = {}  # word, shift, and mask before the shift
        word = used = 0
        for v in reversed(variables):
            width = max((v.high - v.low).bit_length(), 1)
            if used + width > _WORD:
                word, used = word + 1, 0
            self.fields[v.name] = word, used, 2**width - 1
            used += width
        self.words = word + 1

    def pack(self, columns: Mapping[str, Column], size: int) -> Keys:
        keys = np.zeros((self.words, size), np.int64)
        for name, (word, shift, _) in self.fields.items():
            keys[word] |= columns[name] - self.bounds[name][0] << shift
        return keys

    def columns(self, keys: Keys, names: Iterable[str]) -> dict[str, Column]:
        return {name: self.column(keys[self.fields[name][0]], name) for name in names}

    def column(self, word: Indices, name: str) -> Column:
        v, (_, shift, mask) = self.variables[name], self.fields[name]
        column: Column = (word >> shift).astype(narrowest(v.low, min(max(v.high, mask), LARGEST)))
        column &= mask
        if v.low:
            column += v.low
        return column != 0 if v.boolean else column

    def state(self, key: Sequence[int]) -> Valuation:
        state: Valuation = {}
        for name, v in self.variables.items():
            word, shift, mask = self.fields[name]
            offset = key[word] >> shift & mask
            state[name] = bool(offset) if v.boolean else v.low + offset
        return state


class KeyTable:
    """Numbers keys in the order of their first batch. Open addressing, under half full."""

    def __init__(self, words: int) -> None:
        self.size = 0
        self._keys = np.empty((words, 0), np.int64)
        self._numbers = np.empty(0, np.int32)

    @property
    def keys(self) -> Keys:
        return self._keys[:, : self.size]

    def number(self, keys: Keys) -> Counters:
        """The number of each key, which is new if the key is."""
        count, size = keys.shape[1], self.size
        if size + count >= self._keys.shape[1]:
            self._grow(size + count)
        # Until it is known which keys are new, each one has a provisional number.
        self._keys[:, size : size + count] = keys
        places, found = self._probe(keys, size)
        if len(fresh := (found >= size).nonzero()[0]):
            new = fresh.compress(found.take(fresh) == fresh + size)
            self.size += len(new)
            self._numbers[places.take(new)] = np.arange(size, self.size, dtype=np.int32)
            self._keys[:, size : self.size] = keys.take(new, axis=1)
            found[fresh] = self._numbers.take(places.take(fresh))
        return found

    def _grow(self, least: int) -> None:
        known, places = self.keys, 2 ** max(least * (6 if least < 2**20 else 3), 2**12).bit_length()
        self._keys = np.empty((len(known), places // 3), np.int64)
        self._keys[:, : self.size] = known
        self._numbers = np.full(places, -1, np.int32)
        for first in range(0, self.size, _REHASHED):
            self._probe(known[:, first : first + _REHASHED], first)

    def _probe(self, keys: Keys, first: int) -> tuple[Indices, Counters]:
        """Each key's place, and the number there. A new key puts `first` plus its position."""
        last = len(self._numbers) - 1
        places = keys[0] * _GOLDEN
        for word in (*keys[1:], None):
            places ^= places >> 32
            if word is not None:
                places += word
            places *= _GOLDEN
        places >>= 64 - last.bit_length()
        places &= last
        found, pending = self._try(keys, places, np.arange(first, first + len(places)))
        stride = 0
        while len(pending):
            stride += 1
            places[pending] = tried = places.take(pending) + stride & last
            found[pending], failed = self._try(keys.take(pending, axis=1), tried, pending + first)
            pending = pending.take(failed)
        return places, found

    def _try(self, keys: Keys, places: Indices, numbers: Indices) -> tuple[Counters, Indices]:
        """The number at each place, and the positions where it is that of another key."""
        found = self._numbers.take(places)
        if len(free := (found < 0).nonzero()[0]):
            taken = places.take(free)
            self._numbers[taken] = numbers.take(free)
            found[free] = self._numbers.take(taken)
        differs = self._keys[0].take(found) != keys[0]
        for word in range(1, len(keys)):
            differs |= self._keys[word].take(found) != keys[word]
        return found, differs.nonzero()[0]
