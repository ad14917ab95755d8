"""Sets of small integers."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from fairstep.model.columns import mask_of
from fairstep.model.table import Indices, Mask

Words = NDArray[np.uint64]

_FEW = 64  # members, up to which a set is listed


class Bits:
    """A subset of `range(size)`: a list of its members if they are few, or else an array of bits.

    A search for SCCs makes most of its steps on a handful of vertices, and with a list those do
    not cost as much as the whole graph.
    """

    __slots__ = ("_few", "_words", "size")

    def __init__(self, value: int | frozenset[int] | Words, size: int) -> None:
        """An integer stands for the set of its bits."""
        self.size = size
        self._few: frozenset[int] | None = None
        self._words: Words | None = None
        if isinstance(value, frozenset):
            self._few = value
        elif not isinstance(value, int):
            self._words = value
        elif value >> _FEW:
            self._words = np.frombuffer(value.to_bytes(_length(size) * 8, "little"), "<u8")
        else:
            self._few = frozenset(i for i in range(value.bit_length()) if value >> i & 1)

    @staticmethod
    def where(mask: Mask) -> Bits:
        if len(mask) <= _FEW:
            return Bits(frozenset(mask.nonzero()[0].tolist()), len(mask))
        words = np.zeros(_length(len(mask)), "<u8")
        words.view(np.uint8)[: (len(mask) + 7) // 8] = np.packbits(mask, bitorder="little")
        return Bits(words, len(mask))

    @staticmethod
    def of(members: Indices, size: int) -> Bits:
        if len(members) <= 4 * _FEW and len(few := frozenset(members.tolist())) <= _FEW:
            return Bits(few, size)
        return Bits.where(mask_of(members, size))

    @property
    def value(self) -> int:
        return int.from_bytes(self._packed().tobytes(), "little")

    def mask(self) -> Mask:
        packed = self._packed().view(np.uint8)
        return np.unpackbits(packed, count=self.size, bitorder="little").view(np.bool_)

    def members(self) -> Indices:
        if self._few is not None:
            return np.array(sorted(self._few), np.int64)
        words = self._packed()
        used = np.flatnonzero(words != 0)
        if len(used) > len(words) // 4:
            return np.flatnonzero(self.mask())
        bits = np.unpackbits(words[used].view(np.uint8), bitorder="little").view(np.bool_)
        places = np.flatnonzero(bits)
        members: Indices = used[places >> 6] << 6 | places & 63
        return members

    def least(self) -> Bits:
        if self._few is not None:
            return Bits(frozenset(sorted(self._few)[:1]), self.size)
        words = self._packed()
        word = int(words[index := int((words != 0).argmax())])
        found = [64 * index + (word & -word).bit_length() - 1] if word else []
        return Bits(frozenset(found), self.size)

    def _packed(self) -> Words:
        if self._words is None:
            self._words = _marked(np.zeros(_length(self.size), "<u8"), self._few or (), True)
        return self._words

    def _among(self, few: frozenset[int]) -> frozenset[int]:
        if self._few is not None:
            return few & self._few
        data = self._packed().data.cast("B")
        return frozenset([member for member in few if data[member >> 3] >> (member & 7) & 1])

    def __contains__(self, member: int) -> bool:
        if self._few is not None:
            return member in self._few
        return bool(self._packed().data.cast("B")[member >> 3] >> (member & 7) & 1)

    def __and__(self, other: Bits) -> Bits:
        if self._few is not None:
            return Bits(other._among(self._few), self.size)
        if other._few is not None:
            return other & self
        return Bits(self._packed() & other._packed(), self.size)

    def __or__(self, other: Bits) -> Bits:
        if other._few is None:
            if self._few is not None:
                return other | self
            return Bits(self._packed() | other._packed(), self.size)
        if self._few is not None and len(few := self._few | other._few) <= _FEW:
            return Bits(few, self.size)
        return Bits(_marked(self._packed().copy(), other._few, True), self.size)

    def __sub__(self, other: Bits) -> Bits:
        if self._few is not None:
            return Bits(self._few - other._among(self._few), self.size)
        if other._few is None:
            return Bits(self._packed() & ~other._packed(), self.size)
        if not other._few:
            return self
        return Bits(_marked(self._packed().copy(), other._few, False), self.size)

    def __len__(self) -> int:
        if self._few is not None:
            return len(self._few)
        return int(np.bitwise_count(self._packed()).sum())

    def __bool__(self) -> bool:
        return bool(self._few) if self._few is not None else bool(np.count_nonzero(self._packed()))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Bits):
            return False
        if self._few is not None and other._few is not None:
            return self._few == other._few
        return self._packed().tobytes() == other._packed().tobytes()

    def __hash__(self) -> int:
        return hash(self._packed().tobytes())


def _length(size: int) -> int:
    return size // 64 + 1


def _marked(words: Words, members: frozenset[int] | tuple[()], present: bool) -> Words:
    data = words.data.cast("B")
    for member in members:
        bit = 1 << (member & 7)
        data[member >> 3] = data[member >> 3] | bit if present else data[member >> 3] & ~bit
    return words
